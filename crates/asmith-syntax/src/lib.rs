//! What the languages of the asmith assembler share. Internal: use the asmith crate.
//!
//! An [`Assembly`] is an emitter with what reading text adds to it: expressions, local labels, and the places and
//! faults of the source. Nothing here knows a directive or an instruction.

mod assembly;
mod cursor;
pub mod decode_tree;
pub mod diagnostic;
mod expression;
mod grammar;
pub mod handle;
mod instruction_parser;
mod limits;
pub mod literal;
mod local_labels;
pub mod source;

pub use asmith_core::symbol::is_name_byte;
pub use assembly::Assembly;
pub use cursor::{Cursor, END, is_blank, is_name_start};
pub use diagnostic::{Diagnostic, Error, Note, Severity, Site};
pub use expression::{ExpressionReader, read_operator};
pub use grammar::{Grammar, MacroSyntax, darwin_rank, gas_rank};
pub use instruction_parser::{Caching, InstructionParser};
pub use limits::Limits;
pub use source::Included;
