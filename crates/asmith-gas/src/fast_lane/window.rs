//! Looks at the start of a line many bytes at a time, with no checks of bounds.

use asmith_syntax::source::WINDOW;
use wide::u8x16;

/// Offsets wrap around here. The rest of the window is for reading on from the last of them.
const REACH: usize = 128;
/// How many blanks may stand before a comment. clang starts one in column 40.
const MOST_BLANKS: usize = 48;

/// The bytes from the start of a line on, which may run into later lines.
#[derive(Clone, Copy)]
pub(super) struct Window<'a>(pub &'a [u8; WINDOW]);

/// A bit for each byte that is set.
#[inline(always)]
pub(super) fn bits(found: u8x16) -> u32 {
    u32::from(found.move_mask() as u16)
}

#[inline(always)]
pub(super) fn equals(bytes: u8x16, wanted: u8) -> u8x16 {
    bytes.cmp_eq(u8x16::splat(wanted))
}

impl<'a> Window<'a> {
    #[inline(always)]
    pub fn byte(self, at: usize) -> u8 {
        self.0[at % REACH]
    }

    #[inline(always)]
    pub fn chunk<const N: usize>(self, at: usize) -> &'a [u8; N] {
        const { assert!(REACH + N <= WINDOW) };
        self.0[at % REACH..].first_chunk().unwrap_or(&[0; N])
    }

    #[inline(always)]
    pub fn word(self, at: usize) -> u64 {
        u64::from_le_bytes(*self.chunk(at))
    }

    #[inline(always)]
    pub fn lane(self, at: usize) -> u8x16 {
        u8x16::new(*self.chunk(at))
    }

    /// A bit for each newline among the sixteen bytes at `at`, and for each place where `hint` starts.
    #[inline(always)]
    pub fn stops(self, at: usize, [first, second]: [u8x16; 2]) -> u32 {
        let bytes = self.lane(at);
        bits(equals(bytes, b'\n') | bytes.cmp_eq(first) & self.lane(at + 1).cmp_eq(second))
    }

    /// The text before and after the end of the blanks at `at`.
    #[inline]
    pub fn split_after_blanks(self, at: usize) -> (&'a [u8], &'a [u8]) {
        let lanes = self.chunk::<MOST_BLANKS>(at).as_chunks().0.iter().map(|&lane| u8x16::new(lane));
        let blanks =
            lanes.rev().fold(0, |all, lane| all << 16 | u64::from(bits(equals(lane, b' ') | equals(lane, b'\t'))));
        self.0.split_at(at % REACH + blanks.trailing_ones() as usize)
    }
}
