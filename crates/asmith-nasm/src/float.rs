//! Floating-point and packed decimal constants.

use asmith_core::{Error, Result, error, lossy};
use rustc_apfloat::ieee::{BFloat, Double, Half, IeeeFloat, Quad, Semantics, Single, X87DoubleExtended};
use rustc_apfloat::{Float, Round, Status};

use crate::literal::radix_of;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Quarter,
    Half,
    BFloat,
    Single,
    Double,
    Extended,
    Quad,
}

struct QuarterSemantics;

impl Semantics for QuarterSemantics {
    const BITS: usize = 8;
    const EXP_BITS: usize = 4;
}

impl Format {
    pub fn of_size(size: u8) -> Option<Self> {
        let formats = [
            (1, Self::Quarter),
            (2, Self::Half),
            (4, Self::Single),
            (8, Self::Double),
            (10, Self::Extended),
            (16, Self::Quad),
        ];
        formats.into_iter().find(|&(known, _)| known == size).map(|(_, format)| format)
    }
}

/// What the `float` directive sets.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    rounding: Option<Round>,
    flushes_denormals: bool,
}

impl Rules {
    pub fn set(&mut self, word: &[u8]) -> Result<()> {
        match word {
            b"daz" | b"nodaz" => self.flushes_denormals = word == b"daz",
            b"near" => self.rounding = None,
            b"up" => self.rounding = Some(Round::TowardPositive),
            b"down" => self.rounding = Some(Round::TowardNegative),
            b"zero" => self.rounding = Some(Round::TowardZero),
            b"default" => *self = Self::default(),
            _ => return Err(error!("unknown 'float' directive: {}", lossy(word))),
        }
        Ok(())
    }

    /// The bits of a constant, which is in lower case, and whether it was too large.
    pub fn convert(self, text: &[u8], is_negative: bool, format: Format) -> Result<(u128, bool)> {
        let text: String = text.iter().filter(|&&byte| byte != b'_').map(|&byte| char::from(byte)).collect();
        if let Some(digits) = text
            .strip_prefix("0p")
            .or(text.strip_suffix('p'))
            .filter(|rest| rest.bytes().all(|byte| byte.is_ascii_digit()))
        {
            return packed_decimal(digits, is_negative, format).map(|bits| (bits, false));
        }
        match format {
            Format::Quarter => self.round::<IeeeFloat<QuarterSemantics>>(&text, is_negative),
            Format::Half => self.round::<Half>(&text, is_negative),
            Format::BFloat => self.round::<BFloat>(&text, is_negative),
            Format::Single => self.round::<Single>(&text, is_negative),
            Format::Double => self.round::<Double>(&text, is_negative),
            Format::Extended => self.round::<X87DoubleExtended>(&text, is_negative),
            Format::Quad => self.round::<Quad>(&text, is_negative),
        }
    }

    fn round<F: Float>(self, text: &str, is_negative: bool) -> Result<(u128, bool)> {
        let sign = u128::from(is_negative) << (F::BITS - 1);
        let special = match text.trim_matches('?') {
            "infinity" => Some(0),
            "nan" | "qnan" => Some(1 << (F::PRECISION - 2)),
            "snan" => Some(1),
            _ => None,
        };
        if let Some(payload) = special {
            return Ok((sign | F::INFINITY.to_bits() | payload, false));
        }
        let invalid = || error!("invalid floating-point constant `{text}'");
        let plain =
            format!("{}{}", if is_negative { "-" } else { "" }, in_decimal_or_hexadecimal(text).ok_or_else(invalid)?);
        let parsed = F::from_str_r(&plain, self.rounding.unwrap_or(Round::NearestTiesToEven)).map_err(|_| invalid())?;
        // NASM takes the very smallest number for an underflow.
        let is_flushed = self.flushes_denormals && parsed.value.is_denormal() || parsed.value.is_smallest();
        Ok((if is_flushed { sign } else { parsed.value.to_bits() }, parsed.status.contains(Status::OVERFLOW)))
    }
}

fn packed_decimal(digits: &str, is_negative: bool, format: Format) -> Result<u128> {
    const SIGN: u128 = 1 << 79;
    let bits = u128::from_str_radix(digits, 16).ok().filter(|_| format == Format::Extended && digits.len() <= 18);
    let bits = bits.ok_or_else(|| Error::new("a packed BCD constant has up to 18 digits, and needs `dt'"))?;
    Ok(if is_negative { bits | SIGN } else { bits })
}

/// The constant as C would spell it.
fn in_decimal_or_hexadecimal(text: &str) -> Option<String> {
    let (radix, body) = match *text.as_bytes() {
        [b'0', letter, _, ..] if radix_of(letter).is_some() => (radix_of(letter)?, &text[2..]),
        [b'$', ..] => (16, &text[1..]),
        _ => (10, text),
    };
    if radix == 10 {
        return Some(body.to_owned());
    }
    let (mantissa, exponent) = body.split_once('p').unwrap_or((body, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let width = radix.ilog2() as usize;
    let digits =
        whole.chars().chain(fraction.chars()).map(|digit| Some(format!("{:0width$b}", digit.to_digit(radix)?)));
    let bits: String = digits.collect::<Option<_>>()?;
    let nibbles =
        bits.as_bytes().rchunks(4).rev().map(|nibble| char::from_digit(crate::literal::digits(nibble, 2)? as u32, 16));
    let exponent = exponent.parse::<i64>().ok()?.checked_sub((width * fraction.len()) as i64)?;
    Some(format!("0x0{}p{exponent}", nibbles.collect::<Option<String>>()?))
}
