//! The fixed bits of an instruction of up to 32 bits, and the check that rows do not share a word.

use crate::{Line, Result};

/// The words `w` for which `w & mask == value`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BitPattern {
    /// The bits that the row fixes.
    pub mask: u32,
    /// What it fixes them to; zero outside the mask.
    pub value: u32,
}

impl BitPattern {
    /// Whether some word fits both patterns.
    pub fn overlaps(self, other: Self) -> bool {
        (self.value ^ other.value) & self.mask & other.mask == 0
    }

    /// Whether every word that fits `other` fits this pattern.
    pub fn contains(self, other: Self) -> bool {
        self.mask & !other.mask == 0 && self.overlaps(other)
    }
}

/// Fails on the first two rows that share a word, unless `intended(earlier, later)` excuses them.
pub fn check_overlaps(rows: &[(BitPattern, &Line)], mut intended: impl FnMut(usize, usize) -> bool) -> Result<()> {
    for (later, (pattern, line)) in rows.iter().enumerate() {
        for (earlier, (other, other_line)) in rows[..later].iter().enumerate() {
            if pattern.overlaps(*other) && !intended(earlier, later) {
                let word = pattern.value | other.value;
                return Err(line.error(format_args!("{word:#010x} also fits {other_line} ({})", other_line.text)));
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlap_names_both_lines() {
        let lines = crate::source::read_text("a.isa", "one\ntwo").unwrap();
        let rows = [(BitPattern { mask: 1, value: 1 }, &lines[0]), (BitPattern { mask: 2, value: 2 }, &lines[1])];
        let error = check_overlaps(&rows, |_, _| false).unwrap_err();
        assert!(error.0.starts_with("a.isa:2: 0x00000003 also fits a.isa:1"));
        assert_eq!(check_overlaps(&rows, |_, _| true), Ok(()));
    }
}
