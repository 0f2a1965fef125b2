//! Passes over the lines of a false arm, and hands those of a body to the recorder, without the scanner.

use asmith_core::Location;
use asmith_syntax::Cursor;
use asmith_syntax::source::{Lines, WINDOW};

use super::next_line;
use crate::parser::Parser;

impl Parser {
    /// Reads lines until one needs the scanner or is to be assembled.
    #[inline(never)]
    pub(crate) fn passive_lane(&mut self, lines: &mut Lines) {
        let Some(mut rest) = lines.text.get(lines.position..lines.end + WINDOW) else { return };
        let (first, is_recording) = (lines.position, self.macros.is_recording());
        while rest.len() > WINDOW
            && let Some(statement) = self.bare_statement(rest)
        {
            self.out.set_location(lines.location);
            let result = match is_recording {
                true => self.record(statement, b"", 1),
                false => self.skipped_statement(&mut Cursor::new(statement)),
            };
            if result.is_err() || self.out.has_reports() {
                let start = lines.end + WINDOW - rest.len();
                self.report_statement(result, &lines.text[..lines.end], start..start + statement.len());
            }
            (rest, lines.location) = (next_line(rest, statement.len()), Location(lines.location.0.wrapping_add(1)));
            if self.transfer.is_some() || !(self.macros.is_recording() || self.conditionals.is_skipping()) {
                break;
            }
        }
        lines.position = lines.end + WINDOW - rest.len();
        if let Some(frame) = self.frames.last_mut().filter(|_| !is_recording) {
            frame.skipped += (lines.position - first) as u64;
        }
    }
}
