//! Single statements against the bytes that GNU as gives them.

mod common;

use asmith_riscv::Decoder;
use common::assemble;

/// The flag, the statement and its bytes, for each line of a data file.
fn cases(data: &str) -> Vec<(&str, &str, Option<Vec<u8>>)> {
    let mut flag = "";
    let mut cases = Vec::new();
    for line in data.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        match line.rsplit_once("  ") {
            None => flag = line,
            Some((statement, "refused")) => cases.push((flag, statement.trim(), None)),
            Some((statement, hex)) => {
                let bytes = (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap());
                cases.push((flag, statement.trim(), Some(bytes.collect())));
            }
        }
    }
    assert!(cases.len() > 200);
    cases
}

fn check(data: &str) {
    for (flag, statement, expected) in cases(data) {
        assert_eq!(assemble(flag, statement).ok(), expected, "{statement}");
    }
}

#[test]
fn a_form_of_each_mnemonic_has_the_bytes_of_gas() {
    check(include_str!("data/forms.txt"));
}

#[test]
fn both_sides_of_each_edge_are_encoded_or_refused_as_by_gas() {
    check(include_str!("data/edges.txt"));
}

#[test]
fn the_bytes_of_gas_decode_to_text_that_gives_them_again() {
    for (flag, statement, bytes) in cases(include_str!("data/forms.txt")) {
        let decoder = Decoder::new(flag.trim_start_matches("-march=")).unwrap();
        let bytes = bytes.unwrap();
        let instruction = decoder.decode(&bytes).unwrap_or_else(|| panic!("{statement}"));
        let mut text = Vec::new();
        instruction.print(&mut text, None);
        let again = assemble(flag, std::str::from_utf8(&text).unwrap()).unwrap();
        assert_eq!(again, bytes[..instruction.length()], "{statement}");
    }
}

#[test]
fn the_decoder_prefers_the_usual_alias_that_keeps_the_size() {
    let decoder = Decoder::new("rv64gc").unwrap();
    for (statement, printed) in [
        ("c.jr ra", "ret"),
        ("c.li a0, -1", "li\ta0, -1"),
        ("c.addi a0, 0", "add\ta0, a0, 0"),
        ("c.sdsp ra, 8(sp)", "sd\tra, 8(sp)"),
        ("sltu a0, zero, a1", "snez\ta0, a1"),
        ("csrrs a0, 0x300, zero", "csrr\ta0, mstatus"),
        (".insn i OP_IMM, 0, a0, a0, 1", "addi\ta0, a0, %lo(1)"),
        (".insn 0x00b50463", "beq\ta0, a1, .+8"),
    ] {
        let mut text = Vec::new();
        decoder.decode(&assemble("-march=rv64gc", statement).unwrap()).unwrap().print(&mut text, None);
        assert_eq!(String::from_utf8(text).unwrap(), printed);
    }
}

#[test]
fn bytes_that_every_spelling_would_compress_do_not_decode() {
    let add = assemble("-march=rv64g", "add a0, a0, a1").unwrap();
    assert!(Decoder::new("rv64gc").unwrap().decode(&add).is_none());
    assert_eq!(Decoder::new("rv64g").unwrap().decode(&add).unwrap().mnemonic(), "add");
}
