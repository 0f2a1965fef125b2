//! Compilers number their private labels: `.L12`, `.LVL345`, `.LBB6_7`. Such symbols are made a page at a time, with
//! neighbouring numbers side by side. Their names are neither stored nor hashed, and a run of them stays in the cache.

use super::name_length;
use crate::digits::packed;
use crate::emitter::append_prefix;

/// A multiple of ten, so that a [decade](super::decades) lies in one page.
pub(super) const PAGE_SIZE: u32 = 20;
/// Past this many bytes of pages and their tables, new names go to the hash table. Scattered numbers waste most of a page.
const BUDGET: usize = 1 << 27;
const PAGE_BYTES: usize = 16 * PAGE_SIZE as usize;
/// So does a number that is this many pages past the end of its family.
const WIDEST_GAP: usize = 1 << 14;
const MOST_LETTERS: usize = 7;
/// Letters and `_` have this bit, and digits do not.
const LETTER_BIT: u8 = 0x40;
/// Marks a family that has up to four letters, and a number of its own above them.
const NESTED: u64 = 1 << 63;

/// A page's number from 1, times the size of a page, plus a place in it.
#[derive(Clone, Copy)]
pub(super) struct PagedName(pub u32);

/// What follows the private prefix in a numbered label's name. A number has one spelling: `.L01` is not `.L1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stem {
    /// The text before the last number, the first letter lowest.
    family: u64,
    number: u32,
}

impl Stem {
    /// All of `text`, if it is a stem.
    pub fn of(text: &[u8]) -> Option<Self> {
        let letter_bits = u64::from_le_bytes([LETTER_BIT; 8]);
        if text.first_chunk().is_some_and(|&word| u64::from_le_bytes(word) & letter_bits == letter_bits) {
            return None;
        }
        let mut padded = [0; 24];
        padded.get_mut(..text.len()).filter(|_| text.last().is_some_and(u8::is_ascii_digit))?.copy_from_slice(text);
        let (stem, length) = Self::leading(&padded)?;
        (length == text.len() && name_length(&padded) == length).then_some(stem)
    }

    /// The stem that `text` starts with and its length, found without a loop.
    /// The letters may be bytes that no name has, and then it has no page.
    #[inline(always)]
    pub fn leading(text: &[u8; 24]) -> Option<(Self, usize)> {
        let word_at = |at: usize| text[at % 16..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word));
        let others = !word_at(0) & u64::from_le_bytes([LETTER_BIT; 8]) | u64::from(LETTER_BIT) << (8 * MOST_LETTERS);
        let (letters, count) = (word_at(0) & (others ^ (others - 1)) >> 7, others.trailing_zeros() as usize / 8);
        let (number, digits) = packed::decimal(word_at(count))?;
        let length = count + digits;
        if text[length % 16] != b'_' || count > 4 {
            return Some((Self { family: letters, number }, length));
        }
        let (inner, digits) = packed::decimal(word_at(length + 1))?;
        Some((Self { family: NESTED | u64::from(number) << 32 | letters, number: inner }, length + 1 + digits))
    }
}

struct Family {
    letters: u64,
    /// For each page, the index of its first symbol, or 0.
    firsts: Vec<u32>,
    /// The lowest page that went to the hash table. It and all above it stay there.
    ceiling: usize,
}

#[derive(Default)]
pub(super) struct Pages {
    families: Vec<Family>,
    /// Indices into `families`, probed linearly and at most a quarter full. A `HashTable` takes twice the instructions.
    slots: Vec<u32>,
    /// The name of each page's first label.
    stems: Vec<Stem>,
    spent: usize,
}

impl Pages {
    /// The slot that holds a family, or the free one that would.
    #[inline(always)]
    fn slot_of(&self, letters: u64) -> (usize, Option<&Family>) {
        let product = u128::from(letters) * 0x9e37_79b9_7f4a_7c15;
        let mut slot = ((product >> 64) as u64 ^ product as u64 >> 32) as usize;
        loop {
            slot &= self.slots.len().wrapping_sub(1);
            match self.slots.get(slot).and_then(|&index| self.families.get(index as usize)) {
                Some(family) if family.letters != letters => slot += 1,
                family => return (slot, family),
            }
        }
    }

    /// The index of the label's symbol, if its page exists, and where the same place is in the next page.
    #[inline(always)]
    pub fn find(&self, Stem { family, number }: Stem) -> Option<(usize, usize)> {
        let (page, place) = ((number / PAGE_SIZE) as usize, (number % PAGE_SIZE) as usize);
        let &[first @ 1..=u32::MAX, next] = self.slot_of(family).1?.firsts.get(page..page + 2)? else { return None };
        Some((first as usize + place, next as usize + place))
    }

    /// Makes the label's page, with symbols from the index `first` on. Returns the name of the first of them.
    pub fn add(&mut self, stem: Stem, first: usize) -> Option<PagedName> {
        if self.spent > BUDGET {
            return None;
        }
        let (page, index) = ((stem.number / PAGE_SIZE) as usize, self.family_for(stem.family));
        let Family { firsts, ceiling, .. } = &mut self.families[index];
        if page >= *ceiling || page > 2 * firsts.len() + WIDEST_GAP {
            *ceiling = page.min(*ceiling);
            return None;
        }
        let more = (page + 2).saturating_sub(firsts.len());
        firsts.resize(firsts.len() + more, 0);
        firsts[page] = first as u32;
        self.spent += PAGE_BYTES + more * size_of::<u32>();
        self.stems.push(Stem { number: page as u32 * PAGE_SIZE, ..stem });
        Some(PagedName(self.stems.len() as u32 * PAGE_SIZE))
    }

    /// The index of a family, which is made if it is new.
    fn family_for(&mut self, letters: u64) -> usize {
        if let (slot, Some(_)) = self.slot_of(letters) {
            return self.slots[slot] as usize;
        }
        self.families.push(Family { letters, firsts: Vec::new(), ceiling: usize::MAX });
        self.spent += size_of::<Family>();
        let mut unplaced = self.families.len() - 1;
        if 4 * self.families.len() > self.slots.len() {
            (self.slots, unplaced) = (vec![u32::MAX; (4 * self.slots.len()).max(256)], 0);
        }
        for index in unplaced..self.families.len() {
            let (slot, _) = self.slot_of(self.families[index].letters);
            self.slots[slot] = index as u32;
        }
        self.families.len() - 1
    }

    #[inline(always)]
    pub fn append_stem(&self, PagedName(name): PagedName, out: &mut Vec<u8>) {
        let append_number = |number: u32, out: &mut Vec<u8>| {
            let (digits, length) = packed::digits_of(number);
            append_prefix(out, &digits.to_le_bytes(), length);
        };
        let Stem { family, number } = self.stems[(name / PAGE_SIZE) as usize - 1];
        let letters = if family & NESTED == 0 { family } else { u64::from(family as u32) };
        append_prefix(out, &letters.to_le_bytes(), 8 - letters.leading_zeros() as usize / 8);
        if family & NESTED != 0 {
            append_number(((family ^ NESTED) >> 32) as u32, out);
            out.push(b'_');
        }
        append_number(number + name % PAGE_SIZE, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stem_is_spelt_as_it_was_read() {
        let mut pages = Pages::default();
        let texts = ["0", "70", "123456", "VL90", "ABCDEFG1", "_0", "BB0_0", "BB0_27", "ABCD99999999_9", "1_2"];
        for (index, text) in texts.into_iter().enumerate() {
            let stem = Stem::of(text.as_bytes()).unwrap();
            assert_eq!(pages.find(stem), None, "{text}");
            let PagedName(first) = pages.add(stem, 100 * index + 1).unwrap();
            let mut spelt = Vec::new();
            pages.append_stem(PagedName(first + (pages.find(stem).unwrap().0 - 100 * index - 1) as u32), &mut spelt);
            assert_eq!(spelt, text.as_bytes());
        }
    }

    #[test]
    fn a_number_that_was_too_far_for_a_page_never_gets_one() {
        let (mut pages, stem) = (Pages::default(), |number| Stem { family: 0, number });
        assert!(pages.add(stem(500_000), 1).is_none());
        assert!(pages.add(stem(200_000), 1).is_some());
        assert!(pages.add(stem(499_999), 1).is_some());
        assert!(pages.add(stem(500_000), 1).is_none());
    }

    #[test]
    fn what_could_not_be_spelt_again_is_no_stem() {
        for text in
            ["", "x", "01", "123456789", "ABCDEFGH1", "a@1", "a\x001", "BB1_", "BB1_02", "ABCDE1_2", "1_2_3", "1x2"]
        {
            assert_eq!(Stem::of(text.as_bytes()), None, "{text}");
        }
    }
}
