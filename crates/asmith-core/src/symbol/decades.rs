//! Five in six labels of a compiler's output differ from a recent one only in their last digit. They are found by the
//! text before that digit, without reading their number.

use wide::{CmpLt, i8x16, u8x16};

use crate::short_text::{ShortText, ShortTextCache};

/// For the text before a last digit, the index of the symbol in which that digit is 0.
pub(super) type Decades = ShortTextCache<usize, 512>;

/// A name of up to sixteen bytes, taken apart before its last digit.
#[derive(Clone, Copy)]
pub(super) struct SplitName {
    pub decade: ShortText,
    pub digit: usize,
    pub length: usize,
}

impl SplitName {
    /// Splits the name that `text` starts with. This knows only the bytes that usually end a name, so check what follows.
    #[inline(always)]
    pub fn leading(text: &[u8; 32]) -> Option<Self> {
        let bytes = u8x16::new(*text.first_chunk()?);
        let below_names = i8x16::new(bytes.to_array().map(u8::cast_signed)).cmp_lt(i8x16::splat(b'.'.cast_signed()));
        let ends = below_names.move_mask() | bytes.cmp_eq(u8x16::splat(b':')).move_mask();
        let last = (ends >> 1 | 1 << 15).trailing_zeros() as usize % 16;
        let digit = usize::from(text[last]).wrapping_sub(usize::from(b'0'));
        (digit < 10).then_some(Self { decade: ShortText::new(bytes, last), digit, length: last + 1 })
    }
}
