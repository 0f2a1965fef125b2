//! Compiles asmith's instruction tables into arrays at build time. Internal: use the asmith crate.
//!
//! A build script reads its `.isa` files with [`read_folder`], gives the columns of each [`Line`]
//! their meaning, and prints pointer-free arrays through an [`Output`].

mod decode_tree;
mod name_table;
mod output;
mod pattern;
mod source;

pub use decode_tree::{BitPattern, check_overlaps, decode_tree};
pub use name_table::NameTable;
pub use output::{Output, run};
pub use pattern::expand;
pub use source::{Error, Line, Result, read_folder, read_text};
