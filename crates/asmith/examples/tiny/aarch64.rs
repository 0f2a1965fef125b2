//! AArch64.

use asmith::aarch64::{Extend, Mnemonic, Operand, Register, W0, W1, X0, X1, X2, modifier};
use asmith::inline::Place;
use asmith::{Assembler, Label, Value, operands};

use crate::compile::{Backend, Emitted, Slot, SystemCalls};
use crate::syntax::Operator;

pub struct Aarch64;

fn register(slot: Slot) -> Register {
    [W0, W1][slot as usize]
}

fn access(asm: &mut Assembler, name: &str, register: Register, variable: Label) -> Emitted {
    asm.emit(Mnemonic::ADRP, operands![X2, variable])?;
    let address = Operand::symbolic_memory(X2, Value::from(variable).with(modifier::LO12));
    asm.emit(Mnemonic::new(name)?, operands![register, address])
}

impl Backend for Aarch64 {
    fn accumulator(&self) -> Place {
        Place::register(X0)
    }

    fn system_calls(&self) -> SystemCalls {
        let constraints = ["={x0}", "{x8}", "{x0}", "{x1}", "{x2}"];
        SystemCalls { template: "svc 0", constraints, clobbers: &[], write: 64, exit: 93 }
    }

    fn number(&self, asm: &mut Assembler, to: Slot, number: i32) -> Emitted {
        asm.emit(Mnemonic::MOV, operands![register(to), number])
    }

    fn load(&self, asm: &mut Assembler, to: Slot, variable: Label) -> Emitted {
        access(asm, "ldr", register(to), variable)
    }

    fn store(&self, asm: &mut Assembler, variable: Label) -> Emitted {
        access(asm, "str", W0, variable)
    }

    fn apply(&self, asm: &mut Assembler, operator: Operator) -> Emitted {
        asm.emit(Mnemonic::new(["add", "sub", "mul"][operator as usize])?, operands![W0, W0, W1])
    }

    fn jump(&self, asm: &mut Assembler, to: Label) -> Emitted {
        asm.emit(Mnemonic::B, operands![to])
    }

    fn jump_if_zero(&self, asm: &mut Assembler, to: Label) -> Emitted {
        asm.emit(Mnemonic::CBZ, operands![W0, to])
    }

    fn dispatch(&self, asm: &mut Assembler, table: Label, otherwise: Label) -> Emitted {
        asm.emit(Mnemonic::CMP, operands![W0, W1])?;
        asm.emit(Mnemonic::new("b.hs")?, operands![otherwise])?;
        asm.emit(Mnemonic::ADRP, operands![X1, table])?;
        asm.emit(Mnemonic::ADD, operands![X1, X1, Value::from(table).with(modifier::LO12)])?;
        asm.emit(Mnemonic::LDRSW, operands![X0, Operand::extended(X1, W0, Extend::Uxtw, 2)])?;
        asm.emit(Mnemonic::ADD, operands![X0, X0, X1])?;
        asm.emit(Mnemonic::BR, operands![X0])
    }
}
