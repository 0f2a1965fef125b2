//! Tells code from data, by mapping symbols or else by the types of symbols.

use object::elf;

use super::{Elf, attributes};
use crate::model::{CodeRange, Content, Position, SymbolKind};

const RISCV_CODE_RELOCATIONS: [u32; 6] = [
    elf::R_RISCV_BRANCH,
    elf::R_RISCV_JAL,
    elf::R_RISCV_RVC_BRANCH,
    elf::R_RISCV_RVC_JUMP,
    elf::R_RISCV_PCREL_LO12_I,
    elf::R_RISCV_PCREL_LO12_S,
];

/// A symbol that marks the start of code or of data.
#[derive(Clone, Copy, Debug)]
pub struct Mapping<'a> {
    position: Position,
    /// For code: the ISA string, which may be empty.
    isa: Option<&'a [u8]>,
}

impl<'a> Mapping<'a> {
    pub fn named(name: &'a [u8], position: Position, dialect: &asmith_core::Dialect) -> Option<Self> {
        let name = name.strip_prefix(b"$").filter(|_| dialect.mapping_symbols)?;
        // Some assemblers number them after a dot.
        let isa = match &name[..memchr::memchr(b'.', name).unwrap_or(name.len())] {
            b"d" => None,
            b"x" => Some(&b""[..]),
            [b'x', isa @ ..] if dialect.linker_relaxation && attributes::is_isa_string(isa) => Some(isa),
            _ => return None,
        };
        Some(Self { position, isa })
    }
}

/// Fills in each section's ranges of code, and the mapping symbols that repeat the one before.
pub fn find_code<'a>(file: &mut Elf<'a>, mut mappings: Vec<Mapping<'a>>) {
    let default_isa = attributes::default_isa(file);
    mappings.sort_by_key(|mapping| (mapping.position.section, mapping.position.offset));
    let mut is_mapped = vec![false; file.sections.len()];
    for marks in mappings.chunk_by(|one, next| one.position.section == next.position.section) {
        let index = marks[0].position.section;
        let section = &mut file.object.sections[index];
        let size = section.bytes.len() as u64;
        let ends = marks[1..].iter().map(|next| next.position.offset.min(size)).chain([size]);
        let mut previous = None;
        for (mark, end) in marks.iter().zip(ends).filter(|(mark, end)| mark.position.offset < *end) {
            let (start, isa) =
                (mark.position.offset, mark.isa.map(|isa| if isa.is_empty() { default_isa } else { isa }));
            section.code.extend(isa.map(|isa| CodeRange { start, end, isa }));
            if previous.replace(isa) == Some(isa) && (isa.is_some() || section.content == Content::Code) {
                file.sections[index].repeated_mappings.push((start, isa.is_some()));
            }
        }
        is_mapped[index] = true;
    }
    let mut variables = vec![Vec::new(); file.sections.len()];
    for symbol in file.object.symbols.iter().filter(|symbol| symbol.kind == SymbolKind::Object) {
        if let Some(at) = symbol.position() {
            variables[at.section].push((at.offset, at.offset.saturating_add(symbol.size)));
        }
    }
    let has_mapping_symbols = file.object.dialect.mapping_symbols;
    for (index, section) in file.object.sections.iter_mut().enumerate() {
        // RISC-V has no mapping symbols outside the sections for code.
        let has_instructions = file.object.dialect.linker_relaxation
            && section.relocations.iter().any(|relocation| RISCV_CODE_RELOCATIONS.contains(&relocation.kind));
        if !is_mapped[index] && (has_instructions || file.sections[index].has(elf::SHF_EXECINSTR)) {
            // Data would bring mapping symbols of its own.
            let variables = if has_mapping_symbols { Vec::new() } else { std::mem::take(&mut variables[index]) };
            section.set_code_around(variables, default_isa);
        }
    }
}
