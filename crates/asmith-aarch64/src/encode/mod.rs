//! Matches operands to a row, and turns that into a word.

pub(crate) mod codec;
pub(crate) mod emit;
pub(crate) mod hazard;
pub(crate) mod immediate;
pub(crate) mod matcher;
pub(crate) mod pool;
pub(crate) mod sequence;
