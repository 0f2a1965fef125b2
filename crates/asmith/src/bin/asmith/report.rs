//! Prints diagnostics, for people or for editors.

use std::io::{self, Write};

use anstream::stream::RawStream;
use anstream::{AutoStream, ColorChoice};
use asmith::gas_flags::Warnings;
use asmith::{Diagnostic, Note, Severity, Site};
use serde_json::{Value, json};

use crate::Failure;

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
        // A Windows console needs to be told about colours, which the stream does.
        let choice = if is_colored { ColorChoice::Always } else { ColorChoice::AlwaysAnsi };
        let mut out = io::BufWriter::new(AutoStream::new(io::stderr().lock(), choice));
        for diagnostic in diagnostics {
            // With nowhere to complain to, the exit status still tells.
            let _ = match diagnostic.severity() {
                Severity::Print => writeln!(io::stdout(), "{diagnostic}"),
                Severity::Warning if warnings == Warnings::Hide => Ok(()),
                _ if self.format == Format::Json => writeln!(out, "{}", to_json(diagnostic)),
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
        let Failure(message) = failure;
        let object = json!({
            "severity": "error", "message": message, "file": null, "line": null, "columns": null, "help": null,
            "text": null, "notes": [], "rendered": format!("asmith: {message}"),
        });
        let _ = writeln!(io::stderr(), "{object}");
        "".into()
    }
}

/// Whether the stream is a terminal, unless `NO_COLOR`, `CLICOLOR_FORCE` or `TERM` says otherwise.
pub fn suits_color(stream: impl RawStream) -> bool {
    AutoStream::choice(&stream) != ColorChoice::Never
}

fn to_json(diagnostic: &Diagnostic) -> Value {
    let note = |note: &Note| json!({ "message": note.message(), "file": note.site().map(Site::file), "line": note.site().map(Site::line) });
    json!({
        "severity": if diagnostic.severity() == Severity::Error { "error" } else { "warning" },
        "message": diagnostic.message(),
        "file": diagnostic.site().map(Site::file),
        "line": diagnostic.site().map(Site::line),
        "columns": diagnostic.columns().map(|columns| [columns.start + 1, columns.end + 1]),
        "help": diagnostic.help(),
        "text": diagnostic.text().map(String::from_utf8_lossy),
        "notes": diagnostic.notes().iter().map(note).collect::<Value>(),
        "rendered": diagnostic.to_string(),
    })
}
