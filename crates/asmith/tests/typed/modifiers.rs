//! Relocation modifiers.

use asmith::{Assembler, Error, Modifier, Value, aarch64, operands, riscv64, x86_64};

use crate::{from_text, object, refused, same};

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
