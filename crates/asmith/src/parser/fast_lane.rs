//! The short way for lines that hold one plain statement. Any other line is left to the scanner.
//!
//! Nothing here knows what a mnemonic or directive means. A line goes the general way first, and the memo learns what
//! it did, or what its text up to the last operand stands for.

use asmith_core::{Cursor, Effect, Location, Result, Watch, is_blank, is_name_byte};

use super::Parser;
use super::memo::Action;
use super::shapes::Operands;
use super::window::{BLANKS, Window};
use crate::source::{Lines, WINDOW};

/// Where the last operand starts, or 0.
#[inline]
fn last_operand(window: Window<'_>, length: usize) -> usize {
    WINDOW - window.mask([b' ', b'\t', b','], length).leading_zeros() as usize
}

impl Parser {
    /// Assembles lines until one needs the scanner or changes how lines are read.
    #[inline]
    pub(super) fn fast_lane(&mut self, lines: &mut Lines) {
        let (text, end) = (&lines.text[..], lines.end);
        let (mut position, mut line) = (lines.position, lines.location.0);
        while position < end {
            let Some(window) = text[position..].first_chunk().map(Window) else { break };
            let length = window.find([b'\n']);
            self.out.set_location(Location(line));
            // Labels and data seldom recur as whole lines.
            let is_shape_first = window.0[1] == b'.' || window.0[0] > b' ';
            let mut known = if is_shape_first { self.by_shape(window, length) } else { None };
            if known.is_none() {
                known = match window.key(length).and_then(|key| self.memo.get(&key, self.out.statement_epoch())) {
                    Some(Action::Bytes { buffer, length: size, is_code }) => {
                        self.out.replay(buffer, usize::from(*size), *is_code);
                        (position, line) = (position + length + 1, line.wrapping_add(1));
                        continue;
                    }
                    Some(&action) => self.repeat_action(action),
                    None if is_shape_first => None,
                    None => self.branch_by_shape(window, length),
                };
            }
            let (result, statement, length) = match known {
                Some(Ok(())) if !self.out.has_reports() => {
                    (position, line) = (position + length + 1, line.wrapping_add(1));
                    continue;
                }
                Some(result) => (result, length, length),
                None => {
                    let Some(statement) = self.statement_length(window, length) else { break };
                    let rest = if length < WINDOW { Some(length) } else { memchr::memchr(b'\n', &text[position..]) };
                    (self.bare_statement(window, statement, statement != length), statement, rest.unwrap_or(length))
                }
            };
            if result.is_err() || self.out.has_reports() {
                self.report_statement(result, &text[..end], position..position + statement);
            }
            (position, line) = (position + length + 1, line.wrapping_add(1));
            if self.transfer.is_some() || self.conditionals.is_skipping() || self.macros.is_recording() {
                self.macros.note_line_breaks(1);
                break;
            }
        }
        (lines.position, lines.location) = (position, Location(line));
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
    #[inline(never)]
    fn bare_statement(&mut self, window: Window<'_>, length: usize, was_cut: bool) -> Result<()> {
        if length == 0 {
            return Ok(());
        }
        if was_cut {
            let known = window.key(length).and_then(|key| self.memo.get(&key, self.out.statement_epoch())).copied();
            let result = known.and_then(|action| self.repeat_action(action)).or_else(|| self.by_shape(window, length));
            if let Some(result) = result.or_else(|| self.branch_by_shape(window, length)) {
                return result;
            }
        }
        let watch = self.out.watch_statement();
        self.memo.lesson = Action::Nothing;
        self.statement(&mut Cursor::new(&window.0[..length]))?;
        self.learn(window, length, watch);
        Ok(())
    }

    #[inline]
    fn repeat_action(&mut self, action: Action) -> Option<Result<()>> {
        match action {
            Action::Bytes { buffer, length, is_code } => self.out.replay(&buffer, usize::from(length), is_code),
            Action::Frame(rule) => return Some(self.out.frame_rule(rule)),
            Action::Align { power, fill, max_skip } => return Some(self.align_to(power, fill, max_skip)),
            _ => return None,
        }
        Some(Ok(()))
    }

    /// Assembles a private label on its own, or a known directive with simple operands.
    #[inline(always)]
    fn by_shape(&mut self, window: Window<'_>, length: usize) -> Option<Result<()>> {
        if !(2..WINDOW).contains(&length) {
            return None;
        }
        if window.0[length - 1] == b':' {
            let (label, _) = self.out.leading_label(window.0).filter(|&(_, size)| size + 1 == length)?;
            return Some(self.out.define_label(label).map(|()| self.out.mark_label_line()));
        }
        let start = window.directive_length();
        let operands = Operands { text: window.0, at: start, end: length };
        match self.memo.directive(window.short_key(start).filter(|_| start < length)?, self.out.statement_epoch())? {
            Action::Integer { size } => {
                let value = operands.value(&mut self.out)?;
                self.out.value(value, usize::from(size));
                Some(Ok(()))
            }
            Action::Leb128 { signed } => operands.value(&mut self.out).map(|value| self.out.leb128(value, signed)),
            Action::Loc => operands.line_record(&mut self.out).map(|(record, view)| self.out.line_record(record, view)),
            _ => None,
        }
    }

    /// Assembles a known branch to another private label.
    #[inline(always)]
    fn branch_by_shape(&mut self, window: Window<'_>, length: usize) -> Option<Result<()>> {
        let start = last_operand(window, Some(length).filter(|&length| length < WINDOW)?);
        let Action::Branch { form } = *self.memo.get(&window.key(start)?, self.out.statement_epoch())? else {
            return None;
        };
        let target = Operands { text: window.0, at: start, end: length }.branch_target(&mut self.out)?;
        self.out.branch(form, target);
        Some(Ok(()))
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
