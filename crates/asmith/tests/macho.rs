//! What only the Mach-O targets have, beyond the recorded cases.
#![cfg(all(feature = "x86", feature = "aarch64"))]

use asmith::{Architecture, Builder, Error, Format, Target};
use object::{Object as _, ObjectSection as _};

const ARM64: Target = Target::macho(Architecture::AArch64);
const X86_64: Target = Target::macho(Architecture::X86_64);

fn object(builder: Builder, text: impl AsRef<[u8]>) -> Result<Vec<u8>, Error> {
    let mut asm = builder.build()?;
    asm.source("t.s", text);
    let mut file = Vec::new();
    asm.finish()?.write_to(&mut file).unwrap();
    Ok(file)
}

/// The words of the load command after the segment, which for an empty source names the system.
fn system_command(builder: Builder) -> Vec<u32> {
    let file = object(builder, "").unwrap();
    let words: Vec<_> = file.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
    let command = &words[8 + words[9] as usize / 4..];
    command[..command[1] as usize / 4].to_vec()
}

fn advice(target: Target, text: &str) -> String {
    let error = object(Builder::new(target), text).unwrap_err();
    error.diagnostics()[0].help().unwrap_or_default().to_owned()
}

#[test]
fn a_triple_names_the_system_as_llvm_mc_records_it() {
    let cases: [(&str, &[u32]); 7] = [
        ("arm64-apple-macos10.15", &[0x32, 24, 1, 0x000b_0000, 0, 0]),
        ("x86_64-apple-darwin19.6", &[0x32, 24, 1, 0x000a_0f00, 0, 0]),
        ("x86_64-apple-darwin25", &[0x32, 24, 1, 0x001a_0000, 0, 0]),
        ("x86_64-apple-macosx10.9", &[0x24, 16, 0x000a_0900, 0]),
        ("arm64-apple-ios14.1", &[0x32, 24, 2, 0x000e_0100, 0, 0]),
        ("arm64-apple-ios13-simulator", &[0x32, 24, 7, 0x000e_0000, 0, 0]),
        ("arm64-apple-tvos11", &[0x2f, 16, 0x000b_0000, 0]),
    ];
    for (triple, command) in cases {
        let target: Target = triple.parse().unwrap();
        assert_eq!(target.format(), Format::MachO);
        assert_eq!(target.to_string().parse::<Target>().unwrap(), target);
        assert_eq!(system_command(Builder::new(target)), command, "{triple}");
    }
}

#[test]
fn a_triple_may_name_just_the_format() {
    for triple in ["aarch64-macho", "x86_64-unknown-macho"] {
        assert_eq!(triple.parse::<Target>().unwrap().format(), Format::MachO, "{triple}");
    }
    assert!("riscv64-macho".parse::<Target>().is_err());
}

#[test]
fn a_flag_replaces_the_release_of_the_triple() {
    let builder = Builder::new(X86_64).target_flag("-mmacosx-version-min=12.3");
    assert_eq!(system_command(builder), [0x32, 24, 1, 0x000c_0300, 0, 0]);
}

#[test]
fn processors_without_a_mach_o_target_are_refused() {
    for triple in ["i686-apple-darwin", "arm64e-apple-macos11", "riscv64-apple-macos11", "arm64-apple-plan9"] {
        assert!(triple.parse::<Target>().is_err(), "{triple}");
    }
    assert!(Builder::new(Target::macho(Architecture::I686)).build().is_err());
}

/// llvm-mc lets the sign spill into the relocation's type, so this follows `<mach-o/arm64/reloc.h>`.
#[test]
fn a_negative_addend_has_24_bits() {
    let file = object(Builder::new(ARM64), "adrp x0, _a@PAGE-8").unwrap();
    let file = object::read::macho::MachOFile64::<object::LittleEndian>::parse(&file[..]).unwrap();
    let text = file.section_by_name("__text").unwrap();
    let words: Vec<_> =
        text.macho_relocations().unwrap().iter().map(|entry| entry.r_word1.get(object::LittleEndian)).collect();
    assert_eq!(words[0], 0xa4ff_fff8);
    assert_eq!(words[1] >> 24, 0x3d);
    assert_eq!(text.data().unwrap(), [0, 0, 0, 0x90]);
}

#[test]
fn each_format_gives_its_spelling_for_the_other_one() {
    let elf = Target::elf(Architecture::AArch64);
    assert!(advice(ARM64, "add x0, x0, :lo12:_a").contains("@PAGEOFF"));
    assert!(advice(ARM64, "adrp x0, _a").contains("@PAGE"));
    assert!(advice(ARM64, ".section .rodata,\"a\"").contains("__TEXT,__const"));
    assert!(advice(X86_64, "movq %fs:_a@TPOFF, %rax").contains("@TLVP"));
    assert!(advice(elf, "ldr x0, [x0, a@GOTPAGEOFF]").contains(":got_lo12:"));
    assert!(advice(elf, ".private_extern a").contains(".hidden"));
    assert!(advice(elf, ".section __TEXT,__const").contains(".rodata"));
}
