//! Instructions, and the labels that they share with text.

use asmith::{Assembler, Error, Value, aarch64, operands, riscv64, x86_64};

use crate::same;

#[test]
fn x86_instructions_match_text() {
    use x86_64::*;
    let check = |text: &str, name: &str, operands: &[Operand]| {
        same("x86_64", text, &|asm| asm.emit(Mnemonic::new(name)?, operands));
    };
    check("addq $-1, %rax", "add", operands![RAX, -1]);
    check("movl $0xffffffff, %r9d", "mov", operands![R9D, u32::MAX]);
    check("movabs $0x8000000000000000, %rax", "mov", operands![RAX, 1_u64 << 63]);
    check("movzbl -8(%rbp,%r12,2), %eax", "movzx", operands![EAX, Memory::base(RBP).index(R12, 2).offset(-8).size(1)]);
    check("movslq %ecx, %rax", "movsxd", operands![RAX, ECX]);
    check("mov %fs:40, %rax", "mov", operands![RAX, Memory::absolute(40).segment(FS)]);
    check("lock cmpxchg %ecx, (%rdi)", "cmpxchg", operands![Operand::LOCK, Memory::base(RDI), ECX]);
    check("rep movsb", "movsb", operands![Operand::REP]);
    check("notrack jmp *%rax", "jmp", operands![Operand::NOTRACK, RAX]);
    check("call *8(%rax)", "call", operands![Memory::base(RAX).offset(8)]);
    check("shl %cl, %edx", "shl", operands![EDX, CL]);
    check("imul $3, %rcx, %rdx", "imul", operands![RDX, RCX, 3]);
    check("enter $16, $1", "enter", operands![16, 1]);
    check("fldl (%rax)", "fld", operands![Memory::base(RAX).size(8)]);
    check("cqto", "cqo", operands![]);
    let broadcast =
        operands![ZMM0, Operand::mask(K1), Operand::ZEROING, ZMM1, Memory::base(RAX), Operand::broadcast(16)];
    check("vaddps (%rax){1to16}, %zmm1, %zmm0{%k1}{z}", "vaddps", broadcast);
    check("vaddps {rz-sae}, %zmm2, %zmm1, %zmm0", "vaddps", operands![ZMM0, ZMM1, ZMM2, Operand::ROUND_TO_ZERO]);
}

#[test]
fn riscv_instructions_match_text() {
    use riscv64::*;
    let check = |text: &str, operands: &[Operand]| {
        let name = text.split(' ').next().unwrap();
        same("riscv64", &format!(".option arch, +v, +zfa; {text}"), &|asm| {
            asm.source("t.s", ".option arch, +v, +zfa");
            asm.emit(Mnemonic::new(name)?, operands)
        });
    };
    check("li a0, 0x123456789abc", operands![A0, 0x1234_5678_9abc_i64]);
    check("sd ra, 8(sp)", operands![RA, Operand::memory(SP, 8)]);
    check("amoadd.w.aq a0, a1, (a2)", operands![A0, A1, Operand::memory(A2, 0)]);
    check("fcvt.w.d a0, fa0, rtz", operands![A0, FA0, Rounding::TowardZero]);
    check("csrr a0, fcsr", operands![A0, Operand::csr("fcsr").unwrap()]);
    check("fence rw, w", operands![Operand::fence_set("rw").unwrap(), Operand::fence_set("w").unwrap()]);
    check("vsetvli t0, a0, e32, m2, ta, ma", operands![T0, A0, Operand::vector_type("e32, m2, ta, ma").unwrap()]);
    check("vadd.vx v1, v2, a0, v0.t", operands![V1, V2, A0, Operand::MASK]);
    check("fli.s fa0, 0.5", operands![FA0, Operand::float_constant(0.5).unwrap()]);
}

#[test]
fn typed_branches_and_text_share_labels_and_relaxation() {
    for gap in [8, 124, 128, 5000, 40_000] {
        let text = |branch: &str| format!("{branch} .Lend; .skip {gap}; .Lend: {branch} .Lend");
        let mixed = |asm: &mut Assembler, branch: &dyn Fn(&mut Assembler, asmith::Symbol) -> Result<(), Error>| {
            let end = asm.symbol(".Lend")?;
            branch(asm, end)?;
            asm.source("inline", format!(".skip {gap}; .Lend:"));
            branch(asm, end)
        };
        for target in ["x86_64", "i686"] {
            same(target, &text("jne"), &|asm| {
                mixed(asm, &|asm, to| asm.emit(x86_64::Mnemonic::new("jne")?, operands![to]))
            });
        }
        same("aarch64", &text("b.ne"), &|asm| {
            mixed(asm, &|asm, to| asm.emit(aarch64::Mnemonic::new("b.ne")?, operands![to]))
        });
        same("riscv64", &text("bnez a0,"), &|asm| {
            mixed(asm, &|asm, to| asm.emit(riscv64::Mnemonic::new("bnez")?, operands![riscv64::A0, to]))
        });
    }
}

#[test]
fn known_values_choose_the_same_short_forms_as_in_text() {
    same("x86_64", "k = 4; 1: nop; 2: add $k, %ecx; add $2b - 1b, %ecx", &|asm| {
        let (add, k, start, end) = (x86_64::Mnemonic::new("add")?, asm.symbol("k")?, asm.label(), asm.label());
        asm.assign(k, 4)?;
        asm.place(start)?;
        asm.source("inline", "nop");
        asm.place(end)?;
        asm.emit(add, operands![x86_64::ECX, k])?;
        asm.emit(add, operands![x86_64::ECX, Value::difference(end, start)])
    });
    same("riscv64", "k = 4; li a0, k", &|asm| {
        let k = asm.symbol("k")?;
        asm.assign(k, 4)?;
        asm.emit(riscv64::Mnemonic::new("li")?, operands![riscv64::A0, k])
    });
}

#[test]
fn conditions_give_their_branches_and_their_inverses() {
    use asmith::{aarch64, riscv64, x86_64};
    crate::same("x86_64", "1: jge 1b; setb %al; cmovnp %ecx, %eax", &|asm| {
        let start = asm.here()?;
        asm.emit(x86_64::Condition::L.inverse().branch(), operands![start])?;
        asm.emit(x86_64::Condition::B.set(), operands![x86_64::AL])?;
        asm.emit(x86_64::Condition::P.inverse().cmov(), operands![x86_64::EAX, x86_64::ECX])
    });
    assert_eq!(aarch64::Condition::Hi.inverse().map(|inverse| inverse.branch().name()), Some("b.ls"));
    assert_eq!(aarch64::Condition::Al.inverse(), None);
    assert_eq!(riscv64::Condition::Ltu.inverse().branch(), riscv64::Mnemonic::new("bgeu").unwrap());
}

#[test]
fn every_integer_type_is_an_operand() {
    use asmith::x86_64::{Mnemonic, Operand, RAX};
    let numbers: &[Operand] = operands![-1_i8, 255_u8, -2_i16, 3_u16, -4_isize, 5_usize, -6_i128, 7_u128];
    crate::same("x86_64", ".irp n, -1, 255, -2, 3, -4, 5, -6, 7; add $\\n, %rax; .endr", &|asm| {
        numbers.iter().try_for_each(|&number| asm.emit(Mnemonic::ADD, operands![RAX, number]))
    });
    crate::refused("x86_64", "64 bits", &|asm| asm.emit(Mnemonic::MOV, operands![RAX, 1_u128 << 64]));
}
