//! A set of symbols.

use crate::SymbolId;

/// A bit for each symbol.
#[derive(Debug, Default)]
pub struct SymbolSet(Vec<u64>);

impl SymbolSet {
    #[inline]
    pub fn insert(&mut self, symbol: SymbolId) {
        let word = symbol.index() / 64;
        self.0.resize(self.0.len().max(word + 1), 0);
        self.0[word] |= 1 << (symbol.index() % 64);
    }

    #[inline]
    pub fn contains(&self, symbol: SymbolId) -> bool {
        self.0.get(symbol.index() / 64).is_some_and(|word| word >> (symbol.index() % 64) & 1 != 0)
    }
}
