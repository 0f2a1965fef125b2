//! The disassembler: its text gives the object that the reference gave, reads well, and survives bad files.
#![cfg(all(feature = "cli", feature = "x86", feature = "aarch64", feature = "riscv"))]

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use asmith::dis::{Decoder, Disassembler, Syntax, View};
use asmith::{Architecture, Builder};

const TARGETS: [&str; 4] = ["x86_64", "i686", "aarch64", "riscv64"];

fn cases_folder() -> PathBuf {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().find(|folder| folder.join("conformance").is_dir());
    root.unwrap().join("conformance/cases")
}

fn assemble(target: &str, flags: &[&str], text: &[u8]) -> Vec<u8> {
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

fn check_round_trips(set: &str, targets: &[&str], syntax: Syntax) {
    for target in targets {
        let files = fs::read_dir(cases_folder().join(set).join(target)).unwrap().map(|entry| entry.unwrap().path());
        let sources: Vec<_> = files.filter(|path| path.extension().is_some_and(|extension| extension == "s")).collect();
        assert!(!sources.is_empty());
        for source in sources {
            let (object, flags) = object_of(&source);
            let text = Disassembler::new().syntax(syntax).object(&object).unwrap();
            assert_eq!(text.warnings().next(), None, "{}", source.display());
            let again = assemble(target, &flags.iter().map(String::as_str).collect::<Vec<_>>(), text.as_bytes());
            let expected = fs::read_to_string(source.with_extension("expected")).unwrap();
            let actual = asmith_testkit::describe(&again).unwrap();
            let difference = expected.lines().zip(actual.lines()).find(|(wanted, found)| wanted != found);
            assert!(actual == expected, "{}: {difference:?}", source.display());
        }
    }
}

/// Asserts that each of `lines` is in the text, with blanks for tabs.
#[track_caller]
fn assert_prints(object: &[u8], lines: &[&str]) -> String {
    let text = Disassembler::new().object(object).unwrap().to_string().replace('\t', " ");
    for line in lines {
        assert!(text.lines().any(|printed| printed.trim() == *line), "no `{line}' in\n{text}");
    }
    text
}

fn command(arguments: &[&str], input: &[u8]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_asmith"));
    command.arg("dis").args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // A refused command line ends the program before it reads.
    let _ = child.stdin.take().unwrap().write_all(input);
    child.wait_with_output().unwrap()
}

#[test]
fn core_cases_assemble_back_to_the_reference_object() {
    check_round_trips("core", &TARGETS, Syntax::Gnu);
}

#[test]
fn awkward_objects_assemble_back_to_the_reference_object() {
    check_round_trips("disassembly", &TARGETS, Syntax::Gnu);
}

#[test]
fn intel_syntax_assembles_back_to_the_reference_object() {
    check_round_trips("core", &TARGETS[..2], Syntax::Intel);
    check_round_trips("disassembly", &TARGETS[..2], Syntax::Intel);
}

#[test]
fn usual_x86_relocations_are_operands_without_their_bias() {
    let code = [
        "movl $1, outside+8(%rip)",
        "mov outside@GOTPCREL(%rip), %rax",
        "call *outside@GOTPCREL(%rip)",
        "call outside",
        "jmp outside",
        "jne cold",
        "mov %fs:slot@TPOFF, %eax",
    ];
    let source = format!("{}\n.section .text.unlikely\nnop\ncold: ud2", code.join("\n"));
    assert!(!assert_prints(&assemble("x86_64", &[], source.as_bytes()), &code).contains(".reloc"));
    let code = ["mov outside@GOT(%ebx), %eax", "lea outside@GOTOFF+4(%ebx), %eax", "jmp outside", "call outside@PLT"];
    assert_prints(&assemble("i686", &[], code.join("\n").as_bytes()), &code);
}

#[test]
fn the_address_of_the_global_offset_table_counts_from_its_call() {
    assert_prints(&case("i686/unusual-relocations.s"), &["add $_GLOBAL_OFFSET_TABLE_+(.-.L0_0-5), %ebx"]);
}

#[test]
fn data_reads_as_strings_addresses_and_zeros() {
    let data = [".string \"a \\\"line\\\"\\n\"", ".quad outside+8", ".long outside-.", ".zero 100"];
    assert_prints(&assemble("aarch64", &[], format!(".data\n{}", data.join("\n")).as_bytes()), &data);
}

#[test]
fn a_few_zeros_among_aligned_strings_are_printed() {
    let source = b".section .rodata.str1.8,\"aMS\",@progbits,1; .p2align 3; .asciz \"hello\"; .p2align 3; .asciz \"b\"";
    assert_prints(&assemble("x86_64", &[], source), &[".string \"hello\"", ".zero 2", ".string \"b\""]);
}

#[test]
fn jump_tables_name_their_blocks() {
    let source = b"lea 9f(%rip), %rax; 1: ret; 2: ret; .section .rodata; 9: .long 1b-9b, 2b-9b";
    assert_prints(&assemble("x86_64", &[], source), &[".long .L0_7-.L3_0", ".long .L0_8-.L3_0"]);
    let entries = [".byte (.L0_c-.L0_28)/4", ".byte (.L0_2c-.L0_28)/4", ".short (.L0_40-.L0_3c)/4"];
    assert_prints(&case("aarch64/jump-tables.s"), &entries);
}

#[test]
fn frames_and_exception_tables_follow_the_code() {
    let lines = [".cfi_personality 0x9b, personality", ".cfi_offset 3, -16", ".uleb128 .L0_6-.L0_1"];
    assert_prints(&case("x86_64/frames.s"), &lines);
}

#[test]
fn padding_is_alignment_and_a_size_is_a_difference() {
    for (target, ret) in TARGETS.into_iter().zip(["ret", "ret", "ret", "mret"]) {
        let source = format!(".type f, @function\nf: {ret}\n.p2align 4\n{ret}\n.size f, .-f").replace('@', "%");
        let text = assert_prints(&assemble(target, &[], source.as_bytes()), &[".size f, .-f"]);
        assert!(text.contains(&format!("{ret}\n .p2align 4\n {ret}")) || text.contains("relax\n .p2align 4"), "{text}");
    }
}

#[test]
fn riscv_pairs_are_pseudo_instructions_or_name_their_anchor() {
    let lines =
        ["lga a0, outside", "ld a1, %pcrel_lo(.L0_8)(a1)", "call t0, outside", "tail outside", "beqz a0, outside"];
    assert_prints(&case("riscv64/unusual-code.s"), &lines);
}

#[test]
fn what_no_directive_can_say_is_a_warning() {
    let mut object = assemble("x86_64", &[], b"twin1: ret\ntwin2: ret");
    let at = object.windows(5).position(|name| name == b"twin2").unwrap();
    object[at + 4] = b'1';
    let text = Disassembler::new().object(&object).unwrap();
    assert_eq!(text.warnings().collect::<Vec<_>>(), ["local symbols that share a name have been given suffixes"]);
    assemble("x86_64", &[], text.as_bytes());
}

#[test]
fn one_symbol_is_printed_alone_in_either_view() {
    let object = assemble("x86_64", &[], b"f: ret\ng: push %rbp\n1: jmp 1b\n.size g, .-g\nh: hlt");
    let print = |view| Disassembler::new().symbol("g").view(view).object(&object).unwrap().to_string();
    assert_eq!(print(View::Source), "\t.text\ng:\n\tpush\t%rbp\n.L0_2:\n\tjmp\t.L0_2\n\t.size\tg, .-g\n");
    let listing = "Disassembly of section .text:\n\n0000000000000001 <g>:\n       \
        1:  55                       push    %rbp\n.L0_2:\n       2:  eb fe                    jmp     .L0_2\n";
    assert_eq!(print(View::Listing), listing);
    assert!(print(View::ColoredListing).contains("\x1b[36mpush\x1b[0m"));
}

#[test]
fn single_instructions_decode_with_their_length_and_target() {
    let samples: [(_, &[u8], _, _); 4] = [
        (Architecture::X86_64, &[0x74, 0x10], "je .+18", Some(18)),
        (Architecture::I686, &[0x40], "inc %eax", None),
        (Architecture::AArch64, &[0xff, 0xff, 0xff, 0x97], "bl .-4", Some(-4)),
        (Architecture::RiscV64, &[0x82, 0x80], "ret", None),
    ];
    for (architecture, bytes, text, distance) in samples {
        let mut decoder = Decoder::new(architecture).unwrap();
        let instruction = decoder.decode(&[bytes, &[0; 8]].concat()).unwrap();
        assert_eq!((instruction.to_string().as_str(), instruction.length()), (text, bytes.len()));
        assert_eq!((instruction.target_distance(), decoder.decode(&bytes[..bytes.len() - 1])), (distance, None));
    }
    assert!(Decoder::with_syntax(Architecture::AArch64, Syntax::Intel).is_err());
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
fn damaged_objects_never_panic_and_cut_ones_are_refused() {
    let mut random = fastrand::Rng::with_seed(8);
    let rounds = std::env::var("ASMITH_DAMAGE_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    let names = ["x86_64/frames.s", "x86_64/names.s", "x86_64/jump-sizes.s", "x86_64/unusual-relocations.s"];
    let others =
        ["i686/unusual-relocations.s", "aarch64/jump-tables.s", "aarch64/mappings.s", "riscv64/unusual-code.s"];
    let framed = object_of(&cases_folder().join("core/riscv64/cfi.s")).0;
    for object in names.into_iter().chain(others).map(case).chain([framed]) {
        assert!((0..object.len()).step_by(7).all(|length| Disassembler::new().object(&object[..length]).is_err()));
        for _ in 0..rounds {
            let mut damaged = object.clone();
            for _ in 0..random.usize(1..4) {
                let (at, byte) = (random.usize(..object.len() - 8), [0, 0xff, 0x80, random.u8(..)][random.usize(..4)]);
                if random.bool() { damaged[at] = byte } else { damaged[at & !7..][..8].fill(byte) }
            }
            let _ = Disassembler::new().view([View::Source, View::Listing][random.usize(..2)]).object(&damaged);
        }
    }
}

#[test]
fn the_command_takes_bare_bytes_in_intel_syntax() {
    let output = command(&["--raw", "--target=x86_64", "--syntax", "intel", "-"], &[0x48, 0x89, 0xe5, 0x06]);
    assert!(String::from_utf8(output.stdout).unwrap().ends_with("\t.text\n\tmov\trbp, rsp\n\t.byte\t0x06\n"));
}

#[test]
fn the_command_refuses_with_a_reason_and_no_text() {
    let object = case("aarch64/mappings.s");
    let refusals: [(&[&str], &[u8], &str); 7] = [
        (&["-"], b"text", "not an object file"),
        (&["-"], b"!<arch>\n", "archive"),
        (&["-"], &object[..100], "malformed ELF object"),
        (&["--symbol", "absent", "-"], &object, "defines `absent'"),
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
