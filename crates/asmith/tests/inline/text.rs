//! How a template's text fits in with the rest of the object.

use asmith::inline::{Statement, Surroundings, Type};
use asmith::x86_64::{EDI, ESI};

use crate::{MAC_ARM64, TARGETS, assembler, assert_refused, assigned, code, hex, reg, section};

#[test]
fn a_semicolon_splits_outside_strings_and_brackets_on_every_target() {
    let template = ".macro say text; .ascii \"\\text\"; .endm; .byte 65; .ascii \"(;\"\n.byte 66; say (;); .byte 67";
    for target in TARGETS {
        let code = assigned(target, &Statement::basic(template), &[]).unwrap();
        assert_eq!(code[..8], *b"A(;B(;)C", "{target}");
    }
}

#[test]
fn apple_source_keeps_its_comments_around_inline_asm() {
    let mut asm = assembler(MAC_ARM64);
    asm.inline_asm_assigned(&Statement::new(".byte 1; .byte 2 // .byte 3; .byte 4"), &[]).unwrap();
    asm.source("after", ".byte 5; .byte 6");
    assert_eq!(code(asm), [1, 2, 5]);
}

#[test]
fn macros_labels_and_sections_are_shared() {
    let mut asm = assembler("x86_64");
    asm.file_scope_asm(".macro note at; .pushsection .notes; .byte \\at - start; .popsection; .endm", "a.c", 1)
        .unwrap();
    asm.source("body", ".section .text.f,\"ax\"; start: nop; 1: nop");
    asm.inline_asm_assigned(&Statement::new("note 1b; 1: nop; note 1b"), &[]).unwrap();
    assert_eq!(section(asm, ".notes"), [1, 2]);
}

#[test]
fn a_macro_cannot_replace_the_moves() {
    let mut asm = assembler("x86_64");
    asm.source("macros", ".macro mov a, b; int3; .endm");
    let statement = Statement::new("").input("a", Type::I64);
    asm.inline_asm(&statement, &[reg(EDI)], &Surroundings::new()).unwrap();
    assert_eq!(code(asm), hex("48 89 f8"));
}

#[test]
fn a_template_has_its_own_syntax() {
    let add = Statement::new("add %1, %0").output("+r", Type::I32).input("r", Type::I32);
    let mut asm = assembler("x86_64");
    asm.source("intel", ".intel_syntax\nadd %edi, %esi\nadd %esi, %edi\n");
    asm.inline_asm_assigned(&add, &[reg(EDI), reg(ESI)]).unwrap();
    asm.inline_asm_assigned(&Statement::basic("add %esi, %edi; .intel_syntax noprefix"), &[]).unwrap();
    asm.inline_asm_assigned(&Statement::basic("add edi, esi"), &[]).unwrap();
    asm.inline_asm_assigned(&add, &[reg(EDI), reg(ESI)]).unwrap();
    asm.source("intel", "add %edi, %esi");
    assert_eq!(code(asm), hex("01 f7 01 fe 01 f7 01 f7 01 f7 01 f7 01 f7"));
}

#[test]
fn file_scope_asm_runs_on_and_then_gives_the_section_back() {
    for target in TARGETS {
        for (name, expected) in [(".data", [1, 2]), (".text", [3, 4])] {
            let mut asm = assembler(target);
            for text in [".data", ".byte 1", ".rept 1", ".byte 2", ".endr"] {
                asm.file_scope_asm(text, "a.c", 1).unwrap();
            }
            asm.bytes([3]).unwrap();
            asm.file_scope_asm(".byte 4", "a.c", 9).unwrap();
            assert_eq!(section(asm, name)[..2], expected, "{target}");
        }
    }
}

#[test]
fn a_statement_may_leave_nothing_open() {
    let rows = [
        (".pushsection .data", "ends in the section `.data'"),
        (".subsection 1", "ends in the section"),
        (".if 0", "inside conditional"),
        (".if 1", "inside conditional"),
        (".rept 2; nop", "in repeat"),
        (".macro m", "in macro"),
        (".end", "cannot end the input"),
    ];
    for (template, message) in rows {
        let mut asm = assembler("x86_64");
        assert_refused(asm.inline_asm_assigned(&Statement::new(template), &[]), message);
        assert!(asm.finish().is_err(), "{template}");
    }
}

#[test]
fn a_statement_is_never_skipped_in_silence() {
    for (before, message) in [(".if 0", "skipped"), (".macro m", "macro"), (".end", "`.end'")] {
        let mut asm = assembler("x86_64");
        asm.source("before", before);
        assert_refused(asm.inline_asm_assigned(&Statement::new("nop"), &[]), message);
    }
}
