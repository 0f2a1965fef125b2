//! Turns a sum of registers into a base, an index and a scale.

use asmith_core::{Error, Result};

use super::{Hint, Memory};
use crate::request::Address;
use crate::table::register::{Bank, Register, general};

fn invalid() -> Error {
    Error::new("invalid effective address").with_help("expected base + index * scale, with a scale of 1, 2, 4 or 8")
}

/// The registers of `memory`, placed as NASM places them.
pub(super) fn place_registers(memory: &Memory) -> Result<Address> {
    let (mut base, mut index) = match memory.registers {
        [None, _] => return Ok(Address::default()),
        [Some((register, 1)), None] if register.bank.is_general() => (Some(register), None),
        [Some(only), None] => (None, Some(only)),
        [Some(one), Some(other)] => {
            // Where nothing else decides, the base is the register whose name comes first in the alphabet.
            let [first, second] = if one.0.name() < other.0.name() { [one, other] } else { [other, one] };
            match (first, second) {
                ((base, 1), index) | (index, (base, 1)) if base.bank.is_general() => (Some(base), Some(index)),
                _ => return Err(invalid()),
            }
        }
    };
    if base.or(index.map(|(register, _)| register)).is_some_and(|register| register.bank == Bank::Word) {
        return place_16_bit(base, index);
    }
    let is_stack_pointer = |register: Register| register.bank.is_general() && register.number == general::SP;
    match (base, index) {
        (_, Some((register, _))) if register.bank.is_vector() => {}
        (Some(first), Some((second, 1))) => {
            let is_hinted = memory.hint == Hint::Index(first) || memory.hint == Hint::Base(second);
            if is_stack_pointer(second) || is_hinted && !is_stack_pointer(first) {
                (base, index) = (Some(second), Some((first, 1)));
            }
        }
        (None, Some((register, factor @ (2 | 3 | 5 | 9))))
            if factor > 2 || !memory.keeps_index || memory.hint == Hint::Summed =>
        {
            (base, index) = (Some(register), Some((register, factor - 1)));
        }
        (Some(register), None)
            if memory.keeps_index && memory.hint == Hint::Index(register) && register.number & 7 != general::SP =>
        {
            (base, index) = (None, Some((register, 1)));
        }
        _ => {}
    }
    let scale = match index.map_or(1, |(_, factor)| factor) {
        factor @ (1 | 2 | 4 | 8) => factor.trailing_zeros() as u8,
        _ => return Err(invalid()),
    };
    Ok(Address { base, index: index.map(|(register, _)| register), scale, ..Address::default() })
}

fn place_16_bit(base: Option<Register>, index: Option<(Register, i64)>) -> Result<Address> {
    let (base, index) = match (base, index) {
        (base, None) => (base, None),
        (Some(one), Some((other, 1))) if matches!(one.number, general::SI | general::DI) => (Some(other), Some(one)),
        (Some(one), Some((other, 1))) => (Some(one), Some(other)),
        _ => return Err(Error::new("invalid 16-bit effective address")),
    };
    Ok(Address { base, index, ..Address::default() })
}
