//! The pieces that a Mach-O linker cuts sections into. An object without any is one piece for all of these methods.

use super::Layout;
use crate::section::Position;
use crate::{Emitter, SymbolId};

/// An index into [`Atoms::list`]. Only those of one section are comparable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AtomId(u32);

#[derive(Clone, Copy, Default)]
struct Atom {
    /// `None` for what precedes a section's first symbol.
    start: Option<(SymbolId, Position)>,
    end: Option<Position>,
}

#[derive(Default)]
pub(super) struct Atoms {
    list: Vec<Atom>,
    /// Indexed like `Layout::shifts`.
    of_slot: Vec<AtomId>,
}

impl Layout {
    pub(super) fn find_atoms(&mut self, unit: &Emitter) {
        if unit.atoms.is_empty() {
            return;
        }
        let mut starts = vec![None; self.shifts.len()];
        for &symbol in &unit.atoms {
            if let Some(position) = unit.symbols.position(symbol) {
                starts[self.slot_of(position)] = Some(symbol);
            }
        }
        let mut atoms = Atoms { list: Vec::new(), of_slot: vec![AtomId::default(); starts.len()] };
        for run in &self.runs {
            atoms.list.push(Atom::default());
            for (slot, symbol) in (run.slot..).zip(&starts[run.slot..=run.slot + run.items]) {
                let start = symbol.and_then(|symbol| Some((symbol, unit.symbols.position(symbol)?)));
                if let (Some((_, position)), Some(previous)) = (start, atoms.list.last_mut()) {
                    previous.end = Some(position);
                    atoms.list.push(Atom { start, end: None });
                }
                atoms.of_slot[slot] = AtomId(atoms.list.len() as u32 - 1);
            }
        }
        self.atoms = atoms;
    }

    #[inline]
    pub(super) fn slot_of(&self, position: Position) -> usize {
        self.origins[position.chunk.index()].slot as usize + position.item as usize
    }

    #[inline]
    pub(super) fn atom_in_slot(&self, slot: usize) -> AtomId {
        self.atoms.of_slot.get(slot).copied().unwrap_or_default()
    }

    #[inline]
    pub fn atom_at(&self, position: Position) -> AtomId {
        self.atom_in_slot(self.slot_of(position))
    }

    /// Whether the byte at `address` of the atom's section is in the atom.
    #[inline]
    pub fn atom_holds(&self, atom: AtomId, address: i64) -> bool {
        self.atoms.list.get(atom.0 as usize).is_none_or(|atom| {
            atom.start.is_none_or(|(_, start)| self.address(start) <= address)
                && atom.end.is_none_or(|end| address < self.address(end))
        })
    }

    /// The atom's symbol and its address.
    #[inline]
    pub fn atom_start(&self, atom: AtomId) -> Option<(SymbolId, i64)> {
        let (symbol, position) = self.atoms.list.get(atom.0 as usize)?.start?;
        Some((symbol, self.address(position)))
    }
}
