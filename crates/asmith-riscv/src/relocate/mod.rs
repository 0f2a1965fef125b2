//! Fills fields after layout, or leaves relocations for them.

pub(crate) mod fixup;
pub(crate) mod link;
pub(crate) mod relocation_names;
