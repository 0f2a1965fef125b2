//! A cache for texts of up to fifteen bytes, which are compared and hashed without a loop.

use wide::u8x16;

/// Text that does not end in a zero byte, padded with zeros.
#[derive(Clone, Copy, PartialEq)]
pub struct ShortText(u8x16);

impl ShortText {
    /// The first `length` bytes, which are fewer than sixteen.
    #[inline(always)]
    pub fn new(bytes: u8x16, length: usize) -> Self {
        static MASKS: [[u8; 16]; 2] = [[0xff; 16], [0; 16]];
        Self(bytes & u8x16::new(*MASKS.as_flattened()[16 - length % 16..].first_chunk().unwrap_or(&[0; 16])))
    }

    #[inline(always)]
    fn hash(self) -> u64 {
        let text = u128::from_le_bytes(self.0.to_array());
        ((text as u64).rotate_right(16) ^ (text >> 64) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }
}

/// A text has one of the `ENTRIES` places, and pushes out what was there. The table is made when it is first needed.
#[derive(Default)]
pub struct ShortTextCache<T, const ENTRIES: usize>(Vec<(ShortText, T)>);

impl<T: Copy, const ENTRIES: usize> ShortTextCache<T, ENTRIES> {
    #[inline(always)]
    fn place_of(text: ShortText) -> usize {
        (text.hash() >> (64 - ENTRIES.ilog2())) as usize
    }

    #[inline(always)]
    pub fn get(&self, text: ShortText) -> Option<T> {
        self.0.get(Self::place_of(text)).filter(|(known, _)| *known == text).map(|&(_, value)| value)
    }

    #[inline]
    pub fn insert(&mut self, text: ShortText, value: T) {
        if self.0.is_empty() {
            // No text has sixteen bytes.
            self.0 = vec![(ShortText(u8x16::splat(0xff)), value); ENTRIES];
        }
        self.0[Self::place_of(text)] = (text, value);
    }
}
