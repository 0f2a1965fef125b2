//! Prints decoded instructions as source text.

use asmith_core::Modifier;
use asmith_core::digits::{push_decimal, push_hex};

use crate::decode::Instruction;
use crate::operand::{Class, Operand};
use crate::table::Kind;
use crate::text::csr;
use crate::text::keyword::{self, FENCE_LETTERS, FLOAT_CONSTANTS, ROUNDING_MODES, VECTOR_TYPE_PARTS};
use crate::text::register::{FLOAT_NAMES, INTEGER_NAMES};

impl Instruction {
    /// Appends the mnemonic, a tab and the operands.
    ///
    /// `symbol` replaces a branch's target, which is otherwise `.+distance`, or the number that
    /// [`decode_relocated`](crate::Decoder::decode_relocated) made room for, modifier and all.
    pub fn print(&self, out: &mut Vec<u8>, symbol: Option<&[u8]>) {
        push(out, self.mnemonic());
        for (position, (field, operand)) in self.fields().enumerate() {
            push(out, if position == 0 { "\t" } else { ", " });
            match (operand.class, symbol) {
                (Class::Integer | Class::Float | Class::Vector, _) => {
                    print_register(out, operand.class, operand.register)
                }
                (_, Some(symbol)) if operand.is_symbolic() || matches!(field.kind, Kind::Branch | Kind::Jump) => {
                    out.extend_from_slice(symbol);
                }
                _ => print_value(out, field.kind, operand, !field.slices().is_empty()),
            }
            if matches!(operand.class, Class::Memory | Class::SymbolicMemory) {
                out.push(b'(');
                print_register(out, Class::Integer, operand.register);
                out.push(b')');
            }
        }
    }
}

pub(crate) fn print_register(out: &mut Vec<u8>, class: Class, number: u8) {
    match class {
        Class::Vector => {
            out.push(b'v');
            push_decimal(out, number.into());
        }
        Class::Float => push(out, FLOAT_NAMES[usize::from(number)]),
        _ => push(out, INTEGER_NAMES[usize::from(number)]),
    }
}

pub(super) fn print_value(out: &mut Vec<u8>, kind: Kind, operand: &Operand, is_encoded: bool) {
    let number = operand.value.offset;
    match kind {
        Kind::Low | Kind::High if operand.value.modifier != Modifier::NONE => {
            push(out, if kind == Kind::Low { "%lo(" } else { "%hi(" });
            push_decimal(out, number);
            out.push(b')');
        }
        Kind::High | Kind::CompressedUpper => push_hex(out, number as u64),
        Kind::Branch | Kind::Jump => {
            push(out, if number < 0 { "." } else { ".+" });
            push_decimal(out, number);
        }
        Kind::Csr => match csr::name(number as u16) {
            Some(name) => push(out, name),
            None => push_hex(out, number as u64),
        },
        Kind::VectorType => print_vector_type(out, number),
        Kind::Rounding => push(out, ROUNDING_MODES[number as usize]),
        Kind::FenceSet => out.extend((0..4).filter(|index| number & 8 >> index != 0).map(|index| FENCE_LETTERS[index])),
        Kind::Mask => push(out, "v0.t"),
        Kind::FloatConstant => push(out, FLOAT_CONSTANTS[number as usize]),
        Kind::RegisterList => print_register_list(out, number as u8),
        _ if operand.class == Class::Memory && !is_encoded => {}
        _ => push_decimal(out, number),
    }
}

fn print_vector_type(out: &mut Vec<u8>, number: i64) {
    let parts = VECTOR_TYPE_PARTS.map(|(shift, names)| {
        let code = (number >> shift) as usize % names.len();
        (names[code], (code as i64) << shift)
    });
    if parts.iter().any(|(name, _)| name.is_empty()) || parts.iter().map(|(_, bits)| bits).sum::<i64>() != number {
        return push_decimal(out, number);
    }
    push(out, &parts.map(|(name, _)| name).join(", "));
}

fn print_register_list(out: &mut Vec<u8>, code: u8) {
    match keyword::saved_register_count(code) {
        0 => push(out, "{ra}"),
        1 => push(out, "{ra, s0}"),
        count => push(out, &format!("{{ra, s0-s{}}}", count - 1)),
    }
}

fn push(out: &mut Vec<u8>, text: &str) {
    out.extend_from_slice(text.as_bytes());
}
