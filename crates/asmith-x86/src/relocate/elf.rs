//! Fills fields after layout, or leaves ELF relocations for them.

use asmith_core::{AddendField, Error, FixupSite, Modifier, Reference, Result, SymbolId, error};
use object::elf::*;

use crate::relocate::field::{Field, FixupContext};
use crate::relocate::modifier::{self, Meaning};

pub(crate) const R_X86_64_CODE_4_GOTPCRELX: u32 = 43;
/// From one length of opening to the next, APX's relocations come in threes: GOTPCRELX, GOTTPOFF, GOTPC32_TLSDESC.
pub(crate) const CODE_GROUP: u32 = 3;

/// What decides the relocations of an object.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Relocator {
    pub is_elf64: bool,
    pub got_symbol: Option<SymbolId>,
}

impl Relocator {
    pub fn apply(self, site: &mut FixupSite<'_>) -> Result<()> {
        let (field, around) = Field::from_kind(site.kind);
        let size = usize::from(field.size());
        let is_plain = site.modifier == Modifier::NONE;
        if field.is_relative() && (is_plain || site.modifier == modifier::PLT) {
            let is_bound = site.add.is_some_and(|add| add.is_local() && !add.is_indirect_function());
            if let Some(distance) = site.distance().filter(|_| is_bound) {
                return store_distance(site, field, distance.wrapping_sub(size as i64));
            }
        }
        // A symbol that turns out to be a number is an address all the same, so a relative field needs a relocation.
        let is_number = is_plain || site.add.is_some_and(|add| add.is_local()) && !self.needs_symbol(site.modifier);
        if let Some(number) = site.constant().filter(|_| is_number && !field.is_relative()) {
            return store_number(site, field, number);
        }
        if site.modifier == modifier::SIZE && site.sub.is_none() && site.add.is_some_and(|add| add.is_local()) {
            return store_number(site, field, site.add_size.unwrap_or(0).wrapping_add(site.addend));
        }
        self.relocate(site, field, around)
    }

    /// Whether a modifier asks about the symbol itself, and so means something even for a number.
    fn needs_symbol(self, modifier: Modifier) -> bool {
        matches!(modifier, modifier::SIZE | modifier::GOTPCREL | modifier::TLSCALL)
            || modifier == modifier::GOT && !self.is_elf64
    }

    fn relocate(self, site: &mut FixupSite<'_>, field: Field, around: FixupContext) -> Result<()> {
        let size = field.size();
        if site.sub.is_some() && (field.is_relative() || site.modifier != Modifier::NONE) {
            return Err(site.unresolvable());
        }
        if site.add.is_none() && site.modifier != Modifier::NONE {
            return Err(Error::new("a relocation modifier needs a symbol, not a number or a difference"));
        }
        let is_data = site.kind.data_size().is_some();
        if !self.is_elf64 && (field == Field::SignedDword || field == Field::Qword && !is_data) {
            return Err(Error::new("ELF32 has no relocation for a 64-bit or sign-extended address"));
        }
        let was_difference = site.make_relative()?;
        let is_relative = was_difference || field.is_relative();
        let mut bias = if field.is_relative() { -i64::from(size) } else { 0 };
        let names_got = site.add.is_some_and(|add| Some(add.symbol) == self.got_symbol);
        let (r_type, reference) = match modifier::meaning_of(site.modifier) {
            _ if site.modifier == modifier::GOTPC
                || names_got && site.modifier == Modifier::NONE && size >= 4 && field != Field::Call32 =>
            {
                // The value counts from the start of the instruction, and the relocation from the field.
                let is_immediate = !self.is_elf64 || !around.is_displacement;
                bias += if is_immediate && !is_relative { i64::from(around.offset) } else { 0 };
                (self.got_type(size), Reference::Named)
            }
            _ if self.goes_through_plt(site, field) => {
                if !self.is_elf64 {
                    // An entry of the linkage table has no inside to point at.
                    site.addend = 0;
                }
                (if self.is_elf64 { R_X86_64_PLT32 } else { R_386_PLT32 }, Reference::Named)
            }
            Some(meaning) if !(site.modifier == modifier::PLT && is_branch(field) && size == 4) => {
                let is_reduced = site.modifier == modifier::GOTOFF && around.is_displacement && !is_merged(site);
                let reference = if is_reduced { Reference::Reduced } else { meaning.reference };
                (self.modified_type(meaning, site.modifier, field, around)?, reference)
            }
            _ => {
                let keeps_name = (was_difference || self.is_elf64 && is_relative) && is_merged(site);
                (self.plain_type(field, is_relative)?, if keeps_name { Reference::Named } else { Reference::Reduced })
            }
        };
        let addend = site.relocate(r_type, reference, bias);
        if !self.is_elf64 {
            // An eight-byte address on i686 is four bytes and four zeros.
            return site.store_checked(usize::from(size.min(4)), if size == 0 { 0 } else { addend });
        }
        Ok(())
    }

    /// Whether a branch needs a PLT32 relocation. One to a local label never does.
    fn goes_through_plt(self, site: &FixupSite<'_>, field: Field) -> bool {
        let is_asked = site.modifier == modifier::PLT && matches!(field, Field::Branch32 | Field::Call32);
        let has_no_offset = site.addend == site.alias_offset.unwrap_or(0);
        let is_default = site.modifier == Modifier::NONE && field == Field::Call32 && self.is_elf64 && has_no_offset;
        match site.add {
            Some(add) => is_asked && add.is_indirect_function() || (is_asked || is_default) && !add.is_local(),
            None => is_default && site.alias_offset.is_some(),
        }
    }

    fn got_type(self, size: u8) -> u32 {
        match (self.is_elf64, size) {
            (false, _) => R_386_GOTPC,
            (true, 8) => R_X86_64_GOTPC64,
            (true, _) => R_X86_64_GOTPC32,
        }
    }

    pub(crate) fn plain_type(self, field: Field, is_relative: bool) -> Result<u32> {
        Ok(match (self.is_elf64, field.size(), is_relative) {
            (true, 4, true) => R_X86_64_PC32,
            (true, 4, false) if field == Field::SignedDword => R_X86_64_32S,
            (true, 4, false) => R_X86_64_32,
            (true, 8, true) => R_X86_64_PC64,
            (true, 8, false) => R_X86_64_64,
            (true, 2, true) => R_X86_64_PC16,
            (true, 2, false) => R_X86_64_16,
            (true, _, true) => R_X86_64_PC8,
            (true, _, false) => R_X86_64_8,
            (false, 8, true) => return Err(Error::new("ELF32 has no PC-relative relocation of eight bytes")),
            (false, 4, true) => R_386_PC32,
            (false, 4 | 8, false) => R_386_32,
            (false, 2, true) => R_386_PC16,
            (false, 2, false) => R_386_16,
            (false, _, true) => R_386_PC8,
            (false, _, false) => R_386_8,
        })
    }

    pub(crate) fn modified_type(
        self,
        meaning: &Meaning,
        modifier: Modifier,
        field: Field,
        around: FixupContext,
    ) -> Result<u32> {
        let is_marker = modifier == modifier::TLSCALL;
        let r_type = match field.size() {
            size if (size == 0) != is_marker => 0,
            0 | 4 if !self.is_elf64 && !field.is_relative() => meaning.i686,
            4 if modifier == modifier::SIZE && field == Field::SignedDword => 0,
            0 | 4 if self.is_elf64 && (meaning.is_relative || !field.is_relative()) => meaning.narrow,
            8 if self.is_elf64 => meaning.wide,
            _ => 0,
        };
        // Openings of four bytes and more have relocations of their own.
        let long_opening =
            around.opening.checked_sub(4).map(|more| R_X86_64_CODE_4_GOTPCRELX + CODE_GROUP * u32::from(more));
        Ok(match (modifier, long_opening) {
            _ if r_type == 0 => return Err(misplaced(meaning, field)),
            (modifier::GOT, _) if !self.is_elf64 && around.is_relaxable => R_386_GOT32X,
            _ if field != Field::Relative32 => r_type,
            (modifier::GOTPCREL, Some(first)) if around.is_relaxable => first,
            (modifier::GOTPCREL, None) if around.is_relaxable && around.opening == 3 => R_X86_64_REX_GOTPCRELX,
            (modifier::GOTPCREL, None) if around.is_relaxable => R_X86_64_GOTPCRELX,
            (modifier::GOTTPOFF, Some(first)) => first + 1,
            (modifier::TLSDESC, Some(first)) => first + 2,
            _ => r_type,
        })
    }
}

/// The field that holds the addend of an i386 relocation.
pub(crate) fn addend_field(r_type: u32) -> Option<AddendField> {
    let size = match r_type {
        R_386_NONE | R_386_TLS_DESC_CALL => return None,
        R_386_8 | R_386_PC8 => 1,
        R_386_16 | R_386_PC16 => 2,
        _ => 4,
    };
    Some(AddendField {
        size,
        is_relative: matches!(r_type, R_386_PC8 | R_386_PC16 | R_386_PC32 | R_386_PLT32 | R_386_GOTPC),
    })
}

/// Whether the linker may move the symbol within its section.
fn is_merged(site: &FixupSite<'_>) -> bool {
    site.add.is_some_and(|add| site.is_merged(&add))
}

pub(crate) fn is_branch(field: Field) -> bool {
    field.is_relative() && field != Field::Relative32
}

#[cold]
fn misplaced(meaning: &Meaning, field: Field) -> Error {
    let kind = if field.is_relative() { "PC-relative" } else { "absolute" };
    error!("`@{}' cannot be used in this {}-byte {kind} field", meaning.name, field.size())
}

pub(crate) fn store_distance(site: &mut FixupSite<'_>, field: Field, distance: i64) -> Result<()> {
    let bits = 8 * field.size();
    // A 16-bit branch wraps around its segment, so it reaches twice as far.
    let reach = 1i64 << if field == Field::Branch16 { bits } else { bits - 1 };
    if !(-reach..reach).contains(&distance) {
        return Err(error!("target is out of range: {distance} bytes away").with_help(format!(
            "this instruction reaches {}..={}",
            -reach,
            reach - 1
        )));
    }
    site.store(field.size().into(), distance);
    Ok(())
}

pub(crate) fn store_number(site: &mut FixupSite<'_>, field: Field, number: i64) -> Result<()> {
    if matches!(field, Field::SignedDword | Field::Relative32) && i32::try_from(number).is_err() {
        return Err(error!("value {number:#x} is too large for a signed field of 4 bytes"));
    }
    site.store_checked(field.size().into(), number)
}
