//! The fast lane and its memo, against the scanner. A block comment keeps a line from the lane.

use fastrand::Rng;

use crate::{assembler_with, outcome};

const PROGRAMS: usize = 120;

/// In these, `L?` is a private label, `S?` another symbol and `N?` a number.
#[rustfmt::skip]
const DATA: &[&str] = &[
    ".byte\tN?", ".short\tN?", ".long\tN?", ".quad\tN?", ".quad\tL?", ".quad\tL?-1", ".quad\tS?", ".long\tL?-L?",
    ".long\tL?-1-L?", ".uleb128 N?", ".sleb128 N?", ".sleb128 -N?", ".long N?,N?, N?,N?,N?", ".p2align 2",
    ".ascii\t\"a;b#c\"", ".asciz\t\"\"", ".asciz\t\"tab\\t\"", ".ascii\t\"a\", \"b\"",
    ".ascii\t\"N? it's /* // L?\"", ".asciz\t\"\0é\r\t \"", ".asciz\t\"a\" \"b\"", ".asciz\t\"a\\\"\"", ".string\t\"N?\"",
    ".string\t\"a\"; .byte 1", ".ascii \"a\\0\"", ".asciz \"a\\0\"", ".ascii \"\\01\"", ".string16\t\"ab\"",
    ".loc 1 N? 7", ".loc 1 20 3 is_stmt 0", ".loc 1 5 1 prologue_end is_stmt 1 discriminator 2",
    ".byte\t0x7f\n\t.sleb128 0x7f\n\t.byte\t200\n\t.uleb128 200\n\t.sleb128 9\n\t.short\t9\n\t.byte\t9",
    ".cfi_def_cfa_offset 16", ".cfi_offset 3, -16",
    ".if N?\n.byte 1\n.else\n.if 1\n.byte 2\n.endif\n.endif", ".ifdef S?\n.byte 3\n.elseif N?\n.byte 4\n.endif",
    ".ifnb N?\n.byte 5\n.endif", ".irp n, N?, N?\n.if \\n\n.byte \\n\n.endif\n.endr", "1: .if 1\n.long 1b-.\n.endif",
    ".macro nop a=3\n.long \\a\n.endm\n\t.p2align 2\n\tnop\n\tnop N?\n.purgem nop\n\tnop",
];

/// What changes the meaning of lines seen before, or is a fault.
#[rustfmt::skip]
const UPSETS: &[&str] = &[
    ".set S?, 16", ".set S?, L?", ".set S?, .", ".set L?, 8", ".weak S?", ".globl S?", ".eqv S?, 4+S?", "L?:",
    ".macro nop; .long 7; .endm", ".long\tL? 1", ".byte\t0x100", ".loc 9 1 1", "nop : .long 1", "nop = 4", ".ascii\t\"open",
    ".ascii\t\"a\"b", ".macro .asciz text; .long 8; .endm", ".endif", ".else", ".set away, 0\n.if away\n.byte 6\n.endif",
    ".set away, 1\n.if away\n.byte 6\n.endif", ".macro .byte n; .long \\n; .endm",
    ".byte\t1\n\t.byte\t1\n\t.byte\t300\n\t.byte\t1", ".set L?, 8\n\t.quad\tL?\n.set L?, 9",
];

const NUMBERS: &[&str] = &["0", "1", "0x7f", "0xff", "200", "010", "0X1", "0xAb", "9", "99", "127", "0x0"];
const WIDE_NUMBERS: &[&str] = &["256", "0x1234", "12345678", "123456789", "0xffffffff", "0x100000000"];

struct Dialect {
    target: &'static str,
    prefix: &'static str,
    comment: &'static str,
    code: &'static [&'static str],
}

#[rustfmt::skip]
const DIALECTS: [Dialect; 7] = [
    Dialect { target: "x86_64-w64-mingw32", prefix: ".L", comment: "#", code: &[
        "nop", "jne\tL?", "call\tS?", ".secrel32\tL?", ".secrel32\tS?", ".secrel32\tL?+4", ".secrel32\tL?, L?",
    ] },
    Dialect { target: "x86_64", prefix: ".L", comment: "#", code: &[
        "nop", "movl\t$N?, %eax", "jne\tL?", "jmp\tS?", "call\tS?@PLT", "call\tL?", "leaq\tL?(%rip), %rdi",
        "movl\t$L?, %esi", "movl\tS?+4(%rip), %eax", "movb\t$1, S?(%rip)", "movq\tS?@GOTPCREL(%rip), %rax", "rep",
    ] },
    Dialect { target: "i686", prefix: ".L", comment: "#", code: &[
        "nop", "pushl\t$N?", "jne\tL?", "call\tS?", "pushl\tS?", "pushl\t$L?", "leal\tL?@GOTOFF(%ebx), %eax",
    ] },
    Dialect { target: "aarch64", prefix: ".L", comment: "//", code: &[
        "nop", "mov\tx0, N?", "add\tx0, x1, #N?", "bne\tL?", "bl\tS?", "cbz\tx1, L?", "adrp\tx0, L?",
        "add\tx0, x0, :lo12:L?", "ldr\tx0, =S?", "movprfx\tz0, z1",
    ] },
    Dialect { target: "riscv64", prefix: ".L", comment: "#", code: &[
        "nop", "li\ta0,N?", "bne\ta0,a1,L?", "beqz\ta0,L?", "j\tL?", "call\tS?", "lla\ta0,L?", "lui\ta5,%hi(S?)",
        "addi\ta5,a5,%lo(S?)", ".option norvc", ".option rvc",
    ] },
    Dialect { target: "x86_64-apple-macos11", prefix: "L", comment: "##", code: &[
        "nop", "movl\t$N?, %eax", "jne\tL?", "callq\tS?", "leaq\tL?(%rip), %rdi",
    ] },
    Dialect { target: "arm64-apple-macos11", prefix: "L", comment: ";", code: &[
        "nop", "mov\tx0, #N?", "b.ne\tL?", "bl\tS?", "adrp\tx0, S?@PAGE",
    ] },
];

const LABELS: [&str; 11] = ["1", "2", "02", "BB0_1", "BB1_17", "BB1_10", "VL39", "VL40", "VL49", "tmp0", "func_begin0"];

fn pick<'a>(choices: &[&'a str], random: &mut Rng) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn filled(pattern: &str, dialect: &Dialect, random: &mut Rng) -> String {
    let mut text = pattern.to_owned();
    while let Some(at) = text.find('?') {
        let filling = match &text[at - 1..at] {
            "L" => format!("{}{}", dialect.prefix, pick(&LABELS, random)),
            "S" => pick(&["far", "away"], random).to_owned(),
            _ if pattern.contains("quad") || pattern.contains("leb") => {
                pick(if random.bool() { NUMBERS } else { WIDE_NUMBERS }, random).to_owned()
            }
            _ => pick(NUMBERS, random).to_owned(),
        };
        text.replace_range(at - 1..=at, &filling);
    }
    text
}

fn program(dialect: &Dialect, random: &mut Rng) -> Vec<String> {
    let code = |random: &mut Rng| format!("\t{}", filled(pick(dialect.code, random), dialect, random));
    let mut lines: Vec<_> = (0..100).map(|_| code(random)).collect();
    for _ in 0..random.usize(..30) {
        // Data comes in runs, after which code must be aligned again.
        let data = (0..random.usize(1..9)).map(|_| format!("\t{}", filled(pick(DATA, random), dialect, random)));
        lines.push(data.chain(["\t.p2align 2".to_owned()]).collect::<Vec<_>>().join("\n"));
    }
    lines.extend(LABELS.map(|label| format!("{}{label}:", dialect.prefix)));
    if dialect.prefix == ".L" {
        lines.extend((0..20).map(|view| format!("\t.loc 1 9 2 view .LVU{view}\n\t.uleb128 .LVU{view}\n\t.p2align 2")));
    }
    for _ in 0..random.usize(..3) {
        lines.push(format!("\t{}", filled(pick(UPSETS, random), dialect, random)));
    }
    random.shuffle(&mut lines);
    let whole = format!("\t.file 1 \"a.c\"\n\t.cfi_startproc\n{}\n\t.cfi_endproc", lines.join("\n"));
    let ending = |random: &mut Rng| match random.u8(..12) {
        0 => format!("{}{} note L1", " ".repeat(random.usize(1..60)), dialect.comment),
        1 => pick(&[" ", "\t", "\r"], random).to_owned(),
        _ => String::new(),
    };
    whole.lines().map(|line| format!("{line}{}\n", ending(random))).collect()
}

#[test]
fn lines_like_a_compilers_give_the_same_object_and_messages_by_either_way() {
    let mut random = Rng::with_seed(1);
    for dialect in &DIALECTS {
        let mut objects = 0;
        for _ in 0..PROGRAMS {
            let lines = program(dialect, &mut random);
            let (plain, commented) = (lines.concat(), format!("/**/{}", lines.join("/**/")));
            let [quick, general] = [&plain, &commented].map(|text| outcome(assembler_with(dialect.target, text)));
            assert_eq!(quick.1, general.1, "{}:\n{plain}", dialect.target);
            assert!(quick.0 == general.0, "{}:\n{plain}", dialect.target);
            objects += usize::from(quick.0.is_some());
        }
        assert!(objects > PROGRAMS / 5, "{}: only {objects} programs assemble", dialect.target);
    }
}

#[test]
fn a_call_gives_the_same_arguments_by_either_way() {
    const VALUES: &[&str] = &["", "", "1", "x.y", "[a", "(b)", "#-1", "%c", "a_value_longer_than_sixteen_bytes", "<2>"];
    let mut random = Rng::with_seed(1);
    for parameters in ["a", "a, b=7, c", "a:req, b", "a, b:vararg"] {
        let definition = format!(".macro m {parameters}\n.ascii \"\\a|\\b|\\c\"\n.endm\n");
        for _ in 0..200 {
            let values: Vec<_> = (0..random.usize(..5)).map(|_| pick(VALUES, &mut random)).collect();
            // A blank before a comma takes the general way.
            let [quick, general] = [", ", "\x0c,"].map(|comma| format!("{definition}m {}\n", values.join(comma)));
            let objects = [&quick, &general].map(|text| outcome(assembler_with("aarch64", text)).0);
            assert!(objects[0] == objects[1], "{quick}");
        }
    }
}
