//! The targets, and their triples.

use std::fmt;
use std::str::FromStr;

use asmith_core::Isa;

use crate::Error;

/// An instruction set, with the size of its addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Architecture {
    /// x86-64.
    X86_64,
    /// 32-bit x86.
    I686,
    /// AArch64, little-endian.
    AArch64,
    /// RV64, little-endian.
    RiscV64,
}

/// An architecture and an object format. Parse one from a triple such as `aarch64-linux-gnu`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    architecture: Architecture,
}

impl Target {
    /// The ELF target for an architecture.
    pub const fn elf(architecture: Architecture) -> Self {
        Self { architecture }
    }

    /// The target that this program runs on, if asmith has it.
    pub fn host() -> Option<Self> {
        format!("{}-{}", std::env::consts::ARCH, std::env::consts::OS).parse().ok()
    }

    /// The architecture.
    pub fn architecture(self) -> Architecture {
        self.architecture
    }

    pub(crate) fn isa(self) -> Result<Box<dyn Isa>, Error> {
        match self.architecture {
            #[cfg(feature = "x86")]
            Architecture::X86_64 => Ok(Box::new(asmith_x86::X86::new(asmith_x86::Mode::Bits64))),
            #[cfg(feature = "x86")]
            Architecture::I686 => Ok(Box::new(asmith_x86::X86::new(asmith_x86::Mode::Bits32))),
            #[cfg(feature = "aarch64")]
            Architecture::AArch64 => Ok(Box::new(asmith_aarch64::Aarch64::new())),
            #[cfg(feature = "riscv")]
            Architecture::RiscV64 => Ok(Box::new(asmith_riscv::RiscV::new())),
            #[allow(unreachable_patterns, reason = "features decide which arms there are")]
            _ => Err(Error::general(format!("this build of asmith leaves out the target {self}"))),
        }
    }
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(triple: &str) -> Result<Self, Error> {
        let refuse = |what: &str, name: &str| {
            Error::general(format!(
                "{what} `{name}' is not supported; the targets are x86_64, i686, aarch64 and riscv64, for ELF"
            ))
        };
        let mut parts = triple.split('-');
        let architecture = match parts.next().unwrap_or_default() {
            "x86_64" | "amd64" => Architecture::X86_64,
            "i386" | "i486" | "i586" | "i686" | "x86" => Architecture::I686,
            "aarch64" | "arm64" => Architecture::AArch64,
            "riscv64" | "riscv64gc" | "riscv64imac" | "riscv64a23" => Architecture::RiscV64,
            other => return Err(refuse("the architecture", other)),
        };
        for part in parts {
            if ["x32", "ilp32"].iter().any(|abi| part.ends_with(abi)) {
                return Err(refuse("the ABI", part));
            }
            if ["windows", "w64", "mingw", "cygwin", "uefi", "msvc", "pe", "apple", "darwin", "macos"]
                .iter()
                .any(|system| part.starts_with(system))
            {
                return Err(refuse("the system", part));
            }
        }
        Ok(Self::elf(architecture))
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.architecture {
            Architecture::X86_64 => "x86_64-linux-gnu",
            Architecture::I686 => "i686-linux-gnu",
            Architecture::AArch64 => "aarch64-linux-gnu",
            Architecture::RiscV64 => "riscv64-linux-gnu",
        })
    }
}
