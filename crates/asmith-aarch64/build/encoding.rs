//! The encoding column: fixed bits and fields.

use std::collections::BTreeMap;

use asmith_tablegen::BitPattern;

use crate::formula::constant;
use crate::size::Size;
use crate::slot::Piece;

const REGISTER_BITS: u32 = 5;

/// Where the bits of one field lie in the word.
#[derive(Clone, Default)]
pub struct Field {
    /// For each bit of the value, lowest first, its place. `None` is a bit that must be zero.
    pub places: Vec<Option<u32>>,
    /// The lowest places of repeats of the whole field.
    copies: Vec<u32>,
    default: u32,
    is_used: bool,
}

impl Field {
    pub fn width(&self) -> u32 {
        self.places.len() as u32
    }

    /// Pairs of a bit of the value and a place that it goes to.
    fn moves(&self) -> impl Iterator<Item = (u32, u32)> + '_ {
        let own = (0..).zip(&self.places).filter_map(|(bit, place)| Some((bit, (*place)?)));
        own.chain(self.copies.iter().flat_map(|low| (0..self.width()).map(move |bit| (bit, low + bit))))
    }

    pub fn pieces(&self) -> Result<[Piece; 3], String> {
        let mut pieces = [Piece::default(); 3];
        for (bit, place) in self.moves() {
            let rotation = place.wrapping_sub(bit) % u32::BITS;
            let piece = pieces.iter_mut().find(|piece| piece.mask == 0 || piece.rotation == rotation);
            let piece = piece.ok_or("a field has too many pieces")?;
            *piece = Piece { mask: piece.mask | 1 << place, rotation };
        }
        Ok(pieces)
    }
}

#[derive(Clone)]
pub struct Encoding {
    pub fixed: BitPattern,
    fields: BTreeMap<char, Field>,
}

impl Encoding {
    pub fn parse(column: &str, size: Size) -> Result<Self, String> {
        let mut encoding = Self { fixed: BitPattern { mask: 0, value: 0 }, fields: BTreeMap::new() };
        let mut tops = Vec::new();
        let mut low = 0;
        for token in column.split(' ').filter(|token| !token.is_empty()).rev() {
            let (token, default) = token.split_once('?').unwrap_or((token, "0"));
            let (name, width) = match token.split_once(':') {
                Some((name, width)) => (name, constant(width, size)? as u32),
                None => (token, REGISTER_BITS),
            };
            let places = (low..low + width).map(Some);
            low += match name.as_bytes() {
                [letter @ b'a'..=b'z'] => {
                    let field = encoding.fields.entry(char::from(*letter)).or_default();
                    field.places.extend(places);
                    field.default |= constant(default, size)? as u32;
                    width
                }
                [letter, b'^'] => {
                    tops.push((char::from(*letter), places));
                    width
                }
                [b'=', letter] => {
                    encoding.fields.entry(char::from(*letter)).or_default().copies.push(low);
                    if column.contains(&format!("{}:4", char::from(*letter))) { 4 } else { REGISTER_BITS }
                }
                _ => {
                    let (value, width) = fixed_bits(name, width, size)?;
                    (0..width).for_each(|bit| encoding.fix(low + bit, value >> bit & 1));
                    width
                }
            };
        }
        for (letter, places) in tops {
            encoding.fields.entry(letter).or_default().places.extend(places);
        }
        if low == u32::BITS { Ok(encoding) } else { Err(format!("the encoding has {low} bits")) }
    }

    pub fn fix(&mut self, place: u32, bit: u32) {
        self.fixed.mask |= 1u32.checked_shl(place).unwrap_or(0);
        self.fixed.value |= bit.checked_shl(place).unwrap_or(0);
    }

    /// Gives a field to an operand, and tells whether another has had it already.
    pub fn take(&mut self, name: char) -> Result<(Field, bool), String> {
        let field = self.fields.get_mut(&name).ok_or_else(|| format!("the encoding has no field `{name}`"))?;
        let was_used = std::mem::replace(&mut field.is_used, true);
        Ok((field.clone(), was_used))
    }

    /// Fixes the fields that no operand took to their defaults, and returns the name of one of them.
    pub fn fix_unused(&mut self) -> Option<char> {
        let unused: Vec<_> = self.fields.clone().into_iter().filter(|(_, field)| !field.is_used).collect();
        for (_, field) in &unused {
            field.moves().for_each(|(bit, place)| self.fix(place, field.default >> bit & 1));
        }
        unused.first().map(|(name, _)| *name)
    }
}

/// The value and width of binary digits, of a name such as `size`, or of `<formula>` in `width` bits.
fn fixed_bits(name: &str, width: u32, size: Size) -> Result<(u32, u32), String> {
    if let Some(formula) = name.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')) {
        return Ok((constant(formula, size)? as u32, width));
    }
    let digits = || u32::from_str_radix(name, 2).ok().map(|value| (value, name.len() as u32));
    size.bits(name).or_else(digits).ok_or_else(|| format!("`{name}` is neither bits nor a field"))
}
