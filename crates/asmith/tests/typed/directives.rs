//! Sections, symbols, data, frames and lines.

use asmith::{Assembler, Attribute, Cfi, Line, Section, Value, aarch64, riscv64, x86_64};

use crate::{TARGETS, refused, same};

#[test]
fn sections_symbols_and_data_match_text() {
    let text = r#"
        .globl f; .hidden f; .type f, @function; .weak w; .type w, @object; .protected w
        f: nop; .balign 16; nop; .balign 8,,3; 1: .size f, 1b - f
        .equiv alias, f + 1; .comm shared, 24, 8
        .data; w: .byte -128; .2byte 65535; .4byte f + 4; .8byte -1; .uleb128 300; .sleb128 -300
        .section .rodata; .4byte 1b - f; .balign 8; .ascii "abc"
        .section .data.rel.ro,"aw"; .4byte imported
        .section .rodata.str1.1,"aMS",@progbits,1; .asciz "s"
        .bss; .zero 5000
        .section .tdata,"awT",@progbits; .byte 1
        .section .tbss,"awT",@nobits; .zero 4
        .section .text.g,"axG",@progbits,g,comdat; nop
        .section .init_array,"aw"; .4byte f
        .section .extra; .byte 2"#;
    for target in TARGETS {
        same(target, text, &|asm| {
            let (f, w, end) = (asm.symbol("f")?, asm.symbol("w")?, asm.label());
            asm.declare(f, &[Attribute::Global, Attribute::Hidden, Attribute::Function])?;
            asm.declare(w, &[Attribute::Weak, Attribute::Object, Attribute::Protected])?;
            asm.place(f)?;
            asm.source("inline", "nop");
            asm.align(16)?;
            asm.source("inline", "nop");
            asm.align_within(8, 3)?;
            asm.place(end)?;
            asm.set_size(f, Value::difference(end, f))?;
            let (alias, shared) = (asm.symbol("alias")?, asm.symbol("shared")?);
            asm.assign(alias, Value::from(f).plus(1))?;
            asm.common(shared, 24, 8)?;
            asm.section(Section::DATA)?;
            asm.place(w)?;
            asm.value(1, -128)?;
            asm.value(2, 65535)?;
            asm.value(4, Value::from(f).plus(4))?;
            asm.value(8, u64::MAX)?;
            asm.uleb128(300)?;
            asm.sleb128(-300)?;
            asm.section(Section::READ_ONLY)?;
            asm.value(4, Value::difference(end, f))?;
            asm.align(8)?;
            asm.bytes("abc")?;
            asm.section(Section::RELOCATED)?;
            let imported = asm.symbol("imported")?;
            asm.value(4, imported)?;
            asm.section(Section::STRINGS)?;
            asm.bytes("s\0")?;
            asm.section(Section::ZEROED)?;
            asm.zeros(5000)?;
            asm.section(Section::THREAD_DATA)?;
            asm.bytes([1])?;
            asm.section(Section::THREAD_ZEROED)?;
            asm.zeros(4)?;
            asm.section(Section::TEXT.named(".text.g").in_group("g"))?;
            asm.source("inline", "nop");
            asm.section(Section::DATA.named(".init_array"))?;
            asm.value(4, f)?;
            asm.section(Section::metadata(".extra"))?;
            asm.bytes([2])
        });
    }
}

#[test]
fn frames_and_lines_match_text() {
    let text = r#"
        .file 1 "src/a.c"; .cfi_startproc; .cfi_personality 0x1b, routine; .cfi_lsda 0x1b, area; .cfi_signal_frame
        .loc 1 3 7 prologue_end; nop
        .cfi_def_cfa 6, 16; .cfi_def_cfa_register 5; .cfi_def_cfa_offset 32; .cfi_adjust_cfa_offset -8
        .cfi_offset 3, -16; .cfi_register 3, 1; .cfi_remember_state
        .loc 1 4 0 is_stmt 0 discriminator 2; nop
        .cfi_restore 3; .cfi_undefined 2; .cfi_same_value 1; .cfi_restore_state; .cfi_escape 0x2e, 8
        .loc 1 9 0 is_stmt 1 epilogue_begin; nop; .cfi_endproc"#;
    for target in TARGETS {
        same(target, text, &|asm| {
            let steps = |asm: &mut Assembler, steps: &[Cfi]| steps.iter().try_for_each(|&step| asm.cfi(step));
            let nop_at = |asm: &mut Assembler, line| asm.line(line).map(|()| asm.source("inline", "nop"));
            asm.file(1, "src/a.c")?;
            let (routine, area) = (asm.symbol("routine")?.into(), asm.symbol("area")?.into());
            steps(asm, &[Cfi::StartProc, Cfi::Personality(0x1b, routine), Cfi::Lsda(0x1b, area), Cfi::SignalFrame])?;
            nop_at(asm, Line::new(1, 3).column(7).prologue_end())?;
            steps(asm, &[Cfi::DefCfa(6, 16), Cfi::DefCfaRegister(5), Cfi::DefCfaOffset(32), Cfi::AdjustCfaOffset(-8)])?;
            steps(asm, &[Cfi::Offset(3, -16), Cfi::Register(3, 1), Cfi::RememberState])?;
            nop_at(asm, Line::new(1, 4).not_statement().discriminator(2))?;
            steps(
                asm,
                &[Cfi::Restore(3), Cfi::Undefined(2), Cfi::SameValue(1), Cfi::RestoreState, Cfi::Escape(&[0x2e, 8])],
            )?;
            nop_at(asm, Line::new(1, 9).epilogue_begin())?;
            asm.cfi(Cfi::EndProc)
        });
    }
}

#[test]
fn dwarf_numbers_are_those_of_the_abis() {
    assert_eq!(
        [x86_64::RBP, x86_64::RDX, x86_64::XMM0, x86_64::AL].map(x86_64::dwarf_number),
        [Some(6), Some(1), Some(17), None]
    );
    assert_eq!(asmith::i686::dwarf_number(asmith::i686::EBP), Some(5));
    assert_eq!([aarch64::LR, aarch64::SP, aarch64::XZR].map(aarch64::dwarf_number), [Some(30), Some(31), None]);
    assert_eq!(aarch64::dwarf_number(aarch64::V8.d()), Some(72));
    assert_eq!([riscv64::dwarf_number(riscv64::RA), riscv64::dwarf_number(riscv64::FS0)], [Some(1), Some(40)]);
}

#[test]
fn macho_sections_and_symbols_match_text() {
    let text = "
        .globl _f\n .private_extern _f\n .globl _w\n .weak_definition _w\n .weak_reference _maybe\n .comm _shared, 24, 3
        _f: nop\n .p2align 4\n Lcase: nop
        .data\n _w: .quad _maybe
        .const\n _table: .long Lcase - _table
        .const_data\n .quad Lcase
        .cstring\n .asciz \"s\"
        .bss\n .space 5000
        .tdata\n .byte 1
        .section __TEXT,__cold,regular,pure_instructions\n nop
        .section __DWARF,__debug_str,regular,debug\n .byte 0";
    for target in ["x86_64-apple-macos11", "arm64-apple-macos11"] {
        same(target, text, &|asm| {
            let [f, w, maybe, shared] = ["_f", "_w", "_maybe", "_shared"].map(|name| asm.symbol(name).unwrap());
            let case = asm.label();
            asm.declare(f, &[Attribute::Global, Attribute::Hidden, Attribute::Function])?;
            asm.declare(w, &[Attribute::Weak, Attribute::Object])?;
            asm.declare(maybe, &[Attribute::Weak])?;
            asm.common(shared, 24, 8)?;
            asm.place(f)?;
            asm.source("inline", "nop");
            asm.align(16)?;
            asm.place(case)?;
            asm.source("inline", "nop");
            asm.set_size(f, Value::difference(case, f))?;
            asm.section(Section::DATA)?;
            asm.place(w)?;
            asm.value(8, maybe)?;
            asm.section(Section::READ_ONLY)?;
            let table = asm.symbol("_table")?;
            asm.place(table)?;
            asm.value(4, Value::difference(case, table))?;
            asm.section(Section::RELOCATED)?;
            asm.value(8, case)?;
            asm.section(Section::STRINGS)?;
            asm.bytes("s\0")?;
            asm.section(Section::ZEROED)?;
            asm.zeros(5000)?;
            asm.section(Section::THREAD_DATA)?;
            asm.bytes([1])?;
            asm.section(Section::TEXT.named("__TEXT,__cold"))?;
            asm.source("inline", "nop");
            asm.section(Section::metadata("__DWARF,__debug_str"))?;
            asm.bytes([0])
        });
        refused(target, "groups", &|asm| asm.section(Section::TEXT.in_group("g")));
        refused(target, "not the name of a Mach-O section", &|asm| asm.section(Section::TEXT.named(".text.f")));
        refused(target, "holds something else", &|asm| asm.section(Section::DATA.named("__TEXT,__text")));
        refused(target, "Protected", &|asm| asm.symbol("_f").and_then(|f| asm.declare(f, &[Attribute::Protected])));
    }
}

#[test]
fn typed_unwind_steps_give_what_their_directives_do() {
    use asmith::Seh;
    let x64 = [
        ("push %rbp", Seh::PushReg(5), ".seh_pushreg %rbp"),
        ("sub $64, %rsp", Seh::StackAlloc(64), ".seh_stackalloc 64"),
        ("lea 16(%rsp), %rbp", Seh::SetFrame(5, 16), ".seh_setframe %rbp, 16"),
        ("mov %rsi, 8(%rsp)", Seh::SaveReg(6, 8), ".seh_savereg %rsi, 8"),
        ("movaps %xmm6, 32(%rsp)", Seh::SaveXmm(6, 32), ".seh_savexmm %xmm6, 32"),
    ];
    let arm = [
        ("stp x29, x30, [sp, #-48]!", Seh::SaveFplrX(48), ".seh_save_fplr_x 48"),
        ("stp x19, x20, [sp, #16]", Seh::SaveRegp(19, 16), ".seh_save_regp x19, 16"),
        ("str d8, [sp, #32]", Seh::SaveFreg(8, 32), ".seh_save_freg d8, 32"),
        ("mov x29, sp", Seh::SetFp, ".seh_set_fp"),
        ("sub sp, sp, #32", Seh::StackAlloc(32), ".seh_stackalloc 32"),
    ];
    for (triple, steps) in [("x86_64-w64-mingw32", x64), ("aarch64-pc-windows-msvc", arm)] {
        let [mut typed, mut text] = [(); 2].map(|()| asmith::Assembler::new(triple.parse().unwrap()).unwrap());
        let start = [("f:", Seh::Proc, ".seh_proc f")];
        let end = [("", Seh::EndPrologue, ".seh_endprologue"), ("ret", Seh::EndProc, ".seh_endproc")];
        for (instruction, step, directive) in start.into_iter().chain(steps).chain(end) {
            typed.source("f.s", instruction);
            typed.seh(step).unwrap();
            text.source("f.s", format!("{instruction}\n{directive}"));
        }
        let [typed, text] = [typed, text].map(|asm| asm.finish().unwrap().to_bytes().unwrap());
        assert!(!asmith_testkit::section(&text, ".xdata").is_empty());
        assert_eq!(typed, text);
    }
}
