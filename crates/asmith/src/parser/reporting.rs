//! Gives errors their files, lines and text.

use std::ops::Range;

use asmith_core::{Error, Report, Result};

use super::{Parser, Transfer};
use crate::source::History;
use crate::{Diagnostic, Severity};

/// No more callers than this are kept, so that many errors deep in a recursion cost little.
const LONGEST_CHAIN: usize = 32;

pub(super) fn locate(history: &History, report: Report) -> Diagnostic {
    let severity = if report.is_error { Severity::Error } else { Severity::Warning };
    Diagnostic {
        help: report.error.help().map(str::to_owned),
        site: history.site(report.location),
        callers: history.chain(report.location).take(LONGEST_CHAIN).collect(),
        ..Diagnostic::new(severity, report.error.message().to_owned())
    }
}

impl Parser {
    /// Records the outcome of the statement at `range` of `text`, and the warnings that it gave.
    #[cold]
    pub(super) fn report_statement(&mut self, result: Result<()>, text: &[u8], range: Range<usize>) {
        let location = self.out.location();
        if let Err(error) = result {
            self.out.report(location, error);
        }
        let line_start = memchr::memrchr(b'\n', &text[..range.start]).map_or(0, |at| at + 1);
        let line_end = memchr::memchr(b'\n', &text[range.end..]).map_or(text.len(), |length| range.end + length);
        for report in self.out.take_reports() {
            let is_here = report.location == location;
            let span = report
                .error
                .span()
                .map(|span| span.start + range.start - line_start..span.end + range.start - line_start);
            let mut diagnostic = locate(&self.history, report);
            if is_here {
                (diagnostic.text, diagnostic.span) = (Some(text[line_start..line_end].to_vec()), span);
            }
            self.diagnostics.push(diagnostic);
        }
    }

    /// Records what the emitter has reported outside any statement.
    pub(super) fn collect_reports(&mut self) {
        let reports = self.out.take_reports();
        self.diagnostics.extend(reports.into_iter().map(|report| locate(&self.history, report)));
    }

    /// Records an error and reads no more.
    #[cold]
    pub(super) fn stop(&mut self, error: Error) {
        if !matches!(self.transfer, Some(Transfer::Stop)) {
            self.out.report(self.out.location(), error);
            self.transfer = Some(Transfer::Stop);
        }
    }

    /// Ends the input after the current statement, which fails with the error returned.
    #[cold]
    pub(super) fn fatal(&mut self, error: Error) -> Error {
        self.transfer = Some(Transfer::Stop);
        error
    }
}
