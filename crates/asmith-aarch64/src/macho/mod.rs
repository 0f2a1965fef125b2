//! What differs on Apple's systems: the dialect, the relocations, compact unwinding, and a spelling of vectors.

pub(crate) mod encoding;
mod neon;
pub(crate) mod relocation;
mod respell;
pub(crate) mod unwind;

use asmith_formats::macho::Processor;
use object::macho::{CPU_SUBTYPE_ARM64_ALL, CPU_TYPE_ARM64};

pub(crate) static PROCESSOR: Processor = Processor {
    cpu_type: CPU_TYPE_ARM64,
    cpu_subtype: CPU_SUBTYPE_ARM64_ALL,
    labels_sections: true,
    takes_hints: true,
    table_entry: relocation::GOT,
    compact_encoding: unwind::compact_encoding,
    dwarf_encoding: unwind::DWARF,
    keeps_all_frames: false,
};
