//! What no text can say. No assembler makes these objects from text, so they are patched.

use asmith::dis::Disassembler;
use object::{Object, ObjectSection};

use crate::{assemble, patch};

/// Replaces a field of a section's header, in 64-bit ELF.
fn patch_header(mut object: Vec<u8>, name: &str, field: usize, value: u8) -> Vec<u8> {
    let index = object::File::parse(&*object).unwrap().section_by_name(name).unwrap().index().0;
    let table = u64::from_le_bytes(object[40..48].try_into().unwrap()) as usize;
    object[table + 64 * index + field] = value;
    object
}

/// Asserts the only warning, and returns the text, which assembles all the same.
#[track_caller]
fn assert_warns(target: &str, object: &[u8], warning: &str) -> String {
    let text = Disassembler::new().object(object).unwrap();
    assert_eq!(text.warnings().collect::<Vec<_>>(), [warning]);
    assemble(target, &[], text.as_bytes());
    text.to_string()
}

#[test]
fn local_symbols_of_one_name_are_renamed() {
    let object = patch(assemble("x86_64", &[], b"twin1: ret\ntwin2: ret"), b"twin2", b"twin1");
    assert_warns("x86_64", &object, "local symbols that share a name have been given suffixes");
}

#[test]
fn a_standard_section_after_another_will_move() {
    let object = assemble("x86_64", &[], b".section .rodata; .byte 1; .section .bs2,\"aw\",@nobits; .zero 1");
    let object = patch(patch(object, b".bss", b".old"), b".bs2", b".bss");
    assert_warns("x86_64", &object, "`.text', `.data' and `.bss' will come before the other sections");
}

#[test]
fn header_fields_without_a_directive_are_named() {
    const LINK: usize = 40;
    const ENTRY_SIZE: usize = 56;
    let object = || assemble("aarch64", &[], b".section .init_array,\"aw\"; .xword f");
    let unsized_entries = patch_header(object(), ".init_array", ENTRY_SIZE, 0);
    assert_warns("aarch64", &unsized_entries, "no directive gives `.init_array' the entry size 0");
    let linked = patch_header(object(), ".init_array", LINK, 1);
    assert_warns("aarch64", &linked, "no directive gives `.init_array' its link to another section");
    let for_freebsd = patch(object(), b"ELF\x02\x01\x01\0", b"ELF\x02\x01\x01\x09");
    assert_warns("aarch64", &for_freebsd, "no directive gives the header its OS ABI, 9");
}

#[test]
fn riscv_branches_with_blank_fields_keep_their_labels() {
    // `c.beqz a0, .+4` and `mret`.
    let object = assemble("riscv64", &[], b"beqz a0, 1f; nop; 1: mret");
    let object = patch(object, &[0x11, 0xc1, 1, 0, 0x73], &[0x01, 0xc1]);
    let warning = "every branch to a label will have a relocation, and its distance in its field";
    assert!(assert_warns("riscv64", &object, warning).contains("\tbeqz\ta0, .L0_4\n"));
}

#[test]
fn riscv_code_that_ends_short_of_its_alignment_will_be_padded() {
    const ALIGNMENT: usize = 48;
    let object = patch_header(assemble("riscv64", &[], b"nop"), ".text", ALIGNMENT, 4);
    assert_warns("riscv64", &object, "sections of code will be padded to their alignment");
}

#[test]
fn an_isa_string_without_what_it_implies_will_grow() {
    let object = assemble("riscv64", &["-march=rv64i_zmmul", "-mabi=lp64"], b".attribute stack_align, 16");
    let warning = "the assembler will write the ISA string `rv64i2p1_zfinx1p0' as `rv64i2p1_zicsr2p0_zfinx1p0'";
    assert_warns("riscv64", &patch(object, b"zmmul", b"zfinx"), warning);
}
