//! Reads the lines that compilers write most, in exactly their spelling.
//!
//! Each reader gives the length of the statement that it has assembled. For anything else it gives `None`, and has at
//! most named a label that the general way will name too.

use asmith_core::SymbolId;
use asmith_core::dwarf::{LineFlags, View};
use asmith_syntax::Assembly;
use asmith_syntax::literal::packed;

use super::cache::{Action, Key, LineForm};
use super::window::Window;
use crate::parser::Parser;

/// A place in a line. A newline stops every method, so only what was written on the line is read.
#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    pub window: Window<'a>,
    pub at: usize,
}

impl Reader<'_> {
    #[inline(always)]
    pub fn peek(&self) -> u8 {
        self.window.byte(self.at)
    }

    #[inline(always)]
    pub fn eat<const N: usize>(&mut self, wanted: &[u8; N]) -> bool {
        let found = self.window.chunk(self.at) == wanted;
        if found {
            self.at += N;
        }
        found
    }

    #[inline(always)]
    pub fn take<T>(&mut self, found: Option<(T, usize)>) -> Option<T> {
        let (found, length) = found?;
        self.at += length;
        Some(found)
    }

    #[inline(always)]
    pub fn decimal(&mut self) -> Option<u32> {
        self.take(packed::decimal(self.window.word(self.at)))
    }

    #[inline(always)]
    pub fn label(&mut self, out: &mut Assembly) -> Option<SymbolId> {
        self.take(out.leading_label(self.window.chunk(self.at)))
    }
}

impl Parser {
    /// The length of the statement, if only blanks and a comment follow what has been read.
    #[inline(always)]
    pub(super) fn end_of(&self, reader: Reader<'_>) -> Option<usize> {
        (reader.peek() == b'\n' || self.is_before_comment(reader)).then_some(reader.at)
    }

    #[inline(never)]
    fn is_before_comment(&self, Reader { window, at }: Reader<'_>) -> bool {
        match window.split_after_blanks(at) {
            (_, [b'\n', ..] | [b'\r', b'\n', ..]) => true,
            halves => self.scanner.starts_plain_comment(halves) == Some(true),
        }
    }

    #[inline(always)]
    pub(super) fn lone_label(&mut self, window: Window<'_>) -> Option<usize> {
        let (label, colon) = self.out.label_before_colon(window.chunk(0))?;
        let length = self.end_of(Reader { window, at: colon + 1 })?;
        let result = self.out.define_label(label);
        self.out.mark_label_line();
        self.note(result);
        Some(length)
    }

    /// Takes a directive that has been seen before with other operands, or an instruction seen with another label.
    /// `text` starts where `window` does.
    #[inline(always)]
    pub(super) fn by_form(
        &mut self,
        text: &[u8],
        window: Window<'_>,
        directive: Option<(LineForm, usize)>,
        label_at: Option<usize>,
    ) -> Option<usize> {
        let Some((form, at)) = directive else {
            return self.instruction_with_label(Reader { window, at: label_at? });
        };
        let reader = Reader { window, at };
        match form {
            LineForm::Loc => self.line_record(reader),
            LineForm::String { is_terminated } => self.plain_string(text, reader.at, is_terminated),
            _ => None,
        }
    }

    /// Reads the operands of `.loc`, in the order that gcc and clang give them.
    #[inline(never)]
    fn line_record(&mut self, mut reader: Reader<'_>) -> Option<usize> {
        let mut record = self.out.next_line_record();
        record.file = reader.decimal().filter(|_| reader.eat(b" "))?;
        record.line = reader.decimal().filter(|_| reader.eat(b" "))?;
        record.column = reader.decimal()?;
        if reader.eat(b" prologue_end") {
            record.flags.set(LineFlags::PROLOGUE_END, true);
        }
        if reader.eat(b" is_stmt ") {
            let digit = Some(reader.peek()).filter(|digit| matches!(digit, b'0' | b'1'));
            record.flags.set(LineFlags::IS_STATEMENT, reader.take(digit.map(|digit| (digit == b'1', 1)))?);
        }
        if reader.eat(b" discriminator ") {
            record.discriminator = reader.decimal()?;
        }
        let view = if reader.eat(b" view ") { View::Named(reader.label(&mut self.out)?) } else { View::Unused };
        let length = self.end_of(reader)?;
        let result = self.out.line_record(record, view);
        self.note(result);
        Some(length)
    }

    /// Reads one string at `start`. Its only escape may be a last `\0`.
    #[inline(never)]
    fn plain_string(&mut self, text: &[u8], start: usize, is_terminated: bool) -> Option<usize> {
        let inside = text[start..].strip_prefix(b"\"")?;
        let (string, closing) = inside.split_at(memchr::memchr3(b'"', b'\\', b'\n', inside)?);
        let mut reader = Reader { window: Window(closing.first_chunk()?), at: 0 };
        let has_zero = reader.eat(b"\\0");
        reader.eat(b"\"").then(|| self.end_of(reader))??;
        self.out.check_size(string.len() as u64 + 2).ok()?;
        let out = self.out.data_buffer();
        out.extend_from_slice(string);
        (0..usize::from(has_zero) + usize::from(is_terminated)).for_each(|_| out.push(0));
        Some(start + 1 + string.len() + reader.at)
    }

    /// `reader` is at what may be a label.
    #[inline(never)]
    fn instruction_with_label(&mut self, mut reader: Reader<'_>) -> Option<usize> {
        let key = Key::new::<4>(reader.window, reader.at, self.out.statement_epoch()).before_label();
        let Action::Use(instruction, _) = self.cache.get::<4>(&key)? else { return None };
        let label = reader.label(&mut self.out)?;
        let length = self.end_of(reader)?;
        self.out.replay_use(instruction, label).then_some(length)
    }
}
