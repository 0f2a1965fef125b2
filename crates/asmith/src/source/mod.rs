//! Where text comes from: files, macro expansions and repeats, and the statements in them.

mod archive;
mod history;
mod scanner;
mod stream;

pub(crate) use self::archive::{Archive, Reopener};
pub(crate) use self::history::{Expansion, History, Written};
pub(crate) use self::scanner::{Ending, Scanner, first_word};
pub(crate) use self::stream::Stream;
use asmith_core::Location;

/// How many bytes past the start of any line may be read without a check.
pub(crate) const WINDOW: usize = 176;

/// Whole lines of text, and how far they have been read.
#[derive(Default)]
pub(crate) struct Lines {
    /// At least [`WINDOW`] bytes longer than `end`. The byte before `end` is a newline.
    pub text: Vec<u8>,
    pub position: usize,
    pub end: usize,
    /// That of the line at `position`.
    pub location: Location,
}

impl Lines {
    /// All of `text`, which need not end in a newline.
    pub fn whole(mut text: Vec<u8>, location: Location) -> Self {
        if text.last().is_some_and(|&last| last != b'\n') {
            text.push(b'\n');
        }
        let end = text.len();
        text.extend_from_slice(&[b'\n'; WINDOW]);
        Self { text, position: 0, end, location }
    }
}

/// Text that interrupts a file.
pub(crate) struct Frame {
    pub lines: Lines,
    pub kind: FrameKind,
    /// How many conditionals were open when it began.
    pub conditionals: usize,
    /// How many of its bytes false conditionals have passed over.
    pub skipped: u64,
}

pub(crate) enum FrameKind {
    Include,
    /// A macro's or a repeat's text, which starts at `start` and is to be read `again` more times.
    Expansion {
        start: Location,
        again: u64,
    },
}

/// Rewrites a whole file whose lines end in carriage returns alone. It would be one line, and often one comment.
pub(crate) fn mend_line_endings(text: &mut [u8]) {
    if memchr::memchr(b'\n', text).is_none_or(|first| first + 1 == text.len()) {
        text.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
}

/// The length of the byte-order mark that `text` starts with.
pub(crate) fn byte_order_mark(text: &[u8]) -> usize {
    const MARK: &[u8] = "\u{feff}".as_bytes();
    if text.starts_with(MARK) { MARK.len() } else { 0 }
}
