//! The directives that define and describe symbols.

use std::collections::HashSet;

use object::pe::*;

use super::Coff;
use crate::Syntax;
use crate::draft::Draft;
use crate::model::{Home, Symbol};
use crate::names::Names;
use crate::source::Wrapping;
use crate::text::Text;

/// Chooses how symbols and labels are written.
pub(super) fn names<'a>(file: &'a Coff<'a>, syntax: Syntax) -> Names<'a> {
    let symbols = &file.object.symbols;
    let mut taken: HashSet<&[u8]> =
        symbols.iter().filter(|symbol| !symbol.is_local).map(|symbol| symbol.name).collect();
    let spell = |(index, symbol): (usize, &Symbol<'a>)| {
        let (mut spelling, mut name) = (Vec::new(), symbol.name.to_vec());
        // Microsoft's compiler gives the labels of every function the same names.
        if symbol.is_local && !taken.insert(symbol.name) {
            name.text(".local.").decimal(index as u64);
        }
        file.object.write_name(syntax, &name, &mut spelling);
        spelling
    };
    let spellings = symbols.iter().enumerate().map(spell).collect();
    // gas relocates against the section for any symbol that the linker cannot replace.
    let may_stand_in = |index: usize| {
        let symbol = &symbols[index];
        let is_fixed = symbol.position().is_some_and(|at| file.sections[at.section].selection.is_none());
        file.is_for_gas() && is_fixed && !symbol.is_weak && !symbol.is_private
    };
    Names::new(&file.object, file.object.dialect.private_prefixes[0], spellings, may_stand_in)
}

/// Marks the symbols that are in sections, and declares the others before the sections.
pub(super) fn restore(file: &Coff<'_>, draft: &mut Draft<'_>, wrapping: &mut Wrapping) {
    if let Some(first) = file.first_global {
        wrapping.prologue.directive(".globl").bytes(draft.names.spelling(first)).text("\n");
    }
    let is_referenced = file.object.referenced_symbols();
    for (index, symbol) in file.object.symbols.iter().enumerate().filter(|(_, symbol)| !symbol.is_private) {
        let (name, mut lines) = (draft.names.spelling(index).to_vec(), Vec::new());
        write_attributes(file, index, &name, is_referenced[index], &mut lines);
        match (symbol.home, file.symbols[index].alias_of) {
            (_, Some(other)) => {
                _ = wrapping
                    .epilogue
                    .bytes(&lines)
                    .directive(".set")
                    .bytes(&name)
                    .text(", ")
                    .bytes(draft.names.spelling(other))
                    .text("\n")
            }
            (Home::At(at), _) => {
                draft.texts[at.section].define(at.offset, &name, &lines);
            }
            (Home::Undefined, _) => _ = wrapping.prologue.bytes(&lines),
            (Home::Absolute(value), _) => {
                _ = wrapping.epilogue.bytes(&lines).directive(".set").bytes(&name).text(", ").unsigned(value).text("\n")
            }
            (Home::Common { .. }, _) => {
                _ = wrapping.epilogue.directive(".comm").bytes(&name).text(", ").decimal(symbol.size).text("\n")
            }
        }
    }
}

/// Writes a line for each attribute that the symbol would not have anyway.
fn write_attributes(file: &Coff<'_>, index: usize, name: &[u8], is_referenced: bool, out: &mut Vec<u8>) {
    let (symbol, info) = (&file.object.symbols[index], file.symbols[index]);
    let binding = match symbol.home {
        _ if info.is_anti_dependency => ".weak_anti_dep",
        _ if symbol.is_weak => ".weak",
        Home::Undefined if is_referenced => "",
        _ if symbol.is_local => "",
        _ => ".globl",
    };
    if !binding.is_empty() {
        out.directive(binding).bytes(name).text("\n");
    }
    let is_in_text = symbol.position().is_some_and(|at| at.section == 0);
    let usual_class = if file.is_for_gas() && is_in_text { IMAGE_SYM_CLASS_LABEL } else { IMAGE_SYM_CLASS_STATIC };
    if info.kind != 0 || symbol.is_local && info.class != usual_class {
        let class = if symbol.is_weak { IMAGE_SYM_CLASS_EXTERNAL } else { info.class };
        out.directive(".def")
            .bytes(name)
            .text("; .scl ")
            .decimal(class.into())
            .text("; .type ")
            .decimal(info.kind.into())
            .text("; .endef\n");
    }
}
