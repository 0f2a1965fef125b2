//! Turns runs of no-ops back into `.p2align`.

use asmith_dis::section_text::write_alignment;

use crate::dis::code::bits::{COMPRESSED_NOP, NOP};
use crate::dis::code::blocks::Room;
use crate::dis::code::{Taken, Walk};

/// Whether `bytes` are what an assembler pads code with.
fn is_padding(bytes: &[u8]) -> bool {
    let (half, words) = bytes.split_at(bytes.len() % NOP.len());
    (half.is_empty() || half == COMPRESSED_NOP) && words.chunks(NOP.len()).all(|word| word == NOP)
}

impl Walk<'_, '_> {
    /// Padding that the linker leaves alone. Only with compression can it be told from a `nop`.
    pub(super) fn fixed_padding(&mut self, offset: u64, bytes: &[u8]) -> Option<Taken> {
        let nops = bytes.strip_prefix(&COMPRESSED_NOP).unwrap_or(bytes);
        (self.is_code() && self.extensions.has_compression && nops.starts_with(&NOP)).then_some(())?;
        let length = self.section.padding_lengths(offset).find(|&length| {
            length >= 4
                && self.fits(offset, length)
                && is_padding(&bytes[..length as usize])
                && self.relocations(offset, length).is_empty()
        })?;
        let power = self.section.alignment_at(offset + length);
        write_alignment(&mut self.body.text, power);
        self.fills.padding(offset, length, power);
        Some(Taken { length, relaxes: Some(false), room: Room::Alignment })
    }

    /// Padding of `length` bytes that a relocation lets the linker cut.
    pub(super) fn relaxed_padding(&mut self, offset: u64, length: u64) -> Option<Taken> {
        let boundary = length.checked_add(if self.extensions.has_compression { 2 } else { 4 })?;
        let is_usual = length > 0
            && self.is_code()
            && boundary.is_power_of_two()
            && boundary <= 1 << self.section.alignment
            && self.fits(offset, length)
            && self.relocations(offset, length).len() == 1
            && is_padding(&self.bytes(offset)[..length as usize]);
        is_usual.then_some(())?;
        write_alignment(&mut self.body.text, boundary.ilog2() as u8);
        let follows_instruction = self.statements.last().is_some_and(|last| last.offset + last.length == offset);
        let room =
            if self.extensions.has_compression && follows_instruction { Room::Last } else { Room::AlignmentThenLast };
        Some(Taken { length, relaxes: Some(true), room })
    }
}
