//! RV64.

use asmith::inline::Place;
use asmith::riscv64::{A0, A1, Mnemonic, Operand, Register, T0};
use asmith::{Assembler, Label, operands};

use crate::compile::{Backend, Emitted, Slot, SystemCalls};
use crate::syntax::Operator;

pub struct RiscV;

fn register(slot: Slot) -> Register {
    [A0, A1][slot as usize]
}

impl Backend for RiscV {
    fn accumulator(&self) -> Place {
        Place::register(A0)
    }

    fn system_calls(&self) -> SystemCalls {
        let constraints = ["={a0}", "{a7}", "{a0}", "{a1}", "{a2}"];
        SystemCalls { template: "ecall", constraints, clobbers: &[], write: 64, exit: 93 }
    }

    /// The linker may make addresses relative to `gp`, which a C library would have set.
    fn start(&self, asm: &mut Assembler) {
        asm.source("start", ".option push; .option norelax; lla gp, __global_pointer$; .option pop");
    }

    fn number(&self, asm: &mut Assembler, to: Slot, number: i32) -> Emitted {
        asm.emit(Mnemonic::LI, operands![register(to), number])
    }

    fn load(&self, asm: &mut Assembler, to: Slot, variable: Label) -> Emitted {
        asm.emit(Mnemonic::LW, operands![register(to), variable])
    }

    fn store(&self, asm: &mut Assembler, variable: Label) -> Emitted {
        asm.emit(Mnemonic::SW, operands![A0, variable, T0])
    }

    fn apply(&self, asm: &mut Assembler, operator: Operator) -> Emitted {
        asm.emit(Mnemonic::new(["addw", "subw", "mulw"][operator as usize])?, operands![A0, A0, A1])
    }

    fn jump(&self, asm: &mut Assembler, to: Label) -> Emitted {
        asm.emit(Mnemonic::J, operands![to])
    }

    fn jump_if_zero(&self, asm: &mut Assembler, to: Label) -> Emitted {
        asm.emit(Mnemonic::BEQZ, operands![A0, to])
    }

    fn dispatch(&self, asm: &mut Assembler, table: Label, otherwise: Label) -> Emitted {
        asm.emit(Mnemonic::BGEU, operands![A0, A1, otherwise])?;
        asm.emit(Mnemonic::LLA, operands![A1, table])?;
        asm.emit(Mnemonic::SLLI, operands![A0, A0, 2])?;
        asm.emit(Mnemonic::ADD, operands![A0, A0, A1])?;
        asm.emit(Mnemonic::LW, operands![A0, Operand::memory(A0, 0)])?;
        asm.emit(Mnemonic::ADD, operands![A0, A0, A1])?;
        asm.emit(Mnemonic::JR, operands![A0])
    }
}
