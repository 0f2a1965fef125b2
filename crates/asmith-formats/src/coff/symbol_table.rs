//! Chooses the symbols that the object lists, and numbers them.

use asmith_core::layout::Rendered;
use asmith_core::relocation::ByTarget;
use asmith_core::symbol::{Definition, flag};
use asmith_core::{Binding, LaidOut, RelocationTarget, SectionId, SymbolId, SymbolKind, error, lossy};
use object::pe::*;

use super::relocation::INDEX_OF_SYMBOL;
use super::{Coff, State, Toolchain, Traits};

/// Above this, section numbers mean something else in the usual form.
const MOST_SECTIONS: usize = 0xfeff;

/// A record of the symbol table, with the auxiliary records that follow it.
pub(super) struct Entry {
    pub name: Name,
    pub value: u32,
    /// From 1, or one of `IMAGE_SYM_UNDEFINED`, `IMAGE_SYM_ABSOLUTE` and `IMAGE_SYM_DEBUG`.
    pub section: i32,
    pub kind: u16,
    pub class: u8,
    pub auxiliary: Auxiliary,
}

pub(super) enum Name {
    Symbol(SymbolId),
    Section(SectionId),
    /// That of the symbol which stands in for this weak one.
    DefaultOf(SymbolId),
    File,
}

pub(super) enum Auxiliary {
    Nothing,
    /// The number of the section that it goes with, or 0.
    Section(u32),
    /// The symbol that it falls back to, or `None` for the next record; and how the linker searches for another.
    Weak(Option<SymbolId>, u32),
    File(SymbolId),
}

pub(crate) struct SymbolTable {
    pub(super) entries: Vec<Entry>,
    /// The index of each section's and each symbol's record. Until that is known, 1 says that one is needed.
    pub(super) index_of: ByTarget,
    /// How many records there are, with the auxiliary ones.
    pub(super) count: u32,
    /// Indexed by section: its number, or 0 if the object does not have it.
    pub(super) section_numbers: Vec<u32>,
    /// The sections that the object has, in the order of their numbers.
    pub(super) section_order: Vec<usize>,
    pub(super) is_big: bool,
    /// What ends the name of each weak symbol's default, so that two objects do not clash.
    pub(super) default_suffix: Vec<u8>,
}

/// Where a symbol is.
#[derive(Clone, Copy)]
enum Place {
    At(i32, u32),
    /// It is another name for this import.
    Alias(SymbolId),
}

impl SymbolTable {
    /// Faults are reported to the emitter. The fields of `.symidx` are filled in.
    pub(super) fn build(state: &mut LaidOut, sections: &mut [Rendered]) -> Self {
        let absolute = state.unit.absolute.map(|(section, _)| section.index());
        // LLVM puts associative sections last, so that each follows the one that it goes with.
        let is_llvm = state.unit.format::<Coff>().toolchain != Toolchain::Gnu;
        let is_associative =
            |index: usize| state.unit.sections[index].header.extra == IMAGE_COMDAT_SELECT_ASSOCIATIVE.into();
        let mut section_order: Vec<_> = (0..sections.len()).filter(|&index| Some(index) != absolute).collect();
        section_order.sort_by_key(|&index| is_llvm && is_associative(index));
        let mut section_numbers = vec![0; sections.len()];
        (1..).zip(&section_order).for_each(|(number, &index)| section_numbers[index] = number);
        let mut table = Self {
            entries: Vec::new(),
            index_of: ByTarget::zeros(sections.len(), state.unit.symbols.len()),
            count: 0,
            section_numbers,
            section_order: section_order.clone(),
            is_big: state.unit.format_state::<State>().is_big || sections.len() > MOST_SECTIONS,
            default_suffix: Vec::new(),
        };
        sections
            .iter()
            .flat_map(|section| section.relocations.iter_packed())
            .for_each(|found| table.index_of[found.target] = 1);
        for &key in state.unit.format_state::<State>().comdat_keys.values() {
            table.index_of[key] = 1;
        }
        let mut listed = table.choose(state);
        table.add_files(state);
        for section in section_order {
            table.add_section(state, SectionId(section as u32));
        }
        table.order(state, &mut listed);
        table.default_suffix = table.default_suffix(state, &listed);
        listed.into_iter().for_each(|(symbol, place)| table.add_symbol(state, symbol, place));
        sections.iter_mut().for_each(|section| table.fill_symbol_indices(section));
        table
    }

    pub(super) fn record_size(&self) -> usize {
        if self.is_big { IMAGE_SIZEOF_SYMBOL_EX } else { IMAGE_SIZEOF_SYMBOL }
    }

    fn choose(&mut self, state: &mut LaidOut) -> Vec<(SymbolId, Place)> {
        let (keeps_private, needs) = (state.unit.options.keep_private_labels, self.index_of.of_symbols());
        let mut listed = Vec::new();
        for symbol in state.unit.symbols.notable(|index| keeps_private | (needs[index] != 0)) {
            let symbols = &state.unit.symbols;
            let attributes = symbols.attributes(symbol);
            let is_shown = attributes.binding != Binding::Local
                || !symbols.is_private(symbol)
                || keeps_private && !symbols.is_unnamed(symbol);
            let is_wanted = is_shown && attributes.flags & flag::OMITTED == 0 && attributes.kind != SymbolKind::File;
            if is_wanted || self.index_of[symbol] != 0 {
                let place = self.locate(state, symbol);
                let is_plain_alias = matches!(place, Some(Place::Alias(_))) && attributes.binding == Binding::Local;
                listed.extend(place.filter(|_| !is_plain_alias).map(|place| (symbol, place)));
            }
        }
        listed
    }

    /// `None` if COFF cannot show it.
    fn locate(&self, state: &mut LaidOut, symbol: SymbolId) -> Option<Place> {
        let value = match state.unit.symbols.definition(symbol) {
            Definition::Undefined => return Some(Place::At(IMAGE_SYM_UNDEFINED, 0)),
            Definition::Register(_) => return None,
            Definition::Common(_) => {
                let size = state.unit.symbols.attributes(symbol).size.map_or(0, |size| state.evaluate(size).offset);
                return Some(Place::At(IMAGE_SYM_UNDEFINED, size as u32));
            }
            Definition::Label(_) | Definition::Constant(_) | Definition::Expression(_) => state.evaluate(symbol),
        };
        let is_local = state.unit.symbols.attributes(symbol).binding == Binding::Local;
        let fits = i32::try_from(value.offset).is_ok() || u32::try_from(value.offset).is_ok();
        match (value.add.map(|add| (add, state.unit.symbols.position(add))), value.sub) {
            (None, None) if fits || is_local => Some(Place::At(IMAGE_SYM_ABSOLUTE, value.offset as u32)),
            (Some((_, Some(position))), None) => {
                let number = self.section_numbers[state.unit.section_of(position).index()];
                Some(Place::At(number as i32, state.layout.address(position).wrapping_add(value.offset) as u32))
            }
            (Some((import, None)), None) if value.offset == 0 && state.unit.symbols.is_undefined(import) => {
                Some(Place::Alias(import))
            }
            _ if is_local => None,
            _ => {
                let error =
                    error!("COFF cannot hold the value of symbol `{}'", state.unit.symbols.display_name(symbol));
                state.unit.report(state.location_of(symbol), error);
                None
            }
        }
    }

    /// The first symbol in a COMDAT section names it, so its key goes first. Without keys, the order is gas's: functions
    /// and local symbols, then other definitions, then imports.
    fn order(&self, state: &LaidOut, listed: &mut [(SymbolId, Place)]) {
        let (unit, keys) = (&state.unit, &state.unit.format_state::<State>().comdat_keys);
        let is_gas = unit.format::<Coff>().toolchain == Toolchain::Gnu;
        listed.sort_by_cached_key(|&(symbol, place)| {
            let attributes = unit.symbols.attributes(symbol);
            match place {
                Place::At(number @ 1.., _)
                    if keys.get(&SectionId(self.section_order[number as usize - 1] as u32)) == Some(&symbol) =>
                {
                    0
                }
                _ if !is_gas => 1,
                Place::At(IMAGE_SYM_UNDEFINED, _) | Place::Alias(_) => 3,
                _ if attributes.binding == Binding::Local || attributes.kind == SymbolKind::Function => 1,
                _ => 2,
            }
        });
    }

    fn default_suffix(&self, state: &LaidOut, listed: &[(SymbolId, Place)]) -> Vec<u8> {
        let unit = &state.unit;
        let globals = || {
            let is_defined = |place: &Place| matches!(place, Place::At(section, _) if *section != IMAGE_SYM_UNDEFINED);
            let is_global = |symbol| unit.symbols.attributes(symbol).binding == Binding::Global;
            let is_external = move |symbol| {
                traits_of(state, symbol).class.map_or(is_global(symbol), |class| class == IMAGE_SYM_CLASS_EXTERNAL)
            };
            listed.iter().filter(move |(symbol, place)| is_defined(place) && is_external(*symbol)).copied()
        };
        let name = |symbol: Option<SymbolId>| symbol.map(|symbol| [b".", &*unit.symbols.name(symbol)].concat());
        if unit.format::<Coff>().toolchain == Toolchain::Gnu {
            return name(unit.format_state::<State>().first_global.or(globals().map(|(symbol, _)| symbol).min()))
                .unwrap_or_else(|| b".".to_vec());
        }
        // Several objects may define a symbol of a COMDAT, so another tells them apart better.
        let is_shared = |place: Place| match place {
            Place::At(number @ 1.., _) => unit.sections[self.section_order[number as usize - 1]].kind.is_link_once,
            _ => false,
        };
        let first = globals().map(|(symbol, place)| (is_shared(place), symbol)).min().map(|(_, symbol)| symbol);
        [&b".default"[..], &name(first).unwrap_or_default()].concat()
    }

    fn push(&mut self, entry: Entry, auxiliary_records: usize) -> u32 {
        self.entries.push(entry);
        self.count += 1 + auxiliary_records as u32;
        self.count - 1 - auxiliary_records as u32
    }

    fn add_files(&mut self, state: &LaidOut) {
        let symbols = &state.unit.symbols;
        for symbol in
            symbols.notable(|_| false).into_iter().filter(|&symbol| symbols.attributes(symbol).kind == SymbolKind::File)
        {
            let (name, class, auxiliary) = (Name::File, IMAGE_SYM_CLASS_FILE, Auxiliary::File(symbol));
            let records = self.file_records(symbols.name(symbol).len());
            self.push(Entry { name, value: 0, section: IMAGE_SYM_DEBUG, kind: 0, class, auxiliary }, records);
        }
    }

    /// How many records hold a file's name of this length. A very long one is cut.
    pub(super) fn file_records(&self, length: usize) -> usize {
        length.div_ceil(self.record_size()).min(u8::MAX.into())
    }

    fn add_section(&mut self, state: &mut LaidOut, id: SectionId) {
        let mut associate = 0;
        if let Some(&key) = state.unit.format_state::<State>().comdat_keys.get(&id) {
            let home = home_of(state, key);
            let unit = &mut state.unit;
            let section = &unit.sections[id.index()];
            let is_associative = section.header.extra == u64::from(IMAGE_COMDAT_SELECT_ASSOCIATIVE);
            match home {
                Some(home) if is_associative => associate = self.section_numbers[home.index()],
                Some(home) if home == id => {}
                _ => {
                    let (key, name) = (unit.symbols.display_name(key), lossy(&section.key.name));
                    let place = if is_associative { "this object" } else { "it" };
                    unit.report(
                        section.location,
                        error!("the COMDAT symbol `{key}' of section `{name}' is not a label in {place}"),
                    );
                }
            }
        }
        let (section, class) = (self.section_numbers[id.index()] as i32, IMAGE_SYM_CLASS_STATIC);
        let entry = Entry {
            name: Name::Section(id),
            value: 0,
            section,
            kind: 0,
            class,
            auxiliary: Auxiliary::Section(associate),
        };
        self.index_of[id] = self.push(entry, 1);
    }

    fn add_symbol(&mut self, state: &LaidOut, symbol: SymbolId, place: Place) {
        let unit = &state.unit;
        let (binding, traits) = (unit.symbols.attributes(symbol).binding, traits_of(state, symbol));
        let (section, value) = match place {
            Place::At(section, value) if binding != Binding::Weak && !unit.is_weak_import(symbol) => (section, value),
            _ => return self.add_weak_external(state, symbol, place),
        };
        let is_gas = unit.format::<Coff>().toolchain == Toolchain::Gnu;
        let is_external = binding != Binding::Local || section == IMAGE_SYM_UNDEFINED;
        let class = match traits.class {
            _ if is_external && (is_gas || section == IMAGE_SYM_UNDEFINED) => IMAGE_SYM_CLASS_EXTERNAL,
            Some(class) => class,
            None if is_external => IMAGE_SYM_CLASS_EXTERNAL,
            None if is_gas && section == 1 => IMAGE_SYM_CLASS_LABEL,
            None => IMAGE_SYM_CLASS_STATIC,
        };
        let entry = Entry {
            name: Name::Symbol(symbol),
            value,
            section,
            kind: traits.kind,
            class,
            auxiliary: Auxiliary::Nothing,
        };
        self.index_of[symbol] = self.push(entry, 0);
    }

    /// A weak symbol is an import with a default: another symbol, or one made up for its own definition or for 0.
    fn add_weak_external(&mut self, state: &LaidOut, symbol: SymbolId, place: Place) {
        let (unit, traits) = (&state.unit, traits_of(state, symbol));
        let is_gas = unit.format::<Coff>().toolchain == Toolchain::Gnu;
        let is_global = |other: &SymbolId| unit.symbols.attributes(*other).binding == Binding::Global;
        let fallback = match place {
            Place::Alias(import) => Some(import),
            Place::At(..) => traits.alias_of.filter(|other| !is_gas && is_global(other)),
        };
        let search = match traits.is_anti_dependency {
            true => IMAGE_WEAK_EXTERN_ANTI_DEPENDENCY,
            false if is_gas => IMAGE_WEAK_EXTERN_SEARCH_NOLIBRARY,
            false => IMAGE_WEAK_EXTERN_SEARCH_ALIAS,
        };
        let (own_kind, default_kind) = if is_gas { (traits.kind, 0) } else { (0, traits.kind) };
        let (name, class, auxiliary) =
            (Name::Symbol(symbol), IMAGE_SYM_CLASS_WEAK_EXTERNAL, Auxiliary::Weak(fallback, search));
        self.index_of[symbol] =
            self.push(Entry { name, value: 0, section: IMAGE_SYM_UNDEFINED, kind: own_kind, class, auxiliary }, 1);
        if let (Place::At(section, value), None) = (place, fallback) {
            let section = if section == IMAGE_SYM_UNDEFINED { IMAGE_SYM_ABSOLUTE } else { section };
            let (name, class) = (Name::DefaultOf(symbol), IMAGE_SYM_CLASS_EXTERNAL);
            self.push(Entry { name, value, section, kind: default_kind, class, auxiliary: Auxiliary::Nothing }, 0);
        }
    }

    fn fill_symbol_indices(&self, section: &mut Rendered) {
        if section.relocations.iter_packed().all(|relocation| relocation.r_type != INDEX_OF_SYMBOL) {
            return;
        }
        for relocation in std::mem::take(&mut section.relocations).iter() {
            match (relocation.r_type, relocation.target) {
                (INDEX_OF_SYMBOL, RelocationTarget::Symbol(symbol)) => {
                    section.bytes[relocation.offset as usize..][..4]
                        .copy_from_slice(&self.index_of[symbol].to_le_bytes());
                }
                _ => section.relocations.push(relocation),
            }
        }
    }
}

fn traits_of(state: &LaidOut, symbol: SymbolId) -> Traits {
    state.unit.format_state::<State>().traits.get(&symbol).copied().unwrap_or_default()
}

/// The section that a label is in, or the label that a symbol was set from.
fn home_of(state: &mut LaidOut, symbol: SymbolId) -> Option<SectionId> {
    let symbols = &state.unit.symbols;
    let position = match symbols.definition(symbol) {
        Definition::Expression(_) => state.evaluate(symbol).add.and_then(|label| state.unit.symbols.position(label)),
        _ => symbols.position(symbol),
    };
    position.map(|position| state.unit.section_of(position))
}
