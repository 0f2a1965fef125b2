//! The AArch64 instruction set of the asmith assembler. Internal: use the asmith crate.
//!
//! Text becomes `parts` in `parse`, `matcher` finds the row of `table` that they fit, and `emit` writes it out.
//! [`typed`] calls enter at the parts, and [`Instruction::decode`] reads the same rows backwards.

mod assembler;
mod attributes;
mod decode;
mod directives;
#[cfg(feature = "dis")]
pub mod dis;
mod encode;
mod explain;
mod features;
#[cfg(feature = "inline")]
pub mod inline;
mod link;
mod macho;
mod needs;
mod parse;
mod parts;
mod predefined;
mod relocation;
mod table;
pub mod typed;

pub use assembler::Aarch64;
pub use decode::Instruction;
pub use macho::unwind::rules_of_compact_encoding;
pub use needs::Needs;
pub use parts::PlainOperands;
pub use relocation::names::relocation_name;
