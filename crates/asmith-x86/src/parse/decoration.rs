//! Reads what stands in braces among the operands: masks, broadcasts, rounding, default flags and sizes of fields.

use asmith_core::{Error, Result, error, lossy};
use asmith_syntax::{Assembly, Cursor};

use crate::context::Context;
use crate::parse::any_register;
use crate::request::{Argument, FieldSize, Request, Syntax};
use crate::table::register::{Bank, Register};
use crate::table::row::need;

/// The names of the rounding modes, by EVEX.L'L.
pub(crate) const ROUNDINGS: [&str; 4] = ["rn-sae", "rd-sae", "ru-sae", "rz-sae"];
/// The flags of `{dfv=...}`, lowest bit first.
pub(crate) const DEFAULT_FLAGS: [&str; 4] = ["cf", "zf", "sf", "of"];

/// Reads `{dfv=of,cf}`, if that is what the brace opens.
pub(crate) fn read_default_flags(cursor: &mut Cursor<'_>, request: &mut Request) -> Result<()> {
    let mut ahead = *cursor;
    if !(ahead.eat(b'{') && ahead.eat_word("dfv")) {
        return Ok(());
    }
    *cursor = ahead;
    cursor.expect(b'=')?;
    request.needs |= need::DEFAULT_FLAGS;
    while !cursor.eat(b'}') {
        let place = cursor.next_span();
        match DEFAULT_FLAGS.iter().position(|flag| cursor.eat_word(flag)).map(|bit| 1 << bit) {
            Some(flag) if request.default_flags & flag == 0 => request.default_flags |= flag,
            _ => return Err(Error::new("expected one of `of', `sf', `zf' and `cf', each at most once").at(place)),
        }
        if cursor.skip_blanks() != b'}' {
            cursor.expect(b',')?;
        }
    }
    Ok(())
}

/// Reads a mask, `{z}`, a broadcast or a rounding mode, which follows `subject` or stands alone.
pub(crate) fn read(
    cursor: &mut Cursor<'_>,
    subject: Option<Argument>,
    request: &mut Request,
    context: &Context,
    out: &mut Assembly,
) -> Result<()> {
    let start = cursor.position();
    cursor.advance(1);
    let inside = cursor.take_while(|byte| byte != b'}').trim_ascii();
    cursor.expect(b'}')?;
    let fault = |message: &str| Err(error!("{message}: `{{{}}}'", lossy(inside)).at(cursor.span_from(start)));
    let mut parts = inside.splitn(2, |&byte| byte == b':');
    let inside = parts.next().unwrap_or_default();
    if let Some(size) = parts.next() {
        let (Some(size), Some(position)) = (field_size(size, subject), request.count().checked_sub(1)) else {
            return fault("expected a size such as :s8, :u32 or :d4");
        };
        request.field_sizes[position] = size;
        request.needs |= need::FIELD_SIZE;
        if inside.is_empty() {
            return Ok(());
        }
    }
    let rounding = ROUNDINGS.iter().position(|name| name.as_bytes() == inside);
    let (need, excluded) = if rounding.is_some() || inside == b"sae" {
        if subject.is_some() && context.syntax == Syntax::Att {
            return fault("a comma must come before");
        }
        request.rounding = rounding.unwrap_or(0) as u8;
        (if rounding.is_some() { need::ROUNDING } else { need::SAE }, need::ROUNDING | need::SAE)
    } else if subject.is_none() {
        return fault("expected a rounding mode");
    } else if inside == b"z" {
        (need::ZEROING, need::ZEROING)
    } else if let Some(count) = inside.strip_prefix(b"1to") {
        let Some(power) = [&b"2"[..], b"4", b"8", b"16", b"32"].iter().position(|&known| known == count) else {
            return fault("unsupported broadcast");
        };
        if !matches!(subject, Some(Argument::Memory(_))) || request.broadcast != 0 {
            return fault("a broadcast goes once after a memory operand");
        }
        (request.broadcast, request.has_unsized_memory) = (2 << power, false);
        (need::BROADCAST, 0)
    } else {
        let mut name = Cursor::new(inside);
        match any_register(&mut name, context, out) {
            Ok(Some(Register { bank: Bank::Mask, number: number @ 1.. })) if name.at_end() => request.mask = number,
            _ => return fault("expected a write mask from k1 to k7"),
        }
        (need::MASK, need::MASK)
    };
    if request.needs(excluded) {
        return fault("duplicated");
    }
    request.needs |= need;
    Ok(())
}

/// The bytes of an immediate, from `s8` or `u32`, or of the unit of a displacement, from `d4`.
fn field_size(text: &[u8], subject: Option<Argument>) -> Option<FieldSize> {
    let (letter, digits) = text.split_first()?;
    let number = std::str::from_utf8(digits).ok()?.parse::<u8>().ok().filter(|number| number.is_power_of_two())?;
    let bytes = match (letter, subject?) {
        (b's' | b'u', Argument::Immediate(_)) if (8..=64).contains(&number) => number / 8,
        (b'd', Argument::Memory(_)) => number,
        _ => return None,
    };
    Some(FieldSize { bytes, is_signed: *letter == b's' })
}
