//! Turns a row and its operands into bytes.

pub(crate) mod branch;
pub(crate) mod codec;
pub(crate) mod emit;
pub(crate) mod expand;
pub(crate) mod immediate;
