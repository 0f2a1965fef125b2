//! Turns a laid-out section into its final bytes and relocations.

use super::fields::Fields;
use super::resolve::{Resolved, Resolver};
use super::sweep::LARGEST_ADDRESS;
use super::{LOOKAHEAD, Layout};
use crate::emitter::ExplicitRelocation;
use crate::expr::Evaluator;
use crate::fixup::Fixup;
use crate::fixup_list::FixupList;
use crate::relocation::Relocations;
use crate::section::{Chunk, Extent, FillFragment, Filler, Item, ItemKind, Position, fill_with_pattern};
use crate::{
    Emitter, Error, FixupKind, FixupSite, Home, Isa, Location, Modifier, Reference, Referent, Report, Result,
    SectionId, SymbolKind, Value, error, leb128, lossy,
};

/// A finished section.
#[derive(Debug, Default)]
pub struct Rendered {
    /// Empty for a section that takes no room in the file.
    pub bytes: Vec<u8>,
    pub size: u64,
    pub relocations: Relocations,
}

pub struct Renderer<'a> {
    pub unit: &'a mut Emitter,
    pub isa: &'a dyn Isa,
    pub layout: &'a Layout,
    pub evaluator: &'a mut Evaluator,
}

/// A field to be filled.
struct Field {
    section: SectionId,
    address: usize,
    kind: FixupKind,
    modifier: Modifier,
}

impl Renderer<'_> {
    /// Takes the section's content out of the emitter. Faults are reported there.
    pub fn render(&mut self, section: SectionId) -> Rendered {
        let chunk = self.unit.start_of(section).chunk;
        let Chunk { bytes, items, fixups } = std::mem::take(&mut self.unit.chunks[chunk.index()]);
        let shifts = self.layout.shifts_of(section);
        let mut out = Rendered { bytes, size: self.layout.size(section), relocations: Relocations::default() };
        let is_zero_fill = self.unit.sections[section.index()].kind.is_zero_fill;
        let limit = match (is_zero_fill, self.unit.dialect.pointer_size) {
            (true, 8) => LARGEST_ADDRESS as u64 - 1,
            (true, _) => u64::from(u32::MAX),
            (false, _) => self.unit.options.section_size,
        };
        if out.size > limit
            || !is_zero_fill && out.bytes.try_reserve_exact(out.size as usize - out.bytes.len()).is_err()
        {
            let largest = (0..items.len()).max_by_key(|&index| shifts[index + 1] - shifts[index]);
            let location =
                largest.map_or(self.unit.sections[section.index()].location, |index| cause_of(&items, index));
            let error =
                if out.size > limit { self.unit.too_large() } else { Error::new("out of memory for this section") };
            self.unit.report(location, error);
            return Rendered::default();
        }
        if is_zero_fill {
            self.check_zero_fill(section, &out.bytes, &items, &fixups);
            return Rendered { size: out.size, ..Rendered::default() };
        }
        make_room(&mut out.bytes, &items, shifts);
        self.apply_fixups(section, &fixups, &items, &mut out);
        for (index, item) in items.iter().enumerate() {
            self.unit.symbols.prefetch(items.get(index + LOOKAHEAD).and_then(Item::symbol));
            let start = item.offset as usize + shifts[index] as usize;
            let range = start..item.offset as usize + shifts[index + 1] as usize;
            if let Err(error) = self.write_item(section, item, range, &mut out) {
                self.unit.report(item.location, error);
            }
        }
        self.layout.measured.take();
        out.relocations.sort();
        out
    }

    fn apply_fixups(&mut self, section: SectionId, fixups: &FixupList, items: &[Item], out: &mut Rendered) {
        // Under linker relaxation, branches have relocations too, and differences and most fields of code have two.
        let pairs = if self.unit.sections[section.index()].kind.is_code { fixups.len() } else { fixups.differences() };
        let more = if self.unit.dialect.linker_relaxation { pairs + items.len() } else { 0 };
        out.relocations.reserve_exact(fixups.len() + more);
        let mut fields = Fields::new(items, self.layout.shifts_of(section));
        for block in fixups.blocks() {
            fields.take_up(block);
            self.fill_fields(section, &mut fields, out);
        }
    }

    fn fill_fields(&mut self, section: SectionId, fields: &mut Fields<'_>, out: &mut Rendered) {
        while let Some((fixup, address)) = fields.next_hard(self.unit, self.layout, out) {
            let Fixup { add, sub, kind, modifier, .. } = *fixup;
            let field = Field { section, address, kind, modifier };
            let addend = i64::from(fixup.addend);
            let result =
                match add.filter(|_| sub.is_none()).and_then(|add| Some((add, self.unit.symbols.position(add)?))) {
                    Some((label, position)) => {
                        let add = Some(self.resolver().label(label, position));
                        self.fill_field(&field, Resolved { add, addend, ..Resolved::default() }, out)
                    }
                    None => (self.resolver().resolve(Value { add, sub, offset: addend, modifier }))
                        .and_then(|resolved| self.fill_field(&field, resolved, out)),
                };
            if let Err(error) = result {
                self.unit.report(fixup.location, error);
            }
        }
    }

    #[inline]
    fn resolver(&mut self) -> Resolver<'_> {
        Resolver { unit: self.unit, layout: self.layout, evaluator: self.evaluator }
    }

    /// The size of a section, or that which `.size` gave to a symbol.
    #[inline(never)]
    fn size_of(&mut self, referent: &Referent) -> Option<i64> {
        if let (SymbolKind::Section, Home::Section(section)) = (referent.kind, referent.home) {
            return Some(self.layout.size(section) as i64);
        }
        let size = self.unit.symbols.attributes(referent.symbol).size?;
        self.number(Value::symbol(size), "a size").ok()
    }

    #[inline(always)]
    fn site<'s>(&'s mut self, field: &Field, resolved: Resolved, out: &'s mut Rendered) -> FixupSite<'s> {
        let sized =
            resolved.add.filter(|add| field.modifier != Modifier::NONE && !self.unit.symbols.is_plain(add.symbol));
        let add_size = sized.and_then(|add| self.size_of(&add));
        FixupSite {
            add_size,
            alias_offset: resolved.alias_offset,
            pointer_size: self.unit.dialect.pointer_size,
            was_difference: false,
            kind: field.kind,
            modifier: field.modifier,
            section: field.section,
            address: field.address as i64,
            add: resolved.add,
            sub: resolved.sub,
            addend: resolved.addend,
            bytes: &mut out.bytes[field.address..],
            sections: &self.unit.sections,
            symbols: &mut self.unit.symbols,
            layout: self.layout,
            atoms_may_move: self.unit.atoms_may_move,
            relocations: &mut out.relocations,
        }
    }

    #[inline]
    fn fill_field(&mut self, field: &Field, resolved: Resolved, out: &mut Rendered) -> Result<()> {
        let isa = self.isa;
        let mut site = self.site(field, resolved, out);
        match (site.kind.data_size(), site.constant()) {
            (Some(size), Some(number)) if site.modifier == Modifier::NONE => site.store_checked(size, number),
            _ => isa.apply_fixup(&mut site),
        }
    }

    #[inline]
    fn write_item(
        &mut self,
        section: SectionId,
        item: &Item,
        range: std::ops::Range<usize>,
        out: &mut Rendered,
    ) -> Result<()> {
        let address = range.start;
        match item.kind {
            ItemKind::Branch { form, target, modifier } => {
                let is_here = |&position: &Position| self.unit.section_of(position) == section;
                let label = self.unit.symbols.position(target).filter(is_here);
                let resolver = self.resolver();
                let label = label.map(|position| resolver.label(target, position));
                let distance = match label {
                    Some(label) => self.reaches(form, &label, address).then_some(label.address - address as i64),
                    None => self.distance_to(section, form, Value::symbol(target).with_modifier(modifier), address)?,
                };
                let bytes = &mut out.bytes[range];
                if distance.is_none() {
                    bytes.fill(0);
                }
                if let Some(fixup) = self.isa.write_branch(form, distance, bytes)? {
                    let resolved = match label {
                        Some(_) => Resolved { add: label, ..Resolved::default() },
                        None => self.resolver().resolve(Value::symbol(target).with_modifier(modifier))?,
                    };
                    let field = Field { section, address: address + fixup.offset, kind: fixup.kind, modifier };
                    self.fill_field(&field, resolved, out)?;
                }
            }
            ItemKind::Prefixes { byte, .. } => out.bytes[range].fill(byte),
            ItemKind::AlignCode { padding, .. } | ItemKind::Boundary { padding, .. } if !range.is_empty() => {
                self.isa.write_nops(padding, &mut out.bytes[range])
            }
            ItemKind::Align { width, pattern, .. } => {
                let bytes = &mut out.bytes[range];
                if !bytes.len().is_multiple_of(usize::from(width)) {
                    return Err(error!("alignment padding ({} bytes) not a multiple of {width}", bytes.len()));
                }
                fill_with_pattern(bytes, u64::from(pattern), width);
            }
            ItemKind::Leb { signed, addend, add, sub } => {
                self.write_leb128(
                    section,
                    signed,
                    Value { sub, ..Value::symbol(add) }.plus(addend.into()),
                    range,
                    out,
                )?;
            }
            ItemKind::FillFragment(index) => {
                let stretch = self.unit.fills[index as usize];
                self.check_fill(section, item.location, stretch, address as i64)?;
                match stretch.filler {
                    Filler::Pattern { pattern, width } => fill_with_pattern(&mut out.bytes[range], pattern, width),
                    Filler::Nops(_) if range.is_empty() => {}
                    Filler::Nops(padding) => self.isa.write_nops(padding, &mut out.bytes[range]),
                }
            }
            ItemKind::AlignCode { .. } | ItemKind::Boundary { .. } | ItemKind::RelaxationPoint { .. } => {}
        }
        Ok(())
    }

    /// Whether the linker leaves the distance from a branch at `address` to a target in its section as it is.
    #[inline(always)]
    fn reaches(&self, form: u32, target: &Referent, address: usize) -> bool {
        (self.unit.symbols.is_plain(target.symbol) || self.isa.binds_locally(form, target))
            && self.layout.atom_holds(target.atom, address as i64)
    }

    /// The distance from a branch at `address` to a target that is not just a label, if that binds locally.
    fn distance_to(&mut self, section: SectionId, form: u32, target: Value, address: usize) -> Result<Option<i64>> {
        let Resolved { add, sub, addend, .. } = self.resolver().resolve(target)?;
        let add =
            add.filter(|add| add.home == Home::Section(section) && sub.is_none() && self.reaches(form, add, address));
        Ok(add.map(|add| add.address.wrapping_add(addend).wrapping_sub(address as i64)))
    }

    #[inline]
    fn write_leb128(
        &mut self,
        section: SectionId,
        signed: bool,
        value: Value,
        range: std::ops::Range<usize>,
        out: &mut Rendered,
    ) -> Result<()> {
        let number = self.number(value, "the operand of .uleb128 or .sleb128")?;
        let field = Field { section, address: range.start, kind: FixupKind::ULEB128, modifier: Modifier::NONE };
        leb128::write_padded(&mut out.bytes[range], number, signed);
        if !self.unit.relocates_leb128 || value.sub.is_none() {
            return Ok(());
        }
        let resolved = if signed { self.resolver().resolve(value)? } else { self.resolver().describe(value)? };
        match resolved.sub {
            Some(_) if signed => {
                Err(Error::new("no relocation lets the linker correct an .sleb128 of a distance in code"))
            }
            Some(_) => self.fill_field(&field, resolved, out),
            None => Ok(()),
        }
    }

    #[inline(always)]
    fn number(&mut self, value: Value, what: &str) -> Result<i64> {
        let flat = self.evaluator.evaluate(self.unit, self.layout, value)?;
        flat.as_constant().ok_or_else(|| {
            let name = flat.add.or(flat.sub).map(|symbol| self.unit.symbols.display_name(symbol)).unwrap_or_default();
            error!("{what} is not a number: it depends on the address of `{name}'")
        })
    }

    /// Reports what relaxation passed over.
    fn check_fill(
        &mut self,
        section: SectionId,
        location: Location,
        stretch: FillFragment,
        address: i64,
    ) -> Result<()> {
        match stretch.extent {
            Extent::Count(count) if self.number(count, "the repeat count")? < 0 => {
                let error = Error::new(".space, .nops or .fill with negative value, ignored");
                self.unit.reports.push(Report { is_error: false, location, error });
            }
            Extent::Until(target) => {
                let flat = self.evaluator.evaluate(self.unit, self.layout, target)?;
                let target = self.layout.org_target(self.unit, section, flat)?;
                if target < address {
                    let help = format!("the section is already {address:#x} bytes long, and the target is {target:#x}");
                    return Err(Error::new("attempt to move .org backwards").with_help(help));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn check_zero_fill(&mut self, section: SectionId, bytes: &[u8], items: &[Item], fixups: &FixupList) {
        let shifts = self.layout.shifts_of(section);
        let mut store = fixups.iter().next().map(|fixup| fixup.location);
        for (item, shift) in items.iter().zip(shifts) {
            let result = match item.kind {
                ItemKind::FillFragment(index) => {
                    let stretch = self.unit.fills[index as usize];
                    self.check_fill(section, item.location, stretch, shift + i64::from(item.offset))
                }
                ItemKind::Branch { .. } | ItemKind::Leb { .. } => {
                    store.get_or_insert(item.location);
                    Ok(())
                }
                _ => Ok(()),
            };
            result.unwrap_or_else(|error| self.unit.report(item.location, error));
        }
        if let Some(offset) = bytes.iter().position(|&byte| byte != 0) {
            let unit = &*self.unit;
            let start = |position: crate::section::Position| {
                unit.placements[position.chunk.index()].byte_base + position.offset
            };
            let stores = unit
                .zero_fill_stores
                .iter()
                .filter(|(at, _)| unit.section_of(*at) == section && start(*at) as usize <= offset);
            store = Some(stores.max_by_key(|(at, _)| start(*at)).map_or(unit.location, |&(_, location)| location));
        }
        if let Some(location) = store {
            let name = lossy(&self.unit.sections[section.index()].key.name);
            self.unit.report(location, error!("attempt to store non-zero value in section `{name}'"));
        }
    }

    /// Adds a `.reloc` to the section that it is in.
    pub fn add_explicit(&mut self, relocation: ExplicitRelocation, sections: &mut [Rendered]) -> Result<()> {
        let place = self.resolver().resolve(relocation.place)?;
        let Some((Home::Section(section), start)) =
            place.add.filter(|_| place.sub.is_none()).map(|add| (add.home, add.address))
        else {
            return Err(Error::new("the offset of .reloc must be a number or a place in this object"));
        };
        let out = &mut sections[section.index()];
        let address =
            usize::try_from(start.wrapping_add(place.addend)).ok().filter(|&address| address <= out.bytes.len());
        let address = address.ok_or_else(|| Error::new("the offset of .reloc is outside its section"))?;
        // Any modifier keeps a symbol that has turned out to be a number.
        let value = self.resolver().resolve(relocation.value.with_modifier(Modifier(u8::MAX)))?;
        let is_private = value.add.is_some_and(|add| self.unit.symbols.is_private(add.symbol));
        let reference = if is_private { Reference::Reduced } else { Reference::Named };
        let addend_field = self.isa.addend_field(relocation.r_type);
        let field = Field { section, address, kind: FixupKind::DATA1, modifier: Modifier::NONE };
        let mut site = self.site(&field, value, out);
        if value.sub.is_some() {
            return Err(site.unresolvable());
        }
        let addend = site.relocate(relocation.r_type, reference, 0);
        let is_section = is_private || value.add.is_some_and(|add| add.kind == SymbolKind::Section);
        if let Some(crate::AddendField { size, is_relative }) = addend_field.filter(|_| addend != 0 || is_section) {
            // gas takes the field's own offset from a relative one.
            let addend = addend.wrapping_sub(if is_relative { address as i64 } else { 0 });
            let field =
                site.bytes.get(..size).ok_or_else(|| Error::new("the field of .reloc is outside its section"))?;
            let held = field.iter().rev().fold(0, |held, &byte| held << 8 | i64::from(byte));
            site.store(size, held.wrapping_add(addend));
        }
        Ok(())
    }
}

/// The statement that asked for an item. The padding that closes a section is due to the first alignment as large.
fn cause_of(items: &[Item], index: usize) -> Location {
    let power = |item: &Item| match item.kind {
        ItemKind::AlignCode { power, .. } | ItemKind::Align { power, .. } => Some(power),
        _ => None,
    };
    let closing = power(&items[index]).filter(|_| index + 1 == items.len());
    items.iter().find(|item| closing.is_some() && power(item) == closing).unwrap_or(&items[index]).location
}

/// Moves the fixed bytes apart, in place, to leave a gap for each item.
fn make_room(bytes: &mut Vec<u8>, items: &[Item], shifts: &[i64]) {
    /// A copy of a fixed size needs no call.
    const SHORT_RUN: usize = 32;
    let mut end = bytes.len();
    bytes.resize(end + shifts[items.len()] as usize, 0);
    for (item, &shift) in items.iter().zip(&shifts[1..]).rev() {
        let start = item.offset as usize;
        let shift = shift as usize;
        if end - start <= SHORT_RUN
            && shift >= SHORT_RUN
            && let Some(&run) = bytes[..end].last_chunk::<SHORT_RUN>()
            && let Some(place) = bytes[..end + shift].last_chunk_mut()
        {
            // The bytes too many land where nothing has been put yet, and past all that has still to move.
            *place = run;
        } else if shift != 0 {
            bytes.copy_within(start..end, start + shift);
        }
        end = start;
    }
}
