//! Reads `isa/keywords`: conditions, system registers and the other names that stand for numbers.

use asmith_tablegen::{Interner, Line, NameTable, Output, Result, numbered_names};

use crate::features::Features;
use crate::slot::Access;

struct Keyword {
    name: usize,
    /// One bit for each set that it belongs to.
    sets: u32,
    value: u32,
    requirement: u8,
    access: Access,
}

pub struct Keywords {
    sets: Interner<String>,
    names: Interner<String>,
    keywords: Vec<Keyword>,
}

impl Keywords {
    pub fn read(lines: &[Line], features: &mut Features) -> Result<Self> {
        let mut table = Self { sets: Interner::default(), names: Interner::default(), keywords: Vec::new() };
        for line in lines {
            table.add(&line.columns(), features).map_err(|message| line.error(message))?;
        }
        table.keywords.sort_by_key(|keyword| keyword.name);
        Ok(table)
    }

    fn add(&mut self, columns: &[&str], features: &mut Features) -> std::result::Result<(), String> {
        let [sets, name, value, rest @ ..] = columns else {
            return Err("a keyword has a set, a name and a value".into());
        };
        let sets = sets.split(',').fold(0, |mask, set| mask | 1 << self.sets.number(set.to_owned()));
        let requirement = features.requirement(rest.first().unwrap_or(&"base"), None)?;
        let access = match rest.get(1).copied() {
            None => Access::Any,
            Some("read-only") => Access::ReadOnly,
            Some("write-only") => Access::WriteOnly,
            Some("deprecated") => Access::Deprecated,
            Some(mark) => return Err(format!("`{mark}` is not a mark")),
        };
        let (value, step) = value.split_once('+').unwrap_or((value, "0"));
        let (first, step) = (dotted(value)?, number(step)?);
        for (index, name) in (0..).zip(numbered_names(name)?) {
            let name = self.names.number(name);
            self.keywords.push(Keyword { name, sets, value: first + index * step, requirement, access });
        }
        Ok(())
    }

    pub fn set(&self, name: &str) -> Option<u8> {
        self.sets.values().iter().position(|set| set == name).map(|set| set as u8)
    }

    /// The keywords of one name are neighbours, and the name leads to the first of them.
    pub fn print(&self, output: &mut Output) {
        let mut names = NameTable::default();
        for (number, name) in self.names.values().iter().enumerate() {
            names.insert(name, self.keywords.partition_point(|keyword| keyword.name < number) as u32);
        }
        output.name_table("KEYWORD_NAMES", &names);
        let source = |Keyword { name, sets, value, requirement, access }: &Keyword| {
            format!("keyword({name}, {sets:#x}, {value}, {requirement}, Access::{access:?})")
        };
        output.array("KEYWORDS", "Keyword", self.keywords.iter().map(source));
    }
}

/// A number, or the fields of a system register or operation joined by dots.
fn dotted(text: &str) -> std::result::Result<u32, String> {
    let fields: Vec<&str> = text.split('.').collect();
    let widths: &[u32] = match fields.len() {
        1 => &[16],
        3 => &[3, 3, 3],
        4 => &[3, 4, 4, 3],
        5 => &[2, 3, 4, 4, 3],
        _ => return Err(format!("`{text}` has the wrong number of fields")),
    };
    fields.iter().zip(widths).try_fold(0, |value, (field, width)| Ok(value << width | number(field)?))
}

fn number(text: &str) -> std::result::Result<u32, String> {
    let (digits, radix) = text.strip_prefix("0b").map_or((text, 10), |digits| (digits, 2));
    u32::from_str_radix(digits, radix).map_err(|_| format!("`{text}` is not a number"))
}
