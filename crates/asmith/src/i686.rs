//! 32-bit x86: assembly in one call, and the operands of typed instructions, whose types are those of
//! [`x86_64`](crate::x86_64).
//!
//! ```
//! use asmith::i686::{EAX, ESP, Memory, Mnemonic};
//! use asmith::{Architecture, Assembler, Target, operands};
//!
//! let mut asm = Assembler::new(Target::elf(Architecture::I686))?;
//! asm.emit(Mnemonic::MOV, operands![EAX, Memory::base(ESP).offset(4)])?;
//! assert_eq!(asm.finish_flat(0, |_| None)?.bytes(), [0x8b, 0x44, 0x24, 0x04]);
//! # Ok::<(), asmith::Error>(())
//! ```

#[doc(inline)]
pub use crate::x86_64::{
    AH, AL, AX, BH, BL, BP, BX, CH, CL, CS, CX, DH, DI, DL, DS, DX, EAX, EBP, EBX, ECX, EDI, EDX, ES, ESI, ESP, FS, GS,
    K0, K1, K2, K3, K4, K5, K6, K7, SI, SP, SS, ST0, ST1, ST2, ST3, ST4, ST5, ST6, ST7, XMM0, XMM1, XMM2, XMM3, XMM4,
    XMM5, XMM6, XMM7, YMM0, YMM1, YMM2, YMM3, YMM4, YMM5, YMM6, YMM7, ZMM0, ZMM1, ZMM2, ZMM3, ZMM4, ZMM5, ZMM6, ZMM7,
    modifier,
};

// These are aliases so that rustc's messages name the types by their own module.
/// A condition code.
pub type Condition = crate::x86_64::Condition;
/// A memory operand.
pub type Memory = crate::x86_64::Memory;
/// An instruction's name.
pub type Mnemonic = crate::x86_64::Mnemonic;
/// An operand, a prefix or a decoration.
pub type Operand = crate::x86_64::Operand;
/// A register.
pub type Register = crate::x86_64::Register;

/// Assembles text into an ELF object at `output_path`. `.include` and `.incbin` read from the current directory.
///
/// ```
/// let path = std::env::temp_dir().join("asmith-doc-i686.o");
/// let path = path.to_str().unwrap();
/// asmith::i686::assemble("answer: movl $42, %eax; ret", path)?;
/// assert!(std::fs::read(path).unwrap().starts_with(b"\x7fELF"));
///
/// let error = asmith::i686::assemble("nop\nbogus", path).unwrap_err();
/// assert!(error.starts_with("<source>:2: Error: "));
/// # Ok::<(), String>(())
/// ```
///
/// # Errors
/// The messages, each with its line. Faults in the text leave `output_path` as it was.
pub fn assemble(asm_text: &str, output_path: &str) -> Result<(), String> {
    crate::one_call::assemble(crate::Architecture::I686, asm_text, output_path)
}

/// DWARF's number for a register, if it has one. A general register must be given in its 32-bit form.
pub fn dwarf_number(register: Register) -> Option<u16> {
    asmith_x86::X86::dwarf_number_of(register, false)
}
