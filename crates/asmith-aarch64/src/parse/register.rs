//! The names of registers, and the aliases that `.req` gives them.

use std::collections::HashMap;

use asmith_core::names::{PACKED_BYTES, pack, pack_exact};
use asmith_syntax::{Cursor, is_name_byte};

use crate::table::{Class, Kind, Qualifier, STACK_POINTER};

pub(crate) const DWARF_SP: u16 = 31;

/// A register without its suffix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Register {
    pub class: Class,
    pub number: i8,
}

impl Register {
    const fn new(kind: Kind, qualifier: Qualifier, number: i8) -> Self {
        Self { class: Class::new(kind, qualifier), number }
    }

    #[inline]
    pub fn dwarf_number(self) -> Option<u16> {
        let first = match (self.class.kind, self.number) {
            (Kind::General, ..0) => return Some(DWARF_SP),
            (Kind::General, 0..31) => 0,
            (Kind::Predicate, _) => 48,
            (Kind::Scalar | Kind::Vector, _) => 64,
            (Kind::Scalable, _) => 96,
            _ => return None,
        };
        Some(first + self.number as u16)
    }
}

/// For each letter, the last register of the file that it names, if it names one.
pub(super) static FILES: [Register; 32] = {
    let mut files = [Register::new(Kind::General, Qualifier::None, -1); 32];
    files[b'w' as usize % 32] = Register::new(Kind::General, Qualifier::S, 30);
    files[b'x' as usize % 32] = Register::new(Kind::General, Qualifier::D, 30);
    files[b'b' as usize % 32] = Register::new(Kind::Scalar, Qualifier::B, 31);
    files[b'h' as usize % 32] = Register::new(Kind::Scalar, Qualifier::H, 31);
    files[b's' as usize % 32] = Register::new(Kind::Scalar, Qualifier::S, 31);
    files[b'd' as usize % 32] = Register::new(Kind::Scalar, Qualifier::D, 31);
    files[b'q' as usize % 32] = Register::new(Kind::Scalar, Qualifier::Q, 31);
    files[b'v' as usize % 32] = Register::new(Kind::Vector, Qualifier::None, 31);
    files[b'z' as usize % 32] = Register::new(Kind::Scalable, Qualifier::None, 31);
    files[b'p' as usize % 32] = Register::new(Kind::Predicate, Qualifier::None, 15);
    files
};

/// The registers that names stand for.
#[derive(Debug, Default)]
pub(crate) struct RegisterNames {
    /// `None` hides a predefined alias such as `lr`.
    aliases: HashMap<Vec<u8>, Option<Register>>,
    is_llvm: bool,
}

impl RegisterNames {
    /// The names that llvm-mc has: in any case, and with `x31` and `w31` for the zero register.
    pub fn of_llvm() -> Self {
        Self { is_llvm: true, ..Self::default() }
    }

    #[cold]
    fn llvm_only(&self, name: &[u8]) -> Option<Register> {
        match &name.to_ascii_lowercase()[..] {
            b"x31" => predefined(b"xzr"),
            b"w31" => predefined(b"wzr"),
            name => self.aliases.get(name).copied().unwrap_or_else(|| predefined(name)),
        }
    }
    /// Reads the register at the cursor, up to its dot, or leaves the cursor alone.
    #[inline]
    pub fn read(&self, cursor: &mut Cursor<'_>) -> Option<Register> {
        let (register, length) = numbered(cursor).or_else(|| self.named(cursor.rest()))?;
        // `d1.0` is how gcc names a static variable.
        if cursor.peek_at(length) == b'.' && register.class.qualifier != Qualifier::None {
            return None;
        }
        cursor.advance(length);
        Some(register)
    }

    fn named(&self, text: &[u8]) -> Option<(Register, usize)> {
        let length = text.iter().position(|&byte| byte == b'.' || !is_name_byte(byte)).unwrap_or(text.len());
        let name = &text[..length];
        let alias = if self.aliases.is_empty() { None } else { self.aliases.get(name) };
        let register = alias.copied().unwrap_or_else(|| predefined(name));
        let may_be_llvms = self.is_llvm && (length <= 3 || !self.aliases.is_empty());
        Some((register.or_else(|| may_be_llvms.then(|| self.llvm_only(name))?)?, length))
    }

    /// The register that all of `name` stands for.
    pub fn get(&self, name: &[u8]) -> Option<Register> {
        let mut cursor = Cursor::new(name);
        self.read(&mut cursor).filter(|_| cursor.at_end())
    }

    /// Whether `name` is a register's own, which cannot be given to another or removed.
    pub fn is_built_in(name: &[u8]) -> bool {
        let is_alias = [&b"fp"[..], b"lr", b"ip0", b"ip1"].iter().any(|alias| alias.eq_ignore_ascii_case(name));
        !is_alias && Self::default().get(name).is_some()
    }

    /// Defines or removes an alias as written, in lower case and in upper case.
    pub fn set(&mut self, name: &[u8], register: Option<Register>) {
        for spelling in [name.to_vec(), name.to_ascii_lowercase(), name.to_ascii_uppercase()] {
            if spelling == name || register.is_none() || self.is_llvm || self.get(&spelling).is_none() {
                self.aliases.insert(spelling, register);
            }
        }
    }
}

/// A letter and a number.
#[inline]
fn numbered(cursor: &Cursor<'_>) -> Option<(Register, usize)> {
    let letter = cursor.peek();
    let (first, second) = (cursor.peek_at(1).wrapping_sub(b'0'), cursor.peek_at(2).wrapping_sub(b'0'));
    let (number, length) = match (first, second) {
        (1..=3, 0..=9) => (first * 10 + second, 3),
        (0..=9, _) => (first, 2),
        _ => return None,
    };
    let (last, next) = (FILES[usize::from(letter % 32)], cursor.peek_at(length));
    let is_register =
        letter.is_ascii_alphabetic() && number as i8 <= last.number && (next == b'.' || !is_name_byte(next));
    is_register.then_some((Register { number: number as i8, ..last }, length))
}

/// The other names. As in gas, one in mixed case is a symbol.
fn predefined(name: &[u8]) -> Option<Register> {
    const SP: u64 = pack(b"sp");
    const WSP: u64 = pack(b"wsp");
    const XZR: u64 = pack(b"xzr");
    const WZR: u64 = pack(b"wzr");
    const FP: u64 = pack(b"fp");
    const LR: u64 = pack(b"lr");
    const IP0: u64 = pack(b"ip0");
    const IP1: u64 = pack(b"ip1");
    let packed = pack(name);
    if name.len() >= PACKED_BYTES || packed != pack_exact(name) && name.iter().any(u8::is_ascii_lowercase) {
        return None;
    }
    let (qualifier, number) = match packed {
        SP => (Qualifier::D, STACK_POINTER as i8),
        WSP => (Qualifier::S, STACK_POINTER as i8),
        XZR => (Qualifier::D, 31),
        WZR => (Qualifier::S, 31),
        FP => (Qualifier::D, 29),
        LR => (Qualifier::D, 30),
        IP0 => (Qualifier::D, 16),
        IP1 => (Qualifier::D, 17),
        _ => return matrix_or_counter(&packed.to_le_bytes()[..name.len()]),
    };
    Some(Register::new(Kind::General, qualifier, number))
}

fn matrix_or_counter(name: &[u8]) -> Option<Register> {
    let (kind, digits) = match name {
        b"za" => (Kind::Array, &b"0"[..]),
        b"zt0" => (Kind::LookupTable, &b"0"[..]),
        [b'p', b'n', digits @ ..] => (Kind::Counter, digits),
        [b'z', b'a', digits @ .., b'h'] => (Kind::Row, digits),
        [b'z', b'a', digits @ .., b'v'] => (Kind::Column, digits),
        [b'z', b'a', digits @ ..] => (Kind::Tile, digits),
        _ => return None,
    };
    Some(Register::new(kind, Qualifier::None, below_sixteen(digits)? as i8))
}

/// A decimal number from 0 to 15, without leading zeros.
pub(super) fn below_sixteen(digits: &[u8]) -> Option<u8> {
    match *digits {
        [digit @ b'0'..=b'9'] => Some(digit - b'0'),
        [b'1', digit @ b'0'..=b'5'] => Some(digit - b'0' + 10),
        _ => None,
    }
}
