//! The calling conventions, which the ELF header records.

use asmith_core::{Error, Result, error};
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
    pub fn parse(name: &str) -> Result<Self> {
        match name {
            "lp64" => Ok(Self::Soft),
            "lp64f" => Ok(Self::Single),
            "lp64d" => Ok(Self::Double),
            "lp64q" => Ok(Self::Quad),
            "lp64e" => Ok(Self::Embedded),
            _ => {
                Err(error!("the ABI `{name}' is not supported")
                    .with_help("expected lp64, lp64f, lp64d, lp64q or lp64e"))
            }
        }
    }

    /// The ABI that goes with an architecture when none is asked for.
    pub fn default_for(extensions: &ExtensionSet) -> Self {
        let choices = [("q", Self::Quad), ("d", Self::Double), ("e", Self::Embedded)];
        choices.into_iter().find(|(name, _)| extensions.has(name)).map_or(Self::Soft, |(_, abi)| abi)
    }

    /// Fails if the architecture lacks the registers that the ABI uses.
    pub fn check(self, extensions: &ExtensionSet) -> Result<()> {
        let needed = match self {
            Self::Single => "f",
            Self::Double => "d",
            Self::Quad => "q",
            Self::Soft | Self::Embedded => "",
        };
        if extensions.has("e") && self != Self::Embedded {
            return Err(Error::new("RV64E needs the lp64e ABI").with_help("pass -mabi=lp64e"));
        }
        if !needed.is_empty() && !extensions.has(needed) {
            let help = format!("add `{needed}' to -march, or pass -mabi=lp64");
            return Err(error!("the lp64{needed} ABI needs the `{needed}' extension").with_help(help));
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
