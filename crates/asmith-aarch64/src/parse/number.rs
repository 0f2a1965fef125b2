//! Immediates, labels and literals.

use asmith_core::{Error, FormatKind, Habits, Modifier, Result, Value};
use asmith_syntax::END;
use asmith_syntax::literal::{self, FloatFormat, FloatRules};

use super::Parser;
use crate::encode::pool::{Literal, entry_size};
use crate::relocation::modifier;
use crate::table::{Class, Kind, Qualifier};

impl Parser<'_, '_> {
    #[inline]
    pub(super) fn immediate(&mut self) -> Result<()> {
        let start = self.cursor.position();
        self.cursor.eat(b'#');
        if self.mnemonic.takes(Kind::Float) {
            let bits = self.float()?;
            return self.parts.push(Class::plain(Kind::Float), bits.into(), start);
        }
        let value = self.expression()?;
        self.parts.push_value(Kind::Integer, value, start)
    }

    pub(super) fn label(&mut self) -> Result<()> {
        let start = self.cursor.position();
        let value = if self.cursor.eat(b'=') {
            if let Some(number) = self.moved_literal() {
                return self.parts.push(Class::plain(Kind::Integer), number, start);
            }
            self.literal().map_err(|error| error.at(self.cursor.span_from(start)))?
        } else {
            self.cursor.eat(b'#');
            if self.mnemonic.takes(Kind::Page) && self.cursor.skip_blanks() != b':' {
                self.named_expression(modifier::PAGE)?
            } else {
                self.expression()?
            }
        };
        self.parts.push_label(self.mnemonic, value, start)
    }

    /// A number that must be known by now.
    pub(super) fn constant(&mut self) -> Result<i64> {
        self.cursor.eat(b'#');
        self.out.constant_expression(&mut self.cursor)
    }

    /// An expression, perhaps after a `:modifier:`.
    #[inline]
    fn expression(&mut self) -> Result<Value> {
        if self.cursor.eat(b':') {
            let start = self.cursor.position();
            let modifier =
                modifier::named(self.cursor.word()).map_err(|error| error.at(self.cursor.span_from(start)))?;
            self.cursor.expect(b':')?;
            if self.out.format_kind() == FormatKind::MachO {
                crate::macho::relocation::check_prefix(modifier)
                    .map_err(|error| error.at(self.cursor.span_from(start - 1)))?;
            }
            return Ok(self.named_expression(modifier)?.with_modifier(modifier));
        }
        let value = self.out.expression(&mut self.cursor)?;
        // `@PAGEOFF` of a number is that number.
        let is_offset = !value.is_symbolic() && value.modifier == modifier::LOW_12;
        Ok(if is_offset { Value::constant(value.offset) } else { value })
    }

    /// An expression for a relocation, which names the symbol that it starts with even if that is a number by now.
    /// Only then does it get the `modifier`, which keeps layout from folding the symbol away.
    #[inline]
    fn named_expression(&mut self, modifier: Modifier) -> Result<Value> {
        let mut start = self.cursor;
        let value = self.out.expression(&mut self.cursor)?;
        if value.is_symbolic() {
            return Ok(value);
        }
        let Some(symbol) = self.out.find_symbol(start.word()) else { return Ok(value) };
        let is_first_term = matches!(start.skip_blanks(), END | b']' | b'+' | b'-');
        let Some(own) = self.out.number_of(symbol).filter(|_| is_first_term) else { return Ok(value) };
        Ok(self.out.refer_to(symbol).plus(value.offset.wrapping_sub(own)).with_modifier(modifier))
    }

    /// The bits of a single-precision number. Hexadecimal gives the bits themselves, of a double if the operands are.
    fn float(&mut self) -> Result<u32> {
        self.cursor.skip_blanks();
        let start = self.cursor.position();
        let invalid = |this: &Self| Error::new("invalid floating-point constant").at(this.cursor.span_from(start));
        let digits = self.cursor.rest().iter().find(|byte| !matches!(byte, b'+' | b'-' | b' ' | b'\t'));
        if !digits.is_some_and(|&first| first.is_ascii_digit() || first == b'.') {
            return Err(self.cursor.expected(&"a register or a floating-point constant"));
        }
        if !matches!(self.cursor.rest(), [b'0', b'x' | b'X', ..]) {
            return Ok(literal::float(&mut self.cursor, FloatFormat::Single, FloatRules::Gas)? as u32);
        }
        let bits = self.out.constant_expression(&mut self.cursor)? as u64;
        if let Ok(byte) = u8::try_from(bits)
            && self.out.dialect().habits == Habits::Llvm
        {
            // To llvm-mc this is the instruction's own field: VFPExpandImm in the Arm manual.
            let (byte, exponent) = (u32::from(byte), if byte & 0x40 != 0 { 0x1f << 25 } else { 1 << 30 });
            return Ok((byte & 0x80) << 24 | exponent | (byte & 0x3f) << 19);
        }
        if !self.parts.first().is_some_and(|part| matches!(part.class.qualifier, Qualifier::D | Qualifier::D2)) {
            return u32::try_from(bits).map_err(|_| invalid(self));
        }
        let double = f64::from_bits(bits);
        Some(double as f32).filter(|&single| f64::from(single) == double).map(f32::to_bits).ok_or_else(|| invalid(self))
    }

    /// Reads a literal that needs no pool on Mach-O.
    fn moved_literal(&mut self) -> Option<i64> {
        if self.out.dialect().habits != Habits::Llvm {
            return None;
        }
        let register = self.parts.first()?.class;
        let is_whole =
            entry_size(self.mnemonic, self.parts).ok()? == if register.qualifier == Qualifier::D { 8 } else { 4 };
        let mut ahead = self.cursor;
        let number = self.out.expression(&mut ahead).ok()?.as_constant()?;
        (is_whole && crate::macho::encoding::is_moved(number, register)).then(|| {
            self.cursor = ahead;
            number
        })
    }

    /// The label of a pool entry for `=expression`, as wide as the register that is loaded.
    fn literal(&mut self) -> Result<Value> {
        let size = entry_size(self.mnemonic, self.parts)?;
        let fits = |number: u128| number.leading_zeros() as usize >= 128 - 8 * size;
        let literal = match self.wide_number().filter(|&(number, _)| number > i64::MAX as u128 && fits(number)) {
            Some((number, end)) => {
                self.cursor.set_position(end);
                Literal::Large(number)
            }
            None => Literal::Value(self.out.expression(&mut self.cursor)?),
        };
        self.pools.label_for(literal, size, self.out).map(Value::symbol)
    }

    /// A number of up to 128 bits that ends the statement, and where it ends.
    fn wide_number(&self) -> Option<(u128, usize)> {
        let mut ahead = self.cursor;
        let number = ahead.skip_blanks().is_ascii_digit().then(|| literal::wide_integer(&mut ahead))?.ok()?;
        (ahead.skip_blanks() == END).then_some((number, ahead.position()))
    }
}
