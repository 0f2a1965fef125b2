//! The instruction table, as the build script compiles it from `isa/`.

mod class;
mod slot;
#[cfg(test)]
mod tests;

pub(crate) use class::*;
pub(crate) use generated::*;
pub(crate) use slot::*;

/// What all rows of a mnemonic share, and what the parser must know of them.
#[derive(Debug)]
pub(crate) struct Mnemonic {
    first_row: u16,
    row_count: u16,
    /// The part that is a label, where `x0` would be a symbol. Out of range if there is none.
    pub label_part: u8,
    /// One bit for each [`Kind`] in its rows.
    kinds: u64,
    /// One bit for each set of keywords that it takes.
    pub keyword_sets: u32,
}

impl Mnemonic {
    #[inline]
    pub fn takes(&self, kind: Kind) -> bool {
        self.kinds >> kind as u32 & 1 == 1
    }

    /// In the order in which they are tried.
    #[inline]
    pub fn rows(&self) -> impl Iterator<Item = Row> + use<> {
        ROWS[usize::from(self.first_row)..][..usize::from(self.row_count)].iter().map(Row)
    }
}

/// Signature, fixed bits, start in `SLOT_LISTS`, requirement, and checks. Tuples compile much faster than calls.
type RowRecord = (u32, u32, u16, u8, u8);

/// One form of an instruction, at one size.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row(&'static RowRecord);

impl Row {
    #[inline]
    pub fn numbered(number: usize) -> Self {
        Self(&ROWS[number])
    }

    /// See [`signature`].
    #[inline]
    pub fn signature(self) -> u32 {
        self.0.0
    }

    /// The word with every field zero.
    #[inline]
    pub fn bits(self) -> u32 {
        self.0.1
    }

    /// Indexes into `SLOTS`, one for each part.
    #[inline]
    pub fn slot_numbers(self) -> &'static [u16] {
        &SLOT_LISTS[usize::from(self.0.2)..][..self.signature() as usize % 16]
    }

    #[inline]
    pub fn slots(self) -> impl ExactSizeIterator<Item = &'static Slot> {
        self.slot_numbers().iter().map(|&number| &SLOTS[usize::from(number)])
    }

    /// An index into `REQUIREMENTS`.
    #[inline]
    pub fn requirement(self) -> u8 {
        self.0.3
    }

    /// Bits from [`check`].
    #[inline]
    pub fn checks(self) -> u8 {
        self.0.4
    }
}

/// One meaning of a name.
#[derive(Debug)]
pub(crate) struct Keyword {
    /// An index into `KEYWORD_NAMES`.
    pub name: u16,
    pub sets: u32,
    pub value: u16,
    pub requirement: u8,
    pub access: Access,
}

/// Where a name in `SELECTIONS` may be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sort {
    Extension,
    Architecture,
    Processor,
}

/// What a name on the command line selects.
#[derive(Debug)]
pub(crate) struct Selection {
    pub sort: Sort,
    /// The features that it stands for.
    pub own: u128,
    /// Those, and all that come with them.
    pub features: u128,
}

mod generated {
    use super::*;

    const fn mnemonic(first_row: u16, row_count: u16, label_part: u8, kinds: u64, sets: u32) -> Mnemonic {
        Mnemonic { first_row, row_count, label_part, kinds, keyword_sets: sets }
    }

    const fn slot(kind: Kind, shape: Shape, codec: Codec, range: [i32; 4], pieces: [(u32, u32); 3]) -> Slot {
        const fn piece((mask, rotation): (u32, u32)) -> Piece {
            Piece { mask, rotation }
        }
        let [min, max, step, bias] = range;
        let pieces = [piece(pieces[0]), piece(pieces[1]), piece(pieces[2])];
        Slot { class: Class::new(kind, shape), codec, min, max, step, bias, pieces }
    }

    const fn keyword(name: u16, sets: u32, value: u16, requirement: u8, access: Access) -> Keyword {
        Keyword { name, sets, value, requirement, access }
    }

    include!(concat!(env!("OUT_DIR"), "/table.rs"));
}
