//! The short way for lines that hold one plain statement. Any other line is left to the scanner.
//!
//! Nothing here knows what a mnemonic or directive means. A line goes the general way first, and the memo learns what
//! it did, or what its text up to the last operand stands for.

use asmith_core::{BinaryOp, Cursor, Effect, Location, Result, Value, Watch, is_blank, is_name_byte, literal};

use super::Parser;
use super::memo::Action;
use super::window::Window;
use crate::source::{Lines, WINDOW};

const BLANKS: [u8; 2] = [b' ', b'\t'];

/// Where the operands of a directive start, or the last operand of anything else. 0 if there is none.
#[inline]
fn operand_start(window: Window<'_>, length: usize) -> usize {
    let blanks = window.mask(BLANKS, length);
    if window.0[1] == b'.' {
        (blanks & !1).trailing_zeros().wrapping_add(1) as usize % (WINDOW + 1)
    } else {
        WINDOW - (blanks | window.mask([b','], length)).leading_zeros() as usize
    }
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
            let known = window.key(length).and_then(|key| self.memo.get(&key, self.out.statement_epoch()));
            if let Some(Action::Bytes { buffer, length: size, is_code }) = known {
                self.out.replay(buffer, usize::from(*size), *is_code);
                (position, line) = (position + length + 1, line.wrapping_add(1));
                continue;
            }
            let known = match known {
                Some(&action) => self.repeat_action(action),
                None => self.by_shape(window, length),
            };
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
            if let Some(result) =
                known.and_then(|action| self.repeat_action(action)).or_else(|| self.by_shape(window, length))
            {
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

    /// Assembles a private label on its own, or a known start with a simple last operand.
    #[inline(always)]
    fn by_shape(&mut self, window: Window<'_>, length: usize) -> Option<Result<()>> {
        if !(2..WINDOW).contains(&length) {
            return None;
        }
        if window.0[length - 1] == b':' {
            let (label, _) = self.out.leading_label(window.0).filter(|&(_, size)| size + 1 == length)?;
            return Some(self.out.define_label(label).map(|()| self.out.mark_label_line()));
        }
        let start = operand_start(window, length);
        match *self.memo.get(&window.key(start)?, self.out.statement_epoch())? {
            // Wide numbers are mostly offsets, which seldom recur.
            Action::Integer { size: ..=2 } | Action::Leb128 { .. } if window.0[start].is_ascii_digit() => return None,
            Action::Integer { size } => {
                let value = self.simple_operand(window, start, length)?;
                self.out.value(value, usize::from(size));
            }
            Action::Leb128 { signed } => {
                return self.simple_operand(window, start, length).map(|value| self.out.leb128(value, signed));
            }
            Action::Branch { form } => {
                let (target, _) = self.label_at(window, start).filter(|&(_, end)| end == length)?;
                self.out.branch(
                    form,
                    Some(target).filter(|&target| target.is_symbolic() && self.out.as_register(target).is_none())?,
                );
            }
            Action::Loc if self.statement_length(window, length) == Some(length) => {
                let mut args = Cursor::new(&window.0[..length]);
                args.set_position(start);
                return Some(self.loc(&mut args).and_then(|()| args.expect_end()));
            }
            _ => return None,
        }
        Some(Ok(()))
    }

    /// The value of the private label at `start`, and where its name ends.
    #[inline(always)]
    fn label_at(&mut self, window: Window<'_>, start: usize) -> Option<(Value, usize)> {
        let (label, size) = self.out.leading_label(window.0.get(start..)?)?;
        Some((self.out.value_of(label).ok()?, start + size))
    }

    /// A number, a private label or the difference of two, which is all that is left of the statement.
    #[inline(always)]
    fn simple_operand(&mut self, window: Window<'_>, start: usize, length: usize) -> Option<Value> {
        if window.0[start].is_ascii_digit() {
            let mut cursor = Cursor::new(window.0.get(start..length)?);
            return literal::integer(&mut cursor)
                .ok()
                .filter(|_| cursor.rest().is_empty())
                .map(|number| Value::constant(number as i64));
        }
        let (value, end) = self.label_at(window, start)?;
        if end == length {
            return Some(value);
        }
        let (other, _) = self.label_at(window, end + 1).filter(|&(_, last)| window.0[end] == b'-' && last == length)?;
        Some(match (value.as_symbol(), other.as_symbol()) {
            (Some(add), Some(sub)) => self.out.difference(add, sub),
            _ => self.out.binary(BinaryOp::Subtract, value, other),
        })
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
                let start = operand_start(window, length);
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
            let start = operand_start(window, length);
            let is_name = start > 2 && window.0[1..start - 1].iter().all(|&byte| is_name_byte(byte));
            if let Some(key) = window.key(start).filter(|key| is_name && self.memo.get(key, epoch).is_none()) {
                self.memo.insert(key, epoch, lesson);
            }
        }
    }
}
