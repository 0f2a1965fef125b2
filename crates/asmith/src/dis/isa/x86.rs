//! Walks x86 code. Bytes that no text assembles to are left to be printed as data.

use asmith_core::Modifier;
use asmith_x86::{Decoder, Instruction, Mode, Place, PlaceKind};

use super::printed::Printed;
use super::x86_data::Functions;
use super::x86_jumps::Stretches;
use crate::Architecture;
use crate::dis::Syntax;
use crate::dis::model::{CodeRange, Position, Relocation, Section, SymbolKind};
use crate::dis::names::Names;
use crate::dis::sheet::{Draft, Sheet};

const LONGEST_INSTRUCTION: u64 = 15;
/// The most no-ops that an assembler pads with before it jumps over them.
const LONGEST_NOPS: u64 = 96;
/// So many zeros are data, though they decode.
const ZEROS: [u8; 8] = [0; 8];
const CALL: u8 = 0xe8;
/// It joins the x87 instruction after it, so what it stands for depends on more than its own bytes.
const WAIT: u8 = 0x9b;

/// A field of an instruction, and its relocation.
pub(in crate::dis) struct Operand<'a> {
    pub instruction: &'a Instruction,
    pub at: Position,
    pub place: Place,
    pub relocation: &'a Relocation,
    /// The offset and length of the last direct call before the instruction.
    pub last_call: Option<(u64, u64)>,
}

/// What else an operand's spelling asks of its instruction.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::dis) struct Spelled {
    /// Left to itself, the assembler would resolve this jump and perhaps shorten it.
    pub must_stay_long: bool,
}

/// How a format spells relocations in instructions.
pub(in crate::dis) trait Operands {
    /// The size of a relocation's field and the modifier that asks for it, if any does.
    fn field(&self, relocation: &Relocation) -> Option<(u8, Modifier)>;

    /// Writes the expression for a field. `None`, with anything written, if none gives that relocation.
    fn write(
        &self,
        operand: &Operand<'_>,
        decoder: &mut Decoder,
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<Spelled>;

    /// Writes an instruction that a relocation without a field marks. Returns its length, if there is such a spelling.
    fn write_marked(
        &self,
        at: Position,
        relocation: &Relocation,
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<u64>;
}

struct Walk<'w, 'a> {
    index: usize,
    section: &'a Section<'a>,
    sheet: &'w mut Sheet,
    names: &'w mut Names<'a>,
    decoder: &'w mut Decoder,
    operands: &'w dyn Operands,
    stretches: Stretches,
    printed: Printed,
    /// By a hash of its first bytes, the length of the last such instruction: a guess that `printed` confirms.
    lengths: &'w mut [u8],
    /// The first relocation that has not been passed.
    next_relocation: usize,
    last_call: Option<(u64, u64)>,
}

pub(in crate::dis) fn mode(architecture: Architecture) -> Mode {
    if architecture == Architecture::I686 { Mode::Bits32 } else { Mode::Bits64 }
}

pub(in crate::dis) fn decoder(architecture: Architecture, syntax: Syntax) -> Decoder {
    let syntax = if syntax == Syntax::Intel { asmith_x86::Syntax::Intel } else { asmith_x86::Syntax::Att };
    Decoder::new(mode(architecture), syntax)
}

pub(in crate::dis) fn walk(draft: &mut Draft<'_>, decoder: &mut Decoder, operands: &dyn Operands) {
    let mut lengths = vec![0; 1 << u16::BITS];
    for (index, section) in draft.object.sections.iter().enumerate().filter(|(_, section)| !section.code.is_empty()) {
        let aligned = draft.aligned_symbols(index, SymbolKind::Function);
        // Decoding starts afresh at each symbol, in case what came before was data.
        let mut stops: Vec<u64> = draft.residents[index].iter().map(|&(offset, _)| offset).collect();
        stops.extend(&draft.sheets[index].stops);
        let functions = Functions::of(draft, index);
        stops.extend(functions.ends());
        stops.sort_unstable();
        let (sheet, names, stretches) = (&mut draft.sheets[index], &mut draft.names, Stretches::default());
        let mut walk = Walk {
            index,
            section,
            sheet,
            names,
            decoder,
            operands,
            stretches,
            printed: Printed::default(),
            lengths: &mut lengths,
            next_relocation: 0,
            last_call: None,
        };
        section.code.iter().for_each(|range| walk.range(range, &stops, &functions));
        walk.stretches.finish(&aligned, walk.sheet);
    }
}

impl Walk<'_, '_> {
    fn range(&mut self, range: &CodeRange<'_>, stops: &[u64], functions: &Functions) {
        let mut offset = range.start;
        let inner = stops[stops.partition_point(|&stop| stop <= range.start)..].iter().copied();
        for end in inner.take_while(|&stop| stop < range.end).chain([range.end]) {
            let bytes = self.section.bytes.get(offset as usize..end as usize).unwrap_or_default();
            if functions.leave_data(offset, bytes, self.decoder) && self.section.relocations_in(offset, end).is_empty()
            {
                self.padding(offset, bytes);
                offset = offset.max(end);
            }
            while offset < end {
                offset += self.statement(offset, end);
            }
        }
    }

    /// Takes what stands at `offset`, and returns its length. Only data may reach past `end`.
    fn statement(&mut self, offset: u64, end: u64) -> u64 {
        let (section, first) = (self.section, self.next_relocation);
        self.next_relocation += section.relocations[first..].iter().take_while(|next| next.offset < offset).count();
        let relocated = section.relocations.get(self.next_relocation).map_or(u64::MAX, |next| next.offset);
        let bytes = &section.bytes[offset as usize..end as usize];
        let clear = &bytes[..(end.min(relocated) - offset) as usize];
        if clear.starts_with(&ZEROS) {
            return clear.iter().take_while(|&&byte| byte == 0).count() as u64;
        }
        if let Some(length) = self.padding(offset, clear) {
            return length;
        }
        let code = &section.bytes[offset as usize..];
        let guess = usize::from(self.lengths[Self::length_slot(code)]);
        if guess <= clear.len() && self.printed.repeat(code, guess, offset, self.sheet).is_some() {
            return guess as u64;
        }
        let taken = match relocated < offset + LONGEST_INSTRUCTION {
            true => self.relocated(offset, bytes),
            false => self.decoder.decode(bytes).map(|instruction| self.plain(offset, &instruction)),
        };
        if bytes[0] == CALL {
            self.last_call = taken.map(|length| (offset, length));
        }
        taken.unwrap_or(1)
    }

    /// The opcode and the ModR/M byte mostly decide the length, and a prefix or an escape moves them on by one.
    #[inline]
    fn length_slot(code: &[u8]) -> usize {
        let (prefix, rest) = match *code {
            [prefix @ (0x0f | 0x40..=0x4f | 0x66), ref rest @ ..] => (prefix, rest),
            _ => (0, code),
        };
        usize::from(
            rest.first_chunk().map_or(0, |&pair| u16::from_le_bytes(pair))
                ^ u16::from(prefix & 0x2e).wrapping_mul(0x9e37),
        )
    }

    /// Takes the no-ops that `.p2align` would put at `offset`, if `bytes` start with those.
    fn padding(&mut self, offset: u64, bytes: &[u8]) -> Option<u64> {
        // After data the assembler pads in another way, which starts with a plain `nop`.
        if !Decoder::may_start_padding(bytes) || self.sheet.pieces.last().is_none_or(|last| last.end() != offset) {
            return None;
        }
        let jump = self.decoder.decode(bytes).and_then(|jump| jump.target_distance());
        let lengths = (1..=self.section.alignment).rev().map(|power| offset.wrapping_neg() & ((1 << power) - 1));
        let mut lengths = lengths.filter(|&length| jump.map_or(length <= LONGEST_NOPS, |jump| jump as u64 == length));
        let is_padding = |length: u64| bytes.get(..length as usize).is_some_and(|nops| self.decoder.is_padding(nops));
        let length = lengths.find(|&length| length > 0 && is_padding(length))?;
        self.stretches.padding(offset, length, self.section.alignment_at(offset + length), self.sheet.pieces.len());
        self.sheet.piece(offset, length, |out| out);
        Some(length)
    }

    /// Prints an instruction as if it had no relocations.
    fn plain(&mut self, offset: u64, instruction: &Instruction) -> u64 {
        let (start, at) = (self.sheet.text.len(), Position { section: self.index, offset });
        self.sheet.text.push(b'\t');
        instruction
            .print(&mut self.sheet.text, &mut |place, out| write_target(instruction, at, place, self.names, out));
        if let Some(distance) = instruction.target_distance().filter(|_| instruction.is_relaxable()) {
            self.stretches.jump(offset, instruction, distance, self.sheet.pieces.len());
        }
        self.sheet.end_piece(start, offset, instruction.length() as u64);
        let code = &self.section.bytes[offset as usize..];
        let is_alone = self
            .section
            .relocations
            .get(self.next_relocation)
            .is_none_or(|next| next.offset >= offset + instruction.length() as u64);
        // A single byte may be a prefix that only stands alone because of what follows it.
        if instruction.target_distance().is_none() && is_alone && code[0] != WAIT && instruction.length() > 1 {
            self.lengths[Self::length_slot(code)] = instruction.length() as u8;
            self.printed.remember(code, self.sheet);
        }
        instruction.length() as u64
    }

    /// Takes an instruction that relocations are near, or else the data of one. `None` if neither starts here.
    fn relocated(&mut self, offset: u64, bytes: &[u8]) -> Option<u64> {
        let (operands, near) = (self.operands, &self.section.relocations[self.next_relocation..]);
        let near = &near[..near.iter().take_while(|next| next.offset < offset + LONGEST_INSTRUCTION).count()];
        if let Some(length) = self.marked(offset, bytes, near) {
            return Some(length);
        }
        let modifier = |at: usize| Some(operands.field(&near[only_at(near, offset + at as u64)?])?.1);
        if let Some(instruction) = self.decoder.decode_relocated(bytes, &modifier)
            && self.fields_fit(offset, &instruction, near)
            && self.spell(offset, &instruction, near).is_some()
        {
            return Some(instruction.length() as u64);
        }
        let instruction = self.decoder.decode(bytes).filter(|instruction| self.fields_fit(offset, instruction, near));
        instruction.map(|instruction| self.plain(offset, &instruction)).or_else(|| {
            let (size, _) = operands.field(&near[0]).filter(|_| near[0].offset == offset)?;
            Some(size.max(1).into())
        })
    }

    fn marked(&mut self, offset: u64, bytes: &[u8], near: &[Relocation]) -> Option<u64> {
        let (start, at) = (self.sheet.text.len(), Position { section: self.index, offset });
        let length = self.operands.write_marked(at, &near[only_at(near, offset)?], self.names, &mut self.sheet.text);
        let Some(length) = length.filter(|&length| length <= bytes.len() as u64) else {
            self.sheet.text.truncate(start);
            return None;
        };
        self.sheet.is_spelled[self.next_relocation] = true;
        self.sheet.end_piece(start, offset, length);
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
        let (start, at) = (self.sheet.text.len(), Position { section: self.index, offset });
        let mut outcome = Some(Spelled::default());
        self.sheet.text.push(b'\t');
        instruction.print(&mut self.sheet.text, &mut |place, out| {
            let Some(index) = relocation_of(place) else {
                return write_target(instruction, at, place, self.names, out);
            };
            let operand = Operand { instruction, at, place, relocation: &near[index], last_call: self.last_call };
            outcome = outcome.and_then(|_| self.operands.write(&operand, self.decoder, self.names, out));
            true
        });
        let Some(spelled) = outcome else {
            self.sheet.text.truncate(start);
            return None;
        };
        for index in instruction.places().filter_map(relocation_of) {
            self.sheet.is_spelled[self.next_relocation + index] = true;
        }
        self.sheet.end_piece(start, offset, instruction.length() as u64);
        if spelled.must_stay_long {
            super::x86_jumps::keep_long(self.sheet, self.sheet.pieces.len() - 1, instruction.length() as u64);
        }
        Some(())
    }
}

/// The index of the relocation at `offset`, unless there are several: only `.reloc` keeps those in order.
fn only_at(relocations: &[Relocation], offset: u64) -> Option<usize> {
    let index = relocations.iter().position(|relocation| relocation.offset == offset)?;
    relocations.get(index + 1).is_none_or(|next| next.offset != offset).then_some(index)
}

/// Writes a label for a field that counts from the instruction and has no relocation.
fn write_target(
    instruction: &Instruction,
    at: Position,
    place: Place,
    names: &mut Names<'_>,
    out: &mut Vec<u8>,
) -> bool {
    let target = at.plus(place.value).plus(instruction.length() as i64);
    let is_wanted = match place.kind {
        PlaceKind::Target => true,
        PlaceKind::Relative => names.is_within_section(target),
        _ => false,
    };
    if is_wanted {
        names.place_seen_from(out, target, at);
    }
    is_wanted
}
