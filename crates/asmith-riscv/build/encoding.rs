//! The encoding column: fixed bits, and where the operands go.

use crate::operand::{Number, Operand, Result};

/// Records in `operands` where each goes, and returns the fixed bits.
pub fn place_operands(encoding: &str, operands: &mut [Operand]) -> Result<u32> {
    let mut bits = 0;
    let mut position = 0;
    for token in encoding.split(' ').rev() {
        if position >= u32::BITS {
            return Err("the encoding is longer than 32 bits".into());
        }
        position += match u32::from_str_radix(token, 2) {
            Ok(fixed) => {
                bits |= fixed << position;
                token.len() as u32
            }
            Err(_) => place(token, position, operands)?,
        };
    }
    if !matches!(position, 16 | 32) {
        return Err(format!("the encoding has {position} bits"));
    }
    match operands.iter().find_map(unplaced_name) {
        Some(name) => Err(format!("`{name}` is not in the encoding")),
        None => Ok(bits),
    }
}

/// Puts the operand that `token` names at `position`, and returns its width.
fn place(token: &str, position: u32, operands: &mut [Operand]) -> Result<u32> {
    let (name, slices) = token.trim_end_matches([']', '\'']).split_once('[').unzip();
    let name = name.unwrap_or(token.trim_end_matches('\''));
    let mut registers = operands.iter_mut().flat_map(|operand| &mut operand.register);
    if let Some(register) = registers.find(|register| register.name == name) {
        register.places |= 1 << position;
        return Ok(register.width);
    }
    let mut numbers = operands.iter_mut().flat_map(|operand| &mut operand.number);
    let number = numbers.find(|number| number.name == name).ok_or_else(|| format!("`{name}` is no operand"))?;
    let ranges = match slices {
        Some(slices) => slices.split('|').rev().map(parse_slice).collect::<Result<Vec<_>>>()?,
        None => vec![(0, number.width)],
    };
    let mut next = position;
    for (low, width) in ranges {
        number.slices.push((((1 << width) - 1) << next, (next + u32::BITS - low) % u32::BITS));
        next += width;
    }
    Ok(next - position)
}

/// The lowest bit and the width of `high:low` or of a single bit.
fn parse_slice(text: &str) -> Result<(u32, u32)> {
    let (high, low) = text.split_once(':').unwrap_or((text, text));
    match (high.parse::<u32>(), low.parse::<u32>()) {
        (Ok(high), Ok(low)) if low <= high => Ok((low, high - low + 1)),
        _ => Err(format!("`{text}` is no range of bits")),
    }
}

fn unplaced_name(operand: &Operand) -> Option<&str> {
    let register = operand.register.as_ref().filter(|register| register.width > 0 && register.places == 0);
    let is_fixed = |number: &Number| number.min.is_some() && number.min == number.max;
    let number = operand.number.as_ref().filter(|number| number.slices.is_empty() && !is_fixed(number));
    register.map(|register| register.name.as_str()).or(number.map(|number| number.name.as_str()))
}
