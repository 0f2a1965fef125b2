//! Applies relocations to flat code. No instruction is shortened.

use std::collections::BTreeMap;

use asmith_core::link::{Linker, Patch, Range};
use asmith_core::{Error, FixupKind, Result};
use object::elf::*;

use crate::encode::immediate::{Format, high_part};
use crate::relocate::fixup;

/// The relocations of the RISC-V ELF ABI.
#[derive(Clone, Debug, Default)]
pub(crate) struct RiscVLinker {
    /// By the address of each `auipc`: the distance that it starts to add.
    distances: BTreeMap<i64, i64>,
    /// The place and the value of the latest `ADD` or `SET_ULEB128`, from which a `SUB` may follow to subtract.
    minuend: Option<(i64, i64)>,
    /// The bits of 64 that an address does not have. Addresses and distances wrap around at that size.
    unused_bits: u8,
}

impl RiscVLinker {
    pub fn new(xlen: u8) -> Self {
        Self { unused_bits: 64 - xlen, ..Self::default() }
    }
}

/// `auipc t1, 0; ld t1, 16(t1); jr t1; unimp`. A call may lose t1 to a linkage stub.
const VENEER: [u8; 16] = 0xc000_1073_0003_0067_0103_3303_0000_0317_u128.to_le_bytes();

impl Linker for RiscVLinker {
    fn fresh(&self) -> Box<dyn Linker> {
        Box::new(Self { unused_bits: self.unused_bits, ..Self::default() })
    }

    fn uses_table(&self, r_type: u32) -> bool {
        r_type == R_RISCV_GOT_HI20
    }

    /// On RV32, a call reaches every address.
    fn is_call(&self, r_type: u32, _before: &[u8]) -> bool {
        self.unused_bits == 0 && matches!(r_type, R_RISCV_CALL | R_RISCV_CALL_PLT)
    }

    fn veneer_size(&self) -> usize {
        VENEER.len() + size_of::<u64>()
    }

    fn write_veneer(&self, target: u64, bytes: &mut [u8]) -> Result<()> {
        asmith_core::link::write_veneer(&VENEER, target, 2, bytes)
    }
    fn apply(&mut self, patch: &mut Patch<'_>) -> Result<()> {
        let wrapped = |number: i64| number << self.unused_bits >> self.unused_bits;
        let (target, distance) = (wrapped(patch.target()), wrapped(patch.distance_to(patch.target())));
        // ld adds the addend of a subtraction too, where the ABI would subtract it.
        let subtracted = patch.addend.wrapping_sub(patch.symbol);
        match patch.r_type {
            R_RISCV_NONE | R_RISCV_RELAX => Ok(()),
            R_RISCV_32 => patch.store(4, target, Range::Either),
            R_RISCV_CALL | R_RISCV_CALL_PLT if patch.is_missing => {
                // The call goes to address 0 from the zero register, wherever the code is.
                const BASE_REGISTER: u64 = 0x1f << 15;
                patch.deposit(8, BASE_REGISTER << 32, 0)?;
                call(patch, patch.addend)
            }
            R_RISCV_64 => patch.store(8, target, Range::Wrapping),
            R_RISCV_32_PCREL | R_RISCV_PLT32 => patch.store(4, distance, Range::Signed),
            R_RISCV_BRANCH => branch(patch, Format::B, distance),
            R_RISCV_JAL => branch(patch, Format::J, distance),
            R_RISCV_RVC_BRANCH => branch(patch, Format::CompressedB, distance),
            R_RISCV_RVC_JUMP => branch(patch, Format::CompressedJ, distance),
            R_RISCV_CALL | R_RISCV_CALL_PLT => call(patch, distance),
            R_RISCV_HI20 => high(patch, target),
            R_RISCV_LO12_I => insert(patch, Format::I, target),
            R_RISCV_LO12_S => insert(patch, Format::S, target),
            R_RISCV_PCREL_HI20 if !Format::U.reaches(high_part(distance)) && Format::U.reaches(high_part(target)) => {
                // A low address such as that of a missing symbol is out of reach, so `auipc` becomes `lui`.
                const LUI: u64 = 0x20;
                patch.deposit(4, LUI, LUI)?;
                self.relative_high(patch, patch.place.wrapping_add(target))
            }
            R_RISCV_PCREL_HI20 => self.relative_high(patch, target),
            R_RISCV_GOT_HI20 if patch.addend != 0 => {
                Err(Error::new("an address from the global offset table cannot have an offset")
                    .with_help("add it afterwards"))
            }
            R_RISCV_GOT_HI20 => {
                let entry = patch.entry_for(patch.symbol);
                self.relative_high(patch, entry)
            }
            R_RISCV_PCREL_LO12_I => self.relative_low(patch, Format::I),
            R_RISCV_PCREL_LO12_S => self.relative_low(patch, Format::S),
            r_type @ R_RISCV_ADD8..=R_RISCV_ADD64 => {
                self.minuend = Some((patch.place, target));
                add(patch, 1 << (r_type - R_RISCV_ADD8), target)
            }
            r_type @ R_RISCV_SUB8..=R_RISCV_SUB64 => {
                let size = 1 << (r_type - R_RISCV_SUB8);
                // ld would cut a distance that is too long for its field.
                self.difference(patch).map_or(Ok(0), |distance| Range::Either.check(distance, 8 * size as u32))?;
                add(patch, size, subtracted)
            }
            r_type @ R_RISCV_SET8..=R_RISCV_SET32 => patch.store(1 << (r_type - R_RISCV_SET8), target, Range::Wrapping),
            R_RISCV_SET6 => patch.deposit(1, 0x3f, target as u64),
            R_RISCV_SUB6 => patch.held(1).and_then(|held| patch.deposit(1, 0x3f, held.wrapping_add(subtracted) as u64)),
            R_RISCV_SET_ULEB128 => {
                self.minuend = Some((patch.place, target));
                Ok(())
            }
            R_RISCV_SUB_ULEB128 => {
                self.difference(patch).and_then(|difference| store_uleb128(patch, difference as u64))
            }
            _ => Err(patch.unsupported()),
        }
    }

    fn is_late(&self, r_type: u32) -> bool {
        matches!(r_type, R_RISCV_PCREL_LO12_I | R_RISCV_PCREL_LO12_S)
    }

    fn padding_kind(&self) -> Option<FixupKind> {
        Some(fixup::kind(R_RISCV_ALIGN, false))
    }
}

impl RiscVLinker {
    fn relative_high(&mut self, patch: &mut Patch<'_>, address: i64) -> Result<()> {
        let distance = patch.distance_to(address);
        self.distances.insert(patch.place, distance);
        high(patch, distance)
    }

    fn relative_low(&self, patch: &mut Patch<'_>, format: Format) -> Result<()> {
        let distance = self.distances.get(&patch.symbol);
        let &distance = distance.ok_or_else(|| Error::new("%pcrel_lo needs the label of an `auipc' with %pcrel_hi"))?;
        let moved = distance.wrapping_add(patch.addend);
        if high_part(moved) != high_part(distance) {
            return Err(Error::new("the offset of %pcrel_lo changes what its %pcrel_hi should be"));
        }
        insert(patch, format, moved)
    }

    fn difference(&mut self, patch: &Patch<'_>) -> Result<i64> {
        let minuend = self.minuend.take().filter(|&(place, _)| place == patch.place);
        minuend
            .map(|(_, minuend)| minuend.wrapping_sub(patch.target()))
            .ok_or_else(|| Error::new("R_RISCV_SUB_ULEB128 must follow R_RISCV_SET_ULEB128"))
    }
}

fn call(patch: &mut Patch<'_>, distance: i64) -> Result<()> {
    high(patch, distance)?;
    patch.deposit(8, u64::from(Format::I.place(-1)) << 32, u64::from(Format::I.place(distance)) << 32)
}

/// Adds to what the field holds.
fn add(patch: &mut Patch<'_>, size: usize, number: i64) -> Result<()> {
    let sum = patch.held(size)?.wrapping_add(number);
    patch.store(size, sum, Range::Wrapping)
}

/// Replaces the ULEB128 number in the field by another of the same length.
fn store_uleb128(patch: &mut Patch<'_>, mut number: u64) -> Result<()> {
    for byte in patch.rest() {
        *byte = *byte & 0x80 | (number & 0x7f) as u8;
        number >>= 7;
        if *byte & 0x80 == 0 {
            break;
        }
    }
    if number == 0 { Ok(()) } else { Err(Error::new("the difference is too large for its ULEB128 field")) }
}

fn insert(patch: &mut Patch<'_>, format: Format, value: i64) -> Result<()> {
    let mask = format.place(if format == Format::U { -1 << 12 } else { -1 });
    patch.deposit(format.size(), mask.into(), format.place(value).into())
}

fn high(patch: &mut Patch<'_>, value: i64) -> Result<()> {
    insert(patch, Format::U, Range::Signed.check(high_part(value), 32)?)
}

fn branch(patch: &mut Patch<'_>, format: Format, distance: i64) -> Result<()> {
    if distance % 2 != 0 {
        return Err(Error::new("the target is not aligned to 2 bytes"));
    }
    insert(patch, format, Range::Signed.check(distance, format.reach().ilog2() + 1)?)
}
