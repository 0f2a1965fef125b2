//! The directives that make and choose sections.

use std::collections::{HashMap, HashSet};

use asmith_formats::target::Architecture;
use object::elf;

use super::{Elf, Machine, SectionInfo};
use crate::draft::Draft;
use crate::model::{Content, Position, Section};
use crate::section_text::{Form, Rank, SectionText};
use crate::source::Wrapping;
use crate::text::{Text, is_plain_name};

const LETTERS: [(u32, &str); 10] = [
    (elf::SHF_ALLOC, "a"),
    (elf::SHF_WRITE, "w"),
    (elf::SHF_EXECINSTR, "x"),
    (elf::SHF_EXCLUDE, "e"),
    (elf::SHF_MERGE, "M"),
    (elf::SHF_STRINGS, "S"),
    (elf::SHF_LINK_ORDER, "o"),
    (elf::SHF_GROUP, "G"),
    (elf::SHF_TLS, "T"),
    (elf::SHF_GNU_RETAIN, "R"),
];

const TYPES: [(u32, &str); 6] = [
    (elf::SHT_PROGBITS, "progbits"),
    (elf::SHT_NOBITS, "nobits"),
    (elf::SHT_NOTE, "note"),
    (elf::SHT_INIT_ARRAY, "init_array"),
    (elf::SHT_FINI_ARRAY, "fini_array"),
    (elf::SHT_PREINIT_ARRAY, "preinit_array"),
];

/// The sections that every object starts with, in their order.
pub const STANDARD: [(&[u8], u32, u32); 3] = [
    (b".text", elf::SHT_PROGBITS, elf::SHF_ALLOC | elf::SHF_EXECINSTR),
    (b".data", elf::SHT_PROGBITS, elf::SHF_ALLOC | elf::SHF_WRITE),
    (b".bss", elf::SHT_NOBITS, elf::SHF_ALLOC | elf::SHF_WRITE),
];

impl SectionInfo<'_> {
    pub fn new(kind: u32, flags: u64, entry_size: u64) -> Self {
        Self { kind, flags, entry_size, ..Self::default() }
    }

    pub fn has(&self, flag: u32) -> bool {
        self.flags & u64::from(flag) != 0
    }

    /// Whether its directive has a place for the size of an entry.
    pub fn states_entry_size(&self) -> bool {
        self.has(elf::SHF_MERGE) || self.has(elf::SHF_STRINGS) && self.entry_size > 1
    }

    pub fn content(&self) -> Content {
        match self.kind {
            elf::SHT_NOBITS => Content::Zeros,
            _ if self.has(elf::SHF_EXECINSTR) => Content::Code,
            _ if self.has(elf::SHF_STRINGS) && self.entry_size <= 1 => Content::Strings,
            _ => Content::Data,
        }
    }

    /// The width in which the section's numbers read best.
    pub fn unit(&self, alignment: u8) -> u8 {
        match self.entry_size {
            size @ (2 | 4 | 8) => size as u8,
            _ if alignment >= 2 && self.has(elf::SHF_ALLOC) && !self.has(elf::SHF_EXECINSTR) => 4,
            _ => 1,
        }
    }
}

/// Notes which sections an expression can name.
pub fn find_own_names(file: &mut Elf<'_>) {
    let mut counts: HashMap<&[u8], usize> = file.object.sections.iter().map(|section| (&*section.name, 0)).collect();
    let symbols = file.object.symbols.iter().filter(|symbol| !symbol.is_private).map(|symbol| symbol.name);
    for name in file.object.sections.iter().map(|section| &*section.name).chain(symbols) {
        counts.entry(name).and_modify(|count| *count += 1);
    }
    for (info, section) in file.sections.iter_mut().zip(&file.object.sections) {
        info.has_own_name = counts[&*section.name] == 1;
    }
}

/// Fills in the switches, and marks each section's alignment.
pub fn restore(file: &Elf<'_>, machine: &dyn Machine, draft: &mut Draft<'_>, wrapping: &mut Wrapping) {
    let mut seen = HashSet::new();
    for (index, (section, info)) in file.object.sections.iter().zip(&file.sections).enumerate() {
        let name = &*section.name;
        let is_first = seen.insert((name, info.group.as_ref().map(|group| &group.signature)));
        let standard = STANDARD.iter().find(|standard| standard.0 == name && info.group.is_none());
        let is_standard =
            is_first && standard.is_some_and(|&(_, kind, flags)| (kind, flags.into()) == (info.kind, info.flags));
        let mut line = Vec::new();
        if is_standard {
            line.text("\t").bytes(name);
        } else if let Some(comments) =
            comments(file, index).filter(|_| draft.names.labels(index).is_empty() && draft.residents[index].is_empty())
        {
            comments
                .split(|&byte| byte == 0)
                .for_each(|comment| _ = line.directive(".ident").string(comment).text("\n"));
            line.pop();
            draft.texts[index].is_generated = true;
        } else {
            write_directive(file, index, draft, &mut line);
            if !is_first || standard.is_some() {
                line.text(",unique,").decimal(index as u64);
            }
        }
        line.text("\n");
        wrapping.switches.push(line);
        wrapping.is_implied.push(is_standard);
        let body = &mut draft.texts[index];
        if section.alignment > 0 && !body.is_generated && (section.size > 0 || !is_standard) {
            body.mark(0, Rank::Closing, Form::Lines, |out| machine.write_section_alignment(section, out));
        }
        info.repeated_mappings.iter().for_each(|&mapping| repeat_mapping(file, section, mapping, body));
    }
}

/// Adds what makes the assembler mark code after code, or data after data: a statement of the other kind that is empty.
fn repeat_mapping(file: &Elf<'_>, section: &Section<'_>, (offset, is_code): (u64, bool), body: &mut SectionText) {
    let power = file.object.dialect.instruction_alignment.max(1);
    let end = offset.next_multiple_of(1 << power);
    // Alignment of code marks the zeros that lead up to an instruction's boundary, and what follows them.
    let is_ragged_padding = end > offset
        && section.bytes.get(offset as usize..end as usize).is_some_and(|bytes| bytes.iter().all(|&byte| byte == 0))
        && section.relocations_in(offset, end).is_empty()
        && !body.straddles_stop(offset, end - offset)
        && (offset % 2 == 1 || section.code.binary_search_by_key(&end, |range| range.start).is_ok());
    if is_code {
        body.mark(offset, Rank::Alignment, Form::Lines, |out| out.text("\t.ascii\t\"\""));
    } else if is_ragged_padding && section.alignment >= power {
        body.alignment(offset, end - offset, power);
    } else if section.alignment_at(offset) > 0 {
        body.alignment(offset, 0, 1);
    }
}

/// The strings of `.comment`, with zeros between them, if `.ident` gives the section.
fn comments<'f>(file: &'f Elf<'_>, index: usize) -> Option<&'f [u8]> {
    let (section, info) = (&file.object.sections[index], &file.sections[index]);
    let is_usual = *section.name == *b".comment"
        && info.has_own_name
        && (info.flags, info.entry_size, section.alignment) == ((elf::SHF_MERGE | elf::SHF_STRINGS).into(), 1, 0)
        && section.relocations.is_empty();
    section.bytes.strip_prefix(&[0])?.strip_suffix(&[0]).filter(|_| is_usual)
}

fn write_name<'o>(out: &'o mut Vec<u8>, name: &[u8]) -> &'o mut Vec<u8> {
    if name.split(|&byte| byte == b'-').all(is_plain_name) { out.bytes(name) } else { out.string(name) }
}

fn write_directive(file: &Elf<'_>, index: usize, draft: &mut Draft<'_>, out: &mut Vec<u8>) {
    let (name, info) = (&file.object.sections[index].name, &file.sections[index]);
    let group_flag = u64::from(elf::SHF_GROUP);
    let flags = if info.group.is_some() { info.flags | group_flag } else { info.flags & !group_flag };
    write_name(out.directive(".section"), name).text(",\"");
    let mut rest = flags;
    for (flag, letter) in LETTERS.into_iter().filter(|&(flag, _)| flags & u64::from(flag) != 0) {
        rest &= !u64::from(flag);
        out.text(letter);
    }
    if rest != 0 {
        out.decimal(rest);
    }
    out.text("\",").text(file.type_mark());
    match TYPES.iter().find(|&&(kind, _)| kind == info.kind) {
        Some((_, name)) => out.text(name),
        None if info.kind == elf::SHT_X86_64_UNWIND && file.object.target.architecture() == Architecture::X86_64 => {
            out.text("unwind")
        }
        None => out.hex(info.kind.into(), 1),
    };
    if info.states_entry_size() {
        out.text(",").decimal(info.entry_size);
    }
    match info.linked_to {
        Some(section) => draft.names.label(out.text(","), Position { section, offset: 0 }),
        None => _ = out.text(if info.has(elf::SHF_LINK_ORDER) { ",0" } else { "" }),
    }
    if let Some(group) = &info.group {
        write_name(out.text(","), &group.signature).text(if group.is_comdat { ",comdat" } else { "" });
    }
}
