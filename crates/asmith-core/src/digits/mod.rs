//! Appends numbers to the text of a decoded instruction, without the cost of `std::fmt`.

pub mod packed;

/// Appends `number` in decimal, with a minus sign if it is negative.
#[inline]
pub fn push_decimal(out: &mut Vec<u8>, number: i64) {
    if number < 0 {
        out.push(b'-');
    }
    push_digits::<10>(out, number.unsigned_abs());
}

/// Appends `0x` and `number` in lower case.
#[inline]
pub fn push_hex(out: &mut Vec<u8>, number: u64) {
    out.extend_from_slice(b"0x");
    push_digits::<16>(out, number);
}

fn push_digits<const RADIX: u64>(out: &mut Vec<u8>, number: u64) {
    if number >= RADIX {
        push_digits::<RADIX>(out, number / RADIX);
    }
    out.push(b"0123456789abcdef"[(number % RADIX) as usize]);
}
