//! The program through iced-x86's code assembler.

use iced_x86::code_asm::*;

use crate::program::{Program, Step};

pub fn assemble(program: &Program, address: u64) -> Result<Vec<u8>, IcedError> {
    let r = [rax, rcx, rdx, rbx, rbp, rsi, rdi, r8, r9, r12, r13, r14];
    let mut asm = CodeAssembler::new(64)?;
    let mut labels: Vec<_> = (0..program.labels).map(|_| asm.create_label()).collect();
    program.steps.iter().try_for_each(|&step| match step {
        Step::Move(to, from) => asm.mov(r[to], r[from]),
        Step::Add(to, from) => asm.add(r[to], r[from]),
        Step::AddNumber(to, number) => asm.add(r[to], number),
        Step::Number(to, number) => asm.mov(r[to], i64::from(number)),
        Step::Shift(to, count) => asm.shl(r[to], count),
        Step::Load(to, base, at) => asm.mov(r[to], qword_ptr(r[base] + at)),
        Step::Store(from, base, at) => asm.mov(qword_ptr(r[base] + at), r[from]),
        Step::Branch(label) => asm.jne(labels[label]),
        Step::Call(label) => asm.call(labels[label]),
        Step::Label(label) => asm.set_label(&mut labels[label]),
    })?;
    asm.assemble(address)
}
