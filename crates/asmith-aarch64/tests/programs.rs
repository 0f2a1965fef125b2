//! What depends on more than one statement. Expected words are gas's.

mod common;

use common::{assemble, error, warnings, words};
use object::elf;

#[test]
fn a_test_branch_reaches_32764_bytes_and_no_further() {
    assert_eq!(words("tbz x0, #3, away; .skip 32760; away:; ret")[0], 0x361b_ffe0);
    assert!(error("tbz x0, #3, away; .skip 32764; away:; ret").message().contains("out of range"));
}

#[test]
fn a_misaligned_target_is_refused() {
    assert!(error("b odd; .skip 2; odd:; .skip 2").message().contains("not a multiple of 4"));
}

#[test]
fn adrp_keeps_its_relocation_even_for_a_label_nearby() {
    let code = assemble("here:; adrp x0, here; adr x0, here").unwrap();
    assert_eq!(code.words, [0x9000_0000, 0x10ff_ffe0]);
    assert_eq!(code.relocations, [(0, elf::R_AARCH64_ADR_PREL_PG_HI21)]);
}

#[test]
fn an_immediate_defined_later_chooses_the_encoding() {
    let source =
        "mov x0, #l; add x0, x0, l; add x0, x0, #m; ldr x0, [x0, m]; ldr x0, [x0, n]; l == 0x1000; m == -8; n == 3";
    assert_eq!(words(source), [0xd282_0000, 0x9140_0400, 0xd100_2000, 0xf85f_8000, 0xf840_3000]);
    assert!(error("add x0, x0, #late; late == 4097").message().contains("4097 cannot be encoded"));
}

#[test]
fn a_pool_groups_literals_by_size_and_shares_equal_ones() {
    let source = "ldr x0, =5; ldr w1, =-1; ldr d0, =5; ldrsw x3, =-1; .ltorg; ldr w0, =-1";
    assert_eq!(words(source), [0x5800_00c0, 0x1800_0061, 0x5c00_0080, 0x9800_0023, !0, 0, 5, 0, 0x1800_0020, !0]);
}

#[test]
fn a_literal_may_have_128_bits_or_be_a_symbol() {
    assert_eq!(words("ldr q0, =0x11112222333344445555")[4..], [0x4444_5555, 0x2222_3333, 0x1111, 0]);
    assert_eq!(assemble("ldr x0, =outside+4").unwrap().relocations, [(8, elf::R_AARCH64_ABS64)]);
}

#[test]
fn a_large_literal_shares_no_entry_with_the_negative_one_of_the_same_bits() {
    assert_eq!(words("ldr x0, =0xffffffffffffffff; ldr x1, =-1"), [0x5800_0040, 0x5800_0061, !0, !0, !0, !0]);
}

#[test]
fn the_padding_before_a_pool_is_marked_as_code() {
    assert_eq!(assemble("ldr q0, =1").unwrap().marks, ["$x@0", "$d@16"]);
}

#[test]
fn a_later_subsection_is_marked_as_code_if_data_came_last() {
    assert_eq!(
        assemble("nop; .subsection 1; nop; .subsection 0; ldr w0, =3").unwrap().marks,
        ["$x@0", "$d@8", "$x@12"]
    );
    assert_eq!(assemble("nop; .subsection 1; nop; .subsection 0; nop").unwrap().marks, ["$x@0"]);
}

#[test]
fn a_wide_constant_becomes_movz_and_movk() {
    assert_eq!(words("mov x9, #0x100000001234"), [0xd282_4689, 0xf2c2_0009]);
    assert_eq!(words("mov w4, #-0x12345679"), [0x5295_30e4, 0x72bd_b964]);
}

#[test]
fn an_alias_stands_for_its_register_until_it_is_removed() {
    assert_eq!(
        words("acc .req v6; sum .req x3; add acc.4s, ACC.4s, v1.4s; ldr sum, [sum]"),
        [0x4ea1_84c6, 0xf940_0063]
    );
    assert!(assemble("sum .req x3; .unreq sum; ldr sum, [x0]").is_err());
    assert_eq!(words(".unreq lr; lr .req x5; br lr"), [0xd61f_00a0]);
}

#[test]
fn a_constant_may_be_named_like_a_vector_register_or_a_keyword() {
    assert_eq!(words("p1 == 4; lo == 3; add x0, x0, p1; ccmp x0, lo, #0, lo"), [0x9100_1000, 0xfa43_3800]);
}

#[test]
fn redefining_an_alias_warns_only_if_it_differs() {
    assert!(warnings("lr .req x30").is_empty());
    let code = assemble("sum .req x3; sum .req x4; br sum").unwrap();
    assert_eq!((code.words, code.warnings.len()), (vec![0xd61f_0060], 1));
}

#[test]
fn extensions_follow_flags_and_directives() {
    let allows = |selection: &str, text: &str| assemble(&format!("{selection}; {text}")).is_ok();
    let atomic = "ldadd x0, x1, [x2]";
    assert!(!allows("-march=armv8-a", atomic));
    assert!(allows("-march=armv8.1-a", atomic));
    assert!(allows("-march=armv8-a; .arch_extension lse", atomic));
    assert!(!allows(".arch armv8.1-a+nolse", atomic));
    assert!(!allows("-mcpu=cortex-a53; -march=armv8.1-a", atomic));
    assert!(allows(".cpu cortex-a55", atomic));
    // Adding an extension adds what it needs, and removing one removes what needs it.
    assert!(allows(".arch armv8-a+sve", "fadd h0, h0, h0"));
    assert!(!allows(".arch armv9-a+nofp16", "setffr"));
    assert!(!allows(".arch armv8.3-a", "fadd h0, h0, h0"));
    // Hints and system registers are always there; system operations are not.
    assert!(allows(".arch armv8-a", "paciasp; bti c; mrs x0, zcr_el1"));
    assert!(!allows(".arch armv8-a", "dc cvap, x0"));
}

#[test]
fn other_byte_orders_and_abis_are_refused_by_name() {
    assert!(error("-EB").message().contains("big-endian"));
    assert!(error("-mabi=ilp32").message().contains("ilp32"));
}

#[test]
fn tlsdesccall_marks_the_next_instruction() {
    assert_eq!(assemble("nop; .tlsdesccall slot; blr x1").unwrap().relocations, [(4, elf::R_AARCH64_TLSDESC_CALL)]);
}

#[test]
fn movprfx_warns_unless_a_fitting_instruction_follows() {
    let count = |next: &str| warnings(&format!("movprfx z0.s, p1/m, z1.s{next}")).len();
    assert_eq!(count("; add z0.s, p1/m, z0.s, z2.s"), 0);
    for next in
        ["", "; nop", "; add z0.s, p2/m, z0.s, z2.s", "; add z0.d, p1/m, z0.d, z2.d", "; add z0.s, p1/m, z0.s, z0.s"]
    {
        assert_eq!(count(next), 1, "{next}");
    }
}

#[test]
fn the_steps_of_a_copy_warn_unless_they_come_in_order() {
    let step = |name: &str| format!("{name} [x0]!, [x1]!, x2!");
    let code = assemble(&["cpyp", "cpym", "cpye"].map(step).join(";")).unwrap();
    assert_eq!((code.words, code.warnings.len()), (vec![0x1d01_0440, 0x1d41_0440, 0x1d81_0440], 0));
    assert_eq!(warnings(&["cpyp", "cpye"].map(step).join(";")).len(), 1);
    assert_eq!(warnings(&step("cpye")).len(), 1);
}
