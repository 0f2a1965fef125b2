//! Lays out the file and streams it.

use std::borrow::Cow;
use std::io::{self, Write};

use asmith_core::Compression;
use asmith_core::relocation::{Relocation, Relocations};
use flate2::write::ZlibEncoder;
use object::elf;

use super::Strings;
use super::entries::Place;
use super::symbol_table::Group;
use crate::Object;

/// The file is written in whole blocks of this size, which the kernel caches in large pages: a quarter less time.
const BLOCK_SIZE: usize = 1 << 18;
/// Nothing reads a relocatable object in place at more than this alignment, and a huge one would only waste space.
const WIDEST_FILE_ALIGNMENT: u64 = 64;

#[derive(Default)]
struct Header<'a> {
    sh_name: u32,
    sh_type: u32,
    sh_flags: u64,
    sh_offset: u64,
    sh_size: u64,
    sh_link: u32,
    sh_info: u32,
    sh_addralign: u64,
    sh_entsize: u64,
    body: Body<'a>,
}

#[derive(Default)]
enum Body<'a> {
    #[default]
    Nothing,
    Bytes(Cow<'a, [u8]>),
    Relocations(&'a Relocations),
    Symbols,
}

struct Writer<'a> {
    object: &'a Object,
    symbols: &'a super::SymbolTable,
    is_wide: bool,
    buffer: Vec<u8>,
    /// How much has left the buffer.
    written: u64,
    out: &'a mut dyn Write,
}

pub(crate) fn write(object: &Object, symbols: &super::SymbolTable, out: &mut dyn Write) -> io::Result<()> {
    let is_wide = object.unit.dialect.pointer_size == 8;
    let mut writer = Writer { object, symbols, is_wide, buffer: Vec::new(), written: 0, out };
    let mut headers = writer.headers()?;
    let mut offset = writer.pick(64, 52);
    for header in &mut headers[1..] {
        header.sh_offset = offset.next_multiple_of(header.sh_addralign.clamp(1, WIDEST_FILE_ALIGNMENT));
        offset = header.sh_offset + if matches!(header.body, Body::Nothing) { 0 } else { header.sh_size };
    }
    let table_offset = offset.next_multiple_of(8);
    if !is_wide && table_offset > u64::from(u32::MAX) {
        return Err(io::Error::other("the object is too large for ELF32"));
    }
    writer.buffer.reserve((BLOCK_SIZE * 2).min(table_offset as usize + 64 * headers.len()));
    writer.file_header(table_offset, &mut headers);
    for header in &headers[1..] {
        writer.pad_to(header.sh_offset);
        writer.body(&header.body)?;
    }
    writer.pad_to(table_offset);
    headers.iter().try_for_each(|header| writer.section_header(header))?;
    writer.out.write_all(&writer.buffer)
}

impl<'a> Writer<'a> {
    fn pick(&self, wide: u64, narrow: u64) -> u64 {
        if self.is_wide { wide } else { narrow }
    }

    fn headers(&self) -> io::Result<Vec<Header<'a>>> {
        let (Object { unit, sections, .. }, symbols) = (self.object, self.symbols);
        let mut names = Strings::default();
        let with_relocations = sections.iter().filter(|section| !section.relocations.is_empty()).count();
        let written = symbols.header_of_section.iter().filter(|&&header| header != 0).count();
        let symtab = (1 + symbols.groups.len() + written + with_relocations) as u32;
        let mut headers = Vec::with_capacity(symtab as usize + 4);
        headers.push(Header::default());

        let group_name = if symbols.groups.is_empty() { 0 } else { names.add(|out| out.extend_from_slice(b".group")) };
        headers.extend(symbols.groups.iter().map(|group| Header {
            sh_name: group_name,
            sh_link: symtab,
            ..self.group(group)
        }));

        let (prefix, sh_type, words) =
            if unit.dialect.explicit_addends { (".rela", elf::SHT_RELA, 3) } else { (".rel", elf::SHT_REL, 2) };
        for (index, rendered) in sections.iter().enumerate().filter(|&(index, _)| symbols.header_of_section[index] != 0)
        {
            // The name of a section is the tail of that of its relocations.
            let prefix = if rendered.relocations.is_empty() { "" } else { prefix };
            let (header, own) = (self.section(index)?, &unit.sections[index].key.name[..]);
            let is_renamed =
                unit.options.debug_compression == Some(Compression::ZlibGnu) && header.sh_size != rendered.size;
            let parts: [&[u8]; 3] =
                if is_renamed { [prefix.as_bytes(), b".z", &own[1..]] } else { [prefix.as_bytes(), b"", own] };
            let name = names.add(|out| parts.iter().for_each(|part| out.extend_from_slice(part)));
            let header = Header { sh_name: name + prefix.len() as u32, ..header };
            let group_flag = header.sh_flags & u64::from(elf::SHF_GROUP);
            headers.push(header);
            if !rendered.relocations.is_empty() {
                let sh_entsize = words * self.pick(8, 4);
                headers.push(Header {
                    sh_name: name,
                    sh_type,
                    sh_flags: u64::from(elf::SHF_INFO_LINK) | group_flag,
                    sh_size: sh_entsize * rendered.relocations.len() as u64,
                    sh_link: symtab,
                    sh_info: symbols.header_of_section[index],
                    sh_addralign: self.pick(8, 4),
                    sh_entsize,
                    body: Body::Relocations(&rendered.relocations),
                    ..Header::default()
                });
            }
        }
        self.push_tables(&mut headers, names);
        Ok(headers)
    }

    fn push_tables(&self, headers: &mut Vec<Header<'a>>, mut names: Strings) {
        let symbols = self.symbols;
        let symtab = headers.len() as u32;
        let has_wide_indices = symtab > u32::from(elf::SHN_LORESERVE);
        let mut name = |name: &str| names.add(|out| out.extend_from_slice(name.as_bytes()));
        let sh_entsize = self.pick(24, 16);
        headers.push(Header {
            sh_name: name(".symtab"),
            sh_type: elf::SHT_SYMTAB,
            sh_size: sh_entsize * symbols.entries.len() as u64,
            sh_link: symtab + 1 + u32::from(has_wide_indices),
            sh_info: symbols.first_global,
            sh_addralign: self.pick(8, 4),
            sh_entsize,
            body: Body::Symbols,
            ..Header::default()
        });
        if has_wide_indices {
            let indices = symbols.entries.iter().flat_map(|entry| entry.place.split().1.to_le_bytes()).collect();
            let table = table(name(".symtab_shndx"), elf::SHT_SYMTAB_SHNDX, Cow::Owned(indices));
            headers.push(Header { sh_link: symtab, sh_addralign: 4, sh_entsize: 4, ..table });
        }
        headers.push(table(name(".strtab"), elf::SHT_STRTAB, Cow::Borrowed(&symbols.strings.0)));
        let own_name = name(".shstrtab");
        headers.push(table(own_name, elf::SHT_STRTAB, Cow::Owned(names.0)));
    }

    fn group(&self, group: &Group) -> Header<'a> {
        let mut words = vec![if group.is_comdat { elf::GRP_COMDAT } else { 0 }];
        for member in &group.members {
            let header = self.symbols.header_of_section[member.index()];
            words.push(header);
            words.extend((!self.object.sections[member.index()].relocations.is_empty()).then_some(header + 1));
        }
        let bytes = words.into_iter().flat_map(u32::to_le_bytes).collect();
        Header {
            sh_info: group.signature,
            sh_addralign: 4,
            sh_entsize: 4,
            ..table(0, elf::SHT_GROUP, Cow::Owned(bytes))
        }
    }

    fn section(&self, index: usize) -> io::Result<Header<'a>> {
        let (Object { unit, sections, .. }, symbols) = (self.object, self.symbols);
        let (section, rendered) = (&unit.sections[index], &sections[index]);
        let mut header = Header {
            sh_type: section.header.kind,
            sh_flags: section.header.flags,
            sh_size: rendered.size,
            sh_link: symbols.link_of_section[index],
            sh_addralign: 1 << section.alignment_power,
            sh_entsize: section.header.extra,
            body: if section.kind.is_zero_fill { Body::Nothing } else { Body::Bytes(Cow::Borrowed(&rendered.bytes)) },
            ..Header::default()
        };
        let is_debug = section.key.name.starts_with(b".debug_") && header.sh_flags & u64::from(elf::SHF_ALLOC) == 0;
        if let Some(method) = unit.options.debug_compression.filter(|_| is_debug) {
            let compressed = self.compress(method, &rendered.bytes, header.sh_addralign)?;
            if compressed.len() < rendered.bytes.len() {
                let is_marked = method != Compression::ZlibGnu;
                header.sh_flags |= if is_marked { elf::SHF_COMPRESSED.into() } else { 0 };
                header.sh_size = compressed.len() as u64;
                header.sh_addralign = if is_marked { self.pick(8, 4) } else { 1 };
                header.body = Body::Bytes(Cow::Owned(compressed));
            }
        }
        Ok(header)
    }

    fn compress(&self, method: Compression, bytes: &[u8], alignment: u64) -> io::Result<Vec<u8>> {
        let word = self.pick(8, 4) as usize;
        let ch_type = if method == Compression::Zstd { elf::ELFCOMPRESS_ZSTD } else { elf::ELFCOMPRESS_ZLIB };
        let fields = [u64::from(ch_type), bytes.len() as u64, alignment];
        let mut section = match method {
            Compression::ZlibGnu => [&b"ZLIB"[..], &fields[1].to_be_bytes()].concat(),
            _ => fields.iter().flat_map(|field| field.to_le_bytes().into_iter().take(word)).collect(),
        };
        if method == Compression::Zstd {
            ruzstd::encoding::compress(bytes, &mut section, ruzstd::encoding::CompressionLevel::Fastest);
            return Ok(section);
        }
        let mut encoder = ZlibEncoder::new(section, flate2::Compression::new(2));
        encoder.write_all(bytes)?;
        encoder.finish()
    }

    /// Counts that do not fit here go in the first section header.
    fn file_header(&mut self, table_offset: u64, headers: &mut [Header<'_>]) {
        let unit = &self.object.unit;
        let abi = match unit.options.os_abi {
            elf::ELFOSABI_NONE if self.symbols.is_gnu => elf::ELFOSABI_GNU,
            abi => abi,
        };
        let class = if self.is_wide { elf::ELFCLASS64 } else { elf::ELFCLASS32 };
        self.put(elf::ELFMAG);
        self.put([class, elf::ELFDATA2LSB, elf::EV_CURRENT, abi, 0, 0, 0, 0, 0, 0, 0, 0]);
        self.put(elf::ET_REL.to_le_bytes());
        self.put(unit.format::<super::Elf>().machine.to_le_bytes());
        self.put(u32::from(elf::EV_CURRENT).to_le_bytes());
        [0, 0, table_offset].into_iter().for_each(|word| self.word(word));
        self.put(unit.format_state::<super::State>().header_flags.to_le_bytes());
        let count = u16::try_from(headers.len()).ok().filter(|&count| count < elf::SHN_LORESERVE);
        let (e_shstrndx, wide_index) = Place::section(headers.len() as u32 - 1).split();
        headers[0].sh_size = if count.is_some() { 0 } else { headers.len() as u64 };
        headers[0].sh_link = wide_index;
        for half in [self.pick(64, 52) as u16, 0, 0, self.pick(64, 40) as u16, count.unwrap_or(0), e_shstrndx] {
            self.put(half.to_le_bytes());
        }
    }

    fn section_header(&mut self, header: &Header<'_>) -> io::Result<()> {
        self.put(header.sh_name.to_le_bytes());
        self.put(header.sh_type.to_le_bytes());
        [header.sh_flags, 0, header.sh_offset, header.sh_size].into_iter().for_each(|word| self.word(word));
        self.put(header.sh_link.to_le_bytes());
        self.put(header.sh_info.to_le_bytes());
        self.word(header.sh_addralign);
        self.word(header.sh_entsize);
        self.flush_if_full()
    }

    fn body(&mut self, body: &Body<'_>) -> io::Result<()> {
        match body {
            Body::Nothing => Ok(()),
            Body::Bytes(bytes) => self.bytes(bytes),
            Body::Relocations(relocations) => self.relocations(relocations),
            Body::Symbols if self.is_wide => self.records(self.symbols.entries.iter(), |entry| {
                let head = u64::from(entry.st_name) | u64::from(entry.middle()) << 32;
                [head, entry.st_value, entry.st_size].map(u64::to_le_bytes)
            }),
            Body::Symbols => self.records(self.symbols.entries.iter(), |entry| {
                [entry.st_name, entry.st_value as u32, entry.st_size as u32, entry.middle()].map(u32::to_le_bytes)
            }),
        }
    }

    /// Whole blocks go out without a copy.
    fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        let room = self.buffer.len().next_multiple_of(BLOCK_SIZE) - self.buffer.len();
        let (head, rest) = bytes.split_at(room.min(bytes.len()));
        let (blocks, tail) = rest.split_at(rest.len() - rest.len() % BLOCK_SIZE);
        self.buffer.extend_from_slice(head);
        self.flush_if_full()?;
        self.out.write_all(blocks)?;
        self.written += blocks.len() as u64;
        self.buffer.extend_from_slice(tail);
        Ok(())
    }

    /// Every ELF64 target has addends in its relocations, and so has RV32.
    fn relocations(&mut self, relocations: &Relocations) -> io::Result<()> {
        let symbols = self.symbols;
        if !self.is_wide && self.object.unit.dialect.explicit_addends {
            return self.records(relocations.iter_packed(), |Relocation { offset, r_type, target, addend }| {
                [offset, symbols.entry_of[target] << 8 | r_type, addend as u32].map(u32::to_le_bytes)
            });
        }
        if !self.is_wide {
            return self.records(relocations.iter_packed(), |Relocation { offset, r_type, target, .. }| {
                [offset, symbols.entry_of[target] << 8 | r_type].map(u32::to_le_bytes)
            });
        }
        self.records(relocations.iter_packed(), |Relocation { offset, r_type, target, addend }| {
            let r_info = u64::from(symbols.entry_of[target]) << 32 | u64::from(r_type);
            [offset.into(), r_info, addend as u64].map(u64::to_le_bytes)
        })
    }

    /// Writes a table in which each record is `WORDS` words of `SIZE` bytes.
    fn records<T, const WORDS: usize, const SIZE: usize>(
        &mut self,
        mut records: impl ExactSizeIterator<Item = T>,
        encode: impl Fn(T) -> [[u8; SIZE]; WORDS],
    ) -> io::Result<()> {
        while records.len() != 0 {
            let count = records.len().min(BLOCK_SIZE / (WORDS * SIZE) / 8);
            let start = self.buffer.len();
            self.buffer.resize(start + count * WORDS * SIZE, 0);
            let places = self.buffer[start..].as_chunks_mut::<SIZE>().0.as_chunks_mut::<WORDS>().0;
            places.iter_mut().zip(&mut records).for_each(|(place, record)| *place = encode(record));
            self.flush_if_full()?;
        }
        Ok(())
    }

    #[inline]
    fn word(&mut self, word: u64) {
        if self.is_wide { self.put(word.to_le_bytes()) } else { self.put((word as u32).to_le_bytes()) }
    }

    #[inline]
    fn put<const N: usize>(&mut self, bytes: [u8; N]) {
        self.buffer.extend_from_slice(&bytes);
    }

    fn pad_to(&mut self, offset: u64) {
        self.buffer.resize((offset - self.written) as usize, 0);
    }

    #[inline]
    fn flush_if_full(&mut self) -> io::Result<()> {
        if self.buffer.len() >= BLOCK_SIZE { self.flush_blocks() } else { Ok(()) }
    }

    fn flush_blocks(&mut self) -> io::Result<()> {
        let whole = self.buffer.len() - self.buffer.len() % BLOCK_SIZE;
        self.out.write_all(&self.buffer[..whole])?;
        self.written += whole as u64;
        self.buffer.drain(..whole);
        Ok(())
    }
}

fn table(sh_name: u32, sh_type: u32, bytes: Cow<'_, [u8]>) -> Header<'_> {
    Header {
        sh_name,
        sh_type,
        sh_size: bytes.len() as u64,
        sh_addralign: 1,
        body: Body::Bytes(bytes),
        ..Header::default()
    }
}
