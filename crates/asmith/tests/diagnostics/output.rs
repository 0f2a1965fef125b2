//! The output appears whole or not at all, and never in place of an input.

use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::process::Command;

use crate::{Folder, PROGRAM, assert_says, outcome, section};

#[test]
fn no_stale_object_outlives_any_failure() {
    let folder = Folder::with(".byte 300\n");
    folder.write("bad.s", ".err\n");
    for flags in ["bad.s", "missing.s", "--fatal-warnings", "--bogus", "--defsym x", "--target=vax", "--MD no/such.d"] {
        folder.write("out.o", "stale");
        folder.refusal(flags);
    }
    assert_eq!(folder.names(), ["bad.s", "in.s"]);
}

#[test]
fn no_input_is_overwritten_or_removed_under_any_name() {
    let folder = Folder::new();
    for name in ["part", "blob", "flags"] {
        folder.write(name, "\n");
    }
    symlink("main", folder.0.join("link")).unwrap();
    for ending in ["nop", ".err"] {
        let source = format!(".include \"part\"\n.incbin \"blob\"\n{ending}\n");
        folder.write("main", &source);
        for flags in ["-o main", "-o ./main", "-o link", "-o part", "-o blob", "@flags -o flags", "--MD main"] {
            assert_eq!(folder.run(&format!("main {flags}")).0, Some(1), "{flags}");
        }
        let redirected = outcome(folder.command("-o main").stdin(File::open(folder.0.join("main")).unwrap()));
        assert_eq!(redirected.0, Some(1));
        assert_eq!(folder.read("main"), source.as_bytes());
        assert_eq!(["part", "blob", "flags"].map(|name| folder.read(name)), [b"\n"; 3]);
    }
}

#[test]
fn swapped_arguments_do_not_cost_the_source() {
    let folder = Folder::with("nop\n");
    assert_eq!(folder.run("-o in.s in.o").0, Some(1));
    assert_eq!(folder.read("in.s"), b"nop\n");
}

#[test]
fn link_is_followed_and_kept() {
    let folder = Folder::with("ret\n");
    fs::create_dir(folder.0.join("real")).unwrap();
    symlink("real/out.o", folder.0.join("out.o")).unwrap();
    for _ in ["dangling", "existing"] {
        assert_eq!(section(&folder.object(""), ".text"), [0xc3]);
    }
    folder.write("in.s", ".err\n");
    folder.refusal("");
    assert!(folder.0.join("out.o").is_symlink());
}

#[test]
fn other_name_of_the_old_object_keeps_its_content() {
    let folder = Folder::with("ret\n");
    folder.write("cached.o", "old");
    fs::hard_link(folder.0.join("cached.o"), folder.0.join("out.o")).unwrap();
    folder.object("");
    assert_eq!(folder.read("cached.o"), b"old");
}

#[test]
fn standard_output_may_be_a_pipe_or_a_file() {
    let folder = Folder::with("ret\n");
    let piped = folder.command("in.s -o /dev/stdout").output().unwrap().stdout;
    assert_eq!(section(&piped, ".text"), [0xc3]);
    folder.command("in.s -o /dev/stdout").stdout(File::create(folder.0.join("out.o")).unwrap()).status().unwrap();
    assert_eq!(folder.read("out.o"), piped);
}

#[test]
fn null_device_takes_the_object() {
    let folder = Folder::with("ret\n");
    assert_eq!(folder.run("in.s -o /dev/null"), (Some(0), String::new()));
    assert_eq!(folder.names(), ["in.s"]);
}

/// Assembles an object that is larger than the shell allows a file to be, after running `setup`.
fn past_the_file_size_limit(setup: &str) -> (Folder, (Option<i32>, String)) {
    let folder = Folder::with(".skip 1 << 20, 1\n");
    folder.write("out.o", "stale");
    let script = format!("{setup} ulimit -c 0; ulimit -f 8; exec \"$0\" as --target=x86_64 in.s -o out.o");
    let result = outcome(Command::new("sh").current_dir(&folder.0).args(["-c", &script, PROGRAM]));
    (folder, result)
}

#[test]
fn failed_write_is_an_error_and_leaves_nothing() {
    let (folder, (status, messages)) = past_the_file_size_limit("trap '' XFSZ;");
    assert_eq!(status, Some(1));
    assert_says(&messages, "can't write out.o");
    assert_eq!(folder.names(), ["in.s"]);
}

#[test]
fn kill_while_writing_leaves_no_object() {
    let (folder, (status, _)) = past_the_file_size_limit("");
    assert_ne!(status, Some(0));
    assert!(!folder.0.join("out.o").exists());
}
