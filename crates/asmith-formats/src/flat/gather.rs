//! Renders the sections that flat code has, and settles what each relocation refers to.

use std::sync::Arc;

use asmith_core::layout::{Rendered, Renderer};
use asmith_core::link::Linker;
use asmith_core::relocation::Relocation;
use asmith_core::section::{ItemKind, Position, Section};
use asmith_core::symbol::Definition;
use asmith_core::{
    Error, FormatKind, Isa, LaidOut, Location, RelocationTarget, Report, Result, SectionId, SymbolId, SymbolKind,
    Value, error, lossy,
};
use hashbrown::{HashMap, HashSet};
use object::{elf, pe};

use super::{Field, Import, Part, Permissions, Place, Places, Target, Unlinked};

/// The symbol that stands for the start of the global offset table.
const TABLE_SYMBOL: &[u8] = b"_GLOBAL_OFFSET_TABLE_";
/// The entry of length zero that ends `.eh_frame`.
const FRAMES_TERMINATOR: u64 = 4;

struct Gathering {
    state: LaidOut,
    linker: Box<dyn Linker>,
    /// Indexed by section.
    is_wanted: Vec<bool>,
    places: Vec<Option<Place>>,
    imports: Vec<Import>,
    import_numbers: HashMap<SymbolId, u32>,
    /// `None` unless veneers are asked for.
    veneers: Option<HashMap<(Target, i64), u32>>,
    entries: HashSet<(Target, i64)>,
}

/// `frames` is the section of call frame information, if that is wanted.
pub(super) fn gather(
    state: LaidOut,
    isa: &dyn Isa,
    linker: Box<dyn Linker>,
    frames: Option<SectionId>,
    has_veneers: bool,
) -> (Option<Unlinked>, Vec<Report>) {
    // Notes and unwind tables are loaded, but only for programs that read headers.
    let is_wanted = |(index, section): (u32, &Section)| {
        section.kind.is_loaded && !section.kind.is_metadata || frames == Some(SectionId(index))
    };
    let is_wanted = (0..).zip(&state.unit.sections).map(is_wanted).collect();
    let (places, imports, import_numbers, entries) = Default::default();
    let veneers = has_veneers.then(HashMap::new);
    let mut gathering = Gathering { state, linker, is_wanted, places, imports, import_numbers, veneers, entries };
    let parts = gathering.parts(isa, frames);
    let Gathering { state, linker, places, imports, veneers, entries, .. } = gathering;
    let has_failed = state.has_failed();
    let unit = state.unit;
    let unlinked = Unlinked {
        parts,
        places: Arc::new(Places { symbols: unit.symbols, places }),
        imports,
        veneer_count: veneers.map_or(0, |veneers| veneers.len()),
        entry_count: entries.len(),
        linker,
        pointer_size: unit.dialect.pointer_size,
        size_limit: unit.options.section_size,
    };
    ((!has_failed).then_some(unlinked), unit.reports)
}

impl Gathering {
    fn parts(&mut self, isa: &dyn Isa, frames: Option<SectionId>) -> Vec<Option<Part>> {
        let sections = (0..self.is_wanted.len() as u32).map(SectionId);
        if let Err(report) = self.check_sections() {
            self.state.unit.reports.push(report);
            return Vec::new();
        }
        self.places = std::iter::once(None).chain(self.state.unit.symbols.ids().map(|id| self.place_of(id))).collect();
        let locations: Vec<_> =
            sections.clone().map(|id| self.is_wanted[id.index()].then(|| self.field_locations(id))).collect();
        let rendered = self.render(isa);
        if self.state.has_failed() {
            return Vec::new();
        }
        let all = sections.zip(rendered).zip(locations);
        all.map(|((id, rendered), locations)| Some(self.part(id, rendered, &locations?, frames == Some(id)))).collect()
    }

    fn check_sections(&self) -> Result<(), Report> {
        let (unit, mut total) = (&self.state.unit, 0u64);
        for (index, section) in unit.sections.iter().enumerate().filter(|&(index, _)| self.is_wanted[index]) {
            let size = self.state.layout.size(SectionId(index as u32));
            let fault = |error| Report { is_error: true, location: section.location, error };
            if size != 0 && section.kind.is_thread_local {
                return Err(fault(Error::new("flat code cannot have thread-local storage")));
            }
            total = total.saturating_add(size);
            if total > unit.options.section_size {
                return Err(fault(unit.too_large()));
            }
        }
        Ok(())
    }

    /// `None` for a symbol that depends on something outside, or on a section that is left out.
    fn place_of(&mut self, symbol: SymbolId) -> Option<Place> {
        let LaidOut { unit, layout, evaluator } = &mut self.state;
        let value = match unit.symbols.definition(symbol) {
            Definition::Label(_) => Value::symbol(symbol),
            Definition::Constant(number) => Value::constant(number),
            Definition::Expression(_) => evaluator.evaluate(unit, layout, Value::symbol(symbol)).ok()?,
            _ => return None,
        };
        let locate = |label: Option<SymbolId>| {
            let Some(label) = label else { return Some((0, 0)) };
            let position = unit.symbols.position(label)?;
            let section = unit.section_of(position);
            self.is_wanted[section.index()].then(|| (section.0 + 1, layout.address(position)))
        };
        let ((add, to), (sub, from)) = (locate(value.add)?, locate(value.sub)?);
        Some(Place { add, sub, offset: to.wrapping_sub(from).wrapping_add(value.offset) })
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
        let render = |(index, &is_wanted): (u32, &bool)| {
            if is_wanted { renderer.render(SectionId(index)) } else { Rendered::default() }
        };
        let mut sections: Vec<_> = (0..).zip(&self.is_wanted).map(render).collect();
        for relocation in explicit {
            if let Err(error) = renderer.add_explicit(relocation, &mut sections) {
                renderer.unit.report(relocation.location, error);
            }
        }
        sections
    }

    fn part(&mut self, id: SectionId, rendered: Rendered, locations: &[(i64, Location)], is_frames: bool) -> Part {
        let unit = &self.state.unit;
        let section = &unit.sections[id.index()];
        let least_power = if section.kind.is_code { unit.dialect.instruction_alignment } else { 0 };
        let mut part = Part {
            name: section.key.name.clone(),
            permissions: Permissions {
                is_writable: !is_frames && is_writable(section, unit.format_kind()),
                is_executable: section.kind.is_code,
            },
            alignment: if rendered.size == 0 { 1 } else { 1 << section.alignment_power.max(least_power) },
            size: rendered.size + if is_frames { FRAMES_TERMINATOR } else { 0 },
            bytes: rendered.bytes,
            fields: Vec::with_capacity(rendered.relocations.len()),
            is_frames,
            location: section.location,
        };
        for relocation in rendered.relocations.iter() {
            let before = &locations[..locations.partition_point(|&(start, _)| start <= i64::from(relocation.offset))];
            let location = before.last().map_or(part.location, |field| field.1);
            match self.field(relocation, &part, location) {
                Ok(field) => part.fields.push(field),
                Err(error) => self.state.unit.report(location, error),
            }
        }
        part
    }

    fn field(&mut self, relocation: Relocation, part: &Part, location: Location) -> Result<Field> {
        let Relocation { offset, r_type, addend, .. } = relocation;
        let target = self.target(relocation.target)?;
        let size = if let Target::Own(symbol) = target { Some(self.size_of(symbol)) } else { None };
        if self.linker.uses_table(r_type) {
            // Where the addend is in the field, it is no part of the entry.
            self.entries.insert((target, addend));
        }
        let is_outside = part.permissions.is_executable && matches!(target, Target::Import(_) | Target::Nothing);
        let before = part.bytes.get(..offset as usize).unwrap_or_default();
        let veneers = self.veneers.as_mut().filter(|_| is_outside && self.linker.is_call(r_type, before));
        let veneer = veneers.map(|veneers| {
            let next = veneers.len() as u32;
            *veneers.entry((target, addend)).or_insert(next)
        });
        Ok(Field { offset, r_type, target, addend, size, veneer, location })
    }

    fn target(&mut self, target: RelocationTarget) -> Result<Target> {
        let unit = &self.state.unit;
        let symbol = match target {
            RelocationTarget::Nothing => return Ok(Target::Nothing),
            RelocationTarget::Section(section) if self.is_wanted[section.index()] => {
                return Ok(Target::Section(section.0));
            }
            RelocationTarget::Section(section) => {
                return Err(error!(
                    "flat code leaves out the section {}",
                    lossy(&unit.sections[section.index()].key.name)
                ));
            }
            RelocationTarget::Symbol(symbol) => symbol,
        };
        let shown = || unit.symbols.display_name(symbol);
        if unit.symbols.attributes(symbol).kind == SymbolKind::IndirectFunction {
            return Err(error!("flat code cannot refer to the indirect function `{}'", shown()));
        }
        let is_common = match unit.symbols.definition(symbol) {
            _ if self.places[symbol.index()].is_some() => return Ok(Target::Own(symbol)),
            Definition::Undefined if *unit.symbols.name(symbol) == *TABLE_SYMBOL => return Ok(Target::OffsetTable),
            Definition::Undefined => false,
            Definition::Common(_) => true,
            _ => return Err(error!("`{}' is in a section that flat code leaves out", shown())),
        };
        Ok(Target::Import(*self.import_numbers.entry(symbol).or_insert_with(|| {
            self.imports.push(Import { symbol, is_weak: !is_common && unit.is_weak_import(symbol), is_common });
            self.imports.len() as u32 - 1
        })))
    }

    fn size_of(&mut self, symbol: SymbolId) -> i64 {
        self.state.unit.symbols.attributes(symbol).size.map_or(0, |size| self.state.evaluate(size).offset)
    }
}

fn is_writable(section: &Section, format: FormatKind) -> bool {
    match format {
        FormatKind::Elf => section.header.flags & u64::from(elf::SHF_WRITE) != 0,
        FormatKind::MachO => !section.key.name.starts_with(b"__TEXT,") && !section.kind.is_code,
        FormatKind::Coff => section.header.flags & u64::from(pe::IMAGE_SCN_MEM_WRITE) != 0,
    }
}
