//! Fills the fields that wait for layout, or leaves relocations for them.

pub(crate) mod coff;
pub(crate) mod elf;
pub(crate) mod field;
pub(crate) mod flat;
pub(crate) mod modifier;
pub(crate) mod names;
