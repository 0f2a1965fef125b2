//! The disassembler: its text gives the object that the reference gave, reads well, and survives bad files.
#![cfg(all(feature = "cli", feature = "x86", feature = "aarch64", feature = "riscv"))]

mod command;
mod damage;
mod listing;
mod reading;
mod round_trip;
mod warnings;
mod windows;

use std::fs;
use std::path::Path;

use asmith::Builder;
use asmith_testkit::{cases_folder, flags_in, target_of};
use object::{Object, ObjectSection};

const TARGETS: [&str; 4] = ["x86_64", "i686", "aarch64", "riscv64"];
const MACHO_TARGETS: [&str; 2] = ["x86_64-macho", "aarch64-macho"];

fn assemble(target: &str, flags: &[&str], text: &[u8]) -> Vec<u8> {
    let target = target
        .replace("-macho", "-apple-macos11")
        .replace("-mingw", "-w64-mingw32")
        .replace("-msvc", "-pc-windows-msvc");
    let builder = flags.iter().fold(Builder::new(target.parse().unwrap()), |builder, flag| builder.target_flag(*flag));
    let mut assembler = builder.build().unwrap();
    assembler.source("t.s", text);
    let object = assembler.finish().unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(text)));
    object.to_bytes().unwrap()
}

/// The object of a case, and those of its flags that no directive stands for.
fn object_of(source: &Path) -> (Vec<u8>, Vec<String>) {
    let text = fs::read(source).unwrap();
    let flags: Vec<_> = flags_in(&text).into_iter().filter(|flag| flag.starts_with("-m")).collect();
    let kept = flags.iter().filter(|flag| ["-march", "-mabi", "-mno-arch"].iter().any(|name| flag.starts_with(name)));
    (assemble(target_of(source), &flags, &text), kept.map(|flag| flag.to_string()).collect())
}

fn case(name: &str) -> Vec<u8> {
    object_of(&cases_folder().join("disassembly").join(name)).0
}

/// Replaces the start of a field of a section's header, in 64-bit ELF.
fn patch_header(mut object: Vec<u8>, name: &str, field: usize, value: &[u8]) -> Vec<u8> {
    let index = object::File::parse(&*object).unwrap().section_by_name(name).unwrap().index().0;
    let table = u64::from_le_bytes(object[40..48].try_into().unwrap()) as usize;
    object[table + 64 * index + field..][..value.len()].copy_from_slice(value);
    object
}

/// Replaces the only `old` in the object.
#[track_caller]
fn patch(mut object: Vec<u8>, old: &[u8], new: &[u8]) -> Vec<u8> {
    let places: Vec<_> = (0..object.len()).filter(|&at| object[at..].starts_with(old)).collect();
    assert_eq!(places.len(), 1);
    object[places[0]..][..new.len()].copy_from_slice(new);
    object
}
