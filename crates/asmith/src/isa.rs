//! The instruction sets that this build has.

use asmith_syntax::InstructionParser;

use crate::{Architecture, Error, Format, Target};

/// The instruction set of a target.
pub(crate) fn for_target(target: Target) -> Result<Box<dyn InstructionParser>, Error> {
    #[cfg(any(feature = "bare-x86", feature = "bare-aarch64"))]
    let toolchain = target.toolchain().unwrap_or(asmith_formats::coff::Toolchain::Msvc);
    match (target.architecture(), target.format()) {
        (Architecture::RiscV64 | Architecture::RiscV32, Format::Coff) => {
            Err(Error::general(asmith_formats::target::ONLY_COFF_TARGETS))
        }
        #[cfg(feature = "bare-x86")]
        (Architecture::X86_64, Format::Coff) => {
            Ok(Box::new(asmith_x86::X86::for_coff(asmith_x86::Mode::Bits64, toolchain)))
        }
        #[cfg(feature = "bare-x86")]
        (Architecture::I686, Format::Coff) => {
            Ok(Box::new(asmith_x86::X86::for_coff(asmith_x86::Mode::Bits32, toolchain)))
        }
        #[cfg(feature = "bare-aarch64")]
        (Architecture::AArch64, Format::Coff) => Ok(Box::new(asmith_aarch64::Aarch64::for_coff(toolchain))),
        (Architecture::I686 | Architecture::RiscV64 | Architecture::RiscV32, Format::MachO) => {
            Err(Error::general(asmith_formats::target::ONLY_MACHO_TARGETS))
        }
        #[cfg(feature = "bare-x86")]
        (Architecture::X86_64, Format::MachO) => Ok(Box::new(asmith_x86::X86::for_macho())),
        #[cfg(feature = "bare-x86")]
        (Architecture::X86_64, Format::Elf) => Ok(Box::new(asmith_x86::X86::new(asmith_x86::Mode::Bits64))),
        #[cfg(feature = "bare-x86")]
        (Architecture::I686, Format::Elf) => Ok(Box::new(asmith_x86::X86::new(asmith_x86::Mode::Bits32))),
        #[cfg(feature = "bare-aarch64")]
        (Architecture::AArch64, Format::MachO) => Ok(Box::new(asmith_aarch64::Aarch64::for_macho())),
        #[cfg(feature = "bare-aarch64")]
        (Architecture::AArch64, Format::Elf) => Ok(Box::new(asmith_aarch64::Aarch64::new())),
        #[cfg(feature = "bare-riscv")]
        (Architecture::RiscV64, Format::Elf) => Ok(Box::new(asmith_riscv::RiscV::new())),
        #[cfg(feature = "bare-riscv")]
        (Architecture::RiscV32, Format::Elf) => Ok(Box::new(asmith_riscv::RiscV::for_rv32())),
        _ => Err(Error::general(left_out(target))),
    }
}

/// The error for a target that the crate's features leave out.
pub(crate) fn left_out(target: Target) -> asmith_core::Error {
    asmith_core::error!("this build of asmith leaves out the target {target}")
}

/// What inline asm must know of a target. `None` if the crate's features leave the target out.
#[cfg(feature = "inline")]
pub(crate) fn inline_machine(target: Target) -> Option<&'static asmith_inline::Machine> {
    match target.architecture() {
        #[cfg(feature = "bare-x86")]
        Architecture::X86_64 => Some(match target.format() {
            Format::Elf | Format::MachO => &asmith_x86::inline::X86_64,
            Format::Coff => &asmith_x86::inline::WINDOWS,
            _ => return None,
        }),
        #[cfg(feature = "bare-x86")]
        Architecture::I686 => Some(&asmith_x86::inline::I686),
        #[cfg(feature = "bare-aarch64")]
        Architecture::AArch64 => Some(match target.format() {
            Format::Elf if target.system_is("android") => &asmith_aarch64::inline::ANDROID,
            Format::Elf => &asmith_aarch64::inline::ELF,
            Format::MachO => &asmith_aarch64::inline::APPLE,
            Format::Coff => &asmith_aarch64::inline::WINDOWS,
            _ => return None,
        }),
        #[cfg(feature = "bare-riscv")]
        Architecture::RiscV64 => Some(&asmith_riscv::inline::RV64),
        #[cfg(feature = "bare-riscv")]
        Architecture::RiscV32 => Some(&asmith_riscv::inline::RV32),
        _ => None,
    }
}

/// An architecture's part of the disassembler.
#[cfg(feature = "dis")]
pub(crate) fn dis_backend(architecture: Architecture) -> Result<&'static dyn asmith_dis::Backend, Error> {
    match architecture {
        #[cfg(feature = "bare-x86")]
        Architecture::X86_64 => Ok(&asmith_x86::dis::X86_64),
        #[cfg(feature = "bare-x86")]
        Architecture::I686 => Ok(&asmith_x86::dis::I686),
        #[cfg(feature = "bare-aarch64")]
        Architecture::AArch64 => Ok(&asmith_aarch64::dis::Disassembly),
        #[cfg(feature = "bare-riscv")]
        Architecture::RiscV64 => Ok(&asmith_riscv::dis::Disassembly(64)),
        #[cfg(feature = "bare-riscv")]
        Architecture::RiscV32 => Ok(&asmith_riscv::dis::Disassembly(32)),
        _ => Err(Error::general(left_out(Target::elf(architecture)))),
    }
}
