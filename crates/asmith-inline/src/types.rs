//! The types of operands.

/// What an operand holds. It decides which registers fit, how they are named, and how many bytes are moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Type {
    /// A signed byte.
    I8,
    /// An unsigned byte, or a `bool`.
    U8,
    /// A signed integer of 16 bits.
    I16,
    /// An unsigned integer of 16 bits.
    U16,
    /// A signed integer of 32 bits.
    I32,
    /// An unsigned integer of 32 bits.
    U32,
    /// An integer of 64 bits, signed or not. On i686 it takes two general registers.
    I64,
    /// An integer of 128 bits, signed or not. It takes two general registers, and fits none on i686.
    I128,
    /// An address: [`U32`](Self::U32) on i686 and [`I64`](Self::I64) elsewhere.
    Pointer,
    /// A half-precision float.
    F16,
    /// A `float`.
    F32,
    /// A `double`.
    F64,
    /// The ten bytes of x86's `long double`.
    F80,
    /// A vector of 64 bits.
    V64,
    /// A vector of 128 bits, or a quadruple-precision float.
    V128,
    /// A vector of 256 bits.
    V256,
    /// A vector of 512 bits.
    V512,
    /// One whole SVE vector or predicate, or one whole RISC-V vector register.
    Scalable,
    /// An array or structure of any size. It stays in memory.
    Block,
}

impl Type {
    /// In bytes, or 0 if it is not known. `Pointer` is replaced before anything asks.
    pub fn size(self) -> u8 {
        match self {
            Self::Scalable | Self::Block | Self::Pointer => 0,
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 | Self::F16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::F64 | Self::V64 => 8,
            Self::F80 => 10,
            Self::I128 | Self::V128 => 16,
            Self::V256 => 32,
            Self::V512 => 64,
        }
    }

    /// The unsigned integer of `size` bytes, up to 8.
    pub fn unsigned(size: u8) -> Self {
        match size {
            1 => Self::U8,
            2 => Self::U16,
            4 => Self::U32,
            _ => Self::I64,
        }
    }

    pub fn is_integer(self) -> bool {
        self.is_signed() || matches!(self, Self::U8 | Self::U16 | Self::U32)
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64 | Self::I128)
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F16 | Self::F32 | Self::F64 | Self::F80)
    }

    /// The low bytes of `number` that this type has, with their sign extended. GCC tests and prints constants so.
    pub fn sign_extend(self, number: i64) -> i64 {
        let unused = 64 - 8 * u32::from(self.size().clamp(1, 8));
        number << unused >> unused
    }

    /// `number` converted to this type, as C does it.
    pub fn wrap(self, number: i64) -> i64 {
        let unused = 64 - 8 * u32::from(self.size().clamp(1, 8));
        if self.is_signed() { self.sign_extend(number) } else { ((number as u64) << unused >> unused) as i64 }
    }
}
