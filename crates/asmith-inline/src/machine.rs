//! What inline asm must know of each ISA and its ABI.

use std::fmt;

use asmith_core::Value;
use asmith_syntax::InstructionParser;
use asmith_syntax::handle::Family;

use crate::{Addressing, Bank, Home, Letter, Printer, Reg, Set, Step, Sum, Type};

/// Each even register with the next, as `casp` and `amocas.q` want them.
pub const EVEN_PAIRS: &[(u8, u8)] = &{
    let (mut pairs, mut at) = ([(0, 0); 15], 0);
    while at < pairs.len() {
        pairs[at] = (2 * at as u8, 2 * at as u8 + 1);
        at += 1;
    }
    pairs
};

/// The way that x86 text is read. Other ISAs have only one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Syntax {
    pub is_intel: bool,
    pub has_naked_registers: bool,
}

/// An ISA under one ABI.
pub struct Machine {
    pub family: Family,
    /// The size of a general register.
    pub word: u8,
    /// All that can hold a value.
    pub registers: Set,
    /// Those of the constraint `r`.
    pub general: Set,
    /// Those that are picked only as a last resort, such as the frame pointer.
    pub shunned: Set,
    /// With the link register and those that the platform reserves.
    pub callee_saved: Set,
    /// How much of a vector register among those is kept.
    pub callee_saved_vector: Type,
    /// How much of a register of [`Bank::Float`] the ABI in force keeps, if any.
    pub callee_saved_float: fn(&mut dyn InstructionParser) -> Option<Type>,
    /// Those that a clobber may name, though no operand is put there.
    pub only_clobbered: Set,
    /// Whether a copy of a vector must follow [`Step::ValidateVectorType`].
    pub copies_need_vector_type: bool,
    /// The fewest bytes that one instruction stores from a vector register.
    pub narrowest_vector_store: u8,
    /// The general registers whose low byte has a name, and those whose second byte has one.
    pub byte_registers: Set,
    pub high_byte_registers: Set,
    /// The names of those second bytes, by the register's number, if they differ from its others.
    pub high_byte_names: &'static [&'static str],
    /// The numbers of the general registers that make a pair, low half first.
    pub pairs: &'static [(u8, u8)],
    /// The bank that one instruction copies to from a general register.
    pub float_bank: Bank,
    pub stack_pointer: Reg,
    pub red_zone: i64,
    pub largest_scale: u8,
    /// Whether the ABI keeps unsigned 32-bit values sign-extended in registers.
    pub sign_extends_words: bool,
    /// The constraint letters that are not the same everywhere. No name is the start of another.
    pub letters: &'static [&'static [(&'static str, Letter)]],
    /// The letters that may follow `%`, beside those of every ISA.
    pub modifiers: &'static str,
    /// What may follow `=@cc`.
    pub conditions: &'static [&'static str],
    /// Names for the clobber list whose state no ABI preserves.
    pub status_registers: &'static [&'static str],
    pub always_clobbers_flags: bool,
    /// Whether templates have `{att|intel}`.
    pub has_dialects: bool,

    pub parse_register: fn(&str) -> Option<Reg>,
    /// Whether text reads a name in lower case as something other than a symbol, given whether it is in Intel syntax.
    pub is_reserved: fn(&str, bool) -> bool,
    pub register_name: fn(&Machine, Reg) -> String,
    /// Whether one register of the bank has room for the type.
    pub holds: fn(&Machine, Bank, Type) -> bool,
    /// Whether a load or store for the bank takes the address.
    pub reaches: fn(&Machine, Sum, Bank, Type) -> bool,
    /// Whether one instruction puts the address in a register.
    pub computes: fn(&Machine, Sum) -> bool,
    /// Whether a memory operand may have an address that is more than a base.
    pub allows_address: fn(Sum, Type, Addressing) -> bool,
    /// The text of an operand under a modifier, or `None` if the two do not go together.
    pub print: fn(&mut Printer<'_>, Home, Type, Option<u8>) -> Option<String>,
    /// The instructions of a step, a line each.
    pub spell: fn(&mut Printer<'_>, Step) -> String,
    /// Sets the syntax, and returns what it was.
    pub swap_syntax: fn(&mut dyn InstructionParser, Syntax) -> Syntax,
}

impl fmt::Debug for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.family.fmt(f)
    }
}

impl Machine {
    /// The register that a clobber calls `name`. Unlike an operand, that may name a second byte.
    pub fn clobbered_register(&self, name: &str) -> Option<Reg> {
        let high_byte = self.high_byte_names.iter().position(|&known| known == without_sigil(name));
        let unallocated =
            (self.parse_register)(without_sigil(name)).filter(|&register| self.only_clobbered.contains(register));
        high_byte.map(|number| Reg::general(number as u8)).or(unallocated).or_else(|| self.register(name))
    }

    /// The register that a constraint calls `name`.
    pub fn register(&self, name: &str) -> Option<Reg> {
        let register = (self.parse_register)(without_sigil(name));
        register.filter(|&register| register == Reg::ZERO || self.registers.contains(register))
    }

    pub fn name(&self, register: Reg) -> String {
        (self.register_name)(self, register)
    }

    /// The registers that the ABI keeps, each with as much of it as counts.
    pub fn kept_by_abi(&self, float: Option<Type>) -> impl Iterator<Item = (Reg, Type)> {
        let kept = move |register: Reg| match register.bank() {
            Bank::Vector => Some(self.callee_saved_vector),
            Bank::Float => float,
            _ => Some(Type::F64),
        };
        self.callee_saved.iter().filter_map(move |register| Some((register, kept(register)?)))
    }

    /// Whether one instruction stores a value of this type from the register.
    pub fn stores(&self, register: Reg, ty: Type) -> bool {
        let is_too_narrow = register.bank() == Bank::Vector && (1..self.narrowest_vector_store).contains(&ty.size());
        self.nameable(ty, None).contains(register) && !is_too_narrow
    }

    pub fn word_type(&self) -> Type {
        Type::unsigned(self.word)
    }

    /// `ty`, unless that is [`Type::Pointer`].
    pub fn concrete(&self, ty: Type) -> Type {
        if ty == Type::Pointer { self.word_type() } else { ty }
    }

    /// Whether a type takes two general registers.
    pub fn is_pair(&self, ty: Type) -> bool {
        ty.size() == 2 * self.word
    }

    /// The register for the high half of a value whose low half is in `low`.
    pub fn partner(&self, low: Reg, ty: Type) -> Option<Reg> {
        let pairs = if self.is_pair(ty) { self.pairs } else { &[] };
        pairs.iter().find(|pair| Reg::general(pair.0) == low).map(|pair| Reg::general(pair.1))
    }

    /// The register or pair that starts at `low`.
    pub fn home_at(&self, low: Reg, ty: Type) -> Home {
        self.partner(low, ty).map_or(Home::Register(low), |high| Home::Pair(low, high))
    }

    pub fn span(&self, low: Reg, ty: Type) -> Set {
        self.home_at(low, ty).holders()
    }

    /// The registers that have a name for a type under a modifier.
    pub fn nameable(&self, ty: Type, modifier: Option<u8>) -> Set {
        let others = self.registers - Set::range(Bank::General, 0, 31);
        match (modifier, ty.size()) {
            (Some(b'h'), _) => self.high_byte_registers | others,
            (Some(b'b'), _) | (None, 1) => self.byte_registers | others,
            _ => self.registers,
        }
    }

    pub fn scratch_registers(&self) -> Set {
        self.general - self.shunned
    }

    /// Whether a [`Step::Copy`] can do this.
    pub fn can_copy(&self, to: Reg, from: Reg, ty: Type) -> bool {
        let banks = [to.bank(), from.bank()];
        let is_across = banks.contains(&Bank::General) && banks.contains(&self.float_bank);
        let is_held = banks.iter().all(|&bank| bank != Bank::X87 && (self.holds)(self, bank, ty));
        is_held && (banks[0] == banks[1] || is_across && (4..=self.word).contains(&ty.size()))
    }

    /// What fills a general register that is given a constant.
    pub fn extend(&self, value: Value, ty: Type) -> Value {
        match value.as_constant() {
            Some(number) if ty.size() == 4 && self.sign_extends_words => Value::constant(ty.sign_extend(number)),
            Some(number) => Value::constant(ty.wrap(number)),
            None => value,
        }
    }

    /// Whether a memory operand may have this address.
    pub fn is_operand(&self, sum: Sum, ty: Type, addressing: Addressing) -> bool {
        sum.offset_from_base() == Some(0)
            || addressing != Addressing::BaseOnly && (self.allows_address)(sum, ty, addressing)
    }

    /// Whether a general register has room for a type.
    pub fn fits_word(&self, ty: Type) -> bool {
        (1..=self.word).contains(&ty.size())
    }
}

pub fn without_sigil(name: &str) -> &str {
    name.strip_prefix(['%', '#']).unwrap_or(name)
}

/// The number in a name such as `xmm12`, if it has the prefix and is below `limit`.
pub fn numbered(name: &str, prefix: &str, limit: u8) -> Option<u8> {
    let digits = name.strip_prefix(prefix)?;
    digits.parse().ok().filter(|&number: &u8| number < limit && number.to_string() == digits)
}
