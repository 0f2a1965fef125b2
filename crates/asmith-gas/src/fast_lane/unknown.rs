//! Takes a line that the cache does not know to the general path, without the scanner, and learns from it.

use asmith_core::{Effect, Watch};
use asmith_syntax::{Cursor, is_blank};
use wide::u8x16;

use super::cache::{Action, CacheHint, KEY_BYTES, Key, LineForm};
use super::window::{Window, bits, equals};
use crate::parser::Parser;

impl Parser {
    /// Assembles the line that `text` and `window` start with. `label_at` is where it may name a private label.
    /// Returns the length of its statement, or `None` if it needs the scanner.
    #[inline(never)]
    pub(super) fn unknown_line(&mut self, text: &[u8], window: Window<'_>, label_at: Option<usize>) -> Option<usize> {
        // clang starts each basic block with a comment.
        if matches!(window.byte(0), b'#' | b';') && self.scanner.starts_plain_comment((b"", text)) == Some(true) {
            return Some(0);
        }
        let statement = self.bare_statement(text)?;
        let length = statement.len();
        let label_at = label_at.filter(|&at| at < length);
        // The cache has been asked about the whole line only.
        let was_cut = length < KEY_BYTES && window.byte(length) != b'\n';
        if length == 0 || was_cut && label_at.is_none() && self.repeat_statement(window, length) {
            return Some(length);
        }
        let watch = self.out.watch_statement();
        self.cache.hint = CacheHint::default();
        let mut cursor = Cursor::new(statement);
        let result = if starts_with_mnemonic(window) && self.macros.is_empty() {
            cursor.advance(1);
            self.isa_instruction(&mut cursor).and_then(|()| cursor.expect_end())
        } else {
            self.statement(&mut cursor)
        };
        match result {
            Ok(()) => self.learn(statement, window, label_at, watch),
            Err(error) => self.out.fail(error),
        }
        Some(length)
    }

    #[inline(always)]
    fn repeat_statement(&mut self, window: Window<'_>, length: usize) -> bool {
        let known = self.cache.get::<4>(&Key::new::<4>(window, length, self.out.statement_epoch())).copied();
        known.is_some_and(|action| self.repeat_action(&action))
    }

    /// The first line of `text` without its comment and last blanks, if there is no more to remove.
    #[inline(always)]
    pub(super) fn bare_statement<'a>(&self, text: &'a [u8]) -> Option<&'a [u8]> {
        let other = u8x16::splat(self.scanner.rare_stop());
        let stops_in = |lane: &[u8; 16]| {
            let bytes = u8x16::new(*lane);
            // Each of these stands for two bytes that differ in one bit: `"` and `#`, and `'` and `/`.
            let pairs = equals(bytes | u8x16::splat(1), b'#') | equals(bytes | u8x16::splat(8), b'/');
            bits(pairs | equals(bytes, b'\n') | equals(bytes, b';') | equals(bytes, b'\\') | bytes.cmp_eq(other))
        };
        let mut start = 0;
        loop {
            let lanes = text.get(start..)?.first_chunk::<32>()?.as_chunks().0;
            let mut stops = stops_in(&lanes[0]) | stops_in(&lanes[1]) << 16;
            while stops != 0 {
                let halves @ (before, after) = text.split_at(start + stops.trailing_zeros() as usize);
                if after[0] == b'\n' || self.scanner.starts_plain_comment(halves)? {
                    return Some(without_last_blanks(before));
                }
                stops &= stops - 1;
            }
            start += 32;
        }
    }

    /// Remembers what the statement that has just gone the general way did.
    #[inline(always)]
    fn learn(&mut self, statement: &[u8], window: Window<'_>, label_at: Option<usize>, watch: Watch) {
        let (epoch, CacheHint { action, form }) = (self.out.statement_epoch(), &self.cache.hint);
        let (form, is_directive) = (*form, || statement.trim_ascii_start().starts_with(b"."));
        let is_instruction = || window.byte(0) == b'\t' && window.byte(1) > b'.' || !is_directive();
        let learnt = match (self.out.effect_since(watch), form) {
            _ if !matches!(action, Action::Nothing) => *action,
            (Some(Effect::Bytes(bytes)), LineForm::Other) if bytes.is_code() && is_instruction() => {
                Action::Bytes(bytes)
            }
            (Some(Effect::Bytes(bytes)), LineForm::Integer { .. } | LineForm::Leb128 { .. }) => Action::Bytes(bytes),
            (Some(Effect::Use(instruction, symbol)), LineForm::Other) if is_instruction() => {
                Action::Use(instruction, symbol)
            }
            _ => Action::Nothing,
        };
        match (label_at, learnt) {
            (_, Action::Nothing) => {}
            (None, _) if statement.len() < KEY_BYTES => {
                self.cache.insert(Key::new::<4>(window, statement.len(), epoch), learnt);
            }
            (Some(at), Action::Use(_, symbol)) if self.out.is_private_label(symbol, &statement[at..]) => {
                self.cache.insert(Key::new::<4>(window, at, epoch).before_label(), learnt);
            }
            _ => {}
        }
        if !matches!(form, LineForm::Other) {
            self.learn_directive(statement, window, form);
        }
    }

    /// A quote sends a line to the scanner, so this learns from the statement of `length` bytes that `text` starts with.
    #[inline]
    pub(crate) fn learn_string_directive(&mut self, text: &[u8], length: usize) {
        if let (form @ LineForm::String { .. }, Some(window)) = (self.cache.hint.form, text.first_chunk()) {
            self.learn_directive(&text[..length], Window(window), form);
        }
    }

    #[inline(never)]
    fn learn_directive(&mut self, statement: &[u8], window: Window<'_>, form: LineForm) {
        let epoch = self.out.statement_epoch();
        if epoch & 1 != 0 || self.cache.directive(window, epoch).is_some() {
            return;
        }
        let mut cursor = Cursor::new(statement);
        let is_set_apart = cursor.word().starts_with(b".") && is_blank(cursor.peek());
        // A colon would mean that the first word is a label.
        if is_set_apart && !cursor.at_end() && cursor.peek() != b':' && cursor.position() < 16 {
            self.cache.insert_directive(window, cursor.position(), epoch, form);
        }
    }
}

/// Whether the line is a tab, up to seven letters, one blank and an operand, and so neither label nor assignment.
#[inline(always)]
fn starts_with_mnemonic(window: Window<'_>) -> bool {
    /// Of the bytes that may follow a name, only those that cannot make it a label or a variable have this bit.
    const LETTER_BITS: u64 = 0x40 * (u64::MAX / 0xff);
    let end = 1 + (!window.word(1) & LETTER_BITS).trailing_zeros() as usize / 8;
    let is_set_apart =
        matches!(window.byte(end), b'\t' | b' ') && !matches!(window.byte(end + 1), 0..=b' ' | b':' | b'=');
    window.byte(0) == b'\t' && end > 1 && is_set_apart
}

#[inline(always)]
fn without_last_blanks(mut text: &[u8]) -> &[u8] {
    while let [.., b' ' | b'\t'] = text {
        // Comments are lined up with many spaces.
        let spaces = text
            .last_chunk()
            .map_or(0, |last| (u64::from_le_bytes(*last) ^ u64::from_le_bytes([b' '; 8])).leading_zeros() / 8);
        text = &text[..text.len() - spaces.max(1) as usize];
    }
    text
}
