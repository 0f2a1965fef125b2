//! ELF relocatable objects, little-endian, of either class.

mod build_notes;
mod entries;
mod sections;
mod symbol_table;
mod versions;
mod writer;

use std::any::Any;

use asmith_core::{DebugSection, Dialect, Emitter, Format, FormatKind, FrameDialect, Habits, Isa, Location, Result};
use asmith_core::{SectionId, SectionKey, SymbolId};
use hashbrown::HashMap;
use object::elf;

pub use self::sections::{LARGE, MERGED, SectionAttributes, has};
pub(crate) use self::symbol_table::SymbolTable;
pub use self::versions::{SymbolVersion, VersionVisibility};
pub(crate) use self::writer::write;
use crate::{Finished, Tables, Views};

/// ELF for one processor.
#[derive(Debug)]
pub struct Elf {
    /// `e_machine`.
    pub machine: u16,

    /// Whether the ABI has sections for large data, and with them the flag `l` and `.largecomm`.
    pub has_large_model: bool,
}

/// What source has said that only this format records.
#[derive(Default)]
struct State {
    header_flags: u32,
    /// The name, `sh_type` and content of each section that is to follow all others.
    final_sections: Vec<(&'static str, u32, Vec<u8>)>,
    versions: Vec<(SymbolVersion, Location)>,
    /// The `st_shndx` and the local section of each common symbol that has not the usual ones.
    common_kinds: HashMap<SymbolId, (u16, SectionId)>,
}

view! {
    /// An emitter for ELF.
    pub ElfEmitter of Emitter
}

impl Elf {
    pub const fn new(machine: u16) -> Self {
        Self { machine, has_large_model: false }
    }

    /// What most 64-bit ELF targets share.
    pub fn dialect(&'static self, frame: FrameDialect) -> Dialect {
        Dialect { private_prefixes: &[b".L", b"..", b"_.L_"], ..Dialect::new(self, Habits::Gas, frame) }
    }
}

const SHT_GNU_SFRAME: u32 = 0x6fff_fff4;

impl Format for Elf {
    fn kind(&self) -> FormatKind {
        FormatKind::Elf
    }

    fn new_state(&self) -> Box<dyn Any + Send> {
        Box::<State>::default()
    }

    fn start(&self, out: &mut Emitter) {
        out.elf().named_section(".text", elf::SHT_PROGBITS, elf::SHF_ALLOC | elf::SHF_EXECINSTR);
        out.elf().named_section(".data", elf::SHT_PROGBITS, elf::SHF_ALLOC | elf::SHF_WRITE);
        out.elf().named_section(".bss", elf::SHT_NOBITS, elf::SHF_ALLOC | elf::SHF_WRITE);
    }

    fn debug_section_key(&self, section: DebugSection) -> SectionKey {
        SectionKey::named(section.name().as_bytes())
    }

    fn debug_section(&self, out: &mut Emitter, section: DebugSection) -> SectionId {
        let id = out.elf().named_section(section.name(), elf::SHT_PROGBITS, 0);
        let mut attributes = SectionAttributes::of(out, id);
        match section {
            DebugSection::EhFrame => attributes.flags |= u64::from(elf::SHF_ALLOC),
            DebugSection::Strings(_) => (attributes.flags, attributes.entry_size) = (MERGED, 1),
            DebugSection::SFrame => (attributes.kind, attributes.flags) = (SHT_GNU_SFRAME, elf::SHF_ALLOC.into()),
            DebugSection::Plain(_) => {}
        }
        out.elf().set_section_attributes(id, attributes);
        id
    }

    fn line_table_part(&self, out: &mut Emitter, suffix: &[u8]) -> SectionId {
        // gas makes these writable, which no linker minds.
        let name = format!(".debug_line{}", asmith_core::lossy(suffix));
        out.elf().named_section(&name, elf::SHT_PROGBITS, elf::SHF_WRITE)
    }

    fn local_common(&self, out: &mut Emitter, symbol: SymbolId, size: u64, alignment_power: u8) -> Result<()> {
        let own = out.format_state::<State>().common_kinds.get(&symbol).map(|&(_, section)| section);
        let section = own.or(out.initial_section(b".bss")).unwrap_or(out.current_section());
        let result = out.zero_fill((section, 1), symbol, size, alignment_power);
        out.describe_storage(symbol, size);
        result
    }
}

impl ElfEmitter<'_> {
    fn state(&mut self) -> &mut State {
        self.format_state_mut()
    }

    pub fn processor(&self) -> &'static Elf {
        self.format()
    }

    /// Sets `e_flags`.
    pub fn set_header_flags(&mut self, flags: u32) {
        self.state().header_flags = flags;
    }

    /// Asks for a section of this `sh_type` and content after all others, even those of debug information.
    pub fn add_final_section(&mut self, name: &'static str, kind: u32, content: Vec<u8>) {
        self.state().final_sections.push((name, kind, content));
    }

    /// Makes later common storage for `symbol` of a kind of the ISA's: of this `st_shndx`, or in `section` if local.
    pub fn set_common_kind(&mut self, symbol: SymbolId, index: u16, section: SectionId) {
        self.state().common_kinds.insert(symbol, (index, section));
    }

    fn emit_final_sections(&mut self) {
        for (name, kind, content) in std::mem::take(&mut self.state().final_sections) {
            let section = self.named_section(name, kind, 0);
            self.switch_section(section, 0);
            self.bytes(&content);
        }
    }
}

pub(crate) fn finish(mut out: Emitter, isa: &dyn Isa) -> Finished {
    out.elf().apply_versions();
    let mut state = out.lay_out(isa, |out, layout| {
        build_notes::add(out, layout);
        out.elf().emit_final_sections()
    })?;
    state.settle();
    let mapping = state.unit.mapping_symbols(&state.layout);
    let sections = state.render(isa);
    state.unit.elf().apply_version_visibilities();
    let symbols = SymbolTable::build(&mut state, &sections, &mapping);
    Ok((state, sections, Tables::Elf(symbols)))
}

/// A string table. Equal strings are not merged: finding them costs more than writing them.
struct Strings(Vec<u8>);

impl Default for Strings {
    fn default() -> Self {
        Self(vec![0])
    }
}

impl Strings {
    /// Adds the string that `append` writes, and returns its offset.
    #[inline(always)]
    fn add(&mut self, append: impl FnOnce(&mut Vec<u8>)) -> u32 {
        let offset = self.0.len() as u32;
        append(&mut self.0);
        self.0.push(0);
        offset
    }
}
