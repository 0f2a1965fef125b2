//! The fixups of a chunk, kept in blocks: with debug information they are most of the memory, and would be copied at
//! each growth of a single list.

use crate::fixup::Fixup;

const BLOCK_LENGTH: usize = 1 << 11;

/// In the order of their offsets.
#[derive(Debug, Default)]
pub struct FixupList {
    /// Each has `BLOCK_LENGTH` fixups.
    full: Vec<Vec<Fixup>>,
    last: Vec<Fixup>,
    differences: usize,
}

impl FixupList {
    #[inline]
    pub fn len(&self) -> usize {
        self.full.len() * BLOCK_LENGTH + self.last.len()
    }

    pub fn is_empty(&self) -> bool {
        self.last.is_empty()
    }

    /// How many subtract a symbol.
    pub fn differences(&self) -> usize {
        self.differences
    }

    #[inline(always)]
    pub fn push(&mut self, fixup: Fixup) {
        if self.last.len() == BLOCK_LENGTH {
            self.start_block();
        }
        self.differences += usize::from(fixup.sub.is_some());
        self.last.push(fixup);
    }

    #[cold]
    fn start_block(&mut self) {
        self.full.push(std::mem::replace(&mut self.last, Vec::with_capacity(BLOCK_LENGTH)));
    }

    /// Those from `index` on, if they lie in the last block.
    #[inline]
    pub fn since(&self, index: usize) -> Option<&[Fixup]> {
        self.last.get(index.checked_sub(self.full.len() * BLOCK_LENGTH)?..)
    }

    pub fn blocks(&self) -> impl Iterator<Item = &[Fixup]> {
        self.full.iter().chain([&self.last]).map(Vec::as_slice)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Fixup> {
        self.blocks().flatten()
    }
}

impl Extend<Fixup> for FixupList {
    fn extend<T: IntoIterator<Item = Fixup>>(&mut self, fixups: T) {
        fixups.into_iter().for_each(|fixup| self.push(fixup));
    }
}

impl FromIterator<Fixup> for FixupList {
    fn from_iter<T: IntoIterator<Item = Fixup>>(fixups: T) -> Self {
        let mut list = Self::default();
        list.extend(fixups);
        list
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{FixupKind, Location, Modifier};

    #[test]
    fn fixups_keep_their_order_across_blocks() {
        let (kind, location, modifier) = (FixupKind::DATA4, Location(0), Modifier::NONE);
        let count = 2 * BLOCK_LENGTH + 1;
        let at = |offset| Fixup { offset, add: None, sub: None, addend: 0, location, kind, modifier };
        let list: FixupList = (0..count as u32).map(at).collect();
        assert!(list.iter().map(|fixup| fixup.offset).eq(0..count as u32));
        assert_eq!(list.len(), count);
        assert_eq!(
            [count - 2, count - 1, count].map(|index| list.since(index).map(<[_]>::len)),
            [None, Some(1), Some(0)]
        );
    }
}
