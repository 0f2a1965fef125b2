//! Jumps of a fixed size, which can be aimed elsewhere while the code runs.

use asmith_syntax::handle::Family;

use crate::{Architecture, Assembler, Error, Label, Target, Value};

/// A jump from [`Assembler::patchable_jump`]. It converts into the label of its first byte.
///
/// It lies within one aligned word of eight bytes on x86, and is one aligned word of four elsewhere, so one store replaces it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PatchableJump {
    label: Label,
    architecture: Architecture,
}

impl From<PatchableJump> for Label {
    fn from(jump: PatchableJump) -> Self {
        jump.label
    }
}

impl PatchableJump {
    /// The bytes that make the jump at `address` go to `target`. There are always five on x86, and four elsewhere.
    ///
    /// # Errors
    /// If the target is out of reach: 2 GiB on x86-64, 128 MiB on AArch64, 1 MiB on RISC-V.
    pub fn aim(self, address: u64, target: u64) -> Result<Vec<u8>, Error> {
        let mut asm = Assembler::new(Target::elf(self.architecture))?;
        let symbol = asm.symbol("target")?;
        asm.fixed_jump(symbol.into())?;
        Ok(asm.finish_flat(address, |_| Some(target))?.bytes().to_vec())
    }
}

impl Assembler {
    /// Appends a jump that keeps its size whatever its target, after the no-ops that align it.
    ///
    /// # Errors
    /// If the target is a plain number, or another assembler's label.
    #[track_caller]
    pub fn patchable_jump(&mut self, target: impl Into<Value>) -> Result<PatchableJump, Error> {
        match self.owner.family() {
            Family::X86 => self.align_within(8, 4)?,
            Family::Aarch64 | Family::RiscV => self.align(4)?,
        }
        let label = self.here()?;
        self.fixed_jump(target.into()).map(|()| PatchableJump { label, architecture: self.target.architecture() })
    }

    #[track_caller]
    fn fixed_jump(&mut self, target: Value) -> Result<(), Error> {
        match self.owner.family() {
            #[cfg(feature = "bare-x86")]
            Family::X86 => self.emit(crate::x86_64::Mnemonic::JMP, &[crate::x86_64::Operand::DISP32, target.into()]),
            #[cfg(feature = "bare-aarch64")]
            Family::Aarch64 => self.emit(crate::aarch64::Mnemonic::B, &[target.into()]),
            #[cfg(feature = "bare-riscv")]
            Family::RiscV => self.call(|parser, owner| asmith_riscv::RiscV::fixed_jump(target, owner, &mut parser.out)),
            #[allow(unreachable_patterns, reason = "features decide which ISAs there are")]
            _ => Err(Error::general(format!("this build cannot jump to {target:?}"))),
        }
    }
}
