//! A pass of relaxation from the end of a section to its start.
//!
//! Where each item pushes the one before it, a pass in gas's direction settles one item, which takes quadratic time.
//! This settles such a chain at once. Without alignment the order of relaxation does not change the result.

use super::sweep::{LARGEST_ADDRESS, Sweep};
use super::{Slot, size_to_reach};
use crate::section::{Extent, ItemKind};

/// Which items a backward pass may resize. Jumps cannot shrink again, so they never go by sizes that are guesses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Resizing {
    Jumps,
    Expressions,
}

impl Sweep<'_> {
    /// During the pass the end of the section stays where it is, and the items before the current one have yet to move.
    pub(super) fn backward_pass(&mut self, resizing: Resizing) {
        let first = self.first_slot();
        let mut sizes = vec![0; self.plan.slots.len()];
        let mut growth: i64 = 0;
        for (index, (slot, item)) in self.plan.slots.iter().zip(self.plan.items).enumerate().rev() {
            let shifts = &mut self.layout.shifts[first..];
            let (shift, end) = (shifts[index].wrapping_sub(growth), shifts[index + 1]);
            let old_size = end.wrapping_sub(shift);
            shifts[index] = shift;
            let is_org = |index: u32| matches!(self.unit.fills[index as usize].extent, Extent::Until(_));
            sizes[index] = match (*slot, item.kind, resizing) {
                (Slot::Jump { relaxation, target, distance }, _, Resizing::Jumps) if target as usize > index => {
                    let distance = i64::from(distance).wrapping_add(shifts[target as usize].wrapping_sub(shift));
                    size_to_reach(self.plan.relaxations[usize::from(relaxation)], distance, old_size)
                }
                (_, ItemKind::FillFragment(stretch), _) if is_org(stretch) => old_size,
                (Slot::Dependent { measures_elsewhere: false }, ItemKind::FillFragment(_), Resizing::Expressions) => {
                    self.dependent_size(item.kind, 0, 0).min(LARGEST_ADDRESS)
                }
                _ => old_size,
            };
            growth = growth.wrapping_add(sizes[index] - old_size);
            self.layout.shifts[first + index] = end.wrapping_sub(sizes[index]);
        }
        let shifts = &mut self.layout.shifts[first..];
        shifts[0] = 0;
        for (index, size) in sizes.into_iter().enumerate() {
            shifts[index + 1] = shifts[index].saturating_add(size).min(LARGEST_ADDRESS);
        }
    }
}
