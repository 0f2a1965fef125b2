//! Appends numbers and strings as an assembler reads them, without the cost of `fmt`.

/// Larger numbers are printed in hex.
const LARGEST_DECIMAL: u64 = 4096;
const DIGITS: &[u8; 16] = b"0123456789abcdef";

pub(super) trait Text {
    fn bytes(&mut self, bytes: &[u8]) -> &mut Self;

    #[inline]
    fn text(&mut self, text: &str) -> &mut Self {
        self.bytes(text.as_bytes())
    }

    /// Starts the line of a directive that has operands.
    #[inline]
    fn directive(&mut self, name: &str) -> &mut Self {
        self.text("\t").text(name).text("\t")
    }

    /// At least `width` digits, which is at most 20.
    #[inline]
    fn digits<const RADIX: u64>(&mut self, mut number: u64, width: usize) -> &mut Self {
        let mut buffer = [b'0'; 20];
        let mut start = buffer.len();
        while number != 0 {
            start -= 1;
            buffer[start] = DIGITS[(number % RADIX) as usize];
            number /= RADIX;
        }
        self.bytes(&buffer[start.min(buffer.len() - width)..])
    }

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
}

/// Whether every target reads `name` as a symbol without quotes.
pub(super) fn is_plain_name(name: &[u8]) -> bool {
    let is_inner = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'$');
    name.iter().all(is_inner) && !matches!(name, [] | [b'.'] | [b'0'..=b'9' | b'$', ..] | [b'.', b'0'..=b'9', ..])
}

/// The directive for a number of 1, 2, 4 or 8 bytes. `.word` is left out: its size depends on the target.
pub(super) fn number_directive(size: u8) -> &'static str {
    match size {
        1 => ".byte",
        2 => ".short",
        4 => ".long",
        _ => ".quad",
    }
}
