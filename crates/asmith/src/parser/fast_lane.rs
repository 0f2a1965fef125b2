//! The short way for lines that hold one plain statement. Any other line is left to the scanner.
//!
//! Nothing here knows what a mnemonic or directive means. A line goes the general way first, and the memo learns what
//! it did, or what its text up to the last operand stands for.

use asmith_core::{Cursor, Effect, Location, Result, Value, Watch, is_blank, is_name_byte};

use super::Parser;
use super::memo::Action;
use super::shapes::{Operands, Term};
use super::window::{BLANKS, Window};
use crate::source::{Lines, WINDOW};

/// Where the last operand starts, or 0.
#[inline]
fn last_operand(window: Window<'_>, length: usize) -> usize {
    WINDOW - window.mask([b' ', b'\t', b','], length).leading_zeros() as usize
}

impl Parser {
    /// Assembles lines until one needs the scanner or changes how lines are read.
    #[inline(never)]
    pub(super) fn fast_lane(&mut self, lines: &mut Lines) {
        let (text, end) = (&lines.text[..], lines.end);
        let (mut position, mut line) = (lines.position, lines.location.0);
        // Where the prefix is one letter, the labels that matter are those of clang's basic blocks: `LBB0_1`.
        let label_hint = match *self.out.dialect().private_prefixes[0] {
            [first, second, ..] => [first, second],
            _ => *b"LB",
        };
        while position < end {
            let Some(window) = text[position..].first_chunk().map(Window) else { break };
            self.out.set_location(Location(line));
            // A line that names a private label seldom recurs.
            let (mut length, has_label, key) = window.survey(label_hint);
            let is_done = match key.and_then(|key| self.memo.get(&key, self.out.statement_epoch())) {
                Some(Action::Bytes { buffer, length: size, is_code }) => {
                    self.out.replay(buffer, usize::from(*size), *is_code);
                    true
                }
                Some(&action) => self.repeat_action(action),
                None => self.by_shape(window, length, has_label),
            };
            let mut goes_on = true;
            if !is_done || self.out.has_reports() {
                let Some(whole) = self.other_line(&text[..end], position, window, length, is_done) else { break };
                length = whole;
                goes_on = self.transfer.is_none() && !self.conditionals.is_skipping() && !self.macros.is_recording();
            }
            (position, line) = (position + length + 1, line.wrapping_add(1));
            if !goes_on {
                self.macros.note_line_breaks(1);
                break;
            }
        }
        (lines.position, lines.location) = (position, Location(line));
    }

    /// Assembles the line at `position` unless that `is_done`, and reports its faults.
    /// Returns its length, which `length` is if it fits the window, or `None` if it needs the scanner.
    #[inline(never)]
    fn other_line(
        &mut self,
        text: &[u8],
        position: usize,
        window: Window<'_>,
        length: usize,
        is_done: bool,
    ) -> Option<usize> {
        let statement = if is_done { length } else { self.statement_length(window, length)? };
        let result = if is_done { Ok(()) } else { self.bare_statement(window, statement, statement != length) };
        if result.is_err() || self.out.has_reports() {
            self.report_statement(result, text, position..position + statement);
        }
        Some(if length < WINDOW { length } else { memchr::memchr(b'\n', &text[position..]).unwrap_or(length) })
    }

    /// The length of the line's statement without its comment and last blanks, if there is no more to remove.
    #[inline]
    fn statement_length(&self, window: Window<'_>, length: usize) -> Option<usize> {
        let [comment, other] = self.scanner.comment_bytes();
        let mut special = window.mask([b';', b'"', b'\'', b'/', b'\\', b'#', comment, other], length.min(WINDOW - 1));
        while special != 0
            && !self.scanner.starts_plain_comment(window.0.split_at(special.trailing_zeros() as usize))?
        {
            special &= special - 1;
        }
        let end = length.min(special.trailing_zeros() as usize);
        (end < WINDOW).then(|| WINDOW - (!window.mask(BLANKS, end) & !(u64::MAX << end)).leading_zeros() as usize)
    }

    /// Assembles the first `length` bytes. The memo has been asked about them unless the line `was_cut`.
    #[inline]
    fn bare_statement(&mut self, window: Window<'_>, length: usize, was_cut: bool) -> Result<()> {
        if length == 0 {
            return Ok(());
        }
        if was_cut {
            let known = window.key(length).and_then(|key| self.memo.get(&key, self.out.statement_epoch())).copied();
            if known.is_some_and(|action| self.repeat_action(action)) || self.by_shape(window, length, true) {
                return Ok(());
            }
        }
        let watch = self.out.watch_statement();
        self.memo.lesson = Action::Nothing;
        self.statement(&mut Cursor::new(&window.0[..length]))?;
        self.learn(window, length, watch);
        Ok(())
    }

    /// Records the fault of a statement that has been assembled, if it has one.
    #[inline]
    fn done(&mut self, result: Result<()>) -> bool {
        result.unwrap_or_else(|error| self.out.report(self.out.location(), error));
        true
    }

    /// Returns whether it has assembled the statement.
    #[inline(never)]
    fn repeat_action(&mut self, action: Action) -> bool {
        let result = match action {
            Action::Bytes { buffer, length, is_code } => {
                self.out.replay(&buffer, usize::from(length), is_code);
                Ok(())
            }
            Action::Frame(rule) => self.out.frame_rule(rule),
            Action::Align { power, fill, max_skip } => self.align_to(power, fill, max_skip),
            _ => return false,
        };
        self.done(result)
    }

    #[inline(always)]
    fn by_shape(&mut self, window: Window<'_>, length: usize, has_label: bool) -> bool {
        match length {
            ..2 | WINDOW.. => false,
            _ if window.0[length - 1] == b':' => self.lone_label(window, length),
            _ if window.0[1] == b'.' => self.known_directive(window, length).is_some(),
            _ => has_label && self.known_branch(window, length).is_some(),
        }
    }

    #[inline(never)]
    fn lone_label(&mut self, window: Window<'_>, length: usize) -> bool {
        let Some((label, _)) = self.out.leading_label(window.0).filter(|&(_, size)| size + 1 == length) else {
            return false;
        };
        let result = self.out.define_label(label);
        self.out.mark_label_line();
        self.done(result)
    }

    /// Assembles a directive that has been seen before, if its operands are simple.
    #[inline(never)]
    fn known_directive(&mut self, window: Window<'_>, length: usize) -> Option<()> {
        let start = window.directive_length();
        let operands = Operands { text: window.0, at: start, end: length };
        let action =
            self.memo.directive(window.short_key(start).filter(|_| start < length)?, self.out.statement_epoch())?;
        let result = match action {
            Action::Loc => {
                operands.line_record(&mut self.out).map(|(record, view)| self.out.line_record(record, view))?
            }
            // Narrow numbers recur, so the general way should see them and teach the memo.
            Action::Integer { size: 1 } | Action::Leb128 { .. } if operands.is_short_number() => return None,
            Action::Integer { size } => {
                match operands.term(&mut self.out)? {
                    Term::Number(number) => self.out.integer(number, usize::from(size)),
                    Term::Labels(add, sub) => self.out.value(Value { sub, ..Value::symbol(add) }, usize::from(size)),
                }
                Ok(())
            }
            Action::Leb128 { signed } => match operands.term(&mut self.out)? {
                Term::Number(number) => self.out.leb128(Value::constant(number), signed),
                Term::Labels(add, sub) => self.out.leb128(Value { sub, ..Value::symbol(add) }, signed),
            },
            _ => return None,
        };
        self.done(result).then_some(())
    }

    /// Assembles a branch that has been seen before with another private label.
    #[inline(never)]
    fn known_branch(&mut self, window: Window<'_>, length: usize) -> Option<()> {
        let start = last_operand(window, length);
        let operands = Operands { text: window.0, at: start, end: length };
        let key = window.key(start)?;
        let Action::Branch { form } = *self.memo.get(&key, self.out.statement_epoch())? else { return None };
        let Term::Labels(target, None) = operands.term(&mut self.out)? else { return None };
        self.out.branch(form, Value::symbol(target));
        Some(())
    }

    /// Remembers what the statement that has just gone the general way did.
    #[inline]
    fn learn(&mut self, window: Window<'_>, length: usize, watch: Watch) {
        let epoch = self.out.statement_epoch();
        let lesson = self.memo.lesson;
        let teaches_start = matches!(lesson, Action::Integer { .. } | Action::Leb128 { .. } | Action::Loc);
        let whole = match (self.out.effect_since(watch), lesson) {
            (_, Action::Frame(_) | Action::Align { .. }) => Some(lesson),
            (Some(Effect::Code(bytes)), Action::Nothing) if !window.0.trim_ascii_start().starts_with(b".") => {
                Action::bytes(bytes, true)
            }
            (Some(Effect::Data(bytes)), Action::Integer { .. } | Action::Leb128 { .. }) => Action::bytes(bytes, false),
            (Some(Effect::Branch { form, target }), _) => {
                let start = last_operand(window, length);
                if let Some(key) =
                    window.key(start).filter(|_| self.out.is_private_label(target, &window.0[start..length]))
                {
                    self.memo.insert(key, epoch, Action::Branch { form });
                }
                None
            }
            _ => None,
        };
        if let (Some(key), Some(action)) = (window.key(length), whole) {
            self.memo.insert(key, epoch, action);
        }
        // A colon would mean that the first word is a label.
        if teaches_start && is_blank(window.0[0]) && window.0[1] == b'.' && window.mask([b':'], length) == 0 {
            let start = window.directive_length();
            let is_name = window.0.get(1..start - 1).is_some_and(|name| name.iter().all(|&byte| is_name_byte(byte)));
            if let Some(key) = window.short_key(start).filter(|_| is_name && start < length && epoch & 1 == 0) {
                self.memo.insert_directive(key, epoch, lesson);
            }
        }
    }
}
