//! Sets of offsets in a section, and searches by offset.

use std::collections::BTreeSet;

const WORD_BITS: u64 = u64::BITS as u64;

/// A bit for each offset among the bytes that the file stores, since code has a label every few instructions.
#[derive(Clone, Debug, Default)]
pub struct Offsets {
    words: Vec<u64>,
    /// Those past the bits, which are in a section of zeros or outside their section.
    beyond: BTreeSet<u64>,
}

impl Offsets {
    /// An empty set that is quick for offsets up to `length`.
    pub fn new(length: usize) -> Self {
        Self { words: vec![0; length / WORD_BITS as usize + 1], beyond: BTreeSet::new() }
    }

    #[inline]
    pub fn insert(&mut self, offset: u64) {
        match usize::try_from(offset / WORD_BITS).ok().and_then(|index| self.words.get_mut(index)) {
            Some(word) => *word |= 1 << (offset % WORD_BITS),
            None => _ = self.beyond.insert(offset),
        }
    }

    #[inline]
    pub fn contains(&self, offset: u64) -> bool {
        match usize::try_from(offset / WORD_BITS).ok().and_then(|index| self.words.get(index)) {
            Some(word) => word >> (offset % WORD_BITS) & 1 != 0,
            None => self.beyond.contains(&offset),
        }
    }

    /// The least offset in `start..end`.
    #[inline]
    pub fn first_in(&self, start: u64, end: u64) -> Option<u64> {
        let (mut next, end_of_bits) = (start, self.words.len() as u64 * WORD_BITS);
        while next < end.min(end_of_bits) {
            match self.words[(next / WORD_BITS) as usize] >> (next % WORD_BITS) {
                0 => next = (next / WORD_BITS + 1) * WORD_BITS,
                bits => return Some(next + u64::from(bits.trailing_zeros())).filter(|&offset| offset < end),
            }
        }
        if next < end { self.beyond.range(next..end).next().copied() } else { None }
    }

    /// In order.
    pub fn iter(&self) -> impl Iterator<Item = u64> {
        let in_word = |(&word, first): (&u64, u64)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| first + u64::from(rest.trailing_zeros()))
        };
        self.words.iter().zip((0..).step_by(WORD_BITS as usize)).flat_map(in_word).chain(self.beyond.iter().copied())
    }

    pub fn is_empty(&self) -> bool {
        self.iter().next().is_none()
    }
}

impl Extend<u64> for Offsets {
    fn extend<I: IntoIterator<Item = u64>>(&mut self, offsets: I) {
        offsets.into_iter().for_each(|offset| self.insert(offset));
    }
}

/// As `partition_point`, but quicker if that is near `guess`, as a branch's target is near the branch.
#[inline]
pub fn partition_near<T>(items: &[T], guess: usize, is_before: impl Fn(&T) -> bool) -> usize {
    let (mut start, mut end, mut step) = (guess, guess, 2);
    while start > 0 && !is_before(&items[start - 1]) {
        (start, end, step) = (start.saturating_sub(step), start - 1, 4 * step);
    }
    while items.get(end).is_some_and(&is_before) {
        (start, end, step) = (end + 1, items.len().min(end + step), 4 * step);
    }
    start + items[start..end].partition_point(is_before)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_guess_leads_to_the_partition_point() {
        let items: Vec<usize> = (0..50).collect();
        for (point, guess) in (0..=50).flat_map(|point| (0..=50).map(move |guess| (point, guess))) {
            assert_eq!(partition_near(&items, guess, |&item| item < point), point);
        }
    }

    #[test]
    fn offsets_are_found_on_both_sides_of_the_end_of_the_bits() {
        let members = [0, 63, 64, 127, 128, 1000, u64::MAX];
        let mut set = Offsets::new(100);
        set.extend(members.into_iter().rev());
        assert!(set.iter().eq(members));
        for (start, end) in (0..140).flat_map(|start| [0, 1, 4, 70, 1000].map(|length| (start, start + length))) {
            assert_eq!(set.first_in(start, end), members.into_iter().find(|member| (start..end).contains(member)));
        }
    }
}
