//! Spells relocations as `%` operators, and pairs of instructions as `call`, `tail` and `lga`.

use asmith_dis::model::Relocation;
use asmith_dis::text::Text;
use object::elf::*;

use crate::Instruction;
use crate::dis::code::bits::{AUIPC, LUI, OPCODE, destination, register};
use crate::dis::code::blocks::Room;
use crate::dis::code::branches::Linking;
use crate::dis::code::extensions::Extensions;
use crate::dis::code::{Taken, Walk};

const JALR: u32 = 0x67;
const LW: u32 = 0x2003;
const LD: u32 = 0x3003;
/// The bits that tell `add`, and their values.
const ADD: (u32, u32) = (0xfe00_707f, 0x33);
const STORES: [u32; 2] = [0x23, 0x27];

const RA: u32 = 1;
const T1: u32 = 6;
const T2: u32 = 7;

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

impl Walk<'_, '_> {
    /// Prints the instruction at `offset` with the operand, which is what its relocation is against.
    pub(super) fn with_operator(&mut self, offset: u64, relocation: &Relocation, is_relaxed: bool) -> Option<Taken> {
        let kind = relocation.kind;
        let word = self.word(offset).filter(|word| word & 3 == 3)?;
        match kind {
            R_RISCV_CALL_PLT => self.call(offset, is_relaxed),
            R_RISCV_GOT_HI20 if is_relaxed => self.global_address(offset),
            R_RISCV_TPREL_ADD | R_RISCV_TLSDESC_CALL => self.marked(word, kind, is_relaxed),
            _ => {
                let (operator, is_relaxable) = operator(kind, word & OPCODE).filter(|&(_, can)| can || !is_relaxed)?;
                let instruction = self.relocatable(word)?;
                self.filling(offset, relocation).is_none_or(|value| instruction.holds(value)).then_some(())?;
                self.operand.splice(..0, operator.bytes());
                self.operand.text(")");
                self.print(&instruction);
                let ends_run = matches!(kind, R_RISCV_HI20 | R_RISCV_PCREL_HI20 | R_RISCV_TPREL_HI20);
                let room = if ends_run { Room::Last } else { Room::Bytes };
                Some(Taken { length: 4, relaxes: is_relaxable.then_some(is_relaxed), room })
            }
        }
    }

    /// The value of which an assembler leaves a part in a relocated field, if that must and can be checked.
    fn filling(&self, offset: u64, relocation: &Relocation) -> Option<i64> {
        match relocation.kind {
            _ if self.linking == Linking::ByLlvm => None,
            R_RISCV_HI20 | R_RISCV_TPREL_HI20 | R_RISCV_LO12_I | R_RISCV_LO12_S => Some(relocation.addend),
            R_RISCV_PCREL_HI20 if self.object.is_private(relocation.referent) => {
                Some(self.distance_to(offset, relocation).unwrap_or(0))
            }
            R_RISCV_PCREL_LO12_I | R_RISCV_PCREL_LO12_S => None,
            _ => Some(0),
        }
    }

    /// The instruction `word`, in a spelling that has a place for an operator.
    fn relocatable(&mut self, word: u32) -> Option<Instruction> {
        let Extensions { decoder, relocatable, .. } = self.extensions;
        relocatable.entry(word).or_insert_with(|| decoder.decode_relocated(&word.to_le_bytes())).clone()
    }

    /// An `auipc` and the instruction after it, which together reach a place in the section.
    pub(super) fn resolved_pair(&mut self, offset: u64) -> Option<Taken> {
        let high = self.word(offset).filter(|word| word & OPCODE == AUIPC && self.linking == Linking::Resolved)?;
        let low = self.word(offset + 4).filter(|low| low >> 15 & 31 == destination(high) && low & 3 == 3)?;
        operator(R_RISCV_PCREL_LO12_I, low & OPCODE)?;
        (self.fits(offset, 8) && self.relocations(offset, 8).is_empty()).then_some(())?;
        let second = self.extensions.decoder.decode_relocated(&low.to_le_bytes())?;
        let target = self.at(offset).plus(i64::from((high & !0xfff) as i32) + i64::from(low as i32 >> 20));
        self.names.is_within_section(target).then_some(())?;
        self.names
            .label(self.body.text.directive("auipc").text(register(destination(high))).text(", %pcrel_hi("), target);
        self.body.text.text(")\n");
        let anchor = self.at(offset);
        self.operand.clear();
        self.names.label(self.operand.text("%pcrel_lo("), anchor);
        self.operand.text(")");
        self.print(&second);
        Some(Taken { length: 8, relaxes: None, room: Room::LastThenWord })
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
        let (out, has_landing_pads) = (&mut self.body.text, self.extensions.has_landing_pads);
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
        let (base, written) = self.pair(offset, if self.extensions.decoder.xlen() == 32 { LW } else { LD })?;
        let [_, _, low, relax] = self.relocations(offset, 8) else { return None };
        let is_usual = base == written
            && (low.kind, relax.kind, low.offset) == (R_RISCV_PCREL_LO12_I, R_RISCV_RELAX, offset + 4)
            && self.object.is_private(low.referent)
            && self.object.locate(low.referent, low.addend) == Some(self.at(offset));
        is_usual.then_some(())?;
        self.body.text.directive("lga").text(register(base)).text(", ").bytes(&self.operand);
        Some(Taken { length: 8, relaxes: Some(true), room: Room::Bytes })
    }

    /// An instruction that takes its relocation as one more operand.
    fn marked(&mut self, word: u32, kind: u32, is_relaxed: bool) -> Option<Taken> {
        let (written, first, second) = (register(word >> 7), register(word >> 15), register(word >> 20));
        let out = &mut self.body.text;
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
