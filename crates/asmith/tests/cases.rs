//! Every file under `conformance/cases` gives the object that the reference gave, or is refused as it was there.
//! `conformance/tools/record.py` records the expectations.
#![cfg(all(feature = "cli", feature = "x86", feature = "aarch64", feature = "riscv"))]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use asmith_testkit::{cases_folder, describe, entries, flags_in, sources, target_of};

fn target_flags(source: &Path) -> &'static [&'static str] {
    match target_of(source) {
        "x86_64" => &["--target=x86_64-linux-gnu"],
        "i686" => &["--target=i686-linux-gnu"],
        "aarch64" => &["--target=aarch64-linux-gnu"],
        "riscv64" => &["--target=riscv64-linux-gnu", "-march=rv64gc", "-mabi=lp64d"],
        "riscv32" => &["--target=riscv32-linux-gnu", "-march=rv32gc", "-mabi=ilp32d"],
        "x86_64-macho" => &["--target=x86_64-apple-macos11"],
        "aarch64-macho" => &["--target=arm64-apple-macos11"],
        "x86_64-mingw" => &["--target=x86_64-w64-mingw32"],
        "i686-mingw" => &["--target=i686-w64-mingw32"],
        "x86_64-msvc" => &["--target=x86_64-pc-windows-msvc"],
        "aarch64-msvc" => &["--target=aarch64-pc-windows-msvc"],
        other => panic!("no target is called {other}"),
    }
}

/// The command for the language of `source`, with the flags of its target.
fn command(source: &Path) -> Vec<&'static str> {
    let format = || {
        [
            ("x86_64", "elf64"),
            ("i686", "elf32"),
            ("x86_64-macho", "macho64"),
            ("x86_64-mingw", "win64"),
            ("i686-mingw", "win32"),
        ]
        .into_iter()
        .find(|(target, _)| *target == target_of(source))
        .map_or("bin", |(_, format)| format)
    };
    match source.extension().unwrap().to_str().unwrap() {
        "asm" => vec!["nasm", "-f", format()],
        "S" => vec!["build", target_flags(source)[0]],
        _ => [&["as"], target_flags(source)].concat(),
    }
}

/// The description of the object that `text` gives with the flags of `source`, or "refused".
fn outcome(source: &Path, text: &[u8], scratch: &Path) -> String {
    let (input, output) = (Path::new(source.file_name().unwrap()), scratch.join("case.o"));
    fs::create_dir_all(scratch).unwrap();
    fs::write(scratch.join(input), text).unwrap();
    let result = Command::new(env!("CARGO_BIN_EXE_asmith"))
        .current_dir(scratch)
        .args(command(source))
        .args(flags_in(text))
        .args([input, Path::new("-o"), &output])
        .output()
        .unwrap();
    let messages = String::from_utf8_lossy(&result.stderr);
    let names_a_line =
        messages.lines().any(|line| line.split(':').nth(1).is_some_and(|number| number.parse::<u32>().is_ok()));
    match result.status.code() {
        Some(0) => describe(&fs::read(&output).unwrap()).unwrap(),
        Some(1) if names_a_line && !output.exists() => "refused\n".to_owned(),
        _ => format!("{}: {messages}", result.status),
    }
}

fn check(set: &str, variant: &str, rewrite: impl Fn(Vec<u8>) -> Vec<u8>) {
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("case-{set}-{variant}"));
    let sources: Vec<_> = entries(&cases_folder().join(set)).iter().flat_map(|target| sources(target)).collect();
    let fault = |source: &PathBuf| {
        let expected = fs::read_to_string(source.with_extension("expected")).unwrap();
        let actual = outcome(source, &rewrite(fs::read(source).unwrap()), &scratch);
        let ends = || std::iter::once("(the end)");
        let (wanted, found) = expected.lines().chain(ends()).zip(actual.lines().chain(ends())).find(|(a, b)| a != b)?;
        Some(format!("{}\n  expected: {wanted}\n  found:    {found}", source.display()))
    };
    let faults: Vec<_> = sources.iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn core_cases_match_the_reference() {
    check("core", "plain", |text| text);
}

#[test]
fn extensions_match_their_standard_spellings() {
    check("extensions", "plain", |text| text);
}

#[test]
fn faults_reported_against_other_assemblers_are_absent() {
    check("reports", "plain", |text| text);
}

#[test]
fn files_as_editors_save_them_match_the_clean_file() {
    check("saved", "plain", |text| text);
}

#[test]
fn faults_once_found_in_asmith_are_absent() {
    check("faults", "plain", |text| text);
}

#[test]
fn coff_cases_match_the_reference() {
    check("coff", "plain", |text| text);
}

#[test]
fn nasm_cases_match_the_reference() {
    check("nasm-language", "plain", |text| text);
}

#[test]
fn preprocessor_cases_match_the_reference() {
    check("preprocessor", "plain", |text| text);
}

#[test]
fn those_two_take_crlf_line_ends() {
    let with_crlf = |text: Vec<u8>| String::from_utf8(text).unwrap().replace('\n', "\r\n").into_bytes();
    check("nasm-language", "crlf", with_crlf);
    check("preprocessor", "crlf", with_crlf);
}

#[test]
fn rv32_cases_match_the_reference() {
    check("rv32", "plain", |text| text);
}

#[test]
fn flags_change_objects_as_they_do_in_the_reference() {
    check("flags", "plain", |text| text);
}

#[test]
fn language_cases_match_the_reference() {
    check("language", "plain", |text| text);
}

/// A block comment on every line keeps it from the fast lane and the memo.
#[test]
fn the_general_path_gives_what_the_fast_lane_gives() {
    let commented = |text: Vec<u8>| {
        let rewrite = |line: &[u8]| match line.strip_prefix(b"\t") {
            Some(statement) if !line.windows(2).any(|pair| pair == b"*/") => [b"\t/**/", statement].concat(),
            _ => line.to_vec(),
        };
        text.split_inclusive(|&byte| byte == b'\n').flat_map(rewrite).collect()
    };
    check("core", "commented", commented);
    check("language", "commented", commented);
}
