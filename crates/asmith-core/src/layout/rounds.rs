//! LLVM's order of relaxation: each round judges every jump by the addresses that the round before left.

use super::{Plan, Slot, padding_at, size_to_reach};
use crate::section::{Item, ItemKind};

/// Only jumps that push each other in a chain take more, and for those the order makes little difference.
const MOST_ROUNDS: usize = 32;

/// Fills `shifts` with the total size of the items before each, and returns whether they settled.
/// The plan holds nothing but jumps that only grow, alignment and settled items.
pub(super) fn relax(plan: &Plan<'_>, shifts: &mut [i64]) -> bool {
    let shortest = plan.relaxations.iter().map(|relaxation| u32::from(relaxation.encodings[0].size)).min().unwrap_or(0);
    let size = |slot: &Slot| if let Slot::Settled(size) = *slot { size } else { shortest };
    // At first even a jump that leaves its atom counts as short, which moves the padding after it.
    let first_size = |(slot, item): (&Slot, &Item)| match item.kind {
        ItemKind::Branch { .. } => shortest,
        _ => size(slot),
    };
    let mut sizes: Vec<u32> = plan.slots.iter().zip(plan.items).map(first_size).collect();
    place(plan, &sizes, shifts, 0);
    sizes.iter_mut().zip(&plan.slots).for_each(|(known, slot)| *known = size(slot));
    let is_jump = |&index: &u32| matches!(plan.slots[index as usize], Slot::Jump { .. });
    let mut open: Vec<u32> = (0..sizes.len() as u32).filter(is_jump).collect();
    for round in 0..MOST_ROUNDS {
        let mut first_changed = if round == 0 { 0 } else { usize::MAX };
        open.retain(|&index| {
            let index = index as usize;
            let Slot::Jump { relaxation, target, distance } = plan.slots[index] else { return false };
            let (relaxation, old_size) = (plan.relaxations[usize::from(relaxation)], i64::from(sizes[index]));
            let size =
                size_to_reach(relaxation, i64::from(distance) + shifts[target as usize] - shifts[index], old_size);
            if size != old_size {
                sizes[index] = size as u32;
                first_changed = first_changed.min(index);
            }
            relaxation.encodings.last().is_some_and(|longest| size < i64::from(longest.size))
        });
        if first_changed == usize::MAX {
            return true;
        }
        place(plan, &sizes, shifts, first_changed);
    }
    false
}

/// Gives new addresses to the items after `first`.
fn place(plan: &Plan<'_>, sizes: &[u32], shifts: &mut [i64], first: usize) {
    let mut shift = shifts[first];
    for index in first..sizes.len() {
        shift += match plan.slots[index] {
            Slot::Align { power, max_skip } => padding_at(shift + i64::from(plan.items[index].offset), power, max_skip),
            _ => i64::from(sizes[index]),
        };
        shifts[index + 1] = shift;
    }
}
