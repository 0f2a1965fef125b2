//! Finds the branches to which an assembler may give another size than they have.
//!
//! A branch at the end of its reach fits only while it is short, and a long one there stays out of reach. So there is
//! more than one valid layout. gas starts from long branches and mostly ends at the longest, and LLVM at the shortest.

use asmith_dis::offsets::partition_near;

/// Only branches that hold each other up in a chain take more. Those that are left count as unsure_sizes.
const MOST_PASSES: usize = 32;

/// A branch or padding, whose size the assembler chooses.
#[derive(Clone, Copy, Debug)]
struct FillFragment {
    offset: u64,
    /// By how much its size may change.
    change: i64,
    /// For a branch: its distance, and the reach of the shorter of its two forms.
    branch: Option<(i64, i64)>,
}

/// Those of one section, in order.
#[derive(Default)]
pub(super) struct Stretches {
    growing: Vec<FillFragment>,
    shrinking: Vec<FillFragment>,
    has_padding: bool,
}

impl Stretches {
    /// Adds a branch of `length` bytes. The next longer form is at most twice that.
    #[inline]
    pub fn may_grow(&mut self, offset: u64, length: u64, distance: i64, reach: i64) {
        self.growing.push(FillFragment { offset, change: length as i64, branch: Some((distance, reach)) });
    }

    /// Adds a branch of `length` bytes, whose form of half that has the given `reach`.
    #[inline]
    pub fn may_shrink(&mut self, offset: u64, length: u64, distance: i64, reach: i64) {
        self.shrinking.push(FillFragment { offset, change: -(length as i64 / 2), branch: Some((distance, reach)) });
    }

    pub fn padding(&mut self, offset: u64, length: u64, power: u8) {
        self.growing.push(FillFragment { offset, change: (1 << power) - length as i64, branch: None });
        self.shrinking.push(FillFragment { offset, change: -(length as i64), branch: None });
        self.has_padding = true;
    }

    /// The offsets of the branches that have another size in the longest or in the shortest valid layout.
    /// If gas made the object and it has the longest, then only padding could lead to another.
    pub fn unsure_sizes(mut self, is_from_gas: bool) -> Vec<u64> {
        let mut offsets = still_changed(&mut self.growing);
        if !offsets.is_empty() || self.has_padding || !is_from_gas {
            offsets.extend(still_changed(&mut self.shrinking));
        }
        offsets
    }
}

/// Changes all, and then changes back the branches whose distance does not call for it, until none is left.
fn still_changed(fills: &mut [FillFragment]) -> Vec<u64> {
    let mut open: Vec<usize> = (0..fills.len()).collect();
    let mut totals = vec![0; fills.len() + 1];
    for _ in 0..MOST_PASSES {
        let mut total = 0;
        for (stretch, next) in fills.iter().zip(&mut totals[1..]) {
            total += stretch.change;
            *next = total;
        }
        let count = open.len();
        open.retain(|&index| {
            let FillFragment { offset, change, branch: Some((distance, reach)) } = fills[index] else { return false };
            let target = offset.saturating_add_signed(distance);
            let other_end = partition_near(fills, index, |stretch| stretch.offset < target);
            let is_short = (-reach..reach).contains(&(distance + totals[other_end] - totals[index]));
            let stays = is_short == (change < 0);
            fills[index].change = if stays { change } else { 0 };
            stays
        });
        if open.len() == count {
            break;
        }
    }
    open.into_iter().map(|index| fills[index].offset).collect()
}
