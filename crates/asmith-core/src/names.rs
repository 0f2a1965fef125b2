//! Names packed into integers, and the generated hash tables that map them to numbers.
//!
//! Nothing here tells ASCII letter cases apart, except [`pack_exact`].

/// How many bytes of a name fit one integer.
pub const PACKED_BYTES: usize = 8;

const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
const EVERY_BYTE: u64 = 0x0101_0101_0101_0101;

/// Packs the first eight bytes of `name` in lower case, the first byte lowest, padded with zeros.
///
/// This is `const` so that `const SP: u64 = pack(b"sp")` can be a pattern in a `match`.
#[inline]
pub const fn pack(name: &[u8]) -> u64 {
    fold_case(pack_exact(name))
}

/// As [`pack`], but keeps the letter case.
#[inline]
pub const fn pack_exact(name: &[u8]) -> u64 {
    if let Some(word) = name.first_chunk() {
        return u64::from_le_bytes(*word);
    }
    let length = name.len();
    // Loads that overlap cover every length without a loop.
    if let (Some(low), Some(high)) = (name.first_chunk(), name.last_chunk()) {
        u32::from_le_bytes(*low) as u64 | (u32::from_le_bytes(*high) as u64) << ((length - 4) * 8)
    } else if length > 0 {
        let (middle, last) = (length / 2, length - 1);
        name[0] as u64 | (name[middle] as u64) << (middle * 8) | (name[last] as u64) << (last * 8)
    } else {
        0
    }
}

/// `pack(&text[..length])`, in one load when `text` goes on for eight bytes.
#[inline]
pub fn pack_prefix(text: &[u8], length: usize) -> u64 {
    match text.first_chunk() {
        Some(word) if length < PACKED_BYTES => fold_case(u64::from_le_bytes(*word) & ((1 << (length * 8)) - 1)),
        _ => pack(&text[..length]),
    }
}

/// Turns each ASCII capital among the eight bytes into its small letter.
#[inline]
pub const fn fold_case(word: u64) -> u64 {
    let ascii = word & (0x7f * EVERY_BYTE);
    let from_a = ascii + (0x80 - b'A' as u64) * EVERY_BYTE;
    let past_z = ascii + (0x7f - b'Z' as u64) * EVERY_BYTE;
    word | (from_a & !past_z & !word & (0x80 * EVERY_BYTE)) >> 2
}

/// Key, value, and the start and length of the name in the table's text.
/// The key is the packed name, or a hash of it if it is longer than eight bytes.
pub type Entry = (u64, u32, u16, u8);

/// A map from names to 32-bit values, as `asmith-tablegen` prints it.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    /// Indexes into `entries`, probed linearly; an index out of range marks a free slot.
    slots: &'a [u16],
    entries: &'a [Entry],
    text: &'a str,
}

impl<'a> Table<'a> {
    /// Wraps generated arrays. `slots` has a free slot, and its length is a power of two.
    pub const fn new(slots: &'a [u16], entries: &'a [Entry], text: &'a str) -> Self {
        Self { slots, entries, text }
    }

    /// The value of `name`.
    #[inline]
    pub fn get(&self, name: &[u8]) -> Option<u32> {
        self.get_prefix(name, name.len())
    }

    /// The value of `text[..length]`. Faster than [`Self::get`] when `text` goes on.
    #[inline]
    pub fn get_prefix(&self, text: &[u8], length: usize) -> Option<u32> {
        self.find_prefix(text, length).map(|(_, value)| value)
    }

    /// The value of a name of `length` bytes, at most eight, that is packed already.
    #[inline]
    pub fn get_packed(&self, packed: u64, length: usize) -> Option<u32> {
        self.probe(packed, length).map(|(_, value)| value)
    }

    /// As [`Self::get_packed`], with the name's index.
    #[inline]
    pub fn find_packed(&self, packed: u64, length: usize) -> Option<(usize, u32)> {
        self.probe(packed, length)
    }

    /// The index and the value of `text[..length]`. Indexes count names in order of insertion.
    #[inline]
    pub fn find_prefix(&self, text: &[u8], length: usize) -> Option<(usize, u32)> {
        if length <= PACKED_BYTES {
            self.probe(pack_prefix(text, length), length)
        } else {
            self.find_long(&text[..length])
        }
    }

    /// The name at `index`, in lower case.
    #[inline]
    pub fn name(&self, index: usize) -> &'a str {
        let (_, _, start, length) = self.entries[index];
        &self.text[usize::from(start)..][..usize::from(length)]
    }

    /// The value at `index`.
    #[inline]
    pub fn value(&self, index: usize) -> u32 {
        self.entries[index].1
    }

    /// Every name with its value, in order of insertion.
    pub fn iter(self) -> impl Iterator<Item = (&'a str, u32)> {
        (0..self.entries.len()).map(move |index| (self.name(index), self.value(index)))
    }

    /// Every name, in order of insertion.
    pub fn names(self) -> impl Iterator<Item = &'a str> {
        self.iter().map(|(name, _)| name)
    }

    #[inline]
    fn probe(&self, key: u64, length: usize) -> Option<(usize, u32)> {
        let mut slot = (key.wrapping_mul(MULTIPLIER) >> (64 - self.slots.len().trailing_zeros())) as usize;
        loop {
            let index = usize::from(self.slots[slot]);
            let entry = self.entries.get(index)?;
            if entry.0 == key && usize::from(entry.3) == length {
                return Some((index, entry.1));
            }
            slot = (slot + 1) & (self.slots.len() - 1);
        }
    }

    fn find_long(&self, name: &[u8]) -> Option<(usize, u32)> {
        let mix = |key: u64, chunk: &[u8]| key.wrapping_mul(MULTIPLIER).rotate_left(32) ^ pack(chunk);
        let found = self.probe(name.chunks(PACKED_BYTES).fold(0, mix), name.len())?;
        self.name(found.0).as_bytes().eq_ignore_ascii_case(name).then_some(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_folds_capitals_and_nothing_else() {
        for byte in 0..=u8::MAX {
            assert_eq!(pack(&[byte; 8]), u64::from_le_bytes([byte.to_ascii_lowercase(); 8]));
        }
    }
}
