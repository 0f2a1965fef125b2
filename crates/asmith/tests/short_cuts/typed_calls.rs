//! Typed calls with plain operands, which skip most of the general path once a section holds code, against text.

use asmith::{AnyMnemonic, aarch64, riscv64, x86_64};
use fastrand::Rng;

use crate::{assembler_with, outcome};

const TRIES: usize = 4000;
const NUMBERS: [i64; 24] = [
    0,
    1,
    -1,
    3,
    8,
    16,
    31,
    32,
    -32,
    -33,
    63,
    64,
    127,
    128,
    -128,
    -129,
    248,
    256,
    504,
    2047,
    -2048,
    4096,
    0xffff,
    0x8000_0000,
];

fn pick<T: Clone>(choices: &[T], random: &mut Rng) -> T {
    choices[random.usize(..choices.len())].clone()
}

/// Emits random instructions as calls, and those that are taken as text too. What is refused must be so as text.
fn compare<M: AnyMnemonic>(
    target: &str,
    opening: &str,
    mnemonics: &[(&str, M)],
    mut operand: impl FnMut(&mut Rng) -> (String, M::Operand),
) {
    let mut random = Rng::with_seed(1);
    let (mut typed, mut text) = (assembler_with(target, opening), format!("{opening}\n"));
    let mut taken = 0;
    for _ in 0..TRIES {
        let (name, mnemonic) = pick(mnemonics, &mut random);
        let count = pick(&[1, 2, 2, 2, 3, 3], &mut random);
        let (spellings, operands): (Vec<_>, Vec<_>) = (0..count).map(|_| operand(&mut random)).unzip();
        let line = format!("{name} {}\n", spellings.join(", "));
        // Flat code has no place for a register's name that text takes for a symbol.
        let alone = assembler_with(target, &format!("{opening}\n{line}")).finish_flat(0, |_| None);
        if alone.is_ok_and(|code| code.diagnostics().is_empty()) {
            match typed.emit(mnemonic, &operands) {
                // Text wraps some numbers in silence, and takes a number for a branch's target.
                Err(error)
                    if ["does not fit in", "cannot be a target"]
                        .iter()
                        .any(|words| error.to_string().contains(words)) =>
                {
                    continue;
                }
                result => result.unwrap_or_else(|error| panic!("{line}{error}")),
            }
            (text, taken) = (text + &line, taken + 1);
        } else {
            let mut asm = assembler_with(target, opening);
            assert!(asm.emit(mnemonic, &operands).is_err() || asm.finish_flat(0, |_| None).is_err(), "{line}");
        }
    }
    assert!(taken > TRIES / 40, "{target}: only {taken} instructions exist");
    assert_eq!(outcome(typed), outcome(assembler_with(target, &text)), "{target}");
}

#[test]
fn x86_calls_match_intel_syntax() {
    use x86_64::*;
    let names = ["mov", "add", "cmp", "test", "shl", "imul", "lea", "movzx", "push", "inc", "addsd", "pshufb"];
    let mnemonics = names.map(|name| (name, Mnemonic::new(name).unwrap()));
    for (target, bases) in [("x86_64", [RAX, RSP, RBP, R12, R13]), ("i686", [EAX, ESP, EBP, ESI, EBX])] {
        let registers = [AL, CL, AH, AX, DX, EAX, ECX, EDI, XMM1, bases[0], bases[3]];
        let long_registers = if target == "i686" { &[][..] } else { &[SIL, R9D, XMM9] };
        let registers = [&registers, long_registers].concat();
        compare(target, ".intel_syntax noprefix; .arch .noapx_f; nop", &mnemonics, |random| {
            let (number, register) = (pick(&NUMBERS, random), pick(&registers, random));
            let (base, index, scale) = (pick(&bases, random), bases[3], pick(&[1, 2, 4, 8], random));
            let (size, words) = pick(&[(0, ""), (1, "byte ptr"), (2, "word ptr"), (4, "dword ptr")], random);
            let memory = Memory::base(base).offset(number).size(size);
            match random.u8(..7) {
                0 | 1 => (number.to_string(), number.into()),
                2 => (format!("{words} [{base}+{number}]"), memory.into()),
                3 => (format!("{words} [{base}+{index}*{scale}+{number}]"), memory.index(index, scale).into()),
                _ => (register.to_string(), register.into()),
            }
        });
    }
}

#[test]
fn aarch64_calls_match_text() {
    use aarch64::*;
    let names = ["mov", "add", "subs", "and", "lsl", "ldr", "strb", "ldp", "cmp", "cbz", "mul", "fadd"];
    let registers = [("x0", X0), ("x1", X1), ("x9", X9), ("sp", SP), ("xzr", XZR), ("w3", W3)];
    compare("aarch64", "nop", &names.map(|name| (name, Mnemonic::new(name).unwrap())), |random| {
        let (number, (name, register)) = (pick(&NUMBERS, random), pick(&registers, random));
        match random.u8(..8) {
            0 | 1 => (number.to_string(), number.into()),
            2 if number != 0 => (format!("[{name}, {number}]"), Operand::memory(register, number)),
            3 => (format!("[{name}, {number}]!"), Operand::pre_indexed(register, number)),
            _ => (name.to_owned(), register.into()),
        }
    });
}

#[test]
fn riscv_calls_match_text() {
    use riscv64::*;
    let names = ["mv", "li", "add", "addi", "addiw", "andi", "slli", "lui", "ld", "lw", "sd", "sub", "jalr"];
    let registers = [("zero", ZERO), ("sp", SP), ("a0", A0), ("a1", A1), ("t3", T3)];
    compare("riscv64", "nop", &names.map(|name| (name, Mnemonic::new(name).unwrap())), |random| {
        let (number, (name, register)) = (pick(&NUMBERS, random), pick(&registers, random));
        match random.u8(..6) {
            0 | 1 => (number.to_string(), number.into()),
            2 => (format!("{number}({name})"), Operand::memory(register, number)),
            _ => (name.to_owned(), register.into()),
        }
    });
}
