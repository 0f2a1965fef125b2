//! An object file, as far as every format agrees on it.

use std::borrow::Cow;

use asmith_core::Dialect;
use asmith_formats::target::Target;
use asmith_syntax::Error;

use crate::{Backend, Tools};

/// The most that assemblers align a section to, as a power of two.
pub const GREATEST_ALIGNMENT: u32 = 31;

/// What a reader makes of a file. Every index in it is valid, and every relocation starts within its section.
pub struct Object<'a> {
    pub target: Target,
    pub dialect: Dialect,
    pub backend: &'static dyn Backend,
    pub tools: &'static Tools,
    pub sections: Vec<Section<'a>>,
    /// Without those that only stand for a section or a source file.
    pub symbols: Vec<Symbol<'a>>,
    /// Whether names are written as their source has them, for reading only.
    pub demangles: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Code,
    Data,
    /// Text, each piece ended by a zero byte.
    Strings,
    /// Zeros that the file does not store.
    Zeros,
}

pub struct Section<'a> {
    pub name: Cow<'a, [u8]>,
    /// Empty for [`Content::Zeros`].
    pub bytes: Cow<'a, [u8]>,
    pub size: u64,
    /// As a power of two.
    pub alignment: u8,
    pub content: Content,
    /// Where the object places it, if its format gives sections addresses.
    pub address: Option<u64>,
    /// The width in which its numbers read best: 1, 2, 4 or 8.
    pub unit: u8,
    /// By offset. Those at one offset are in the file's order.
    pub relocations: Vec<Relocation>,
    /// In order and apart. What they leave out is data.
    pub code: Vec<CodeRange<'a>>,
}

/// A stretch of instructions.
#[derive(Clone, Copy, Debug)]
pub struct CodeRange<'a> {
    pub start: u64,
    pub end: u64,
    /// The extensions in force, if the file names them.
    pub isa: &'a [u8],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    /// Into [`Object::sections`].
    pub section: usize,
    pub offset: u64,
}

impl Position {
    pub fn plus(self, distance: i64) -> Self {
        Self { offset: self.offset.wrapping_add_signed(distance), ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    Undefined,
    Absolute(u64),
    Common {
        alignment: u64,
    },
    /// The offset may lie outside the section.
    At(Position),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Function,
    Object,
    Other,
}

pub struct Symbol<'a> {
    pub name: &'a [u8],
    pub home: Home,
    pub size: u64,
    pub kind: SymbolKind,
    pub is_local: bool,
    pub is_weak: bool,
    /// A label that an assembler keeps only while a relocation needs it. Its name means nothing.
    pub is_private: bool,
}

impl Symbol<'_> {
    pub fn position(&self) -> Option<Position> {
        if let Home::At(position) = self.home { Some(position) } else { None }
    }
}

/// What a relocation is against.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Referent {
    Nothing,
    Section(usize),
    Symbol(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Relocation {
    pub offset: u64,
    /// The format's own number for it.
    pub kind: u32,
    pub referent: Referent,
    /// Without what the field itself holds.
    pub addend: i64,
}

impl<'a> Object<'a> {
    /// An object with nothing in it. Fails if the build leaves the target out.
    pub fn new(target: Target, tools: &'static Tools) -> Result<Self, asmith_syntax::Error> {
        let (dialect, backend) = ((tools.dialect)(target)?, (tools.backend)(target.architecture())?);
        Ok(Self { target, dialect, backend, tools, sections: Vec::new(), symbols: Vec::new(), demangles: false })
    }

    /// The object with one section, which is all `code`.
    pub fn with_code(self, name: &'a [u8], code: &'a [u8]) -> Self {
        let (size, isa) = (code.len() as u64, self.backend.bare_isa().as_bytes());
        let section = Section::new(name.into(), code.into(), size, Content::Code);
        Self { sections: vec![Section { code: vec![CodeRange { start: 0, end: size, isa }], ..section }], ..self }
    }

    /// Where `referent + addend` is, if that is in a section.
    pub fn locate(&self, referent: Referent, addend: i64) -> Option<Position> {
        match referent {
            Referent::Nothing => None,
            Referent::Section(section) => Some(Position { section, offset: addend as u64 }),
            Referent::Symbol(symbol) => Some(self.symbols[symbol].position()?.plus(addend)),
        }
    }

    /// The first of that name.
    pub fn section_named(&self, name: &[u8]) -> Option<usize> {
        self.sections.iter().position(|section| section.name == name)
    }

    pub fn relocations(&self) -> impl Iterator<Item = &Relocation> {
        self.sections.iter().flat_map(|section| &section.relocations)
    }

    /// Indexed by symbol: whether a relocation is against it.
    pub fn referenced_symbols(&self) -> Vec<bool> {
        let mut is_referenced = vec![false; self.symbols.len()];
        for relocation in self.relocations() {
            if let Referent::Symbol(symbol) = relocation.referent {
                is_referenced[symbol] = true;
            }
        }
        is_referenced
    }

    pub fn is_private(&self, referent: Referent) -> bool {
        matches!(referent, Referent::Symbol(symbol) if self.symbols[symbol].is_private)
    }
}

impl<'a> Section<'a> {
    pub fn new(name: Cow<'a, [u8]>, bytes: Cow<'a, [u8]>, size: u64, content: Content) -> Self {
        Self {
            name,
            bytes,
            size,
            alignment: 0,
            content,
            address: None,
            unit: 1,
            relocations: Vec::new(),
            code: Vec::new(),
        }
    }

    /// Takes all for code but `data`, which are starts and ends in any order.
    pub fn set_code_around(&mut self, mut data: Vec<(u64, u64)>, isa: &'a [u8]) {
        let size = self.bytes.len() as u64;
        data.sort_unstable();
        let mut start = 0;
        for (end, next) in data.into_iter().chain([(size, size)]) {
            self.code.extend((start < end.min(size)).then_some(CodeRange { start, end: end.min(size), isa }));
            start = start.max(next);
        }
    }

    /// The indices of the relocations that start in `start..end`.
    pub fn relocations_in(&self, start: u64, end: u64) -> std::ops::Range<usize> {
        let first = self.relocations.partition_point(|relocation| relocation.offset < start);
        first..first + self.relocations[first..].iter().take_while(|relocation| relocation.offset < end).count()
    }

    /// The little-endian number of 1 to 8 bytes at `offset`, with its sign extended.
    pub fn signed(&self, offset: u64, size: u8) -> Option<i64> {
        let field = self.bytes.get(usize::try_from(offset).ok()?..)?.get(..size.into())?;
        let mut bytes = [0; 8];
        bytes.get_mut(8usize.checked_sub(field.len())?..)?.copy_from_slice(field);
        i64::from_le_bytes(bytes).checked_shr(64 - 8 * u32::from(size))
    }

    /// The greatest alignment that `offset` is sure to keep, as a power of two.
    pub fn alignment_at(&self, offset: u64) -> u8 {
        self.alignment.min(offset.trailing_zeros() as u8)
    }

    /// The bytes of padding that each alignment up to the section's own would put at `offset`, the greatest first.
    #[inline]
    pub fn padding_lengths(&self, offset: u64) -> impl Iterator<Item = u64> + use<> {
        (1..=self.alignment).rev().map(move |power| offset.wrapping_neg() & ((1 << power) - 1))
    }
}

/// A line break in a name would end its statement.
pub fn checked_name(name: &[u8]) -> Result<&[u8], Error> {
    match memchr::memchr2(b'\n', b'\r', name) {
        Some(_) => {
            Err(Error::general(format!("the line break in the name `{}' is not supported", name.escape_ascii())))
        }
        None => Ok(name),
    }
}
