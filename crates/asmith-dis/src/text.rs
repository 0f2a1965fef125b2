//! Appends numbers and strings as an assembler reads them, without the cost of `fmt`.

use std::ops::Range;

use super::Syntax;

/// Larger numbers are printed in hex.
const LARGEST_DECIMAL: u64 = 4096;
const DIGITS: &[u8; 16] = b"0123456789abcdef";
/// Few instructions are longer.
pub const SHORT_TEXT: usize = 32;
/// Of a number of 64 bits, in decimal.
const MOST_DIGITS: usize = 20;

/// All eight hex digits of a number, worked out side by side.
#[inline]
pub const fn hex_digits(number: u32) -> [u8; 8] {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let halves = ((number as u64) << 16 | number as u64) & 0x0000_ffff_0000_ffff;
    let bytes = (halves << 8 | halves) & 0x00ff_00ff_00ff_00ff;
    let nibbles = (bytes << 4 | bytes) & (0xf * ONES);
    let is_letter = (nibbles + 6 * ONES) >> 4 & ONES;
    (nibbles + b'0' as u64 * ONES + (b'a' - b'0' - 10) as u64 * is_letter).to_be_bytes()
}

/// The number of hex digits that a number needs.
#[inline]
pub fn hex_width(number: u32) -> usize {
    (number | 1).ilog2() as usize / 4 + 1
}

pub trait Text {
    fn bytes(&mut self, bytes: &[u8]) -> &mut Self;

    /// The first `length` bytes of `buffer`. Copying all and dropping the rest is quicker than a copy of any length.
    fn first_of<const SIZE: usize>(&mut self, buffer: &[u8; SIZE], length: usize) -> &mut Self;

    /// `text[range]`, which is likely to be short.
    #[inline(always)]
    fn excerpt(&mut self, text: &[u8], range: Range<usize>) -> &mut Self {
        match text[range.start..].first_chunk::<SHORT_TEXT>() {
            Some(buffer) if range.len() <= SHORT_TEXT => self.first_of(buffer, range.len()),
            _ => self.bytes(&text[range]),
        }
    }

    #[inline]
    fn text(&mut self, text: &str) -> &mut Self {
        self.bytes(text.as_bytes())
    }

    /// Starts the line of a directive that has operands.
    #[inline]
    fn directive(&mut self, name: &str) -> &mut Self {
        self.text("\t").text(name).text("\t")
    }

    /// At least `width` digits, which is at most [`MOST_DIGITS`].
    #[inline]
    fn digits<const RADIX: u64>(&mut self, mut number: u64, width: usize) -> &mut Self {
        if let Some(small) = u32::try_from(number).ok().filter(|_| RADIX == 16 && width <= 8) {
            let count = width.max(hex_width(small));
            return self.first_of(&hex_digits(small << (32 - 4 * count)), count);
        }
        let mut buffer = [b'0'; 2 * MOST_DIGITS];
        let mut start = MOST_DIGITS;
        while number != 0 {
            start -= 1;
            buffer[start] = DIGITS[(number % RADIX) as usize];
            number /= RADIX;
        }
        let start = start.min(MOST_DIGITS - width);
        self.first_of(buffer[start..].first_chunk().unwrap_or(&[0; MOST_DIGITS]), MOST_DIGITS - start)
    }

    #[inline]
    fn decimal(&mut self, number: u64) -> &mut Self {
        self.digits::<10>(number, 1)
    }

    fn hex(&mut self, number: u64, width: usize) -> &mut Self {
        self.text("0x").digits::<16>(number, width)
    }

    fn unsigned(&mut self, number: u64) -> &mut Self {
        if number > LARGEST_DECIMAL { self.hex(number, 1) } else { self.decimal(number) }
    }

    fn signed(&mut self, number: i64) -> &mut Self {
        self.text(if number < 0 { "-" } else { "" }).unsigned(number.unsigned_abs())
    }

    /// What follows a symbol: `+8`, `-8` or nothing.
    #[inline]
    fn addend(&mut self, addend: i64) -> &mut Self {
        if addend == 0 { self } else { self.text(if addend > 0 { "+" } else { "" }).signed(addend) }
    }

    /// A relocation modifier such as `@PLT`, or nothing if `name` is empty.
    #[inline]
    fn modifier(&mut self, name: &str) -> &mut Self {
        self.text(if name.is_empty() { "" } else { "@" }).text(name)
    }

    /// A string literal.
    fn string(&mut self, content: &[u8]) -> &mut Self {
        self.text("\"");
        for &byte in content {
            match byte {
                b'"' | b'\\' => self.bytes(&[b'\\', byte]),
                b'\n' => self.text("\\n"),
                b'\t' => self.text("\\t"),
                b'\r' => self.text("\\r"),
                b' '..=b'~' => self.bytes(&[byte]),
                _ => self.text("\\").digits::<8>(byte.into(), 3),
            };
        }
        self.text("\"")
    }

    /// A symbol's name in quotes, where only the quote and the backslash have escapes.
    fn quoted_name(&mut self, name: &[u8]) -> &mut Self {
        self.text("\"");
        for &byte in name {
            self.text(if matches!(byte, b'"' | b'\\') { "\\" } else { "" }).bytes(&[byte]);
        }
        self.text("\"")
    }
}

impl Text for Vec<u8> {
    #[inline]
    fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.extend_from_slice(bytes);
        self
    }

    #[inline]
    fn first_of<const SIZE: usize>(&mut self, buffer: &[u8; SIZE], length: usize) -> &mut Self {
        let end = self.len() + length;
        self.bytes(buffer).truncate(end);
        self
    }
}

impl crate::model::Object<'_> {
    /// Writes a symbol's name, in quotes if it could be taken for anything else.
    pub fn write_name<'o>(&self, syntax: Syntax, name: &[u8], out: &'o mut Vec<u8>) -> &'o mut Vec<u8> {
        if let Some(name) = self.demangles.then(|| crate::listing::demangled(name)).flatten() {
            return out.text(&name);
        }
        if is_plain_name(name) && !self.backend.is_reserved(name, syntax) {
            out.bytes(name)
        } else {
            out.quoted_name(name)
        }
    }
}

/// Whether every target reads `name` as a symbol without quotes.
pub fn is_plain_name(name: &[u8]) -> bool {
    let is_inner = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'$');
    name.iter().all(is_inner) && !matches!(name, [] | [b'.'] | [b'0'..=b'9' | b'$', ..] | [b'.', b'0'..=b'9', ..])
}

/// The directive for a number of 1, 2, 4 or 8 bytes. `.word` is left out: its size depends on the target.
pub fn number_directive(size: u8) -> &'static str {
    match size {
        1 => ".byte",
        2 => ".short",
        4 => ".long",
        _ => ".quad",
    }
}
