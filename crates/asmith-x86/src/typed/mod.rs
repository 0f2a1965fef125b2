//! Instructions as typed calls, for compilers. No text is made or parsed.
//!
//! Mnemonics, the order of operands and the sizes of memory are those of the processor manuals and of Intel syntax:
//! the destination comes first. The bytes are those that the same statement gives as text.

mod emit;
pub(crate) mod misuse;
mod operand;
mod register;

use asmith_core::{Result, error};
pub use operand::{Memory, Operand};
pub use register::*;

pub use crate::table::Mnemonic;

/// The `@name` suffixes of symbols, for `Value::with`.
pub mod modifier {
    use asmith_syntax::handle::{Family, Modifier, modifier};

    macro_rules! modifiers {
        ($($name:ident)*) => {$(
            #[doc = concat!("`@", stringify!($name), "`")]
            pub const $name: Modifier = modifier(Family::X86, crate::relocate::modifier::$name);
        )*};
    }

    modifiers! {
        DTPOFF GOT GOTNTPOFF GOTOFF GOTPC GOTPCREL GOTPLT GOTTPOFF INDNTPOFF NTPOFF PLT PLTOFF SIZE TLSCALL TLSDESC
        TLSGD TLSLD TLSLDM TPOFF
    }
}

impl Mnemonic {
    /// Looks a mnemonic up by its name in Intel syntax, in any letter case.
    ///
    /// # Errors
    /// No extension has it.
    #[inline]
    pub fn new(name: &str) -> Result<Self> {
        Self::named(name.as_bytes()).ok_or_else(|| error!("no such instruction: `{name}'"))
    }
}
