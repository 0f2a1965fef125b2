//! The code that asmith puts around a template.

use asmith::inline::{Address, Place, Statement, Surroundings, Type};
use asmith::{Builder, aarch64 as arm, riscv64 as riscv, x86_64::*};

use crate::{MAC_ARM64, MAC_X86_64, TARGETS, assembler, assert_refused, assigned, bound, code, hex, mem, reg};

#[test]
fn values_that_are_already_in_place_take_no_moves() {
    let add = Statement::new("add %1, %0").output("+r", Type::I32).input("rm", Type::I32);
    assert_eq!(bound("x86_64", &add, &[reg(RDI), reg(RSI)]).unwrap(), hex("01 f7"));
}

#[test]
fn the_frame_steps_over_the_red_zone_and_homes_move_with_it() {
    let not = Statement::new("not %0").output("=b", Type::I64).input("0", Type::I64);
    // lea -144(%rsp),%rsp; mov %rbx,(%rsp); mov 136(%rsp),%rbx; not %rbx; mov %rbx,152(%rsp); mov (%rsp),%rbx; lea 144(%rsp),%rsp
    let expected = "48 8d a4 24 70 ff ff ff 48 89 1c 24 48 8b 9c 24 88 00 00 00 48 f7 d3 48 89 9c 24 98 00 00 00 \
                    48 8b 1c 24 48 8d a4 24 90 00 00 00";
    for target in ["x86_64", MAC_X86_64] {
        assert_eq!(bound(target, &not, &[mem(RSP, 8), mem(RSP, -8)]).unwrap(), hex(expected));
    }
    assert_refused(bound("x86_64", &not, &[mem(RSP, 8), mem(RSP, -136)]), "136 bytes below the stack pointer");
}

#[test]
fn surroundings_say_what_is_saved() {
    let with = |clobber, surroundings: Surroundings| {
        let mut asm = assembler("x86_64");
        asm.inline_asm(&Statement::new("nop").clobber(clobber), &[], &surroundings).unwrap();
        code(asm)
    };
    // lea -16(%rsp),%rsp; mov %rbx,(%rsp); nop; mov (%rsp),%rbx; lea 16(%rsp),%rsp
    let saved = hex("48 8d 64 24 f0 48 89 1c 24 90 48 8b 1c 24 48 8d 64 24 10");
    assert_eq!(with("rbx", Surroundings::new().red_zone(false)), saved);
    assert_eq!(with("rbx", Surroundings::new().red_zone(false).free(RBX).keep(RBX, Type::U8)), saved);
    assert_eq!(with("rbx", Surroundings::new().free(RBX)), hex("90"));
    assert_eq!(with("rcx", Surroundings::new()), hex("90"));
}

#[test]
fn a_template_that_uses_the_stack_is_moved_past_the_red_zone() {
    let push = || Statement::new("push %%rax; pop %%rax");
    let expected = hex("48 8d 64 24 80 50 58 48 8d a4 24 80 00 00 00");
    assert_eq!(bound("x86_64", &push().clobber("redzone"), &[]).unwrap(), expected);
    assert_eq!(bound("x86_64", &push().output("+{rsp}", Type::Pointer), &[reg(RSP)]).unwrap(), expected);
    assert_refused(bound("x86_64", &push().output("=r", Type::Pointer), &[reg(RSP)]), "into the stack pointer");
    assert_refused(bound("x86_64", &push().input("{rsp}", Type::Pointer), &[reg(RAX)]), "into the stack pointer");
}

#[test]
fn aarch64_saves_the_low_half_of_a_vector_and_apple_has_a_red_zone() {
    let expected = "ff 43 00 d1 f3 03 00 f9 e8 07 00 fd 1f 20 03 d5 1f 20 03 d5 e8 07 40 fd f3 03 40 f9 ff 43 00 91";
    assert_eq!(bound("aarch64", &Statement::new("nop; nop").clobber("v8").clobber("x19"), &[]).unwrap(), hex(expected));
    let expected = "ff 43 02 d1 f3 03 00 f9 1f 20 03 d5 f3 03 40 f9 ff 43 02 91";
    assert_eq!(bound(MAC_ARM64, &Statement::new("nop").clobber("x19"), &[]).unwrap(), hex(expected));
}

#[test]
fn a_jump_goes_straight_to_its_label_when_nothing_follows_the_template() {
    let x86 = ("jc %l0; nop", "72 01 90");
    let arm = ("b.eq %l[out]; nop", "40 00 00 54 1f 20 03 d5");
    for (target, (template, expected)) in [("x86_64", x86), (MAC_X86_64, x86), ("aarch64", arm), (MAC_ARM64, arm)] {
        let mut asm = assembler(target);
        let out = asm.label();
        asm.inline_asm(&Statement::new(template).label("out", out), &[], &Surroundings::new()).unwrap();
        asm.place(out).unwrap();
        assert_eq!(code(asm), hex(expected));
    }
}

#[test]
fn a_jump_to_a_far_label_grows_as_it_does_in_text() {
    for (target, jump) in [("x86_64", "jc"), ("i686", "jc"), ("riscv64", "beq a0, a1,"), (MAC_X86_64, "jc")] {
        let mut asm = assembler(target);
        let (back, out) = (asm.label(), asm.label());
        asm.place(back).unwrap();
        let statement = Statement::new(format!("{jump} %l1; .skip 5000; {jump} %l0")).label("", back).label("", out);
        asm.inline_asm(&statement, &[], &Surroundings::new()).unwrap();
        asm.place(out).unwrap();

        let mut text = assembler(target);
        text.source("text", format!("1: {jump} 2f; .skip 5000; {jump} 1b; 2:"));
        assert_eq!(code(asm), code(text), "{target}");
    }
}

#[test]
fn outputs_are_moved_on_the_way_to_a_label_too() {
    let mut asm = assembler("x86_64");
    let out = asm.label();
    let statement = Statement::new("jc %l2").output("+a", Type::I64).label("", out);
    asm.inline_asm(&statement, &[reg(RDI)], &Surroundings::new()).unwrap();
    asm.source("next", "nop");
    asm.place(out).unwrap();
    // mov %rdi,%rax; jc 1f; jmp 2f; 1: mov %rax,%rdi; jmp out; 2: mov %rax,%rdi; nop; out:
    assert_eq!(code(asm), hex("48 89 f8 72 02 eb 05 48 89 c7 eb 04 48 89 c7 90"));
}

#[test]
fn a_label_that_is_never_placed_is_an_error() {
    for target in TARGETS {
        let mut asm = assembler(target);
        let template = if target == "i686" { ".long %l0" } else { ".data; .quad %l0; .text" };
        let statement = Statement::new(template).label("", asm.label()).at("lost.c", 4);
        asm.inline_asm(&statement, &[], &Surroundings::new()).unwrap();
        let error = asm.finish().err().unwrap();
        assert_eq!(error.diagnostics()[0].site().unwrap().to_string(), "lost.c:4", "{target}: {error}");
    }
}

#[test]
fn a_flag_becomes_a_number_or_stays_for_the_caller() {
    let compare = Statement::new("cmp %2, %1").output("=@ccb", Type::U8).input("r", Type::U32).input("r", Type::U32);
    assert_eq!(bound("x86_64", &compare, &[reg(RAX), reg(RDI), reg(RSI)]).unwrap(), hex("39 f7 0f 92 c0 0f b6 c0"));
    assert_eq!(assigned("x86_64", &compare, &[Place::flags(), reg(RDI), reg(RSI)]).unwrap(), hex("39 f7"));
    assert_refused(assigned("x86_64", &compare, &[reg(RAX), reg(RDI), reg(RSI)]), "cannot be rax");
}

#[test]
fn wide_vectors_masks_and_mmx_are_moved() {
    let statement = Statement::new("nop").output("+v", Type::V512).output("+Yk", Type::U16).output("+y", Type::V64);
    let expected = "62 f1 7c 48 10 07 c5 f8 90 0e 0f 6f 02 90 62 f1 7c 48 11 07 c5 f8 91 0e 0f 7f 02";
    assert_eq!(bound("x86_64", &statement, &[mem(RDI, 0), mem(RSI, 0), mem(RDX, 0)]).unwrap(), hex(expected));
}

#[test]
fn scalable_vectors_are_moved_whole() {
    let with = |target: &str, flag, template, mask, homes: &[Place]| {
        let mut asm = Builder::new(target.parse().unwrap()).target_flag(flag).build().unwrap();
        let class = if target == "aarch64" { "+w" } else { "+vd" };
        let statement = Statement::new(template).output(class, Type::Scalable).input(mask, Type::Scalable);
        asm.inline_asm(&statement, homes, &Surroundings::new()).map(|()| code(asm))
    };
    let p9 = arm::PredicateRegister::new(9).unwrap();
    let sve = with("aarch64", "-march=armv8-a+sve", "add %0.s, %1/m, %0.s, %0.s", "Upl", &[mem(arm::X0, 0), reg(p9)]);
    assert_eq!(sve.unwrap(), hex("00 40 80 85 20 65 89 25 00 00 80 04 00 40 80 e5"));
    let rvv = |homes: &[Place]| with("riscv64", "-march=rv64gcv", "vadd.vv %0, %0, %0, %1.t", "vm", homes);
    assert_eq!(
        rvv(&[mem(riscv::A0, 0), reg(riscv::V5)]).unwrap(),
        hex("87 00 85 02 f3 22 10 c2 63 d4 02 00 57 70 00 cc 57 30 50 9e d7 80 10 00 a7 00 85 02")
    );
}

#[test]
fn the_address_of_a_symbol_is_loaded_in_each_format() {
    let load = |target, setup: &str| {
        let mut asm = assembler(target);
        asm.source("data", setup);
        let table = Place::address_of(Address::symbol(asm.symbol("table").unwrap()).offset(8));
        asm.inline_asm(&Statement::new("").input("r", Type::Pointer), &[table], &Surroundings::new()).unwrap();
        asm.finish().unwrap().to_bytes().unwrap()
    };
    let written = |target, text| {
        let mut asm = assembler(target);
        asm.source("text", text);
        asm.finish().unwrap().to_bytes().unwrap()
    };
    assert_eq!(load(MAC_X86_64, ""), written(MAC_X86_64, "lea table+8(%rip), %rax"));
    assert_eq!(load("aarch64", ""), written("aarch64", "adrp x0, table+8; add x0, x0, :lo12:table+8"));
    assert_eq!(load(MAC_ARM64, ""), written(MAC_ARM64, "adrp x0, table@PAGE+8\nadd x0, x0, table@PAGEOFF+8"));
    assert_eq!(load("x86_64", "table = 100"), written("x86_64", "table = 100; mov $108, %eax"));
}

#[test]
fn homes_that_cannot_work_are_refused() {
    let two = Statement::new("").output("=r", Type::I64).output("=r", Type::I64);
    assert_refused(bound("x86_64", &two, &[reg(RAX), reg(EAX)]), "another output lives in rax");
    assert_refused(bound("x86_64", &two, &[reg(RAX), Place::constant(1)]), "must live in a register or in memory");
    assert_refused(bound("x86_64", &two, &[reg(RAX), Place::flags()]), "flags");
    assert_refused(bound("i686", &two, &[reg(EAX), reg(ECX)]), "eax cannot hold the type I64");
    assert_refused(bound("i686", &Statement::new("").input("r", Type::I32), &[reg(R8)]), "r8 cannot hold a value");
    let constant = Statement::new("").input("I", Type::I32);
    assert_refused(bound("x86_64", &constant, &[reg(RAX)]), "must be a constant");
    assert_refused(bound("x86_64", &constant, &[Place::constant(32)]), "cannot be 32");
    let foreign = Place::constant(assembler("x86_64").label());
    assert_refused(bound("x86_64", &Statement::new("").input("i", Type::Pointer), &[foreign]), "another assembler");
}

#[test]
fn windows_keeps_more_registers_and_has_no_red_zone() {
    let statement = Statement::new("nop").clobber("rsi").clobber("xmm6");
    assert_eq!(bound("x86_64", &statement, &[]).unwrap(), hex("90"));
    let code = bound("x86_64-pc-windows-msvc", &statement, &[]).unwrap();
    // lea -32(%rsp), %rsp; and among the saves, movups of all of xmm6.
    assert!(code.starts_with(&hex("48 8d 64 24 e0")), "{code:02x?}");
    assert!(code.windows(3).any(|bytes| bytes == hex("0f 11 34") || bytes == hex("0f 11 74")), "{code:02x?}");

    let mut asm = assembler("x86_64-pc-windows-msvc");
    asm.source("f.s", ".seh_proc f; f: .seh_endprologue");
    assert_refused(asm.inline_asm(&statement, &[], &Surroundings::new()), "no frame register");
}
