//! Describes a decoded instruction in the terms that every ISA shares.

use asmith_dis::{Flow, Memory, Operand};

use super::Instruction;
use crate::encode::branch::SHORT_JUMP;
use crate::parse::decoration::ROUNDINGS;
use crate::request::{Address, Argument};
use crate::table::register::{Bank, Register};
use crate::table::row::{Space, need, traits};

impl Instruction {
    #[inline]
    pub(crate) fn flow(&self) -> Flow {
        let row = self.row;
        match (row.opcode, row.modrm >> 3 & 7) {
            _ if row.space != Space::Legacy || row.map != 0 => Flow::Next,
            (0xe8 | 0x9a, _) | (0xff, 2 | 3) => Flow::Call,
            (SHORT_JUMP | 0xea, _) | (0xff, 4 | 5) => Flow::Jump,
            (0xc2 | 0xc3 | 0xca | 0xcb | 0xcf, _) => Flow::Return,
            _ if row.has(traits::BRANCH) => Flow::ConditionalJump,
            _ => Flow::Next,
        }
    }

    /// In the manuals' order, and then the decorations.
    pub(crate) fn structured_operands(&self) -> Vec<Operand> {
        let request = &self.request;
        let describe = |argument: &Argument| match argument {
            Argument::Register(register) => Operand::Register(register.to_string()),
            Argument::Immediate(value) => Operand::Immediate(value.offset),
            Argument::Memory(_) if self.row.has(traits::BRANCH) => {
                Operand::Target(self.target_distance().unwrap_or_default())
            }
            Argument::Memory(address) => Operand::Memory(self.memory(address)),
        };
        let decorations = [
            (request.mask != 0).then(|| format!("k{}", request.mask)),
            request.needs(need::ZEROING).then(|| "z".to_owned()),
            (request.broadcast != 0).then(|| format!("1to{}", request.broadcast)),
            request.needs(need::SAE).then(|| "sae".to_owned()),
            request.needs(need::ROUNDING).then(|| ROUNDINGS[usize::from(request.rounding)].to_owned()),
        ];
        let decorations = decorations.into_iter().flatten().map(|name| Operand::Other(format!("{{{name}}}")));
        request.arguments().iter().rev().map(describe).chain(decorations).collect()
    }

    fn memory(&self, address: &Address) -> Memory {
        let mut memory = Memory::default();
        memory.segment = address.segment.map(|number| Register::new(Bank::Segment, number).to_string());
        memory.base = address.base.map(|base| base.to_string());
        memory.index = address.index.map(|index| index.to_string());
        memory.scale = address.index.map_or(0, |_| 1 << address.scale);
        memory.displacement = address.displacement.offset;
        let size = if self.request.broadcast == 0 { self.row.memory_size } else { self.row.element_size };
        memory.size = (size != 0).then_some(size);
        memory
    }
}
