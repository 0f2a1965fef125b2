//! A diagnostic as text: gas's first line, which tools match on, then the source, the mark and the notes.

use std::fmt::{self, Display, Formatter, Write};

use anstyle::{AnsiColor, Style};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{Diagnostic, Excerpt, Note, Severity};

const TAB_WIDTH: usize = 4;
const ELLIPSIS: &str = "...";

/// The escape sequences that start each part.
#[derive(Clone, Copy)]
pub struct Palette {
    severity: Style,
    strong: Style,
    margin: Style,
}

impl Palette {
    pub const PLAIN: Self = Self { severity: Style::new(), strong: Style::new(), margin: Style::new() };

    pub fn colors(severity: Severity) -> Self {
        let color = if severity == Severity::Error { AnsiColor::Red } else { AnsiColor::Yellow };
        Self {
            severity: color.on_default().bold(),
            strong: Style::new().bold(),
            margin: AnsiColor::Blue.on_default().bold(),
        }
    }
}

pub struct Rendering<'a> {
    pub diagnostic: &'a Diagnostic,
    pub palette: Palette,
}

impl Display for Rendering<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Diagnostic { severity, message, site, notes, .. } = self.diagnostic;
        let Palette { severity: color, strong, .. } = self.palette;
        let label = match severity {
            Severity::Error if self.diagnostic.is_lower_case => "error",
            Severity::Warning if self.diagnostic.is_lower_case => "warning",
            Severity::Error => "Error",
            Severity::Warning => "Warning",
            Severity::Print => return f.write_str(message),
        };
        if let Some(site) = site {
            write!(f, "{strong}{}:{}:{strong:#} ", visible(&site.file), site.line)?;
        }
        write!(f, "{color}{label}:{color:#} {strong}{}{strong:#}", visible(message))?;
        let number = site.as_ref().map_or_else(String::new, |site| site.line.to_string());
        self.source(f, &number)?;
        notes.iter().try_for_each(|note| self.note(f, note, &number))
    }
}

impl Rendering<'_> {
    /// Shows the line with its `number`, the mark and the help.
    fn source(&self, f: &mut Formatter<'_>, number: &str) -> fmt::Result {
        let Diagnostic { excerpt, expansion, help, .. } = self.diagnostic;
        let Palette { severity: color, margin, .. } = self.palette;
        let indent = " ".repeat(number.len());
        let mut mark = None;
        if let Some(excerpt) = excerpt {
            let shown = Shown::new(excerpt);
            write!(f, "\n{margin}{number} |{margin:#} {}", shown.text.trim_end())?;
            mark = shown.mark;
        }
        if let Some(expansion) = expansion {
            let shown = Shown::new(expansion);
            write!(f, "\n{margin}{indent} >{margin:#} {}", shown.text.trim_end())?;
            mark = shown.mark;
        }
        let mut help = help.iter().flat_map(|help| help.lines()).map(visible);
        let Some((column, width)) = mark else {
            return help.try_for_each(|line| write!(f, "\n{margin}{indent} ={margin:#} {line}"));
        };
        let beside = help.next().map_or_else(String::new, |line| format!(" {line}"));
        write!(f, "\n{margin}{indent} |{margin:#} {:column$}{color}{:^<width$}{beside}{color:#}", "", "")?;
        help.try_for_each(|line| write!(f, "\n{margin}{indent} ={margin:#} {line}"))
    }

    fn note(&self, f: &mut Formatter<'_>, note: &Note, number: &str) -> fmt::Result {
        let Palette { strong, margin, .. } = self.palette;
        let message = visible(note.message());
        match note.site() {
            Some(site) => {
                write!(
                    f,
                    "\n{strong}{}:{}:{strong:#} {margin}{}{margin:#} {message}",
                    visible(&site.file),
                    site.line,
                    if self.diagnostic.is_lower_case { "..." } else { " Info:" }
                )
            }
            None => write!(f, "\n{margin}{:1$} ={margin:#} {message}", "", number.len()),
        }
    }
}

/// An excerpt as it appears on a terminal.
struct Shown {
    text: String,
    /// The column and width of the mark.
    mark: Option<(usize, usize)>,
}

impl Shown {
    fn new(excerpt: &Excerpt) -> Self {
        let bytes = excerpt.text();
        let (is_cut_before, is_cut_after) = excerpt.cuts();
        let start = if is_cut_before { ELLIPSIS } else { "" };
        let shown_up_to = |end: usize| {
            let mut text = start.to_owned();
            push_source(&mut text, &bytes[..end]);
            text
        };
        let mark = excerpt.span().map(|span| {
            let [start, end] = [span.start, span.end].map(|at| shown_up_to(at).width());
            (start, end.saturating_sub(start).max(1))
        });
        Self { text: shown_up_to(bytes.len()) + if is_cut_after { ELLIPSIS } else { "" }, mark }
    }
}

/// Appends source text, with tabs as spaces and bytes that are not UTF-8 as escapes.
fn push_source(text: &mut String, bytes: &[u8]) {
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\t' => text.extend(std::iter::repeat_n(' ', TAB_WIDTH - text.width() % TAB_WIDTH)),
                _ => push_visible(text, character),
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
}

/// `text` on one line, with nothing in it that a terminal would obey or hide.
fn visible(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    text.chars().for_each(|character| push_visible(&mut out, if character == '\t' { ' ' } else { character }));
    out
}

fn push_visible(text: &mut String, character: char) {
    // Writing to a string cannot fail.
    let _ = match character {
        ' '..='~' => text.write_char(character),
        ..='\x7f' => write!(text, "\\x{:02x}", u32::from(character)),
        _ if is_hidden(character) => write!(text, "{}", character.escape_unicode()),
        _ => text.write_char(character),
    };
}

/// Controls, odd spaces, and marks that have no width or change the direction of text.
fn is_hidden(character: char) -> bool {
    let is_format = matches!(character, '\u{ad}' | '\u{61c}' | '\u{2000}'..='\u{206f}' | '\u{feff}');
    character.is_control() || character.is_whitespace() || is_format && character.width().unwrap_or(0) == 0
}
