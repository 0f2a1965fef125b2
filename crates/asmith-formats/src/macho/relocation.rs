//! What the processors' relocations share: finding the symbol to name, and pairs that subtract.

use asmith_core::{Error, FixupSite, Home, Modifier, Referent, RelocationTarget, Result, SectionId, error};
use object::macho::*;

use super::Header;
use super::sections::holds_objects;
use super::symbol_table::is_always_listed;

/// A relocation's type and the field that it describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RelocationInfo {
    pub r_type: u8,
    /// 1, 2, 4 or 8.
    pub size: u8,
    pub is_relative: bool,
}

impl RelocationInfo {
    /// The bits of the second word of `relocation_info` that do not depend on the symbol.
    #[inline]
    pub fn bits(self) -> u32 {
        u32::from(self.r_type) << 28 | self.size.trailing_zeros() << 25 | u32::from(self.is_relative) << 24
    }

    #[inline]
    pub fn from_bits(bits: u32) -> Self {
        Self { r_type: (bits >> 28) as u8, size: 1 << (bits >> 25 & 3), is_relative: bits >> 24 & 1 != 0 }
    }
}

/// How a relocation reaches a place.
#[derive(Clone, Copy, Debug)]
pub struct Anchor {
    pub target: RelocationTarget,
    /// From the symbol, or from the start of the object if the target is a section.
    pub offset: i64,
}

impl Anchor {
    #[inline]
    pub fn is_section(&self) -> bool {
        matches!(self.target, RelocationTarget::Section(_))
    }
}

view! {
    /// A fixup, with the methods that Mach-O's relocations need.
    pub MachOSite<'site> of FixupSite<'site>
}

impl MachOSite<'_, '_> {
    /// The field's address in the object.
    #[inline]
    pub fn address_in_object(&self) -> i64 {
        self.start_of(self.section).wrapping_add(self.address)
    }

    /// The address in the object of a symbol that is in a section.
    #[inline]
    pub fn address_of(&self, referent: &Referent) -> Option<i64> {
        let Home::Section(section) = referent.home else { return None };
        Some(self.start_of(section).wrapping_add(referent.address))
    }

    #[inline]
    fn start_of(&self, section: SectionId) -> i64 {
        self.sections[section.index()].address as i64
    }

    /// Whether the linker keeps `referent`, which is in the field's section, at the same distance from the field.
    #[inline]
    pub fn shares_atom(&self, referent: &Referent) -> bool {
        self.layout.atom_holds(referent.atom, self.address)
    }

    /// Whether the header allows the linker to move atoms apart.
    #[inline]
    pub fn splits_at_symbols(&self) -> bool {
        self.atoms_may_move
    }

    /// Whether the field is in a section that tools read without applying its relocations.
    #[inline]
    pub fn is_in_debug_section(&self) -> bool {
        self.sections[self.section.index()].header.flags as u32 & S_ATTR_DEBUG != 0
    }

    /// Whether `referent` is among strings or Objective-C constants, which the linker finds only by a symbol.
    pub fn is_found_by_name(&self, referent: &Referent) -> bool {
        let Home::Section(section) = referent.home else { return false };
        let section = &self.sections[section.index()];
        Header::of(section).kind() == S_CSTRING_LITERALS || holds_objects(&section.key.name)
    }

    #[inline]
    fn is_cut_by_content(&self, section: SectionId) -> bool {
        let section = &self.sections[section.index()];
        Header::of(section).is_cut_by_content(&section.key.name)
    }

    /// How a relocation of the field alone reaches `referent`. With `needs_name`, a private label that has no atom to
    /// be relative to, being a literal's, goes in the symbol table.
    #[inline]
    pub fn anchor(&mut self, referent: &Referent, needs_name: bool) -> Result<Anchor> {
        if let Home::Section(section) = referent.home {
            if needs_name && !is_always_listed(self.symbols, referent.symbol) && self.is_cut_by_content(section) {
                self.symbols.exposed.insert(referent.symbol);
            }
            if self.is_in_debug_section() {
                return Ok(self.section_anchor(section, referent));
            }
        }
        self.atom_anchor(referent)
    }

    #[inline]
    fn section_anchor(&self, section: SectionId, referent: &Referent) -> Anchor {
        let offset = self.start_of(section).wrapping_add(referent.address);
        Anchor { target: RelocationTarget::Section(section), offset }
    }

    /// The symbol itself if it is in the table, or else that of its atom, or else its section.
    #[inline]
    fn atom_anchor(&self, referent: &Referent) -> Result<Anchor> {
        let itself = Anchor { target: RelocationTarget::Symbol(referent.symbol), offset: 0 };
        let section = match referent.home {
            _ if is_always_listed(self.symbols, referent.symbol) => return Ok(itself),
            Home::Section(section) => section,
            _ => return Err(self.undefined_label(referent)),
        };
        if self.is_cut_by_content(section) {
            let is_exposed = self.symbols.exposed.contains(referent.symbol);
            return Ok(if is_exposed { itself } else { self.section_anchor(section, referent) });
        }
        Ok(match self.layout.atom_start(referent.atom) {
            Some((symbol, start)) => {
                Anchor { target: RelocationTarget::Symbol(symbol), offset: referent.address.wrapping_sub(start) }
            }
            None => self.section_anchor(section, referent),
        })
    }

    #[cold]
    fn undefined_label(&self, referent: &Referent) -> Error {
        error!("assembler local symbol `{}' is not defined", self.name(referent))
            .with_help("on Mach-O, a name that starts with `L' is private to the assembler")
    }

    /// How a pair of relocations reaches `add` and `sub`.
    pub fn difference_anchors(&self) -> Result<[Anchor; 2]> {
        let (Some(add), Some(sub)) = (self.add, self.sub) else { return Err(self.unresolvable()) };
        if self.modifier != Modifier::NONE {
            return Err(Error::new("a difference of symbols takes no relocation modifier"));
        }
        Ok([self.atom_anchor(&add)?, self.atom_anchor(&sub)?])
    }

    /// Adds the pair for what [`difference_anchors`](Self::difference_anchors) gave, and stores the addend.
    /// `subtractor` is the processor's type for the first of the pair.
    pub fn relocate_difference(&mut self, subtractor: u8, size: u8, [add, sub]: [Anchor; 2]) -> Result<()> {
        const UNSIGNED: u8 = 0;
        self.add_relocation(RelocationInfo { r_type: subtractor, size, is_relative: false }, sub.target);
        self.add_relocation(RelocationInfo { r_type: UNSIGNED, size, is_relative: false }, add.target);
        let addend = self.addend.wrapping_add(add.offset).wrapping_sub(sub.offset);
        self.store_checked(size.into(), addend)
    }

    /// Adds a relocation at the field. Those of one field keep their order.
    #[inline]
    pub fn add_relocation(&mut self, info: RelocationInfo, target: RelocationTarget) {
        self.relocate_at(0, info.bits(), target, 0);
    }

    /// Adds a relocation that holds `addend`, of 24 bits, where others hold a symbol's number.
    pub fn add_addend(&mut self, info: RelocationInfo, addend: i64) {
        self.relocate_at(0, info.bits() | addend as u32 & 0xff_ffff, RelocationTarget::Nothing, 0);
    }
}
