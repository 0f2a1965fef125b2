//! What a disassembler must know to ask for a given ELF relocation, or for given padding.

use asmith_core::{Cursor, Modifier, Padding, Reference};
use object::elf::*;

use super::{Decoder, Instruction, Place};
use crate::assemble::surroundings;
use crate::branch::{NEAR_JUMP, SHORT_JUMP};
use crate::intel::SIZES;
use crate::modifier::{self, GOT, GOTPC, GOTPCREL, GOTTPOFF, TLSCALL, TLSDESC};
use crate::nop::{self, Style};
use crate::relocation::{self, CODE_GROUP, R_X86_64_CODE_4_GOTPCRELX, Relocator};
use crate::request::Mode;
use crate::{encode, parse, tls};

/// The words of Intel syntax that are neither registers nor sizes.
const INTEL_WORDS: &str = "and bcst eq far flat ge gt le lt mod ne near not offset or ptr shl short shr xor";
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

/// The name that `.reloc` takes for a type.
pub fn relocation_name(r_type: u32, mode: Mode) -> Option<String> {
    let (prefix, mut names) = relocation::names(mode == Mode::Bits64);
    names.nth(r_type as usize).filter(|&name| name != "-").map(|name| format!("{prefix}{name}"))
}

/// Whether a symbol of this name needs quotes in Intel syntax.
pub fn is_reserved_in_intel_syntax(name: &[u8]) -> bool {
    let mut words = INTEL_WORDS.split(' ').chain(SIZES.iter().map(|&(size, _)| size));
    words.any(|word| name.eq_ignore_ascii_case(word.as_bytes()))
        || parse::register_name(&mut Cursor::new(name)).is_some()
}

impl Decoder {
    /// The type of relocation that `spelling` gives in a field of a relocated instruction that is no branch.
    pub fn relocation_type(&mut self, instruction: &Instruction, place: Place, spelling: Spelling) -> Option<u32> {
        let Instruction { row, request, .. } = instruction;
        self.code.clear();
        encode::encode(row, request, &self.context, &mut self.code).ok()?;
        let index = self.code.pending.iter().position(|pending| pending.offset == place.offset)?;
        let pending = &self.code.pending[index];
        let relocator = Relocator { is_elf64: self.context.is_64_bit(), got_symbol: None };
        let Some(meaning) = modifier::meaning_of(spelling.modifier) else {
            return relocator.plain_type(pending.field, spelling.is_difference || pending.field.is_relative()).ok();
        };
        tls::check(row, request, &self.context, &self.code).ok()?;
        let around = surroundings(row, request, &self.code, &self.context, index);
        relocator.modified_type(meaning, spelling.modifier, pending.field, around).ok()
    }

    /// A quick test that passes whatever [`is_padding`](Self::is_padding) may, and little else.
    #[inline(always)]
    pub fn may_start_padding(bytes: &[u8]) -> bool {
        let is_long_nop = |bytes: &[u8]| {
            matches!(
                bytes,
                [0x66, 0x90 | 0x2e | 0x66, ..] | [0x0f, 0x1f, ..] | [0x66, 0x0f, 0x1f, ..] | [0x2e, 0x8d, ..]
            ) || matches!(bytes, [0x8d, 0x76, 0, ..] | [0x8d, 0x74 | 0xb4, 0x26, 0, ..] | [0x8d, 0xb6, 0, 0, ..])
        };
        match bytes {
            [SHORT_JUMP, _, rest @ ..] | [NEAR_JUMP, _, _, _, _, rest @ ..] => {
                rest.first() == Some(&nop::NOP) || is_long_nop(rest)
            }
            _ => bytes.first() == Some(&nop::NOP) || is_long_nop(bytes),
        }
    }

    /// The length of the padding, if `bytes` start with a jump as long padding does.
    pub fn jump_over_padding(bytes: &[u8]) -> Option<u64> {
        match *bytes {
            [SHORT_JUMP, distance, ..] => Some(2 + u64::from(distance)),
            [NEAR_JUMP, a, b, c, d, ..] => Some(5 + u64::from(u32::from_le_bytes([a, b, c, d]))),
            _ => None,
        }
    }

    /// Whether alignment after an instruction pads with exactly these bytes, unless a flag says otherwise.
    pub fn is_padding(&self, bytes: &[u8]) -> bool {
        let style = match self.context.is_64_bit() {
            true if self.context.is_macho => Style::Llvm,
            true => Style::Long,
            false => Style::Move32,
        };
        let mut padding = vec![0; bytes.len()];
        nop::write(Padding { style: style as u8, ..Padding::default() }, &mut padding);
        padding == bytes
    }
}
