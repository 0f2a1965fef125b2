//! Writes the file: the header, the load commands, the sections' bytes, their relocations, and the tables.

use std::io::{self, BufWriter, Read, Write};

use asmith_core::Emitter;
use asmith_core::layout::Rendered;
use asmith_core::relocation::{Relocation, RelocationTarget};
use asmith_core::section::Section;
use object::macho::*;

use super::sections::{LONGEST_NAME, split_name};
use super::symbol_table::{Entry, Tables};
use super::{Header, Processor};
use crate::Object;

const HEADER_SIZE: usize = 32;
const RELOCATION_SIZE: u64 = 8;
const ENTRY_SIZE: u64 = 16;
const IS_EXTERNAL: u32 = 1 << 27;
const ALL_ACCESS: u32 = VM_PROT_READ | VM_PROT_WRITE | VM_PROT_EXECUTE;

/// The load commands, as they are collected.
#[derive(Default)]
struct Commands {
    bytes: Vec<u8>,
    count: u32,
}

impl Commands {
    fn add(&mut self, command: u32, body: impl FnOnce(&mut Self)) {
        let start = self.bytes.len();
        self.words(&[command, 0]);
        body(self);
        self.bytes.resize(self.bytes.len().next_multiple_of(8), 0);
        let size = (self.bytes.len() - start) as u32;
        self.bytes[start + 4..start + 8].copy_from_slice(&size.to_le_bytes());
        self.count += 1;
    }

    fn words(&mut self, words: &[u32]) {
        self.bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
    }

    fn long_words(&mut self, words: &[u64]) {
        self.bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
    }

    fn name(&mut self, name: &[u8]) {
        self.bytes.extend(name.iter().copied().chain(std::iter::repeat(0)).take(LONGEST_NAME));
    }
}

struct Writer<'a> {
    unit: &'a Emitter,
    rendered: &'a [Rendered],
    tables: &'a Tables,
}

pub(crate) fn write(object: &Object, tables: &Tables, out: &mut dyn Write) -> io::Result<()> {
    let processor: &Processor = object.unit.format();
    let writer = Writer { unit: &object.unit, rendered: &object.sections, tables };
    // The commands hold offsets that depend on their own size, which does not depend on the offsets.
    let start = HEADER_SIZE + writer.commands(0).0.bytes.len();
    let (commands, end) = writer.commands(start as u64);
    if u32::try_from(end).is_err() {
        return Err(io::Error::other("a Mach-O object cannot be larger than 4 GiB"));
    }
    let flags = if object.unit.atoms_may_move { MH_SUBSECTIONS_VIA_SYMBOLS } else { 0 };
    let (cpu, subtype, size) = (processor.cpu_type, processor.cpu_subtype, commands.bytes.len() as u32);
    let header = [MH_MAGIC_64, cpu, subtype, MH_OBJECT, commands.count, size, flags, 0];

    let mut out = BufWriter::with_capacity(end.min(1 << 16) as usize, out);
    out.write_all(header.map(u32::to_le_bytes).as_flattened())?;
    out.write_all(&commands.bytes)?;
    writer.content(&mut out)?;
    writer.relocations(&mut out)?;
    writer.tables(&mut out)?;
    out.flush()
}

impl Writer<'_> {
    fn sections(&self) -> impl Iterator<Item = (&Section, &Rendered)> {
        self.unit.sections.iter().zip(self.rendered)
    }

    /// Where the last section ends, of all or of those that take room in the file.
    fn end_of_sections(&self, with_zero_fill: bool) -> u64 {
        let counted = self.sections().filter(|(section, _)| with_zero_fill || !section.kind.is_zero_fill);
        counted.map(|(section, rendered)| section.address + rendered.size).max().unwrap_or(0)
    }

    /// The load commands for content that starts at the offset `start`, and the size of the file.
    fn commands(&self, start: u64) -> (Commands, u64) {
        let (macho, tables) = (self.unit.format_state::<super::State>(), self.tables);
        let mut commands = Commands::default();
        let mut next = start + self.end_of_sections(false).next_multiple_of(8);
        let mut allot = |size: u64| {
            next += size;
            if size == 0 { 0 } else { (next - size) as u32 }
        };
        commands.add(LC_SEGMENT_64, |commands| self.segment(commands, start, &mut allot));
        if let Some((command, words)) = macho.deployment.map(|deployment| deployment.command()) {
            commands.add(command, |commands| commands.words(&words));
        }
        for (command, table) in [(LC_DATA_IN_CODE, &tables.data_in_code), (LC_LINKER_OPTIMIZATION_HINT, &tables.hints)]
        {
            if !table.is_empty() {
                commands.add(command, |commands| commands.words(&[allot(table.len() as u64), table.len() as u32]));
            }
        }
        let [local, exported, undefined] = tables.groups.each_ref().map(|group| group.len() as u32);
        let (count, indirect) = (local + exported + undefined, macho.indirect.len() as u32);
        if count > 0 {
            let indirect_at = allot(4 * u64::from(indirect));
            let (symbols_at, strings_at) = (allot(ENTRY_SIZE * u64::from(count)), allot(tables.strings.len() as u64));
            commands.add(LC_SYMTAB, |out| out.words(&[symbols_at, count, strings_at, tables.strings.len() as u32]));
            commands.add(LC_DYSYMTAB, |commands| {
                commands.words(&[0, local, local, exported, local + exported, undefined]);
                // Only a linked image has the other tables.
                commands.words(&[0, 0, 0, 0, 0, 0, indirect_at, indirect, 0, 0, 0, 0]);
            });
        }
        for words in &macho.linker_options {
            commands.add(LC_LINKER_OPTION, |commands| {
                commands.words(&[words.len() as u32]);
                commands.bytes.extend(words.iter().flat_map(|word| word.iter().copied().chain([0])));
            });
        }
        (commands, next)
    }

    /// An object has one segment, without a name, for all of its sections.
    fn segment(&self, commands: &mut Commands, start: u64, allot: &mut impl FnMut(u64) -> u32) {
        commands.name(b"");
        commands.long_words(&[0, self.end_of_sections(true), start, self.end_of_sections(false)]);
        commands.words(&[ALL_ACCESS, ALL_ACCESS, self.rendered.len() as u32, 0]);
        for (index, (section, rendered)) in self.sections().enumerate() {
            let (segment, name) = split_name(&section.key.name);
            commands.name(name);
            commands.name(segment);
            commands.long_words(&[section.address, rendered.size]);
            let offset = if section.kind.is_zero_fill { 0 } else { (start + section.address) as u32 };
            let count = rendered.relocations.len() as u64;
            commands.words(&[offset, section.alignment_power.into(), allot(RELOCATION_SIZE * count), count as u32]);
            let flags =
                section.header.flags as u32 | if section.has_instructions { S_ATTR_SOME_INSTRUCTIONS } else { 0 };
            let first_indirect = self
                .unit
                .format_state::<super::State>()
                .indirect
                .iter()
                .position(|entry| entry.section.index() == index);
            commands.words(&[flags, first_indirect.unwrap_or(0) as u32, section.header.extra as u32, 0]);
        }
    }

    fn content(&self, out: &mut impl Write) -> io::Result<()> {
        let mut address = 0;
        for (section, rendered) in self.sections().filter(|(section, _)| !section.kind.is_zero_fill) {
            pad(out, section.address - address)?;
            out.write_all(&rendered.bytes)?;
            address = section.address + rendered.size;
        }
        pad(out, address.next_multiple_of(8) - address)
    }

    /// Linkers expect the fields from last to first.
    fn relocations(&self, out: &mut impl Write) -> io::Result<()> {
        let relocations = self.rendered.iter().flat_map(|section| section.relocations.iter_from_last_field());
        for Relocation { offset, r_type, target, .. } in relocations {
            let target = match target {
                RelocationTarget::Nothing => 0,
                RelocationTarget::Section(section) => section.index() as u32 + 1,
                RelocationTarget::Symbol(symbol) => self.tables.numbers[symbol.index()] | IS_EXTERNAL,
            };
            out.write_all([offset, r_type | target].map(u32::to_le_bytes).as_flattened())?;
        }
        Ok(())
    }

    fn tables(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(&self.tables.data_in_code)?;
        out.write_all(&self.tables.hints)?;
        if self.tables.groups.iter().all(Vec::is_empty) {
            return Ok(());
        }
        for entry in &self.unit.format_state::<super::State>().indirect {
            let number = self.tables.numbers[entry.symbol.index()];
            let is_pointer =
                Header::of(&self.unit.sections[entry.section.index()]).kind() == S_NON_LAZY_SYMBOL_POINTERS;
            // A pointer to a local symbol is filled in by its own relocation.
            let number = match self.tables.groups[0].get(number as usize).filter(|_| is_pointer) {
                Some(local) if local.kind & N_TYPE == N_ABS => INDIRECT_SYMBOL_LOCAL | INDIRECT_SYMBOL_ABS,
                Some(_) => INDIRECT_SYMBOL_LOCAL,
                None => number,
            };
            out.write_all(&number.to_le_bytes())?;
        }
        for &Entry { name, kind, section, description, value, .. } in self.tables.groups.iter().flatten() {
            let head =
                u64::from(name) | u64::from(kind) << 32 | u64::from(section) << 40 | u64::from(description) << 48;
            out.write_all([head, value].map(u64::to_le_bytes).as_flattened())?;
        }
        out.write_all(&self.tables.strings)
    }
}

fn pad(out: &mut impl Write, count: u64) -> io::Result<()> {
    io::copy(&mut io::repeat(0).take(count), out).map(drop)
}
