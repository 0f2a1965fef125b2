//! Mapping symbols, which tell tools where code and data begin: `$x` and `$d`.

use super::Emitter;
use crate::layout::Layout;
use crate::section::{Content, ItemKind, Position};
use crate::{SectionId, section::ChunkId};

/// Indices into `Mapping::names`.
const DATA: u32 = 0;
const PLAIN_CODE: u32 = 1;

/// The state of one section's mapping symbols.
#[derive(Clone, Copy, Debug, Default)]
pub struct Marks {
    last: Content,
    /// The full name of the last code symbol.
    code_name: Option<u32>,
}

impl Marks {
    pub fn is_in_data(self) -> bool {
        self.last == Content::Data
    }
}

#[derive(Debug)]
pub struct Mapping {
    pub names: Vec<Vec<u8>>,
    code_name: u32,
    marks: Vec<(Position, u32)>,
    /// These give way to any other mark at their address.
    closing_marks: Vec<(Position, u32)>,
}

impl Default for Mapping {
    fn default() -> Self {
        Self {
            names: vec![b"$d".to_vec(), b"$x".to_vec()],
            code_name: PLAIN_CODE,
            marks: Vec::new(),
            closing_marks: Vec::new(),
        }
    }
}

/// A mapping symbol of the finished object.
#[derive(Clone, Copy, Debug)]
pub struct MappingSymbol {
    pub section: SectionId,
    pub address: i64,
    /// An index into `Mapping::names`.
    pub name: u32,
}

impl Emitter {
    /// Sets the name that marks code from here on, such as `$x` with an ISA string.
    pub fn set_code_mapping_name(&mut self, name: &[u8]) {
        let names = &mut self.mapping.names;
        let index = names.iter().position(|known| known == name).unwrap_or_else(|| {
            names.push(name.to_vec());
            names.len() - 1
        });
        self.mapping.code_name = index as u32;
        self.ready_for = Content::Nothing;
    }

    /// Marks what follows as code. Instructions do this themselves.
    pub fn mark_code(&mut self) {
        if !self.dialect.mapping_symbols {
            return;
        }
        let (position, name) = (self.position(), self.mapping.code_name);
        let section = &mut self.sections[self.section.index()];
        if self.dialect.linker_relaxation && !section.kind.is_code {
            return;
        }
        let marks = &mut section.marks;
        let is_renamed = marks.code_name.replace(name) != Some(name);
        let last = std::mem::replace(&mut marks.last, Content::Code);
        if last == Content::Nothing && position.offset > 0 {
            self.mapping.marks.push((Position { item: 0, offset: 0, ..position }, DATA));
        }
        if last != Content::Code || is_renamed {
            self.mapping.marks.push((position, name));
        }
    }

    pub(super) fn mark_data(&mut self) {
        let position = self.position();
        let section = &mut self.sections[self.section.index()];
        // A section that has never held code needs no marks.
        let is_needed =
            self.dialect.mapping_symbols && (section.kind.is_code || section.marks.last != Content::Nothing);
        if is_needed && std::mem::replace(&mut section.marks.last, Content::Data) != Content::Data {
            self.mapping.marks.push((position, DATA));
        }
    }

    #[inline]
    pub(super) fn mark_code_padding(&mut self) {
        // A new name waits for the next instruction.
        if self.dialect.mapping_symbols && self.sections[self.section.index()].marks.last != Content::Code {
            self.mark_code();
            self.ready_for = Content::Nothing;
        }
    }

    pub(super) fn mark_data_padding(&mut self) {
        if self.dialect.mapping_symbols {
            self.mark_data();
            self.ready_for = Content::Nothing;
        }
    }

    /// The marks that survive layout: of several at one address the last, and none at a section's end.
    pub fn mapping_symbols(&self, layout: &Layout) -> Vec<MappingSymbol> {
        let at = |position, name| MappingSymbol {
            section: self.section_of(position),
            address: layout.address(position),
            name,
        };
        let marks = self.mapping.closing_marks.iter().chain(&self.mapping.marks).copied();
        let mut symbols: Vec<_> = marks.map(|(position, name)| at(position, name)).collect();
        let sort = |symbols: &mut Vec<MappingSymbol>| symbols.sort_by_key(|symbol| (symbol.section, symbol.address));
        sort(&mut symbols);
        if self.dialect.mapping_symbols {
            self.mark_ragged_padding(layout, &mut symbols);
            sort(&mut symbols);
        }
        symbols.dedup_by(|later, earlier| {
            let is_same = (later.section, later.address) == (earlier.section, earlier.address);
            if is_same {
                earlier.name = later.name;
            }
            is_same
        });
        symbols.retain(|symbol| (symbol.address as u64) < layout.size(symbol.section));
        symbols
    }

    /// gas closes a section's first subsection with no-ops, perhaps none. If data came last, that starts code again.
    /// `next` is the subsection that follows.
    pub(super) fn mark_closing(&mut self, section: SectionId, next: ChunkId) {
        let section = &mut self.sections[section.index()];
        if section.kind.is_code && section.marks.is_in_data() {
            section.marks.last = Content::Code;
            let name = *section.marks.code_name.get_or_insert(self.mapping.code_name);
            self.mapping.closing_marks.push((Position { chunk: next, item: 0, offset: 0 }, name));
        }
    }

    /// Padding that starts between instruction boundaries starts with data.
    fn mark_ragged_padding(&self, layout: &Layout, symbols: &mut Vec<MappingSymbol>) {
        let sorted = symbols.len();
        let mask = (1 << self.dialect.instruction_alignment) - 1;
        for (index, chunk) in self.chunks.iter().enumerate() {
            let section = self.placements[index].section;
            for (item, kind) in chunk.items.iter().enumerate() {
                let ItemKind::AlignCode { .. } = kind.kind else { continue };
                let start = Position { chunk: ChunkId(index as u32), item: item as u32, offset: kind.offset };
                let address = layout.address(start);
                let ragged = (layout.address(Position { item: start.item + 1, ..start }) - address) & mask;
                if ragged != 0 {
                    let past =
                        symbols[..sorted].partition_point(|mark| (mark.section, mark.address) <= (section, address));
                    let last = symbols[..past].last().filter(|mark| mark.section == section);
                    let name = last.map_or(PLAIN_CODE, |mark| mark.name.max(PLAIN_CODE));
                    symbols.push(MappingSymbol { section, address, name: DATA });
                    // A mark that already stands after the ragged bytes comes later in the source, so it wins.
                    if symbols[past..sorted]
                        .first()
                        .is_none_or(|next| (next.section, next.address) != (section, address + ragged))
                    {
                        symbols.push(MappingSymbol { section, address: address + ragged, name });
                    }
                }
            }
        }
    }
}
