//! The arrays that the build script makes from `isa/`.

pub(crate) mod cpu;
pub(crate) mod register;
pub(crate) mod row;

use crate::request::Syntax;
use crate::table::cpu::Kind;
use crate::table::register::Bank::*;
use crate::table::register::Register;
use crate::table::row::Constraint::*;
use crate::table::row::Range::*;
use crate::table::row::Role::*;
use crate::table::row::Space::*;
use crate::table::row::quick::Recipe;
use crate::table::row::{Candidate, MAX_OPERANDS, Row, Slot, class, entry};

include!(concat!(env!("OUT_DIR"), "/table.rs"));

/// An instruction's name. Each has a constant, such as `Mnemonic::VADDPS`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mnemonic {
    index: u16,
    entry: u32,
}

impl Mnemonic {
    /// The mnemonic spelt by `text[..length]`, in any letter case.
    #[inline]
    pub(crate) fn find(text: &[u8], length: usize) -> Option<Self> {
        MNEMONICS.find_prefix(text, length).map(|(index, entry)| Self { index: index as u16, entry })
    }

    #[inline]
    pub(crate) fn named(name: &[u8]) -> Option<Self> {
        Self::find(name, name.len())
    }

    #[inline]
    pub(crate) fn at(index: u16) -> Self {
        Self { index, entry: MNEMONICS.value(index.into()) }
    }

    #[inline]
    pub(crate) fn index(self) -> u16 {
        self.index
    }

    /// The name, in lower case.
    #[inline]
    pub fn name(self) -> &'static str {
        MNEMONICS.name(self.index.into())
    }

    /// The rows that it may stand for, in order of preference.
    #[inline]
    pub(crate) fn candidates(self) -> &'static [Candidate] {
        &CANDIDATES[self.places()]
    }

    #[inline]
    fn places(self) -> std::ops::Range<usize> {
        let start = (self.entry & entry::START_MASK) as usize;
        start..start + (self.entry >> entry::COUNT_SHIFT & entry::COUNT_MASK) as usize
    }

    /// The mnemonic of a packed name, if the quick lane knows any of its rows.
    #[inline(always)]
    pub(crate) fn quick(name: u64, length: usize) -> Option<Self> {
        let (index, entry) = MNEMONICS.find_packed(name, length)?;
        (entry & entry::QUICK != 0).then_some(Self { index: index as u16, entry })
    }

    /// The candidates that could take operands of this [`quick`](crate::table::row::quick) signature.
    #[inline(always)]
    pub(crate) fn quick_candidates(self, signature: u64) -> impl Iterator<Item = &'static Candidate> {
        let pairs = QUICK_SIGNATURES[self.places()].iter().zip(self.candidates());
        pairs.filter(move |&(accepted, _)| signature & !accepted == 0).map(|(_, candidate)| candidate)
    }

    /// The mnemonic with the suffix for operands of `size` bytes.
    pub(crate) fn with_size(self, size: u8, syntax: Syntax) -> Option<Self> {
        let row = self.candidates().iter().map(|candidate| candidate.row()).find(|row| row.size == size)?;
        Some(Self::at(row.suffixed_names[syntax as usize]))
    }

    #[inline]
    pub(crate) fn is_branch(self) -> bool {
        self.entry & entry::BRANCH != 0
    }
}

impl Candidate {
    /// Whether the mnemonic ever stands for the row in this syntax.
    pub fn exists_in(&self, syntax: crate::Syntax) -> bool {
        self.skip[syntax as usize] != u8::MAX
    }

    #[inline]
    pub(crate) fn row(self) -> &'static Row {
        &ROWS[usize::from(self.row)]
    }
}

impl Row {
    /// The mnemonic without a suffix, unless the row always has one.
    #[inline]
    pub(crate) fn mnemonic(&self) -> Mnemonic {
        Mnemonic::at(self.name)
    }

    pub(crate) fn operand_count(&self) -> usize {
        (0..MAX_OPERANDS).take_while(|&position| class::at(self.classes, position) != class::ABSENT).count()
    }

    /// The slots of a row that is known to have `count` operands.
    #[inline]
    pub(crate) fn slots(&self, count: usize) -> &'static [Slot] {
        &SLOTS[usize::from(self.slots)..][..count]
    }
}

impl Register {
    /// The name without `%`. All floating-point stack registers are `st`.
    #[inline]
    pub(crate) fn name(self) -> &'static str {
        let named = if self.bank == Float { Self::new(Float, 0) } else { self };
        REGISTERS.name(REGISTER_NAMES[named.code() as usize].into())
    }
}
