//! The directives that make and choose sections.

use std::collections::HashSet;

use asmith_formats::coff::{SELECTIONS, SectionFlags};
use object::pe::*;

use super::Coff;
use super::unwind::Functions;
use crate::draft::Draft;
use crate::section_text::{Form, Rank, write_alignment};
use crate::source::Wrapping;
use crate::text::{Text, is_plain_name};

/// The sections that every object starts with, in their order.
const STANDARD: [(&[u8], SectionFlags); 3] =
    [(b".text", SectionFlags::CODE), (b".data", SectionFlags::DATA), (b".bss", SectionFlags::ZEROS)];
/// The letters that give the usual flags, and those that may follow them.
const LETTERS: [&str; 9] = ["xr", "dr", "dw", "bw", "wx", "s", "y", "br", ""];
const FURTHER_LETTERS: [&str; 4] = ["", "n", "i", "ni"];
/// gas gives a section at most this alignment by its name, as a power of two.
const GREATEST_DEFAULT_ALIGNMENT: u8 = 4;
const ADDRESS_SIGNIFICANCE: &[u8] = b".llvm_addrsig";
const SAFE_HANDLERS: &[u8] = b".sxdata";

/// Whether a section is a list of four-byte indices of symbols.
pub(super) fn lists_symbols(name: &[u8]) -> bool {
    [SAFE_HANDLERS, b".gfids", b".giats", b".gljmp", b".gehcont"].iter().any(|known| name.starts_with(known))
}

/// Whether a section's bytes depend on the order of the symbol table.
pub(super) fn holds_indices(name: &[u8]) -> bool {
    lists_symbols(name) || name == ADDRESS_SIGNIFICANCE
}

/// Fills in the switches, and marks each section's alignment.
pub(super) fn restore(file: &Coff<'_>, functions: &Functions, draft: &mut Draft<'_>, wrapping: &mut Wrapping) {
    // The first symbol of a COMDAT names it.
    let mut leaders = vec![None; file.sections.len()];
    for (index, symbol) in file.object.symbols.iter().enumerate().rev().filter(|(_, symbol)| !symbol.is_private) {
        symbol.position().into_iter().for_each(|at| leaders[at.section] = Some(index));
    }
    let mut seen = HashSet::new();
    for (index, (section, info)) in file.object.sections.iter().zip(&file.sections).enumerate() {
        let (name, mut line) = (&*section.name, Vec::new());
        let key = info.selection.and_then(|_| leaders[info.associate.unwrap_or(index)]).filter(|_| !file.is_for_gas());
        let is_first = seen.insert((name, key));
        let is_standard = is_first && info.selection.is_none() && STANDARD.contains(&(name, SectionFlags(info.flags)));
        if is_standard {
            line.text("\t").bytes(name);
        } else {
            write_directive(file, index, key, draft, &mut line);
            // The assembler numbers its own tables from 0.
            if let Some(id) = functions
                .unique_id(file, index)
                .filter(|_| !file.is_for_gas())
                .or((!is_first).then_some(file.sections.len() + index))
            {
                line.text(",unique,").decimal(id as u64);
            }
        }
        line.text("\n");
        let is_left_out = name == ADDRESS_SIGNIFICANCE || name == SAFE_HANDLERS;
        if !is_standard && !is_left_out {
            // Directives for unwinding make sections too, so all are declared first to keep their order.
            wrapping.prologue.bytes(&line);
            if let Some(selection) = info.selection.filter(|_| key.is_none()) {
                wrapping.prologue.directive(".linkonce").text(selection_name(selection)).text("\n");
            }
        }
        wrapping.switches.push(line);
        wrapping.is_implied.push(true);

        let (body, names) = (&mut draft.texts[index], &draft.names);
        body.is_generated |= is_left_out;
        for (offset, &symbol) in (0..).step_by(4).zip(&info.listed) {
            match name == SAFE_HANDLERS {
                true => _ = wrapping.epilogue.directive(".safeseh").bytes(names.spelling(symbol)).text("\n"),
                false => body.piece(offset, 4, |out| out.directive(".symidx").bytes(names.spelling(symbol))),
            }
        }
        if section.alignment > 0 && !body.is_generated && !functions.writes(index) && (section.size > 0 || !is_standard)
        {
            body.mark(0, Rank::Closing, Form::Lines, |out| write_alignment(out, section.alignment));
        }
    }
}

fn selection_name(selection: u8) -> &'static str {
    SELECTIONS.iter().find(|&&(_, known)| known == selection).map_or("discard", |&(name, _)| name)
}

fn write_directive(file: &Coff<'_>, index: usize, key: Option<usize>, draft: &mut Draft<'_>, out: &mut Vec<u8>) {
    let (section, info) = (&file.object.sections[index], &file.sections[index]);
    let is_debug = section.name.starts_with(b".debug");
    let (flags, is_discardable) =
        (info.flags & !IMAGE_SCN_MEM_DISCARDABLE, info.flags & IMAGE_SCN_MEM_DISCARDABLE != 0);
    let gives_flags =
        |letters: &String| SectionFlags::parse(letters.as_bytes()).is_ok_and(|(given, _)| given.0 == flags);
    let mut spellings = FURTHER_LETTERS.iter().flat_map(|further| LETTERS.map(|first| format!("{first}{further}")));
    let letters = spellings.find(gives_flags).unwrap_or_else(|| {
        draft.warn(format!("no directive gives `{}' the flags {:#x}", section.name.escape_ascii(), info.flags));
        LETTERS[usize::from(flags & IMAGE_SCN_CNT_CODE == 0)].to_owned()
    });
    out.directive(".section");
    if is_plain_name(&section.name) {
        out.bytes(&section.name)
    } else {
        out.string(&section.name)
    };
    out.text(",\"").text(&letters).text(if is_discardable && !is_debug { "D" } else { "" });
    if file.is_for_gas() && !is_debug && section.alignment < GREATEST_DEFAULT_ALIGNMENT {
        out.decimal(section.alignment.into());
    }
    out.text("\"");
    if let Some((selection, key)) = info.selection.zip(key) {
        out.text(",").text(selection_name(selection)).text(",").bytes(draft.names.spelling(key));
    }
}
