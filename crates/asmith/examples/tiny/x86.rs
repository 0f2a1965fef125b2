//! x86-64 and i686.

use asmith::inline::Place;
use asmith::x86_64::{EAX, ECX, Memory, Mnemonic, RAX, RCX, Register};
use asmith::{Assembler, Label, operands};

use crate::compile::{Backend, Emitted, Slot, SystemCalls};
use crate::syntax::Operator;

pub struct X86 {
    pub is_64_bit: bool,
}

impl X86 {
    fn at(&self, label: Label) -> Memory {
        if self.is_64_bit { Memory::relative(label) } else { Memory::absolute(label) }
    }
}

fn register(slot: Slot) -> Register {
    [EAX, ECX][slot as usize]
}

impl Backend for X86 {
    fn accumulator(&self) -> Place {
        Place::register(EAX)
    }

    fn system_calls(&self) -> SystemCalls {
        if self.is_64_bit {
            let constraints = ["=a", "a", "D", "S", "d"];
            SystemCalls { template: "syscall", constraints, clobbers: &["rcx", "r11"], write: 1, exit: 60 }
        } else {
            let constraints = ["=a", "a", "b", "c", "d"];
            SystemCalls { template: "int $0x80", constraints, clobbers: &[], write: 4, exit: 1 }
        }
    }

    fn number(&self, asm: &mut Assembler, to: Slot, number: i32) -> Emitted {
        asm.emit(Mnemonic::MOV, operands![register(to), number])
    }

    fn load(&self, asm: &mut Assembler, to: Slot, variable: Label) -> Emitted {
        asm.emit(Mnemonic::MOV, operands![register(to), self.at(variable)])
    }

    fn store(&self, asm: &mut Assembler, variable: Label) -> Emitted {
        asm.emit(Mnemonic::MOV, operands![self.at(variable), EAX])
    }

    fn apply(&self, asm: &mut Assembler, operator: Operator) -> Emitted {
        asm.emit(Mnemonic::new(["add", "sub", "imul"][operator as usize])?, operands![EAX, ECX])
    }

    fn jump(&self, asm: &mut Assembler, to: Label) -> Emitted {
        asm.emit(Mnemonic::JMP, operands![to])
    }

    fn jump_if_zero(&self, asm: &mut Assembler, to: Label) -> Emitted {
        asm.emit(Mnemonic::TEST, operands![EAX, EAX])?;
        asm.emit(Mnemonic::JZ, operands![to])
    }

    fn dispatch(&self, asm: &mut Assembler, table: Label, otherwise: Label) -> Emitted {
        let (entry, base, load) = if self.is_64_bit { (RAX, RCX, "movsxd") } else { (EAX, ECX, "mov") };
        asm.emit(Mnemonic::CMP, operands![EAX, ECX])?;
        asm.emit(Mnemonic::JAE, operands![otherwise])?;
        asm.emit(Mnemonic::LEA, operands![base, self.at(table)])?;
        asm.emit(Mnemonic::new(load)?, operands![entry, Memory::base(base).index(entry, 4).size(4)])?;
        asm.emit(Mnemonic::ADD, operands![entry, base])?;
        asm.emit(Mnemonic::JMP, operands![entry])
    }
}
