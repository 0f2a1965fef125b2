//! What the recorded cases cannot show of NASM's language, the C preprocessor and `asmith build`.
#![cfg(all(feature = "cli", feature = "nasm"))]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use asmith::cpp::Preprocessor;
use asmith::nasm::Nasm;
use asmith::{Architecture, Builder};
use asmith_testkit::{cases_folder, entries, hex, sources};

fn folder_with(name: &str, files: &[(&str, &str)]) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.join(name), text).unwrap());
    folder
}

fn run(folder: &Path, words: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_asmith")).args(words.split(' ')).current_dir(folder).output().unwrap()
}

fn nasm_error(source: &str) -> String {
    Nasm::new().binary("a.asm", source).unwrap_err().to_string()
}

#[test]
fn a_nasm_error_has_nasms_shape_and_the_chain_of_macros() {
    let message = nasm_error("%macro load 1\nmov ax, [%1]\n%endmacro\nload nowhere\n");
    assert!(message.starts_with("a.asm:2: error: symbol `nowhere' not defined"), "{message}");
    assert!(message.contains("a.asm:4: ... macro invoked from here"), "{message}");
}

#[test]
fn nasm_source_reads_nothing_outside_unless_it_may() {
    assert!(nasm_error("%include 'Cargo.toml'").contains("may not read files"));
    assert!(nasm_error("incbin 'Cargo.toml'").contains("may not read files"));
    let source = "%ifenv CARGO_MANIFEST_DIR\ndb 1\n%endif";
    assert_eq!(Nasm::new().binary("a.asm", source).unwrap().bytes(), []);
    assert_eq!(Nasm::new().environment().binary("a.asm", source).unwrap().bytes(), [1]);
}

#[test]
fn nasm_text_becomes_flat_code() {
    let code = Nasm::new()
        .flat(Architecture::X86_64, "extern hook\ncall hook\nresume: ret", 0x1000, |_| Some(0x2000))
        .unwrap();
    assert_eq!((code.bytes(), code.symbol("resume")), (&hex("e8 fb 0f 00 00 c3")[..], Some(0x1005)));
}

/// The bytes are Intel's. NASM 2.16 gives this one the opcode of `vfnmadd231ph`, and does not round 0.7 up.
#[test]
fn the_manuals_win_where_nasm_gives_wrong_bytes() {
    let made = Nasm::new().binary("a.asm", "bits 64\nvfmadd231ph xmm0, xmm1, xmm2\nfloat up\ndd 0.7").unwrap();
    assert_eq!(made.bytes(), hex("62 f6 75 08 b8 c2 34 33 33 3f"));
}

#[test]
fn nasm_writes_rules_listings_and_lines() {
    let folder = folder_with("nasm-outputs", &[("a.asm", "%include 'b.inc'\nret\n"), ("b.inc", "int3\n")]);
    assert!(run(&folder, "nasm -felf64 -g -MD a.d -MP -l a.lst a.asm").status.success());
    assert_eq!(fs::read_to_string(folder.join("a.d")).unwrap(), "a.o : a.asm b.inc\n\na.asm:\n\nb.inc:\n");
    assert!(fs::read_to_string(folder.join("a.lst")).unwrap().contains("     2 00000001 C3"));
    assert!(!asmith_testkit::section(&fs::read(folder.join("a.o")).unwrap(), ".debug_line").is_empty());
    for flag in ["-v", "-version", "--version"] {
        assert!(run(&folder, &format!("nasm {flag}")).stdout.starts_with(b"NASM version 2.16.03 "));
    }
    assert_eq!(run(&folder, "nasm -felf64 a.asm -o b.inc").status.code(), Some(1));
    assert_eq!(fs::read_to_string(folder.join("b.inc")).unwrap(), "int3\n");
}

#[test]
fn an_error_behind_the_preprocessor_shows_the_users_line_and_includes() {
    let files = [("a.S", "nop\n#include \"b.h\"\n"), ("b.h", "#define TO %nowhere\nmov %eax, TO /* why */\n")];
    let folder = folder_with("cpp-error", &files);
    let message = String::from_utf8(run(&folder, "build --target x86_64 a.S -o a.o").stderr).unwrap();
    for part in ["b.h:2: Error: bad register name", "mov %eax, TO /* why */", "a.S:2:  Info: included from here"] {
        assert!(message.contains(part), "{message}");
    }
    assert!(!folder.join("a.o").exists());
}

#[test]
fn an_archive_mixes_languages_and_is_the_same_every_time() {
    let files = [("a.s", ".globl a; a: ret"), ("b.S", ".globl B; B: ret"), ("c.asm", "global C\nC: ret")];
    let folder = folder_with("archive", &files);
    let build = || {
        assert!(run(&folder, "build --target x86_64 -DB=second -DC=third a.s b.S c.asm -o libx.a").status.success());
        fs::read(folder.join("libx.a")).unwrap()
    };
    let archive = build();
    assert!(archive.starts_with(b"!<arch>\n/ ") && archive.windows(15).any(|names| names == b"a\0second\0third\0"));
    assert_eq!(archive, build());
}

#[test]
fn damaged_source_gives_a_result_or_an_error_with_a_line() {
    let mut random = fastrand::Rng::with_seed(1);
    for set in ["nasm-language", "preprocessor"] {
        for source in entries(&cases_folder().join(set)).iter().flat_map(|target| sources(target)) {
            let original = fs::read(&source).unwrap();
            for _ in 0..12 {
                let (mut text, at) = (original.clone(), random.usize(..original.len()));
                let from = random.usize(..original.len());
                text.splice(
                    at..original.len().min(at + random.usize(..6)),
                    original[from..].iter().copied().take(random.usize(..6)),
                );
                let mut limits = asmith::Limits::default();
                (limits.expansion, limits.section_size) = (1 << 20, 1 << 20);
                let target = "x86_64".parse().unwrap();
                let result = if set == "preprocessor" {
                    let mut asm =
                        Builder::new(target).limits(limits).preprocessor(Preprocessor::new()).build().unwrap();
                    asm.source("a.S", &text);
                    asm.finish().map(drop)
                } else {
                    Nasm::new().limits(limits).object(target, "a.asm", &text).map(drop)
                };
                let has_line =
                    |error: asmith::Error| error.diagnostics().iter().all(|diagnostic| diagnostic.site().is_some());
                assert!(result.err().is_none_or(has_line), "{}", String::from_utf8_lossy(&text));
            }
        }
    }
}

#[test]
fn build_reads_the_number_of_a_defsym_as_gas_does() {
    let folder = folder_with("defsym", &[("a.s", ".if A != 8 || B != -16 || C != 12\n.err\n.endif\n")]);
    let output = run(&folder, "build --target x86_64 -Wa,--defsym,A=010,--defsym,B=-0x10,--defsym,C=12 a.s -o a.o");
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn build_takes_the_flags_of_as_after_wa() {
    let folder = folder_with("wa", &[("a.s", ".macro m x\n.byte x\n.endm\nm %1+2\n.Lkept:\n")]);
    for target in ["x86_64", "x86_64-apple-macos11", "x86_64-w64-mingw32"] {
        let object = |command: &str| {
            let output = run(&folder, &format!("{command} --target {target} a.s -o a.o"));
            assert!(output.status.success(), "{output:?}");
            fs::read(folder.join("a.o")).unwrap()
        };
        assert_eq!(object("build -Wa,--alt,--keep-l,--noexecstack,-J"), object("as --alternate -L --noexecstack"));
    }
    for refused in ["-Wa,L", "-Wa,--defsym", "-Wa,-L=1"] {
        assert!(!run(&folder, &format!("build --target x86_64 -Wa,--alternate {refused} a.s -o a.o")).status.success());
    }
}

#[test]
fn build_heeds_the_flags_for_the_preprocessor() {
    let folder = folder_with("wp", &[("a.S", "#if A != 1 || B != 2 || C != 3\n#error undefined\n#endif\n")]);
    let flags = "-Wp,-DA=1,-D,B=2 -Xpreprocessor -DC=3 -Wp,-MMD,a.rule --param large-stack-frame=4";
    let output = run(&folder, &format!("build --target x86_64 {flags} a.S -o a.o"));
    assert!(output.status.success(), "{output:?}");
    assert_eq!(fs::read_to_string(folder.join("a.rule")).unwrap(), "a.o: a.S\n");
}

#[test]
fn build_takes_only_the_macros_of_imacros_and_reads_them_before_includes() {
    let files = [
        ("a.S", "#discard_output\n.byte N\n"),
        ("config.h", "#include \"types.h\"\n#define N 7\n"),
        ("types.h", "typedef int word;\n"),
        ("first.h", ".byte N + 1\n"),
    ];
    let output =
        run(&folder_with("imacros", &files), "build --target x86_64 -E -include first.h -imacros config.h a.S");
    let text = String::from_utf8_lossy(&output.stdout);
    let lines: Vec<_> = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
    assert_eq!(lines, [".byte 7 + 1", ".byte 7"], "{output:?}");
}

#[test]
fn build_searches_idirafter_last() {
    let folder = folder_with("idirafter", &[("a.S", "#include <n.h>\n"), ("n.h", "#error too early\n")]);
    fs::create_dir(folder.join("system")).unwrap();
    fs::write(folder.join("system/n.h"), "nop\n").unwrap();
    let output = run(&folder, "build --target x86_64 -idirafter . -isystem system a.S -o a.o");
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn nasm_passes_over_the_attributes_of_omf_in_coff() {
    let folder = folder_with("omf", &[("a.asm", "section .text align=32 public use64 class=CODE\nret\n")]);
    let output = run(&folder, "nasm -Werror -f win64 a.asm");
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn an_elif_of_an_undefined_symbol_warns_but_one_of_a_later_symbol_is_an_error() {
    let source = "%if 0\n%elif WIN64\ndb 1\n%else\ndb 2\n%endif\ndb 3\n";
    let binary = Nasm::new().binary("a.asm", source).unwrap();
    assert_eq!((binary.bytes(), binary.diagnostics().len()), (&[3][..], 1));
    let message = nasm_error(&format!("{source}WIN64 equ 1\n"));
    assert!(message.starts_with("a.asm:2: error: symbol `WIN64' not defined before use"), "{message}");
}

#[test]
fn a_nasm_memory_operand_of_the_wrong_size_is_refused() {
    for line in ["vpshufb xmm0, xmm1, dword [rax]", "vcmpps xmm0, xmm1, qword [rax], 1", "psubq xmm0, qword [rax]"] {
        assert!(nasm_error(&format!("bits 64\n{line}")).starts_with("a.asm:2: error"), "{line}");
    }
}

#[test]
fn one_line_of_nasm_gets_only_a_few_warnings_of_a_class() {
    let calls: String = (2..60).map(|count| format!(" f({})", vec!["0"; count].join(","))).collect();
    let folder = folder_with("many-warnings", &[("a.asm", &format!("%define f(x) x\n{calls}\n"))]);
    let output = run(&folder, "nasm -E a.asm");
    assert_eq!(String::from_utf8_lossy(&output.stderr).matches("exists, but not taking").count(), 16, "{output:?}");
}

#[test]
fn build_aligns_branches_under_clangs_own_flag() {
    let folder = folder_with("branch-alignment", &[("a.s", ".rept 31\nnop\n.endr\n1: jmp 1b\n")]);
    let object = |flag: &str| {
        assert!(run(&folder, &format!("build --target x86_64 {flag} a.s -o a.o")).status.success());
        fs::read(folder.join("a.o")).unwrap()
    };
    assert_eq!(object("-mbranches-within-32B-boundaries"), object("-Wa,-mbranches-within-32B-boundaries"));
    assert_ne!(object("-mbranches-within-32B-boundaries"), object("-mavx2"));
}

#[test]
fn a_nasm_line_that_repeats_follows_the_directives_and_labels_between() {
    let source =
        "bits 16\npush ax\nbits 32\npush ax\na:\n.n equ 1\ndb .n\nb:\n.n equ 2\ndb .n\ndb $-$$\ndb $-$$\njmp 0\njmp 0";
    assert_eq!(
        Nasm::new().binary("a.asm", source).unwrap().bytes(),
        hex("50 66 50 01 02 05 06 e9 f4 ff ff ff e9 ef ff ff ff")
    );
}
