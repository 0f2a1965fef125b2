//! Prints the definitions of symbols, and what the table says of each.

use object::macho::*;

use super::{MachO, SymbolInfo};
use crate::Syntax;
use crate::draft::Draft;
use crate::model::{Home, Symbol};
use crate::names::Names;
use crate::section_text::{Form, Rank};
use crate::source::Wrapping;
use crate::text::Text;

/// The bits of `n_desc` that each directive sets, those that set more first.
const DIRECTIVES: [(u16, &str); 8] = [
    (N_WEAK_DEF | N_WEAK_REF, ".weak_def_can_be_hidden"),
    (N_WEAK_DEF, ".weak_definition"),
    (N_WEAK_REF, ".weak_reference"),
    (N_NO_DEAD_STRIP | REFERENCE_FLAG_UNDEFINED_LAZY, ".lazy_reference"),
    (N_NO_DEAD_STRIP, ".no_dead_strip"),
    (N_SYMBOL_RESOLVER, ".symbol_resolver"),
    (N_ALT_ENTRY, ".alt_entry"),
    (asmith_formats::macho::N_COLD_FUNC, ".cold"),
];
const COMMON_ALIGNMENT: u16 = 0xf00;

pub fn names<'a>(file: &'a MachO<'a>, syntax: Syntax) -> Names<'a> {
    let spelling = |symbol: &Symbol<'_>| std::mem::take(file.object.write_name(syntax, symbol.name, &mut Vec::new()));
    // On arm64 a branch may reach a private label in another atom, where it could not reach the symbol.
    let may_stand_in = |index: usize| {
        let place = file.object.symbols[index].position();
        place.is_some_and(|place| file.atom_at(place) == Some(index))
            && (!file.is_arm64() || !file.commands.splits_at_symbols)
    };
    let cuts = file.sections.iter().map(|section| section.atoms.iter().map(|&(start, _)| start).collect());
    Names::new(&file.object, b"L", file.object.symbols.iter().map(spelling).collect(), may_stand_in)
        .with_cuts(cuts.collect())
}

pub fn restore(file: &MachO<'_>, draft: &mut Draft<'_>, wrapping: &mut Wrapping) {
    let is_used = file.object.referenced_symbols();
    for end in draft.names.take_ends() {
        draft.texts[end.section]
            .mark(end.offset, Rank::Closing, Form::Definition, |out| draft.names.end_label_name(out, end));
    }
    let mut lines = Vec::new();
    for (index, (symbol, info)) in file.object.symbols.iter().zip(&file.symbols).enumerate() {
        if symbol.is_private {
            continue;
        }
        let name = draft.names.spelling(index);
        lines.clear();
        write_attributes(&mut lines, name, symbol, info, is_used[index]);
        if let Some(at) = symbol.position() {
            draft.texts[at.section].define(at.offset, name, &lines);
            continue;
        }
        let out = wrapping.prologue.bytes(&lines);
        match (symbol.home, info.alias_of) {
            (Home::Absolute(value), _) => out.bytes(name).text(" = ").signed(value as i64),
            (Home::Common { alignment }, _) => out
                .directive(".comm")
                .bytes(name)
                .text(", ")
                .decimal(symbol.size)
                .text(", ")
                .decimal(alignment.ilog2().into()),
            (_, Some(other)) => out.bytes(name).text(" = ").quoted_name(other),
            _ => continue,
        }
        .text("\n");
    }
}

fn write_attributes(out: &mut Vec<u8>, name: &[u8], symbol: &Symbol<'_>, info: &SymbolInfo<'_>, is_used: bool) {
    let is_common = matches!(symbol.home, Home::Common { .. });
    let is_implied = is_common || symbol.home == Home::Undefined && is_used && info.alias_of.is_none();
    if !symbol.is_local && (info.is_private_extern || !is_implied) {
        out.directive(if info.is_private_extern { ".private_extern" } else { ".globl" }).bytes(name).text("\n");
    }
    let description = if is_common { info.description & !COMMON_ALIGNMENT } else { info.description };
    let (start, mut rest) = (out.len(), description);
    for (bits, directive) in DIRECTIVES {
        if rest & bits == bits {
            rest &= !bits;
            out.directive(directive).bytes(name).text("\n");
        }
    }
    if rest != 0 {
        out.truncate(start);
        out.directive(".desc").bytes(name).text(", ").hex(description.into(), 1).text("\n");
    }
}
