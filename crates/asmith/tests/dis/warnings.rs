//! What no text can say. No assembler makes these objects from text, so they are patched.

use asmith::dis::Disassembler;

use crate::{assemble, patch, patch_header};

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
fn an_os_abi_without_a_directive_is_named() {
    let for_freebsd = patch(assemble("aarch64", &[], b"ret"), b"ELF\x02\x01\x01\0", b"ELF\x02\x01\x01\x09");
    assert_warns("aarch64", &for_freebsd, "no directive gives the header its OS ABI, 9");
}

#[test]
fn what_no_linker_minds_gets_no_warning() {
    const ALIGNMENT: usize = 48;
    const ENTRY_SIZE: usize = 56;
    let late_bss = assemble("x86_64", &[], b".section .rodata; .byte 1; .section .bs2,\"aw\",@nobits; .zero 1");
    let array = assemble("aarch64", &[], b".section .init_array,\"aw\"; .xword f");
    for object in [
        patch(patch(late_bss, b".bss", b".old"), b".bs2", b".bss"),
        patch_header(array, ".init_array", ENTRY_SIZE, &[0]),
        patch_header(assemble("riscv64", &[], b"nop"), ".text", ALIGNMENT, &[4]),
    ] {
        assert_eq!(Disassembler::new().object(&object).unwrap().warnings().next(), None);
    }
}

#[test]
fn riscv_branches_with_blank_fields_keep_their_labels() {
    // `c.beqz a0, .+4` and `mret`.
    let object = assemble("riscv64", &[], b"beqz a0, 1f; nop; 1: mret");
    let text = Disassembler::new().object(&patch(object, &[0x11, 0xc1, 1, 0, 0x73], &[0x01, 0xc1])).unwrap();
    assert!(text.to_string().contains("\tbeqz\ta0, .L0_4\n"), "{text}");
}

#[test]
fn a_table_of_plain_distances_makes_its_function_unsafe_to_resize() {
    let source = b".type f,@function; f: lea 9f(%rip), %rcx; movslq (%rcx,%rdi,4), %rax; lea 1f(%rip), %rcx
        add %rcx, %rax; jmp *%rax; 1: ret; 2: inc %eax; ret; .section .rodata; 9: .long 1b-1b, 2b-1b";
    let warning = "`f' is unsafe to resize: no table that could be recovered explains its indirect jump";
    assert!(assert_warns("x86_64", &assemble("x86_64", &[], source), warning).contains("/* Unsafe to resize"));
}

#[test]
fn a_recovered_table_and_a_tail_call_are_safe() {
    let source = b".type f,@function; f: lea 9f(%rip), %rcx; movslq (%rcx,%rdi,4), %rax; add %rcx, %rax; jmp *%rax
        1: ret; 2: inc %eax; ret; .type g,@function; g: jmp *%rdi; .section .rodata; 9: .long 1b-9b, 2b-9b";
    assert_eq!(Disassembler::new().object(&assemble("x86_64", &[], source)).unwrap().warnings().next(), None);
}
