//! Operands, as the parser, typed calls and the decoder all produce them.

use asmith_core::{Modifier, Value};

/// `.insn r4` has the most.
pub(crate) const MAX_OPERANDS: usize = 7;

/// The sort of an operand, by which rows are rejected before any field is looked at.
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

/// An operand of an instruction. Registers, integers, values and the other operand types convert into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand {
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

/// The class of each operand, and [`Class::Absent`] after the last. It is all ones if there are too many.
#[inline]
pub(crate) fn signature(operands: &[Operand]) -> u64 {
    if operands.len() > MAX_OPERANDS {
        return u64::MAX;
    }
    let classes = operands.iter().enumerate().map(|(position, operand)| operand.class.at(position));
    classes.fold(Class::Absent.at(operands.len()), |bits, class| bits | class)
}
