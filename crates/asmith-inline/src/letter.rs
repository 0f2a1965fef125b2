//! What the letters of a constraint stand for.

use crate::Set;

/// What a constraint's letter allows.
#[derive(Clone, Copy, Debug)]
pub enum Letter {
    Registers(Set),
    Memory(Addressing),
    Constant(Constants),
    /// A letter that GCC knows, and that no [`Place`](super::Place) satisfies.
    Nothing,
}

/// The addresses that a memory operand may have, from the fewest to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Addressing {
    BaseOnly,
    /// Those of AArch64's `ldp`.
    Paired,
    Any,
}

/// A kind of constant.
#[derive(Clone, Copy, Debug)]
pub enum Constants {
    /// The integers that pass a test, once sign-extended from their type; and how to describe them.
    Numbers(fn(i64) -> bool, &'static str),
    Symbols,
    FloatZero,
}

pub const SYMBOL: Letter = Letter::Constant(Constants::Symbols);

pub const fn numbers(test: fn(i64) -> bool, description: &'static str) -> Letter {
    Letter::Constant(Constants::Numbers(test, description))
}
