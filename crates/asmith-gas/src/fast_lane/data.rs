//! Reads a run of data directives with one number or label each, which is what debug sections are.

use asmith_core::short_text::ShortText;
use asmith_core::{Location, SymbolId, Value};
use asmith_syntax::literal::packed;
use asmith_syntax::source::WINDOW;

use super::cache::LineForm;
use super::forms::Reader;
use super::next_line;
use super::window::{Window, bits, equals};
use crate::parser::Parser;

/// The line with its newline, and its length with that, if it is short.
#[inline(always)]
fn short_line(window: Window<'_>) -> Option<(ShortText, usize)> {
    let length = (bits(equals(window.lane(0), b'\n')) << 1).trailing_zeros() as usize;
    (length < 16).then(|| (ShortText::new(window.lane(0), length), length))
}

impl Parser {
    /// Assembles the data at `place`, which is the text and its line, and moves `place` past it. It stops at another
    /// kind of line, or at one that has left a report, whose length it then returns.
    #[inline(never)]
    pub(super) fn data_lane(&mut self, place: &mut (&[u8], u32)) -> Option<usize> {
        let ((mut rest, mut line), epoch) = (*place, self.out.statement_epoch());
        let reported = loop {
            let Some(window) = rest.first_chunk().map(Window).filter(|_| rest.len() > WINDOW) else { break None };
            self.out.set_location(Location(line));
            if let Some((text, length)) = short_line(window)
                && let Some((known_epoch, byte)) = self.cache.bytes.get(text)
                && known_epoch == epoch
                && self.out.byte_if_ready(byte)
            {
                (rest, line) = (&rest[length..], line.wrapping_add(1));
                continue;
            }
            let Some(directive) = self.cache.directive(window, epoch) else { break None };
            let reader = Reader { window, at: directive.length() };
            let length = match directive.form {
                form @ (LineForm::Integer { .. } | LineForm::Leb128 { .. }) if reader.peek().is_ascii_digit() => {
                    self.number(reader, form)
                }
                form @ (LineForm::Integer { .. } | LineForm::Leb128 { .. }) => self.label_value(reader, form),
                LineForm::SectionOffset => self.section_offset(reader),
                _ => None,
            };
            match length {
                Some(length) if !self.out.has_reports() => {
                    (rest, line) = (next_line(rest, length), line.wrapping_add(1))
                }
                _ => break length,
            }
        };
        *place = (rest, line);
        reported
    }

    #[inline(always)]
    fn put(&mut self, value: Value, form: LineForm) {
        match form {
            LineForm::Integer { size } => self.out.value(value, usize::from(size)),
            _ => {
                let result = self.out.leb128(value, matches!(form, LineForm::Leb128 { signed: true }));
                self.note(result);
            }
        }
    }

    #[inline(always)]
    fn number(&mut self, mut reader: Reader<'_>, form: LineForm) -> Option<usize> {
        let number = reader.take(packed::number(reader.window.chunk(reader.at)))?;
        let length = self.end_of(reader)?;
        self.put(Value::constant(number.into()), form);
        if let Ok(byte) = u8::try_from(number)
            && form.is_one_byte(byte)
            && let Some((text, _)) = short_line(reader.window)
        {
            self.cache.bytes.insert(text, (self.out.statement_epoch(), byte));
        }
        Some(length)
    }

    #[inline(always)]
    fn label_value(&mut self, mut reader: Reader<'_>, form: LineForm) -> Option<usize> {
        let label = reader.label(&mut self.out)?;
        if reader.peek() == b'-' {
            return self.difference(label, reader, form);
        }
        let length = self.end_of(reader)?;
        match self.out.number_of(label) {
            Some(view) => self.put(Value::constant(view), form),
            None if self.out.refer_to_address(label) => self.put(Value::symbol(label), form),
            None => return None,
        }
        Some(length)
    }

    #[inline(never)]
    fn section_offset(&mut self, mut reader: Reader<'_>) -> Option<usize> {
        let label = reader.label(&mut self.out)?;
        let length = self.end_of(reader).filter(|_| self.out.refer_to_address(label))?;
        self.out.value(Value::symbol(label).with_modifier(asmith_formats::coff::SECTION_RELATIVE), 4);
        Some(length)
    }

    /// Reads `-number`, `-label` or both, after the label `add`.
    #[inline(never)]
    fn difference(&mut self, add: SymbolId, mut reader: Reader<'_>, form: LineForm) -> Option<usize> {
        let mut offset = 0;
        if reader.window.byte(reader.at + 1).is_ascii_digit() {
            reader.at += 1;
            offset = -i64::from(reader.decimal()?);
        }
        let sub = if reader.eat(b"-") { Some(reader.label(&mut self.out)?) } else { None };
        let length = self.end_of(reader)?;
        if !self.out.refer_to_address(add) || sub.is_some_and(|sub| !self.out.refer_to_address(sub)) {
            return None;
        }
        self.put(sub.map_or(Value::symbol(add), |sub| self.out.difference(add, sub)).plus(offset), form);
        Some(length)
    }
}
