//! Expands each line of the table into rows, one for each size and spelling, and checks them.

use asmith_tablegen::{BitPattern, Line, Result, check_overlaps};

use crate::class::MAX_PARTS;
use crate::encoding::Encoding;
use crate::features::Features;
use crate::keywords::Keywords;
use crate::operands::{Builder, list_length, spellings};
use crate::size::Size;
use crate::slot::{Codec, Slot, check};

/// A row's part in disassembly, in order of preference.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Alias,
    Primary,
    Fallback,
    Input,
}

pub struct Row<'a> {
    /// Its place in the table's text.
    pub order: usize,
    pub mnemonic: String,
    pub slots: Vec<Slot>,
    pub fixed: BitPattern,
    pub requirement: u8,
    pub checks: u8,
    pub role: Role,
    /// Whether no optional part is left out.
    is_complete: bool,
    line: &'a Line,
}

pub fn read<'a>(lines: &'a [Line], features: &mut Features, keywords: &Keywords) -> Result<Vec<Row<'a>>> {
    let mut rows = Vec::new();
    for line in lines {
        expand(line, features, keywords, &mut rows).map_err(|message| line.error(message))?;
    }
    // Rows are compared only within a value of bits 25 to 28, which every row fixes.
    for group in 0..16 {
        let primary = rows.iter().filter(|row| row.role == Role::Primary && row.is_complete);
        let members = primary.filter(|row| row.fixed.value >> 25 & 15 == group);
        let patterns: Vec<_> = members.map(|row| (row.fixed, row.line)).collect();
        check_overlaps(&patterns, |_, _| false)?;
    }
    Ok(rows)
}

fn expand<'a>(
    line: &'a Line,
    features: &mut Features,
    keywords: &Keywords,
    rows: &mut Vec<Row<'a>>,
) -> std::result::Result<(), String> {
    let [mnemonic, operands, encoding, sizes, feature, ref marks @ ..] = line.columns()[..] else {
        return Err("a row has five columns, then its marks".into());
    };
    let (role, checks) = read_marks(marks)?;
    for (mut size, size_feature) in Size::list(sizes)? {
        size.list_length = list_length(operands);
        let encoding = Encoding::parse(encoding, size)?;
        let requirement = features.requirement(feature, size_feature)?;
        let spellings = spellings(&if size.log2 == 0 { operands.replace(", scaled", "") } else { operands.into() });
        for (index, spelling) in spellings.iter().enumerate() {
            let mut builder = Builder { size, encoding: encoding.clone(), keywords, slots: Vec::new() };
            builder.operands(spelling)?;
            let Builder { mut encoding, slots, .. } = builder;
            let is_complete = index + 1 == spellings.len();
            if let (Some(name), true) = (encoding.fix_unused(), is_complete) {
                return Err(format!("no operand defines the field `{name}`"));
            }
            if slots.len() > MAX_PARTS {
                return Err("the operands have too many parts".into());
            }
            // A vector group or the second register of a pair may be left out, but is always printed.
            let role = if !is_complete && (operands.contains("(, vgx") || operands.contains("+1>)")) {
                Role::Input
            } else {
                role
            };
            let checks = checks | if slots.iter().any(names_register) { check::ACCESS } else { 0 };
            let (mnemonic, fixed) = (size.spell(mnemonic), encoding.fixed);
            rows.push(Row { order: rows.len(), mnemonic, slots, fixed, requirement, checks, role, is_complete, line });
        }
    }
    Ok(())
}

fn names_register(slot: &Slot) -> bool {
    matches!(slot.codec, Codec::ReadRegister(_) | Codec::WrittenRegister(_))
}

fn read_marks(columns: &[&str]) -> std::result::Result<(Role, u8), String> {
    let (mut role, mut checks) = (Role::Primary, 0);
    for mark in columns.iter().flat_map(|column| column.split(' ')) {
        match mark {
            "alias" => role = Role::Alias,
            "fallback" => role = Role::Fallback,
            "input" => role = Role::Input,
            "writeback" => checks |= check::WRITEBACK,
            "writeback-pair" => checks |= check::WRITEBACK_PAIR,
            "pair" => checks |= check::PAIR,
            "status" => checks |= check::STATUS,
            "distinct" => checks |= check::DISTINCT,
            "prefix" => checks |= check::PREFIX,
            "prefixable" => checks |= check::PREFIXABLE,
            _ => return Err(format!("`{mark}` is not a mark")),
        }
    }
    Ok((role, checks))
}
