//! Flat code: the loaded sections one after another at an address, with every relocation applied.
//!
//! [`prepare`] does all that needs no address. An [`Arrangement`] then orders the sections, and linking fills their fields.

mod arrange;
mod gather;
mod link;

use std::sync::Arc;

use asmith_core::link::Linker;
use asmith_core::symbol::Symbols;
use asmith_core::{Emitter, Error, FormatKind, Isa, LaidOut, Location, Modifier, Report, SymbolId};

pub use self::arrange::{Arrangement, Permissions, Region};

/// Gives the address of a symbol that the code does not define.
pub type Resolver<'a> = &'a mut dyn FnMut(&[u8]) -> Option<u64>;

/// What flat code has beyond its sections' own bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extras {
    pub frames: bool,
    pub veneers: bool,
}

/// Sections that are laid out and rendered, and wait for addresses.
pub struct Unlinked {
    /// Indexed by section. `None` for one that is left out.
    parts: Vec<Option<Part>>,
    places: Arc<Places>,
    /// The symbols that fields use and the code does not define, in the order of first use.
    imports: Vec<Import>,
    /// How many veneers and entries of the global offset table the fields can ask for.
    veneer_count: usize,
    entry_count: usize,
    linker: Box<dyn Linker>,
    pointer_size: u8,
    size_limit: u64,
}

struct Part {
    name: Vec<u8>,
    permissions: Permissions,
    alignment: u64,
    size: u64,
    /// Zeros follow these up to the size.
    bytes: Vec<u8>,
    fields: Vec<Field>,
    is_frames: bool,
    location: Location,
}

/// A relocation, with all that is known of it before there are addresses.
struct Field {
    offset: u32,
    r_type: u32,
    target: Target,
    addend: i64,
    /// The size of the target, if the code defines it.
    size: Option<i64>,
    /// The number of the veneer that it may go through.
    veneer: Option<u32>,
    location: Location,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Target {
    Nothing,
    Section(u32),
    Own(SymbolId),
    /// An index into the imports.
    Import(u32),
    OffsetTable,
}

struct Import {
    symbol: SymbolId,
    is_weak: bool,
    is_common: bool,
}

/// Where the symbols are, in terms of the sections.
struct Places {
    symbols: Symbols,
    /// Indexed by symbol.
    places: Vec<Option<Place>>,
}

/// The address of the section `add`, less that of `sub`, plus `offset`. A section counts from 1, and 0 is none.
#[derive(Clone, Copy)]
struct Place {
    add: u32,
    sub: u32,
    offset: i64,
}

impl Places {
    fn address_of(&self, symbol: SymbolId, bases: &[Option<u64>]) -> Option<u64> {
        let Place { add, sub, offset } = (*self.places.get(symbol.index())?)?;
        let base = |section: u32| section.checked_sub(1).map_or(Some(0), |index| bases[index as usize]);
        Some(base(add)?.wrapping_sub(base(sub)?).wrapping_add_signed(offset))
    }
}

impl Unlinked {
    pub fn find(&self, name: &[u8]) -> Option<SymbolId> {
        self.places.symbols.find(name)
    }

    /// Where a label is under an arrangement. `None` for a symbol that is no place in the code.
    pub fn address_of(&self, symbol: SymbolId, arrangement: &Arrangement) -> Option<u64> {
        (*self.places.places.get(symbol.index())?).filter(|place| place.add != 0 && place.sub == 0)?;
        self.places.address_of(symbol, &arrangement.bases)
    }

    /// The names that linking will ask the resolver for.
    pub fn imports(&self) -> impl Iterator<Item = std::borrow::Cow<'_, [u8]>> {
        self.imports.iter().map(|import| self.places.symbols.name(import.symbol))
    }
}

/// Finished flat code.
pub struct Image {
    pub bytes: Vec<u8>,
    places: Arc<Places>,
    bases: Vec<Option<u64>>,
    resolved: Vec<(SymbolId, Option<u64>)>,
}

impl Image {
    /// The address of a label, or the number that a symbol stands for.
    pub fn address_of(&self, symbol: SymbolId) -> Option<u64> {
        let resolved = || self.resolved.iter().find(|&&(import, _)| import == symbol)?.1;
        self.places.address_of(symbol, &self.bases).or_else(resolved)
    }

    pub fn find(&self, name: &[u8]) -> Option<SymbolId> {
        self.places.symbols.find(name)
    }
}

/// Makes code to run at `address`, in place of an object. Debug information is left out.
pub fn finish(out: Emitter, isa: &mut dyn Isa, address: u64, resolver: Resolver<'_>) -> (Option<Image>, Vec<Report>) {
    let (unlinked, mut reports) = prepare(out, isa, Extras::default());
    let image = unlinked.map(|unlinked| {
        let arrangement = Arrangement::packed(&unlinked, address).map_err(|report| vec![report])?;
        unlinked.link(&arrangement, resolver)
    });
    (image.and_then(|image| image.map_err(|errors| reports.extend(errors)).ok()), reports)
}

/// Lays the code out and renders it. Gives that if there is no error, and the errors and warnings.
pub fn prepare(mut out: Emitter, isa: &mut dyn Isa, extras: Extras) -> (Option<Unlinked>, Vec<Report>) {
    let linker = isa.linker();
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
    let frames = (extras.frames && !state.has_failed()).then(|| state.add_eh_frame(isa)).flatten();
    if state.has_failed() {
        return (None, state.unit.reports);
    }
    state.settle();
    gather::gather(state, isa, linker, frames, extras.veneers)
}

/// An error that belongs to no statement.
fn general(error: Error) -> Report {
    Report { is_error: true, location: Location::default(), error }
}

fn past_the_end() -> Report {
    general(Error::new("the code would pass the end of the address space"))
}

/// No linker will move atoms apart, and modifiers in instructions mean what they do in ELF. Those in data do not.
fn leave_format(out: &mut Emitter) {
    (out.atoms, out.atoms_may_move) = (Vec::new(), false);
    out.put_chunk_away();
    let kept = out.sections.iter().filter(|section| section.kind.is_loaded && !section.kind.is_metadata);
    let fixups = kept.flat_map(|section| out.chunks[section.chunks[0].1.index()].fixups.iter());
    for fixup in fixups.filter(|fixup| {
        fixup.kind.data_size().is_some() && fixup.modifier != Modifier::NONE
            || fixup.modifier.0 >= crate::coff::IMAGE_RELATIVE.0
    }) {
        let error = Error::new("flat code cannot have a relocation modifier of Mach-O in data, or one of COFF");
        out.reports.push(Report { is_error: true, location: fixup.location, error });
    }
}
