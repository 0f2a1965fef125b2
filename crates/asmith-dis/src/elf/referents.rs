//! Writes what a relocation is against, so that the assembler makes the same of it.
//!
//! An assembler replaces most local symbols by their section and an offset. So a relocation against a section comes
//! from a label, and one against a local symbol only from a field or a symbol that prevents this.

use object::elf;

use super::Elf;
use crate::model::{Home, Position, Referent};
use crate::names::Names;
use crate::text::{Text, is_plain_name};

/// What a field does with a local symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Naming {
    Kept,
    Reduced,
    /// Reduced, unless the linker merges the symbol's section.
    KeptIfMerged,
}

impl Elf<'_> {
    /// Whether a private label in `section`, with `addend`, becomes the section.
    fn reduces(&self, section: usize, addend: i64, naming: Naming) -> bool {
        let info = &self.sections[section];
        let is_merged = info.has(elf::SHF_MERGE) && (addend != 0 || naming == Naming::KeptIfMerged);
        naming != Naming::Kept && !is_merged && !info.has(elf::SHF_TLS)
    }

    /// Whether another object's copy may replace the section, so that only a name leads to the right one.
    fn is_discardable(&self, section: usize) -> bool {
        self.sections[section].group.as_ref().is_some_and(|group| group.is_comdat)
            || self.object.sections[section].name.starts_with(b".gnu.linkonce")
    }

    /// Whether a symbol is reduced wherever a private label at its place would be.
    pub fn may_stand_in(&self, index: usize) -> bool {
        let symbol = &self.object.symbols[index];
        let is_usual = |at: Position| self.reduces(at.section, 1, Naming::Reduced) && !self.is_discardable(at.section);
        self.is_bound(Referent::Symbol(index))
            && !symbol.is_private
            && !symbol.name.contains(&b'@')
            && symbol.position().is_some_and(is_usual)
    }

    /// Whether the assembler takes a referent's place for final.
    pub fn is_bound(&self, referent: Referent) -> bool {
        match referent {
            Referent::Symbol(index) => {
                self.object.symbols[index].is_local && self.symbols[index].kind != elf::STT_GNU_IFUNC
            }
            _ => true,
        }
    }

    /// Whether the assembler would work out a distance from `section` to the referent, and leave no relocation.
    pub fn resolves(&self, referent: Referent, section: usize) -> bool {
        self.is_bound(referent) && self.is_in(referent, section)
    }

    pub fn is_in(&self, referent: Referent, section: usize) -> bool {
        self.object.locate(referent, 0).is_some_and(|target| target.section == section)
    }

    /// Writes a name for `referent + addend` as seen from `section`, and returns what must be added to it.
    /// `None` if every name would give another relocation.
    pub fn write_name(
        &self,
        (referent, addend): (Referent, i64),
        section: usize,
        naming: Naming,
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<i64> {
        match referent {
            Referent::Nothing => None,
            Referent::Section(target) => {
                let position = Position { section: target, offset: addend as u64 };
                if self.reduces(target, (!names.is_within_section(position)).into(), naming) {
                    return Some(names.near(out, position));
                }
                // LLVM reduces where gas keeps the label. Both link alike, and only a label follows an edit.
                if self.is_from_llvm
                    && !self.object.sections[target].code.is_empty()
                    && names.is_within_section(position)
                {
                    names.label(out, position);
                    return Some(0);
                }
                self.write_section(target, names, out);
                Some(addend)
            }
            Referent::Symbol(index) => {
                let symbol = &self.object.symbols[index];
                let is_lost = match symbol.home {
                    Home::Absolute(_) => true,
                    Home::At(Position { section: home, .. }) => {
                        let is_reduced = self.is_bound(referent) && self.reduces(home, addend, naming);
                        is_reduced && !symbol.is_private && (home == section || !self.is_discardable(home))
                    }
                    _ => false,
                };
                (!is_lost).then(|| names.symbol(out, index))?;
                Some(addend)
            }
        }
    }

    /// As [`write_name`](Self::write_name), with the addend.
    pub fn write_sum(
        &self,
        sum: (Referent, i64),
        section: usize,
        naming: Naming,
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let rest = self.write_name(sum, section, naming, names, out)?;
        out.addend(rest);
        Some(())
    }

    /// Writes a section's own symbol, or a label at its start if its name would mean something else.
    pub fn write_section(&self, section: usize, names: &mut Names<'_>, out: &mut Vec<u8>) {
        let name = &self.object.sections[section].name;
        match (self.sections[section].has_own_name, is_plain_name(name) && name.starts_with(b".")) {
            (true, true) => _ = out.bytes(name),
            (true, false) => _ = out.quoted_name(name),
            (false, _) => names.label(out, Position { section, offset: 0 }),
        }
    }
}
