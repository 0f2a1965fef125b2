//! An instruction as it was asked for: operands, decorations and prefixes, before any row is chosen.

use asmith_core::Value;

use crate::table::register::{Bank, Register};
use crate::table::row::{MAX_OPERANDS, class, need, situation, traits};

/// The width of the code being assembled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    Bits16,
    Bits32,
    Bits64,
}

impl Mode {
    /// The size of an address without a prefix, in bytes.
    #[inline]
    pub(crate) fn address_size(self) -> u8 {
        2 << self as u8
    }

    /// The size of an address with the address-size prefix.
    #[inline]
    pub(crate) fn other_address_size(self) -> u8 {
        if self == Self::Bits32 { 2 } else { 4 }
    }

    /// The trait of rows that need the operand-size prefix in this mode.
    #[inline]
    pub(crate) fn resizing(self) -> u64 {
        if self == Self::Bits16 { traits::SIZE32 } else { traits::SIZE16 }
    }

    /// The trait of rows that do not exist in this mode.
    #[inline]
    pub(crate) fn excluding(self) -> u64 {
        if self == Self::Bits64 { traits::NOT_LONG } else { traits::ONLY_LONG }
    }

    #[inline]
    pub(crate) fn situation(self) -> u8 {
        [situation::CODE16, situation::CODE32, situation::CODE64][self as usize]
    }
}

/// The two ways to write x86 instructions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Syntax {
    #[default]
    Att,
    Intel,
}

/// `segment:[base + index << scale + displacement]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Address {
    pub displacement: Value,
    pub base: Option<Register>,
    pub index: Option<Register>,
    /// A power of two.
    pub scale: u8,
    /// The segment register's number.
    pub segment: Option<u8>,
    /// The size of what is stored there, in bytes, or 0 if none is given.
    pub size: u8,
}

impl Address {
    #[inline]
    pub fn has_registers(&self) -> bool {
        self.base.is_some() || self.index.is_some()
    }

    #[inline]
    pub fn is_relative(&self) -> bool {
        matches!(self.base, Some(Register { bank: Bank::Pointer, .. }))
    }
}

/// An operand. The target of a branch is an address without registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Argument {
    Register(Register),
    Immediate(Value),
    Memory(Address),
}

/// Prefix bytes in the order in which they are written; 0 where there is none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(8))]
pub(crate) struct Prefixes {
    pub wait: u8,
    pub segment: u8,
    pub address: u8,
    pub data: u8,
    pub repeat: u8,
    pub lock: u8,
    pub rex: u8,
    /// Which [`purpose`]s the prefixes were named for, since some bytes have several.
    pub purposes: u8,
}

/// The meanings of prefixes that only some instructions take.
pub(crate) mod purpose {
    pub const REPEAT: u8 = 1;
    pub const BOUND: u8 = 1 << 1;
    pub const ELISION: u8 = 1 << 2;
    pub const NO_TRACK: u8 = 1 << 3;
    pub const HINT: u8 = 1 << 4;
}

impl Prefixes {
    #[inline]
    pub fn is_empty(self) -> bool {
        let Self { wait, segment, address, data, repeat, lock, rex, purposes } = self;
        u64::from_le_bytes([wait, segment, address, data, repeat, lock, rex, purposes]) == 0
    }

    /// All but REX.
    #[inline]
    pub fn legacy_bytes(self) -> [u8; 6] {
        [self.wait, self.segment, self.address, self.data, self.repeat, self.lock]
    }
}

/// What `{:s8}`, `{:u32}` or `{:d4}` says of an operand's field.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FieldSize {
    /// 0 if nothing is said.
    pub bytes: u8,
    pub is_signed: bool,
}

/// Everything in a statement but its mnemonic.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    /// In AT&T order, with the destination last.
    arguments: [Argument; MAX_OPERANDS],
    count: u8,
    /// The signature of the operands.
    pub classes: u64,
    /// See [`need`].
    pub needs: u32,
    pub prefixes: Prefixes,
    /// Whether a memory operand leaves its size to the instruction.
    pub has_unsized_memory: bool,
    pub mask: u8,
    /// The `N` of `{1toN}`, or 0 if it is not given.
    pub broadcast: u8,
    /// The rounding mode as EVEX.L'L holds it.
    pub rounding: u8,
    /// The flags of `{dfv=...}` as EVEX.vvvv holds them.
    pub default_flags: u8,
    /// The size in bytes that `{disp8}`, `{disp16}` or `{disp32}` asks for, or 0.
    pub displacement_size: u8,
    pub wants_long_vex: bool,
    /// Whether the mnemonic ends in `.s`, which asks for the other direction than the usual one.
    pub swaps_direction: bool,
    /// The size in bytes that Intel syntax gave to an immediate, or 0.
    pub immediate_size: u8,
    /// For `.insn`, by operand.
    pub field_sizes: [FieldSize; MAX_OPERANDS],
}

impl Default for Request {
    #[inline]
    fn default() -> Self {
        Self {
            arguments: [Argument::Register(Register::new(Bank::Byte, 0)); MAX_OPERANDS],
            count: 0,
            classes: class::NO_OPERANDS,
            needs: 0,
            prefixes: Prefixes::default(),
            has_unsized_memory: false,
            mask: 0,
            broadcast: 0,
            rounding: 0,
            default_flags: 0,
            displacement_size: 0,
            wants_long_vex: false,
            swaps_direction: false,
            immediate_size: 0,
            field_sizes: [FieldSize::default(); MAX_OPERANDS],
        }
    }
}

impl Request {
    #[inline]
    pub fn arguments(&self) -> &[Argument] {
        &self.arguments[..self.count().min(MAX_OPERANDS)]
    }

    /// For changing a number, which leaves the signature as it is.
    #[inline]
    pub fn argument_mut(&mut self, position: usize) -> &mut Argument {
        &mut self.arguments[position]
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.count.into()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.count() >= MAX_OPERANDS
    }

    /// Adds an operand. The request must not be [full](Self::is_full).
    #[inline(always)]
    pub fn push(&mut self, argument: Argument) {
        let kind = match &argument {
            Argument::Register(register) => {
                if register.number >= 16 {
                    self.needs |= if register.bank.is_vector() { need::HIGH_VECTOR } else { need::HIGH_GENERAL };
                }
                register.bank.class()
            }
            Argument::Immediate(_) => class::IMMEDIATE,
            Argument::Memory(address) => {
                self.note_address(address);
                class::MEMORY
            }
        };
        self.classes ^= u64::from(class::ABSENT | kind) << (class::BITS * self.count());
        self.arguments[usize::from(self.count)] = argument;
        self.count += 1;
    }

    #[inline(always)]
    fn note_address(&mut self, address: &Address) {
        // With two memory operands, one size is enough.
        let is_first = self.classes & (class::NO_OPERANDS * u64::from(class::MEMORY)) == 0;
        self.has_unsized_memory = address.size == 0 && (is_first || self.has_unsized_memory);
        if address.base.is_some_and(|base| base.number >= 16) {
            self.needs |= need::HIGH_GENERAL;
        }
        match address.index {
            Some(index) if index.bank.is_vector() => {
                self.needs |= need::VECTOR_INDEX | if index.number >= 16 { need::HIGH_VECTOR } else { 0 };
            }
            Some(index) if index.number >= 16 => self.needs |= need::HIGH_GENERAL,
            _ => {}
        }
    }

    /// The same request with other operands.
    pub fn with_arguments(&self, arguments: impl IntoIterator<Item = Argument>) -> Self {
        let mut request = Self { count: 0, classes: class::NO_OPERANDS, ..self.clone() };
        arguments.into_iter().take(MAX_OPERANDS).for_each(|argument| request.push(argument));
        request.has_unsized_memory &= self.broadcast == 0;
        request
    }

    pub fn with_broadcast(&self, broadcast: u8) -> Self {
        Self { broadcast, ..self.clone() }
    }

    #[inline]
    pub fn needs(&self, needs: u32) -> bool {
        self.needs & needs != 0
    }

    /// The first memory operand.
    #[inline]
    pub fn memory(&self) -> Option<&Address> {
        self.arguments().iter().find_map(|argument| match argument {
            Argument::Memory(address) => Some(address),
            _ => None,
        })
    }

    /// The position of the first memory operand.
    pub fn memory_position(&self) -> Option<usize> {
        self.arguments().iter().position(|argument| matches!(argument, Argument::Memory(_)))
    }

    /// How many operands come before a rounding mode in AT&T order: the immediates and any general source.
    pub fn rounding_place(&self) -> usize {
        let leads = |argument: &&Argument| match argument {
            Argument::Register(register) => register.bank.is_general(),
            other => matches!(other, Argument::Immediate(_)),
        };
        self.arguments().iter().take_while(leads).count()
    }

    pub fn registers(&self) -> impl DoubleEndedIterator<Item = Register> {
        self.arguments().iter().filter_map(|argument| match *argument {
            Argument::Register(register) => Some(register),
            _ => None,
        })
    }
}
