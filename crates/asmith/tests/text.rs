//! The ways in for text: one call, and the builder.
#![cfg(all(feature = "x86", feature = "aarch64", feature = "riscv"))]

use std::io::{self, Read};
use std::path::Path;

use asmith::{Architecture, Assembler, Builder, Included, Limits, Target};
use asmith_testkit::section;
use object::Object as _;

const X86_64: Target = Target::elf(Architecture::X86_64);

fn flat(builder: Builder, pieces: &[&str]) -> Result<Vec<u8>, asmith::Error> {
    let mut asm = builder.build()?;
    pieces.iter().for_each(|piece| asm.source("t.s", piece));
    asm.finish_flat(0, |_| None).map(|code| code.bytes().to_vec())
}

fn scratch_path(name: &str) -> String {
    format!("{}/{name}", env!("CARGO_TARGET_TMPDIR"))
}

#[test]
fn each_module_writes_an_object_for_its_machine() {
    type Assemble = fn(&str, &str) -> Result<(), String>;
    let modules: [(Assemble, _, &[u8]); 4] = [
        (asmith::x86_64::assemble, object::Architecture::X86_64, &[0xc3]),
        (asmith::i686::assemble, object::Architecture::I386, &[0xc3]),
        (asmith::aarch64::assemble, object::Architecture::Aarch64, &[0xc0, 0x03, 0x5f, 0xd6]),
        (asmith::riscv64::assemble, object::Architecture::Riscv64, &[0x82, 0x80]),
    ];
    let path = scratch_path("one-call.o");
    for (assemble, architecture, text) in modules {
        assemble("ret", &path).unwrap();
        let bytes = std::fs::read(&path).unwrap();
        assert_eq!(object::File::parse(&bytes[..]).unwrap().architecture(), architecture);
        assert_eq!(section(&bytes, ".text"), text);
    }
}

#[test]
fn one_call_names_the_line_and_writes_nothing_on_a_fault() {
    let path = scratch_path("never-written.o");
    let error = asmith::aarch64::assemble("nop\n\nldr x0, [x1, 4100]", &path).unwrap_err();
    assert!(error.starts_with("<source>:3: Error: "), "{error}");
    assert!(!Path::new(&path).exists());
    assert!(asmith::aarch64::assemble("nop", &scratch_path("missing/a.o")).unwrap_err().contains("missing/a.o"));
}

#[test]
fn the_types_can_move_between_threads() {
    fn is_send<T: Send>() {}
    fn is_shareable<T: Send + Sync>() {}
    is_send::<(Builder, Assembler, asmith::Object, asmith::dis::Decoder)>();
    is_shareable::<(asmith::dis::Disassembler, asmith::inline::Statement, asmith::inline::Needs)>();
    is_shareable::<(asmith::Code, asmith::Error, asmith::Value, asmith::Section, asmith::x86_64::Operand)>();
}

#[test]
fn the_builder_passes_flags_and_symbols() {
    assert_eq!(flat(Builder::new(X86_64).define("N", 7), &[".byte N"]).unwrap(), [7]);
    let riscv = || Builder::new(Target::elf(Architecture::RiscV64));
    assert_eq!(flat(riscv().target_flag("-march=rv64i"), &["ret"]).unwrap(), [0x67, 0x80, 0, 0]);
    assert!(riscv().target_flag("-mbogus").build().is_err());
    assert!(riscv().define("", 1).build().is_err());
}

#[test]
fn source_reads_only_the_files_that_the_resolver_gives() {
    let manifest = format!(".incbin \"{}/Cargo.toml\"", env!("CARGO_MANIFEST_DIR"));
    assert!(flat(Builder::new(X86_64), &[&manifest]).is_err());
    let builder = Builder::new(X86_64).includes(|path| Ok(Included::new(path.to_string_lossy(), &b"ret"[..])));
    assert_eq!(flat(builder, &[".include \"any.s\"; .incbin \"any.bin\""]).unwrap(), b"\xc3ret");
}

#[test]
fn a_limit_stops_assembly_with_an_error() {
    let mut limits = Limits::default();
    limits.section_size = 100;
    assert!(flat(Builder::new(X86_64).limits(limits), &[".skip 101"]).is_err());
    let mut asm = Builder::new(X86_64).limits(limits).build().unwrap();
    assert!(asm.bytes([0; 100]).is_ok() && asm.bytes([0]).is_err());
}

#[test]
fn pieces_share_macros() {
    assert_eq!(flat(Builder::new(X86_64), &[".macro stop; hlt; .endm", "stop", "stop"]).unwrap(), [0xf4, 0xf4]);
}

#[test]
fn nothing_after_end_is_dropped_in_silence() {
    let mut asm = Assembler::new(X86_64).unwrap();
    asm.source("first.s", ".end");
    asm.source("second.s", "nop");
    assert!(asm.bytes([0]).is_err());
    assert!(asm.finish().unwrap().diagnostics()[0].message().contains("second.s is not assembled"));
}

#[test]
fn a_source_that_could_not_be_read_to_its_end_gives_no_object() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("broken"))
        }
    }
    let mut asm = Assembler::new(X86_64).unwrap();
    assert!(asm.read_source("t.s", b"nop\n".chain(Broken)).is_err());
    assert!(asm.finish().is_err());
}
