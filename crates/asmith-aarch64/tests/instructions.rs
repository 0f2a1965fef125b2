//! Single instructions against the words that gas gives.

mod common;

use asmith_aarch64::Instruction;

/// Each line's expected outcome and text.
fn cases(file: &str) -> Vec<(&str, &str)> {
    let lines = file.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let cases: Vec<_> =
        lines.map(|line| line.split_once(' ').unwrap()).map(|(word, text)| (word, text.trim())).collect();
    assert!(cases.len() > 200);
    cases
}

/// In the notation of the data files.
fn outcome(text: &str) -> String {
    let Ok(code) = common::assemble(text) else { return "refused".into() };
    let words: String = code.words.iter().map(|word| format!("{word:08x}")).collect();
    let relocations: String = code.relocations.iter().map(|(_, r_type)| format!("+{r_type}")).collect();
    words + &relocations + if code.warnings.is_empty() { "" } else { "!" }
}

#[test]
fn every_form_gives_the_word_of_gas() {
    for (expected, text) in cases(include_str!("data/forms.txt")) {
        assert_eq!(outcome(text), expected, "{text}");
    }
}

#[test]
fn range_edges_shorthands_and_relocations_agree_with_gas() {
    for (expected, text) in cases(include_str!("data/edges.txt")) {
        assert_eq!(outcome(text), expected, "{text}");
    }
}

#[test]
fn every_form_decodes_to_its_text() {
    for (word, text) in cases(include_str!("data/forms.txt")) {
        let instruction = Instruction::decode(u32::from_str_radix(&word[..8], 16).unwrap()).unwrap();
        let mut printed = Vec::new();
        instruction.print(&mut printed, |out| out.extend(instruction.target_distance().unwrap().to_string().bytes()));
        assert_eq!(String::from_utf8(printed).unwrap().replace('\t', " "), text);
    }
}

#[test]
fn a_relocated_word_decodes_to_text_that_asks_for_the_same_relocation() {
    for (expected, _) in cases(include_str!("data/edges.txt")) {
        let Some((word, r_type)) = expected.split_once('+') else { continue };
        let instruction =
            Instruction::decode_relocated(u32::from_str_radix(word, 16).unwrap(), r_type.parse().unwrap());
        let mut text = Vec::new();
        instruction.unwrap().print(&mut text, |out| out.push(b's'));
        assert_eq!(outcome(std::str::from_utf8(&text).unwrap()), expected);
    }
}

#[test]
fn a_word_that_no_text_gives_does_not_decode() {
    // `ldxr x0, [x1]` with unused fields clear, a bitmask with a needless rotation, and an unallocated word.
    for word in [0xc840_0020, 0x9210_a000, 0xffff_ffff] {
        assert!(Instruction::decode(word).is_none(), "{word:#x}");
    }
    // `bl` with a relocation and a displacement of its own.
    assert!(Instruction::decode_relocated(0x9400_0001, object::elf::R_AARCH64_CALL26).is_none());
}

#[test]
fn targets_are_relative_to_the_instruction_or_its_page() {
    assert_eq!(Instruction::decode(0x17ff_ffff).unwrap().target(0x1008), Some(0x1004));
    assert_eq!(Instruction::decode(0xb000_0000).unwrap().target(0x1008), Some(0x2000));
}

#[test]
fn what_gas_truncates_or_drops_in_silence_is_refused() {
    let lines = [
        "ldr x0, [x1, #0x100000000]",
        "dup z0.b, #-256",
        "ld1 {v0.4s-v1.8h}, [x0]",
        "ldff1b {z0.b}, p0/z, [x0, v1.4h]",
        "ldapr w0, [x1], #0",
        "movaz z0.d, za0v.d[w13, 6]",
    ];
    for text in lines {
        assert_eq!(outcome(text), "refused", "{text}");
    }
}
