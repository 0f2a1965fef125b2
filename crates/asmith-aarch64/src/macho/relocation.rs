//! The `@modifier` suffixes, and the relocations that fields become.

use asmith_core::{Error, FixupKind, Home, Modifier, Referent, Result, error};
use asmith_formats::macho::{MachOSite, RelocationInfo};
use object::macho::*;

use crate::relocation::modifier::{self, Uses, numbered};
use crate::relocation::{patch_distance, slot_of};
use crate::table::{Site, Slot};

/// In data: the symbol's entry in the global offset table. ELF has no such modifier.
pub(crate) const GOT: Modifier = Modifier(u8::MAX);

/// Each suffix has the number of the ELF modifier that means the same, and a relocation.
const SUFFIXES: [(&str, Modifier, u8); 7] = [
    ("PAGE", modifier::PAGE, ARM64_RELOC_PAGE21),
    ("PAGEOFF", numbered("lo12"), ARM64_RELOC_PAGEOFF12),
    ("GOTPAGE", numbered("got"), ARM64_RELOC_GOT_LOAD_PAGE21),
    ("GOTPAGEOFF", numbered("got_lo12"), ARM64_RELOC_GOT_LOAD_PAGEOFF12),
    ("TLVPPAGE", numbered("tlsdesc"), ARM64_RELOC_TLVP_LOAD_PAGE21),
    ("TLVPPAGEOFF", numbered("tlsdesc_lo12"), ARM64_RELOC_TLVP_LOAD_PAGEOFF12),
    ("GOT", GOT, ARM64_RELOC_POINTER_TO_GOT),
];

const ADDEND: RelocationInfo = RelocationInfo { r_type: ARM64_RELOC_ADDEND, size: 4, is_relative: false };
const ADDEND_RANGE: std::ops::Range<i64> = -(1 << 23)..1 << 23;

/// Recognises the name after an `@`.
pub(crate) fn suffix(name: &[u8]) -> Option<Modifier> {
    SUFFIXES.iter().find(|(known, ..)| known.as_bytes().eq_ignore_ascii_case(name)).map(|&(_, modifier, _)| modifier)
}

/// The name after the `@` that asks for a relocation at `site`, if any does. A branch needs none.
pub(crate) fn suffix_for(r_type: u8, site: Site) -> Option<&'static str> {
    let name = SUFFIXES.iter().find(|&&(.., known)| known == r_type).map_or("", |&(name, ..)| name);
    let suits = match site {
        Site::Jump | Site::Call => r_type == ARM64_RELOC_BRANCH26,
        Site::Page => name.ends_with("PAGE"),
        Site::Add | Site::Offset(_) => name.ends_with("PAGEOFF"),
        _ => false,
    };
    suits.then_some(name)
}

#[inline]
fn entry(modifier: Modifier) -> Option<(&'static str, u8)> {
    SUFFIXES.iter().find(|&&(_, known, _)| known == modifier).map(|&(name, _, r_type)| (name, r_type))
}

/// Refuses a `:modifier:`, but for those that pick a halfword of a number.
pub(crate) fn check_prefix(modifier: Modifier) -> Result<()> {
    if modifier::name(modifier).starts_with("abs_g") {
        return Ok(());
    }
    let help = match entry(modifier) {
        Some((name, _)) => format!("write `symbol@{name}'"),
        None => "Mach-O has @PAGE, @GOTPAGE and @TLVPPAGE, and each of them with OFF at its end".to_owned(),
    };
    Err(error!("`:{}:' is a relocation modifier of ELF, not of Mach-O", modifier::name(modifier)).with_help(help))
}

/// The advice for a suffix of Mach-O's in source for ELF.
pub(crate) fn elf_spelling(name: &[u8]) -> Option<String> {
    Some(match modifier::name(suffix(name)?) {
        "" => return None,
        "pg_hi21" => "that is Mach-O's spelling; for ELF, write the symbol alone".to_owned(),
        prefix => format!("that is Mach-O's spelling; for ELF, write `:{prefix}:symbol'"),
    })
}

/// Whether `modifier` picks a halfword, which works as it does for ELF but has no relocation.
#[inline]
pub(crate) fn is_halfword(modifier: Modifier) -> bool {
    matches!(modifier::uses(modifier), Some(Uses::Halfword(..)))
}

/// Patches or relocates any field but one that waits for its row.
#[inline]
pub(crate) fn apply(fixup: &mut MachOSite<'_, '_>) -> Result<()> {
    let Some((slot, site)) = slot_of(fixup.kind) else { return apply_data(fixup) };
    if is_halfword(fixup.modifier) && fixup.constant().is_some() {
        return crate::relocation::apply(fixup);
    }
    if fixup.sub.is_some() {
        return Err(fixup.unresolvable());
    }
    let add = fixup.add.filter(|add| add.home != Home::Absolute);
    let add = add.ok_or_else(|| Error::new("Mach-O has no relocation of an instruction against a number"))?;
    let r_type = match (site, entry(fixup.modifier).map(|(_, r_type)| r_type)) {
        (
            Site::Page,
            Some(page @ (ARM64_RELOC_PAGE21 | ARM64_RELOC_GOT_LOAD_PAGE21 | ARM64_RELOC_TLVP_LOAD_PAGE21)),
        ) => page,
        (Site::Page, _) => return Err(misplaced("`adrp' needs `@PAGE', `@GOTPAGE' or `@TLVPPAGE'")),
        (
            Site::Add | Site::Offset(_),
            Some(offset @ (ARM64_RELOC_PAGEOFF12 | ARM64_RELOC_GOT_LOAD_PAGEOFF12 | ARM64_RELOC_TLVP_LOAD_PAGEOFF12)),
        ) => offset,
        (Site::Add | Site::Offset(_), _) => {
            return Err(misplaced("expected `@PAGEOFF', `@GOTPAGEOFF' or `@TLVPPAGEOFF'"));
        }
        _ if fixup.modifier != Modifier::NONE => return Err(misplaced("Mach-O has no such relocation for it")),
        _ => return apply_relative(fixup, slot, site, &add),
    };
    relocate_instruction(fixup, &add, RelocationInfo { r_type, size: 4, is_relative: site == Site::Page })
}

#[cold]
fn misplaced(help: &str) -> Error {
    Error::new("this instruction does not take the symbol with this relocation modifier").with_help(help)
}

#[inline]
fn apply_relative(fixup: &mut MachOSite<'_, '_>, slot: &Slot, site: Site, add: &Referent) -> Result<()> {
    // A private label is taken to stay with the code that names it.
    let stays = || fixup.is_private(add) || !fixup.splits_at_symbols() || fixup.shares_atom(add);
    match fixup.distance().filter(|_| stays()) {
        Some(distance) => patch_distance(fixup, slot, distance),
        None if matches!(site, Site::Jump | Site::Call) => relocate_instruction(
            fixup,
            add,
            RelocationInfo { r_type: ARM64_RELOC_BRANCH26, size: 4, is_relative: true },
        ),
        None => Err(out_of_atom(fixup, add)),
    }
}

#[cold]
fn out_of_atom(fixup: &MachOSite<'_, '_>, add: &Referent) -> Error {
    let help = match add.home {
        Home::Section(section) if section == fixup.section => {
            "the linker may move that symbol; only a label that starts with `L' stays in place"
        }
        _ => "the target must be in this section; `b', `bl' and `adrp' reach any symbol",
    };
    error!("Mach-O has no relocation that lets this instruction reach `{}'", fixup.name(add)).with_help(help)
}

/// The instruction's own field stays zero. An addend goes in a relocation of its own.
#[inline]
fn relocate_instruction(fixup: &mut MachOSite<'_, '_>, add: &Referent, info: RelocationInfo) -> Result<()> {
    let anchor = fixup.anchor(add, true)?;
    if anchor.is_section() {
        return Err(error!("an instruction cannot refer to `{}' from here", fixup.name(add)));
    }
    let addend = fixup.addend.wrapping_add(anchor.offset);
    if addend != 0 {
        if !matches!(info.r_type, ARM64_RELOC_BRANCH26 | ARM64_RELOC_PAGE21 | ARM64_RELOC_PAGEOFF12) {
            return Err(entry_with_offset(fixup, add));
        }
        if !ADDEND_RANGE.contains(&addend) {
            let help = format!("expected {}..={}", ADDEND_RANGE.start, ADDEND_RANGE.end - 1);
            return Err(error!("addend {addend} is too big for a relocation").with_help(help));
        }
        fixup.add_addend(ADDEND, addend);
    }
    fixup.add_relocation(info, anchor.target);
    Ok(())
}

#[cold]
fn entry_with_offset(fixup: &MachOSite<'_, '_>, add: &Referent) -> Error {
    error!("a table entry cannot stand for `{}' with an offset", fixup.name(add))
        .with_help("only a symbol of the object's table has an entry; add any offset after loading it")
}

fn apply_data(fixup: &mut MachOSite<'_, '_>) -> Result<()> {
    let size = match fixup.kind {
        FixupKind::FRAME_PCREL4 => 4,
        kind => kind.data_size().unwrap_or(8) as u8,
    };
    match (fixup.modifier, fixup.add) {
        (GOT, Some(add)) => pointer_to_entry(fixup, &add, size),
        (Modifier::NONE, Some(add)) if fixup.sub.is_none() => {
            // Only a pointer may be relative to its section, and not to every section.
            let may_name_section = fixup.is_in_debug_section() || size == 8 && !fixup.is_found_by_name(&add);
            let anchor = fixup.anchor(&add, fixup.addend != 0 || !may_name_section)?;
            fixup.add_relocation(
                RelocationInfo { r_type: ARM64_RELOC_UNSIGNED, size, is_relative: false },
                anchor.target,
            );
            let value = fixup.addend.wrapping_add(anchor.offset);
            fixup.store_checked(size.into(), value)
        }
        (Modifier::NONE, _) => {
            let anchors = fixup.difference_anchors()?;
            if anchors.iter().any(|anchor| anchor.is_section()) {
                return Err(fixup.unresolvable().with_help("among literals, only a symbol such as `l_name' will do"));
            }
            fixup.relocate_difference(ARM64_RELOC_SUBTRACTOR, size, anchors)
        }
        _ => Err(Error::new("data takes no relocation modifier but `@GOT', after a symbol")),
    }
}

/// `symbol@GOT` and `symbol@GOT - .`
fn pointer_to_entry(fixup: &mut MachOSite<'_, '_>, add: &Referent, size: u8) -> Result<()> {
    let is_relative = fixup.make_relative()?;
    let anchor = fixup.anchor(add, true)?;
    if fixup.addend != 0 || anchor.offset != 0 || anchor.is_section() {
        return Err(entry_with_offset(fixup, add));
    }
    if size < 4 {
        return Err(Error::new("`@GOT' needs a field of 4 or 8 bytes"));
    }
    fixup.add_relocation(RelocationInfo { r_type: ARM64_RELOC_POINTER_TO_GOT, size, is_relative }, anchor.target);
    if is_relative {
        // The linker does not read the field. This is what Apple's assembler leaves there.
        let value = add.address - fixup.address;
        fixup.store(size.into(), value);
    }
    Ok(())
}
