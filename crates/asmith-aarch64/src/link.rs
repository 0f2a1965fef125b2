//! Applies relocations to flat code.

use asmith_core::link::{Linker, Patch, Range};
use asmith_core::{Result, error};
use object::elf::*;

use crate::assembler::NOP;

const PAGE_BITS: u32 = 12;
const PAGE_MASK: i64 = (1 << PAGE_BITS) - 1;
/// The bit that tells MOVZ from MOVN.
const MOVZ: u64 = 1 << 30;

/// The relocations of the AArch64 ELF ABI.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Aarch64Linker;

/// `ldr x16, .+8; br x16`. The ABI leaves x16 to veneers.
const VENEER: [u8; 8] = 0xd61f_0200_5800_0050_u64.to_le_bytes();

impl Linker for Aarch64Linker {
    fn fresh(&self) -> Box<dyn Linker> {
        Box::new(Self)
    }

    fn uses_table(&self, r_type: u32) -> bool {
        (R_AARCH64_MOVW_GOTOFF_G0..=R_AARCH64_LD64_GOTPAGE_LO15).contains(&r_type)
    }

    fn is_call(&self, r_type: u32, _before: &[u8]) -> bool {
        matches!(r_type, R_AARCH64_JUMP26 | R_AARCH64_CALL26)
    }

    fn veneer_size(&self) -> usize {
        VENEER.len() + size_of::<u64>()
    }

    fn write_veneer(&self, target: u64, bytes: &mut [u8]) -> Result<()> {
        asmith_core::link::write_veneer(&VENEER, target, 4, bytes)
    }
    fn apply(&mut self, patch: &mut Patch<'_>) -> Result<()> {
        let target = patch.target();
        // A missing weak symbol counts as being at the field, and a call to it does nothing (AAELF64, "Weak references").
        let near_target = if patch.is_missing { patch.place.wrapping_add(patch.addend) } else { target };
        let distance = patch.distance_to(near_target);
        match patch.r_type {
            R_AARCH64_JUMP26 | R_AARCH64_CALL26 if patch.is_missing => patch.store(4, NOP.into(), Range::Wrapping),
            R_AARCH64_ADR_PREL_PG_HI21 | R_AARCH64_ADR_PREL_PG_HI21_NC if patch.is_missing => {
                page(patch, (patch.place & !PAGE_MASK).wrapping_add(patch.addend), Range::Wrapping)
            }
            R_AARCH64_NONE => Ok(()),
            R_AARCH64_ABS64 => patch.store(8, target, Range::Wrapping),
            R_AARCH64_ABS32 => patch.store(4, target, Range::Either),
            R_AARCH64_ABS16 => patch.store(2, target, Range::Either),
            R_AARCH64_PREL64 => patch.store(8, distance, Range::Wrapping),
            R_AARCH64_PREL32 => patch.store(4, distance, Range::Signed),
            R_AARCH64_PREL16 => patch.store(2, distance, Range::Signed),
            R_AARCH64_JUMP26 | R_AARCH64_CALL26 => words(patch, distance, 26, 0),
            R_AARCH64_CONDBR19 | R_AARCH64_LD_PREL_LO19 => words(patch, distance, 19, 5),
            R_AARCH64_TSTBR14 => words(patch, distance, 14, 5),
            R_AARCH64_ADR_PREL_LO21 => adr(patch, Range::Signed.check(distance, 21)?),
            R_AARCH64_ADR_PREL_PG_HI21 => page(patch, target, Range::Signed),
            R_AARCH64_ADR_PREL_PG_HI21_NC => page(patch, target, Range::Wrapping),
            R_AARCH64_ADD_ABS_LO12_NC | R_AARCH64_LDST8_ABS_LO12_NC => offset(patch, target & PAGE_MASK, 1),
            R_AARCH64_LDST16_ABS_LO12_NC => offset(patch, target & PAGE_MASK, 2),
            R_AARCH64_LDST32_ABS_LO12_NC => offset(patch, target & PAGE_MASK, 4),
            R_AARCH64_LDST64_ABS_LO12_NC => offset(patch, target & PAGE_MASK, 8),
            R_AARCH64_LDST128_ABS_LO12_NC => offset(patch, target & PAGE_MASK, 16),
            // These come in pairs for each halfword: one that checks the rest of the value, and one that does not.
            r_type @ R_AARCH64_MOVW_UABS_G0..=R_AARCH64_MOVW_UABS_G3 => {
                let rank = r_type - R_AARCH64_MOVW_UABS_G0;
                let is_checked = rank.is_multiple_of(2) && r_type != R_AARCH64_MOVW_UABS_G3;
                halfword(patch, target, rank / 2, if is_checked { Range::Unsigned } else { Range::Wrapping })
            }
            r_type @ R_AARCH64_MOVW_PREL_G0..=R_AARCH64_MOVW_PREL_G3 => match r_type - R_AARCH64_MOVW_PREL_G0 {
                rank if rank.is_multiple_of(2) => signed_halfword(patch, distance, rank / 2),
                rank => halfword(patch, distance, rank / 2, Range::Wrapping),
            },
            r_type @ R_AARCH64_MOVW_SABS_G0..=R_AARCH64_MOVW_SABS_G2 => {
                signed_halfword(patch, target, r_type - R_AARCH64_MOVW_SABS_G0)
            }
            _ => through_table(patch),
        }
    }
}

fn through_table(patch: &mut Patch<'_>) -> Result<()> {
    if !Aarch64Linker.uses_table(patch.r_type) {
        return Err(patch.unsupported());
    }
    let entry = patch.entry_for(patch.target());
    match patch.r_type {
        R_AARCH64_ADR_GOT_PAGE => page(patch, entry, Range::Signed),
        R_AARCH64_LD64_GOT_LO12_NC => offset(patch, entry & PAGE_MASK, 8),
        R_AARCH64_GOT_LD_PREL19 => words(patch, patch.distance_to(entry), 19, 5),
        R_AARCH64_LD64_GOTPAGE_LO15 => offset(patch, entry.wrapping_sub(patch.table() & !PAGE_MASK), 8),
        R_AARCH64_LD64_GOTOFF_LO15 => offset(patch, entry.wrapping_sub(patch.table()), 8),
        R_AARCH64_MOVW_GOTOFF_G0_NC => halfword(patch, entry.wrapping_sub(patch.table()), 0, Range::Wrapping),
        R_AARCH64_MOVW_GOTOFF_G1 => halfword(patch, entry.wrapping_sub(patch.table()), 1, Range::Unsigned),
        _ => Err(patch.unsupported()),
    }
}

/// Puts the low `width` bits of `value` in the instruction, from bit `lowest` up.
fn insert(patch: &mut Patch<'_>, value: i64, width: u32, lowest: u32) -> Result<()> {
    patch.deposit(4, ((1 << width) - 1) << lowest, (value as u64) << lowest)
}

fn in_units(value: i64, unit: i64) -> Result<i64> {
    if value % unit == 0 { Ok(value / unit) } else { Err(error!("the target is not aligned to {unit} bytes")) }
}

fn words(patch: &mut Patch<'_>, distance: i64, width: u32, lowest: u32) -> Result<()> {
    insert(patch, in_units(Range::Signed.check(distance, width + 2)?, 4)?, width, lowest)
}

fn adr(patch: &mut Patch<'_>, value: i64) -> Result<()> {
    insert(patch, value, 2, 29).and_then(|()| insert(patch, value >> 2, 19, 5))
}

fn page(patch: &mut Patch<'_>, address: i64, range: Range) -> Result<()> {
    let distance = (address & !PAGE_MASK).wrapping_sub(patch.place & !PAGE_MASK);
    adr(patch, range.check(distance, 21 + PAGE_BITS)? >> PAGE_BITS)
}

/// The unsigned offset of an ADD, or of an access to `unit` bytes.
fn offset(patch: &mut Patch<'_>, offset: i64, unit: i64) -> Result<()> {
    insert(patch, Range::Unsigned.check(in_units(offset, unit)?, 12)?, 12, 10)
}

fn halfword(patch: &mut Patch<'_>, value: i64, position: u32, range: Range) -> Result<()> {
    insert(patch, range.check(value, 16 * (position + 1))? >> (16 * position), 16, 5)
}

fn signed_halfword(patch: &mut Patch<'_>, value: i64, position: u32) -> Result<()> {
    patch.deposit(4, MOVZ, if value < 0 { 0 } else { MOVZ })?;
    halfword(patch, if value < 0 { !value } else { value }, position, Range::Unsigned)
}
