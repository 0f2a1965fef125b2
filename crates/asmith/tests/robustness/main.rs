//! No input brings asmith down. `inputs/` has a folder for each fuzz target, with its seeds and what once broke it.
#![cfg(all(feature = "x86", feature = "aarch64", feature = "riscv"))]

mod checks;

use std::fs;
use std::panic::{self, RefUnwindSafe};
use std::path::Path;

use asmith_testkit::{cases_folder, entries, sources};
use fastrand::Rng;

const ARCHITECTURES: [&str; 4] = ["x86_64", "i686", "aarch64", "riscv64"];
const MUTANTS: usize = 600;
const LINES_IN_A_MUTANT: usize = 5;

#[rustfmt::skip]
const EDGES: &[&str] = &[
    "0", "-1", "63", "64", "256", "65536", "0x7fffffff", "0x80000000", "0xffffffff", "0x100000000", "-0x80000001",
    "0x4000000000000000", "0x7fffffffffffffff", "0x8000000000000000", "0x7ffffffffffffffe", ".", "undefined", "",
];

fn kept_inputs(target: &str) -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/robustness/inputs").join(target);
    entries(&folder).iter().map(|path| fs::read(path).unwrap()).collect()
}

/// Runs `check` on every input, and names all that fail.
fn check_all(inputs: impl IntoIterator<Item = Vec<u8>>, check: impl Fn(&[u8]) + RefUnwindSafe) {
    let failures = inputs.into_iter().filter(|input| panic::catch_unwind(|| check(input)).is_err());
    let failures: Vec<_> = failures.map(|input| input.escape_ascii().to_string()).collect();
    assert!(failures.is_empty(), "these fail:\n{}", failures.join("\n"));
}

/// Puts a number from the edge of a range in place of one in `text`.
fn with_edge(text: &[u8], random: &mut Rng) -> Vec<u8> {
    let is_number = |&at: &usize| text[at].is_ascii_digit() && !text[at - 1].is_ascii_alphanumeric();
    let Some(start) = random.choice((1..text.len()).filter(is_number).collect::<Vec<_>>()) else { return text.into() };
    let length = text[start..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
    [&text[..start], EDGES[random.usize(..EDGES.len())].as_bytes(), &text[start + length..]].concat()
}

/// A few lines of one of the conformance cases, with some of their numbers changed.
fn mutants(architecture: &str) -> Vec<Vec<u8>> {
    let folder = cases_folder().join("core").join(architecture);
    let sources: Vec<_> = sources(&folder).iter().map(|path| fs::read(path).unwrap()).collect();
    let mut random = Rng::with_seed(1);
    let mutant = |_| {
        let lines: Vec<_> = sources[random.usize(..sources.len())].split_inclusive(|&byte| byte == b'\n').collect();
        let piece = lines[random.usize(..lines.len())..].iter().take(LINES_IN_A_MUTANT).copied().flatten();
        with_edge(&with_edge(&piece.copied().collect::<Vec<_>>(), &mut random), &mut random)
    };
    (0..MUTANTS).map(mutant).collect()
}

#[test]
fn kept_sources_are_preprocessed_or_refused() {
    check_all(kept_inputs("preprocessor"), checks::preprocess);
}

#[test]
fn kept_sources_give_an_object_or_errors_with_lines() {
    for architecture in ARCHITECTURES {
        check_all(kept_inputs("assembler"), |source| {
            (0..checks::VARIANTS).for_each(|variant| checks::assemble(architecture, source, variant));
        });
    }
}

#[test]
fn extreme_numbers_in_instructions_overflow_nothing() {
    for architecture in ARCHITECTURES {
        check_all(mutants(architecture), |source| checks::assemble(architecture, source, source.len()));
    }
}

#[test]
fn extreme_numbers_in_directives_overflow_nothing() {
    let sources = kept_inputs("assembler");
    let mut random = Rng::with_seed(1);
    for architecture in ARCHITECTURES {
        let mutants = sources.iter().cycle().take(MUTANTS);
        let mutants = mutants.map(|source| with_edge(&with_edge(source, &mut random), &mut random));
        check_all(mutants, |source| checks::assemble(architecture, source, source.len()));
    }
}

#[test]
fn inline_asm_is_assembled_or_refused_with_a_line() {
    let inputs = kept_inputs("inline_asm");
    let mut random = Rng::with_seed(1);
    let mutants: Vec<_> = inputs.iter().cycle().take(MUTANTS).map(|input| with_edge(input, &mut random)).collect();
    check_all(inputs.into_iter().chain(mutants), |text| checks::inline_asm(&String::from_utf8_lossy(text)));
}

#[test]
fn any_code_disassembles_to_source_for_the_same_bytes() {
    let mut random = Rng::with_seed(1);
    let code = (0..MUTANTS).map(|_| (0..random.usize(..24)).map(|_| random.u8(..)).collect());
    check_all(kept_inputs("disassembler").into_iter().chain(code), checks::disassemble);
}
