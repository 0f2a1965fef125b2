//! Describes an object file as text: all that a linker reads, and nothing that may differ between equal objects.

mod elf;
mod macho;

use object::Endianness;
use object::elf::{FileHeader32, FileHeader64};

/// Two objects match when their descriptions are equal.
///
/// # Errors
/// If `file` is not a well-formed ELF or Mach-O object.
pub fn describe(file: &[u8]) -> object::Result<String> {
    let lines = match file {
        [0x7f, b'E', b'L', b'F', 1, ..] => elf::describe::<FileHeader32<Endianness>>(file),
        [0x7f, b'E', b'L', b'F', ..] => elf::describe::<FileHeader64<Endianness>>(file),
        _ => macho::describe(file),
    }?;
    Ok(lines.join("\n") + "\n")
}

fn text(name: &[u8]) -> String {
    name.escape_ascii().to_string()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ")
}

/// Sixteen bytes a line. A line that repeats the one before it is left out, which its offset shows.
fn hex_dump(bytes: &[u8]) -> impl Iterator<Item = String> {
    let mut previous = None;
    let rows = bytes.chunks(16).enumerate().filter(move |&(_, row)| previous.replace(row) != Some(row));
    rows.map(|(index, row)| format!("  {:04x}: {}", 16 * index, hex(row)))
}
