//! Drives the instruction set without the front end.
#![allow(dead_code, reason = "each test file uses a part of this")]

use asmith_core::{Error, Fill, Result};
use asmith_syntax::{Assembly, Cursor, InstructionParser};
use asmith_x86::{Mode, X86};
use object::{Object, ObjectSection, ObjectSymbol, RelocationFlags, RelocationTarget};

/// The bytes of `.text` in hex, then `@offset:type:symbol+addend` for each relocation, then `!` for a warning.
pub fn describe(object: &[u8], has_warning: bool) -> String {
    let file = object::File::parse(object).unwrap();
    let text = file.section_by_name(".text").unwrap();
    let mut words = vec![text.data().unwrap().iter().map(|byte| format!("{byte:02x}")).collect::<String>()];
    let mut relocations: Vec<_> = text.relocations().collect();
    relocations.sort_by_key(|&(offset, _)| offset);
    for (offset, relocation) in relocations {
        let RelocationFlags::Elf { r_type } = relocation.flags() else { unreachable!() };
        let name = match relocation.target() {
            RelocationTarget::Symbol(index) => file.symbol_by_index(index).unwrap().name().unwrap(),
            _ => "",
        };
        words.push(format!("@{offset}:{r_type}:{name}{:+}", relocation.addend()));
    }
    words.extend(has_warning.then(|| "!".to_owned()));
    words.join(" ")
}

/// Runs `emit` on a fresh assembler, and describes the result.
pub fn build(flags: &str, emit: impl FnOnce(&mut X86, &mut Assembly) -> Result<()>) -> Result<String> {
    let mut isa = X86::new(Mode::Bits64);
    for flag in flags.split_whitespace() {
        assert!(isa.option(flag)?, "{flag}");
    }
    let mut out = asmith_testkit::assembly(&isa);
    isa.start(&mut out)?;
    emit(&mut isa, &mut out)?;
    isa.finish(&mut out)?;
    let (object, reports) = asmith_formats::Object::finish(out.into_emitter(), &isa);
    if let Some(report) = reports.iter().find(|report| report.is_error) {
        return Err(report.error.clone());
    }
    let mut bytes = Vec::new();
    object.unwrap().write(&mut bytes).unwrap();
    Ok(describe(&bytes, !reports.is_empty()))
}

/// Assembles statements parted by `;`: instructions, the ISA's directives, labels, `.skip`, `.p2align` and `.quad`.
pub fn assemble(flags: &str, source: &str) -> Result<String> {
    build(flags, |isa, out| source.split(';').try_for_each(|text| statement(text.trim(), isa, out)))
}

pub fn refusal(flags: &str, source: &str) -> Error {
    assemble(flags, source).expect_err(source)
}

fn statement(text: &str, isa: &mut X86, out: &mut Assembly) -> Result<()> {
    let mut cursor = Cursor::new(text.as_bytes());
    if let Some(name) = text.strip_suffix(':').filter(|name| name.bytes().all(|byte| byte.is_ascii_alphabetic())) {
        let label = out.symbol(name.as_bytes());
        return out.define_label(label);
    } else if cursor.eat(b'.') {
        directive(cursor.word(), &mut cursor, isa, out)?;
    } else if !text.is_empty() {
        isa.instruction(&mut cursor, out)?;
    }
    cursor.expect_end()
}

fn directive(name: &[u8], cursor: &mut Cursor<'_>, isa: &mut X86, out: &mut Assembly) -> Result<()> {
    match name {
        b"skip" => out.expression(cursor).and_then(|count| out.fill(count, 1, 0)),
        b"p2align" => out.constant_expression(cursor).and_then(|power| out.align(power as u8, Fill::Default, None)),
        b"quad" => out.expression(cursor).map(|value| out.value(value, 8)),
        _ => isa.directive(name, cursor, out).map(|is_known| assert!(is_known)),
    }
}
