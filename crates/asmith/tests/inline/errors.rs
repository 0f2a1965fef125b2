//! Errors name the caller's line, and mark the template.

use asmith::inline::{Place, Statement, Surroundings, Type};
use asmith::x86_64::{RAX, RCX};
use asmith::{Diagnostic, Error};

use crate::{TARGETS, assembler, bound, code, reg};

/// The line that is shown, and the part of it that is marked.
fn shown(error: &Error) -> (&str, &str) {
    let diagnostic: &Diagnostic = &error.diagnostics()[0];
    assert_eq!(diagnostic.site().unwrap().to_string(), "user.c:42", "{error}");
    let line = std::str::from_utf8(diagnostic.text().unwrap()).unwrap();
    (line, &line[diagnostic.span().unwrap()])
}

fn statement(template: &str) -> Statement {
    Statement::new(template).named_input("value", "r", Type::I32).at("user.c", 42)
}

#[test]
fn a_fault_in_the_template_is_marked() {
    let rows = [
        ("inc %1", "%1", "out of range"),
        ("inc %99999999999999999999999", "%99999999999999999999999", "out of range"),
        ("inc %k[other]", "%k[other]", "called `other'"),
        ("inc %[value", "%", "missing `]'"),
        ("inc %eax", "%e", "missing after a modifier"),
        ("inc %j0", "%j0", "unknown modifier"),
        ("inc %c0", "%c0", "does not apply"),
        ("jmp %l0", "%l0", "does not apply"),
        ("inc %é", "%é", "invalid"),
        ("inc %", "%", "ends in"),
        ("inc{l %0", "{", "unterminated"),
        ("inc{{l}} %0", "{", "nested"),
    ];
    for (line, mark, message) in rows {
        let error = bound("x86_64", &statement(&format!("nop\n{line}")), &[reg(RAX)]).unwrap_err();
        assert_eq!(shown(&error), (line, mark));
        assert!(error.diagnostics()[0].message().contains(message), "{error}");
    }
}

#[test]
fn a_fault_in_a_constraint_marks_the_operand() {
    let conflict = statement("nop\n\tadd %1, %k[value]").input("c", Type::I32).clobber("rcx");
    let error = bound("x86_64", &conflict, &[reg(RAX), reg(RCX)]).unwrap_err();
    assert_eq!(shown(&error), ("\tadd %1, %k[value]", "%1"));
    assert_eq!(shown(&conflict.needs("x86_64".parse().unwrap()).unwrap_err()).1, "%1");
    assert_eq!(shown(&bound("x86_64", &statement("\n nop").clobber("x0"), &[reg(RAX)]).unwrap_err()), (" nop", "nop"));
}

#[test]
fn a_fault_in_the_assembly_is_marked_in_the_template() {
    let mut asm = assembler("x86_64");
    let bad = statement("inc %[value]\n\n inc %[value]; frobnicate %0\n nop");
    let error = asm.inline_asm(&bad, &[reg(RAX)], &Surroundings::new()).unwrap_err();
    assert_eq!(shown(&error), (" inc %[value]; frobnicate %0", "frobnicate"));
    assert!(error.to_string().contains("inc %eax; frobnicate %eax"), "{error}");
    assert_eq!(shown(&asm.finish().err().unwrap()), shown(&error));

    let shift = Statement::new("add x0, x0, %[amount], lsl 12").named_input("amount", "i", Type::I32).at("user.c", 42);
    assert!(shown(&bound("aarch64", &shift, &[Place::constant(5000)]).unwrap_err()).1.contains("%[amount]"));
}

#[test]
fn a_fault_found_at_layout_is_marked_too() {
    let mut asm = assembler("x86_64");
    asm.inline_asm(&statement("nop\ndec %0; jnz 7f"), &[reg(RAX)], &Surroundings::new()).unwrap();
    assert_eq!(shown(&asm.finish().err().unwrap()), ("dec %0; jnz 7f", "7f"));
}

#[test]
fn a_fault_in_a_macro_names_the_statement_that_called_it() {
    let mut asm = assembler("x86_64");
    asm.file_scope_asm(".macro broken\nfrobnicate\n.endm", "header.h", 3).unwrap();
    let error = asm.inline_asm(&statement("broken"), &[reg(RAX)], &Surroundings::new()).unwrap_err();
    let diagnostic = &error.diagnostics()[0];
    assert_eq!(diagnostic.site().unwrap().to_string(), "header.h:3");
    assert!(diagnostic.notes().iter().any(|note| note.site().is_some_and(|site| site.to_string() == "user.c:42")));
}

#[test]
fn a_refused_statement_leaves_the_object_as_it_was() {
    let mut asm = assembler("x86_64");
    assert!(asm.inline_asm(&statement("nop; inc %c0").clobber("rbx"), &[reg(RAX)], &Surroundings::new()).is_err());
    asm.bytes([1]).unwrap();
    assert_eq!(code(asm), [1]);
}

#[test]
fn a_statement_stands_where_it_was_made_by_default() {
    let error = Statement::new("%").needs("i686".parse().unwrap()).unwrap_err();
    assert_eq!(error.diagnostics()[0].site().unwrap().to_string(), format!("{}:{}", file!(), line!() - 1));
}

#[test]
fn nonsense_gives_an_object_or_an_error_with_the_callers_line() {
    const PIECES: &str = "% %% 0 1 [ ] a { } | ; \n \" \\ w l c = ( ) é nop .byte : /* #";
    const LETTERS: &str = "r r m i g = + & , 0 1 a A x w f t Q { } sp [a] @cc z # é";
    const TYPES: [Type; 8] =
        [Type::U8, Type::I32, Type::I64, Type::I128, Type::F32, Type::F80, Type::Scalable, Type::Block];
    let mut random = fastrand::Rng::with_seed(7);
    let mut babble = |words: &str, most| -> String {
        let words: Vec<&str> = words.split(' ').collect();
        (0..random.usize(1..most)).map(|_| words[random.usize(..words.len())]).collect()
    };
    let mut accepted = 0;
    for round in 0..6000 {
        let (target, ty) = (TARGETS[round % TARGETS.len()], TYPES[round / 7 % TYPES.len()]);
        let template = if round % 5 < 3 { String::new() } else { babble(PIECES, 7) };
        let statement = Statement::new(template).named_output("a", format!("={}", babble(LETTERS, 3)), ty);
        let statement = statement.input(babble(LETTERS, 3), TYPES[round / 11 % TYPES.len()]).at("user.c", 42);
        let mut asm = assembler(target);
        let home = Place::memory(asmith::inline::Address::symbol(asm.symbol("g").unwrap()));
        match asm.inline_asm(&statement, &[home, home], &Surroundings::new()) {
            Ok(()) => accepted += 1,
            Err(error) => assert_eq!(error.diagnostics()[0].site().unwrap().line(), 42, "{statement:?}"),
        }
    }
    assert!(accepted > 100, "{accepted}");
}
