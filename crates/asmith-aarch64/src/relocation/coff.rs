//! Fills fields after layout, or leaves COFF relocations for them. An addend is held in the instruction.

use asmith_core::{Error, Modifier, RelocationTarget, Result, error};
use asmith_formats::coff::{Coff, CoffSite};
use object::pe::*;

use super::modifier::{self, LOW_12, PAGE, SECTION_HIGH_12, SECTION_LOW_12, Uses};
use super::{patch_distance, patch_halfword, slot_of, word_at};
use crate::table::Site;

/// ADR and ADRP hold an addend of 21 bits.
const ADR_REACH: i64 = 1 << 20;

pub(crate) fn apply(coff: &Coff, fixup: &mut CoffSite<'_, '_>) -> Result<()> {
    let Some((slot, site)) = slot_of(fixup.kind) else { return fixup.relocate_data(coff) };
    if fixup.sub.is_some() {
        return Err(fixup.unresolvable());
    }
    if let (Some(Uses::Halfword(_, position, overflow)), Some(number)) =
        (modifier::uses(fixup.modifier), fixup.constant())
    {
        return patch_halfword(fixup, slot, number, position, overflow);
    }
    let r_type = relocation_type(fixup.modifier, site);
    let is_bound = fixup.add.is_some_and(|add| coff.binds_locally(&add) || r_type.is_none() && !add.is_weak());
    if let Some(distance) =
        fixup.distance().filter(|_| is_bound && fixup.modifier == Modifier::NONE && site != Site::Page)
    {
        return patch_distance(fixup, slot, distance);
    }
    let r_type = r_type.ok_or_else(|| no_relocation(fixup.modifier))?;
    let (mut target, mut offset) = fixup.target(coff)?;
    let holds = |offset: i64| match site {
        Site::Page | Site::Address => (-ADR_REACH..ADR_REACH).contains(&offset),
        Site::Add if fixup.modifier == SECTION_HIGH_12 => offset == 0,
        Site::Add | Site::Offset(_) => true,
        _ => offset == 0,
    };
    // A private label that the instruction cannot reach from the start of its section gets a symbol.
    if let Some(add) = fixup.add.filter(|_| !holds(offset) || fixup.modifier == SECTION_LOW_12) {
        (target, offset) = (RelocationTarget::Symbol(add.symbol), fixup.addend);
    }
    let bits = match site {
        _ if !holds(offset) => {
            return Err(error!("a COFF relocation of this instruction cannot have the offset {offset}"));
        }
        Site::Page | Site::Address => (offset as u32 & 3) << 29 | (offset as u32 >> 2 & 0x7ffff) << 5,
        Site::Add => (offset as u32 & 0xfff) << 10,
        Site::Offset(log2) if offset.trailing_zeros() >= log2.into() => (offset as u32 & 0xfff) >> log2 << 10,
        Site::Offset(log2) => return Err(error!("the offset {offset} is not a multiple of {}", 1 << log2)),
        _ => 0,
    };
    let word = word_at(fixup) | bits;
    fixup.store(4, word.into());
    fixup.relocate_at(0, r_type.into(), target, 0);
    Ok(())
}

fn relocation_type(modifier: Modifier, site: Site) -> Option<u16> {
    Some(match (modifier, site) {
        (Modifier::NONE, Site::Jump | Site::Call) => IMAGE_REL_ARM64_BRANCH26,
        (Modifier::NONE, Site::Branch) => IMAGE_REL_ARM64_BRANCH19,
        (Modifier::NONE, Site::Test) => IMAGE_REL_ARM64_BRANCH14,
        (Modifier::NONE, Site::Address) => IMAGE_REL_ARM64_REL21,
        (Modifier::NONE | PAGE, Site::Page) => IMAGE_REL_ARM64_PAGEBASE_REL21,
        (LOW_12, Site::Add) => IMAGE_REL_ARM64_PAGEOFFSET_12A,
        (LOW_12, Site::Offset(_)) => IMAGE_REL_ARM64_PAGEOFFSET_12L,
        (SECTION_LOW_12, Site::Add) => IMAGE_REL_ARM64_SECREL_LOW12A,
        (SECTION_LOW_12, Site::Offset(_)) => IMAGE_REL_ARM64_SECREL_LOW12L,
        (SECTION_HIGH_12, Site::Add) => IMAGE_REL_ARM64_SECREL_HIGH12A,
        _ => return None,
    })
}

#[cold]
fn no_relocation(modifier: Modifier) -> Error {
    match modifier::name(modifier) {
        "" => Error::new("COFF has no relocation for this instruction")
            .with_help("its target must be in the same section"),
        name => {
            error!("COFF has no relocation for `:{name}:'").with_help("it has :lo12:, :secrel_lo12: and :secrel_hi12:")
        }
    }
}
