//! What differs on Apple's systems: the dialect, the relocations, compact unwinding, and a spelling of vectors.

pub(crate) mod encoding;
mod neon;
pub(crate) mod relocation;
mod respell;
pub(crate) mod unwind;

use asmith_core::macho::Processor;
use asmith_core::{Dialect, FrameDialect};
use object::macho::{CPU_SUBTYPE_ARM64_ALL, CPU_TYPE_ARM64};

/// `elf` is the same instruction set's dialect for ELF.
pub(crate) fn dialect(elf: &Dialect) -> Dialect {
    let processor = Processor {
        cpu_type: CPU_TYPE_ARM64,
        cpu_subtype: CPU_SUBTYPE_ARM64_ALL,
        labels_sections: true,
        takes_hints: true,
        table_entry: relocation::GOT,
        compact_encoding: unwind::compact_encoding,
        dwarf_encoding: unwind::DWARF,
        keeps_all_frames: false,
    };
    Dialect {
        comment: Some(b';'),
        separator: b"%%",
        integer_directives: elf.integer_directives,
        suffix_modifier: |name, _| relocation::suffix(name),
        ..Dialect::macho(processor, FrameDialect { code_alignment: 1, ..elf.frame })
    }
}
