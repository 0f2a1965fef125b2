//! Writes ELF relocatable objects, little-endian, of either class.

mod entries;
mod symbol_table;
mod writer;

pub(crate) use self::symbol_table::SymbolTable;
pub(crate) use self::writer::write;

/// A string table. Equal strings are not merged: finding them costs more than writing them.
struct Strings(Vec<u8>);

impl Default for Strings {
    fn default() -> Self {
        Self(vec![0])
    }
}

impl Strings {
    /// Adds the string that `append` writes, and returns its offset.
    #[inline(always)]
    fn add(&mut self, append: impl FnOnce(&mut Vec<u8>)) -> u32 {
        let offset = self.0.len() as u32;
        append(&mut self.0);
        self.0.push(0);
        offset
    }
}
