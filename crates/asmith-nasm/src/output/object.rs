//! Hands the sections, symbols and relocations to the emitter, as NASM would have them in an object.

use asmith_core::section::Position;
use asmith_core::symbol::Definition;
use asmith_core::{
    Binding, Emitter, Error, FormatKind, Result, SectionId, SectionKey, SymbolId, SymbolKind, Value, Visibility, error,
    lossy,
};
use asmith_formats::coff::{Comdat, SectionFlags};
use asmith_formats::macho::{Header, Trait};
use asmith_formats::{Views, elf};
use asmith_x86::nasm::Wrt;
use object::macho::{S_ATTR_EXT_RELOC, S_ATTR_LOC_RELOC};

use crate::Format;
use crate::expression::Base;
use crate::program::symbols::Linkage;
use crate::program::{Field, Program};
use crate::token::{Cursor, Kind};

struct Writer<'a> {
    program: &'a mut Program,
    out: &'a mut Emitter,
    /// These three are indexed by the program's sections. The labels of each are sorted by offset.
    sections: Vec<Option<SectionId>>,
    starts: Vec<Option<SymbolId>>,
    labels: Vec<Vec<(i64, u32)>>,
}

pub fn emit(program: &mut Program, out: &mut Emitter) {
    if program.reporter.has_errors() {
        return;
    }
    let count = program.sections.len();
    let mut writer = Writer {
        program,
        out,
        sections: vec![None; count],
        starts: vec![None; count],
        labels: vec![Vec::new(); count],
    };
    writer.sort_labels();
    writer.all();
}

impl Writer<'_> {
    fn sort_labels(&mut self) {
        for (symbol, index) in
            self.program.symbols.iter().zip(0..).filter(|(symbol, _)| self.program.is_defined(symbol))
        {
            if let Some(Base::Section(section)) = symbol.base {
                self.labels[section as usize].push((symbol.offset, index));
            }
        }
        self.labels.iter_mut().for_each(|labels| labels.sort_unstable());
    }

    fn check(&mut self, result: Result<()>) {
        result.unwrap_or_else(|error| self.program.reporter.fail(error, self.out.location()));
    }

    fn all(&mut self) {
        let sections = &self.program.sections;
        let is_wanted = |&index: &usize| {
            let section = &sections[index];
            section.rank.is_some() || section.size > 0 || !self.labels[index].is_empty() || sections.len() == 1
        };
        let mut order: Vec<_> = (0..sections.len()).filter(is_wanted).collect();
        order.sort_by_key(|&index| sections[index].rank.unwrap_or(usize::MAX));
        for &index in &order {
            self.out.set_location(self.program.sections[index].location);
            let result = self.create_section(index);
            self.check(result);
        }
        if self.program.reporter.has_errors() {
            return;
        }
        self.out.options.os_abi = self.program.settings.os_abi.unwrap_or(self.out.options.os_abi);
        self.out.file_symbol(&self.program.name);
        for index in 0..self.program.symbols.len() as u32 {
            self.out.set_location(self.program.symbols[index as usize].location);
            let result = self.define_symbol(index);
            self.check(result);
        }
        let mut rows = std::mem::take(&mut self.program.rows);
        rows.retain(|row| row.is_instruction && self.program.options.has_debug_lines);
        rows.sort_by_key(|row| row.section);
        for &index in &order {
            let own = rows.partition_point(|row| (row.section as usize) < index)
                ..rows.partition_point(|row| row.section as usize <= index);
            let result = self.fill_section(index, &rows[own]);
            self.check(result);
        }
        let result = self.finish_format();
        self.check(result);
    }

    fn create_section(&mut self, index: usize) -> Result<()> {
        let section = &self.program.sections[index];
        let (key, power) = (SectionKey::named(&section.name), section.alignment.max(1).ilog2() as u8);
        let id = match self.out.format_kind() {
            FormatKind::Elf => {
                let id = self.out.create_section(key, Default::default(), Default::default());
                let attributes = elf::SectionAttributes {
                    kind: section.kind,
                    flags: section.flags.into(),
                    entry_size: section.entry_size,
                    comdat: false,
                };
                self.out.elf().set_section_attributes(id, attributes);
                // NASM does not pad a section of entries.
                self.out.sections[id.index()].kind.entry_alignment = None;
                id
            }
            FormatKind::MachO => {
                let is_relocated = !section.relocations.is_empty();
                let is_constant = self.program.settings.read_only_section == Some(index as u32) && !is_relocated;
                let flags = section.flags | if is_relocated { S_ATTR_EXT_RELOC | S_ATTR_LOC_RELOC } else { 0 };
                self.out.macho().exact_section(
                    if is_constant { b"__TEXT,__const" } else { &section.name },
                    Header { flags, stub_size: 0 },
                )?
            }
            FormatKind::Coff => {
                let (is_list, flags) = (section.name == b".sxdata", SectionFlags(section.flags));
                let id = match &section.comdat {
                    Some((selection, name)) => {
                        let comdat = Comdat { selection: *selection, key: self.out.symbol(name) };
                        self.out.coff().comdat_section(key, flags, comdat)
                    }
                    None => self.out.coff().section(key, flags),
                };
                self.out.coff().set_flags(
                    id,
                    if is_list { SectionFlags(object::pe::IMAGE_SCN_LNK_INFO) } else { flags },
                    (!is_list).then_some(power),
                );
                id
            }
        };
        self.out.sections[id.index()].alignment_power = power;
        self.sections[index] = Some(id);
        self.out.switch_section(id, 0);
        Ok(())
    }

    /// A label without a name at the start of a section.
    fn start(&mut self, section: u32) -> Result<SymbolId> {
        let id = self.sections[section as usize]
            .ok_or_else(|| Error::new("this address is in a section that holds nothing"))?;
        Ok(*self.starts[section as usize]
            .get_or_insert_with(|| self.out.symbols.unnamed(Definition::Label(self.out.start_of(id)))))
    }

    /// The emitter's symbol, whose name has the prefix and the suffix of its linkage.
    fn symbol(&mut self, index: u32) -> SymbolId {
        let is_local = self.program.symbols[index as usize].linkage == Linkage::Local;
        let ([prefix, suffix], name) =
            (&self.program.settings.affixes[usize::from(is_local)], self.program.symbol_name(index));
        if prefix.is_empty() && suffix.is_empty() {
            self.out.symbol(name)
        } else {
            self.out.symbol(&[prefix, name, suffix].concat())
        }
    }

    fn define_symbol(&mut self, index: u32) -> Result<()> {
        let symbol = self.program.symbols[index as usize].clone();
        let is_defined = self.program.is_defined(&symbol);
        let is_listed = match symbol.linkage {
            _ if matches!(symbol.base, Some(Base::Import(_))) => false,
            Linkage::Local => {
                is_defined
                    && (self.program.format == Format::MachO64 || !self.program.symbol_name(index).starts_with(b"..@"))
            }
            Linkage::Static | Linkage::Global => is_defined,
            Linkage::Extern => is_defined || symbol.is_used,
            Linkage::Required | Linkage::Common(_) => true,
        };
        if !is_listed {
            return Ok(());
        }
        let id = self.symbol(index);
        if !self.out.symbols.is_undefined(id) {
            return Err(self.out.already_defined(id));
        }
        if !matches!(symbol.linkage, Linkage::Local | Linkage::Static) {
            self.out.bind(id, Binding::Global);
        }
        let (special, scope) = symbol.special.map(|special| *special).unwrap_or_default();
        let mut special = Cursor(&special);
        let definition = match (symbol.linkage, symbol.base) {
            (Linkage::Common(size), _) => {
                let alignment =
                    if special.at_end() { 0 } else { self.program.late_number(&mut special, scope)? as u64 };
                self.out.set_size(id, Value::constant(size as i64));
                Definition::Common(if self.out.format_kind() == FormatKind::Elf { alignment } else { 1 })
            }
            _ if !is_defined => Definition::Undefined,
            (_, Some(Base::Section(section))) => {
                let start = self.start(section)?;
                let is_inside = symbol.offset as u64 <= self.program.sections[section as usize].bytes.len() as u64;
                match self.out.symbols.position(start).filter(|_| is_inside) {
                    Some(start) => Definition::Label(Position { offset: symbol.offset as u32, ..start }),
                    None => self.out.definition_for(Value::symbol(start).plus(symbol.offset)),
                }
            }
            _ => Definition::Constant(symbol.offset),
        };
        self.out.symbols.define(id, definition);
        while !special.at_end() {
            self.describe(id, &mut special, scope)?;
        }
        Ok(())
    }

    /// Takes the next of the things that a declaration says after its colon.
    fn describe(
        &mut self,
        symbol: SymbolId,
        cursor: &mut Cursor<'_>,
        scope: Option<crate::token::Token>,
    ) -> Result<()> {
        let (format, token) = (self.out.format_kind(), cursor.peek());
        let attributes = self.out.symbol_attributes(symbol);
        match (format, &self.program.names.word(token)[..]) {
            (FormatKind::Elf, b"function") => attributes.kind = SymbolKind::Function,
            (FormatKind::Elf, b"data" | b"object") => attributes.kind = SymbolKind::Object,
            (FormatKind::Elf, b"notype") => attributes.kind = SymbolKind::Unknown,
            (FormatKind::Elf, b"default") => attributes.visibility = Visibility::Default,
            (FormatKind::Elf, b"internal") => attributes.visibility = Visibility::Internal,
            (FormatKind::Elf, b"hidden") | (FormatKind::MachO, b"private_extern") => {
                attributes.visibility = Visibility::Hidden
            }
            (FormatKind::Elf, b"protected") => attributes.visibility = Visibility::Protected,
            (FormatKind::Elf, b"weak") => attributes.binding = Binding::Weak,
            (FormatKind::Elf, b"strong") => attributes.binding = Binding::Global,
            (FormatKind::Elf, _) => {
                let size = self.program.late_number(cursor, scope)?;
                self.out.set_size(symbol, Value::constant(size));
                return Ok(());
            }
            (_, word) => {
                let what = if token.is(Kind::Name) { "symbol type" } else { "symbol size" };
                return Err(error!(
                    "the {} format does not support the {what} `{}'",
                    self.program.format.name(),
                    lossy(word)
                ));
            }
        }
        cursor.advance();
        Ok(())
    }

    fn fill_section(&mut self, index: usize, rows: &[crate::program::Row]) -> Result<()> {
        let (section, Some(id)) = (&mut self.program.sections[index], self.sections[index]) else { return Ok(()) };
        self.out.switch_section(id, 0);
        self.out.set_location(section.location);
        if section.is_zero_fill {
            return self.out.fill(Value::constant(section.size as i64), 1, 0);
        }
        let (bytes, fields) = (std::mem::take(&mut section.bytes), std::mem::take(&mut section.relocations));
        let mut done = 0;
        for row in rows {
            self.out.bytes(&bytes[done..row.range.start as usize]);
            if let Some((path, line)) = self.program.reporter.sources.history.debug_site(row.location) {
                self.out.own_line(path, line);
            }
            done = row.range.end as usize;
            self.out.instruction_bytes(&bytes[row.range.start as usize..done]);
        }
        self.out.bytes(&bytes[done..]);
        // The header says all that NASM does of code.
        self.out.sections[id.index()].has_instructions &=
            self.out.format_kind() != FormatKind::MachO || !rows.is_empty();
        for field in fields {
            self.out.set_location(field.location);
            let result = self.relocate(&field, bytes.len() - field.offset as usize);
            self.check(result);
        }
        Ok(())
    }

    /// `back` is how far before the end of the section the field starts.
    fn relocate(&mut self, field: &Field, back: usize) -> Result<()> {
        // The upper half of a wide address stays zero.
        let size = if self.program.format == Format::Win32 { field.size.min(4) } else { field.size };
        let kind = field
            .usage
            .kind(size)
            .ok_or_else(|| error!("no relocation fits this relative field of {} bytes", field.size))?;
        let (number, wrt) = (field.value.number, field.value.wrt);
        let value = match field.value.base {
            None => Value::constant(number),
            Some(Base::Import(symbol)) => Value::symbol(self.symbol(symbol)).plus(number),
            Some(Base::Section(section)) => match self.symbol_for(section, field)? {
                Some((offset, symbol)) => {
                    let symbol = self.symbol(symbol);
                    self.out.symbols.exposed.insert(symbol);
                    Value::symbol(symbol).plus(number.wrapping_sub(offset))
                }
                None => Value::symbol(self.start(section)?).plus(number),
            },
        };
        self.out.fixup(back, kind, value.with_modifier(wrt.map(Wrt::modifier).unwrap_or_default()));
        Ok(())
    }

    /// The label, with its offset, that a relocation names in place of the section.
    fn symbol_for(&self, section: u32, field: &Field) -> Result<Option<(i64, u32)>> {
        let (labels, wrt) = (&self.labels[section as usize], field.value.wrt);
        let address = field.value.number.wrapping_sub(field.bias);
        let mut before = labels[..labels.partition_point(|&(offset, _)| offset <= address)].iter().rev().copied();
        let is_global = |&(_, symbol): &(i64, u32)| {
            !matches!(self.program.symbols[symbol as usize].linkage, Linkage::Local | Linkage::Static)
        };
        // A call through the table names its function, so that another definition can take its place.
        if wrt == Some(Wrt::Plt) && self.program.format == Format::Elf64 {
            return Ok(before.take_while(|&(offset, _)| offset == address).find(is_global));
        }
        if !wrt.is_some_and(Wrt::needs_symbol) {
            // Only a label can lead to an address outside the section. NASM takes the last for one before its start.
            let nearest = before
                .next()
                .or(labels.last().copied().filter(|_| address < 0 || field.bias > 0))
                .filter(|_| self.program.format == Format::MachO64);
            let equals = |(nearest, _)| {
                labels[labels.partition_point(|&(offset, _)| offset < nearest)..]
                    .iter()
                    .copied()
                    .take_while(move |&(offset, _)| offset == nearest)
            };
            return Ok(nearest.and_then(|nearest| equals(nearest).find(is_global).or(equals(nearest).next())));
        }
        let found = before.take_while(|&(offset, _)| offset == address || wrt == Some(Wrt::Sym)).find(is_global);
        found.map(Some).ok_or_else(|| Error::new("unable to find a suitable global symbol for this reference"))
    }

    fn finish_format(&mut self) -> Result<()> {
        let settings = &mut self.program.settings;
        let (exports, handlers, kept) = (
            std::mem::take(&mut settings.exports),
            std::mem::take(&mut settings.safe_handlers),
            std::mem::take(&mut settings.kept),
        );
        if self.program.format == Format::MachO64 {
            self.out.atoms_may_move = settings.splits_at_symbols;
            for symbol in kept {
                let symbol = self.symbol(symbol);
                self.out.macho().add_trait(symbol, Trait::NoDeadStrip)?;
            }
        }
        if self.program.options.has_stack_note {
            self.out.elf().named_section(".note.GNU-stack", object::elf::SHT_PROGBITS, 0);
        }
        for name in exports {
            self.out.coff().linker_flag(&[b"-export:", &name[..], b" "].concat());
        }
        for handler in handlers {
            let symbol = self.symbol(handler);
            self.out.coff().safe_handler(symbol)?;
        }
        // This says that the object's exception handlers are all listed.
        if self.program.format == Format::Win32 && self.out.find_symbol(b"@feat.00").is_none() {
            let features = self.out.symbol(b"@feat.00");
            self.out.symbols.define(features, Definition::Constant(1));
        }
        Ok(())
    }
}
