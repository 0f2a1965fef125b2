//! Making sections and moving between them.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::{Emitter, Marks, Placement};
use crate::section::{Chunk, ChunkId, Content, Item, Position, Section};
use crate::symbol::{Definition, flag};
use crate::{Fill, SectionHeader, SectionId, SectionKey, SectionKind, SymbolId, SymbolKind, lossy};

/// A subsection that can be returned to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Subsection(ChunkId);

fn hash_of(key: &SectionKey) -> u64 {
    FixedState::default().hash_one(key)
}

impl Emitter {
    /// The section called `name` that every object starts with, whatever group it has been attached to since.
    pub fn initial_section(&self, name: &[u8]) -> Option<SectionId> {
        self.sections.iter().take(3).position(|section| section.key.name == name).map(|index| SectionId(index as u32))
    }

    pub fn find_section(&self, key: &SectionKey) -> Option<SectionId> {
        self.sections_by_key.find(hash_of(key), |id| self.sections[id.index()].key == *key).copied()
    }

    /// Makes a section, which must not exist yet.
    pub fn create_section(&mut self, key: SectionKey, kind: SectionKind, header: SectionHeader) -> SectionId {
        let hash = hash_of(&key);
        let id = self.push_section(key, kind, header);
        let sections = &self.sections;
        self.sections_by_key.insert_unique(hash, id, |id| hash_of(&sections[id.index()].key));
        id
    }

    fn push_section(&mut self, key: SectionKey, kind: SectionKind, header: SectionHeader) -> SectionId {
        let id = SectionId(self.sections.len() as u32);
        let chunk = self.new_chunk(id);
        self.sections.push(Section {
            key,
            kind,
            header,
            alignment_power: 0,
            has_instructions: false,
            closing_padding: None,

            address: 0,
            chunks: vec![(0, chunk)],
            marks: Marks::default(),
            location: self.location,
        });

        id
    }

    fn new_chunk(&mut self, section: SectionId) -> ChunkId {
        self.chunks.push(Chunk::default());
        self.placements.push(Placement { section, item_base: 0, byte_base: 0, content: Content::Nothing });
        ChunkId(self.chunks.len() as u32 - 1)
    }

    pub fn section_key(&self, section: SectionId) -> &SectionKey {
        &self.sections[section.index()].key
    }

    pub fn section_kind(&self, section: SectionId) -> SectionKind {
        self.sections[section.index()].kind
    }

    /// Changes what is said of a section.
    pub fn describe_section(&mut self, id: SectionId, kind: SectionKind, header: SectionHeader) {
        let section = &mut self.sections[id.index()];
        (section.kind, section.header) = (kind, header);
        self.ready_for = Content::Nothing;
    }

    /// Moves a section into a group. From now on, its name alone stands for another section.
    pub fn set_group(&mut self, id: SectionId, group: Vec<u8>) {
        if let Ok(entry) =
            self.sections_by_key.find_entry(hash_of(&self.sections[id.index()].key), |&known| known == id)
        {
            entry.remove();
        }
        self.sections[id.index()].key.group = Some(group);
        let hash = |id: &SectionId| hash_of(&self.sections[id.index()].key);
        self.sections_by_key.insert_unique(hash(&id), id, hash);
    }

    /// The signature of the group that a section is in.
    pub fn group_of(&self, section: SectionId) -> Option<&[u8]> {
        self.sections[section.index()].key.group.as_deref()
    }

    /// Makes a subsection of `section` the current one. Subsections are laid out in the order of their numbers.
    pub fn switch_section(&mut self, section: SectionId, subsection: i32) {
        let chunk = match (subsection, self.subsections.get(&(section, subsection))) {
            (0, _) => self.sections[section.index()].chunks[0].1,
            (_, Some(&chunk)) => chunk,
            _ => {
                let chunk = self.new_chunk(section);
                self.sections[section.index()].chunks.push((subsection, chunk));
                self.subsections.insert((section, subsection), chunk);
                chunk
            }
        };
        self.return_to(Subsection(chunk));
    }

    pub fn return_to(&mut self, Subsection(chunk): Subsection) {
        self.put_chunk_away();
        std::mem::swap(&mut self.chunk, &mut self.chunks[chunk.index()]);
        self.chunk_id = chunk;
        self.section = self.placements[chunk.index()].section;
        self.content = self.placements[chunk.index()].content;
        self.ready_for = Content::Nothing;
    }

    /// Leaves no chunk current, so that all are in `chunks`.
    pub fn put_chunk_away(&mut self) {
        if let Some(home) = self.chunks.get_mut(self.chunk_id.index()) {
            std::mem::swap(&mut self.chunk, home);
            self.placements[self.chunk_id.index()].content = self.content;
        }
        self.chunk_id = ChunkId(u32::MAX);
    }

    /// Moves to a place that is in no section, where labels are numbers that count up from `offset`.
    pub fn switch_to_absolute(&mut self, offset: i64) {
        let section = self.absolute.map(|(section, _)| section).unwrap_or_else(|| {
            let kind = SectionKind { is_zero_fill: true, ..SectionKind::default() };
            self.push_section(SectionKey::named(b"*ABS*"), kind, SectionHeader::default())
        });
        self.switch_section(section, 0);
        self.absolute = Some((section, offset));
        self.absolute_start = self.position();
    }

    #[inline]
    pub fn current_section(&self) -> SectionId {
        self.section
    }

    #[inline]
    pub fn current_subsection(&self) -> Subsection {
        Subsection(self.chunk_id)
    }

    /// The current section's name, for messages.
    pub fn section_name(&self) -> String {
        lossy(&self.sections[self.section.index()].key.name)
    }

    #[inline]
    pub fn is_in_code_section(&self) -> bool {
        self.sections[self.section.index()].kind.is_code
    }

    #[inline]
    pub(crate) fn is_in_absolute_section(&self) -> bool {
        self.absolute.is_some_and(|(section, _)| section == self.section)
    }

    /// Makes the current section's alignment at least two to the `power`.
    #[inline]
    pub fn raise_section_alignment(&mut self, power: u8) {
        let alignment = &mut self.sections[self.section.index()].alignment_power;
        *alignment = power.max(*alignment);
    }

    pub fn start_of(&self, section: SectionId) -> Position {
        Position { chunk: self.sections[section.index()].chunks[0].1, item: 0, offset: 0 }
    }

    /// A label at the start of the current section.
    pub(crate) fn section_start(&mut self) -> SymbolId {
        self.symbols.unnamed(Definition::Label(self.start_of(self.section)))
    }

    /// Lets the name of each section from `first` on stand for its start, unless a symbol has that name.
    pub(crate) fn define_section_symbols(&mut self, first: usize) {
        for index in first..self.sections.len() {
            let name = &self.sections[index].key.name;
            if let Some(symbol) = self.symbols.find(name).filter(|&symbol| self.symbols.is_undefined(symbol))
                && self.symbols.attributes(symbol).binding == crate::Binding::Local
            {
                self.symbols.define(symbol, Definition::Label(self.start_of(SectionId(index as u32))));
                let attributes = self.symbols.attributes_mut(symbol);
                attributes.kind = SymbolKind::Section;
                attributes.flags |= flag::OMITTED;
            }
        }
    }

    /// Pads each section to its end and moves all of its content into its first chunk.
    pub(crate) fn close_sections(&mut self) {
        for index in 0..self.sections.len() {
            self.sections[index].chunks.sort_unstable_by_key(|&(number, _)| number);
            let chunks = std::mem::take(&mut self.sections[index].chunks);
            if let Some(&(_, next)) = chunks.get(1) {
                self.mark_closing(SectionId(index as u32), next);
            }
            for (rank, &(_, chunk)) in chunks.iter().enumerate() {
                self.return_to(Subsection(chunk));
                self.pad_subsection(rank + 1 == chunks.len());
            }
            self.return_to(Subsection(chunks[0].1));
            chunks[1..].iter().for_each(|&(_, chunk)| self.append_chunk(chunk));
            self.sections[index].chunks = chunks;
        }
    }

    fn pad_subsection(&mut self, is_last: bool) {
        let section = &self.sections[self.section.index()];
        let is_rounded = section.kind.entry_alignment.is_none()
            && section.kind.is_code
            && is_last
            && self.dialect.pads_code_sections
            && self.options.pads_sections;
        let power = if is_rounded { section.alignment_power } else { section.kind.entry_alignment.unwrap_or(0) };
        if power > 0 {
            self.location = section.location;
            self.sections[self.section.index()].closing_padding = is_rounded.then(|| self.position());
            self.align_unchecked(power, Fill::Default, 0);
        }
    }

    fn append_chunk(&mut self, id: ChunkId) {
        let Position { item: item_base, offset: byte_base, .. } = self.position();
        let Chunk { bytes, items, fixups } = std::mem::take(&mut self.chunks[id.index()]);
        if let Err(error) = self.check_size(bytes.len() as u64) {
            return self.report(self.sections[self.section.index()].location, error);
        }
        self.placements[id.index()] = Placement { section: self.section, item_base, byte_base, content: self.content };
        self.chunk.bytes.extend_from_slice(&bytes);
        self.chunk.items.extend(items.into_iter().map(|item| Item { offset: item.offset + byte_base, ..item }));
        self.chunk.fixups.extend(fixups.iter().copied().map(|mut fixup| {
            fixup.offset += byte_base;
            fixup
        }));
    }
}
