//! Writes the file: its header, the section headers, each section's bytes and relocations, the symbols and the strings.

use std::io::{self, BufWriter, Write};

use asmith_core::layout::Rendered;
use asmith_core::section::Section;
use asmith_core::{Emitter, SectionId};
use object::pe::*;
use object::{LittleEndian as LE, U16, U16Bytes, U32, U32Bytes, bytes_of};

use super::symbol_table::{Auxiliary, Entry, Name};
use super::{Coff, Machine, SymbolTable};
use crate::Object;

const SHORT_NAME: usize = 8;
/// From this many relocations on, their count is in the first of them.
const MANY_RELOCATIONS: usize = 0xffff;

struct Writer<'a> {
    unit: &'a Emitter,
    rendered: &'a [Rendered],
    symbols: &'a SymbolTable,
    /// The string table, with room for its size.
    strings: Vec<u8>,
}

pub(crate) fn write(object: &Object, symbols: &SymbolTable, out: &mut dyn Write) -> io::Result<()> {
    let mut writer = Writer { unit: &object.unit, rendered: &object.sections, symbols, strings: vec![0; 4] };
    let sections = &symbols.section_order;
    let header_size = if symbols.is_big { size_of::<AnonObjectHeaderBigobj>() } else { IMAGE_SIZEOF_FILE_HEADER };
    let mut offset = (header_size + IMAGE_SIZEOF_SECTION_HEADER * sections.len()) as u64;
    let headers: Vec<_> = sections.iter().map(|&index| writer.section_header(index, &mut offset)).collect();
    let records = writer.symbol_records();
    if u32::try_from(offset + (records.len() + writer.strings.len()) as u64).is_err() {
        return Err(io::Error::other("a COFF object cannot be larger than 4 GiB"));
    }
    let mut out = BufWriter::with_capacity((offset as usize + records.len()).min(1 << 18), out);
    writer.file_header(sections.len() as u32, offset as u32, &mut out)?;
    out.write_all(object::bytes_of_slice(&headers))?;
    sections.iter().try_for_each(|&index| writer.content(&object.sections[index], &mut out))?;
    out.write_all(&records)?;
    out.write_all(&(writer.strings.len() as u32).to_le_bytes())?;
    out.write_all(&writer.strings[4..])?;
    out.flush()
}

impl Writer<'_> {
    /// The time stamp is 0, so that equal input gives equal bytes.
    fn file_header(&self, sections: u32, symbols_at: u32, out: &mut impl Write) -> io::Result<()> {
        let machine = U16::new(
            LE,
            match self.unit.format::<Coff>().machine {
                Machine::I386 => IMAGE_FILE_MACHINE_I386,
                Machine::Amd64 => IMAGE_FILE_MACHINE_AMD64,
                Machine::Arm64 => IMAGE_FILE_MACHINE_ARM64,
            },
        );
        let (pointer_to_symbol_table, number_of_symbols) = (U32::new(LE, symbols_at), U32::new(LE, self.symbols.count));
        let zero = U32::default();
        if !self.symbols.is_big {
            return out.write_all(bytes_of(&ImageFileHeader {
                machine,
                number_of_sections: U16::new(LE, sections as u16),
                time_date_stamp: zero,
                pointer_to_symbol_table,
                number_of_symbols,
                size_of_optional_header: U16::default(),
                characteristics: U16::default(),
            }));
        }
        out.write_all(bytes_of(&AnonObjectHeaderBigobj {
            sig1: U16::new(LE, IMAGE_FILE_MACHINE_UNKNOWN),
            sig2: U16::new(LE, 0xffff),
            version: U16::new(LE, 2),
            machine,
            time_date_stamp: zero,
            class_id: ANON_OBJECT_HEADER_BIGOBJ_CLASS_ID,
            size_of_data: zero,
            flags: zero,
            meta_data_size: zero,
            meta_data_offset: zero,
            number_of_sections: U32::new(LE, sections),
            pointer_to_symbol_table,
            number_of_symbols,
        }))
    }

    /// `offset` is where the section's content goes, and is moved past that.
    fn section_header(&mut self, index: usize, offset: &mut u64) -> ImageSectionHeader {
        let (section, rendered) = (&self.unit.sections[index], &self.rendered[index]);
        let count = rendered.relocations.len();
        let mut allot = |size: usize| {
            U32::new(LE, if size == 0 { 0 } else { std::mem::replace(offset, *offset + size as u64) as u32 })
        };
        let flag = |condition: bool, bit: u32| if condition { bit } else { 0 };
        let characteristics = section.header.flags as u32
            | flag(
                section.header.kind != super::sections::UNALIGNED,
                (u32::from(section.alignment_power) + 1) * IMAGE_SCN_ALIGN_1BYTES,
            )
            | flag(section.header.is_comdat, IMAGE_SCN_LNK_COMDAT)
            | flag(count >= MANY_RELOCATIONS, IMAGE_SCN_LNK_NRELOC_OVFL);
        ImageSectionHeader {
            name: self.section_name(&section.key.name),
            size_of_raw_data: U32::new(LE, rendered.size as u32),
            pointer_to_raw_data: allot(rendered.bytes.len()),
            pointer_to_relocations: allot(
                size_of::<ImageRelocation>() * (count + usize::from(count >= MANY_RELOCATIONS)),
            ),
            number_of_relocations: U16::new(LE, count.min(MANY_RELOCATIONS) as u16),
            characteristics: U32::new(LE, characteristics),
            ..ImageSectionHeader::default()
        }
    }

    /// A long name is `/` and its offset among the strings, or `//` and six digits of base 64 if that is too long.
    fn section_name(&mut self, name: &[u8]) -> [u8; SHORT_NAME] {
        const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
        if name.len() <= SHORT_NAME && !name.starts_with(b"/") {
            return padded(name);
        }
        let offset = self.add_string(name);
        match format!("/{offset}") {
            decimal if decimal.len() <= SHORT_NAME => padded(decimal.as_bytes()),
            _ => std::array::from_fn(|at| {
                if at < 2 { b'/' } else { DIGITS[(u64::from(offset) >> (6 * (7 - at))) as usize % 64] }
            }),
        }
    }

    fn add_string(&mut self, name: &[u8]) -> u32 {
        let offset = self.strings.len() as u32;
        self.strings.extend_from_slice(name);
        self.strings.push(0);
        offset
    }

    fn content(&self, section: &Rendered, out: &mut impl Write) -> io::Result<()> {
        let record = |address: u32, symbol: u32, kind: u32| ImageRelocation {
            virtual_address: U32Bytes::new(LE, address),
            symbol_table_index: U32Bytes::new(LE, symbol),
            typ: U16Bytes::new(LE, kind as u16),
        };
        out.write_all(&section.bytes)?;
        if section.relocations.len() >= MANY_RELOCATIONS {
            out.write_all(bytes_of(&record(section.relocations.len() as u32 + 1, 0, 0)))?;
        }
        section.relocations.iter_packed().try_for_each(|relocation| {
            out.write_all(bytes_of(&record(
                relocation.offset,
                self.symbols.index_of[relocation.target],
                relocation.r_type,
            )))
        })
    }

    fn symbol_records(&mut self) -> Vec<u8> {
        let (size, mut name) = (self.symbols.record_size(), Vec::new());
        let mut records = Vec::with_capacity(size * self.symbols.count as usize);
        for entry in &self.symbols.entries {
            let next_index = (records.len() / size + 2) as u32;
            let auxiliary = self.auxiliary(entry, next_index);
            name.clear();
            self.append_name(entry, &mut name);
            let name = if name.len() <= SHORT_NAME {
                padded(&name)
            } else {
                (u64::from(self.add_string(&name)) << 32).to_le_bytes()
            };
            let (value, typ) = (U32Bytes::new(LE, entry.value), U16Bytes::new(LE, entry.kind));
            let (storage_class, number_of_aux_symbols) = (entry.class, auxiliary.len().div_ceil(size) as u8);
            if self.symbols.is_big {
                let section_number = object::I32Bytes::new(LE, entry.section);
                records.extend_from_slice(bytes_of(&ImageSymbolEx {
                    name,
                    value,
                    section_number,
                    typ,
                    storage_class,
                    number_of_aux_symbols,
                }));
            } else {
                let section_number = U16Bytes::new(LE, entry.section as u16);
                records.extend_from_slice(bytes_of(&ImageSymbol {
                    name,
                    value,
                    section_number,
                    typ,
                    storage_class,
                    number_of_aux_symbols,
                }));
            }
            records.extend_from_slice(&auxiliary);
            records.resize(records.len().next_multiple_of(size), 0);
        }
        records
    }

    fn append_name(&self, entry: &Entry, out: &mut Vec<u8>) {
        match entry.name {
            Name::Symbol(symbol) if self.unit.is_unnamed(symbol) => out.extend_from_slice(b".Ltmp"),
            Name::Symbol(symbol) => self.unit.symbols.append_name(symbol, out),
            Name::Section(section) => {
                let longest =
                    if self.unit.dialect.habits == asmith_core::Habits::Nasm { SHORT_NAME } else { usize::MAX };
                out.extend(self.unit.section_key(section).name.iter().take(longest));
            }
            Name::DefaultOf(symbol) => {
                out.extend([b".weak.", &*self.unit.symbol_name(symbol), &self.symbols.default_suffix].concat())
            }
            Name::File => out.extend_from_slice(b".file"),
        }
    }

    /// `next_index` is that of the symbol after this one, given one auxiliary record.
    fn auxiliary(&self, entry: &Entry, next_index: u32) -> Vec<u8> {
        match (&entry.auxiliary, &entry.name) {
            (&Auxiliary::Section(associate), &Name::Section(section)) => {
                bytes_of(&self.section_definition(section, associate)).to_vec()
            }
            (&Auxiliary::Weak(fallback, search), _) => {
                let index = fallback.map_or(next_index, |symbol| self.symbols.index_of[symbol]);
                let (weak_default_sym_index, weak_search_type) = (U32Bytes::new(LE, index), U32Bytes::new(LE, search));
                bytes_of(&ImageAuxSymbolWeak { weak_default_sym_index, weak_search_type }).to_vec()
            }
            (&Auxiliary::File(symbol), _) => {
                let name = self.unit.symbol_name(symbol);
                name[..name.len().min(self.symbols.file_records(name.len()) * self.symbols.record_size())].to_vec()
            }
            _ => Vec::new(),
        }
    }

    fn section_definition(&self, id: SectionId, associate: u32) -> ImageAuxSymbolSection {
        let (section, rendered): (&Section, _) = (&self.unit.sections[id.index()], &self.rendered[id.index()]);
        let selection = section.header.extra as u8;
        let is_compared = selection == IMAGE_COMDAT_SELECT_EXACT_MATCH;
        ImageAuxSymbolSection {
            length: U32Bytes::new(LE, rendered.size as u32),
            number_of_relocations: U16Bytes::new(LE, rendered.relocations.len().min(MANY_RELOCATIONS) as u16),
            number_of_linenumbers: U16Bytes::default(),
            check_sum: U32Bytes::new(LE, if is_compared { checksum(&rendered.bytes) } else { 0 }),
            number: U16Bytes::new(LE, associate as u16),
            selection,
            reserved: 0,
            high_number: U16Bytes::new(LE, (associate >> 16) as u16),
        }
    }
}

fn padded(name: &[u8]) -> [u8; SHORT_NAME] {
    std::array::from_fn(|at| name.get(at).copied().unwrap_or(0))
}

/// A CRC-32 that starts from 0 and is not inverted. It differs from the usual one by that of as many zeros.
fn checksum(bytes: &[u8]) -> u32 {
    let crc = |bytes: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        crc.sum()
    };
    crc(bytes) ^ crc(&vec![0; bytes.len()])
}
