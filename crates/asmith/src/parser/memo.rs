//! Remembers the bytes that short lines gave. Most lines of a compiler's output have been seen before.

/// The longest line that is remembered, in words of eight bytes.
pub(super) const KEY_WORDS: usize = 4;
const FEWEST_ENTRIES: usize = 1 << 8;
const MOST_ENTRIES: usize = 1 << 13;
/// So few lines are not worth a table.
const LINES_BEFORE_FIRST_TABLE: usize = 32;

/// A line with its newline, padded with zeros.
pub(super) type Key = [u64; KEY_WORDS];

#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    key: Key,
    pub bytes: [u8; 16],
    epoch: u32,
    pub length: u8,
    pub is_code: bool,
}

/// A table in which a line has one place, and pushes out what was there. It grows with the input.
#[derive(Default)]
pub(super) struct Memo {
    entries: Vec<Entry>,
    /// Since the table last grew.
    insertions: usize,
}

impl Memo {
    #[inline]
    fn index(&self, key: &Key) -> usize {
        let product = u128::from(key[0] ^ key[2].rotate_left(23) ^ 0x243f_6a88_85a3_08d3)
            * u128::from(key[1] ^ key[3].rotate_left(41) ^ 0x9e37_79b9_7f4a_7c15);
        ((product >> 64) as u64 ^ (product as u64) >> 32) as usize & self.entries.len().wrapping_sub(1)
    }

    #[inline]
    pub fn get(&self, key: &Key, epoch: u32) -> Option<&Entry> {
        let entry = self.entries.get(self.index(key))?;
        let difference = entry.key.iter().zip(key).fold(u64::from(entry.epoch ^ epoch), |bits, (a, b)| bits | a ^ b);
        (difference == 0).then_some(entry)
    }

    #[inline]
    pub fn insert(&mut self, key: Key, epoch: u32, bytes: &[u8], is_code: bool) {
        let mut entry = Entry { key, epoch, length: bytes.len() as u8, is_code, ..Entry::default() };
        let Some(room) = entry.bytes.get_mut(..bytes.len()) else { return };
        room.copy_from_slice(bytes);
        self.insertions += 1;
        if self.insertions > (2 * self.entries.len()).max(LINES_BEFORE_FIRST_TABLE) && self.entries.len() < MOST_ENTRIES
        {
            self.grow();
        }
        self.place(entry);
    }

    #[inline]
    fn place(&mut self, entry: Entry) {
        let index = self.index(&entry.key);
        if let Some(place) = self.entries.get_mut(index) {
            *place = entry;
        }
    }

    #[cold]
    fn grow(&mut self) {
        let size = (4 * self.entries.len()).clamp(FEWEST_ENTRIES, MOST_ENTRIES);
        let old = std::mem::replace(&mut self.entries, vec![Entry::default(); size]);
        old.into_iter().filter(|entry| entry.length != 0).for_each(|entry| self.place(entry));
        self.insertions = 0;
    }
}
