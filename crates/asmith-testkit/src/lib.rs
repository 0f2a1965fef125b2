//! What asmith's tests share: reading objects and finding the recorded cases.

mod cases;
mod coff;
mod elf;
mod macho;

use object::elf::{FileHeader32, FileHeader64};
use object::{Endianness, Object, ObjectSection};

pub use cases::{cases_folder, entries, flags_in, sources, target_of};

/// An empty assembly for `isa`, for tests that call an instruction set without a language.
pub fn assembly(isa: &dyn asmith_syntax::InstructionParser) -> asmith_syntax::Assembly {
    let sources = asmith_syntax::source::Sources::new(asmith_syntax::Limits::default(), None, None);
    asmith_syntax::Assembly::new(asmith_core::Emitter::new(isa.dialect(), Default::default()), isa.grammar(), sources)
}

/// An object as text: all that a linker reads, and nothing that may differ between equal objects.
/// Anything else is taken for a flat binary.
///
/// # Errors
/// If `file` is not a well-formed object.
pub fn describe(file: &[u8]) -> object::Result<String> {
    let lines = match file {
        [0x7f, b'E', b'L', b'F', 1, ..] => elf::describe::<FileHeader32<Endianness>>(file),
        [0x7f, b'E', b'L', b'F', ..] => elf::describe::<FileHeader64<Endianness>>(file),
        [0xcf, 0xfa, ..] => macho::describe(file),
        [0, 0, 0xff, 0xff, ..] => coff::describe::<object::pe::AnonObjectHeaderBigobj>(file),
        [0x64, 0x86 | 0xaa, ..] | [0x4c, 0x01, ..] => coff::describe::<object::pe::ImageFileHeader>(file),
        _ => Ok(hex_dump(file).chain([format!("size {}", file.len())]).collect()),
    }?;
    Ok(lines.join("\n") + "\n")
}

/// The content of an object's section. Panics if there is none of that name.
pub fn section(file: &[u8], name: &str) -> Vec<u8> {
    object::File::parse(file).unwrap().section_by_name(name).unwrap().data().unwrap().to_vec()
}

/// The bytes that text such as `48 89 e5` spells.
pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

fn text(name: &[u8]) -> String {
    name.escape_ascii().to_string()
}

fn in_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ")
}

/// Sixteen bytes a line. A line that repeats the one before it is left out, which its offset shows.
fn hex_dump(bytes: &[u8]) -> impl Iterator<Item = String> {
    let mut previous = None;
    let rows = bytes.chunks(16).enumerate().filter(move |&(_, row)| previous.replace(row) != Some(row));
    rows.map(|(index, row)| format!("  {:04x}: {}", 16 * index, in_hex(row)))
}
