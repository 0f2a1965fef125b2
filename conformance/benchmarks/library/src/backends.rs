//! The program through asmith's typed calls and as text, for each ISA.

use asmith::{Architecture, Assembler, Error, Label, operands};

use crate::program::{Program, REGISTERS, Step};

pub struct Backend {
    pub architecture: Architecture,
    pub typed: fn(&Program, &[Label], &mut Assembler) -> Result<(), Error>,
    pub line: fn(Step) -> String,
}

pub const BACKENDS: [Backend; 3] = [
    Backend { architecture: Architecture::X86_64, typed: x86_typed, line: x86_line },
    Backend { architecture: Architecture::AArch64, typed: aarch64_typed, line: aarch64_line },
    Backend { architecture: Architecture::RiscV64, typed: riscv_typed, line: riscv_line },
];

fn x86_typed(program: &Program, labels: &[Label], asm: &mut Assembler) -> Result<(), Error> {
    use asmith::x86_64::*;
    let r: [Register; REGISTERS] = [RAX, RCX, RDX, RBX, RBP, RSI, RDI, R8, R9, R12, R13, R14];
    let [mov, add, shl, jne, call] = ["mov", "add", "shl", "jne", "call"].map(|name| Mnemonic::new(name).unwrap());
    program.steps.iter().try_for_each(|&step| match step {
        Step::Move(to, from) => asm.emit(mov, operands![r[to], r[from]]),
        Step::Add(to, from) => asm.emit(add, operands![r[to], r[from]]),
        Step::AddNumber(to, number) => asm.emit(add, operands![r[to], number]),
        Step::Number(to, number) => asm.emit(mov, operands![r[to], number]),
        Step::Shift(to, count) => asm.emit(shl, operands![r[to], count]),
        Step::Load(to, base, at) => asm.emit(mov, operands![r[to], Memory::base(r[base]).offset(at.into())]),
        Step::Store(from, base, at) => asm.emit(mov, operands![Memory::base(r[base]).offset(at.into()), r[from]]),
        Step::Branch(label) => asm.emit(jne, operands![labels[label]]),
        Step::Call(label) => asm.emit(call, operands![labels[label]]),
        Step::Label(label) => asm.place(labels[label]),
    })
}

fn x86_line(step: Step) -> String {
    let r = ["rax", "rcx", "rdx", "rbx", "rbp", "rsi", "rdi", "r8", "r9", "r12", "r13", "r14"];
    match step {
        Step::Move(to, from) => format!("\tmovq\t%{}, %{}\n", r[from], r[to]),
        Step::Add(to, from) => format!("\taddq\t%{}, %{}\n", r[from], r[to]),
        Step::AddNumber(to, number) => format!("\taddq\t${number}, %{}\n", r[to]),
        Step::Number(to, number) => format!("\tmovq\t${number}, %{}\n", r[to]),
        Step::Shift(to, count) => format!("\tshlq\t${count}, %{}\n", r[to]),
        Step::Load(to, base, at) => format!("\tmovq\t{at}(%{}), %{}\n", r[base], r[to]),
        Step::Store(from, base, at) => format!("\tmovq\t%{}, {at}(%{})\n", r[from], r[base]),
        Step::Branch(label) => format!("\tjne\t.L{label}\n"),
        Step::Call(label) => format!("\tcall\t.L{label}\n"),
        Step::Label(label) => format!(".L{label}:\n"),
    }
}

fn aarch64_typed(program: &Program, labels: &[Label], asm: &mut Assembler) -> Result<(), Error> {
    use asmith::aarch64::*;
    let r: [Register; REGISTERS] = [X0, X1, X2, X3, X4, X5, X6, X7, X8, X9, X10, X11];
    let [mov, add, lsl, ldr, str, bne, bl] =
        ["mov", "add", "lsl", "ldr", "str", "b.ne", "bl"].map(|name| Mnemonic::new(name).unwrap());
    program.steps.iter().try_for_each(|&step| match step {
        Step::Move(to, from) => asm.emit(mov, operands![r[to], r[from]]),
        Step::Add(to, from) => asm.emit(add, operands![r[to], r[to], r[from]]),
        Step::AddNumber(to, number) => asm.emit(add, operands![r[to], r[to], number]),
        Step::Number(to, number) => asm.emit(mov, operands![r[to], number]),
        Step::Shift(to, count) => asm.emit(lsl, operands![r[to], r[to], count]),
        Step::Load(to, base, at) => asm.emit(ldr, operands![r[to], Operand::memory(r[base], at.into())]),
        Step::Store(from, base, at) => asm.emit(str, operands![r[from], Operand::memory(r[base], at.into())]),
        Step::Branch(label) => asm.emit(bne, operands![labels[label]]),
        Step::Call(label) => asm.emit(bl, operands![labels[label]]),
        Step::Label(label) => asm.place(labels[label]),
    })
}

fn aarch64_line(step: Step) -> String {
    match step {
        Step::Move(to, from) => format!("\tmov\tx{to}, x{from}\n"),
        Step::Add(to, from) => format!("\tadd\tx{to}, x{to}, x{from}\n"),
        Step::AddNumber(to, number) => format!("\tadd\tx{to}, x{to}, {number}\n"),
        Step::Number(to, number) => format!("\tmov\tx{to}, {number}\n"),
        Step::Shift(to, count) => format!("\tlsl\tx{to}, x{to}, {count}\n"),
        Step::Load(to, base, at) => format!("\tldr\tx{to}, [x{base}, {at}]\n"),
        Step::Store(from, base, at) => format!("\tstr\tx{from}, [x{base}, {at}]\n"),
        Step::Branch(label) => format!("\tbne\t.L{label}\n"),
        Step::Call(label) => format!("\tbl\t.L{label}\n"),
        Step::Label(label) => format!(".L{label}:\n"),
    }
}

fn riscv_typed(program: &Program, labels: &[Label], asm: &mut Assembler) -> Result<(), Error> {
    use asmith::riscv64::*;
    let r: [Register; REGISTERS] = [A0, A1, A2, A3, A4, A5, A6, A7, S0, S1, S2, S3];
    let [mv, add, addi, li, slli, ld, sd, bne, call] =
        ["mv", "add", "addi", "li", "slli", "ld", "sd", "bne", "call"].map(|name| Mnemonic::new(name).unwrap());
    program.steps.iter().try_for_each(|&step| match step {
        Step::Move(to, from) => asm.emit(mv, operands![r[to], r[from]]),
        Step::Add(to, from) => asm.emit(add, operands![r[to], r[to], r[from]]),
        Step::AddNumber(to, number) => asm.emit(addi, operands![r[to], r[to], number]),
        Step::Number(to, number) => asm.emit(li, operands![r[to], number]),
        Step::Shift(to, count) => asm.emit(slli, operands![r[to], r[to], count]),
        Step::Load(to, base, at) => asm.emit(ld, operands![r[to], Operand::memory(r[base], at.into())]),
        Step::Store(from, base, at) => asm.emit(sd, operands![r[from], Operand::memory(r[base], at.into())]),
        Step::Branch(label) => asm.emit(bne, operands![A0, A1, labels[label]]),
        Step::Call(label) => asm.emit(call, operands![labels[label]]),
        Step::Label(label) => asm.place(labels[label]),
    })
}

fn riscv_line(step: Step) -> String {
    let r = ["a0", "a1", "a2", "a3", "a4", "a5", "a6", "a7", "s0", "s1", "s2", "s3"];
    match step {
        Step::Move(to, from) => format!("\tmv\t{},{}\n", r[to], r[from]),
        Step::Add(to, from) => format!("\tadd\t{0},{0},{1}\n", r[to], r[from]),
        Step::AddNumber(to, number) => format!("\taddi\t{0},{0},{number}\n", r[to]),
        Step::Number(to, number) => format!("\tli\t{},{number}\n", r[to]),
        Step::Shift(to, count) => format!("\tslli\t{0},{0},{count}\n", r[to]),
        Step::Load(to, base, at) => format!("\tld\t{},{at}({})\n", r[to], r[base]),
        Step::Store(from, base, at) => format!("\tsd\t{},{at}({})\n", r[from], r[base]),
        Step::Branch(label) => format!("\tbne\ta0,a1,.L{label}\n"),
        Step::Call(label) => format!("\tcall\t.L{label}\n"),
        Step::Label(label) => format!(".L{label}:\n"),
    }
}
