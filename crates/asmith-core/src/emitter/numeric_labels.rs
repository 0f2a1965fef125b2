//! Labels such as `1:`, which may be placed many times.

use super::Emitter;
use crate::symbol::Definition;
use crate::{Location, Result, SymbolId, error};

/// The latest definition of a label such as `1:`, and the next if something waits for it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct NumericLabel {
    previous: Option<SymbolId>,
    next: Option<(SymbolId, Location)>,
}

impl Emitter {
    /// Places a label such as `1:`.
    pub fn define_numeric_label(&mut self, number: u64) {
        self.memo.is_plain = false;
        let definition = self.definition_here();
        let label = self.numeric_labels.entry(number).or_default();
        let symbol = label.next.take().map_or_else(|| self.symbols.unnamed(definition), |(symbol, _)| symbol);
        label.previous = Some(symbol);
        self.symbols.define(symbol, definition);
    }

    /// The label that `1f` stands for.
    pub fn next_numeric_label(&mut self, number: u64) -> SymbolId {
        self.memo.is_plain = false;
        let label = self.numeric_labels.entry(number).or_default();
        label.next.get_or_insert_with(|| (self.symbols.unnamed(Definition::Undefined), self.location)).0
    }

    /// The label that `1b` stands for.
    pub fn previous_numeric_label(&mut self, number: u64) -> Result<SymbolId> {
        self.memo.is_plain = false;
        let label = self.numeric_labels.get(&number).and_then(|label| label.previous);
        label.ok_or_else(|| error!("backward reference to unknown label \"{number}:\""))
    }

    /// The label that `1$` stands for, before or after this point.
    pub fn dollar_label(&mut self, number: u64) -> SymbolId {
        self.memo.is_plain = false;
        let new = || (self.symbols.unnamed(Definition::Undefined), self.location);
        self.dollar_labels.entry(number).or_insert_with(new).0
    }

    /// Places a label such as `1$:`.
    pub fn define_dollar_label(&mut self, number: u64) -> Result<()> {
        let label = self.dollar_label(number);
        if !self.symbols.is_undefined(label) {
            return Err(error!("label \"{number}$\" redefined"));
        }
        self.define_label(label)
    }

    /// Ends the scope of the dollar labels placed so far, unless `label` is private.
    #[inline]
    pub fn end_dollar_labels(&mut self, label: SymbolId) {
        if !self.dollar_labels.is_empty() && !self.symbols.is_private(label) {
            let waiting = self.dollar_labels.drain().filter(|(_, (label, _))| self.symbols.is_undefined(*label));
            self.dollar_labels = waiting.collect();
        }
    }

    pub(crate) fn report_missing_numeric_labels(&mut self) {
        let mut missing: Vec<_> =
            self.numeric_labels.iter().filter_map(|(&number, label)| Some((label.next?, number, "f", ""))).collect();
        let is_missing = |(_, (label, _)): &(&u64, &(SymbolId, Location))| self.symbols.is_undefined(*label);
        missing.extend(self.dollar_labels.iter().filter(is_missing).map(|(&number, &label)| (label, number, "$", "$")));
        missing.sort_unstable();
        for ((symbol, location), number, used, placed) in missing {
            let error = error!("local label `{number}{used}' is not defined");
            self.report(location, error.with_help(format!("no `{number}{placed}:' follows")));
            self.symbols.define(symbol, Definition::Label(self.position()));
        }
    }
}
