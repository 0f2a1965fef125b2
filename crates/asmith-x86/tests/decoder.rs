//! The text of decoded instructions. gas assembles each of these texts to the bytes beside it.

use asmith_core::Modifier;
use asmith_x86::{Decoder, Mode, PlaceKind, Syntax};

fn bytes(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

/// The text, with `s` in the field at `relocated`.
fn text_with(syntax: Syntax, hex: &str, relocated: Option<usize>) -> Option<String> {
    let relocation = |offset: usize| (Some(offset) == relocated).then_some(Modifier::NONE);
    let instruction = Decoder::new(Mode::Bits64, syntax).decode_relocated(&bytes(hex), &relocation)?;
    assert_eq!(instruction.length(), hex.len() / 2);
    let mut out = Vec::new();
    instruction.print(&mut out, &mut |place, out| relocation(place.offset.into()).map(|_| out.push(b's')).is_some());
    Some(String::from_utf8(out).unwrap().replace('\t', " "))
}

fn att(hex: &str) -> String {
    text_with(Syntax::Att, hex, None).unwrap()
}

#[test]
fn suffix_is_printed_only_where_it_is_needed() {
    assert_eq!(att("4801d8"), "add %rbx, %rax");
    assert_eq!(att("48830001"), "addq $1, (%rax)");
    assert_eq!(att("0fb6c3"), "movzbl %bl, %eax");
}

#[test]
fn unusual_encodings_get_pseudo_prefixes() {
    assert_eq!(att("03d8"), "{load} add %eax, %ebx");
    assert_eq!(att("0f1f4000"), "{disp8} nopl (%rax)");
    assert_eq!(att("c4e17c77"), "{vex3} vzeroall");
    assert_eq!(att("0501000000"), "{noimm8s} add $1, %eax");
    assert_eq!(att("e900000000"), "{disp32} jmp .+5");
}

#[test]
fn relocated_field_needs_no_pseudo_prefix() {
    assert_eq!(text_with(Syntax::Att, "8b8000000000", Some(2)).unwrap(), "mov s(%rax), %eax");
    assert_eq!(text_with(Syntax::Att, "e900000000", Some(1)).unwrap(), "jmp s");
    assert_eq!(text_with(Syntax::Intel, "0500000000", Some(1)).unwrap(), "add eax, offset s");
}

#[test]
fn intel_syntax_has_sizes_and_decorations() {
    let text = text_with(Syntax::Intel, "62616cdb587010", None).unwrap();
    assert_eq!(text, "vaddps zmm30{k3}{z}, zmm2, dword ptr [rax + 64]{1to16}");
}

#[test]
fn bytes_that_no_text_gives_do_not_decode() {
    for hex in ["66662e0f1f840000000000", "8b442000", "06", "48"] {
        assert_eq!(text_with(Syntax::Att, hex, None), None, "{hex}");
    }
}

#[test]
fn targets_count_from_the_first_byte() {
    let mut decoder = Decoder::new(Mode::Bits64, Syntax::Att);
    assert_eq!(decoder.decode(&bytes("74fe")).unwrap().target_distance(), Some(0));
    let compare = decoder.decode(&bytes("833d1000000001")).unwrap();
    assert_eq!(compare.target_distance(), Some(23));
    assert_eq!(
        compare.places().map(|place| place.kind).collect::<Vec<_>>(),
        [PlaceKind::Immediate, PlaceKind::Relative]
    );
}
