//! A compiler for a tiny language, to a Linux object that links without libraries.
//!
//! ```text
//! cargo run --example tiny -- aarch64 crates/asmith/examples/tiny/demo.tiny demo.o
//! aarch64-linux-gnu-ld demo.o -o demo
//! ```

mod aarch64;
mod compile;
mod riscv;
mod syntax;
mod x86;

use std::error::Error;
use std::process::ExitCode;

use asmith::{Architecture, Target};

use crate::compile::{Backend, compile};

fn run() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [target, input, output] = &arguments[..] else { return Err("usage: tiny TARGET INPUT OUTPUT".into()) };
    let architecture = target.parse::<Target>()?.architecture();
    let backend: &dyn Backend = match architecture {
        Architecture::X86_64 => &x86::X86 { is_64_bit: true },
        Architecture::I686 => &x86::X86 { is_64_bit: false },
        Architecture::AArch64 => &aarch64::Aarch64,
        Architecture::RiscV64 => &riscv::RiscV,
        _ => return Err("there is no backend for that target".into()),
    };
    let source = std::fs::read_to_string(input)?;
    let program = syntax::parse(&source).map_err(|error| format!("{input}:{error}"))?;
    let object = compile(&program, input, Target::elf(architecture), backend)?;
    Ok(std::fs::write(output, object.to_bytes()?)?)
}

fn main() -> ExitCode {
    run().inspect_err(|error| eprintln!("{error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
