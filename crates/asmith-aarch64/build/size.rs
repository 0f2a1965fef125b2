//! The sizes that a row is repeated for.

use crate::class::{Qualifier, element_log2};

/// `T`: an element size, and a number of lanes if it is an arrangement.
#[derive(Clone, Copy, Default)]
pub struct Size {
    pub log2: u32,
    lanes: u32,
    /// The length of the row's register list.
    pub list_length: i64,
}

impl Size {
    /// Reads a sizes column, such as `bhsd` or `4s,8h+fp16`, into sizes and the feature that each adds.
    pub fn list(column: &str) -> Result<Vec<(Self, Option<&str>)>, String> {
        if column == "-" {
            return Ok(vec![(Self::default(), None)]);
        }
        let mut sizes = Vec::new();
        for item in column.split(',') {
            let (names, feature) = item.split_once('+').map_or((item, None), |(names, feature)| (names, Some(feature)));
            for name in names.split_inclusive(|letter: char| letter.is_ascii_alphabetic()) {
                sizes.push((Self::named(name)?, feature));
            }
        }
        Ok(sizes)
    }

    fn named(name: &str) -> Result<Self, String> {
        let unknown = || format!("`{name}` is not a size");
        let (lanes, letter) = name.split_at(name.len().checked_sub(1).ok_or_else(unknown)?);
        let log2 = match letter {
            "w" => 2,
            "x" => 3,
            _ => element_log2(letter.as_bytes()[0]).ok_or_else(unknown)?,
        };
        let lanes = if lanes.is_empty() { 0 } else { lanes.parse().map_err(|_| unknown())? };
        Ok(Self { log2, lanes, list_length: 0 })
    }

    pub fn element_bits(self) -> u8 {
        8 << self.log2
    }

    fn is_full_width(self) -> bool {
        self.lanes.max(1) << self.log2 == 16
    }

    /// The value of a capital in a formula.
    pub fn constant(self, name: &str) -> Option<i64> {
        Some(match name {
            "L" => self.log2.into(),
            "B" => 1 << self.log2,
            "E" => 8 << self.log2,
            "V" => (self.lanes << self.log2).into(),
            "N" => self.list_length,
            _ => return None,
        })
    }

    /// The value and width of a named run of bits in an encoding.
    pub fn bits(self, name: &str) -> Option<(u32, u32)> {
        Some(match name {
            "sf" | "sz" => (self.log2 & 1, 1),
            "size" => (self.log2 & 3, 2),
            "ftype" => (self.log2 ^ 2, 2),
            "Q" => (self.is_full_width().into(), 1),
            _ => return None,
        })
    }

    /// The qualifier after a register's dot: a literal one, or one relative to T.
    pub fn qualifier(self, suffix: &str) -> Result<Qualifier, String> {
        let Self { log2, lanes, .. } = self;
        let (lanes, log2) = match suffix {
            "T" => (lanes, log2),
            "Te" => (0, log2),
            "Tf" => (16 >> log2, log2),
            "Tw" => (if lanes == 0 { 0 } else { 8 >> log2 }, log2 + 1),
            "Tp" => (lanes / 2, log2 + 1),
            "Th" => (0, log2.wrapping_sub(1)),
            "Tq" => (0, log2.wrapping_sub(2)),
            _ => Self::named(suffix).map(|size| (size.lanes, size.log2))?,
        };
        Qualifier::arrangement(lanes, log2).ok_or_else(|| format!("`.{suffix}` does not exist at this size"))
    }

    /// Fills in the part of a mnemonic that depends on the size.
    pub fn spell(self, mnemonic: &str) -> String {
        let letter = |letters: [&'static str; 5]| letters[self.log2 as usize];
        mnemonic
            .replace("<2>", if self.is_full_width() { "2" } else { "" })
            .replace("<bh>", letter(["b", "h", "", "", ""]))
            .replace("<bhwd>", letter(["b", "h", "w", "d", "q"]))
            .replace("<bhwx>", letter(["b", "h", "w", "x", ""]))
    }
}
