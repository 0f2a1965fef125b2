//! Drives the instruction set without the front end.

use asmith_core::Result;
use asmith_formats::Views;
use asmith_riscv::RiscV;
use asmith_syntax::{Cursor, InstructionParser};
use object::{Object, ObjectSection};

/// The bytes of one instruction or RISC-V directive, under a flag such as `-march=rv64gc`.
pub fn assemble(flag: &str, statement: &str) -> Result<Vec<u8>> {
    let mut isa = RiscV::new();
    assert!(isa.option(flag)?);
    let mut out = asmith_testkit::assembly(&isa);
    isa.start(&mut out)?;
    // Unlike `.text`, a new section is not padded.
    let section = out.elf().named_section("code", object::elf::SHT_PROGBITS, object::elf::SHF_EXECINSTR);
    out.switch_section(section, 0);
    let mut cursor = Cursor::new(statement.as_bytes());
    if cursor.eat(b'.') {
        assert!(isa.directive(cursor.word(), &mut cursor, &mut out)?);
    } else {
        isa.instruction(&mut cursor, &mut out)?;
    }
    cursor.expect_end()?;
    isa.finish(&mut out)?;
    let (object, reports) = asmith_formats::Object::finish(out.into_emitter(), &isa);
    if let Some(report) = reports.into_iter().next() {
        return Err(report.error);
    }
    let mut file = Vec::new();
    object.unwrap().write(&mut file).unwrap();
    Ok(object::File::parse(&file[..]).unwrap().section_by_name("code").unwrap().data().unwrap().to_vec())
}
