//! Instructions as a mnemonic and typed operands, in the order and with the meaning that they have in text.
//!
//! Pseudo-instructions, compression and far branches work as they do in text. A control register is its number, and a
//! branch's target is a value.

mod emit;
mod operand;
mod register;

use asmith_syntax::Error;

use crate::table::{Forms, MNEMONICS};
use crate::text::explain;
pub use operand::{Condition, Operand, Rounding, dwarf_number};
pub use register::*;

/// The `%` operators, for `Value::with`.
pub mod modifier {
    use asmith_syntax::handle::{Family, Modifier, modifier};

    macro_rules! modifiers {
        ($($name:ident)*) => {$(
            #[doc = concat!("`%", stringify!($name), "`, which text spells in lower case.")]
            pub const $name: Modifier = modifier(Family::RiscV, crate::text::modifier::$name);
        )*};
    }

    modifiers! {
        GOT_PCREL_HI HI LO PCREL_HI PCREL_LO TLS_GD_PCREL_HI TLS_IE_PCREL_HI TLSDESC_ADD_LO TLSDESC_CALL TLSDESC_HI
        TLSDESC_LOAD_LO TPREL_ADD TPREL_HI TPREL_LO
    }
}

/// An instruction's name. Each has a constant, such as `Mnemonic::ADDI` or `Mnemonic::FADD_D`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mnemonic {
    pub(crate) index: u16,
    pub(crate) forms: Forms,
}

asmith_syntax::debug_as_name!(Mnemonic);

impl Mnemonic {
    /// Looks up a name that is known only at run time, such as `addi`, `fadd.d` or `call`.
    ///
    /// # Errors
    /// If no extension has it. Whether its extension is on is checked when it is emitted.
    #[inline]
    pub fn new(name: &str) -> Result<Self, Error> {
        Self::named(name).map_err(Error::general)
    }

    #[inline]
    pub(crate) fn named(name: &str) -> asmith_core::Result<Self> {
        let found = MNEMONICS.find_prefix(name.as_bytes(), name.len());
        let (index, forms) = found.ok_or_else(|| explain::unknown_mnemonic(name.as_bytes()))?;
        Ok(Self { index: index as u16, forms: Forms(forms) })
    }

    /// Its name, in lower case.
    pub fn name(self) -> &'static str {
        MNEMONICS.name(usize::from(self.index))
    }
}
