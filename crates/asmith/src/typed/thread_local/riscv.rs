//! The sequences of the RISC-V ELF psABI.

use super::ThreadModel;
use crate::riscv64::modifier::*;
use crate::riscv64::{A0, Mnemonic, Operand, T0, TP};
use crate::{Assembler, Error, Value, operands};

#[track_caller]
pub(super) fn address(asm: &mut Assembler, variable: Value, model: ThreadModel) -> Result<(), Error> {
    match model {
        ThreadModel::GeneralDynamic | ThreadModel::LocalDynamic => {
            let lookup = asm.symbol("__tls_get_addr")?;
            asm.emit(Mnemonic::LA_TLS_GD, operands![A0, variable])?;
            asm.emit(Mnemonic::CALL, operands![lookup])
        }
        ThreadModel::Descriptor => {
            let start = Value::from(asm.here()?);
            let load = if asm.parser.out.dialect().pointer_size == 8 { Mnemonic::LD } else { Mnemonic::LW };
            asm.emit(Mnemonic::AUIPC, operands![A0, variable.with(TLSDESC_HI)])?;
            asm.emit(load, operands![T0, Operand::symbolic_memory(A0, start.with(TLSDESC_LOAD_LO))])?;
            asm.emit(Mnemonic::ADDI, operands![A0, A0, start.with(TLSDESC_ADD_LO)])?;
            asm.emit(Mnemonic::JALR, operands![T0, T0, start.with(TLSDESC_CALL)])?;
            asm.emit(Mnemonic::ADD, operands![A0, A0, TP])
        }
        ThreadModel::InitialExec => {
            asm.emit(Mnemonic::LA_TLS_IE, operands![A0, variable])?;
            asm.emit(Mnemonic::ADD, operands![A0, A0, TP])
        }
        ThreadModel::LocalExec => {
            asm.emit(Mnemonic::LUI, operands![A0, variable.with(TPREL_HI)])?;
            asm.emit(Mnemonic::ADD, operands![A0, A0, TP, variable.with(TPREL_ADD)])?;
            asm.emit(Mnemonic::ADDI, operands![A0, A0, variable.with(TPREL_LO)])
        }
    }
}
