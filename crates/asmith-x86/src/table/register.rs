//! Registers. The build script shares this file.

/// A set of registers that share a name pattern and a size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Bank {
    Byte,
    /// `ah` to `bh`, numbered 4 to 7. No instruction with a REX prefix can name them.
    HighByte,
    Word,
    Dword,
    Qword,
    Xmm,
    Ymm,
    Zmm,
    Mask,
    Mmx,
    Float,
    Segment,
    Control,
    Debug,
    Test,
    Bound,
    Tile,
    /// `rip` is 0 and `eip` is 1.
    Pointer,
    /// `riz` is 0 and `eiz` is 1: an index that adds nothing but forces a SIB byte.
    NoIndex,
    /// Registers that only call frame information names, such as `rflags` and `mxcsr`.
    Unwind,
}

impl Bank {
    pub const ALL: [Self; 20] = {
        use Bank::*;
        [
            Byte, HighByte, Word, Dword, Qword, Xmm, Ymm, Zmm, Mask, Mmx, Float, Segment, Control, Debug, Test, Bound,
            Tile, Pointer, NoIndex, Unwind,
        ]
    };

    /// The bank's bit among the [`class`](super::row::class)es of operands.
    #[inline]
    pub const fn class(self) -> u16 {
        use super::row::class;
        match self {
            Self::Byte | Self::HighByte => class::R8,
            Self::Word => class::R16,
            Self::Dword => class::R32,
            Self::Qword => class::R64,
            Self::Xmm => class::XMM,
            Self::Ymm => class::YMM,
            Self::Zmm => class::ZMM,
            Self::Mask => class::MASK,
            _ => class::OTHER,
        }
    }

    #[inline]
    pub const fn is_general(self) -> bool {
        self as u8 <= Self::Qword as u8
    }

    #[inline]
    pub const fn is_vector(self) -> bool {
        matches!(self, Self::Xmm | Self::Ymm | Self::Zmm)
    }

    /// The size in bytes of a general register, or 0.
    #[inline]
    pub const fn general_size(self) -> u8 {
        match self {
            Self::Byte | Self::HighByte => 1,
            Self::Word => 2,
            Self::Dword => 4,
            Self::Qword => 8,
            _ => 0,
        }
    }

    /// How many numbers the bank has registers for.
    pub const fn count(self) -> u8 {
        match self {
            Self::Bound => 4,
            Self::Segment => 6,
            Self::Control | Self::Debug => 16,
            _ if self.is_general() || self.is_vector() => 32,
            _ => 8,
        }
    }

    /// The general or vector registers that hold `size` bytes.
    pub const fn of_size(size: u8) -> Self {
        match size {
            1 => Self::Byte,
            2 => Self::Word,
            4 => Self::Dword,
            8 => Self::Qword,
            16 => Self::Xmm,
            32 => Self::Ymm,
            _ => Self::Zmm,
        }
    }
}

/// A register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Register {
    pub(crate) bank: Bank,
    pub(crate) number: u8,
}

/// Numbers of general registers.
pub(crate) mod general {
    pub const AX: u8 = 0;
    pub const DX: u8 = 2;
    pub const BX: u8 = 3;
    pub const SP: u8 = 4;
    pub const BP: u8 = 5;
    pub const SI: u8 = 6;
    pub const DI: u8 = 7;
}

/// What a register's existence depends on: one bit for each bank, and these.
pub(crate) mod presence {
    pub const LONG_MODE: u32 = 1 << 20;
    pub const APX: u32 = 1 << 21;
    pub const AVX512: u32 = 1 << 22;
}

impl Register {
    #[inline]
    pub(crate) const fn new(bank: Bank, number: u8) -> Self {
        Self { bank, number }
    }

    /// The register as one small number, which the name table and the core's register symbols hold.
    #[inline]
    pub(crate) const fn code(self) -> u32 {
        (self.bank as u32) << 5 | self.number as u32
    }

    #[inline]
    pub(crate) fn from_code(code: u32) -> Self {
        let bank = Bank::ALL.get(code as usize >> 5 & 31).copied().unwrap_or(Bank::Unwind);
        Self { bank, number: code as u8 & 31 }
    }

    /// The bits of [`presence`] that must all be there for the register to exist.
    #[inline]
    pub(crate) const fn presence(self) -> u32 {
        let long_mode = match self.bank {
            Bank::Byte => self.number >= 4,
            Bank::Qword | Bank::Tile | Bank::Pointer => true,
            Bank::NoIndex => self.number == 0,
            Bank::Control | Bank::Unwind => false,
            _ => self.number >= 8,
        };
        let extension = match self.number {
            16.. if self.bank.is_general() => presence::APX,
            16.. if self.bank.is_vector() => presence::AVX512,
            _ => 0,
        };
        1 << self.bank as u32 | extension | if long_mode { presence::LONG_MODE } else { 0 }
    }
}
