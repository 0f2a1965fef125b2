//! Operands, as a compiler builds them.

use asmith_syntax::handle::{Value, constant};

use super::{RIP, Register};
use crate::encode::prefix;
use crate::request::purpose;
use crate::table::row::need;

/// A memory operand: `segment:[base + index * scale + displacement]`. Its parts are checked when it is emitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Memory {
    pub(super) displacement: Value,
    pub(super) base: Option<Register>,
    pub(super) index: Option<Register>,
    pub(super) segment: Option<Register>,
    pub(super) scale: u8,
    pub(super) size: u8,
}

impl Memory {
    const ZERO: Self = Self { displacement: constant(0), base: None, index: None, segment: None, scale: 1, size: 0 };

    /// `[base]`.
    #[inline]
    pub const fn base(base: Register) -> Self {
        Self { base: Some(base), ..Self::ZERO }
    }

    /// `[address]`.
    #[inline]
    pub fn absolute(address: impl Into<Value>) -> Self {
        Self::ZERO.displacement(address)
    }

    /// `[rip + target]`.
    #[inline]
    pub fn relative(target: impl Into<Value>) -> Self {
        Self::base(RIP).displacement(target)
    }

    /// Adds a number to the displacement.
    #[inline]
    #[must_use]
    pub const fn offset(self, offset: i64) -> Self {
        Self { displacement: self.displacement.plus(offset), ..self }
    }

    /// Replaces the displacement.
    #[inline]
    #[must_use]
    pub fn displacement(self, displacement: impl Into<Value>) -> Self {
        Self { displacement: displacement.into(), ..self }
    }

    /// Adds `index` times `scale`, which is 1, 2, 4 or 8.
    #[inline]
    #[must_use]
    pub const fn index(self, index: Register, scale: u8) -> Self {
        Self { index: Some(index), scale, ..self }
    }

    /// Overrides the segment.
    #[inline]
    #[must_use]
    pub const fn segment(self, segment: Register) -> Self {
        Self { segment: Some(segment), ..self }
    }

    /// Gives the size in bytes of what is stored there. It is needed where no register shows it.
    #[inline]
    #[must_use]
    pub const fn size(self, size: u8) -> Self {
        Self { size, ..self }
    }
}

/// A register, number, symbol or memory operand; or a prefix or decoration, which may stand anywhere in the list.
///
/// A number or symbol is an immediate, except that for a jump or call a label, a symbol or an address is the target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand(pub(super) Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Register(Register),
    Value(Value),
    Memory(Memory),
    Prefix { byte: u8, purpose: u8 },
    Mask(Register),
    Broadcast(u8),
    Rounding(u8),
    Need(u32),
    LongDisplacement,
}

impl Operand {
    /// The prefix `lock`.
    pub const LOCK: Self = Self(Kind::Prefix { byte: prefix::LOCK, purpose: 0 });
    /// The prefix `rep`, or `repe`.
    pub const REP: Self = Self(Kind::Prefix { byte: prefix::REP, purpose: purpose::REPEAT });
    /// The prefix `repne`.
    pub const REPNE: Self = Self(Kind::Prefix { byte: prefix::REPNE, purpose: purpose::REPEAT });
    /// The prefix `notrack`.
    pub const NOTRACK: Self = Self(Kind::Prefix { byte: prefix::TAKEN, purpose: purpose::NO_TRACK });
    /// `{z}`.
    pub const ZEROING: Self = Self(Kind::Need(need::ZEROING));
    /// `{nf}`.
    pub const NO_FLAGS: Self = Self(Kind::Need(need::NO_FLAGS));
    /// `{disp32}`: a jump or an address takes four bytes for its displacement, however small that is.
    pub const DISP32: Self = Self(Kind::LongDisplacement);
    /// `{sae}`.
    pub const SAE: Self = Self(Kind::Need(need::SAE));
    /// `{rn-sae}`.
    pub const ROUND_NEAREST: Self = Self(Kind::Rounding(0));
    /// `{rd-sae}`.
    pub const ROUND_DOWN: Self = Self(Kind::Rounding(1));
    /// `{ru-sae}`.
    pub const ROUND_UP: Self = Self(Kind::Rounding(2));
    /// `{rz-sae}`.
    pub const ROUND_TO_ZERO: Self = Self(Kind::Rounding(3));

    /// The write mask of the destination: one of `K1` to `K7`.
    pub const fn mask(register: Register) -> Self {
        Self(Kind::Mask(register))
    }

    /// `{1toN}` on the memory operand.
    pub const fn broadcast(count: u8) -> Self {
        Self(Kind::Broadcast(count))
    }
}

macro_rules! conversions {
    ($($source:ty: $name:ident => $kind:expr,)*) => {$(
        impl From<$source> for Operand {
            #[inline]
            fn from($name: $source) -> Self {
                Self($kind)
            }
        }
    )*};
}

conversions! {
    Register: register => Kind::Register(register),
    Memory: memory => Kind::Memory(memory),
    Value: value => Kind::Value(value),
}

asmith_syntax::operand_from_values!(Operand);
