//! Spells operands and symbols for the parser.

use asmith_core::{Assignment, Result, SymbolId, Value, error, lossy};
use asmith_syntax::{Assembly, is_name_byte, is_name_start};

use crate::{Home, Machine, Type};

pub struct Printer<'a> {
    pub machine: &'static Machine,
    pub is_intel: bool,
    /// Whether the x86 code around the statement is compiled for AVX.
    pub has_avx: bool,
    pub out: &'a mut Assembly,
    /// How many stand-in names the object has.
    pub aliases: &'a mut u32,
}

impl Printer<'_> {
    /// The text of an operand under a modifier.
    pub fn operand(&mut self, home: Home, ty: Type, modifier: Option<u8>) -> Result<String> {
        let home = match home {
            Home::Constant(value) if !value.is_symbolic() => {
                Home::Constant(Value::constant(ty.sign_extend(value.offset)))
            }
            _ => home,
        };
        let text = match (modifier, home) {
            (Some(b'c'), Home::Constant(value)) => Some(self.value(value)),
            (Some(b'l'), Home::Constant(value)) => value.is_symbolic().then(|| self.value(value)),
            (Some(b'n'), Home::Constant(value)) => value.as_constant().map(|number| number.wrapping_neg().to_string()),
            (Some(b'c' | b'l' | b'n'), _) => None,
            _ => (self.machine.print)(self, home, ty, modifier),
        };
        text.ok_or_else(|| {
            let what = match home {
                Home::Register(low) | Home::Pair(low, _) => self.machine.name(low),
                Home::Constant(value) => self.value(value),
                _ => "memory".to_owned(),
            };
            match modifier.map(char::from) {
                Some(letter) => error!("the modifier `{letter}' does not apply to this operand, {ty:?} in {what}"),
                None => error!("{what} has no name for the type {ty:?}"),
            }
        })
    }

    /// A number, or a symbol and an offset.
    pub fn value(&mut self, value: Value) -> String {
        match (value.add, value.offset) {
            (None, number) => number.to_string(),
            (Some(symbol), 0) => self.symbol(symbol),
            (Some(symbol), offset) => format!("{}{offset:+}", self.symbol(symbol)),
        }
    }

    /// Text that the parser takes for `symbol`: its name if that will do, or else a private name that equals it.
    pub fn symbol(&mut self, symbol: SymbolId) -> String {
        let name = self.out.symbol_name(symbol).into_owned();
        let is_found = !name.is_empty() && self.out.find_symbol(&name) == Some(symbol);
        match String::from_utf8(name) {
            Ok(name) if is_found && !self.is_reserved(&name) && is_plain(name.as_bytes()) => name,
            Ok(name) if is_found && !self.is_reserved(&name) && !name.contains(['"', '\\', '\n', '\0']) => {
                format!("\"{name}\"")
            }
            _ => self.alias(symbol),
        }
    }

    fn is_reserved(&self, name: &str) -> bool {
        name == "." || (self.machine.is_reserved)(&name.to_ascii_lowercase(), self.is_intel)
    }

    fn alias(&mut self, symbol: SymbolId) -> String {
        loop {
            *self.aliases += 1;
            let name = format!("{}asm.label.{}", lossy(self.out.dialect().private_prefixes[0]), self.aliases);
            if self.out.find_symbol(name.as_bytes()).is_none() {
                let alias = self.out.symbol(name.as_bytes());
                if self.out.assign(alias, Value::symbol(symbol), Assignment::Final).is_ok() {
                    return name;
                }
            }
        }
    }
}

/// A `$` would start an immediate on x86.
fn is_plain(name: &[u8]) -> bool {
    name.first().is_some_and(|&first| is_name_start(first) && first != b'$')
        && name.iter().all(|&byte| is_name_byte(byte))
}
