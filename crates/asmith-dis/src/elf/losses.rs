//! Warns of what a linker minds in the header, and no directive gives.

use object::elf;

use super::Elf;
use crate::draft::Draft;

pub fn warn(file: &Elf<'_>, draft: &mut Draft<'_>) {
    // No linker tells GNU's OS ABI from none.
    if !matches!(file.abi, elf::ELFOSABI_NONE | elf::ELFOSABI_GNU) {
        draft.warn(format!("no directive gives the header its OS ABI, {}", file.abi));
    }
    if file.flags != 0 && !file.object.dialect.linker_relaxation && !file.is_bare {
        draft.warn(format!("no directive gives the header its flags, {:#x}", file.flags));
    }
}
