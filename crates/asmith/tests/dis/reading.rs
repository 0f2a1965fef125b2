//! The text reads as a person would have written it.

use asmith::Architecture;
use asmith::dis::{Decoder, Disassembler, Syntax, View};

use crate::{TARGETS, assemble, case};

/// Asserts that each of `lines` is in the text, with blanks for tabs.
#[track_caller]
fn assert_prints(object: &[u8], lines: &[&str]) -> String {
    let text = Disassembler::new().object(object).unwrap().to_string().replace('\t', " ");
    for line in lines {
        assert!(text.lines().any(|printed| printed.trim() == *line), "no `{line}' in\n{text}");
    }
    text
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
fn the_address_of_the_global_offset_table_counts_from_the_return_address() {
    assert_prints(
        &case("i686/unusual-relocations.s"),
        &["call thunk; .L0_5_end = .", "add $_GLOBAL_OFFSET_TABLE_+(.-.L0_5_end), %ebx"],
    );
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
fn a_lone_nop_is_padding_only_before_a_symbol_or_a_wide_alignment() {
    let object = assemble("x86_64", &[], b".p2align 4; f: push %rbp; nop; ret; .p2align 1; g: ret");
    assert_eq!(assert_prints(&object, &["nop"]).matches("nop").count(), 1);
}

#[test]
fn a_branch_without_a_compressed_form_is_in_no_doubt_at_the_end_of_that_reach() {
    let object = assemble("riscv64", &[], b"bne a4, a5, 1f; .rept 123; nop; .endr; .p2align 3; 1: ret");
    assert_prints(&object, &["bne a4, a5, .L0_100"]);
}

#[test]
fn a_riscv_branch_over_a_jump_is_one_far_branch() {
    let object = assemble("riscv64", &[], b"beqz a0, 1f; blt t0, t1, 1f; .zero 5000; 1: ret");
    assert_prints(&object, &["beqz a0, .L0_1396", "blt t0, t1, .L0_1396"]);
}

#[test]
fn rv32_loads_an_address_from_the_global_offset_table_in_one_line() {
    assert_prints(&assemble("riscv32", &[], b"lga a0, outside"), &["lga a0, outside"]);
}

#[test]
fn jump_tables_name_their_blocks() {
    let source = b"lea 9f(%rip), %rax; 1: ret; 2: ret; .section .rodata; 9: .long 1b-9b, 2b-9b";
    assert_prints(&assemble("x86_64", &[], source), &[".long .L0_7-.L3_0", ".long .L0_8-.L3_0"]);
    let entries = [".byte (.L0_c-.L0_28)/4", ".short (.L0_3c-.L0_3c)/4", ".short (.L0_40-.L0_3c)/4"];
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
fn an_instruction_that_no_text_gives_is_one_line_of_data() {
    assert_prints(&case("i686/out-of-step.s"), &[".byte 0x8d, 0x74, 0x26, 0x00 # lea (%esi), %esi", "mov %ebp, %ebx"]);
}

#[test]
fn a_listing_shows_words_and_every_byte_of_a_long_instruction() {
    let listing = |target, source: &str| {
        let text = Disassembler::new().view(View::Listing).object(&assemble(target, &[], source.as_bytes())).unwrap();
        let lines = text
            .to_string()
            .lines()
            .skip(1)
            .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
            .collect::<Vec<_>>();
        lines.join("\n")
    };
    assert_eq!(
        listing("x86_64", "movabs $0x1122334455, %rax"),
        "0: 48 b8 55 44 33 22 11 00 mov $0x1122334455, %rax\n00 00"
    );
    assert_eq!(listing("riscv64", "ret; call f"), "0: 8082 ret\n2: 00000097 000080e7 call f");
    assert_eq!(listing("aarch64", ".tlsdesccall v; blr x1"), "0: .tlsdesccall v\n0: d63f0020 blr x1");
}

#[test]
fn macho_frames_are_directives_whether_or_not_they_are_compact() {
    let lines = [".cfi_personality 0x9b, ___gxx_personality_v0", ".cfi_lsda 0x10, L1_0", ".cfi_def_cfa_offset 32"];
    assert_prints(&case("x86_64-macho/frames.s"), &[&lines[..], &[".uleb128 L0_7_end-L0_1"]].concat());
    assert_prints(
        &case("aarch64-macho/frames.s"),
        &[&lines[..], &[".cfi_offset 20, -32", ".cfi_same_value 19"]].concat(),
    );
}

#[test]
fn macho_frames_stay_data_where_directives_would_give_other_bytes() {
    let entry = "_f: ret\n.section __LD,__compact_unwind,regular,debug\n.quad _f\n.long 4, 0x02001000\n.quad 0, 7";
    let text = assert_prints(&assemble("aarch64-macho", &[], entry.as_bytes()), &[".long 0x02001000"]);
    assert!(!text.contains(".cfi"));
}

#[test]
fn one_symbol_comes_with_the_syntax_and_extensions_that_it_needs() {
    let samples = [
        ("x86_64", Syntax::Intel, "f: ret\ng: mov %rsp, %rbp"),
        ("aarch64", Syntax::Gnu, ".arch armv8-a+sve\nf: ret\ng: ptrue p0.b"),
        ("riscv64", Syntax::Gnu, ".option arch, +zbb\nf: ret\ng: clz a0, a0"),
    ];
    for (target, syntax, source) in samples {
        let print = |object: &[u8]| Disassembler::new().syntax(syntax).symbol("g").object(object).unwrap().to_string();
        let text = print(&assemble(target, &[], source.as_bytes()));
        assert_eq!(print(&assemble(target, &[], text.as_bytes())).lines().last(), text.lines().last());
    }
}
