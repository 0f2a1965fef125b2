//! Reads the code, the symbols and the line table of a linked file.

use std::borrow::Cow;

use asmith_formats::target::{Architecture, Target};
use asmith_syntax::Error;
use object::{
    CompressionFormat, File, Object, ObjectKind, ObjectSection, ObjectSegment, ObjectSymbol, SectionKind, SegmentFlags,
    SymbolKind,
};

use super::{Code, Program, Symbol, stubs};
use crate::listing::source_lines::{DebugSections, SourceLines};
use crate::{Request, Tools};

/// Whether a file says that it is a program or a library.
pub fn is_linked(file: &[u8]) -> bool {
    match file {
        [0x7f, b'E', b'L', b'F', _, 1, ..] => file.get(16).is_some_and(|&kind| u16::from(kind) != object::elf::ET_REL),
        [0xcf, 0xfa, 0xed, 0xfe, ..] => file.get(12).is_some_and(|&kind| u32::from(kind) != object::macho::MH_OBJECT),
        _ => file.starts_with(b"MZ"),
    }
}

fn damaged(reason: impl std::fmt::Display) -> Error {
    Error::general(format!("the file is damaged: {reason}"))
}

pub fn read<'a>(bytes: &'a [u8], request: &Request, tools: &'static Tools) -> Result<Program<'a>, Error> {
    let file = File::parse(bytes).map_err(damaged)?;
    let architecture = match file.architecture() {
        object::Architecture::X86_64 => Architecture::X86_64,
        object::Architecture::I386 => Architecture::I686,
        object::Architecture::Aarch64 => Architecture::AArch64,
        object::Architecture::Riscv64 => Architecture::RiscV64,
        object::Architecture::Riscv32 => Architecture::RiscV32,
        other => return Err(Error::general(format!("the architecture {other:?} is not supported"))),
    };
    if file.kind() == ObjectKind::Core {
        return Err(Error::general("a core dump is not supported"));
    }
    let source = SourceLines::read(
        &DebugSections::read(|name| content(&file, name).unwrap_or_default()),
        if file.is_64() { 8 } else { 4 },
        request.read_source,
    );
    let (target, backend) = (Target::elf(architecture), (tools.backend)(architecture)?);
    let mut program =
        Program { target, backend, sections: code(&file)?, symbols: Vec::new(), mappings: Vec::new(), source };
    add_symbols(&file, &mut program);
    stubs::add(&file, bytes, &mut program);
    let starts = function_starts(&file, bytes)
        .unwrap_or_default()
        .into_iter()
        .chain([file.entry()].into_iter().filter(|&entry| entry != 0));
    program.symbols.extend(starts.map(|address| Symbol { address, name: Cow::default(), suffix: "", size: 0 }));
    // Of several names for one place, the one that was asked for stays, or else the plainest.
    program.symbols.sort_by_cached_key(|symbol| {
        let is_wanted = request.symbol.as_deref() == Some(&symbol.name);
        (
            symbol.address,
            !is_wanted,
            symbol.name.is_empty(),
            symbol.name.iter().take_while(|&&byte| byte == b'_').count(),
        )
    });
    program.symbols.dedup_by(|later, earlier| {
        later.address == earlier.address || later.name.is_empty() && later.address - earlier.address < earlier.size
    });
    Ok(program)
}

fn content<'a>(file: &File<'a>, name: &str) -> Option<Cow<'a, [u8]>> {
    let content = file.section_by_name(&format!(".{name}"))?.compressed_data().ok()?;
    let method = match content.format {
        CompressionFormat::None => return Some(content.data.into()),
        CompressionFormat::Zstandard => object::elf::ELFCOMPRESS_ZSTD,
        _ => object::elf::ELFCOMPRESS_ZLIB,
    };
    crate::elf::read::decompress(method, content.data, content.uncompressed_size).ok().map(Cow::from)
}

fn code<'a>(file: &File<'a>) -> Result<Vec<Code<'a>>, Error> {
    let mut all = Vec::new();
    for section in file.sections() {
        let has_instructions = matches!(section.flags(), object::SectionFlags::MachO { flags } if flags & object::macho::S_ATTR_PURE_INSTRUCTIONS != 0);
        if section.kind() == SectionKind::Text || has_instructions {
            all.push(Code {
                name: section.name_bytes().map_err(damaged)?,
                address: section.address(),
                bytes: section.data().map_err(damaged)?,
            });
        }
    }
    // A program needs no table of sections.
    for segment in file.segments().filter(|_| file.sections().next().is_none()) {
        if matches!(segment.flags(), SegmentFlags::Elf { p_flags } if p_flags & object::elf::PF_X != 0) {
            all.push(Code { name: b"LOAD", address: segment.address(), bytes: segment.data().map_err(damaged)? });
        }
    }
    all.retain(|code| !code.bytes.is_empty());
    all.sort_by_key(|code| code.address);
    let end = |code: &Code<'_>| code.address.checked_add(code.bytes.len() as u64);
    if all.iter().any(|code| end(code).is_none()) {
        return Err(damaged("a section passes the end of the address space"));
    }
    if all.is_empty() { Err(Error::general("the file has no code")) } else { Ok(all) }
}

fn add_symbols<'a>(file: &File<'a>, program: &mut Program<'a>) {
    for symbol in file.symbols().chain(file.dynamic_symbols()).filter(|symbol| symbol.section_index().is_some()) {
        let (address, size) = (symbol.address(), symbol.size());
        match symbol.name_bytes().unwrap_or_default() {
            _ if matches!(symbol.kind(), SymbolKind::Section | SymbolKind::File | SymbolKind::Tls) => {}
            [b'$', kind @ (b'd' | b'x'), ..] => program.mappings.push((address, *kind == b'd')),
            [] | [b'.', ..] => {}
            name => program.symbols.push(Symbol { address, name: name.into(), suffix: "", size }),
        }
    }
    program.mappings.sort_unstable();
    if matches!(file, File::Pe32(_) | File::Pe64(_)) {
        let exports = file.exports().unwrap_or_default();
        program.symbols.extend(exports.iter().map(|export| Symbol {
            address: export.address(),
            name: export.name().into(),
            suffix: "",
            size: 0,
        }));
    }
}

/// Where the tables that a stripped file keeps say that functions start.
fn function_starts(file: &File<'_>, bytes: &[u8]) -> Option<Vec<u64>> {
    let word = |bytes: &[u8]| bytes.first_chunk().map(|&word| i32::from_le_bytes(word));
    match file {
        File::MachO64(macho) => {
            let mut commands = macho.macho_load_commands().ok()?;
            let command = std::iter::from_fn(|| commands.next().ok()?)
                .find(|command| command.cmd() == object::macho::LC_FUNCTION_STARTS)?;
            let [offset, size] = [8, 12].map(|at| word(command.raw_data().get(at..)?));
            let mut steps = crate::reader::Reader::new(bytes, offset? as u64)?.take(size? as u64)?;
            let text = file.segments().find(|segment| segment.name_bytes() == Ok(Some(b"__TEXT")))?.address();
            let starts = std::iter::successors(Some(text), |&last| {
                last.checked_add(steps.unsigned().filter(|&step| step != 0)?)
            });
            Some(starts.skip(1).collect())
        }
        File::Pe64(_) => {
            let entry_size = if file.architecture() == object::Architecture::X86_64 { 12 } else { 8 };
            let entries = file.section_by_name(".pdata")?.data().ok()?.chunks_exact(entry_size);
            entries.map(|entry| Some(file.relative_address_base().wrapping_add_signed(word(entry)?.into()))).collect()
        }
        _ => {
            // The search table in the only encoding that linkers write: offsets of four bytes from the section's start.
            let section = file.section_by_name(".eh_frame_hdr")?;
            let entries = section.data().ok()?.strip_prefix(&[1, 0x1b, 0x03, 0x3b])?.get(8..)?.chunks_exact(8);
            entries.map(|entry| Some(section.address().wrapping_add_signed(word(entry)?.into()))).collect()
        }
    }
}
