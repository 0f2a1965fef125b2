//! Gives errors their files, lines and text.

use std::ops::Range;

use asmith_core::{Error, Location, Report, Result};
use asmith_syntax::diagnostic::{Excerpt, Quote, hints};
use asmith_syntax::source::byte_order_mark;
use asmith_syntax::{Cursor, Diagnostic, Note};

use crate::frame::FrameKind;
use crate::parser::{Parser, Transfer};

/// The line that was last reported on. Finding its ends only once keeps many errors on a long line linear.
#[derive(Default)]
pub(super) struct ReportedLine {
    location: Location,
    /// Where it is in the text that was being read.
    range: Range<usize>,
}

impl ReportedLine {
    fn around(&mut self, statement: &Range<usize>, text: &[u8], location: Location) -> Range<usize> {
        let Range { start, end } = self.range;
        if self.location != location || statement.start < start || statement.end > end || text.get(end) != Some(&b'\n')
        {
            let start = memchr::memrchr(b'\n', &text[..statement.start]).map(|at| at + 1);
            let start = start.unwrap_or_else(|| byte_order_mark(&text[..statement.start]));
            let end = memchr::memchr(b'\n', &text[statement.end..]).map_or(text.len(), |length| statement.end + length);
            *self = Self { location, range: start..end };
        }
        self.range.clone()
    }
}

impl Parser {
    /// Records the outcome of the statement at `range` of `text`, and the warnings that it gave.
    /// `text` is the lines being read, or only the statement if that was pieced together.
    #[cold]
    pub(super) fn report_statement(&mut self, result: Result<()>, text: &[u8], range: Range<usize>) {
        let location = self.out.location();
        if let Err(error) = result {
            self.out.report(location, error);
        }
        let is_pieced = range.len() == text.len();
        let is_expanded = self.frames.last().is_some_and(|frame| matches!(frame.kind, FrameKind::Expansion { .. }));
        let line = if is_pieced { range.clone() } else { self.reported_line.around(&range, text, location) };
        let statement =
            Statement { line: &text[line.clone()], range: range.start - line.start..range.end - line.start };
        let reports = self.out.take_reports();
        let has_errors = reports.iter().any(|report| report.is_error);
        let mut lookalike = has_errors.then(|| hints::lookalike(statement.text())).flatten();
        let whole = statement.trimmed();
        let mark = if self.out.grammar().comment == Some(b'#') { "#" } else { "//" };
        for mut report in reports {
            if report.location != location {
                self.out.sources.log.report(&self.out.sources.history, report, None);
                continue;
            }
            let mut span = report.error.span().unwrap_or(whole.clone());
            if let Some((character, help)) = lookalike.take_if(|_| report.is_error) {
                (span, report.error) = (character, report.error.with_help(help));
            }
            let may_be_comment = report.is_error && report.error.help().is_none() && statement.may_be_comment(&span);
            let quote = Quote { excerpt: statement.excerpt(span), is_verbatim: !is_pieced && !is_expanded };
            if let Some(diagnostic) =
                self.out.sources.log.report(&self.out.sources.history, report, Some(quote)).filter(|_| may_be_comment)
            {
                let hint = format!("`;' separates statements; a comment starts with `{mark}'");
                diagnostic.notes.insert(0, Note::new(None, hint));
            }
        }
        if self.out.sources.log.is_full() || has_errors && self.out.has_refused_filler() {
            self.transfer = Some(Transfer::Stop);
        }
    }

    /// Gives up on a file whose first line is at `location`, if its `text` is something other than source.
    #[inline]
    pub(super) fn check_is_source(&mut self, text: &[u8], location: Location) {
        if let Some(error) = hints::not_source(text) {
            self.out
                .sources
                .log
                .push(Diagnostic::locate(&self.out.sources.history, &Report { is_error: true, location, error }));
            self.transfer = Some(Transfer::Stop);
        }
    }

    /// Gives up on a `.S` file at a `comment` such as `#ifdef X`. To go on would assemble both arms.
    pub(super) fn refuse_preprocessor_conditional(&mut self, comment: &[u8]) {
        if let Some(error) = hints::unprocessed_conditional(comment)
            && self
                .out
                .sources
                .history
                .written(self.out.location())
                .is_some_and(|line| hints::is_for_preprocessor(line.file))
        {
            self.stop(error);
        }
    }

    /// Records an error and reads no more.
    #[cold]
    pub(super) fn stop(&mut self, error: Error) {
        if !matches!(self.transfer, Some(Transfer::Stop)) {
            self.out.sources.log.report(
                &self.out.sources.history,
                Report { is_error: true, location: self.out.location(), error },
                None,
            );
            self.transfer = Some(Transfer::Stop);
        }
    }

    /// Ends the input after the current statement, which fails with the error returned.
    #[cold]
    pub(super) fn fatal(&mut self, error: Error) -> Error {
        self.transfer = Some(Transfer::Stop);
        error
    }

    /// The diagnostics of the statements read so far, without layout or hints.
    pub fn abandon(self) -> Vec<Diagnostic> {
        self.out.sources.log.into_diagnostics()
    }
}

/// A statement in its line.
struct Statement<'a> {
    line: &'a [u8],
    range: Range<usize>,
}

impl Statement<'_> {
    fn text(&self) -> &[u8] {
        &self.line[self.range.clone()]
    }

    /// The span of the whole statement.
    fn trimmed(&self) -> Range<usize> {
        let mut cursor = Cursor::new(self.text());
        cursor.take_rest();
        cursor.span_from(0)
    }

    fn excerpt(&self, span: Range<usize>) -> Excerpt {
        let column = |at: usize| self.range.start + at.min(self.range.len());
        Excerpt::new(self.line, Some(column(span.start)..column(span.end)))
    }

    /// Whether the fault at `span` is the first word after a `;` that other assemblers would take for a comment.
    fn may_be_comment(&self, span: &Range<usize>) -> bool {
        let is_set_apart = matches!(self.line[..self.range.start], [b';'] | [.., b' ' | b'\t' | b';', b';']);
        is_set_apart && span.start == self.trimmed().start
    }
}
