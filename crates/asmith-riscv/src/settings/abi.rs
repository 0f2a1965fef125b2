//! The calling conventions, which the ELF header records.

use asmith_core::{Result, error};
use object::elf;

use crate::settings::extension::ExtensionSet;

/// How floating-point arguments are passed, and whether there are sixteen registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Abi {
    Soft,
    Single,
    Double,
    Quad,
    Embedded,
}

impl Abi {
    /// The ABI of this name, and the width of its registers.
    pub fn parse(name: &str) -> Result<(Self, u8)> {
        let parts = name
            .strip_prefix("lp64")
            .map(|letter| (letter, 64))
            .or(name.strip_prefix("ilp32").map(|letter| (letter, 32)));
        let abis =
            [("", Self::Soft), ("f", Self::Single), ("d", Self::Double), ("q", Self::Quad), ("e", Self::Embedded)];
        let found = parts.and_then(|(letter, xlen)| {
            abis.into_iter().find(|&(known, _)| known == letter).map(|(_, abi)| (abi, xlen))
        });
        found.ok_or_else(|| {
            error!("the ABI `{name}' is not supported")
                .with_help("expected lp64 or ilp32, alone or with f, d, q or e after it")
        })
    }

    /// The ABI that goes with an architecture when none is asked for.
    pub fn default_for(extensions: &ExtensionSet) -> Self {
        let choices = [("q", Self::Quad), ("d", Self::Double), ("e", Self::Embedded)];
        choices.into_iter().find(|(name, _)| extensions.has(name)).map_or(Self::Soft, |(_, abi)| abi)
    }

    /// Fails if the architecture lacks the registers that the ABI uses.
    pub fn check(self, extensions: &ExtensionSet, xlen: u8) -> Result<()> {
        let model = if xlen == 32 { "ilp32" } else { "lp64" };
        let needed = match self {
            Self::Single => "f",
            Self::Double => "d",
            Self::Quad => "q",
            Self::Soft | Self::Embedded => "",
        };
        if extensions.has("e") && self != Self::Embedded {
            return Err(error!("RV{xlen}E needs the {model}e ABI").with_help(format!("pass -mabi={model}e")));
        }
        if !needed.is_empty() && !extensions.has(needed) {
            let help = format!("add `{needed}' to -march, or pass -mabi={model}");
            return Err(error!("the {model}{needed} ABI needs the `{needed}' extension").with_help(help));
        }
        Ok(())
    }

    pub fn header_flags(self) -> u32 {
        match self {
            Self::Soft => elf::EF_RISCV_FLOAT_ABI_SOFT,
            Self::Single => elf::EF_RISCV_FLOAT_ABI_SINGLE,
            Self::Double => elf::EF_RISCV_FLOAT_ABI_DOUBLE,
            Self::Quad => elf::EF_RISCV_FLOAT_ABI_QUAD,
            Self::Embedded => elf::EF_RISCV_RVE,
        }
    }
}
