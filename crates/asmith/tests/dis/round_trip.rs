//! The text gives the object that the reference gave.

use std::fs;
use std::path::Path;

use asmith::dis::{Disassembler, Syntax};

use crate::{TARGETS, assemble, cases_folder, object_of};

#[track_caller]
fn check_round_trip(source: &Path, target: &str, syntax: Syntax) {
    let (object, flags) = object_of(source);
    let text = Disassembler::new().syntax(syntax).object(&object).unwrap();
    assert_eq!(text.warnings().next(), None, "{}", source.display());
    let again = assemble(target, &flags.iter().map(String::as_str).collect::<Vec<_>>(), text.as_bytes());
    let expected = fs::read_to_string(source.with_extension("expected")).unwrap();
    let actual = asmith_testkit::describe(&again).unwrap();
    let difference = expected.lines().zip(actual.lines()).find(|(wanted, found)| wanted != found);
    assert!(actual == expected, "{}: {difference:?}", source.display());
}

fn check_round_trips(set: &str, targets: &[&str], syntax: Syntax) {
    for target in targets {
        let files = fs::read_dir(cases_folder().join(set).join(target)).unwrap().map(|entry| entry.unwrap().path());
        let sources: Vec<_> = files.filter(|path| path.extension().is_some_and(|extension| extension == "s")).collect();
        assert!(!sources.is_empty());
        sources.iter().for_each(|source| check_round_trip(source, target, syntax));
    }
}

#[test]
fn core_cases_assemble_back_to_the_reference_object() {
    check_round_trips("core", &TARGETS, Syntax::Gnu);
}

#[test]
fn awkward_objects_assemble_back_to_the_reference_object() {
    check_round_trips("disassembly", &TARGETS, Syntax::Gnu);
    check_round_trips("disassembly", &["x86_64-macho", "aarch64-macho"], Syntax::Gnu);
}

#[test]
fn intel_syntax_assembles_back_to_the_reference_object() {
    check_round_trips("core", &TARGETS[..2], Syntax::Intel);
    check_round_trips("disassembly", &TARGETS[..2], Syntax::Intel);
}

#[test]
fn random_bytes_assemble_back_to_themselves() {
    use object::{Object, ObjectSection};
    let mut random = fastrand::Rng::with_seed(8);
    for target in TARGETS {
        let code: Vec<u8> = std::iter::repeat_with(|| random.u8(..)).take(20_000).collect();
        let text = Disassembler::new().raw(target.parse().unwrap(), &code).unwrap();
        let object = assemble(target, &[], text.as_bytes());
        let file = object::File::parse(&*object).unwrap();
        assert!(file.section_by_name(".text").unwrap().data().unwrap() == code, "{target}");
    }
}

#[test]
fn macho_symbols_past_their_section_keep_their_description() {
    check_round_trip(&cases_folder().join("language/x86_64-macho/aliases.s"), "x86_64-macho", Syntax::Gnu);
}
