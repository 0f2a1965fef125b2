//! What becomes of the filled sections.

pub mod binary;
pub mod listing;
pub mod object;
