//! Operands, as a compiler builds them.

use asmith_core::Result;
use asmith_syntax::Assembly;
use asmith_syntax::handle::{Owner, Value, constant};

use super::{Mnemonic, Register};
use crate::operand::{self, Class, Keyword};
use crate::text::{csr, keyword};

/// What a [branch](Self::branch) tests of its two registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the names are the manual's")]
pub enum Condition {
    Eq,
    Ne,
    Lt,
    Ge,
    Ltu,
    Geu,
}

impl Condition {
    /// The condition that holds when this one does not.
    #[must_use]
    pub const fn inverse(self) -> Self {
        [Self::Ne, Self::Eq, Self::Ge, Self::Lt, Self::Geu, Self::Ltu][self as usize]
    }

    /// The branch that is taken if the condition holds, such as `beq`.
    pub const fn branch(self) -> Mnemonic {
        [Mnemonic::BEQ, Mnemonic::BNE, Mnemonic::BLT, Mnemonic::BGE, Mnemonic::BLTU, Mnemonic::BGEU][self as usize]
    }
}

/// The rounding mode of a floating-point instruction. Leaving it out means [`Rounding::Dynamic`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rounding {
    /// `rne`
    NearestEven = 0,
    /// `rtz`
    TowardZero = 1,
    /// `rdn`
    Down = 2,
    /// `rup`
    Up = 3,
    /// `rmm`
    NearestAway = 4,
    /// `dyn`
    Dynamic = 7,
}

/// An operand of an instruction. Registers, integers, values and rounding modes convert into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand {
    /// Never a symbolic class: whether a value is a number is known only when it is emitted.
    pub(super) class: Class,
    pub(super) register: u8,
    pub(super) value: Value,
}

impl Operand {
    /// `v0.t`, the last operand of a masked vector instruction.
    pub const MASK: Self = Self::keyword(Keyword::Mask, 0);

    /// `offset(base)`
    #[inline]
    pub fn memory(base: Register, offset: i64) -> Self {
        Self::symbolic_memory(base, offset)
    }

    /// `%lo(symbol)(base)` and the like: `offset` carries the modifier.
    #[inline]
    pub fn symbolic_memory(base: Register, offset: impl Into<Value>) -> Self {
        Self { class: Class::Memory, register: base.number(), value: offset.into() }
    }

    /// The control register of that name, such as `mstatus`.
    pub fn csr(name: &str) -> Option<Self> {
        csr::number(name.as_bytes()).map(|number| u32::from(number).into())
    }

    /// An operand of `fence`: some of the letters `iorw`, in that order.
    pub fn fence_set(letters: &str) -> Option<Self> {
        keyword::fence_set(letters.as_bytes()).map(|set| Self::keyword(Keyword::FenceSet, set))
    }

    /// The last operand of `vsetvli` and `vsetivli`, such as `e32, m1, ta, ma`.
    pub fn vector_type(names: &str) -> Option<Self> {
        let mut cursor = asmith_syntax::Cursor::new(names.as_bytes());
        keyword::read_vector_type(&mut cursor).filter(|_| cursor.at_end()).map(|code| i64::from(code).into())
    }

    /// The operand of `fli`, if it can load `value`. The smallest normal number is asked for by [`f32::MIN_POSITIVE`].
    pub fn float_constant(value: f32) -> Option<Self> {
        let code = match value {
            f32::MIN_POSITIVE => keyword::code_of(b"min", &keyword::FLOAT_CONSTANTS),
            _ if value.is_nan() => keyword::code_of(b"nan", &keyword::FLOAT_CONSTANTS),
            _ => keyword::float_constant(value),
        };
        code.map(|code| Self::keyword(Keyword::FloatConstant, code))
    }

    const fn keyword(keyword: Keyword, code: u8) -> Self {
        Self { class: Class::Keyword, register: keyword as u8, value: constant(code as i64) }
    }

    #[inline(always)]
    pub(super) fn used(&self, owner: Owner, out: &mut Assembly) -> Result<operand::Operand> {
        let Self { class, register, value } = *self;
        Ok(match class {
            Class::Integer | Class::Float | Class::Vector => operand::Operand::register(class, register),
            Class::Number => operand::Operand::from_value(owner.used(value, out)?),
            Class::Memory => operand::Operand::from_value(owner.used(value, out)?).with_base(register),
            _ => operand::Operand { class, register, value: owner.value(value)? },
        })
    }
}

impl From<Value> for Operand {
    #[inline]
    fn from(value: Value) -> Self {
        Self { class: Class::Number, register: 0, value }
    }
}

asmith_syntax::operand_from_values!(Operand);

impl From<Rounding> for Operand {
    #[inline]
    fn from(mode: Rounding) -> Self {
        Self::keyword(Keyword::Rounding, mode as u8)
    }
}

/// DWARF's number for a register. `None` for other operands.
pub fn dwarf_number(register: impl Into<Operand>) -> Option<u16> {
    let Operand { class, register, .. } = register.into();
    crate::text::register::dwarf_number(class, register)
}
