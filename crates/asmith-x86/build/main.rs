//! Compiles the files under `isa/` into the arrays that `src/table/mod.rs` includes.

mod candidates;
mod encoding;
mod features;
mod form;
mod operands;
mod overlap;
mod quick;
#[allow(dead_code, reason = "the library uses the rest")]
#[path = "../src/table/register.rs"]
mod register;
mod register_names;
#[allow(dead_code, reason = "the library uses the rest")]
#[path = "../src/table/row.rs"]
mod row;

use std::collections::BTreeMap;

use asmith_tablegen::{Output, Result, Runs, read_folder};

use form::Form;
use row::{Row, Slot, traits};

/// Common rows come first so that they share pages; among equals, an earlier row is gas's choice.
const FIRST_FILES: [&str; 12] = [
    "base.isa",
    "mmx.isa",
    "sse.isa",
    "x87.isa",
    "general.isa",
    "system.isa",
    "bmi.isa",
    "avx.isa",
    "crypto.isa",
    "fma.isa",
    "avx512f.isa",
    "avx512fp16.isa",
];

fn main() {
    asmith_tablegen::run(|| {
        let mut output = Output::default();
        let features = features::write(&mut output)?;
        let lines = read_folder("isa", &FIRST_FILES)?;
        let mut forms = Vec::new();
        for line in &lines {
            forms.extend(form::read(line, &features).map_err(|message| line.error(message))?);
        }
        overlap::check(&forms)?;
        register_names::write(&mut output);
        candidates::write(&mut forms, &mut output);
        write_rows(&mut forms, &mut output)?;
        write_opcode_index(&forms, &mut output);
        output.write("table.rs")
    });
}

fn write_rows(forms: &mut [Form<'_>], output: &mut Output) -> Result<()> {
    let mut slots: Runs<Slot> = Runs::default();
    for form in forms.iter_mut() {
        let start = slots.start(form.slots.clone());
        form.row.slots = start.try_into().map_err(|_| form.line.error("too many kinds of operand lists"))?;
    }
    output.array("SLOTS", "Slot", slots.values().iter().map(|slot| format!("{slot:?}")));
    output.array("ROWS", "Row", forms.iter().map(|form| format!("{:?}", form.row)));
    Ok(())
}

/// For the decoder: rows sorted by space, map and opcode, the most specific of each first.
fn write_opcode_index(forms: &[Form<'_>], output: &mut Output) {
    let mut by_key: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (index, form) in forms.iter().enumerate() {
        let Row { space, map, opcode, .. } = form.row;
        let opcodes = if form.has_role(row::Role::Opcode) { 8 } else { 1 };
        for low in 0..opcodes {
            by_key.entry(row::opcode_key(space, map, opcode + low)).or_default().push(index);
        }
    }
    let mut starts = Vec::new();
    let mut rows: Vec<usize> = Vec::new();
    for key in 0..=row::opcode_key(row::Space::Evex, 7, u8::MAX) + 1 {
        starts.push(rows.len());
        let mut group = by_key.remove(&key).unwrap_or_default();
        group.sort_by_key(|&index| {
            let form = &forms[index];
            let general = !form.row.has(traits::OPCODE_SUFFIX | traits::WAIT | traits::REX2);
            (form.row.prefix == 0, general, form.has_role(row::Role::Opcode))
        });
        rows.extend(group);
    }
    output.array("OPCODE_STARTS", "u16", starts);
    output.array("OPCODE_ROWS", "u16", rows);
}
