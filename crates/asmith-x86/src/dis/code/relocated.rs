//! Takes the instructions that have relocations, and spells those as their operands.

use asmith_core::Modifier;
use asmith_dis::model::{Position, Relocation};
use asmith_dis::names::Names;

use crate::dis::code::{LONGEST_INSTRUCTION, Walk, write_target};
use crate::{Decoder, Instruction, Place};

/// A field of an instruction, and its relocation.
pub(crate) struct Operand<'a> {
    pub instruction: &'a Instruction,
    pub at: Position,
    pub place: Place,
    pub relocation: &'a Relocation,
    /// The offset and length of the last direct call before the instruction.
    pub last_call: Option<(u64, u64)>,
}

/// How a format spells relocations in instructions.
pub(crate) trait Operands {
    /// The size of a relocation's field and the modifier that asks for it, if any does.
    fn field(&self, relocation: &Relocation) -> Option<(u8, Modifier)>;

    /// Whether nothing but an instruction's operand gives a relocation.
    fn needs_instruction(&self, relocation: &Relocation) -> bool;

    /// Writes the expression for a field. `None`, with anything written, if none gives that relocation.
    fn write(
        &self,
        operand: &Operand<'_>,
        decoder: &mut Decoder,
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<()>;

    /// Writes an instruction that a relocation without a field marks. Returns its length, if there is such a spelling.
    fn write_marked(
        &self,
        at: Position,
        relocation: &Relocation,
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<u64>;
}

impl Walk<'_, '_> {
    /// Takes an instruction that relocations are near, or else the data of one. `None` if neither starts here.
    pub(super) fn relocated(&mut self, offset: u64, bytes: &[u8]) -> Option<u64> {
        let (operands, near) = (self.operands, &self.section.relocations[self.next_relocation..]);
        let near = &near[..near.iter().take_while(|next| next.offset < offset + LONGEST_INSTRUCTION).count()];
        if let Some(length) = self.marked(offset, bytes, near) {
            return Some(length);
        }
        if let Some(length) = self.spelled(offset, bytes, near) {
            return Some(length);
        }
        let instruction = self.decoder.decode(bytes).filter(|instruction| self.fields_fit(offset, instruction, near));
        let is_reached = near[0].offset < offset + instruction.as_ref().map_or(1, |it| it.length() as u64);
        if is_reached
            && operands.needs_instruction(&near[0])
            && let Some(end) = self.resume(offset + bytes.len() as u64)
        {
            return Some(end - offset);
        }
        instruction.map(|instruction| self.plain(offset, &instruction)).or_else(|| {
            let (size, _) = operands.field(&near[0]).filter(|_| near[0].offset == offset)?;
            Some(size.max(1).into())
        })
    }

    /// Takes an instruction if all of its relocations, which are among `near`, can be its operands.
    fn spelled(&mut self, offset: u64, bytes: &[u8], near: &[Relocation]) -> Option<u64> {
        let operands = self.operands;
        let modifier = |at: usize| Some(operands.field(&near[only_at(near, offset + at as u64)?])?.1);
        let decoded = self.decoder.decode_relocated(bytes, &modifier);
        let instruction = decoded.as_ref().filter(|instruction| self.fields_fit(offset, instruction, near))?;
        self.spell(offset, instruction, near).map(|()| instruction.length() as u64)
    }

    /// Data among the code has put decoding out of step. This looks for the instruction of the next relocation, which
    /// must lie before `end`, and drops what was read over it. Returns where that instruction ends.
    #[cold]
    fn resume(&mut self, end: u64) -> Option<u64> {
        let (section, next) = (self.section, self.next_relocation);
        let (near, field) = (&section.relocations[next..=next], section.relocations[next].offset);
        // The shortest opening is likeliest, but the linker needs to know of a REX.W.
        let has_rex = field.checked_sub(3).is_some_and(|at| section.bytes[at as usize] & 0xf8 == 0x48);
        let openings = [3].into_iter().filter(|_| has_rex).chain(1..LONGEST_INSTRUCTION);
        let (floor, operands) = (self.end_of_sure, self.operands);
        for start in openings.filter_map(|opening| field.checked_sub(opening)).filter(|&start| start >= floor) {
            let bytes = &section.bytes[start as usize..end as usize];
            let modifier = |at: usize| Some(operands.field(&near[0]).filter(|_| start + at as u64 == field)?.1);
            let Some(instruction) = self.decoder.decode_relocated(bytes, &modifier) else { continue };
            let after = start + instruction.length() as u64;
            if section.relocations_in(start, after) == (next..next + 1)
                && self.fields_fit(start, &instruction, near)
                && self.spell(start, &instruction, near).is_some()
            {
                let piece = self.body.pieces.pop()?;
                while self.body.pieces.pop_if(|last| last.end() > start && last.offset() < after).is_some() {}
                self.fills.truncate(self.body.pieces.len());
                self.body.add_piece(start, after - start, piece.text);
                return Some(after);
            }
        }
        None
    }

    fn marked(&mut self, offset: u64, bytes: &[u8], near: &[Relocation]) -> Option<u64> {
        let (start, at) = (self.body.text.len(), Position { section: self.index, offset });
        let length = self.operands.write_marked(at, &near[only_at(near, offset)?], self.names, &mut self.body.text);
        let Some(length) = length.filter(|&length| length <= bytes.len() as u64) else {
            self.body.text.truncate(start);
            return None;
        };
        self.body.is_spelled[self.next_relocation] = true;
        self.body.end_piece(start, offset, length);
        Some(length)
    }

    /// Whether each relocated field within the instruction is one of its own.
    fn fields_fit(&self, offset: u64, instruction: &Instruction, near: &[Relocation]) -> bool {
        near.iter().take_while(|next| next.offset < offset + instruction.length() as u64).all(|relocation| {
            let size = self.operands.field(relocation).map_or(0, |(size, _)| size);
            let is_its = |place: Place| offset + u64::from(place.offset) == relocation.offset && place.size == size;
            size == 0 || instruction.places().any(is_its)
        })
    }

    /// Prints an instruction with its relocations as operands, if each can be one.
    fn spell(&mut self, offset: u64, instruction: &Instruction, near: &[Relocation]) -> Option<()> {
        let relocation_of = |place: Place| {
            only_at(near, offset + u64::from(place.offset)).filter(|&index| self.operands.field(&near[index]).is_some())
        };
        if instruction.places().all(|place| relocation_of(place).is_none()) {
            self.plain(offset, instruction);
            return Some(());
        }
        let (start, at) = (self.body.text.len(), Position { section: self.index, offset });
        let mut outcome = Some(());
        self.body.text.push(b'\t');
        instruction.print(&mut self.body.text, &mut |place, out| {
            let Some(index) = relocation_of(place) else {
                return write_target(instruction, at, place, self.names, out);
            };
            let operand = Operand { instruction, at, place, relocation: &near[index], last_call: self.last_call };
            outcome = outcome.and_then(|_| self.operands.write(&operand, self.decoder, self.names, out));
            true
        });
        if outcome.is_none() {
            self.body.text.truncate(start);
            return None;
        }
        for index in instruction.places().filter_map(relocation_of) {
            self.body.is_spelled[self.next_relocation + index] = true;
        }
        self.end_of_sure = offset + instruction.length() as u64;
        self.body.end_piece(start, offset, instruction.length() as u64);
        Some(())
    }
}

/// The index of the relocation at `offset`, unless there are several: only `.reloc` keeps those in order.
fn only_at(relocations: &[Relocation], offset: u64) -> Option<usize> {
    let index = relocations.iter().position(|relocation| relocation.offset == offset)?;
    relocations.get(index + 1).is_none_or(|next| next.offset != offset).then_some(index)
}
