//! Registers of any ISA, and sets of them.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

/// A kind of register. Its value is the index of its first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bank {
    General = 0,
    Vector = 32,
    /// RISC-V's `f` registers.
    Float = 64,
    /// AVX-512's masks and SVE's predicates.
    Mask = 96,
    Mmx = 112,
    X87 = 120,
}

/// A register of the ISA at hand, as its bit in a [`Set`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reg(u8);

impl Reg {
    /// The register that always reads as zero. It is in no set.
    pub const ZERO: Self = Self(u8::MAX);
    /// Any register that cannot hold an operand, such as `cr3`. It is in no set.
    pub const UNUSABLE: Self = Self(u8::MAX - 1);

    pub const fn new(bank: Bank, number: u8) -> Self {
        Self(bank as u8 + number)
    }

    pub const fn general(number: u8) -> Self {
        Self::new(Bank::General, number)
    }

    pub fn bank(self) -> Bank {
        match self.0 {
            ..32 | 128.. => Bank::General,
            32..64 => Bank::Vector,
            64..96 => Bank::Float,
            96..112 => Bank::Mask,
            112..120 => Bank::Mmx,
            120..128 => Bank::X87,
        }
    }

    pub fn number(self) -> u8 {
        if self.0 < 128 { self.0 - self.bank() as u8 } else { 0 }
    }
}

/// A set of registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Set(u128);

impl Set {
    pub const EMPTY: Self = Self(0);

    /// The registers of `bank` from `first` to `last`.
    pub const fn range(bank: Bank, first: u8, last: u8) -> Self {
        Self(((1 << (last - first + 1)) - 1) << (bank as u8 + first))
    }

    pub const fn of(bank: Bank, numbers: &[u8]) -> Self {
        match numbers {
            [] => Self::EMPTY,
            [first, rest @ ..] => Self::of(bank, rest).with(Self::range(bank, *first, *first)),
        }
    }

    pub const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn len(self) -> u32 {
        self.0.count_ones()
    }

    pub fn contains(self, register: Reg) -> bool {
        self.meets(register.into())
    }

    pub fn meets(self, other: Self) -> bool {
        !(self & other).is_empty()
    }

    pub fn first(self) -> Option<Reg> {
        (!self.is_empty()).then(|| Reg(self.0.trailing_zeros() as u8))
    }

    pub fn iter(mut self) -> impl Iterator<Item = Reg> + Clone {
        std::iter::from_fn(move || self.first().inspect(|_| self.0 &= self.0 - 1))
    }

    pub fn filter(self, test: impl Fn(Reg) -> bool) -> Self {
        self.iter().filter(|&register| test(register)).collect()
    }
}

impl From<Reg> for Set {
    fn from(register: Reg) -> Self {
        Self(1u128.checked_shl(register.0.into()).unwrap_or(0))
    }
}

impl<T: Into<Set>> FromIterator<T> for Set {
    fn from_iter<I: IntoIterator<Item = T>>(parts: I) -> Self {
        parts.into_iter().fold(Self::EMPTY, |set, part| set | part)
    }
}

impl<T: Into<Set>> BitOr<T> for Set {
    type Output = Self;

    fn bitor(self, other: T) -> Self {
        self.with(other.into())
    }
}

impl<T: Into<Set>> BitOrAssign<T> for Set {
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

impl BitAnd for Set {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl<T: Into<Set>> Sub<T> for Set {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        Self(self.0 & !other.into().0)
    }
}
