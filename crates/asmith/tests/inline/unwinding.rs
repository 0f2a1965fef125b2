//! Call frame information stays true within a statement's frame.

use asmith::inline::{Statement, Surroundings};

use crate::{assembler, section};

/// Requires the frame information of a function with the statement in it to equal that of `by_hand` in its place.
#[track_caller]
fn assert_unwinds(target: &str, prologue: &str, template: &str, clobber: &str, by_hand: &str) {
    let mut asm = assembler(target);
    asm.source("prologue", format!("f: .cfi_startproc; {prologue}"));
    let out = asm.symbol("out").unwrap();
    asm.inline_asm(&Statement::new(template).clobber(clobber).label("", out), &[], &Surroundings::new()).unwrap();
    asm.source("epilogue", "out: ret; .cfi_endproc");

    let mut expected = assembler(target);
    expected.source("by hand", format!("f: .cfi_startproc; {prologue}; {by_hand}; out: ret; .cfi_endproc"));
    assert_eq!(section(asm, ".eh_frame"), section(expected, ".eh_frame"));
}

#[test]
fn a_frame_found_from_the_stack_pointer_is_adjusted_on_each_way_out() {
    let leave = "ldr x19, [sp]; .cfi_restore x19; add sp, sp, 16; .cfi_adjust_cfa_offset -16";
    let by_hand = format!(
        "sub sp, sp, 16; .cfi_adjust_cfa_offset 16; str x19, [sp]; .cfi_offset x19, -16; b.eq 1f; b 2f
         1: .cfi_remember_state; {leave}; b out; .cfi_restore_state; 2: {leave}"
    );
    assert_unwinds("aarch64", "nop", "b.eq %l0", "x19", &by_hand);
}

#[test]
fn a_register_that_the_prologue_saved_keeps_its_rule() {
    let prologue = "addi sp, sp, -16; .cfi_def_cfa_offset 16; sd s1, 0(sp); .cfi_offset s1, -16";
    let by_hand = "addi sp, sp, -16; .cfi_def_cfa_offset 32; sd s1, 0(sp); nop; ld s1, 0(sp)
                   addi sp, sp, 16; .cfi_def_cfa_offset 16";
    assert_unwinds("riscv64", prologue, "nop", "s1", by_hand);
}

#[test]
fn a_frame_pointer_that_is_clobbered_is_found_in_its_slot() {
    let prologue = "push %ebp; .cfi_def_cfa_offset 8; .cfi_offset %ebp, -8; mov %esp, %ebp; .cfi_def_cfa_register %ebp";
    let around = |register, before, after| {
        format!(
            "lea -16(%esp), %esp; mov {register}, (%esp); {before}; nop; mov (%esp), {register}; {after}; lea 16(%esp), %esp"
        )
    };
    // DW_CFA_def_cfa_expression: DW_OP_breg4 0, DW_OP_deref, DW_OP_consts 8, DW_OP_plus
    let by_hand = around("%ebp", ".cfi_escape 0x0f, 6, 0x74, 0, 0x06, 0x11, 8, 0x22", ".cfi_def_cfa %ebp, 8");
    assert_unwinds("i686", prologue, "nop", "ebp", &by_hand);
    // DW_CFA_expression ebx: DW_OP_breg4 0
    assert_unwinds(
        "i686",
        prologue,
        "nop",
        "ebx",
        &around("%ebx", ".cfi_escape 0x10, 3, 2, 0x74, 0", ".cfi_restore %ebx"),
    );
}
