//! Flat code has the bytes that gas and ld give. `conformance/tools/record.py` records them.
#![cfg(all(feature = "x86", feature = "aarch64", feature = "riscv"))]

use asmith::{Assembler, Builder, Code, Error, Section, Target};
use asmith_testkit::hex;

const ADDRESS: u64 = 0x40_0000;
const HUGE: u64 = 0x1234_5678_9abc_def0;

fn resolve(name: &str) -> Option<u64> {
    let known = [("outside", 0x40_2000), ("below", 0x3f_f000), ("tiny", 0x55), ("huge", HUGE), ("odd", 0x40_2001)];
    known.iter().find(|(known, _)| *known == name).map(|&(_, address)| address)
}

fn assembler(target: &str) -> Assembler {
    Assembler::new(target.parse().unwrap()).unwrap()
}

fn flat_at(target: &str, address: u64, text: &str) -> Result<Code, Error> {
    let mut asm = assembler(target);
    asm.source("t.s", text);
    asm.finish_flat(address, resolve)
}

fn flat(target: &str, text: &str) -> Vec<u8> {
    flat_at(target, ADDRESS, text).unwrap().bytes().to_vec()
}

fn with_table(code: &str, entries: &[u64]) -> Vec<u8> {
    hex(code).into_iter().chain(entries.iter().flat_map(|entry| entry.to_le_bytes())).collect()
}

#[test]
fn x86_64_relocations_are_applied_as_by_ld() {
    assert_eq!(flat("x86_64", include_str!("flat/x86_64.s")), hex(include_str!("flat/x86_64.hex")));
}

#[test]
fn i686_relocations_are_applied_as_by_ld() {
    assert_eq!(flat("i686", include_str!("flat/i686.s")), hex(include_str!("flat/i686.hex")));
}

#[test]
fn aarch64_relocations_are_applied_as_by_ld() {
    assert_eq!(flat("aarch64", include_str!("flat/aarch64.s")), hex(include_str!("flat/aarch64.hex")));
}

#[test]
fn riscv64_is_laid_out_without_relaxation_whatever_the_flag() {
    for flag in ["-mrelax", "-mno-relax"] {
        let mut asm = Builder::new("riscv64".parse::<Target>().unwrap()).target_flag(flag).build().unwrap();
        asm.source("t.s", include_str!("flat/riscv64.s"));
        let code = asm.finish_flat(ADDRESS, resolve).unwrap();
        assert_eq!(code.bytes(), hex(include_str!("flat/riscv64.hex")), "{flag}");
        assert_eq!(code.symbol("exported"), Some(ADDRESS + 0xa0));
    }
}

#[test]
fn loads_through_the_got_reach_a_table_after_the_code() {
    let text = "call *huge@GOTPCREL(%rip); mov tiny@GOTPCREL(%rip), %rax; jmp *huge@GOTPCREL(%rip)";
    let code = "ff 15 12 00 00 00  48 8b 05 13 00 00 00  ff 25 05 00 00 00  00 00 00 00 00";
    assert_eq!(flat("x86_64", text), with_table(code, &[HUGE, 0x55]));
    let text = "adrp x0, :got:huge; ldr x0, [x0, :got_lo12:huge]";
    assert_eq!(flat("aarch64", text), with_table("00 00 00 90  00 04 40 f9", &[HUGE]));
    assert_eq!(flat("riscv64", "lga a0, huge"), with_table("17 05 00 00  03 35 85 00", &[HUGE]));
    let text = "add $_GLOBAL_OFFSET_TABLE_, %ebx; mov tiny@GOT(%ebx), %eax; lea outside@GOTOFF(%ebx), %eax
                mov tiny@GOT, %eax";
    let code = "81 c3 18 00 00 00  8b 83 00 00 00 00  8d 83 e8 1f 00 00  8b 05 18 00 40 00  55 00 00 00";
    assert_eq!(flat("i686", text), hex(code));
}

#[test]
fn source_for_macho_gives_the_bytes_of_its_elf_twin() {
    let macho = "f: adrp x0, d@PAGE\n ldr x0, [x0, d@PAGEOFF]\n adrp x1, huge@GOTPAGE\n ldr x1, [x1, huge@GOTPAGEOFF]
                 g: bl outside\n b f\n .data\n d: .quad g, g - d\n .subsections_via_symbols";
    let elf = "f: adrp x0, d; ldr x0, [x0, :lo12:d]; adrp x1, :got:huge; ldr x1, [x1, :got_lo12:huge]
               g: bl outside; b f; .data; d: .quad g, g - d";
    assert_eq!(flat("arm64-apple-macos11", macho), flat("aarch64", elf));
    let both = "f: movl $1, d(%rip); call *huge@GOTPCREL(%rip); g: call outside; jmp f; .data; d: .quad g, g - d";
    assert_eq!(flat("x86_64-apple-macos11", both), flat("x86_64", both));
}

#[test]
fn what_cannot_be_applied_is_an_error_at_its_line() {
    let cases = [
        ("x86_64", "call nowhere", "undefined symbol `nowhere'"),
        ("x86_64", "jmp huge", "out of range"),
        ("x86_64", "mov $huge, %eax", "out of range"),
        ("x86_64", "mov $tiny+0x7fffffff, %rax", "out of range"),
        ("x86_64", ".byte outside", "out of range"),
        ("x86_64", "mov %fs:tiny@tpoff, %eax", "flat code cannot have"),
        ("x86_64", ".section .tdata; .byte 1", "thread-local"),
        ("x86_64", ".long note; .section .comment; note: .byte 0", "leaves out"),
        ("x86_64", ".comm buffer, 8; lea buffer(%rip), %rax", "common symbol `buffer'"),
        ("x86_64", ".type f, @gnu_indirect_function; f: call f", "indirect function"),
        ("x86_64-apple-macos11", ".long tiny@GOTPCREL", "Mach-O"),
        ("x86_64-apple-macos11", ".tdata; .byte 1", "thread-local"),
        ("i686", "call huge", "does not fit in 32 bits"),
        ("aarch64", "bl huge", "out of range"),
        ("aarch64", "bl odd", "not aligned"),
        ("aarch64", "tbz x0, 0, outside+0x6004", "out of range"),
        ("aarch64", "adrp x0, huge", "out of range"),
        ("aarch64", "ldr x0, [x0, :lo12:odd]", "not aligned"),
        ("aarch64", "movz x0, :abs_g0:outside", "out of range"),
        ("riscv64", "call huge", "out of range"),
        ("riscv64", "jal tiny+1", "out of range"),
        ("riscv64", "j odd", "not aligned"),
        ("riscv64", "lui a0, %hi(tiny+0x7ffff7ab)", "out of range"),
        ("riscv64", "1: addi a0, a0, %pcrel_lo(1b)", "auipc"),
        ("riscv64", ".byte outside - below", "out of range"),
    ];
    for (target, line, expected) in cases {
        let error = flat_at(target, ADDRESS, &format!("nop\n{line}\n.text; nop")).unwrap_err();
        let first = &error.diagnostics()[0];
        assert!(first.message().contains(expected), "{line}: {error}");
        assert_eq!(first.site().map(|site| site.line()), Some(2), "{line}: {error}");
    }
}

#[test]
fn the_address_must_suit_the_code() {
    assert_eq!(flat_at("x86_64", 0x1003, "ret").unwrap().bytes(), [0xc3]);
    assert!(flat_at("x86_64", 0x1003, "nop; .balign 16; ret").unwrap_err().to_string().contains("not aligned"));
    assert!(flat_at("aarch64", 0x1002, "ret").unwrap_err().to_string().contains("not aligned"));
    assert!(flat_at("i686", 0xffff_ffff, "nop; ret").unwrap_err().to_string().contains("address space"));
    assert!(flat_at("x86_64", u64::MAX - 1, "nop; nop; ret").unwrap_err().to_string().contains("address space"));
}

#[test]
fn debug_information_and_unwind_tables_are_left_out() {
    let text = ".file 1 \"a.c\"; .cfi_startproc; .loc 1 3; ret; .cfi_endproc; .ident \"x\"";
    assert_eq!(flat("x86_64", text), [0xc3]);
    assert_eq!(flat("riscv64", text), [0x82, 0x80]);
}

#[test]
fn labels_have_their_final_addresses() {
    let mut asm = assembler("x86_64");
    let (after_jump, constant, unplaced) = (asm.label(), asm.label(), asm.label());
    asm.source("t.s", "jmp .Lfar");
    asm.place(after_jump).unwrap();
    asm.source("t.s", ".skip 200; .Lfar: ret; size = . - .Lfar; inside = .Lfar + 1");
    asm.section(Section::READ_ONLY).unwrap();
    asm.align(16).unwrap();
    asm.place(constant).unwrap();
    asm.value(8, after_jump).unwrap();
    let code = asm.finish_flat(0x1000, |_| None).unwrap();
    assert_eq!([after_jump, constant, unplaced].map(|label| code.label(label)), [Some(0x1005), Some(0x10d0), None]);
    assert_eq!(
        [".Lfar", "size", "inside", "other"].map(|name| code.symbol(name)),
        [Some(0x10cd), Some(1), Some(0x10ce), None]
    );
    assert_eq!(code.bytes()[0xd0..], 0x1005_u64.to_le_bytes());
    assert_eq!(code.label(assembler("x86_64").label()), None);
}

/// The bytes are those of gas 2.45 and `ld --no-relax`.
#[test]
fn missing_weak_symbols_and_held_addends_are_treated_as_by_ld() {
    for (target, text, bytes) in [
        ("aarch64", ".weak f; bl f; adr x0, f", "1f 20 03 d5 00 00 00 10"),
        ("aarch64", ".weakref a, f; b a", "1f 20 03 d5"),
        ("riscv64", ".weak f; call f", "97 00 00 00 e7 00 00 00"),
        ("riscv64", ".reloc ., R_RISCV_ADD16, tiny; .half 3", "58 00"),
        ("i686", ".reloc ., R_386_32, tiny+1; .long 2", "58 00 00 00"),
    ] {
        assert_eq!(flat(target, text), hex(bytes), "{text}");
    }
    assert!(flat_at("riscv64", ADDRESS, "lga a0, outside+8").is_err());
}
