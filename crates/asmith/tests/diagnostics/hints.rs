//! Errors whose cause is not in the statement itself.

use crate::{Folder, assert_says, refusal};

#[test]
fn text_for_another_target_names_that_target() {
    let aarch64 = "add x0, x1, x2\nstp x29, x30, [sp, #-16]!\n";
    assert_says(&refusal("", aarch64), "valid for AArch64; --target aarch64");
    assert_says(&refusal("", "add x5, x6, x7\nld a0, 8(sp)\n"), "valid for RISC-V; --target riscv64");
    assert_says(&refusal("--target=riscv64", "movq %rsp, %rbp\n"), "valid for x86-64; --target x86_64");
    assert_says(&refusal("--target=aarch64", "mov rax, [rbx]\n"), "valid for x86-64 in Intel syntax");
    assert_says(&refusal("", "pushl %ebp\n"), "valid for 32-bit x86; --32");
    assert_says(&refusal("--32", "pushq %rbp\n"), "valid for x86-64; --64");
}

#[test]
fn the_other_x86_syntax_is_named_once() {
    assert_eq!(refusal("", "mov eax, 1\nmov rax, [rbx]\n").matches("this line is in Intel syntax").count(), 1);
    assert_says(&refusal("", ".intel_syntax noprefix\nmovl $1, %eax\n"), "this line is in AT&T syntax");
}

#[test]
fn languages_without_a_target_are_named() {
    assert_says(&refusal("", "section .text\n"), "NASM");
    assert_says(&refusal("--target=aarch64", "push {r4, lr}\n"), "32-bit Arm");
    assert_says(&refusal("", "nop ; wait_for_it\n"), "a comment starts with `#'");
}

#[test]
fn ordinary_slips_get_no_hint() {
    for (flags, source) in [
        ("", "mov %eax, $1\n"),
        ("", ".align 3\n"),
        ("", ".intel_syntax noprefix\na: a: = \n"),
        ("", "# if it is zero, return\n# define the table\n.err\n"),
        ("", ".ascii \"\u{201c}hi\u{201d}\" x\n"),
        ("--target=riscv64", "addi a0, a0, 5000\n"),
    ] {
        let messages = refusal(flags, source);
        assert!(!messages.contains("\n  = ") && !messages.contains("U+"), "{messages}");
    }
}

#[test]
fn characters_that_only_look_like_syntax_are_named() {
    assert_says(&refusal("", ".ascii \u{201c}hi\u{201d}\n"), "       ^ this is a curly quote (U+201C)");
    assert_says(&refusal("", ".ascii \"hi\u{201d}\n"), "curly quote (U+201D)");
    assert_says(&refusal("", b".ascii \x93hi\x94\n"), "curly quote (U+201C)");
    assert_says(&refusal("", "\u{a0}nop\n"), "no-break space (U+00A0)");
    assert_says(&refusal("", b"push\xa0%rax\n"), "no-break space (U+00A0)");
    assert_says(&refusal("", ".long 1 \u{2212} 2\n"), "typographic dash");
    assert_says(&refusal("", "nop\n\u{feff}nop\n"), "byte-order mark");
}

#[test]
fn utf_16_is_one_error_with_or_without_its_mark() {
    for text in ["\u{feff}# one\nnop\nret\n", "# one\nnop\nret\n"] {
        for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let messages = refusal("", text.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>());
            assert!(messages.starts_with("in.s:1: Error: this file is encoded in UTF-16"), "{messages}");
            assert_eq!(messages.matches("Error").count(), 1);
        }
    }
}

#[test]
fn object_file_is_one_error_given_or_included() {
    let object = Folder::with("nop\n").object("");
    assert_eq!(refusal("", &object).lines().count(), 2);
    let folder = Folder::with(".include \"a.o\"\n");
    folder.write("a.o", object);
    let messages = folder.refusal("");
    assert!(messages.starts_with("a.o:1: Error: this file is an ELF object file"), "{messages}");
    assert_says(&messages, "in.s:1:  Info: included from here");
}

#[test]
fn source_that_was_not_preprocessed_is_named() {
    assert_says(&refusal("", "#include <linkage.h>\nENTRY(f)\n"), "has `#include' lines");
    assert_says(&refusal("", "# define SIZE 8\n.skip SIZE\n"), "run the C preprocessor");
}
