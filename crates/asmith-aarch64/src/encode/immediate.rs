//! The immediates that are not linear in their fields, in both directions.

/// A value with its low `bits` bits set.
#[inline]
pub(crate) fn ones(bits: u32) -> u64 {
    u64::MAX.checked_shr(u64::BITS - bits).unwrap_or(0)
}

/// The low `bits` bits of `value`, if those above are all zeros or all ones.
#[inline]
pub(crate) fn narrowed(value: i64, bits: u32) -> Option<u64> {
    let above = value.checked_shr(bits).unwrap_or(0);
    (above == 0 || above == -1).then_some(value as u64 & ones(bits))
}

pub(crate) fn sign_extended(value: u64, bits: u32) -> i64 {
    (value << (u64::BITS - bits)) as i64 >> (u64::BITS - bits)
}

fn replicated(element: u64, bits: u32) -> u64 {
    element * (u64::MAX / ones(bits))
}

/// `N:immr:imms` for a rotated run of ones that repeats, as a value of `bits` bits.
pub(crate) fn encode_bitmask(value: i64, bits: u32) -> Option<u32> {
    let pattern = replicated(narrowed(value, bits)?, bits);
    if pattern == 0 || pattern == u64::MAX {
        return None;
    }
    // Turn the pattern until a run starts at bit 0. That run and the gap below it make one period.
    let turn = (pattern & pattern.wrapping_add(1)).trailing_zeros() % u64::BITS;
    let aligned = pattern.rotate_right(turn);
    let run = aligned.trailing_ones();
    let period = run + aligned.leading_zeros();
    if pattern.rotate_right(period) != pattern {
        return None;
    }
    let immr = turn.wrapping_neg() & (period - 1);
    let imms = ((2 * period).wrapping_neg() | (run - 1)) & 0x3f;
    Some(u32::from(period == 64) << 12 | immr << 6 | imms)
}

pub(crate) fn decode_bitmask(field: u32, bits: u32) -> Option<i64> {
    let (n, immr, imms) = (field >> 12, field >> 6 & 0x3f, field & 0x3f);
    let period = 1 << (n << 6 | !imms & 0x3f).checked_ilog2()?;
    let run = (imms & (period - 1)) + 1;
    let pattern = replicated(ones(run), period).rotate_right(immr);
    (run < period && period <= bits).then_some((pattern & ones(bits)) as i64)
}

/// Whether SVE's DUP, at any element size, can fill a vector with this value of `bits` bits.
pub(crate) fn is_broadcastable(value: i64, bits: u32) -> bool {
    let pattern = replicated(value as u64 & ones(bits), bits);
    [8, 16, 32, 64].into_iter().filter(|&width| pattern.rotate_right(width) == pattern).any(|width| {
        let element = sign_extended(pattern, width);
        i8::try_from(element).is_ok() || element & 0xff == 0 && i16::try_from(element).is_ok()
    })
}

/// `hw:imm16` for a value of `bits` bits with at most one halfword that is not zero.
#[inline]
pub(crate) fn encode_wide(value: i64, bits: u32) -> Option<u32> {
    let value = narrowed(value, bits)?;
    let position = value.trailing_zeros() % u64::BITS / 16;
    let halfword = u16::try_from(value >> (16 * position)).ok()?;
    Some(position << 16 | u32::from(halfword))
}

pub(crate) fn decode_wide(field: u32) -> u64 {
    u64::from(field & 0xffff) << (16 * (field >> 16))
}

/// The eight bits `abcdefgh` of the single-precision number `aBbbbbbc defgh000 ...`, where B is not b.
pub(crate) fn encode_float(bits: u32) -> Option<u32> {
    let field = bits >> 24 & 0x80 | bits >> 19 & 0x7f;
    (decode_float(field) == bits).then_some(field)
}

pub(crate) fn decode_float(field: u32) -> u32 {
    let exponent = if field & 0x40 == 0 { 0x4000_0000 } else { 0x3e00_0000 };
    (field & 0x80) << 24 | exponent | (field & 0x3f) << 19
}

/// One bit for each byte, of a value whose bytes are all 0 or 0xff.
pub(crate) fn encode_byte_mask(value: i64) -> Option<u32> {
    let field = value.to_be_bytes().iter().fold(0, |field, byte| field << 1 | u32::from(byte & 1));
    (decode_byte_mask(field) == value).then_some(field)
}

pub(crate) fn decode_byte_mask(field: u32) -> i64 {
    i64::from_le_bytes(std::array::from_fn(|byte| if field >> byte & 1 == 1 { 0xff } else { 0 }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_are_5334_bitmasks_of_64_bits_and_1302_of_32() {
        let count = |bits| {
            let is_canonical =
                |&field: &u32| decode_bitmask(field, bits).and_then(|v| encode_bitmask(v, bits)) == Some(field);
            (0..1 << 13).filter(is_canonical).count()
        };
        assert_eq!((count(64), count(32)), (5334, 1302));
    }
}
