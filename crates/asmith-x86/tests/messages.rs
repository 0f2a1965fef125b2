//! An error marks the part at fault and says what would fit.

mod common;

use asmith_syntax::{Cursor, InstructionParser};
use asmith_x86::{Mode, X86};

#[track_caller]
fn assert_blames(flags: &str, source: &str, marked: &str, help: &str) {
    let error = common::refusal(flags, source);
    assert_eq!(error.span().map(|span| &source[span]), Some(marked), "{error}");
    assert!(error.help().is_some_and(|text| text.contains(help)), "{error}");
}

#[test]
fn misspelt_names_get_the_nearest() {
    assert_blames("--64", "movqq %rax, %rbx", "movqq", "`movq'");
    assert_blames("--64", "inc %raxx", "%raxx", "`%rax'");
}

#[test]
fn immediate_out_of_range_gets_the_range() {
    assert_blames("--64", "shl $256, %eax", "$256", "0..=255");
    assert_blames("--64", "addq $0x80000000, %rbx", "$0x80000000", "-2147483648..=2147483647");
}

#[test]
fn operand_of_the_wrong_class_gets_the_nearest_forms() {
    assert_blames("--64", "addps %xmm0, %rax", "%rax", "`addps xmm/m128, xmm'");
}

#[test]
fn missing_extension_is_named() {
    assert_blames("--64 -march=generic64", "popcnt %eax, %ebx", "popcnt", ".arch .popcnt");
    assert_blames("--64 -march=generic64", "vaddps %ymm0, %ymm0, %ymm0", "%ymm0", ".arch .avx");
}

#[test]
fn register_of_another_mode_is_explained() {
    assert_blames("--32", "movb %sil, (%eax)", "%sil", "64-bit mode");
}

#[test]
fn bad_address_is_marked() {
    assert_blames("--64", "movl (%rax,%rsp,2), %ecx", "(%rax,%rsp,2)", "stack pointer");
}

#[test]
fn flag_of_gas_that_asmith_lacks_is_refused_by_name() {
    assert!(common::refusal("--x32", "nop").message().contains("--x32"));
}

#[test]
fn shuffled_pieces_of_statements_never_panic() {
    const MNEMONICS: &str =
        "mov add jmp ljmp vaddps vpgatherdd ccmpe movsb fadd enter lock {evex} {disp16} data16 rex.w";
    const PIECES: &str = "%rax %eax eax %ah %r31 %zmm31 zmm1 %st %fs: fs: %k1 {%k1} {z} {1to16} {sae} {dfv=cf} ( ) [ ] , , , \
        $ * - + : @GOT @TLSCALL s . 0 1 8 0x8000000000000000 0xffffffff dword ptr bcst offset far %rip \" % {";
    let [mnemonics, pieces] = [MNEMONICS, PIECES].map(|list| list.split(' ').collect::<Vec<_>>());
    let mut rng = fastrand::Rng::with_seed(9);
    let mut accepted = 0;
    for (mode, directive) in
        [(Mode::Bits64, "att_syntax"), (Mode::Bits32, "intel_syntax"), (Mode::Bits16, "att_syntax")]
    {
        let mut isa = X86::new(mode);
        let mut out = asmith_testkit::assembly(&isa);
        let naked = if directive == "intel_syntax" { "noprefix" } else { "" };
        isa.directive(directive.as_bytes(), &mut Cursor::new(naked.as_bytes()), &mut out).unwrap();
        for _ in 0..3000 {
            let mut line = format!("{} ", rng.choice(&mnemonics).unwrap());
            (0..rng.usize(..9)).for_each(|_| line += rng.choice(&pieces).unwrap());
            accepted += usize::from(isa.instruction(&mut Cursor::new(line.as_bytes()), &mut out).is_ok());
        }
        isa.finish(&mut out).unwrap();
        asmith_formats::Object::finish(out.into_emitter(), &isa);
    }
    assert!(accepted > 150, "only {accepted} lines got as far as the encoder");
}
