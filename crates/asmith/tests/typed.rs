//! Typed calls give the object that the same program gives as text, and refuse wrong use.
#![cfg(all(feature = "x86", feature = "aarch64", feature = "riscv"))]

use asmith::{Assembler, Attribute, Cfi, Error, Line, Modifier, Section, Value, aarch64, operands, riscv64, x86_64};

type Calls<'a> = &'a dyn Fn(&mut Assembler) -> Result<(), Error>;

fn assembler(target: &str) -> Assembler {
    Assembler::new(target.parse().unwrap()).unwrap()
}

fn object(target: &str, calls: Calls) -> Result<Vec<u8>, Error> {
    let mut asm = assembler(target);
    calls(&mut asm)?;
    asm.finish()?.to_bytes()
}

fn from_text(target: &str, text: &str) -> Result<Vec<u8>, Error> {
    let mut asm = assembler(target);
    asm.source("t.s", text);
    asm.finish()?.to_bytes()
}

#[track_caller]
fn same(target: &str, text: &str, calls: Calls) {
    let (typed, expected) = (object(target, calls).unwrap(), from_text(target, text).unwrap());
    if typed != expected {
        let kept = format!("{}/{}", env!("CARGO_TARGET_TMPDIR"), std::panic::Location::caller().line());
        std::fs::write(format!("{kept}-typed.o"), typed).unwrap();
        std::fs::write(format!("{kept}-text.o"), expected).unwrap();
        panic!("{target}: {kept}-typed.o differs from {kept}-text.o, which is {text}");
    }
}

#[track_caller]
fn refused(target: &str, expected: &str, calls: Calls) {
    let error = object(target, calls).map(drop).expect_err(expected);
    let first = &error.diagnostics()[0];
    assert!(first.message().contains(expected), "{error}");
    assert_eq!(first.site().map(|site| site.file()), Some(file!()), "{error}");
}

const TARGETS: [&str; 4] = ["x86_64", "i686", "aarch64", "riscv64"];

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
fn x86_instructions_match_text() {
    use x86_64::*;
    let check = |text: &str, name: &str, operands: &[Operand]| {
        same("x86_64", text, &|asm| asm.emit(Mnemonic::new(name)?, operands));
    };
    check("addq $-1, %rax", "add", operands![RAX, -1]);
    check("movl $0xffffffff, %r9d", "mov", operands![R9D, u32::MAX]);
    check("movabs $0x8000000000000000, %rax", "mov", operands![RAX, 1_u64 << 63]);
    check("movzbl -8(%rbp,%r12,2), %eax", "movzx", operands![EAX, Memory::base(RBP).index(R12, 2).offset(-8).size(1)]);
    check("movslq %ecx, %rax", "movsxd", operands![RAX, ECX]);
    check("mov %fs:40, %rax", "mov", operands![RAX, Memory::absolute(40).segment(FS)]);
    check("lock cmpxchg %ecx, (%rdi)", "cmpxchg", operands![Operand::LOCK, Memory::base(RDI), ECX]);
    check("rep movsb", "movsb", operands![Operand::REP]);
    check("notrack jmp *%rax", "jmp", operands![Operand::NOTRACK, RAX]);
    check("call *8(%rax)", "call", operands![Memory::base(RAX).offset(8)]);
    check("shl %cl, %edx", "shl", operands![EDX, CL]);
    check("imul $3, %rcx, %rdx", "imul", operands![RDX, RCX, 3]);
    check("enter $16, $1", "enter", operands![16, 1]);
    check("fldl (%rax)", "fld", operands![Memory::base(RAX).size(8)]);
    check("cqto", "cqo", operands![]);
    let broadcast =
        operands![ZMM0, Operand::mask(K1), Operand::ZEROING, ZMM1, Memory::base(RAX), Operand::broadcast(16)];
    check("vaddps (%rax){1to16}, %zmm1, %zmm0{%k1}{z}", "vaddps", broadcast);
    check("vaddps {rz-sae}, %zmm2, %zmm1, %zmm0", "vaddps", operands![ZMM0, ZMM1, ZMM2, Operand::ROUND_TO_ZERO]);
}

#[test]
fn riscv_instructions_match_text() {
    use riscv64::*;
    let check = |text: &str, operands: &[Operand]| {
        let name = text.split(' ').next().unwrap();
        same("riscv64", &format!(".option arch, +v, +zfa; {text}"), &|asm| {
            asm.source("t.s", ".option arch, +v, +zfa");
            asm.emit(Mnemonic::new(name)?, operands)
        });
    };
    check("li a0, 0x123456789abc", operands![A0, 0x1234_5678_9abc_i64]);
    check("sd ra, 8(sp)", operands![RA, Operand::memory(SP, 8)]);
    check("amoadd.w.aq a0, a1, (a2)", operands![A0, A1, Operand::memory(A2, 0)]);
    check("fcvt.w.d a0, fa0, rtz", operands![A0, FA0, Rounding::TowardZero]);
    check("csrr a0, fcsr", operands![A0, Operand::csr("fcsr").unwrap()]);
    check("fence rw, w", operands![Operand::fence_set("rw").unwrap(), Operand::fence_set("w").unwrap()]);
    check("vsetvli t0, a0, e32, m2, ta, ma", operands![T0, A0, Operand::vector_type("e32, m2, ta, ma").unwrap()]);
    check("vadd.vx v1, v2, a0, v0.t", operands![V1, V2, A0, Operand::MASK]);
    check("fli.s fa0, 0.5", operands![FA0, Operand::float_constant(0.5).unwrap()]);
}

#[test]
fn typed_branches_and_text_share_labels_and_relaxation() {
    for gap in [8, 124, 128, 5000, 40_000] {
        let text = |branch: &str| format!("{branch} .Lend; .skip {gap}; .Lend: {branch} .Lend");
        let mixed = |asm: &mut Assembler, branch: &dyn Fn(&mut Assembler, asmith::Symbol) -> Result<(), Error>| {
            let end = asm.symbol(".Lend")?;
            branch(asm, end)?;
            asm.source("inline", format!(".skip {gap}; .Lend:"));
            branch(asm, end)
        };
        for target in ["x86_64", "i686"] {
            same(target, &text("jne"), &|asm| {
                mixed(asm, &|asm, to| asm.emit(x86_64::Mnemonic::new("jne")?, operands![to]))
            });
        }
        same("aarch64", &text("b.ne"), &|asm| {
            mixed(asm, &|asm, to| asm.emit(aarch64::Mnemonic::new("b.ne")?, operands![to]))
        });
        same("riscv64", &text("bnez a0,"), &|asm| {
            mixed(asm, &|asm, to| asm.emit(riscv64::Mnemonic::new("bnez")?, operands![riscv64::A0, to]))
        });
    }
}

#[test]
fn known_values_choose_the_same_short_forms_as_in_text() {
    same("x86_64", "k = 4; 1: nop; 2: add $k, %ecx; add $2b - 1b, %ecx", &|asm| {
        let (add, k, start, end) = (x86_64::Mnemonic::new("add")?, asm.symbol("k")?, asm.label(), asm.label());
        asm.assign(k, 4)?;
        asm.place(start)?;
        asm.source("inline", "nop");
        asm.place(end)?;
        asm.emit(add, operands![x86_64::ECX, k])?;
        asm.emit(add, operands![x86_64::ECX, Value::difference(end, start)])
    });
    same("riscv64", "k = 4; li a0, k", &|asm| {
        let k = asm.symbol("k")?;
        asm.assign(k, 4)?;
        asm.emit(riscv64::Mnemonic::new("li")?, operands![riscv64::A0, k])
    });
}

type Use<'a> = (&'a str, &'a dyn Fn(&mut Assembler, Value) -> Result<(), Error>);

/// Each modifier at each use gives the object that text gives, or an error where text has one.
fn modifiers_match_text(target: &str, modifiers: &[(String, Modifier)], uses: &[Use]) {
    let mut accepted = 0;
    for (spelling, modifier) in modifiers {
        for (template, emit) in uses {
            let text = template.replace("{}", spelling);
            let typed = object(target, &|asm| asm.symbol("s").and_then(|s| emit(asm, Value::from(s).with(*modifier))));
            let expected = from_text(target, &text);
            assert!(
                typed.as_ref().ok() == expected.as_ref().ok(),
                "{target}: {text}: {:?}",
                [typed.err(), expected.err()]
            );
            accepted += usize::from(typed.is_ok());
        }
    }
    assert!(accepted > modifiers.len() / 2);
}

macro_rules! spelt {
    ($format:literal: $($name:ident)*) => {
        [$((format!($format, stringify!($name).to_lowercase()), modifier::$name)),*]
    };
}

#[test]
fn x86_modifiers_match_text_wherever_they_stand() {
    use x86_64::*;
    let modifiers = spelt!("s@{}": DTPOFF GOT GOTNTPOFF GOTOFF GOTPC GOTPCREL GOTPLT GOTTPOFF INDNTPOFF NTPOFF PLT
        PLTOFF SIZE TLSCALL TLSDESC TLSGD TLSLD TLSLDM TPOFF);
    let uses: &[Use] = &[
        ("call {}", &|asm, s| asm.emit(Mnemonic::new("call")?, operands![s])),
        ("jmp {}", &|asm, s| asm.emit(Mnemonic::new("jmp")?, operands![s])),
        ("mov ${}, %eax", &|asm, s| asm.emit(Mnemonic::new("mov")?, operands![EAX, s])),
        ("movabs ${}, %rax", &|asm, s| asm.emit(Mnemonic::new("movabs")?, operands![RAX, s])),
        ("mov {}(%rip), %rax", &|asm, s| asm.emit(Mnemonic::new("mov")?, operands![RAX, Memory::relative(s)])),
        ("lea {}(%ebx), %eax", &|asm, s| {
            asm.emit(Mnemonic::new("lea")?, operands![EAX, Memory::base(EBX).displacement(s)])
        }),
        ("call *{}(%rax)", &|asm, s| asm.emit(Mnemonic::new("call")?, operands![Memory::base(RAX).displacement(s)])),
        (".short {}", &|asm, s| asm.value(2, s)),
        (".long {}", &|asm, s| asm.value(4, s)),
        (".quad {}", &|asm, s| asm.value(8, s)),
        (".uleb128 {}", &|asm, s| asm.uleb128(s)),
    ];
    modifiers_match_text("x86_64", &modifiers, uses);
    modifiers_match_text("i686", &modifiers, uses);
}

#[test]
fn aarch64_modifiers_match_text_wherever_they_stand() {
    use aarch64::*;
    let modifiers = spelt!(":{}:s": LO12 GOT GOT_LO12 GOTPAGE_LO15 ABS_G0 ABS_G0_NC ABS_G1 ABS_G1_NC ABS_G2 ABS_G2_NC
        ABS_G3 TLSDESC TLSDESC_LO12 TLSGD TLSGD_LO12 DTPREL_HI12 DTPREL_LO12_NC GOTTPREL GOTTPREL_LO12 TPREL_HI12
        TPREL_LO12 TPREL_LO12_NC);
    let uses: &[Use] = &[
        ("bl {}", &|asm, s| asm.emit(Mnemonic::new("bl")?, operands![s])),
        ("adrp x0, {}", &|asm, s| asm.emit(Mnemonic::new("adrp")?, operands![X0, s])),
        ("add x0, x1, {}", &|asm, s| asm.emit(Mnemonic::new("add")?, operands![X0, X1, s])),
        ("and x0, x1, {}", &|asm, s| asm.emit(Mnemonic::new("and")?, operands![X0, X1, s])),
        ("movk w0, {}", &|asm, s| asm.emit(Mnemonic::new("movk")?, operands![W0, s])),
        ("ldr x0, {}", &|asm, s| asm.emit(Mnemonic::new("ldr")?, operands![X0, s])),
        ("ldr x0, ={}", &|asm, s| asm.emit(Mnemonic::new("ldr")?, operands![X0, Operand::literal(s)])),
        ("ldr x0, [x1, {}]", &|asm, s| asm.emit(Mnemonic::new("ldr")?, operands![X0, Operand::symbolic_memory(X1, s)])),
        (".xword {}", &|asm, s| asm.value(8, s)),
    ];
    modifiers_match_text("aarch64", &modifiers, uses);
}

#[test]
fn riscv_modifiers_match_text_wherever_they_stand() {
    use riscv64::*;
    let modifiers = spelt!("%{}(s)": GOT_PCREL_HI HI LO PCREL_HI PCREL_LO TLS_GD_PCREL_HI TLS_IE_PCREL_HI
        TLSDESC_ADD_LO TLSDESC_CALL TLSDESC_HI TLSDESC_LOAD_LO TPREL_ADD TPREL_HI TPREL_LO);
    let uses: &[Use] = &[
        ("call {}", &|asm, s| asm.emit(Mnemonic::new("call")?, operands![s])),
        ("j {}", &|asm, s| asm.emit(Mnemonic::new("j")?, operands![s])),
        ("beqz a0, {}", &|asm, s| asm.emit(Mnemonic::new("beqz")?, operands![A0, s])),
        ("la a0, {}", &|asm, s| asm.emit(Mnemonic::new("la")?, operands![A0, s])),
        ("li a0, {}", &|asm, s| asm.emit(Mnemonic::new("li")?, operands![A0, s])),
        ("lui a0, {}", &|asm, s| asm.emit(Mnemonic::new("lui")?, operands![A0, s])),
        ("auipc a0, {}", &|asm, s| asm.emit(Mnemonic::new("auipc")?, operands![A0, s])),
        ("addi a0, a1, {}", &|asm, s| asm.emit(Mnemonic::new("addi")?, operands![A0, A1, s])),
        ("add a0, a0, tp, {}", &|asm, s| asm.emit(Mnemonic::new("add")?, operands![A0, A0, TP, s])),
        ("ld a0, {}", &|asm, s| asm.emit(Mnemonic::new("ld")?, operands![A0, s])),
        ("sd a0, {}(a1)", &|asm, s| asm.emit(Mnemonic::new("sd")?, operands![A0, Operand::symbolic_memory(A1, s)])),
        (".word {}", &|asm, s| asm.value(4, s)),
    ];
    modifiers_match_text("riscv64", &modifiers, uses);
}

#[test]
fn handles_of_another_assembler_or_isa_are_refused() {
    let mut other = assembler("x86_64");
    let (label, symbol) = ((0..1000).map(|_| other.label()).last().unwrap(), other.symbol("s").unwrap());
    let foreign = "another assembler";
    refused("x86_64", foreign, &|asm| asm.place(label));
    refused("x86_64", foreign, &|asm| asm.declare(symbol, &[Attribute::Global]));
    refused("x86_64", foreign, &|asm| asm.value(8, label));
    refused("x86_64", foreign, &|asm| asm.symbol("own").and_then(|own| asm.value(4, Value::difference(own, label))));
    refused("x86_64", foreign, &|asm| {
        asm.emit(x86_64::Mnemonic::new("inc")?, operands![x86_64::Memory::relative(label).size(1)])
    });
    refused("aarch64", foreign, &|asm| asm.emit(aarch64::Mnemonic::new("b")?, operands![label]));
    refused("riscv64", foreign, &|asm| asm.emit(riscv64::Mnemonic::new("j")?, operands![label]));
    refused("aarch64", "another architecture", &|asm| asm.emit(x86_64::Mnemonic::new("ret")?, &[]));
    refused("x86_64", "another instruction set", &|asm| asm.value(4, Value::from(0).with(riscv64::modifier::HI)));
}

#[test]
fn wrong_use_is_an_error_at_the_call() {
    for target in TARGETS {
        refused(target, "already defined", &|asm| {
            let label = asm.label();
            asm.place(label).and_then(|()| asm.bytes([0])).and_then(|()| asm.place(label))
        });
        refused(target, "never placed", &|asm| {
            let label = asm.label();
            asm.value(4, label)
        });
        refused(target, "1, 2, 4 or 8", &|asm| asm.value(0, 0));
        refused(target, "1, 2, 4 or 8", &|asm| asm.value(usize::MAX, 0));
        refused(target, "too large", &|asm| asm.value(1, 256));
        refused(target, "too large", &|asm| asm.value(1, -129));
        refused(target, "power of 2", &|asm| asm.align(0));
        refused(target, "power of 2", &|asm| asm.align(24));
        refused(target, "limit", &|asm| asm.zeros(u64::MAX));
        refused(target, "NUL", &|asm| asm.symbol("a\0b").map(drop));
        refused(target, "empty", &|asm| asm.section(Section::metadata("")));
        refused(target, "holds something else", &|asm| asm.section(Section::DATA.named(".text")));
        refused(target, "holds something else", &|asm| asm.section(Section::metadata(".data")));
        refused(target, "holds something else", &|asm| {
            asm.section(Section::ZEROED.named(".x")).and_then(|()| asm.section(Section::DATA.named(".x")))
        });
        refused(target, "non-zero", &|asm| asm.section(Section::ZEROED).and_then(|()| asm.bytes([1])));
        refused(target, "startproc", &|asm| asm.cfi(Cfi::DefCfaOffset(16)));
        refused(target, "endproc", &|asm| asm.cfi(Cfi::StartProc));
        refused(target, "file number", &|asm| asm.line(Line::new(7, 1)));
        refused(target, "a macro", &|asm| {
            asm.source("t.s", ".macro unfinished");
            asm.bytes([0])
        });
    }
}

#[test]
fn an_instruction_that_fits_no_form_is_an_error() {
    use x86_64::*;
    #[track_caller]
    fn wrong(target: &str, name: &str, operands: &[Operand]) {
        refused(target, "", &|asm| asm.emit(Mnemonic::new(name)?, operands));
    }
    wrong("x86_64", "add", operands![RAX, ECX]);
    wrong("x86_64", "add", operands![AL, 256]);
    wrong("x86_64", "add", operands![EAX, 1_i64 << 32]);
    wrong("x86_64", "inc", operands![Memory::base(RAX)]);
    wrong("x86_64", "inc", operands![Memory::base(RAX).size(3)]);
    wrong("x86_64", "mov", operands![EAX, Memory::base(RAX).size(8)]);
    wrong("x86_64", "mov", operands![EAX, Memory::base(RAX).index(RSP, 2)]);
    wrong("x86_64", "mov", operands![EAX, Memory::base(RAX).index(RCX, 3)]);
    wrong("x86_64", "mov", operands![EAX, Memory::base(XMM0)]);
    wrong("x86_64", "mov", operands![EAX, Memory::base(RAX).offset(1 << 32)]);
    wrong("x86_64", "mov", operands![Operand::LOCK, EAX, ECX]);
    wrong("x86_64", "nop", &[RAX.into(); 20]);
    wrong("i686", "mov", operands![RAX, 1]);
    wrong("i686", "mov", operands![EAX, Memory::relative(0)]);
    wrong("i686", "mov", operands![EAX, Memory::base(EAX).offset(1 << 32)]);
    refused("riscv64", "", &|asm| asm.emit(riscv64::Mnemonic::new("add")?, &[riscv64::A0.into(); 20]));
    assert!(Mnemonic::new("").is_err() && aarch64::Mnemonic::new("").is_err() && riscv64::Mnemonic::new("").is_err());
}

#[test]
fn a_refused_call_leaves_the_assembler_usable() {
    same("aarch64", "ret", &|asm| {
        let (add, x0) = (aarch64::Mnemonic::new("add")?, aarch64::X0);
        assert!(asm.emit(add, operands![x0, x0, 0x12345]).is_err());
        asm.emit(aarch64::Mnemonic::new("ret")?, &[])
    });
    same("x86_64", "ret", &|asm| {
        assert!(asm.emit(x86_64::Mnemonic::new("add")?, operands![x86_64::AL, x86_64::ECX]).is_err());
        asm.emit(x86_64::Mnemonic::new("ret")?, &[])
    });
}

#[test]
fn an_immediate_that_text_would_cut_fails_the_call_and_the_object() {
    let mut asm = assembler("x86_64");
    assert!(asm.emit(x86_64::Mnemonic::new("add").unwrap(), operands![x86_64::AL, 256]).is_err());
    assert!(asm.finish().is_err());
}

#[test]
fn a_branch_to_a_label_that_is_never_placed_is_an_error() {
    let to_nowhere = |target, branch: &dyn Fn(&mut Assembler, asmith::Label) -> Result<(), Error>| {
        refused(target, "never placed", &|asm| {
            let label = asm.label();
            branch(asm, label)
        });
    };
    to_nowhere("x86_64", &|asm, to| asm.emit(x86_64::Mnemonic::new("jmp")?, operands![to]));
    to_nowhere("aarch64", &|asm, to| asm.emit(aarch64::Mnemonic::new("b")?, operands![to]));
    to_nowhere("riscv64", &|asm, to| asm.emit(riscv64::Mnemonic::new("j")?, operands![to]));
    to_nowhere("x86_64", &|asm, to| asm.symbol("alias").and_then(|alias| asm.assign(alias, to)));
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
fn macho_takes_the_modifiers_of_elf_that_mean_the_same() {
    let with = |asm: &mut Assembler, modifier| asm.symbol("_s").map(|s| Value::from(s).with(modifier));
    let text = "adrp x0, _s@PAGE\n add x0, x0, _s@PAGEOFF\n adrp x0, _s@GOTPAGE\n ldr x0, [x0, _s@GOTPAGEOFF]
                adrp x0, _s@TLVPPAGE\n ldr x0, [x0, _s@TLVPPAGEOFF]";
    same("arm64-apple-macos11", text, &|asm| {
        use aarch64::{Mnemonic, Operand, X0, modifier::*};
        let (s, low) = (asm.symbol("_s")?, with(asm, LO12)?);
        asm.emit(Mnemonic::new("adrp")?, operands![X0, s])?;
        asm.emit(Mnemonic::new("add")?, operands![X0, X0, low])?;
        [[GOT, GOT_LO12], [TLSDESC, TLSDESC_LO12]].into_iter().try_for_each(|[page, low]| {
            let (page, low) = (with(asm, page)?, with(asm, low)?);
            asm.emit(Mnemonic::new("adrp")?, operands![X0, page])?;
            asm.emit(Mnemonic::new("ldr")?, operands![X0, Operand::symbolic_memory(X0, low)])
        })
    });
    same("x86_64-apple-macos11", "call _s; mov _s@GOTPCREL(%rip), %rdi; mov _s@TLVP(%rip), %rdi", &|asm| {
        use x86_64::{Memory, Mnemonic, RDI, modifier::*};
        let (linked, entry, variable) = (with(asm, PLT)?, with(asm, GOTPCREL)?, with(asm, TLSDESC)?);
        asm.emit(Mnemonic::new("call")?, operands![linked])?;
        asm.emit(Mnemonic::new("mov")?, operands![RDI, Memory::relative(entry)])?;
        asm.emit(Mnemonic::new("mov")?, operands![RDI, Memory::relative(variable)])
    });
    refused("x86_64-apple-macos11", "modifier", &|asm| {
        with(asm, x86_64::modifier::TPOFF).and_then(|s| asm.value(4, s))
    });
}
