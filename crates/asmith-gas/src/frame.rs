//! The includes and expansions that interrupt a file.

use asmith_core::Location;
use asmith_syntax::source::Lines;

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
