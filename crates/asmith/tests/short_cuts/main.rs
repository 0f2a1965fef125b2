//! Every short cut gives what the general path gives, on seeded random input.
#![cfg(all(feature = "x86", feature = "aarch64", feature = "riscv"))]

mod jumps;
mod lines;
mod typed_calls;

use asmith::{Assembler, Diagnostic};

/// The object's description, if there is one, and the line and words of each message.
fn outcome(asm: Assembler) -> (Option<String>, Vec<String>) {
    let said = |diagnostics: &[Diagnostic]| {
        diagnostics
            .iter()
            .map(|said| format!("{:?}: {}", said.site().map(|site| site.line()), said.message()))
            .collect()
    };
    match asm.finish() {
        Ok(object) => {
            (Some(asmith_testkit::describe(&object.to_bytes().unwrap()).unwrap()), said(object.diagnostics()))
        }
        Err(error) => (None, said(error.diagnostics())),
    }
}

fn assembler_with(target: &str, text: &str) -> Assembler {
    let mut asm = Assembler::new(target.parse().unwrap()).unwrap();
    asm.source("t.s", text);
    asm
}
