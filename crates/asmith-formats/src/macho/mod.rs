//! Mach-O objects, 64-bit and little-endian: what only this format has, and its writer.
//!
//! The linker cuts a section into *atoms* at the symbols of its table, and may move or drop each. So a distance is a
//! plain number only within an atom, and a relocation names an atom's symbol rather than a private label.

mod deployment;
mod regions;
mod relocation;
mod sections;
mod symbol_table;
mod symbols;
mod unwind;
mod writer;

use std::any::Any;

use asmith_core::dwarf::FrameRule;
use asmith_core::{
    CompactUnwind, DebugOffsets, DebugSection, Dialect, Emitter, Format, FormatKind, FrameDialect, FrameSummary,
    Habits, Isa, LaidOut, Modifier, Result, SectionId, SectionKey, SymbolId, Value,
};
use hashbrown::HashMap;

use self::regions::{DataRegion, Hint};
use self::symbols::Indirect;
use crate::{Finished, Views};

pub use self::deployment::{Deployment, Platform, Version};
pub use self::regions::HINT_KINDS;
pub use self::relocation::{Anchor, MachOSite, RelocationInfo};
pub use self::sections::{Header, SECTION_ATTRIBUTES, SECTION_TYPES, shorthand};
pub(crate) use self::symbol_table::Tables;
pub use self::symbols::{N_COLD_FUNC, Trait};
pub(crate) use self::writer::write;

/// What differs among the processors of this format.
#[derive(Debug)]
pub struct Processor {
    pub cpu_type: u32,
    pub cpu_subtype: u32,
    /// Whether each section starts with a symbol, so that every address has an atom to be relative to.
    pub labels_sections: bool,
    /// Whether the linker takes optimization hints.
    pub takes_hints: bool,
    /// The modifier for a symbol's entry in the global offset table, in data.
    pub table_entry: Modifier,
    /// The word of `__compact_unwind` for a frame's rules: 0 for no entry, or `None` if only DWARF can say them.
    pub compact_encoding: fn(&[FrameRule]) -> Option<u32>,
    /// The word that sends the unwinder to `__eh_frame`.
    pub dwarf_encoding: u32,
    /// Whether a frame goes in `__eh_frame` even if it has a compact form.
    pub keeps_all_frames: bool,
}

/// What source has said that only this format records.
#[derive(Debug, Default)]
struct State {
    /// `n_desc`, where it is not 0.
    descriptions: HashMap<SymbolId, u16>,
    /// For a symbol that was assigned just another symbol, that one.
    aliases: HashMap<SymbolId, SymbolId>,
    indirect: Vec<Indirect>,
    deployment: Option<Deployment>,
    linker_options: Vec<Vec<Vec<u8>>>,
    data_regions: Vec<DataRegion>,
    hints: Vec<Hint>,
}

impl State {
    #[inline]
    fn description(&self, symbol: SymbolId) -> u16 {
        if self.descriptions.is_empty() { 0 } else { self.descriptions.get(&symbol).copied().unwrap_or(0) }
    }
}

view! {
    /// An emitter for Mach-O.
    pub MachOEmitter of Emitter
}

view! {
    /// An object that has been laid out, with the methods that Mach-O's tables need.
    pub(crate) Placed of LaidOut
}

impl Processor {
    /// What Apple's targets share.
    pub fn dialect(&'static self, frame: FrameDialect) -> Dialect {
        let compact = CompactUnwind { encode: self.compact_encoding, table_entry: self.table_entry };
        let frame = FrameDialect { address_size: 8, compact: Some(compact), ..frame };
        Dialect {
            explicit_addends: false,
            private_prefixes: &[b"L"],
            has_atoms: true,
            debug_offsets: DebugOffsets::Numbers,
            ..Dialect::new(self, Habits::Llvm, frame)
        }
    }
}

impl Format for Processor {
    fn kind(&self) -> FormatKind {
        FormatKind::MachO
    }

    fn new_state(&self) -> Box<dyn Any + Send> {
        Box::<State>::default()
    }

    /// Mach-O lists only the sections that source names.
    fn start(&self, out: &mut Emitter) {
        out.macho().standard_macho_section(SectionKey::named(b"__TEXT,__text"));
    }

    fn debug_section_key(&self, section: DebugSection) -> SectionKey {
        let segment = if section == DebugSection::EhFrame { "__TEXT" } else { "__DWARF" };
        SectionKey::named(format!("{segment},__{}", &section.name()[1..]).as_bytes())
    }

    fn debug_section(&self, out: &mut Emitter, section: DebugSection) -> SectionId {
        out.macho().standard_macho_section(self.debug_section_key(section))
    }

    fn local_common(&self, out: &mut Emitter, symbol: SymbolId, size: u64, alignment_power: u8) -> Result<()> {
        let section = out.macho().standard_macho_section(SectionKey::named(b"__DATA,__bss"));
        out.zero_fill((section, 0), symbol, size, alignment_power)
    }

    fn starts_atom(&self, out: &Emitter, label: SymbolId) -> bool {
        out.format_state::<State>().description(label) & object::macho::N_ALT_ENTRY == 0
    }

    fn note_assignment(&self, out: &mut Emitter, symbol: SymbolId, value: Value) {
        out.macho().note_alias(symbol, value);
    }

    fn compact_frame(&self, out: &mut Emitter, frame: &FrameSummary) -> bool {
        out.macho().compact_unwind_entry(frame)
    }
}

pub(crate) fn finish(out: Emitter, isa: &dyn Isa) -> Finished {
    let mut state = out.lay_out(isa, |_, _| {})?;
    Placed(&mut state).place_sections();
    state.settle();
    let sections = state.render(isa);
    let tables = Tables::build(Placed(&mut state));
    Ok((state, sections, crate::Tables::MachO(tables)))
}

impl MachOEmitter<'_> {
    #[inline]
    fn state(&self) -> &State {
        self.format_state()
    }

    #[inline]
    fn state_mut(&mut self) -> &mut State {
        self.format_state_mut()
    }

    pub fn processor(&self) -> &'static Processor {
        self.format()
    }

    /// Allows the linker to move and drop atoms, as `.subsections_via_symbols` does.
    pub fn split_at_symbols(&mut self) {
        self.atoms_may_move = true;
    }

    /// Says which system the object is for.
    pub fn set_deployment(&mut self, deployment: Deployment) {
        self.state_mut().deployment = Some(deployment);
    }

    /// Passes words such as `-framework` and `Cocoa` to the linker.
    pub fn linker_option(&mut self, words: Vec<Vec<u8>>) {
        self.state_mut().linker_options.push(words);
    }
}
