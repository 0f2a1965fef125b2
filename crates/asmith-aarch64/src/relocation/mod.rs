//! Fields that hold symbols: what an instruction leaves for later, and what becomes of it after layout.

pub(crate) mod coff;
pub(crate) mod modifier;
pub(crate) mod names;

use asmith_core::{Error, FixupKind, FixupSite, Home, Modifier, Reference, Result, error};
use modifier::{Overflow, Uses};
use object::elf;

use crate::features::Features;
use crate::table::{SLOTS, Site, Slot};

/// An immediate that is not known yet. The word holds the index of the waiting instruction.
pub(crate) const DEFERRED: FixupKind = FixupKind(FixupKind::FIRST_OF_ISA);
/// This and the kinds after it stand for the slots of the table.
const FIRST_SLOT: u16 = DEFERRED.0 + 1;

const IS_64_BIT: u32 = 1 << 31;
/// The bit that tells MOVZ from MOVN.
const MOVZ: u32 = 1 << 30;
const ADD_SHIFTED: u32 = 1 << 22;

pub(crate) fn fixup_kind(slot_number: u16) -> FixupKind {
    FixupKind(FIRST_SLOT + slot_number)
}

/// The slot and site of a kind from [`fixup_kind`].
pub(crate) fn slot_of(kind: FixupKind) -> Option<(&'static Slot, Site)> {
    let slot = SLOTS.get(usize::from(kind.0.checked_sub(FIRST_SLOT)?))?;
    Some((slot, slot.site()?))
}

/// The bits that a modifier itself sets in `word`. Fails if it cannot stand in this slot.
#[inline]
pub(crate) fn implied_bits(modifier: Modifier, slot: &Slot, site: Site, word: u32) -> Result<u32> {
    if modifier == Modifier::NONE {
        return Ok(0);
    }
    let r_type = modifier::relocation(modifier, site).ok_or_else(|| misplaced(modifier, site))?;
    match modifier::uses(modifier) {
        Some(Uses::Halfword(_, 2.., _)) if word & IS_64_BIT == 0 => {
            Err(error!("`:{}:' is not allowed for a 32-bit register", modifier::name(modifier)))
        }
        Some(Uses::Halfword(_, position, _)) => Ok(slot.deposit(u32::from(position) << 16)),
        _ => Ok(if r_type == elf::R_AARCH64_TLSLE_ADD_TPREL_HI12 || modifier == modifier::SECTION_HIGH_12 {
            ADD_SHIFTED
        } else {
            0
        }),
    }
}

#[cold]
fn misplaced(modifier: Modifier, site: Site) -> Error {
    const SHOWN: usize = 2;
    let error = error!("the relocation modifier `:{}:' is not allowed on this instruction", modifier::name(modifier));
    let allowed = modifier::all().filter(|&(modifier, _)| modifier::relocation(modifier, site).is_some());
    let allowed: Vec<_> = allowed.take(SHOWN).map(|(_, name)| format!(":{name}:")).collect();
    error.with_help(if allowed.is_empty() {
        "it takes none".into()
    } else {
        format!("expected a modifier such as {}", allowed.join(" or "))
    })
}

/// Patches or relocates any field but a [`DEFERRED`] one.
#[inline]
pub(crate) fn apply(fixup: &mut FixupSite<'_>) -> Result<()> {
    let Some((slot, site)) = slot_of(fixup.kind) else { return apply_data(fixup) };
    if fixup.sub.is_some() {
        return Err(fixup.unresolvable());
    }
    let r_type = modifier::relocation(fixup.modifier, site);
    match modifier::uses(fixup.modifier) {
        None if site != Site::Page => {
            let binds_here =
                r_type.is_none() || fixup.add.is_some_and(|add| add.is_local() && !add.is_indirect_function());
            if let Some(distance) = fixup.distance().filter(|_| binds_here) {
                return patch_distance(fixup, slot, distance);
            }
        }
        Some(Uses::Halfword(r_type, position, overflow)) if r_type < elf::R_AARCH64_MOVW_GOTOFF_G0 => {
            if let Some(value) = fixup.constant() {
                return patch_halfword(fixup, slot, value, position, overflow);
            }
        }
        _ => {}
    }
    let r_type = r_type.ok_or_else(|| {
        Error::new("this branch has no relocation").with_help("its target must be in the same section")
    })?;
    if r_type == modifier::NOT_IN_ELF {
        return Err(error!("`:{}:' is a modifier of COFF", modifier::name(fixup.modifier)));
    }
    let is_absolute = fixup.add.is_some_and(|add| add.home == Home::Absolute);
    if let Some(add) = fixup.add.filter(|add| is_absolute && fixup.is_redefined(add)) {
        return Err(error!("redefined symbol `{}' cannot be used in a relocation", fixup.name(&add)));
    }
    let reference = match modifier::is_thread_local(r_type) {
        true if is_absolute || fixup.add.is_none() => return Err(Error::new("a thread-local modifier needs a symbol")),
        true => Reference::ThreadLocal,
        false => Reference::Reduced,
    };
    fixup.relocate(r_type, reference, 0);
    Ok(())
}

pub(crate) fn word_at(fixup: &FixupSite<'_>) -> u32 {
    fixup.bytes.first_chunk().map_or(0, |bytes| u32::from_le_bytes(*bytes))
}

/// Puts the distance to a label in its field.
#[inline]
pub(crate) fn patch_distance(fixup: &mut FixupSite<'_>, slot: &Slot, distance: i64) -> Result<()> {
    let bits = slot.encode(distance, 0, 0, &Features::ALL).ok_or_else(|| out_of_reach(slot, distance))?;
    fixup.store(4, (word_at(fixup) | bits).into());
    Ok(())
}

#[cold]
fn out_of_reach(slot: &Slot, distance: i64) -> Error {
    if distance % i64::from(slot.step) != 0 {
        return error!("the target is {distance} bytes away, which is not a multiple of {}", slot.step);
    }
    let help = format!("this instruction reaches {}..={}", slot.min, slot.max);
    error!("pc-relative target out of range: it is {distance} bytes away").with_help(help)
}

fn patch_halfword(fixup: &mut FixupSite<'_>, slot: &Slot, value: i64, position: u8, overflow: Overflow) -> Result<()> {
    let (word, bits) = match overflow {
        Overflow::Signed if value < 0 => (word_at(fixup) & !MOVZ, !value),
        Overflow::Signed => (word_at(fixup) | MOVZ, value),
        _ => (word_at(fixup), value),
    };
    let halfword = bits as u64 >> (16 * position);
    if overflow != Overflow::Ignored && halfword > 0xffff {
        return Err(error!("value {value:#x} is out of range for `:{}:'", modifier::name(fixup.modifier)));
    }
    fixup.store(4, (word | slot.deposit(halfword as u32 & 0xffff)).into());
    Ok(())
}

fn apply_data(fixup: &mut FixupSite<'_>) -> Result<()> {
    let size = if fixup.kind == FixupKind::FRAME_PCREL4 { Some(4) } else { fixup.kind.data_size() };
    let r_type = match (size, fixup.make_relative()?) {
        _ if fixup.modifier != Modifier::NONE => {
            return Err(Error::new("a relocation modifier is not allowed in data"));
        }
        (Some(2), false) => elf::R_AARCH64_ABS16,
        (Some(4), false) => elf::R_AARCH64_ABS32,
        (Some(8), false) => elf::R_AARCH64_ABS64,
        (Some(2), true) => elf::R_AARCH64_PREL16,
        (Some(4), true) => elf::R_AARCH64_PREL32,
        (Some(8), true) => elf::R_AARCH64_PREL64,
        _ => return Err(Error::new("cannot represent this relocation").with_help("a symbol needs 2, 4 or 8 bytes")),
    };
    fixup.relocate(r_type, Reference::Reduced, 0);
    Ok(())
}
