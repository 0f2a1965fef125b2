//! Describes a decoded instruction in the terms that every ISA shares.

use asmith_dis::{Flow, Memory, Operand};

use super::{Instruction, print};
use crate::parts::Part;
use crate::table::{Kind, OPERATORS};

impl Instruction {
    pub(crate) fn flow(&self) -> Flow {
        match self.mnemonic() {
            "b" | "br" | "braa" | "braaz" | "brab" | "brabz" => Flow::Jump,
            "bl" | "blr" | "blraa" | "blraaz" | "blrab" | "blrabz" => Flow::Call,
            name if name.starts_with("ret") || name.starts_with("eret") => Flow::Return,
            name if name.starts_with(['b', 'c', 't']) && self.target_distance().is_some() => Flow::ConditionalJump,
            _ => Flow::Next,
        }
    }

    pub(crate) fn structured_operands(&self) -> Vec<Operand> {
        let (mut operands, mut rest) = (Vec::new(), &self.parts[..]);
        while let [first, others @ ..] = rest {
            let is_attached = |part: &&Part| {
                matches!(
                    part.class.kind,
                    Kind::Index | Kind::Amount | Kind::Selector | Kind::Offset | Kind::OffsetPair | Kind::OffsetQuad
                )
            };
            let attached = match first.class.kind {
                Kind::BaseOffset | Kind::BasePreIndexed => others.len(),
                _ => others.iter().take_while(is_attached).count(),
            };
            operands.push(match first.class.kind {
                Kind::Integer => Operand::Immediate(first.value),
                Kind::Label => Operand::Target(first.value),
                Kind::Page => Operand::Immediate(first.value * super::PAGE_SIZE as i64),
                Kind::Base | Kind::BaseUpdated | Kind::BaseOffset | Kind::BasePreIndexed => {
                    Operand::Memory(memory(*first, &others[..attached]))
                }
                Kind::Operator | Kind::Float | Kind::Keyword | Kind::RegisterNumber | Kind::VectorMultiple => {
                    Operand::Other(text(&rest[..=attached]))
                }
                _ => Operand::Register(text(&rest[..=attached])),
            });
            rest = &others[attached..];
        }
        operands
    }
}

fn text(parts: &[Part]) -> String {
    let mut text = Vec::new();
    print::operands(parts, false, &mut text, |_, _| {});
    String::from_utf8_lossy(&text).into_owned()
}

fn memory(base: Part, inside: &[Part]) -> Memory {
    let mut memory = Memory::default();
    memory.base = Some(text(&[Part { class: print::base_register(base.class), ..base }]));
    memory.is_written_back = matches!(base.class.kind, Kind::BaseUpdated | Kind::BasePreIndexed);
    for &part in inside {
        match part.class.kind {
            Kind::Integer => memory.displacement = part.value,
            Kind::Operator => memory.extension = Some(OPERATORS[part.value as usize]).filter(|&name| name != "lsl"),
            Kind::Amount => memory.scale = 1 << part.value,
            Kind::VectorMultiple => memory.extension = Some("mul vl"),
            _ => (memory.index, memory.scale) = (Some(text(&[part])), 1),
        }
    }
    memory
}
