//! LEB128 numbers.

/// Appends `value`, unsigned.
#[inline]
pub fn push_unsigned(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends `value`, signed.
#[inline]
pub fn push_signed(out: &mut Vec<u8>, mut value: i64) {
    while !(-0x40..0x40).contains(&value) {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8 & 0x7f);
}

/// Appends a number that may not fit in 64 bits. Unsigned, it must not be negative.
pub fn push_wide(out: &mut Vec<u8>, mut value: i128, signed: bool) {
    let last = if signed { -0x40..0x40 } else { -1..0x80 };
    while !last.contains(&value) {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8 & 0x7f);
}

/// The length of the shortest encoding.
#[inline]
pub fn size(value: i64, signed: bool) -> u64 {
    let bits = if signed { 65 - (value ^ (value >> 63)).leading_zeros() } else { 64 - (value | 1).leading_zeros() };
    u64::from(bits.div_ceil(7))
}

/// Fills all of `out`, which is no shorter than the shortest encoding.
#[inline]
pub(crate) fn write_padded(out: &mut [u8], mut value: i64, signed: bool) {
    let last = out.len().saturating_sub(1);
    for (index, byte) in out.iter_mut().enumerate() {
        *byte = value as u8 & 0x7f | u8::from(index != last) << 7;
        value = if signed { value >> 7 } else { (value as u64 >> 7) as i64 };
    }
}
