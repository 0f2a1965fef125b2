//! Compiles asmith's instruction tables into arrays at build time. Internal: use the asmith crate.
