//! Remembers the text of instructions that have no target and no relocation. Most recur, and decoding is the slow part.

use std::hash::Hash;

use hashbrown::HashMap;

use crate::model::Section;
use crate::section_text::{SectionText, Span};

/// Compiled code has a new instruction about this often.
const BYTES_PER_ENTRY: usize = 28;

/// Where in one body's text each instruction has been printed. A key stands for an instruction's bytes.
pub struct Printed<Key>(HashMap<Key, Span>);

impl<Key: Eq + Hash> Printed<Key> {
    pub fn new(section: &Section<'_>) -> Self {
        Self(HashMap::with_capacity(section.bytes.len() / BYTES_PER_ENTRY))
    }

    /// Adds a piece for an instruction, if it has been printed before.
    #[inline]
    pub fn repeat(&self, key: Key, offset: u64, length: u64, body: &mut SectionText) -> bool {
        self.0.get(&key).map(|&text| body.add_piece(offset, length, text)).is_some()
    }

    /// Remembers the body's last piece.
    #[inline]
    pub fn remember(&mut self, key: Key, body: &SectionText) {
        if let Some(piece) = body.pieces.last() {
            self.0.insert(key, piece.text);
        }
    }
}
