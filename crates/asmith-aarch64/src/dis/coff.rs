//! The spelling of COFF's relocations in instructions, which hold their addends.

use asmith_dis::coff::Coff;
use asmith_dis::model::{Position, Referent, Relocation};
use asmith_dis::names::Names;
use asmith_dis::text::Text;
use object::elf::*;
use object::pe::*;

use super::code::{Operands, word_at};
use crate::Instruction;

const PAGE_MASK: i64 = 0xfff;
/// The bits of the number in ADR and ADRP, and in ADD and the loads.
const ADR_FIELD: u32 = 0x60ff_ffe0;
const OFFSET_FIELD: u32 = 0x003f_fc00;
const ADD_SHIFTED: u32 = 1 << 22;
/// How many relocations before its low half the page of an address is looked for.
const REACH: usize = 4096;
/// By the size of the access, as a power of two.
const ACCESSES: [u32; 5] = [
    R_AARCH64_LDST8_ABS_LO12_NC,
    R_AARCH64_LDST16_ABS_LO12_NC,
    R_AARCH64_LDST32_ABS_LO12_NC,
    R_AARCH64_LDST64_ABS_LO12_NC,
    R_AARCH64_LDST128_ABS_LO12_NC,
];

fn adr_addend(word: u32) -> i64 {
    i64::from(((word >> 29 & 3 | word >> 3 & 0x1f_fffc) << 11) as i32 >> 11)
}

/// The instruction without its addend, and that addend. The relocation of ELF that means the same finds its operand.
fn decode(word: u32, kind: u16) -> Option<(Instruction, i64)> {
    let (bare, offset) = (word & !OFFSET_FIELD, i64::from((word & OFFSET_FIELD) >> 10));
    let like = |word: u32, r_type: u32, addend: i64| Some((Instruction::decode_relocated(word, r_type)?, addend));
    match kind {
        IMAGE_REL_ARM64_BRANCH26 => like(word, R_AARCH64_CALL26, 0).or_else(|| like(word, R_AARCH64_JUMP26, 0)),
        IMAGE_REL_ARM64_BRANCH19 => like(word, R_AARCH64_CONDBR19, 0),
        IMAGE_REL_ARM64_BRANCH14 => like(word, R_AARCH64_TSTBR14, 0),
        IMAGE_REL_ARM64_REL21 => like(word & !ADR_FIELD, R_AARCH64_ADR_PREL_LO21, adr_addend(word)),
        IMAGE_REL_ARM64_PAGEBASE_REL21 => like(word & !ADR_FIELD, R_AARCH64_ADR_PREL_PG_HI21, adr_addend(word)),
        IMAGE_REL_ARM64_PAGEOFFSET_12A | IMAGE_REL_ARM64_SECREL_LOW12A => like(bare, R_AARCH64_ADD_ABS_LO12_NC, offset),
        IMAGE_REL_ARM64_SECREL_HIGH12A => like(bare & !ADD_SHIFTED, R_AARCH64_ADD_ABS_LO12_NC, offset << 12),
        IMAGE_REL_ARM64_PAGEOFFSET_12L | IMAGE_REL_ARM64_SECREL_LOW12L => {
            (0..).zip(ACCESSES).find_map(|(log2, r_type)| like(bare, r_type, offset << log2))
        }
        _ => None,
    }
}

/// The whole addend of which the low half at `at` holds twelve bits. The ADRP that goes with it has the rest.
fn whole_addend(file: &Coff<'_>, at: Position, referent: Referent, low: i64) -> i64 {
    let section = &file.object.sections[at.section];
    let (before, after) = section.relocations.split_at(section.relocations_in(at.offset, at.offset).start);
    let pages = before.iter().rev().take(REACH).chain(after.iter().take(REACH));
    let pages = pages.filter(|page| page.kind == IMAGE_REL_ARM64_PAGEBASE_REL21.into() && page.referent == referent);
    pages
        .filter_map(|page| word_at(section, page.offset).map(adr_addend))
        .find(|addend| addend & PAGE_MASK == low)
        .unwrap_or(low)
}

impl Operands for Coff<'_> {
    fn write(
        &self,
        at: Position,
        word: u32,
        relocations: &[Relocation],
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let &[Relocation { offset, kind, referent, .. }] = relocations else { return None };
        let (instruction, mut addend) = decode(word, kind as u16).filter(|_| offset == at.offset)?;
        let modifier = match kind as u16 {
            IMAGE_REL_ARM64_SECREL_LOW12A | IMAGE_REL_ARM64_SECREL_LOW12L => "secrel_lo12:",
            IMAGE_REL_ARM64_SECREL_HIGH12A => "secrel_hi12:",
            IMAGE_REL_ARM64_PAGEOFFSET_12A | IMAGE_REL_ARM64_PAGEOFFSET_12L => {
                addend = whole_addend(self, at, referent, addend);
                ""
            }
            _ => "",
        };
        instruction.print(out.text("\t"), |out| {
            out.truncate(out.len() - if modifier.is_empty() { 0 } else { "lo12:".len() });
            let rest = self.write_name((referent, addend), names, out.text(modifier));
            out.addend(rest);
        });
        Some(())
    }

    fn datum_size(&self, relocation: &Relocation) -> Option<u8> {
        self.field_size(relocation)
    }

    fn page_offset_of(&self, section: usize, relocation: &Relocation) -> Option<Position> {
        let word = word_at(&self.object.sections[section], relocation.offset)
            .filter(|_| relocation.kind == IMAGE_REL_ARM64_PAGEOFFSET_12A.into())?;
        let (at, low) = (Position { section, offset: relocation.offset }, i64::from((word & OFFSET_FIELD) >> 10));
        self.object.locate(relocation.referent, whole_addend(self, at, relocation.referent, low))
    }
}
