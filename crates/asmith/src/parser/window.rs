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

    /// Whether the first `length` bytes, as far as a key would hold them, have ELF's prefix of a private label.
    #[inline]
    pub fn has_private_label(self, length: usize) -> bool {
        ((self.half(0, [b'.']) & self.half(0, [b'L']) >> 1).trailing_zeros() as usize) < length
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

    /// The index of the first of `wanted`, or [`WINDOW`].
    #[inline]
    pub fn find<const N: usize>(self, wanted: [u8; N]) -> usize {
        match self.half(0, wanted) {
            0 => 32 + self.half(1, wanted).trailing_zeros() as usize,
            bits => bits.trailing_zeros() as usize,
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
