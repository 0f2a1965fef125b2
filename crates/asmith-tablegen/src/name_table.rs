//! Builds the hash tables that `asmith_core::names::Table` reads.

use std::collections::HashSet;

/// Key, value, and the start and length of the name in the table's text.
type Entry = (u64, u32, u16, u8);

/// These two functions and the constant mirror `asmith_core::names`. Depending on that crate
/// would compile it twice; a test holds the two sides together instead.
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

fn key(name: &str) -> u64 {
    name.as_bytes().chunks(8).fold(0, |key: u64, chunk| {
        let word = chunk.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        key.wrapping_mul(MULTIPLIER).rotate_left(32) ^ word
    })
}

fn first_slot(key: u64, slot_count: usize) -> usize {
    (key.wrapping_mul(MULTIPLIER) >> (64 - slot_count.trailing_zeros())) as usize
}

/// A map from names, whatever their letter case, to 32-bit values.
///
/// Insert common names first: they get the shortest probes and lie together in memory.
#[derive(Default)]
pub struct NameTable {
    entries: Vec<Entry>,
    text: String,
    names: HashSet<String>,
}

impl NameTable {
    /// Adds a name, and returns its index in the table.
    ///
    /// # Panics
    /// The name is there already, or the table's names pass 64 KB.
    pub fn insert(&mut self, name: &str, value: u32) -> usize {
        let name = name.to_ascii_lowercase();
        let start = u16::try_from(self.text.len()).expect("the names of a table fit 64 KB");
        let length = u8::try_from(name.len()).expect("a name is shorter than 256 bytes");
        self.entries.push((key(&name), value, start, length));
        self.text += &name;
        assert!(self.names.insert(name.clone()), "`{name}` is in the table twice");
        self.entries.len() - 1
    }

    /// Each name with its index and its value.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &str, u32)> {
        let name = |start: u16, length: u8| &self.text[start.into()..][..length.into()];
        self.entries
            .iter()
            .enumerate()
            .map(move |(index, &(_, value, start, length))| (index, name(start, length), value))
    }

    /// The slots, entries and text that `Table::new` takes.
    pub(crate) fn arrays(&self) -> (Vec<u16>, &[Entry], &str) {
        let slot_count = (self.entries.len() * 2).next_power_of_two().max(2);
        let mut slots = vec![u16::MAX; slot_count];
        for (index, entry) in self.entries.iter().enumerate() {
            let mut slot = first_slot(entry.0, slot_count);
            while slots[slot] != u16::MAX {
                slot = (slot + 1) % slot_count;
            }
            slots[slot] = index as u16;
        }
        (slots, &self.entries, &self.text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn core_finds_names_of_every_length_in_either_case() {
        let alphabet = "abcdefghijklmnopqrstuvwxyz.0123456789";
        let mut builder = NameTable::default();
        for length in 1..alphabet.len() {
            builder.insert(&alphabet[..length], length as u32);
        }
        let (slots, entries, text) = builder.arrays();
        let table = asmith_core::names::Table::new(&slots, entries, text);
        let upper = alphabet.to_uppercase();
        for length in 1..alphabet.len() {
            assert_eq!(table.get(&alphabet.as_bytes()[..length]), Some(length as u32));
            assert_eq!(table.get_prefix(upper.as_bytes(), length), Some(length as u32));
            assert_eq!(table.get(&alphabet.as_bytes()[1..=length]), None);
            assert_eq!(table.name(length - 1), &alphabet[..length]);
        }
        assert_eq!(table.get(b"a\0"), None);
        assert_eq!(table.get(b""), None);
    }
}
