//! The instruction sets that this build has.

use std::ops::{Deref, DerefMut};

#[cfg(feature = "aarch64")]
use asmith_aarch64::Aarch64;
use asmith_core::Isa;
use asmith_core::flat::Linker;
#[cfg(feature = "riscv")]
use asmith_riscv::RiscV;
#[cfg(feature = "x86")]
use asmith_x86::{Mode, X86};

use crate::{Architecture, Error, Format, Target};

/// One of them, with its state. Typed calls need it as itself; all else uses it as an [`Isa`].
pub(crate) enum AnyIsa {
    #[cfg(feature = "x86")]
    X86(Box<X86>),
    #[cfg(feature = "aarch64")]
    Aarch64(Box<Aarch64>),
    #[cfg(feature = "riscv")]
    RiscV(Box<RiscV>),
}

impl Target {
    pub(crate) fn isa(self) -> Result<AnyIsa, Error> {
        match (self.architecture(), self.format()) {
            (Architecture::I686 | Architecture::RiscV64, Format::MachO) => {
                Err(Error::general(crate::target::ONLY_MACHO_TARGETS))
            }
            #[cfg(feature = "x86")]
            (Architecture::X86_64, Format::MachO) => Ok(AnyIsa::X86(X86::for_macho().into())),
            #[cfg(feature = "aarch64")]
            (Architecture::AArch64, Format::MachO) => Ok(AnyIsa::Aarch64(Aarch64::for_macho().into())),
            #[cfg(feature = "x86")]
            (Architecture::X86_64, _) => Ok(AnyIsa::X86(X86::new(Mode::Bits64).into())),
            #[cfg(feature = "x86")]
            (Architecture::I686, _) => Ok(AnyIsa::X86(X86::new(Mode::Bits32).into())),
            #[cfg(feature = "aarch64")]
            (Architecture::AArch64, _) => Ok(AnyIsa::Aarch64(Aarch64::new().into())),
            #[cfg(feature = "riscv")]
            (Architecture::RiscV64, _) => Ok(AnyIsa::RiscV(RiscV::new().into())),
            #[allow(unreachable_patterns, reason = "features decide which arms there are")]
            _ => Err(Error::general(self.left_out())),
        }
    }

    /// The error for a target that the crate's features leave out.
    pub(crate) fn left_out(self) -> asmith_core::Error {
        asmith_core::error!("this build of asmith leaves out the target {self}")
    }
}

impl AnyIsa {
    /// Readies it for flat code, and gives what applies its relocations.
    #[cfg_attr(not(feature = "x86"), expect(unused_variables, reason = "only x86 has two architectures"))]
    pub fn linker(&mut self, architecture: Architecture) -> Box<dyn Linker> {
        match *self {
            #[cfg(feature = "x86")]
            Self::X86(_) if architecture == Architecture::I686 => Box::new(asmith_x86::Linker32),
            #[cfg(feature = "x86")]
            Self::X86(ref mut isa) => {
                isa.relocate_as_elf();
                Box::new(asmith_x86::Linker64)
            }
            #[cfg(feature = "aarch64")]
            Self::Aarch64(ref mut isa) => {
                isa.relocate_as_elf();
                Box::new(asmith_aarch64::Aarch64Linker)
            }
            #[cfg(feature = "riscv")]
            Self::RiscV(ref mut isa) => {
                isa.settle_branches();
                Box::<asmith_riscv::RiscVLinker>::default()
            }
        }
    }
}

impl Deref for AnyIsa {
    type Target = dyn Isa;

    #[inline]
    fn deref(&self) -> &Self::Target {
        match *self {
            #[cfg(feature = "x86")]
            Self::X86(ref isa) => &**isa,
            #[cfg(feature = "aarch64")]
            Self::Aarch64(ref isa) => &**isa,
            #[cfg(feature = "riscv")]
            Self::RiscV(ref isa) => &**isa,
        }
    }
}

impl DerefMut for AnyIsa {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        match *self {
            #[cfg(feature = "x86")]
            Self::X86(ref mut isa) => &mut **isa,
            #[cfg(feature = "aarch64")]
            Self::Aarch64(ref mut isa) => &mut **isa,
            #[cfg(feature = "riscv")]
            Self::RiscV(ref mut isa) => &mut **isa,
        }
    }
}
