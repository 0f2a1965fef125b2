//! The operand of every directive and instruction: `add - sub + offset`.

use std::num::NonZeroU32;

/// A symbol or label of one object. It means nothing to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SymbolId(NonZeroU32);

impl SymbolId {
    /// Index 0 is never a symbol, which keeps `Option<SymbolId>` at four bytes.
    #[inline]
    pub fn from_index(index: usize) -> Self {
        Self(NonZeroU32::new(index as u32).unwrap_or(NonZeroU32::MAX))
    }

    #[inline]
    pub fn at(index: usize) -> Option<Self> {
        NonZeroU32::new(index as u32).map(Self)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0.get() as usize
    }
}

/// A relocation operator such as `@GOTPCREL`, `:lo12:` or `%hi`. Each ISA numbers its own, from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Modifier(pub u8);

impl Modifier {
    pub const NONE: Self = Self(0);
}

/// `add - sub + offset`, under a modifier. Anything harder hides behind an unnamed symbol in `add`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Value {
    pub add: Option<SymbolId>,
    pub sub: Option<SymbolId>,
    pub offset: i64,
    pub modifier: Modifier,
}

impl Value {
    #[inline]
    pub const fn constant(offset: i64) -> Self {
        Self { add: None, sub: None, offset, modifier: Modifier::NONE }
    }

    #[inline]
    pub const fn symbol(symbol: SymbolId) -> Self {
        Self { add: Some(symbol), ..Self::constant(0) }
    }

    #[inline]
    pub const fn difference(add: SymbolId, sub: SymbolId) -> Self {
        Self { sub: Some(sub), ..Self::symbol(add) }
    }

    /// The number, if there is no symbol and no modifier.
    #[inline]
    pub fn as_constant(&self) -> Option<i64> {
        (!self.is_symbolic() && self.modifier == Modifier::NONE).then_some(self.offset)
    }

    /// The symbol, if there is nothing else.
    #[inline]
    pub fn as_symbol(&self) -> Option<SymbolId> {
        self.add.filter(|&symbol| *self == Self::symbol(symbol))
    }

    #[inline]
    pub fn is_symbolic(&self) -> bool {
        self.add.is_some() || self.sub.is_some()
    }

    #[inline]
    #[must_use]
    pub const fn plus(self, offset: i64) -> Self {
        Self { offset: self.offset.wrapping_add(offset), ..self }
    }

    #[inline]
    #[must_use]
    pub const fn with_modifier(self, modifier: Modifier) -> Self {
        Self { modifier, ..self }
    }
}
