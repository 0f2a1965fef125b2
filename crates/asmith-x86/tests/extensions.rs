//! Spellings that gas refuses and asmith takes. Each gives what gas gives for the standard spelling.

mod common;

use common::assemble;

#[test]
fn stosd_is_stosl() {
    assert_eq!(assemble("--64", "rep stosd").unwrap(), "f3ab");
}

#[test]
fn q_suffix_means_l_in_32_bit_code_with_a_warning() {
    assert_eq!(assemble("--32", "addq $8, %esp").unwrap(), "83c408 !");
    assert_eq!(assemble("--32", "leaq 4(%eax), %ecx").unwrap(), "8d4804 !");
    assert_eq!(assemble("--32", "retq").unwrap(), "c3 !");
}

#[test]
fn q_suffix_is_refused_where_it_could_mean_eight_bytes() {
    for source in ["addq $1, (%eax)", "movq %eax, (%ebx)", "pushq (%eax)", "movsq"] {
        assert!(assemble("--32", source).is_err(), "{source}");
    }
}

#[test]
fn gotpc_spells_out_the_relocation_of_the_table_symbol() {
    let expected = "81c302000000 @2:10:_GLOBAL_OFFSET_TABLE_+0";
    assert_eq!(assemble("--32", "addl $_GLOBAL_OFFSET_TABLE_@GOTPC, %ebx").unwrap(), expected);
}

#[test]
fn quad_of_a_symbol_on_i686_is_zero_extended() {
    assert_eq!(assemble("--32", ".quad s - 4").unwrap(), "fcffffff00000000 @0:1:s+0");
}
