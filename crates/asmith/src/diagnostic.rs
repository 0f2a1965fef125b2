//! Errors and warnings, with their places in the source.

use std::fmt;
use std::ops::Range;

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
    pub(crate) file: String,
    pub(crate) line: u32,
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

/// One error or warning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub(crate) severity: Severity,
    pub(crate) message: String,
    pub(crate) help: Option<String>,
    pub(crate) site: Option<Site>,
    /// The macro calls, repeats and includes that led to `site`, innermost first.
    pub(crate) callers: Vec<(Site, &'static str)>,
    pub(crate) text: Option<Vec<u8>>,
    pub(crate) span: Option<Range<usize>>,
}

impl Diagnostic {
    pub(crate) fn new(severity: Severity, message: String) -> Self {
        Self { severity, message, help: None, site: None, callers: Vec::new(), text: None, span: None }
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

    /// The text of that line, after macro expansion.
    pub fn text(&self) -> Option<&[u8]> {
        self.text.as_deref()
    }

    /// The bytes of [`text`](Self::text) that are at fault.
    pub fn span(&self) -> Option<Range<usize>> {
        self.span.clone()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = match self.severity {
            Severity::Error => "Error",
            Severity::Warning => "Warning",
            Severity::Print => return f.write_str(&self.message),
        };
        self.site.iter().try_for_each(|site| write!(f, "{site}: "))?;
        write!(f, "{label}: {}", self.message)?;
        self.text.iter().try_for_each(|text| write!(f, "\n  | {}", asmith_core::lossy(text)))?;
        self.help.iter().try_for_each(|help| write!(f, "\n  = {help}"))?;
        self.callers.iter().take(8).try_for_each(|(site, how)| write!(f, "\n{site}:  Info: {how}"))
    }
}

/// Why no object was made: at least one error, and any warnings found with it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub(crate) diagnostics: Vec<Diagnostic>,
}

impl Error {
    /// An error that belongs to no line.
    pub(crate) fn general(message: impl fmt::Display) -> Self {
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
