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

use hashbrown::HashMap;

pub use self::deployment::{Deployment, Platform, Version};
pub use self::regions::HINT_KINDS;
use self::regions::{DataRegion, Hint};
pub use self::relocation::{Anchor, Shape};
pub use self::sections::{Header, SECTION_ATTRIBUTES, SECTION_TYPES, shorthand};
pub(crate) use self::symbol_table::Tables;
use self::symbols::Indirect;
pub use self::symbols::{N_COLD_FUNC, Trait};
pub(crate) use self::unwind::{FrameSummary, frame_across_atoms};
pub(crate) use self::writer::write;
use crate::dwarf::FrameRule;
use crate::{Emitter, Modifier, SymbolId};

/// What differs among the processors of this format.
#[derive(Clone, Copy, Debug)]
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
pub(crate) struct State {
    /// The symbols that start atoms, in the order of their definitions.
    pub atoms: Vec<SymbolId>,
    /// Whether the header allows the linker to cut sections at symbols.
    pub splits_at_symbols: bool,
    /// `n_desc`, where it is not 0.
    descriptions: HashMap<SymbolId, u16>,
    /// For a symbol that was assigned just another symbol, that one.
    aliases: HashMap<SymbolId, SymbolId>,
    /// The private labels that relocations name, which must therefore be in the symbol table.
    exposed: symbol_table::SymbolSet,
    indirect: Vec<Indirect>,
    deployment: Option<Deployment>,
    linker_options: Vec<Vec<Vec<u8>>>,
    data_regions: Vec<DataRegion>,
    hints: Vec<Hint>,
}

impl Emitter {
    /// Allows the linker to move and drop atoms, as `.subsections_via_symbols` does.
    pub fn split_at_symbols(&mut self) {
        self.macho.splits_at_symbols = true;
    }

    /// Says which system the object is for.
    pub fn set_deployment(&mut self, deployment: Deployment) {
        self.macho.deployment = Some(deployment);
    }

    /// Passes words such as `-framework` and `Cocoa` to the linker.
    pub fn linker_option(&mut self, words: Vec<Vec<u8>>) {
        self.macho.linker_options.push(words);
    }
}
