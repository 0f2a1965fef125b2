//! Typed calls give the object that the same program gives as text, and refuse wrong use.
#![cfg(all(feature = "x86", feature = "aarch64", feature = "riscv"))]

mod directives;
mod instructions;
mod modifiers;
#[cfg(feature = "dis")]
mod range_edges;
mod refusals;

use asmith::{Assembler, Error};

type Calls<'a> = &'a dyn Fn(&mut Assembler) -> Result<(), Error>;

fn assembler(target: &str) -> Assembler {
    Assembler::new(target.parse().unwrap()).unwrap()
}

fn object(target: &str, calls: Calls) -> Result<Vec<u8>, Error> {
    let mut asm = assembler(target);
    calls(&mut asm)?;
    asm.finish()?.to_bytes()
}

fn from_text(target: &str, text: &str) -> Result<Vec<u8>, Error> {
    let mut asm = assembler(target);
    asm.source("t.s", text);
    asm.finish()?.to_bytes()
}

#[track_caller]
fn same(target: &str, text: &str, calls: Calls) {
    let (typed, expected) = (object(target, calls).unwrap(), from_text(target, text).unwrap());
    if typed != expected {
        let kept =
            format!("{}/{}", env!("CARGO_TARGET_TMPDIR"), std::thread::current().name().unwrap().replace("::", "-"));
        std::fs::write(format!("{kept}-typed.o"), typed).unwrap();
        std::fs::write(format!("{kept}-text.o"), expected).unwrap();
        panic!("{target}: {kept}-typed.o differs from {kept}-text.o, which is {text}");
    }
}

#[track_caller]
fn refused(target: &str, expected: &str, calls: Calls) {
    let error = object(target, calls).map(drop).expect_err(expected);
    let first = &error.diagnostics()[0];
    assert!(first.message().contains(expected), "{error}");
    assert_eq!(first.site().map(|site| site.file()), Some(std::panic::Location::caller().file()), "{error}");
}

const TARGETS: [&str; 4] = ["x86_64", "i686", "aarch64", "riscv64"];
