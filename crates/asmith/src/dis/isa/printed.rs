//! Remembers the text of instructions that have no target and no relocation. Most recur, and decoding is the slow part.

use std::ops::Range;

use hashbrown::HashMap;

use crate::dis::sheet::Sheet;

/// The longest instruction that is remembered. Its length fills the rest of a key.
const LONGEST: usize = 15;

/// Where in one sheet's text each instruction has been printed.
#[derive(Default)]
pub(super) struct Printed(HashMap<u128, Range<usize>>);

/// The first `length` bytes of `code`.
#[inline]
fn key(code: &[u8], length: usize) -> Option<u128> {
    let window = u128::from_le_bytes(*code.first_chunk().filter(|_| (1..=LONGEST).contains(&length))?);
    Some(window << (128 - 8 * length) | length as u128)
}

impl Printed {
    /// Adds a piece for the instruction of `length` bytes that `code` starts with, if it has been printed before.
    #[inline]
    pub fn repeat(&self, code: &[u8], length: usize, offset: u64, sheet: &mut Sheet) -> Option<()> {
        let start = sheet.text.len();
        sheet.text.extend_from_within(self.0.get(&key(code, length)?)?.clone());
        sheet.end_piece(start, offset, length as u64);
        Some(())
    }

    /// Remembers the sheet's last piece, which stands for the start of `code`.
    #[inline]
    pub fn remember(&mut self, code: &[u8], sheet: &Sheet) {
        self.0.extend(
            sheet.pieces.last().and_then(|piece| Some((key(code, piece.length as usize)?, piece.text.clone()))),
        );
    }
}
