//! Gives every item a size, and so every label an address.
//!
//! The order of relaxation changes the bytes, so this follows gas's: sections in turn, each swept from its start
//! until nothing changes.

mod atoms;
mod backward;
mod boundary;
mod fields;
mod jumps;
mod render;
mod resolve;
mod rounds;
mod sweep;

use std::cell::{Cell, RefCell};

pub use self::atoms::AtomId;
pub use self::render::{Rendered, Renderer};
use self::resolve::Resolver;
use crate::expr::{Distances, Evaluator};
use crate::section::{Extent, Item, ItemKind, Position};
use crate::{Emitter, Error, Home, Isa, Location, Relaxation, Report, SectionId, Value, leb128};

/// How often the sections that measure each other are laid out again before that is an error.
const MOST_ROUNDS: usize = 100;
/// How many items or fixups ahead a symbol is fetched into the cache.
const LOOKAHEAD: usize = 16;

/// Where a chunk's positions are counted from.
#[derive(Clone, Copy)]
struct Origin {
    section: SectionId,
    /// The index into `Layout::shifts` for a position before all of the chunk's items.
    slot: u32,
    byte_base: u32,
}

#[derive(Default)]
pub struct Layout {
    /// Indexed by chunk.
    origins: Vec<Origin>,
    /// A run for each section, one longer than its items: the total size of the items before each.
    shifts: Vec<i64>,
    /// Indexed by section: where its run starts, and how many items and fixed bytes it has.
    runs: Vec<Run>,
    atoms: atoms::Atoms,
    measured: Measured,
}

/// The sections in which distances were measured since they were last taken.
#[derive(Default)]
struct Measured {
    sections: RefCell<Vec<SectionId>>,
    last: Cell<Option<SectionId>>,
    /// The section being relaxed, and whether it is among those measured.
    current: Option<SectionId>,
    has_current: Cell<bool>,
}

impl Measured {
    #[inline(never)]
    fn note(&self, section: SectionId) {
        self.last.set(Some(section));
        self.has_current.set(self.has_current.get() || self.current == Some(section));
        self.sections.borrow_mut().push(section);
    }

    fn take(&self) -> Vec<SectionId> {
        self.last.set(None);
        self.has_current.set(false);
        self.sections.take()
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Run {
    slot: usize,
    items: usize,
    bytes: usize,
}

/// What relaxation needs to know of an item.
#[derive(Clone, Copy, Debug)]
enum Slot {
    /// Of a size that nothing changes.
    Settled(u32),
    /// A branch within the section. `distance` leaves out the sizes of the items on the way to item `target`.
    Jump {
        relaxation: u8,
        target: u32,
        distance: i32,
    },
    Align {
        power: u8,
        max_skip: u32,
    },
    /// Sized by an expression, or too large for `Settled`.
    Dependent {
        /// Whether it measures only other sections, so that the first pass settles it.
        measures_elsewhere: bool,
    },
}

/// A section ready for relaxation.
struct Plan<'a> {
    items: &'a [Item],
    slots: Vec<Slot>,
    relaxations: Vec<&'static Relaxation>,
}

impl Layout {
    #[inline(always)]
    pub fn address(&self, position: Position) -> i64 {
        let origin = self.origins[position.chunk.index()];
        let fixed = i64::from(origin.byte_base) + i64::from(position.offset);
        self.shifts[origin.slot as usize + position.item as usize].wrapping_add(fixed)
    }

    #[inline(always)]
    pub fn section_of(&self, position: Position) -> SectionId {
        self.origins[position.chunk.index()].section
    }

    pub fn size(&self, section: SectionId) -> u64 {
        let run = self.runs[section.index()];
        (self.shifts[run.slot + run.items] as u64).saturating_add(run.bytes as u64)
    }

    fn shifts_of(&self, section: SectionId) -> &[i64] {
        let run = self.runs[section.index()];
        &self.shifts[run.slot..=run.slot + run.items]
    }

    /// Lays out the sections that are new or have grown since the last call. No chunk may be the current one.
    pub fn update(&mut self, unit: &Emitter, isa: &dyn Isa, evaluator: &mut Evaluator, reports: &mut Vec<Report>) {
        let mut due = self.allocate(unit);
        self.find_atoms(unit);
        // Who must be laid out again when a section changes.
        let mut dependents: Vec<Vec<SectionId>> = vec![Vec::new(); unit.sections.len()];
        for round in 0.. {
            let Some(first) = due.iter().position(|&is_due| is_due) else { return };
            if round == MOST_ROUNDS {
                return reports.push(unsettled(unit.sections[first].location));
            }
            for index in first..due.len() {
                if !std::mem::take(&mut due[index]) {
                    continue;
                }
                let section = SectionId(index as u32);
                let before = (!dependents[index].is_empty()).then(|| self.shifts_of(section).to_vec());
                if let Err(report) = self.relax(unit, isa, evaluator, section, round > 0) {
                    return reports.push(report);
                }
                if before.is_some_and(|before| before != self.shifts_of(section)) {
                    dependents[index].iter().for_each(|dependent| due[dependent.index()] = true);
                }
                for measured in self.measured.take().into_iter().filter(|&measured| measured != section) {
                    if dependents[measured.index()].last() != Some(&section) {
                        dependents[measured.index()].push(section);
                    }
                }
            }
        }
    }

    /// Makes room for the sections that need laying out, and says which they are.
    fn allocate(&mut self, unit: &Emitter) -> Vec<bool> {
        let mut due = Vec::with_capacity(unit.sections.len());
        let known = self.runs.len();
        self.runs.resize(unit.sections.len(), Run::default());
        for (index, section) in unit.sections.iter().enumerate() {
            let chunk = &unit.chunks[section.chunks[0].1.index()];
            let run = &mut self.runs[index];
            run.bytes = chunk.bytes.len();
            let is_new = index >= known || run.items != chunk.items.len();
            due.push(is_new && !chunk.items.is_empty());
            if is_new {
                (run.slot, run.items) = (self.shifts.len(), chunk.items.len());
                // Until gas reaches a place, it counts from the last item before it.
                self.shifts.push(0);
                self.shifts.extend(chunk.items.iter().map(|item| -i64::from(item.offset)));
            }
        }
        self.origins.clear();
        self.origins.extend(unit.placements.iter().map(|placement| Origin {
            section: placement.section,
            slot: self.runs[placement.section.index()].slot as u32 + placement.item_base,
            byte_base: placement.byte_base,
        }));
        due
    }

    fn relax(
        &mut self,
        unit: &Emitter,
        isa: &dyn Isa,
        evaluator: &mut Evaluator,
        section: SectionId,
        is_repeat: bool,
    ) -> Result<(), Report> {
        self.measured.current = Some(section);
        if self.size_numbers(unit, evaluator, section) {
            return Ok(());
        }
        let plan = self.plan(unit, isa, evaluator, section);
        self.measured.take();
        let run = self.runs[section.index()];
        let shifts = &mut self.shifts[run.slot..=run.slot + run.items];
        if jumps::applies_to(&plan)
            && (unit.dialect.relaxes_in_rounds && rounds::relax(&plan, shifts) || jumps::relax(&plan, shifts))
        {
            return Ok(());
        }
        sweep::Sweep { layout: self, unit, evaluator, plan: &plan, section }.relax(is_repeat)
    }

    /// The short way for a debug section, whose items are all numbers that measure other sections.
    /// Returns whether it is one.
    fn size_numbers(&mut self, unit: &Emitter, evaluator: &mut Evaluator, section: SectionId) -> bool {
        let items = &unit.chunks[unit.start_of(section).chunk.index()].items;
        if !items.iter().all(|item| matches!(item.kind, ItemKind::Leb { .. })) {
            return false;
        }
        self.measured.take();
        let (first, mut shift) = (self.runs[section.index()].slot, 0);
        // Other sections do not move meanwhile. If this one is measured, the sizes are not used.
        evaluator.hold();
        for (index, item) in items.iter().enumerate() {
            unit.symbols.prefetch(items.get(index + LOOKAHEAD).and_then(Item::symbol));
            let ItemKind::Leb { signed, addend, add, sub } = item.kind else { continue };
            let value = Value { sub, ..Value::symbol(add) }.plus(addend.into());
            shift += leb128::size(evaluator.evaluate(unit, self, value).unwrap_or_default().offset, signed) as i64;
            self.shifts[first + index + 1] = shift;
        }
        evaluator.release();
        !self.measured.has_current.get()
    }

    fn plan<'a>(&self, unit: &'a Emitter, isa: &dyn Isa, evaluator: &mut Evaluator, section: SectionId) -> Plan<'a> {
        let items = &unit.chunks[unit.start_of(section).chunk.index()].items[..];
        let mut relaxations: Vec<&'static Relaxation> = Vec::new();
        let mut resolver = Resolver { unit, layout: self, evaluator };
        let first = self.runs[section.index()].slot;
        let is_elsewhere = |label| unit.symbols.position(label).is_some_and(|at| unit.section_of(at) != section);
        let slots = items.iter().zip(first..).map(|(item, slot)| match item.kind {
            ItemKind::Branch { form, target, .. } => {
                unit.symbols.prefetch(items.get(slot - first + LOOKAHEAD).and_then(Item::symbol));
                let relaxation = isa.relaxation(form);
                let shares_atom = |&(position, _): &_| self.atom_at(position) == self.atom_in_slot(slot);
                let Some((position, addend)) = resolver.local_target(isa, form, target, section).filter(shares_atom)
                else {
                    return Slot::Settled(u32::from(relaxation.encodings[relaxation.external].size));
                };
                let index =
                    relaxations.iter().position(|known| std::ptr::eq(*known, relaxation)).unwrap_or_else(|| {
                        relaxations.push(relaxation);
                        relaxations.len() - 1
                    });
                let placement = unit.placements[position.chunk.index()];
                let fixed = i64::from(placement.byte_base) + i64::from(position.offset) - i64::from(item.offset);
                let distance = fixed.saturating_add(addend).clamp(i32::MIN.into(), i32::MAX.into()) as i32;
                Slot::Jump { relaxation: index as u8, target: placement.item_base + position.item, distance }
            }
            ItemKind::AlignCode { power, max_skip, .. } | ItemKind::Align { power, max_skip, .. } => {
                Slot::Align { power, max_skip }
            }
            ItemKind::RelaxationPoint { .. } | ItemKind::Prefixes { before_boundary: 0, .. } => Slot::Settled(0),
            ItemKind::Prefixes { .. } | ItemKind::Boundary { .. } => Slot::Dependent { measures_elsewhere: false },
            ItemKind::FillFragment(index) => match unit.fills[index as usize].extent {
                Extent::Fixed(size) => {
                    u32::try_from(size).map_or(Slot::Dependent { measures_elsewhere: false }, Slot::Settled)
                }
                _ => Slot::Dependent { measures_elsewhere: false },
            },
            ItemKind::Leb { add, sub, .. } => {
                Slot::Dependent { measures_elsewhere: is_elsewhere(add) && sub.is_some_and(is_elsewhere) }
            }
        });
        Plan { items, slots: slots.collect(), relaxations }
    }

    /// The offset in `section` that a `.org` asks for.
    fn org_target(&self, unit: &Emitter, section: SectionId, flat: Value) -> crate::Result<i64> {
        let home = |position| Home::Section(unit.section_of(position));
        match (flat.add.map(|add| unit.symbols.position(add)), flat.sub) {
            (None, None) => Ok(flat.offset),
            (Some(Some(position)), None) if home(position) == Home::Section(section) => {
                self.note_measured(section);
                Ok(self.address(position).wrapping_add(flat.offset))
            }
            _ => Err(Error::new("the target of .org must be a number or a place in the current section")),
        }
    }

    #[inline(always)]
    fn note_measured(&self, section: SectionId) {
        if self.measured.last.get() != Some(section) {
            self.measured.note(section);
        }
    }
}

impl Distances for Layout {
    #[inline(always)]
    fn between(&self, to: Position, from: Position) -> Option<i64> {
        let section = self.section_of(to);
        if section != self.section_of(from) {
            return None;
        }
        self.note_measured(section);
        Some(self.address(to).wrapping_sub(self.address(from)))
    }
}

/// The bytes needed to reach a multiple of two to the `power`, or none if that is more than a `max_skip` other than 0.
#[inline]
fn padding_at(address: i64, power: u8, max_skip: u32) -> i64 {
    let padding = address.wrapping_neg() & ((1u64 << power) - 1) as i64;
    if max_skip != 0 && padding > i64::from(max_skip) { 0 } else { padding }
}

/// The size of the first encoding of at least `smallest` bytes that reaches `distance`, or of the last.
#[inline]
fn size_to_reach(relaxation: &Relaxation, distance: i64, smallest: i64) -> i64 {
    let reaches = |encoding: &&crate::BranchEncoding| {
        i64::from(encoding.size) >= smallest && (encoding.min..=encoding.max).contains(&distance)
    };
    relaxation
        .encodings
        .iter()
        .find(reaches)
        .or(relaxation.encodings.last())
        .map_or(0, |encoding| i64::from(encoding.size))
}

#[cold]
fn unsettled(location: Location) -> Report {
    let error = Error::new("layout does not settle: a size here depends on itself");
    Report { is_error: true, location, error }
}
