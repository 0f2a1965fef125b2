//! Labels such as `1:`, which may be placed many times.

use asmith_core::symbol::Definition;
use asmith_core::{Location, Result, SymbolId, error};
use hashbrown::HashMap;

use crate::Assembly;

/// The latest definition of a label such as `1:`, and the next if something waits for it.
#[derive(Clone, Copy, Debug, Default)]
struct NumericLabel {
    previous: Option<SymbolId>,
    next: Option<(SymbolId, Location)>,
}

/// The labels of one assembly that have numbers for names.
#[derive(Default)]
pub(crate) struct LocalLabels {
    numeric: HashMap<u64, NumericLabel>,
    /// The labels such as `1$` that are in scope, and where each was first named.
    dollar: HashMap<u64, (SymbolId, Location)>,
}

impl Assembly {
    /// Places a label such as `1:`.
    pub fn define_numeric_label(&mut self, number: u64) {
        let definition = self.definition_here();
        let label = self.local_labels.numeric.entry(number).or_default();
        let symbol = label.next.take().map_or_else(|| self.emitter.symbols.unnamed(definition), |(symbol, _)| symbol);
        label.previous = Some(symbol);
        self.emitter.symbols.define(symbol, definition);
    }

    /// The label that `1f` stands for.
    pub fn next_numeric_label(&mut self, number: u64) -> SymbolId {
        self.note_dependence();
        let label = self.local_labels.numeric.entry(number).or_default();
        label.next.get_or_insert_with(|| (self.emitter.symbols.unnamed(Definition::Undefined), self.emitter.location)).0
    }

    /// The label that `1b` stands for.
    pub fn previous_numeric_label(&mut self, number: u64) -> Result<SymbolId> {
        self.note_dependence();
        let label = self.local_labels.numeric.get(&number).and_then(|label| label.previous);
        label.ok_or_else(|| error!("backward reference to unknown label \"{number}:\""))
    }

    /// The label that `1$` stands for, before or after this point.
    pub fn dollar_label(&mut self, number: u64) -> SymbolId {
        self.note_dependence();
        let new = || (self.emitter.symbols.unnamed(Definition::Undefined), self.emitter.location);
        self.local_labels.dollar.entry(number).or_insert_with(new).0
    }

    /// Places a label such as `1$:`.
    pub fn define_dollar_label(&mut self, number: u64) -> Result<()> {
        let label = self.dollar_label(number);
        if !self.emitter.symbols.is_undefined(label) {
            return Err(error!("label \"{number}$\" redefined"));
        }
        self.define_label(label)
    }

    /// Ends the scope of the dollar labels placed so far, unless `label` is private.
    #[inline]
    pub fn end_dollar_labels(&mut self, label: SymbolId) {
        if !self.local_labels.dollar.is_empty() && !self.emitter.symbols.is_private(label) {
            let waiting =
                self.local_labels.dollar.drain().filter(|(_, (label, _))| self.emitter.symbols.is_undefined(*label));
            self.local_labels.dollar = waiting.collect();
        }
    }

    pub(crate) fn report_missing_local_labels(&mut self) {
        let mut missing: Vec<_> = self
            .local_labels
            .numeric
            .iter()
            .filter_map(|(&number, label)| Some((label.next?, number, "f", "")))
            .collect();
        let is_missing = |(_, (label, _)): &(&u64, &(SymbolId, Location))| self.emitter.symbols.is_undefined(*label);
        missing.extend(
            self.local_labels.dollar.iter().filter(is_missing).map(|(&number, &label)| (label, number, "$", "$")),
        );
        missing.sort_unstable();
        for ((symbol, location), number, used, placed) in missing {
            let error = error!("local label `{number}{used}' is not defined");
            self.sources.report(asmith_core::Report {
                is_error: true,
                location,
                error: error.with_help(format!("no `{number}{placed}:' follows")),
            });
            self.emitter.symbols.define(symbol, Definition::Label(self.emitter.position()));
        }
    }
}
