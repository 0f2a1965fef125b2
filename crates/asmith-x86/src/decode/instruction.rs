//! A decoded instruction, and the fields in it that could hold a symbol.

use super::Relocated;
use crate::encode::branch::SHORT_JUMP;
use crate::request::{Mode, Request, Syntax};
use crate::table::Mnemonic;
use crate::table::row::{Constraint, MAX_OPERANDS, Row, traits};

/// What a field of an instruction holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlaceKind {
    Immediate,
    /// An address, or an offset from registers.
    Displacement,
    /// The distance from the instruction's end to a memory operand.
    Relative,
    /// The distance from the instruction's end to a branch's target.
    Target,
}

/// A field that could hold a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// From the instruction's first byte.
    pub offset: u8,
    /// In bytes.
    pub size: u8,
    pub kind: PlaceKind,
    /// The field's content, with its sign extended.
    pub value: i64,
}

/// A jump or a call to a distance.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Branch {
    pub mnemonic: &'static str,
    /// In bytes.
    pub length: u8,
    /// From its first byte to its target.
    pub distance: i64,
    /// If the assembler chooses its size: by how many bytes it is longer than its short form.
    pub excess: Option<u8>,
}

/// A decoded instruction.
#[derive(Clone, Debug)]
pub struct Instruction {
    pub(super) mnemonic: Mnemonic,
    pub(super) row: &'static Row,
    pub(super) request: Request,
    pub(super) places: [Option<Place>; MAX_OPERANDS],
    pub(super) length: u8,
    pub(super) mode: Mode,
    pub(super) syntax: Syntax,
}

impl Instruction {
    /// In bytes.
    pub fn length(&self) -> usize {
        self.length.into()
    }

    /// The mnemonic as it is printed.
    pub fn mnemonic(&self) -> &'static str {
        self.mnemonic.name()
    }

    /// The fields that could hold a symbol.
    #[inline]
    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.places[..self.request.count()].iter().flatten().copied()
    }

    /// The distance from the instruction's first byte to its branch target or its `rip`-relative operand.
    #[inline]
    pub fn target_distance(&self) -> Option<i64> {
        let place = self.places().find(|place| matches!(place.kind, PlaceKind::Relative | PlaceKind::Target))?;
        Some(place.value + i64::from(self.length))
    }

    /// Whether this is a jump whose size the assembler chooses from the distance.
    #[inline]
    pub fn is_relaxable(&self) -> bool {
        self.row.has(traits::BRANCH)
            && self.row.slots(1)[0].constraint == Constraint::Relaxed
            && self.request.displacement_size == 0
    }

    /// The branch that this is, if it is one.
    #[inline]
    pub fn branch(&self) -> Option<Branch> {
        let place = self.places[0].filter(|place| place.kind == PlaceKind::Target)?;
        // The near form of a conditional jump has a longer opcode too.
        let excess = place.size - u8::from(place.size == 1 || self.row.opcode == SHORT_JUMP);
        Some(Branch {
            mnemonic: self.mnemonic(),
            length: self.length,
            distance: place.value + i64::from(self.length),
            excess: self.is_relaxable().then_some(excess),
        })
    }

    /// Makes a near jump print with a pseudo-prefix if it would otherwise be short.
    pub(super) fn keep_long(&mut self, relocation: Relocated<'_>) {
        if let Some(place) = self.places[0].filter(|&place| self.is_relaxable() && would_be_short(place, self.length))
            && relocation(place.offset.into()).is_none()
        {
            self.request.displacement_size = place.size;
        }
    }
}

/// Whether the short form of a jump of `length` bytes would reach the target in `place`.
#[inline]
pub(super) fn would_be_short(place: Place, length: u8) -> bool {
    i8::try_from(place.value + if place.value < 0 { i64::from(length) - 2 } else { 0 }).is_ok()
}
