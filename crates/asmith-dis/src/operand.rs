//! A decoded instruction's operands and its effect on the flow of control, in terms that every ISA shares.

/// An operand of a decoded instruction.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operand {
    /// A register, or a list of them, by its name without `%`: `eax`, `v0.4s`, `v1.s[2]`, `{v0.4s, v1.4s}`.
    Register(String),
    /// A number, with the sign that its text has.
    Immediate(i64),
    /// An address in memory.
    Memory(Memory),
    /// What the instruction branches to or takes the address of, as a distance from its first byte.
    Target(i64),
    /// Any other operand, as its text: `lsl #3`, `eq`, `tpidr_el0`, `rtz`, `{k1}`.
    Other(String),
}

/// `segment:[base + index * scale + displacement]`. Registers are given by their names.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Memory {
    /// x86's segment override.
    pub segment: Option<String>,
    /// The base register, which may be `rip`.
    pub base: Option<String>,
    /// The index register.
    pub index: Option<String>,
    /// What the index is multiplied by, or 0 if there is none.
    pub scale: u8,
    /// The constant part. Under `mul vl` it counts vectors.
    pub displacement: i64,
    /// On x86, the size in bytes of what is stored there, if it is known.
    pub size: Option<u8>,
    /// On AArch64, how the index is extended, such as `sxtw`; or `mul vl`.
    pub extension: Option<&'static str>,
    /// On AArch64, whether `!` writes the address back. The step of a post-indexed access is the next operand.
    pub is_written_back: bool,
}

/// Where control goes after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Flow {
    /// On to the next instruction.
    Next,
    /// To its target, or to an address in a register or in memory.
    Jump,
    /// To its target or on to the next instruction.
    ConditionalJump,
    /// To a function, and then back.
    Call,
    /// Back to the caller.
    Return,
}
