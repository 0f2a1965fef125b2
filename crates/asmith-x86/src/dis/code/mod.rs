//! Walks x86 code. Bytes that no text assembles to are left to be printed as data.

mod data;
mod jumps;
mod relocated;

use asmith_dis::Syntax;
use asmith_dis::draft::Draft;
use asmith_dis::model::{CodeRange, Position, Section, SymbolKind};
use asmith_dis::names::Names;
use asmith_dis::printed::Printed;
use asmith_dis::section_text::SectionText;
use asmith_dis::text::Text;
use asmith_formats::target::Architecture;
use data::Functions;
use jumps::Stretches;

use crate::{Branch, Decoder, Instruction, Mode, Place, PlaceKind};

pub(crate) use relocated::{Operand, Operands};

const LONGEST_INSTRUCTION: u64 = 15;
/// The most no-ops that an assembler pads with before it jumps over them.
const LONGEST_NOPS: u64 = 96;
/// So many zeros are data, though they decode.
const ZEROS: [u8; 8] = [0; 8];
const CALL: u8 = 0xe8;
const WAIT: u8 = 0x9b;

/// The bytes at an offset, of which the longest instruction takes all but one.
type Window = [u8; 16];

struct Walk<'w, 'a> {
    index: usize,
    section: &'a Section<'a>,
    body: &'w mut SectionText,
    names: &'w mut Names<'a>,
    decoder: &'w mut Decoder,
    operands: &'w dyn Operands,
    fills: Stretches,
    printed: Printed<(u64, u64)>,
    /// The first relocation that has not been passed.
    next_relocation: usize,
    /// Where the last bytes that are printed as data end.
    end_of_data: u64,
    /// The last stop, or the end of the last instruction that has a relocation as an operand.
    end_of_sure: u64,
    last_call: Option<(u64, u64)>,
}

pub(crate) fn mode(architecture: Architecture) -> Mode {
    if architecture == Architecture::I686 { Mode::Bits32 } else { Mode::Bits64 }
}

pub(crate) fn decoder(architecture: Architecture, syntax: Syntax) -> Decoder {
    let syntax = if syntax == Syntax::Intel { crate::Syntax::Intel } else { crate::Syntax::Att };
    Decoder::new(mode(architecture), syntax)
}

pub(crate) fn walk(draft: &mut Draft<'_>, decoder: &mut Decoder, operands: &dyn Operands) {
    for (index, section) in draft.object.sections.iter().enumerate().filter(|(_, section)| !section.code.is_empty()) {
        let aligned = draft.aligned_symbols(index, SymbolKind::Function);
        // Decoding starts afresh at each symbol, in case what came before was data.
        let mut stops: Vec<u64> = draft.residents[index].iter().map(|&(offset, _)| offset).collect();
        stops.extend(draft.texts[index].stops.iter());
        let functions = Functions::of(draft, index);
        stops.extend(functions.ends());
        stops.sort_unstable();
        let (body, names) = (&mut draft.texts[index], &mut draft.names);
        let fills = Stretches::new(body);
        let mut walk = Walk {
            index,
            section,
            body,
            names,
            decoder,
            operands,
            fills,
            printed: Printed::new(section),
            next_relocation: 0,
            end_of_data: 0,
            end_of_sure: 0,
            last_call: None,
        };
        section.code.iter().for_each(|range| walk.range(range, &stops, &functions));
        walk.fills.finish(&aligned, walk.body);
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
            self.end_of_sure = offset;
            while offset < end {
                offset = self.statements(offset, end);
            }
        }
    }

    /// Takes the instructions from `offset` on that have been printed before, and then one more thing.
    /// Returns where that ends. Only data may reach past `end`.
    #[inline]
    fn statements(&mut self, mut offset: u64, end: u64) -> u64 {
        let (section, first) = (self.section, self.next_relocation);
        self.next_relocation += section.relocations[first..].iter().take_while(|next| next.offset < offset).count();
        let clear_end = section.relocations.get(self.next_relocation).map_or(end, |next| next.offset.min(end));
        let code: &[u8] = &section.bytes;
        while let Some(window) = code[offset as usize..].first_chunk()
            && let Some(length) =
                self.decoder.known_length(window).filter(|&length| offset + length as u64 <= clear_end)
            && self.printed.repeat(key(window, length), offset, length as u64, self.body)
        {
            offset += length as u64;
        }
        if offset == end {
            return end;
        }
        offset
            + self.statement(offset, &code[offset as usize..end as usize], &code[offset as usize..clear_end as usize])
    }

    /// Takes what `bytes` start with, and returns its length. `clear` is their part before the next relocation.
    #[inline(never)]
    fn statement(&mut self, offset: u64, bytes: &[u8], clear: &[u8]) -> u64 {
        if clear.starts_with(&ZEROS) {
            return clear.iter().take_while(|&&byte| byte == 0).count() as u64;
        }
        if Decoder::may_start_padding(clear)
            && let Some(length) = self.padding(offset, clear)
        {
            return length;
        }
        let taken = self.decoder.known_branch(clear).map(|branch| self.branch(offset, branch));
        let taken = taken.or_else(|| {
            let next = self.section.relocations.get(self.next_relocation);
            match next.is_some_and(|next| next.offset < offset + LONGEST_INSTRUCTION) {
                true => self.relocated(offset, bytes),
                false => self.decoder.decode(bytes).as_ref().map(|instruction| self.plain(offset, instruction)),
            }
        });
        if bytes[0] == CALL {
            self.last_call = taken.map(|length| (offset, length));
        }
        taken.or_else(|| self.unspellable(offset, clear)).unwrap_or(1)
    }

    /// Takes an instruction that no text gives as one line of data, so that the next is read from its start.
    #[cold]
    fn unspellable(&mut self, offset: u64, bytes: &[u8]) -> Option<u64> {
        let instruction = self.decoder.decode_loosely(bytes)?;
        let (first, rest) = bytes[..instruction.length()].split_first()?;
        self.body.piece(offset, instruction.length() as u64, |out| {
            let out = out.directive(".byte").hex((*first).into(), 2);
            let out = rest.iter().fold(out, |out, &byte| out.text(", ").hex(byte.into(), 2));
            instruction.print(out.text(" # "), &mut |_, _| false);
            out
        });
        self.end_of_data = offset + instruction.length() as u64;
        Some(instruction.length() as u64)
    }

    /// Takes the no-ops that `.p2align` would put at `offset`, if `bytes` start with those.
    #[inline(never)]
    fn padding(&mut self, offset: u64, bytes: &[u8]) -> Option<u64> {
        // After data the assembler pads in another way, which starts with a plain `nop`.
        if offset == self.end_of_data || self.body.pieces.last().is_none_or(|last| last.end() != offset) {
            return None;
        }
        let jump = Decoder::jump_over_padding(bytes);
        let lengths = self.section.padding_lengths(offset);
        let mut lengths = lengths.filter(|&length| jump.map_or(length <= LONGEST_NOPS, |jump| jump == length));
        let is_padding = |length: u64| bytes.get(..length as usize).is_some_and(|nops| self.decoder.is_padding(nops));
        let length = lengths.find(|&length| length > 0 && is_padding(length))?;
        // Within a function nothing is aligned to so little, so this `nop` was written as one.
        if length == 1 && bytes.len() > 1 && self.section.alignment_at(offset + 1) < 3 {
            return None;
        }
        self.fills.padding(offset, length, self.section.alignment_at(offset + length), self.body.pieces.len());
        self.body.piece(offset, length, |out| out);
        Some(length)
    }

    /// A short cut for what [`plain`](Self::plain) would do with a branch.
    #[inline]
    fn branch(&mut self, offset: u64, branch: Branch) -> u64 {
        let (start, at) = (self.body.text.len(), Position { section: self.index, offset });
        self.names.place_seen_from(self.body.text.directive(branch.mnemonic), at.plus(branch.distance), at);
        self.fills.jump(offset, branch, self.body.pieces.len());
        self.body.end_piece(start, offset, branch.length.into());
        branch.length.into()
    }

    /// Prints an instruction as if it had no relocations.
    fn plain(&mut self, offset: u64, instruction: &Instruction) -> u64 {
        let (start, at) = (self.body.text.len(), Position { section: self.index, offset });
        self.body.text.push(b'\t');
        instruction.print(&mut self.body.text, &mut |place, out| write_target(instruction, at, place, self.names, out));
        let length = instruction.length() as u64;
        if let Some(branch) = instruction.branch() {
            self.fills.jump(offset, branch, self.body.pieces.len());
        }
        self.body.end_piece(start, offset, length);
        let is_alone =
            self.section.relocations.get(self.next_relocation).is_none_or(|next| next.offset >= offset + length);
        if instruction.target_distance().is_none()
            && is_alone
            && let Some(window) = self.section.bytes[offset as usize..].first_chunk()
            && !may_start_more(window)
        {
            self.printed.remember(key(window, instruction.length()), self.body);
        }
        length
    }
}

/// Stands for the first `length` bytes of `window`, which leave room for their number.
#[inline]
fn key(window: &Window, length: usize) -> (u64, u64) {
    let key = u128::from_le_bytes(*window) << (128 - 8 * length) | length as u128;
    (key as u64, (key >> 64) as u64)
}

/// Whether the first instruction may be the start of something longer: zeros, padding, or what `wait` joins.
fn may_start_more(window: &Window) -> bool {
    matches!(window, [WAIT, ..] | [0, 0, ..]) || Decoder::may_start_padding(window)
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
