//! An assembler for x86-64, i686, AArch64 and RV64 that matches GNU as.

#![warn(missing_docs)]

#[cfg(feature = "aarch64")]
pub mod aarch64;
mod assembler;
mod builder;
mod diagnostic;
pub mod dis;
mod flat;
#[cfg(feature = "x86")]
pub mod i686;
pub mod inline;
#[cfg(any(feature = "x86", feature = "aarch64", feature = "riscv"))]
mod one_call;
mod parser;
#[cfg(feature = "riscv")]
pub mod riscv64;
mod source;
mod target;
mod typed;
#[cfg(feature = "x86")]
pub mod x86_64;

pub use asmith_core::handle::{Label, Modifier, Symbol, Value};
pub use assembler::{Assembler, Object};
pub use builder::{Builder, Included, Limits};
pub use diagnostic::{Diagnostic, Error, Note, Severity, Site};
pub use flat::Code;
pub use target::{Architecture, Format, Target};
pub use typed::{AnyMnemonic, Attribute, Cfi, Line, Section};
