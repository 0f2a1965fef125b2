//! An assembler for x86-64, i686, AArch64 and RV64 that matches GNU as.

#![warn(missing_docs)]

mod assembler;
mod builder;
mod diagnostic;
mod parser;
mod source;
mod target;
mod typed;

pub use asmith_core::handle::{Label, Modifier, Symbol, Value};
pub use assembler::{Assembler, Object};
pub use builder::{Builder, Included, Limits};
pub use diagnostic::{Diagnostic, Error, Severity, Site};
pub use target::{Architecture, Target};
pub use typed::{Attribute, Cfi, Line, Section};
