//! Compilers number their private labels (`.L12`, `.LVL345`), so an array for each stem finds them without hashing.

use crate::emitter::append_prefix;
use crate::literal::packed;
use crate::{SymbolId, is_name_byte};

const NUMBER_BITS: u32 = 24;
const MOST_DIGITS: usize = 7;
const MOST_LETTERS: usize = 7;
/// Letters and `_` have this bit, and digits do not.
const LETTER_BIT: u8 = 0x40;
const MOST_FAMILIES: usize = 63;
const BUCKETS: usize = 128;
/// A number this far past the end of its array is hashed instead, so that sparse numbers cost no memory.
const WIDEST_GAP: usize = 1 << 16;

/// A family's number from 1, above the label's own number.
#[derive(Clone, Copy)]
pub(super) struct DenseName(pub u32);

/// What follows the private prefix in a numbered label's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stem {
    /// The bytes before the number, the first lowest.
    letters: u64,
    number: usize,
}

struct Family {
    letters: u64,
    labels: Vec<Option<SymbolId>>,
    /// The lowest number that went to the hash table. It and all above it stay there.
    ceiling: usize,
}

pub(super) struct DenseLabels {
    families: Vec<Family>,
    /// Open addressing from letters to a family's number, or 0.
    buckets: [u8; BUCKETS],
}

impl Default for DenseLabels {
    fn default() -> Self {
        Self { families: Vec::new(), buckets: [0; BUCKETS] }
    }
}

impl Stem {
    /// All of `text`, if it is letters and a number that has one spelling only: `.L01` is not `.L1`.
    #[inline]
    pub fn of(text: &[u8]) -> Option<Self> {
        let mut letters = 0;
        let mut count = 0;
        while count < MOST_LETTERS && text.get(count).is_some_and(|&byte| byte & LETTER_BIT != 0 && is_name_byte(byte))
        {
            letters |= u64::from(text[count]) << (8 * count);
            count += 1;
        }
        let digits = &text[count..];
        if matches!(digits, [] | [b'0', _, ..]) || digits.len() > MOST_DIGITS {
            return None;
        }
        let push = |number: usize, &digit: &u8| digit.is_ascii_digit().then(|| number * 10 + usize::from(digit - b'0'));
        Some(Self { letters, number: digits.iter().try_fold(0, push)? })
    }

    /// The stem that `text` starts with and its length, found without a loop.
    /// The letters may be bytes that no name has, and then there is no such family.
    #[inline(always)]
    pub fn leading(text: &[u8; 16]) -> Option<(Self, usize)> {
        let head = u64::from_le_bytes(*text.first_chunk()?);
        let others = !head & u64::from_le_bytes([LETTER_BIT; 8]) | u64::from(LETTER_BIT) << (8 * MOST_LETTERS);
        let count = others.trailing_zeros() as usize / 8;
        let (number, length) = packed::decimal(u64::from_le_bytes(*text[count..].first_chunk()?))?;
        // Eight digits are past the end of any array.
        Some((Self { letters: head & (others ^ (others - 1)) >> 7, number: number as usize }, count + length))
    }
}

impl DenseLabels {
    /// The place for a label, if its family exists and has room.
    #[inline(always)]
    pub fn existing_slot(&mut self, stem: Stem) -> Option<(DenseName, &mut Option<SymbolId>)> {
        let family = self.buckets[self.bucket(stem.letters)];
        let slot = self.families.get_mut(usize::from(family).wrapping_sub(1))?.labels.get_mut(stem.number)?;
        Some((DenseName(u32::from(family) << NUMBER_BITS | stem.number as u32), slot))
    }

    /// The place for a label, unless it belongs in the hash table.
    #[inline]
    pub fn slot(&mut self, stem: Stem) -> Option<(DenseName, &mut Option<SymbolId>)> {
        if self.existing_slot(stem).is_none() {
            self.make_room(stem)?;
        }
        self.existing_slot(stem)
    }

    pub fn find(&self, stem: Stem) -> Option<SymbolId> {
        let family = usize::from(self.buckets[self.bucket(stem.letters)]).checked_sub(1)?;
        *self.families[family].labels.get(stem.number)?
    }

    #[inline]
    pub fn append_stem(&self, name: DenseName, out: &mut Vec<u8>) {
        let letters = self.families[(name.0 >> NUMBER_BITS) as usize - 1].letters;
        let (digits, length) = packed::digits_of(name.0 & ((1 << NUMBER_BITS) - 1));
        append_prefix(out, &letters.to_le_bytes(), 8 - letters.leading_zeros() as usize / 8);
        append_prefix(out, &digits.to_le_bytes(), length);
    }

    /// The bucket that holds `letters`, or the empty one that would.
    #[inline(always)]
    fn bucket(&self, letters: u64) -> usize {
        let mut bucket = (letters.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 57) as usize;
        loop {
            match self.families.get(usize::from(self.buckets[bucket]).wrapping_sub(1)) {
                Some(family) if family.letters != letters => bucket = (bucket + 1) % BUCKETS,
                _ => return bucket,
            }
        }
    }

    #[cold]
    fn make_room(&mut self, Stem { letters, number }: Stem) -> Option<()> {
        let bucket = self.bucket(letters);
        if self.buckets[bucket] == 0 && self.families.len() < MOST_FAMILIES {
            self.families.push(Family { letters, labels: Vec::new(), ceiling: 10_usize.pow(MOST_DIGITS as u32) });
            self.buckets[bucket] = self.families.len() as u8;
        }
        let family = self.families.get_mut(usize::from(self.buckets[bucket]).wrapping_sub(1))?;
        if number >= family.ceiling || number > 2 * family.labels.len() + WIDEST_GAP {
            family.ceiling = family.ceiling.min(number);
            return None;
        }
        family.labels.resize((number + 64 + number.min(1024)).min(family.ceiling), None);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::Stem;

    #[test]
    fn a_leading_stem_is_the_stem_of_that_much_text() {
        let stems = ["0", "7", "10", "01", "1234567", "VL90", "ABCDEFG1", "ABCDEFGH1", "x", "_0"];
        for stem in stems {
            for after in [":", "\n", "-", "/", "\u{b9}"] {
                let text = format!("{stem}{after}{:16}", "");
                let found = Stem::leading(text.as_bytes().first_chunk().unwrap());
                assert_eq!(found, Stem::of(stem.as_bytes()).map(|whole| (whole, stem.len())), "{text:?}");
            }
        }
    }
}
