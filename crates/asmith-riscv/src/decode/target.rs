//! Reads and changes the distance in a branch or a jump, without decoding the rest.

use crate::encode::branch;
use crate::encode::immediate::Format;

/// An instruction in one of the formats that hold the distance to a target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Branch {
    word: u32,
    format: Format,
    xlen: u8,
}

impl Branch {
    /// The branch or jump that `bytes` start with.
    #[inline]
    pub fn of(bytes: &[u8], xlen: u8) -> Option<Self> {
        let half = u16::from_le_bytes(*bytes.first_chunk()?).into();
        let format = branch::format_of_instruction(half, xlen)?;
        let word = if format.size() == 2 { half } else { u32::from_le_bytes(*bytes.first_chunk()?) };
        Some(Self { word, format, xlen })
    }

    /// Its bits, with zeros above those of a compressed instruction.
    pub fn word(self) -> u32 {
        self.word
    }

    /// In bytes.
    pub fn length(self) -> usize {
        self.format.size()
    }

    /// Its distance lies in `-reach..reach`.
    pub fn reach(self) -> i64 {
        self.format.reach()
    }

    /// The [reach](Self::reach) of a compressed instruction of its kind.
    pub fn compressed_reach(self) -> i64 {
        let is_conditional = matches!(self.format, Format::B | Format::CompressedB);
        if is_conditional { Format::CompressedB } else { Format::CompressedJ }.reach()
    }

    /// Whether a compressed instruction does the same over a short distance.
    pub fn is_compressible(self) -> bool {
        let (rd, funct3, rs1, rs2) =
            (self.word >> 7 & 31, self.word >> 12 & 7, self.word >> 15 & 31, self.word >> 20 & 31);
        match self.format {
            Format::J => rd == 0 || rd == 1 && self.xlen == 32,
            Format::B => funct3 < 2 && rs2 == 0 && (8..16).contains(&rs1),
            _ => true,
        }
    }

    /// The type of relocation for its distance.
    pub fn relocation(self) -> u32 {
        branch::relocation(self.format)
    }

    /// From its first byte to its target.
    pub fn distance(self) -> i64 {
        let weights = (1..self.reach().ilog2()).map(|bit| 1 << bit).chain([-self.reach()]);
        weights.filter(|&weight| self.word & self.format.place(weight) != 0).sum()
    }

    /// The same with another distance, which is cut to fit.
    #[inline]
    #[must_use]
    pub fn aimed(self, distance: i64) -> Self {
        Self { word: self.word & !self.format.place(-1) | self.format.place(distance), ..self }
    }

    /// The one that stands for all that differ only in `distance` and have the same mnemonic.
    #[inline]
    #[must_use]
    pub fn typical(self, distance: i64) -> Self {
        let reach = self.compressed_reach();
        self.aimed(if (-reach..reach).contains(&distance) { 0 } else { reach })
    }
}
