//! Refuses rows that overlap by mistake.

use std::collections::HashMap;

use asmith_tablegen::Result;

use crate::form::Form;
use crate::row::{Space, traits};

/// Two rows of one mnemonic with the same operands can only differ in a way that a statement can ask for.
/// Two vector rows with the same encoding and operands must not have different names, unless one fixes the
/// immediate or the later is marked as an alias.
pub fn check(forms: &[Form<'_>]) -> Result<()> {
    let modes = traits::NOT_LONG | traits::ONLY_LONG;
    let mut by_syntax = HashMap::new();
    let mut by_encoding = HashMap::new();
    for form in forms {
        let row = &form.row;
        let operands = (row.classes, &form.slots, row.size, row.memory_size, row.traits & modes);
        let syntax = (form.mnemonic, &form.suffixes, form.syntaxes, row.space as u8, operands);
        if let Some(earlier) = by_syntax.insert(syntax, form) {
            return Err(form.line.error(format!("the row at {} hides this one", earlier.line)));
        }
        if row.space == Space::Legacy || row.has(traits::OPCODE_SUFFIX) {
            continue;
        }
        let bits = row.traits & (traits::W | traits::ND | traits::NF);
        let opcode = (row.space as u8, row.map, row.prefix, row.opcode, row.modrm, row.extra, row.length, bits);
        let earlier = by_encoding.insert((opcode, operands, row.allows, form.suffixes.len()), form);
        if let Some(earlier) =
            earlier.filter(|earlier| !form.attributes.has("alias") && earlier.mnemonic != form.mnemonic)
        {
            return Err(form.line.error(format!("`{}` at {} has this encoding", earlier.mnemonic, earlier.line)));
        }
    }
    Ok(())
}
