//! Instructions as a mnemonic and typed operands, in the order and with the meaning that they have in text.
//!
//! Aliases and wide moves work as they do in text. A shift or extension is an operand of its own, and a branch's
//! target is a value.
//! SME's tiles and SVE's vector addresses have no typed form: use text for them.

mod emit;
mod operand;
mod register;

use asmith_syntax::Error;
pub use operand::{Condition, Extend, Operand, Shift, dwarf_number};
pub use register::*;

use crate::explain;
use crate::table::MNEMONIC_NAMES;

/// The `:name:` operators, for `Value::with`.
pub mod modifier {
    use asmith_syntax::handle::{Family, Modifier, modifier};

    use crate::relocation::modifier::numbered;

    macro_rules! modifiers {
        ($($constant:ident)*) => {$(
            #[doc = concat!("`:", stringify!($constant), ":`")]
            pub const $constant: Modifier = modifier(Family::Aarch64, numbered(stringify!($constant)));
        )*};
    }

    modifiers! {
    LO12 GOT GOT_LO12 GOTPAGE_LO15 ABS_G0 ABS_G0_NC ABS_G1 ABS_G1_NC ABS_G2 ABS_G2_NC ABS_G3
    TLSDESC TLSDESC_LO12 TLSGD TLSGD_LO12 DTPREL_HI12 DTPREL_LO12_NC GOTTPREL GOTTPREL_LO12
    TPREL_HI12 TPREL_LO12 TPREL_LO12_NC SECREL_HI12 SECREL_LO12 }

    /// Any modifier, by the name between its colons.
    pub fn named(name: &str) -> Option<Modifier> {
        crate::relocation::modifier::named(name.as_bytes()).ok().map(|number| modifier(Family::Aarch64, number))
    }
}

/// An instruction's name. Each has a constant, such as `Mnemonic::ADD` or `Mnemonic::B_EQ`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mnemonic(pub(crate) u16);

asmith_syntax::debug_as_name!(Mnemonic);

impl Mnemonic {
    /// Looks up a name that is known only at run time, such as `add`, `b.eq` or `mov`.
    ///
    /// # Errors
    /// If no extension has it. Whether its extension is on is checked when it is emitted.
    #[inline]
    pub fn new(name: &str) -> Result<Self, Error> {
        let index = MNEMONIC_NAMES.get(name.as_bytes());
        index
            .map(|index| Self(index as u16))
            .ok_or_else(|| Error::general(explain::unknown_mnemonic(name.as_bytes(), b"")))
    }

    /// Its name, in lower case.
    pub fn name(self) -> &'static str {
        MNEMONIC_NAMES.name(self.0.into())
    }
}
