//! Wrong use.

use asmith::{Assembler, Attribute, Cfi, Error, Line, Section, Value, aarch64, operands, riscv64, x86_64};

use crate::{TARGETS, assembler, refused, same};

#[test]
fn handles_of_another_assembler_or_isa_are_refused() {
    let mut other = assembler("x86_64");
    let (label, symbol) = ((0..1000).map(|_| other.label()).last().unwrap(), other.symbol("s").unwrap());
    let foreign = "another assembler";
    refused("x86_64", foreign, &|asm| asm.place(label));
    refused("x86_64", foreign, &|asm| asm.declare(symbol, &[Attribute::Global]));
    refused("x86_64", foreign, &|asm| asm.value(8, label));
    refused("x86_64", foreign, &|asm| asm.symbol("own").and_then(|own| asm.value(4, Value::difference(own, label))));
    refused("x86_64", foreign, &|asm| {
        asm.emit(x86_64::Mnemonic::new("inc")?, operands![x86_64::Memory::relative(label).size(1)])
    });
    refused("aarch64", foreign, &|asm| asm.emit(aarch64::Mnemonic::new("b")?, operands![label]));
    refused("riscv64", foreign, &|asm| asm.emit(riscv64::Mnemonic::new("j")?, operands![label]));
    refused("aarch64", "another architecture", &|asm| asm.emit(x86_64::Mnemonic::new("ret")?, &[]));
    refused("x86_64", "another instruction set", &|asm| asm.value(4, Value::from(0).with(riscv64::modifier::HI)));
}

#[test]
fn wrong_use_is_an_error_at_the_call() {
    for target in TARGETS {
        refused(target, "already defined", &|asm| {
            let label = asm.label();
            asm.place(label).and_then(|()| asm.bytes([0])).and_then(|()| asm.place(label))
        });
        refused(target, "never placed", &|asm| {
            let label = asm.label();
            asm.value(4, label)
        });
        refused(target, "1, 2, 4 or 8", &|asm| asm.value(0, 0));
        refused(target, "1, 2, 4 or 8", &|asm| asm.value(usize::MAX, 0));
        refused(target, "too large", &|asm| asm.value(1, 256));
        refused(target, "too large", &|asm| asm.value(1, -129));
        refused(target, "power of 2", &|asm| asm.align(0));
        refused(target, "power of 2", &|asm| asm.align(24));
        refused(target, "limit", &|asm| asm.zeros(u64::MAX));
        refused(target, "NUL", &|asm| asm.symbol("a\0b").map(drop));
        refused(target, "empty", &|asm| asm.section(Section::metadata("")));
        refused(target, "holds something else", &|asm| asm.section(Section::DATA.named(".text")));
        refused(target, "holds something else", &|asm| asm.section(Section::metadata(".data")));
        refused(target, "holds something else", &|asm| {
            asm.section(Section::ZEROED.named(".x")).and_then(|()| asm.section(Section::DATA.named(".x")))
        });
        refused(target, "non-zero", &|asm| asm.section(Section::ZEROED).and_then(|()| asm.bytes([1])));
        refused(target, "startproc", &|asm| asm.cfi(Cfi::DefCfaOffset(16)));
        refused(target, "endproc", &|asm| asm.cfi(Cfi::StartProc));
        refused(target, "file number", &|asm| asm.line(Line::new(7, 1)));
        refused(target, "a macro", &|asm| {
            asm.source("t.s", ".macro unfinished");
            asm.bytes([0])
        });
    }
}

#[test]
fn an_instruction_that_fits_no_form_is_an_error() {
    use x86_64::*;
    #[track_caller]
    fn wrong(target: &str, name: &str, operands: &[Operand]) {
        refused(target, "", &|asm| asm.emit(Mnemonic::new(name)?, operands));
    }
    wrong("x86_64", "add", operands![RAX, ECX]);
    wrong("x86_64", "add", operands![AL, 256]);
    wrong("x86_64", "add", operands![EAX, 1_i64 << 32]);
    wrong("x86_64", "inc", operands![Memory::base(RAX)]);
    wrong("x86_64", "inc", operands![Memory::base(RAX).size(3)]);
    wrong("x86_64", "mov", operands![EAX, Memory::base(RAX).size(8)]);
    wrong("x86_64", "mov", operands![EAX, Memory::base(RAX).index(RSP, 2)]);
    wrong("x86_64", "mov", operands![EAX, Memory::base(RAX).index(RCX, 3)]);
    wrong("x86_64", "mov", operands![EAX, Memory::base(XMM0)]);
    wrong("x86_64", "mov", operands![EAX, Memory::base(RAX).offset(1 << 32)]);
    wrong("x86_64", "mov", operands![Operand::LOCK, EAX, ECX]);
    wrong("x86_64", "nop", &[RAX.into(); 20]);
    wrong("i686", "mov", operands![RAX, 1]);
    wrong("i686", "mov", operands![EAX, Memory::relative(0)]);
    wrong("i686", "mov", operands![EAX, Memory::base(EAX).offset(1 << 32)]);
    refused("riscv64", "", &|asm| asm.emit(riscv64::Mnemonic::new("add")?, &[riscv64::A0.into(); 20]));
    assert!(Mnemonic::new("").is_err() && aarch64::Mnemonic::new("").is_err() && riscv64::Mnemonic::new("").is_err());
}

#[test]
fn a_refused_call_leaves_the_assembler_usable() {
    same("aarch64", "ret", &|asm| {
        let (add, x0) = (aarch64::Mnemonic::new("add")?, aarch64::X0);
        assert!(asm.emit(add, operands![x0, x0, 0x12345]).is_err());
        asm.emit(aarch64::Mnemonic::new("ret")?, &[])
    });
    same("x86_64", "ret", &|asm| {
        assert!(asm.emit(x86_64::Mnemonic::new("add")?, operands![x86_64::AL, x86_64::ECX]).is_err());
        asm.emit(x86_64::Mnemonic::new("ret")?, &[])
    });
}

#[test]
fn what_text_would_warn_of_fails_the_call_and_the_object() {
    use aarch64::*;
    let mut asm = assembler("aarch64");
    assert!(asm.emit(Mnemonic::new("ldp").unwrap(), operands![X0, X0, Operand::memory(X1, 0)]).is_err());
    assert!(asm.finish().is_err());
}

#[test]
fn a_branch_to_a_label_that_is_never_placed_is_an_error() {
    let to_nowhere = |target, branch: &dyn Fn(&mut Assembler, asmith::Label) -> Result<(), Error>| {
        refused(target, "never placed", &|asm| {
            let label = asm.label();
            branch(asm, label)
        });
    };
    to_nowhere("x86_64", &|asm, to| asm.emit(x86_64::Mnemonic::new("jmp")?, operands![to]));
    to_nowhere("aarch64", &|asm, to| asm.emit(aarch64::Mnemonic::new("b")?, operands![to]));
    to_nowhere("riscv64", &|asm, to| asm.emit(riscv64::Mnemonic::new("j")?, operands![to]));
    to_nowhere("x86_64", &|asm, to| asm.symbol("alias").and_then(|alias| asm.assign(alias, to)));
}

#[test]
fn x86_takes_each_immediate_up_to_the_edges_of_its_operand_and_no_further() {
    use x86_64::*;
    for target in ["x86_64", "i686"] {
        for (size, register) in [(1, CL), (2, CX), (4, ECX)] {
            let (least, most) = (-1i64 << (8 * size - 1), (1i64 << (8 * size)) - 1);
            for name in ["add", "cmp", "mov", "test"] {
                for first in [register.into(), Operand::from(Memory::base(EDI).size(size))] {
                    for number in [least * 2 + 1, least - 1, least, most, most + 1, most << 8 | 0xff] {
                        let mut asm = assembler(target);
                        asm.emit(Mnemonic::new("nop").unwrap(), &[]).unwrap();
                        let result = asm.emit(Mnemonic::new(name).unwrap(), operands![first, number]);
                        assert_eq!(
                            result.is_ok(),
                            (least..=most).contains(&number),
                            "{target} {name} {first:?} {number}"
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn x86_makes_no_apx_instruction_or_far_call_by_accident() {
    use x86_64::*;
    refused("x86_64", "only with APX", &|asm| asm.emit(Mnemonic::new("sete")?, operands![EAX]));
    refused("x86_64", "only with APX", &|asm| asm.emit(Mnemonic::new("add")?, operands![EAX, ECX, EDX]));
    refused("x86_64", "far", &|asm| asm.emit(Mnemonic::new("call")?, operands![Memory::base(RAX).size(4)]));
    let takes = |flag: &str, name: &str, operands: &[Operand]| {
        let mut asm = asmith::Builder::new("x86_64".parse().unwrap()).target_flag(flag).build().unwrap();
        asm.emit(Mnemonic::new(name).unwrap(), operands).is_ok()
    };
    assert!(takes("-march=+apx_f", "add", operands![EAX, ECX, EDX]));
    assert!(takes("-march=x86-64-v3", "andn", operands![EAX, ECX, EDX]));
    assert!(!takes("-march=x86-64-v2", "andn", operands![EAX, ECX, EDX]));
}

#[test]
fn aarch64_cuts_no_number_and_parts_no_label_from_its_instruction() {
    use aarch64::*;
    let after_code = |asm: &mut Assembler, name: &str, operand: Operand| {
        asm.emit(Mnemonic::new("nop")?, &[])?;
        asm.emit(Mnemonic::new(name)?, operands![W0, operand])
    };
    refused("aarch64", "32 bits", &|asm| after_code(asm, "mov", (-0xffff_ffff_i64).into()));
    refused("aarch64", "32 bits", &|asm| after_code(asm, "ldr", Operand::literal(1i64 << 32)));
    refused("aarch64", "from its label", &|asm| {
        let label = asm.label();
        asm.bytes([1])?;
        asm.place(label)?;
        asm.emit(Mnemonic::new("nop")?, &[])
    });
}

#[test]
fn a_distance_below_its_field_is_refused_at_layout() {
    refused("x86_64", "too large", &|asm| {
        let (start, end) = (asm.label(), asm.label());
        asm.value(1, Value::difference(start, end))?;
        asm.place(start)?;
        asm.zeros(200)?;
        asm.place(end)
    });
}
