//! The RV64 instruction set of the asmith assembler. Internal: use the asmith crate.
//!
//! Text becomes operands in `parse`, `codec` finds the row of `table` that they fit, and `emit` writes it out.
//! [`typed`] calls enter at the operands, and the [`Decoder`] reads the same rows backwards.

mod assembler;
mod decode;
#[cfg(feature = "dis")]
pub mod dis;
mod encode;
#[cfg(feature = "inline")]
pub mod inline;
mod operand;
mod relocate;
mod settings;
mod table;
mod text;
pub mod typed;

pub use assembler::RiscV;
pub use decode::{Branch, Decoder, Instruction, canonical_isa};
pub use operand::PlainOperands;
pub use relocate::relocation_names::relocation_name;
pub use text::register::{FLOAT_NAMES, INTEGER_NAMES};
