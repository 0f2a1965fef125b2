//! What flags and `.option` choose: the architecture, its extensions and the ABI.

pub(crate) mod abi;
pub(crate) mod arch;
pub(crate) mod attributes;
pub(crate) mod extension;
pub(crate) mod options;
pub(crate) mod predefined;
