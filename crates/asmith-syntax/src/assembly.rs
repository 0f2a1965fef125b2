//! One assembly in progress, as every language and the typed calls see it.

use std::ops::{Deref, DerefMut};

use asmith_core::{Emitter, Isa, Location, Report, SectionId, Subsection, SymbolId};

use crate::expression::Expressions;
use crate::local_labels::LocalLabels;
use crate::source::{History, Sources};
use crate::{Diagnostic, Grammar, is_name_byte};

/// An [`Emitter`], whose methods it keeps, and what reading text adds to one.
pub struct Assembly {
    pub(crate) emitter: Emitter,
    pub(crate) grammar: Grammar,
    pub(crate) expressions: Expressions,
    pub(crate) local_labels: LocalLabels,
    pub sources: Sources,
    /// The subsection that was current before this one, to which `.previous` returns.
    pub previous_subsection: Option<Subsection>,
}

impl Assembly {
    pub fn new(emitter: Emitter, grammar: Grammar, sources: Sources) -> Self {
        let (expressions, local_labels) = Default::default();
        Self { emitter, grammar, expressions, local_labels, sources, previous_subsection: None }
    }

    #[inline]
    pub fn grammar(&self) -> &Grammar {
        &self.grammar
    }

    /// The emitter alone, for a caller that takes its reports as they are.
    pub fn into_emitter(self) -> Emitter {
        self.emitter
    }

    /// Makes a subsection current, and the one before it the previous.
    pub fn enter_section(&mut self, section: SectionId, subsection: i32) {
        self.previous_subsection = Some(self.current_subsection());
        self.switch_section(section, subsection);
    }

    /// The private label whose name `text` starts with, and the length of that name.
    #[inline(always)]
    pub fn leading_label(&mut self, text: &[u8; 32]) -> Option<(SymbolId, usize)> {
        self.symbols.leading_private(text, |next| !is_name_byte(next))
    }

    /// Like [`leading_label`](Self::leading_label), for a name with a colon after it.
    #[inline(always)]
    pub fn label_before_colon(&mut self, text: &[u8; 32]) -> Option<(SymbolId, usize)> {
        self.symbols.leading_private(text, |next| next == b':')
    }

    /// Gives the next instruction the line of source that it stands on, as `-g` asks.
    pub fn record_own_line(&mut self) {
        if let Some((path, line)) = self.sources.history.debug_site(self.emitter.location()) {
            self.emitter.own_line(path, line);
        }
    }

    /// Logs what the emitter has reported outside any statement.
    pub fn collect_reports(&mut self) {
        for report in self.emitter.take_reports() {
            self.sources.report(report);
        }
    }

    /// Gives what `lay_out` makes, unless there was an error, and all of the diagnostics.
    pub fn finish<T>(
        self,
        isa: &mut dyn Isa,
        lay_out: impl FnOnce(Emitter, &mut dyn Isa) -> (Option<T>, Vec<Report>),
    ) -> (Option<T>, Vec<Diagnostic>) {
        let (made, diagnostics, _) = self.finish_with_history(isa, lay_out);
        (made, diagnostics)
    }

    /// As [`finish`](Self::finish), and also gives what can locate later reports.
    pub fn finish_with_history<T>(
        mut self,
        isa: &mut dyn Isa,
        lay_out: impl FnOnce(Emitter, &mut dyn Isa) -> (Option<T>, Vec<Report>),
    ) -> (Option<T>, Vec<Diagnostic>, History) {
        self.report_missing_local_labels();
        let Self { emitter, mut sources, .. } = self;
        let last_line = emitter.location();
        // Past a limit, the rest of the source was not read, so layout would only add noise.
        let (object, reports) = if sources.was_cut_short { (None, Vec::new()) } else { lay_out(emitter, isa) };
        for report in reports {
            // A fault in a section that no directive made belongs to the source as a whole.
            let location = if report.location == Location::default() { last_line } else { report.location };
            sources.report(Report { location, ..report });
        }
        (
            object.filter(|_| !sources.log.has_errors()),
            sources.log.finish(&sources.history, &mut sources.archive),
            sources.history,
        )
    }
}

impl Deref for Assembly {
    type Target = Emitter;

    #[inline(always)]
    fn deref(&self) -> &Emitter {
        &self.emitter
    }
}

impl DerefMut for Assembly {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Emitter {
        &mut self.emitter
    }
}
