//! Reads a relocatable ELF file into the model, checking all that later steps rely on.

use std::borrow::Cow;
use std::io::Read;

use asmith_formats::target::{Architecture, Target};
use asmith_syntax::Error;
use object::read::elf::{CompressionHeader, FileHeader, Rel, Rela, SectionHeader, SectionTable, Sym, SymbolTable};
use object::{LittleEndian as LE, SectionIndex, SymbolIndex, elf};

use super::mapping::{self, Mapping};
use super::{Elf, Group, SectionInfo, SymbolInfo};
use crate::model::{
    GREATEST_ALIGNMENT, Home, Object, Position, Referent, Relocation, Section, Symbol, SymbolKind, checked_name,
};

pub const SHN_X86_64_LCOMMON: u16 = 0xff02;
const SHT_LLVM_ADDRSIG: u32 = 0x6fff_4c03;
const CLASS: usize = 4;
const BYTE_ORDER: usize = 5;
/// No deflated stream grows by more.
const GREATEST_EXPANSION: u64 = 1032;

type Result<T> = std::result::Result<T, Error>;

fn malformed(reason: impl std::fmt::Display) -> Error {
    Error::general(format!("malformed ELF object: {reason}"))
}

fn unsupported(what: impl std::fmt::Display) -> Error {
    Error::general(format!("{what} is not supported"))
}

pub fn read<'a>(file: &'a [u8], tools: &'static crate::Tools) -> Result<Elf<'a>> {
    match (file.get(CLASS), file.get(BYTE_ORDER)) {
        (_, Some(&elf::ELFDATA2MSB)) => Err(unsupported("big-endian ELF")),
        (Some(&elf::ELFCLASS32), _) => read_class::<elf::FileHeader32<LE>>(file, tools),
        _ => read_class::<elf::FileHeader64<LE>>(file, tools),
    }
}

fn architecture(machine: u16, is_wide: bool) -> Result<Architecture> {
    match (machine, is_wide) {
        (elf::EM_X86_64, true) => Ok(Architecture::X86_64),
        (elf::EM_386, false) => Ok(Architecture::I686),
        (elf::EM_AARCH64, true) => Ok(Architecture::AArch64),
        (elf::EM_RISCV, true) => Ok(Architecture::RiscV64),
        (elf::EM_RISCV, false) => Ok(Architecture::RiscV32),
        _ => Err(unsupported(format!("{}-bit ELF for machine {machine}", if is_wide { 64 } else { 32 }))),
    }
}

struct FileReader<'a, H: FileHeader<Endian = LE>> {
    file: &'a [u8],
    headers: SectionTable<'a, H>,
    table: SymbolTable<'a, H>,
    /// Indexed by section header: its section in the model.
    section_of: Vec<Option<usize>>,
    /// Indexed as the file's symbols. `None` for one that is left out.
    referents: Vec<Option<Referent>>,
    mappings: Vec<Mapping<'a>>,
    elf: Elf<'a>,
}

fn read_class<'a, H: FileHeader<Endian = LE>>(file: &'a [u8], tools: &'static crate::Tools) -> Result<Elf<'a>> {
    let header = H::parse(file).map_err(malformed)?;
    let architecture = architecture(header.e_machine(LE), header.is_class_64())?;
    if header.e_type(LE) != elf::ET_REL {
        return Err(Error::general("this is a linked program or library, not a relocatable object"));
    }
    let headers = header.sections(LE, file).map_err(malformed)?;
    let table = headers.symbols(LE, file, elf::SHT_SYMTAB).map_err(malformed)?;
    let elf = Elf {
        abi: header.e_ident().os_abi,
        ..Elf::new(Object::new(Target::elf(architecture), tools)?, header.e_flags(LE))
    };
    let (section_of, referents, mappings) = Default::default();
    let mut reader = FileReader { file, headers, table, section_of, referents, mappings, elf };
    let names_index = header.shstrndx(LE, file).map_err(malformed)? as usize;
    reader.elf.is_from_llvm = names_index == reader.table.string_section().0;
    reader.sections(names_index)?;
    reader.symbols()?;
    for header in headers.iter() {
        reader.relocations(header)?;
        reader.group(header)?;
    }
    reader.elf.object.sections.iter_mut().for_each(|section| section.relocations.sort_by_key(|it| it.offset));
    mapping::find_code(&mut reader.elf, reader.mappings);
    Ok(reader.elf)
}

impl<'a, H: FileHeader<Endian = LE>> FileReader<'a, H> {
    fn sections(&mut self, names_index: usize) -> Result<()> {
        let mut links = Vec::new();
        for (index, header) in self.headers.enumerate() {
            let is_structure = match header.sh_type(LE) {
                elf::SHT_STRTAB => index.0 == names_index || index == self.table.string_section(),
                elf::SHT_NULL
                | elf::SHT_SYMTAB
                | elf::SHT_SYMTAB_SHNDX
                | elf::SHT_REL
                | elf::SHT_RELA
                | elf::SHT_GROUP => true,
                // A hint for merging functions. It lists symbols by their indices, which no text keeps.
                elf::SHT_CREL | SHT_LLVM_ADDRSIG => true,
                _ => false,
            };
            self.section_of.push((!is_structure).then_some(self.elf.sections.len()));
            if !is_structure {
                self.section(header)?;
                links.push(header.sh_link(LE) as usize);
            }
        }
        for (info, link) in self.elf.sections.iter_mut().zip(links) {
            if info.has(elf::SHF_LINK_ORDER) {
                info.linked_to =
                    *self.section_of.get(link).ok_or_else(|| malformed("a section is linked to none that exists"))?;
            }
        }
        Ok(())
    }

    fn section(&mut self, header: &'a H::SectionHeader) -> Result<()> {
        let name = checked_name(self.headers.section_name(LE, header).map_err(malformed)?)?;
        let (mut bytes, mut size) =
            (Cow::from(header.data(LE, self.file).map_err(malformed)?), header.sh_size(LE).into());
        let mut alignment: u64 = header.sh_addralign(LE).into();
        if let Some((compression, _, _)) = header.compression(LE, self.file).map_err(malformed)? {
            (size, alignment) = (compression.ch_size(LE).into(), compression.ch_addralign(LE).into());
            let stream = bytes.get(size_of_val(compression)..).unwrap_or_default();
            bytes = decompress(compression.ch_type(LE), stream, size)?.into();
        }
        if name.is_empty()
            || size > i64::MAX as u64
            || !alignment.max(1).is_power_of_two()
            || alignment >> GREATEST_ALIGNMENT > 1
        {
            return Err(malformed(format!(
                "section `{}' has an impossible name, size or alignment",
                name.escape_ascii()
            )));
        }
        let flags = header.sh_flags(LE).into() & !u64::from(elf::SHF_COMPRESSED);
        let info = SectionInfo::new(header.sh_type(LE), flags, header.sh_entsize(LE).into());
        let alignment = alignment.max(1).ilog2() as u8;
        let (content, unit) = (info.content(), info.unit(alignment));
        self.elf.object.sections.push(Section { alignment, unit, ..Section::new(name.into(), bytes, size, content) });
        self.elf.sections.push(info);
        Ok(())
    }

    fn symbols(&mut self) -> Result<()> {
        self.referents.push(Some(Referent::Nothing));
        for (index, entry) in self.table.enumerate().skip(1) {
            let referent = self.symbol(index, entry)?;
            self.referents.push(referent);
        }
        Ok(())
    }

    fn symbol(&mut self, index: SymbolIndex, entry: &'a H::Sym) -> Result<Option<Referent>> {
        let name = checked_name(self.table.symbol_name(LE, entry).map_err(malformed)?)?;
        let (value, shndx) = (entry.st_value(LE).into(), entry.st_shndx(LE));
        let home = match (self.table.symbol_section(LE, entry, index).map_err(malformed)?, shndx) {
            (Some(SectionIndex(header)), _) => match self.section_of.get(header) {
                Some(&Some(section)) => Home::At(Position { section, offset: value }),
                // Such as the signature of a group, which the assembler makes itself.
                Some(None) if entry.is_local() => return Ok(None),
                _ => return Err(malformed(format!("symbol `{}' is in no section", name.escape_ascii()))),
            },
            (None, elf::SHN_UNDEF) => Home::Undefined,
            (None, elf::SHN_ABS) => Home::Absolute(value),
            (None, elf::SHN_COMMON | SHN_X86_64_LCOMMON) => Home::Common { alignment: value },
            (None, _) => return Err(unsupported(format!("the section index {shndx:#x} of `{}'", name.escape_ascii()))),
        };
        let info = SymbolInfo { binding: entry.st_bind(), kind: entry.st_type(), other: entry.st_other(), shndx };
        let position = if let Home::At(position) = home { Some(position) } else { None };
        let mapping = position.and_then(|at| Mapping::named(name, at, &self.elf.object.dialect));
        match position.filter(|_| entry.is_local()) {
            Some(position) if info.kind == elf::STT_SECTION => return Ok(Some(Referent::Section(position.section))),
            Some(_) => self.mappings.extend(mapping),
            None if info.kind == elf::STT_FILE => {
                self.elf.files.push(name);
                return Ok(None);
            }
            None if name.is_empty() => return Err(unsupported("a symbol that has neither a name nor a place")),
            None => {}
        }
        let is_private =
            entry.is_local() && position.is_some() && (mapping.is_some() || name.is_empty() || name.starts_with(b".L"));
        let kind = match info.kind {
            elf::STT_FUNC | elf::STT_GNU_IFUNC => SymbolKind::Function,
            elf::STT_OBJECT | elf::STT_TLS => SymbolKind::Object,
            _ => SymbolKind::Other,
        };
        let (size, is_local, is_weak) = (entry.st_size(LE).into(), entry.is_local(), entry.is_weak());
        self.elf.object.symbols.push(Symbol { name, home, size, kind, is_local, is_weak, is_private });
        self.elf.symbols.push(info);
        Ok(Some(Referent::Symbol(self.elf.symbols.len() - 1)))
    }

    fn relocations(&mut self, header: &'a H::SectionHeader) -> Result<()> {
        let has_addends = match header.sh_type(LE) {
            elf::SHT_RELA => true,
            elf::SHT_REL => false,
            elf::SHT_CREL => self.elf.object.dialect.explicit_addends,
            _ => return Ok(()),
        };
        let index = self.section_of.get(header.sh_info(LE) as usize).copied().flatten();
        let index = index.ok_or_else(|| malformed("relocations apply to no section"))?;
        if has_addends != self.elf.object.dialect.explicit_addends {
            return Err(unsupported("this form of relocations on this machine"));
        }
        let section = &mut self.elf.object.sections[index];
        let mut add = |offset: u64, kind: u32, symbol: u32, addend: i64| {
            let referent = self.referents.get(symbol as usize).copied().flatten().filter(|_| offset <= section.size);
            let referent = referent.ok_or_else(|| {
                malformed(format!("a relocation of `{}' has no symbol or lies outside", section.name.escape_ascii()))
            })?;
            if !has_addends && addend != 0 {
                // Only the compact form has addends on i686. Text puts them in the fields.
                let is_word = !(elf::R_386_16..=elf::R_386_PC8).contains(&kind);
                let field = section
                    .bytes
                    .to_mut()
                    .get_mut(offset as usize..)
                    .and_then(|rest| rest.first_chunk_mut().filter(|_| is_word));
                *field.ok_or_else(|| unsupported("an addend for this field"))? = (addend as i32).to_le_bytes();
            }
            section.relocations.push(Relocation {
                offset,
                kind,
                referent,
                addend: if has_addends { addend } else { 0 },
            });
            Ok(())
        };
        if let Some((mut entries, _)) = header.crel(LE, self.file).map_err(malformed)? {
            return entries.try_for_each(|entry| {
                entry
                    .map_err(malformed)
                    .and_then(|entry| add(entry.r_offset, entry.r_type, entry.r_sym, entry.r_addend))
            });
        }
        if let Some((entries, _)) = header.rela(LE, self.file).map_err(malformed)? {
            return entries.iter().try_for_each(|entry| {
                add(
                    entry.r_offset(LE).into(),
                    entry.r_type(LE, false),
                    entry.r_sym(LE, false),
                    entry.r_addend(LE).into(),
                )
            });
        }
        let (entries, _) = header.rel(LE, self.file).map_err(malformed)?.unwrap_or((&[], SectionIndex(0)));
        entries.iter().try_for_each(|entry| add(entry.r_offset(LE).into(), entry.r_type(LE), entry.r_sym(LE), 0))
    }

    fn group(&mut self, header: &'a H::SectionHeader) -> Result<()> {
        let Some((flags, members)) = header.group(LE, self.file).map_err(malformed)? else { return Ok(()) };
        let index = header.sh_info(LE) as usize;
        let entry = self.table.symbol(SymbolIndex(index)).map_err(malformed)?;
        let signature = match self.referents.get(index) {
            Some(&Some(Referent::Section(section))) => self.elf.object.sections[section].name.clone(),
            _ => self.table.symbol_name(LE, entry).map_err(malformed)?.into(),
        };
        for member in members {
            let member = self
                .section_of
                .get(member.get(LE) as usize)
                .ok_or_else(|| malformed("a group's member does not exist"))?;
            if let &Some(section) = member {
                self.elf.sections[section].group =
                    Some(Group { signature: signature.clone(), is_comdat: flags & elf::GRP_COMDAT != 0 });
            }
        }
        Ok(())
    }
}

pub(crate) fn decompress(ch_type: u32, stream: &[u8], size: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let limit = size.min(stream.len() as u64 * GREATEST_EXPANSION);
    let read = match ch_type {
        elf::ELFCOMPRESS_ZLIB => flate2::read::ZlibDecoder::new(stream).take(limit).read_to_end(&mut bytes),
        elf::ELFCOMPRESS_ZSTD => {
            ruzstd::decoding::StreamingDecoder::new(stream).map_err(malformed)?.take(limit).read_to_end(&mut bytes)
        }
        _ => return Err(unsupported("compression other than zlib and zstd")),
    };
    if read.is_ok_and(|length| length as u64 == size) {
        Ok(bytes)
    } else {
        Err(malformed("a compressed section is damaged"))
    }
}
