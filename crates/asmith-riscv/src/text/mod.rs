//! Reads statements: registers, keywords, operands and directives.

pub(crate) mod csr;
pub(crate) mod directives;
pub(crate) mod explain;
pub(crate) mod keyword;
pub(crate) mod modifier;
pub(crate) mod parse;
pub(crate) mod register;
