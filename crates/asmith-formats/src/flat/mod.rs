//! Flat code: the loaded sections one after another at an address, with every relocation applied.

mod link;

use asmith_core::symbol::Symbols;
use asmith_core::{Emitter, Error, FormatKind, Isa, LaidOut, Modifier, Report, SymbolId};

use self::link::Link;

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

/// Makes code to run at `address`, in place of an object. Debug information is left out.
pub fn finish(
    mut out: Emitter,
    isa: &mut dyn Isa,
    address: u64,
    resolver: Resolver<'_>,
) -> (Option<Image>, Vec<Report>) {
    let mut linker = isa.linker();
    out.dialect.pads_code_sections = false;
    out.end_input();
    match out.format_kind() {
        FormatKind::Elf => {}
        FormatKind::MachO => leave_macho(&mut out),
    }
    if let Some(kind) = linker.padding_kind() {
        out.settle_linker_padding(kind);
    }
    let mut state = LaidOut::new(out, isa);
    if state.has_failed() {
        return (None, state.unit.reports);
    }
    state.settle();
    Link::new(state, address, resolver).finish(isa, &mut *linker)
}

/// No linker will move atoms apart, and modifiers in instructions mean what they do in ELF. Those in data do not.
fn leave_macho(out: &mut Emitter) {
    (out.atoms, out.atoms_may_move) = (Vec::new(), false);
    let fixups = out.chunks.iter().chain([&out.chunk]).flat_map(|chunk| &chunk.fixups);
    for fixup in fixups.filter(|fixup| fixup.kind.data_size().is_some() && fixup.modifier != Modifier::NONE) {
        let error = Error::new("flat code cannot have a relocation modifier of Mach-O in data");
        out.reports.push(Report { is_error: true, location: fixup.location, error });
    }
}
