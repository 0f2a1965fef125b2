//! Registers for typed calls.

use super::operand::{Form, Operand};
use crate::table::{Class, Kind, Qualifier, STACK_POINTER};

/// A general register, as 32 or 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Register {
    pub(super) qualifier: Qualifier,
    pub(super) number: i8,
}

impl Register {
    /// `x<number>`, if the number is at most 30.
    pub const fn new(number: u8) -> Option<Self> {
        if number <= 30 { Some(Self { qualifier: Qualifier::D, number: number as i8 }) } else { None }
    }

    /// Its number. That of the stack pointer and of the zero register is 31.
    pub const fn number(self) -> u8 {
        self.number as u8 & 31
    }

    /// The same register as 32 bits.
    pub const fn w(self) -> Self {
        Self { qualifier: Qualifier::S, ..self }
    }

    /// The same register as 64 bits.
    pub const fn x(self) -> Self {
        Self { qualifier: Qualifier::D, ..self }
    }
}

impl From<Register> for Operand {
    #[inline]
    fn from(register: Register) -> Self {
        Self(Form::Register(Class::new(Kind::General, register.qualifier), register.number, None))
    }
}

/// The elements of a vector: `.4s` is `S4`. Those without a count are for lanes and for SVE.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is named after its suffix")]
pub enum Arrangement {
    B,
    H,
    S,
    D,
    Q,
    B4,
    B8,
    B16,
    H2,
    H4,
    H8,
    S2,
    S4,
    D1,
    D2,
    Q1,
}

impl Arrangement {
    /// In the order of the variants.
    const fn qualifier(self) -> Qualifier {
        use Qualifier::*;
        [B, H, S, D, Q, B4, B8, B16, H2, H4, H8, S2, S4, D1, D2, Q1][self as usize]
    }
}

/// A floating-point and vector register. Its methods give the operand that views it in some way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VectorRegister(i8);

impl VectorRegister {
    /// `v<number>`, if the number is below 32.
    pub const fn new(number: u8) -> Option<Self> {
        if number < 32 { Some(Self(number as i8)) } else { None }
    }

    /// Its number, from 0 to 31.
    pub const fn number(self) -> u8 {
        self.0 as u8
    }

    const fn view(self, kind: Kind, qualifier: Qualifier) -> Operand {
        Operand(Form::Register(Class::new(kind, qualifier), self.0, None))
    }

    /// `b0`
    pub const fn b(self) -> Operand {
        self.view(Kind::Scalar, Qualifier::B)
    }

    /// `h0`
    pub const fn h(self) -> Operand {
        self.view(Kind::Scalar, Qualifier::H)
    }

    /// `s0`
    pub const fn s(self) -> Operand {
        self.view(Kind::Scalar, Qualifier::S)
    }

    /// `d0`
    pub const fn d(self) -> Operand {
        self.view(Kind::Scalar, Qualifier::D)
    }

    /// `q0`
    pub const fn q(self) -> Operand {
        self.view(Kind::Scalar, Qualifier::Q)
    }

    /// `v0.4s`
    pub const fn vector(self, arrangement: Arrangement) -> Operand {
        self.view(Kind::Vector, arrangement.qualifier())
    }

    /// `z0.s`, or `z0` without an element size.
    pub fn scalable(self, element: Option<Arrangement>) -> Operand {
        self.view(Kind::Scalable, element.map_or(Qualifier::None, Arrangement::qualifier))
    }
}

impl Operand {
    /// This vector or list with an index, as in `v0.s[1]`. `None` for other operands.
    pub fn lane(self, index: u8) -> Option<Self> {
        let Form::Register(Class { kind, qualifier }, number, None) = self.0 else { return None };
        let qualifier = if kind == Kind::Vector { qualifier.of_lane() } else { qualifier };
        (!matches!(kind, Kind::General | Kind::Scalar)).then_some(Self(Form::Register(
            Class::new(kind, qualifier),
            number,
            Some(index),
        )))
    }

    /// A list of `length` consecutive vectors from this one, as in `{v0.4s, v1.4s}`. `None` if there is no such list.
    pub fn list(self, length: usize) -> Option<Self> {
        let Form::Register(class, first, None) = self.0 else { return None };
        Some(Self(Form::Register(Class { kind: class.kind.list(length, 1)?, ..class }, first, None)))
    }
}

/// An SVE predicate. On its own it is the operand `p0`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PredicateRegister(i8);

impl PredicateRegister {
    /// `p<number>`, if the number is below 16.
    pub const fn new(number: u8) -> Option<Self> {
        if number < 16 { Some(Self(number as i8)) } else { None }
    }

    const fn view(self, qualifier: Qualifier) -> Operand {
        Operand(Form::Register(Class::new(Kind::Predicate, qualifier), self.0, None))
    }

    /// `p0.s`
    pub const fn sized(self, element: Arrangement) -> Operand {
        self.view(element.qualifier())
    }

    /// `p0/m`
    pub const fn merging(self) -> Operand {
        self.view(Qualifier::Merging)
    }

    /// `p0/z`
    pub const fn zeroing(self) -> Operand {
        self.view(Qualifier::Zeroing)
    }
}

impl From<PredicateRegister> for Operand {
    fn from(register: PredicateRegister) -> Self {
        register.view(Qualifier::None)
    }
}

macro_rules! registers {
    ($($number:literal $x:ident $w:ident $v:ident,)*) => {$(
        #[doc = concat!("`x", $number, "`")]
        pub const $x: Register = Register { qualifier: Qualifier::D, number: $number };
        #[doc = concat!("`w", $number, "`")]
        pub const $w: Register = $x.w();
        #[doc = concat!("`v", $number, "`")]
        pub const $v: VectorRegister = VectorRegister($number);
    )*};
}

registers! {
    0 X0 W0 V0, 1 X1 W1 V1, 2 X2 W2 V2, 3 X3 W3 V3, 4 X4 W4 V4, 5 X5 W5 V5, 6 X6 W6 V6, 7 X7 W7 V7,
    8 X8 W8 V8, 9 X9 W9 V9, 10 X10 W10 V10, 11 X11 W11 V11, 12 X12 W12 V12, 13 X13 W13 V13, 14 X14 W14 V14,
    15 X15 W15 V15, 16 X16 W16 V16, 17 X17 W17 V17, 18 X18 W18 V18, 19 X19 W19 V19, 20 X20 W20 V20,
    21 X21 W21 V21, 22 X22 W22 V22, 23 X23 W23 V23, 24 X24 W24 V24, 25 X25 W25 V25, 26 X26 W26 V26,
    27 X27 W27 V27, 28 X28 W28 V28, 29 X29 W29 V29, 30 X30 W30 V30,
}

/// `v31`
pub const V31: VectorRegister = VectorRegister(31);
/// The frame pointer, `x29`.
pub const FP: Register = X29;
/// The link register, `x30`.
pub const LR: Register = X30;
/// The stack pointer.
pub const SP: Register = Register { qualifier: Qualifier::D, number: STACK_POINTER as i8 };
/// The zero register.
pub const XZR: Register = Register { qualifier: Qualifier::D, number: 31 };
/// The zero register as 32 bits.
pub const WZR: Register = XZR.w();
