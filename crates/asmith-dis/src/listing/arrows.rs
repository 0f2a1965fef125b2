//! Draws jumps as arrows beside a listing.

use std::ops::Range;

use crate::text::Text;

const LANES: usize = 4;
/// The lanes, the head of an arrow, and a blank.
const WIDTH: usize = LANES + 2;
/// A longer arrow would not fit on a screen.
const LONGEST: u64 = 1024;
const ALL_LANES: u8 = (1 << LANES) - 1;

/// For each set of lanes that pass a line, what is drawn there. The first lane is nearest the text.
const PASSING: [[u8; WIDTH]; 1 << LANES] = {
    let (mut all, mut at) = ([[b' '; WIDTH]; 1 << LANES], 0);
    while at < LANES << LANES {
        if (at / LANES) >> (at % LANES) & 1 != 0 {
            all[at / LANES][LANES - 1 - at % LANES] = b'|';
        }
        at += 1;
    }
    all
};

#[derive(Default)]
pub struct Arrows {
    start: u64,
    /// For each byte of the code, a bit for each lane in use there, and above those one for each that has a corner.
    /// Empty if there is no column for arrows.
    lanes: Vec<u8>,
    /// The targets, in order.
    heads: Vec<u64>,
    /// Whether there is a column even for code without jumps.
    pub keeps_column: bool,
}

impl Arrows {
    /// Forgets the earlier arrows, and gives lanes to `jumps`: starts and targets in `code`. The shortest come first.
    pub fn draw(&mut self, code: Range<u64>, jumps: &mut Vec<(u64, u64)>) {
        jumps.retain(|&(from, to)| from.abs_diff(to) <= LONGEST && from != to);
        (self.start, self.heads) = (code.start, Vec::new());
        self.lanes.clear();
        if jumps.is_empty() && !self.keeps_column {
            return;
        }
        self.lanes.resize((code.end - code.start) as usize + 1, 0);
        // Jumps to one target share an arrow.
        jumps.sort_unstable_by_key(|&(_, to)| to);
        let extent = |group: &[(u64, u64)]| {
            group.iter().fold((group[0].1, group[0].1), |(low, high), &(from, _)| (low.min(from), high.max(from)))
        };
        let mut groups: Vec<_> =
            jumps.chunk_by(|one, other| one.1 == other.1).map(|group| (extent(group), group)).collect();
        groups.sort_unstable_by_key(|&((low, high), _)| (high - low, low));
        for ((low, high), group) in groups {
            let Some(span) = self.lanes.get_mut((low - code.start) as usize..=(high - code.start) as usize) else {
                continue;
            };
            let free = !span.iter().fold(0, |used, lanes| used | lanes) & ALL_LANES;
            let lane = free & free.wrapping_neg();
            if lane != 0 {
                span.iter_mut().for_each(|lanes| *lanes |= lane);
                group
                    .iter()
                    .flat_map(|&(from, to)| [from, to])
                    .for_each(|end| span[(end - low) as usize] |= lane << LANES);
                self.heads.push(group[0].1);
            }
        }
        self.heads.sort_unstable();
    }

    /// Appends the column for the line at `address`.
    #[inline(always)]
    pub fn write(&self, address: u64, out: &mut Vec<u8>) {
        match self.lanes.get(address.wrapping_sub(self.start) as usize) {
            Some(&lanes @ ..=ALL_LANES) => _ = out.bytes(&PASSING[usize::from(lanes)]),
            Some(&lanes) => _ = out.bytes(&self.with_corners(address, lanes)),
            None => {}
        }
    }

    fn with_corners(&self, address: u64, lanes: u8) -> [u8; WIDTH] {
        let at = (address - self.start) as usize;
        let neighbour = |at: usize| self.lanes.get(at).copied().unwrap_or(0);
        let (above, below, corners) = (neighbour(at.wrapping_sub(1)), neighbour(at + 1), lanes >> LANES);
        let mut column = PASSING[usize::from(lanes & ALL_LANES)];
        for lane in 0..=corners.ilog2() {
            column[LANES - 1 - lane as usize] = match [corners, above, below].map(|bits| bits >> lane & 1) {
                [0, ..] => b'-',
                [_, 0, _] => b'/',
                [_, _, 0] => b'\\',
                _ => b'+',
            };
        }
        column[LANES] = if self.heads.binary_search(&address).is_ok() { b'>' } else { b'-' };
        column
    }
}
