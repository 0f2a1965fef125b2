//! The help for a name that may be misspelt.

use std::fmt::Display;

use crate::Error;

impl Error {
    /// Asks whether `nearest` was meant, if there is one. It replaces any other help.
    #[cold]
    #[must_use]
    pub fn suggesting(self, nearest: Option<impl Display>) -> Self {
        match nearest {
            Some(nearest) => self.with_help(format!("did you mean `{nearest}'?")),
            None => self,
        }
    }
}

/// The candidate that `name` is most likely a misspelling of, if one is close enough.
/// The earliest wins a tie.
#[cold]
pub fn nearest<'a>(name: &[u8], candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let limit = (name.len() / 3).clamp(1, 3);
    // One edit adds a letter and removes one at most. This test is far cheaper than the distance.
    let letters = |text: &[u8]| text.iter().fold(0u32, |set, byte| set | 1 << (byte % 32));
    let own = letters(name);
    let shares_letters = |other: u32| (own & !other).count_ones().max((other & !own).count_ones()) as usize <= limit;
    candidates
        .into_iter()
        .filter(|candidate| {
            candidate.len().abs_diff(name.len()) <= limit && shares_letters(letters(candidate.as_bytes()))
        })
        .map(|candidate| (edit_distance(name, candidate.as_bytes()), candidate))
        .filter(|&(distance, _)| distance <= limit && distance < name.len())
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// Counts insertions, deletions, replacements and swaps of neighbours.
fn edit_distance(left: &[u8], right: &[u8]) -> usize {
    let same = |i: usize, j: usize| left[i].eq_ignore_ascii_case(&right[j]);
    let mut current: Vec<usize> = (0..=right.len()).collect();
    let mut previous = current.clone();
    let mut before_previous = current.clone();
    for i in 0..left.len() {
        std::mem::swap(&mut before_previous, &mut previous);
        std::mem::swap(&mut previous, &mut current);
        current[0] = i + 1;
        for j in 0..right.len() {
            let replaced = previous[j] + usize::from(!same(i, j));
            current[j + 1] = replaced.min(previous[j + 1] + 1).min(current[j] + 1);
            if i > 0 && j > 0 && same(i, j - 1) && same(i - 1, j) {
                current[j + 1] = current[j + 1].min(before_previous[j - 1] + 1);
            }
        }
    }
    current[right.len()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nearest_forgives_a_swap_but_not_a_different_word() {
        assert_eq!(nearest(b"MVO", ["add", "mov"]), Some("mov"));
        assert_eq!(nearest(b"xyz", ["add", "mov"]), None);
    }
}
