//! The RV64 instruction set of the asmith assembler. Internal: use the asmith crate.
