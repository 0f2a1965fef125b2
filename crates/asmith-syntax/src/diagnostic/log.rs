//! Collects an assembly's diagnostics, and completes them at its end.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use asmith_core::{Error, Location, Report};

use super::{Diagnostic, Excerpt, Note, Severity, hints};
use crate::source::{Archive, History};

/// The text that a statement was read from.
pub struct Quote {
    pub excerpt: Excerpt,
    /// Whether it is the line as it is written, and not what expansion or the removal of comments made of it.
    pub is_verbatim: bool,
}

/// Reports that agree in all of this are one fault.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Fault {
    outermost: Location,
    written: Option<Location>,
    /// Left out in an expansion, where the length of an argument moves it.
    column: Option<usize>,
    is_error: bool,
    message: String,
}

struct Record {
    diagnostic: Diagnostic,
    location: Location,
    repeats: usize,
}

pub struct Log {
    records: Vec<Record>,
    /// Indexes `records`.
    faults: BTreeMap<Fault, usize>,
    /// The most reports that are taken from includes and expansions. Those from a main file are bounded by its size.
    limit: usize,
    nested_errors: usize,
    nested_warnings: usize,
    has_errors: bool,
}

impl Log {
    pub fn new(limit: usize) -> Self {
        let (records, faults) = Default::default();
        Self { records, faults, limit, nested_errors: 0, nested_warnings: 0, has_errors: false }
    }

    pub fn has_errors(&self) -> bool {
        self.has_errors
    }

    /// Whether there have been so many errors that reading should stop.
    pub fn is_full(&self) -> bool {
        self.nested_errors > self.limit
    }

    /// Adds a diagnostic that is complete as it is.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        self.has_errors |= diagnostic.severity == Severity::Error;
        self.records.push(Record { diagnostic, location: Location::default(), repeats: 0 });
    }

    /// Adds a report, unless it repeats an earlier one or is past the limit. Returns what was added.
    pub fn report(&mut self, history: &History, mut report: Report, quote: Option<Quote>) -> Option<&mut Diagnostic> {
        let Report { location, is_error, .. } = report;
        self.has_errors |= is_error;
        if History::is_nested(location) {
            let count = if is_error { &mut self.nested_errors } else { &mut self.nested_warnings };
            *count += 1;
            match count.saturating_sub(self.limit) {
                0 => {}
                1 => report.error = too_many(self.limit, is_error),
                _ => return None,
            }
        }
        let outermost = history.outermost_expansion(location);
        let columns = quote.as_ref().filter(|_| outermost == location).and_then(|quote| quote.excerpt.columns());
        let fault = Fault {
            outermost,
            written: history.written(location).map(|written| written.location),
            column: columns.map(|columns| columns.start),
            is_error,
            message: report.error.message().to_owned(),
        };
        match self.faults.entry(fault) {
            Entry::Occupied(earlier) => {
                self.records[*earlier.get()].repeats += 1;
                None
            }
            Entry::Vacant(place) => {
                place.insert(self.records.len());
                let mut diagnostic = Diagnostic::locate(history, &report);
                if let Some(Quote { excerpt, is_verbatim }) = quote {
                    *if is_verbatim { &mut diagnostic.excerpt } else { &mut diagnostic.expansion } = Some(excerpt);
                }
                self.records.push(Record { diagnostic, location, repeats: 0 });
                self.records.last_mut().map(|record| &mut record.diagnostic)
            }
        }
    }

    /// Gives each diagnostic its line as it is written, and the first errors their likely causes.
    pub fn finish(mut self, history: &History, archive: &mut Archive) -> Vec<Diagnostic> {
        let mut has_checked_preprocessing = false;
        for Record { diagnostic, location, repeats } in &mut self.records {
            let written = history.written(*location).filter(|_| !history.point_into_template(*location, diagnostic));
            if diagnostic.excerpt.is_none()
                && let Some(line) = written.and_then(|written| archive.line(written))
            {
                quote(diagnostic, line);
            }
            if *repeats > 0 {
                diagnostic.notes.insert(0, Note::new(None, format!("this happens {} times", *repeats + 1)));
            }
            if let Some(written) = written.filter(|_| diagnostic.severity == Severity::Error)
                && !std::mem::replace(&mut has_checked_preprocessing, true)
                && !diagnostic.help.as_ref().is_some_and(|help| help.contains("C preprocessor"))
            {
                let hint = archive.text(written).and_then(|text| hints::missing_preprocessor(written.file, text));
                diagnostic.notes.splice(..0, hint);
            }
        }
        self.into_diagnostics()
    }

    /// How many diagnostics there are so far.
    pub fn mark(&self) -> usize {
        self.records.len()
    }

    /// Copies of the diagnostics after `mark`, if one of them is an error.
    pub fn errors_since(&self, mark: usize, history: &History) -> Option<Vec<Diagnostic>> {
        let records = &self.records[mark..];
        let complete = |record: &Record| {
            let mut diagnostic = record.diagnostic.clone();
            history.point_into_template(record.location, &mut diagnostic);
            diagnostic
        };
        let has_errors = records.iter().any(|record| record.diagnostic.severity == Severity::Error);
        has_errors.then(|| records.iter().map(complete).collect())
    }

    /// The diagnostics as they stand.
    pub fn into_diagnostics(self) -> Vec<Diagnostic> {
        self.records.into_iter().map(|record| record.diagnostic).collect()
    }
}

fn too_many(limit: usize, is_error: bool) -> Error {
    let (kind, outcome) = if is_error { ("errors", "giving up") } else { ("warnings", "showing no more") };
    Error::new(format!("macros, repeats and includes gave more than {limit} {kind}; {outcome}"))
        .with_help("--max-messages raises the limit")
}

impl Diagnostic {
    /// A report with its file, line and chain of calls, but no text.
    pub fn locate(history: &History, report: &Report) -> Self {
        let severity = if report.is_error { Severity::Error } else { Severity::Warning };
        Self {
            help: report.error.help().map(str::to_owned),
            site: history.site(report.location),
            notes: history.chain(report.location),
            ..Self::new(severity, report.error.message().to_owned())
        }
    }
}

/// Shows `line`, and beside it what was assembled only if that says more.
fn quote(diagnostic: &mut Diagnostic, line: &[u8]) {
    let Some(expansion) = &diagnostic.expansion else {
        diagnostic.excerpt = Some(Excerpt::marking_quoted(line, &diagnostic.message));
        return;
    };
    let moved = expansion.moved_to(line);
    diagnostic.expansion.take_if(|_| moved.is_some());
    diagnostic.excerpt = moved.or_else(|| Some(Excerpt::new(line, None)));
}
