//! x86-64: assembly in one call, and the operands of typed instructions.
//!
//! Typed instructions follow the processor manuals and Intel syntax: the destination comes first, and a mnemonic has
//! no size suffix. Prefixes and AVX-512 decorations are [`Operand`]s.
//!
//! ```
//! use asmith::x86_64::{EAX, Memory, Mnemonic, Operand, RDI, RSI};
//! use asmith::{Architecture, Assembler, Target, operands};
//!
//! let mut asm = Assembler::new(Target::elf(Architecture::X86_64))?;
//! asm.emit(Mnemonic::MOV, operands![EAX, Memory::base(RDI).index(RSI, 4).offset(8)])?;
//! asm.emit(Mnemonic::INC, operands![Operand::LOCK, Memory::base(RDI).size(8)])?;
//! let code = asm.finish_flat(0, |_| None)?;
//! assert_eq!(code.bytes(), [0x8b, 0x44, 0xb7, 0x08, 0xf0, 0x48, 0xff, 0x07]);
//! # Ok::<(), asmith::Error>(())
//! ```

#[doc(inline)]
pub use asmith_x86::typed::*;

crate::typed::mnemonic_type!(asmith_x86, X86);

/// Assembles text into an ELF object at `output_path`. `.include` and `.incbin` read from the current directory.
///
/// ```
/// let path = std::env::temp_dir().join("asmith-doc-x86_64.o");
/// let path = path.to_str().unwrap();
/// asmith::x86_64::assemble("answer: movl $42, %eax; ret", path)?;
/// assert!(std::fs::read(path).unwrap().starts_with(b"\x7fELF"));
///
/// let error = asmith::x86_64::assemble("nop\nbogus", path).unwrap_err();
/// assert!(error.starts_with("<source>:2: Error: "));
/// # Ok::<(), String>(())
/// ```
///
/// # Errors
/// The messages, each with its line. Faults in the text leave `output_path` as it was.
pub fn assemble(asm_text: &str, output_path: &str) -> Result<(), String> {
    crate::one_call::assemble(crate::Architecture::X86_64, asm_text, output_path)
}

/// DWARF's number for a register, if it has one. A general register must be given in its 64-bit form.
pub fn dwarf_number(register: Register) -> Option<u16> {
    asmith_x86::X86::dwarf_number_of(register, true)
}
