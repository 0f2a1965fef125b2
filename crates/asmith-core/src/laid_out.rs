//! The phases between the last statement and finished sections: closing, layout, debug information and rendering.

use crate::expr::Evaluator;
use crate::layout::{Layout, Rendered, Renderer};
use crate::symbol::{Definition, flag};
use crate::{Emitter, Isa, Report, SectionId, SymbolId, SymbolKind, Value};

/// An emitter with all of its sections laid out.
pub struct LaidOut {
    pub unit: Emitter,
    pub layout: Layout,
    pub evaluator: Evaluator,
}

impl Emitter {
    /// Reports what the input has left open, and joins the subsections of each section.
    pub fn end_input(&mut self) {
        self.report_open_frames();
        self.shorten_weak_references();
        self.join_views();
        self.close_sections();
    }

    /// Gives everything its address, or fails with the reports. Debug information measures the code, so it is written
    /// once that has its addresses, and then `add_tables` may add the format's own sections.
    pub fn lay_out(
        mut self,
        isa: &dyn Isa,
        add_tables: impl FnOnce(&mut Self, &Layout),
    ) -> Result<LaidOut, Vec<Report>> {
        self.find_block_breaks(isa);
        self.end_input();
        let mut state = LaidOut::new(self, isa);
        let known = state.unit.sections.len();
        if !state.has_failed() {
            state.unit.switch_section(SectionId(0), 0);
            state.unit.emit_debug_information(&state.layout);
            add_tables(&mut state.unit, &state.layout);
            state.lay_out(isa, known);
        }
        if state.has_failed() || !state.check_total_size() { Err(state.unit.reports) } else { Ok(state) }
    }
}

impl LaidOut {
    /// Lays out an emitter whose input has [ended](Emitter::end_input).
    pub fn new(mut unit: Emitter, isa: &dyn Isa) -> Self {
        let mut state = Self { evaluator: std::mem::take(&mut unit.evaluator), unit, layout: Layout::default() };
        state.lay_out(isa, 0);
        state
    }

    /// Writes every frame to `.eh_frame` in ELF's way, for flat code. Gives that section if there is one.
    pub fn add_eh_frame(&mut self, isa: &dyn Isa) -> Option<SectionId> {
        let (known, dialect) = (self.unit.sections.len(), &mut self.unit.dialect);
        (dialect.has_atoms, dialect.frame.compact) = (false, None);
        (dialect.frame.address_size, dialect.frame.has_relative_addresses) = (4, true);
        self.unit.switch_section(SectionId(0), 0);
        self.unit.emit_frame_information(&self.layout);
        self.lay_out(isa, known);
        self.unit.find_section(&self.unit.dialect.format.debug_section_key(crate::DebugSection::EhFrame))
    }

    /// Settles what waited for final addresses.
    pub fn settle(&mut self) {
        self.evaluator.freeze();
        self.settle_aliases();
        self.check_complaints();
    }
    pub fn has_failed(&self) -> bool {
        self.unit.reports.iter().any(|report| report.is_error)
    }

    pub fn lay_out(&mut self, isa: &dyn Isa, first_new_section: usize) {
        self.unit.define_section_symbols(first_new_section);
        self.unit.put_chunk_away();
        let mut reports = Vec::new();
        self.layout.update(&self.unit, isa, &mut self.evaluator, &mut reports);
        self.unit.reports.append(&mut reports);
    }

    /// Says whether the sections fit in the object together. One that is too large alone is left for rendering.
    fn check_total_size(&mut self) -> bool {
        let mut total = 0;
        for (index, section) in self.unit.sections.iter().enumerate() {
            let size = self.layout.size(SectionId(index as u32));
            total += if section.kind.is_zero_fill || size > self.unit.options.section_size { 0 } else { size };
            if let Err(error) = self.unit.check_total_size(total) {
                self.unit.report(section.location, error);
                return false;
            }
        }
        true
    }

    /// The value of `symbol` in terms of labels and undefined symbols. A fault is reported at its definition.
    pub fn evaluate(&mut self, symbol: SymbolId) -> Value {
        self.evaluator.evaluate(&self.unit, &self.layout, Value::symbol(symbol)).unwrap_or_else(|error| {
            self.unit.report(self.location_of(symbol), error);
            Value::constant(0)
        })
    }

    pub fn location_of(&self, symbol: SymbolId) -> crate::Location {
        match self.unit.symbols.definition(symbol) {
            Definition::Expression(index) => self.unit.expressions[index as usize].location,
            _ => self.unit.location,
        }
    }

    /// Gives each alias of a later symbol that symbol's type, before any relocation depends on it.
    pub fn settle_aliases(&mut self) {
        if !self.unit.symbols.any_has(flag::INHERITS) {
            return;
        }
        for symbol in self.unit.symbols.notable(|_| false) {
            if self.unit.symbols.attributes(symbol).flags & flag::INHERITS != 0
                && let Value { add: Some(source), sub: None, offset: 0, .. } = self.evaluate(symbol)
                && self.unit.symbols.attributes(source).kind != SymbolKind::File
            {
                self.unit.inherit_attributes(symbol, source);
            }
        }
    }

    pub fn check_complaints(&mut self) {
        for (distance, range, message, location) in std::mem::take(&mut self.unit.requirements) {
            let number =
                self.evaluator.evaluate(&self.unit, &self.layout, distance).ok().and_then(|value| value.as_constant());
            if number.is_some_and(|number| !range.contains(&number)) {
                self.unit.report(location, crate::Error::new(message));
            }
        }
        for (condition, is_error, location) in std::mem::take(&mut self.unit.complaints) {
            let (is_error, message) = match self.evaluate(condition).as_constant() {
                Some(0) => continue,
                Some(_) if is_error => (true, ".errif expression evaluates to true"),
                Some(_) => (false, ".warnif expression evaluates to true"),
                None => (true, "the condition does not evaluate to a number"),
            };
            self.unit.reports.push(Report { is_error, location, error: crate::Error::new(message) });
        }
    }

    /// Gives the bytes and relocations of each section.
    pub fn render(&mut self, isa: &dyn Isa) -> Vec<Rendered> {
        let explicit = std::mem::take(&mut self.unit.explicit_relocations);
        let count = self.unit.sections.len() as u32;
        let mut renderer = Renderer { unit: &mut self.unit, isa, layout: &self.layout, evaluator: &mut self.evaluator };
        let mut sections: Vec<_> = (0..count).map(|index| renderer.render(SectionId(index))).collect();
        for &relocation in &explicit {
            if let Err(error) = renderer.add_explicit(relocation, &mut sections) {
                renderer.unit.report(relocation.location, error);
            }
        }
        if !explicit.is_empty() {
            sections.iter_mut().for_each(|section| section.relocations.sort());
        }
        sections
    }
}
