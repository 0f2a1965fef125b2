//! The arithmetic in rows: sums of products, with at most one field.

use crate::size::Size;

/// `bias + step * field`
#[derive(Clone, Copy)]
pub struct Formula {
    pub field: Option<char>,
    pub step: i64,
    pub bias: i64,
}

impl Formula {
    pub fn parse(text: &str, size: Size) -> Result<Self, String> {
        let mut formula = Self { field: None, step: 1, bias: 0 };
        for term in text.replace('-', "+-").split('+').filter(|term| !term.is_empty()) {
            let (sign, term) = term.strip_prefix('-').map_or((1, term), |term| (-1, term));
            let (term, divisor) = term.split_once('/').unwrap_or((term, "1"));
            let (mut product, mut field) = (1, None);
            for factor in term.split('*') {
                match factor.as_bytes() {
                    [letter @ b'a'..=b'z'] => field = Some(char::from(*letter)),
                    _ => product *= number(factor, size)?,
                }
            }
            let value = sign * (product / number(divisor, size)?);
            match field {
                Some(_) => (formula.field, formula.step) = (field, value),
                None => formula.bias += value,
            }
        }
        Ok(formula)
    }
}

/// The value of a formula without a field.
pub fn constant(text: &str, size: Size) -> Result<i64, String> {
    match Formula::parse(text, size)? {
        Formula { field: None, bias, .. } => Ok(bias),
        _ => Err(format!("`{text}` is not a constant")),
    }
}

fn number(text: &str, size: Size) -> Result<i64, String> {
    size.constant(text).or_else(|| text.parse().ok()).ok_or_else(|| format!("`{text}` is not a number"))
}
