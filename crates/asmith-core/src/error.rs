//! Errors and warnings, before the front end gives them a file and a line.

use std::fmt;
use std::ops::Range;

/// The result of anything that input can make fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What is wrong with a statement. Boxed, so that a `Result` stays small on the path that succeeds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    message: String,
    span: Option<Range<usize>>,
    help: Option<String>,
}

impl Error {
    /// An error about a statement as a whole.
    #[cold]
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), span: None, help: None }))
    }

    /// Marks the part at fault, in [`Cursor`](crate::Cursor) positions, unless a part is marked already.
    #[cold]
    #[must_use]
    pub fn at(mut self, span: Range<usize>) -> Self {
        self.0.span.get_or_insert(span);
        self
    }

    /// Adds what would fit, which is shown beside the mark.
    #[cold]
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// The first line of the report.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The part of the statement at fault.
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.span.clone()
    }

    /// What would fit.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())?;
        self.help().map_or(Ok(()), |help| write!(f, " ({help})"))
    }
}

impl std::error::Error for Error {}

/// Builds an [`Error`] from a format string, out of line so that the caller's hot path formats nothing.
#[macro_export]
macro_rules! error {
    ($($arguments:tt)*) => { $crate::formatted_error(format_args!($($arguments)*)) };
}

#[doc(hidden)]
#[cold]
#[inline(never)]
pub fn formatted_error(arguments: fmt::Arguments<'_>) -> Error {
    Error::new(arguments.to_string())
}

/// Source text for a message: invalid UTF-8 replaced, and cut if it is very long.
pub fn lossy(text: &[u8]) -> String {
    const LONGEST: usize = 200;
    let ellipsis = if text.len() > LONGEST { "..." } else { "" };
    format!("{}{ellipsis}", String::from_utf8_lossy(&text[..text.len().min(LONGEST)]))
}

/// Where a statement came from. The front end counts these up and alone can turn one into a file and line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location(pub u32);

/// An error or warning that has been recorded, so that assembly can go on and find the next.
#[derive(Clone, Debug)]
pub struct Report {
    pub is_error: bool,
    pub location: Location,
    pub error: Error,
}
