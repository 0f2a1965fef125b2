//! Numbers, filler and alignment.

use asmith_core::{Error, Fill, Result, Value, error, leb128, lossy};
use asmith_syntax::literal::{self, FloatFormat, FloatRules};
use asmith_syntax::{Cursor, END};

use crate::fast_lane::{Action, LineForm};
use crate::parser::Parser;

/// How a LEB128 number is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sign {
    Unsigned,
    Signed,
}

/// How an alignment is given.
#[derive(Clone, Copy)]
pub(super) enum Unit {
    Bytes,
    Power,
}

/// A lone literal with its signs and complements, which may be too wide for an expression.
fn wide_literal(args: &mut Cursor<'_>) -> Option<i128> {
    let mut ahead = *args;
    let prefixes = ahead.take_while(|byte| b"-+~(".contains(&byte) || asmith_syntax::is_blank(byte));
    let magnitude = ahead.skip_blanks().is_ascii_digit().then(|| literal::wide_integer(&mut ahead).ok())?? as i128;
    let number = prefixes.iter().rev().try_fold(magnitude, |number, prefix| match prefix {
        b'-' => Some(number.wrapping_neg()),
        b'~' => Some(!number),
        b'(' => ahead.eat(b')').then_some(number),
        _ => Some(number),
    })?;
    matches!(ahead.skip_blanks(), b',' | END).then(|| {
        *args = ahead;
        number
    })
}

impl Parser {
    /// An operand of a list. One that is left out is zero, as in gas.
    #[inline]
    fn list_value(&mut self, args: &mut Cursor<'_>) -> Result<Value> {
        if matches!(args.skip_blanks(), b',' | END) {
            self.out.warn(Error::new("zero assumed for missing expression").at(args.next_span()));
            return Ok(Value::constant(0));
        }
        self.out.expression(args)
    }

    #[inline]
    pub(super) fn integers(&mut self, args: &mut Cursor<'_>, size: u8) -> Result<()> {
        self.for_each(args, |parser, args| {
            parser.plain_integers(args, usize::from(size));
            parser.list_value(args).map(|value| parser.out.value(value, usize::from(size)))
        })?;
        self.cache.hint.form = LineForm::Integer { size };
        Ok(())
    }

    /// The short way through a table: takes the numbers that stand right before a comma, short of the last few.
    #[inline(always)]
    fn plain_integers(&mut self, args: &mut Cursor<'_>, size: usize) {
        args.skip_blanks();
        let mut rest = args.rest();
        while let Some((number, length)) = rest.first_chunk().and_then(literal::packed::number)
            && let [b',', b' ', next @ ..] | [b',', next @ ..] = &rest[length..]
        {
            self.out.integer(number.into(), size);
            rest = next;
        }
        args.advance(args.rest().len() - rest.len());
    }

    pub(super) fn octas(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        self.for_each(args, |parser, args| {
            let start = args.position();
            let number = match wide_literal(args) {
                Some(number) => number,
                None => {
                    let number = parser.out.constant_expression(args)?;
                    // As in gas, a result is negative only if something made it so, not by its top bit.
                    let is_signed = args.since(start).iter().any(|byte| b"-~".contains(byte));
                    if is_signed { i128::from(number) } else { i128::from(number as u64) }
                }
            };
            parser.out.bytes(&number.to_le_bytes());
            Ok(())
        })
    }

    #[inline]
    pub(super) fn leb128s(&mut self, args: &mut Cursor<'_>, sign: Sign) -> Result<()> {
        /// A shorter literal fits in 63 bits.
        const SHORTEST_WIDE_LITERAL: usize = 18;
        let signed = sign == Sign::Signed;
        self.for_one_or_more(args, |parser, args| {
            let mut ahead = *args;
            if args.rest().len() >= SHORTEST_WIDE_LITERAL
                && !parser.follows_llvm()
                && let Some(number) =
                    wide_literal(&mut ahead).filter(|&number| i64::try_from(number).is_err() && (signed || number > 0))
            {
                *args = ahead;
                leb128::push_wide(parser.out.data_buffer(), number, signed);
                return Ok(());
            }
            let value = parser.list_value(args)?;
            parser.out.leb128(value, signed)
        })?;
        self.cache.hint.form = LineForm::Leb128 { signed };
        Ok(())
    }

    fn float(&self, args: &mut Cursor<'_>, format: FloatFormat) -> Result<u128> {
        literal::float(args, format, if self.follows_llvm() { FloatRules::Llvm } else { FloatRules::Gas })
    }

    pub(super) fn floats(&mut self, args: &mut Cursor<'_>, format: FloatFormat) -> Result<()> {
        self.for_each(args, |parser, args| {
            parser.float(args, format).map(|bits| parser.out.bytes(&bits.to_le_bytes()[..format.size()]))
        })
    }

    /// `.dcb.d count, number`
    pub(super) fn float_block(&mut self, args: &mut Cursor<'_>, format: FloatFormat) -> Result<()> {
        let count = self.out.constant_expression(args)?.max(0) as u64;
        args.expect(b',')?;
        let bits = self.float(args, format)?;
        if format.size() <= size_of::<u64>() {
            return self.out.fill(Value::constant(count as i64), format.size() as u8, bits as u64);
        }
        self.out.reserve_filler(count.saturating_mul(format.size() as u64))?;
        (0..count).for_each(|_| self.out.bytes(&bits.to_le_bytes()[..format.size()]));
        Ok(())
    }

    /// `.ds.x count`
    pub(super) fn reserve_extended(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let count = self.out.constant_expression(args)?;

        let size = count.saturating_mul(self.out.grammar().extended_float_size.into());
        self.out.fill(Value::constant(size), 1, 0)
    }

    /// `.space count[, fill]`, in units of `width` bytes.
    pub(super) fn space(&mut self, args: &mut Cursor<'_>, width: u8) -> Result<()> {
        let count = if args.at_end() { Value::constant(0) } else { self.out.expression(args)? };
        let fill = if args.eat(b',') { self.list_value(args)? } else { Value::constant(0) };
        if count == Value::constant(0) && fill == Value::constant(0) && width == 1 {
            self.out.warn(Error::new(".space repeat count is zero, ignored"));
        }
        if let Some(pattern) = self.out.try_constant(fill) {
            self.out.check_fits(pattern, usize::from(width));
            return self.out.fill(count, width, pattern as u64);
        }
        let count =
            self.out.try_constant(count).ok_or_else(|| Error::new("unsupported variable size or fill value"))?;
        self.charge((count.max(0) as u64).saturating_mul(16))?;
        (0..count).for_each(|_| self.out.value(fill, usize::from(width)));
        Ok(())
    }

    /// `.fill count[, size[, value]]`
    pub(super) fn fill(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let count = self.out.expression(args)?;
        let size = if args.skip_blanks() == b',' { self.optional_constant(args)?.unwrap_or(0) } else { 1 };
        // Only the low four bytes of the value count, whatever the size.
        let pattern = self.optional_constant(args)?.unwrap_or(0) as u32;
        if pattern != 0 && self.out.section_kind(self.out.current_section()).is_zero_fill {
            return Err(error!("attempt to fill section `{}' with non-zero value", self.out.section_name()));
        }
        if !(0..=8).contains(&size) {
            self.out.warn(Error::new(if size < 0 {
                "size negative; .fill ignored"
            } else {
                ".fill size clamped to 8"
            }));
        }
        self.out.fill(count, size.clamp(0, 8) as u8, u64::from(pattern))
    }

    /// `.nop [size]`: single no-ops, until there are at least `size` bytes of them.
    pub(super) fn nop(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let size = if args.at_end() { 0 } else { self.out.constant_expression(args)?.max(0) as u64 };
        self.charge(size.saturating_mul(b"nop\n".len() as u64))?;
        let start = self.out.dot();
        loop {
            self.instruction(&mut Cursor::new(b"nop"))?;
            let end = self.out.dot();
            let length = self.out.binary(asmith_core::BinaryOp::Subtract, end, start);
            if self.out.try_constant(length).is_none_or(|length| length as u64 >= size) {
                return Ok(());
            }
        }
    }

    /// `.nops size[, longest]`
    pub(super) fn nops(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let size = self.out.expression(args)?;
        let longest = self.optional_constant(args)?.unwrap_or(0);
        let longest = u8::try_from(longest).map_err(|_| error!("invalid single nop size: {longest}"))?;
        self.out.nops(size, longest);
        Ok(())
    }

    /// `.org target[, fill]`
    pub(super) fn org(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let target = self.out.expression(args)?;
        let fill = self.optional_constant(args)?.unwrap_or(0);
        self.out.org(target, fill as u8)
    }

    /// `.p2align power[, [fill][, max_skip]]` and its relatives, with a fill of `width` bytes.
    pub(super) fn align(&mut self, args: &mut Cursor<'_>, unit: Unit, width: u8) -> Result<()> {
        let power = self.alignment_power(args, unit)?;
        // An omitted fill is not zero: in a code section it means no-ops. But gas reads a last comma as a zero.
        let ends_in_comma = args.rest().trim_ascii() == b"," && !self.follows_llvm();
        let pattern = self.optional_constant(args)?.map(|pattern| pattern as u32).or(ends_in_comma.then_some(0));
        let max_skip = self.optional_constant(args)?.and_then(|max| u32::try_from(max).ok()).unwrap_or(0);
        let fill = pattern.map_or(Fill::Default, |pattern| Fill::Pattern { pattern, width });
        if self.out.is_statement_plain() {
            self.cache.hint.action = Action::Align { power, fill, max_skip };
        }
        self.align_to(power, fill, max_skip)
    }

    /// A `max_skip` of 0 is no limit.
    pub(crate) fn align_to(&mut self, power: u8, mut fill: Fill, max_skip: u32) -> Result<()> {
        let max_skip = (max_skip != 0).then_some(u64::from(max_skip));
        if self.out.is_in_code_section() && power > 0 {
            if matches!(fill, Fill::Pattern { pattern, width: 1 } if Some(pattern as u8) == self.out.grammar().nop_byte)
            {
                fill = Fill::Default;
            }
            self.out.raise_section_alignment(power);
            if fill == Fill::Default && self.isa.align_code(power, max_skip, &mut self.out)? {
                return Ok(());
            }
        }
        self.out.align(power, fill, max_skip)
    }

    fn alignment_power(&mut self, args: &mut Cursor<'_>, unit: Unit) -> Result<u8> {
        let start = args.position();
        let amount = if args.at_end() { 0 } else { self.out.constant_expression(args)? as u64 };
        let power = match unit {
            Unit::Bytes if amount.count_ones() > 1 => {
                return Err(Error::new("alignment not a power of 2").at(args.span_from(start)));
            }
            Unit::Bytes => u64::from(amount.max(1).ilog2()),
            Unit::Power => amount,
        };
        let highest = 8 * self.out.dialect().pointer_size - 1;
        if power > u64::from(highest) {
            self.out.warn(error!("alignment too large: {highest} assumed").at(args.span_from(start)));
        }
        Ok(power.min(u64::from(highest)) as u8)
    }

    /// `.reloc offset, name[, value]`
    pub(super) fn reloc(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let place = self.out.expression(args)?;
        args.expect(b',')?;
        let span = args.next_span();
        let name = args.word();
        let r_type = self.isa.relocation_type(&name.to_ascii_uppercase());
        let r_type = r_type.ok_or_else(|| error!("unrecognized reloc type `{}'", lossy(name)).at(span))?;
        let value = if args.eat(b',') { self.out.expression(args)? } else { Value::constant(0) };
        self.out.explicit_relocation(place, r_type, value);
        Ok(())
    }
}
