//! AArch64: assembly in one call, and the operands of typed instructions.
//!
//! Operands have the order and the meaning that they have in text, and aliases work. A shift or an extension is an
//! operand of its own. The tiles of SME and the vector addresses of SVE have no typed form: use text for them.
//!
//! ```
//! use asmith::aarch64::{Mnemonic, Operand, SP, Shift, X0, X1, X29, X30};
//! use asmith::{Architecture, Assembler, Target, operands};
//!
//! let mut asm = Assembler::new(Target::elf(Architecture::AArch64))?;
//! asm.emit(Mnemonic::STP, operands![X29, X30, Operand::pre_indexed(SP, -16)])?;
//! asm.emit(Mnemonic::ADD, operands![X0, X0, X1, Shift::Lsl(3)])?;
//! let code = asm.finish_flat(0, |_| None)?;
//! assert_eq!(code.bytes(), [0xfd, 0x7b, 0xbf, 0xa9, 0x00, 0x0c, 0x01, 0x8b]);
//! # Ok::<(), asmith::Error>(())
//! ```

#[doc(inline)]
pub use asmith_aarch64::typed::*;

crate::typed::mnemonic_type!(asmith_aarch64, Aarch64);

/// Assembles text into an ELF object at `output_path`. `.include` and `.incbin` read from the current directory.
///
/// ```
/// let path = std::env::temp_dir().join("asmith-doc-aarch64.o");
/// let path = path.to_str().unwrap();
/// asmith::aarch64::assemble("answer: mov w0, 42; ret", path)?;
/// assert!(std::fs::read(path).unwrap().starts_with(b"\x7fELF"));
///
/// let error = asmith::aarch64::assemble("nop\nbogus", path).unwrap_err();
/// assert!(error.starts_with("<source>:2: Error: "));
/// # Ok::<(), String>(())
/// ```
///
/// # Errors
/// The messages, each with its line. Faults in the text leave `output_path` as it was.
pub fn assemble(asm_text: &str, output_path: &str) -> Result<(), String> {
    crate::one_call::assemble(crate::Architecture::AArch64, asm_text, output_path)
}
