//! Condition codes.

use super::Mnemonic;

macro_rules! conditions {
    ($($(#[$doc:meta])* $name:ident $inverse:ident $jump:ident $set:ident $cmov:ident,)*) => {
        /// A condition on the flags, in the order of the codes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Condition {
            $($(#[$doc])* $name,)*
        }

        impl Condition {
            /// The condition that holds when this one does not.
            #[must_use]
            pub const fn inverse(self) -> Self {
                match self { $(Self::$name => Self::$inverse,)* }
            }

            /// The jump that is taken if the condition holds, such as `jne`.
            pub const fn branch(self) -> Mnemonic {
                match self { $(Self::$name => Mnemonic::$jump,)* }
            }

            /// The instruction that sets a byte by the condition, such as `setne`.
            pub const fn set(self) -> Mnemonic {
                match self { $(Self::$name => Mnemonic::$set,)* }
            }

            /// The move that is made if the condition holds, such as `cmovne`.
            pub const fn cmov(self) -> Mnemonic {
                match self { $(Self::$name => Mnemonic::$cmov,)* }
            }
        }
    };
}

conditions! {
    /// Overflow.
    O No JO SETO CMOVO,
    /// No overflow.
    No O JNO SETNO CMOVNO,
    /// Below, without a sign; or carry.
    B Ae JB SETB CMOVB,
    /// Above or equal, without a sign; or no carry.
    Ae B JAE SETAE CMOVAE,
    /// Equal, or zero.
    E Ne JE SETE CMOVE,
    /// Not equal.
    Ne E JNE SETNE CMOVNE,
    /// Below or equal, without a sign.
    Be A JBE SETBE CMOVBE,
    /// Above, without a sign.
    A Be JA SETA CMOVA,
    /// Negative.
    S Ns JS SETS CMOVS,
    /// Not negative.
    Ns S JNS SETNS CMOVNS,
    /// Even parity, or unordered floats.
    P Np JP SETP CMOVP,
    /// Odd parity.
    Np P JNP SETNP CMOVNP,
    /// Less, with a sign.
    L Ge JL SETL CMOVL,
    /// Greater or equal, with a sign.
    Ge L JGE SETGE CMOVGE,
    /// Less or equal, with a sign.
    Le G JLE SETLE CMOVLE,
    /// Greater, with a sign.
    G Le JG SETG CMOVG,
}
