//! Flat code: the loaded sections one after another at an address, with every relocation applied.

mod link;
mod padding;
mod patch;

use self::link::Link;
pub use self::patch::{Linker, Patch, Range};
use crate::layout::Layout;
use crate::object::LaidOut;
use crate::symbol::Symbols;
use crate::{Emitter, Error, Isa, Modifier, Report, SymbolId};

/// Gives the address of a symbol that the code does not define.
pub type Resolver<'a> = &'a mut dyn FnMut(&[u8]) -> Option<u64>;

/// Finished flat code.
pub struct Image {
    pub bytes: Vec<u8>,
    symbols: Symbols,
    /// Indexed by symbol.
    addresses: Vec<Option<u64>>,
}

impl Image {
    /// The address of a label, or the number that a symbol stands for.
    pub fn address_of(&self, symbol: SymbolId) -> Option<u64> {
        *self.addresses.get(symbol.index())?
    }

    pub fn find(&self, name: &[u8]) -> Option<SymbolId> {
        self.symbols.find(name)
    }
}

impl Emitter {
    /// Like [`finish`](Self::finish), but makes code to run at `address`. Debug information is left out.
    /// `isa` must give ELF's relocations, whatever the dialect.
    pub fn finish_flat(
        mut self,
        isa: &dyn Isa,
        linker: &mut dyn Linker,
        address: u64,
        resolver: Resolver<'_>,
    ) -> (Option<Image>, Vec<Report>) {
        self.report_missing_numeric_labels();
        self.report_open_frames();
        self.shorten_weak_references();
        self.join_views();
        self.dialect.pads_code_sections = false;
        self.close_sections();
        if self.dialect.macho.is_some() {
            self.leave_macho();
        }
        if let Some(kind) = linker.padding_kind() {
            self.settle_linker_padding(kind);
        }
        let mut state =
            LaidOut { evaluator: std::mem::take(&mut self.evaluator), unit: self, layout: Layout::default() };
        state.lay_out(isa, 0);
        if state.has_failed() {
            return (None, state.unit.reports);
        }
        state.evaluator.freeze();
        state.settle_aliases();
        state.check_complaints();
        Link::new(state, address, resolver).finish(isa, linker)
    }

    /// No linker will move atoms apart, and modifiers in instructions mean what they do in ELF. Those in data do not.
    fn leave_macho(&mut self) {
        self.dialect.macho = None;
        self.macho = Default::default();
        let fixups = self.chunks.iter().chain([&self.chunk]).flat_map(|chunk| &chunk.fixups);
        for fixup in fixups.filter(|fixup| fixup.kind.data_size().is_some() && fixup.modifier != Modifier::NONE) {
            let error = Error::new("flat code cannot have a relocation modifier of Mach-O in data");
            self.reports.push(Report { is_error: true, location: fixup.location, error });
        }
    }
}
