//! Holds asmith against what GNU as gave for the lines under `data/`.
//!
//! A line `flags | statements` sets up the lines after it, each of which is `source<TAB>outcome`.
//! `conformance/tools/record.py` records the outcomes again.

mod common;

use std::path::PathBuf;
use std::process::Command;

const FILES: [&str; 7] = ["forms", "intel", "edges", "prefixes", "relocations", "layout", "insn"];
const REFUSED: &str = "refused";

fn path(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "data", &format!("{name}.txt")].iter().collect()
}

/// The file with each outcome replaced by that of `assemble(flags, source)`.
fn with_outcomes(text: &str, assemble: impl Fn(&str, &str) -> String) -> Vec<String> {
    let (mut flags, mut opening) = ("", "");
    let lines = text.lines().map(|line| {
        if line.starts_with("--") {
            (flags, opening) = line.split_once('|').unwrap_or((line, ""));
        } else if !line.is_empty() && !line.starts_with('#') {
            let source = line.split('\t').next().unwrap();
            return format!("{source}\t{}", assemble(flags, &format!("{opening};{source}")));
        }
        line.to_owned()
    });
    lines.collect()
}

fn check(name: &str) {
    let text = std::fs::read_to_string(path(name)).unwrap();
    let actual = with_outcomes(&text, |flags, source| common::assemble(flags, source).unwrap_or(REFUSED.into()));
    let differing = text.lines().zip(&actual).filter(|(expected, actual)| expected != actual);
    let faults: Vec<String> = differing.map(|(expected, actual)| format!("{actual}, not {expected}")).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn each_mnemonic_has_the_bytes_of_gas() {
    check("forms");
}

#[test]
fn intel_syntax_reads_as_in_gas() {
    check("intel");
}

#[test]
fn operands_end_where_they_do_in_gas() {
    check("edges");
}

#[test]
fn prefixes_combine_as_in_gas() {
    check("prefixes");
}

#[test]
fn relocations_are_those_of_gas() {
    check("relocations");
}

#[test]
fn jumps_padding_and_architectures_follow_gas() {
    check("layout");
}

#[test]
fn insn_directive_encodes_as_in_gas() {
    check("insn");
}

#[test]
#[ignore = "rewrites the data from GNU as"]
fn record() {
    let gas = std::env::var("GAS").expect("GAS names GNU as");
    let [input, output] = ["s", "o"].map(|ending| format!("{}/recorded.{ending}", env!("CARGO_TARGET_TMPDIR")));
    let assemble = |flags: &str, source: &str| {
        std::fs::write(&input, format!("{source}\n")).unwrap();
        let result = Command::new(&gas).args(flags.split_whitespace()).args([&input, "-o", &output]).output().unwrap();
        match result.status.success() {
            true => common::describe(&std::fs::read(&output).unwrap(), !result.stderr.is_empty()),
            false => REFUSED.to_owned(),
        }
    };
    for name in FILES {
        let lines = with_outcomes(&std::fs::read_to_string(path(name)).unwrap(), assemble);
        std::fs::write(path(name), lines.join("\n") + "\n").unwrap();
    }
}
