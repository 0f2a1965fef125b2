//! The names of the integer, float and vector registers. Like gas, these know lower case only.

use asmith_syntax::is_name_byte;

use crate::operand::Class;

pub(crate) const ZERO: u8 = 0;

pub const INTEGER_NAMES: [&str; 32] = [
    "zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2", "s0", "s1", "a0", "a1", "a2", "a3", "a4", "a5", "a6", "a7", "s2",
    "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11", "t3", "t4", "t5", "t6",
];

pub const FLOAT_NAMES: [&str; 32] = [
    "ft0", "ft1", "ft2", "ft3", "ft4", "ft5", "ft6", "ft7", "fs0", "fs1", "fa0", "fa1", "fa2", "fa3", "fa4", "fa5",
    "fa6", "fa7", "fs2", "fs3", "fs4", "fs5", "fs6", "fs7", "fs8", "fs9", "fs10", "fs11", "ft8", "ft9", "ft10", "ft11",
];

/// A register's name at the start of some text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Named {
    pub class: Class,
    pub number: u8,
    /// Of the name.
    pub length: u8,
}

/// The register whose name is the first word of `text`.
#[inline(always)]
pub(crate) fn read(text: &[u8]) -> Option<Named> {
    let integer = |number: u8, length: u8| Named { class: Class::Integer, number, length };
    let found = match *text {
        [b'a', digit @ b'0'..=b'7', ..] => integer(digit - b'0' + 10, 2),
        [b's', b'p', ..] => integer(2, 2),
        [b's', ..] => numbered(text, 1, Class::Integer, saved)?,
        [b't', digit @ b'0'..=b'2', ..] => integer(digit - b'0' + 5, 2),
        [b't', digit @ b'3'..=b'6', ..] => integer(digit - b'3' + 28, 2),
        [b't', b'p', ..] => integer(4, 2),
        [b'r', b'a', ..] => integer(1, 2),
        [b'g', b'p', ..] => integer(3, 2),
        [b'z', b'e', b'r', b'o', ..] => integer(ZERO, 4),
        [b'f', b'p', ..] => integer(8, 2),
        [b'x', ..] => numbered(text, 1, Class::Integer, Some)?,
        [b'v', ..] => numbered(text, 1, Class::Vector, Some)?,
        [b'f', b'a', ..] => numbered(text, 2, Class::Float, |index| (index < 8).then_some(index + 10))?,
        [b'f', b's', ..] => numbered(text, 2, Class::Float, saved)?,
        [b'f', b't', ..] => numbered(text, 2, Class::Float, |index| Some(if index < 8 { index } else { index + 20 }))?,
        [b'f', ..] => numbered(text, 1, Class::Float, Some)?,
        _ => return None,
    };
    (!text.get(usize::from(found.length)).is_some_and(|&byte| is_name_byte(byte))).then_some(found)
}

/// The integer register whose name is the first word of `text`.
#[inline]
pub(crate) fn read_integer(text: &[u8]) -> Option<Named> {
    read(text).filter(|named| named.class == Class::Integer)
}

/// DWARF's number for a register. `None` for other classes.
#[inline]
pub(crate) fn dwarf_number(class: Class, number: u8) -> Option<u16> {
    let first = match class {
        Class::Integer => 0,
        Class::Float => 32,
        Class::Vector => 96,
        _ => return None,
    };
    Some(first + u16::from(number))
}

/// A name of `prefix` bytes and an index, which `number_of` turns into the register's number.
#[inline(always)]
fn numbered(text: &[u8], prefix: u8, class: Class, number_of: impl Fn(u8) -> Option<u8>) -> Option<Named> {
    let (index, digits) = match text[usize::from(prefix)..] {
        [tens @ b'1'..=b'3', ones @ b'0'..=b'9', ..] => ((tens - b'0') * 10 + (ones - b'0'), 2),
        [ones @ b'0'..=b'9', ..] => (ones - b'0', 1),
        _ => return None,
    };
    number_of(index).filter(|&number| number < 32).map(|number| Named { class, number, length: prefix + digits })
}

#[inline]
fn saved(index: u8) -> Option<u8> {
    match index {
        0..=1 => Some(index + 8),
        2..=11 => Some(index + 16),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_printed_name_reads_back() {
        for (class, names) in [(Class::Integer, INTEGER_NAMES), (Class::Float, FLOAT_NAMES)] {
            for (number, name) in (0..).zip(names) {
                assert_eq!(read(name.as_bytes()), Some(Named { class, number, length: name.len() as u8 }));
            }
        }
    }

    #[test]
    fn near_misses_are_not_registers() {
        for name in ["x32", "x01", "a8", "s12", "t7", "ft12", "fa8", "v32", "A0", "sp1", "zero.", "f"] {
            assert_eq!(read(name.as_bytes()), None, "{name}");
        }
    }
}
