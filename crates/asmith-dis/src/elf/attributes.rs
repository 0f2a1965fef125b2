//! Turns `.riscv.attributes` back into `.attribute` directives.

use std::borrow::Cow;

use object::elf;

use super::Elf;
use crate::reader::Reader;
use crate::text::Text;

/// For an object that names no extensions, by whether it has compressed instructions.
pub const FALLBACK_ISAS: [&[u8]; 2] = [b"rv64g", b"rv64gc"];

const TAG_FILE: u8 = 1;
const TAG_ARCH: u64 = 5;
const TAG_NAMES: [(u64, &str); 6] = [
    (4, "stack_align"),
    (TAG_ARCH, "arch"),
    (6, "unaligned_access"),
    (8, "priv_spec"),
    (10, "priv_spec_minor"),
    (12, "priv_spec_revision"),
];

#[derive(Clone, Copy)]
enum Value<'a> {
    Number(u64),
    Text(&'a [u8]),
}

pub struct Attributes<'a> {
    pub section: usize,
    values: Vec<(u64, Value<'a>)>,
}

pub fn is_isa_string(text: &[u8]) -> bool {
    text.starts_with(b"rv") && text.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// The extensions of code that no mapping symbol describes.
pub fn default_isa<'a>(file: &Elf<'a>) -> &'a [u8] {
    let by_flags = FALLBACK_ISAS[usize::from(file.flags & elf::EF_RISCV_RVC != 0)];
    Attributes::read(file).and_then(|attributes| attributes.isa()).unwrap_or(by_flags)
}

impl<'a> Attributes<'a> {
    /// `None` unless the file has the section, in the layout that directives give.
    pub fn read(file: &Elf<'a>) -> Option<Self> {
        let section = file.sections.iter().position(|info| info.kind == elf::SHT_RISCV_ATTRIBUTES);
        let section = section.filter(|_| file.object.dialect.linker_relaxation)?;
        let Cow::Borrowed(bytes) = file.object.sections[section].bytes else { return None };
        let mut reader = Reader::new(bytes, 0)?;
        let is_usual = reader.byte()? == b'A'
            && reader.fixed(4)? == reader.rest().len() as u64 + 4
            && reader.string()? == b"riscv"
            && reader.byte()? == TAG_FILE
            && reader.fixed(4)? == reader.rest().len() as u64 + 5;
        is_usual.then_some(())?;
        let mut values = Vec::new();
        while !reader.rest().is_empty() {
            let tag = reader.unsigned()?;
            values.push((
                tag,
                if tag % 2 == 0 { Value::Number(reader.unsigned()?) } else { Value::Text(reader.string()?) },
            ));
        }
        Some(Self { section, values })
    }

    pub fn isa(&self) -> Option<&'a [u8]> {
        self.values.iter().find_map(|value| match *value {
            (TAG_ARCH, Value::Text(isa)) if is_isa_string(isa) => Some(isa),
            _ => None,
        })
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        for &(tag, value) in &self.values {
            out.directive(".attribute");
            match TAG_NAMES.iter().find(|(known, _)| *known == tag) {
                Some((_, name)) => out.text(name).text(", "),
                None => out.decimal(tag).text(", "),
            };
            match value {
                Value::Number(number) => out.decimal(number).text("\n"),
                Value::Text(text) => out.string(text).text("\n"),
            };
        }
    }
}
