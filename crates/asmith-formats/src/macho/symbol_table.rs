//! Decides which symbols the object lists, and builds the tables that follow its sections.

use asmith_core::symbol::{Definition, Symbols, flag};
use asmith_core::{Binding, SymbolId, SymbolKind, Value, error};
use object::macho::*;

use super::Placed;
use crate::Views;

/// `r_symbolnum` has 24 bits.
const MOST_SYMBOLS: usize = 1 << 24;

/// An `nlist_64`.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub symbol: SymbolId,
    pub name: u32,
    pub kind: u8,
    pub section: u8,
    pub description: u16,
    pub value: u64,
}

/// All that follows the sections and their relocations.
pub(crate) struct Tables {
    pub(super) data_in_code: Vec<u8>,
    pub(super) hints: Vec<u8>,
    /// Local symbols, then exported ones, then undefined ones.
    pub(super) groups: [Vec<Entry>; 3],
    /// Indexed by symbol: its number in the table.
    pub(super) numbers: Vec<u32>,
    pub(super) strings: Vec<u8>,
}

impl Tables {
    /// Faults are reported to the emitter.
    pub(crate) fn build(mut state: Placed<'_>) -> Self {
        state.check_sections();
        let mut groups: [Vec<Entry>; 3] = Default::default();
        for symbol in state.unit.symbols.ids() {
            if let Some(entry) = state.is_listed(symbol).then(|| state.entry(symbol)).flatten() {
                let is_defined = matches!(entry.kind & N_TYPE, N_SECT | N_ABS);
                groups[if is_defined { usize::from(entry.kind & N_EXT) } else { 2 }].push(entry);
            }
        }
        if groups.iter().map(Vec::len).sum::<usize>() > MOST_SYMBOLS {
            let location = state.unit.location;
            state.unit.report(location, error!("a Mach-O object can have at most {MOST_SYMBOLS} symbols"));
        }
        let symbols = &state.unit.symbols;
        for group in &mut groups[1..] {
            group.sort_by_cached_key(|entry| symbols.name(entry.symbol));
        }
        let mut numbers = vec![0; symbols.len()];
        let mut strings = vec![0];
        let mut add_name = |symbol| {
            let offset = strings.len() as u32;
            match symbols.is_unnamed(symbol) {
                true => strings.extend_from_slice(format!("Ltmp.{offset}").as_bytes()),
                false => symbols.append_name(symbol, &mut strings),
            }
            strings.push(0);
            offset
        };
        for (entry, number) in groups.iter_mut().flatten().zip(0..) {
            numbers[entry.symbol.index()] = number;
            entry.name = add_name(entry.symbol);
            if entry.kind & N_TYPE == N_INDR {
                entry.value = add_name(SymbolId::from_index(entry.value as usize)).into();
            }
        }
        strings.resize(strings.len().next_multiple_of(8), 0);
        Self { data_in_code: state.data_in_code(), hints: state.hint_table(), groups, numbers, strings }
    }
}

/// False for a private label, and for what a name stood for before it was assigned again.
#[inline]
pub(super) fn is_always_listed(symbols: &Symbols, symbol: SymbolId) -> bool {
    !symbols.is_private(symbol) && symbols.attributes(symbol).flags & flag::OMITTED == 0
}

impl Placed<'_> {
    #[inline]
    fn is_listed(&self, symbol: SymbolId) -> bool {
        let symbols = &self.unit.symbols;
        let is_kept = || !symbols.is_unnamed(symbol) && symbols.position(symbol).is_some();
        is_always_listed(symbols, symbol) && symbols.attributes(symbol).kind != SymbolKind::File
            || self.unit.symbols.exposed.contains(symbol)
            || self.unit.options.keep_private_labels && is_kept()
    }

    /// `None` if the symbol stands for something that no entry can describe.
    fn entry(&mut self, symbol: SymbolId) -> Option<Entry> {
        let attributes = self.unit.symbols.attributes(symbol);
        let is_external = attributes.binding != Binding::Local;
        let is_hidden = is_external && attributes.visibility == asmith_core::Visibility::Hidden;
        let scope = if is_external { N_EXT } else { 0 } | if is_hidden { N_PEXT } else { 0 };
        let description = self.unit.macho().final_description(symbol);
        let mut entry = Entry { symbol, name: 0, kind: scope, section: NO_SECT, description, value: 0 };
        let weakness = |bit: u16| if attributes.binding == Binding::Weak { bit } else { 0 };
        match self.unit.symbols.definition(symbol) {
            Definition::Register(_) => return None,
            Definition::Undefined => {
                entry.kind |= N_EXT;
                entry.description |= weakness(N_WEAK_REF);
            }
            Definition::Common(alignment) => {
                entry.value = attributes.size.map_or(0, |size| self.evaluate(size).offset as u64);
                entry.description = description & !0xf00 | (alignment.trailing_zeros().min(15) as u16) << 8;
            }
            Definition::Label(_) | Definition::Constant(_) | Definition::Expression(_) => {
                entry.description = description & !REFERENCE_FLAG_UNDEFINED_LAZY | weakness(N_WEAK_DEF);
                self.locate(&mut entry)?;
            }
        }
        Some(entry)
    }

    /// Fills in where a defined symbol is.
    fn locate(&mut self, entry: &mut Entry) -> Option<()> {
        let symbol = entry.symbol;
        let value = match self.unit.symbols.position(symbol) {
            Some(_) => Value::symbol(symbol),
            None => self.evaluate(symbol),
        };
        match (value.add.map(|add| (add, self.unit.symbols.position(add))), value.sub, value.offset) {
            (None, None, number) => (entry.kind, entry.value) = (entry.kind | N_ABS, number as u64),
            (Some((_, Some(position))), None, offset) => {
                entry.kind |= N_SECT;
                entry.section = (self.unit.section_of(position).index() + 1) as u8;
                entry.value = self.address_in_object(position).wrapping_add(offset as u64);
                // A name for the inside of an atom must not cut it in two.
                entry.description |= if offset != 0 { N_ALT_ENTRY } else { 0 };
            }
            (Some((other, None)), None, 0) if !self.unit.symbols.is_private(other) => {
                (entry.kind, entry.value) = (entry.kind | N_INDR, other.index() as u64);
            }
            _ => {
                let name = self.unit.symbols.display_name(symbol);
                let error = error!("the value of `{name}' is neither a number, a place in this object nor a symbol");
                let location = self.location_of(symbol);
                self.unit.report(location, error);
                return None;
            }
        }
        Some(())
    }
}
