//! Inline asm. Expected bytes are gas's, and the text of operands is gcc's.
//! `conformance/inline-asm/run` runs statements and compares their results with gcc's.
#![cfg(all(feature = "x86", feature = "aarch64", feature = "riscv"))]

mod binding;
mod constraints;
mod errors;
mod platforms;
mod templates;
mod text;
mod unwinding;

use asmith::inline::{Address, Place, Register, Statement, Surroundings};
use asmith::{Assembler, Error};
use asmith_testkit::hex;

const MAC_X86_64: &str = "x86_64-apple-macos11";
const MAC_ARM64: &str = "arm64-apple-macos11";
const TARGETS: [&str; 6] = ["x86_64", "i686", "aarch64", "riscv64", MAC_X86_64, MAC_ARM64];

fn assembler(target: &str) -> Assembler {
    Assembler::new(target.parse().unwrap()).unwrap()
}

fn section(asm: Assembler, name: &str) -> Vec<u8> {
    asmith_testkit::section(&asm.finish().unwrap().to_bytes().unwrap(), name)
}

fn code(asm: Assembler) -> Vec<u8> {
    section(asm, ".text")
}

fn bound(target: &str, statement: &Statement, homes: &[Place]) -> Result<Vec<u8>, Error> {
    let mut asm = assembler(target);
    asm.inline_asm(statement, homes, &Surroundings::new()).map(|()| code(asm))
}

fn assigned(target: &str, statement: &Statement, places: &[Place]) -> Result<Vec<u8>, Error> {
    let mut asm = assembler(target);
    asm.inline_asm_assigned(statement, places).map(|()| code(asm))
}

fn reg(register: impl Into<Register>) -> Place {
    Place::register(register)
}

fn mem(base: impl Into<Register>, offset: i64) -> Place {
    Place::memory(Address::base(base).offset(offset))
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, expected: &str) {
    let error = result.unwrap_err();
    assert!(error.diagnostics()[0].message().contains(expected), "{error}");
}
