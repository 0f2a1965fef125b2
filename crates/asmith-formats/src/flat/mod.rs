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
        FormatKind::MachO | FormatKind::Coff => leave_format(&mut out),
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
fn leave_format(out: &mut Emitter) {
    (out.atoms, out.atoms_may_move) = (Vec::new(), false);
    out.put_chunk_away();
    let kept = out.sections.iter().filter(|section| section.kind.is_loaded && !section.kind.is_metadata);
    let fixups = kept.flat_map(|section| &out.chunks[section.chunks[0].1.index()].fixups);
    for fixup in fixups.filter(|fixup| {
        fixup.kind.data_size().is_some() && fixup.modifier != Modifier::NONE
            || fixup.modifier.0 >= crate::coff::IMAGE_RELATIVE.0
    }) {
        let error = Error::new("flat code cannot have a relocation modifier of Mach-O in data, or one of COFF");
        out.reports.push(Report { is_error: true, location: fixup.location, error });
    }
}
