//! The x86-64 and i686 instruction sets of the asmith assembler. Internal: use the asmith crate.
