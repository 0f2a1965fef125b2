//! Which extensions are enabled, and how `-march` and its kin change that.

use asmith_core::nearest;
use asmith_core::{Result, error, lossy};

use crate::table::{REQUIREMENTS, SELECTION_NAMES, SELECTIONS, Selection, Sort, selections};

/// One bit for each extension and architecture version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Features(u128);

impl Features {
    pub const ALL: Self = Self(u128::MAX);

    /// Reads `name+extension+noextension`, where the name is of this sort or is `all`.
    pub fn select(sort: Sort, text: &[u8]) -> Result<Self> {
        let (name, extensions) = text.split_at(text.iter().position(|&byte| byte == b'+').unwrap_or(text.len()));
        let mut features = if name == b"all" { Self::ALL } else { Self(selection(sort, name)?.features) };
        if let Some(extensions) = extensions.get(1..) {
            features.extend(extensions)?;
        }
        Ok(features)
    }

    /// Applies `extension+noextension`.
    pub fn extend(&mut self, text: &[u8]) -> Result<()> {
        let mut has_removed = false;
        for name in text.split(|&byte| byte == b'+') {
            match name.strip_prefix(b"no") {
                Some(name) => {
                    self.remove(selection(Sort::Extension, name)?.own);
                    has_removed = true;
                }
                None if has_removed => return Err(error!("must specify extensions to add before those to remove")),
                None => self.0 |= selection(Sort::Extension, name)?.features,
            }
        }
        self.add_streaming()
    }

    /// SME brings the instructions of SVE2 with it, even after `+nosve`.
    fn add_streaming(&mut self) -> Result<()> {
        if self.0 & selection(Sort::Extension, b"sme")?.own != 0 {
            self.0 |= selection(Sort::Extension, b"sve2")?.features;
        }
        Ok(())
    }

    /// Whether all that a name stands for is here.
    pub fn includes(self, sort: Sort, name: &str) -> bool {
        selection(sort, name.as_bytes()).is_ok_and(|selection| selection.own & !self.0 == 0)
    }

    fn remove(&mut self, features: u128) {
        let extensions = SELECTIONS.iter().filter(|other| other.sort == Sort::Extension && other.own.is_power_of_two());
        self.0 &= !extensions.filter(|other| other.features & features != 0).fold(0, |all, other| all | other.own);
    }

    /// Whether these features allow a row or keyword with this index into `REQUIREMENTS`.
    #[inline]
    pub fn meet(&self, requirement: u8) -> bool {
        REQUIREMENTS[usize::from(requirement)].iter().any(|needed| needed & !self.0 == 0)
    }

    /// What to add to meet a requirement, such as "`+sve2' or `+sme'".
    #[cold]
    pub fn missing(self, requirement: u8) -> String {
        let describe = |needed: &u128| {
            let lacks = |own: u128| own.is_power_of_two() && own & needed & !self.0 != 0;
            let mut lacking: Vec<_> =
                SELECTION_NAMES.names().zip(&SELECTIONS).filter(|(_, it)| lacks(it.own)).collect();
            lacking.dedup_by_key(|(_, selection)| selection.own);
            lacking.sort_by_key(|(_, selection)| selection.sort == Sort::Extension);
            let spell = |(name, it): &(&str, &Selection)| {
                format!("{}{name}", if it.sort == Sort::Extension { "+" } else { "" })
            };
            format!("`{}'", lacking.iter().map(spell).collect::<String>())
        };
        let mut choices: Vec<_> = REQUIREMENTS[usize::from(requirement)].iter().map(describe).collect();
        choices.dedup();
        choices.join(" or ")
    }
}

fn selection(sort: Sort, name: &[u8]) -> Result<&'static Selection> {
    let found = SELECTION_NAMES.get(name).map(|index| &SELECTIONS[index as usize]);
    found.filter(|selection| selection.sort == sort).ok_or_else(|| {
        let what = match sort {
            Sort::Extension => "architectural extension",
            Sort::Architecture => "architecture",
            Sort::Processor => "cpu",
        };
        error!("unknown {what} `{}'", lossy(name)).suggesting(nearest(name, selections(sort).map(|(name, _)| name)))
    })
}
