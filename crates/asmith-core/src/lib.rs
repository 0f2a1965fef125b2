//! Symbols, expressions, layout and object writers of the asmith assembler. Internal: use the asmith crate.

pub mod decode_tree;
pub mod names;
