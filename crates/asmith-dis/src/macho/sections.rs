//! Prints what enters each section and what its header says.

use asmith_formats::macho::{Header, SECTION_ATTRIBUTES, SECTION_TYPES};
use object::macho::{S_REGULAR, S_SYMBOL_STUBS, SECTION_TYPE};

use super::MachO;
use super::terms::write_start_label;
use crate::draft::Draft;
use crate::model::{Referent, Relocation};
use crate::section_text::{Form, Rank};
use crate::source::Wrapping;
use crate::text::Text;

pub const TEXT: &[u8] = b"__TEXT,__text";

pub fn restore(file: &MachO<'_>, draft: &mut Draft<'_>, wrapping: &mut Wrapping) {
    let has_start_label = start_labels(draft);
    for (index, (section, info)) in file.object.sections.iter().zip(&file.sections).enumerate() {
        let mut switch = Vec::new();
        match section.name == TEXT {
            true => switch.text("\t.text"),
            false => write_header(switch.directive(".section").bytes(&section.name), info.header),
        };
        wrapping.switches.push([&switch, &b"\n"[..]].concat());
        wrapping.is_implied.push(false);
        let body = &mut draft.texts[index];
        if info.alignment > 0 && !body.is_generated {
            body.alignment(0, 0, info.alignment);
        }
        if has_start_label[index] {
            body.mark(0, Rank::Closing, Form::Definition, |out| write_start_label(out, index));
        }
        restore_indirect_symbols(file, index, draft);
        draft.texts[index].sort_pieces();
        draft.align_variables(index);
    }
}

/// For each section, whether some statement names the label at its start.
fn start_labels(draft: &Draft<'_>) -> Vec<bool> {
    const PREFIX: &[u8] = b"Lsection";
    let mut is_named = vec![false; draft.texts.len()];
    for text in draft.texts.iter().map(|body| &body.text) {
        for at in memchr::memmem::find_iter(text, PREFIX) {
            let digits = text[at + PREFIX.len()..].iter().take_while(|byte| byte.is_ascii_digit()).take(9);
            let section = digits.fold(0, |number, digit| number * 10 + usize::from(digit - b'0'));
            is_named.get_mut(section).into_iter().for_each(|is_named| *is_named = true);
        }
    }
    is_named
}

fn write_header(out: &mut Vec<u8>, Header { flags, stub_size }: Header) -> &mut Vec<u8> {
    let kind = flags & SECTION_TYPE;
    let attributes = SECTION_ATTRIBUTES.iter().filter(|&&(_, bit)| flags & bit != 0);
    let attributes = attributes.map(|&(name, _)| name).collect::<Vec<_>>().join("+");
    if kind != S_REGULAR || !attributes.is_empty() {
        out.text(",")
            .text(SECTION_TYPES.iter().find(|&&(_, known)| known == kind).map_or("regular", |&(name, _)| name));
    }
    match (kind == S_SYMBOL_STUBS, attributes.is_empty()) {
        (true, true) => out.text(",none,").decimal(stub_size.into()),
        (true, false) => out.text(",").text(&attributes).text(",").decimal(stub_size.into()),
        (false, true) => out,
        (false, false) => out.text(",").text(&attributes),
    }
}

fn restore_indirect_symbols(file: &MachO<'_>, index: usize, draft: &mut Draft<'_>) {
    let (section, info) = (&file.object.sections[index], &file.sections[index]);
    let stride = info.indirect_stride().unwrap_or_default();
    for (&symbol, offset) in info.indirect.iter().zip((0..).map(|rank| rank * stride)) {
        // The table does not say which local symbol an entry is for, but the pointer does.
        let pointee = || match section.relocations[section.relocations_in(offset, offset + 1)] {
            [Relocation { referent: Referent::Symbol(symbol), .. }] => Some(symbol),
            _ => None,
        };
        match symbol.or_else(pointee) {
            Some(symbol) => draft.texts[index].mark(offset, Rank::Opening, Form::Lines, |out| {
                out.directive(".indirect_symbol").bytes(draft.names.spelling(symbol))
            }),
            None => draft.warn("an indirect symbol without a name is left out"),
        }
    }
}
