//! Instructions as typed calls, for compilers. No text is made or parsed.
//!
//! Mnemonics, the order of operands and the sizes of memory are those of the processor manuals and of Intel syntax:
//! the destination comes first. The bytes are those that the same statement gives as text.

mod condition;
mod emit;
pub(crate) mod misuse;
mod operand;
mod register;

use asmith_syntax::Error;

pub use condition::Condition;
pub use operand::{Memory, Operand};
pub use register::*;

pub use crate::table::Mnemonic;

/// The `@name` suffixes of symbols, for `Value::with`.
pub mod modifier {
    use asmith_syntax::handle::{Family, Modifier, modifier};

    /// `@SECREL32`, which only COFF has.
    pub const SECREL32: Modifier = modifier(Family::X86, asmith_formats::coff::SECTION_RELATIVE);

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
    /// Looks up a name that is known only at run time, such as `add`, `jne` or `vaddps`, as Intel syntax has it.
    ///
    /// # Errors
    /// If no extension has it. Whether its extension is on is checked when it is emitted.
    #[inline]
    pub fn new(name: &str) -> Result<Self, Error> {
        Self::named(name.as_bytes()).ok_or_else(|| Error::general(format!("no such instruction: `{name}'")))
    }
}

asmith_syntax::debug_as_name!(Mnemonic);
