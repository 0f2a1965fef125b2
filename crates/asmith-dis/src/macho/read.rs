//! Reads a 64-bit Mach-O object into the model.

use asmith_formats::macho::{Deployment, HINT_KINDS, Header, Platform, RelocationInfo, Version};
use asmith_formats::target::{Architecture, Target};
use asmith_syntax::Error;
use object::LittleEndian as LE;
use object::macho::*;
use object::read::macho::{LoadCommandData, MachHeader, Nlist, Section as _, Segment};

use super::{Commands, DataRegion, MachO, SectionInfo, SymbolInfo};
use crate::model::{
    Content, GREATEST_ALIGNMENT, Home, Object, Position, Referent, Relocation, Section, Symbol, SymbolKind,
    checked_name,
};
use crate::reader::Reader;

fn damaged(what: impl std::fmt::Display) -> Error {
    Error::general(format!("the Mach-O file is damaged: {what}"))
}

pub fn read<'a>(data: &'a [u8], tools: &'static crate::Tools) -> Result<MachO<'a>, Error> {
    let header = MachHeader64::<LE>::parse(data, 0).map_err(damaged)?;
    let architecture = match header.cputype(LE) {
        CPU_TYPE_X86_64 => Architecture::X86_64,
        CPU_TYPE_ARM64 if header.cpusubtype(LE) & !CPU_SUBTYPE_MASK != CPU_SUBTYPE_ARM64E => Architecture::AArch64,
        _ => return Err(Error::general("of Mach-O's processors, only x86_64 and arm64 are supported")),
    };
    if header.filetype(LE) != MH_OBJECT {
        return Err(Error::general("this Mach-O file is not a relocatable object"));
    }
    let mut file = MachO {
        object: Object::new(Target::macho(architecture), tools)?,
        sections: Vec::new(),
        symbols: Vec::new(),
        commands: Commands {
            splits_at_symbols: header.flags(LE) & MH_SUBSECTIONS_VIA_SYMBOLS != 0,
            ..Commands::default()
        },
        omissions: Vec::new(),
    };
    let commands = header.load_commands(LE, data, 0).map_err(damaged)?;
    let commands: Vec<_> = commands.collect::<Result<_, _>>().map_err(damaged)?;
    let mut headers = Vec::new();
    for command in &commands {
        if let Some((segment, sections)) = command.segment_64().map_err(damaged)? {
            headers.extend(segment.sections(LE, sections).map_err(damaged)?);
        }
    }
    headers.iter().try_for_each(|header| file.add_section(header, data))?;
    if let Some(table) = commands.iter().find_map(|command| command.symtab().transpose()) {
        let table = table.and_then(|table| table.symbols::<MachHeader64<LE>, _>(LE, data)).map_err(damaged)?;
        table.iter().try_for_each(|entry| file.add_symbol(entry, table.strings()))?;
    }
    commands
        .iter()
        .try_for_each(|command| file.add_command(command, &headers, data).ok_or_else(|| damaged("a load command")))?;
    for (index, header) in headers.iter().enumerate() {
        file.add_relocations(index, header.relocations(LE, data).map_err(damaged)?)?;
    }
    file.find_atoms();
    file.find_code();
    Ok(file)
}

impl<'a> MachO<'a> {
    fn add_section(&mut self, header: &Section64<LE>, data: &'a [u8]) -> Result<(), Error> {
        let (flags, size, alignment) = (header.flags(LE), header.size(LE), header.align(LE));
        if alignment > GREATEST_ALIGNMENT || header.addr(LE).checked_add(size).is_none_or(|end| end > i64::MAX as u64) {
            return Err(damaged("a section's alignment or address"));
        }
        let (content, unit) = match flags & SECTION_TYPE {
            S_ZEROFILL | S_GB_ZEROFILL | S_THREAD_LOCAL_ZEROFILL => (Content::Zeros, 1),
            _ if flags & S_ATTR_SOME_INSTRUCTIONS != 0 => (Content::Code, 1),
            S_CSTRING_LITERALS => (Content::Strings, 1),
            S_4BYTE_LITERALS => (Content::Data, 4),
            S_8BYTE_LITERALS | S_16BYTE_LITERALS => (Content::Data, 8),
            _ if header.name().ends_with(b"_str") && flags & S_ATTR_DEBUG != 0 => (Content::Strings, 1),
            _ => (Content::Data, if alignment >= 2 { 4 } else { 1 }),
        };
        let pads_with_zeros = content == Content::Code && flags & S_ATTR_PURE_INSTRUCTIONS == 0;
        let name = [checked_name(header.segment_name())?, b",", checked_name(header.name())?].concat();
        let bytes = header.data(LE, data).map_err(|()| damaged("a section lies outside the file"))?;
        let section = Section::new(name.into(), bytes.into(), size, content);
        self.object.sections.push(Section {
            alignment: if pads_with_zeros { 0 } else { alignment as u8 },
            unit,
            ..section
        });
        self.sections.push(SectionInfo {
            header: Header { flags, stub_size: header.reserved2.get(LE) },
            address: header.addr(LE),
            alignment: alignment as u8,
            ..SectionInfo::default()
        });
        Ok(())
    }

    fn add_symbol(&mut self, entry: &Nlist64<LE>, strings: object::StringTable<'a>) -> Result<(), Error> {
        let name = checked_name(entry.name(LE, strings).map_err(damaged)?)?;
        let (kind, value, description) = (entry.n_type(), entry.n_value(LE), entry.n_desc(LE));
        let mut info = SymbolInfo { description, is_private_extern: kind & N_PEXT != 0, alias_of: None };
        let home = match kind & N_TYPE {
            _ if entry.is_stab() => return Err(Error::general("Mach-O objects with stabs are not supported")),
            N_UNDF if value != 0 => Home::Common { alignment: 1 << (description >> 8 & 0xf) },
            N_UNDF => Home::Undefined,
            N_ABS => Home::Absolute(value),
            N_INDR => {
                info.alias_of =
                    Some(checked_name(strings.get(value as u32).map_err(|()| damaged("a symbol's name"))?)?);
                Home::Undefined
            }
            _ => {
                let section = usize::from(entry.n_sect()).wrapping_sub(1);
                let start = self.sections.get(section).ok_or_else(|| damaged("a symbol's section"))?.address;
                Home::At(Position { section, offset: value.wrapping_sub(start) })
            }
        };
        let is_local = kind & N_EXT == 0;
        let (symbol_kind, is_private) = match home {
            Home::At(Position { section, offset }) => {
                let section = &self.object.sections[section];
                let is_made_up = name.starts_with(b"L") || name.starts_with(b"ltmp") && offset == 0 && self.is_arm64();
                let kind = if section.content == Content::Code { SymbolKind::Function } else { SymbolKind::Object };
                (kind, is_local && is_made_up && offset <= section.size)
            }
            _ => (SymbolKind::Other, false),
        };
        let size = if let Home::Common { .. } = home { value } else { 0 };
        let is_weak = description & N_WEAK_DEF != 0;
        self.object.symbols.push(Symbol { name, home, size, kind: symbol_kind, is_local, is_weak, is_private });
        self.symbols.push(info);
        Ok(())
    }

    /// `None` if the command is damaged.
    fn add_command(
        &mut self,
        command: &LoadCommandData<'a, LE>,
        headers: &[Section64<LE>],
        data: &'a [u8],
    ) -> Option<()> {
        let mut body = Reader::new(command.raw_data(), 8)?;
        let table = |mut body: Reader<'_>| Reader::new(data, body.fixed(4)?)?.take(body.fixed(4)?);
        let older = Platform::ALL.iter().find(|platform| platform.older_command() == Some(command.cmd()));
        match command.cmd() {
            LC_SEGMENT_64 | LC_SYMTAB => {}
            LC_DYSYMTAB => {
                let command = command.dysymtab().ok()??;
                let table = Reader::new(data, command.indirectsymoff.get(LE).into())?;
                self.add_indirect_symbols({ table }.take(4 * u64::from(command.nindirectsyms.get(LE)))?, headers)?;
            }
            LC_DATA_IN_CODE => self.add_data_regions(table(body)?)?,
            LC_LINKER_OPTIMIZATION_HINT => self.add_hints(table(body)?)?,
            LC_LINKER_OPTION => {
                let words = (0..body.fixed(4)?).map(|_| body.string()).collect::<Option<_>>()?;
                self.commands.linker_options.push(words);
            }
            LC_BUILD_VERSION => {
                let number = body.fixed(4)? as u32;
                self.add_deployment(Platform::ALL.iter().find(|platform| platform.number == number), body, false)?;
            }
            _ if older.is_some() => self.add_deployment(older, body, true)?,
            _ => self.omissions.push("a load command that no directive gives is left out"),
        }
        Some(())
    }

    fn add_deployment(
        &mut self,
        platform: Option<&'static Platform>,
        mut body: Reader<'_>,
        uses_older_command: bool,
    ) -> Option<()> {
        let (minimum, sdk) = (Version(body.fixed(4)? as u32), Version(body.fixed(4)? as u32));
        match platform.filter(|_| self.commands.deployment.is_none()) {
            Some(platform) => {
                self.commands.deployment = Some(Deployment { platform, minimum, sdk, uses_older_command })
            }
            None => self.omissions.push("an unknown or a second platform is left out"),
        }
        Some(())
    }

    fn add_indirect_symbols(&mut self, table: Reader<'_>, headers: &[Section64<LE>]) -> Option<()> {
        let (entries, _) = table.rest().as_chunks::<4>();
        for (info, header) in self.sections.iter_mut().zip(headers).filter(|_| !entries.is_empty()) {
            let Some(stride) = info.indirect_stride() else { continue };
            let own =
                entries.get(header.reserved1.get(LE) as usize..)?.iter().take((header.size(LE) / stride) as usize);
            let numbers = own.map(|&entry| u32::from_le_bytes(entry) as usize);
            info.indirect = numbers.map(|number| (number < self.symbols.len()).then_some(number)).collect();
        }
        Some(())
    }

    fn add_data_regions(&mut self, mut table: Reader<'_>) -> Option<()> {
        while !table.rest().is_empty() {
            let (address, length, kind) = (table.fixed(4)?, table.fixed(2)?, table.fixed(2)? as u16);
            let fits = |start: &Position| start.offset + length <= self.object.sections[start.section].size;
            match self.position_at(address).filter(fits) {
                Some(start) => self.commands.data_regions.push(DataRegion { start, length, kind }),
                None => self.omissions.push("a data region that is in no section is left out"),
            }
        }
        Some(())
    }

    fn add_hints(&mut self, mut table: Reader<'_>) -> Option<()> {
        while let Some(kind @ 1..) = table.byte() {
            let count = table.unsigned()?;
            let places: Vec<_> = (0..count).map(|_| self.position_at(table.unsigned()?)).collect::<Option<_>>()?;
            match HINT_KINDS.get(usize::from(kind) - 1).filter(|(_, count)| *count == places.len()) {
                Some(_) => self.commands.hints.push((kind, places)),
                None => self.omissions.push("a linker optimization hint of an unknown kind is left out"),
            }
        }
        Some(())
    }

    /// An addend that has a relocation of its own goes to the one that it belongs to.
    fn add_relocations(&mut self, index: usize, entries: &[object::macho::Relocation<LE>]) -> Result<(), Error> {
        let mut relocations = Vec::with_capacity(entries.len());
        let mut addend = 0;
        for entry in entries.iter().map(|entry| entry.info(LE)) {
            if self.is_arm64() && entry.r_type == ARM64_RELOC_ADDEND {
                addend = i64::from((entry.r_symbolnum << 8) as i32 >> 8);
                continue;
            }
            let form = RelocationInfo { r_type: entry.r_type, size: 1 << entry.r_length, is_relative: entry.r_pcrel };
            let referent = match (entry.r_extern, entry.r_symbolnum as usize) {
                (true, symbol) if symbol < self.symbols.len() => Referent::Symbol(symbol),
                (false, section @ 1..) if section <= self.sections.len() => Referent::Section(section - 1),
                _ => return Err(damaged("a relocation names nothing")),
            };
            let offset = u64::from(entry.r_address);
            if offset + u64::from(form.size) > self.object.sections[index].bytes.len() as u64 {
                return Err(damaged("a relocation lies outside its section"));
            }
            relocations.push(Relocation { offset, kind: form.bits(), referent, addend: std::mem::take(&mut addend) });
        }
        relocations.sort_by_key(|relocation| relocation.offset);
        self.object.sections[index].relocations = relocations;
        Ok(())
    }

    fn find_atoms(&mut self) {
        for (index, (symbol, info)) in self.object.symbols.iter().zip(&self.symbols).enumerate() {
            if let Some(at) = symbol.position().filter(|_| !symbol.is_private && info.description & N_ALT_ENTRY == 0) {
                self.sections[at.section].atoms.push((at.offset, index));
            }
        }
        for section in &mut self.sections {
            section.atoms.sort_unstable_by_key(|&(offset, symbol)| (offset, std::cmp::Reverse(symbol)));
            section.atoms.dedup_by_key(|&mut (offset, _)| offset);
        }
    }

    /// Code is what lies between the data regions, and the fields that no instruction can have.
    fn find_code(&mut self) {
        let is_arm64 = self.is_arm64();
        for (index, section) in
            self.object.sections.iter_mut().enumerate().filter(|(_, section)| section.content == Content::Code)
        {
            let regions = self.commands.data_regions.iter().filter(|region| region.start.section == index);
            let mut data: Vec<_> =
                regions.map(|region| (region.start.offset, region.start.offset + region.length)).collect();
            for relocation in &section.relocations {
                let RelocationInfo { r_type, size, .. } = RelocationInfo::from_bits(relocation.kind);
                let is_data = match is_arm64 {
                    true => {
                        matches!(r_type, ARM64_RELOC_UNSIGNED | ARM64_RELOC_SUBTRACTOR | ARM64_RELOC_POINTER_TO_GOT)
                    }
                    false => r_type == X86_64_RELOC_SUBTRACTOR || r_type == X86_64_RELOC_UNSIGNED && size < 8,
                };
                data.extend(is_data.then_some((relocation.offset, relocation.offset + u64::from(size))));
            }
            section.set_code_around(data, b"");
        }
    }
}

impl SectionInfo {
    /// The size of each pointer or stub, if the section has entries in the indirect symbol table.
    pub fn indirect_stride(&self) -> Option<u64> {
        match self.header.flags & SECTION_TYPE {
            S_NON_LAZY_SYMBOL_POINTERS | S_LAZY_SYMBOL_POINTERS | S_THREAD_LOCAL_VARIABLE_POINTERS => Some(8),
            S_SYMBOL_STUBS if self.header.stub_size > 0 => Some(self.header.stub_size.into()),
            _ => None,
        }
    }
}
