//! The bytes of one instruction while it is being encoded.

use asmith_core::{Error, Value, error};

use crate::encode::immediate;
use crate::relocate::field::Field;

/// Room for the longest run of prefixes and fields, and for a wide store at its end.
const CAPACITY: usize = 64;
/// What a processor accepts.
pub(crate) const LONGEST_INSTRUCTION: usize = 15;

/// A field whose value is not known yet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fixup {
    pub offset: u8,
    pub field: Field,
    pub value: Value,
}

/// Reused from one instruction to the next.
#[derive(Debug)]
pub(crate) struct Code {
    bytes: [u8; CAPACITY + size_of::<u64>()],
    length: usize,
    pub fixups: Vec<Fixup>,
    pub warnings: Vec<Error>,
    /// Whether one of the warnings is of a number that lost digits.
    pub is_truncated: bool,
}

impl Default for Code {
    fn default() -> Self {
        Self {
            bytes: [0; CAPACITY + size_of::<u64>()],
            length: 0,
            fixups: Vec::new(),
            warnings: Vec::new(),
            is_truncated: false,
        }
    }
}

impl Code {
    #[inline]
    pub fn clear(&mut self) {
        self.length = 0;
        self.fixups.clear();
        if !self.warnings.is_empty() {
            self.warnings.clear();
            self.is_truncated = false;
        }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length % CAPACITY]
    }

    /// The bytes in an array that is quick to copy, and their number. An instruction is never longer.
    #[inline]
    pub fn buffer(&self) -> (&[u8; LONGEST_INSTRUCTION + 1], usize) {
        (self.bytes.first_chunk().unwrap_or(&[0; LONGEST_INSTRUCTION + 1]), self.length)
    }

    #[inline]
    pub fn push(&mut self, byte: u8) {
        self.push_if(true, byte);
    }

    /// Adds `byte` or not, without a branch.
    #[inline]
    pub fn push_if(&mut self, condition: bool, byte: u8) {
        self.bytes[self.length % CAPACITY] = byte;
        self.length += usize::from(condition);
    }

    /// Adds the low `size` bytes of `number`.
    #[inline]
    pub fn push_number(&mut self, number: i64, size: u8) {
        self.bytes[self.length % CAPACITY..][..size_of::<u64>()].copy_from_slice(&number.to_le_bytes());
        self.length += usize::from(size);
    }

    /// Adds a number, with a warning if it loses digits.
    #[inline]
    pub fn push_checked(&mut self, number: i64, size: u8) {
        if immediate::is_truncated(number, size) {
            self.warn_of_truncation(number, size);
        }
        self.push_number(number, size);
    }

    #[cold]
    fn warn_of_truncation(&mut self, number: i64, size: u8) {
        self.is_truncated = true;
        self.warnings.push(error!("{number:#x} shortened to {:#x}", number & ((1 << (8 * size)) - 1)));
    }

    /// Accounts for `added` bytes after a displacement from `rip`, which points past them too.
    #[inline]
    pub fn bias_relative_field(&mut self, added: u8) {
        if let Some(fixup) = self.fixups.first_mut().filter(|fixup| fixup.field == Field::Relative32) {
            fixup.value = fixup.value.plus(-i64::from(added));
        }
    }

    /// Leaves room for a value that layout or the linker fills in.
    #[inline]
    pub fn push_fixup(&mut self, value: Value, field: Field) {
        self.fixups.push(Fixup { offset: self.length as u8, field, value });
        self.push_number(0, field.size());
    }
}
