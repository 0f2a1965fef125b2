//! Typed calls give what the same text gives.

mod common;

use asmith_aarch64::typed::*;
use asmith_syntax::handle::{Family, Owner, Value};

#[track_caller]
fn same(text: &str, operands: impl FnOnce(Value) -> Vec<Operand>) {
    let mnemonic = Mnemonic::new(text.split(' ').next().unwrap()).unwrap();
    let owner = Owner::new(Family::Aarch64);
    let typed = common::build(|isa, out| {
        isa.emit_typed(mnemonic, &operands(owner.symbol(out.symbol(b"s")).into()), owner, out)
    });
    assert_eq!(typed.unwrap(), common::assemble(text).unwrap());
}

macro_rules! operands {
    ($($operand:expr),*) => { vec![$(Operand::from($operand)),*] };
}

#[test]
fn integer_operands() {
    same("add sp, x1, #-16", |_| operands![SP, X1, -16]);
    same("eor w0, w1, wzr, ror #3", |_| operands![W0, W1, WZR, Shift::Ror(3)]);
    same("add x0, x1, w2, sxtw #2", |_| operands![X0, X1, W2, Extend::Sxtw.shifted(2)]);
    same("add x0, x1, w2, uxtb", |_| operands![X0, X1, W2, Extend::Uxtb]);
    same("mov x0, #0x123456789", |_| operands![X0, 0x1_2345_6789_i64]);
    same("mrs x0, tpidr_el0", |_| operands![X0, Operand::named("tpidr_el0").unwrap()]);
    same("mrs x0, s3_3_c13_c0_2", |_| operands![X0, Operand::named("s3_3_c13_c0_2").unwrap()]);
}

#[test]
fn every_condition() {
    use Condition::*;
    for condition in [Eq, Ne, Hs, Lo, Mi, Pl, Vs, Vc, Hi, Ls, Ge, Lt, Gt, Le, Al] {
        same(&format!("csel x0, x1, x2, {condition:?}"), |_| operands![X0, X1, X2, condition]);
    }
}

#[test]
fn addresses() {
    same("ldr x0, [x1, #-8]", |_| operands![X0, Operand::memory(X1, -8)]);
    same("ldar x0, [x1]", |_| operands![X0, Operand::memory(X1, 0)]);
    same("stp x29, x30, [sp, #-16]!", |_| operands![FP, LR, Operand::pre_indexed(SP, -16)]);
    same("ldr q0, [x1], #16", |_| operands![V0.q(), Operand::post_indexed(X1, 16)]);
    same("ldr x0, [x1, x2, lsl #3]", |_| operands![X0, Operand::indexed(X1, X2, 3)]);
    same("ldrb w0, [x1, w2, uxtw]", |_| operands![W0, Operand::extended(X1, W2, Extend::Uxtw, 0)]);
}

#[test]
fn symbols() {
    same("bl s", |s| operands![s]);
    same("adrp x0, :got:s", |s| operands![X0, s.with(modifier::GOT)]);
    same("add x0, x0, :tprel_hi12:s", |s| operands![X0, X0, s.with(modifier::TPREL_HI12)]);
    same("ldr w0, [x0, :lo12:s]", |s| operands![W0, Operand::symbolic_memory(X0, s.with(modifier::LO12))]);
    same("ldr x0, =s", |s| operands![X0, Operand::literal(s)]);
}

#[test]
fn vectors() {
    use Arrangement::*;
    let p1 = PredicateRegister::new(1).unwrap();
    same("fmov d0, #1.5", |_| operands![V0.d(), 1.5]);
    same("movi v0.4s, #1, msl #8", |_| operands![V0.vector(S4), 1, Shift::Msl(8)]);
    same("mov w0, v1.s[3]", |_| operands![W0, V1.vector(S).lane(3).unwrap()]);
    same("ld2 {v0.8h, v1.8h}, [x0], x1", |_| operands![V0.vector(H8).list(2).unwrap(), Operand::memory(X0, 0), X1]);
    same("ld1d {z0.d}, p1/z, [x0, #2, mul vl]", |_| {
        operands![V0.scalable(Some(D)), p1.zeroing(), Operand::vector_offset(X0, 2)]
    });
}

#[test]
fn operands_that_fit_no_form_are_an_error() {
    let emit = |name, operands: Vec<Operand>| {
        common::build(|isa, out| {
            isa.emit_typed(Mnemonic::new(name).unwrap(), &operands, Owner::new(Family::Aarch64), out)
        })
    };
    assert!(emit("add", operands![X0, W1, X2]).is_err());
    assert!(emit("ldr", operands![X0, Operand::memory(W1, 0)]).is_err());
    assert!(emit("ldr", operands![X0, Operand::memory(X1, 1 << 32)]).is_err());
    // An address has its own operands: what follows it does not join them.
    assert!(emit("ldr", operands![X0, Operand::indexed(X1, X2, 0), Shift::Lsl(3)]).is_err());
    assert!(emit("nop", vec![X0.into(); 20]).is_err());
    assert!(Mnemonic::new("nope").is_err());
}
