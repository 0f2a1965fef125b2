//! What each `%` becomes.

use asmith::inline::{Address, Place, Statement, Type};
use asmith::{Value, aarch64 as arm, riscv64 as riscv, x86_64::*};

use crate::{assembler, assigned, code, hex, mem, reg};

/// The text that `template` becomes with these inputs. `operands` is given the address `g+4`.
fn text_in(
    target: &str,
    is_intel: bool,
    template: &str,
    operands: impl Fn(Value) -> Vec<(&'static str, Type, Place)>,
) -> String {
    let mut asm = assembler(target);
    let operands = operands(Value::from(asm.symbol("g").unwrap()).plus(4));
    let statement = Statement::new(format!(".ascii \"{template}\"")).intel_syntax(is_intel);
    let statement = operands.iter().fold(statement, |statement, &(constraint, ty, _)| statement.input(constraint, ty));
    asm.inline_asm_assigned(&statement, &operands.iter().map(|operand| operand.2).collect::<Vec<_>>()).unwrap();
    String::from_utf8(code(asm)).unwrap().trim_end_matches('\0').to_owned()
}

fn text(target: &str, template: &str, operands: &[(&'static str, Type, Place)]) -> String {
    text_in(target, false, template, |_| operands.to_vec())
}

#[test]
fn x86_registers_are_named_by_type_and_modifier() {
    let operands = [("r", Type::U8, reg(RSI)), ("r", Type::I16, reg(R9)), ("Q", Type::I32, reg(RBX))];
    assert_eq!(text("x86_64", "%0 %1 %2 %z0 %z1 %z2", &operands), "%sil %r9w %ebx b w l");
    assert_eq!(text("x86_64", "%b2 %h2 %w2 %k1 %q0 %V2 %a2 %A2", &operands), "%bl %bh %bx %r9d %rsi rbx (%rbx) *%ebx");
    assert_eq!(text("i686", "%0 %q0 %a0", &[("r", Type::Pointer, reg(EDI))]), "%edi %edi (%edi)");
    let vectors = [("x", Type::F64, reg(XMM3)), ("v", Type::V256, reg(XMM1)), ("Yk", Type::U16, reg(K2))];
    assert_eq!(text("x86_64", "%0 %t0 %g0 %1 %x1 %{%2%}", &vectors), "%xmm3 %ymm3 %zmm3 %ymm1 %xmm1 {%k2}");
    let floats = [("t", Type::F80, reg(ST0)), ("u", Type::F64, reg(ST1)), ("m", Type::F64, mem(RSP, -16))];
    assert_eq!(text("x86_64", "%0 %1 %y0 %Z2", &floats), "%st %st(1) %st(0) l");
}

fn x86_values(g: Value) -> Vec<(&'static str, Type, Place)> {
    vec![
        ("i", Type::U8, Place::constant(200)),
        ("i", Type::Pointer, Place::constant(g)),
        ("m", Type::I32, Place::memory(Address::symbol(g))),
        ("m", Type::I16, Place::memory(Address::base(RAX).index(RCX, 4).offset(-8))),
    ]
}

#[test]
fn x86_constants_and_memory_follow_gcc() {
    let text = |target, template| text_in(target, false, template, x86_values);
    assert_eq!(text("x86_64", "%0 %c0 %n0 %a0 %P0"), "$-56 -56 56 -56 -56");
    assert_eq!(text("x86_64", "%1 %c1 %a1 %P1 %p1"), "$g+4 g+4 g+4(%rip) g+4 g+4");
    assert_eq!(text("x86_64", "%2 %P2 %H2 %k2 %3"), "g+4(%rip) g+4 g+12(%rip) g+4(%rip) -8(%rax,%rcx,4)");
    assert_eq!(text("i686", "%a1 %2 %3"), "g+4 g+4 -8(%eax,%ecx,4)");
}

#[test]
fn intel_syntax_picks_the_second_dialect_and_spells_sizes() {
    let intel = text_in("x86_64", true, "{att|intel} mov{l} %0 %1 %3 %q3%z3", x86_values);
    assert_eq!(intel, "intel mov -56 OFFSET FLAT:g+4 WORD PTR [rax+rcx*4-8] QWORD PTR [rax+rcx*4-8]");
    assert_eq!(text("x86_64", "{att|%9} mov{l} %{%|%} a|b} %%%;", &[]), "att movl {|} a|b} %");

    let add = Statement::new("add %0, %1").intel_syntax(true).output("+r", Type::I32).input("r", Type::I32);
    assert_eq!(assigned("x86_64", &add, &[reg(EDI), reg(ESI)]).unwrap(), hex("01 f7"));
}

#[test]
fn both_dialects_of_a_template_give_the_same_object() {
    let template =
        "{addb %0, %%al|add al, %0}; {mov %1, %%ecx|mov ecx, %1}; inc%z2 %2; neg%z3 %3; {lea %a1, %%ecx|lea ecx, %a1}";
    for target in ["x86_64", "i686"] {
        let [att, intel] = [false, true].map(|is_intel| {
            let mut asm = assembler(target);
            let operands = x86_values(Value::from(asm.symbol("g").unwrap()).plus(4));
            let statement = Statement::new(template).intel_syntax(is_intel);
            let statement = operands.iter().fold(statement, |statement, &(letter, ty, _)| statement.input(letter, ty));
            asm.inline_asm_assigned(&statement, &operands.iter().map(|operand| operand.2).collect::<Vec<_>>()).unwrap();
            asm.finish().unwrap().to_bytes().unwrap()
        });
        assert_eq!(att, intel);
    }
}

#[test]
fn aarch64_operands_follow_gcc() {
    let operands = [
        ("r", Type::I32, reg(arm::X1)),
        ("i", Type::I32, Place::constant(5)),
        ("rZ", Type::I32, reg(arm::XZR)),
        ("m", Type::I64, mem(arm::X3, -24)),
        ("Q", Type::I64, mem(arm::SP, 0)),
        ("r", Type::I128, Place::pair(arm::X4, arm::X5)),
        ("w", Type::F64, reg(arm::V7)),
    ];
    assert_eq!(text("aarch64", "%0 %w0 %a0 %1 %w1 %n1 %2 %x2 %w2", &operands), "x1 w1 [x1] 5 5 -5 0 xzr wzr");
    assert_eq!(text("aarch64", "%3 %4 %5 %H5 {%6}", &operands), "[x3, -24] [sp] x4 x5 {v7}");
    assert_eq!(text("aarch64", "%b6 %h6 %s6 %d6 %q6", &operands), "b7 h7 s7 d7 q7");
}

#[test]
fn riscv_operands_follow_gcc() {
    let operands = [
        ("r", Type::I32, reg(riscv::A1)),
        ("I", Type::I32, Place::constant(5)),
        ("rJ", Type::I32, Place::constant(0)),
        ("m", Type::I64, mem(riscv::A5, 8)),
        ("A", Type::I64, mem(riscv::A4, 0)),
        ("f", Type::F64, reg(riscv::FA0)),
    ];
    assert_eq!(text("riscv64", "%0 %z0 [%i0] %a0 %1 %z1 [%i1] %2 %z2", &operands), "a1 a1 [] 0(a1) 5 5 [i] 0 zero");
    assert_eq!(text("riscv64", "%3 %4 %5 %%lo", &operands), "8(a5) 0(a4) fa0 %lo");
}

#[test]
fn operands_have_two_digit_numbers_and_names() {
    let numbers: Vec<_> = (0..13).map(|number| ("n", Type::I32, Place::constant(100 + number))).collect();
    assert_eq!(text("x86_64", "%12 %c12 %1 %c1x", &numbers), "$112 112 $101 101x");

    let statement = Statement::new(".ascii \"%[in] %k[out] %0 %2\"").named_input("in", "r", Type::U8);
    let statement = statement.named_output("out", "+r", Type::I64);
    assert_eq!(assigned("x86_64", &statement, &[reg(RAX), reg(RCX)]).unwrap(), b"%cl %eax %rax %rax");
}

#[test]
fn each_instance_has_its_own_number() {
    let mut asm = assembler("x86_64");
    let statement = Statement::new("jc .Lskip%=; nop; .Lskip%=:");
    (0..3).for_each(|_| asm.inline_asm_assigned(&statement, &[]).unwrap());
    assert_eq!(code(asm), hex("72 01 90").repeat(3));
}

#[test]
fn basic_asm_is_taken_as_it_stands() {
    assert_eq!(assigned("x86_64", &Statement::basic("add %esi, %edi"), &[]).unwrap(), hex("01 f7"));
    assert_eq!(assigned("x86_64", &Statement::basic(".ascii \"%0{a|b}%%\""), &[]).unwrap(), b"%0{a|b}%%");
}

#[test]
fn symbols_with_awkward_names_still_mean_themselves() {
    let jumps = [("x86_64", "jc %c0; nop", "72 01 90"), ("aarch64", "b.eq %0; nop", "40 00 00 54 1f 20 03 d5")];
    for (target, template, bytes) in jumps {
        for name in
            ["a b;c", "$x", "1f", "x0", "rax", "cr0", "r16", "st", "byte", "bcst", "lsl", "za", "quote\"", "é@plt"]
        {
            for is_intel in [false, target == "x86_64"] {
                let mut asm = assembler(target);
                let symbol = asm.symbol(name).unwrap();
                let statement = Statement::new(template).intel_syntax(is_intel).input("i", Type::Pointer);
                asm.inline_asm_assigned(&statement, &[Place::constant(symbol)]).unwrap();
                asm.place(symbol).unwrap();
                assert_eq!(code(asm), hex(bytes), "{name}");
            }
        }
    }
}
