//! The short way for lines that hold one plain statement. Any other line is left to the scanner.
//!
//! Nothing here knows what a mnemonic or directive means. A line goes the general way first, and the cache learns what
//! it did, or what its text up to an operand stands for. So a line is tried as one seen before, then as a
//! [form](forms) seen before, and then as a [statement](unknown) that only needs no scanning. A run of [data](data) has
//! a loop of its own.

mod cache;
mod data;
mod forms;
mod passive;
mod unknown;
mod window;

use asmith_core::{Location, Result};
use asmith_syntax::source::{Lines, WINDOW};
use wide::u8x16;

use self::cache::{KEY_BYTES, Key};
use self::window::Window;
use crate::conditionals::Step;
use crate::parser::Parser;

pub(super) use self::cache::{Action, CacheHint, LineCache, LineForm};

impl Parser {
    /// Assembles lines until one needs the scanner or changes how lines are read.
    #[inline(never)]
    pub(super) fn fast_lane(&mut self, lines: &mut Lines) {
        let Some(mut rest) = lines.text.get(lines.position..lines.end + WINDOW) else { return };
        let mut line = lines.location.0;
        // Where the prefix is one letter, the labels that instructions name are clang's basic blocks: `LBB0_1`.
        let hint = match *self.out.dialect().private_prefixes[0] {
            [first, second, ..] => [first, second],
            _ => *b"LB",
        };
        let hint = hint.map(u8x16::splat);
        while let Some(window) = rest.first_chunk().map(Window).filter(|_| rest.len() > WINDOW) {
            self.out.set_location(Location(line));
            // A line that names a private label seldom recurs, so the search for the end of a line stops at one.
            let mut label_at = None;
            let known = if window.byte(0) > b' ' && self.out.starts_private_name(window.word(0)) {
                self.lone_label(window)
            } else {
                let (low, epoch) = (window.stops(0, hint), self.out.statement_epoch());
                let (stop, action) = if low != 0 {
                    let stop = low.trailing_zeros() as usize;
                    (
                        stop,
                        (window.byte(stop) == b'\n').then(|| self.cache.get::<2>(&Key::new::<2>(window, stop, epoch))),
                    )
                } else {
                    let stop = (window.stops(16, hint) << 16).trailing_zeros() as usize;
                    let is_line = stop < KEY_BYTES && window.byte(stop) == b'\n';
                    (stop, is_line.then(|| self.cache.get::<4>(&Key::new::<4>(window, stop, epoch))))
                };
                match action {
                    Some(Some(Action::Bytes(bytes))) if self.out.replay_if_ready(bytes) => {
                        (rest, line) = (&rest[stop % KEY_BYTES + 1..], line.wrapping_add(1));
                        continue;
                    }
                    Some(Some(&Action::Conditional(step))) => {
                        self.repeat_conditional(step);
                        if self.conditionals.is_skipping() && !self.out.has_reports() {
                            (rest, line) = (&rest[stop % KEY_BYTES + 1..], line.wrapping_add(1));
                            break;
                        }
                        Some(stop)
                    }
                    Some(Some(&action)) => self.repeat_action(&action).then_some(stop),
                    _ => {
                        label_at = (action.is_none() && stop < KEY_BYTES).then_some(stop);
                        match self.cache.directive(window, epoch).map(|known| (known.form, known.length())) {
                            Some((LineForm::Integer { .. } | LineForm::Leb128 { .. } | LineForm::SectionOffset, _)) => {
                                let mut place = (rest, line);
                                let reported = self.data_lane(&mut place);
                                if place.1 != line {
                                    (rest, line) = place;
                                    if reported.is_none() {
                                        continue;
                                    }
                                }
                                reported
                            }
                            directive => self.by_form(rest, window, directive, label_at),
                        }
                    }
                }
            };
            if let Some(length) = known.filter(|_| !self.out.has_reports()) {
                (rest, line) = (next_line(rest, length), line.wrapping_add(1));
                continue;
            }
            let Some(length) = known.or_else(|| self.unknown_line(rest, window, label_at)) else { break };
            if self.out.has_reports() {
                let start = lines.end + WINDOW - rest.len();
                self.report_statement(Ok(()), &lines.text[..lines.end], start..start + length);
            }
            (rest, line) = (next_line(rest, length), line.wrapping_add(1));
            if !self.is_assembling() {
                self.macros.note_line_breaks(1);
                break;
            }
        }
        (lines.position, lines.location) = (lines.end + WINDOW - rest.len(), Location(line));
    }

    /// Records the fault of a statement that has been assembled, if it has one.
    #[inline(always)]
    fn note(&mut self, result: Result<()>) {
        result.unwrap_or_else(|error| self.out.fail(error));
    }

    #[inline(never)]
    fn repeat_conditional(&mut self, step: Step) {
        let result = self.take_step(step);
        self.note(result);
    }

    /// Returns whether it has assembled the statement.
    #[inline(never)]
    fn repeat_action(&mut self, action: &Action) -> bool {
        let result = match *action {
            Action::Nothing => return false,
            Action::Use(ref instruction, symbol) => return self.out.replay_use(instruction, symbol),
            Action::Bytes(ref bytes) => {
                self.out.replay(bytes);
                Ok(())
            }
            Action::Frame(rule) => self.out.frame_rule(rule),
            Action::Conditional(step) => self.take_step(step),
            Action::Align { power, fill, max_skip } => self.align_to(power, fill, max_skip),
        };
        self.note(result);
        true
    }
}

/// What follows the line that `text` starts with, whose statement is `length` bytes long.
#[inline(always)]
fn next_line(text: &[u8], length: usize) -> &[u8] {
    if text.get(length) == Some(&b'\n') { &text[length + 1..] } else { after_comment(&text[length..]) }
}

#[inline(never)]
fn after_comment(text: &[u8]) -> &[u8] {
    memchr::memchr(b'\n', text).map_or(&[], |end| &text[end + 1..])
}
