//! Places the sections of flat code, resolves its symbols and applies its relocations.

use asmith_core::layout::{Rendered, Renderer};
use asmith_core::link::{Linker, OffsetTable, Patch};
use asmith_core::relocation::Relocation;
use asmith_core::section::{ItemKind, Position, Section};
use asmith_core::symbol::Definition;
use asmith_core::{
    Error, Isa, LaidOut, Location, RelocationTarget, Report, Result, SectionId, SymbolId, SymbolKind, Value, error,
    lossy,
};

use super::{Image, Resolver};

/// The symbol that stands for the start of the global offset table.
const TABLE_SYMBOL: &[u8] = b"_GLOBAL_OFFSET_TABLE_";

/// Whether flat code has the section. Notes and unwind tables are loaded, but only for programs that read headers.
fn is_wanted(section: &Section) -> bool {
    section.kind.is_loaded && !section.kind.is_metadata
}

pub(super) struct Link<'a> {
    state: LaidOut,
    resolver: Resolver<'a>,
    start: u64,
    /// Indexed by section: its address, if it is wanted.
    bases: Vec<Option<u64>>,
    /// Indexed by symbol. Outside symbols are added as they are resolved.
    addresses: Vec<Option<u64>>,
}

impl<'a> Link<'a> {
    pub fn new(state: LaidOut, start: u64, resolver: Resolver<'a>) -> Self {
        Self { state, resolver, start, bases: Vec::new(), addresses: Vec::new() }
    }

    /// Returns the image if there is no error, and the errors and warnings.
    pub fn finish(mut self, isa: &dyn Isa, linker: &mut dyn Linker) -> (Option<Image>, Vec<Report>) {
        let bytes = self.run(isa, linker).map_err(|report| self.state.unit.reports.push(report));
        let Self { state, addresses, .. } = self;
        let bytes = bytes.ok().filter(|_| !state.has_failed());
        (bytes.map(|bytes| Image { bytes, symbols: state.unit.symbols, addresses }), state.unit.reports)
    }

    fn run(&mut self, isa: &dyn Isa, linker: &mut dyn Linker) -> Result<Vec<u8>, Report> {
        let end = self.place_sections()?;
        self.addresses =
            std::iter::once(None).chain(self.state.unit.symbols.ids().map(|id| self.own_address(id))).collect();
        let wanted: Vec<_> = (0..self.bases.len()).filter(|&index| self.bases[index].is_some()).collect();
        let fields: Vec<_> = wanted.iter().map(|&index| self.field_locations(SectionId(index as u32))).collect();
        let mut sections = self.render(isa);
        if self.state.has_failed() {
            return Ok(Vec::new());
        }
        let pointer_size = self.state.unit.dialect.pointer_size;
        let mut table = OffsetTable::after(end, pointer_size);
        for is_late in [false, true] {
            for (&index, fields) in wanted.iter().zip(&fields) {
                self.relocate(SectionId(index as u32), &mut sections[index], fields, is_late, linker, &mut table);
            }
        }
        self.join(sections, end, &table).map_err(general)
    }

    /// Gives each wanted section its address, and returns the end of the last.
    fn place_sections(&mut self) -> Result<u64, Report> {
        let (unit, mut end) = (&self.state.unit, self.start);
        for (index, section) in unit.sections.iter().enumerate() {
            let size = self.state.layout.size(SectionId(index as u32));
            let fault = |error| Report { is_error: true, location: section.location, error };
            let least_power = if section.kind.is_code { unit.dialect.instruction_alignment } else { 0 };
            let alignment = if size == 0 { 1 } else { 1 << section.alignment_power.max(least_power) };
            let base = end.checked_next_multiple_of(alignment).ok_or_else(|| general(past_the_end()))?;
            self.bases.push(is_wanted(section).then_some(base));
            if !is_wanted(section) {
                continue;
            }
            if size != 0 && section.kind.is_thread_local {
                return Err(fault(Error::new("flat code cannot have thread-local storage")));
            }
            if end == self.start && base != end {
                let name = lossy(&section.key.name);
                return Err(fault(error!(
                    "the address {end:#x} is not aligned to the {alignment} bytes that {name} needs"
                )));
            }
            end = base.checked_add(size).ok_or_else(|| general(past_the_end()))?;
            if end - self.start > unit.options.section_size {
                return Err(fault(unit.too_large()));
            }
        }
        Ok(end)
    }

    /// The address of a symbol that depends on nothing outside.
    fn own_address(&mut self, symbol: SymbolId) -> Option<u64> {
        let LaidOut { unit, layout, evaluator } = &mut self.state;
        let value = match unit.symbols.definition(symbol) {
            Definition::Label(position) => return self.address_at(position),
            Definition::Constant(number) => Value::constant(number),
            Definition::Expression(_) => evaluator.evaluate(unit, layout, Value::symbol(symbol)).ok()?,
            _ => return None,
        };
        let symbols = &self.state.unit.symbols;
        let address =
            |label: Option<SymbolId>| label.map_or(Some(0), |label| self.address_at(symbols.position(label)?));
        Some(address(value.add)?.wrapping_sub(address(value.sub)?).wrapping_add_signed(value.offset))
    }

    /// `None` in a section that is left out.
    fn address_at(&self, position: Position) -> Option<u64> {
        let base = self.bases[self.state.unit.section_of(position).index()]?;
        Some(base.wrapping_add_signed(self.state.layout.address(position)))
    }

    /// The offset and the statement of each field that may become a relocation, in order.
    fn field_locations(&self, section: SectionId) -> Vec<(i64, Location)> {
        let (start, layout) = (self.state.unit.start_of(section), &self.state.layout);
        let chunk = self.state.unit.chunk_at(start.chunk);
        let at = |item: usize, offset| layout.address(Position { item: item as u32, offset, ..start });
        let mut fields = Vec::with_capacity(chunk.fixups.len());
        let mut fixups = chunk.fixups.iter().peekable();
        for (index, item) in chunk.items.iter().enumerate() {
            while let Some(fixup) = fixups.next_if(|fixup| fixup.offset < item.offset) {
                fields.push((at(index, fixup.offset), fixup.location));
            }
            if matches!(item.kind, ItemKind::Branch { .. } | ItemKind::Leb { .. }) {
                fields.push((at(index, item.offset), item.location));
            }
        }
        fields.extend(fixups.map(|fixup| (at(chunk.items.len(), fixup.offset), fixup.location)));
        fields
    }

    fn render(&mut self, isa: &dyn Isa) -> Vec<Rendered> {
        let LaidOut { unit, layout, evaluator } = &mut self.state;
        let explicit = std::mem::take(&mut unit.explicit_relocations);
        let mut renderer = Renderer { unit, isa, layout, evaluator };
        let render = |(index, base): (usize, &Option<u64>)| {
            base.map_or_else(Rendered::default, |_| renderer.render(SectionId(index as u32)))
        };
        let mut sections: Vec<_> = self.bases.iter().enumerate().map(render).collect();
        for relocation in explicit {
            if let Err(error) = renderer.add_explicit(relocation, &mut sections) {
                renderer.unit.report(relocation.location, error);
            }
        }
        sections
    }

    fn relocate(
        &mut self,
        section: SectionId,
        rendered: &mut Rendered,
        fields: &[(i64, Location)],
        is_late: bool,
        linker: &mut dyn Linker,
        table: &mut OffsetTable,
    ) {
        let base = self.bases[section.index()].unwrap_or_default();
        for Relocation { offset, r_type, target, addend } in rendered.relocations.iter() {
            if linker.is_late(r_type) != is_late {
                continue;
            }
            let result = self.target_address(target, table).and_then(|symbol| {
                let (place, is_missing) = ((base + u64::from(offset)) as i64, symbol.is_none());
                let symbol = symbol.unwrap_or(0) as i64;
                let size = match target {
                    RelocationTarget::Symbol(symbol) => self.own_size(symbol),
                    _ => None,
                };
                let (section, offset) = (&mut rendered.bytes[..], offset as usize);
                linker.apply(&mut Patch { r_type, place, symbol, is_missing, size, addend, section, offset, table })
            });
            if let Err(error) = result {
                let before = &fields[..fields.partition_point(|&(start, _)| start <= i64::from(offset))];
                let location =
                    before.last().map_or(self.state.unit.sections[section.index()].location, |field| field.1);
                self.state.unit.report(location, error);
            }
        }
    }

    /// `None` for a weak symbol that nothing defines.
    fn target_address(&mut self, target: RelocationTarget, table: &OffsetTable) -> Result<Option<u64>> {
        let unit = &self.state.unit;
        let symbol = match target {
            RelocationTarget::Nothing => return Ok(Some(0)),
            RelocationTarget::Section(section) => {
                let name = || lossy(&unit.sections[section.index()].key.name);
                return self.bases[section.index()]
                    .map(Some)
                    .ok_or_else(|| error!("flat code leaves out the section {}", name()));
            }
            RelocationTarget::Symbol(symbol) => symbol,
        };
        let (attributes, shown) = (unit.symbols.attributes(symbol), || unit.symbols.display_name(symbol));
        if attributes.kind == SymbolKind::IndirectFunction {
            return Err(error!("flat code cannot refer to the indirect function `{}'", shown()));
        }
        if let Some(address) = self.addresses[symbol.index()] {
            return Ok(Some(address));
        }
        let name = unit.symbols.name(symbol);
        let (address, what) = match unit.symbols.definition(symbol) {
            Definition::Undefined if *name == *TABLE_SYMBOL => return Ok(Some(table.address())),
            Definition::Undefined => match (self.resolver)(&name) {
                None if unit.is_weak_import(symbol) => return Ok(None),
                address => (address, "undefined"),
            },
            Definition::Common(_) => ((self.resolver)(&name), "common"),
            _ => return Err(error!("`{}' is in a section that flat code leaves out", shown())),
        };
        let address = address
            .ok_or_else(|| error!("{what} symbol `{}'", shown()).with_help("the resolver has no address for it"))?;
        if address > self.highest_address() {
            return Err(error!("the address {address:#x} of `{}' does not fit in 32 bits", shown()));
        }
        self.addresses[symbol.index()] = Some(address);
        Ok(Some(address))
    }

    /// The size of a symbol that the code defines.
    fn own_size(&mut self, symbol: SymbolId) -> Option<i64> {
        let size = self.state.unit.symbols.attributes(symbol).size;
        let is_own = !self.state.unit.symbols.is_undefined(symbol);
        is_own.then(|| size.map_or(0, |size| self.state.evaluate(size).offset))
    }

    fn highest_address(&self) -> u64 {
        u64::MAX >> (64 - 8 * self.state.unit.dialect.pointer_size)
    }

    fn join(&self, sections: Vec<Rendered>, end: u64, table: &OffsetTable) -> Result<Vec<u8>> {
        let entries = table.bytes();
        let end = if entries.is_empty() { Some(end) } else { table.address().checked_add(entries.len() as u64) };
        let end = end.filter(|&end| end >= self.start && end.saturating_sub(1) <= self.highest_address());
        let size = usize::try_from(end.ok_or_else(past_the_end)? - self.start).unwrap_or(usize::MAX);
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(size).map_err(|_| Error::new("out of memory for the code"))?;
        let parts = self.bases.iter().zip(&sections).filter_map(|(&base, section)| Some((base?, &section.bytes)));
        for (base, part) in parts.chain([(table.address(), &entries)]).filter(|(_, part)| !part.is_empty()) {
            bytes.resize((base - self.start) as usize, 0);
            bytes.extend_from_slice(part);
        }
        bytes.resize(size, 0);
        Ok(bytes)
    }
}

fn past_the_end() -> Error {
    Error::new("the code would pass the end of the address space")
}

/// An error that belongs to no statement.
fn general(error: Error) -> Report {
    Report { is_error: true, location: Location::default(), error }
}
