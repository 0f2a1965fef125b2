//! Reads an operand in AT&T syntax.

use asmith_core::{Error, Result, Value, error};
use asmith_syntax::{Assembly, Cursor};

use crate::context::Context;
use crate::encode::address;
use crate::parse;
use crate::request::{Address, Argument, Request};
use crate::table::Mnemonic;
use crate::table::register::{Bank, Register, general};
use crate::table::row::need;

#[inline]
pub(crate) fn operand(
    cursor: &mut Cursor<'_>,
    mnemonic: Mnemonic,
    request: &mut Request,
    context: &Context,
    out: &mut Assembly,
) -> Result<Argument> {
    if cursor.peek() == b'$' {
        cursor.advance(1);
        return Ok(Argument::Immediate(number(cursor, out)?));
    }
    if cursor.eat(b'*') {
        request.needs |= need::INDIRECT;
    }
    let mut address = Address::default();
    if let Some(register) = leading_register(cursor, context, out)? {
        if register.bank != Bank::Segment || !cursor.eat(b':') {
            return Ok(Argument::Register(register));
        }
        address.segment = Some(register.number);
        if mnemonic.is_branch() && cursor.eat(b'*') {
            request.needs |= need::INDIRECT;
        }
    }
    if !opens_registers(*cursor, context, out) {
        let start = cursor.position();
        address.displacement = out.expression(cursor)?;
        if let Some(code) = out.as_register(address.displacement) {
            let is_alone = address.segment.is_none() && cursor.skip_blanks() != b'(';
            let register = if is_alone { Ok(Register::from_code(code)) } else { Err(misplaced_register()) };
            let register = register.and_then(|register| parse::existing(register, context));
            return register.map(Argument::Register).map_err(|error| error.at(cursor.span_from(start)));
        }
    }
    if cursor.eat(b'(') {
        registers(cursor, &mut address, context, out)?;
        request.needs |= need::MODRM;
        if mnemonic.is_branch() && !address.has_registers() {
            request.needs |= need::INDIRECT;
        }
        let port = Register::new(Bank::Word, general::DX);
        if address.base == Some(port) && address == (Address { base: Some(port), ..Address::default() }) {
            request.needs |= need::PORT;
            return Ok(Argument::Register(port));
        }
    }
    Ok(Argument::Memory(address))
}

#[cold]
fn misplaced_register() -> Error {
    Error::new("a register cannot be used as a number")
}

#[inline]
fn number(cursor: &mut Cursor<'_>, out: &mut Assembly) -> Result<Value> {
    let start = cursor.position();
    let value = out.expression(cursor)?;
    if value.is_symbolic() && out.as_register(value).is_some() {
        return Err(misplaced_register().at(cursor.span_from(start)));
    }
    Ok(value)
}

#[inline]
fn leading_register(cursor: &mut Cursor<'_>, context: &Context, out: &mut Assembly) -> Result<Option<Register>> {
    match cursor.skip_blanks() {
        b'%' => parse::percent_register(cursor, context).map(Some),
        b'(' | b'-' | b'0'..=b'9' | b'.' => Ok(None),
        _ => parse::any_register(cursor, context, out),
    }
}

/// Whether a bracket is next that holds base and index, not an expression.
#[inline]
fn opens_registers(mut ahead: Cursor<'_>, context: &Context, out: &mut Assembly) -> bool {
    ahead.eat(b'(')
        && (matches!(ahead.skip_blanks(), b'%' | b',')
            || !matches!(leading_register(&mut ahead, context, out), Ok(None)))
}

/// Reads `base, index, scale)`, any of which may be missing.
#[inline]
fn registers(cursor: &mut Cursor<'_>, address: &mut Address, context: &Context, out: &mut Assembly) -> Result<()> {
    address.base = parse::any_register(cursor, context, out)?;
    if cursor.eat(b',') {
        address.index = parse::any_register(cursor, context, out)?;
        if address.index.is_none() || (cursor.eat(b',') && cursor.skip_blanks() != b')') {
            let start = cursor.position();
            let factor = out.constant_expression(cursor)?;
            address.scale = address::scale(factor).map_err(|error| error.at(cursor.span_from(start)))?;
            if address.index.is_none() && std::mem::take(&mut address.scale) != 0 {
                out.warn(error!("scale factor of {factor} without an index register"));
            }
        }
    } else if address.base.is_none() {
        return Err(cursor.expected(&"a register"));
    }
    cursor.expect(b')')
}
