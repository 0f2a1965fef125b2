//! The part of a line that a diagnostic shows.

use std::ops::Range;

/// The most bytes kept of a line, so that many faults on a very long one cost no more than on short ones.
const LONGEST: usize = 160;
/// How much of a longer line is kept before the mark.
const LEAD: usize = 40;
/// How far into a line a name is looked for.
const FURTHEST_SEARCH: usize = 4096;

/// A line, or a piece of a long one, and the mark in it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Excerpt {
    text: Box<[u8]>,
    /// How many bytes of the line come before `text`.
    offset: usize,
    /// Whether the line goes on after `text`.
    continues: bool,
    /// In bytes of the whole line. It may reach past `text`.
    columns: Option<Range<usize>>,
}

impl Excerpt {
    /// `columns` may reach past the end of `line`, to mark what is missing.
    pub fn new(line: &[u8], columns: Option<Range<usize>>) -> Self {
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        let columns = columns.map(|Range { start, end }| start.min(line.len())..end.max(start).min(line.len()));
        let wanted = columns.as_ref().map_or(0, |columns| columns.start.saturating_sub(LEAD));
        let offset = character_start(line, wanted.min(line.len().saturating_sub(LONGEST)));
        let end = if line.len() - offset <= LONGEST + 3 { line.len() } else { character_start(line, offset + LONGEST) };
        Self { text: line[offset..end].into(), offset, continues: end < line.len(), columns }
    }

    /// Marks the first name that `message` quotes, if that stands in `line`.
    pub fn marking_quoted(line: &[u8], message: &str) -> Self {
        let searched = &line[..line.len().min(FURTHEST_SEARCH)];
        let is_name_byte = |at: Option<usize>| at.and_then(|at| line.get(at)).is_some_and(|&b| crate::is_name_byte(b));
        let mut names = message.split('`').skip(1).filter_map(|rest| rest.split_once('\'')).map(|(name, _)| name);
        let columns = names.find_map(|name| {
            memchr::memmem::find_iter(searched, name).map(|start| start..start + name.len()).find(|found| {
                !found.is_empty() && !is_name_byte(found.start.checked_sub(1)) && !is_name_byte(Some(found.end))
            })
        });
        Self::new(line, columns)
    }

    /// The same mark on `line`, if that differs from this text only in blanks and comments.
    pub fn moved_to(&self, line: &[u8]) -> Option<Self> {
        if !self.is_whole() || line.len() > FURTHEST_SEARCH {
            return None;
        }
        let (ours, theirs) = (significant(&self.text), significant(line));
        // A body keeps a separator after each statement, and `line` may go on with a comment.
        let ours =
            ours.strip_suffix(ours.last().filter(|&&at| self.text[at] == b';').map_or(&[][..], std::slice::from_ref))?;
        if ours.len() > theirs.len() || ours.iter().zip(&theirs).any(|(&one, &other)| self.text[one] != line[other]) {
            return None;
        }
        let columns = self.columns.as_ref().map(|columns| {
            let [first, past] = [columns.start, columns.end].map(|column| ours.partition_point(|&at| at < column));
            let end = theirs[..past].last().map_or(0, |at| at + 1);
            if first < past { theirs[first]..end } else { end..end }
        });
        Some(Self::new(line, columns))
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn columns(&self) -> Option<Range<usize>> {
        self.columns.clone()
    }

    /// The mark, in bytes of [`text`](Self::text).
    pub fn span(&self) -> Option<Range<usize>> {
        let within = |column: usize| (column - self.offset).min(self.text.len());
        self.columns.as_ref().map(|columns| within(columns.start)..within(columns.end))
    }

    /// Whether some of the line is left out before the text, and after it.
    pub fn cuts(&self) -> (bool, bool) {
        (self.offset > 0, self.continues)
    }

    pub fn is_whole(&self) -> bool {
        self.cuts() == (false, false)
    }
}

/// Moves `at` back to the start of the UTF-8 character that it is in.
fn character_start(line: &[u8], at: usize) -> usize {
    let is_start = |&at: &usize| line.get(at).is_none_or(|byte| byte & 0xc0 != 0x80);
    (at.saturating_sub(3)..=at).rfind(is_start).unwrap_or(at)
}

/// The positions of the bytes that are neither blank nor in a `/* */` comment.
fn significant(line: &[u8]) -> Vec<usize> {
    let mut positions = Vec::new();
    let mut at = 0;
    while let Some(byte) = line.get(at) {
        if let Some(comment) = line[at..].strip_prefix(b"/*") {
            at += memchr::memmem::find(comment, b"*/").map_or(line.len(), |length| length + 4);
            continue;
        }
        positions.extend((!byte.is_ascii_whitespace()).then_some(at));
        at += 1;
    }
    positions
}
