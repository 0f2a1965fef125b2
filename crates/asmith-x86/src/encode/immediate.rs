//! Which numbers fit which immediates.
//!
//! As in gas, a number is first read at the instruction's operand size, so that `0xffff` is -1 to a 16-bit
//! operation. An immediate as wide as the operand takes any number, and warns if it loses digits.

use std::ops::RangeInclusive;

use asmith_core::Value;

use crate::context::Context;
use crate::relocate::modifier;
use crate::request::{Mode, Request};
use crate::table::row::{Range, Row};

impl Range {
    /// The width of the field in bytes.
    #[inline]
    pub fn size(self) -> u8 {
        match self {
            Self::Nibble | Self::Any8 | Self::Signed8 | Self::Unsigned8 => 1,
            Self::Any16 => 2,
            Self::Any32 | Self::Signed32 | Self::Unsigned32 => 4,
            Self::Any64 => 8,
        }
    }

    #[inline]
    pub fn bounds(self) -> RangeInclusive<i64> {
        match self {
            Self::Nibble => 0..=0xf,
            Self::Any8 => -0x80..=0xff,
            Self::Signed8 => -0x80..=0x7f,
            Self::Unsigned8 => 0..=0xff,
            Self::Any16 => -0x8000..=0xffff,
            Self::Any32 => -0x8000_0000..=0xffff_ffff,
            Self::Signed32 => -0x8000_0000..=0x7fff_ffff,
            Self::Unsigned32 => 0..=0xffff_ffff,
            Self::Any64 => i64::MIN..=i64::MAX,
        }
    }
}

/// The operand size at which a statement's numbers are read, or 0 if nothing gives one.
#[inline]
pub(crate) fn reading_size(row: &Row, request: &Request) -> u8 {
    if row.size != 0 {
        return row.size;
    }
    request.registers().rev().map(|register| register.bank.general_size()).find(|&size| size != 0).unwrap_or(0)
}

/// The number that `value` is, if it is one. Outside 64-bit mode, a negative number of 33 bits wraps around.
#[inline]
pub(crate) fn number_in(value: &Value, mode: Mode) -> Option<i64> {
    const WRAPPING: RangeInclusive<i64> = -0xffff_ffff..=-0x8000_0001;
    let number = value.as_constant()?;
    Some(if WRAPPING.contains(&number) && mode != Mode::Bits64 { number & 0xffff_ffff } else { number })
}

/// Reads `number` as a two's complement number of `size` bytes, if it has no more digits than that.
#[inline]
pub(crate) fn read_at(number: i64, size: u8) -> i64 {
    match size {
        1 | 2 if number as u64 <= 0xffff => (number as i16).into(),
        1 | 2 | 4 if number as u64 <= 0xffff_ffff => (number as i32).into(),
        _ => number,
    }
}

#[inline]
pub(crate) fn fits(value: &Value, range: Range, size: u8, context: &Context) -> bool {
    match number_in(value, context.mode) {
        Some(number) => {
            range.bounds().contains(&read_at(number, size)) || (range.size() == size && range != Range::Nibble)
        }
        None => {
            !matches!(range, Range::Signed8 | Range::Nibble)
                && modifier::fits_immediate(value.modifier, range, context.is_elf64)
        }
    }
}

/// Whether writing `number` in `size` bytes loses more than a sign.
#[inline]
pub(crate) fn is_truncated(number: i64, size: u8) -> bool {
    size < 8 && number.unsigned_abs() >> (8 * size) != 0
}
