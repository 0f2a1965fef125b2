//! Compilers number their private labels (`.L12`, `.LVL345`), so an array for each stem finds them without hashing.

use crate::SymbolId;

const NUMBER_BITS: u32 = 24;
const MOST_DIGITS: usize = 7;
const MOST_LETTERS: usize = 16;
const MOST_FAMILIES: usize = 63;
const BUCKETS: usize = 128;
/// A number this far past the end of its array is hashed instead, so that sparse numbers cost no memory.
const WIDEST_GAP: usize = 1 << 16;

/// A family's number from 1, above the label's own number.
#[derive(Clone, Copy)]
pub(super) struct DenseName(pub u32);

struct Family {
    /// The bytes before the number, last byte lowest.
    letters: u128,
    labels: Vec<Option<SymbolId>>,
    /// The lowest number that went to the hash table. It and all above it stay there.
    ceiling: usize,
}

pub(super) struct DenseLabels {
    families: Vec<Family>,
    /// Open addressing from letters to a family's number, or 0.
    buckets: [u8; BUCKETS],
}

impl Default for DenseLabels {
    fn default() -> Self {
        Self { families: Vec::new(), buckets: [0; BUCKETS] }
    }
}

impl DenseLabels {
    /// The place for the label whose name is the private prefix and `stem`, unless it belongs in the hash table.
    #[inline]
    pub fn slot(&mut self, stem: &[u8]) -> Option<(DenseName, &mut Option<SymbolId>)> {
        let (letters, number) = split(stem)?;
        let bucket = self.bucket(letters);
        if self.buckets[bucket] == 0 {
            self.add_family(bucket, letters)?;
        }
        let family_number = self.buckets[bucket];
        let family = &mut self.families[usize::from(family_number) - 1];
        if number >= family.labels.len() {
            family.grow_to(number)?;
        }
        Some((DenseName(u32::from(family_number) << NUMBER_BITS | number as u32), &mut family.labels[number]))
    }

    pub fn find(&self, stem: &[u8]) -> Option<SymbolId> {
        let (letters, number) = split(stem)?;
        let family = usize::from(self.buckets[self.bucket(letters)]).checked_sub(1)?;
        *self.families[family].labels.get(number)?
    }

    pub fn append_stem(&self, name: DenseName, out: &mut Vec<u8>) {
        let letters = self.families[(name.0 >> NUMBER_BITS) as usize - 1].letters;
        out.extend_from_slice(&letters.to_be_bytes()[letters.leading_zeros() as usize / 8..]);
        let mut number = name.0 & ((1 << NUMBER_BITS) - 1);
        let start = out.len();
        loop {
            out.push(b'0' + (number % 10) as u8);
            number /= 10;
            if number == 0 {
                return out[start..].reverse();
            }
        }
    }

    /// The bucket that holds `letters`, or the empty one that would.
    #[inline]
    fn bucket(&self, letters: u128) -> usize {
        let mut bucket = ((letters as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 57) as usize;
        loop {
            match usize::from(self.buckets[bucket % BUCKETS]).checked_sub(1) {
                Some(family) if self.families[family].letters != letters => bucket += 1,
                _ => return bucket % BUCKETS,
            }
        }
    }

    #[cold]
    fn add_family(&mut self, bucket: usize, letters: u128) -> Option<()> {
        (self.families.len() < MOST_FAMILIES).then(|| {
            self.families.push(Family { letters, labels: Vec::new(), ceiling: usize::MAX });
            self.buckets[bucket] = self.families.len() as u8;
        })
    }
}

impl Family {
    #[cold]
    fn grow_to(&mut self, number: usize) -> Option<()> {
        if number >= self.ceiling || number > 2 * self.labels.len() + WIDEST_GAP {
            self.ceiling = self.ceiling.min(number);
            return None;
        }
        self.labels.resize((number + 64).min(self.ceiling), None);
        Some(())
    }
}

/// Splits letters from a number that has one spelling only: `.L01` is not `.L1`.
#[inline]
fn split(stem: &[u8]) -> Option<(u128, usize)> {
    let mut letters = 0;
    let mut count = 0;
    while *stem.get(count)? > b'9' {
        letters = letters << 8 | u128::from(stem[count]);
        count += 1;
    }
    let digits = &stem[count..];
    if count > MOST_LETTERS || digits.len() > MOST_DIGITS || digits[0] == b'0' && digits.len() > 1 {
        return None;
    }
    let mut number = 0;
    for &digit in digits {
        if !digit.is_ascii_digit() {
            return None;
        }
        number = number * 10 + usize::from(digit - b'0');
    }
    Some((letters, number))
}
