//! Reads a number from eight bytes of text at once, the first byte lowest. A loop would mispredict its last digit.
//!
//! Each reader gives the number and how many digits it has. After eight there may be more, so check what follows.

const EVERY_BYTE: u64 = u64::MAX / 0xff;
const HIGH_BITS: u64 = 0x80 * EVERY_BYTE;

/// The high bit of each byte that is `count` or more. Past a byte that is not ASCII, the bits mean nothing.
#[inline(always)]
fn at_least(word: u64, count: u8) -> u64 {
    (word.wrapping_add(u64::from(0x80 - count) * EVERY_BYTE) | word) & HIGH_BITS
}

/// Decimal digits. `None` if there are none, or if a leading zero makes them octal.
#[inline(always)]
pub fn decimal(word: u64) -> Option<(u32, usize)> {
    let digits = word ^ (u64::from(b'0') * EVERY_BYTE);
    let length = at_least(digits, 10).trailing_zeros() as usize / 8;
    let longest = if digits as u8 == 0 { 1 } else { 8 };
    if length.wrapping_sub(1) >= longest {
        return None;
    }
    // Neighbouring digits are joined, then pairs, then fours.
    let digits = digits << (64 - 8 * length);
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some(((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32, length))
}

/// Hexadecimal digits, without their prefix.
#[inline(always)]
pub fn hexadecimal(word: u64) -> Option<(u32, usize)> {
    let letters = (word | (0x20 * EVERY_BYTE)) ^ (0x60 * EVERY_BYTE);
    let not_letters = at_least(letters, 7) | !at_least(letters, 1);
    let length = (at_least(word ^ (u64::from(b'0') * EVERY_BYTE), 10) & not_letters).trailing_zeros() as usize / 8;
    if length == 0 {
        return None;
    }
    let digits = ((word & (0x0f * EVERY_BYTE)) + 9 * (word >> 6 & EVERY_BYTE)) << (64 - 8 * length);
    let pairs = (digits.wrapping_mul(0x10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(0x100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some(((fours.wrapping_mul(0x1_0000 << 32 | 1) >> 32) as u32, length))
}

/// A decimal number, or a hexadecimal one after `0x`, and the length of its text.
#[inline(always)]
pub fn number(text: &[u8; 10]) -> Option<(u32, usize)> {
    match *text {
        [b'0', b'x', digits @ ..] => {
            hexadecimal(u64::from_le_bytes(digits)).map(|(number, length)| (number, length + 2))
        }
        [digits @ .., _, _] => decimal(u64::from_le_bytes(digits)),
    }
}

/// The decimal digits of a number below 100,000,000, and how many they are.
#[inline]
pub(crate) fn digits_of(number: u32) -> (u64, usize) {
    // Each multiplication and shift is a division that is exact in its range.
    let fours = u64::from(number / 10_000) | u64::from(number % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x7f_0000_007f;
    let pairs = (fours - 100 * hundreds) << 16 | hundreds;
    let tens = (pairs * 103) >> 10 & 0x000f_000f_000f_000f;
    let digits = (pairs - 10 * tens) << 8 | tens;
    let zeros = (digits | 1 << 56).trailing_zeros() as usize / 8;
    ((digits | (u64::from(b'0') * EVERY_BYTE)) >> (8 * zeros), 8 - zeros)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn by_hand(text: &[u8; 8], radix: u32) -> Option<(u32, usize)> {
        let length = text.iter().take_while(|&&byte| char::from(byte).is_digit(radix)).count();
        let is_octal = radix == 10 && length > 1 && text[0] == b'0';
        let number = u32::from_str_radix(str::from_utf8(&text[..length]).unwrap(), radix).ok();
        number.filter(|_| !is_octal).map(|number| (number, length))
    }

    #[test]
    fn any_byte_at_any_place_is_read_as_a_loop_would() {
        for pattern in [b"98765432", b"00000000", b"fEdCbA09", b"1\xff\xff\xff0000"] {
            for place in 0..8 {
                for byte in 0..=u8::MAX {
                    let mut text = *pattern;
                    text[place] = byte;
                    assert_eq!(decimal(u64::from_le_bytes(text)), by_hand(&text, 10), "{text:?}");
                    assert_eq!(hexadecimal(u64::from_le_bytes(text)), by_hand(&text, 16), "{text:?}");
                }
            }
        }
    }

    #[test]
    fn digits_are_those_that_formatting_gives() {
        for number in (0..20_000).chain((0..100_000_000).step_by(9973)).chain([99_999_999]) {
            let (digits, length) = digits_of(number);
            assert_eq!(&digits.to_le_bytes()[..length], number.to_string().as_bytes());
        }
    }
}
