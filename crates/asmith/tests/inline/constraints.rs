//! What a statement needs, and which assignments satisfy it.

use asmith::inline::{Address, Choice, Place, Register, Statement, Type};
use asmith::{aarch64 as arm, riscv64 as riscv, x86_64::*};

use crate::{MAC_ARM64, assert_refused, assigned, mem, reg};

type Numbers = &'static [i64];
type Names = &'static [&'static str];

fn choice(target: &str, template: &str, constraint: &str, ty: Type) -> Choice {
    let needs = Statement::new(template).input(constraint, ty).needs(target.parse().unwrap()).unwrap();
    needs.operands()[0].choices()[0].clone()
}

fn names(choice: &Choice) -> String {
    choice.registers().map(|register| register.to_string()).collect::<Vec<_>>().join(" ")
}

#[test]
fn classes_are_those_of_the_target() {
    let class = |target, constraint, ty| names(&choice(target, "", constraint, ty));
    assert_eq!(class("x86_64", "abcdSD", Type::I64), "rax rcx rdx rbx rsi rdi");
    assert_eq!(class("i686", "q", Type::I32), "rax rcx rdx rbx");
    assert_eq!(class("i686", "A", Type::I64), "rax");
    assert_eq!(class("aarch64", "{w8}", Type::I32), "x8");
    assert_eq!(class("riscv64", "cr", Type::I32), "s0 s1 a0 a1 a2 a3 a4 a5");
    let count = |target, constraint, ty| choice(target, "", constraint, ty).registers().count();
    let general = ["x86_64", "i686", "aarch64", MAC_ARM64, "riscv64"].map(|target| count(target, "r", Type::I32));
    assert_eq!(general, [15, 7, 31, 29, 28]);
    assert_eq!(
        [count("x86_64", "x", Type::F32), count("i686", "x", Type::V128), count("aarch64", "w", Type::V64)],
        [16, 8, 32]
    );
    assert_eq!(choice("i686", "", "A", Type::I64).high_half(EAX), Some(Register::from(EDX)));
}

#[test]
fn a_byte_in_the_template_leaves_only_registers_that_have_one() {
    assert_eq!(names(&choice("i686", "%b0", "r", Type::I32)), "rax rcx rdx rbx");
    assert_eq!(names(&choice("i686", "%0", "r", Type::U8)), "rax rcx rdx rbx");
    assert_eq!(names(&choice("x86_64", "%h0", "r", Type::I32)), "rax rcx rdx rbx");
    assert_eq!(names(&choice("i686", "%k0", "S", Type::U8)), "rsi");
}

#[test]
fn constant_letters_stop_at_their_edges() {
    let rows: [(_, _, _, Numbers, Numbers); 14] = [
        ("x86_64", "I", Type::I32, &[0, 31], &[-1, 32]),
        ("x86_64", "K", Type::I32, &[-128, 127], &[-129, 128]),
        ("x86_64", "N", Type::U16, &[0, 255], &[-1, 256]),
        ("x86_64", "N", Type::U8, &[127], &[200]),
        ("x86_64", "e", Type::I64, &[-0x8000_0000, 0x7fff_ffff], &[0x8000_0000]),
        ("x86_64", "Z", Type::I64, &[0, 0xffff_ffff], &[-1, 0x1_0000_0000]),
        ("aarch64", "I", Type::I64, &[0, 4095, 4096, 0xff_f000], &[-1, 4097, 0x100_0000]),
        ("aarch64", "J", Type::I64, &[-4095, -4096], &[1, -4097, i64::MIN]),
        ("aarch64", "K", Type::U32, &[1, 0xffff_fff0, 0x5555_5555, 0x8000_0001], &[0, 0xffff_ffff, 5]),
        ("aarch64", "L", Type::I64, &[0xffff_ffff, 0x00ff_00ff_00ff_00ff], &[0, -1, 0x5555_5555]),
        ("aarch64", "M", Type::U32, &[0x1234_0000, 0xffff_1234], &[0x1234_5678]),
        ("aarch64", "N", Type::I64, &[0x1234 << 48, -65536], &[0xffff_1234]),
        ("riscv64", "I", Type::I64, &[-2048, 2047], &[-2049, 2048]),
        ("riscv64", "K", Type::I64, &[0, 31], &[-1, 32]),
    ];
    for (target, letter, ty, allowed, refused) in rows {
        let choice = choice(target, "", letter, ty);
        assert!(allowed.iter().all(|&number| choice.allows_number(number)), "{target} {letter}");
        assert!(!refused.iter().any(|&number| choice.allows_number(number)), "{target} {letter}");
    }
    let symbols = ["i", "n", "s", "g"].map(|letter| choice("x86_64", "", letter, Type::Pointer).allows_symbol());
    assert_eq!(symbols, [true, false, true, true]);
}

#[test]
fn needs_tell_roles_ties_and_clobbers() {
    let statement = Statement::new("").named_output("sum", "=&r,m", Type::I32).output("+r,r", Type::I32);
    let statement = statement.output("=@cceq", Type::U8).input("[sum],I", Type::I32).clobber("memory").clobber("d8");
    let needs = statement.needs("aarch64".parse().unwrap()).unwrap();
    let roles: Vec<_> = needs.operands().iter().map(|operand| (operand.is_read(), operand.is_written())).collect();
    assert_eq!(roles, [(false, true), (true, true), (false, true), (true, false)]);
    let [early, in_memory] = needs.operands()[0].choices() else { panic!("two alternatives") };
    assert!(
        early.is_early_clobber()
            && !early.allows_memory()
            && !in_memory.is_early_clobber()
            && in_memory.allows_memory()
    );
    assert_eq!(needs.operands()[2].choices()[1].condition(), Some("eq"));
    assert_eq!(needs.operands()[3].choices().iter().map(Choice::tied_to).collect::<Vec<_>>(), [Some(0), None]);
    assert!(needs.clobbers_memory() && needs.clobbers_flags() && needs.clobbered_registers().eq([arm::V8.into()]));

    let flags = |target: &str| Statement::new("").needs(target.parse().unwrap()).unwrap().clobbers_flags();
    assert!(flags("x86_64") && !flags("aarch64"));
}

#[test]
fn a_clobbered_high_byte_stands_for_its_register_as_under_gcc() {
    for target in ["x86_64", "i686"] {
        let needs = Statement::new("").clobber("ah").clobber("%bh").needs(target.parse().unwrap()).unwrap();
        assert!(needs.clobbered_registers().eq([RAX.into(), RBX.into()]));
    }
}

#[test]
fn malformed_or_unsatisfiable_constraints_are_refused() {
    let rows: [(Names, Names, Names, _); 22] = [
        (&["r"], &[], &[], "starts with `=' or `+'"),
        (&[], &["=r"], &[], "cannot have `='"),
        (&[], &["&r"], &[], "only an output"),
        (&["=0"], &[], &[], "only an input"),
        (&["=r"], &["1"], &[], "no output `1'"),
        (&["=r"], &["[x]"], &[], "no output `x'"),
        (&["+r"], &["0"], &[], "already has an input"),
        (&["=r"], &["0", "0"], &[], "already has an input"),
        (&["=i"], &[], &[], "allows nothing"),
        (&[], &[""], &[], "allows nothing"),
        (&[], &["w"], &[], "unknown constraint `w'"),
        (&[], &["{cr3}"], &[], "no register"),
        (&["=r,m"], &["r"], &[], "1 of the statement's 2 alternatives"),
        (&["=@ccq"], &[], &[], "unknown condition"),
        (&["=a", "=a"], &[], &[], "conflicts with another operand over eax"),
        (&[], &["a", "{eax}"], &[], "conflicts with another operand over eax"),
        (&["=&a"], &["a"], &[], "conflicts with another operand over eax"),
        (&["=b"], &[], &["%bl"], "conflicts with the clobber list"),
        (&["=&q", "=&q"], &["q", "q", "q"], &[], "no register is left"),
        (&[], &["r"; 8], &[], "no register is left"),
        (&[], &[], &["r8"], "unknown register name `r8'"),
        (&[], &[], &["esp"], "stack pointer"),
    ];
    for (outputs, inputs, clobbers, message) in rows {
        let statement = outputs.iter().fold(Statement::new(""), |statement, &text| statement.output(text, Type::I32));
        let statement = inputs.iter().fold(statement, |statement, &text| statement.input(text, Type::I32));
        let statement = clobbers.iter().copied().fold(statement, Statement::clobber);
        assert_refused(statement.needs("i686".parse().unwrap()), message);
    }
    let needs = |statement: Statement| statement.needs("i686".parse().unwrap());
    assert_refused(needs(Statement::new("").input("r", Type::V128)), "fits none");
    assert_refused(needs(Statement::new("").input("u", Type::F80)), "top of the stack");
    assert_refused(needs(Statement::new("").output("=f", Type::F80)), "one register");
    assert_refused(needs(Statement::new("").input("t", Type::F80).input("u", Type::F80).clobber("st(1)")), "popped");
    assert_refused(needs(Statement::basic("").input("r", Type::I32)), "basic asm");
    assert_refused(
        needs((0..31).fold(Statement::new(""), |statement, _| statement.input("i", Type::I32))),
        "more than 30",
    );
    assert_refused(
        needs(Statement::new("").named_input("a", "r", Type::I32).named_input("a", "r", Type::I32)),
        "called `a'",
    );
}

#[test]
fn inputs_and_outputs_share_registers_when_there_are_too_few() {
    let statement =
        ["=q", "=r", "=r", "=r", "=r", "=r", "=S"].into_iter().fold(Statement::new(""), |s, c| s.output(c, Type::I32));
    let statement = ["r", "r", "r", "q", "q", "q", "a"].into_iter().fold(statement, |s, c| s.input(c, Type::I32));
    assert_eq!(statement.needs("i686".parse().unwrap()).unwrap().operands().len(), 14);
}

#[test]
fn an_assignment_is_checked() {
    let statement = Statement::new("").output("=&r", Type::I64).output("=rm", Type::I64).input("1", Type::I32);
    let statement = statement.input("rmI", Type::I64).clobber("r11");
    let check = |places: [Place; 4]| assigned("x86_64", &statement, &places);
    for last in [reg(RDX), reg(RCX), mem(RCX, 8), Place::constant(31)] {
        assert!(check([reg(RAX), reg(RCX), reg(RCX), last]).unwrap().is_empty());
    }
    assert!(check([reg(RAX), mem(RSP, 0), mem(RSP, 0), reg(RDX)]).unwrap().is_empty());
    let rows = [
        ([reg(RAX), reg(RAX), reg(RAX), reg(RDX)], "shares rax"),
        ([reg(RAX), reg(RCX), reg(RDX), reg(RSI)], "input %2 (\"1\"): it cannot be rdx"),
        ([reg(RAX), reg(RCX), reg(RCX), reg(RAX)], "early clobber"),
        ([reg(RAX), mem(RAX, 0), mem(RAX, 0), reg(RDX)], "early clobber"),
        ([reg(RAX), reg(RCX), reg(RCX), Place::memory(Address::base(RSI).index(RAX, 2))], "early clobber"),
        ([reg(R11), reg(RCX), reg(RCX), reg(RDX)], "clobber list"),
        ([reg(RAX), reg(RCX), reg(RCX), mem(R11, 0)], "clobber list"),
        ([reg(XMM0), reg(RCX), reg(RCX), reg(RDX)], "cannot be xmm0"),
        ([reg(RSP), reg(RCX), reg(RCX), reg(RDX)], "cannot be rsp"),
        ([mem(RSP, 0), reg(RCX), reg(RCX), reg(RDX)], "cannot be memory"),
        ([reg(RAX), reg(RCX), reg(RCX), Place::constant(32)], "cannot be 32"),
        ([reg(RAX), reg(RCX), reg(RCX), mem(RDX, 1 << 31)], "does not allow this address"),
        ([reg(RAX), reg(RCX), reg(RCX), Place::pointed_to(Address::base(RDX), 0)], "takes instructions"),
        ([reg(AH), reg(RCX), reg(RCX), reg(RDX)], "cannot hold a value"),
        ([reg(arm::X0), reg(RCX), reg(RCX), reg(RDX)], "cannot hold a value"),
    ];
    rows.into_iter().for_each(|(places, message)| assert_refused(check(places), message));
    assert_refused(assigned("x86_64", &statement, &[reg(RAX)]), "4 operands, but 1 places");
}

#[test]
fn an_assignment_must_keep_to_one_alternative() {
    let statement = Statement::new("").output("=r,m", Type::I32).input("m,r", Type::I32);
    assert!(assigned("x86_64", &statement, &[mem(RAX, 0), reg(RCX)]).unwrap().is_empty());
    assert_refused(assigned("x86_64", &statement, &[mem(RAX, 0), mem(RCX, 0)]), "cannot be memory");
}

#[test]
fn memory_letters_limit_addresses() {
    let fits = |target, constraint, place| {
        assigned(target, &Statement::new("").input(constraint, Type::I64), &[place]).is_ok()
    };
    assert_eq!(
        [-256, -257, 255, 257, 32760, 32768].map(|n| fits("aarch64", "m", mem(arm::X0, n))),
        [true, false, true, false, true, false]
    );
    assert_eq!([0, 8].map(|n| fits("aarch64", "Q", mem(arm::X0, n))), [true, false]);
    assert_eq!([-2048, 2047, 2048].map(|n| fits("riscv64", "m", mem(riscv::A0, n))), [true, true, false]);
    assert_eq!([0, 8].map(|n| fits("riscv64", "A", mem(riscv::A0, n))), [true, false]);
}
