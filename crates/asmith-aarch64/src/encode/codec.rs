//! Moves one part's value into and out of its field.

use crate::encode::immediate::{self, narrowed, ones, sign_extended};
use crate::features::Features;
use crate::table::{Access, Codec, KEYWORD_NAMES, KEYWORDS, Keyword, Site, Slot};

/// The conditions from this one up have no inverse.
const ALWAYS: u16 = 14;

impl Slot {
    /// [`encode`](Self::encode) for [`Codec::Plain`], which nearly all operands have.
    #[inline(always)]
    pub fn encode_plain(&self, value: i64) -> Option<u32> {
        let [piece, ..] = self.pieces;
        let fits = self.holds(value) && value as i32 & (self.step - 1) == 0;
        fits.then_some((value as u32).rotate_left(piece.rotation.wrapping_sub(self.step.trailing_zeros())) & piece.mask)
    }

    /// The bits that `value` adds to `word`, or `None` if it does not fit. `previous` is the value of the part before.
    #[inline(never)]
    pub fn encode(&self, value: i64, previous: i64, word: u32, features: &Features) -> Option<u32> {
        let field = match self.codec {
            Codec::Plain | Codec::Linear | Codec::Site(_) => self.linear(value)?,
            Codec::Tied => self.linear(value).filter(|&field| self.deposit(field) == word & self.mask())?,
            Codec::Strided => self.linear(value).filter(|&field| self.extract(self.deposit(field)) == field)?,
            Codec::WrappedByte(_) if value != 0 && value & 0xff == 0 => return None,
            Codec::Wrapped(bits) | Codec::WrappedByte(bits) => {
                let low = narrowed(value, bits.into())?;
                self.linear(if self.min < 0 { sign_extended(low, bits.into()) } else { low as i64 })?
            }
            Codec::BroadcastBitmask(bits) if immediate::is_broadcastable(value, bits.into()) => return None,
            Codec::Bitmask(bits) | Codec::BroadcastBitmask(bits) => immediate::encode_bitmask(value, bits.into())?,
            Codec::InvertedBitmask(bits) => immediate::encode_bitmask(!value, bits.into())?,
            Codec::Wide(bits) => immediate::encode_wide(value, bits.into())?,
            Codec::InvertedWide(bits) => immediate::encode_wide(!value, bits.into())?,
            Codec::LeftShift(bits) => {
                let highest = u32::from(bits) - 1;
                let amount = u32::try_from(value).ok().filter(|&amount| amount <= highest)?;
                (amount.wrapping_neg() & highest) << bits.ilog2() | (highest - amount)
            }
            Codec::InsertedWidth(bits) | Codec::ExtractedWidth(bits)
                if value < 1 || value > i64::from(bits) - previous =>
            {
                return None;
            }
            Codec::InsertedWidth(_) => (value - 1) as u32,
            Codec::ExtractedWidth(_) => (previous + value - 1) as u32,
            Codec::Float => immediate::encode_float(value as u32)?,
            Codec::ByteMask => immediate::encode_byte_mask(value)?,
            Codec::InvertedCondition(_) => (self.keyword(value).filter(|name| name.value < ALWAYS)?.value ^ 1).into(),
            Codec::Keyword(_) | Codec::ReadRegister(_) | Codec::WrittenRegister(_) => {
                self.keyword(value).filter(|keyword| features.meet(keyword.requirement))?.value.into()
            }
        };
        Some(self.deposit(field))
    }

    /// The value in `word`. Encoding it need not give `word` again, so the decoder checks that.
    pub fn decode(&self, word: u32, previous: i64) -> Option<i64> {
        let field = self.extract(word);
        match self.codec {
            Codec::Plain | Codec::Linear | Codec::Tied | Codec::Strided | Codec::Site(_) => self.unlinear(field),
            Codec::Wrapped(_) | Codec::WrappedByte(_) => self.unlinear(field),
            Codec::Bitmask(bits) | Codec::BroadcastBitmask(bits) => immediate::decode_bitmask(field, bits.into()),
            Codec::InvertedBitmask(bits) => immediate::decode_bitmask(field, bits.into()).map(|value| !value),
            Codec::Wide(_) => Some(immediate::decode_wide(field) as i64),
            Codec::InvertedWide(bits) => Some(sign_extended(!immediate::decode_wide(field), bits.into())),
            Codec::LeftShift(bits) => Some((!field % u32::from(bits)).into()),
            Codec::InsertedWidth(_) => Some(i64::from(field) + 1),
            Codec::ExtractedWidth(_) => Some(i64::from(field) + 1 - previous),
            Codec::Float => Some(immediate::decode_float(field).into()),
            Codec::ByteMask => Some(immediate::decode_byte_mask(field)),
            Codec::InvertedCondition(_) => self.name_for(field ^ 1),
            Codec::Keyword(_) | Codec::ReadRegister(_) | Codec::WrittenRegister(_) => self.name_for(field),
        }
    }

    /// The meaning that this slot gives to the name whose first keyword is `first`.
    pub fn keyword(&self, first: i64) -> Option<&'static Keyword> {
        let set = self.codec.keyword_set()?;
        meanings(first as usize).find(|keyword| keyword.is_in(set))
    }

    /// Whether `keyword` can be used here without a warning.
    pub fn allows(&self, keyword: &Keyword) -> bool {
        !matches!(
            (self.codec, keyword.access),
            (_, Access::Deprecated)
                | (Codec::ReadRegister(_), Access::WriteOnly)
                | (Codec::WrittenRegister(_), Access::ReadOnly)
        )
    }

    fn name_for(&self, field: u32) -> Option<i64> {
        let set = self.codec.keyword_set()?;
        let fits = |keyword: &&Keyword| u32::from(keyword.value) == field && keyword.is_in(set);
        let keyword = KEYWORDS.iter().filter(fits).find(|keyword| self.allows(keyword))?;
        Some(KEYWORD_NAMES.value(keyword.name.into()).into())
    }

    #[inline]
    fn holds(&self, value: i64) -> bool {
        i64::from(self.min) <= value && value <= i64::from(self.max)
    }

    #[inline]
    fn linear(&self, value: i64) -> Option<u32> {
        let distance = (value as i32).wrapping_sub(self.bias);
        // Division is slow, and nearly every step is a power of two.
        let is_shift = self.step > 0 && (self.step as u32).is_power_of_two();
        let field = if is_shift { distance >> self.step.trailing_zeros() } else { distance.wrapping_div(self.step) };
        (self.holds(value) && field.wrapping_mul(self.step) == distance).then_some(field as u32)
    }

    /// Of the values that agree in the field's bits, the one in range. An unsigned reading comes first.
    fn unlinear(&self, field: u32) -> Option<i64> {
        let value = i64::from(self.bias) + i64::from(self.step) * i64::from(field);
        if self.holds(value) {
            return Some(value);
        }
        let span = i64::from(self.step) * (ones(self.extract(u32::MAX).count_ones()) as i64 + 1);
        Some(value - span).filter(|&value| self.holds(value))
    }

    /// What relocations know the field as, if they can fill it.
    #[inline]
    pub fn site(&self) -> Option<Site> {
        let Codec::Site(site) = self.codec else { return None };
        Some(site)
    }

    /// The bits of a word that the field covers.
    pub fn mask(&self) -> u32 {
        self.deposit(u32::MAX)
    }

    #[inline]
    pub fn deposit(&self, field: u32) -> u32 {
        self.pieces.iter().fold(0, |word, piece| word | field.rotate_left(piece.rotation) & piece.mask)
    }

    #[inline]
    fn extract(&self, word: u32) -> u32 {
        self.pieces.iter().fold(0, |field, piece| field | (word & piece.mask).rotate_right(piece.rotation))
    }
}

/// All keywords that share the name of the one at `first`.
#[inline]
pub(crate) fn meanings(first: usize) -> impl Iterator<Item = &'static Keyword> {
    let keywords = KEYWORDS.get(first..).unwrap_or_default();
    keywords.iter().take_while(move |keyword| keyword.name == keywords[0].name)
}

/// The name that a keyword part holds.
pub(crate) fn keyword_name(first: i64) -> &'static str {
    KEYWORD_NAMES.name(KEYWORDS[first as usize].name.into())
}
