//! The ELF side.

use std::collections::HashMap;

use object::read::elf::{FileHeader, Rel, Rela, SectionHeader, SectionTable, Sym, SymbolTable};
use object::{Endianness, SectionIndex, SymbolIndex, elf};

use crate::{hex_dump, text};

const ENDIAN: Endianness = Endianness::Little;
const TABLES: [u32; 7] = [
    elf::SHT_NULL,
    elf::SHT_SYMTAB,
    elf::SHT_STRTAB,
    elf::SHT_RELA,
    elf::SHT_REL,
    elf::SHT_GROUP,
    elf::SHT_SYMTAB_SHNDX,
];

struct File<'a, Elf: FileHeader> {
    data: &'a [u8],
    sections: SectionTable<'a, Elf>,
    symbols: SymbolTable<'a, Elf>,
    /// Indexed by section: its name, with its group and its rank among those of that name.
    keys: Vec<String>,
}

pub(crate) fn describe<Elf: FileHeader<Endian = Endianness>>(data: &[u8]) -> object::Result<Vec<String>> {
    let header = Elf::parse(data)?;
    let sections = header.sections(ENDIAN, data)?;
    let mut file = File { data, sections, symbols: sections.symbols(ENDIAN, data, elf::SHT_SYMTAB)?, keys: Vec::new() };
    file.name_sections()?;
    let bits = if header.is_class_64() { 64 } else { 32 };
    let (machine, abi, flags) = (header.e_machine(ENDIAN), header.e_ident().os_abi, header.e_flags(ENDIAN));
    let mut lines = vec![format!("ELF{bits} machine {machine} osabi {abi} flags {flags:#x}")];
    for (index, section) in sections.enumerate().filter(|(_, section)| !TABLES.contains(&section.sh_type(ENDIAN))) {
        lines.extend(file.section(index, section)?);
    }
    let mut symbols = Vec::new();
    for (index, symbol) in file.symbols.enumerate().skip(1) {
        symbols.extend(file.symbol(index, symbol)?);
    }
    symbols.sort();
    lines.extend(symbols);
    Ok(lines)
}

impl<Elf: FileHeader<Endian = Endianness>> File<'_, Elf> {
    fn name_sections(&mut self) -> object::Result<()> {
        for section in self.sections.iter() {
            self.keys.push(text(self.sections.section_name(ENDIAN, section)?));
        }
        let mut groups = Vec::new();
        for section in self.sections.iter() {
            if let Some((flags, members)) = section.group(ENDIAN, self.data)? {
                let signature = self.symbol_name(SymbolIndex(section.sh_info(ENDIAN) as usize))?;
                groups.extend(
                    members.iter().map(|member| (member.get(ENDIAN), format!("[group {signature}, flags {flags}]"))),
                );
            }
        }
        groups.into_iter().for_each(|(member, group)| self.keys[member as usize] += &group);
        let mut seen = HashMap::new();
        for key in &mut self.keys {
            let rank = seen.entry(key.clone()).and_modify(|rank| *rank += 1).or_insert(0);
            if *rank > 0 {
                *key += &format!("#{rank}");
            }
        }
        Ok(())
    }

    fn home(&self, index: SymbolIndex) -> object::Result<Option<SectionIndex>> {
        self.symbols.symbol_section(ENDIAN, self.symbols.symbol(index)?, index)
    }

    fn symbol_name(&self, index: SymbolIndex) -> object::Result<String> {
        let symbol = self.symbols.symbol(index)?;
        Ok(match self.home(index)? {
            Some(section) if symbol.st_type() == elf::STT_SECTION => self.keys[section.0].clone(),
            _ => text(self.symbols.symbol_name(ENDIAN, symbol)?),
        })
    }

    /// A local symbol counts by its place, since the names of temporary labels mean nothing.
    fn target(&self, index: Option<SymbolIndex>) -> object::Result<String> {
        let Some(index) = index else { return Ok("nothing".to_owned()) };
        let symbol = self.symbols.symbol(index)?;
        Ok(match self.home(index)? {
            Some(section) if symbol.st_type() == elf::STT_SECTION => format!("section {}", self.keys[section.0]),
            Some(section) if symbol.is_local() => {
                format!("local at {}+{:#x}", self.keys[section.0], symbol.st_value(ENDIAN).into())
            }
            _ => self.symbol_name(index)?,
        })
    }

    fn relocations(&self, of: SectionIndex) -> object::Result<Vec<String>> {
        let mut rows: Vec<(u64, u32, Option<SymbolIndex>, i64)> = Vec::new();
        for table in self.sections.iter().filter(|table| table.sh_info(ENDIAN) as usize == of.0) {
            for row in table.rel(ENDIAN, self.data)?.into_iter().flat_map(|(rows, _)| rows) {
                rows.push((row.r_offset(ENDIAN).into(), row.r_type(ENDIAN), row.symbol(ENDIAN), 0));
            }
            for row in table.rela(ENDIAN, self.data)?.into_iter().flat_map(|(rows, _)| rows) {
                let addend = row.r_addend(ENDIAN).into();
                rows.push((row.r_offset(ENDIAN).into(), row.r_type(ENDIAN, false), row.symbol(ENDIAN, false), addend));
            }
        }
        rows.sort_by_key(|&(offset, ..)| offset);
        let describe = |(offset, kind, symbol, addend): (u64, u32, _, i64)| {
            Ok(format!("  relocation {offset:#x} type {kind} {} {addend:+}", self.target(symbol)?))
        };
        rows.into_iter().map(describe).collect()
    }

    fn section(&self, index: SectionIndex, section: &Elf::SectionHeader) -> object::Result<Vec<String>> {
        let key = &self.keys[index.0];
        let [flags, size, align, entry_size] = [
            section.sh_flags(ENDIAN),
            section.sh_size(ENDIAN),
            section.sh_addralign(ENDIAN),
            section.sh_entsize(ENDIAN),
        ]
        .map(Into::<u64>::into);
        let relocations = self.relocations(index)?;
        if size == 0 && relocations.is_empty() && [".text", ".data", ".bss"].contains(&key.as_str()) {
            return Ok(Vec::new());
        }
        let kind = section.sh_type(ENDIAN);
        let mut header = format!(
            "section {key} type {kind:#x} flags {flags:#x} align {} entsize {entry_size} size {size}",
            align.max(1)
        );
        if flags & u64::from(elf::SHF_LINK_ORDER) != 0 {
            header += &format!(" link {}", self.keys[section.sh_link(ENDIAN) as usize]);
        }
        Ok([header].into_iter().chain(hex_dump(section.data(ENDIAN, self.data)?)).chain(relocations).collect())
    }

    fn symbol(&self, index: SymbolIndex, symbol: &Elf::Sym) -> object::Result<Option<String>> {
        let name = self.symbol_name(index)?;
        let place = match self.home(index)? {
            Some(section) => {
                let flags: u64 = self.sections.section(section)?.sh_flags(ENDIAN).into();
                let is_noise = name.starts_with(".L")
                    || name.starts_with("..@")
                    || name == "$d" && flags & u64::from(elf::SHF_EXECINSTR) == 0;
                if symbol.st_type() == elf::STT_SECTION || symbol.is_local() && is_noise {
                    return Ok(None);
                }
                self.keys[section.0].as_str()
            }
            None if symbol.is_undefined(ENDIAN) => "undefined",
            None if symbol.is_common(ENDIAN) => "common",
            None => "absolute",
        };
        let [value, size] = [symbol.st_value(ENDIAN), symbol.st_size(ENDIAN)].map(Into::<u64>::into);
        let (binding, kind, other) = (symbol.st_bind(), symbol.st_type(), symbol.st_other());
        Ok(Some(format!("symbol {name} bind {binding} type {kind} other {other} {place} {value:#x} size {size}")))
    }
}
