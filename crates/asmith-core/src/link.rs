//! What an ISA needs to apply one relocation to flat code.

use hashbrown::HashMap;

use crate::{Error, FixupKind, Result, error};

/// Applies an ISA's ELF relocations, as its ABI defines them.
pub trait Linker: Send + Sync {
    /// Another that has seen no relocation yet.
    fn fresh(&self) -> Box<dyn Linker>;

    /// Whether a relocation of this type may ask for an entry of the global offset table.
    fn uses_table(&self, r_type: u32) -> bool;

    /// Whether a field that has `before` ahead of it is that of a call or a jump, which may go through a veneer.
    fn is_call(&self, _r_type: u32, _before: &[u8]) -> bool {
        false
    }

    /// The addend of a call that goes to its symbol's own address.
    fn call_addend(&self) -> i64 {
        0
    }

    fn veneer_size(&self) -> usize {
        0
    }

    /// Fills `bytes`, which are aligned to eight, with a jump that reaches any `target`.
    fn write_veneer(&self, _target: u64, _bytes: &mut [u8]) -> Result<()> {
        Ok(())
    }
    /// Fills the field, or fails. Relocations of one field come in their order.
    fn apply(&mut self, patch: &mut Patch<'_>) -> Result<()>;

    /// Whether relocations of this type depend on others, and so come after all of those.
    fn is_late(&self, _r_type: u32) -> bool {
        false
    }

    /// The kind of the fixup that marks no-ops for a linker to cut down to an alignment.
    fn padding_kind(&self) -> Option<FixupKind> {
        None
    }
}

/// Writes a veneer that is `code` and then the address that it loads, which must be a multiple of `alignment`.
pub fn write_veneer(code: &[u8], target: u64, alignment: u64, bytes: &mut [u8]) -> Result<()> {
    if !target.is_multiple_of(alignment) {
        return Err(error!("the target is not aligned to {alignment} bytes"));
    }
    let (start, end) = bytes.split_at_mut(code.len());
    start.copy_from_slice(code);
    end.copy_from_slice(&target.to_le_bytes());
    Ok(())
}

/// How the bits of a field are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Range {
    Signed,
    Unsigned,
    /// Either of those.
    Either,
    /// Modulo the field's size.
    Wrapping,
}

impl Range {
    /// Passes `value` on if `bits` bits can hold it.
    pub fn check(self, value: i64, bits: u32) -> Result<i64> {
        let half = 1i128 << (bits - 1);
        let range = match self {
            Self::Signed => -half..half,
            Self::Unsigned => 0..2 * half,
            Self::Either => -half..2 * half,
            Self::Wrapping => return Ok(value),
        };
        if range.contains(&value.into()) {
            return Ok(value);
        }
        let shown = |number: i128| format!("{}{:#x}", if number < 0 { "-" } else { "" }, number.unsigned_abs());
        let error = error!("the address or distance {} is out of range for its field", shown(value.into()));
        Err(error.with_help(format!("expected {}..{}", shown(range.start), shown(range.end))))
    }
}

/// The global offset table, which has an entry for each address that is asked for.
pub struct OffsetTable {
    address: u64,
    entry_size: usize,
    indices: HashMap<i64, usize>,
}

impl OffsetTable {
    pub fn at(address: u64, entry_size: u8) -> Self {
        Self { address, entry_size: entry_size.into(), indices: HashMap::new() }
    }

    pub fn address(&self) -> u64 {
        self.address
    }

    pub fn bytes(&self) -> Vec<u8> {
        let size = self.entry_size;
        let mut bytes = vec![0; self.indices.len() * size];
        for (content, index) in &self.indices {
            bytes[index * size..][..size].copy_from_slice(&content.to_le_bytes()[..size]);
        }
        bytes
    }
}

/// A relocation with all of its addresses known.
pub struct Patch<'a> {
    pub r_type: u32,
    /// The ABIs' P.
    pub place: i64,
    /// The ABIs' S.
    pub symbol: i64,
    /// Whether the symbol is weak and has no definition. S is 0 then, and each ABI has its rule for a distance to it.
    pub is_missing: bool,
    /// The ABIs' Z, for a symbol that the code defines.
    pub size: Option<i64>,
    /// The ABIs' A.
    pub addend: i64,
    pub section: &'a mut [u8],
    pub offset: usize,
    pub table: &'a mut OffsetTable,
}

impl Patch<'_> {
    /// S + A.
    pub fn target(&self) -> i64 {
        self.symbol.wrapping_add(self.addend)
    }

    /// The distance from the field to `address`.
    pub fn distance_to(&self, address: i64) -> i64 {
        address.wrapping_sub(self.place)
    }

    /// The address of the global offset table.
    pub fn table(&self) -> i64 {
        self.table.address as i64
    }

    /// The address of the table's entry that holds `content`.
    pub fn entry_for(&mut self, content: i64) -> i64 {
        let next = self.table.indices.len();
        let index = *self.table.indices.entry(content).or_insert(next);
        self.table().wrapping_add((index * self.table.entry_size) as i64)
    }

    /// The byte before the field.
    pub fn previous_byte(&self) -> Option<u8> {
        self.section.get(self.offset.checked_sub(1)?).copied()
    }

    /// The first `size` bytes of the field.
    pub fn field(&mut self, size: usize) -> Result<&mut [u8]> {
        let field = self.section.get_mut(self.offset..self.offset + size);
        field.ok_or_else(|| Error::new("the relocation's field passes the end of its section"))
    }

    /// The signed number that a field of `size` bytes holds.
    pub fn held(&mut self, size: usize) -> Result<i64> {
        let unsigned = self.field(size)?.iter().rev().fold(0, |held, &byte| held << 8 | i64::from(byte));
        Ok(unsigned << (64 - 8 * size) >> (64 - 8 * size))
    }

    /// Z + A.
    pub fn size_plus_addend(&self) -> Result<i64> {
        let size = self.size.ok_or_else(|| Error::new("flat code does not know the size of an outside symbol"))?;
        Ok(size.wrapping_add(self.addend))
    }

    /// The bytes from the field to the end of its section.
    pub fn rest(&mut self) -> &mut [u8] {
        self.section.get_mut(self.offset..).unwrap_or_default()
    }

    /// Stores `value` in a field of `size` bytes.
    pub fn store(&mut self, size: usize, value: i64, range: Range) -> Result<()> {
        let value = range.check(value, 8 * size as u32)?;
        self.field(size).map(|field| field.copy_from_slice(&value.to_le_bytes()[..size]))
    }

    /// Replaces the bits under `mask` in a field of `size` bytes.
    pub fn deposit(&mut self, size: usize, mask: u64, bits: u64) -> Result<()> {
        for ((byte, mask), bits) in self.field(size)?.iter_mut().zip(mask.to_le_bytes()).zip(bits.to_le_bytes()) {
            *byte = *byte & !mask | bits & mask;
        }
        Ok(())
    }

    /// The error for a type that the ISA does not apply.
    #[cold]
    pub fn unsupported(&self) -> Error {
        error!("flat code cannot have a relocation of type {}", self.r_type)
            .with_help("thread-local storage and dynamic relocations need a linker")
    }
}
