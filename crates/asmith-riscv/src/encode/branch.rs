//! Branches and jumps whose size depends on their distance. A branch's *form* is its instruction with a zero offset.

use asmith_core::{BranchEncoding, BranchFixup, Error, Relaxation, Result};
use object::elf;

use crate::encode::immediate::Format;
use crate::relocate::fixup;
use crate::table::is_compressed;

const OPCODE: u32 = 0x7f;
const JAL: u32 = 0x6f;
const BEQ: u32 = 0x63;
/// The bit of `funct3` that negates a branch's condition.
const NEGATED: u32 = 1 << 12;
/// The bits of a compressed instruction that tell which it is.
const COMPRESSED_OPCODE: u32 = 0xe003;
const C_JAL: u32 = 0x2001;
const C_J: u32 = 0xa001;
const C_BEQZ: u32 = 0xc001;
const C_BNEZ: u32 = 0xe001;

const fn encoding(format: Format) -> BranchEncoding {
    BranchEncoding { size: format.size() as u8, min: -format.reach(), max: format.reach() - 1 }
}

const fn relaxation_of(encodings: &'static [BranchEncoding]) -> Relaxation {
    Relaxation { encodings, external: encodings.len() - 1, may_shrink: true }
}

/// The opposite branch over a `jal`.
const FAR: BranchEncoding = BranchEncoding { size: 8, min: i64::MIN, max: i64::MAX };
/// The same with a compressed branch, which gas uses only for a target in the same section.
const COMPRESSED_FAR: BranchEncoding = BranchEncoding { size: 6, ..FAR };

const BRANCH: Relaxation = relaxation_of(&[encoding(Format::B), FAR]);
const JUMP: Relaxation = relaxation_of(&[encoding(Format::J)]);
const COMPRESSED_BRANCH: Relaxation =
    relaxation_of(&[encoding(Format::CompressedB), encoding(Format::B), COMPRESSED_FAR, FAR]);
const COMPRESSED_JUMP: Relaxation = relaxation_of(&[encoding(Format::CompressedJ), encoding(Format::J)]);

/// Whether `word`, whose target is in a field of `format`, can be a form. `.insn` makes some that cannot.
pub(crate) fn is_form(word: u32, format: Format) -> bool {
    self::format(word) == format
}

#[inline]
pub(crate) fn relaxation(form: u32) -> &'static Relaxation {
    match format(form) {
        Format::CompressedB => &COMPRESSED_BRANCH,
        Format::CompressedJ => &COMPRESSED_JUMP,
        Format::J => &JUMP,
        _ => &BRANCH,
    }
}

#[inline]
fn format(form: u32) -> Format {
    match form & COMPRESSED_OPCODE {
        C_BEQZ | C_BNEZ => Format::CompressedB,
        C_J | C_JAL => Format::CompressedJ,
        _ if form & OPCODE == JAL => Format::J,
        _ => Format::B,
    }
}

/// The format of the target of the instruction that starts with these sixteen bits, if it has one.
#[inline]
pub(crate) fn format_of_instruction(half: u32, xlen: u8) -> Option<Format> {
    let has_target = matches!(half & COMPRESSED_OPCODE, C_BEQZ | C_BNEZ | C_J)
        || matches!(half & OPCODE, JAL | BEQ)
        || half & COMPRESSED_OPCODE == C_JAL && xlen == 32;
    has_target.then(|| format(half))
}

/// The four-byte instruction that does what `form` does.
fn uncompressed(form: u32) -> (u32, Format) {
    let rs1 = (8 + (form >> 7 & 7)) << 15;
    match form & COMPRESSED_OPCODE {
        C_J => (JAL, Format::J),
        C_JAL => (JAL | 1 << 7, Format::J),
        C_BEQZ => (BEQ | rs1, Format::B),
        C_BNEZ => (BEQ | NEGATED | rs1, Format::B),
        _ => (form, format(form)),
    }
}

/// The single instruction that layout makes of `form` at `distance` from its target, if there is one.
pub(crate) fn shortest(form: u32, distance: i64) -> Option<u32> {
    let choices = [(form, format(form)), uncompressed(form)];
    let (word, format) = choices.into_iter().find(|(_, format)| format.reaches(distance))?;
    Some(word | format.place(distance))
}

/// Writes `form` at the size that layout chose. The fixup fills in the distance.
pub(crate) fn write(form: u32, bytes: &mut [u8]) -> Result<BranchFixup> {
    let fixup = |offset: usize, format: Format| BranchFixup { offset, kind: fixup::kind(relocation(format), false) };
    let (long, long_format) = uncompressed(form);
    match bytes.len() {
        2 if is_compressed(form) => {
            bytes.copy_from_slice(&(form as u16).to_le_bytes());
            Ok(fixup(0, format(form)))
        }
        4 => {
            bytes.copy_from_slice(&long.to_le_bytes());
            Ok(fixup(0, long_format))
        }
        6 => {
            let skip = form ^ (C_BEQZ ^ C_BNEZ) | Format::CompressedB.place(6);
            bytes.copy_from_slice(&(u64::from(JAL) << 16 | u64::from(skip)).to_le_bytes()[..6]);
            Ok(fixup(2, Format::J))
        }
        8 => {
            let skip = long ^ NEGATED | Format::B.place(8);
            bytes.copy_from_slice(&(u64::from(JAL) << 32 | u64::from(skip)).to_le_bytes());
            Ok(fixup(4, Format::J))
        }
        _ => Err(Error::new("a branch has no form of this size")),
    }
}

/// The type of relocation for a target in a field of `format`.
pub(crate) fn relocation(format: Format) -> u32 {
    match format {
        Format::CompressedB => elf::R_RISCV_RVC_BRANCH,
        Format::CompressedJ => elf::R_RISCV_RVC_JUMP,
        Format::B => elf::R_RISCV_BRANCH,
        _ => elf::R_RISCV_JAL,
    }
}
