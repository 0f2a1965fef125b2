//! Code that is laid out first and placed later. Instructions' bytes are those that GNU as gives them.
#![cfg(all(feature = "x86", feature = "aarch64", feature = "riscv", feature = "dis"))]

use asmith::dis::Decoder;
use asmith::jit::{Layout, Options};
use asmith::{Assembler, Value, aarch64, operands, riscv64, x86_64};

fn assembler(target: &str) -> Assembler {
    Assembler::new(target.parse().unwrap()).unwrap()
}

fn layout(target: &str, text: &str, options: Options) -> Layout {
    let mut asm = assembler(target);
    asm.source("jit.s", text);
    asm.finish_layout(options).unwrap()
}

#[test]
fn sections_with_other_permissions_start_on_other_pages() {
    let text = ".data; variable: .quad f; .section .rodata; .byte 1; .text; .p2align 6; f: call *g@GOTPCREL(%rip); .bss; .zero 3";
    let layout = layout("x86_64", text, Options::new());
    let sections: Vec<_> =
        layout.sections().map(|one| (one.name(), one.range(), one.is_writable(), one.is_executable())).collect();
    let expected = [
        (".text", 0..6, false, true),
        (".rodata", 4096..4097, false, false),
        (".got", 4104..4112, false, false),
        (".data", 8192..8200, true, false),
        (".bss", 8200..8203, true, false),
    ];
    assert_eq!(sections, expected);
    assert_eq!(
        (layout.size(), layout.alignment(), layout.symbol("variable"), layout.symbol("g")),
        (8203, 64, Some(8192), None)
    );
    for address in [0x1_0000, 0x7fff_0000_0040_u64] {
        let code = layout.place(address, |_| Some(address + 5)).unwrap();
        assert_eq!(code.bytes()[..6], [0xff, 0x15, 0x02, 0x10, 0, 0]);
        assert_eq!(code.bytes()[4104..4112], (address + 5).to_le_bytes());
        assert_eq!(code.bytes()[8192..], [&address.to_le_bytes()[..], &[0; 3]].concat());
    }
    assert!(layout.place(32, |_| Some(0)).unwrap_err().to_string().contains("not aligned"));
}

#[test]
fn a_call_goes_through_its_veneer_only_if_it_must() {
    const FAR: u64 = 0x1234_5678_9ab0;
    let veneers = [
        ("x86_64", "call far", "call 1f; .balign 8, 0; 1: jmp *2(%rip); ud2"),
        ("aarch64", "bl far", "bl 1f; .word 0; 1: ldr x16, .+8; br x16"),
        ("riscv64", "call far", ".option norvc; call 1f; 1: auipc t1, 0; ld t1, 16(t1); jr t1; unimp"),
    ];
    for (target, call, expected) in veneers {
        let error = layout(target, call, Options::new()).place(0, |_| Some(FAR)).unwrap_err().to_string();
        assert!(error.starts_with("jit.s:1: Error:") && error.contains("out of range"), "{error}");

        let with_veneer = layout(target, call, Options::new().veneers(true));
        let by_hand = layout(target, &format!("{expected}; .quad {FAR}"), Options::new()).place(0, |_| None).unwrap();
        assert_eq!(with_veneer.place(0, |_| Some(FAR)).unwrap().bytes(), by_hand.bytes(), "{target}");

        let direct = layout(target, call, Options::new()).place(FAR - 64, |_| Some(FAR)).unwrap();
        assert!(with_veneer.place(FAR - 64, |_| Some(FAR)).unwrap().bytes().starts_with(direct.bytes()));
    }
}

#[test]
fn frames_point_at_their_code_and_end_in_zero() {
    for target in ["x86_64", "i686", "aarch64", "riscv64", "x86_64-apple-macos11", "arm64-apple-macos11"] {
        let layout = layout(
            target,
            ".zero 16\nf: .cfi_startproc\nnop\n.cfi_def_cfa_offset 32\nret\n.cfi_endproc",
            Options::new(),
        );
        let (code, range) = (layout.place(0x10_0000, |_| None).unwrap(), layout.eh_frame().unwrap());
        let word = |at: usize| i32::from_le_bytes(code.bytes()[at..at + 4].try_into().unwrap());
        let fde = range.start + 4 + word(range.start) as usize;
        assert_eq!(fde as i32 + 8 + word(fde + 8), 16, "{target}");
        assert_eq!((fde + 8 + word(fde) as usize, word(range.end - 4)), (range.end, 0), "{target}");
    }
    assert_eq!(layout("x86_64", "ret", Options::new()).eh_frame(), None);
}

#[test]
fn a_patchable_jump_keeps_its_size_and_lies_in_one_word() {
    for (target, size, word) in
        [("x86_64", 5, 8), ("i686", 5, 8), ("aarch64", 4, 4), ("riscv64", 4, 4), ("riscv32", 4, 4)]
    {
        for nops in 0..8 {
            let mut asm = assembler(target);
            asm.source("nops", "nop;".repeat(nops));
            let (mut decoder, next) = (Decoder::new(asm.target().architecture()).unwrap(), asm.label());
            let jump = asm.patchable_jump(next).unwrap();
            asm.place(next).unwrap();
            let code = asm.finish_flat(0x1000, |_| None).unwrap();
            let at = code.label(jump).unwrap();
            assert_eq!((code.label(next), at / word), (Some(at + size), (at + size - 1) / word), "{target}");
            assert_eq!(jump.aim(at, at + size).unwrap(), code.bytes()[at as usize - 0x1000..]);
            assert_eq!(decoder.decode(&jump.aim(at, 0x400).unwrap()).unwrap().branch_target(at), Some(0x400));
            assert!(jump.aim(at, 1 << 40).is_err());
        }
    }
}

#[test]
fn a_target_is_an_address_or_a_label_and_never_a_plain_number() {
    for target in ["x86_64", "i686", "aarch64", "riscv64"] {
        let jump = |asm: &mut Assembler, to: Value| match target {
            "aarch64" => asm.emit(aarch64::Mnemonic::B, operands![to]),
            "riscv64" => asm.emit(riscv64::Mnemonic::J, operands![to]),
            _ => asm.emit(x86_64::Mnemonic::JMP, operands![to]),
        };
        let goes_to = |to: &dyn Fn(&mut Assembler) -> Value| {
            let mut asm = assembler(target);
            let (mut decoder, to) = (Decoder::new(asm.target().architecture()).unwrap(), to(&mut asm));
            jump(&mut asm, to).unwrap();
            decoder.decode(asm.finish_flat(0x1000, |_| None).unwrap().bytes()).unwrap().branch_target(0x1000)
        };
        assert_eq!(goes_to(&|_| Value::address(0x400)), Some(0x400), "{target}");
        assert_eq!(goes_to(&|asm| Value::from(asm.here().unwrap()).plus(0x400)), Some(0x1400), "{target}");
        assert!(jump(&mut assembler(target), 0x400.into()).unwrap_err().to_string().contains("Value::address"));
    }
}

#[test]
fn a_layout_may_move_to_another_thread() {
    let layout = layout("riscv64", "lla a0, x", Options::new());
    assert!(std::thread::spawn(move || layout.place(0, |_| Some(64))).join().unwrap().is_ok());
}
