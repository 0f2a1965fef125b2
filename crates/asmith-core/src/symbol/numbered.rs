//! Compilers number their private labels: `.L12`, `.LVL345`, `.LBB6_7`. Such symbols are made a page at a time: the ten
//! that differ in the last digit. A hundred share one copy of their name, and a run of them stays in the cache.

use wide::u8x16;

use crate::cursor::name_length;
use crate::emitter::append_prefix;

pub(super) const PAGE_SIZE: u32 = 10;
/// Past this many pages, new names go to the hash table. Scattered numbers waste most of a page.
const MOST_PAGES: usize = 1 << 19;
const LONGEST_NAME: usize = 16;
/// The page of the names that end in one digit only.
const NO_TENS: u8 = 10;

/// A hundred's number from 1, then four bits for a page of it, and four for a place in that.
#[derive(Clone, Copy)]
pub(super) struct PagedName(pub u32);

/// A name's text before its last one or two digits, padded with zeros.
type Stem = [u64; LONGEST_NAME / 8];

/// A name that ends in a digit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Numbered {
    stem: Stem,
    tens: u8,
    units: u8,
}

impl Numbered {
    /// All of `name`, if it is numbered.
    #[inline]
    pub fn of(name: &[u8]) -> Option<Self> {
        if name.len() > LONGEST_NAME || !name.last()?.is_ascii_digit() {
            return None;
        }
        let mut padded = [0; 32];
        padded[..name.len()].copy_from_slice(name);
        Self::leading(&padded).filter(|&(_, length)| length == name.len()).map(|(numbered, _)| numbered)
    }

    /// The name that `text` starts with and its length, found without a loop. The name may go on after that,
    /// and it may have bytes that no name has, but then it has no page.
    #[inline(always)]
    pub fn leading(text: &[u8; 32]) -> Option<(Self, usize)> {
        static MASKS: [[u8; LONGEST_NAME]; 2] = [[0xff; LONGEST_NAME], [0; LONGEST_NAME]];
        let bytes = u8x16::new(*text.first_chunk()?);
        let ends = bytes.min(u8x16::splat(b'0' - 1)).cmp_eq(bytes) | bytes.cmp_eq(u8x16::splat(b':'));
        // The first byte may be a dot.
        let length = (ends.move_mask() as u32 & !1 | 1 << LONGEST_NAME).trailing_zeros() as usize;
        let digit = |back: usize| text[length.wrapping_sub(back) % text.len()].wrapping_sub(b'0');
        let (tens, units) = (digit(2).min(NO_TENS), digit(1));
        let stem_length = (length - 1).wrapping_sub(usize::from(tens < NO_TENS)) % LONGEST_NAME;
        let (words, masks) = (text.as_chunks().0, MASKS.as_flattened()[LONGEST_NAME - stem_length..].as_chunks().0);
        let stem = [0, 1].map(|index| u64::from_le_bytes(words[index]) & u64::from_le_bytes(masks[index]));
        (units < 10).then_some((Self { stem, tens, units }, length))
    }

    /// Where it is in its page.
    pub fn place(self) -> usize {
        self.units.into()
    }
}

#[inline(always)]
fn text_of([low, high]: Stem) -> [u8; LONGEST_NAME] {
    (u128::from(high) << 64 | u128::from(low)).to_le_bytes()
}

/// The labels of one stem.
struct Hundred {
    stem: Stem,
    /// For each page, the index of its first symbol, or 0.
    firsts: [u32; NO_TENS as usize + 1],
    stem_length: u8,
}

#[derive(Default)]
pub(super) struct Pages {
    hundreds: Vec<Hundred>,
    /// Indices into `hundreds`, probed linearly and at most a quarter full. A `HashTable` takes twice the instructions.
    slots: Vec<u32>,
    count: usize,
}

impl Pages {
    /// The slot that holds a stem's hundred, or the free one that would.
    #[inline(always)]
    fn slot_of(&self, [low, high]: Stem) -> (usize, Option<&Hundred>) {
        let product = u128::from(low) * u128::from(high ^ 0x9e37_79b9_7f4a_7c15);
        let mut slot = ((product >> 64) as u64 ^ product as u64 >> 32) as usize;
        loop {
            slot &= self.slots.len().wrapping_sub(1);
            match self.slots.get(slot).and_then(|&index| self.hundreds.get(index as usize)) {
                Some(hundred) if hundred.stem[0] != low || hundred.stem[1] != high => slot += 1,
                hundred => return (slot, hundred),
            }
        }
    }

    /// The index of the label's symbol, if its page exists, and where the same place is in the next page.
    #[inline(always)]
    pub fn find(&self, Numbered { stem, tens, units }: Numbered) -> Option<(usize, usize)> {
        let (firsts, page) = (&self.slot_of(stem).1?.firsts, usize::from(tens.min(NO_TENS)));
        let (first, next) = (firsts[page] as usize, firsts[(page + 1).min(NO_TENS.into())] as usize);
        (first != 0).then_some((first + usize::from(units), next + usize::from(units)))
    }

    /// Makes the label's page, with symbols from the index `first` on, unless it has one or can have none.
    /// Returns the name of the first of them.
    #[inline]
    pub fn add(&mut self, Numbered { stem, tens, .. }: Numbered, first: usize) -> Option<PagedName> {
        if self.count == MOST_PAGES {
            return None;
        }
        let index = match self.slot_of(stem) {
            (slot, Some(_)) => self.slots[slot] as usize,
            _ => self.add_hundred(stem)?,
        };
        let page = Some(&mut self.hundreds[index].firsts[usize::from(tens)]).filter(|page| **page == 0)?;
        *page = first as u32;
        self.count += 1;
        Some(PagedName((index as u32 + 1) << 8 | u32::from(tens) << 4))
    }

    fn add_hundred(&mut self, stem: Stem) -> Option<usize> {
        let text = text_of(stem);
        let stem_length = name_length(&text);
        if text[stem_length..].iter().any(|&byte| byte != 0) {
            return None;
        }
        let index = self.hundreds.len();
        self.hundreds.push(Hundred { stem, firsts: Default::default(), stem_length: stem_length as u8 });
        let mut unplaced = index;
        if 4 * index >= self.slots.len() {
            (self.slots, unplaced) = (vec![u32::MAX; (4 * self.slots.len()).max(256)], 0);
        }
        for index in unplaced..=index {
            let (slot, _) = self.slot_of(self.hundreds[index].stem);
            self.slots[slot] = index as u32;
        }
        Some(index)
    }

    #[inline(always)]
    pub fn append_name(&self, PagedName(name): PagedName, out: &mut Vec<u8>) {
        let Hundred { stem, stem_length, .. } = self.hundreds[(name >> 8) as usize - 1];
        append_prefix(out, &text_of(stem), stem_length.into());
        let [tens, units] = [name as u8 >> 4, name as u8 & 0xf];
        if tens != NO_TENS {
            out.push(b'0' + tens);
        }
        out.push(b'0' + units);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_has_a_place_of_its_own_and_is_spelt_as_it_was_read() {
        let mut pages = Pages::default();
        let texts = [
            ".L0",
            ".L00",
            ".L000",
            ".L70",
            ".L170",
            "L1",
            "L12",
            ".LVL90",
            ".L_0",
            "LBB0_0",
            "LBB0_17",
            "LBB1_17",
            ".Lé1",
            ".Linfo_string123",
            ".Lfifteen_bytes1",
            "L123456789012345",
        ];
        for (index, text) in texts.into_iter().enumerate() {
            let numbered = Numbered::of(text.as_bytes()).unwrap();
            assert_eq!(pages.find(numbered), None, "{text}");
            let PagedName(first) = pages.add(numbered, 100 * index + 1).unwrap();
            assert!(pages.add(numbered, 1).is_none(), "{text}");
            let mut spelt = Vec::new();
            pages
                .append_name(PagedName(first + (pages.find(numbered).unwrap().0 - 100 * index - 1) as u32), &mut spelt);
            assert_eq!(spelt, text.as_bytes());
        }
    }

    #[test]
    fn pages_are_found_again_after_the_table_has_grown() {
        let (mut pages, label) =
            (Pages::default(), |page| Numbered::of(format!(".L{}7", 13 * page).as_bytes()).unwrap());
        (1..5000).for_each(|page| assert!(pages.add(label(page), 10 * page).is_some()));
        (1..5000).for_each(|page| assert_eq!(pages.find(label(page)).unwrap().0, 10 * page + 7));
    }

    #[test]
    fn what_could_be_misread_gets_no_page() {
        for text in
            ["", ".L", ".L1x", ".La@1", ".La[12", ".La\x001", "L\x0012", ".L.str.1", ".La:1", ".Linfo_string1234"]
        {
            let page = Numbered::of(text.as_bytes()).and_then(|numbered| Pages::default().add(numbered, 1));
            assert!(page.is_none(), "{text}");
        }
    }
}
