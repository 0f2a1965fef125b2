//! What an operand is, apart from its value. The build script shares this file.
//!
//! Operands are flattened into parts that each hold one number: `[x1, w2, sxtw #3]` is a base, a register,
//! an operator and an amount. One matcher and one printer then serve every operand.

/// The sort of a part.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    /// `w0` or `x0`, by qualifier. See [`STACK_POINTER`].
    #[default]
    General,
    /// `x0!`
    GeneralUpdated,
    /// `b0` to `q0`
    Scalar,
    Vector,
    /// `z0`
    Scalable,
    Predicate,
    /// `pn0`
    Counter,
    /// `c0` in a system instruction
    Control,

    // A list's value is its first register.
    VectorList1,
    VectorList2,
    VectorList3,
    VectorList4,
    ScalableList1,
    ScalableList2,
    ScalableList3,
    ScalableList4,
    /// `{z0, z8}`
    StridedList2,
    /// `{z0, z4, z8, z12}`
    StridedList4,
    PredicateList2,

    /// `za`
    Array,
    /// `za0.s`
    Tile,
    /// `za0h.s`
    Row,
    /// `za0v.s`
    Column,
    /// `{za0h.s[w12, 0]}`
    RowList,
    ColumnList,
    /// The operand of `zero`, as a mask of 64-bit tiles.
    TileSet,
    /// `zt0`
    LookupTable,
    LookupTableList,
    /// The register in `[w12, 0]`.
    Selector,
    /// The offset after a selector. Its qualifier is the vector group.
    Offset,
    /// `0:1`
    OffsetPair,
    /// `0:3`
    OffsetQuad,
    /// `[1]` after a register or list
    Index,

    /// `[x0]`. A base with a qualifier is a scalable vector.
    Base,
    /// `[x0]!`
    BaseUpdated,
    /// `[x0, ...]`: all later parts are inside the brackets.
    BaseOffset,
    /// `[x0, ...]!`
    BasePreIndexed,
    /// `mul vl`
    VectorMultiple,

    /// An index into [`OPERATORS`].
    Operator,
    /// The number after an operator.
    Amount,
    Integer,
    /// The bits of a single-precision number.
    Float,
    /// A distance from the instruction, or a symbol.
    Label,
    /// The operand of ADRP, which only a relocation can fill.
    Page,
    /// An expression under a modifier such as `:lo12:`.
    Relocated,
    /// An index into the table of keywords.
    Keyword,
    /// `s3_0_c1_c0_0`
    RegisterNumber,
}

impl Kind {
    /// The kind of a list of `count` registers of this kind that are `stride` apart.
    #[inline]
    pub fn list(self, count: usize, stride: usize) -> Option<Self> {
        use Kind::*;
        match (self, count, stride) {
            (Vector, 1..=4, 1) => Some([VectorList1, VectorList2, VectorList3, VectorList4][count - 1]),
            (Scalable, 1..=4, 1) => Some([ScalableList1, ScalableList2, ScalableList3, ScalableList4][count - 1]),
            (Scalable, 2, 8) => Some(StridedList2),
            (Scalable, 4, 4) => Some(StridedList4),
            (Predicate, 2, 1) => Some(PredicateList2),
            (Row, 1, _) => Some(RowList),
            (Column, 1, _) => Some(ColumnList),
            (LookupTable, 1, _) => Some(LookupTableList),
            _ => None,
        }
    }

    /// The kind of a list's members, their number, and how far apart they are.
    pub fn list_layout(self) -> Option<(Self, i64, i64)> {
        Some(match self {
            Self::VectorList1 => (Self::Vector, 1, 1),
            Self::VectorList2 => (Self::Vector, 2, 1),
            Self::VectorList3 => (Self::Vector, 3, 1),
            Self::VectorList4 => (Self::Vector, 4, 1),
            Self::ScalableList1 => (Self::Scalable, 1, 1),
            Self::ScalableList2 => (Self::Scalable, 2, 1),
            Self::ScalableList3 => (Self::Scalable, 3, 1),
            Self::ScalableList4 => (Self::Scalable, 4, 1),
            Self::StridedList2 => (Self::Scalable, 2, 8),
            Self::StridedList4 => (Self::Scalable, 4, 4),
            Self::PredicateList2 => (Self::Predicate, 2, 1),
            _ => return None,
        })
    }

    /// The kind of a base register, by whether more follows it in the brackets and whether `!` follows those.
    #[inline]
    pub fn base(has_offset: bool, is_updated: bool) -> Self {
        match (has_offset, is_updated) {
            (false, false) => Self::Base,
            (false, true) => Self::BaseUpdated,
            (true, false) => Self::BaseOffset,
            (true, true) => Self::BasePreIndexed,
        }
    }
}

/// A register's element size or arrangement, or another suffix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Qualifier {
    #[default]
    None,
    B,
    H,
    /// Also the qualifier of a W register.
    S,
    /// Also the qualifier of an X register.
    D,
    Q,
    B2,
    B4,
    B8,
    B16,
    H2,
    H4,
    H8,
    S2,
    S4,
    D1,
    D2,
    Q1,
    Merging,
    Zeroing,
    Vgx2,
    Vgx4,
    VectorMultiple,
}

impl Qualifier {
    /// Element sizes, by the logarithm of their bytes.
    pub const ELEMENTS: [Self; 5] = [Self::B, Self::H, Self::S, Self::D, Self::Q];

    /// A lane of a whole vector, as in `v0.4s[1]`, is a lane of its element size.
    #[inline]
    pub fn of_lane(self) -> Self {
        match self {
            Self::B8 | Self::B16 => Self::B,
            Self::H4 | Self::H8 => Self::H,
            Self::S2 | Self::S4 => Self::S,
            Self::D1 | Self::D2 => Self::D,
            _ => self,
        }
    }

    /// The arrangement of `lanes` elements of `1 << log2` bytes. No lanes means the element alone.
    pub const fn arrangement(lanes: u32, log2: u32) -> Option<Self> {
        Some(match (log2, lanes) {
            (0..=4, 0) => Self::ELEMENTS[log2 as usize],
            (0, 2) => Self::B2,
            (0, 4) => Self::B4,
            (0, 8) => Self::B8,
            (0, 16) => Self::B16,
            (1, 2) => Self::H2,
            (1, 4) => Self::H4,
            (1, 8) => Self::H8,
            (2, 2) => Self::S2,
            (2, 4) => Self::S4,
            (3, 1) => Self::D1,
            (3, 2) => Self::D2,
            (4, 1) => Self::Q1,
            _ => return None,
        })
    }
}

/// The logarithm of the bytes in an element that `letter` names, in lower case.
pub(crate) const fn element_log2(letter: u8) -> Option<u32> {
    match letter {
        b'b' => Some(0),
        b'h' => Some(1),
        b's' => Some(2),
        b'd' => Some(3),
        b'q' => Some(4),
        _ => None,
    }
}

/// Laid out so that [`bits`](Self::bits) is one load.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(C, align(2))]
pub(crate) struct Class {
    pub kind: Kind,
    pub qualifier: Qualifier,
}

impl Class {
    pub const fn new(kind: Kind, qualifier: Qualifier) -> Self {
        Self { kind, qualifier }
    }

    pub const fn plain(kind: Kind) -> Self {
        Self::new(kind, Qualifier::None)
    }

    #[inline]
    pub const fn bits(self) -> u16 {
        u16::from_le_bytes([self.kind as u8, self.qualifier as u8])
    }
}

const MULTIPLIER: u32 = 0x9e37_79b1;

/// A hash of a row's classes. Rows that differ in it are not tried. Its low bits are exactly the count of parts.
#[inline]
pub(crate) fn signature(classes: impl Iterator<Item = Class>) -> u32 {
    classes.fold(0, signature_with)
}

#[inline]
pub(crate) fn signature_with(earlier: u32, class: Class) -> u32 {
    earlier.wrapping_mul(MULTIPLIER).wrapping_add(u32::from(class.bits()) << 4 | 1)
}

/// Where the search for a signature starts, among a mnemonic's `mask + 1` buckets.
#[inline]
pub(crate) fn first_bucket(signature: u32, mask: usize) -> usize {
    (signature.wrapping_mul(MULTIPLIER) >> 16) as usize & mask
}

/// The most parts that any row has.
pub(crate) const MAX_PARTS: usize = 8;

/// The number of `sp` and `wsp`. Its low five bits are 31, the number of the zero register.
pub(crate) const STACK_POINTER: i64 = -1;

/// Shifts and extensions, ordered so that their encodings are runs.
pub(crate) const OPERATORS: [&str; 14] =
    ["lsl", "lsr", "asr", "ror", "uxtb", "uxth", "uxtw", "uxtx", "sxtb", "sxth", "sxtw", "sxtx", "msl", "mul"];
