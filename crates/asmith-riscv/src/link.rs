//! Applies relocations to flat code. No instruction is shortened.

use std::collections::BTreeMap;

use asmith_core::flat::{Linker, Patch, Range};
use asmith_core::{Error, FixupKind, Result};
use object::elf::*;

use crate::fixup;
use crate::immediate::{Format, high_part};

/// The relocations of the RISC-V ELF ABI.
#[derive(Clone, Debug, Default)]
pub struct RiscVLinker {
    /// By the address of each `auipc`: the distance that it starts to add.
    distances: BTreeMap<i64, i64>,
    /// The place and the value of the latest `ADD` or `SET`, from which a `SUB` may follow to subtract.
    minuend: Option<(i64, i64)>,
}

impl Linker for RiscVLinker {
    fn apply(&mut self, patch: &mut Patch<'_>) -> Result<()> {
        let target = patch.target();
        let distance = patch.distance_to(target);
        match patch.r_type {
            R_RISCV_NONE | R_RISCV_RELAX => Ok(()),
            R_RISCV_32 => patch.store(4, target, Range::Either),
            R_RISCV_64 => patch.store(8, target, Range::Wrapping),
            R_RISCV_32_PCREL | R_RISCV_PLT32 => patch.store(4, distance, Range::Signed),
            R_RISCV_BRANCH => branch(patch, Format::B, distance),
            R_RISCV_JAL => branch(patch, Format::J, distance),
            R_RISCV_RVC_BRANCH => branch(patch, Format::CompressedB, distance),
            R_RISCV_RVC_JUMP => branch(patch, Format::CompressedJ, distance),
            R_RISCV_CALL | R_RISCV_CALL_PLT => {
                high(patch, distance)?;
                patch.deposit(8, u64::from(Format::I.place(-1)) << 32, u64::from(Format::I.place(distance)) << 32)
            }
            R_RISCV_HI20 => high(patch, target),
            R_RISCV_LO12_I => insert(patch, Format::I, target),
            R_RISCV_LO12_S => insert(patch, Format::S, target),
            R_RISCV_PCREL_HI20 => self.relative_high(patch, target),
            R_RISCV_GOT_HI20 => {
                let entry = patch.entry_for(patch.symbol).wrapping_add(patch.addend);
                self.relative_high(patch, entry)
            }
            R_RISCV_PCREL_LO12_I => self.relative_low(patch, Format::I),
            R_RISCV_PCREL_LO12_S => self.relative_low(patch, Format::S),
            r_type @ R_RISCV_ADD8..=R_RISCV_ADD64 => {
                self.minuend = Some((patch.place, target));
                patch.store(1 << (r_type - R_RISCV_ADD8), target, Range::Wrapping)
            }
            r_type @ R_RISCV_SUB8..=R_RISCV_SUB64 => {
                let difference = self.difference(patch)?;
                patch.store(1 << (r_type - R_RISCV_SUB8), difference, Range::Either)
            }
            // No label moves, so the number that layout wrote stands.
            R_RISCV_SET_ULEB128 | R_RISCV_SUB_ULEB128 => Ok(()),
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
        minuend.map(|(_, minuend)| minuend.wrapping_sub(patch.target())).ok_or_else(|| patch.unsupported())
    }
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
