//! Walks RISC-V code, which only ELF holds. An instruction that no text assembles to becomes `.insn`.

use asmith_core::Isa;
use asmith_riscv::{Decoder, Instruction, RiscV};
use object::elf::*;

use super::riscv_blocks::{self, Room, Statement};
use crate::dis::model::{CodeRange, Content, Object, Position, Referent, Relocation, Section};
use crate::dis::names::Names;
use crate::dis::sheet::{Draft, Form, Rank, Setting, Sheet, write_alignment};
use crate::dis::text::Text;

const OPCODE: u32 = 0x7f;
const AUIPC: u32 = 0x17;
const LUI: u32 = 0x37;
const BRANCH: u32 = 0x63;
const JAL: u32 = 0x6f;
const JALR: u32 = 0x67;
const LD: u32 = 0x3003;
const ADD: (u32, u32) = (0xfe00_707f, 0x33);
const STORES: [u32; 2] = [0x23, 0x27];
/// The bit of a branch that negates its condition.
const NEGATED: u32 = 1 << 12;
/// The offset bits of a branch, and their value when it skips the next word.
const SKIP: (u32, u32) = (0xfe00_0f80, 0x400);
const BRANCH_REACH: i64 = 4096;
const NOP: [u8; 4] = [0x13, 0, 0, 0];
const COMPRESSED_NOP: [u8; 2] = [1, 0];

const RA: u32 = 1;
const T1: u32 = 6;
const T2: u32 = 7;
const REGISTERS: [&str; 32] = [
    "zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2", "s0", "s1", "a0", "a1", "a2", "a3", "a4", "a5", "a6", "a7", "s2",
    "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11", "t3", "t4", "t5", "t6",
];

pub(in crate::dis) const RELAX: &str = "\t.option\trelax";
pub(in crate::dis) const NO_RELAX: &str = "\t.option\tnorelax";

/// Writes `referent + addend` so that the relocation names the same. `None` if nothing does.
pub(in crate::dis) type WriteReferent<'f> = &'f dyn Fn(&Relocation, &mut Names<'_>, &mut Vec<u8>) -> Option<()>;

/// The extensions of a range of code.
struct Extensions<'a> {
    isa: &'a [u8],
    decoder: Decoder,
    has_compression: bool,
    /// Landing pads make `tail` use another register.
    has_landing_pads: bool,
}

impl<'a> Extensions<'a> {
    fn new(isa: &'a [u8]) -> Self {
        let text = String::from_utf8_lossy(isa);
        let mut parts = text.split('_');
        let mut known = parts.next().unwrap_or_default().to_owned();
        // What an unknown extension adds will not decode, but the rest still does.
        let decoder = Decoder::new(&text).or_else(|_| {
            for longer in parts {
                known = Some(format!("{known}_{longer}")).filter(|isa| Decoder::new(isa).is_ok()).unwrap_or(known);
            }
            Decoder::new(&known)
        });
        let decoder = decoder.unwrap_or_else(|_| Decoder::for_all_extensions());
        let has_compression = decoder.decode_loosely(&COMPRESSED_NOP).is_some();
        Self { isa, decoder, has_compression, has_landing_pads: text.contains("_zicfilp") }
    }
}

struct Walk<'w, 'a> {
    object: &'a Object<'a>,
    index: usize,
    section: &'a Section<'a>,
    sheet: &'w mut Sheet,
    names: &'w mut Names<'a>,
    extensions: &'w Extensions<'a>,
    write_referent: WriteReferent<'w>,
    statements: &'w mut Vec<Statement>,
    /// Whether the assembler resolves references to the section's own labels, as it does without relaxation.
    resolves_labels: bool,
    end: u64,
    next_relocation: usize,
    relaxes: Option<bool>,
    /// Room for an operand's text.
    operand: Vec<u8>,
}

/// Returns the line that must end the text, since the last `.option` decides which branches keep relocations.
///
/// In bare code branches keep their bytes: nothing says that an assembler would choose the same sizes for them.
pub(in crate::dis) fn walk(draft: &mut Draft<'_>, is_bare: bool, write_referent: WriteReferent<'_>) -> &'static str {
    let object = draft.object;
    let resolves_labels = !is_bare && !keeps_private_references(object);
    let sizes = RiscV::new().dialect().run_sizes;
    let mut known: Vec<Extensions<'_>> = Vec::new();
    for (index, section) in object.sections.iter().enumerate() {
        let mut statements = Vec::new();
        for &CodeRange { start, end, isa } in &section.code {
            let found = known.iter().position(|known| known.isa == isa).unwrap_or_else(|| {
                known.push(Extensions::new(isa));
                known.len() - 1
            });
            let (sheet, names, extensions) = (&mut draft.sheets[index], &mut draft.names, &known[found]);
            let setting = Form::Setting(Setting::Extensions);
            sheet.mark(start, Rank::Alignment, setting, |out| write_extensions(out, isa));
            let next_relocation = section.relocations_in(start, start).start;
            let (relaxes, operand) = (None, Vec::new());
            Walk {
                object,
                index,
                section,
                sheet,
                names,
                extensions,
                write_referent,
                statements: &mut statements,
                resolves_labels,
                end,
                next_relocation,
                relaxes,
                operand,
            }
            .run(start);
        }
        if !riscv_blocks::arrange(section, &mut draft.sheets[index], &statements, &sizes) {
            draft.warn("some advances in call frame information will get relocations that they do not have");
        }
    }
    if resolves_labels { NO_RELAX } else { RELAX }
}

pub(in crate::dis) fn write_extensions<'o>(out: &'o mut Vec<u8>, isa: &[u8]) -> &'o mut Vec<u8> {
    out.directive(".option").text("arch, ").bytes(isa)
}

/// Whether there is a relocation that an assembler would have resolved without relaxation.
fn keeps_private_references(object: &Object<'_>) -> bool {
    object.sections.iter().enumerate().any(|(index, section)| {
        section.relocations.iter().any(|relocation| match relocation.kind {
            R_RISCV_BRANCH | R_RISCV_JAL | R_RISCV_RVC_BRANCH | R_RISCV_RVC_JUMP | R_RISCV_PCREL_HI20 => {
                object.is_private(relocation.referent)
                    && object.locate(relocation.referent, 0).is_some_and(|target| target.section == index)
            }
            kind => kind == R_RISCV_SET_ULEB128,
        })
    })
}

fn destination(word: u32) -> u32 {
    word >> 7 & 31
}

fn register(number: u32) -> &'static str {
    REGISTERS[number as usize % REGISTERS.len()]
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

/// Whether `bytes` are what an assembler pads code with.
fn is_padding(bytes: &[u8]) -> bool {
    let (half, words) = bytes.split_at(bytes.len() % NOP.len());
    (half.is_empty() || half == COMPRESSED_NOP) && words.chunks(NOP.len()).all(|word| word == NOP)
}

/// The operator that asks for a relocation in an instruction with this opcode, and whether `.option relax` marks it.
fn operator(kind: u32, opcode: u32) -> Option<(&'static str, bool)> {
    let is_store = STORES.contains(&opcode);
    let is_immediate = !is_store && opcode != LUI && opcode != AUIPC;
    Some(match kind {
        R_RISCV_HI20 if opcode == LUI => ("%hi(", true),
        R_RISCV_TPREL_HI20 if opcode == LUI => ("%tprel_hi(", true),
        R_RISCV_PCREL_HI20 if opcode == AUIPC => ("%pcrel_hi(", true),
        R_RISCV_GOT_HI20 if opcode == AUIPC => ("%got_pcrel_hi(", false),
        R_RISCV_TLS_GOT_HI20 if opcode == AUIPC => ("%tls_ie_pcrel_hi(", false),
        R_RISCV_TLS_GD_HI20 if opcode == AUIPC => ("%tls_gd_pcrel_hi(", false),
        R_RISCV_TLSDESC_HI20 if opcode == AUIPC => ("%tlsdesc_hi(", true),
        R_RISCV_LO12_I if is_immediate => ("%lo(", true),
        R_RISCV_PCREL_LO12_I if is_immediate => ("%pcrel_lo(", true),
        R_RISCV_TPREL_LO12_I if is_immediate => ("%tprel_lo(", true),
        R_RISCV_TLSDESC_LOAD_LO12 if is_immediate => ("%tlsdesc_load_lo(", true),
        R_RISCV_TLSDESC_ADD_LO12 if is_immediate => ("%tlsdesc_add_lo(", true),
        R_RISCV_LO12_S if is_store => ("%lo(", true),
        R_RISCV_PCREL_LO12_S if is_store => ("%pcrel_lo(", true),
        R_RISCV_TPREL_LO12_S if is_store => ("%tprel_lo(", true),
        _ => return None,
    })
}

/// What a statement stands for.
struct Taken {
    length: u64,
    /// The setting of `.option relax` that it needs, if it matters.
    relaxes: Option<bool>,
    room: Room,
}

impl<'a> Walk<'_, 'a> {
    fn run(mut self, mut offset: u64) {
        while offset < self.end {
            let passed = self.section.relocations[self.next_relocation..].iter();
            self.next_relocation += passed.take_while(|next| next.offset < offset).count();
            offset += self.statement(offset).unwrap_or(1);
        }
    }

    /// `None` leaves a byte to be printed as data.
    fn statement(&mut self, offset: u64) -> Option<u64> {
        let length = Decoder::length(self.bytes(offset))? as u64;
        self.fits(offset, length).then_some(())?;
        if let Some(end) = self.relocations(offset, length).iter().find_map(end_of_datum).filter(|_| !self.is_code()) {
            return Some(end - offset);
        }
        let start = self.sheet.text.len();
        let taken = match self.relocations(offset, length) {
            [] => self.unrelocated(offset),
            _ => self.relocated(offset, length),
        };
        let Some(Taken { length, relaxes, room }) = taken else {
            self.sheet.text.truncate(start);
            let room = self.plain(offset, length);
            self.statements.push(Statement { offset, length, room });
            self.sheet.end_piece(start, offset, length);
            return Some(length);
        };
        self.sheet.end_piece(start, offset, length);
        self.statements.push(Statement { offset, length, room });
        let count = self.relocations(offset, length).len();
        self.sheet.is_spelled[self.next_relocation..][..count].fill(true);
        if let Some(relaxes) = relaxes.filter(|&relaxes| self.relaxes.replace(relaxes) != Some(relaxes)) {
            let line = if relaxes { RELAX } else { NO_RELAX };
            self.sheet.mark(offset, Rank::Opening, Form::Setting(Setting::Relaxation), |out| out.text(line));
        }
        Some(length)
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
        length <= self.end - offset && !self.sheet.straddles_stop(offset, length)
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
        instruction.print(self.sheet.text.text("\t"), Some(&self.operand));
    }

    /// Prints an instruction as if it had no relocations, and so that it gets none.
    fn plain(&mut self, offset: u64, length: u64) -> Room {
        let (bytes, decoder) = (&self.bytes(offset)[..length as usize], &self.extensions.decoder);
        if let Some(instruction) = decoder.decode(bytes).filter(|instruction| instruction.target_distance().is_none()) {
            instruction.print(self.sheet.text.text("\t"), None);
            return self.room_of(&instruction);
        }
        let out = self.sheet.text.directive(".insn").decimal(length).text(", 0x");
        bytes.iter().rev().fold(&mut *out, |out, &byte| out.digits::<16>(byte.into(), 2));
        if let Some(instruction) = decoder.decode_loosely(bytes) {
            instruction.print(out.text(" # "), None);
        }
        Room::Bytes
    }

    /// What an instruction without a relocated operand takes of its block.
    fn room_of(&self, instruction: &Instruction) -> Room {
        match (instruction.word() & OPCODE, instruction.target_distance()) {
            (LUI | AUIPC, _) => Room::Last,
            (JAL, _) if !(self.extensions.has_compression && instruction.mnemonic() == "j") => Room::Last,
            (_, Some(_)) => Room::Branch,
            (_, None) => Room::Bytes,
        }
    }

    fn unrelocated(&mut self, offset: u64) -> Option<Taken> {
        let bytes = self.bytes(offset);
        if let Some(taken) = self.fixed_padding(offset, bytes).or_else(|| self.far_branch(offset)) {
            return Some(taken);
        }
        if let Some(taken) = self.resolves_labels.then(|| self.resolved_pair(offset)).flatten() {
            return Some(taken);
        }
        let instruction = self.extensions.decoder.decode(bytes).or_else(|| self.uncompressed_branch(bytes))?;
        let length = instruction.length() as u64;
        let Some(distance) = instruction.target_distance() else {
            instruction.print(self.sheet.text.text("\t"), None);
            return Some(Taken { length, relaxes: None, room: self.room_of(&instruction) });
        };
        let target = self.at(offset).plus(distance);
        (self.resolves_labels && self.names.is_within_section(target)).then_some(())?;
        self.operand.clear();
        self.names.label(&mut self.operand, target);
        self.branch(bytes)
    }

    /// A four-byte branch that every mnemonic would compress.
    fn uncompressed_branch(&self, bytes: &[u8]) -> Option<Instruction> {
        self.extensions.decoder.decode_loosely(bytes).filter(|instruction| instruction.word() & OPCODE == BRANCH)
    }

    /// Prints a branch or jump to the operand.
    fn branch(&mut self, bytes: &[u8]) -> Option<Taken> {
        if let Some(instruction) = self.extensions.decoder.decode(bytes) {
            instruction.target_distance()?;
            self.print(&instruction);
            return Some(Taken {
                length: instruction.length() as u64,
                relaxes: None,
                room: self.room_of(&instruction),
            });
        }
        let word = self.uncompressed_branch(bytes)?.word();
        let out = self.sheet.text.directive(".insn").text("b BRANCH, ").decimal((word >> 12 & 7).into());
        out.text(", ").text(register(word >> 15)).text(", ").text(register(word >> 20)).text(", ").bytes(&self.operand);
        Some(Taken { length: 4, relaxes: None, room: Room::Branch })
    }

    /// Padding that the linker leaves alone. Only with compression can it be told from a `nop`.
    fn fixed_padding(&mut self, offset: u64, bytes: &[u8]) -> Option<Taken> {
        let nops = bytes.strip_prefix(&COMPRESSED_NOP).unwrap_or(bytes);
        (self.is_code() && self.extensions.has_compression && nops.starts_with(&NOP)).then_some(())?;
        let mut lengths = (1..=self.section.alignment).rev().map(|power| offset.wrapping_neg() & ((1 << power) - 1));
        let length = lengths.find(|&length| {
            length >= 4
                && self.fits(offset, length)
                && is_padding(&bytes[..length as usize])
                && self.relocations(offset, length).is_empty()
        })?;
        write_alignment(&mut self.sheet.text, self.section.alignment_at(offset + length));
        Some(Taken { length, relaxes: Some(false), room: Room::Alignment })
    }

    /// The opposite branch over a jump, which an assembler makes of a branch that does not reach.
    fn far_branch(&mut self, offset: u64) -> Option<Taken> {
        let skip = self.word(offset).filter(|&word| word & OPCODE == BRANCH && word & SKIP.0 == SKIP.1)?;
        let jump = self.word(offset + 4).filter(|&word| word & 0xfff == JAL && self.fits(offset, 8))?;
        self.operand.clear();
        let distance = match self.relocations(offset, 8) {
            [] if self.resolves_labels => {
                let distance = self.extensions.decoder.decode_loosely(&jump.to_le_bytes())?.target_distance()?;
                let target = Some(self.at(offset + 4).plus(distance)).filter(|&at| self.names.is_within_section(at))?;
                self.names.label(&mut self.operand, target);
                Some(distance + 4)
            }
            [relocation] if relocation.kind == R_RISCV_JAL && relocation.offset == offset + 4 => {
                (self.write_referent)(relocation, self.names, &mut self.operand)?;
                self.distance_to(offset, relocation)
            }
            _ => return None,
        };
        // The second word is in the way of a forward branch.
        distance.is_none_or(|distance| !(-BRANCH_REACH..BRANCH_REACH).contains(&distance)).then_some(())?;
        self.print(&self.extensions.decoder.decode_loosely(&(skip ^ NEGATED).to_le_bytes())?);
        Some(Taken { length: 8, relaxes: None, room: Room::Branch })
    }

    /// `None` if the assembler does not know it.
    fn distance_to(&self, offset: u64, relocation: &Relocation) -> Option<i64> {
        let is_weak = matches!(relocation.referent, Referent::Symbol(symbol) if self.object.symbols[symbol].is_weak);
        let target = self.object.locate(relocation.referent, relocation.addend)?;
        (target.section == self.index && !is_weak).then_some(target.offset.wrapping_sub(offset) as i64)
    }

    /// An `auipc` and the instruction after it, which together reach a place in the section.
    fn resolved_pair(&mut self, offset: u64) -> Option<Taken> {
        let high = self.word(offset).filter(|word| word & OPCODE == AUIPC)?;
        let low = self.word(offset + 4).filter(|low| low >> 15 & 31 == destination(high) && low & 3 == 3)?;
        operator(R_RISCV_PCREL_LO12_I, low & OPCODE)?;
        (self.fits(offset, 8) && self.relocations(offset, 8).is_empty()).then_some(())?;
        let second = self.extensions.decoder.decode_relocated(&low.to_le_bytes())?;
        let target = self.at(offset).plus(i64::from((high & !0xfff) as i32) + i64::from(low as i32 >> 20));
        self.names.is_within_section(target).then_some(())?;
        self.names
            .label(self.sheet.text.directive("auipc").text(register(destination(high))).text(", %pcrel_hi("), target);
        self.sheet.text.text(")\n");
        let anchor = self.at(offset);
        self.operand.clear();
        self.names.label(self.operand.text("%pcrel_lo("), anchor);
        self.operand.text(")");
        self.print(&second);
        Some(Taken { length: 8, relaxes: None, room: Room::LastThenWord })
    }

    fn relocated(&mut self, offset: u64, length: u64) -> Option<Taken> {
        let (relocation, is_relaxed) = match self.relocations(offset, length) {
            [only] => (only, false),
            [first, second] if second.kind == R_RISCV_RELAX && second.offset == offset => (first, true),
            _ => return None,
        };
        (relocation.offset == offset).then_some(())?;
        if relocation.kind == R_RISCV_ALIGN {
            return self.relaxed_padding(offset, relocation.addend as u64).filter(|_| !is_relaxed);
        }
        self.operand.clear();
        (self.write_referent)(relocation, self.names, &mut self.operand)?;
        match relocation.kind {
            R_RISCV_BRANCH | R_RISCV_JAL | R_RISCV_RVC_BRANCH | R_RISCV_RVC_JUMP if !is_relaxed => {
                self.relocated_branch(offset, relocation)
            }
            R_RISCV_CALL_PLT => self.call(offset, is_relaxed),
            R_RISCV_GOT_HI20 if is_relaxed => self.global_address(offset),
            R_RISCV_TPREL_ADD | R_RISCV_TLSDESC_CALL => self.marked(self.word(offset)?, relocation.kind, is_relaxed),
            kind => {
                let word = self.word(offset).filter(|_| length == 4)?;
                let (operator, is_relaxable) = operator(kind, word & OPCODE).filter(|&(_, can)| can || !is_relaxed)?;
                let instruction = self.extensions.decoder.decode_relocated(&word.to_le_bytes())?;
                let ends_run = matches!(kind, R_RISCV_HI20 | R_RISCV_PCREL_HI20 | R_RISCV_TPREL_HI20);
                self.operand.splice(..0, operator.bytes());
                self.operand.text(")");
                self.print(&instruction);
                Some(Taken {
                    length,
                    relaxes: is_relaxable.then_some(is_relaxed),
                    room: if ends_run { Room::Last } else { Room::Bytes },
                })
            }
        }
    }

    fn relaxed_padding(&mut self, offset: u64, length: u64) -> Option<Taken> {
        let boundary = length.checked_add(if self.extensions.has_compression { 2 } else { 4 })?;
        let is_usual = length > 0
            && self.is_code()
            && boundary.is_power_of_two()
            && boundary <= 1 << self.section.alignment
            && self.fits(offset, length)
            && self.relocations(offset, length).len() == 1
            && is_padding(&self.bytes(offset)[..length as usize]);
        is_usual.then_some(())?;
        write_alignment(&mut self.sheet.text, boundary.ilog2() as u8);
        let follows_instruction = self.statements.last().is_some_and(|last| last.offset + last.length == offset);
        let room =
            if self.extensions.has_compression && follows_instruction { Room::Last } else { Room::AlignmentThenLast };
        Some(Taken { length, relaxes: Some(true), room })
    }

    fn relocated_branch(&mut self, offset: u64, relocation: &Relocation) -> Option<Taken> {
        let bytes = self.bytes(offset);
        let instruction = self.extensions.decoder.decode_loosely(bytes)?;
        let word = instruction.word();
        let kind = match (instruction.length(), word & OPCODE) {
            (4, JAL) => R_RISCV_JAL,
            (4, _) => R_RISCV_BRANCH,
            _ if word >> 14 & 1 == 0 => R_RISCV_RVC_JUMP,
            _ => R_RISCV_RVC_BRANCH,
        };
        (kind == relocation.kind && instruction.target_distance().is_some()).then_some(())?;
        match self.distance_to(offset, relocation) {
            Some(_) => self.branch(bytes),
            // Any other form would be made longer.
            None if kind == R_RISCV_JAL => {
                self.print(&instruction);
                Some(Taken { length: 4, relaxes: None, room: self.room_of(&instruction) })
            }
            None => None,
        }
    }

    /// The two words at `offset`, if they are `auipc` and an instruction based on it, both with an offset of zero.
    fn pair(&self, offset: u64, second: u32) -> Option<(u32, u32)> {
        let (high, low) = (self.word(offset)?, self.word(offset + 4)?);
        let (base, written) = (destination(high), destination(low));
        let is_pair = high == base << 7 | AUIPC && low == base << 15 | written << 7 | second && self.fits(offset, 8);
        is_pair.then_some((base, written))
    }

    fn call(&mut self, offset: u64, is_relaxed: bool) -> Option<Taken> {
        let (base, link) = self.pair(offset, JALR)?;
        self.relocations(offset, 8).iter().all(|relocation| relocation.offset == offset).then_some(())?;
        let (out, has_landing_pads) = (&mut self.sheet.text, self.extensions.has_landing_pads);
        match (base, link, has_landing_pads) {
            (RA, RA, _) => out.directive("call").bytes(&self.operand),
            (T1, 0, false) | (T2, 0, true) => out.directive("tail").bytes(&self.operand),
            (_, 0, false) => out.directive("jump").bytes(&self.operand).text(", ").text(register(base)),
            (T1, _, false) => out.directive("call").text(register(link)).text(", ").bytes(&self.operand),
            _ => return None,
        };
        Some(Taken { length: 8, relaxes: Some(is_relaxed), room: Room::Last })
    }

    /// Only the pseudo-instruction lets the linker relax a load from the global offset table.
    fn global_address(&mut self, offset: u64) -> Option<Taken> {
        let (base, written) = self.pair(offset, LD)?;
        let [_, _, low, relax] = self.relocations(offset, 8) else { return None };
        let is_usual = base == written
            && (low.kind, relax.kind, low.offset) == (R_RISCV_PCREL_LO12_I, R_RISCV_RELAX, offset + 4)
            && self.object.is_private(low.referent)
            && self.object.locate(low.referent, low.addend) == Some(self.at(offset));
        is_usual.then_some(())?;
        self.sheet.text.directive("lga").text(register(base)).text(", ").bytes(&self.operand);
        Some(Taken { length: 8, relaxes: Some(true), room: Room::Bytes })
    }

    /// An instruction that takes its relocation as one more operand.
    fn marked(&mut self, word: u32, kind: u32, is_relaxed: bool) -> Option<Taken> {
        let (written, first, second) = (register(word >> 7), register(word >> 15), register(word >> 20));
        let out = &mut self.sheet.text;
        match kind {
            R_RISCV_TPREL_ADD if word & ADD.0 == ADD.1 => {
                out.directive("add").text(written).text(", ").text(first).text(", ").text(second).text(", %tprel_add(")
            }
            R_RISCV_TLSDESC_CALL if word & 0xfff0_707f == JALR => {
                out.directive("jalr").text(written).text(", ").text(first).text(", %tlsdesc_call(")
            }
            _ => return None,
        };
        out.bytes(&self.operand).text(")");
        Some(Taken {
            length: 4,
            relaxes: Some(is_relaxed),
            room: if kind == R_RISCV_TPREL_ADD { Room::Last } else { Room::Bytes },
        })
    }
}
