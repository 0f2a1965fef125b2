//! Numbers, characters and strings as source spells them.

mod float;

pub use asmith_core::digits::packed;

pub use self::float::{FloatFormat, FloatRules, float};
use asmith_core::{Error, Result, error, lossy};

use crate::{Cursor, is_name_byte};

/// The value of a digit in any base up to 36.
#[inline]
pub fn digit_value(byte: u8) -> Option<u8> {
    const VALUES: [u8; 256] = {
        let mut table = [u8::MAX; 256];
        let mut byte = 0;
        while byte < 128 {
            if let Some(value) = (byte as u8 as char).to_digit(36) {
                table[byte] = value as u8;
            }
            byte += 1;
        }
        table
    };
    Some(VALUES[usize::from(byte)]).filter(|&value| value != u8::MAX)
}

/// Reads the prefix of an integer and returns its base.
#[inline]
fn radix(cursor: &mut Cursor<'_>) -> u8 {
    if cursor.peek() != b'0' {
        return 10;
    }
    let radix = match (cursor.peek_at(1) | 0x20, cursor.peek_at(2)) {
        (b'x', _) => 16,
        (b'b', b'0' | b'1') => 2,
        _ => return 8,
    };
    cursor.advance(2);
    radix
}

/// Reads an unsigned integer in C's notation, or `0b...`. The cursor must be at a digit.
#[inline]
pub fn integer(cursor: &mut Cursor<'_>) -> Result<u64> {
    let start = cursor.position();
    let radix = radix(cursor);
    let mut value: u64 = 0;
    while let Some(digit) = digit_value(cursor.peek()).filter(|&digit| digit < radix) {
        value = value.wrapping_mul(u64::from(radix)).wrapping_add(u64::from(digit));
        cursor.advance(1);
    }
    // Sixteen characters cannot overflow in any base.
    if cursor.position() - start > 16 || is_name_byte(cursor.peek()) {
        return unusual_integer(cursor, start);
    }
    Ok(value)
}

#[cold]
fn unusual_integer(cursor: &mut Cursor<'_>, start: usize) -> Result<u64> {
    cursor.set_position(start);
    let value = wide_integer(cursor)?;
    u64::try_from(value)
        .map_err(|_| error!("`{}' does not fit in 64 bits", lossy(cursor.since(start))).at(cursor.span_from(start)))
}

/// Like [`integer`], for up to 128 bits. C's `U` and `L` suffixes are skipped; other letters are left unread.
pub fn wide_integer(cursor: &mut Cursor<'_>) -> Result<u128> {
    let start = cursor.position();
    let radix = radix(cursor);
    let digits = cursor.take_while(|byte| digit_value(byte).is_some_and(|digit| digit < radix));
    let value = digits.iter().try_fold(0u128, |value, &byte| {
        value.checked_mul(u128::from(radix))?.checked_add(u128::from(digit_value(byte)?))
    });
    let starts_with_u = cursor.peek() | 0x20 == b'u';
    cursor.advance(usize::from(starts_with_u));
    cursor.take_while(|byte| byte | 0x20 == b'l');
    cursor.advance(usize::from(!starts_with_u && cursor.peek() | 0x20 == b'u'));
    value.ok_or_else(|| Error::new("number does not fit in 128 bits").at(cursor.span_from(start)))
}

/// Reads `'c` or `'c'`. The cursor must be at the quote.
pub fn character(cursor: &mut Cursor<'_>) -> Result<u8> {
    let (value, length) = match *cursor.rest() {
        [_, b'\\', escaped, ..] => (control_character(escaped).unwrap_or(escaped), 3),
        [_, byte, ..] => (byte, 2),
        _ => return Err(Error::new("expected a character after the quote").at(cursor.next_span())),
    };
    cursor.advance(length);
    cursor.advance(usize::from(cursor.peek() == b'\''));
    Ok(value)
}

fn control_character(letter: u8) -> Option<u8> {
    Some(match letter {
        b'b' => 8,
        b't' => b'\t',
        b'n' => b'\n',
        b'f' => 12,
        b'r' => b'\r',
        _ => return None,
    })
}

/// Reads a string in double quotes and appends its bytes. `bell` is what `\a` stands for.
#[inline]
pub fn append_string(cursor: &mut Cursor<'_>, bell: u8, out: &mut Vec<u8>) -> Result<()> {
    if cursor.skip_blanks() != b'"' {
        return Err(cursor.expected(&"a string in double quotes"));
    }
    let start = cursor.position();
    cursor.advance(1);
    loop {
        let rest = cursor.rest();
        let Some(stop) = memchr::memchr2(b'"', b'\\', rest) else {
            return Err(Error::new("missing closing `\"'").at(start..cursor.text().len()));
        };
        out.extend_from_slice(&rest[..stop]);
        cursor.advance(stop + 1);
        if rest[stop] == b'"' {
            return Ok(());
        }
        out.push(escape(cursor, bell));
    }
}

/// Reads a string in double quotes.
pub fn string(cursor: &mut Cursor<'_>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    append_string(cursor, b'a', &mut bytes)?;
    Ok(bytes)
}

/// Reads what follows a backslash. Too many digits lose their high bits, and 8 and 9 count as octal, as in gas.
fn escape(cursor: &mut Cursor<'_>, bell: u8) -> u8 {
    let fold = |digits: &[u8], radix: u8| {
        digits.iter().fold(0u8, |value, &digit| value.wrapping_mul(radix).wrapping_add(digit_value(digit).unwrap_or(0)))
    };
    let letter = cursor.peek();
    if letter.is_ascii_digit() {
        let mut left = 0..3;
        return fold(cursor.take_while(|byte| byte.is_ascii_digit() && left.next().is_some()), 8);
    }
    cursor.advance(1);
    match letter {
        b'x' | b'X' => fold(cursor.take_while(|byte| byte.is_ascii_hexdigit()), 16),
        b'a' => bell,
        b'v' => 11,
        _ => control_character(letter).unwrap_or(letter),
    }
}
