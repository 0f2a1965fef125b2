//! Describes a decoded instruction in the terms that every ISA shares.

use asmith_dis::{Flow, Memory, Operand};

use super::{Instruction, print};
use crate::operand::Class;
use crate::table::Kind;

impl Instruction {
    pub(crate) fn flow(&self) -> Flow {
        match self.mnemonic().trim_start_matches("c.") {
            "j" | "jr" | "cm.jt" => Flow::Jump,
            "jal" | "jalr" | "cm.jalt" => Flow::Call,
            "ret" | "mret" | "sret" | "cm.popret" | "cm.popretz" => Flow::Return,
            _ if self.target_distance().is_some() => Flow::ConditionalJump,
            _ => Flow::Next,
        }
    }

    pub(crate) fn structured_operands(&self) -> Vec<Operand> {
        let register = |class, number| text(|out| print::print_register(out, class, number));
        let described = self.fields().map(|(field, operand)| match (operand.class, field.kind) {
            (Class::Integer | Class::Float | Class::Vector, _) => {
                Operand::Register(register(operand.class, operand.register))
            }
            (Class::Memory, _) => {
                let mut memory = Memory::default();
                (memory.base, memory.displacement) =
                    (Some(register(Class::Integer, operand.register)), operand.value.offset);
                Operand::Memory(memory)
            }
            (_, Kind::Branch | Kind::Jump) => Operand::Target(operand.value.offset),
            (Class::Keyword, kind) | (_, kind @ (Kind::Csr | Kind::VectorType)) => {
                Operand::Other(text(|out| print::print_value(out, kind, operand, true)))
            }
            _ => Operand::Immediate(operand.value.offset),
        });
        described.collect()
    }
}

fn text(print: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut text = Vec::new();
    print(&mut text);
    String::from_utf8_lossy(&text).into_owned()
}
