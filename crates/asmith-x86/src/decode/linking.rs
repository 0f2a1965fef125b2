//! What a disassembler must know to ask for a given ELF relocation.

use asmith_core::{Modifier, Reference};
use object::elf::*;

use super::{Decoder, Instruction, Place};
use crate::assemble::fixup_context;
use crate::encode;
use crate::relocate::elf::{CODE_GROUP, R_X86_64_CODE_4_GOTPCRELX, Relocator};
use crate::relocate::modifier::{self, GOT, GOTPC, GOTPCREL, GOTTPOFF, TLSCALL, TLSDESC};
use crate::request::Mode;
use crate::select::tls;

/// The number of APX's relocations.
const CODE_TYPES: u32 = 3 * CODE_GROUP;

/// How the source asks for a type of relocation.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Spelling {
    pub modifier: Modifier,
    /// What follows the `@`, or nothing.
    pub suffix: &'static str,
    /// Of the field, in bytes.
    pub size: u8,
    pub reference: Reference,
    /// Whether it has no modifier and counts from the field, as `symbol - .` does.
    pub is_difference: bool,
    /// Whether naming `_GLOBAL_OFFSET_TABLE_` gives it.
    pub is_table_distance: bool,
    /// Whether a data directive can give it, not only an instruction.
    pub suits_data: bool,
}

impl Spelling {
    /// `None` for a type that only `.reloc` gives.
    pub fn of(r_type: u32, mode: Mode) -> Option<Self> {
        let plain = |size, is_difference| Self {
            modifier: Modifier::NONE,
            suffix: "",
            size,
            reference: Reference::Reduced,
            is_difference,
            is_table_distance: false,
            suits_data: true,
        };
        let in_code = |spelling: Self| Self { suits_data: false, ..spelling };
        let table = |size| Self { is_table_distance: true, ..plain(size, false) };
        let modified = |modifier, size| {
            let meaning = modifier::meaning_of(modifier)?;
            Some(Self { modifier, suffix: meaning.name, reference: meaning.reference, ..plain(size, false) })
        };
        let code_type = r_type.wrapping_sub(R_X86_64_CODE_4_GOTPCRELX);
        Some(match (mode == Mode::Bits64, r_type) {
            (true, R_X86_64_PC32) | (false, R_386_PC32) => plain(4, true),
            (true, R_X86_64_32) | (false, R_386_32) => plain(4, false),
            (true, R_X86_64_32S) => in_code(plain(4, false)),
            (true, R_X86_64_64) => plain(8, false),
            (true, R_X86_64_PC64) => plain(8, true),
            (true, R_X86_64_16) | (false, R_386_16) => plain(2, false),
            (true, R_X86_64_PC16) | (false, R_386_PC16) => plain(2, true),
            (true, R_X86_64_8) | (false, R_386_8) => plain(1, false),
            (true, R_X86_64_PC8) | (false, R_386_PC8) => plain(1, true),
            (true, R_X86_64_GOTPC32) | (false, R_386_GOTPC) => table(4),
            (true, R_X86_64_GOTPC64) => table(8),
            (true, R_X86_64_GOTPCRELX | R_X86_64_REX_GOTPCRELX) => in_code(modified(GOTPCREL, 4)?),
            (false, R_386_GOT32X) => in_code(modified(GOT, 4)?),
            (true, R_X86_64_TLSDESC_CALL) | (false, R_386_TLS_DESC_CALL) => in_code(modified(TLSCALL, 0)?),
            (true, _) if code_type < CODE_TYPES => {
                in_code(modified([GOTPCREL, GOTTPOFF, TLSDESC][(code_type % CODE_GROUP) as usize], 4)?)
            }
            (_, R_X86_64_NONE) => return None,
            (is_elf64, _) => (1..GOTPC.0).map(Modifier).find_map(|modifier| {
                let meaning = modifier::meaning_of(modifier)?;
                let [narrow, wide] = if is_elf64 { [meaning.narrow, meaning.wide] } else { [meaning.i686; 2] };
                (r_type == narrow || r_type == wide)
                    .then(|| modified(modifier, if r_type == narrow { 4 } else { 8 }))?
            })?,
        })
    }
}

impl Decoder {
    /// The type of relocation that `spelling` gives in a field of a relocated instruction that is no branch.
    pub fn relocation_type(&mut self, instruction: &Instruction, place: Place, spelling: Spelling) -> Option<u32> {
        let Instruction { row, request, .. } = instruction;
        self.code.clear();
        encode::encode(row, request, &self.context, &mut self.code).ok()?;
        let index = self.code.fixups.iter().position(|fixup| fixup.offset == place.offset)?;
        let fixup = &self.code.fixups[index];
        let relocator = Relocator { is_elf64: self.context.is_64_bit(), got_symbol: None };
        let Some(meaning) = modifier::meaning_of(spelling.modifier) else {
            return relocator.plain_type(fixup.field, spelling.is_difference || fixup.field.is_relative()).ok();
        };
        tls::check(row, request, &self.context, &self.code).ok()?;
        let around = fixup_context(row, request, &self.code, &self.context, index);
        relocator.modified_type(meaning, spelling.modifier, fixup.field, around).ok()
    }
}
