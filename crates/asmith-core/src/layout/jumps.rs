//! Fast relaxation for a section of jumps that are short or long and only grow, and alignment.
//!
//! It makes the same decisions in the same order as [`sweep`](super::sweep), but a pass skips every run of items in
//! which nothing can change. A tree of summaries over the items finds those runs.

use super::{Plan, Slot, padding_at};

const FAN_OUT_BITS: usize = 4;
const FAN_OUT: usize = 1 << FAN_OUT_BITS;
const DIRTY: i32 = i32::MAX;
/// The items of a section may come to this much, which keeps every sum within `i32`.
const LARGEST_TOTAL: i64 = 1 << 29;

/// What a pass must know to skip a run of items.
#[derive(Clone, Copy, Default)]
struct Summary {
    size: i32,
    /// The most by which a jump overshoots its reach. Earlier growth of at least this much hides that from gas.
    excess: i32,
    /// A move by a multiple of this plus one leaves all padding as it is.
    alignment_mask: i32,
}

/// [`FAN_OUT`] items.
#[derive(Clone, Copy, Default)]
struct Leaf {
    /// For each item, the size of those before it in the leaf.
    starts: [i32; FAN_OUT],
    /// A bit for each jump that may still have to grow.
    open: u16,
    alignments: u16,
    /// A bit for each forward jump that has an alignment on its way.
    crosses_alignment: u16,
    /// The first and last leaf whose jumps pass over this one, and so must be looked at again when it changes.
    watchers: (u32, u32),
}

struct Relaxer<'a> {
    plan: &'a Plan<'a>,
    /// For each item, the most that those before it can come to.
    largest: &'a [i64],
    /// With room for the place after the last item.
    leaves: Vec<Leaf>,
    /// One for each leaf.
    summaries: Vec<Summary>,
    /// The levels above those, up to a single root.
    levels: Vec<Vec<Summary>>,
    /// The leaves behind the sweep to mark once the pass is over.
    stale: Vec<(u32, u32)>,
    /// The total size of the items behind the sweep, and how much of that is new in this pass.
    shift: i32,
    stretch: i32,
}

/// Whether a plan has jumps, and only such as [`relax`] takes. Its other items may still be too much for that.
pub(super) fn applies_to(plan: &Plan<'_>) -> bool {
    !plan.relaxations.is_empty()
        && plan.relaxations.iter().all(|relaxation| !relaxation.may_shrink && relaxation.encodings.len() == 2)
        && plan.slots.iter().all(|slot| !matches!(slot, Slot::Dependent { .. } | Slot::Align { power: 32.., .. }))
}

/// Fills `shifts` with the total size of the items before each, unless they may be huge. Returns whether it did.
pub(super) fn relax(plan: &Plan<'_>, shifts: &mut [i64]) -> bool {
    let mut largest = 0;
    for (slot, after) in plan.slots.iter().zip(&mut shifts[1..]) {
        largest += match *slot {
            Slot::Jump { relaxation, .. } => i64::from(plan.relaxations[usize::from(relaxation)].encodings[1].size),
            Slot::Align { power, .. } => (1 << power) - 1,
            Slot::Settled(size) => i64::from(size),
            Slot::Dependent { .. } => 0,
        };
        *after = largest;
    }
    if largest > LARGEST_TOTAL {
        return false;
    }
    let mut relaxer = Relaxer::new(plan, shifts);
    while relaxer.pass() {}
    let Relaxer { leaves, summaries, .. } = relaxer;
    let mut base = 0;
    for ((shifts, leaf), summary) in shifts.chunks_mut(FAN_OUT).zip(&leaves).zip(&summaries) {
        shifts.iter_mut().zip(leaf.starts).for_each(|(shift, start)| *shift = i64::from(base + start));
        base += summary.size;
    }
    true
}

impl<'a> Relaxer<'a> {
    fn new(plan: &'a Plan<'a>, largest: &'a [i64]) -> Self {
        let dirty = |size| Summary { size, excess: DIRTY, alignment_mask: 0 };
        let count = plan.slots.len() / FAN_OUT + 1;
        let (mut leaves, mut summaries) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let (mut shift, mut next_alignment) = (0, 0);
        for number in 0..count {
            let mut leaf = Leaf { watchers: (number as u32, number as u32), ..Leaf::default() };
            let (base, mut alignment_mask) = (shift, 0);
            for place in 0..FAN_OUT {
                let index = number * FAN_OUT + place;
                leaf.starts[place] = (shift - base) as i32;
                shift += match plan.slots.get(index) {
                    Some(&Slot::Jump { relaxation, target, distance }) => {
                        let (short, target) =
                            (&plan.relaxations[usize::from(relaxation)].encodings[0], target as usize);
                        let farthest = i64::from(distance) + largest[target] - largest[index];
                        let reaches = |distance| (short.min..=short.max).contains(&distance);
                        if next_alignment <= index {
                            let is_alignment = |slot: &Slot| matches!(slot, Slot::Align { .. });
                            let ahead = plan.slots[index..].iter().position(is_alignment);
                            next_alignment = ahead.map_or(usize::MAX, |ahead| index + ahead);
                        }
                        leaf.open |= u16::from(!reaches(farthest) | !reaches(distance.into())) << place;
                        leaf.crosses_alignment |= u16::from(next_alignment < target) << place;
                        i64::from(short.size)
                    }
                    Some(&Slot::Align { power, max_skip }) => {
                        leaf.alignments |= 1 << place;
                        alignment_mask |= (1 << power) - 1;
                        padding_at(shift + i64::from(plan.items[index].offset), power, max_skip)
                    }
                    Some(&Slot::Settled(size)) => i64::from(size),
                    Some(Slot::Dependent { .. }) | None => 0,
                };
            }
            leaves.push(leaf);
            summaries.push(Summary { alignment_mask, ..dirty((shift - base) as i32) });
        }
        let above = |level: &[Summary]| -> Vec<Summary> {
            level.chunks(FAN_OUT).map(|nodes| dirty(nodes.iter().map(|node| node.size).sum())).collect()
        };
        let levels = std::iter::successors(Some(above(&summaries)), |level| (level.len() > 1).then(|| above(level)));
        Self { plan, largest, leaves, levels: levels.collect(), summaries, stale: Vec::new(), shift: 0, stretch: 0 }
    }

    /// Returns whether any size changed.
    fn pass(&mut self) -> bool {
        (self.shift, self.stretch) = (0, 0);
        self.visit(self.levels.len() - 1, 0);
        let has_changed = !self.stale.is_empty();
        while let Some((first, last)) = self.stale.pop() {
            (first..last + 1).for_each(|leaf| self.mark_dirty(leaf as usize));
        }
        has_changed
    }

    fn below(&self, level: usize) -> &[Summary] {
        level.checked_sub(1).map_or(&self.summaries, |below| &self.levels[below])
    }

    fn visit(&mut self, level: usize, node: usize) {
        let children = node * FAN_OUT..self.below(level).len().min((node + 1) * FAN_OUT);
        let mut next = children.start;
        loop {
            let (stretch, mut skipped) = (self.stretch, 0);
            let is_due = |seen: &Summary| {
                let is_due = seen.excess > stretch.max(0) || stretch & seen.alignment_mask != 0;
                skipped += if is_due { 0 } else { seen.size };
                is_due
            };
            let due = self.below(level)[next..children.end].iter().position(is_due);
            self.shift += skipped;
            let Some(child) = due.map(|due| next + due) else { break };
            if level == 0 {
                self.visit_leaf(child)
            } else {
                self.visit(level - 1, child)
            }
            next = child + 1;
        }
        self.levels[level][node] = self.below(level)[children].iter().fold(Summary::default(), |all, seen| Summary {
            size: all.size + seen.size,
            excess: all.excess.max(seen.excess),
            alignment_mask: all.alignment_mask | seen.alignment_mask,
        });
    }

    #[inline(never)]
    fn visit_leaf(&mut self, number: usize) {
        /// Sixteen of these pick the items after one.
        static LATER: [i32; 2 * FAN_OUT] = {
            let mut later = [0; 2 * FAN_OUT];
            later.split_at_mut(FAN_OUT).1.copy_from_slice(&[-1; FAN_OUT]);
            later
        };
        let Leaf { open, alignments, .. } = self.leaves[number];
        let alignment_mask = self.summaries[number].alignment_mask;
        let (mut excess, mut has_changed, mut ahead) = (0, false, u16::MAX);
        while let due @ 1.. = ahead & (open | if self.stretch & alignment_mask != 0 { alignments } else { 0 }) {
            let place = due.trailing_zeros() as usize % FAN_OUT;
            let index = number * FAN_OUT + place;
            ahead = 0xfffe << place;
            let growth = match self.plan.slots[index] {
                Slot::Align { power, max_skip } => {
                    let start = self.shift + self.leaves[number].starts[place];
                    let address = i64::from(start) + i64::from(self.plan.items[index].offset);
                    let old_address = address - i64::from(self.stretch);
                    (padding_at(address, power, max_skip) - padding_at(old_address, power, max_skip)) as i32
                }
                Slot::Jump { relaxation, target, distance } => {
                    self.visit_jump(index, usize::from(relaxation), target as usize, i64::from(distance), &mut excess)
                }
                _ => 0,
            };
            let starts = self.leaves[number].starts.iter_mut();
            starts.zip(&LATER[FAN_OUT - 1 - place..][..FAN_OUT]).for_each(|(start, later)| *start += growth & later);
            self.summaries[number].size += growth;
            self.stretch += growth;
            has_changed |= growth != 0;
        }
        let summary = &mut self.summaries[number];
        summary.excess = excess;
        self.shift += summary.size;
        if has_changed {
            let own = number as u32;
            let (first, last) = std::mem::replace(&mut self.leaves[number].watchers, (own, own));
            self.stale.push((first, own));
            (number + 1..last as usize + 1).for_each(|ahead| self.mark_dirty(ahead));
        }
    }

    /// Returns how much the jump grows.
    #[inline]
    fn visit_jump(&mut self, index: usize, relaxation: usize, target: usize, fixed: i64, excess: &mut i32) -> i32 {
        let [short, long] = self.plan.relaxations[relaxation].encodings else { return 0 };
        let (number, bit) = (index / FAN_OUT, 1 << (index % FAN_OUT));
        let hidden = if self.leaves[number].crosses_alignment & bit != 0 { i64::from(self.stretch.max(0)) } else { 0 };
        // While growth hides the most that the distance can be, the jump need not be measured or watched.
        let most_excess = fixed + self.largest[target] - self.largest[index] - short.max;
        if hidden > 0 && most_excess <= hidden && fixed >= 0 {
            *excess = (*excess).max(most_excess.max(0) as i32);
            return 0;
        }
        let is_surely_far = if target > index { fixed - hidden > short.max } else { fixed < short.min };
        if !is_surely_far {
            let distance = fixed + i64::from(self.span(index, target));
            if (short.min..=short.max).contains(&if hidden > 0 { (distance - hidden).max(0) } else { distance }) {
                *excess =
                    (*excess).max(if distance < short.min { DIRTY } else { (distance - short.max).max(0) as i32 });
                self.watch(number, target / FAN_OUT);
                return 0;
            }
        }
        self.leaves[number].open &= !bit;
        i32::from(long.size) - i32::from(short.size)
    }

    /// The total size of the items on the way from one to another, which is negative if that is backward.
    #[inline]
    fn span(&self, from: usize, to: usize) -> i32 {
        let start = |index: usize| self.leaves[index / FAN_OUT].starts[index % FAN_OUT];
        let between = &self.summaries[from.min(to) / FAN_OUT..from.max(to) / FAN_OUT];
        let leaves: i32 = between.iter().map(|leaf| leaf.size).sum();
        start(to) - start(from) + if to > from { leaves } else { -leaves }
    }

    #[inline]
    fn watch(&mut self, watcher: usize, farthest: usize) {
        for Leaf { watchers: (first, last), .. } in &mut self.leaves[watcher.min(farthest)..watcher.max(farthest) + 1] {
            (*first, *last) = ((*first).min(watcher as u32), (*last).max(watcher as u32));
        }
    }

    fn mark_dirty(&mut self, leaf: usize) {
        self.summaries[leaf].excess = DIRTY;
        for (height, level) in self.levels.iter_mut().enumerate() {
            level[leaf >> (FAN_OUT_BITS * (height + 1))].excess = DIRTY;
        }
    }
}
