//! Reads a statement for the quick lane: AT&T syntax in lower case, spaced as compilers space it.

use asmith_core::Value;
use asmith_syntax::{Assembly, Cursor, END};

use super::Operands;
use crate::X86;
use crate::request::{Address, Syntax};
use crate::table::register::Register;
use crate::table::{Mnemonic, REGISTERS};

const EVERY_BYTE: u64 = u64::MAX / 0xff;
/// The most digits that are read here. They cannot overflow.
const MOST_DIGITS: usize = 10;

struct Scanner<'a> {
    text: &'a [u8],
    position: usize,
}

impl X86 {
    /// Assembles the statement if it is a plain one. Otherwise it has at most named some symbols.
    #[inline(always)]
    pub(crate) fn quick_statement(&mut self, statement: &Cursor<'_>, out: &mut Assembly) -> Option<()> {
        let mut scanner = Scanner { text: statement.text(), position: statement.position() };
        let (name, length) = scanner.name(b' ' + 1);
        let mnemonic = Mnemonic::quick(name, length)?;
        let mut operands = Operands::new();
        let mut next = scanner.after(0);
        if next != END {
            scanner.position += 1;
            loop {
                scanner.operand(&mut operands, out)?;
                next = scanner.after(0);
                if next != b',' {
                    break;
                }
                scanner.position += 1 + usize::from(scanner.after(1) == b' ');
            }
        }
        if scanner.position < scanner.text.len() {
            return None;
        }
        let plan = super::select(mnemonic, &operands, Syntax::Att, &self.context)?;
        plan.emit::<true>(&operands, self.context.is_64_bit(), out)
    }
}

impl Scanner<'_> {
    #[inline(always)]
    fn after(&self, distance: usize) -> u8 {
        self.text.get(self.position + distance).copied().unwrap_or(END)
    }

    /// The next eight bytes, with zeros past the end.
    #[inline(always)]
    fn word(&self) -> u64 {
        let Some(last) = self.text.len().checked_sub(8) else {
            return asmith_core::names::pack_exact(self.text.get(self.position..).unwrap_or_default());
        };
        let start = self.position.min(last);
        let word = self.text[start..].first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes));
        word.checked_shr(8 * (self.position - start) as u32).unwrap_or(0)
    }

    /// Reads up to the first byte below `least`, and returns the name packed, with its length.
    /// A name of eight bytes or more comes back empty.
    #[inline(always)]
    fn name(&mut self, least: u8) -> (u64, usize) {
        let word = self.word();
        let ends = word.wrapping_sub(u64::from(least) * EVERY_BYTE) & !word & (0x80 * EVERY_BYTE);
        let length = ends.trailing_zeros() as usize / 8 % 8;
        self.position += length;
        (word & ((1 << (8 * length)) - 1), length)
    }

    /// Reads the register whose `%` is next, and returns its code.
    #[inline(always)]
    fn register(&mut self) -> Option<u32> {
        self.position += 1;
        let (name, length) = self.name(b'0');
        REGISTERS.get_packed(name, length)
    }

    #[inline(always)]
    fn operand(&mut self, operands: &mut Operands, out: &mut Assembly) -> Option<()> {
        let mut address = Address::default();
        match self.after(0) {
            b'%' => return operands.register(self.register()?),
            b'$' => {
                self.position += 1;
                return operands.immediate(self.value(out)?);
            }
            b'(' => {}
            // After a further blank, an expression would read `$1` as a symbol.
            ..=b' ' => return None,
            _ => address.displacement = self.value(out)?,
        }
        if self.after(0) == b'(' {
            self.registers(&mut address)?;
        }
        operands.memory(address)
    }

    /// Reads `(base,index,scale)`.
    #[inline(always)]
    fn registers(&mut self, address: &mut Address) -> Option<()> {
        self.position += 1;
        if self.after(0) == b'%' {
            address.base = Some(Register::from_code(self.register()?));
        }
        if self.after(0) == b',' && self.after(1) == b'%' {
            self.position += 1;
            address.index = Some(Register::from_code(self.register()?));
            if let (b',', digit @ (b'1' | b'2' | b'4' | b'8')) = (self.after(0), self.after(1)) {
                address.scale = (digit - b'0').trailing_zeros() as u8;
                self.position += 2;
            }
        }
        self.position += 1;
        (self.text.get(self.position - 1) == Some(&b')') && address.has_registers()).then_some(())
    }

    #[inline(always)]
    fn value(&mut self, out: &mut Assembly) -> Option<Value> {
        // `or_else` is not inlined here, and copying its result stalls the processor.
        match self.decimal() {
            Some(number) => Some(Value::constant(number)),
            None => self.expression(out),
        }
    }

    /// Reads a decimal number, if that is the whole expression.
    #[inline(always)]
    fn decimal(&mut self) -> Option<i64> {
        let sign = usize::from(self.after(0) == b'-');
        let (mut length, mut number) = (sign, 0);
        let next = loop {
            match self.after(length) {
                digit @ b'0'..=b'9' if length < MOST_DIGITS => number = number * 10 + i64::from(digit - b'0'),
                other => break other,
            }
            length += 1;
        };
        let is_octal = self.after(sign) == b'0' && number != 0;
        if length == sign || is_octal || !matches!(next, b'(' | b',' | END) {
            return None;
        }
        self.position += length;
        Some(if sign == 0 { number } else { -number })
    }

    #[inline(always)]
    fn expression(&mut self, out: &mut Assembly) -> Option<Value> {
        let mut cursor = Cursor::new(self.text);
        cursor.set_position(self.position);
        let value = out.expression(&mut cursor).ok().filter(|&value| out.as_register(value).is_none())?;
        self.position = cursor.position();
        Some(value)
    }
}
