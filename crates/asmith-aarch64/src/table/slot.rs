//! The records that the table is made of. The build script shares this file.

use super::class::Class;

/// How a part's value becomes the value of its field. A number is an element's width in bits unless it says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Codec {
    /// `Linear` with a step that is a power of two, no bias, and a field in one piece.
    Plain,
    /// `value = bias + step * field`, within the slot's range.
    Linear,
    /// `Linear`, and an earlier part has filled the field already.
    Tied,
    /// `Linear`, with bits of the value that must be zero.
    Strided,
    /// `Linear`, once the value is reduced to this many bits.
    Wrapped(u8),
    /// `Wrapped`, but leaves multiples of 256 to the shifted form.
    WrappedByte(u8),
    Bitmask(u8),
    InvertedBitmask(u8),
    /// A bitmask that no DUP could give.
    BroadcastBitmask(u8),
    /// One halfword and its position.
    Wide(u8),
    InvertedWide(u8),
    /// The `immr` and `imms` of UBFM.
    LeftShift(u8),
    /// A width that, with the position before it, must fit the register.
    InsertedWidth(u8),
    ExtractedWidth(u8),
    Float,
    /// Eight bytes of all zeros or all ones.
    ByteMask,
    /// A name from the set with this number.
    Keyword(u8),
    InvertedCondition(u8),
    ReadRegister(u8),
    WrittenRegister(u8),
    /// A field that a symbol can fill. A constant is `Linear`.
    Site(Site),
}

impl Codec {
    /// The set whose names the codec takes, if it takes names.
    pub fn keyword_set(self) -> Option<u8> {
        match self {
            Self::Keyword(set) | Self::InvertedCondition(set) => Some(set),
            Self::ReadRegister(set) | Self::WrittenRegister(set) => Some(set),
            _ => None,
        }
    }
}

/// The fields that relocations know.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Site {
    Jump,
    Call,
    Branch,
    Test,
    Compare,
    Literal,
    Address,
    Page,
    Add,
    /// MOVZ and MOVN
    Move,
    /// MOVK
    Keep,
    /// The offset of an access of `1 << n` bytes.
    Offset(u8),
}

/// Some bits of a field: `value.rotate_left(rotation) & mask`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Piece {
    pub mask: u32,
    pub rotation: u32,
}

/// One part of a row's operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Slot {
    pub class: Class,
    pub codec: Codec,
    pub min: i32,
    pub max: i32,
    pub step: i32,
    pub bias: i32,
    pub pieces: [Piece; 3],
}

/// What a row's marks ask to be checked once it is encoded.
pub(crate) mod check {
    /// The base is written, so it should not be the register transferred.
    pub const WRITEBACK: u8 = 1;
    /// Likewise for two registers.
    pub const WRITEBACK_PAIR: u8 = 2;
    /// The two registers loaded should differ.
    pub const PAIR: u8 = 4;
    /// The status register should differ from all others.
    pub const STATUS: u8 = 8;
    /// The three registers must differ.
    pub const DISTINCT: u8 = 16;
    /// MOVPRFX.
    pub const PREFIX: u8 = 32;
    /// May follow MOVPRFX.
    pub const PREFIXABLE: u8 = 64;
    /// Names a system register, which may not allow the access.
    pub const ACCESS: u8 = 128;
}

/// What a keyword's mark says of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Any,
    ReadOnly,
    WriteOnly,
    Deprecated,
}
