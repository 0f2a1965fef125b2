//! Chooses the symbols that the object shows, and numbers them and the sections.

use asmith_core::emitter::MappingSymbol;
use asmith_core::layout::{Layout, Rendered};
use asmith_core::relocation::{ByTarget, PackedTarget};
use asmith_core::symbol::{Definition, SpeltDecade, flag};
use asmith_core::{Binding, Emitter, LaidOut, Report, SectionId, SymbolAttributes, SymbolId, SymbolKind, error};
use hashbrown::HashMap;
use object::elf;

use super::Strings;
use super::entries::{Entries, Entry, Place};

/// `r_info` has 24 bits for a symbol.
const MOST_ELF32_SYMBOLS: usize = 1 << 24;

pub(super) struct Group {
    pub members: Vec<SectionId>,
    pub is_comdat: bool,
    /// The index of its signature in the symbol table.
    pub signature: u32,
}

#[derive(Default)]
pub(crate) struct SymbolTable {
    pub(super) entries: Entries,
    pub(super) first_global: u32,
    pub(super) strings: Strings,
    /// Groups take the section headers from 1 on.
    pub(super) groups: Vec<Group>,
    /// Indexed by section: its header's index, or 0 if it has none. That of its relocations follows it.
    pub(super) header_of_section: Vec<u32>,
    /// Indexed by section: the header that `sh_link` names.
    pub(super) link_of_section: Vec<u32>,
    /// Whether the object uses anything that only the GNU ABI has.
    pub(super) is_gnu: bool,
    /// The index in `entries`. Until that is known, 1 says that one is needed.
    pub(super) entry_of: ByTarget,
    unnamed: Option<u32>,
    last_name: SpeltDecade,
}

impl SymbolTable {
    pub fn build(state: &mut LaidOut, sections: &[Rendered], mapping: &[MappingSymbol]) -> Self {
        let mut table = Self { entry_of: ByTarget::zeros(sections.len(), state.unit.symbols.len()), ..Self::default() };
        table.collect_groups(&state.unit);
        table.number_sections(state, sections);
        table.mark_needed(&state.unit, sections);

        table.entries.push(Entry::local(0, 0, Place::reserved(elf::SHN_UNDEF), 0));
        let globals = table.add_locals(state, sections.len() + mapping.len() + table.groups.len());
        table.add_section_symbols();
        table.add_mapping_symbols(&state.unit, mapping);
        table.add_missing_signatures(&state.unit, &globals);
        table.first_global = table.entries.len() as u32;
        globals.into_iter().for_each(|(symbol, entry)| table.push(symbol, entry));
        table.find_signatures(&state.unit);
        if state.unit.dialect.pointer_size == 4 && table.entries.len() > MOST_ELF32_SYMBOLS {
            table.check_indices(state, sections);
        }
        table
    }

    #[cold]
    fn check_indices(&self, state: &mut LaidOut, sections: &[Rendered]) {
        let mut relocations = sections.iter().flat_map(|section| section.relocations.iter_packed());
        if relocations.any(|relocation| self.entry_of[relocation.target] as usize >= MOST_ELF32_SYMBOLS) {
            let error = error!("an ELF32 relocation can name only the first {MOST_ELF32_SYMBOLS} symbols");
            state.unit.report(state.unit.location, error);
        }
    }

    fn collect_groups(&mut self, unit: &Emitter) {
        let mut by_signature = HashMap::new();
        for section in (0..unit.sections.len() as u32).map(SectionId) {
            let Some(signature) = unit.group_of(section) else { continue };
            let index = *by_signature.entry(signature).or_insert(self.groups.len());
            if index == self.groups.len() {
                self.groups.push(Group { members: Vec::new(), is_comdat: false, signature: 0 });
            }
            self.groups[index].members.push(section);
            self.groups[index].is_comdat |= unit.sections[section.index()].header.is_comdat;
        }
    }

    fn number_sections(&mut self, state: &mut LaidOut, sections: &[Rendered]) {
        let mut next = 1 + self.groups.len() as u32;
        for (index, section) in sections.iter().enumerate() {
            let is_written = state.unit.absolute.is_none_or(|(absolute, _)| absolute.index() != index);
            self.header_of_section.push(if is_written { next } else { 0 });
            next += u32::from(is_written) + u32::from(!section.relocations.is_empty());
        }
        for index in 0..sections.len() {
            let section = &state.unit.sections[index];
            self.is_gnu |= section.key.retained;
            let (linked_to, location) = (section.key.linked_to, section.location);
            let link = linked_to.map_or(0, |symbol| {
                let position = state.evaluate(symbol).add.and_then(|label| state.unit.symbols.position(label));
                position.map(|position| self.header_of_section[state.unit.section_of(position).index()]).unwrap_or_else(
                    || {
                        state.unit.report(
                            location,
                            error!("undefined linked-to symbol `{}'", state.unit.symbols.display_name(symbol)),
                        );
                        0
                    },
                )
            });
            self.link_of_section.push(link);
        }
    }

    fn mark_needed(&mut self, unit: &Emitter, sections: &[Rendered]) {
        for section in sections {
            section.relocations.iter_packed().for_each(|relocation| self.entry_of[relocation.target] = 1);
        }
        self.entry_of[PackedTarget::NOTHING] = 0;
        for group in &self.groups {
            let signature = unit.group_of(group.members[0]).unwrap_or_default();
            if let Some(symbol) = unit.symbols.find(signature) {
                self.entry_of[symbol] = 1;
            } else if let Some(section) = Self::member_called(unit, group, signature) {
                self.entry_of[section] = 1;
            }
        }
    }

    fn member_called(unit: &Emitter, group: &Group, name: &[u8]) -> Option<SectionId> {
        group.members.iter().copied().find(|member| unit.sections[member.index()].key.name == name)
    }

    /// Adds the local symbols, the first file's name ahead of all, and returns the others.
    /// It makes room for those, and for as many entries `more`.
    fn add_locals(&mut self, state: &mut LaidOut, more: usize) -> Vec<(SymbolId, Entry)> {
        let mut globals = Vec::new();
        let keeps_private = state.unit.options.keep_private_labels;
        let needs = self.entry_of.of_symbols();
        let mut candidates = state.unit.symbols.notable(|index| keeps_private | (needs[index] != 0));
        let is_file = |&symbol: &SymbolId| state.unit.symbols.attributes(symbol).kind == SymbolKind::File;
        if let Some(first_file) = candidates.iter().position(is_file) {
            candidates[..=first_file].rotate_right(1);
        }
        self.entries.reserve(candidates.len() + more);
        let mut rest = &candidates[..];
        while let Some((&symbol, later)) = self.add_plain_labels(&state.unit, &state.layout, rest).split_first() {
            rest = later;
            let is_needed = self.entry_of[symbol] != 0;
            if !is_needed && state.unit.symbols.is_unnamed(symbol) {
                continue;
            }
            match self.entry_for(state, symbol, is_needed) {
                Some(entry) if entry.st_info >> 4 == elf::STB_LOCAL => self.push(symbol, entry),
                Some(entry) => globals.push((symbol, entry)),
                None => self.entry_of[symbol] = 0,
            }
        }
        globals
    }

    /// The short way for private labels, most of which stay in the table under linker relaxation.
    /// Returns the symbols from the first on that is not one, or that no relocation needs.
    #[inline(never)]
    fn add_plain_labels<'a>(&mut self, unit: &Emitter, layout: &Layout, mut rest: &'a [SymbolId]) -> &'a [SymbolId] {
        while let &[symbol, ref later @ ..] = rest
            && unit.symbols.is_plain(symbol)
            && let Some(position) = unit.symbols.position(symbol)
            && self.entry_of[symbol] != 0
            && let section = layout.section_of(position).index()
            && !unit.sections[section].kind.is_thread_local
            && let Ok(st_shndx @ ..elf::SHN_LORESERVE) = u16::try_from(self.header_of_section[section])
            && let Ok(st_value) = u32::try_from(layout.address(position))
        {
            let st_name = self.name_of(unit, symbol);
            self.push(symbol, Entry::local(st_name, elf::STT_NOTYPE, Place::reserved(st_shndx), st_value.into()));
            rest = later;
        }
        rest
    }

    /// Adds the symbol's name. All labels without one share `.L0 `.
    #[inline(always)]
    fn name_of(&mut self, unit: &Emitter, symbol: SymbolId) -> u32 {
        if unit.symbols.is_unnamed(symbol) {
            return *self.unnamed.get_or_insert_with(|| self.strings.add(|out| out.extend_from_slice(b".L0 ")));
        }
        self.strings.add(|out| unit.symbols.append_next_name(symbol, &mut self.last_name, out))
    }

    #[inline(always)]
    fn push(&mut self, symbol: SymbolId, entry: Entry) {
        self.entry_of[symbol] = self.entries.len() as u32;
        self.entries.push(entry);
    }

    #[inline]
    fn entry_for(&mut self, state: &mut LaidOut, symbol: SymbolId, is_needed: bool) -> Option<Entry> {
        let attributes = state.unit.symbols.attributes(symbol);
        let (place, st_value, is_thread_local) = self.locate(state, symbol, attributes)?;
        let symbols = &state.unit.symbols;
        let is_undefined = place == Place::reserved(elf::SHN_UNDEF);

        let binding = match attributes.binding {
            Binding::Local if state.unit.is_weak_import(symbol) => elf::STB_WEAK,
            Binding::Local if !is_undefined => elf::STB_LOCAL,
            Binding::Local | Binding::Global => elf::STB_GLOBAL,
            Binding::Weak => elf::STB_WEAK,
            Binding::Unique if state.unit.is_common(symbol) => elf::STB_GLOBAL,
            Binding::Unique => elf::STB_GNU_UNIQUE,
        };
        if !is_needed && attributes.kind != SymbolKind::File {
            let is_hidden = attributes.binding == Binding::Local
                && symbols.is_private(symbol)
                && !state.unit.options.keep_private_labels;
            let is_idle_import = is_undefined && binding == elf::STB_WEAK && !symbols.is_referenced(symbol);
            let is_stripped = state.unit.options.strips_local_absolutes
                && binding == elf::STB_LOCAL
                && place == Place::reserved(elf::SHN_ABS);
            if is_hidden || is_idle_import || is_stripped || attributes.flags & flag::OMITTED != 0 {
                return None;
            }
        }
        let kind = if is_thread_local && attributes.kind != SymbolKind::Section {
            SymbolKind::ThreadLocal
        } else {
            attributes.kind
        };
        self.is_gnu |= kind == SymbolKind::IndirectFunction || attributes.binding == Binding::Unique;
        let st_name = self.name_of(&state.unit, symbol);
        let st_size = attributes.size.map_or(0, |size| size_of(state, symbol, size));
        let is_marked =
            state.unit.options.marks_commons && state.unit.is_common(symbol) && kind != SymbolKind::ThreadLocal;
        Some(Entry {
            st_name,
            st_info: binding << 4 | if is_marked { elf::STT_COMMON } else { symbol_type(kind) },
            st_other: attributes.visibility as u8 | attributes.processor_bits,
            place,
            st_value,
            st_size,
        })
    }

    /// A symbol's place, its value, and whether it is thread-local. `None` if ELF cannot show it.
    #[inline]
    fn locate(
        &self,
        state: &mut LaidOut,
        symbol: SymbolId,
        attributes: SymbolAttributes,
    ) -> Option<(Place, u64, bool)> {
        let (position, offset) = match state.unit.symbols.definition(symbol) {
            Definition::Label(position) => (position, 0),
            Definition::Undefined => return Some((Place::reserved(elf::SHN_UNDEF), 0, false)),
            Definition::Constant(number) => return Some((Place::reserved(elf::SHN_ABS), number as u64, false)),
            Definition::Common(alignment) => {
                let index = state
                    .unit
                    .format_state::<super::State>()
                    .common_kinds
                    .get(&symbol)
                    .map_or(elf::SHN_COMMON, |&(index, _)| index);
                return Some((Place::reserved(index), alignment, false));
            }
            Definition::Register(_) => return None,
            Definition::Expression(_) => {
                let flat = state.evaluate(symbol);
                match (flat.add.map(|add| state.unit.symbols.position(add)), flat.sub) {
                    (None, None) => return Some((Place::reserved(elf::SHN_ABS), flat.offset as u64, false)),
                    (Some(Some(position)), None) => (position, flat.offset),
                    // gas lists a register plus a number as that number.
                    (_, None) if state.unit.as_register_plus_offset(flat).is_some_and(|(_, offset)| offset != 0) => {
                        return Some((Place::reserved(elf::SHN_ABS), flat.offset as u64, false));
                    }
                    (_, None) => return None,
                    _ => {
                        if attributes.binding != Binding::Local || !state.unit.symbols.is_referenced(symbol) {
                            let name = state.unit.symbols.display_name(symbol);
                            state.unit.report(
                                state.location_of(symbol),
                                error!("can't resolve the value of symbol `{name}'"),
                            );
                        }
                        return None;
                    }
                }
            }
        };
        let section = state.unit.section_of(position);
        let is_thread_local = state.unit.sections[section.index()].kind.is_thread_local;
        let address = state.layout.address(position).wrapping_add(offset) as u64;
        Some((Place::section(self.header_of_section[section.index()]), address, is_thread_local))
    }

    fn add_section_symbols(&mut self) {
        for (section, &header) in (0..).map(SectionId).zip(&self.header_of_section) {
            if self.entry_of[section] != 0 {
                self.entry_of[section] = self.entries.len() as u32;
                self.entries.push(Entry::local(0, elf::STT_SECTION, Place::section(header), 0));
            }
        }
    }

    fn add_mapping_symbols(&mut self, unit: &Emitter, mapping: &[MappingSymbol]) {
        let mut names = vec![None; unit.mapping.names.len()];
        for symbol in mapping {
            let text = &unit.mapping.names[symbol.name as usize];
            let name =
                *names[symbol.name as usize].get_or_insert_with(|| self.strings.add(|out| out.extend_from_slice(text)));
            let place = Place::section(self.header_of_section[symbol.section.index()]);
            self.entries.push(Entry::local(name, elf::STT_NOTYPE, place, symbol.address as u64));
        }
    }

    /// A signature that names no symbol and no section gets a local symbol in the group's own section.
    fn add_missing_signatures(&mut self, unit: &Emitter, globals: &[(SymbolId, Entry)]) {
        globals.iter().for_each(|&(symbol, _)| self.entry_of[symbol] = 1);
        for index in 0..self.groups.len() {
            let group = &self.groups[index];
            let name = unit.group_of(group.members[0]).unwrap_or_default();
            if unit.symbols.find(name).is_some_and(|symbol| self.entry_of[symbol] != 0) {
                continue;
            }
            let section = Self::member_called(unit, group, name).map(|section| self.entry_of[section]);
            self.groups[index].signature = section.filter(|&entry| entry != 0).unwrap_or_else(|| {
                let name = self.strings.add(|out| out.extend_from_slice(name));
                self.entries.push(Entry::local(name, elf::STT_NOTYPE, Place::section(1 + index as u32), 0));
                self.entries.len() as u32 - 1
            });
        }
    }

    fn find_signatures(&mut self, unit: &Emitter) {
        for group in self.groups.iter_mut().filter(|group| group.signature == 0) {
            let symbol = unit.group_of(group.members[0]).and_then(|name| unit.symbols.find(name));
            group.signature = symbol.map_or(0, |symbol| self.entry_of[symbol]);
        }
    }
}

fn size_of(state: &mut LaidOut, symbol: SymbolId, size: SymbolId) -> u64 {
    let number = state.evaluate(size).as_constant().unwrap_or_else(|| {
        let error =
            error!(".size expression for {} does not evaluate to a constant", state.unit.symbols.display_name(symbol));
        let report = Report { is_error: state.unit.options.strict_sizes, location: state.location_of(size), error };
        state.unit.reports.push(report);
        0
    });
    number as u64
}

fn symbol_type(kind: SymbolKind) -> u8 {
    match kind {
        SymbolKind::Unknown => elf::STT_NOTYPE,
        SymbolKind::Object => elf::STT_OBJECT,
        SymbolKind::Function => elf::STT_FUNC,
        SymbolKind::Section => elf::STT_SECTION,
        SymbolKind::File => elf::STT_FILE,
        SymbolKind::ThreadLocal => elf::STT_TLS,
        SymbolKind::IndirectFunction => elf::STT_GNU_IFUNC,
    }
}
