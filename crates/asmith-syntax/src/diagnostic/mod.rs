//! Errors and warnings, with their places in the source.

mod excerpt;
pub mod hints;
mod log;
mod render;

use std::fmt;
use std::ops::Range;

pub use self::excerpt::Excerpt;
pub use self::log::{Log, Quote};
use self::render::{Palette, Rendering};

/// How much a diagnostic matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// No object is made.
    Error,
    /// The object is made, but may not be what was meant.
    Warning,
    /// The text of a `.print` directive.
    Print,
}

/// A line of source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    #[doc(hidden)]
    pub file: String,
    #[doc(hidden)]
    pub line: u32,
}

impl Site {
    /// The file's name, as line markers have it.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line's number, from 1.
    pub fn line(&self) -> u32 {
        self.line
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// Something more to know about a diagnostic: a call that led to its line, or a likely cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    site: Option<Site>,
    message: String,
}

impl Note {
    #[doc(hidden)]
    pub fn new(site: Option<Site>, message: impl Into<String>) -> Self {
        Self { site, message: message.into() }
    }

    /// The line that it is about, if that is not the diagnostic's own.
    pub fn site(&self) -> Option<&Site> {
        self.site.as_ref()
    }

    /// What there is to know.
    pub fn message(&self) -> &str {
        &self.message
    }
}

/// One error or warning. Displaying it gives gas's first line, the source with a mark, and the notes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    #[doc(hidden)]
    pub severity: Severity,
    #[doc(hidden)]
    pub message: String,
    #[doc(hidden)]
    pub help: Option<String>,
    #[doc(hidden)]
    pub site: Option<Site>,
    /// The line as it is written.
    #[doc(hidden)]
    pub excerpt: Option<Excerpt>,
    /// The line as it was assembled, where substitution made that differ.
    #[doc(hidden)]
    pub expansion: Option<Excerpt>,
    #[doc(hidden)]
    pub notes: Vec<Note>,
    /// Whether it is shown as NASM would, with `error` and `warning` in lower case.
    #[doc(hidden)]
    pub is_lower_case: bool,
}

impl Diagnostic {
    #[doc(hidden)]
    pub fn new(severity: Severity, message: String) -> Self {
        Self {
            severity,
            message,
            help: None,
            site: None,
            excerpt: None,
            expansion: None,
            notes: Vec::new(),
            is_lower_case: false,
        }
    }

    /// The text that has the mark.
    #[doc(hidden)]
    pub fn marked(&self) -> Option<&Excerpt> {
        self.expansion.as_ref().or(self.excerpt.as_ref())
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What would fit.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The line at fault, unless the fault is in the configuration.
    pub fn site(&self) -> Option<&Site> {
        self.site.as_ref()
    }

    /// The bytes of that line that are at fault, counted from 0. `None` if the fault is in the line as a whole,
    /// or in text that a macro made of it.
    pub fn columns(&self) -> Option<Range<usize>> {
        self.excerpt.as_ref()?.columns()
    }

    /// The text of that line, after macro expansion. Of a long line, only the part around the fault.
    pub fn text(&self) -> Option<&[u8]> {
        self.marked().map(Excerpt::text)
    }

    /// The bytes of [`text`](Self::text) that are at fault.
    pub fn span(&self) -> Option<Range<usize>> {
        self.marked()?.span()
    }

    /// The likely causes, and the macro calls, repeats and includes that led to the line, innermost first.
    /// The middle of a long chain of calls is left out.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Displays the diagnostic with ANSI colours.
    pub fn colored(&self) -> impl fmt::Display + '_ {
        Rendering { diagnostic: self, palette: Palette::colors(self.severity) }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Rendering { diagnostic: self, palette: Palette::PLAIN }.fmt(f)
    }
}

/// Why no object was made: at least one error, and any warnings found with it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    #[doc(hidden)]
    pub diagnostics: Vec<Diagnostic>,
}

impl Error {
    /// An error that belongs to no line.
    #[doc(hidden)]
    pub fn general(message: impl fmt::Display) -> Self {
        Self { diagnostics: vec![Diagnostic::new(Severity::Error, message.to_string())] }
    }

    /// All of the diagnostics, in the order in which they were found.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = "";
        self.diagnostics
            .iter()
            .try_for_each(|diagnostic| write!(f, "{}{diagnostic}", std::mem::replace(&mut separator, "\n")))
    }
}

impl std::error::Error for Error {}
