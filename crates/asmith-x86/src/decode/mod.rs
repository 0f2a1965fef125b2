//! Decodes instructions through the rows that encode them.
//!
//! Each reading is encoded again, and kept only if that gives the same bytes. So the text of a decoded instruction
//! always assembles back to what it came from.

mod header;
mod instruction;
mod linking;
mod memo;
mod operands;
mod padding;
mod print;
mod references;
mod spelling;
#[cfg(feature = "dis")]
mod structure;
#[cfg(test)]
mod tests;

use asmith_core::{Habits, Modifier};
use header::{Header, Reader};
use memo::Memo;
use operands::Operands;

use crate::context::Context;
use crate::encode::DIRECT;
use crate::encode::branch::{NEAR_CONDITION, NEAR_JUMP, SHORT_JUMP};
use crate::encode::code::{Code, LONGEST_INSTRUCTION};
use crate::encode::prefix::{self, MANDATORY};
use crate::request::{Mode, Prefixes, Request, Syntax, purpose};
use crate::table::cpu::Cpu;
use crate::table::row::{Constraint, MAX_OPERANDS, Role, Row, Space, opcode_key, traits};
use crate::table::{OPCODE_ROWS, OPCODE_STARTS, ROWS};

pub use instruction::{Branch, Instruction, Place, PlaceKind};
pub use linking::Spelling;

/// Tells the modifier of the relocation at an offset, if there is one.
type Relocated<'a> = &'a dyn Fn(usize) -> Option<Modifier>;

/// Decodes for one mode and one syntax. It knows the extensions that gas has on by default.
#[derive(Debug)]
pub struct Decoder {
    context: Context,
    code: Code,
    memo: Memo,
}

/// What is being decoded.
struct Subject<'a> {
    header: Header,
    reader: Reader<'a>,
    relocation: Relocated<'a>,
    is_near_jump: bool,
    /// Whether the text must assemble to the same bytes.
    is_exact: bool,
}

impl Decoder {
    pub fn new(mode: Mode, syntax: Syntax) -> Self {
        let context = Context { syntax, ..Context::new(mode, Cpu::by_default()) };
        Self { context, code: Code::default(), memo: Memo::default() }
    }

    /// The decoder for text that a Mach-O assembler will read.
    #[must_use]
    pub fn for_macho(self) -> Self {
        Self {
            context: Context { format: crate::context::ObjectFormat::MachO, habits: Habits::Llvm, ..self.context },
            memo: Memo::default(),
            ..self
        }
    }

    /// The decoder for text that an assembler for Windows will read.
    #[must_use]
    pub fn for_coff(self, coff: &'static asmith_formats::coff::Coff) -> Self {
        Self {
            context: Context {
                format: crate::context::ObjectFormat::Coff(coff),
                habits: coff.toolchain.habits(),
                ..self.context
            },
            memo: Memo::default(),
            ..self
        }
    }

    pub fn is_64_bit(&self) -> bool {
        self.context.is_64_bit()
    }

    /// The instruction at the start of `bytes`, or `None` if no text assembles to those bytes.
    #[inline]
    pub fn decode(&mut self, bytes: &[u8]) -> Option<Instruction> {
        self.decode_relocated(bytes, &|_| None)
    }

    /// As [`decode`](Self::decode), for code with relocations. Given a field's offset, `relocation` returns the
    /// modifier (which may be `Modifier::NONE`) of the symbol that will be printed there, if one will.
    /// That matters because a symbol always takes a field's full width.
    #[inline]
    pub fn decode_relocated(&mut self, bytes: &[u8], relocation: Relocated<'_>) -> Option<Instruction> {
        let mut found = self.memo.recall(bytes, relocation).cloned();
        match &mut found {
            Some(instruction) => memo::refill(instruction, bytes),
            None => {
                found = self.decode_afresh(bytes, relocation, true);
                found.as_ref().and_then(|instruction| self.memo.remember(instruction, bytes, relocation));
            }
        }
        found
    }

    /// The branch at the start of `bytes`, if one like it has been decoded and its text is only its mnemonic and its
    /// target. This is quick, which matters since that is a fifth of all instructions.
    #[inline]
    pub fn known_branch(&self, bytes: &[u8]) -> Option<Branch> {
        self.memo.recall_branch(bytes)
    }

    /// The likely length of the instruction at the start of `bytes`, if one like it has been decoded. This is quick.
    #[inline]
    pub fn known_length(&self, bytes: &[u8]) -> Option<usize> {
        self.memo.length(bytes)
    }

    /// What the processor makes of bytes that [`decode`](Self::decode) refuses. The text assembles to other bytes.
    /// `None` too if they only have a needless prefix, without which they decode.
    pub fn decode_loosely(&mut self, bytes: &[u8]) -> Option<Instruction> {
        let has_needless_prefix = prefix::is_legacy(*bytes.first()?) && self.decode(&bytes[1..]).is_some();
        self.decode_afresh(bytes, &|_| None, false).filter(|_| !has_needless_prefix)
    }

    #[inline(never)]
    fn decode_afresh(&mut self, bytes: &[u8], relocation: Relocated<'_>, is_exact: bool) -> Option<Instruction> {
        let bytes = &bytes[..bytes.len().min(LONGEST_INSTRUCTION)];
        if bytes.first() == Some(&prefix::WAIT)
            && let Some(waiting) = self.decode_with(bytes, relocation, true, is_exact)
        {
            return Some(waiting);
        }
        self.decode_with(bytes, relocation, false, is_exact)
    }

    fn decode_with(
        &mut self,
        bytes: &[u8],
        relocation: Relocated<'_>,
        takes_wait: bool,
        is_exact: bool,
    ) -> Option<Instruction> {
        let mut reader = Reader { bytes, position: 0 };
        let mut header = Header::read(&mut reader, self.context.mode, takes_wait)?;
        // The table has the short form of each jump only.
        let short_form = match (header.space, header.map, header.opcode) {
            (Space::Legacy, 0, NEAR_JUMP) => Some(SHORT_JUMP),
            (Space::Legacy, 1, opcode @ 0x80..=0x8f) => Some(opcode - NEAR_CONDITION),
            _ => None,
        };
        if let Some(opcode) = short_form {
            (header.map, header.opcode) = (0, opcode);
        }
        let subject = Subject { header, reader, relocation, is_near_jump: short_form.is_some(), is_exact };
        let key = opcode_key(header.space, header.map, header.opcode);
        let rows = &OPCODE_ROWS[OPCODE_STARTS[key].into()..OPCODE_STARTS[key + 1].into()];
        [true, false].into_iter().find_map(|is_strict| {
            rows.iter().find_map(|&index| self.try_row(&ROWS[usize::from(index)], &subject, is_strict))
        })
    }

    /// A strict reading leaves no prefix for the size or for REX over, to be printed on its own.
    fn try_row(&mut self, row: &'static Row, subject: &Subject<'_>, is_strict: bool) -> Option<Instruction> {
        let header = &subject.header;
        let prefixes = self.leftover_prefixes(row, subject, is_strict)?;
        let is_narrow = (self.context.mode == Mode::Bits16) != (header.prefixes.data != 0) && !header.w;
        let near_size = if is_narrow { 2 } else { 4 };
        let is_near =
            subject.is_near_jump || row.has(traits::BRANCH) && row.slots(1)[0].constraint == Constraint::NearTarget;
        let mut operands = Operands {
            row,
            header,
            context: &self.context,
            reader: subject.reader,
            relocation: subject.relocation,
            target_size: if is_near { near_size } else { 1 },
            request: Request::default(),
            places: [None; MAX_OPERANDS],
        };
        operands.request.prefixes = prefixes;
        operands.read()?;
        let Operands { mut request, places, reader, .. } = operands;
        if !self.name_prefixes(row, &mut request.prefixes) {
            return None;
        }
        let (mode, syntax) = (self.context.mode, self.context.syntax);
        let mut instruction =
            Instruction { mnemonic: row.mnemonic(), row, request, places, length: reader.position as u8, mode, syntax };
        let bytes = &subject.reader.bytes[..usize::from(instruction.length)];
        if subject.is_near_jump {
            instruction.keep_long(subject.relocation);
        }
        (!subject.is_exact || self.find_spelling(&mut instruction, header, bytes, is_strict)).then_some(instruction)
    }

    /// The prefixes that are not part of the row, if the header fits it.
    fn leftover_prefixes(&self, row: &Row, subject: &Subject<'_>, is_strict: bool) -> Option<Prefixes> {
        let header = &subject.header;
        let unusual = [traits::UNUSUAL_ATT, traits::UNUSUAL_INTEL][self.context.syntax as usize];
        let is_idle_exchange = row.has(traits::EXCHANGE) && header.opcode & 7 | header.base == 0;
        if row.has(self.context.mode.excluding() | if is_strict { unusual } else { 0 })
            || row.has(traits::BRANCH) && header.is_rex2
            || row.has(traits::WAIT) != (header.prefixes.wait != 0)
            || row.has(traits::W) != header.w && (is_strict || !header.w) && !is_idle_exchange
            || row.has(traits::MODRM) && !modrm_fits(row, subject.reader.peek()?)
        {
            return None;
        }
        let mut prefixes = Prefixes { wait: 0, rex: 0, ..header.prefixes };
        if row.has(traits::COUNTER) {
            let expected = if row.extra == self.context.mode.address_size() { 0 } else { prefix::ADDRESS_SIZE };
            (std::mem::take(&mut prefixes.address) == expected).then_some(())?;
        }
        if row.space != Space::Legacy {
            let fits = row.prefix == header.mandatory && (row.space == Space::Evex || row.length == header.length);
            return (fits && is_strict).then_some(prefixes);
        }
        let resizes = row.has(self.context.mode.resizing());
        let mandatory = MANDATORY[usize::from(row.prefix)];
        if (resizes || mandatory == prefix::OPERAND_SIZE) && std::mem::take(&mut prefixes.data) == 0
            || row.prefix > 1 && std::mem::take(&mut prefixes.repeat) != mandatory
        {
            return None;
        }
        (!is_strict || prefixes.data == 0).then_some(prefixes)
    }

    /// Gives each prefix the name that it has on this row. Returns false if one has none.
    fn name_prefixes(&self, row: &Row, prefixes: &mut Prefixes) -> bool {
        if prefixes.repeat != 0 {
            prefixes.purposes |= if row.has(traits::REP) { purpose::REPEAT } else { purpose::ELISION };
        }
        if prefixes.segment == prefix::TAKEN && row.has(traits::INDIRECT) && row.has(traits::BND) {
            prefixes.purposes |= purpose::NO_TRACK;
        }
        prefixes.segment == 0 || prefix::has_name(prefixes.segment, self.context.mode)
    }
}

/// Whether the bits of ModRM that the row fixes are as it says.
fn modrm_fits(row: &Row, modrm: u8) -> bool {
    if row.modrm >= DIRECT {
        return modrm == row.modrm;
    }
    modrm & 0x38 == row.modrm
        || row.slots(row.operand_count()).iter().any(|slot| matches!(slot.role, Role::Reg | Role::Both))
}
