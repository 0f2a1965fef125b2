//! Drives the instruction set without the front end.
#![allow(dead_code, reason = "each test file uses a part of this")]

use asmith_aarch64::Aarch64;
use asmith_core::{Assignment, Error, Result};
use asmith_syntax::{Assembly, Cursor, InstructionParser};
use object::read::elf::ElfFile64;
use object::{LittleEndian, Object, ObjectSection, ObjectSymbol, RelocationFlags};

/// What became of `.text`.
#[derive(Debug, PartialEq)]
pub struct Code {
    pub words: Vec<u32>,
    /// Offsets and types.
    pub relocations: Vec<(u64, u32)>,
    pub warnings: Vec<String>,
    /// Mapping symbols, such as `$x@0`.
    pub marks: Vec<String>,
}

/// Runs `emit` on a fresh assembler, and lays out the result.
pub fn build(emit: impl FnOnce(&mut Aarch64, &mut Assembly) -> Result<()>) -> Result<Code> {
    let mut isa = Aarch64::new();
    let mut out = asmith_testkit::assembly(&isa);
    emit(&mut isa, &mut out)?;
    isa.finish(&mut out)?;
    let (object, reports) = asmith_formats::Object::finish(out.into_emitter(), &isa);
    if let Some(report) = reports.iter().find(|report| report.is_error) {
        return Err(report.error.clone());
    }
    let mut bytes = Vec::new();
    object.unwrap().write(&mut bytes).unwrap();
    let file = ElfFile64::<LittleEndian>::parse(&bytes[..]).unwrap();
    let text = file.section_by_name(".text").unwrap();
    let r_type = |flags| match flags {
        RelocationFlags::Elf { r_type } => r_type,
        _ => unreachable!(),
    };
    let mut marks: Vec<_> = file.symbols().filter(|symbol| symbol.name().unwrap().starts_with('$')).collect();
    marks.sort_by_key(|symbol| symbol.address());
    Ok(Code {
        marks: marks.iter().map(|symbol| format!("{}@{}", symbol.name().unwrap(), symbol.address())).collect(),
        words: text.data().unwrap().chunks(4).map(|word| u32::from_le_bytes(word.try_into().unwrap())).collect(),
        relocations: text.relocations().map(|(offset, relocation)| (offset, r_type(relocation.flags()))).collect(),
        warnings: reports.iter().map(|report| report.error.message().to_owned()).collect(),
    })
}

/// Assembles statements parted by `;`: instructions, the ISA's directives, `-flags`, `label:`, `name == value`,
/// `.skip` and `.subsection`.
pub fn assemble(source: &str) -> Result<Code> {
    build(|isa, out| source.split(';').try_for_each(|text| statement(text.trim(), isa, out)))
}

fn statement(text: &str, isa: &mut Aarch64, out: &mut Assembly) -> Result<()> {
    let mut cursor = Cursor::new(text.as_bytes());
    if text.starts_with('-') {
        assert!(isa.option(text)?, "{text}");
    } else if let Some(name) = text.strip_suffix(':') {
        let label = out.symbol(name.as_bytes());
        out.define_label(label)?;
    } else if let Some((name, value)) = text.split_once(" == ") {
        let (symbol, value) = (out.symbol(name.as_bytes()), out.expression(&mut Cursor::new(value.as_bytes()))?);
        out.assign(symbol, value, Assignment::Redefinable)?;
    } else if cursor.eat_word(".skip") {
        let count = out.expression(&mut cursor)?;
        out.fill(count, 1, 0)?;
    } else if cursor.eat_word(".subsection") {
        let number = out.constant_expression(&mut cursor)?;
        let section = out.current_section();
        out.switch_section(section, number as i32);
    } else if cursor.eat(b'.') {
        assert!(isa.directive(cursor.word(), &mut cursor, out)?, "{text}");
    } else {
        isa.instruction(&mut cursor, out)?;
    }
    Ok(())
}

pub fn words(source: &str) -> Vec<u32> {
    assemble(source).unwrap().words
}

pub fn warnings(source: &str) -> Vec<String> {
    assemble(source).unwrap().warnings
}

pub fn error(source: &str) -> Error {
    assemble(source).unwrap_err()
}
