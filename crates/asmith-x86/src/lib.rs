//! The x86-64 and i686 instruction sets of the asmith assembler. Internal: use the asmith crate.
//!
//! A statement becomes a request (`parse`), the request picks a row of the table (`select`), and
//! the row turns it into bytes (`encode`). Plain instructions take a shorter way (`quick`).
//! Fields that wait for layout are filled in `relocate`. The decoder goes the other way through the same rows.

mod assemble;
mod branch_alignment;
mod compat;
mod context;
mod decode;
#[cfg(feature = "dis")]
pub mod dis;
mod encode;
#[cfg(feature = "inline")]
pub mod inline;
mod isa;
mod macho;
pub mod nasm;
mod parse;
mod quick;
mod relocate;
mod request;
mod select;
mod settings;
mod table;
pub mod typed;
mod unwind;

pub use decode::{Branch, Decoder, Instruction, Place, PlaceKind, Spelling};
pub use isa::X86;
pub use parse::intel::is_reserved_in_intel_syntax;
pub use quick::Operands as PlainOperands;
pub use relocate::names::relocation_name;
pub use request::{Mode, Syntax};
