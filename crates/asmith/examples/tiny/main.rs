//! A compiler for a tiny language, to an object that links without libraries on Linux, and with `kernel32` on Windows.
//!
//! ```text
//! cargo run --example tiny -- aarch64 crates/asmith/examples/tiny/demo.tiny demo.o
//! aarch64-linux-gnu-ld demo.o -o demo
//! ```

mod aarch64;
mod compile;
mod riscv;
mod syntax;
mod windows;
mod x86;

use std::error::Error;
use std::process::ExitCode;

use asmith::{Architecture, Format, Target};

use crate::compile::{Backend, compile};

fn run() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [target, input, output] = &arguments[..] else { return Err("usage: tiny TARGET INPUT OUTPUT".into()) };
    let target: Target = target.parse()?;
    let backend: &dyn Backend = match (target.architecture(), target.format()) {
        (Architecture::X86_64, Format::Elf | Format::Coff) => &x86::X86 { is_64_bit: true },
        (Architecture::I686, Format::Elf) => &x86::X86 { is_64_bit: false },
        (Architecture::AArch64, Format::Elf) => &aarch64::Aarch64,
        (Architecture::RiscV64, Format::Elf) => &riscv::RiscV,
        _ => return Err("there is no backend for that target".into()),
    };
    let source = std::fs::read_to_string(input)?;
    let program = syntax::parse(&source).map_err(|error| format!("{input}:{error}"))?;
    let object = compile(&program, input, target, backend)?;
    Ok(std::fs::write(output, object.to_bytes()?)?)
}

fn main() -> ExitCode {
    run().inspect_err(|error| eprintln!("{error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
