//! Reads the operands of a statement.

use asmith_core::{Error, Result, error, lossy};
use asmith_syntax::{Assembly, Cursor, END, is_name_start};

use crate::operand::{Class, Keyword, MAX_OPERANDS, Operand};
use crate::table::Syntax;
use crate::text::{csr, keyword, modifier, register};

/// Eighteen decimal digits cannot overflow.
const SAFE_DIGITS: usize = 18;

/// Reads operands up to the end of the statement, and returns the part of `operands` that it filled.
#[inline]
pub(crate) fn operands<'a>(
    syntax: &[Syntax; MAX_OPERANDS],
    operands: &'a mut [Operand; MAX_OPERANDS],
    cursor: &mut Cursor<'_>,
    out: &mut Assembly,
) -> Result<&'a [Operand]> {
    // A copy that is never lent to a call stays in machine registers.
    let mut text = *cursor;
    if text.at_end() {
        *cursor = text;
        return Ok(&[]);
    }
    for position in 0..MAX_OPERANDS {
        if let Some(operand) = plain_operand(syntax[position], &mut text) {
            operands[position] = operand;
        } else {
            *cursor = text;
            operands[position] = other_operand(syntax[position], cursor, out)?;
            text = *cursor;
        }
        if text.peek() == b',' || text.skip_blanks() == b',' {
            text.advance(1);
            text.skip_blanks();
        } else {
            *cursor = text;
            cursor.expect_end()?;
            return Ok(&operands[..=position]);
        }
    }
    *cursor = text;
    Err(Error::new("too many operands").at(cursor.next_span()))
}

/// Reads a register, a decimal number, or such a number with a base, where `syntax` allows that.
#[inline(always)]
fn plain_operand(syntax: Syntax, cursor: &mut Cursor<'_>) -> Option<Operand> {
    if matches!(syntax, Syntax::Any | Syntax::IntegerOrExpression)
        && let Some(named) = register::read(cursor.rest())
    {
        return (syntax == Syntax::Any || named.class == Class::Integer).then(|| {
            cursor.advance(usize::from(named.length));
            Operand::register(named.class, named.number)
        });
    }
    let mut ahead = *cursor;
    let mut operand = Operand::number(small_decimal(&mut ahead).filter(|_| syntax <= Syntax::ExpressionOrMemory)?);
    if ahead.peek() == b'(' {
        operand = operand.with_base(base(&mut ahead)?);
    }
    *cursor = ahead;
    Some(operand)
}

#[inline(never)]
fn other_operand(syntax: Syntax, cursor: &mut Cursor<'_>, out: &mut Assembly) -> Result<Operand> {
    match syntax {
        Syntax::Expression => value(cursor, out),
        Syntax::IntegerOrExpression | Syntax::ExpressionOrMemory => value_or_memory(cursor, out),
        _ => word_or_value(syntax, cursor, out),
    }
}

/// Reads one of the words that `syntax` gives a meaning to, or else an expression.
fn word_or_value(syntax: Syntax, cursor: &mut Cursor<'_>, out: &mut Assembly) -> Result<Operand> {
    let keyword = |keyword: Keyword| move |code: u8| Operand::keyword(keyword, code);
    let mut ahead = *cursor;
    let found = match syntax {
        Syntax::Csr => csr::number(ahead.word()).map(|number| Operand::number(number.into())),
        Syntax::Opcode => keyword::opcode(ahead.word()).map(|opcode| Operand::number(opcode.into())),
        Syntax::VectorType => keyword::read_vector_type(&mut ahead).map(|code| Operand::number(code.into())),
        Syntax::Rounding => keyword::code_of(ahead.word(), &keyword::ROUNDING_MODES).map(keyword(Keyword::Rounding)),
        Syntax::FenceSet => keyword::fence_set(ahead.word()).map(keyword(Keyword::FenceSet)),
        Syntax::FloatConstant => return keyword::read_float_constant(cursor).map(keyword(Keyword::FloatConstant)),
        Syntax::RegisterList => return keyword::read_register_list(cursor).map(keyword(Keyword::RegisterList)),
        Syntax::RegisterUnlessLast => {
            let named = register::read_integer(cursor.rest());
            let is_followed = |named: &register::Named| {
                ahead.advance(usize::from(named.length));
                ahead.skip_blanks() == b','
            };
            named.filter(is_followed).map(|named| Operand::register(named.class, named.number))
        }
        _ => (ahead.word() == b"v0.t").then_some(Operand::keyword(Keyword::Mask, 0)),
    };
    found.inspect(|_| *cursor = ahead).map_or_else(|| value_or_memory(cursor, out), Ok)
}

/// Reads `value`, `value(base)` or `(base)`.
fn value_or_memory(cursor: &mut Cursor<'_>, out: &mut Assembly) -> Result<Operand> {
    if let Some(register) = base(cursor) {
        return Ok(Operand::number(0).with_base(register));
    }
    let offset = value(cursor, out)?;
    if cursor.skip_blanks() != b'(' {
        return Ok(offset);
    }
    base(cursor).map(|register| offset.with_base(register)).ok_or_else(|| bad_base(*cursor))
}

/// Reads a plain decimal number if the operand, or its offset, is nothing more.
#[inline(always)]
fn small_decimal(cursor: &mut Cursor<'_>) -> Option<i64> {
    let is_negative = cursor.peek() == b'-';
    let start = usize::from(is_negative);
    let (mut end, mut magnitude) = (start, 0i64);
    while let digit @ b'0'..=b'9' = cursor.peek_at(end) {
        magnitude = magnitude.wrapping_mul(10).wrapping_add(i64::from(digit - b'0'));
        end += 1;
    }
    let is_decimal = end == start + 1 || ((2..=SAFE_DIGITS).contains(&(end - start)) && cursor.peek_at(start) != b'0');
    if !is_decimal || !matches!(cursor.peek_at(end), b',' | b'(' | END) {
        return None;
    }
    cursor.advance(end);
    Some(if is_negative { -magnitude } else { magnitude })
}

/// Reads `(register)`, if that is next.
#[inline(always)]
fn base(cursor: &mut Cursor<'_>) -> Option<u8> {
    let mut ahead = *cursor;
    if !ahead.eat(b'(') {
        return None;
    }
    ahead.skip_blanks();
    let named = register::read_integer(ahead.rest())?;
    ahead.advance(usize::from(named.length));
    ahead.eat(b')').then(|| {
        *cursor = ahead;
        named.number
    })
}

/// Reads an expression. A modifier in front, even inside parentheses, applies to all that follows it.
fn value(cursor: &mut Cursor<'_>, out: &mut Assembly) -> Result<Operand> {
    if is_name_start(cursor.peek()) {
        return out.expression(cursor).map(Operand::from_value);
    }
    let mut ahead = *cursor;
    let mut parentheses = 0usize;
    while ahead.eat(b'(') {
        parentheses += 1;
    }
    if !ahead.eat(b'%') {
        if matches!(cursor.peek(), b',' | END) {
            return Err(cursor.expected(&"an operand"));
        }
        return Ok(Operand::from_value(out.expression(cursor)?));
    }
    *cursor = ahead;
    let name = cursor.word();
    let modifier = modifier::by_name(name).ok_or_else(|| unknown_modifier(name, &ahead))?;
    if cursor.skip_blanks() != b'(' {
        return Err(cursor.expected(&"`('"));
    }
    let start = cursor.position();
    let value = out.expression(cursor)?;
    if value.modifier == modifier::PLT {
        return Err(Error::new("`@plt' cannot stand inside a modifier").at(cursor.span_from(start)));
    }
    (0..parentheses).try_for_each(|_| cursor.expect(b')'))?;
    Ok(Operand::from_value(value.with_modifier(modifier)))
}

#[cold]
fn bad_base(mut cursor: Cursor<'_>) -> Error {
    cursor.eat(b'(');
    let mut ahead = cursor;
    match register::read_integer(ahead.word()) {
        Some(_) => ahead.expected(&"`)'"),
        None => cursor.expected(&"an integer register as the base"),
    }
}

#[cold]
fn unknown_modifier(name: &[u8], at: &Cursor<'_>) -> Error {
    let help = match asmith_core::nearest(name, modifier::NAMES) {
        _ if register::read(name).is_some() => "registers are written without `%'".into(),
        Some(nearest) => format!("did you mean `%{nearest}'?"),
        None => format!("expected one of %{}", modifier::NAMES.join(", %")),
    };
    error!("unknown modifier `%{}'", lossy(name)).at(at.next_span()).with_help(help)
}
