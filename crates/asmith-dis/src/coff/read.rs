//! Reads a COFF object into the model, checking all that later steps rely on.

use std::borrow::Cow;

use asmith_formats::coff::{Machine, Toolchain};
use asmith_syntax::Error;
use object::pe::*;
use object::read::coff::{CoffHeader, ImageSymbol, SectionTable, SymbolTable};
use object::{FileKind, LittleEndian as LE, SymbolIndex};

use super::{Coff, SectionInfo, SymbolInfo, sections};
use crate::model::{Content, Home, Object, Position, Referent, Relocation, Section, Symbol, SymbolKind, checked_name};
use crate::{Tools, View};

type Result<T> = std::result::Result<T, Error>;

/// What starts the name of the symbol that an assembler makes up for a weak symbol's own definition.
const DEFAULT_PREFIX: &[u8] = b".weak.";

fn malformed(reason: impl std::fmt::Display) -> Error {
    Error::general(format!("malformed COFF object: {reason}"))
}

pub fn is_coff(file: &[u8]) -> bool {
    matches!(FileKind::parse(file), Ok(FileKind::Coff | FileKind::CoffBig))
}

fn machine(file: &[u8]) -> Result<Machine> {
    let at = if matches!(FileKind::parse(file), Ok(FileKind::CoffBig)) { 6 } else { 0 };
    match u16::from_le_bytes([file[at], file[at + 1]]) {
        IMAGE_FILE_MACHINE_I386 => Ok(Machine::I386),
        IMAGE_FILE_MACHINE_AMD64 => Ok(Machine::Amd64),
        IMAGE_FILE_MACHINE_ARM64 => Ok(Machine::Arm64),
        other => Err(Error::general(format!("COFF for machine {other:#x} is not supported"))),
    }
}

/// The toolchains that may have made the file, the likelier first.
pub(super) fn likely_toolchains(file: &[u8]) -> Result<&'static [Toolchain]> {
    Ok(match machine(file)? {
        Machine::Arm64 => &[Toolchain::Msvc],
        _ if memchr::memmem::find(file, b"@feat.00").is_some() => &[Toolchain::Msvc, Toolchain::Gnu],
        _ => &[Toolchain::Gnu, Toolchain::Msvc],
    })
}

pub(super) fn read<'a>(file: &'a [u8], toolchain: Toolchain, view: View, tools: &'static Tools) -> Result<Coff<'a>> {
    let machine = machine(file)?;
    let object = Object { demangles: view != View::Source, ..Object::new(Coff::target(machine, toolchain)?, tools)? };
    let (sections, symbols, files) = Default::default();
    let coff = Coff { object, machine, toolchain, sections, symbols, files, first_global: None };
    match FileKind::parse(file) {
        Ok(FileKind::CoffBig) => read_form::<AnonObjectHeaderBigobj>(file, coff),
        _ => read_form::<ImageFileHeader>(file, coff),
    }
}

struct FileReader<'a, H: CoffHeader> {
    file: &'a [u8],
    headers: SectionTable<'a>,
    table: SymbolTable<'a, &'a [u8], H>,
    /// Indexed as the file's records. `None` for one that is left out.
    referents: Vec<Option<Referent>>,
    /// Indexed by section: whether its own symbol has been seen.
    is_defined: Vec<bool>,
    coff: Coff<'a>,
}

fn read_form<'a, H: CoffHeader>(file: &'a [u8], coff: Coff<'a>) -> Result<Coff<'a>> {
    let mut offset = 0;
    let header = H::parse(file, &mut offset).map_err(malformed)?;
    let (headers, table) =
        (header.sections(file, offset).map_err(malformed)?, header.symbols(file).map_err(malformed)?);
    let (referents, is_defined) = (vec![None; table.len()], vec![false; headers.len()]);
    let mut reader = FileReader { file, headers, table, referents, is_defined, coff };
    headers.iter().try_for_each(|header| reader.section(header))?;
    let records: Vec<_> = reader.table.iter().collect();
    records.iter().try_for_each(|&(index, record)| reader.symbol(index, record))?;
    records
        .iter()
        .filter(|(_, record)| record.has_aux_weak_external())
        .try_for_each(|&(index, _)| reader.weak_symbol(index))?;
    headers.iter().enumerate().try_for_each(|(index, header)| reader.relocations(index, header))?;
    reader.measure_functions();
    Ok(reader.coff)
}

impl<'a, H: CoffHeader> FileReader<'a, H> {
    fn section(&mut self, header: &'a ImageSectionHeader) -> Result<()> {
        let name = checked_name(header.name(self.table.strings()).map_err(malformed)?)?;
        let (bits, size) = (header.characteristics.get(LE), u64::from(header.size_of_raw_data.get(LE)));
        let content = match bits {
            _ if bits & IMAGE_SCN_CNT_CODE != 0 => Content::Code,
            _ if bits & IMAGE_SCN_CNT_UNINITIALIZED_DATA != 0 => Content::Zeros,
            _ => Content::Data,
        };
        let bytes = if content == Content::Zeros {
            &[]
        } else {
            header.coff_data(self.file).map_err(|()| malformed("a section lies outside the file"))?
        };
        if name.is_empty() || content != Content::Zeros && bytes.len() as u64 != size {
            return Err(malformed(format!("section `{}' has an impossible name or size", name.escape_ascii())));
        }
        let alignment = header.coff_alignment().ilog2() as u8;
        let unit = if alignment >= 2 && content == Content::Data && !name.starts_with(b".debug") { 4 } else { 1 };
        let mut section = Section { alignment, unit, ..Section::new(Cow::from(name), bytes.into(), size, content) };
        if content == Content::Code {
            section.set_code_around(Vec::new(), b"");
        }
        self.coff.object.sections.push(section);
        let flags = bits & !(IMAGE_SCN_ALIGN_MASK | IMAGE_SCN_LNK_COMDAT | IMAGE_SCN_LNK_NRELOC_OVFL);
        let selection = (bits & IMAGE_SCN_LNK_COMDAT != 0).then_some(IMAGE_COMDAT_SELECT_ANY);
        self.coff.sections.push(SectionInfo { flags, selection, ..SectionInfo::default() });
        Ok(())
    }

    fn home(&self, record: &H::ImageSymbol) -> Result<Home> {
        let value = u64::from(record.value());
        match record.section_number() {
            IMAGE_SYM_UNDEFINED if value == 0 => Ok(Home::Undefined),
            IMAGE_SYM_UNDEFINED => Ok(Home::Common { alignment: 0 }),
            IMAGE_SYM_ABSOLUTE | IMAGE_SYM_DEBUG => Ok(Home::Absolute(value)),
            number @ 1.. if number as usize <= self.headers.len() => {
                Ok(Home::At(Position { section: number as usize - 1, offset: value }))
            }
            _ => Err(malformed("a symbol is in no section")),
        }
    }

    fn symbol(&mut self, index: SymbolIndex, record: &'a H::ImageSymbol) -> Result<()> {
        if record.has_aux_file_name() {
            let name = self.table.aux_file_name(index, record.number_of_aux_symbols()).map_err(malformed)?;
            self.coff.files.extend((!name.is_empty()).then_some(name));
            return Ok(());
        }
        let (name, home, class) = (
            checked_name(record.name(self.table.strings()).map_err(malformed)?)?,
            self.home(record)?,
            record.storage_class(),
        );
        if let Home::At(Position { section, offset: 0 }) = home
            && class == IMAGE_SYM_CLASS_STATIC
            && self.coff.object.sections[section].name.starts_with(name)
            && (record.has_aux_section() || *self.coff.object.sections[section].name == *name)
            && !std::mem::replace(&mut self.is_defined[section], true)
        {
            self.referents[index.0] = Some(Referent::Section(section));
            return if record.has_aux_section() { self.comdat(section, index) } else { Ok(()) };
        }
        // The others only describe the source to a debugger.
        let is_local = matches!(class, IMAGE_SYM_CLASS_STATIC | IMAGE_SYM_CLASS_LABEL);
        if !is_local && !matches!(class, IMAGE_SYM_CLASS_EXTERNAL | IMAGE_SYM_CLASS_WEAK_EXTERNAL)
            || name.is_empty()
            || name.starts_with(DEFAULT_PREFIX)
        {
            return Ok(());
        }
        let kind = match home {
            Home::At(at) if self.coff.object.sections[at.section].content != Content::Code => SymbolKind::Object,
            _ if record.derived_type() == IMAGE_SYM_DTYPE_FUNCTION => SymbolKind::Function,
            _ => SymbolKind::Other,
        };
        let size = if matches!(home, Home::Common { .. }) { record.value().into() } else { 0 };
        let is_private = is_local && matches!(home, Home::At(_)) && name.starts_with(b".L");
        self.referents[index.0] = Some(Referent::Symbol(self.coff.symbols.len()));
        self.coff.object.symbols.push(Symbol {
            name,
            home,
            size,
            kind,
            is_local,
            is_weak: record.has_aux_weak_external(),
            is_private,
        });
        self.coff.symbols.push(SymbolInfo { class, kind: record.typ(), ..SymbolInfo::default() });
        Ok(())
    }

    fn comdat(&mut self, section: usize, index: SymbolIndex) -> Result<()> {
        let (definition, info) = (self.table.aux_section(index).map_err(malformed)?, &mut self.coff.sections[section]);
        info.selection = info.selection.map(|_| definition.selection);
        if info.selection == Some(IMAGE_COMDAT_SELECT_ASSOCIATIVE) {
            let high = if H::is_type_bigobj() { definition.high_number.get(LE) } else { 0 };
            let number = usize::from(definition.number.get(LE)) | usize::from(high) << 16;
            let associate = number.checked_sub(1).filter(|&other| other < self.headers.len());
            info.associate = Some(associate.ok_or_else(|| malformed("a section goes with none that exists"))?);
        }
        Ok(())
    }

    /// Gives a weak symbol the definition of its default.
    fn weak_symbol(&mut self, index: SymbolIndex) -> Result<()> {
        let Some(Referent::Symbol(weak)) = self.referents[index.0] else { return Ok(()) };
        let auxiliary = self.table.aux_weak_external(index).map_err(malformed)?;
        self.coff.symbols[weak].is_anti_dependency =
            auxiliary.weak_search_type.get(LE) == IMAGE_WEAK_EXTERN_ANTI_DEPENDENCY;
        let record = self.table.symbol(auxiliary.default_symbol()).map_err(malformed)?;
        if let Some(Referent::Symbol(other)) = self.referents[auxiliary.default_symbol().0] {
            self.coff.symbols[weak].alias_of = Some(other);
            return Ok(());
        }
        let (home, name) = (self.home(record)?, record.name(self.table.strings()).map_err(malformed)?);
        let Coff { object, symbols, first_global, .. } = &mut self.coff;
        object.symbols[weak].home = if home == Home::Absolute(0) { Home::Undefined } else { home };
        symbols[weak].kind |= record.typ();
        self.referents[auxiliary.default_symbol().0] = Some(Referent::Symbol(weak));
        let ending = name.get(DEFAULT_PREFIX.len() + object.symbols[weak].name.len()..).unwrap_or_default();
        let ending = ending.strip_prefix(b".default").unwrap_or(ending).strip_prefix(b".");
        if first_global.is_none() {
            *first_global = object.symbols.iter().position(|symbol| Some(symbol.name) == ending);
        }
        Ok(())
    }

    fn relocations(&mut self, index: usize, header: &ImageSectionHeader) -> Result<()> {
        let section = &mut self.coff.object.sections[index];
        let referent = |symbol: u32| self.referents.get(symbol as usize).copied().flatten();
        for entry in header.coff_relocations(self.file).map_err(malformed)? {
            let offset = u64::from(entry.virtual_address.get(LE));
            let referent = referent(entry.symbol_table_index.get(LE)).filter(|_| offset < section.bytes.len() as u64);
            let referent = referent.ok_or_else(|| {
                malformed(format!("a relocation of `{}' has no symbol or lies outside", section.name.escape_ascii()))
            })?;
            section.relocations.push(Relocation { offset, kind: entry.typ.get(LE).into(), referent, addend: 0 });
        }
        section.relocations.sort_by_key(|relocation| relocation.offset);
        if sections::lists_symbols(&section.name) {
            let symbol = |&word: &[u8; 4]| {
                if let Some(Referent::Symbol(symbol)) = referent(u32::from_le_bytes(word)) {
                    Some(symbol)
                } else {
                    None
                }
            };
            let listed: Option<_> = section.bytes.as_chunks().0.iter().map(symbol).collect();
            self.coff.sections[index].listed =
                listed.ok_or_else(|| malformed("a list has a symbol that does not exist"))?;
        }
        Ok(())
    }

    /// COFF records no sizes, so a function reaches to the next.
    fn measure_functions(&mut self) {
        let Object { sections, symbols, .. } = &mut self.coff.object;
        let mut functions: Vec<_> = symbols
            .iter_mut()
            .filter(|symbol| symbol.kind == SymbolKind::Function)
            .filter_map(|symbol| Some((symbol.position()?, symbol)))
            .collect();
        functions.sort_by_key(|(start, _)| std::cmp::Reverse((start.section, start.offset)));
        let mut next: Option<Position> = None;
        for (start, symbol) in functions {
            let end = next
                .filter(|next| next.section == start.section)
                .map_or(sections[start.section].size, |next| next.offset);
            (symbol.size, next) = (end.saturating_sub(start.offset), Some(start));
        }
    }
}
