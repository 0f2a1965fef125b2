//! The lists of extensions and control registers, and the conditions that rows put on extensions.

use asmith_tablegen::{Interner, Line, NameTable, Output, Result, numbered_names, read_file};

use crate::operand::parse_literal;

/// The distinct values of the extensions column.
pub struct Conditions {
    extensions: Vec<String>,
    sources: Interner<String>,
}

impl Conditions {
    /// The index of `a+b/c+d`, where all but `a` may be left out.
    pub fn intern(&mut self, text: &str, xlen: u8, line: &Line) -> Result<usize> {
        let (first, second) = text.split_once('/').unwrap_or((text, text));
        let both = |text: &str| -> Result<[usize; 2]> {
            let (one, other) = text.split_once('+').unwrap_or((text, text));
            Ok([self.extension(one, line)?, self.extension(other, line)?])
        };
        let condition = format!("Condition({:?}, {xlen})", [both(first)?, both(second)?]);
        Ok(self.sources.number(condition))
    }

    pub fn print(&self, output: &mut Output) {
        output.array("CONDITIONS", "Condition", self.sources.values());
    }

    fn extension(&self, name: &str, line: &Line) -> Result<usize> {
        let index = self.extensions.iter().position(|known| known == name);
        index.ok_or_else(|| line.error(format_args!("unknown extension `{name}`")))
    }
}

/// Prints `EXTENSIONS`, whose values are `major << 8 | minor`, and `IMPLICATIONS`.
pub fn print_extensions(output: &mut Output) -> Result<Conditions> {
    let lines = read_file("isa", "extensions.txt")?;
    let extensions = lines.iter().map(|line| line.columns()[0].to_owned()).collect();
    let conditions = Conditions { extensions, sources: Interner::default() };
    let mut names = NameTable::default();
    let mut implications = Vec::new();
    for line in &lines {
        let columns = line.columns();
        let version = columns.get(1).and_then(|text| text.split_once('.'));
        let version = version.and_then(|(major, minor)| Some(parse_literal(major)? << 8 | parse_literal(minor)?));
        let index = names.insert(columns[0], version.ok_or_else(|| line.error("expected a version"))? as u32);
        for implied in columns.get(2).unwrap_or(&"").split_whitespace() {
            implications.push(format!("({index}, {})", conditions.extension(implied, line)?));
        }
    }
    output.name_table("EXTENSIONS", &names);
    output.array("IMPLICATIONS", "(u8, u8)", implications);
    Ok(conditions)
}

/// Prints `CSRS`, whose values are `condition << 16 | number`, and `CSR_NAMES`, which maps a number to an index.
pub fn print_csrs(conditions: &mut Conditions, output: &mut Output) -> Result<()> {
    const RV32_ONLY: usize = 0xff;
    let mut names = NameTable::default();
    let mut by_number = Vec::new();
    for line in &read_file("isa", "csrs.txt")? {
        let malformed = || line.error("expected a name, a number and extensions");
        let [name, first, condition] = line.columns()[..] else { return Err(malformed()) };
        let condition = if condition == "rv32" { RV32_ONLY } else { conditions.intern(condition, 0, line)? };
        let first = parse_literal(first).ok_or_else(malformed)? as u32;
        for (number, name) in (first..).zip(numbered_names(name).map_err(|message| line.error(message))?) {
            by_number.push((number, names.insert(&name, (condition as u32) << 16 | number)));
        }
    }
    by_number.sort_unstable();
    by_number.dedup_by_key(|entry| entry.0);
    output.name_table("CSRS", &names);
    output.array("CSR_NAMES", "(u16, u16)", by_number.iter().map(|entry| format!("{entry:?}")));
    Ok(())
}
