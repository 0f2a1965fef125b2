//! The `@modifier` suffixes, and the relocations that fields become.

use asmith_core::{Error, FixupKind, Home, Modifier, Referent, Result, error};
use asmith_formats::macho::{MachOSite, RelocationInfo};
use object::macho::*;

use crate::relocate::elf::{is_branch, store_distance, store_number};
use crate::relocate::field::{Field, FixupContext};
use crate::relocate::modifier::{GOTPCREL, PLT, TLSDESC};

/// A thread-local variable's descriptor, which is what ELF's modifier of this number names.
pub(crate) const TLVP: Modifier = TLSDESC;
const SUFFIXES: [(&str, Modifier); 3] = [("GOTPCREL", GOTPCREL), ("TLVP", TLVP), ("PLT", PLT)];

/// Recognises the name after an `@`.
pub(crate) fn suffix(name: &[u8]) -> Option<Modifier> {
    SUFFIXES.iter().find(|(known, _)| known.as_bytes().eq_ignore_ascii_case(name)).map(|&(_, modifier)| modifier)
}

pub(crate) fn advice(name: &[u8]) -> Option<String> {
    let name = name.to_ascii_uppercase();
    let is_thread_local = name.starts_with(b"TLS") || name.ends_with(b"TPOFF");
    let advice = match is_thread_local {
        true => "on Mach-O, write `movq symbol@TLVP(%rip), %rdi' and then `callq *(%rdi)'",
        false => "Mach-O has `@GOTPCREL' and `@TLVP'",
    };
    Some(advice.to_owned())
}

/// The advice for a suffix of Mach-O's in source for ELF.
pub(crate) fn elf_spelling(name: &[u8]) -> Option<String> {
    let advice = "that is Mach-O's spelling; ELF has `@TPOFF', `@GOTTPOFF', `@TLSGD' and `@TLSDESC'";
    (suffix(name) == Some(TLVP)).then(|| advice.to_owned())
}

#[inline]
pub(crate) fn apply(site: &mut MachOSite<'_, '_>) -> Result<()> {
    if matches!(site.kind, FixupKind::FRAME_PCREL4 | FixupKind::FRAME_PCREL8) {
        return frame_pointer(site);
    }
    let (field, around) = Field::from_kind(site.kind);
    if site.modifier == PLT && is_branch(field) {
        site.modifier = Modifier::NONE;
    }
    let is_plain = site.modifier == Modifier::NONE;
    if let Some(number) = site.constant().filter(|_| is_plain && !is_branch(field)) {
        return store_number(site, field, number);
    }
    if site.sub.is_some() {
        return difference(site, field);
    }
    let add = site.add.filter(|add| add.home != Home::Absolute);
    let add = add.ok_or_else(|| Error::new("Mach-O has no relocation against a number"))?;
    match site.distance().filter(|_| field.is_relative() && is_plain && site.shares_atom(&add)) {
        Some(distance) => store_distance(site, field, distance.wrapping_sub(field.size().into())),
        None => relocate(site, &add, field, around),
    }
}

#[inline]
fn relocate(site: &mut MachOSite<'_, '_>, add: &Referent, field: Field, around: FixupContext) -> Result<()> {
    let size = field.size();
    let r_type = match (site.modifier, field) {
        (Modifier::NONE, Field::SignedDword) => {
            let error = Error::new("32-bit absolute addressing is not supported in 64-bit Mach-O");
            return Err(error.with_help(format!("write `{}(%rip)'", site.name(add))));
        }
        // The type tells the linker that the operand means the symbol itself, though an immediate follows the field.
        (Modifier::NONE, Field::Relative32) => match site.addend {
            -1 => X86_64_RELOC_SIGNED_1,
            -2 => X86_64_RELOC_SIGNED_2,
            -4 => X86_64_RELOC_SIGNED_4,
            _ => X86_64_RELOC_SIGNED,
        },
        (Modifier::NONE, _) if field.is_relative() => X86_64_RELOC_BRANCH,
        (Modifier::NONE, _) => X86_64_RELOC_UNSIGNED,
        (GOTPCREL, Field::Relative32) if around.is_relaxable => X86_64_RELOC_GOT_LOAD,
        (GOTPCREL, Field::Relative32 | Field::Dword) => X86_64_RELOC_GOT,
        (TLVP, Field::Relative32) => X86_64_RELOC_TLV,
        _ => return Err(misplaced(site.modifier)),
    };
    let anchor = site.anchor(add, site.addend != 0)?;
    let mut value = site.addend.wrapping_add(anchor.offset);
    if anchor.is_section() && field.is_relative() {
        value = value.wrapping_sub(site.address_in_object() + i64::from(size));
    }
    if site.modifier != Modifier::NONE && (anchor.is_section() || anchor.offset != 0) {
        return Err(error!("`{}' is not in the symbol table, so it has no table entry", site.name(add)));
    }
    let is_relative = field.is_relative() || r_type == X86_64_RELOC_GOT;
    site.add_relocation(RelocationInfo { r_type, size, is_relative }, anchor.target);
    store_number(site, field, value)
}

#[cold]
fn misplaced(modifier: Modifier) -> Error {
    let name = SUFFIXES.iter().find(|&&(_, known)| known == modifier).map(|&(name, _)| name);
    match name {
        Some("PLT") => Error::new("`@PLT' is only for the target of a call or a jump"),
        Some(name) => {
            error!("`@{name}' cannot be used in this field").with_help(format!("write `symbol@{name}(%rip)'"))
        }
        None => Error::new("Mach-O does not have this relocation modifier"),
    }
}

fn difference(site: &mut MachOSite<'_, '_>, field: Field) -> Result<()> {
    if field.is_relative() {
        return Err(site.unresolvable().with_help("a difference cannot be relative to the instruction too"));
    }
    if let Some(missing) = [site.add, site.sub].into_iter().flatten().find(|term| term.home == Home::Undefined) {
        return Err(error!("symbol `{}' cannot be undefined in a subtraction", site.name(&missing)));
    }
    let anchors = site.difference_anchors()?;
    site.relocate_difference(X86_64_RELOC_SUBTRACTOR, field.size(), anchors)
}

/// The linker reads `__eh_frame` and follows its pointers, so they need no relocation unless they go through the table.
fn frame_pointer(site: &mut MachOSite<'_, '_>) -> Result<()> {
    let size = if site.kind == FixupKind::FRAME_PCREL4 { 4 } else { 8 };
    let add = site.add.ok_or_else(|| site.unresolvable())?;
    if site.modifier == GOTPCREL {
        // The relocation counts from the field's end, and DWARF from its start.
        site.addend += 4;
        return relocate(site, &add, Field::of_size(size), FixupContext::default());
    }
    let address = site.address_of(&add).ok_or_else(|| site.unresolvable())?;
    let value = address.wrapping_add(site.addend).wrapping_sub(site.address_in_object());
    site.store_checked(size.into(), value)
}
