//! The registers, as constants.

use asmith_syntax::handle::constant;

use super::Operand;
use crate::operand::Class;

macro_rules! register_type {
    ($(#[$doc:meta])* $name:ident, $class:ident, $prefix:literal, [$($constant:ident = $number:literal),*]) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(u8);

        impl $name {
            /// The register of that number, if it is below 32.
            pub const fn new(number: u8) -> Option<Self> {
                if number < 32 { Some(Self(number)) } else { None }
            }

            /// Its number, from 0 to 31.
            pub const fn number(self) -> u8 {
                self.0
            }
        }

        impl From<$name> for Operand {
            #[inline]
            fn from(register: $name) -> Self {
                Self { class: Class::$class, register: register.0, value: constant(0) }
            }
        }

        $(
            #[doc = concat!("`", $prefix, $number, "`")]
            pub const $constant: $name = $name($number);
        )*
    };
}

register_type!(
    /// An integer register.
    Register, Integer, "x",
    [ZERO = 0, RA = 1, SP = 2, GP = 3, TP = 4, T0 = 5, T1 = 6, T2 = 7, S0 = 8, FP = 8, S1 = 9, A0 = 10, A1 = 11,
     A2 = 12, A3 = 13, A4 = 14, A5 = 15, A6 = 16, A7 = 17, S2 = 18, S3 = 19, S4 = 20, S5 = 21, S6 = 22, S7 = 23,
     S8 = 24, S9 = 25, S10 = 26, S11 = 27, T3 = 28, T4 = 29, T5 = 30, T6 = 31]
);

register_type!(
    /// A floating-point register.
    FloatRegister, Float, "f",
    [FT0 = 0, FT1 = 1, FT2 = 2, FT3 = 3, FT4 = 4, FT5 = 5, FT6 = 6, FT7 = 7, FS0 = 8, FS1 = 9, FA0 = 10, FA1 = 11,
     FA2 = 12, FA3 = 13, FA4 = 14, FA5 = 15, FA6 = 16, FA7 = 17, FS2 = 18, FS3 = 19, FS4 = 20, FS5 = 21, FS6 = 22,
     FS7 = 23, FS8 = 24, FS9 = 25, FS10 = 26, FS11 = 27, FT8 = 28, FT9 = 29, FT10 = 30, FT11 = 31]
);

register_type!(
    /// A vector register.
    VectorRegister, Vector, "v",
    [V0 = 0, V1 = 1, V2 = 2, V3 = 3, V4 = 4, V5 = 5, V6 = 6, V7 = 7, V8 = 8, V9 = 9, V10 = 10, V11 = 11, V12 = 12,
     V13 = 13, V14 = 14, V15 = 15, V16 = 16, V17 = 17, V18 = 18, V19 = 19, V20 = 20, V21 = 21, V22 = 22, V23 = 23,
     V24 = 24, V25 = 25, V26 = 26, V27 = 27, V28 = 28, V29 = 29, V30 = 30, V31 = 31]
);
