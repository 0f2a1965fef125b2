//! The directives that define and describe symbols.

use std::collections::HashSet;

use object::elf;

use super::read::SHN_X86_64_LCOMMON;
use super::referents::Naming;
use super::{Elf, Machine};
use crate::Syntax;
use crate::draft::Draft;
use crate::model::{Home, Symbol};
use crate::names::Names;
use crate::section_text::Rank;
use crate::source::Wrapping;
use crate::text::{Text, is_plain_name};

const VISIBILITY: u8 = 3;
const VISIBILITIES: [&str; 4] = ["", ".internal", ".hidden", ".protected"];
/// The bit of `st_other` for a function with a calling convention of its own.
const VARIANT_CONVENTION: u8 = 0x80;

fn is_versioned(name: &[u8]) -> bool {
    let mut parts = name.split(|&byte| byte == b'@').filter(|part| !part.is_empty());
    name.contains(&b'@') && parts.clone().count() == 2 && parts.all(is_plain_name)
}

/// Chooses how symbols and labels are written. Also returns whether any symbol had to be renamed.
pub fn names<'a>(file: &'a Elf<'a>, machine: &dyn Machine, syntax: Syntax) -> (Names<'a>, bool) {
    let symbols = &file.object.symbols;
    let mut prefix = b".L".to_vec();
    let clashes = |symbol: &Symbol<'_>, prefix: &[u8]| {
        !symbol.is_private
            && symbol.name.strip_prefix(prefix).is_some_and(|rest| rest.first().is_some_and(u8::is_ascii_digit))
    };
    while symbols.iter().any(|symbol| clashes(symbol, &prefix)) {
        prefix.push(b'_');
    }
    let mut taken: HashSet<&[u8]> =
        symbols.iter().filter(|symbol| !symbol.is_local).map(|symbol| symbol.name).collect();
    let mut has_renamed = false;
    let mut spell = |(index, symbol): (usize, &Symbol<'a>)| {
        let (mut spelling, mut name) = (Vec::new(), symbol.name.to_vec());
        if symbol.is_private {
            return spelling;
        }
        // A partial link can leave several locals of one name.
        if symbol.is_local && !taken.insert(symbol.name) {
            name.text(".local.").decimal(index as u64);
            has_renamed = true;
        }
        match &name {
            name if is_versioned(name) => spelling.bytes(&prefix).decimal(index as u64).text(".versioned"),
            name => file.object.write_name(syntax, name, &mut spelling),
        };
        spelling
    };
    let spellings = symbols.iter().enumerate().map(&mut spell).collect();
    let reduces = machine.naming() != Naming::Kept;
    (Names::new(&file.object, &prefix, spellings, |symbol| reduces && file.may_stand_in(symbol)), has_renamed)
}

/// Marks the symbols that are in sections, and declares the others around the sections.
pub fn restore(file: &Elf<'_>, machine: &dyn Machine, draft: &mut Draft<'_>, wrapping: &mut Wrapping) {
    let is_referenced = file.object.referenced_symbols();
    for (index, symbol) in file.object.symbols.iter().enumerate().filter(|(_, symbol)| !symbol.is_private) {
        let (name, mut lines) = (draft.names.spelling(index).to_vec(), Vec::new());
        if !write_attributes(file, machine, index, &name, is_referenced[index], &mut lines) {
            draft.warn(format!("no directive gives `{}' its type, binding or flags", symbol.name.escape_ascii()));
        }
        let Home::At(position) = symbol.home else {
            // Once defined, an absolute symbol would be a number to what refers to it.
            let out = if symbol.home == Home::Undefined { &mut wrapping.prologue } else { &mut wrapping.epilogue };
            write_homeless(file, index, &name, out);
            out.bytes(&lines);
            continue;
        };
        let (body, size) = (&mut draft.texts[position.section], file.object.sections[position.section].size);
        let end = position.offset.checked_add(symbol.size).filter(|&end| end <= size);
        match end.filter(|_| symbol.size > 0) {
            Some(end) => {
                body.addressed_mark(end, Rank::Size, &[b"\t.size\t", &*name, b", "].concat(), &[b"-", &*name].concat())
            }
            None => write_size(&name, symbol.size, &mut lines),
        }
        body.define(position.offset, &name, &lines);
    }
}

fn write_size(name: &[u8], size: u64, out: &mut Vec<u8>) {
    if size > 0 {
        out.directive(".size").bytes(name).text(", ").decimal(size).text("\n");
    }
}

/// Defines a symbol that is in no section.
fn write_homeless(file: &Elf<'_>, index: usize, name: &[u8], out: &mut Vec<u8>) {
    let (symbol, info) = (&file.object.symbols[index], file.symbols[index]);
    match symbol.home {
        Home::Common { alignment } => {
            out.directive(match (info.kind, info.shndx) {
                (elf::STT_TLS, _) => ".tls_common",
                (_, SHN_X86_64_LCOMMON) => ".largecomm",
                _ => ".comm",
            });
            out.bytes(name).text(", ").decimal(symbol.size).text(", ").decimal(alignment).text("\n");
            return;
        }
        Home::Absolute(value) => _ = out.directive(".set").bytes(name).text(", ").signed(value as i64).text("\n"),
        _ => {}
    }
    write_size(name, symbol.size, out);
}

/// Writes a line for each attribute that the symbol would not have anyway. Returns whether that is all of them.
fn write_attributes(
    file: &Elf<'_>,
    machine: &dyn Machine,
    index: usize,
    name: &[u8],
    is_referenced: bool,
    out: &mut Vec<u8>,
) -> bool {
    let (symbol, info) = (&file.object.symbols[index], file.symbols[index]);
    let (is_undefined, is_common) = (symbol.home == Home::Undefined, matches!(symbol.home, Home::Common { .. }));
    if is_versioned(symbol.name) {
        let rest = if is_undefined { "\n" } else { ", remove\n" };
        out.directive(".symver").bytes(name).text(", ").bytes(symbol.name).text(rest);
    }
    let binding = match info.binding {
        elf::STB_WEAK => ".weak",
        elf::STB_GLOBAL if !(is_common || is_undefined && is_referenced) => ".globl",
        _ => "",
    };
    let variant = machine.variant_directive().filter(|_| info.other & VARIANT_CONVENTION != 0);
    for directive in [binding, VISIBILITIES[usize::from(info.other & VISIBILITY)], variant.unwrap_or_default()] {
        if !directive.is_empty() {
            out.directive(directive).bytes(name).text("\n");
        }
    }
    // A weak import that nothing mentions is dropped.
    if is_undefined && symbol.is_weak && !is_referenced {
        out.directive(".set").text(".Lmention, ").bytes(name).text("\n");
    }
    let kind = match info.kind {
        elf::STT_OBJECT | elf::STT_TLS if is_common => Some(""),
        elf::STT_NOTYPE => Some(""),
        elf::STT_OBJECT => Some("object"),
        elf::STT_FUNC => Some("function"),
        elf::STT_TLS => Some("tls_object"),
        elf::STT_GNU_IFUNC => Some("gnu_indirect_function"),
        _ => None,
    };
    let unique = (info.binding == elf::STB_GNU_UNIQUE).then_some("gnu_unique_object");
    for kind in [unique, kind.filter(|&kind| unique.is_none() || kind != "object")]
        .into_iter()
        .flatten()
        .filter(|kind| !kind.is_empty())
    {
        out.directive(".type").bytes(name).text(", ").text(file.type_mark()).text(kind).text("\n");
    }
    let expressed = VISIBILITY | variant.map_or(0, |_| VARIANT_CONVENTION);
    kind.is_some() && info.other & !expressed == 0 && (info.binding <= elf::STB_WEAK || unique.is_some())
}
