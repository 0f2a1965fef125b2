//! How targets differ in what they put in an object, as data.

use crate::dwarf::FrameRule;
use crate::{Format, Modifier};

/// Whose choices a target follows where assemblers differ. This does not follow from the object format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Habits {
    Gas,
    Llvm,
    Nasm,
}

/// How a debug section says where something is in another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DebugOffsets {
    /// As an address, since the linker puts each such section at 0.
    Addresses,
    /// As a plain number, since the linker does not join these sections.
    Numbers,
    /// As an address under this modifier.
    Modified(Modifier),
}

/// A target's description. Each format gives one to change with struct update syntax.
#[derive(Clone, Debug)]
pub struct Dialect {
    pub format: &'static dyn Format,
    pub habits: Habits,
    /// Whether a linker cuts sections at their symbols.
    pub has_atoms: bool,
    pub debug_offsets: DebugOffsets,
    /// Whether a weak symbol that equals an import stays itself in relocations, so that the linker may replace it.
    pub keeps_weak_aliases: bool,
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
    /// Whether a number that is too large for its data directive is an error rather than a warning.
    pub refuses_truncation: bool,

    /// The least alignment of an instruction, as a power of two.
    pub instruction_alignment: u8,
    /// Whether an instruction gives its section that alignment, and is moved up to it after data.
    pub aligns_instruction_after_data: bool,
    /// Whether the size of a code section is rounded up to its alignment.
    pub pads_code_sections: bool,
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
    /// The modifier that asks for the offset in a section, in four bytes, and its type.
    pub section_offset: Option<(crate::Modifier, u32)>,
    /// Under linker relaxation: the types that add and subtract an address, for two, four and eight bytes.
    pub differences: Option<[(u32, u32); 3]>,
}

/// The constants of a target's call frame information.
#[derive(Clone, Debug)]
pub struct FrameDialect {
    /// `None` where every frame is described in DWARF.
    pub compact: Option<CompactUnwind>,
    /// `None` where SFrame is not defined.
    pub sframe: Option<SFrameAbi>,
    pub cie_version: u8,
    /// The size of a frame's address in `.eh_frame`, which is also what its entries are aligned to: 4 or 8.
    pub address_size: u8,
    /// Whether that address counts from its own field.
    pub has_relative_addresses: bool,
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

/// What SFrame needs to know of an ABI.
#[derive(Clone, Copy, Debug)]
pub struct SFrameAbi {
    /// `sfh_abi_arch`
    pub identifier: u8,
    pub frame_pointer: u32,
    /// Whether tracers take frames that other registers or loads describe.
    pub has_flexible_entries: bool,
}

impl FrameDialect {
    /// What gas has on most targets, for one whose calls leave the return address in a register.
    pub fn new(data_alignment: i8, return_column: u32, stack_pointer: u32) -> Self {
        Self {
            compact: None,
            sframe: None,
            cie_version: 1,
            address_size: 4,
            has_relative_addresses: true,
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

/// A format's way to describe a frame of a usual shape in one word.
#[derive(Clone, Copy, Debug)]
pub struct CompactUnwind {
    /// The word for a frame's rules: 0 for no entry, or `None` if only DWARF can say them.
    pub encode: fn(&[FrameRule]) -> Option<u32>,
    /// The modifier for a symbol's entry in the global offset table, in data.
    pub table_entry: Modifier,
}

impl Dialect {
    /// What most 64-bit targets with these habits share.
    pub fn new(format: &'static dyn Format, habits: Habits, frame: FrameDialect) -> Self {
        let is_llvm = habits == Habits::Llvm;
        Self {
            format,
            habits,
            has_atoms: false,
            debug_offsets: DebugOffsets::Addresses,
            keeps_weak_aliases: false,
            pointer_size: 8,
            explicit_addends: true,
            plain_relocations: None,
            linker_relaxation: false,
            relaxes_in_rounds: is_llvm,
            private_prefixes: &[b".L"],
            refuses_truncation: is_llvm,
            instruction_alignment: 0,
            aligns_instruction_after_data: false,
            pads_code_sections: false,
            mapping_symbols: false,
            filled_alignment_is_code: false,
            line_address_unit: 1,
            lines: LineDialect {
                default_version: if is_llvm { 4 } else { 3 },
                is_literal: is_llvm,
                keeps_directories: is_llvm,
                adds_unit: !is_llvm,
            },
            frame: FrameDialect { restores_offset: !is_llvm, debug_version_follows_dwarf: is_llvm, ..frame },
            run_sizes: RunSizes { header: 128, branch: 0, code_alignment: (7, 7), moves_rows: true },
        }
    }
}
