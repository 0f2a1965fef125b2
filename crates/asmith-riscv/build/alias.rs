//! Aliases: rows that take their encoding from another row.

use std::collections::{HashMap, HashSet};

use crate::operand::{Number, Operand, Register, Result, fixed_register, parse_literal, split_memory, split_name};
use crate::row::Row;

/// The alias's operands and fixed bits, given the `arguments` that it passes to `target`.
///
/// A name takes its class, range and place from where it stands among the arguments.
pub fn resolve(operands: &[&str], target: &Row, arguments: &[&str]) -> Result<(Vec<Operand>, u32)> {
    let mut bindings = Bindings { bits: target.bits, ..Bindings::default() };
    for (argument, parameter) in arguments.iter().zip(&target.operands) {
        let (number_text, register_text) = split_memory(argument).unwrap_or((argument, argument));
        if let Some(register) = &parameter.register {
            bindings.bind_register(register_text, register)?;
        }
        if let Some(number) = &parameter.number {
            bindings.bind_number(number_text, number)?;
        }
    }
    let operands = operands.iter().enumerate().map(|(index, text)| bindings.operand(text, index));
    let operands = operands.collect::<Result<Vec<_>>>()?;
    match bindings.unused.iter().next() {
        Some(name) => Err(format!("`{name}` is no operand of the alias")),
        None => Ok((operands, bindings.bits)),
    }
}

#[derive(Default)]
struct Bindings<'a> {
    bits: u32,
    registers: HashMap<&'a str, Register>,
    numbers: HashMap<&'a str, Number>,
    unused: HashSet<&'a str>,
}

impl<'a> Bindings<'a> {
    fn bind_register(&mut self, text: &'a str, parameter: &Register) -> Result<()> {
        if let Some((_, number)) = fixed_register(text) {
            if parameter.allowed >> number & 1 == 0 {
                return Err(format!("`{text}` is not allowed there"));
            }
            self.bits |= parameter.place(number);
        } else {
            let register = self.registers.entry(text).or_insert_with(|| parameter.clone());
            register.places |= parameter.places;
            register.allowed &= parameter.allowed;
            self.unused.insert(text);
        }
        Ok(())
    }

    fn bind_number(&mut self, text: &'a str, parameter: &Number) -> Result<()> {
        if let Some(value) = parse_literal(text) {
            let (min, max) = parameter.range();
            if !(min..=max).contains(&value) {
                return Err(format!("{value} is out of range"));
            }
            self.bits |= parameter.place(value);
        } else {
            let (name, suffix) = split_name(text);
            self.numbers.entry(name).or_insert_with(|| parameter.clone()).constrain(suffix)?;
            self.unused.insert(name);
        }
        Ok(())
    }

    fn operand(&mut self, text: &str, index: usize) -> Result<Operand> {
        let Some((offset, base)) = split_memory(text) else {
            return self.part(text, index);
        };
        Ok(Operand { register: self.part(base, index)?.register, number: self.part(offset, index)?.number })
    }

    fn part(&mut self, text: &str, index: usize) -> Result<Operand> {
        let (name, suffix) = split_name(text);
        self.unused.remove(name);
        if let Some(bound) = self.registers.get_mut(name) {
            bound.constrain(suffix)?;
            let register = bound.clone();
            // A later mention of the name encodes nothing, and must repeat this one.
            (bound.places, bound.tied_to) = (0, bound.tied_to.or(Some(index)));
            return Ok(Operand { register: Some(register), number: None });
        }
        if let Some(mut number) = self.numbers.remove(name) {
            number.constrain(suffix)?;
            return Ok(Operand { register: None, number: Some(number) });
        }
        if name.starts_with(['@', '%']) || fixed_register(name).is_some() || parse_literal(name).is_some() {
            return Operand::parse(text);
        }
        Err(format!("the alias does not use `{name}`"))
    }
}
