//! Faults of a statement, and how they point into its template.

use std::ops::Range;

use asmith_core::lossy;
use asmith_syntax::diagnostic::Excerpt;

use super::Statement;
use crate::{Diagnostic, Error, Note, Severity, Site};

/// What is wrong with a statement. Its span is in the template.
pub(super) use asmith_core::Error as Fault;

/// The line of `text` that `span` starts in, and the part of `span` in that line.
fn line_around(text: &[u8], span: Range<usize>) -> (&[u8], Range<usize>) {
    let at = span.start.min(text.len());
    let start = memchr::memrchr(b'\n', &text[..at]).map_or(0, |newline| newline + 1);
    let end = memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |length| at + length);
    (&text[start..end], at - start..span.end.clamp(at, end) - start)
}

/// Shows the line of `template` that has `span`, or its first line of text without one.
fn show(diagnostic: &mut Diagnostic, template: &[u8], span: Option<Range<usize>>) {
    let indent = template.len() - template.trim_ascii_start().len();
    let (line, mark) = line_around(template, span.clone().unwrap_or(indent..indent));
    let mark = span.map_or(mark.start..line.len(), |_| mark);
    diagnostic.excerpt = Some(Excerpt::new(line, Some(mark)));
}

impl Statement {
    /// The error for a fault that is found before any text is assembled.
    #[cold]
    pub(super) fn refusal(&self, fault: &Fault) -> Error {
        Error { diagnostics: vec![self.diagnostic(fault)] }
    }

    #[cold]
    pub(super) fn diagnostic(&self, fault: &Fault) -> Diagnostic {
        let mut diagnostic = Diagnostic::new(Severity::Error, fault.message().to_owned());
        diagnostic.help = fault.help().map(str::to_owned);
        diagnostic.site = Some(Site { file: self.file.clone(), line: self.line });
        show(&mut diagnostic, self.template.as_bytes(), fault.span());
        diagnostic
    }
}

/// A part of a template, and where what it became is in the text.
#[derive(Clone, Debug)]
pub(super) struct Substitution {
    pub text: Range<usize>,
    pub template: Range<usize>,
    pub is_verbatim: bool,
}

/// A template with its operands put in.
#[derive(Debug, Default)]
pub(crate) struct Instance {
    pub(super) template: String,
    pub(crate) text: Vec<u8>,
    pub(super) parts: Vec<Substitution>,
}

impl Instance {
    fn in_template(&self, span: Range<usize>) -> Range<usize> {
        let bounds = |at: usize| match self.parts.iter().find(|part| part.text.contains(&at)) {
            Some(part) if part.is_verbatim => {
                let at = part.template.start + at - part.text.start;
                at..at + 1
            }
            Some(part) => part.template.clone(),
            None => self.template.len()..self.template.len(),
        };
        let start = bounds(span.start).start;
        start..if span.is_empty() { start } else { bounds(span.end - 1).end }
    }
}

impl asmith_syntax::source::Template for Instance {
    fn text(&self) -> &[u8] {
        &self.text
    }

    #[cold]
    fn point(&self, line_index: usize, diagnostic: &mut Diagnostic) {
        let mut lines = self.text.split(|&byte| byte == b'\n');
        let start: usize = lines.by_ref().take(line_index).map(|line| line.len() + 1).sum();
        let Some(line) = lines.next() else { return };
        let whole = line.len() - line.trim_ascii_start().len()..line.len();
        let marked = diagnostic.excerpt.take().unwrap_or_else(|| Excerpt::marking_quoted(line, &diagnostic.message));
        let span = marked.columns().unwrap_or(whole);
        show(diagnostic, self.template.as_bytes(), Some(self.in_template(start + span.start..start + span.end)));
        let is_substituted =
            |part: &Substitution| !part.is_verbatim && (start..start + line.len()).contains(&part.text.start);
        if diagnostic.expansion.is_none() && self.parts.iter().any(is_substituted) {
            let note = format!("with its operands, the line is `{}'", lossy(line.trim_ascii()));
            diagnostic.notes.insert(0, Note::new(None, note));
        }
    }
}
