//! Fills fields and asks for relocations, once addresses are known.
//!
//! A fixup's kind is the type of its relocation, and whether `R_RISCV_RELAX` goes with it. Relocations always name
//! their symbol, never its section: the linker moves labels as it shortens code. Most fields that get a relocation are
//! filled all the same, as gas fills them.

use std::cell::RefCell;
use std::collections::BTreeMap;

use asmith_core::{Error, FixupKind, FixupSite, Home, Modifier, Reference, RelocationTarget, Result, SectionId, error};
use object::elf::*;

use crate::encode::immediate::{Format, high_part};

const RELAXABLE: u16 = 1 << 8;

#[inline]
pub(crate) fn kind(relocation: u32, is_relaxable: bool) -> FixupKind {
    FixupKind((FixupKind::FIRST_OF_ISA + relocation as u16) | if is_relaxable { RELAXABLE } else { 0 })
}

/// Whether the linker may rewrite the instruction that has this relocation.
#[inline]
pub(crate) fn is_relaxable(relocation: u32) -> bool {
    !matches!(relocation, R_RISCV_GOT_HI20 | R_RISCV_TLS_GOT_HI20 | R_RISCV_TLS_GD_HI20)
}

/// Whether the linker may shorten or remove the instruction that has this relocation.
#[inline]
pub(crate) fn may_vanish(relocation: u32) -> bool {
    matches!(relocation, R_RISCV_HI20 | R_RISCV_PCREL_HI20 | R_RISCV_TPREL_HI20 | R_RISCV_TPREL_ADD)
}

#[derive(Debug, Default)]
pub(crate) struct Fixups {
    /// Whether `.option relax` holds at the end of the input. If not, references to private labels are settled here.
    pub relaxes: bool,
    /// For each `auipc` that aims at a private label of its own section: the distance.
    distances: RefCell<BTreeMap<(SectionId, i64), i64>>,
}

impl Fixups {
    pub fn apply(&self, site: &mut FixupSite<'_>) -> Result<()> {
        let Some(relocation) = (site.kind.0 & !RELAXABLE).checked_sub(FixupKind::FIRST_OF_ISA).map(u32::from) else {
            return apply_to_data(site);
        };
        if site.sub.is_some() {
            return Err(unresolvable(site));
        }
        if let Some(absolute) = site.add.take_if(|add| add.home == Home::Absolute && add.is_local()) {
            site.addend = site.addend.wrapping_add(absolute.address);
        }
        let is_thread_local = is_thread_local(relocation);
        if is_thread_local && site.add.is_none() {
            return Err(Error::new("a TLS relocation needs a symbol, not a number"));
        }
        if self.fill(relocation, site)? {
            return Ok(());
        }
        site.relocate(relocation, if is_thread_local { Reference::ThreadLocal } else { Reference::Named }, 0);
        if site.kind.0 & RELAXABLE != 0 && site.add.is_some() {
            site.relocate_at(0, R_RISCV_RELAX, RelocationTarget::Nothing, site.addend);
        }
        Ok(())
    }

    /// Fills the field as far as it is known. Returns whether that settles it.
    fn fill(&self, relocation: u32, site: &mut FixupSite<'_>) -> Result<bool> {
        match relocation {
            R_RISCV_JAL => self.fill_branch(Format::J, site),
            R_RISCV_BRANCH => self.fill_branch(Format::B, site),
            R_RISCV_RVC_JUMP => self.fill_branch(Format::CompressedJ, site),
            R_RISCV_RVC_BRANCH => self.fill_branch(Format::CompressedB, site),
            R_RISCV_HI20 | R_RISCV_TPREL_HI20 => fill_absolute(Format::U, site),
            R_RISCV_LO12_I => fill_absolute(Format::I, site),
            R_RISCV_LO12_S => fill_absolute(Format::S, site),
            R_RISCV_PCREL_HI20 => self.fill_pcrel_high(site),
            R_RISCV_PCREL_LO12_I => self.fill_pcrel_low(Format::I, site),
            R_RISCV_PCREL_LO12_S => self.fill_pcrel_low(Format::S, site),
            R_RISCV_TLS_DTPREL32 | R_RISCV_TLS_DTPREL64 => {
                site.store(if relocation == R_RISCV_TLS_DTPREL32 { 4 } else { 8 }, site.addend);
                Ok(false)
            }
            _ => Ok(false),
        }
    }

    fn fill_branch(&self, format: Format, site: &mut FixupSite<'_>) -> Result<bool> {
        let Some(target) = site.add else { return Ok(false) };
        let distance = target.address.wrapping_add(site.addend).wrapping_sub(site.address);
        format.patch(site.bytes, distance);
        let is_settled = !self.relaxes && private_distance(site).is_some();
        if is_settled && (distance % 2 != 0 || !format.reaches(distance)) {
            let help = format!("expected an even distance in {}..={}", -format.reach(), format.reach() - 2);
            return Err(error!("cannot branch over a distance of {distance} bytes").with_help(help));
        }
        Ok(is_settled)
    }

    fn fill_pcrel_high(&self, site: &mut FixupSite<'_>) -> Result<bool> {
        let Some(distance) = private_distance(site) else { return Ok(false) };
        if !self.relaxes && !Format::U.reaches(high_part(distance)) {
            return Err(error!("`auipc' cannot reach over a distance of {distance} bytes"));
        }
        Format::U.patch(site.bytes, distance);
        self.distances.borrow_mut().insert((site.section, site.address), distance);
        Ok(!self.relaxes)
    }

    fn fill_pcrel_low(&self, format: Format, site: &mut FixupSite<'_>) -> Result<bool> {
        if site.add.is_none() {
            return Err(Error::new("%pcrel_lo needs the label of an `auipc', not a number"));
        }
        let auipc = site.distance().map(|distance| (site.section, site.address.wrapping_add(distance)));
        let Some(distance) = auipc.and_then(|auipc| self.distances.borrow().get(&auipc).copied()) else {
            return Ok(false);
        };
        format.patch(site.bytes, distance);
        Ok(!self.relaxes)
    }
}

fn is_thread_local(relocation: u32) -> bool {
    matches!(
        relocation,
        R_RISCV_TLS_DTPREL32 | R_RISCV_TLS_DTPREL64 | R_RISCV_TLS_GOT_HI20 | R_RISCV_TLS_GD_HI20 | R_RISCV_TPREL_HI20
            ..=R_RISCV_TPREL_ADD | R_RISCV_TLSDESC_HI20
    )
}

/// The distance to the target, if that is a private label of the same section.
fn private_distance(site: &FixupSite<'_>) -> Option<i64> {
    site.distance().filter(|_| site.add.is_some_and(|add| add.is_local() && site.is_private(&add)))
}

fn fill_absolute(format: Format, site: &mut FixupSite<'_>) -> Result<bool> {
    if site.add.is_none() && site.addend.unsigned_abs() > u64::from(u32::MAX) {
        return Err(error!("value {:#x} is too large for %hi and %lo", site.addend).with_help("they split 32 bits"));
    }
    format.patch(site.bytes, site.addend);
    Ok(site.add.is_none())
}

/// Handles the core's kinds. A difference becomes a pair of relocations, which the linker applies in turn.
fn apply_to_data(site: &mut FixupSite<'_>) -> Result<()> {
    if site.modifier != Modifier::NONE {
        return Err(Error::new("`@plt' is only for the target of `call' and `tail'"));
    }
    let Some(sub) = site.sub else {
        let relocation = match site.kind {
            FixupKind::DATA4 => R_RISCV_32,
            FixupKind::DATA8 => R_RISCV_64,
            _ => return Err(Error::new("no relocation fits an address in fewer than four bytes")),
        };
        site.relocate(relocation, Reference::Named, 0);
        return Ok(());
    };
    let is_relative = sub.home == Home::Section(site.section) && sub.address == site.address;
    let (first, second) = match site.kind {
        FixupKind::FRAME_PCREL4 => (R_RISCV_32_PCREL, None),
        _ if site.add.is_none() => return Err(unresolvable(site)),
        FixupKind::DATA4 if is_relative && site.section_name() == b".eh_frame" => (R_RISCV_32_PCREL, None),
        FixupKind::DATA1 => (R_RISCV_ADD8, Some(R_RISCV_SUB8)),
        FixupKind::DATA2 => (R_RISCV_ADD16, Some(R_RISCV_SUB16)),
        FixupKind::DATA4 => (R_RISCV_ADD32, Some(R_RISCV_SUB32)),
        FixupKind::DATA8 => (R_RISCV_ADD64, Some(R_RISCV_SUB64)),
        FixupKind::ULEB128 => (R_RISCV_SET_ULEB128, Some(R_RISCV_SUB_ULEB128)),
        FixupKind::ADVANCE6 => (R_RISCV_SET6, Some(R_RISCV_SUB6)),
        FixupKind::ADVANCE8 => (R_RISCV_SET8, Some(R_RISCV_SUB8)),
        FixupKind::ADVANCE16 => (R_RISCV_SET16, Some(R_RISCV_SUB16)),
        _ => (R_RISCV_SET32, Some(R_RISCV_SUB32)),
    };
    site.relocate(first, Reference::Named, 0);
    if let Some(second) = second {
        site.relocate_at(0, second, RelocationTarget::Symbol(sub.symbol), 0);
    }
    Ok(())
}

#[cold]
fn unresolvable(site: &FixupSite<'_>) -> Error {
    site.unresolvable().with_help("the linker may move code labels, so only data can hold a difference of two")
}
