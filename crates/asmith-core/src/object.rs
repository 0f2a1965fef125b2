//! The phases between the last statement and a finished object.

use std::io;

use ::object::elf;

use crate::emitter::MappingSymbol;
use crate::expr::Evaluator;
use crate::layout::{Layout, Rendered, Renderer};
use crate::symbol::{Definition, flag};
use crate::{Emitter, Isa, Report, SectionId, SymbolId, Value, macho};

/// An object whose bytes, relocations and symbols are all known.
pub struct Object {
    pub(crate) unit: Emitter,
    /// Indexed by section.
    pub(crate) sections: Vec<Rendered>,
    tables: Tables,
}

/// What the format's writer needs beside the sections.
enum Tables {
    Elf(crate::elf::SymbolTable),
    MachO(macho::Tables, macho::Processor),
}

impl Object {
    /// Writes the object file.
    pub fn write(&self, out: &mut dyn io::Write) -> io::Result<()> {
        match &self.tables {
            Tables::Elf(symbols) => crate::elf::write(self, symbols, out),
            Tables::MachO(tables, processor) => macho::write(self, tables, processor, out),
        }
    }
}

/// An emitter with all of its sections laid out.
pub(crate) struct LaidOut {
    pub unit: Emitter,
    pub layout: Layout,
    pub evaluator: Evaluator,
}

impl Emitter {
    /// Lays out and resolves everything. Call [`Isa::finish`] first.
    /// Returns the errors and warnings found, and the object if none is an error.
    pub fn finish(mut self, isa: &dyn Isa) -> (Option<Object>, Vec<Report>) {
        self.report_missing_numeric_labels();
        self.report_open_frames();
        self.apply_versions();
        self.shorten_weak_references();
        self.join_views();
        self.find_block_breaks(isa);
        self.close_sections();

        let mut state =
            LaidOut { evaluator: std::mem::take(&mut self.evaluator), unit: self, layout: Layout::default() };
        state.lay_out(isa, 0);
        // Debug information measures the code, so it is written once that has its addresses.
        let known = state.unit.sections.len();
        if !state.has_failed() {
            state.unit.switch_section(SectionId(0), 0);
            state.unit.emit_debug_information(&state.layout);
            state.unit.emit_final_sections();
            state.lay_out(isa, known);
        }
        if state.has_failed() || !state.check_total_size() {
            return (None, state.unit.reports);
        }
        if state.unit.dialect.macho.is_some() {
            state.place_sections();
        }
        state.evaluator.freeze();
        state.settle_aliases();
        state.check_complaints();

        let mapping = state.unit.mapping_symbols(&state.layout);
        let sections = state.render(isa);
        state.unit.apply_version_visibilities();
        state.into_object(sections, &mapping)
    }
}

impl LaidOut {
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
            total += if section.is_zero_fill || size > self.unit.options.section_size { 0 } else { size };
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
                && self.unit.symbols.attributes(source).kind != elf::STT_FILE
            {
                self.unit.inherit_attributes(symbol, source);
            }
        }
    }

    pub fn check_complaints(&mut self) {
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

    fn render(&mut self, isa: &dyn Isa) -> Vec<Rendered> {
        let explicit = std::mem::take(&mut self.unit.explicit_relocations);
        let count = self.unit.sections.len() as u32;
        let mut renderer = Renderer { unit: &mut self.unit, isa, layout: &self.layout, evaluator: &mut self.evaluator };
        let mut sections: Vec<_> = (0..count).map(|index| renderer.render(SectionId(index))).collect();
        for relocation in explicit {
            if let Err(error) = renderer.add_explicit(relocation, &mut sections) {
                renderer.unit.report(relocation.location, error);
            }
        }
        sections.iter_mut().for_each(|section| section.relocations.sort());
        sections
    }

    fn into_object(mut self, sections: Vec<Rendered>, mapping: &[MappingSymbol]) -> (Option<Object>, Vec<Report>) {
        let tables = match self.unit.dialect.macho {
            None => Tables::Elf(crate::elf::SymbolTable::build(&mut self, &sections, mapping)),
            Some(processor) => Tables::MachO(macho::Tables::build(&mut self), processor),
        };
        let has_failed = self.has_failed();
        let reports = self.unit.take_reports();
        ((!has_failed).then_some(Object { unit: self.unit, sections, tables }), reports)
    }
}
