//! The RV64 instruction set of the asmith assembler. Internal: use the asmith crate.
//!
//! Text becomes operands in `parse`, `codec` finds the row of `table` that they fit, and `emit` writes it out.
//! [`typed`] calls enter at the operands, and the [`Decoder`] reads the same rows backwards.

mod abi;
mod arch;
mod assembler;
mod attributes;
mod branch;
mod codec;
mod csr;
mod decode;
mod directives;
#[cfg(feature = "dis")]
pub mod dis;
mod emit;
mod expand;
mod explain;
mod extension;
mod fixup;
mod immediate;
#[cfg(feature = "inline")]
pub mod inline;
mod keyword;
mod link;
mod modifier;
mod operand;
mod options;
mod parse;
mod print;
mod register;
mod relocation_names;
mod table;
pub mod typed;

pub use assembler::RiscV;
pub use decode::{Branch, Decoder, Instruction, canonical_isa};
pub use operand::PlainOperands;
pub use register::{FLOAT_NAMES, INTEGER_NAMES};
pub use relocation_names::relocation_name;
