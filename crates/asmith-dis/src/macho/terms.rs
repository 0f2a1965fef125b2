//! Writes the name that makes the assembler choose a relocation's symbol or section.

use object::macho::{S_ATTR_DEBUG, S_REGULAR, SECTION_TYPE};

use super::MachO;
use crate::model::{Content, Position, Referent};
use crate::names::Names;
use crate::text::Text;

/// How free the choice of a name is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    /// Whatever reads best.
    Any,
    /// The symbol, with all of the offset added to it.
    Symbol,
    /// A name for the very place, with nothing added.
    Place,
}

/// The label that precedes every symbol of a section, and so belongs to none.
pub fn write_start_label(out: &mut Vec<u8>, section: usize) -> &mut Vec<u8> {
    out.text("Lsection").decimal(section as u64)
}

impl MachO<'_> {
    /// The symbol whose atom a label at `place` would be in.
    pub fn atom_at(&self, place: Position) -> Option<usize> {
        let atoms = &self.sections[place.section].atoms;
        atoms[..atoms.partition_point(|&(start, _)| start <= place.offset)].last().map(|&(_, symbol)| symbol)
    }

    /// Whether the linker finds what is in `section` by its content, so that its labels belong to no symbol.
    fn has_literals(&self, section: usize) -> bool {
        self.sections[section].header.is_cut_by_content(&self.object.sections[section].name)
    }

    /// Whether a label at `place` stands for `referent` in a relocation.
    pub fn is_anchor(&self, referent: Referent, place: Position) -> bool {
        let anchor = match referent {
            Referent::Symbol(symbol) if !self.object.symbols[symbol].is_private => Some(symbol),
            _ => None,
        };
        self.object.locate(referent, 0).is_some_and(|start| start.section == place.section)
            && place.offset <= self.object.sections[place.section].size
            && if self.has_literals(place.section) { anchor.is_none() } else { self.atom_at(place) == anchor }
    }

    /// What a field's `value` says to add to its relocation's symbol, or to the start of its section.
    pub fn offset_from(&self, referent: Referent, value: i64) -> i64 {
        match referent {
            Referent::Section(section) => value.wrapping_sub(self.sections[section].address as i64),
            _ => value,
        }
    }

    /// Writes a name for `referent + offset` in a field of the section `user`. Returns what must still be added.
    #[must_use]
    pub fn write_name(
        &self,
        (referent, offset): (Referent, i64),
        user: usize,
        choice: Choice,
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> i64 {
        let place = self.object.locate(referent, offset);
        let fitting = place.filter(|&place| self.is_anchor(referent, place) && choice != Choice::Symbol);
        let has_literals = place.is_some_and(|place| self.has_literals(place.section));
        let is_in_debug = self.sections[user].header.flags & S_ATTR_DEBUG != 0;
        let reads_better = |place: Position| offset != 0 && (choice == Choice::Place || self.is_code(place));
        match (referent, place, fitting) {
            (Referent::Section(_), Some(place), _) if is_in_debug => names.near(out, place),
            // Among literals, a private label is in the table only because a relocation names it.
            (Referent::Symbol(symbol), ..)
                if has_literals || !self.object.is_private(referent) && !fitting.is_some_and(reads_better) =>
            {
                names.symbol(out, symbol);
                offset
            }
            (_, _, Some(place)) => {
                names.label(out, place);
                0
            }
            (_, place, None) => {
                write_start_label(out, place.map_or(user, |place| place.section));
                place.map_or(offset, |place| place.offset as i64)
            }
        }
    }

    fn is_code(&self, place: Position) -> bool {
        self.object.sections[place.section].content == Content::Code
            && self.sections[place.section].header.flags & SECTION_TYPE == S_REGULAR
    }
}
