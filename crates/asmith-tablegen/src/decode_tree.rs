//! Builds decode trees for instructions of up to 32 bits.

use std::collections::HashMap;

use crate::BitPattern;

/// Builds the array that `asmith_syntax::decode_tree::candidates` walks.
///
/// Each pattern comes with the number that stands for it in the tree. Leaves keep the given order.
pub fn decode_tree(rows: &[(BitPattern, u32)]) -> Vec<u32> {
    let mut builder = Builder::default();
    builder.node(rows, 0);
    builder.nodes
}

/// Marks a branch, `BRANCH | width << 8 | shift`, which the offsets of its children follow.
/// A leaf is a count and that many row numbers.
const BRANCH: u32 = 1 << 31;
const LEAF_SIZE: usize = 4;
const WIDEST_FIELD: u32 = 6;

#[derive(Default)]
struct Builder {
    nodes: Vec<u32>,
    leaves: HashMap<Vec<u32>, u32>,
}

impl Builder {
    fn node(&mut self, rows: &[(BitPattern, u32)], tested: u32) -> u32 {
        let start = self.nodes.len();
        let field = if rows.len() > LEAF_SIZE { best_field(rows, tested) } else { None };
        let Some((shift, width)) = field else {
            return self.leaf(rows.iter().map(|row| row.1).collect());
        };
        self.nodes.push(BRANCH | width << 8 | shift);
        self.nodes.resize(start + 1 + (1 << width), 0);
        let mask = ((1 << width) - 1) << shift;
        for value in 0..1 << width {
            let case = BitPattern { mask, value: value << shift };
            let fitting: Vec<_> = rows.iter().copied().filter(|row| row.0.overlaps(case)).collect();
            self.nodes[start + 1 + value as usize] = self.node(&fitting, tested | mask);
        }
        start as u32
    }

    fn leaf(&mut self, numbers: Vec<u32>) -> u32 {
        *self.leaves.entry(numbers).or_insert_with_key(|numbers| {
            let start = self.nodes.len() as u32;
            self.nodes.push(numbers.len() as u32);
            self.nodes.extend(numbers);
            start
        })
    }
}

/// The shift and width of the field to test next: the bit that splits the rows best, widened by
/// neighbours that at least as many rows fix.
fn best_field(rows: &[(BitPattern, u32)], tested: u32) -> Option<(u32, u32)> {
    let census = |bit: u32| -> Option<(usize, usize)> {
        let fixed = rows.iter().filter(|row| row.0.mask >> bit & 1 == 1).count();
        let ones = rows.iter().filter(|row| row.0.value >> bit & 1 == 1).count();
        (tested >> bit & 1 == 0 && ones != 0 && ones != fixed).then(|| (fixed, ones.min(fixed - ones)))
    };
    let scores: Vec<_> = (0..u32::BITS).map(census).collect();
    let best = (0..scores.len()).max_by_key(|&bit| scores[bit])?;
    let (fixed, _) = scores[best]?;
    let is_as_good = |bit: usize| scores.get(bit).copied().flatten().is_some_and(|score| score.0 >= fixed);
    let widest = WIDEST_FIELD.min(rows.len().ilog2()) as usize;
    let (mut low, mut end) = (best, best + 1);
    while end - low < widest && is_as_good(end) {
        end += 1;
    }
    while end - low < widest && low > 0 && is_as_good(low - 1) {
        low -= 1;
    }
    Some((low as u32, (end - low) as u32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tree_offers_every_fitting_row_in_order() {
        let pattern = |n: u32| {
            let mask = (n.wrapping_mul(0x9e37_79b9) >> 20) | 0x30;
            BitPattern { mask, value: (n.wrapping_mul(0x85eb_ca6b) >> 13) & mask }
        };
        let rows: Vec<_> = (0..60).map(|n| (pattern(n), n)).collect();
        let tree = decode_tree(&rows);
        for word in 0..1 << 12 {
            let fits = |n: &u32| word & pattern(*n).mask == pattern(*n).value;
            let found = asmith_syntax::decode_tree::candidates(&tree, word).iter().copied();
            assert!(found.filter(fits).eq((0..60).filter(fits)));
        }
    }
}
