//! Walks the decode trees that `asmith-tablegen` builds.

/// Marks a branch, `BRANCH | width << 8 | shift`, which the offsets of its children follow.
/// A leaf is a count and that many row numbers.
const BRANCH: u32 = 1 << 31;

/// The few rows that `word` may fit, in table order. The caller still tests each row's mask.
#[inline]
pub fn candidates(tree: &[u32], word: u32) -> &[u32] {
    let mut at = 0;
    while tree[at] & BRANCH != 0 {
        let [shift, width, ..] = tree[at].to_le_bytes();
        let field = (word >> shift) & ((1 << width) - 1);
        at = tree[at + 1 + field as usize] as usize;
    }
    &tree[at + 1..][..tree[at] as usize]
}
