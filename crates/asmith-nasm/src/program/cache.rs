//! Remembers the bytes of lines that depend on nothing but their tokens. Unrolled code repeats most of its lines.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use crate::token::Token;

/// A full cache starts again. This keeps it in the processor's own, and quick to empty.
const MOST_ENTRIES: usize = 1 << 12;

struct Entry {
    hash: u64,
    /// In the cache's tokens.
    tokens: Range<u32>,
    /// In the program's pool of bytes.
    bytes: Range<usize>,
    is_instruction: bool,
}

#[derive(Default)]
pub(super) struct LineCache {
    entries: HashTable<Entry>,
    tokens: Vec<Token>,
}

impl LineCache {
    #[inline]
    pub fn hash(tokens: &[Token]) -> u64 {
        let folded = tokens.iter().fold(0u64, |hash, token| hash.rotate_left(7).wrapping_mul(5) ^ token.index() as u64);
        FixedState::default().hash_one(folded)
    }

    /// The line's bytes, and whether they are an instruction.
    #[inline]
    pub fn get(&self, hash: u64, tokens: &[Token]) -> Option<(Range<usize>, bool)> {
        let is_same = |entry: &Entry| self.tokens[entry.tokens.start as usize..entry.tokens.end as usize] == *tokens;
        self.entries.find(hash, is_same).map(|entry| (entry.bytes.clone(), entry.is_instruction))
    }

    pub fn insert(&mut self, hash: u64, tokens: &[Token], bytes: Range<usize>, is_instruction: bool) {
        if self.entries.len() == MOST_ENTRIES {
            self.clear();
        }
        let start = self.tokens.len() as u32;
        self.tokens.extend_from_slice(tokens);
        self.entries.insert_unique(
            hash,
            Entry { hash, tokens: start..self.tokens.len() as u32, bytes, is_instruction },
            |entry| entry.hash,
        );
    }

    pub fn clear(&mut self) {
        if !self.tokens.is_empty() {
            self.entries.clear();
            self.tokens.clear();
        }
    }
}
