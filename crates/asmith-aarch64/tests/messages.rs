//! Errors mark the operand at fault and say what would fit.

mod common;

#[track_caller]
fn explains(text: &str, marked: &str, help: &str) {
    let error = common::error(text);
    assert_eq!((&text[error.span().unwrap()], error.help().unwrap()), (marked, help));
}

#[test]
fn a_number_gets_the_ranges_of_all_forms() {
    explains("ldr x0, [x1, #4100]", "#4100", "expected a multiple of 8 in 0..=32760, or -256..=255");
    explains("mov v0.s[4], w0", "4", "expected 0..=3");
    explains("ubfx x0, x1, #60, #8", "#8", "expected 1..=4");
}

#[test]
fn a_register_gets_its_class() {
    explains("add xzr, x7, #24", "xzr", "expected x0 to x30, or sp");
    explains("add z0.s, p9/m, z0.s, z2.s", "p9/m", "expected p0/m to p7/m");
    explains("add z0.s, p0/m, z1.s, z2.s", "z1.s", "expected z0.s, to go with the earlier operand");
}

#[test]
fn a_wrong_form_gets_the_nearest_right_one() {
    explains("mul x0, w1, x2", "w1", "did you mean `mul x0, x1, x2'?");
    explains("ld1w {z0.s}, p0/m, [x0]", "p0/m", "did you mean `ld1w {z0.s}, p0/z, [x0]'?");
}

#[test]
fn a_misspelt_name_gets_the_nearest_name() {
    explains("addd x0, x1, x2", "addd", "did you mean `add'?");
    explains("mrs x0, midr_el9", "midr_el9", "did you mean `midr_el1'?");
    explains("add x0, x0, :lo13:s", "lo13", "did you mean `:lo12:'?");
}

#[test]
fn code_for_another_instruction_set_is_named() {
    explains("movq %rax, %rbx", "movq", "this looks like x86 code, but the target is AArch64");
    explains("push {r4, lr}", "push", "this looks like 32-bit Arm code, but the target is AArch64");
}

#[test]
fn a_disabled_instruction_names_its_extension() {
    assert!(common::error(".arch armv8-a; ldadd x0, x1, [x2]").message().ends_with("it needs `+lse'"));
}

#[test]
fn mangled_statements_never_panic() {
    const PIECES: [&str; 16] = [
        "",
        ",",
        "[",
        "]",
        "{",
        "}",
        "-",
        "!",
        "#",
        ":",
        "=",
        ".",
        "9223372036854775807",
        "-9223372036854775808",
        "sp",
        "za",
    ];
    let mut random = fastrand::Rng::with_seed(9);
    let lines = include_str!("data/forms.txt").lines().chain(include_str!("data/edges.txt").lines());
    let mut refused = 0;
    for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let mut text = line.split_once(' ').unwrap().1.trim().to_owned();
        let start = random.usize(1..=text.len());
        text.replace_range(start..text.len().min(start + random.usize(..3)), PIECES[random.usize(..PIECES.len())]);
        let mut cursor = asmith_syntax::Cursor::new(text.as_bytes());
        refused += usize::from(
            common::build(|isa, out| asmith_syntax::InstructionParser::instruction(isa, &mut cursor, out).map(drop))
                .is_err(),
        );
    }
    assert!(refused > 1000);
}
