//! Fast relaxation for a section of jumps that are short or long and only grow, and alignment.
//!
//! It makes the same decisions in the same order as [`sweep`](super::sweep), but a pass skips every run of items in
//! which nothing can change. A tree of summaries over the items finds those runs.

use super::{Plan, Slot, padding_at};

const FAN_OUT_BITS: usize = 4;
const FAN_OUT: usize = 1 << FAN_OUT_BITS;
const DIRTY: i64 = i64::MAX;
/// Keeps the size of any padding within `u32`.
const HIGHEST_POWER: u8 = 31;

pub(super) fn applies_to(plan: &Plan<'_>) -> bool {
    let is_simple = |slot: &Slot| match *slot {
        Slot::Dependent => false,
        Slot::Align { power, .. } => power <= HIGHEST_POWER,
        _ => true,
    };
    !plan.ladders.is_empty()
        && plan.ladders.iter().all(|ladder| !ladder.may_shrink && ladder.rungs.len() == 2)
        && plan.slots.iter().all(is_simple)
}

/// What a pass must know to skip a run of items.
#[derive(Clone, Copy, Default)]
struct Summary {
    size: i64,
    /// The most by which a jump overshoots its reach. Earlier growth of at least this much hides that from gas.
    excess: i64,
    /// A move by a multiple of this plus one leaves all padding as it is.
    alignment_mask: i64,
}

/// The leaves whose jumps pass over a leaf, and so must be looked at again when it changes.
#[derive(Clone, Copy)]
struct Watchers {
    first: u32,
    last: u32,
}

struct Relaxer<'a> {
    plan: &'a Plan<'a>,
    sizes: Vec<u32>,
    /// For each item, the most that those before it can come to.
    largest: &'a [i64],
    /// Whether a jump may still have to grow.
    is_open: Vec<bool>,
    /// Whether an alignment lies between a forward jump and its target.
    crosses_alignment: Vec<bool>,
    /// Leaves first, then each level above, up to a single root.
    levels: Vec<Vec<Summary>>,
    watchers: Vec<Watchers>,
    /// The leaves behind the sweep to mark once the pass is over.
    stale: Vec<std::ops::RangeInclusive<u32>>,
    /// The total size of the items behind the sweep, and how much of that is new in this pass.
    shift: i64,
    stretch: i64,
}

/// Fills `shifts` with the total size of the items before each.
pub(super) fn relax(plan: &Plan<'_>, shifts: &mut [i64]) {
    let mut relaxer = Relaxer::new(plan, shifts);
    loop {
        (relaxer.shift, relaxer.stretch) = (0, 0);
        relaxer.visit(relaxer.levels.len() - 1, 0);
        if relaxer.stale.is_empty() {
            break;
        }
        while let Some(leaves) = relaxer.stale.pop() {
            leaves.for_each(|leaf| relaxer.mark_dirty(leaf as usize));
        }
    }
    let sizes = relaxer.sizes;
    for (index, &size) in sizes.iter().enumerate() {
        shifts[index + 1] = shifts[index] + i64::from(size);
    }
}

impl<'a> Relaxer<'a> {
    /// `largest` is scratch space, one longer than the items and starting with 0.
    fn new(plan: &'a Plan<'a>, largest: &'a mut [i64]) -> Self {
        let mut shift = 0;
        let mut sizes = Vec::with_capacity(plan.slots.len());
        for (index, (slot, item)) in plan.slots.iter().zip(plan.items).enumerate() {
            let (size, most) = match *slot {
                Slot::Jump { ladder, .. } => {
                    let rungs = plan.ladders[usize::from(ladder)].rungs;
                    (i64::from(rungs[0].size), i64::from(rungs[rungs.len() - 1].size))
                }
                Slot::Align { power, max_skip } => {
                    (padding_at(shift + i64::from(item.offset), power, max_skip), (1 << power) - 1)
                }
                Slot::Settled(size) => (i64::from(size), i64::from(size)),
                Slot::Dependent => (0, 0),
            };
            sizes.push(size as u32);
            shift += size;
            largest[index + 1] = largest[index] + most;
        }

        let mut is_open = vec![false; sizes.len()];
        let mut crosses_alignment = vec![false; sizes.len()];
        let mut next_alignment = u32::MAX;
        for (index, slot) in plan.slots.iter().enumerate().rev() {
            match *slot {
                Slot::Align { .. } => next_alignment = index as u32,
                Slot::Jump { ladder, target, distance } => {
                    let shortest = &plan.ladders[usize::from(ladder)].rungs[0];
                    let reach = shortest.min..=shortest.max;
                    let farthest = i64::from(distance) + largest[target as usize] - largest[index];
                    is_open[index] = !reach.contains(&farthest) || !reach.contains(&i64::from(distance));
                    crosses_alignment[index] = next_alignment < target;
                }
                _ => {}
            }
        }

        let dirty = |size| Summary { size, excess: DIRTY, alignment_mask: 0 };
        let leaves: Vec<_> = sizes.chunks(FAN_OUT).map(|leaf| dirty(total(leaf))).collect();
        let watchers = (0..leaves.len() as u32).map(|leaf| Watchers { first: leaf, last: leaf }).collect();
        let mut levels = vec![leaves];
        while let Some(level) = levels.last().filter(|level| level.len() > 1) {
            levels.push(level.chunks(FAN_OUT).map(|nodes| dirty(nodes.iter().map(|node| node.size).sum())).collect());
        }
        Self {
            plan,
            sizes,
            largest,
            is_open,
            crosses_alignment,
            levels,
            watchers,
            stale: Vec::new(),
            shift: 0,
            stretch: 0,
        }
    }

    fn visit(&mut self, level: usize, node: usize) {
        if level == 0 {
            return self.visit_leaf(node);
        }
        let mut summary = Summary::default();
        for child in node * FAN_OUT..self.levels[level - 1].len().min((node + 1) * FAN_OUT) {
            let mut seen = self.levels[level - 1][child];
            if seen.excess <= self.stretch.max(0) && self.stretch & seen.alignment_mask == 0 {
                self.shift += seen.size;
            } else {
                self.visit(level - 1, child);
                seen = self.levels[level - 1][child];
            }
            summary.size += seen.size;
            summary.excess = summary.excess.max(seen.excess);
            summary.alignment_mask |= seen.alignment_mask;
        }
        self.levels[level][node] = summary;
    }

    fn visit_leaf(&mut self, leaf: usize) {
        let mut summary = Summary::default();
        let mut changed = false;
        for index in leaf * FAN_OUT..self.sizes.len().min((leaf + 1) * FAN_OUT) {
            let old_size = i64::from(self.sizes[index]);
            let size = match self.plan.slots[index] {
                Slot::Align { power, max_skip } => {
                    summary.alignment_mask |= (1 << power) - 1;
                    padding_at(self.shift + i64::from(self.plan.items[index].offset), power, max_skip)
                }
                Slot::Jump { ladder, target, distance } if self.is_open[index] => self.visit_jump(
                    index,
                    usize::from(ladder),
                    target as usize,
                    i64::from(distance),
                    &mut summary.excess,
                ),
                _ => old_size,
            };
            changed |= size != old_size;
            self.sizes[index] = size as u32;
            self.stretch += size - old_size;
            self.shift += size;
            summary.size += size;
        }
        self.levels[0][leaf] = summary;
        if changed {
            let Watchers { first, last } = self.watchers[leaf];
            self.watchers[leaf] = Watchers { first: leaf as u32, last: leaf as u32 };
            self.stale.push(first..=leaf as u32);
            (leaf + 1..=last as usize).for_each(|ahead| self.mark_dirty(ahead));
        }
    }

    /// Returns the jump's new size.
    #[inline]
    fn visit_jump(&mut self, index: usize, ladder: usize, target: usize, fixed: i64, excess: &mut i64) -> i64 {
        let rungs = self.plan.ladders[ladder].rungs;
        let (short, long) = (&rungs[0], &rungs[1]);
        let is_forward = target > index;
        let hidden = if self.crosses_alignment[index] { self.stretch.max(0) } else { 0 };
        // While growth hides the most that the distance can be, the jump need not be measured or watched.
        let most_excess = fixed + self.largest[target] - self.largest[index] - short.max;
        if hidden > 0 && most_excess <= hidden && fixed >= 0 {
            *excess = (*excess).max(most_excess);
            return i64::from(short.size);
        }
        let is_surely_far = if is_forward { fixed - hidden > short.max } else { fixed < short.min };
        if !is_surely_far {
            let distance = if is_forward { fixed + self.span(index, target) } else { fixed - self.span(target, index) };
            if (short.min..=short.max).contains(&if hidden > 0 { (distance - hidden).max(0) } else { distance }) {
                *excess = (*excess).max(if distance < short.min { DIRTY } else { distance - short.max });
                self.watch(index >> FAN_OUT_BITS, target.min(self.sizes.len() - 1) >> FAN_OUT_BITS);
                return i64::from(short.size);
            }
        }
        self.is_open[index] = false;
        i64::from(long.size)
    }

    /// The total size of the items in `from..to`. Any leaf that lies wholly within has a summary that is up to date.
    #[inline]
    fn span(&self, from: usize, to: usize) -> i64 {
        let (first_leaf, last_leaf) = (from / FAN_OUT + 1, to / FAN_OUT);
        if first_leaf >= last_leaf {
            return total(&self.sizes[from..to]);
        }
        let between: i64 = self.levels[0][first_leaf..last_leaf].iter().map(|leaf| leaf.size).sum();
        total(&self.sizes[from..first_leaf * FAN_OUT]) + between + total(&self.sizes[last_leaf * FAN_OUT..to])
    }

    #[inline]
    fn watch(&mut self, watcher: usize, farthest: usize) {
        for watchers in &mut self.watchers[watcher.min(farthest)..=watcher.max(farthest)] {
            watchers.first = watchers.first.min(watcher as u32);
            watchers.last = watchers.last.max(watcher as u32);
        }
    }

    fn mark_dirty(&mut self, leaf: usize) {
        for (height, level) in self.levels.iter_mut().enumerate() {
            level[leaf >> (FAN_OUT_BITS * height)].excess = DIRTY;
        }
    }
}

#[inline]
fn total(sizes: &[u32]) -> i64 {
    sizes.iter().map(|&size| i64::from(size)).sum()
}
