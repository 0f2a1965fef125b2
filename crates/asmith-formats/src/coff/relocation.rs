//! What the processors' relocations share: the modifiers, the symbol to name, and fields of data.

use asmith_core::{
    Error, FixupKind, FixupSite, Home, Modifier, PlainRelocations, Reference, Referent, RelocationTarget, Result,
    SymbolKind, error,
};
use object::pe::*;

use super::{Coff, Machine, Toolchain};

/// The distance from the start of the image: `.rva` and `@IMGREL`. The ISAs' own modifiers have lower numbers.
pub const IMAGE_RELATIVE: Modifier = Modifier(250);
/// The distance from the start of the symbol's section: `.secrel32` and `@SECREL32`.
pub const SECTION_RELATIVE: Modifier = Modifier(251);
/// The number of the symbol's section: `.secidx`.
pub const SECTION_INDEX: Modifier = Modifier(252);
/// The symbol's index in the object: `.symidx`.
pub const SYMBOL_INDEX: Modifier = Modifier(253);

/// The type of a relocation that the symbol table fills in, and that the file does not have.
pub(super) const INDEX_OF_SYMBOL: u32 = u32::MAX;

/// Recognises the name after an `@`.
pub fn suffix(name: &[u8]) -> Option<Modifier> {
    let known = [("imgrel", IMAGE_RELATIVE), ("secrel32", SECTION_RELATIVE), ("secidx16", SECTION_INDEX)];
    known.into_iter().find(|(known, _)| known.as_bytes().eq_ignore_ascii_case(name)).map(|(_, modifier)| modifier)
}

view! {
    /// A fixup, with the methods that COFF's relocations need.
    pub CoffSite<'site> of FixupSite<'site>
}

impl Coff {
    /// Whether the distance to `target`, in the section of the code that names it, is a plain number. LLVM leaves a
    /// relocation for a function, since an incremental linker may move that.
    #[inline]
    pub fn binds_locally(&self, target: &Referent) -> bool {
        !target.is_weak() && (self.toolchain == Toolchain::Gnu || target.kind != SymbolKind::Function)
    }

    /// The type for a field of `size` bytes that holds an address under `modifier`.
    fn address_type(&self, size: usize, modifier: Modifier) -> Option<u32> {
        let [i386, amd64, arm64] = match (size, modifier) {
            (8, Modifier::NONE) => [0, IMAGE_REL_AMD64_ADDR64, IMAGE_REL_ARM64_ADDR64],
            (4, Modifier::NONE) => [IMAGE_REL_I386_DIR32, IMAGE_REL_AMD64_ADDR32, IMAGE_REL_ARM64_ADDR32],
            (4, IMAGE_RELATIVE) => [IMAGE_REL_I386_DIR32NB, IMAGE_REL_AMD64_ADDR32NB, IMAGE_REL_ARM64_ADDR32NB],
            (4, SECTION_RELATIVE) => [IMAGE_REL_I386_SECREL, IMAGE_REL_AMD64_SECREL, IMAGE_REL_ARM64_SECREL],
            (2, SECTION_INDEX) => [IMAGE_REL_I386_SECTION, IMAGE_REL_AMD64_SECTION, IMAGE_REL_ARM64_SECTION],
            (4, SYMBOL_INDEX) => return Some(INDEX_OF_SYMBOL),
            _ => return None,
        };
        Some([i386, amd64, arm64][self.machine as usize].into()).filter(|&r_type| r_type != 0)
    }

    pub(super) fn plain_relocations(&self) -> Option<PlainRelocations> {
        Some(PlainRelocations {
            word: self.address_type(4, Modifier::NONE)?,
            double_word: self.address_type(8, Modifier::NONE),
            reference: Reference::Reduced,
            section_offset: Some((SECTION_RELATIVE, self.address_type(4, SECTION_RELATIVE)?)),
            differences: None,
        })
    }

    /// The type for four bytes that hold a distance from their own end.
    fn distance_type(&self) -> u32 {
        u32::from(match self.machine {
            Machine::I386 => IMAGE_REL_I386_REL32,
            Machine::Amd64 => IMAGE_REL_AMD64_REL32,
            Machine::Arm64 => IMAGE_REL_ARM64_REL32,
        })
    }
}

impl CoffSite<'_, '_> {
    /// What a relocation names to reach `add + addend`, and the offset from that, which the field must hold.
    ///
    /// gas names the section wherever the linker keeps this copy of it. LLVM does only for a private label.
    #[inline]
    pub fn target(&self, coff: &Coff) -> Result<(RelocationTarget, i64)> {
        let add = self.add.ok_or_else(|| Error::new("COFF has no relocation against a number"))?;
        let Home::Section(section) = add.home else { return Ok((RelocationTarget::Symbol(add.symbol), self.addend)) };
        let is_reduced = match coff.toolchain {
            _ if add.is_local() && (add.kind == SymbolKind::Section || self.is_private(&add)) => true,
            Toolchain::Gnu => {
                !add.is_weak() && (section == self.section || !self.sections[section.index()].kind.is_link_once)
            }
            Toolchain::GnuLlvm | Toolchain::Msvc => false,
        };
        Ok(match is_reduced {
            true => (RelocationTarget::Section(section), self.addend.wrapping_add(add.address)),
            false => (RelocationTarget::Symbol(add.symbol), self.addend),
        })
    }

    /// Relocates a field of `size` bytes that holds an address, or a difference of two.
    #[inline]
    pub fn relocate_address(&mut self, coff: &Coff, size: usize) -> Result<()> {
        if self.make_relative()? {
            // The relocation counts from the end of the field.
            self.addend = self.addend.wrapping_add(size as i64);
            return self.relocate_distance(coff, size);
        }
        // As in ELF, eight bytes on i386 are an address and four zeros.
        let size = if coff.machine == Machine::I386 && self.kind == FixupKind::DATA8 { 4 } else { size };
        let r_type = coff.address_type(size, self.modifier).ok_or_else(|| no_relocation(size))?;
        let (target, offset) = match (self.modifier, self.add) {
            (SYMBOL_INDEX, Some(add)) => (RelocationTarget::Symbol(add.symbol), 0),
            (SECTION_INDEX, _) => (self.target(coff)?.0, 0),
            _ => self.target(coff)?,
        };
        self.relocate_at(0, r_type, target, 0);
        self.store_checked(size, offset)
    }

    /// Relocates four bytes that x86-64 extends by their sign. GNU's tools have a type of their own for those.
    pub fn relocate_signed_address(&mut self, coff: &Coff) -> Result<()> {
        const GNU_AMD64_32S: u32 = 17;
        if coff.toolchain != Toolchain::Gnu || coff.machine != Machine::Amd64 {
            return self.relocate_address(coff, 4);
        }
        let (target, offset) = self.target(coff)?;
        self.relocate_at(0, GNU_AMD64_32S, target, 0);
        self.store_checked(4, offset)
    }

    /// Relocates a field of `size` bytes that holds the distance from its own end.
    #[inline]
    pub fn relocate_distance(&mut self, coff: &Coff, size: usize) -> Result<()> {
        if self.sub.is_some() {
            return Err(self.unresolvable());
        }
        if size != 4 || self.modifier != Modifier::NONE {
            return Err(no_relocation(size).with_help("a distance to another section needs four bytes and no modifier"));
        }
        let (target, offset) = self.target(coff)?;
        self.relocate_at(0, coff.distance_type(), target, 0);
        self.store_checked(size, offset)
    }

    /// Relocates one of the core's kinds of field.
    #[inline]
    pub fn relocate_data(&mut self, coff: &Coff) -> Result<()> {
        let size = self.kind.data_size().unwrap_or(4);
        self.relocate_address(coff, size)
    }
}

#[cold]
fn no_relocation(size: usize) -> Error {
    error!("COFF has no relocation for this field of {size} bytes")
}
