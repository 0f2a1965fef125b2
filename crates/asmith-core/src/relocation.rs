//! The relocations of a finished section, packed: with debug information they are the largest part of an object.

use std::ops::{Index, IndexMut};

use crate::{SectionId, SymbolId};

/// What a relocation is against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RelocationTarget {
    Nothing,
    Section(SectionId),
    Symbol(SymbolId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Relocation<Target = RelocationTarget> {
    pub offset: u32,
    pub r_type: u32,
    pub target: Target,
    pub addend: i64,
}

/// A symbol's index, the complement of a section's, or 0 for nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PackedTarget(i32);

impl From<SymbolId> for PackedTarget {
    #[inline(always)]
    fn from(symbol: SymbolId) -> Self {
        Self(symbol.index() as i32)
    }
}

impl From<SectionId> for PackedTarget {
    #[inline(always)]
    fn from(section: SectionId) -> Self {
        Self(!section.0 as i32)
    }
}

impl PackedTarget {
    pub const NOTHING: Self = Self(0);

    #[inline(always)]
    fn unpack(self) -> RelocationTarget {
        match usize::try_from(self.0) {
            Ok(index) => SymbolId::at(index).map_or(RelocationTarget::Nothing, RelocationTarget::Symbol),
            Err(_) => RelocationTarget::Section(SectionId(!self.0 as u32)),
        }
    }
}

/// A number for each section and symbol, in one array so that a relocation finds its own without a branch.
#[derive(Default)]
pub struct ByTarget {
    numbers: Vec<u32>,
    sections: usize,
}

impl ByTarget {
    pub fn zeros(sections: usize, symbols: usize) -> Self {
        Self { numbers: vec![0; sections + symbols], sections }
    }

    /// Those of the symbols, by index.
    pub fn of_symbols(&self) -> &[u32] {
        &self.numbers[self.sections..]
    }
}

impl<T: Into<PackedTarget>> Index<T> for ByTarget {
    type Output = u32;

    #[inline(always)]
    fn index(&self, target: T) -> &u32 {
        &self.numbers[self.sections.wrapping_add_signed(target.into().0 as isize)]
    }
}

impl<T: Into<PackedTarget>> IndexMut<T> for ByTarget {
    #[inline(always)]
    fn index_mut(&mut self, target: T) -> &mut u32 {
        &mut self.numbers[self.sections.wrapping_add_signed(target.into().0 as isize)]
    }
}

/// A packed addend below this is an index into the wide ones, counted from `i32::MIN`.
const LOWEST_ADDEND: i32 = -(1 << 30);

#[derive(Clone, Copy, Debug)]
struct Packed {
    offset: u32,
    r_type: u32,
    target: PackedTarget,
    addend: i32,
}

#[derive(Debug, Default)]
pub struct Relocations {
    list: Vec<Packed>,
    wide_addends: Vec<i64>,
}

impl Relocations {
    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub fn reserve_exact(&mut self, more: usize) {
        self.list.reserve_exact(more);
    }

    #[inline(always)]
    pub fn push(&mut self, Relocation { offset, r_type, target, addend }: Relocation) {
        let target = match target {
            RelocationTarget::Nothing => PackedTarget::NOTHING,
            RelocationTarget::Section(section) => section.into(),
            RelocationTarget::Symbol(symbol) => symbol.into(),
        };
        let narrow = i32::try_from(addend).ok().filter(|&addend| addend >= LOWEST_ADDEND);
        let addend = narrow.unwrap_or_else(|| self.set_aside(addend));
        self.list.push(Packed { offset, r_type, target, addend });
    }

    #[cold]
    fn set_aside(&mut self, addend: i64) -> i32 {
        self.wide_addends.push(addend);
        i32::MIN + (self.wide_addends.len() - 1) as i32
    }

    #[inline(always)]
    fn unpack(&self, packed: &Packed) -> Relocation {
        let Relocation { offset, r_type, target, addend } = self.widen(packed);
        Relocation { offset, r_type, target: target.unpack(), addend }
    }

    #[inline(always)]
    fn widen(&self, &Packed { offset, r_type, target, addend }: &Packed) -> Relocation<PackedTarget> {
        let addend = match addend {
            LOWEST_ADDEND.. => addend.into(),
            _ => self.wide_addends.get(addend.abs_diff(i32::MIN) as usize).copied().unwrap_or_default(),
        };
        Relocation { offset, r_type, target, addend }
    }

    /// Those of one field keep their order.
    pub fn sort(&mut self) {
        if !self.list.is_sorted_by_key(|packed| packed.offset) {
            self.list.sort_by_key(|packed| packed.offset);
        }
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Relocation> {
        self.list.iter().map(|packed| self.unpack(packed))
    }

    #[inline]
    pub fn iter_packed(&self) -> impl ExactSizeIterator<Item = Relocation<PackedTarget>> {
        self.list.iter().map(|packed| self.widen(packed))
    }

    /// The fields from last to first, with the relocations of each in their order.
    pub fn iter_from_last_field(&self) -> impl Iterator<Item = Relocation> {
        self.list.chunk_by(|one, other| one.offset == other.offset).rev().flatten().map(|packed| self.unpack(packed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_and_sorting_lose_nothing() {
        let targets = [
            RelocationTarget::Nothing,
            RelocationTarget::Section(SectionId(0)),
            RelocationTarget::Section(SectionId(70_000)),
            RelocationTarget::Symbol(SymbolId::from_index(1)),
        ];
        let edges = [0, LOWEST_ADDEND.into(), i32::MIN.into(), i32::MAX.into(), i64::MIN + 1, i64::MAX - 1];
        let addends = edges.into_iter().flat_map(|edge: i64| [edge - 1, edge, edge + 1]);
        let pairs = addends.flat_map(|addend| targets.map(|target| (target, addend)));
        let expected: Vec<_> = (0..)
            .zip(pairs)
            .map(|(offset, (target, addend))| Relocation { offset, r_type: !offset, target, addend })
            .collect();
        let mut relocations = Relocations::default();
        expected.iter().rev().for_each(|&relocation| relocations.push(relocation));
        relocations.sort();
        assert_eq!(relocations.iter().collect::<Vec<_>>(), expected);
    }
}
