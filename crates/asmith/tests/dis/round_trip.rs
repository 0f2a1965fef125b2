//! The text gives the object that the reference gave.

use std::fs;
use std::path::Path;

use asmith::dis::{Disassembler, Syntax};
use asmith_testkit::{cases_folder, describe, section, sources, target_of};

use crate::{MACHO_TARGETS, TARGETS, assemble, object_of};

#[track_caller]
fn check_round_trip(source: &Path, syntax: Syntax) {
    let (object, flags) = object_of(source);
    let text = Disassembler::new().syntax(syntax).object(&object).unwrap();
    assert_eq!(text.warnings().find(|warning| !warning.contains("unsafe to resize")), None, "{}", source.display());
    let again = assemble(target_of(source), &flags.iter().map(String::as_str).collect::<Vec<_>>(), text.as_bytes());
    let expected = fs::read_to_string(source.with_extension("expected")).unwrap();
    let actual = describe(&again).unwrap();
    let difference = expected.lines().zip(actual.lines()).find(|(wanted, found)| wanted != found);
    assert!(actual == expected, "{}: {difference:?}", source.display());
}

fn check_round_trips(set: &str, targets: &[&str], syntax: Syntax) {
    for target in targets {
        sources(&cases_folder().join(set).join(target)).iter().for_each(|source| check_round_trip(source, syntax));
    }
}

#[test]
fn core_cases_assemble_back_to_the_reference_object() {
    check_round_trips("core", &TARGETS, Syntax::Gnu);
    check_round_trips("core", &MACHO_TARGETS, Syntax::Gnu);
}

#[test]
fn awkward_objects_assemble_back_to_the_reference_object() {
    check_round_trips("disassembly", &TARGETS, Syntax::Gnu);
    check_round_trips("disassembly", &MACHO_TARGETS, Syntax::Gnu);
}

#[test]
fn intel_syntax_assembles_back_to_the_reference_object() {
    check_round_trips("core", &TARGETS[..2], Syntax::Intel);
    check_round_trips("disassembly", &TARGETS[..2], Syntax::Intel);
}

#[test]
fn random_bytes_assemble_back_to_themselves() {
    let mut random = fastrand::Rng::with_seed(8);
    for target in TARGETS {
        let code: Vec<u8> = std::iter::repeat_with(|| random.u8(..)).take(20_000).collect();
        let text = Disassembler::new().raw(target.parse().unwrap(), &code).unwrap();
        assert!(section(&assemble(target, &[], text.as_bytes()), ".text") == code, "{target}");
    }
}

#[test]
fn macho_symbols_past_their_section_keep_their_description() {
    check_round_trip(&cases_folder().join("language/x86_64-macho/aliases.s"), Syntax::Gnu);
}
