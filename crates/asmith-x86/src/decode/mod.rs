//! Decodes instructions through the rows that encode them.
//!
//! Each reading is encoded again, and kept only if that gives the same bytes. So the text of a decoded instruction
//! always assembles back to what it came from.

mod header;
pub(crate) mod linking;
mod operands;
mod print;
#[cfg(test)]
mod tests;

use asmith_core::Modifier;

use crate::branch::{self, NEAR_CONDITION, NEAR_JUMP, SHORT_JUMP};
use crate::code::{Code, LONGEST_INSTRUCTION};
use crate::context::Context;
use crate::cpu::Cpu;
use crate::encode::{self, DIRECT, REX, REX_W};
use crate::macho;
use crate::prefix::{self, MANDATORY};
use crate::request::{Mode, Prefixes, Request, Syntax, purpose};
use crate::row::{MAX_OPERANDS, Role, Row, Space, Want, need, opcode_key, traits};
use crate::select::select;
use crate::table::{Mnemonic, OPCODE_ROWS, OPCODE_STARTS, ROWS};
use header::{Header, Reader};
use operands::Operands;

/// What a field of an instruction holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlaceKind {
    Immediate,
    /// An address, or an offset from registers.
    Displacement,
    /// The distance from the instruction's end to a memory operand.
    Relative,
    /// The distance from the instruction's end to a branch's target.
    Target,
}

/// A field that could hold a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// From the instruction's first byte.
    pub offset: u8,
    /// In bytes.
    pub size: u8,
    pub kind: PlaceKind,
    /// The field's content, with its sign extended.
    pub value: i64,
}

/// A decoded instruction.
#[derive(Clone, Debug)]
pub struct Instruction {
    mnemonic: Mnemonic,
    row: &'static Row,
    request: Request,
    places: [Option<Place>; MAX_OPERANDS],
    length: u8,
    mode: Mode,
    syntax: Syntax,
}

impl Instruction {
    /// In bytes.
    pub fn length(&self) -> usize {
        self.length.into()
    }

    /// The mnemonic as it is printed.
    pub fn mnemonic(&self) -> &'static str {
        self.mnemonic.name()
    }

    /// The fields that could hold a symbol.
    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.places.into_iter().flatten()
    }

    /// The distance from the instruction's first byte to its branch target or its `rip`-relative operand.
    pub fn target_distance(&self) -> Option<i64> {
        let place = self.places().find(|place| matches!(place.kind, PlaceKind::Relative | PlaceKind::Target))?;
        Some(place.value + i64::from(self.length))
    }

    /// Whether this is a jump whose size the assembler chooses from the distance.
    pub fn is_relaxable(&self) -> bool {
        self.row.has(traits::BRANCH)
            && self.row.slots(1)[0].want == Want::Relaxed
            && self.request.displacement_size == 0
    }

    /// Makes a long jump print with the pseudo-prefix that keeps it long wherever its target is.
    /// The decoder does so itself when the distance would fit a short one.
    pub fn keep_long(&mut self) {
        if let Some(place) = self.places[0].filter(|place| self.is_relaxable() && place.size > 1) {
            self.request.displacement_size = place.size;
        }
    }
}

/// Decodes for one mode and one syntax. It knows the extensions that gas has on by default.
#[derive(Debug)]
pub struct Decoder {
    context: Context,
    code: Code,
}

/// What is being decoded.
struct Subject<'a> {
    header: Header,
    reader: Reader<'a>,
    relocation: &'a dyn Fn(usize) -> Option<Modifier>,
    is_near_jump: bool,
}

impl Decoder {
    pub fn new(mode: Mode, syntax: Syntax) -> Self {
        Self { context: Context { syntax, ..Context::new(mode, Cpu::by_default()) }, code: Code::default() }
    }

    /// The decoder for text that a Mach-O assembler will read.
    #[must_use]
    pub fn for_macho(self) -> Self {
        Self { context: Context { is_macho: true, ..self.context }, ..self }
    }

    /// The instruction at the start of `bytes`, or `None` if no text assembles to those bytes.
    pub fn decode(&mut self, bytes: &[u8]) -> Option<Instruction> {
        self.decode_relocated(bytes, &|_| None)
    }

    /// As [`decode`](Self::decode), for code with relocations. Given a field's offset, `relocation` returns the
    /// modifier (which may be `Modifier::NONE`) of the symbol that will be printed there, if one will.
    /// That matters because a symbol always takes a field's full width.
    pub fn decode_relocated(
        &mut self,
        bytes: &[u8],
        relocation: &dyn Fn(usize) -> Option<Modifier>,
    ) -> Option<Instruction> {
        let bytes = &bytes[..bytes.len().min(LONGEST_INSTRUCTION)];
        let waiting = (bytes.first() == Some(&prefix::WAIT)).then(|| self.decode_with(bytes, relocation, true));
        waiting.flatten().or_else(|| self.decode_with(bytes, relocation, false))
    }

    fn decode_with(
        &mut self,
        bytes: &[u8],
        relocation: &dyn Fn(usize) -> Option<Modifier>,
        takes_wait: bool,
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
        let subject = Subject { header, reader, relocation, is_near_jump: short_form.is_some() };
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
        let is_near = subject.is_near_jump || row.has(traits::BRANCH) && row.slots(1)[0].want == Want::NearTarget;
        let mut operands = Operands {
            row,
            header,
            context: &self.context,
            reader: subject.reader,
            relocation: subject.relocation,
            target_size: if !is_near {
                1
            } else if is_narrow {
                2
            } else {
                4
            },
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
        let mut instruction = Instruction {
            mnemonic: Mnemonic::at(row.name),
            row,
            request,
            places,
            length: reader.position as u8,
            mode,
            syntax,
        };
        let bytes = &subject.reader.bytes[..usize::from(instruction.length)];
        if subject.is_near_jump {
            let place = places[0]?;
            let if_short = place.value + if place.value < 0 { bytes.len() as i64 - 2 } else { 0 };
            if i8::try_from(if_short).is_ok() && (subject.relocation)(place.offset.into()).is_none() {
                instruction.keep_long();
            }
        }
        self.find_spelling(&mut instruction, header, bytes, is_strict).then_some(instruction)
    }

    /// The prefixes that are not part of the row, if the header fits it.
    fn leftover_prefixes(&self, row: &Row, subject: &Subject<'_>, is_strict: bool) -> Option<Prefixes> {
        let header = &subject.header;
        let other_mode = if self.context.is_64_bit() { traits::NOT_LONG } else { traits::ONLY_LONG };
        let unusual = [traits::UNUSUAL_ATT, traits::UNUSUAL_INTEL][self.context.syntax as usize];
        let is_idle_exchange = row.has(traits::EXCHANGE) && header.opcode & 7 | header.base == 0;
        if row.has(other_mode | if is_strict { unusual } else { 0 })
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

    /// Adds the fewest pseudo-prefixes, and a suffix if need be, that make the instruction encode as `bytes`.
    fn find_spelling(&mut self, instruction: &mut Instruction, header: &Header, bytes: &[u8], is_strict: bool) -> bool {
        if self.spell(instruction, bytes) {
            return true;
        }
        let (row, plain) = (instruction.row, instruction.request.clone());
        let encoding = match header.space {
            Space::Legacy if header.is_rex2 => need::REX2,
            Space::Legacy if header.prefixes.rex == REX => need::REX,
            Space::Legacy => 0,
            Space::Evex => need::EVEX,
            _ => need::VEX,
        };
        let displacement = instruction.places().find(|place| place.kind == PlaceKind::Displacement);
        let hints: [&dyn Fn(&mut Request); 6] = [
            &|request| request.needs |= encoding,
            &|request| request.displacement_size = displacement.map_or(0, |place| place.size.min(4)),
            &|request| request.needs |= row.allows & (need::LOAD | need::STORE),
            &|request| request.needs |= need::WIDE_IMMEDIATE,
            &|request| (request.wants_long_vex, request.needs) = (header.is_long_vex, request.needs | encoding),
            &|request| request.prefixes.rex = unused_rex(row, header),
        ];
        let count = hints.len() - usize::from(is_strict);
        let subsets = (1..=3).flat_map(|size| (1u32..1 << count).filter(move |subset| subset.count_ones() == size));
        subsets.into_iter().any(|subset| {
            instruction.request = plain.clone();
            let chosen = hints.iter().enumerate().filter(|(bit, _)| subset >> bit & 1 != 0);
            chosen.for_each(|(_, hint)| hint(&mut instruction.request));
            self.spell(instruction, bytes)
        })
    }

    /// Finds the mnemonic, with or without its suffix, that makes the request encode as `bytes`.
    fn spell(&mut self, instruction: &mut Instruction, bytes: &[u8]) -> bool {
        let row = instruction.row;
        let suffixed = row.suffixed_names[self.context.syntax as usize];
        // The AT&T names of the extending moves are never written without their suffix.
        let first = if row.has(traits::UNUSUAL_INTEL) && row.has(traits::MODRM) && !row.has(traits::INDIRECT) {
            suffixed
        } else {
            row.name
        };
        let names = [first, suffixed];
        names[..1 + usize::from(first != suffixed)].iter().any(|&name| {
            instruction.mnemonic = Mnemonic::at(name);
            let choice = select(instruction.mnemonic, &instruction.request, &self.context);
            choice.is_some_and(|(chosen, is_guess)| {
                (!is_guess || name == suffixed) && self.encodes_as(chosen, instruction, bytes)
            })
        })
    }

    fn encodes_as(&mut self, row: &Row, instruction: &Instruction, bytes: &[u8]) -> bool {
        let (request, code) = (&instruction.request, &mut self.code);
        code.clear();
        if self.context.is_macho && !macho::encoding::is_spelled_by_llvm(row, request) {
            return false;
        }
        let llvms = self.context.is_macho.then(|| macho::encoding::as_llvm(row, request, code)).flatten();
        let request = llvms.as_ref().unwrap_or(request);
        if row.has(traits::BRANCH) {
            // A jump is encoded in its long form here, so only what precedes the opcode can be compared.
            let opening =
                |bytes: &[u8]| bytes.iter().take_while(|&&byte| prefix::is_legacy(byte) || byte & 0xf0 == REX).count();
            return branch::encode(row, request, &self.context, code).is_ok()
                && row.opcode == instruction.row.opcode
                && code.bytes()[..opening(code.bytes())] == bytes[..opening(bytes)];
        }
        if encode::encode(row, request, &self.context, code).is_err() || code.bytes().len() != bytes.len() {
            return false;
        }
        let is_pending = |offset: usize| {
            code.pending.iter().any(|pending| offset.wrapping_sub(pending.offset.into()) < pending.field.size().into())
        };
        code.bytes() == bytes
            || (0..bytes.len()).all(|offset| code.bytes()[offset] == bytes[offset] || is_pending(offset))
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

/// The REX prefix with the bits that no operand of the row accounts for.
fn unused_rex(row: &Row, header: &Header) -> u8 {
    let slots = row.slots(row.operand_count());
    let fills = |roles: &[Role]| slots.iter().any(|slot| roles.contains(&slot.role));
    let used = if row.has(traits::W) { REX_W } else { 0 }
        | if fills(&[Role::Reg, Role::Both]) { encode::REX_R } else { 0 }
        | if fills(&[Role::Rm, Role::Both, Role::Opcode]) { encode::REX_B | encode::REX_X } else { 0 };
    header.prefixes.rex & !used
}
