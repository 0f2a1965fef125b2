//! What a listing adds for its reader.

use asmith::dis::{Disassembler, View};

use crate::{assemble, patch_header};

fn lister() -> Disassembler {
    Disassembler::new().view(View::Listing)
}

/// Asserts that these lines come in this order, whatever their blanks.
#[track_caller]
fn assert_lists(text: impl ToString, expected: &[&str]) {
    let text = text.to_string();
    let mut lines = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    for wanted in expected {
        assert!(lines.any(|line| line == *wanted), "no `{wanted}' in\n{text}");
    }
}

/// An object without relocations becomes a program when its header says so and its code has an address.
pub fn program(source: &str) -> Vec<u8> {
    const ADDRESS: usize = 16;
    let mut file = assemble("x86_64", &[], source.as_bytes());
    file[16] = object::elf::ET_EXEC as u8;
    patch_header(file, ".text", ADDRESS, &0x40_1000u64.to_le_bytes())
}

#[test]
fn a_program_has_its_real_addresses_but_no_source() {
    let file = program("call 1f; 1: ret");
    assert_lists(lister().object(&file).unwrap(), &["401000: e8 00 00 00 00 call 0x401005", "401005: c3 ret"]);
    assert!(Disassembler::new().object(&file).unwrap_err().to_string().contains("--listing"));
}

#[test]
fn bare_code_takes_an_address() {
    let text = lister().address(0x8000).raw("aarch64".parse().unwrap(), &0x9400_0004u32.to_le_bytes()).unwrap();
    assert_lists(text, &["8000: 94000004 bl 0x8010"]);
}

#[test]
fn names_of_cpp_and_rust_are_demangled() {
    let source = b"_ZN2ns4stepEi: ret; _ZN4core3fmt5write17h0123456789abcdefE: ret";
    let text = lister().object(&assemble("x86_64", &[], source)).unwrap();
    assert_lists(text, &["0000000000000000 <ns::step(int)>:", "0000000000000001 <core::fmt::write>:"]);
}

#[test]
fn a_jump_within_a_function_has_an_arrow() {
    let text = lister().object(&program("je 1f; cltd; 1: ret")).unwrap();
    assert_lists(text, &["401000: 74 01 /- je 0x401003", "401002: 99 | cltd", "401003: c3 \\> ret"]);
}

#[test]
fn source_lines_come_before_their_code() {
    let source = br#".file 1 "a.c"; f: .loc 1 2; cltd; .loc 1 3; ret"#;
    let lister = lister().sources(|_| Some(b"int f() {\n  widen();\n  return;\n}".to_vec()));
    let text = lister.object(&assemble("x86_64", &[], source)).unwrap().to_string();
    let places = ["widen();", "cltd", "return;", " ret\n"].map(|part| text.find(part).expect(&text));
    assert!(places.is_sorted(), "{text}");
}

#[test]
fn one_section_can_be_chosen() {
    let object = assemble("x86_64", &[], b"cltd; .section .text.cold; ud2");
    let text = lister().section(".text.cold").object(&object).unwrap().to_string();
    assert!(text.contains("ud2") && !text.contains("cltd"), "{text}");
    assert!(lister().section(".absent").object(&object).is_err());
}
