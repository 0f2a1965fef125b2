//! The command line: a thin layer on the library's public API.

#![cfg_attr(all(target_os = "linux", target_env = "gnu"), no_main)]

mod arguments;
mod assemble;
mod build;
mod disassemble;
mod flags;
mod heap;
mod inputs;
mod make_rule;
mod memory;
#[cfg(feature = "nasm")]
mod nasm;
mod output;
mod report;
mod start;

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;

/// Why a command stops, in words for the user. Empty if that has been said already.
pub struct Failure(String);

impl<T: std::fmt::Display> From<T> for Failure {
    fn from(reason: T) -> Self {
        Self(reason.to_string())
    }
}

impl Failure {
    fn print(&self) {
        if !self.0.is_empty() {
            let _ = writeln!(std::io::stderr(), "asmith: {}", self.0);
        }
    }
}

/// Prints to standard output. A closed pipe is no fault.
fn print(text: &str) {
    let mut stdout = std::io::stdout();
    let _ = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
}

/// A cross gcc runs plain `as`, from `<triple>/` or `<triple>/bin/`.
fn triple_of_folder(program: &Path) -> Option<&str> {
    let folder = program
        .ancestors()
        .skip(1)
        .take(2)
        .filter_map(|folder| folder.file_name()?.to_str())
        .find(|&name| name != "bin")?;
    let is_triple = ["-linux", "-elf", "-apple-", "-mingw", "-windows", "-cygwin", "-freebsd"]
        .iter()
        .any(|system| folder.contains(system));
    Some(folder).filter(|folder| is_triple && folder.parse::<asmith::Target>().is_ok())
}

fn run() -> Result<(), Failure> {
    let mut arguments = std::env::args_os();
    let program = arguments.next().unwrap_or_default();
    let name = Path::new(&program).file_name().unwrap_or_default().to_string_lossy();
    let name = name.strip_suffix(".exe").unwrap_or(&name);
    if name == "as" || name.ends_with("-as") {
        return assemble::run(
            name.strip_suffix("-as").or_else(|| triple_of_folder(Path::new(&program))),
            arguments.collect(),
        );
    }
    #[cfg(feature = "nasm")]
    if name == "nasm" {
        return nasm::run(arguments.collect());
    }
    if name == "asmith-cc" {
        return build::run(arguments.collect());
    }
    let command: OsString = arguments.next().unwrap_or_default();
    match command.to_str() {
        Some("as") => return assemble::run(None, arguments.collect()),
        #[cfg(feature = "nasm")]
        Some("nasm") => return nasm::run(arguments.collect()),
        Some("build") => return build::run(arguments.collect()),
        Some("dis") => return disassemble::run(arguments.collect()),
        Some("--version" | "-V") => print(concat!("asmith ", env!("CARGO_PKG_VERSION"), "\n")),
        Some("--help" | "-h" | "help") => print(include_str!("help.txt")),
        Some("") => return Err("no command was given; see `asmith --help'".into()),
        _ => return Err(format!("unknown command `{}'; see `asmith --help'", command.display()).into()),
    }
    Ok(())
}

/// Runs the command, and gives the exit status.
fn status() -> u8 {
    u8::from(run().inspect_err(Failure::print).is_err())
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn main() -> std::process::ExitCode {
    status().into()
}
