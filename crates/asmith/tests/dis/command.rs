//! `asmith dis` as a command.

use std::io::Write;
use std::process::{Command, Output, Stdio};

use crate::case;

fn command(arguments: &[&str], input: &[u8]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_asmith"));
    command.arg("dis").args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // A refused command line ends the program before it reads.
    let _ = child.stdin.take().unwrap().write_all(input);
    child.wait_with_output().unwrap()
}

#[test]
fn the_command_takes_bare_bytes_in_intel_syntax() {
    let output = command(&["--raw", "--target=x86_64", "--syntax", "intel", "-"], &[0x48, 0x89, 0xe5, 0x06]);
    assert!(String::from_utf8(output.stdout).unwrap().ends_with("\t.text\n\tmov\trbp, rsp\n\t.byte\t0x06\n"));
}

#[test]
fn the_command_refuses_with_a_reason_and_no_text() {
    let object = case("aarch64/mappings.s");
    let refusals: [(&[&str], &[u8], &str); 8] = [
        (&["-"], b"text", "not an object file"),
        (&["-"], b"!<arch>\n", "archive"),
        (&["-"], &object[..100], "malformed ELF object"),
        (&["--symbol", "absent", "-"], &object, "defines `absent'"),
        (&["--symbol", "f", "--symbol", "g", "-"], &object, "only one symbol"),
        (&["--syntax", "intel", "-"], &object, "only for x86"),
        (&["--raw", "-"], b"", "--raw and --target go together"),
        (&["--frobnicate"], b"", "unknown option"),
    ];
    for (arguments, input, reason) in refusals {
        let output = command(arguments, input);
        assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0), "{arguments:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(reason), "{output:?}");
    }
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_asmith"));
    command.args(["dis", "--raw", "--target", "x86_64", "-"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(&[0xc3; 1000]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}
