//! Direct jumps and calls.

use asmith_core::{Error, Result};

use super::encoder::{Encoder, Hole, Optimization};
use super::{Instruction, Name, Number, Operand, OperandKind, Reach, Use};
use crate::Mode;
use crate::encode::ESCAPE;
use crate::encode::branch::{NEAR_CONDITION, NEAR_JUMP, SHORT_JUMP};
use crate::table::row::{Constraint, Row, traits};

/// The row of a direct branch of this name.
pub(super) fn direct_row(name: Name, mode: Mode) -> Option<&'static Row> {
    let rows = name.0.candidates().iter().map(|candidate| candidate.row());
    rows.filter(|row| row.has(traits::BRANCH) && !row.has(mode.excluding())).min_by_key(|row| row.has(mode.resizing()))
}

impl Encoder {
    /// Encodes a branch that starts at `offset` in its section.
    pub(super) fn branch(&mut self, row: &Row, instruction: &Instruction, target: Number, offset: i64) -> Result<()> {
        let (mode, operand) = (self.context.mode, &instruction.operands[0]);
        let mut prefixes = instruction.prefixes;
        match instruction.operands[1..] {
            [] => prefixes.address = prefixes.address.or(row.has(traits::COUNTER).then_some(row.extra)),
            [Operand { kind: OperandKind::Register(counter), .. }]
                if row.opcode & !3 == 0xe0 && counter.number == 1 =>
            {
                prefixes.address = Some(counter.bank.general_size());
            }
            _ => return Err(Error::new("invalid combination of opcode and operands")),
        }
        let constraint = row.slots(1)[0].constraint;
        let width = match (operand.size, mode) {
            (2, Mode::Bits64) if row.has(traits::BND) => {
                return Err(Error::new("instruction not supported in 64-bit mode"));
            }
            (size @ (2 | 4), _) if mode != Mode::Bits64 || size == 2 => size,
            _ => mode.address_size().min(4),
        };
        if width != mode.address_size().min(4) {
            prefixes.operand = Some(width);
        }
        if row.has(traits::BND) && self.is_bound_by_default && row.opcode != SHORT_JUMP {
            prefixes.bound.get_or_insert(true);
        }
        self.write_prefixes(prefixes)?;
        let start = self.encoded.bytes.len() as u8;
        let near: &[u8] = match row.opcode {
            _ if constraint != Constraint::Relaxed && row.has(traits::MODRM) => &[row.opcode, row.modrm],
            _ if constraint != Constraint::Relaxed => &[row.opcode],
            SHORT_JUMP => &[NEAR_JUMP],
            opcode if !self.context.cpu.has("386") => &[opcode ^ 1, 1 + width, NEAR_JUMP],
            opcode => &[ESCAPE, opcode + NEAR_CONDITION],
        };
        let is_free =
            constraint == Constraint::Relaxed && operand.reach.is_none() && operand.size == 0 && !operand.is_strict;
        let may_shrink = is_free
            && match self.optimization {
                Optimization::Nothing => row.opcode != SHORT_JUMP,
                Optimization::Immediates => false,
                Optimization::All => true,
            };
        if may_shrink {
            self.encoded.jump_sizes = Some([start + 2, start + near.len() as u8 + width]);
        }
        let is_short = match (constraint, target) {
            (Constraint::ShortTarget, _) => true,
            (Constraint::Relaxed, _) if operand.reach == Some(Reach::Short) || operand.size == 1 => true,
            _ if operand.reach == Some(Reach::Short) => return Err(Error::new("this instruction has no short form")),
            (_, Number::Unknown) => may_shrink,
            (_, Number::Here(target)) => {
                may_shrink && i8::try_from(target.wrapping_sub(offset + i64::from(start) + 2)).is_ok()
            }
            _ => false,
        };
        let (opcode, size) = if is_short { (&[row.opcode][..], 1) } else { (near, width) };
        let bytes = &mut self.encoded.bytes;
        bytes.extend_from_slice(opcode);
        self.encoded.holes.push(Hole { offset: bytes.len() as u8, size, usage: Use::Branch, operand: 0 });
        bytes.resize(bytes.len() + usize::from(size), 0);
        Ok(())
    }
}
