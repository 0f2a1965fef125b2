//! The disassembler: its text gives the object that the reference gave, reads well, and survives bad files.
#![cfg(all(feature = "cli", feature = "x86", feature = "aarch64", feature = "riscv"))]

mod command;
mod damage;
mod reading;
mod round_trip;
mod warnings;

use std::fs;
use std::path::{Path, PathBuf};

use asmith::Builder;

const TARGETS: [&str; 4] = ["x86_64", "i686", "aarch64", "riscv64"];

fn cases_folder() -> PathBuf {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().find(|folder| folder.join("conformance").is_dir());
    root.unwrap().join("conformance/cases")
}

fn assemble(target: &str, flags: &[&str], text: &[u8]) -> Vec<u8> {
    let target = target.replace("-macho", "-apple-macos11");
    let builder = flags.iter().fold(Builder::new(target.parse().unwrap()), |builder, flag| builder.target_flag(*flag));
    let mut assembler = builder.build().unwrap();
    assembler.source("t.s", text);
    let object = assembler.finish().unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(text)));
    object.to_bytes().unwrap()
}

/// The object of a case, and those of its flags that no directive stands for.
fn object_of(source: &Path) -> (Vec<u8>, Vec<String>) {
    let (text, target) = (fs::read(source).unwrap(), source.parent().unwrap().file_name().unwrap().to_str().unwrap());
    let first_line = String::from_utf8_lossy(text.split(|&byte| byte == b'\n').next().unwrap()).into_owned();
    let flags: Vec<_> = first_line
        .strip_prefix("# flags:")
        .unwrap_or_default()
        .split_whitespace()
        .filter(|flag| flag.starts_with("-m"))
        .collect();
    let kept = flags.iter().filter(|flag| ["-march", "-mabi", "-mno-arch"].iter().any(|name| flag.starts_with(name)));
    (assemble(target, &flags, &text), kept.map(|flag| flag.to_string()).collect())
}

fn case(name: &str) -> Vec<u8> {
    object_of(&cases_folder().join("disassembly").join(name)).0
}
