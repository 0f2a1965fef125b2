//! The notes of `--generate-missing-build-notes`, which tell annocheck what an assembler made.

use asmith_core::layout::Layout;
use asmith_core::{Emitter, SectionId, SectionKey, Value};
use object::elf;

use crate::Views;

const SECTION: &str = ".gnu.build.attributes";
/// `NT_GNU_BUILD_ATTRIBUTE_OPEN`
const OPEN: i64 = 0x100;
/// Version 3 of the Watermark specification, from version 1 of an assembler's notes.
const NAME: &[u8] = b"GA$\x013a1\0";

/// Gives each section of code a note with its range, unless the source has notes of its own.
pub(super) fn add(out: &mut Emitter, layout: &Layout) {
    if !out.options.adds_build_notes || out.find_section(&SectionKey::named(SECTION.as_bytes())).is_some() {
        return;
    }
    // The linker may discard a section of a group, which a note must not refer to.
    let is_covered = |&id: &SectionId| {
        let section = &out.sections[id.index()];
        section.kind.is_code && out.group_of(id).is_none() && !section.key.name.starts_with(b".gnu.linkonce")
    };
    let covered: Vec<SectionId> = (0..out.sections.len() as u32).map(SectionId).filter(is_covered).collect();
    let notes = out.elf().named_section(SECTION, elf::SHT_NOTE, 0);
    out.switch_section(notes, 0);
    out.raise_section_alignment(2);
    let size = usize::from(out.dialect.pointer_size);
    for section in covered {
        [NAME.len() as i64, 2 * size as i64, OPEN].into_iter().for_each(|word| out.integer(word, 4));
        out.bytes(NAME);
        let start = Value::symbol(out.section_label(section));
        out.value(start, size);
        out.value(Value { offset: layout.size(section) as i64, ..start }, size);
    }
}
