//! Reads `isa/features`, and numbers the combinations of features that rows ask for.

use asmith_tablegen::{Interner, Line, NameTable, Output, Result};

/// A name that selects features.
struct Selection {
    sort: &'static str,
    name: String,
    /// The bit of an extension or architecture, or those of a group's members.
    own: u128,
    features: u128,
}

pub struct Features {
    selections: Vec<Selection>,
    /// Each is met by all the features of either mask.
    requirements: Interner<[u128; 2]>,
}

impl Features {
    pub fn read(lines: &[Line]) -> Result<Self> {
        let mut features = Self { selections: Vec::new(), requirements: Interner::default() };
        for line in lines {
            features.add(&line.columns()).map_err(|message| line.error(message))?;
        }
        Ok(features)
    }

    fn add(&mut self, columns: &[&str]) -> std::result::Result<(), String> {
        let [sort, name, members @ ..] = columns else { return Err("a feature has a sort and a name".into()) };
        let bits_used = self.selections.iter().fold(0, |bits, selection| bits | selection.own).count_ones();
        let next_bit = || 1u128.checked_shl(bits_used).ok_or("there are too many features");
        let (sort, own_bit) = match *sort {
            "extension" => ("Extension", next_bit()?),
            "group" => ("Extension", 0),
            "arch" => ("Architecture", next_bit()?),
            "cpu" => ("Processor", 0),
            _ => return Err(format!("`{sort}` is not a sort of feature")),
        };
        let (mut features, mut own) = (own_bit, own_bit);
        for member in members.iter().flat_map(|column| column.split(' ')) {
            let found = self.find(member.trim_start_matches('-'))?;
            own |= if own_bit == 0 { found.own } else { 0 };
            if member.starts_with('-') {
                features &= !found.own;
            } else {
                features |= if sort == "Extension" || found.sort != "Extension" { found.features } else { found.own };
            }
        }
        self.selections.push(Selection { sort, name: (*name).to_owned(), own, features });
        Ok(())
    }

    fn find(&self, name: &str) -> std::result::Result<&Selection, String> {
        let found = self.selections.iter().find(|selection| selection.name == name);
        found.ok_or_else(|| format!("`{name}` is not a feature"))
    }

    /// The number of a feature column such as `a+b/c`, which means both a and b, or c. `also` joins either choice.
    pub fn requirement(&mut self, column: &str, also: Option<&str>) -> std::result::Result<u8, String> {
        let (first, second) = column.split_once('/').unwrap_or((column, column));
        let mask = |choice: &str| -> std::result::Result<u128, String> {
            let mut names = choice.split('+').chain(also).filter(|name| *name != "base");
            names.try_fold(0, |mask, name| Ok(mask | self.find(name)?.own))
        };
        let masks = [mask(first)?, mask(second)?];
        u8::try_from(self.requirements.number(masks)).map_err(|_| "there are too many combinations of features".into())
    }

    pub fn print(&self, output: &mut Output) {
        let mut names = NameTable::default();
        for (number, selection) in self.selections.iter().enumerate() {
            names.insert(&selection.name, number as u32);
        }
        output.name_table("SELECTION_NAMES", &names);
        let source = |Selection { sort, own, features, .. }: &Selection| {
            format!("Selection {{ sort: Sort::{sort}, own: {own:#x}, features: {features:#x} }}")
        };
        output.array("SELECTIONS", "Selection", self.selections.iter().map(source));
        output.array("REQUIREMENTS", "[u128; 2]", self.requirements.values().iter().map(|masks| format!("{masks:?}")));
    }
}
