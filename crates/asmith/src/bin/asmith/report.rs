//! Prints diagnostics, for people or for editors.

use std::fmt::{self, Display, Write as _};
use std::io::{self, IsTerminal, Write};

use asmith::{Diagnostic, Severity, Site};

use crate::Failure;
use crate::flags::Warnings;

/// The values of `--color`. `None` leaves it to [`suits_color`].
pub const COLOR_CHOICES: [(&str, Option<bool>); 3] = [("auto", None), ("always", Some(true)), ("never", Some(false))];

/// The value of `--diagnostics-format`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Text,
    Json,
}

/// How diagnostics are printed.
#[derive(Clone, Copy, Default)]
pub struct Style {
    pub format: Format,
    /// `None` leaves it to the terminal and the environment.
    pub is_colored: Option<bool>,
}

impl Style {
    /// Prints the diagnostics, and returns how many are warnings.
    pub fn report(self, diagnostics: &[Diagnostic], warnings: Warnings) -> usize {
        if diagnostics.is_empty() {
            return 0;
        }
        let is_colored = self.is_colored.unwrap_or_else(|| suits_color(io::stderr()));
        let mut out = io::BufWriter::new(io::stderr().lock());
        for diagnostic in diagnostics {
            // With nowhere to complain to, the exit status still tells.
            let _ = match diagnostic.severity() {
                Severity::Print => writeln!(io::stdout(), "{diagnostic}"),
                Severity::Warning if warnings == Warnings::Hide => Ok(()),
                _ if self.format == Format::Json => writeln!(out, "{}", Json(diagnostic)),
                _ if is_colored => writeln!(out, "{}", diagnostic.colored()),
                _ => writeln!(out, "{diagnostic}"),
            };
        }
        diagnostics.iter().filter(|diagnostic| diagnostic.severity() == Severity::Warning).count()
    }

    /// Under JSON, prints a failure that belongs to no line, so that all of standard error is JSON.
    pub fn report_failure(self, failure: Failure) -> Failure {
        if self.format == Format::Text || failure.0.is_empty() {
            return failure;
        }
        let rest = r#""file":null,"line":null,"columns":null,"help":null,"text":null,"notes":[]"#;
        let (message, rendered) = (Quoted(&failure.0), Quoted(&format!("asmith: {}", failure.0)));
        let _ = writeln!(io::stderr(), r#"{{"severity":"error","message":{message},{rest},"rendered":{rendered}}}"#);
        "".into()
    }
}

/// Follows no-color.org.
pub fn suits_color(stream: impl IsTerminal) -> bool {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    variable("NO_COLOR").is_none() && variable("TERM").is_none_or(|term| term != "dumb") && stream.is_terminal()
}

/// A diagnostic as one line of JSON.
struct Json<'a>(&'a Diagnostic);

impl Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(diagnostic) = self;
        let severity = if diagnostic.severity() == Severity::Error { "error" } else { "warning" };
        write!(f, r#"{{"severity":"{severity}","message":{},"#, Quoted(diagnostic.message()))?;
        write_site(f, diagnostic.site())?;
        let columns = diagnostic.columns().map(|columns| format!("[{},{}]", columns.start + 1, columns.end + 1));
        let text = diagnostic.text().map(String::from_utf8_lossy);
        write!(f, r#","columns":{},"help":{}"#, OrNull(columns), OrNull(diagnostic.help().map(Quoted)))?;
        write!(f, r#","text":{},"notes":["#, OrNull(text.as_deref().map(Quoted)))?;
        for (index, note) in diagnostic.notes().iter().enumerate() {
            write!(f, r#"{}{{"message":{},"#, if index == 0 { "" } else { "," }, Quoted(note.message()))?;
            write_site(f, note.site())?;
            f.write_char('}')?;
        }
        write!(f, r#"],"rendered":{}}}"#, Quoted(&diagnostic.to_string()))
    }
}

fn write_site(f: &mut fmt::Formatter<'_>, site: Option<&Site>) -> fmt::Result {
    write!(f, r#""file":{},"line":{}"#, OrNull(site.map(Site::file).map(Quoted)), OrNull(site.map(Site::line)))
}

struct OrNull<T>(Option<T>);

impl<T: Display> Display for OrNull<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(value) => value.fmt(f),
            None => f.write_str("null"),
        }
    }
}

/// A JSON string.
struct Quoted<'a>(&'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for character in self.0.chars() {
            match character {
                '"' | '\\' | '\n' | '\t' => write!(f, "{}", character.escape_default()),
                _ if character.is_control() => write!(f, "\\u{:04x}", u32::from(character)),
                _ => f.write_char(character),
            }?;
        }
        f.write_char('"')
    }
}
