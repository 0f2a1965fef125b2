//! Prints the rows, their fields, the mnemonics and the decode tree.

use std::cmp::Reverse;

use asmith_tablegen::{Interner, NameTable, Output, Result, decode_tree};

use crate::lists::Conditions;
use crate::operand::{Operand, class};
use crate::row::{Origin, Row};

const MAX_OPERANDS: usize = 7;

#[derive(Default)]
struct Fields {
    sources: Interner<String>,
    slices: Vec<(u32, u32)>,
}

pub fn print_rows(rows: &[Row], conditions: &mut Conditions, output: &mut Output) -> Result<()> {
    let (mut mnemonics, mut formats) = (NameTable::default(), NameTable::default());
    let (mut fields, mut syntaxes) = (Fields::default(), Interner::default());
    let mut printed = Vec::new();
    let mut decodable = Vec::new();
    for group in group_by_mnemonic(rows) {
        let value = (printed.len() << 16 | group.len() << 8 | syntaxes.number(syntax_list(&group))) as u32;
        let mnemonic = match group[0].mnemonic.strip_prefix('.') {
            Some(format) => formats.insert(format, value),
            None => mnemonics.insert(&group[0].mnemonic, value),
        };
        for row in group {
            if is_decodable(row) {
                decodable.push((row, printed.len() as u32));
            }
            printed.push(row_source(
                row,
                mnemonic,
                conditions.intern(&row.condition, row.xlen, &row.line)?,
                &mut fields,
            ));
        }
    }
    decodable.sort_by_key(|(row, _)| decode_rank(row));
    let patterns: Vec<_> = decodable.iter().map(|(row, index)| (row.pattern(), *index)).collect();
    output.array("ROWS", "Row", printed);
    output.array("FIELDS", "Field", fields.sources.values());
    output.array("SLICES", "(u32, u32)", fields.slices.iter().map(|slice| format!("{slice:?}")));
    output.array("SYNTAXES", "[Syntax; MAX_OPERANDS]", syntaxes.values());
    output.name_table("MNEMONICS", &mnemonics);
    let constant = |(index, name, forms)| (name, format!("Self {{ index: {index}, forms: Forms({forms}) }}"));
    output.mnemonic_constants(mnemonics.iter().map(constant));
    output.name_table("FORMATS", &formats);
    output.array("DECODE_TREE", "u32", decode_tree(&patterns));
    Ok(())
}

fn group_by_mnemonic(rows: &[Row]) -> Vec<Vec<&Row>> {
    let mut names = Interner::default();
    let mut groups: Vec<Vec<&Row>> = Vec::new();
    for row in rows {
        let index = names.number(&row.mnemonic);
        groups.resize(names.values().len(), Vec::new());
        groups[index].push(row);
    }
    groups
}

/// Whether the row is a single instruction whose operands all come from its bits.
fn is_decodable(row: &Row) -> bool {
    let is_relocation = |operand: &Operand| operand.number.iter().any(|number| number.name.starts_with(['@', '%']));
    !row.is_format() && !matches!(row.origin, Origin::Expansion(_)) && !row.operands.iter().any(is_relocation)
}

/// The disassembler prints the usual spelling that says least.
fn decode_rank(row: &Row) -> impl Ord + use<> {
    let is_avoided = row.origin == Origin::Alias { preferred: false };
    let names_compression = row.mnemonic.starts_with("c.") && !row.mnemonic.starts_with("c.mop");
    (names_compression, is_avoided, row.operands.len(), Reverse(row.pattern().mask.count_ones()))
}

fn row_source(row: &Row, mnemonic: usize, condition: usize, fields: &mut Fields) -> String {
    let count = row.operands.len();
    let mut accepts = class::ABSENT << (count * class::COUNT);
    let mut indexes = [0; MAX_OPERANDS];
    for (position, operand) in row.operands.iter().enumerate() {
        accepts |= operand.classes() << (position * class::COUNT);
        indexes[position] = fields.intern(operand);
    }
    let shapes = shapes(&row.operands);
    let expansion = match &row.origin {
        Origin::Expansion(name) => name,
        _ if row.operands.iter().any(|operand| matches!(operand.kind(), "Branch" | "Jump" | "Call" | "High")) => {
            "Address"
        }
        _ => "None",
    };
    format!(
        "Row {{ accepts: {accepts:#x}, shapes: {shapes:#x}, bits: {:#x}, mask: {:#x}, mnemonic: {mnemonic}, \
         condition: {condition}, expansion: Expansion::{expansion}, field_count: {count}, field_indexes: {indexes:?} }}",
        row.bits,
        row.pattern().mask,
    )
}

/// The bits of `Signature::shape` that a row allows.
fn shapes(operands: &[Operand]) -> u32 {
    const GROUPS: [u32; 4] = [1, 1 << 2, 0xff << 8, !(1 | 1 << 2 | 0xff << 8)];
    let mut shapes = 0;
    for (position, operand) in operands.iter().enumerate().take(3) {
        let is_tied = operand.register.as_ref().is_some_and(|register| register.tied_to == Some(0));
        let bits = GROUPS.map(|group| operand.allowed() & group != 0).into_iter().chain([!is_tied]);
        shapes |= bits.enumerate().fold(0, |shape, (bit, is_set)| shape | u32::from(is_set) << bit) << (5 * position);
    }
    let number = operands.last().filter(|last| last.kind() == "Plain").and_then(|last| last.number.as_ref());
    let widest = number.filter(|number| number.bias == 0).map_or(16, |number| {
        let (min, max) = number.range();
        64 - max.max(!min).leading_zeros()
    });
    shapes | ((2 << widest.min(16)) - 1) << 15
}

impl Fields {
    fn intern(&mut self, operand: &Operand) -> usize {
        let number = operand.number.clone().unwrap_or_default();
        let (min, max) = number.range();
        let register = operand.register.as_ref();
        let start = self.find_or_add_slices(&number.slices);
        self.sources.number(format!(
            "Field {{ kind: Kind::{}, allowed: {:#x}, register_mask: {}, register_places: {:#x}, tied_to: {:?}, \
             min: {min}, max: {max}, alignment_mask: {}, nonzero: {}, bias: {}, first_slice: {start}, slice_count: {} }}",
            operand.kind(),
            operand.allowed(),
            register.map_or(0, |register| (1 << register.width) - 1),
            register.map_or(0, |register| register.places),
            register.and_then(|register| register.tied_to),
            number.alignment_mask(),
            number.nonzero,
            number.bias,
            number.slices.len(),
        ))
    }

    fn find_or_add_slices(&mut self, slices: &[(u32, u32)]) -> usize {
        let known = (0..=self.slices.len()).find(|&start| self.slices[start..].starts_with(slices));
        known.unwrap_or_else(|| {
            self.slices.extend(slices);
            self.slices.len() - slices.len()
        })
    }
}

fn syntax_list(group: &[&Row]) -> String {
    let at = |position: usize| {
        let operands: Vec<&Operand> = group.iter().filter_map(|row| row.operands.get(position)).collect();
        format!("Syntax::{}", syntax(&operands))
    };
    format!("[{}]", (0..MAX_OPERANDS).map(at).collect::<Vec<_>>().join(", "))
}

/// How to read text that one of `operands` may take: a variant of `table::Syntax`.
fn syntax(operands: &[&Operand]) -> &'static str {
    const OWN_WORDS: [&str; 8] =
        ["Csr", "VectorType", "Rounding", "FenceSet", "FloatConstant", "RegisterList", "Opcode", "Quadrant"];
    let has = |kind: &str| operands.iter().any(|operand| operand.kind() == kind);
    let classes = operands.iter().fold(0, |classes, operand| classes | operand.classes());
    match OWN_WORDS.into_iter().find(|kind| has(kind)) {
        Some("Quadrant") => "Opcode",
        Some(kind) => kind,
        None if classes & class::REGISTER != 0 && (has("Jump") || has("Call")) => "RegisterUnlessLast",
        None if classes == 0 || classes & class::KEYWORD != 0 => "Any",
        None if classes & (class::REGISTER | class::MEMORY) == 0 => "Expression",
        None if classes & class::REGISTER == 0 => "ExpressionOrMemory",
        None if classes & class::REGISTER == class::INTEGER && classes != class::INTEGER => "IntegerOrExpression",
        None => "Any",
    }
}
