//! Warns of what an assembler decides for itself, where the object has it otherwise. Those from LLVM often do.

use object::elf;

use super::sections::STANDARD;
use super::{Elf, SectionInfo};
use crate::draft::Draft;
use crate::model::Content;

pub fn warn(file: &Elf<'_>, draft: &mut Draft<'_>) {
    if !has_standard_sections_first(file) {
        draft.warn("`.text', `.data' and `.bss' will come before the other sections");
    }
    for (section, info) in file.object.sections.iter().zip(&file.sections) {
        let name = section.name.escape_ascii();
        if !info.states_entry_size() && info.entry_size != implied_entry_size(file, info) {
            draft.warn(format!("no directive gives `{name}' the entry size {}", info.entry_size));
        }
        let is_padded = file.object.dialect.pads_code_sections && section.content == Content::Code;
        if is_padded && section.alignment_at(section.size) < section.alignment {
            draft.warn("sections of code will be padded to their alignment");
        }
        if info.has_other_link {
            draft.warn(format!("no directive gives `{name}' its link to another section"));
        }
    }
    if file.abi != implied_abi(file) {
        draft.warn(format!("no directive gives the header its OS ABI, {}", file.abi));
    }
    if file.flags != 0 && !file.object.dialect.linker_relaxation && !file.is_bare {
        draft.warn(format!("no directive gives the header its flags, {:#x}", file.flags));
    }
}

/// Those that are empty do not count, since a linker makes nothing of them.
fn has_standard_sections_first(file: &Elf<'_>) -> bool {
    let mut is_seen = [false; STANDARD.len()];
    let ranks = file.object.sections.iter().zip(&file.sections).filter_map(|(section, info)| {
        let rank = STANDARD.iter().position(|&(name, ..)| *section.name == *name && info.group.is_none());
        match rank.filter(|&rank| !std::mem::replace(&mut is_seen[rank], true)) {
            Some(rank) => (section.size > 0).then_some(rank),
            None => Some(STANDARD.len()),
        }
    });
    ranks.is_sorted()
}

fn implied_entry_size(file: &Elf<'_>, info: &SectionInfo<'_>) -> u64 {
    match info.kind {
        elf::SHT_INIT_ARRAY | elf::SHT_FINI_ARRAY | elf::SHT_PREINIT_ARRAY => file.object.dialect.pointer_size.into(),
        _ if info.has(elf::SHF_STRINGS) => info.entry_size,
        _ => 0,
    }
}

fn implied_abi(file: &Elf<'_>) -> u8 {
    let is_gnu = file.sections.iter().any(|info| info.has(elf::SHF_GNU_RETAIN))
        || file.symbols.iter().any(|info| info.kind == elf::STT_GNU_IFUNC || info.binding == elf::STB_GNU_UNIQUE);
    if is_gnu { elf::ELFOSABI_GNU } else { elf::ELFOSABI_NONE }
}
