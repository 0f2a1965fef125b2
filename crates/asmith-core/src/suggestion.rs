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
    let (own, lower_case) = (letters(name), String::from_utf8_lossy(name).to_ascii_lowercase());
    let shares_letters = |other: u32| (own & !other).count_ones().max((other & !own).count_ones()) as usize <= limit;
    candidates
        .into_iter()
        .filter(|candidate| {
            candidate.len().abs_diff(name.len()) <= limit && shares_letters(letters(candidate.as_bytes()))
        })
        .map(|candidate| (strsim::osa_distance(&lower_case, &candidate.to_ascii_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= limit && distance < name.len())
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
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
