//! NASM's habits: its names, its choices among encodings, and its relocations. The rows and the encoder are the usual ones.
//!
//! NASM sizes a statement again on every pass. So the language asks for an instruction's bytes and fields, and hands
//! them to the emitter only once all sizes are known.

mod address;
mod branch;
mod choose;
mod encoder;
mod names;
mod padding;
mod relocation;
mod rewrite;

pub use self::encoder::{Encoded, Encoder, Hole, Notice, Optimization};
pub use self::names::{Name, Prefix, is_lacking, register_named};
pub use self::padding::Filler;
pub(crate) use self::relocation::apply as apply_fixup;
pub use self::relocation::{Use, Wrt};
pub use crate::table::register::Register;
use crate::table::row::MAX_OPERANDS;

/// What is known of an operand's value on this pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    Known(i64),
    /// It names a symbol that has not been defined yet.
    Unknown,
    /// An offset in the instruction's own section.
    Here(i64),
    /// An address that only a linker knows.
    Elsewhere,
}

/// Which register of a sum the source has put first. It decides the base where either could be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Hint {
    #[default]
    Nothing,
    Base(Register),
    /// It was multiplied.
    Index(Register),
    /// Like terms were added up, after which the order no longer counts.
    Summed,
}

/// What stands in square brackets.
#[derive(Clone, Copy, Debug)]
pub struct Memory {
    /// Each with its factor.
    pub registers: [Option<(Register, i64)>; 2],
    pub hint: Hint,
    pub displacement: Number,
    pub segment: Option<Register>,
    /// What `rel` or `abs` says, if either is there.
    pub is_relative: Option<bool>,
    /// The size that a keyword gives the displacement, or 0.
    pub displacement_size: u8,
    /// `nosplit`
    pub keeps_index: bool,
}

impl Memory {
    fn at(displacement: Number) -> Self {
        let (registers, hint) = Default::default();
        Self {
            registers,
            hint,
            displacement,
            segment: None,
            is_relative: None,
            displacement_size: 0,
            keeps_index: false,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum OperandKind {
    Register(Register),
    Immediate(Number),
    Memory(Memory),
}

/// The keywords for how far a branch goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Short,
    Near,
    Far,
}

#[derive(Clone, Copy, Debug)]
pub struct Operand {
    pub kind: OperandKind,
    /// What a size keyword says, in bytes, or 0.
    pub size: u8,
    pub is_strict: bool,
    pub reach: Option<Reach>,
}

/// All that a statement says beside its mnemonic.
#[derive(Clone, Debug, Default)]
pub struct Instruction {
    /// The destination comes first.
    pub operands: Vec<Operand>,
    pub prefixes: names::Prefixes,
    /// Whether the operands are a selector and an offset.
    pub is_pointer: bool,
    /// Whether `to` makes the one operand the destination.
    pub has_to: bool,
    pub mask: u8,
    pub is_zeroing: bool,
    /// The `N` of `{1toN}`, or 0.
    pub broadcast: u8,
    /// `Some(None)` is `{sae}`.
    pub rounding: Option<Option<u8>>,
}

impl Instruction {
    pub const MOST_OPERANDS: usize = MAX_OPERANDS;

    pub fn clear(&mut self) {
        let mut operands = std::mem::take(&mut self.operands);
        operands.clear();
        *self = Self { operands, ..Self::default() };
    }
}

impl Operand {
    pub fn new(kind: OperandKind) -> Self {
        Self { kind, size: 0, is_strict: false, reach: None }
    }

    fn register(&self) -> Option<Register> {
        if let OperandKind::Register(register) = self.kind { Some(register) } else { None }
    }
}
