//! The Mach-O side.

use object::macho::{self, LinkeditDataCommand, MachHeader64, Section64};
use object::read::macho::{MachHeader, Nlist, Section, Segment};
use object::{Endianness, ReadRef};

use crate::{hex_dump, in_hex, text};

const ENDIAN: Endianness = Endianness::Little;

struct Symbol {
    name: String,
    kind: u8,
    section: usize,
    description: u16,
    value: u64,
}

impl Symbol {
    fn is_external(&self) -> bool {
        self.kind & macho::N_EXT != 0
    }
}

pub(crate) fn describe(data: &[u8]) -> object::Result<Vec<String>> {
    let header = MachHeader64::<Endianness>::parse(data, 0)?;
    let (cpu, subtype, flags) = (header.cputype(ENDIAN), header.cpusubtype(ENDIAN), header.flags(ENDIAN));
    let mut lines = vec![format!("Mach-O cpu {cpu:#x} subtype {subtype} flags {flags:#x}")];
    let mut sections: Vec<&Section64<Endianness>> = Vec::new();
    let mut symbols = Vec::new();
    let mut commands = header.load_commands(ENDIAN, data, 0)?;
    while let Some(command) = commands.next()? {
        if let Some((segment, rest)) = command.segment_64()? {
            sections.extend(segment.sections(ENDIAN, rest)?);
        } else if let Some(table) = command.symtab()? {
            let table = table.symbols::<MachHeader64<_>, _>(ENDIAN, data)?;
            for symbol in table.iter() {
                let name = text(symbol.name(ENDIAN, table.strings())?);
                let (description, value) = (symbol.n_desc(ENDIAN), symbol.n_value(ENDIAN));
                symbols.push(Symbol {
                    name,
                    kind: symbol.n_type(),
                    section: symbol.n_sect().into(),
                    description,
                    value,
                });
            }
        } else if matches!(command.cmd(), macho::LC_DATA_IN_CODE | macho::LC_LINKER_OPTIMIZATION_HINT) {
            let place: &LinkeditDataCommand<_> = command.data()?;
            let body = data
                .read_bytes_at(place.dataoff.get(ENDIAN).into(), place.datasize.get(ENDIAN).into())
                .unwrap_or_default();
            let used = body.iter().rposition(|&byte| byte != 0).map(|last| &body[..=last]);
            lines.extend(used.map(|body| format!("command {:#x} {}", command.cmd(), in_hex(body))));
        } else if command.cmd() != macho::LC_DYSYMTAB {
            lines.push(format!("command {:#x} {}", command.cmd(), in_hex(&command.raw_data()[8..])));
        }
    }
    let names = sections.iter().map(|section| format!("{},{}", text(section.segment_name()), text(section.name())));
    let keys: Vec<_> = ["none".to_owned()].into_iter().chain(names).collect();
    for (section, key) in sections.iter().zip(&keys[1..]) {
        lines.extend(describe_section(data, section, key));
        lines.extend(relocations(data, section, &keys, &symbols)?);
    }
    let is_shown =
        |symbol: &&Symbol| symbol.is_external() || !(symbol.name.starts_with("ltmp") || symbol.name.starts_with('L'));
    let describe = |Symbol { name, kind, section, description, value }: &Symbol| {
        format!("symbol {name} type {kind:#x} {} desc {description:#x} {value:#x}", keys[*section])
    };
    let mut shown: Vec<_> = symbols.iter().filter(is_shown).map(describe).collect();
    shown.sort();
    lines.extend(shown);
    Ok(lines)
}

fn describe_section(data: &[u8], section: &Section64<Endianness>, key: &str) -> Vec<String> {
    let (address, size, align, flags) =
        (section.addr(ENDIAN), section.size(ENDIAN), section.align(ENDIAN), section.flags(ENDIAN));
    let reserved = [section.reserved1.get(ENDIAN), section.reserved2.get(ENDIAN)];
    let header =
        format!("section {key} address {address:#x} size {size} align {align} flags {flags:#x} reserved {reserved:?}");
    [header].into_iter().chain(hex_dump(section.data(ENDIAN, data).unwrap_or_default())).collect()
}

fn relocations(
    data: &[u8],
    section: &Section64<Endianness>,
    keys: &[String],
    symbols: &[Symbol],
) -> object::Result<Vec<String>> {
    let mut rows: Vec<_> = section.relocations(ENDIAN, data)?.iter().map(|row| row.info(ENDIAN)).collect();
    rows.sort_by_key(|row| row.r_address);
    let describe = |row: macho::RelocationInfo| {
        let target = match symbols.get(row.r_symbolnum as usize).filter(|_| row.r_extern) {
            Some(symbol) if symbol.is_external() || symbol.section == 0 => symbol.name.clone(),
            Some(symbol) => format!("local at {} {:#x}", keys[symbol.section], symbol.value),
            None => format!("number {}", row.r_symbolnum),
        };
        format!(
            "  relocation {:#x} type {} pcrel {} length {} {target}",
            row.r_address,
            row.r_type,
            u8::from(row.r_pcrel),
            row.r_length
        )
    };
    Ok(rows.into_iter().map(describe).collect())
}
