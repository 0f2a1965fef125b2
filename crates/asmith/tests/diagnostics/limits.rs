//! Runaway input is refused by name, and large input is not.

use object::{Object, ObjectSection};

use crate::{Folder, assert_says, refusal, section};

#[test]
fn each_limit_names_its_flag_and_the_flag_raises_it() {
    let folder = Folder::new();
    folder.write("a.s", ".include \"b.s\"\n");
    folder.write("b.s", "nop\n");
    for (flag, low, high, source) in [
        ("--max-macro-depth", "2", "3", ".rept 1\n.rept 1\n.rept 1\nnop\n.endr\n.endr\n.endr\n"),
        ("--max-include-depth", "1", "2", ".include \"a.s\"\n"),
        ("--max-expression-depth", "2", "3", ".long (((1)))\n"),
        ("--max-expansion", "1K", "8K", ".rept 1000\nnop\n.endr\n"),
        ("--max-section-size", "1K", "2K", ".skip 2048\n"),
    ] {
        folder.write("in.s", source);
        assert_says(&folder.refusal(&format!("{flag}={low}")), &format!("{flag} raises the limit"));
        folder.object(&format!("{flag}={high}"));
    }
}

#[test]
fn runaways_are_refused_in_a_few_lines() {
    let nested = format!("{}nop\n{}", ".rept 2000\n".repeat(3), ".endr\n".repeat(3));
    let doubling: String = (0..20).map(|n| format!(".eqv a{}, a{n} + a{n}\n", n + 1)).collect();
    for (flags, source, wanted) in [
        ("", ".macro again\n.err\nagain\n.endm\nagain\n", "--max-macro-depth"),
        ("", ".include \"in.s\"\n", "--max-include-depth"),
        ("", &nested, "--max-expansion"),
        ("", ".rept 4000000000\nnop\n.endr\n", "--max-expansion"),
        ("--max-expansion=1M", ".macro grow x\ngrow \\x\\x\n.endm\ngrow a\n", "--max-expansion"),
        ("", ".rept 10000000\n.err\n.endr\n", "--max-messages"),
        ("", &format!(".long {}1", "(".repeat(100_000)), "--max-expression-depth"),
        ("", ".org 1 << 42\n", "--max-section-size"),
        ("", ".byte 1\n.p2align 42\n", "--max-section-size"),
        ("--target=riscv64", "nop\n.p2align 42\n", "--max-section-size"),
        ("--target=riscv64 -mno-relax", ".p2align 42\nret\n", "in.s:1: Error: section would be larger"),
        ("", ".rept 1000\n.section s\\+\n.skip 1 << 30\n.endr\n", "sections would together be larger"),
        ("", ".rept 1000\n.section s\\+\n.org 1 << 30\n.endr\n", "sections would together be larger"),
        ("", &doubling, ".eqv symbols refer to each other more than"),
        ("", ".set a, b + 1\n.set b, a + 1\n.long a\n", "loop"),
    ] {
        let messages = refusal(flags, source);
        assert_says(&messages, wanted);
        assert!(messages.starts_with("in.s:") && messages.len() < 10_000, "{messages}");
    }
}

#[test]
fn repeats_that_are_never_reached_do_not_count() {
    let source = ".rept 2\n.if 0\n.rept 4000000000\nnop\n.endr\n.endif\nret\n.endr\n";
    assert_eq!(section(&Folder::with(source).object(""), ".text"), [0xc3, 0xc3]);
}

#[test]
fn warnings_past_the_limit_are_left_out_but_do_not_fail() {
    let (status, messages) = Folder::with(".rept 50\n.byte 256 + \\+\n.endr\n").run("--max-messages=10 in.s");
    assert_eq!((status, messages.matches("truncated").count()), (Some(0), 10));
    assert_says(&messages, "more than 10 warnings");
}

#[test]
fn huge_zero_fill_takes_no_room() {
    let object = Folder::with(".bss\n.skip 1 << 40\n").object("");
    assert_eq!(object::File::parse(&*object).unwrap().section_by_name(".bss").unwrap().size(), 1 << 40);
    assert!(object.len() < 1024);
}

#[test]
fn distance_across_many_gaps_is_known_at_once() {
    let source = ".bss\n.skip 7\nstart:\n.rept 50000\n.skip 3\nsize = . - start\n.endr\n.data\n.rept size / 50000\n.byte 1\n.endr\n";
    assert_eq!(section(&Folder::with(source).object(""), ".data"), [1, 1, 1]);
}
