//! Reads `.isa` files into lines that know where they came from.

use std::fmt;
use std::path::Path;
use std::rc::Rc;

use crate::pattern::expand;

/// A fault in a table. The text starts with `file:line` when a row is to blame.
#[derive(Debug, PartialEq, Eq)]
pub struct Error(pub String);

impl Error {
    pub(crate) fn io(path: &Path, error: &std::io::Error) -> Self {
        Self(format!("{}: {error}", path.display()))
    }
}

/// The result of a step that can find a fault in a table.
pub type Result<T> = std::result::Result<T, Error>;

/// One row of a table, after its patterns have been expanded.
#[derive(Clone, Debug)]
pub struct Line {
    /// The file's name, without its folder.
    pub file: Rc<str>,
    /// Counted from 1. All rows that come from one pattern share it.
    pub number: usize,
    /// The row, without blanks at either end.
    pub text: String,
}

impl Line {
    /// The row's columns, which two or more blanks separate.
    pub fn columns(&self) -> Vec<&str> {
        columns(&self.text)
    }

    /// An error that blames this row.
    pub fn error(&self, message: impl fmt::Display) -> Error {
        Error(format!("{self}: {message}\n    {}", self.text))
    }
}

pub(crate) fn columns(row: &str) -> Vec<&str> {
    row.split("  ").map(str::trim).filter(|column| !column.is_empty()).collect()
}

impl fmt::Display for Line {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.file, self.number)
    }
}

/// Reads every `.isa` file of `folder` as [`read_file`] does, and tells cargo to watch the folder.
///
/// The files named in `first` come first, in that order; the rest follow in order of name.
pub fn read_folder(folder: impl AsRef<Path>, first: &[&str]) -> Result<Vec<Line>> {
    let folder = folder.as_ref();
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut rest = Vec::new();
    for entry in std::fs::read_dir(folder).map_err(|error| Error::io(folder, &error))? {
        let entry = entry.map_err(|error| Error::io(folder, &error))?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.ends_with(".isa") && !first.contains(&name.as_str()) {
            rest.push(name);
        }
    }
    rest.sort();
    let mut lines = Vec::new();
    for name in first.iter().copied().chain(rest.iter().map(String::as_str)) {
        lines.extend(read_file(folder, name)?);
    }
    Ok(lines)
}

/// Reads the rows of the file called `name` in `folder`.
///
/// Blank lines and lines that start with `#` are dropped. `$name = text` defines an abbreviation
/// for the rest of the file, used as `$name` or `${name}`. Each row is then multiplied out by its
/// `{a|b}` groups.
pub fn read_file(folder: impl AsRef<Path>, name: &str) -> Result<Vec<Line>> {
    let path = folder.as_ref().join(name);
    read_text(name, &std::fs::read_to_string(&path).map_err(|error| Error::io(&path, &error))?)
}

pub(crate) fn read_text(file: &str, text: &str) -> Result<Vec<Line>> {
    let abbreviations = &mut Vec::new();
    let file: Rc<str> = file.into();
    let mut lines = Vec::new();
    for (index, text) in text.lines().map(str::trim).enumerate() {
        if text.is_empty() || text.starts_with('#') {
            continue;
        }
        let line = |text: String| Line { file: file.clone(), number: index + 1, text };
        let blame = |message: String| line(text.into()).error(message);
        if let Some((name, body)) = definition(text) {
            abbreviations.push((name, substitute(body, abbreviations).map_err(blame)?));
        } else {
            let pattern = substitute(text, abbreviations).map_err(blame)?;
            lines.extend(expand(&pattern).map_err(blame)?.into_iter().map(line));
        }
    }
    Ok(lines)
}

fn definition(text: &str) -> Option<(&str, &str)> {
    let (name, body) = text.strip_prefix('$')?.split_once('=')?;
    let name = name.trim_end();
    name.chars().all(is_name_char).then_some((name, body.trim()))
}

fn is_name_char(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

fn substitute(text: &str, abbreviations: &[(&str, String)]) -> std::result::Result<String, String> {
    let mut pieces = text.split('$');
    let mut result = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let braced = piece.strip_prefix('{').and_then(|piece| piece.split_once('}'));
        let (name, rest) = braced.unwrap_or(piece.split_at(piece.find(|c| !is_name_char(c)).unwrap_or(piece.len())));
        let known = abbreviations.iter().rfind(|(known, _)| *known == name);
        result += &known.ok_or_else(|| format!("`${name}` is not defined"))?.1;
        result += rest;
    }
    Ok(result)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_keep_their_line_through_abbreviations_and_patterns() {
        let lines = read_text("a.isa", "# legend\n$size = {b|h}\n\nl$size  rd, rs  {0|1}").unwrap();
        assert_eq!(lines[1].columns(), ["lh", "rd, rs", "1"]);
        assert_eq!(lines[1].to_string(), "a.isa:4");
    }

    #[test]
    fn unknown_abbreviation_is_blamed_on_its_line() {
        assert!(read_text("a.isa", "\nl$size").unwrap_err().0.starts_with("a.isa:2: `$size`"));
    }
}
