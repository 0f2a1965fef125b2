//! Five in six labels of a compiler's output differ from a recent one only in their last digit. They are found and
//! spelt by the text before that digit, without reading or writing their number.

use std::num::NonZeroU32;

use wide::{CmpLt, i8x16, u8x16};

use super::{HAS_RECORD, NAME_BITS, Symbols};
use crate::SymbolId;
use crate::emitter::append_prefix;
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

/// The name of a numbered label without its last digit.
#[derive(Default)]
pub struct SpeltDecade {
    /// The `PagedName` of the label whose last digit is 0.
    first: Option<NonZeroU32>,
    text: [u8; 32],
    length: usize,
}

impl Symbols {
    /// Like [`append_name`](Self::append_name), but quicker for numbered labels in order. `last` is kept between calls.
    #[inline(always)]
    pub fn append_next_name(&self, id: SymbolId, last: &mut SpeltDecade, out: &mut Vec<u8>) {
        // Any other symbol gives a number far from all decades: it is 0, or has `HAS_RECORD`.
        let name = self.symbols[id.index()].name & (HAS_RECORD | NAME_BITS);
        if let Some(digit @ ..10) = last.first.map(|first| name.wrapping_sub(first.get())) {
            append_prefix(out, &last.text, last.length);
            return out.push(b'0' + digit as u8);
        }
        let start = out.len();
        self.append_name(id, out);
        if self.is_plain(id)
            && let Some((_, text)) = out[start..].split_last()
        {
            (last.first, last.length) = (NonZeroU32::new(name - name % 10), text.len());
            last.text[..text.len()].copy_from_slice(text);
        }
    }
}
