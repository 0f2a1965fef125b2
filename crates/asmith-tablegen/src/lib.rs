//! Compiles asmith's instruction tables into arrays at build time. Internal: use the asmith crate.
//!
//! A build script reads its `.isa` files with [`read_folder`], gives the columns of each [`Line`]
//! their meaning, and prints pointer-free arrays through an [`Output`].

mod bit_pattern;
mod decode_tree;
mod format;
mod name_table;
mod output;
mod pattern;
mod pool;
mod source;

pub use bit_pattern::{BitPattern, check_overlaps};
pub use decode_tree::decode_tree;
pub use format::aligned;
pub use name_table::NameTable;
pub use output::{Output, run};
pub use pattern::numbered_names;
pub use pool::{Interner, Runs};
pub use source::{Error, Line, Result, read_file, read_folder};
