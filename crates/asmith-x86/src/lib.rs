//! The x86-64 and i686 instruction sets of the asmith assembler. Internal: use the asmith crate.
//!
//! A statement becomes a request (`parse`, `att`, `intel`), the request picks a row of the table (`select`), and
//! the row turns it into bytes (`encode`, `branch`). Plain instructions take a shorter way (`quick`).
//! The decoder goes the other way through the same rows.

mod address;
mod assemble;
mod att;
mod branch;
mod code;
mod context;
mod cpu;
mod decode;
mod decoration;
mod directives;
mod encode;
mod explain;
mod field;
mod immediate;
mod insn;
mod intel;
mod isa;
mod link;
mod macho;
mod modifier;
mod nop;
mod parse;
mod pieces;
mod prefix;
mod quick;
mod register;
mod relocation;
mod relocation_names;
mod request;
mod rewrite;
mod row;
mod rules;
mod select;
mod settings;
mod table;
mod tls;
pub mod typed;
mod unwind;

pub use decode::{Branch, Decoder, Instruction, Place, PlaceKind, Spelling};
pub use intel::is_reserved_in_intel_syntax;
pub use isa::X86;
pub use link::{Linker32, Linker64};
pub use quick::Operands as PlainOperands;
pub use relocation_names::relocation_name;
pub use request::{Mode, Syntax};
