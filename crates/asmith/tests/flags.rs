//! The flags and directives of `asmith as` that the recorded cases cannot show.
#![cfg(all(feature = "cli", feature = "x86", feature = "aarch64"))]

use std::io::Write;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use asmith::Builder;
use asmith_testkit::hex;

fn object(target: &str, flag: &str, source: &str) -> Vec<u8> {
    let mut assembler = Builder::new(target.parse().unwrap()).target_flag(flag).build().unwrap();
    assembler.source("a.s", source);
    assembler.finish().unwrap().to_bytes().unwrap()
}

fn contains(object: &[u8], bytes: &[u8]) -> bool {
    object.windows(bytes.len()).any(|window| window == bytes)
}

fn run(flag: &str, source: &str) -> Output {
    let mut child = Command::new(env!("CARGO_BIN_EXE_asmith"))
        .args(["as", "--target=x86_64-linux-gnu", flag, "-o"])
        .arg(Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("flag{flag}.o")))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A refused flag ends the program before it reads.
    let _ = child.stdin.take().unwrap().write_all(source.as_bytes());
    child.wait_with_output().unwrap()
}

fn message(flag: &str) -> String {
    String::from_utf8(run(flag, ".warning \"odd\"\n").stderr).unwrap()
}

#[test]
fn a_long_flag_may_be_abbreviated_where_that_is_clear() {
    assert!(message("--fatal-warn").contains("treating warnings as errors"));
    assert!(message("--st").contains("ambiguous"));
}

#[test]
fn a_flag_that_asmith_lacks_or_another_target_has_is_explained() {
    assert!(message("--gstabs").contains("asmith lacks"));
    assert!(message("-EL").contains("a folder named for its target"));
}

/// The text is gas's.
#[test]
fn a_listing_has_the_columns_of_gas() {
    let source = ".macro two a\n.byte \\a, \\a+1\n.endm\nf: mov $1,%eax\n.if 0\nnop\n.endif\ntwo 3\n";
    let expected = "   1              \t.macro two a\n   2              \t.byte \\a, \\a+1\n   3              \t.endm\n   \
        4 0000 B8010000 \tf: mov $1,%eax\n   4      00\n   5              \t.if 0\n   7              \t.endif\n   \
        8 0005 0304     \ttwo 3\n";
    assert_eq!(String::from_utf8(run("-alcn", source).stdout).unwrap(), expected);
}

#[test]
fn a_zstd_section_has_the_header_of_the_gabi_and_a_frame() {
    let object = object("x86_64", "--compress-debug-sections=zstd", ".section .debug_str; .fill 4000, 1, 65");
    let header = [2u64, 4000, 1].map(u64::to_le_bytes).concat();
    assert!(contains(&object, &[header, hex("28 b5 2f fd")].concat()));
}

/// The rows are those that gas 2.45 writes in version 2, after the attributes of version 3.
#[test]
fn aarch64_sframe_rows_track_a_signed_return_address() {
    let source = ".cfi_startproc; .cfi_b_key_frame; nop; .cfi_negate_ra_state; nop; .cfi_def_cfa_offset 16
        .cfi_offset 30, -8; nop; .cfi_offset 29, -16; nop; .cfi_restore 30; .cfi_restore 29; nop; .cfi_endproc";
    let rows = hex("05 00 20 00 00 00 03 00 04 83 00 08 85 10 f8 0c 87 10 f8 f0 10 83 10");
    assert!(contains(&object("aarch64", "--gsframe", source), &rows));
}

/// The bytes are llvm-mc's.
#[test]
fn build_attributes_and_a_directory_before_dwarf_5_are_taken() {
    let source = ".aeabi_subsection aeabi_pauthabi, required, uleb128; .aeabi_attribute 1, 2
        .aeabi_attribute Tag_PAuth_Schema, 300; .aeabi_subsection aeabi_pauthabi; .aeabi_attribute 1, 4
        .file 1 \"/dir\" \"src/n.rs\"; .loc 1 3; nop";
    let object = object("aarch64", "-EL", source);
    assert!(contains(&object, b"A\x1a\0\0\0aeabi_pauthabi\0\0\0\x01\x04\x02\xac\x02"));
    assert!(contains(&object, b"/dir\0\0src/n.rs\0\x01\0\0"));
}

#[test]
fn the_disassembler_reads_a_zstd_section_in_a_member_of_an_archive() {
    let object =
        object("x86_64", "--compress-debug-sections=zstd", ".section .debug_x; .rept 99; .ascii \"plain text\"; .endr");
    let header = format!("!<arch>\n{:<16}{:<32}{:<10}`\n", "a.o/", 0, object.len());
    let text = asmith::dis::Disassembler::new().object(&[header.as_bytes(), &object].concat()).unwrap().to_string();
    assert!(text.starts_with("/* a.o */\n") && text.contains("plain text"), "{text}");
}
