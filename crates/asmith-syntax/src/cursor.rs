//! A position in the text of one statement.

use std::borrow::Cow;
use std::ops::Range;

use asmith_core::symbol::{is_name_byte, name_length};
use asmith_core::{Error, Result, error, lossy};

/// What [`Cursor::peek`] gives past the last byte.
pub const END: u8 = b'\n';

/// Whether a symbol's name may start with `byte`.
#[inline]
pub fn is_name_start(byte: u8) -> bool {
    is_name_byte(byte) && !byte.is_ascii_digit()
}

/// Whether `byte` is white space within a line.
#[inline]
pub fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | 0x0c)
}

/// Reads one statement, which holds no comment and no separator. Copy it to look ahead.
#[derive(Clone, Copy, Debug)]
pub struct Cursor<'a> {
    text: &'a [u8],
    position: usize,
}

impl<'a> Cursor<'a> {
    #[inline]
    pub fn new(text: &'a [u8]) -> Self {
        Self { text, position: 0 }
    }

    /// The whole statement, which positions and spans index.
    #[inline]
    pub fn text(&self) -> &'a [u8] {
        self.text
    }

    #[inline]
    pub fn position(&self) -> usize {
        self.position
    }

    #[inline]
    pub fn set_position(&mut self, position: usize) {
        self.position = position;
    }

    /// The text not yet read.
    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.text.get(self.position..).unwrap_or_default()
    }

    /// Reads all that is left, without the blanks around it.
    pub fn take_rest(&mut self) -> &'a [u8] {
        let rest = self.rest().trim_ascii();
        self.position = self.text.len();
        rest
    }

    /// The text read since `start`.
    #[inline]
    pub fn since(&self, start: usize) -> &'a [u8] {
        self.text.get(start..self.position.min(self.text.len())).unwrap_or_default()
    }

    /// The next byte, or [`END`].
    #[inline]
    pub fn peek(&self) -> u8 {
        self.peek_at(0)
    }

    #[inline]
    pub fn peek_at(&self, ahead: usize) -> u8 {
        self.text.get(self.position + ahead).copied().unwrap_or(END)
    }

    #[inline]
    pub fn advance(&mut self, count: usize) {
        self.position += count;
    }

    /// Skips blanks and returns the byte after them, without reading it.
    #[inline]
    pub fn skip_blanks(&mut self) -> u8 {
        loop {
            let byte = self.peek();
            if byte > b' ' || !is_blank(byte) {
                return byte;
            }
            self.position += 1;
        }
    }

    /// Skips blanks and tells whether the statement is over.
    #[inline]
    pub fn at_end(&mut self) -> bool {
        self.skip_blanks();
        self.position >= self.text.len()
    }

    /// Skips blanks, then reads `byte` if it is next.
    #[inline]
    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.skip_blanks() == byte;
        self.position += usize::from(found);
        found
    }

    /// Like [`eat`](Self::eat), but the byte must be there.
    #[inline]
    pub fn expect(&mut self, byte: u8) -> Result<()> {
        if self.eat(byte) { Ok(()) } else { Err(self.expected(&format_args!("`{}'", char::from(byte)))) }
    }

    /// Fails unless only blanks are left.
    #[inline]
    pub fn expect_end(&mut self) -> Result<()> {
        if self.at_end() { Ok(()) } else { Err(self.junk()) }
    }

    #[inline]
    pub fn take_while(&mut self, mut wanted: impl FnMut(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !wanted(byte)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    /// Reads a run of name bytes, which may be empty or start with a digit.
    #[inline]
    pub fn name(&mut self) -> &'a [u8] {
        let rest = self.rest();
        let name = &rest[..name_length(rest)];
        self.position += name.len();
        name
    }

    /// Skips blanks and reads a [`name`](Self::name).
    #[inline]
    pub fn word(&mut self) -> &'a [u8] {
        self.skip_blanks();
        self.name()
    }

    /// Reads the next [`word`](Self::word) if it is `wanted`, in either case.
    pub fn eat_word(&mut self, wanted: &str) -> bool {
        let mut ahead = *self;
        let found = ahead.word().eq_ignore_ascii_case(wanted.as_bytes());
        if found {
            *self = ahead;
        }
        found
    }

    /// Reads a symbol's name, plain or in double quotes.
    #[inline]
    pub fn symbol_name(&mut self) -> Result<Cow<'a, [u8]>> {
        match self.skip_blanks() {
            b'"' => self.quoted_name().map(Cow::Owned),
            byte if is_name_start(byte) => Ok(Cow::Borrowed(self.name())),
            _ => Err(self.expected(&"a symbol name")),
        }
    }

    /// In a name, a backslash escapes only a quote or another backslash.
    fn quoted_name(&mut self) -> Result<Vec<u8>> {
        let start = self.position;
        let mut name = Vec::new();
        while self.eat(b'"') {
            loop {
                name.extend_from_slice(self.take_while(|byte| byte != b'"' && byte != b'\\'));
                match (self.peek(), self.peek_at(1)) {
                    (b'"', _) => break self.advance(1),
                    (b'\\', escaped @ (b'"' | b'\\')) => {
                        name.push(escaped);
                        self.advance(2);
                    }
                    (b'\\', _) => {
                        name.push(b'\\');
                        self.advance(1);
                    }
                    _ => return Err(Error::new("missing closing `\"'").at(self.span_from(start))),
                }
            }
        }
        if name.is_empty() || name.contains(&0) {
            return Err(Error::new("expected a symbol name").at(self.span_from(start)));
        }
        Ok(name)
    }

    /// The span from `start` to here, without blanks at its ends.
    #[cold]
    pub fn span_from(&self, start: usize) -> Range<usize> {
        let text = self.since(start);
        let start = start + text.len() - text.trim_ascii_start().len();
        start..start + text.trim_ascii().len()
    }

    /// The span of the next word, or of the next byte if no word is next.
    #[cold]
    pub fn next_span(&self) -> Range<usize> {
        let mut ahead = *self;
        let length = ahead.word().len();
        let start = ahead.position - length;
        start..start + length.max(1)
    }

    /// The error for when something else is next than `what`.
    #[cold]
    pub fn expected(&self, what: &dyn std::fmt::Display) -> Error {
        let span = self.next_span();
        match self.text.get(span.clone()) {
            Some(found) => error!("expected {what}, found `{}'", lossy(found)).at(span),
            None => error!("expected {what} before the end of the statement").at(span),
        }
    }

    #[cold]
    fn junk(&self) -> Error {
        let junk = self.rest().trim_ascii_end();
        error!("junk at end of line: `{}'", lossy(junk)).at(self.position..self.position + junk.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_ends_at_the_same_bytes_wherever_they_stand() {
        for place in [0, 15, 16, 33, 39] {
            for byte in 0..=u8::MAX {
                let mut text = [b'a'; 40];
                text[place] = byte;
                assert_eq!(name_length(&text), if is_name_byte(byte) { 40 } else { place }, "{byte} at {place}");
            }
        }
    }
}
