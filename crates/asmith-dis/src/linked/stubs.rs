//! Names the slots that a loader fills with the addresses of imports, and the stubs that jump through them.

use std::borrow::Cow;

use hashbrown::HashMap;
use object::read::macho::{MachOFile64, Section as _};
use object::read::pe::{ImageNtHeaders, Import, PeFile};
use object::{
    File, LittleEndian as LE, Object, ObjectSection, ObjectSymbol, ObjectSymbolTable, RelocationTarget, macho,
};

use super::{Program, Symbol};

/// The name of the import in each slot, by the slot's address.
type Slots<'a> = HashMap<u64, Cow<'a, [u8]>>;

pub(super) fn add<'a>(file: &File<'a>, bytes: &'a [u8], program: &mut Program<'a>) {
    let mut slots = Slots::new();
    // What a damaged table has before its damage is kept.
    let (suffixes, _) = match file {
        File::MachO64(file) => return add_indirect(file, bytes, program).unwrap_or_default(),
        File::Pe32(file) => (["@iat", "@import"], read_imports(file, &mut slots)),
        File::Pe64(file) => (["@iat", "@import"], read_imports(file, &mut slots)),
        _ => (["@got", "@plt"], read_dynamic_relocations(file, program, &mut slots)),
    };
    let is_pe = matches!(file, File::Pe32(_) | File::Pe64(_));
    let table =
        file.section_by_name(".got.plt").or(file.section_by_name(".got")).map_or(0, |section| section.address());
    for code in program.sections.iter().filter(|code| is_pe || code.name.starts_with(b".plt") || code.name == b".iplt")
    {
        let mut offset = 0;
        while let Some(rest) = code.bytes.get(offset..).filter(|rest| !rest.is_empty()) {
            let address = code.address + offset as u64;
            let stub =
                program.backend.stub(rest, address, table).and_then(|(slot, length)| Some((slots.get(&slot)?, length)));
            // Windows has its stubs among the other code, where the same jump may end a function. That has a REX prefix.
            let is_tail_call = is_pe && offset > 0 && code.bytes[offset - 1] == 0x48;
            if let Some((name, _)) = stub.filter(|_| !is_tail_call) {
                program.symbols.push(Symbol { address, name: name.clone(), suffix: suffixes[1], size: 0 });
            }
            offset += stub.map_or(2, |(_, length)| length.next_multiple_of(2));
        }
    }
    program.symbols.extend(slots.into_iter().map(|(address, name)| Symbol {
        address,
        name,
        suffix: suffixes[0],
        size: 1,
    }));
}

fn read_dynamic_relocations<'a>(file: &File<'a>, program: &Program<'a>, slots: &mut Slots<'a>) -> Option<()> {
    let (symbols, table) = (file.dynamic_symbol_table()?, [".got", ".got.plt"].map(|name| file.section_by_name(name)));
    let is_slot =
        |address: u64| table.iter().flatten().any(|section| address.wrapping_sub(section.address()) < section.size());
    let own: HashMap<u64, &Cow<'a, [u8]>> =
        program.symbols.iter().map(|symbol| (symbol.address, &symbol.name)).collect();
    for (address, relocation) in file.dynamic_relocations()?.filter(|&(address, _)| is_slot(address)) {
        let name = match relocation.target() {
            RelocationTarget::Symbol(index) => Some(symbols.symbol_by_index(index).ok()?.name_bytes().ok()?.into()),
            // An indirect function goes by the name of its resolver.
            _ => own.get(&(relocation.addend() as u64)).map(|&name| name.clone()),
        };
        slots.extend(name.filter(|name| !name.is_empty()).map(|name| (address, name)));
    }
    Some(())
}

fn read_imports<'a, Pe: ImageNtHeaders>(file: &PeFile<'a, Pe>, slots: &mut Slots<'a>) -> Option<()> {
    /// No program has so many, but a damaged table can repeat itself.
    const MOST_IMPORTS: usize = 1 << 20;
    let (table, mut count) = (file.import_table().ok()??, 0);
    let mut descriptors = table.descriptors().ok()?;
    while let Some(descriptor) = descriptors.next().ok()? {
        let (first_slot, names) = (descriptor.first_thunk.get(LE), descriptor.original_first_thunk.get(LE));
        let mut thunks = table.thunks(if names == 0 { first_slot } else { names }).ok()?;
        let mut slot = file.relative_address_base().wrapping_add(first_slot.into());
        while let Some(thunk) = thunks.next::<Pe>().ok()? {
            let name = match table.import::<Pe>(thunk).ok()? {
                Import::Name(_, name) => name.into(),
                Import::Ordinal(number) => {
                    [table.name(descriptor.name.get(LE)).ok()?, format!("#{number}").as_bytes()].concat().into()
                }
            };
            slots.insert(slot, name);
            (slot, count) = (slot.wrapping_add(size_of::<Pe::ImageThunkData>() as u64), count + 1);
            (count < MOST_IMPORTS).then_some(())?;
        }
    }
    Some(())
}

/// Mach-O lists the symbol of each stub and each slot in its indirect symbol table.
fn add_indirect<'a>(file: &MachOFile64<'a>, bytes: &'a [u8], program: &mut Program<'a>) -> Option<()> {
    let (mut commands, endian) = (file.macho_load_commands().ok()?, file.endian());
    let command = std::iter::from_fn(|| commands.next().ok()?).find_map(|command| command.dysymtab().ok()?)?;
    let entries = bytes.get(command.indirectsymoff.get(endian) as usize..)?.as_chunks::<4>().0;
    let entries = entries.get(..command.nindirectsyms.get(endian) as usize)?;
    for section in file.sections() {
        let header = section.macho_section();
        let (size, suffix) = match header.flags(endian) & macho::SECTION_TYPE {
            macho::S_SYMBOL_STUBS => (header.reserved2.get(endian).max(1).into(), "@stub"),
            macho::S_LAZY_SYMBOL_POINTERS | macho::S_NON_LAZY_SYMBOL_POINTERS => (8, "@got"),
            _ => continue,
        };
        for (rank, &entry) in (0..section.size() / size).zip(entries.get(header.reserved1.get(endian) as usize..)?) {
            let symbol = file.symbol_by_index(object::SymbolIndex(u32::from_le_bytes(entry) as usize)).ok();
            let address = section.address().wrapping_add(rank * size);
            let name = symbol.and_then(|symbol| symbol.name_bytes().ok()).filter(|name| !name.is_empty());
            program.symbols.extend(name.map(|name| Symbol { address, name: name.into(), suffix, size }));
        }
    }
    Some(())
}
