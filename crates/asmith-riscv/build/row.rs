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

#[derive(Clone)]
pub struct Row {
    pub line: Line,
    pub mnemonic: String,
    pub operands: Vec<Operand>,
    pub bits: u32,
    pub origin: Origin,
    pub condition: String,
    /// 32 or 64 for a row of one width of registers, or else 0.
    pub xlen: u8,
}

impl Row {
    pub fn pattern(&self) -> BitPattern {
        let occupied = self.operands.iter().fold(0, |bits, operand| bits | operand.occupied());
        BitPattern { mask: !occupied, value: self.bits }
    }

    fn shares_width(&self, other: &Self) -> bool {
        self.xlen == other.xlen || self.xlen == 0 || other.xlen == 0
    }

    /// Whether it is a format of `.insn`.
    pub fn is_format(&self) -> bool {
        self.mnemonic.starts_with('.')
    }
}

/// The rows of `lines`, in their order.
pub fn compile(lines: &[Line]) -> Result<Vec<Row>> {
    let lines: Vec<Line> = lines.iter().flat_map(without_and_with_optional).collect();
    let parsed = lines.iter().map(parse).collect::<Result<Vec<_>>>()?;
    let mut encodings: HashMap<(&str, usize), Vec<&Row>> = HashMap::new();
    for row in parsed.iter().filter(|row| row.origin == Origin::Encoding) {
        encodings.entry((&row.mnemonic, row.operands.len())).or_default().push(row);
    }
    let mut rows = Vec::new();
    for row in &parsed {
        match row.origin {
            Origin::Alias { .. } => rows.extend(resolve_alias(row, &encodings)?),
            _ => rows.push(row.clone()),
        }
    }
    check_encodings(&rows)?;
    Ok(rows)
}

/// A row for each encoding that an alias stands for. One of another width brings its own extensions, if they differ.
fn resolve_alias(row: &Row, encodings: &HashMap<(&str, usize), Vec<&Row>>) -> Result<Vec<Row>> {
    let columns = row.line.columns();
    let (name, arguments) = columns[2][2..].split_once(' ').unwrap_or((&columns[2][2..], ""));
    let arguments = split_list(arguments);
    let targets = encodings
        .get(&(name, arguments.len()))
        .ok_or_else(|| row.line.error(format_args!("no encoding of `{name}` fits")))?;
    let for_target = |target: &&Row| {
        let (operands, bits) =
            alias::resolve(&split_list(columns[1]), target, &arguments).map_err(|message| row.line.error(message))?;
        let condition =
            if target.condition == targets[0].condition { &row.condition } else { &target.condition }.clone();
        Ok(Row { operands, bits, condition, xlen: row.xlen.max(target.xlen), ..row.clone() })
    };
    targets.iter().filter(|target| target.shares_width(row)).map(for_target).collect()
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
    let (mnemonic, operands, encoding, condition, xlen) = match line.columns()[..] {
        [mnemonic, operands, encoding, condition] => (mnemonic, operands, encoding, condition, 0),
        [mnemonic, operands, encoding, condition, width @ ("rv32" | "rv64")] => {
            (mnemonic, operands, encoding, condition, if width == "rv32" { 32 } else { 64 })
        }
        _ => return Err(line.error("expected four columns, and perhaps rv32 or rv64")),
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
    Ok(Row { line: line.clone(), mnemonic: mnemonic.into(), operands, bits, origin, condition: condition.into(), xlen })
}

/// Two encodings may share words only if one is a special case of the other.
fn check_encodings(rows: &[Row]) -> Result<()> {
    let encodings: Vec<_> = rows.iter().filter(|row| row.origin == Origin::Encoding && !row.is_format()).collect();
    let patterns: Vec<(BitPattern, &Line)> = encodings.iter().map(|row| (row.pattern(), &row.line)).collect();
    check_overlaps(&patterns, |earlier, later| {
        // Zcf and Zclsd share their words, and cannot be on together.
        let conditions = [earlier, later].map(|index| encodings[index].condition.as_str());
        if !encodings[earlier].shares_width(encodings[later])
            || conditions.contains(&"zcf") && conditions.contains(&"zclsd")
        {
            return true;
        }
        let (earlier, later) = (patterns[earlier].0, patterns[later].0);
        earlier.contains(later) != later.contains(earlier)
    })
}
