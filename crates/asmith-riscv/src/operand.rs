//! Operands, as the parser, typed calls and the decoder all produce them.

use asmith_core::{Modifier, Value};

/// `.insn r4` has the most.
pub(crate) const MAX_OPERANDS: usize = 7;

/// The sort of an operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// Past the last operand.
    Absent,
    Integer,
    Float,
    Vector,
    Number,
    Memory,
    /// A value with a symbol or a modifier.
    Symbol,
    SymbolicMemory,
    Keyword,
}

impl Class {
    const COUNT: usize = Self::Keyword as usize + 1;

    /// Its bit in a signature.
    #[inline]
    pub const fn at(self, position: usize) -> u64 {
        1 << (position * Self::COUNT + self as usize)
    }

    /// Its bits at all positions.
    pub const fn anywhere(self) -> u64 {
        let (mut bits, mut position) = (0, 0);
        while position < MAX_OPERANDS {
            bits |= self.at(position);
            position += 1;
        }
        bits
    }
}

/// The vocabularies of operands that are neither registers nor numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keyword {
    Rounding,
    FenceSet,
    Mask,
    FloatConstant,
    RegisterList,
}

/// An operand, as the matcher takes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Operand {
    pub(crate) class: Class,
    /// The register or base register, or the [`Keyword`]; otherwise 0.
    pub(crate) register: u8,
    /// The number, offset or symbol, or the keyword's code; otherwise 0.
    pub(crate) value: Value,
}

impl Operand {
    pub(crate) const ABSENT: Self = Self::register(Class::Absent, 0);

    #[inline]
    pub(crate) const fn register(class: Class, register: u8) -> Self {
        Self { class, register, value: Value::constant(0) }
    }

    #[inline]
    pub(crate) const fn number(number: i64) -> Self {
        Self { class: Class::Number, register: 0, value: Value::constant(number) }
    }

    #[inline]
    pub(crate) const fn keyword(keyword: Keyword, code: u8) -> Self {
        Self { class: Class::Keyword, register: keyword as u8, value: Value::constant(code as i64) }
    }

    #[inline]
    pub(crate) fn from_value(value: Value) -> Self {
        let is_number = !value.is_symbolic() && value.modifier == Modifier::NONE;
        Self { class: if is_number { Class::Number } else { Class::Symbol }, register: 0, value }
    }

    /// Makes a number or a symbol the offset of a memory operand.
    #[inline]
    pub(crate) fn with_base(self, register: u8) -> Self {
        let class = if self.class == Class::Number { Class::Memory } else { Class::SymbolicMemory };
        Self { class, register, value: self.value }
    }

    #[inline]
    pub(crate) fn is_symbolic(&self) -> bool {
        matches!(self.class, Class::Symbol | Class::SymbolicMemory)
    }

    /// Whether it names one of `x16`..`x31`, which RV64E lacks.
    pub(crate) fn needs_upper_register(&self) -> bool {
        matches!(self.class, Class::Integer | Class::Memory | Class::SymbolicMemory) && self.register >= 16
    }
}

/// A summary of some operands, by which most rows are rejected without a look at their fields.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Signature {
    /// The class of each operand, and [`Class::Absent`] after the last. All ones if there are too many.
    pub classes: u64,
    /// Five bits for each of the first three operands: whether its register is `zero`, `sp`, one of `x8`..`x15` or
    /// another, and whether it differs from the first operand's. Above those, a bit for the width of the last number.
    pub shape: u32,
}

impl Signature {
    #[inline(always)]
    pub fn of(operands: &[Operand]) -> Self {
        const GROUPS: [u8; 32] =
            [1, 8, 2, 8, 8, 8, 8, 8, 4, 4, 4, 4, 4, 4, 4, 4, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8];
        let shape = |position: usize| {
            operands.get(position).map_or(0, |operand| {
                let differs = operand.register != operands[0].register;
                u32::from(GROUPS[usize::from(operand.register % 32)] | u8::from(differs) << 4) << (5 * position)
            })
        };
        let last = operands.last().filter(|last| !last.is_symbolic()).map_or(0, |last| last.value.offset);
        let width = 64 - (last ^ (last >> 63)).leading_zeros();
        let add_class = |bits: u64, operand: &Operand| bits << Class::COUNT | operand.class.at(0);
        let classes = operands.iter().rev().fold(Class::Absent.at(0), add_class);
        Self {
            classes: if operands.len() > MAX_OPERANDS { u64::MAX } else { classes },
            shape: shape(0) | shape(1) | shape(2) | 1 << (15 + width.min(16)),
        }
    }
}

/// One or two registers, and then one more operand without a symbol.
pub struct PlainOperands {
    pub(crate) first: u8,
    pub(crate) second: Option<u8>,
    pub(crate) last: (Class, u8, i64),
    pub(crate) signature: Signature,
}
