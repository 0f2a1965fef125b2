//! Making sections and moving between them.

use std::hash::BuildHasher;

use ::object::elf;
use foldhash::fast::FixedState;

use super::{Emitter, Marks, Placement};
use crate::section::{Chunk, ChunkId, Content, Item, Position, Section};
use crate::symbol::{Definition, flag};
use crate::{Fill, SectionAttributes, SectionId, SectionKey, SymbolId, lossy};

/// A subsection that can be returned to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Subsection(ChunkId);

fn hash_of(key: &SectionKey) -> u64 {
    FixedState::default().hash_one(key)
}

impl Emitter {
    pub(super) fn create_default_sections(&mut self) {
        let defaults = [
            (".text", elf::SHT_PROGBITS, elf::SHF_EXECINSTR),
            (".data", elf::SHT_PROGBITS, elf::SHF_WRITE),
            (".bss", elf::SHT_NOBITS, elf::SHF_WRITE),
        ];
        // Mach-O lists only the sections that source names.
        for (name, kind, flags) in defaults.into_iter().take(if self.dialect.macho.is_some() { 1 } else { 3 }) {
            self.named_section(name, kind, flags | elf::SHF_ALLOC);
        }
    }

    /// The section called `name` that every object starts with, whatever group it has been attached to since.
    pub fn initial_section(&self, name: &[u8]) -> Option<SectionId> {
        self.sections.iter().take(3).position(|section| section.key.name == name).map(|index| SectionId(index as u32))
    }

    pub fn find_section(&self, key: &SectionKey) -> Option<SectionId> {
        self.sections_by_key.find(hash_of(key), |id| self.sections[id.index()].key == *key).copied()
    }

    /// Makes a section, which must not exist yet.
    pub fn create_section(&mut self, key: SectionKey, attributes: SectionAttributes) -> SectionId {
        let hash = hash_of(&key);
        let id = self.push_section(key, attributes);
        let sections = &self.sections;
        self.sections_by_key.insert_unique(hash, id, |id| hash_of(&sections[id.index()].key));
        id
    }

    /// The section called `name`, which is made with this `sh_type` and `sh_flags` if it is new.
    /// On Mach-O it is the standard section for the same content.
    pub fn named_section(&mut self, name: &str, kind: u32, flags: u32) -> SectionId {
        let key = self.standard_key(name);
        if self.dialect.macho.is_some() {
            return self.standard_macho_section(key);
        }
        let attributes = SectionAttributes { kind, flags: u64::from(flags), ..SectionAttributes::default() };
        self.find_section(&key).unwrap_or_else(|| self.create_section(key, attributes))
    }

    fn push_section(&mut self, key: SectionKey, attributes: SectionAttributes) -> SectionId {
        let id = SectionId(self.sections.len() as u32);
        let chunk = self.new_chunk(id);
        self.sections.push(Section {
            is_link_once: attributes.comdat || key.name.starts_with(b".gnu.linkonce"),
            key,
            attributes,
            alignment_power: 0,
            is_code: false,
            is_zero_fill: false,
            has_instructions: false,
            closing_padding: None,
            header: crate::macho::Header::default(),
            address: 0,
            chunks: vec![(0, chunk)],
            marks: Marks::default(),
            location: self.location,
        });
        self.set_section_attributes(id, attributes);
        id
    }

    fn new_chunk(&mut self, section: SectionId) -> ChunkId {
        self.chunks.push(Chunk::default());
        self.placements.push(Placement { section, item_base: 0, byte_base: 0, content: Content::Nothing });
        ChunkId(self.chunks.len() as u32 - 1)
    }

    /// Asks for a section of this `sh_type` and content after all others, even those of debug information.
    pub fn add_final_section(&mut self, name: &'static str, kind: u32, content: Vec<u8>) {
        self.final_sections.push((name, kind, content));
    }

    pub(crate) fn emit_final_sections(&mut self) {
        for (name, kind, content) in std::mem::take(&mut self.final_sections) {
            let section = self.named_section(name, kind, 0);
            self.switch_section(section, 0);
            self.bytes(&content);
        }
    }

    pub fn section_key(&self, section: SectionId) -> &SectionKey {
        &self.sections[section.index()].key
    }

    pub fn section_attributes(&self, section: SectionId) -> SectionAttributes {
        self.sections[section.index()].attributes
    }

    pub fn set_section_attributes(&mut self, id: SectionId, attributes: SectionAttributes) {
        let section = &mut self.sections[id.index()];
        section.attributes = attributes;
        section.is_code = attributes.flags & u64::from(elf::SHF_EXECINSTR) != 0;
        section.is_zero_fill = attributes.kind == elf::SHT_NOBITS;
        self.ready_for = Content::Nothing;
    }

    /// Puts the current section in a group, unless it is in one. Returns whether it did.
    pub fn attach_to_group(&mut self, group: Vec<u8>) -> bool {
        let section = &mut self.sections[self.section.index()];
        let is_free = section.attributes.flags & u64::from(elf::SHF_GROUP) == 0;
        if is_free {
            section.attributes.flags |= u64::from(elf::SHF_GROUP);
            let (id, old_hash) = (self.section, hash_of(&section.key));
            section.key.group = Some(group);
            // From now on, its name alone stands for another section.
            if let Ok(entry) = self.sections_by_key.find_entry(old_hash, |&known| known == id) {
                entry.remove();
            }
            let hash = |id: &SectionId| hash_of(&self.sections[id.index()].key);
            self.sections_by_key.insert_unique(hash(&id), id, hash);
        }
        is_free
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
        self.memo.is_plain = false;
        self.put_chunk_away();
        std::mem::swap(&mut self.chunk, &mut self.chunks[chunk.index()]);
        self.chunk_id = chunk;
        self.section = self.placements[chunk.index()].section;
        self.content = self.placements[chunk.index()].content;
        self.ready_for = Content::Nothing;
    }

    /// Leaves no chunk current, so that all are in `chunks`.
    pub(crate) fn put_chunk_away(&mut self) {
        if let Some(home) = self.chunks.get_mut(self.chunk_id.index()) {
            std::mem::swap(&mut self.chunk, home);
            self.placements[self.chunk_id.index()].content = self.content;
        }
        self.chunk_id = ChunkId(u32::MAX);
    }

    /// Moves to a place that is in no section, where labels are numbers that count up from `offset`.
    pub fn switch_to_absolute(&mut self, offset: i64) {
        let section = self.absolute.map(|(section, _)| section).unwrap_or_else(|| {
            let attributes = SectionAttributes { kind: elf::SHT_NOBITS, ..SectionAttributes::default() };
            self.push_section(SectionKey::named(b"*ABS*"), attributes)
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
        self.sections[self.section.index()].is_code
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

    pub(crate) fn start_of(&self, section: SectionId) -> Position {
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
                attributes.kind = elf::STT_SECTION;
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
        let SectionAttributes { flags, entry_size, .. } = section.attributes;
        let is_merged = flags & u64::from(elf::SHF_MERGE | elf::SHF_STRINGS) != 0 && entry_size != 0;
        let is_rounded = !is_merged && section.is_code && is_last && self.dialect.pads_code_sections;
        let power = match (is_merged, is_rounded) {
            (true, _) => entry_size.trailing_zeros() as u8,
            (_, true) => section.alignment_power,
            _ => 0,
        };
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
        self.chunk.fixups.extend(fixups.into_iter().map(|mut fixup| {
            fixup.offset += byte_base;
            fixup
        }));
    }
}
