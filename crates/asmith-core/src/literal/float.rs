//! Floating-point literals.

use rustc_apfloat::ieee::{BFloat, Double, Half, Quad, Single, X87DoubleExtended};
use rustc_apfloat::{Float, Round, Status};

use super::digit_value;
use crate::{Cursor, Result, error, lossy};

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

/// Reads a number as gas's float directives do, and returns its bits.
pub fn float(cursor: &mut Cursor<'_>, format: FloatFormat) -> Result<u128> {
    cursor.skip_blanks();
    let start = cursor.position();
    // Any letter after a leading zero only says that a float follows.
    if cursor.peek() == b'0' && cursor.peek_at(1).is_ascii_alphabetic() {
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
        let is_exponent_sign = matches!(byte, b'+' | b'-') && previous | 0x20 == b'e';
        previous = byte;
        byte.is_ascii_alphanumeric() || byte == b'.' || is_exponent_sign
    });
    let text = String::from_utf8_lossy(text).to_ascii_lowercase();
    let bits = match format {
        FloatFormat::Half => convert::<Half>(&text, negative),
        FloatFormat::BFloat16 => convert::<BFloat>(&text, negative),
        FloatFormat::Single => convert::<Single>(&text, negative),
        FloatFormat::Double => convert::<Double>(&text, negative),
        FloatFormat::X87 => convert::<X87DoubleExtended>(&text, negative),
        FloatFormat::Quad => convert::<Quad>(&text, negative),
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

fn convert<F: Float>(text: &str, negative: bool) -> Result<u128, &'static str> {
    const MALFORMED: &str = "bad floating-point number";
    let sign = u128::from(negative) << (F::BITS - 1);
    // gas sets every bit of a NaN's payload.
    let quiet_nan = (1 << (F::BITS - 1)) - 1;
    let magnitude = match text {
        "inf" | "infinity" => F::INFINITY.to_bits(),
        "nan" | "qnan" => quiet_nan,
        "snan" => quiet_nan & !(1 << (F::PRECISION - 2)),
        "" => 0,
        _ if text.starts_with("0x") || !text.starts_with(|c: char| c.is_ascii_digit() || c == '.') => {
            return Err(MALFORMED);
        }
        _ => {
            let parsed = F::from_str_r(text, Round::NearestTiesToAway).map_err(|_| MALFORMED)?;
            if parsed.status.contains(Status::OVERFLOW) {
                return Err("floating-point number is too large");
            }
            parsed.value.to_bits()
        }
    };
    Ok(sign | magnitude)
}
