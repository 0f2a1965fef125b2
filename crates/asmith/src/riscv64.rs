//! RV64: assembly in one call, and the operands of typed instructions.
//!
//! Operands have the order and the meaning that they have in text. Pseudo-instructions, compression and far branches
//! work as they do there.
//!
//! ```
//! use asmith::riscv64::{A0, Mnemonic, Operand, SP};
//! use asmith::{Architecture, Assembler, Target, operands};
//!
//! let mut asm = Assembler::new(Target::elf(Architecture::RiscV64))?;
//! asm.emit(Mnemonic::LD, operands![A0, Operand::memory(SP, 8)])?;
//! asm.emit(Mnemonic::ADDI, operands![A0, A0, 100])?;
//! assert_eq!(asm.finish_flat(0, |_| None)?.bytes(), [0x22, 0x65, 0x13, 0x05, 0x45, 0x06]);
//! # Ok::<(), asmith::Error>(())
//! ```

#[doc(inline)]
pub use asmith_riscv::typed::*;

crate::typed::mnemonic_type!(asmith_riscv, RiscV);

/// Assembles text into an ELF object at `output_path`. `.include` and `.incbin` read from the current directory.
///
/// ```
/// let path = std::env::temp_dir().join("asmith-doc-riscv64.o");
/// let path = path.to_str().unwrap();
/// asmith::riscv64::assemble("answer: li a0, 42; ret", path)?;
/// assert!(std::fs::read(path).unwrap().starts_with(b"\x7fELF"));
///
/// let error = asmith::riscv64::assemble("nop\nbogus", path).unwrap_err();
/// assert!(error.starts_with("<source>:2: Error: "));
/// # Ok::<(), String>(())
/// ```
///
/// # Errors
/// The messages, each with its line. Faults in the text leave `output_path` as it was.
pub fn assemble(asm_text: &str, output_path: &str) -> Result<(), String> {
    crate::one_call::assemble(crate::Architecture::RiscV64, asm_text, output_path)
}
