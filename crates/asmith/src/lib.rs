//! An assembler for x86, AArch64 and RISC-V that matches GNU as and NASM, and runs in your process.
//!
//! It has no global state, never prints or exits, and answers bad input with an [`Error`]. An assembler and
//! all that it makes are `Send`.
//!
//! | You have | You want | Use |
//! |---|---|---|
//! | Text | An ELF file | `assemble` in the module `x86_64`, `i686`, `aarch64` or `riscv64` |
//! | Text | An object in memory, options, or structured errors | [`Builder`] and [`Assembler::source`] |
//! | A compiler's instructions | An object, with no text in between | [`Assembler::emit`] and the other typed calls |
//! | An `asm` statement | Its code among those calls | [`inline`] |
//! | Any of these | Bytes to run at an address | [`Assembler::finish_flat`] |
//! | Any of these | Their size first, and then bytes for any address | [`jit`] |
//! | Text in NASM's syntax | An object, or flat code | `nasm::Nasm` |
//! | A project's files | A static library | `build::Project` |
//! | An object, or bare code | Text | [`dis`] |
//!
//! Text and typed calls mix, and share their symbols:
//!
//! ```
//! # #[cfg(feature = "bare-x86")] {
//! use asmith::x86_64::{EDI, Mnemonic};
//! use asmith::{Assembler, Attribute, operands};
//!
//! let mut asm = Assembler::new("x86_64-linux-gnu".parse()?)?;
//! let (absolute, done) = (asm.symbol("absolute")?, asm.label());
//! asm.declare(absolute, &[Attribute::Global, Attribute::Function])?;
//! asm.place(absolute)?;
//! asm.emit(Mnemonic::TEST, operands![EDI, EDI])?;
//! asm.emit(Mnemonic::JNS, operands![done])?;
//! asm.emit(Mnemonic::NEG, operands![EDI])?;
//! asm.place(done)?;
//! asm.source("by hand", "movl %edi, %eax; ret; .size absolute, . - absolute");
//!
//! let object: Vec<u8> = asm.finish()?.to_bytes()?;
//! assert!(object.starts_with(b"\x7fELF"));
//! # }
//! # Ok::<(), asmith::Error>(())
//! ```
//!
//! The features `x86`, `aarch64` and `riscv` choose the ISAs, each with its disassembler and inline asm; `bare-x86` and
//! its kin leave those out. `nasm`, `cpp`, `build`, `dis` and `inline` each add the module of that name, `demangle` lets
//! listings demangle names, and `cli` builds the command. All are on by default.

#![warn(missing_docs)]

#[cfg(feature = "bare-aarch64")]
pub mod aarch64;
mod assembler;
#[cfg(feature = "build")]
pub mod build;
mod builder;
#[cfg(feature = "cpp")]
pub mod cpp;
#[cfg(feature = "dis")]
pub mod dis;
mod flat;
#[cfg(feature = "build")]
#[doc(hidden)]
pub mod gas_flags;
#[cfg(feature = "bare-x86")]
pub mod i686;
#[cfg(feature = "inline")]
pub mod inline;
mod isa;
pub mod jit;
#[cfg(feature = "nasm")]
pub mod nasm;
mod object_flags;
#[cfg(any(feature = "bare-x86", feature = "bare-aarch64", feature = "bare-riscv"))]
mod one_call;
mod other_syntax;
#[cfg(feature = "bare-riscv")]
pub mod riscv64;
mod typed;
#[cfg(feature = "bare-x86")]
pub mod x86_64;

pub use asmith_formats::target::{Architecture, Format, Target};
pub use asmith_syntax::handle::{Label, Modifier, Symbol, Value};
pub use asmith_syntax::{Diagnostic, Error, Included, Limits, Note, Severity, Site};
pub use assembler::{Assembler, Object};
pub use builder::Builder;
pub use flat::Code;
pub use typed::{AnyMnemonic, Attribute, Cfi, Line, Section, Seh, ThreadModel};

/// Runs the manual's examples as tests.
#[cfg(all(doctest, feature = "bare-x86", feature = "bare-aarch64", feature = "bare-riscv"))]
#[doc = include_str!("../../../docs/library.md")]
struct Manual;

#[cfg(all(doctest, feature = "bare-x86"))]
#[doc = include_str!("../../../docs/windows.md")]
struct WindowsManual;

#[cfg(all(doctest, feature = "bare-x86", feature = "inline"))]
#[doc = include_str!("../../../docs/inline-asm.md")]
struct InlineManual;

#[cfg(all(doctest, feature = "bare-x86", feature = "bare-aarch64", feature = "bare-riscv"))]
#[doc = include_str!("../../../docs/jit.md")]
struct JitManual;

#[cfg(all(doctest, feature = "bare-x86", feature = "dis"))]
#[doc = include_str!("../../../docs/disassembler.md")]
struct DisassemblerManual;
