//! The GNU assembly language: statements, directives, macros and the cache of lines. Internal: use the asmith crate.

mod calls;
mod conditionals;
mod directives;
mod fast_lane;
mod frame;
mod listing;
mod macros;
mod parser;
mod reporting;
mod scanner;
mod templates;

pub use listing::{Listing, SourceReader};
pub use parser::{Parser, Settings};
pub use scanner::first_word;
