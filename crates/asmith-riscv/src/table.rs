//! The instruction table that the build compiles from `isa/`, and the types of its entries.

use crate::operand::MAX_OPERANDS;
use crate::settings::extension::Condition;

include!(concat!(env!("OUT_DIR"), "/table.rs"));

/// One form of an instruction.
#[derive(Debug)]
pub(crate) struct Row {
    /// For each position, a bit for each class of operand that may stand there.
    pub accepts: u64,
    /// The bits of [`Signature::shape`](crate::operand::Signature::shape) that may be set.
    pub shapes: u32,
    /// The fixed bits, and which those are. The upper half of a compressed instruction is fixed to zero.
    pub bits: u32,
    pub mask: u32,
    /// An index into `MNEMONICS`, or into `FORMATS`.
    pub mnemonic: u16,
    /// An index into `CONDITIONS`.
    pub condition: u8,
    pub expansion: Expansion,
    field_count: u8,
    field_indexes: [u8; MAX_OPERANDS],
}

/// What one operand may be, and where it goes. A memory operand uses both the register's part and the number's.
#[derive(Debug)]
pub(crate) struct Field {
    pub kind: Kind,
    /// A bit for each register, or kind of keyword, that fits.
    pub allowed: u32,
    /// The bits of the register's number that are encoded.
    pub register_mask: u8,
    /// The lowest bit of each place where they go.
    pub register_places: u32,
    /// The earlier operand whose register this one repeats.
    pub tied_to: Option<u8>,
    pub min: i32,
    pub max: i32,
    /// The low bits of the number that must be zero.
    pub alignment_mask: u8,
    pub nonzero: bool,
    /// Added to the number before it is checked.
    pub bias: i8,
    first_slice: u8,
    slice_count: u8,
}

/// What a field means, beyond its range and place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Plain,
    /// Twelve bits that `%lo` and its relatives may fill.
    Low,
    /// Twenty bits that `%hi` and its relatives may fill.
    High,
    Csr,
    VectorType,
    Rounding,
    FenceSet,
    Mask,
    FloatConstant,
    RegisterList,
    /// The last kind whose number is encoded as it is written.
    Quadrant,
    /// The operand of `c.lui`: six signed bits, written as twenty unsigned ones.
    CompressedUpper,
    Opcode,
    Push,
    Pop,
    /// A register, or a base without an offset, that no earlier operand has.
    OtherRegister,
    AnyConstant,
    Branch,
    Jump,
    TprelAdd,
    TlsdescCall,
    /// This kind and those after it put an `auipc` in front of the instruction.
    Call,
    PcRelative,
    Got,
    TlsGd,
    TlsIe,
}

/// What a row emits, if that is not just its own bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Expansion {
    None,
    /// An operand counts as an address or its upper part, even if it is written as a number.
    Address,
    LoadConstant,
    SignExtendByte,
    SignExtendHalf,
    ZeroExtendHalf,
    ZeroExtendWord,
    AtLeast,
    AtLeastUnsigned,
}

/// How the text at one position of one mnemonic is read. `a0`, `rne` or `cycle` may be a symbol elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Syntax {
    /// A register, `v0.t`, or else an expression.
    Any,
    IntegerOrExpression,
    Expression,
    /// The last syntax without words of its own.
    ExpressionOrMemory,
    /// As in `jal a0`, which calls a function of that name.
    RegisterUnlessLast,
    Csr,
    VectorType,
    Rounding,
    FenceSet,
    FloatConstant,
    RegisterList,
    Opcode,
}

/// The forms of one mnemonic: a value of `MNEMONICS` or `FORMATS`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Forms(pub u32);

impl Forms {
    /// In the order in which they are tried.
    #[inline(always)]
    pub fn rows(self) -> &'static [Row] {
        &ROWS[(self.0 >> 16) as usize..][..usize::from((self.0 >> 8) as u8)]
    }

    #[inline]
    pub fn syntax(self) -> &'static [Syntax; MAX_OPERANDS] {
        &SYNTAXES[usize::from(self.0 as u8)]
    }
}

impl Kind {
    /// Whether a number in this field is an address.
    #[inline]
    pub fn is_target(self) -> bool {
        matches!(self, Self::Branch | Self::Jump | Self::Call)
    }
}

impl Row {
    #[inline]
    pub fn fields(&self) -> impl ExactSizeIterator<Item = &'static Field> + Clone {
        self.field_indexes[..usize::from(self.field_count)].iter().map(|&index| &FIELDS[usize::from(index)])
    }

    #[inline(always)]
    pub fn field(&self, position: usize) -> Option<&'static Field> {
        FIELDS.get(usize::from(*self.field_indexes.get(position)?))
    }

    /// Whether it always gives a two-byte instruction.
    pub fn is_compressed(&self) -> bool {
        self.mask & 3 == 3 && is_compressed(self.bits) && matches!(self.expansion, Expansion::None | Expansion::Address)
    }
}

impl Field {
    /// Masks in the instruction, each with the left rotation that brings the number's bits there.
    #[inline(always)]
    pub fn slices(&self) -> &'static [(u32, u32)] {
        &SLICES[usize::from(self.first_slice)..][..usize::from(self.slice_count)]
    }
}

#[inline]
pub(crate) fn is_compressed(word: u32) -> bool {
    word & 3 != 3
}

/// The length in bytes that an instruction's first two bytes announce. `None` is reserved for 24 bytes and more.
#[inline]
pub(crate) fn instruction_length(first_parcel: u16) -> Option<usize> {
    match first_parcel.trailing_ones() {
        0..=1 => Some(2),
        2..=4 => Some(4),
        5 => Some(6),
        6 => Some(8),
        _ => Some(10 + 2 * usize::from(first_parcel >> 12 & 7)).filter(|&length| length < 24),
    }
}
