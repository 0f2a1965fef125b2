//! Floating-point literals.

use asmith_core::{Result, error, lossy};
use rustc_apfloat::ieee::{BFloat, Double, Half, Quad, Single, X87DoubleExtended};
use rustc_apfloat::{Float, FloatConvert, Round, Status};

use super::digit_value;
use crate::Cursor;

/// The formats that directives can store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloatFormat {
    Half,
    BFloat16,
    Single,
    Double,
    X87,
    Quad,
}

impl FloatFormat {
    /// In bytes.
    pub fn size(self) -> usize {
        match self {
            Self::Half | Self::BFloat16 => 2,
            Self::Single => 4,
            Self::Double => 8,
            Self::X87 => 10,
            Self::Quad => 16,
        }
    }
}

/// Whose reading of a number to follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloatRules {
    /// A whole number halfway between two others is rounded up, and a fraction down.
    Gas,
    /// Such a number is rounded to the even one, and `0x` starts a hexadecimal number.
    Llvm,
}

/// Reads the operand of a float directive, and returns its bits.
pub fn float(cursor: &mut Cursor<'_>, format: FloatFormat, rules: FloatRules) -> Result<u128> {
    cursor.skip_blanks();
    let start = cursor.position();
    // Any letter after a leading zero only says that a float follows.
    let is_hexadecimal = rules == FloatRules::Llvm && cursor.peek_at(1) | 0x20 == b'x';
    if cursor.peek() == b'0' && cursor.peek_at(1).is_ascii_alphabetic() && !is_hexadecimal {
        cursor.advance(2);
    }
    if cursor.eat(b':') {
        return Ok(raw_bits(cursor, format));
    }
    let negative = cursor.eat(b'-');
    if !negative {
        cursor.eat(b'+');
    }
    cursor.skip_blanks();
    let mut previous = 0;
    let text = cursor.take_while(|byte| {
        let is_exponent_sign = matches!(byte, b'+' | b'-') && matches!(previous | 0x20, b'e' | b'p');
        previous = byte;
        byte.is_ascii_alphanumeric() || byte == b'.' || is_exponent_sign
    });
    let text = String::from_utf8_lossy(text).to_ascii_lowercase();
    let bits = match format {
        FloatFormat::Half => convert::<Half>(&text, negative, rules),
        FloatFormat::BFloat16 => convert::<BFloat>(&text, negative, rules),
        FloatFormat::Single => convert::<Single>(&text, negative, rules),
        FloatFormat::Double => convert::<Double>(&text, negative, rules),
        FloatFormat::X87 => convert::<X87DoubleExtended>(&text, negative, rules),
        FloatFormat::Quad => convert::<Quad>(&text, negative, rules),
    };
    bits.map_err(|fault| error!("{fault}: `{}'", lossy(cursor.since(start))).at(cursor.span_from(start)))
}

/// `:3f80` gives the bits themselves, most significant first.
fn raw_bits(cursor: &mut Cursor<'_>, format: FloatFormat) -> u128 {
    let mut bits = 0;
    for _ in 0..2 * format.size() {
        cursor.take_while(|byte| byte == b'_');
        let digit = digit_value(cursor.peek()).filter(|&digit| digit < 16);
        cursor.advance(usize::from(digit.is_some()));
        bits = bits << 4 | u128::from(digit.unwrap_or(0));
    }
    bits
}

fn convert<F: Float>(text: &str, negative: bool, rules: FloatRules) -> Result<u128, &'static str>
where
    Quad: FloatConvert<F>,
{
    const MALFORMED: &str = "bad floating-point number";
    let sign = u128::from(negative) << (F::BITS - 1);
    // gas sets every bit of a NaN's payload.
    let quiet_nan = (1 << (F::BITS - 1)) - 1;
    let magnitude = match text {
        "inf" | "infinity" => F::INFINITY.to_bits(),
        "nan" | "qnan" => quiet_nan,
        "snan" => quiet_nan & !(1 << (F::PRECISION - 2)),
        "" => 0,
        _ if rules == FloatRules::Gas && text.starts_with("0x")
            || !text.starts_with(|c: char| c.is_ascii_digit() || c == '.') =>
        {
            return Err(MALFORMED);
        }
        _ => {
            let round = if rules == FloatRules::Gas { Round::NearestTiesToAway } else { Round::NearestTiesToEven };
            let mut parsed = F::from_str_r(text, round).map_err(|_| MALFORMED)?;
            // gas scales by a power of ten that is slightly too small, which shows only in a tie.
            if rules == FloatRules::Gas
                && parsed.status.contains(Status::INEXACT)
                && let Ok(exact) = Quad::from_str_r(text, round)
                && exact.status == Status::OK
                && !exact.value.is_integer()
            {
                parsed = exact.value.next_down().value.convert_r(round, &mut false);
            }
            if parsed.status.contains(Status::OVERFLOW) {
                return Err("floating-point number is too large");
            }
            parsed.value.to_bits()
        }
    };
    Ok(sign | magnitude)
}
