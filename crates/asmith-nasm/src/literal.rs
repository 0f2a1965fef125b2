//! Integers and strings.

use asmith_core::{Error, Result};

/// The radix that a letter before or after the digits names.
pub fn radix_of(letter: u8) -> Option<u32> {
    match letter.to_ascii_lowercase() {
        b'b' | b'y' => Some(2),
        b'o' | b'q' => Some(8),
        b'd' | b't' => Some(10),
        b'h' | b'x' => Some(16),
        _ => None,
    }
}

/// The value of a number with a prefix or a suffix. Where it has both, the larger radix counts.
pub fn integer(text: &[u8]) -> Option<i64> {
    let prefix = match *text {
        [b'0', letter, _, ..] => radix_of(letter).map(|radix| (radix, &text[2..])),
        [b'$', _, ..] => Some((16, &text[1..])),
        _ => None,
    };
    let suffix = text.split_last().and_then(|(&letter, rest)| Some((radix_of(letter)?, rest)));
    let (radix, body) = match (prefix, suffix) {
        (Some(prefix), Some(suffix)) if prefix.0 == suffix.0 => (10, text),
        _ => prefix.into_iter().chain(suffix).max_by_key(|&(radix, _)| radix).unwrap_or((10, text)),
    };
    digits(body, radix)
}

/// Digits with underscores among them. A number of more than 64 bits keeps its low ones.
pub fn digits(text: &[u8], radix: u32) -> Option<i64> {
    text.iter().filter(|&&byte| byte != b'_').try_fold(0i64, |number, &byte| {
        Some(number.wrapping_mul(radix.into()).wrapping_add(char::from(byte).to_digit(radix)?.into()))
    })
}

/// Writes a number at the end of `buffer`, and returns its digits.
pub fn decimal(mut number: u64, buffer: &mut [u8; 20]) -> &[u8] {
    let mut start = buffer.len();
    loop {
        start -= 1;
        buffer[start] = b'0' + (number % 10) as u8;
        number /= 10;
        if number == 0 {
            return &buffer[start..];
        }
    }
}

/// The bytes of a string in quotes. Only backquotes have escapes.
pub fn unquote(text: &[u8]) -> Result<Vec<u8>> {
    if crate::lexer::end_of_string(text) != Some(text.len()) {
        return Err(Error::new("unterminated string"));
    }
    let mut rest = &text[1..text.len() - 1];
    if text[0] != b'`' {
        return Ok(rest.to_vec());
    }
    let mut out = Vec::with_capacity(rest.len());
    while let [first, later @ ..] = rest {
        rest = later;
        match (first, later) {
            (b'\\', [_, ..]) => rest = escape(rest, &mut out),
            _ => out.push(*first),
        }
    }
    Ok(out)
}

/// Appends what follows a backslash, and returns the rest.
fn escape<'a>(text: &'a [u8], out: &mut Vec<u8>) -> &'a [u8] {
    let (radix, most, body) = match text[0] {
        b'0'..=b'7' => (8, 3, text),
        b'x' | b'X' => (16, 2, &text[1..]),
        b'u' => (16, 4, &text[1..]),
        b'U' => (16, 8, &text[1..]),
        letter => {
            out.push(
                b"abtnvfr"
                    .iter()
                    .position(|&known| known == letter)
                    .map_or(if letter == b'e' { 0x1b } else { letter }, |at| 7 + at as u8),
            );
            return &text[1..];
        }
    };
    let length = body.iter().take(most).take_while(|&&byte| char::from(byte).is_digit(radix)).count();
    match digits(&body[..length], radix).unwrap_or(0) as u32 {
        _ if length == 0 => out.push(text[0]),
        code if most < 4 => out.push(code as u8),
        code => {
            out.extend(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER).encode_utf8(&mut [0; 4]).bytes());
        }
    }
    &body[length..]
}

/// The inverse of [`unquote`], in the plainest quotes that will do.
pub fn quote(content: &[u8]) -> Vec<u8> {
    let is_printable = content.iter().all(|byte| (b' '..=b'~').contains(byte));
    if let Some(mark) = [b'\'', b'"'].into_iter().find(|mark| is_printable && !content.contains(mark)) {
        return [&[mark], content, &[mark]].concat();
    }
    let escaped = content.iter().flat_map(|&byte| match byte {
        b'`' | b'\\' => vec![b'\\', byte],
        b' '..=b'~' => vec![byte],
        _ => format!("\\{byte:03o}").into_bytes(),
    });
    [b'`'].into_iter().chain(escaped).chain([b'`']).collect()
}

/// The number whose bytes are those of a string, the first lowest.
pub fn characters(content: &[u8]) -> i64 {
    i64::from_le_bytes(std::array::from_fn(|at| content.get(at).copied().unwrap_or(0)))
}

/// UTF-8 as units of `size` bytes: UTF-16 or UTF-32.
pub fn transcode(content: &[u8], size: usize, is_big_endian: bool) -> Result<Vec<u8>> {
    let text = str::from_utf8(content).map_err(|_| Error::new("invalid input string to transform"))?;
    let units: Vec<u32> =
        if size == 2 { text.encode_utf16().map(u32::from).collect() } else { text.chars().map(u32::from).collect() };
    let bytes = |unit: u32| {
        if is_big_endian { unit.to_be_bytes()[4 - size..].to_vec() } else { unit.to_le_bytes()[..size].to_vec() }
    };
    Ok(units.into_iter().flat_map(bytes).collect())
}
