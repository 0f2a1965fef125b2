//! General relaxation: every item of a section, pass after pass.
//!
//! During a pass, labels behind the sweep have their new addresses and those ahead still have their old ones.

use super::backward::Resizing;
use super::{Layout, Plan, Slot, padding_at, size_to_reach, unsettled};
use crate::expr::Evaluator;
use crate::section::{Extent, ItemKind};
use crate::{Emitter, Report, SectionId, Value, leb128};

/// After this many passes nothing but alignment and filler may shrink, which ends any oscillation.
const FREE_PASSES: usize = 32;
/// Where alignment lets the order of relaxation show in the bytes, gas's order is kept for this many passes.
const EXACT_PASSES: usize = 1024;
/// Jumps that shrink need a pass more for about this many of them: see [`Sweep::settle_head`].
const JUMPS_PER_PASS: usize = 32;
/// How many items at the start of a section are always relaxed pass for pass as gas does it.
const HEAD_ITEMS: usize = 2048;
/// No address grows past this, so that sums cannot overflow. Rendering refuses a section that reaches it.
pub(super) const LARGEST_ADDRESS: i64 = 1 << 61;

/// gas's own passes take quadratic time, so a section with more items than this always gets the short cut.
const MOST_EXACT_ITEMS: usize = 1 << 15;

pub(super) struct Sweep<'a> {
    pub layout: &'a mut Layout,
    pub unit: &'a Emitter,
    pub evaluator: &'a mut Evaluator,
    pub plan: &'a Plan<'a>,
    pub section: SectionId,
}

/// How a pass goes.
#[derive(Clone, Copy)]
struct Manner {
    /// How many items it visits.
    items: usize,
    is_first: bool,
    grows_only: bool,
    /// Whether a target ahead is taken to have moved as far as the jump has.
    sees_ahead: bool,
}

impl Sweep<'_> {
    /// `is_repeat` says that the section has been laid out before, so that jumps start from the sizes they had.
    pub fn relax(&mut self, is_repeat: bool) -> Result<(), Report> {
        self.estimate(is_repeat);
        let next_alignments = self.next_alignments();
        let jumps = self.plan.slots.iter().filter(|slot| matches!(slot, Slot::Jump { .. })).count();
        let may_shrink = self.plan.relaxations.iter().any(|relaxation| relaxation.may_shrink);
        let sees_ahead = may_shrink && self.settle_head();
        let free_passes = FREE_PASSES + if may_shrink && !sees_ahead { jumps / JUMPS_PER_PASS } else { 0 };
        let mut last_changed = 0;
        let has_alignment = self.plan.slots.iter().any(|slot| matches!(slot, Slot::Align { .. }));
        let forward_passes = if has_alignment && jumps > 0 { EXACT_PASSES } else { FREE_PASSES }.max(free_passes);
        self.evaluator.hold();
        for pass in 0..4 * FREE_PASSES + 2 * jumps {
            if pass >= forward_passes {
                let is_jump = matches!(self.plan.slots[last_changed], Slot::Jump { .. });
                self.backward_pass(if is_jump { Resizing::Jumps } else { Resizing::Expressions });
            }
            let manner = Manner {
                items: self.plan.items.len(),
                is_first: pass == 0,
                grows_only: pass >= free_passes,
                sees_ahead,
            };
            let changed = self.pass(&next_alignments, manner);
            self.evaluator.release();
            match changed {
                Some(index) if jumps > 0 || self.layout.measured.has_current.get() => last_changed = index,
                _ => return Ok(()),
            }
        }
        Err(unsettled(self.plan.items[last_changed].location))
    }

    /// A short cut for a long section in which only jumps change size. Returns whether it was taken.
    ///
    /// Forward jumps start out at their longest. A target ahead keeps its old address during a pass, so all that has
    /// shrunk before a jump makes it look that much farther, and a pass gets only a short way before nothing more
    /// shrinks. Coming from above, the passes end at the largest sizes that fit, as do a few passes that see true
    /// distances. Only near the section's start are jumps first taken for shorter than they are, so that the order
    /// counts: this settles those.
    fn settle_head(&mut self) -> bool {
        // Every size is even, and the padding at the very end moves nothing.
        let is_steady = |slot: &Slot| !matches!(slot, Slot::Align { power: 2.., .. } | Slot::Dependent { .. });
        let count = self.plan.items.len();
        if count <= HEAD_ITEMS || !self.plan.slots[..count - 1].iter().all(is_steady) {
            return count > MOST_EXACT_ITEMS;
        }
        let head_end = self.first_slot() + HEAD_ITEMS;
        for _ in 0..FREE_PASSES {
            let before = self.layout.shifts[head_end];
            let changed =
                self.pass(&[], Manner { items: HEAD_ITEMS, is_first: false, grows_only: false, sees_ahead: false });
            let stretch = self.layout.shifts[head_end] - before;
            self.layout.shifts[head_end + 1..][..count - HEAD_ITEMS].iter_mut().for_each(|shift| *shift += stretch);
            if changed.is_none() {
                break;
            }
        }
        self.shrink_jumps();
        if count > MOST_EXACT_ITEMS || !self.is_crowded() {
            return true;
        }
        let first = self.first_slot();
        for (shift, item) in self.layout.shifts[first + 1..].iter_mut().zip(self.plan.items) {
            *shift = -i64::from(item.offset);
        }
        self.estimate(false);
        false
    }

    /// Whether so many jumps only just miss a shorter form that they may all get it together, depending on the order.
    fn is_crowded(&self) -> bool {
        let shifts = &self.layout.shifts[self.first_slot()..];
        let (mut jumps, mut near_misses) = (0, 0);
        for (index, slot) in self.plan.slots.iter().enumerate() {
            let Slot::Jump { relaxation, target, distance } = *slot else { continue };
            let distance = i64::from(distance) + shifts[target as usize] - shifts[index];
            let size = size_to_reach(self.plan.relaxations[usize::from(relaxation)], distance - distance / 16, 0);
            jumps += 1;
            near_misses += usize::from(size < shifts[index + 1] - shifts[index]);
        }
        near_misses > jumps / 16
    }

    /// Shrinks every jump as far as it will go, looking only at those that still can.
    fn shrink_jumps(&mut self) {
        let Plan { slots, relaxations, .. } = self.plan;
        let first = self.first_slot();
        let shifts = &mut self.layout.shifts[first..=first + slots.len()];
        let mut open: Vec<u32> = (0..slots.len() as u32).collect();
        let mut savings: Vec<(usize, i64)> = Vec::new();
        for _ in 0..FREE_PASSES {
            open.retain(|&index| {
                let index = index as usize;
                let Slot::Jump { relaxation, target, distance } = slots[index] else { return false };
                let (relaxation, old_size) = (relaxations[usize::from(relaxation)], shifts[index + 1] - shifts[index]);
                let size = size_to_reach(relaxation, i64::from(distance) + shifts[target as usize] - shifts[index], 0);
                if size < old_size {
                    savings.push((index + 1, old_size - size));
                }
                size > i64::from(relaxation.encodings[0].size)
            });
            if savings.is_empty() {
                return;
            }
            let mut saved = 0;
            for (next, &(start, saving)) in (1..).zip(&savings) {
                saved += saving;
                let end = savings.get(next).map_or(shifts.len(), |&(end, _)| end);
                shifts[start..end].iter_mut().for_each(|shift| *shift -= saved);
            }
            savings.clear();
        }
    }

    pub(super) fn first_slot(&self) -> usize {
        self.layout.runs[self.section.index()].slot
    }

    fn estimate(&mut self, is_repeat: bool) {
        let shifts = &mut self.layout.shifts[self.layout.runs[self.section.index()].slot..];
        let mut old_shift = 0;
        for (index, (slot, item)) in self.plan.slots.iter().zip(self.plan.items).enumerate() {
            let old_size = shifts[index + 1] - std::mem::replace(&mut old_shift, shifts[index + 1]);
            let size = match *slot {
                Slot::Settled(size) => i64::from(size),
                Slot::Align { power, max_skip } => padding_at(shifts[index] + i64::from(item.offset), power, max_skip),
                Slot::Jump { relaxation, target, distance } => match self.plan.relaxations[usize::from(relaxation)] {
                    relaxation if relaxation.may_shrink => {
                        size_to_reach(relaxation, i64::from(distance) + shifts[target as usize] - shifts[index], 0)
                    }
                    _ if is_repeat => old_size,
                    relaxation => i64::from(relaxation.encodings[0].size),
                },
                Slot::Dependent { .. } => i64::from(matches!(item.kind, ItemKind::Leb { .. })),
            };
            shifts[index + 1] = shifts[index].saturating_add(size).min(LARGEST_ADDRESS);
        }
    }

    /// For each item, the index of the first from it on that may absorb growth. Empty if no jump will ask.
    fn next_alignments(&self) -> Vec<u32> {
        if self.plan.relaxations.iter().all(|relaxation| relaxation.may_shrink) {
            return Vec::new();
        }
        let mut next = vec![u32::MAX; self.plan.items.len() + 1];
        for (index, item) in self.plan.items.iter().enumerate().rev() {
            let absorbs = match item.kind {
                ItemKind::FillFragment(stretch) => matches!(self.unit.fills[stretch as usize].extent, Extent::Until(_)),
                _ => matches!(self.plan.slots[index], Slot::Align { .. }),
            };
            next[index] = if absorbs { index as u32 } else { next[index + 1] };
        }
        next
    }

    /// Returns the last jump whose size changed, or else the first other item.
    fn pass(&mut self, next_alignments: &[u32], manner: Manner) -> Option<usize> {
        let Manner { items, is_first, grows_only, sees_ahead } = manner;
        let first = self.first_slot();
        let mut changed = None;
        // How far the current item has moved in this pass.
        let mut stretch = 0;
        for (index, (slot, item)) in self.plan.slots.iter().zip(&self.plan.items[..items]).enumerate() {
            let shifts = &self.layout.shifts[first..];
            let shift = shifts[index];
            let old_size = shifts[index + 1] + stretch - shift;
            let address = shift + i64::from(item.offset);
            let size = match *slot {
                Slot::Settled(size) => i64::from(size),
                Slot::Align { power, max_skip } => padding_at(address, power, max_skip),
                Slot::Jump { relaxation, target, distance } => {
                    let relaxation = self.plan.relaxations[usize::from(relaxation)];
                    let mut distance = i64::from(distance) + shifts[target as usize] - shift;
                    if sees_ahead && target as usize > index {
                        distance += stretch;
                    } else if !relaxation.may_shrink && target as usize > index && stretch != 0 {
                        // The target will move as far as this jump has, unless an alignment on the way absorbs it.
                        let moves = stretch < 0 || next_alignments[index] >= target;
                        distance = if moves { distance + stretch } else { distance.max(0) };
                    }
                    size_to_reach(relaxation, distance, if relaxation.may_shrink && !grows_only { 0 } else { old_size })
                }
                Slot::Dependent { measures_elsewhere: true } if !is_first => old_size,
                Slot::Dependent { .. }
                    if matches!(item.kind, ItemKind::Prefixes { .. } | ItemKind::Boundary { .. }) =>
                {
                    super::boundary::size(self.plan.items, shifts, index)
                }
                Slot::Dependent { .. } => {
                    self.dependent_size(item.kind, address, if grows_only { old_size } else { 0 })
                }
            };
            let next = shift.saturating_add(size).min(LARGEST_ADDRESS);
            if next - shift != old_size && (changed.is_none() || matches!(slot, Slot::Jump { .. })) {
                changed = Some(index);
            }
            stretch = next - std::mem::replace(&mut self.layout.shifts[first + index + 1], next);
        }
        changed
    }

    /// What cannot be evaluated counts as zero here, and is reported once addresses are final.
    #[inline]
    pub(super) fn dependent_size(&mut self, kind: ItemKind, address: i64, smallest_number: i64) -> i64 {
        // Results can be kept only as long as none depends on this section, whose labels are moving.
        if self.layout.measured.has_current.get() {
            self.evaluator.release();
        }
        let mut evaluate = |value| self.evaluator.evaluate(self.unit, self.layout, value).unwrap_or_default();
        match kind {
            ItemKind::Leb { signed, addend, add, sub } => {
                let number = evaluate(Value { sub, ..Value::symbol(add) }.plus(addend.into())).offset;
                (leb128::size(number, signed) as i64).max(smallest_number)
            }
            ItemKind::FillFragment(index) => {
                let stretch = self.unit.fills[index as usize];
                match stretch.extent {
                    Extent::Fixed(size) => size as i64,
                    Extent::Count(count) => {
                        evaluate(count).as_constant().unwrap_or(0).max(0).saturating_mul(stretch.filler.width() as i64)
                    }
                    Extent::Until(target) => {
                        let target = evaluate(target);
                        self.layout
                            .org_target(self.unit, self.section, target)
                            .unwrap_or(0)
                            .saturating_sub(address)
                            .max(0)
                    }
                }
            }
            _ => 0,
        }
    }
}
