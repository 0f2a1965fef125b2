//! Where text comes from: files, expansions, and the places in them.

mod archive;
mod history;
mod included;
mod stream;

pub use self::archive::{Archive, Reopener};
pub use self::history::{Expansion, History, Template, Written};
pub use self::included::{Content, Included, Resolver};
pub use self::stream::Stream;
use asmith_core::{Location, Report};

use crate::Limits;
use crate::diagnostic::Log;

/// How many bytes past the start of any line may be read without a check.
pub const WINDOW: usize = 176;

/// Where the text of one assembly has come from, and what is wrong with it.
pub struct Sources {
    pub limits: Limits,
    /// Finds the files that source asks for. Without one, it may read none.
    pub resolver: Option<Resolver>,
    pub history: History,
    pub archive: Archive,
    pub log: Log,
    /// The first line of the next main file.
    pub next_location: Location,
    /// Whether reading has stopped at an error, before the end of the input.
    pub was_cut_short: bool,
}

impl Sources {
    pub fn new(limits: Limits, resolver: Option<Resolver>, reopener: Option<Reopener>) -> Self {
        let (history, archive, log) = (History::default(), Archive::new(reopener), Log::new(limits.messages));
        Self { limits, resolver, history, archive, log, next_location: Location(1), was_cut_short: false }
    }

    /// Logs a report without the text of its statement.
    #[cold]
    pub fn report(&mut self, report: Report) {
        self.log.report(&self.history, report, None);
    }

    /// A location that diagnostics show as `line` of `file`.
    pub fn location_for(&mut self, file: &str, line: u32) -> Location {
        let first = self.next_location;
        self.history.start_file(file.as_bytes(), first);
        self.history.mark(first, Some(file.as_bytes()), line);
        self.next_location = Location(first.0.wrapping_add(2));
        Location(first.0.wrapping_add(1))
    }
}

/// Whole lines of text, and how far they have been read.
#[derive(Default)]
pub struct Lines {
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

/// Rewrites a whole file whose lines end in carriage returns alone. It would be one line, and often one comment.
pub fn mend_line_endings(text: &mut [u8]) {
    if memchr::memchr(b'\n', text).is_none_or(|first| first + 1 == text.len()) {
        text.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
}

/// The path that source spells with these bytes. Off Unix, names are Unicode.
pub fn path_of(bytes: &[u8]) -> std::path::PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
}

/// The length of the byte-order mark that `text` starts with.
pub fn byte_order_mark(text: &[u8]) -> usize {
    const MARK: &[u8] = "\u{feff}".as_bytes();
    if text.starts_with(MARK) { MARK.len() } else { 0 }
}
