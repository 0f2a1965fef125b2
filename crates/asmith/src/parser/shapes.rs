//! Reads the operands that compilers write most, in exactly their spelling. Each reader gives `None` for anything else,
//! which then goes the general way.

use asmith_core::dwarf::{LineFlags, LineRecord, View};
use asmith_core::{Emitter, SymbolId, literal};

use crate::source::WINDOW;

/// A value that needs no expression.
#[derive(Clone, Copy)]
pub(super) enum Term {
    Number(i64),
    /// The first, less the second.
    Labels(SymbolId, Option<SymbolId>),
}

/// What is left of a statement, with the text that follows it, so that labels can be read a word at a time.
pub(super) struct Operands<'a> {
    pub text: &'a [u8; WINDOW],
    pub at: usize,
    pub end: usize,
}

impl Operands<'_> {
    #[inline(always)]
    fn eat<const N: usize>(&mut self, wanted: &[u8; N]) -> bool {
        let found = self.text.get(self.at..).and_then(<[u8]>::first_chunk) == Some(wanted);
        self.at += if found { N } else { 0 };
        found
    }

    #[inline(always)]
    fn peek(&self) -> u8 {
        // A newline within the window ends every run of digits.
        self.text[self.at % WINDOW]
    }

    /// `found`, if the statement is over.
    #[inline(always)]
    fn last<T>(&self, found: T) -> Option<T> {
        (self.at == self.end).then_some(found)
    }

    /// Up to nine digits with no leading zero.
    #[inline(always)]
    fn decimal(&mut self) -> Option<u32> {
        let (start, first) = (self.at, self.peek());
        let mut number = 0u32;
        while let digit @ b'0'..=b'9' = self.peek() {
            (number, self.at) = (number.wrapping_mul(10).wrapping_add(u32::from(digit - b'0')), self.at + 1);
        }
        matches!((self.at - start, first), (1, _) | (2..=9, b'1'..)).then_some(number)
    }

    #[inline(always)]
    fn number(&mut self) -> Option<i64> {
        if !self.eat(b"0x") {
            return self.decimal().map(i64::from);
        }
        let start = self.at;
        let mut number = 0;
        while let Some(digit @ ..16) = literal::digit_value(self.peek()) {
            (number, self.at) = (number << 4 | i64::from(digit), self.at + 1);
        }
        (1..16).contains(&(self.at - start)).then_some(number)
    }

    /// Whether a number of no more than two digits may be all that is left.
    #[inline(always)]
    pub fn is_short_number(&self) -> bool {
        self.peek().is_ascii_digit() && self.end - self.at <= "0xff".len()
    }

    #[inline(always)]
    fn label(&mut self, out: &mut Emitter) -> Option<SymbolId> {
        let (label, length) = out.leading_label(self.text.get(self.at..)?)?;
        self.at += length;
        Some(label)
    }

    /// A number, a private label or the difference of two, and nothing more.
    #[inline(always)]
    pub fn term(mut self, out: &mut Emitter) -> Option<Term> {
        if self.peek().is_ascii_digit() {
            let number = self.number()?;
            return self.last(Term::Number(number));
        }
        let add = self.label(out)?;
        if self.at == self.end {
            return Some(out.plain_value_of(add)?.map_or(Term::Labels(add, None), Term::Number));
        }
        let sub = self.eat(b"-").then(|| self.label(out))??;
        let (None, None) = self.last((out.plain_value_of(add)?, out.plain_value_of(sub)?))? else { return None };
        Some(out.difference(add, sub).as_constant().map_or(Term::Labels(add, Some(sub)), Term::Number))
    }

    /// The operands of `.loc`, in the order that gcc and clang give them.
    #[inline(never)]
    pub fn line_record(mut self, out: &mut Emitter) -> Option<(LineRecord, View)> {
        let mut record = out.next_line_record();
        record.file = self.decimal()?;
        record.line = self.eat(b" ").then(|| self.decimal())??;
        record.column = self.eat(b" ").then(|| self.decimal())??;
        record.flags.set(LineFlags::PROLOGUE_END, self.eat(b" prologue_end"));
        if self.eat(b" is_stmt ") {
            record.flags.set(LineFlags::IS_STATEMENT, self.decimal().filter(|&value| value <= 1)? == 1);
        }
        if self.eat(b" discriminator ") {
            record.discriminator = self.decimal()?;
        }
        if !self.eat(b" view ") {
            return self.last((record, View::Unused));
        }
        let view = self.label(out)?;
        self.last((record, View::Named(view)))
    }
}
