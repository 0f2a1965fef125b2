//! The symbols and values of the public API. Each knows its object and its ISA, so that no other takes it.
//!
//! The asmith crate re-exports the four handle types, so every public method on them is promised for ever.
//! What only the implementation needs is on [`Owner`].

use std::hash::{BuildHasher, RandomState};

use asmith_core::{BinaryOp, Error, Result, SymbolId};

use crate::Assembly;

/// The instruction sets that number modifiers in their own ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    X86,
    Aarch64,
    RiscV,
}

/// The stamp of a value without symbols.
const NOBODY: u32 = 0;
/// The stamp of a number that is marked as an address.
const ADDRESS: u32 = 1;
/// The stamp of a number that has more than 64 bits.
const TOO_WIDE: u32 = 2;
/// The stamp of a value with symbols of two objects.
const MIXED: u32 = u32::MAX;

/// A place in an object, or a value that is named there. It need not have a name.
///
/// It belongs to the assembler that made it, and any other refuses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    id: SymbolId,
    stamp: u32,
}

/// A [`Label`] with a name, which text and other objects can refer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Symbol(Label);

impl From<Symbol> for Label {
    #[inline]
    fn from(symbol: Symbol) -> Self {
        symbol.0
    }
}

/// A relocation operator such as `@GOTPCREL`, `:lo12:` or `%hi`. Each ISA's `modifier` module has its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Modifier {
    family: Family,
    number: asmith_core::Modifier,
}

/// A number, an address, or the distance between two addresses; plus an offset, and under a [`Modifier`].
///
/// Integers, labels and symbols convert into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value {
    add: Option<SymbolId>,
    sub: Option<SymbolId>,
    offset: i64,
    stamp: u32,
    modifier: Option<Modifier>,
}

impl Value {
    /// A fixed address, as the target of a branch. A plain number is refused there, since it might be meant as a distance.
    #[inline]
    pub const fn address(address: u64) -> Self {
        Self { stamp: ADDRESS, ..constant(address as i64) }
    }

    /// The distance `to - from`, as it is once branches have their final sizes.
    #[inline]
    pub fn difference(to: impl Into<Label>, from: impl Into<Label>) -> Self {
        let (to, from) = (to.into(), from.into());
        Self { sub: Some(from.id), stamp: if to.stamp == from.stamp { to.stamp } else { MIXED }, ..to.into() }
    }

    /// Adds a number, which wraps around at 64 bits. A modifier applies to the sum.
    #[inline]
    #[must_use]
    pub const fn plus(self, offset: i64) -> Self {
        Self { offset: self.offset.wrapping_add(offset), ..self }
    }

    /// Puts the value under `modifier`, in place of any that it had.
    #[inline]
    #[must_use]
    pub const fn with(self, modifier: Modifier) -> Self {
        Self { modifier: Some(modifier), ..self }
    }
}

impl From<Label> for Value {
    #[inline]
    fn from(label: Label) -> Self {
        Self { add: Some(label.id), stamp: label.stamp, ..constant(0) }
    }
}

impl From<Symbol> for Value {
    #[inline]
    fn from(symbol: Symbol) -> Self {
        symbol.0.into()
    }
}

macro_rules! from_integers {
    ($($integer:ty)*) => {$(
        impl From<$integer> for Value {
            #[inline]
            fn from(number: $integer) -> Self {
                constant(number as i64)
            }
        }
    )*};
}

from_integers!(i8 u8 i16 u16 i32 u32 i64 u64 isize usize);

/// A number that fits in 64 bits neither with a sign nor without is refused where it is used.
impl From<i128> for Value {
    #[inline]
    fn from(number: i128) -> Self {
        let fits = (i64::MIN.into()..=u64::MAX.into()).contains(&number);
        Self { stamp: if fits { NOBODY } else { TOO_WIDE }, ..constant(number as i64) }
    }
}

impl From<u128> for Value {
    #[inline]
    fn from(number: u128) -> Self {
        i128::try_from(number).unwrap_or(i128::MAX).into()
    }
}

/// A number as a value.
#[inline]
pub const fn constant(offset: i64) -> Value {
    Value { add: None, sub: None, offset, stamp: NOBODY, modifier: None }
}

/// The number, if there is no symbol and no modifier.
#[inline(always)]
pub fn as_number(value: &Value) -> Option<i64> {
    (value.stamp == NOBODY && value.modifier.is_none()).then_some(value.offset)
}

/// An ISA's modifier as a handle.
pub const fn modifier(family: Family, number: asmith_core::Modifier) -> Modifier {
    Modifier { family, number }
}

/// Makes the handles of one object, and checks those that come back.
#[derive(Clone, Copy, Debug)]
pub struct Owner {
    stamp: u32,
    family: Family,
}

impl Owner {
    /// An owner unlike any other.
    pub fn new(family: Family) -> Self {
        // Chance stands in for a counter, which would be global state. No stamp reaches the object.
        Self { stamp: (RandomState::new().hash_one(()) as u32).clamp(TOO_WIDE + 1, MIXED - 1), family }
    }

    pub fn family(self) -> Family {
        self.family
    }

    #[inline]
    pub fn label(self, id: SymbolId) -> Label {
        Label { id, stamp: self.stamp }
    }

    /// `id` must have a name.
    #[inline]
    pub fn symbol(self, id: SymbolId) -> Symbol {
        Symbol(self.label(id))
    }

    /// The symbol behind a label, if the label is this object's.
    #[inline]
    pub fn id(self, label: impl Into<Label>) -> Result<SymbolId> {
        let label = label.into();
        if label.stamp == self.stamp { Ok(label.id) } else { Err(symbol_of_another_assembler()) }
    }

    /// What a value stands for, if its symbols are this object's and its modifier is this ISA's.
    #[inline]
    pub fn value(self, value: Value) -> Result<asmith_core::Value> {
        let Value { add, sub, offset, stamp, modifier } = value;
        if stamp > ADDRESS && stamp != self.stamp {
            return Err(if stamp == TOO_WIDE {
                Error::new("the number does not fit in 64 bits")
            } else {
                symbol_of_another_assembler()
            });
        }
        let modifier = match modifier {
            None => asmith_core::Modifier::NONE,
            Some(Modifier { family, number }) if family == self.family => number,
            Some(_) => return Err(Error::new("the relocation modifier belongs to another instruction set")),
        };
        Ok(asmith_core::Value { add, sub, offset, modifier })
    }

    /// Like [`value`](Self::value), for a use at this point: what text would fold is folded, and the symbols count
    /// as referred to.
    #[inline(always)]
    pub fn used(self, value: Value, out: &mut Assembly) -> Result<asmith_core::Value> {
        match as_number(&value) {
            Some(number) => Ok(asmith_core::Value::constant(number)),
            None => match value {
                Value { add: Some(label), sub: None, offset, stamp, modifier: None }
                    if stamp == self.stamp && out.refer_to_address(label) =>
                {
                    Ok(asmith_core::Value::symbol(label).plus(offset))
                }
                _ => self.used_symbolic(value, out),
            },
        }
    }

    fn used_symbolic(self, value: Value, out: &mut Assembly) -> Result<asmith_core::Value> {
        let value = self.value(value)?;
        let Some(add) = value.add else { return Ok(value) };
        let mut sum = out.value_of(add)?;
        if let Some(sub) = value.sub {
            let sub = out.value_of(sub)?;
            sum = out.binary(BinaryOp::Subtract, sum, sub);
        }
        Ok(sum.plus(value.offset).with_modifier(value.modifier))
    }
}

#[cold]
fn symbol_of_another_assembler() -> Error {
    Error::new("the label or symbol belongs to another assembler")
}

/// The error for a plain number as the target of a branch.
#[cold]
pub fn number_as_target() -> Error {
    Error::new("a plain number cannot be a target: it could be an address or a distance")
        .with_help("write `Value::address(n)', or `Value::from(asm.here()?).plus(n)'")
}

/// Makes a mnemonic show as its name.
#[macro_export]
macro_rules! debug_as_name {
    ($mnemonic:ty) => {
        impl std::fmt::Debug for $mnemonic {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str(self.name())
            }
        }
    };
}

/// Lets everything that converts into a [`Value`] convert into an ISA's operand, which must convert from a value.
#[macro_export]
macro_rules! operand_from_values {
    ($operand:ty) => {
        $crate::operand_from_values!($operand: i8, u8, i16, u16, i32, u32, i64, u64, i128, u128, isize, usize);
        $crate::operand_from_values!($operand: $crate::handle::Label, $crate::handle::Symbol);
    };
    ($operand:ty: $($source:ty),*) => {$(
        impl From<$source> for $operand {
            #[inline]
            fn from(source: $source) -> Self {
                $crate::handle::Value::from(source).into()
            }
        }
    )*};
}
