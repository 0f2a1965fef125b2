//! The COFF side.

use object::LittleEndian as LE;
use object::pe;
use object::read::coff::{CoffFile, CoffHeader, ImageSymbol};

use crate::{hex_dump, text};

pub(crate) fn describe<Header: CoffHeader>(data: &[u8]) -> object::Result<Vec<String>> {
    let file = CoffFile::<&[u8], Header>::parse(data)?;
    let (sections, symbols) = (file.coff_section_table(), file.coff_symbol_table());
    let mut lines = vec![format!("COFF machine {:#x}", file.coff_header().machine())];
    let name_of = |symbol: &Header::ImageSymbol| symbol.name(symbols.strings()).map(text).unwrap_or_default();
    let is_local = |symbol: &Header::ImageSymbol| {
        matches!(symbol.storage_class(), pe::IMAGE_SYM_CLASS_STATIC | pe::IMAGE_SYM_CLASS_LABEL)
    };
    let target = |index: u32| {
        symbols.symbol(object::SymbolIndex(index as usize)).map(|symbol| match is_local(symbol) {
            true => format!("local at section {} {:#x}", symbol.section_number(), symbol.value()),
            false => name_of(symbol),
        })
    };
    for section in sections.iter() {
        let name = text(section.name(symbols.strings())?);
        // A hint for the linker that asmith does not write.
        if name == ".llvm_addrsig" {
            continue;
        }
        let (flags, size) = (section.characteristics.get(LE), section.size_of_raw_data.get(LE));
        lines.push(format!("section {name} flags {flags:#x} size {size}"));
        // These hold indices of symbols, whose order is free.
        if [".sxdata", ".gfids", ".giats", ".gljmp", ".gehcont"].iter().any(|known| name.starts_with(known)) {
            for index in section.coff_data(data).unwrap_or_default().chunks_exact(4) {
                lines.push(format!(
                    "  index of {}",
                    target(u32::from_le_bytes([index[0], index[1], index[2], index[3]]))?
                ));
            }
            continue;
        }
        lines.extend(hex_dump(section.coff_data(data).unwrap_or_default()));
        let mut rows: Vec<_> = section.coff_relocations(data)?.iter().collect();
        rows.sort_by_key(|row| row.virtual_address.get(LE));
        for row in rows {
            let (offset, kind) = (row.virtual_address.get(LE), row.typ.get(LE));
            lines.push(format!("  relocation {offset:#x} type {kind} {}", target(row.symbol_table_index.get(LE))?));
        }
    }
    let mut shown = Vec::new();
    for (index, symbol) in symbols.iter() {
        let (name, section, class) = (name_of(symbol), symbol.section_number(), symbol.storage_class());
        if symbol.has_aux_section() {
            let definition = symbols.aux_section(index)?;
            let is_associative = definition.selection == pe::IMAGE_COMDAT_SELECT_ASSOCIATIVE;
            let associate = if is_associative { definition.number.get(LE) } else { 0 };
            let selection = Some(definition.selection).filter(|&selection| selection != 0);
            shown.extend(selection.map(|selection| format!("comdat {section} selection {selection} with {associate}")));
        } else if symbol.has_aux_weak_external() {
            let weak = symbols.aux_weak_external(index)?;
            let (search, default) = (weak.weak_search_type.get(LE), target(weak.weak_default_sym_index.get(LE))?);
            shown.push(format!("weak {name} search {search} default {default}"));
        } else if class != pe::IMAGE_SYM_CLASS_FILE && !(is_local(symbol) && name.starts_with(['.', 'L'])) {
            let (value, kind) = (symbol.value(), symbol.typ());
            shown.push(format!("symbol {name} section {section} class {class} type {kind:#x} {value:#x}"));
        }
    }
    shown.sort();
    lines.extend(shown);
    Ok(lines)
}
