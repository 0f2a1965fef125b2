//! What only some processors and ABIs have.

use asmith::inline::{Place, Register, Statement, Surroundings, Type};
use asmith::{Builder, Value, aarch64 as arm, riscv64 as riscv, x86_64::*};

use crate::{assembler, assert_refused, assigned, bound, code, mem, reg};

fn of_text(target: &str, text: &str) -> Vec<u8> {
    let mut asm = assembler(target);
    asm.source("expected", text);
    code(asm)
}

fn on_riscv(flags: &[&str], statement: &Statement, homes: &[Place], expected: &str) {
    let build = || {
        flags
            .iter()
            .fold(Builder::new("riscv64".parse().unwrap()), |builder, &flag| builder.target_flag(flag))
            .build()
            .unwrap()
    };
    let (mut bound, mut by_hand) = (build(), build());
    bound.inline_asm(statement, homes, &Surroundings::new()).unwrap();
    by_hand.source("expected", expected);
    assert_eq!(code(bound), code(by_hand), "{flags:?}");
}

#[test]
fn riscv_saves_floats_as_wide_as_its_abi_keeps_them() {
    let statement = Statement::new("nop").clobber("fs0");
    let saving = |width| format!("addi sp, sp, -16; fs{width} fs0, (sp); nop; fl{width} fs0, (sp); addi sp, sp, 16");
    on_riscv(&["-march=rv64gc", "-mabi=lp64"], &statement, &[], "nop");
    on_riscv(&["-march=rv64imafc", "-mabi=lp64f"], &statement, &[], &saving('w'));
    on_riscv(&["-march=rv64gc", "-mabi=lp64d"], &statement, &[], &saving('d'));
    on_riscv(&["-march=rv64gqc", "-mabi=lp64q"], &statement, &[], &saving('q'));
}

#[test]
fn riscv_copies_a_vector_only_under_a_valid_type() {
    let expected = "csrr t0, vtype; bgez t0, 1f; vsetivli zero, 0, e8, m1, ta, ma; 1: vmv1r.v v0, v8";
    on_riscv(&["-march=rv64gcv"], &Statement::new("").input("vm", Type::Scalable), &[reg(riscv::V8)], expected);
}

#[test]
fn symbols_fit_the_constraints_and_modifiers_that_gcc_has_for_them() {
    let cases = [
        ("riscv64", "lui a0, %h0; addi a0, a0, %R0", "i", "lui a0, %hi(v+4); addi a0, a0, %lo(v+4)"),
        ("x86_64", "movq %0, %%rax", "e", "movq $v+4, %rax"),
        ("x86_64", "movl %0, %%eax", "Z", "movl $v+4, %eax"),
    ];
    for (target, template, constraint, expected) in cases {
        let (mut asm, mut by_hand) = (assembler(target), assembler(target));
        let place = Place::constant(Value::from(asm.symbol("v").unwrap()).plus(4));
        asm.inline_asm_assigned(&Statement::new(template).input(constraint, Type::Pointer), &[place]).unwrap();
        by_hand.source("expected", expected);
        let [ours, theirs] =
            [asm, by_hand].map(|asm| asm.finish_flat(0, |_| Some(0x1234_5678)).unwrap().bytes().to_vec());
        assert_eq!(ours, theirs, "{template}");
    }
}

#[test]
fn a_half_float_moves_through_a_vector_register_with_sse2_alone() {
    let statement = Statement::new("").output("=x", Type::F16).input("0", Type::F16);
    let expected = "pinsrw $0, 2(%rdi), %xmm0; movd %xmm0, %eax; mov %ax, (%rdi)";
    assert_eq!(bound("x86_64", &statement, &[mem(RDI, 0), mem(RDI, 2)]).unwrap(), of_text("x86_64", expected));
}

#[test]
fn avx_gives_a_prefix_and_a_second_register() {
    let statement = Statement::new("%vdivss %1, %d0").output("+x", Type::F32).input("x", Type::F32);
    for (has_avx, expected) in [(false, "divss %xmm2, %xmm1"), (true, "vdivss %xmm2, %xmm1, %xmm1")] {
        assert_eq!(
            assigned("x86_64", &statement.clone().avx(has_avx), &[reg(XMM1), reg(XMM2)]).unwrap(),
            of_text("x86_64", expected)
        );
    }
}

#[test]
fn the_state_of_newer_extensions_may_be_clobbered() {
    let statement = Statement::new("").clobber("r16").clobber("r31d");
    let needs = statement.needs("x86_64".parse().unwrap()).unwrap();
    assert!(needs.clobbered_registers().map(Register::number).eq([16, 31]));
    assert_refused(statement.needs("i686".parse().unwrap()), "unknown register");
    assert_eq!(bound("aarch64", &Statement::new("").clobber("za").clobber("zt0"), &[]).unwrap(), []);
}

#[test]
fn android_reserves_x18() {
    let offers_x18 = |target: &str| {
        let needs = Statement::new("").input("r", Type::I64).needs(target.parse().unwrap()).unwrap();
        needs.operands()[0].choices()[0].registers().any(|register| register == arm::X18.into())
    };
    assert!(offers_x18("aarch64-linux-gnu") && !offers_x18("aarch64-linux-android"));
}

#[test]
fn a_number_that_would_be_cut_short_is_an_error() {
    for (template, expected) in
        [("movb %0, %%al", "shortened"), ("movb %0, (%%rdi)", "shortened"), (".byte %c0", "out of range")]
    {
        assert_refused(
            assigned("x86_64", &Statement::new(template).input("i", Type::I32), &[Place::constant(300)]),
            expected,
        );
    }
}
