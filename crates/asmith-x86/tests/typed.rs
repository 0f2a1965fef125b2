//! Typed calls give the bytes that gas gives for the same statements.

mod common;

use asmith_core::Result;
use asmith_syntax::handle::{Family, Owner};
use asmith_x86::typed::*;

fn emit(flags: &str, name: &str, operands: &[Operand]) -> Result<String> {
    common::build(flags, |isa, out| {
        isa.emit_typed(Mnemonic::new(name).unwrap(), operands, Owner::new(Family::X86), out)
    })
}

#[test]
fn destination_comes_first() {
    let element = Memory::base(RBX).index(R9, 4).offset(8);
    assert_eq!(emit("--64", "mov", &[RAX.into(), element.into()]).unwrap(), "4a8b448b08");
    assert_eq!(emit("--32", "sub", &[ESP.into(), 128.into()]).unwrap(), "81ec80000000");
}

#[test]
fn memory_without_a_register_beside_it_needs_a_size() {
    assert_eq!(emit("--64", "inc", &[Memory::base(RAX).size(2).into()]).unwrap(), "66ff00");
    assert_eq!(emit("--64", "movzx", &[EAX.into(), Memory::base(RAX).size(2).into()]).unwrap(), "0fb700");
    assert!(emit("--64", "inc", &[Memory::base(RAX).into()]).unwrap_err().message().contains("ambiguous"));
}

#[test]
fn prefixes_and_decorations_are_operands() {
    assert_eq!(emit("--64", "xadd", &[Operand::LOCK, Memory::base(RDI).into(), EAX.into()]).unwrap(), "f00fc107");
    let operands = [YMM1.into(), Operand::mask(K2), YMM2.into(), Memory::base(RAX).into(), Operand::broadcast(8)];
    assert_eq!(emit("--64", "vaddps", &operands).unwrap(), "62f16c3a5808");
}

#[test]
fn registers_of_another_mode_and_bad_scales_are_refused() {
    assert!(emit("--32", "inc", &[R8D.into()]).is_err());
    assert!(emit("--64", "lea", &[RAX.into(), Memory::base(RAX).index(RBX, 3).into()]).is_err());
}
