//! The sequences of the System V ABI for AArch64, and those of macOS and Windows.

use object::elf::R_AARCH64_TLSDESC_CALL;

use super::ThreadModel;
use crate::aarch64::modifier::*;
use crate::aarch64::{Mnemonic, Operand, Shift, W16, X0, X1, X16, X18};
use crate::{Assembler, Error, Format, Value, operands};

/// Where Windows keeps a thread's array of blocks, in its environment block.
const BLOCKS: i64 = 0x58;

#[track_caller]
pub(super) fn address(asm: &mut Assembler, variable: Value, model: ThreadModel) -> Result<(), Error> {
    let from_x0 = |modifier| Operand::symbolic_memory(X0, variable.with(modifier));
    let thread = Operand::named("tpidr_el0").ok_or_else(|| Error::general("the table lacks tpidr_el0"))?;
    match (asm.target.format(), model) {
        (Format::MachO, _) => {
            asm.emit(Mnemonic::ADRP, operands![X0, variable.with(TLSDESC)])?;
            asm.emit(Mnemonic::LDR, operands![X0, from_x0(TLSDESC_LO12)])?;
            asm.emit(Mnemonic::LDR, operands![X16, Operand::memory(X0, 0)])?;
            asm.emit(Mnemonic::BLR, operands![X16])
        }
        (Format::Coff, _) => {
            let index = Value::from(asm.symbol("_tls_index")?);
            asm.emit(Mnemonic::ADRP, operands![X16, index])?;
            asm.emit(Mnemonic::LDR, operands![W16, Operand::symbolic_memory(X16, index.with(LO12))])?;
            asm.emit(Mnemonic::LDR, operands![X0, Operand::memory(X18, BLOCKS)])?;
            asm.emit(Mnemonic::LDR, operands![X0, Operand::indexed(X0, X16, 3)])?;
            asm.emit(Mnemonic::ADD, operands![X0, X0, variable.with(SECREL_HI12)])?;
            asm.emit(Mnemonic::ADD, operands![X0, X0, variable.with(SECREL_LO12)])
        }
        (_, ThreadModel::LocalExec) => {
            asm.emit(Mnemonic::MRS, operands![X0, thread])?;
            asm.emit(Mnemonic::ADD, operands![X0, X0, variable.with(TPREL_HI12), Shift::Lsl(12)])?;
            asm.emit(Mnemonic::ADD, operands![X0, X0, variable.with(TPREL_LO12_NC)])
        }
        (_, ThreadModel::InitialExec) => {
            asm.emit(Mnemonic::ADRP, operands![X0, variable.with(GOTTPREL)])?;
            asm.emit(Mnemonic::LDR, operands![X0, from_x0(GOTTPREL_LO12)])?;
            asm.emit(Mnemonic::MRS, operands![X1, thread])?;
            asm.emit(Mnemonic::ADD, operands![X0, X1, X0])
        }
        (_, ThreadModel::GeneralDynamic | ThreadModel::Descriptor | ThreadModel::LocalDynamic) => {
            asm.emit(Mnemonic::ADRP, operands![X0, variable.with(TLSDESC)])?;
            asm.emit(Mnemonic::LDR, operands![X1, from_x0(TLSDESC_LO12)])?;
            asm.emit(Mnemonic::ADD, operands![X0, X0, variable.with(TLSDESC_LO12)])?;
            // A linker that replaces the three before it removes the call by this mark.
            asm.call(|parser, owner| {
                let (call, variable) = (parser.out.here(), owner.used(variable, &mut parser.out)?);
                parser.out.explicit_relocation(asmith_core::Value::symbol(call), R_AARCH64_TLSDESC_CALL, variable);
                Ok(())
            })?;
            asm.emit(Mnemonic::BLR, operands![X1])?;
            asm.emit(Mnemonic::MRS, operands![X1, thread])?;
            asm.emit(Mnemonic::ADD, operands![X0, X1, X0])
        }
    }
}
