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
    /// Its part of `BUCKETS`, a hash table from signatures to rows.
    first_bucket: u16,
    bucket_mask: u16,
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

    /// Its rows of one signature, in the order in which they are tried.
    #[inline(always)]
    pub fn rows_like(&self, signature: u32) -> impl Iterator<Item = Row> + use<> {
        let mask = usize::from(self.bucket_mask);
        let mut bucket = first_bucket(signature, mask);
        let end = usize::from(self.first_row) + usize::from(self.row_count);
        let rows = loop {
            // A free bucket holds a row past the end.
            let rows = ROWS.get(usize::from(BUCKETS[usize::from(self.first_bucket) + bucket])..end).unwrap_or_default();
            if rows.first().is_none_or(|row| Row(row).signature() == signature) {
                break rows;
            }
            bucket = (bucket + 1) & mask;
        };
        rows.iter().map(Row).take_while(move |row| row.signature() == signature)
    }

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

impl Keyword {
    #[inline]
    pub fn is_in(&self, set: u8) -> bool {
        self.sets >> set & 1 == 1
    }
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

/// The names of one sort, with what they select.
pub(crate) fn selections(sort: Sort) -> impl Iterator<Item = (&'static str, &'static Selection)> {
    SELECTION_NAMES.names().zip(&SELECTIONS).filter(move |(_, selection)| selection.sort == sort)
}

mod generated {
    use super::*;

    const fn mnemonic(spans: [u16; 4], label_part: u8, kinds: u64, keyword_sets: u32) -> Mnemonic {
        let [first_row, row_count, first_bucket, bucket_mask] = spans;
        Mnemonic { first_row, row_count, first_bucket, bucket_mask, label_part, kinds, keyword_sets }
    }

    const fn slot(kind: Kind, qualifier: Qualifier, codec: Codec, range: [i32; 4], pieces: [(u32, u32); 3]) -> Slot {
        const fn piece((mask, rotation): (u32, u32)) -> Piece {
            Piece { mask, rotation }
        }
        let [min, max, step, bias] = range;
        let pieces = [piece(pieces[0]), piece(pieces[1]), piece(pieces[2])];
        Slot { class: Class::new(kind, qualifier), codec, min, max, step, bias, pieces }
    }

    const fn keyword(name: u16, sets: u32, value: u16, requirement: u8, access: Access) -> Keyword {
        Keyword { name, sets, value, requirement, access }
    }

    include!(concat!(env!("OUT_DIR"), "/table.rs"));
}
