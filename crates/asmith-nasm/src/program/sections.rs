//! Sections: the attributes that each format gives them, and the bytes that the last pass puts in them.

use asmith_core::{Error, Location, Result, error, lossy};
use asmith_formats::coff::SectionFlags;
use asmith_x86::nasm::Use;
use object::{elf, macho, pe};

use super::{Field, Program, Row};
use crate::Format;
use crate::expression::Base;
use crate::literal;
use crate::token::Cursor;

/// Where a section of a flat binary goes: its bytes, or its addresses.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    pub start: Option<u64>,
    pub follows: Option<Vec<u8>>,
    pub alignment: Option<u64>,
}

#[derive(Clone, Debug, Default)]
pub struct Section {
    pub name: Vec<u8>,
    /// Its place in the object, once source has named it.
    pub rank: Option<usize>,
    pub location: Location,
    /// ELF's `sh_type`, and each format's flags.
    pub kind: u32,
    pub flags: u32,
    pub entry_size: u64,
    /// In bytes, or 0 for the default.
    pub alignment: u64,
    pub is_zero_fill: bool,
    /// A COFF selection, and the name of its symbol.
    pub comdat: Option<(u8, Vec<u8>)>,
    pub in_file: Placement,
    pub in_memory: Placement,
    pub size: u64,
    pub bytes: Vec<u8>,
    pub relocations: Vec<Field>,
}

fn with(flags: &mut u32, bits: u32, is_on: bool) {
    *flags = if is_on { *flags | bits } else { *flags & !bits };
}

const MACHO_CODE: u32 = macho::S_ATTR_PURE_INSTRUCTIONS | macho::S_ATTR_SOME_INSTRUCTIONS;

impl Section {
    fn new(name: &[u8], format: Format) -> Self {
        let mut section = Self { name: name.to_vec(), ..Self::default() };
        match format {
            Format::Binary => section.is_zero_fill = name == b".bss",
            Format::Elf32 | Format::Elf64 => section.elf_defaults(if format == Format::Elf64 { 8 } else { 4 }),
            Format::MachO64 if name == b"__TEXT,__text" => section.flags = MACHO_CODE,
            Format::MachO64 if name == b"__DATA,__bss" => section.flags = macho::S_ZEROFILL,
            Format::MachO64 if name.starts_with(b"__DWARF,") => section.flags = macho::S_ATTR_DEBUG,
            Format::MachO64 => {}
            Format::Win32 | Format::Win64 => {
                let kind: &[u8] = match name {
                    b".data" | b".bss" | b".rdata" => &name[1..],
                    b".pdata" | b".xdata" if format == Format::Win64 => b"rdata",
                    _ => b"code",
                };
                section.coff_attribute(kind, None);
                if name == b".pdata" && format == Format::Win64 {
                    section.alignment = 4;
                }
            }
        }
        section
    }

    fn elf_defaults(&mut self, pointer: u64) {
        use elf::{SHF_ALLOC as A, SHF_EXECINSTR as X, SHF_TLS as T, SHF_WRITE as W, SHT_NOBITS, SHT_PROGBITS};
        (self.kind, self.flags, self.alignment) = match &self.name[..] {
            b".text" => (SHT_PROGBITS, A | X, 16),
            b".rodata" | b".lrodata" => (SHT_PROGBITS, A, 4),
            b".data" | b".ldata" => (SHT_PROGBITS, A | W, 4),
            b".bss" | b".lbss" => (SHT_NOBITS, A | W, 4),
            b".tdata" => (SHT_PROGBITS, A | W | T, 4),
            b".tbss" => (SHT_NOBITS, A | W | T, 4),
            b".comment" => (SHT_PROGBITS, 0, 1),
            b".preinit_array" => (elf::SHT_PREINIT_ARRAY, A, pointer),
            b".init_array" => (elf::SHT_INIT_ARRAY, A, pointer),
            b".fini_array" => (elf::SHT_FINI_ARRAY, A, pointer),
            b".note" => (elf::SHT_NOTE, 0, 4),
            _ => (SHT_PROGBITS, A, 1),
        };
        self.entry_size = if self.name.ends_with(b"_array") && self.kind != SHT_PROGBITS { pointer } else { 0 };
    }

    fn elf_attribute(&mut self, word: &[u8], pointer: u64) -> bool {
        let (plain, is_on) = word
            .strip_prefix(b"no")
            .filter(|_| word != b"nobits" && word != b"note")
            .map_or((word, true), |plain| (plain, false));
        match plain {
            b"alloc" => with(&mut self.flags, elf::SHF_ALLOC, is_on),
            b"exec" => with(&mut self.flags, elf::SHF_EXECINSTR, is_on),
            b"write" => with(&mut self.flags, elf::SHF_WRITE, is_on),
            b"tls" => with(&mut self.flags, elf::SHF_TLS, is_on),
            b"merge" => with(&mut self.flags, elf::SHF_MERGE, is_on),
            b"strings" => with(&mut self.flags, elf::SHF_STRINGS, is_on),
            b"progbits" => self.kind = elf::SHT_PROGBITS,
            b"nobits" => self.kind = elf::SHT_NOBITS,
            b"note" => self.kind = elf::SHT_NOTE,
            b"preinit_array" => self.kind = elf::SHT_PREINIT_ARRAY,
            b"init_array" => self.kind = elf::SHT_INIT_ARRAY,
            b"fini_array" => self.kind = elf::SHT_FINI_ARRAY,
            _ => {
                let Some(size) =
                    crate::keyword::size_named(word).map(u64::from).or((word == b"pointer").then_some(pointer))
                else {
                    return false;
                };
                (self.entry_size, self.alignment) = (size, 1 << size.trailing_zeros());
            }
        }
        if self.flags & elf::SHF_MERGE != 0 {
            self.entry_size = self.entry_size.max(1);
        }
        true
    }

    pub fn coff_attribute(&mut self, word: &[u8], value: Option<&[u8]>) -> bool {
        let (flags, alignment) =
            match (word, value.and_then(|value| Some(value.split_at(value.iter().position(|&byte| byte == b':')?)))) {
                (b"code" | b"text", _) => (SectionFlags::CODE, 16),
                (b"data", _) => (SectionFlags::DATA, 4),
                (b"rdata", _) => (SectionFlags::READ_ONLY, 8),
                (b"bss", _) => (SectionFlags::ZEROS, 4),
                (b"info", _) => (SectionFlags::INFORMATION, 1),
                (b"comdat", Some((selection, name))) => {
                    let selection = literal::integer(selection).filter(|selection| (1..=7).contains(selection));
                    self.comdat = selection.map(|selection| (selection as u8, name[1..].to_vec()));
                    return self.comdat.is_some();
                }
                _ => return false,
            };
        (self.flags, self.alignment) = (flags.0, alignment);
        true
    }

    fn macho_attribute(&mut self, word: &[u8]) -> bool {
        let kept = self.flags & !(MACHO_CODE | macho::SECTION_TYPE);
        self.flags = match word {
            b"code" | b"text" => kept | MACHO_CODE,
            b"mixed" => kept | macho::S_ATTR_SOME_INSTRUCTIONS,
            b"data" => kept,
            b"bss" | b"zerofill" => kept | macho::S_ZEROFILL,
            b"no_dead_strip" => self.flags | macho::S_ATTR_NO_DEAD_STRIP,
            b"live_support" => self.flags | macho::S_ATTR_LIVE_SUPPORT,
            b"strip_static_syms" => self.flags | macho::S_ATTR_STRIP_STATIC_SYMS,
            b"debug" => self.flags | macho::S_ATTR_DEBUG,
            _ => return false,
        };
        true
    }
}

fn macho_name(name: &[u8]) -> Result<&[u8]> {
    Ok(match name {
        b".text" => b"__TEXT,__text",
        b".data" => b"__DATA,__data",
        b".rodata" => b"__DATA,__const",
        b".bss" => b"__DATA,__bss",
        _ if name.contains(&b',') => name,
        _ => {
            return Err(error!("unknown section name `{}'", lossy(name))
                .with_help("expected .text, .data, .rodata, .bss or `segment,section'"));
        }
    })
}

impl Program {
    /// Section 0 is where code goes until source names one.
    pub(super) fn start_sections(&mut self) {
        let name: &[u8] = if self.format == Format::MachO64 { b"__TEXT,__text" } else { b".text" };
        self.section_by_name.insert(name.to_vec(), 0);
        let rank = matches!(self.format, Format::MachO64 | Format::Binary).then_some(0);
        self.sections.push(Section { rank, location: self.location, ..Section::new(name, self.format) });
        self.define_section_symbols(0);
    }

    /// The section that the text of a `section` directive names. Only its first mention can set most attributes.
    pub(super) fn section(&mut self, text: &[u8]) -> Result<u32> {
        let mut words = text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).peekable();
        let mut name = words.next().ok_or_else(|| Error::new("a section needs a name"))?;
        let is_read_only = name == b".rodata";
        if self.format == Format::MachO64 {
            name = macho_name(name)?;
        }
        let mut wanted = Section::new(name, self.format);
        let (has_attributes, mut alignment) = (words.peek().is_some(), None);
        if has_attributes && matches!(self.format, Format::Elf32 | Format::Elf64) {
            // A known name gives its alignment only if it stands alone.
            wanted.alignment = 1;
        }
        for word in words {
            let mut parts = word.splitn(2, |&byte| byte == b'=');
            match (&parts.next().unwrap_or_default().to_ascii_lowercase()[..], parts.next()) {
                (b"align", Some(value)) => alignment = Some(self.alignment(value)?),
                (key, value) if self.attribute(&mut wanted, key, value)? => {}
                _ => self.warn(
                    "other",
                    error!(
                        "unknown section attribute `{}' ignored on declaration of section `{}'",
                        lossy(word),
                        lossy(name)
                    ),
                ),
            }
        }
        wanted.alignment = alignment.unwrap_or(wanted.alignment);
        wanted.is_zero_fill |= match self.format {
            Format::Binary => false,
            Format::Elf32 | Format::Elf64 => wanted.kind == elf::SHT_NOBITS,
            Format::MachO64 => wanted.flags & macho::SECTION_TYPE == macho::S_ZEROFILL,
            Format::Win32 | Format::Win64 => wanted.flags & pe::IMAGE_SCN_CNT_UNINITIALIZED_DATA != 0,
        };
        let key = [name, wanted.comdat.as_ref().map_or(&[], |(_, symbol)| symbol)].concat();
        let index = *self.section_by_name.entry(key).or_insert(self.sections.len() as u32);
        if index as usize == self.sections.len() {
            self.sections.push(Section::default());
            self.settings.read_only_section = self.settings.read_only_section.or(is_read_only.then_some(index));
        }
        self.settings.sections_named += 1;
        let known = &mut self.sections[index as usize];
        if known.rank.is_none() || known.rank == Some(0) && has_attributes && self.format != Format::Binary {
            let rank = known.rank.or(Some(self.settings.sections_named));
            let alignment = if known.rank.is_some() { wanted.alignment.max(known.alignment) } else { wanted.alignment };
            *known = Section { rank, alignment, location: self.location, size: known.size, ..wanted };
            self.define_section_symbols(index);
        } else if has_attributes {
            self.mention_again(index, wanted, alignment);
        }
        Ok(index)
    }

    fn mention_again(&mut self, index: u32, wanted: Section, alignment: Option<u64>) {
        let known = &mut self.sections[index as usize];
        known.alignment = known.alignment.max(alignment.unwrap_or(0));
        for (known, wanted) in [(&mut known.in_file, wanted.in_file), (&mut known.in_memory, wanted.in_memory)] {
            (known.start, known.alignment) = (known.start.or(wanted.start), known.alignment.max(wanted.alignment));
            known.follows = known.follows.take().or(wanted.follows);
        }
        let plain = Section::new(&wanted.name, self.format);
        if [(known.kind, known.flags), (plain.kind, plain.flags)]
            .iter()
            .all(|&other| other != (wanted.kind, wanted.flags))
        {
            self.warn(
                "other",
                error!("incompatible section attributes ignored on redeclaration of section `{}'", lossy(&wanted.name)),
            );
        }
    }

    fn attribute(&mut self, section: &mut Section, key: &[u8], value: Option<&[u8]>) -> Result<bool> {
        let placement = if key.starts_with(b"v") { &mut section.in_memory } else { &mut section.in_file };
        match (self.format, key, value) {
            (Format::Binary, b"start" | b"vstart", Some(value)) => {
                placement.start = Some(self.attribute_number(value)? as u64)
            }
            (Format::Binary, b"follows" | b"vfollows", Some(value)) => placement.follows = Some(value.to_vec()),
            (Format::Binary, b"valign", Some(value)) => placement.alignment = Some(self.alignment(value)?),
            (Format::Binary, b"progbits" | b"nobits", None) => section.is_zero_fill = key == b"nobits",
            (Format::Binary, ..) => return Ok(false),
            (Format::Elf32, ..) => return Ok(section.elf_attribute(key, 4)),
            (Format::Elf64, ..) => return Ok(section.elf_attribute(key, 8)),
            (Format::MachO64, ..) => return Ok(section.macho_attribute(key)),
            // Portable source gives every format ELF's stack note, and NASM passes over its attributes here.
            (Format::Win32 | Format::Win64, b"noalloc" | b"noexec" | b"nowrite" | b"progbits", None) => {}
            // So it does over those of OMF, which source for Windows often keeps.
            (Format::Win32 | Format::Win64, b"public" | b"use16" | b"use32" | b"use64" | b"flat" | b"class", _) => {}
            (Format::Win32 | Format::Win64, ..) => return Ok(section.coff_attribute(key, value)),
        }
        Ok(true)
    }

    fn attribute_number(&mut self, text: &[u8]) -> Result<i64> {
        let mut tokens = Vec::new();
        crate::lexer::tokenize(text, crate::lexer::Reader::Assembler, &mut self.names, &mut tokens);
        self.directive_number(Cursor(&tokens), "a section's attribute")
    }

    fn alignment(&mut self, text: &[u8]) -> Result<u64> {
        let alignment = self.attribute_number(text)?.max(1) as u64;
        if alignment.is_power_of_two() {
            Ok(alignment)
        } else {
            Err(error!("section alignment {alignment} is not a power of two"))
        }
    }

    /// A flat binary has `section.NAME.start` and `section.NAME.vstart`. The first is an import that only its linker knows.
    fn define_section_symbols(&mut self, index: u32) {
        if self.format == Format::Binary {
            for suffix in ["start", "vstart"] {
                let name = self.names.name(&format!("section.{}.{suffix}", lossy(&self.sections[index as usize].name)));
                let symbol = self.symbol(name);
                self.symbols[symbol as usize].linkage = super::symbols::Linkage::Extern;
                self.settings.section_symbols.push((symbol, index, suffix == "vstart"));
            }
        }
    }

    pub(super) fn leave_section(&mut self) {
        if let Some(section) = self.state.section {
            self.sections[section as usize].size = self.state.offset as u64;
        }
    }

    pub(super) fn enter_section(&mut self, section: u32) {
        self.leave_section();
        (self.state.section, self.state.base) = (Some(section), Some(Base::Section(section)));
        self.state.offset = self.sections[section as usize].size as i64;
    }

    #[inline]
    pub(super) fn holds_bytes(&self) -> bool {
        self.state.section.is_some_and(|section| !self.sections[section as usize].is_zero_fill)
    }

    #[inline]
    pub(super) fn has_rows(&self) -> bool {
        self.options.has_debug_lines || self.options.has_listing
    }

    #[cold]
    pub(super) fn too_large(&self) -> Error {
        let limit = self.reporter.sources.limits.section_size;
        error!("section would be larger than the limit of {limit} bytes")
            .with_help("--max-section-size raises the limit")
    }

    pub(super) fn check_size(&self, size: u64) -> Result<()> {
        if size <= self.reporter.sources.limits.section_size.min(u32::MAX.into()) {
            Ok(())
        } else {
            Err(self.too_large())
        }
    }

    fn advance(&mut self, size: u64, is_instruction: bool) {
        let start = self.state.offset as u64;
        self.state.offset = self.state.offset.wrapping_add(size as i64);
        if let Some(section) = self.state.section.filter(|_| self.has_rows() && size > 0) {
            self.rows.push(Row {
                location: self.location,
                section,
                range: start..self.state.offset as u64,
                is_instruction,
            });
        }
    }

    /// Appends finished bytes to the current section.
    pub(super) fn store(&mut self, bytes: &[u8], is_instruction: bool) -> Result<()> {
        self.advance(bytes.len() as u64, is_instruction);
        self.check_size(self.state.offset as u64)?;
        self.state
            .section
            .into_iter()
            .for_each(|section| self.sections[section as usize].bytes.extend_from_slice(bytes));
        Ok(())
    }

    /// Appends what the current line has made.
    pub(super) fn store_output(&mut self) -> Result<()> {
        let (start, size, unit, count) =
            (self.state.offset as u64, self.output.size(), self.output.unit(), self.output.count);
        if size == 0 {
            return Ok(());
        }
        self.advance(size, self.output.is_instruction);
        let Some(section) = self.state.section.filter(|_| self.holds_bytes()) else {
            return match self.state.section {
                _ if start.checked_add(size).is_none_or(|end| end > i64::MAX as u64)
                    && self.state.section.is_some() =>
                {
                    Err(self.too_large())
                }
                _ if self.output.bytes.is_empty() => Ok(()),
                None => Err(Error::new("attempt to assemble code in [ABSOLUTE] space")),
                Some(_) => {
                    self.warn("other", Error::new("attempt to initialize memory in a nobits section: ignored"));
                    Ok(())
                }
            };
        };
        let fields = std::mem::take(&mut self.output.fields);
        self.check_size(
            start.saturating_add(size).saturating_add(count.saturating_mul(size_of_val(&fields[..]) as u64)),
        )?;
        if self.output.reserved > 0 {
            let name = lossy(&self.sections[section as usize].name);
            self.warn("zeroing", error!("uninitialized space declared in non-BSS section `{name}': zeroing"));
        }
        let bytes = &mut self.sections[section as usize].bytes;
        // After an error, earlier lines may have left less than their size.
        bytes.resize(start as usize, 0);
        bytes.extend_from_slice(&self.output.bytes);
        bytes.resize((start + unit) as usize, 0);
        while (bytes.len() as u64) < start + size {
            let length = (bytes.len() - start as usize).min((start + size) as usize - bytes.len());
            bytes.extend_from_within(start as usize..start as usize + length);
        }
        let mut copies = fields.iter().flat_map(|&field| {
            (0..count).map(move |copy| Field { offset: start + copy * unit + field.offset, ..field })
        });
        let result = copies.try_for_each(|field| self.resolve(section, field));
        self.output.fields = fields;
        result
    }

    /// Fills in a distance within the section, and keeps any other field for the linker.
    fn resolve(&mut self, section: u32, mut field: Field) -> Result<()> {
        let end = (field.offset + u64::from(field.size)) as i64;
        if std::mem::take(&mut field.value.is_self_relative) {
            if field.usage.is_relative() {
                return Err(Error::new("a relative field cannot hold a difference of addresses"));
            }
            (field.usage, field.value.number, field.bias) = (Use::Distance, field.value.number.wrapping_add(end), end);
        }
        if field.value.wrt == Some(asmith_x86::nasm::Wrt::GotPc) && !field.usage.is_relative() {
            // The source counts from the start of the section, and the relocation from the field.
            field.value.number = field.value.number.wrapping_add(field.offset as i64);
        }
        let section_base = Some(Base::Section(section));
        let section = &mut self.sections[section as usize];
        if field.usage.is_relative() && field.value.base == section_base && field.value.wrt.is_none() {
            return field.store(field.value.number.wrapping_sub(end), &mut section.bytes);
        }
        section.relocations.push(field);
        Ok(())
    }
}

impl Field {
    /// Writes the field's final value among the bytes of its section.
    pub fn store(&self, number: i64, bytes: &mut [u8]) -> Result<()> {
        if self.usage == Use::Branch && self.size == 1 && i8::try_from(number).is_err() {
            return Err(
                Error::new("short jump is out of range").with_help(format!("its target is {number} bytes away"))
            );
        }
        bytes[self.offset as usize..][..self.size.into()].copy_from_slice(&number.to_le_bytes()[..self.size.into()]);
        Ok(())
    }
}
