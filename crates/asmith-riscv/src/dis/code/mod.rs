//! Walks RISC-V code, which only ELF holds. An instruction that no text assembles to becomes `.insn`.

mod bits;
mod blocks;
mod branches;
mod extensions;
mod operators;
mod padding;
mod reach;

use std::collections::HashSet;

use asmith_dis::draft::Draft;
use asmith_dis::model::{Content, Object, Position, Relocation, Section};
use asmith_dis::names::Names;
use asmith_dis::printed::Printed;
use asmith_dis::section_text::{Form, Rank, SectionText, Setting};
use asmith_dis::text::Text;
use asmith_syntax::InstructionParser;
use bits::{AUIPC, COMPRESSED_NOP, LUI, NOP, OPCODE};
use blocks::{Room, Statement};
use branches::Linking;
use extensions::Extensions;
use object::elf::*;
use reach::Stretches;

use crate::{Branch, Decoder, Instruction, RiscV};

const RELAX: &str = "\t.option\trelax";
pub(crate) const NO_RELAX: &str = "\t.option\tnorelax";

/// Writes `referent + addend` so that the relocation names the same. `None` if nothing does.
pub(crate) type WriteReferent<'f> = &'f dyn Fn(&Relocation, &mut Names<'_>, &mut Vec<u8>) -> Option<()>;

/// Goes through one range of code.
struct Walk<'w, 'a> {
    object: &'a Object<'a>,
    index: usize,
    section: &'a Section<'a>,
    body: &'w mut SectionText,
    names: &'w mut Names<'a>,
    extensions: &'w mut Extensions<'a>,
    write_referent: WriteReferent<'w>,
    linking: Linking,
    pinned: &'w HashSet<Position>,
    /// Those of the section so far.
    statements: &'w mut Vec<Statement>,
    fills: &'w mut Stretches,
    end: u64,
    next_relocation: usize,
    relaxes: Option<bool>,
    /// Room for an operand's text.
    operand: Vec<u8>,
}

/// What a statement stands for.
struct Taken {
    length: u64,
    /// The setting of `.option relax` that it needs, if it matters.
    relaxes: Option<bool>,
    room: Room,
}

/// Returns the line that must end the text, since the last `.option` decides which branches keep relocations.
pub(crate) fn walk(draft: &mut Draft<'_>, is_bare: bool, write_referent: WriteReferent<'_>) -> &'static str {
    let object = draft.object;
    let linking = if is_bare { Linking::Bare } else { Linking::of(object) };

    let sizes = RiscV::new().dialect().run_sizes;
    let mut known: Vec<Extensions<'_>> = Vec::new();
    for (index, section) in object.sections.iter().enumerate() {
        let (mut statements, mut fills) =
            (Vec::with_capacity(draft.texts[index].pieces.capacity()), Stretches::default());
        let mut printed = Printed::new(section);
        for range in &section.code {
            let found = known.iter().position(|known| known.isa == range.isa).unwrap_or_else(|| {
                known.push(Extensions::new(range.isa));
                known.len() - 1
            });
            let body = &mut draft.texts[index];
            let setting = Form::Setting(Setting::Extensions);
            // The section's own alignment gets a mapping symbol, so it must come after.
            let rank = if range.start == 0 { Rank::Closing } else { Rank::Alignment };
            body.mark(range.start, rank, setting, |out| write_extensions(out, range.isa));
            let walk = Walk {
                object,
                index,
                section,
                body,
                names: &mut draft.names,
                extensions: &mut known[found],
                write_referent,
                linking,
                pinned: &draft.pinned,
                statements: &mut statements,
                fills: &mut fills,
                end: range.end,
                next_relocation: section.relocations_in(range.start, range.start).start,
                relaxes: None,
                operand: Vec::new(),
            };
            walk.run(range.start, &mut printed, found as u32);
        }
        draft.unsure_sizes.extend(
            fills
                .unsure_sizes(linking == Linking::Relocated)
                .into_iter()
                .map(|offset| Position { section: index, offset }),
        );
        blocks::arrange(section, &mut draft.texts[index], &statements, &sizes);
    }
    if linking == Linking::Resolved { NO_RELAX } else { RELAX }
}

pub(crate) fn write_extensions<'o>(out: &'o mut Vec<u8>, isa: &[u8]) -> &'o mut Vec<u8> {
    out.directive(".option").text("arch, ").bytes(isa)
}

/// The end of a relocation's field, if that is a number in data.
fn end_of_datum(relocation: &Relocation) -> Option<u64> {
    let size = match relocation.kind {
        R_RISCV_ADD8 => 1,
        R_RISCV_ADD16 => 2,
        R_RISCV_32 | R_RISCV_ADD32 => 4,
        R_RISCV_64 | R_RISCV_ADD64 => 8,
        _ => return None,
    };
    Some(relocation.offset + size)
}

/// The bits of the instruction that is all of `bytes`, if its text does not depend on what is around it.
#[inline]
fn self_contained(bytes: &[u8], xlen: u8) -> Option<u32> {
    let word = match *bytes {
        [low, high] if [low, high] != COMPRESSED_NOP => u16::from_le_bytes([low, high]).into(),
        _ => u32::from_le_bytes(bytes.try_into().ok().filter(|&word| word != NOP)?),
    };
    (word & OPCODE != AUIPC && Branch::of(bytes, xlen).is_none()).then_some(word)
}

/// What an instruction without a symbol takes of its block.
#[inline]
fn room_of(word: u32) -> Room {
    if matches!(word & OPCODE, LUI | AUIPC) { Room::Last } else { Room::Bytes }
}

impl<'a> Walk<'_, 'a> {
    /// `printed` is the section's, so its keys have the number of the extensions too.
    fn run(mut self, mut offset: u64, printed: &mut Printed<(u32, u32)>, extensions: u32) {
        while offset < self.end {
            let passed = self.section.relocations[self.next_relocation..].iter();
            self.next_relocation += passed.take_while(|next| next.offset < offset).count();
            let bytes = self.bytes(offset);
            let length = Decoder::length(bytes).map(|length| length as u64);
            // A byte that starts no instruction is left to be printed as data.
            let Some(length) = length.filter(|&length| self.fits(offset, length)) else {
                offset += 1;
                continue;
            };
            let is_relocated =
                self.section.relocations.get(self.next_relocation).is_some_and(|next| next.offset < offset + length);
            let Some(word) =
                self_contained(&bytes[..length as usize], self.extensions.decoder.xlen()).filter(|_| !is_relocated)
            else {
                offset += self.statement(offset, length);
                continue;
            };
            let key = (extensions, word);
            if printed.repeat(key, offset, length, self.body) {
                self.statements.push(Statement { offset, length, room: room_of(word) });
            } else if self.plain(offset, length) {
                printed.remember(key, self.body);
            }
            offset += length;
        }
    }

    /// Takes what starts with the instruction of `length` bytes at `offset`, and returns its length.
    fn statement(&mut self, offset: u64, length: u64) -> u64 {
        let relocations = self.relocations(offset, length);
        if !self.is_code()
            && let Some(end) = relocations.iter().find_map(end_of_datum)
        {
            return end - offset;
        }
        let start = self.body.text.len();
        let taken = if relocations.is_empty() { self.unrelocated(offset) } else { self.relocated(offset, relocations) };
        let Some(Taken { length, relaxes, room }) = taken else {
            self.body.text.truncate(start);
            self.plain(offset, length);
            return length;
        };
        self.body.end_piece(start, offset, length);
        self.statements.push(Statement { offset, length, room });
        let count = self.relocations(offset, length).len();
        self.body.is_spelled[self.next_relocation..][..count].fill(true);
        if let Some(relaxes) = relaxes.filter(|&relaxes| self.relaxes.replace(relaxes) != Some(relaxes)) {
            let line = if relaxes { RELAX } else { NO_RELAX };
            self.body.mark(offset, Rank::Opening, Form::Setting(Setting::Relaxation), |out| out.text(line));
        }
        length
    }

    /// Instructions may also stand among data, where alignment gives zeros.
    fn is_code(&self) -> bool {
        self.section.content == Content::Code
    }

    fn bytes(&self, offset: u64) -> &'a [u8] {
        self.section.bytes.get(offset as usize..self.end as usize).unwrap_or_default()
    }

    fn word(&self, offset: u64) -> Option<u32> {
        Some(u32::from_le_bytes(*self.bytes(offset).first_chunk()?))
    }

    fn fits(&self, offset: u64, length: u64) -> bool {
        length <= self.end - offset && !self.body.straddles_stop(offset, length)
    }

    /// Those of the `length` bytes at `offset`, which is the current one.
    fn relocations(&self, offset: u64, length: u64) -> &'a [Relocation] {
        let rest = &self.section.relocations[self.next_relocation..];
        &rest[..rest.iter().take_while(|next| next.offset < offset + length).count()]
    }

    fn at(&self, offset: u64) -> Position {
        Position { section: self.index, offset }
    }

    fn print(&mut self, instruction: &Instruction) {
        instruction.print(self.body.text.text("\t"), Some(&self.operand));
    }

    /// Takes an instruction as if it had no relocations, and so that it gets none. Returns whether it has a mnemonic.
    fn plain(&mut self, offset: u64, length: u64) -> bool {
        let (bytes, decoder) = (&self.bytes(offset)[..length as usize], &self.extensions.decoder);
        let instruction = decoder.decode(bytes).filter(|_| Branch::of(bytes, decoder.xlen()).is_none());
        self.body.piece(offset, length, |out| {
            if let Some(instruction) = &instruction {
                instruction.print(out.text("\t"), None);
                return out;
            }
            out.directive(".insn").decimal(length).text(", 0x");
            bytes.iter().rev().for_each(|&byte| _ = out.digits::<16>(byte.into(), 2));
            if let Some(instruction) = decoder.decode_loosely(bytes) {
                instruction.print(out.text(" # "), None);
            }
            out
        });
        let room = instruction.as_ref().map_or(Room::Bytes, |instruction| room_of(instruction.word()));
        self.statements.push(Statement { offset, length, room });
        instruction.is_some()
    }

    fn unrelocated(&mut self, offset: u64) -> Option<Taken> {
        let bytes = self.bytes(offset);
        match Branch::of(bytes, self.extensions.decoder.xlen()) {
            Some(branch) => self.unrelocated_branch(offset, branch),
            None => self.fixed_padding(offset, bytes).or_else(|| self.resolved_pair(offset)),
        }
    }

    fn relocated(&mut self, offset: u64, relocations: &[Relocation]) -> Option<Taken> {
        let (relocation, is_relaxed) = match relocations {
            [only] => (only, false),
            [first, second] if second.kind == R_RISCV_RELAX && second.offset == offset => (first, true),
            _ => return None,
        };
        (relocation.offset == offset).then_some(())?;
        if relocation.kind == R_RISCV_ALIGN {
            return if is_relaxed { None } else { self.relaxed_padding(offset, relocation.addend as u64) };
        }
        self.operand.clear();
        (self.write_referent)(relocation, self.names, &mut self.operand)?;
        match relocation.kind {
            R_RISCV_BRANCH | R_RISCV_JAL | R_RISCV_RVC_BRANCH | R_RISCV_RVC_JUMP if !is_relaxed => {
                self.relocated_branch(offset, relocation)
            }
            _ => self.with_operator(offset, relocation, is_relaxed),
        }
    }
}
