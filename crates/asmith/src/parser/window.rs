//! Finds bytes near the start of a line, sixteen at a time.

use wide::u8x16;

use super::memo::{KEY_BYTES, Key, ShortKey};
use crate::source::WINDOW;

pub(super) const BLANKS: [u8; 2] = [b' ', b'\t'];

/// The bytes from the start of a line on, which may run into later lines.
#[derive(Clone, Copy)]
pub(super) struct Window<'a>(pub &'a [u8; WINDOW]);

impl Window<'_> {
    /// A bit for each of `wanted` among sixteen bytes.
    #[inline]
    fn lane<const N: usize>(self, lane: usize, wanted: [u8; N]) -> u32 {
        let bytes = u8x16::new(self.0.as_chunks().0[lane]);
        let found = wanted.iter().fold(u8x16::splat(0), |found, &byte| found | bytes.cmp_eq(u8x16::splat(byte)));
        u32::from(found.move_mask() as u16)
    }

    #[inline]
    fn half<const N: usize>(self, half: usize, wanted: [u8; N]) -> u32 {
        self.lane(2 * half, wanted) | self.lane(2 * half + 1, wanted) << 16
    }

    /// The length of one blank, a word and the blank after it, or more than 16.
    #[inline]
    pub fn directive_length(self) -> usize {
        (self.lane(0, BLANKS) & !1).trailing_zeros() as usize + 1
    }

    /// The first `length` bytes, if they are fewer than 16.
    #[inline]
    pub fn short_key(self, length: usize) -> Option<ShortKey> {
        self.0.first_chunk().filter(|_| length < 16).map(|text| ShortKey::new(text, length))
    }

    /// The line's length or [`WINDOW`], whether `hint` is near its start, and its key unless it is long or has that.
    #[inline(always)]
    pub fn survey(self, [first, second]: [u8; 2]) -> (usize, bool, Option<Key>) {
        let masks = |lane| [self.lane(lane, [b'\n']), self.lane(lane, [first]), self.lane(lane, [second])];
        let find = |[newlines, firsts, seconds]: [u32; 3]| {
            (newlines.trailing_zeros() as usize, (firsts & seconds >> 1) & newlines.wrapping_sub(1) & !newlines != 0)
        };
        let low = masks(0);
        if low[0] != 0 {
            let (length, has_hint) = find(low);
            return (length, has_hint, self.short_key(length % 16).filter(|_| !has_hint).map(Key::from));
        }
        let high = masks(1);
        match find(std::array::from_fn(|index| low[index] | high[index] << 16)) {
            (32, has_hint) => (32 + self.half(1, [b'\n']).trailing_zeros() as usize, has_hint, None),
            (length, has_hint) => (length, has_hint, self.key(length).filter(|_| !has_hint)),
        }
    }

    /// A bit for each of `wanted` among the first `length` bytes, which are fewer than [`WINDOW`].
    #[inline]
    pub fn mask<const N: usize>(self, wanted: [u8; N], length: usize) -> u64 {
        let high = if length > 32 { self.half(1, wanted) } else { 0 };
        (u64::from(high) << 32 | u64::from(self.half(0, wanted))) & !(u64::MAX << length)
    }

    /// The first `length` bytes, if they are few enough.
    #[inline]
    pub fn key(self, length: usize) -> Option<Key> {
        self.0.first_chunk().filter(|_| length < KEY_BYTES).map(|text| Key::new(text, length))
    }
}
