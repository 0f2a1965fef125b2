//! Bounds on what input may cost.

/// Bounds on what input may cost. Each is far above real use, and past it assembly stops with an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// How deep macro calls and repeats may nest.
    pub macro_depth: usize,
    /// How deep `.include` may nest.
    pub include_depth: usize,
    /// How deep brackets and operators may nest.
    pub expression_depth: usize,
    /// The bytes of text that macros, repeats and includes may make in all.
    pub expansion: u64,
    /// The bytes that one section may take in the file, up to `u32::MAX`.
    pub section_size: u64,
    /// How many errors macros, repeats and includes may give. Past as many warnings, the rest are left out.
    pub messages: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            macro_depth: 1000,
            include_depth: 200,
            expression_depth: 10_000,
            expansion: 256 << 20,
            section_size: 2 << 30,
            messages: 25_000,
        }
    }
}
