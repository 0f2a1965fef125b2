//! What differs on Apple's systems: the dialect, the relocations, some encodings, and compact unwinding.

pub(crate) mod encoding;
pub(crate) mod relocation;
mod unwind;

use asmith_formats::macho::Processor;
use object::macho::{CPU_SUBTYPE_X86_64_ALL, CPU_TYPE_X86_64};

use crate::relocate::modifier;

/// The opcode of the one instruction whose use of the global offset table the linker may rewrite.
pub(crate) const LOAD: u8 = 0x8b;

pub(crate) static PROCESSOR: Processor = Processor {
    cpu_type: CPU_TYPE_X86_64,
    cpu_subtype: CPU_SUBTYPE_X86_64_ALL,
    labels_sections: false,
    takes_hints: false,
    table_entry: modifier::GOTPCREL,
    compact_encoding: unwind::compact_encoding,
    dwarf_encoding: unwind::DWARF,
    keeps_all_frames: true,
};
