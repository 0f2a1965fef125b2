//! What a refusal marks, and what it says would fit.

mod common;

#[test]
fn a_refusal_marks_its_cause_and_says_what_would_fit() {
    for (statement, marked, help) in [
        ("addi a0, a1, 2048", "2048", "expected a number in -2048..=2047"),
        ("c.lw a0, 2(a0)", "2(a0)", "expected a multiple of 4 in 0..=124 as the offset"),
        ("c.lw a0, 0(t0)", "0(t0)", "expected one of s0, s1, a0, a1, a2, a3, a4, a5 as the base"),
        ("lw a0, table(a1)", "table(a1)", "or %lo(symbol) as the offset"),
        ("addi a0, a0, %hi(x)", "%hi(x)", "expected one of %lo, %pcrel_lo"),
        ("fadd.s fa0, fa1, a0", "a0", "expected a float register"),
        ("add a0, a1, fa0", "fa0", "expected an integer register"),
        ("add a0, a11, a1", "a11", "did you mean `a1'?"),
        ("add a0, a1", "a1", "`add rd, rs1, rs2'"),
        ("li a0, table", "table", "`la' loads an address"),
        ("csrr a0, mstatsu", "mstatsu", "did you mean `mstatus'?"),
        ("adi a0, a0, 1", "adi", "did you mean `addi'?"),
        ("sh1add a0, a1, a2", "sh1add", "add _zba to -march"),
        ("vadd.vv v1, v2, v3", "vadd.vv", "`.option arch, +v'"),
        (".option arch, +zbaa", "+zbaa", "did you mean `zba'?"),
    ] {
        let error = common::assemble("-march=rv64gc", statement).unwrap_err();
        assert_eq!(&statement[error.span().unwrap()], marked);
        assert!(error.help().unwrap().contains(help), "{statement}: {error}");
    }
}

#[test]
fn a_flag_that_cannot_be_met_is_refused_by_name() {
    for (flag, message) in [
        ("-march=rv128gc", "unknown base"),
        ("-march=rv64gc_zfinx", "`zfinx' and `f' conflict"),
        ("-march=rv64i_xacme", "unknown extension `xacme'"),
        ("-march=rv64i_zvl128b", "need `v'"),
        ("-mabi=ilp32", "32-bit ABI on a 64-bit ISA"),
        ("-mabi=lp64q", "needs the `q' extension"),
        ("-mbig-endian", "big-endian"),
    ] {
        let error = common::assemble(flag, "nop").unwrap_err();
        assert!(error.message().contains(message), "{flag}: {error}");
    }
}
