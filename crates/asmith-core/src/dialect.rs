//! How targets differ in syntax and object format, as data.

use crate::macho::Processor;
use crate::{BinaryOp, Cursor, Emitter, Modifier};

/// A target's description. Build one from [`Dialect::elf`] or [`Dialect::macho`] with struct update syntax.
#[derive(Clone, Debug)]
pub struct Dialect {
    /// `None` if the object is ELF.
    pub macho: Option<Processor>,
    /// `e_machine`.
    pub machine: u16,
    /// 4 or 8. It also chooses the ELF class.
    pub pointer_size: u8,
    /// Whether relocations carry their addends (RELA) or leave them in the field (REL).
    pub explicit_addends: bool,
    /// A short way past [`Isa::apply_fixup`](crate::Isa::apply_fixup), which must agree with it.
    pub plain_relocations: Option<PlainRelocations>,
    /// Whether the linker may shorten code, so that a distance between code labels needs relocations
    /// unless no [`Emitter::relaxation_point`], branch or alignment lies between them.
    pub linker_relaxation: bool,

    /// Whether jumps get their sizes in LLVM's order rather than in gas's.
    pub relaxes_in_rounds: bool,

    /// What the names of private labels start with. Compilers use the first.
    pub private_prefixes: &'static [&'static [u8]],
    /// What ends a statement within a line.
    pub separator: &'static [u8],
    /// An operator's precedence: the higher binds tighter.
    pub operator_rank: fn(BinaryOp) -> u8,
    pub macros: MacroSyntax,
    /// What `\a` stands for in a string.
    pub bell_escape: u8,
    /// Whether a number that is too large for its data directive is an error rather than a warning.
    pub refuses_truncation: bool,
    /// The byte that starts a comment anywhere in a line. `#` at a line's start and `//` always do.
    pub comment: Option<u8>,
    /// Whether `/` at a line's start is a comment.
    pub slash_starts_comment: bool,
    /// Whether an `@` that has no other meaning starts a comment.
    pub at_starts_comment: bool,
    /// Whether there are labels such as `1$`, which last until the next ordinary label.
    pub has_dollar_labels: bool,
    /// Bytes other than those of names before and after which a blank still separates macro arguments.
    pub operand_symbol_bytes: &'static [u8],
    /// Whether `.align` takes a power of two rather than a number of bytes.
    pub align_is_power: bool,
    /// The size of `.word`.
    pub word_size: u8,
    /// Further names of integer directives, with their sizes, such as `("xword", 8)`.
    pub integer_directives: &'static [(&'static str, u8)],
    /// Recognises the `name` of `symbol@name`, in any case.
    pub suffix_modifier: fn(&[u8], &mut Emitter) -> Option<Modifier>,
    /// What to write in place of an `@name` that is not this target's.
    pub modifier_advice: fn(&[u8]) -> Option<String>,
    /// Reads a register where an expression has a `%`, so that symbols can stand for registers.
    /// The number is the ISA's own: see [`Emitter::as_register`].
    pub percent_register: fn(&mut Cursor<'_>) -> Option<u32>,

    /// The least alignment of an instruction, as a power of two.
    pub instruction_alignment: u8,
    /// Whether an instruction gives its section that alignment, and is moved up to it after data.
    pub aligns_instruction_after_data: bool,
    /// Whether the size of a code section is rounded up to its alignment.
    pub pads_code_sections: bool,
    /// The fill that asks for the best no-ops, not for itself, when it aligns code.
    pub nop_byte: Option<u8>,
    /// Whether `$x` and `$d` symbols mark code and data.
    pub mapping_symbols: bool,
    /// Whether they mark an alignment in a code section as code even if it has a fill of its own.
    pub filled_alignment_is_code: bool,

    /// The unit of address advances in line tables.
    pub line_address_unit: u8,
    pub lines: LineDialect,
    pub frame: FrameDialect,
    pub run_sizes: RunSizes,
}

/// The memory that gas takes for a run of bytes, which shows in its debug information.
#[derive(Clone, Debug)]
pub struct RunSizes {
    pub header: usize,
    /// For a relaxable branch, whatever size it ends up with.
    pub branch: usize,
    /// The least and the most for an alignment with no-ops. In between, it takes what its longest padding does.
    pub code_alignment: (u8, u8),
    /// Whether a line row that waits for its instruction goes with it into a new block.
    pub moves_rows: bool,
}

/// How macros take their arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MacroSyntax {
    /// Blanks separate arguments as commas do, and names are in any case.
    Gas,
    /// Only commas separate arguments, case counts, and a macro without parameters has `$0` to `$9` and `$n`.
    Darwin,
}

/// What becomes of `.file` and `.loc`.
#[derive(Clone, Copy, Debug)]
pub struct LineDialect {
    pub default_version: u8,
    /// Whether every `.loc` makes a row, and says all of it. Otherwise one for line 0 or outside code makes none,
    /// only an instruction takes a row, a column that is left out stays as it was, and a checksum is a number.
    pub is_literal: bool,
    /// Whether a file's directory is kept as it is given, and equal strings of the table are shared.
    pub keeps_directories: bool,
    /// Whether a compilation unit is made up for `.loc` directives that come without one.
    pub adds_unit: bool,
}

/// How data that holds the address of a private label is relocated.
#[derive(Clone, Debug)]
pub struct PlainRelocations {
    /// The types for four bytes and for eight.
    pub word: u32,
    pub double_word: Option<u32>,
    pub reference: crate::Reference,
    /// Under linker relaxation: the types that add and subtract an address, for two, four and eight bytes.
    pub differences: Option<[(u32, u32); 3]>,
}

/// The constants of a target's call frame information.
#[derive(Clone, Debug)]
pub struct FrameDialect {
    /// `sh_type` of `.eh_frame`.
    pub section_type: u32,
    pub cie_version: u8,
    /// The size of a frame's address in `.eh_frame`, which is also what its entries are aligned to: 4 or 8.
    pub address_size: u8,
    /// Whether `.cfi_restore_state` also restores the offset that later relative rules count from.
    pub restores_offset: bool,
    /// Whether `.debug_frame` has the version that goes with the rest of the DWARF, rather than `cie_version`.
    pub debug_version_follows_dwarf: bool,
    pub code_alignment: u8,
    pub data_alignment: i8,
    pub return_column: u32,
    pub stack_pointer: u32,
    /// The CFA's distance from the stack pointer on entry. If it is not 0, the return address is saved just below.
    pub entry_offset: u8,
    /// Whether the entry rule is spelt `DW_CFA_def_cfa_register` rather than `DW_CFA_def_cfa`.
    pub entry_rule_omits_offset: bool,
}

impl FrameDialect {
    /// What gas has on most targets, for one whose calls leave the return address in a register.
    pub fn new(data_alignment: i8, return_column: u32, stack_pointer: u32) -> Self {
        Self {
            section_type: ::object::elf::SHT_PROGBITS,
            cie_version: 1,
            address_size: 4,
            restores_offset: true,
            debug_version_follows_dwarf: false,
            code_alignment: 1,
            data_alignment,
            return_column,
            stack_pointer,
            entry_offset: 0,
            entry_rule_omits_offset: false,
        }
    }
}

impl Dialect {
    /// What most 64-bit ELF targets share.
    pub fn elf(machine: u16, frame: FrameDialect) -> Self {
        Self {
            macho: None,
            machine,
            pointer_size: 8,
            explicit_addends: true,
            plain_relocations: None,
            linker_relaxation: false,
            relaxes_in_rounds: false,
            private_prefixes: &[b".L", b"..", b"_.L_"],
            separator: b";",
            operator_rank: BinaryOp::rank,
            macros: MacroSyntax::Gas,
            bell_escape: b'a',
            refuses_truncation: false,
            comment: Some(b'#'),
            slash_starts_comment: false,
            at_starts_comment: false,
            has_dollar_labels: false,
            operand_symbol_bytes: b"",
            align_is_power: true,
            word_size: 4,
            integer_directives: &[],
            suffix_modifier: |_, _| None,
            modifier_advice: |_| None,
            percent_register: |_| None,
            instruction_alignment: 0,
            aligns_instruction_after_data: false,
            pads_code_sections: false,
            nop_byte: None,
            mapping_symbols: false,
            filled_alignment_is_code: false,
            line_address_unit: 1,
            lines: LineDialect { default_version: 3, is_literal: false, keeps_directories: false, adds_unit: true },
            frame,
            run_sizes: RunSizes { header: 128, branch: 0, code_alignment: (7, 7), moves_rows: true },
        }
    }

    /// What Apple's targets share.
    pub fn macho(processor: Processor, frame: FrameDialect) -> Self {
        Self {
            macho: Some(processor),
            explicit_addends: false,
            relaxes_in_rounds: true,
            private_prefixes: &[b"L"],
            operator_rank: BinaryOp::darwin_rank,
            macros: MacroSyntax::Darwin,
            bell_escape: 7,
            refuses_truncation: true,
            lines: LineDialect { default_version: 4, is_literal: true, keeps_directories: true, adds_unit: false },
            ..Self::elf(
                0,
                FrameDialect { address_size: 8, restores_offset: false, debug_version_follows_dwarf: true, ..frame },
            )
        }
    }
}
