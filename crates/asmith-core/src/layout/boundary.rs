//! Sizes the prefixes and no-ops that keep a branch within an aligned block.

use crate::section::{Boundary, Item, ItemKind};

/// The size of the item at `index`. `shifts` are new up to that item, and old after it.
pub(super) fn size(items: &[Item], shifts: &[i64], index: usize) -> i64 {
    let ItemKind::Prefixes { room, room_of_run, before_boundary, after_first, .. } = items[index].kind else {
        return padding(items, shifts, index, shifts[index]);
    };
    let first = index - usize::from(after_first);
    let needed = padding(items, shifts, index + before_boundary as usize, shifts[first]);
    if needed > room_of_run.into() {
        return 0;
    }
    (needed - (shifts[index] - shifts[first])).clamp(0, room.into())
}

/// How far what follows the item at `index` must move, if the items before it come to `shift`.
fn padding(items: &[Item], shifts: &[i64], index: usize, shift: i64) -> i64 {
    let ItemKind::Boundary { boundary: Boundary { power, length, ends_in_branch }, .. } = items[index].kind else {
        return 0;
    };
    let branch = if ends_in_branch { shifts[index + 2] - shifts[index + 1] } else { 0 };
    let block = 1 << power;
    let room = block - ((shift + i64::from(items[index].offset)) & (block - 1));
    if i64::from(length) + branch >= room { room } else { 0 }
}
