//! A short cut through what is written most: scalar and vector registers, decimal numbers, and addresses made of those.
//!
//! It looks at eight bytes at once and reports no errors. Whatever it leaves, the full parser reads.

use asmith_core::names::pack_exact;
use asmith_syntax::Cursor;
use asmith_syntax::literal::packed;

use super::register::FILES;
use crate::parts::Parts;
use crate::table::{Class, Kind, MNEMONIC_NAMES, Mnemonic, Qualifier, STACK_POINTER, element_log2};

const EVERY_BYTE: u64 = 0x0101_0101_0101_0101;
const HIGH_BITS: u64 = 0x80 * EVERY_BYTE;
const X: Class = Class::new(Kind::General, Qualifier::D);
const W: Class = Class::new(Kind::General, Qualifier::S);

/// A statement of at least eight bytes.
#[derive(Clone, Copy)]
struct Text<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> Text<'a> {
    #[inline]
    fn at(cursor: &Cursor<'a>) -> Option<Self> {
        (cursor.text().len() >= 8).then_some(Self { bytes: cursor.text(), position: cursor.position() })
    }

    /// The next eight bytes, the first lowest, with zeros past the end.
    #[inline]
    fn ahead(&self) -> u64 {
        let start = self.position.min(self.bytes.len() - 8);
        let word = self.bytes[start..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word));
        word.checked_shr(8 * (self.position - start) as u32).unwrap_or(0)
    }

    #[inline]
    fn eat(&mut self, byte: u8) -> bool {
        let found = self.bytes.get(self.position) == Some(&byte);
        self.position += usize::from(found);
        found
    }

    /// Reads a comma, and a blank after it.
    #[inline]
    fn eat_comma(&mut self) -> bool {
        let found = self.eat(b',');
        if found {
            self.eat(b' ');
        }
        found
    }

    /// Reads a register or number. It is one only if a separator follows.
    #[inline(always)]
    fn token(&mut self, mnemonic: &Mnemonic) -> Option<(Class, i64)> {
        let ahead = self.ahead();
        let (class, value, length) = match ahead as u8 {
            b'a'..=b'z' => register(ahead)?,
            _ if mnemonic.takes(Kind::Float) => return None,
            _ => decimal(ahead)?,
        };
        self.position += length;
        Some((class, value))
    }

    /// Reads a vector with its arrangement or element size, such as `v3.4s`.
    #[inline(always)]
    fn vector(&mut self) -> Option<(Qualifier, i64)> {
        let (number, suffix) = match *self.bytes.get(self.position..)? {
            [b'v', digit @ b'0'..=b'9', b'.', ref suffix @ ..] => (digit - b'0', suffix),
            [b'v', tens @ b'1'..=b'3', units @ b'0'..=b'9', b'.', ref suffix @ ..] => {
                (10 * (tens - b'0') + (units - b'0'), suffix)
            }
            _ => return None,
        };
        let (qualifier, rest) = match *suffix {
            [b'8', b'h', ref rest @ ..] => (Qualifier::H8, rest),
            [b'4', b's', ref rest @ ..] => (Qualifier::S4, rest),
            [b'1', b'6', b'b', ref rest @ ..] => (Qualifier::B16, rest),
            [digit @ b'1'..=b'9', letter, ref rest @ ..] => {
                (Qualifier::arrangement((digit - b'0').into(), element_log2(letter)?)?, rest)
            }
            [letter, ref rest @ ..] => (Qualifier::arrangement(0, element_log2(letter)?)?, rest),
            [] => return None,
        };
        self.position = self.bytes.len() - rest.len();
        (number < 32).then_some((qualifier, number.into()))
    }

    /// Reads a vector or a list of one, perhaps with a lane.
    #[inline(never)]
    fn vector_operand(&mut self, mnemonic: &Mnemonic, parts: &mut Parts) -> Option<()> {
        let (start, is_list) = (self.position, self.eat(b'{'));
        let (qualifier, number) = self.vector()?;
        (!is_list || self.eat(b'}') && !mnemonic.takes(Kind::TileSet)).then_some(())?;
        let (kind, has_lane) = (if is_list { Kind::Vector.list(1, 1)? } else { Kind::Vector }, self.eat(b'['));
        parts.try_push(
            Class::new(kind, if has_lane && !is_list { qualifier.of_lane() } else { qualifier }),
            number,
            start,
        )?;
        if has_lane {
            let (lane, digits) = packed::decimal(self.ahead())?;
            parts.try_push(Class::plain(Kind::Index), lane.into(), self.position)?;
            self.position += digits;
            self.eat(b']').then_some(())?;
        }
        Some(())
    }

    /// Reads what follows `[`, and tells whether it has an offset.
    #[inline]
    fn address(&mut self, mnemonic: &Mnemonic, parts: &mut Parts) -> Option<bool> {
        let start = self.position;
        let (_, base) = self.token(mnemonic).filter(|(class, _)| class.bits() == X.bits())?;
        if self.eat(b']') {
            return parts.try_push(Class::plain(Kind::Base), base, start).map(|()| false);
        }
        self.eat_comma().then_some(())?;
        let offset_start = self.position;
        let (class, offset) = self.token(mnemonic).filter(|_| self.eat(b']'))?;
        let kind = if self.eat(b'!') { Kind::BasePreIndexed } else { Kind::BaseOffset };
        parts.try_push(Class::plain(kind), base, start)?;
        parts.try_push(class, offset, offset_start).map(|()| true)
    }

    /// Reads one operand and the comma after it. Tells whether the statement ended instead.
    #[inline]
    fn operand(&mut self, mnemonic: &Mnemonic, parts: &mut Parts) -> Option<bool> {
        let start = self.position;
        let must_end = if self.eat(b'[') {
            self.address(mnemonic, parts)?
        } else if parts.len() == usize::from(mnemonic.label_part) {
            return None;
        } else if let Some((class, value)) = self.token(mnemonic) {
            parts.try_push(class, value, start).map(|()| false)?
        } else {
            // A copy lets the caller keep its own in registers.
            let mut copy = Some(*self).filter(|text| matches!(text.bytes.get(start), Some(b'v' | b'{')))?;
            copy.vector_operand(mnemonic, parts)?;
            self.position = copy.position;
            false
        };
        if self.position == self.bytes.len() { Some(true) } else { (!must_end && self.eat_comma()).then_some(false) }
    }
}

/// Reads a mnemonic in lower case, of at most seven letters, and the blank after it.
#[inline]
pub(crate) fn mnemonic(cursor: &mut Cursor<'_>) -> Option<u16> {
    let ahead = Text::at(cursor)?.ahead();
    let controls = ahead.wrapping_sub(u64::from(b'!') * EVERY_BYTE) & !ahead & HIGH_BITS;
    let length = controls.trailing_zeros() / 8;
    if !matches!(ahead.checked_shr(8 * length)? as u8, b' ' | b'\t') {
        return None;
    }
    let index = MNEMONIC_NAMES.get_packed(ahead & ((1 << (8 * length)) - 1), length as usize)?;
    cursor.advance(length as usize + 1);
    Some(index as u16)
}

/// Reads operands for as long as they are plain, and tells whether that was all of them.
/// If not, the cursor is left at the first that is not.
#[inline]
pub(crate) fn operands(cursor: &mut Cursor<'_>, mnemonic: &Mnemonic, parts: &mut Parts) -> bool {
    let Some(mut text) = Text::at(cursor) else { return false };
    loop {
        let (position, count) = (text.position, parts.len());
        match text.operand(mnemonic, parts) {
            Some(true) => return true,
            Some(false) => {}
            None => {
                cursor.set_position(position);
                parts.truncate(count);
                return false;
            }
        }
    }
}

/// The class, number and length of the general or scalar register that `ahead` starts with.
#[inline]
fn register(ahead: u64) -> Option<(Class, i64, usize)> {
    const SP: u64 = pack_exact(b"sp");
    const XZR: u64 = pack_exact(b"xzr");
    const WZR: u64 = pack_exact(b"wzr");
    let [letter, first, second, ..] = ahead.to_le_bytes();
    let (first, second) = (first.wrapping_sub(b'0'), second.wrapping_sub(b'0'));
    if first > 9 {
        return match ahead & 0xff_ffff {
            XZR => Some((X, 31, 3)),
            WZR => Some((W, 31, 3)),
            name => (name & 0xffff == SP).then_some((X, STACK_POINTER, 2)),
        };
    }
    // Arithmetic, since a branch on the number of digits is mispredicted half the time.
    let has_two = u8::from(second <= 9) & u8::from(first != 0);
    let number = first + has_two * (first * 9 + (second & 15));
    let last = FILES[usize::from(letter % 32)];
    let is_register = last.class.qualifier != Qualifier::None && number as i8 <= last.number;
    is_register.then_some((last.class, number.into(), 2 + usize::from(has_two)))
}

/// Likewise for a number such as `#-16`. A leading zero would make it octal.
#[inline]
fn decimal(ahead: u64) -> Option<(Class, i64, usize)> {
    let hash = u32::from(ahead as u8 == b'#');
    let minus = u32::from((ahead >> (8 * hash)) as u8 == b'-');
    let (magnitude, digits) = packed::decimal(ahead >> (8 * (hash + minus)))?;
    let number = if minus == 1 { -i64::from(magnitude) } else { magnitude.into() };
    Some((Class::plain(Kind::Integer), number, (hash + minus) as usize + digits))
}
