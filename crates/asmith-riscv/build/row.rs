//! Turns lines into rows, and checks them against each other.

use std::collections::HashMap;

use asmith_tablegen::{BitPattern, Line, Result, check_overlaps};

use crate::operand::{Operand, split_list};
use crate::{alias, encoding};

/// Optional operands, and the bits that stand for their absence.
const OPTIONAL: [(&str, &str); 2] = [("rm", "111"), ("vm", "1")];

/// What the encoding column holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    Encoding,
    Alias {
        preferred: bool,
    },
    /// A variant of `table::Expansion`.
    Expansion(String),
}

pub struct Row {
    pub line: Line,
    pub mnemonic: String,
    pub operands: Vec<Operand>,
    pub bits: u32,
    pub origin: Origin,
    pub condition: String,
}

impl Row {
    pub fn pattern(&self) -> BitPattern {
        let occupied = self.operands.iter().fold(0, |bits, operand| bits | operand.occupied());
        BitPattern { mask: !occupied, value: self.bits }
    }

    /// Whether it is a format of `.insn`.
    pub fn is_format(&self) -> bool {
        self.mnemonic.starts_with('.')
    }
}

/// The rows of `lines`, in their order.
pub fn compile(lines: &[Line]) -> Result<Vec<Row>> {
    let lines: Vec<Line> = lines.iter().flat_map(without_and_with_optional).collect();
    let mut rows = lines.iter().map(parse).collect::<Result<Vec<_>>>()?;
    let encodings: HashMap<(String, usize), usize> = (rows.iter().enumerate())
        .filter(|(_, row)| row.origin == Origin::Encoding)
        .map(|(index, row)| ((row.mnemonic.clone(), row.operands.len()), index))
        .collect();
    for (index, line) in lines.iter().enumerate() {
        if let Origin::Alias { .. } = rows[index].origin {
            let columns = line.columns();
            let (name, arguments) = columns[2][2..].split_once(' ').unwrap_or((&columns[2][2..], ""));
            let arguments = split_list(arguments);
            let target = encodings.get(&(name.into(), arguments.len()));
            let target = &rows[*target.ok_or_else(|| line.error(format_args!("no encoding of `{name}` fits")))?];
            let resolved = alias::resolve(&split_list(columns[1]), target, &arguments);
            (rows[index].operands, rows[index].bits) = resolved.map_err(|message| line.error(message))?;
        }
    }
    check_encodings(&rows)?;
    Ok(rows)
}

fn without_and_with_optional(line: &Line) -> Vec<Line> {
    let Some((name, default)) = OPTIONAL.iter().find(|(name, _)| line.text.contains(&format!("[{name}]"))) else {
        return vec![line.clone()];
    };
    let without = line.text.replace(&format!(", [{name}]"), "").replace(&format!(" {name} "), &format!(" {default} "));
    let with = line.text.replace(&format!("[{name}]"), name);
    vec![Line { text: without, ..line.clone() }, Line { text: with, ..line.clone() }]
}

/// Leaves an alias without operands, as its target may come later.
fn parse(line: &Line) -> Result<Row> {
    let [mnemonic, operands, encoding, condition] = line.columns()[..] else {
        return Err(line.error("expected four columns"));
    };
    let (origin, operands) = match encoding.split_once(' ') {
        Some(("=>", name)) => (Origin::Expansion(name.into()), operands),
        Some((sign @ ("=" | "~"), _)) => (Origin::Alias { preferred: sign == "=" }, ""),
        _ => (Origin::Encoding, operands),
    };
    let operands = split_list(operands).into_iter().map(|text| Operand::parse(text).map_err(|why| line.error(why)));
    let mut operands = operands.collect::<Result<Vec<_>>>()?;
    let bits = match origin {
        Origin::Encoding => encoding::place_operands(encoding, &mut operands).map_err(|why| line.error(why))?,
        _ => 0,
    };
    Ok(Row { line: line.clone(), mnemonic: mnemonic.into(), operands, bits, origin, condition: condition.into() })
}

/// Two encodings may share words only if one is a special case of the other.
fn check_encodings(rows: &[Row]) -> Result<()> {
    let encodings = rows.iter().filter(|row| row.origin == Origin::Encoding && !row.is_format());
    let patterns: Vec<(BitPattern, &Line)> = encodings.map(|row| (row.pattern(), &row.line)).collect();
    check_overlaps(&patterns, |earlier, later| {
        let (earlier, later) = (patterns[earlier].0, patterns[later].0);
        earlier.contains(later) != later.contains(earlier)
    })
}
