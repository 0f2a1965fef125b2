//! The kinds of fields in an instruction that can wait for layout.

use asmith_core::FixupKind;

use crate::table::row::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    Byte,
    Word,
    Dword,
    /// Four bytes that the processor extends to 64 bits by their sign.
    SignedDword,
    Qword,
    /// The displacement of a branch, counted from the field's end.
    Branch8,
    Branch16,
    Branch32,
    /// Likewise, and through the procedure linkage table if the symbol can be overridden.
    Call32,
    /// A displacement from `rip`, counted from the field's end.
    Relative32,
    /// No bytes: a relocation that marks the instruction.
    Marker,
}

/// What the linker may assume of the instruction around a field that refers to the global offset table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FixupContext {
    /// The field's distance from the instruction's first byte.
    pub offset: u8,
    /// The number of bytes before the field in which the linker finds the operation: 2, 3 with REX, and 4 to 6
    /// with longer prefixes.
    pub opening: u8,
    /// Whether the linker may rewrite the instruction.
    pub is_relaxable: bool,
    /// Whether the field is part of an address rather than an immediate.
    pub is_displacement: bool,
}

const FIELD_MASK: u16 = 0xf;
const OFFSET_SHIFT: u16 = 4;
const OPENING_SHIFT: u16 = 9;
const RELAXABLE_SHIFT: u16 = 12;
const DISPLACEMENT_SHIFT: u16 = 13;

impl Field {
    const ALL: [Self; 11] = {
        use Field::*;
        [Byte, Word, Dword, SignedDword, Qword, Branch8, Branch16, Branch32, Call32, Relative32, Marker]
    };

    /// The field for a plain value of `size` bytes.
    #[inline]
    pub fn of_size(size: u8) -> Self {
        match size {
            1 => Self::Byte,
            2 => Self::Word,
            4 => Self::Dword,
            _ => Self::Qword,
        }
    }

    #[inline]
    pub fn of_range(range: Range) -> Self {
        if range == Range::Signed32 { Self::SignedDword } else { Self::of_size(range.size()) }
    }

    #[inline]
    pub fn size(self) -> u8 {
        [1, 2, 4, 4, 8, 1, 2, 4, 4, 4, 0][self as usize]
    }

    #[inline]
    pub fn is_relative(self) -> bool {
        matches!(self, Self::Branch8 | Self::Branch16 | Self::Branch32 | Self::Call32 | Self::Relative32)
    }

    #[inline]
    pub fn kind(self, around: FixupContext) -> FixupKind {
        let packed = self as u16
            | u16::from(around.offset & 31) << OFFSET_SHIFT
            | u16::from(around.opening) << OPENING_SHIFT
            | u16::from(around.is_relaxable) << RELAXABLE_SHIFT
            | u16::from(around.is_displacement) << DISPLACEMENT_SHIFT;
        FixupKind(FixupKind::FIRST_OF_ISA + packed)
    }

    /// Undoes [`kind`](Self::kind), and takes the core's kinds for data too.
    #[inline]
    pub fn from_kind(kind: FixupKind) -> (Self, FixupContext) {
        let Some(packed) = kind.0.checked_sub(FixupKind::FIRST_OF_ISA) else {
            return (Self::of_size(kind.data_size().unwrap_or(4) as u8), FixupContext::default());
        };
        let around = FixupContext {
            offset: (packed >> OFFSET_SHIFT & 31) as u8,
            opening: (packed >> OPENING_SHIFT & 7) as u8,
            is_relaxable: packed >> RELAXABLE_SHIFT & 1 != 0,
            is_displacement: packed >> DISPLACEMENT_SHIFT & 1 != 0,
        };
        (Self::ALL.get(usize::from(packed & FIELD_MASK)).copied().unwrap_or(Self::Marker), around)
    }
}
