//! Instructions as typed calls, for compilers. No text is made or parsed.
//!
//! Mnemonics, the order of operands and the sizes of memory are those of the processor manuals and of Intel syntax:
//! the destination comes first. The bytes are those that the same statement gives as text.

use asmith_core::handle::{Owner, Value, as_number, constant};
use asmith_core::{Emitter, Error, Modifier, Result, error};

use crate::prefix::{self, Prefix};
use crate::register::Bank;
pub use crate::register::Register;
use crate::request::{Address, Argument, Request, Syntax, purpose};
use crate::row::need;
pub use crate::table::Mnemonic;
use crate::table::REGISTERS;
use crate::{X86, att, parse, quick, unwind};

/// The `@name` suffixes of symbols, for `Value::with`.
pub mod modifier {
    use asmith_core::handle::{Family, Modifier, modifier};

    macro_rules! modifiers {
        ($($name:ident)*) => {$(
            #[doc = concat!("`@", stringify!($name), "`")]
            pub const $name: Modifier = modifier(Family::X86, crate::modifier::$name);
        )*};
    }

    modifiers! {
        DTPOFF GOT GOTNTPOFF GOTOFF GOTPC GOTPCREL GOTPLT GOTTPOFF INDNTPOFF NTPOFF PLT PLTOFF SIZE TLSCALL TLSDESC
        TLSGD TLSLD TLSLDM TPOFF
    }
}

/// Defines a constant for each name, numbered on from the first.
macro_rules! registers {
    ($bank:ident $number:expr;) => {};
    ($bank:ident $number:expr; $name:ident $($rest:ident)*) => {
        #[doc = concat!("The register `", stringify!($name), "`.")]
        pub const $name: Register = Register::new(Bank::$bank, $number);
        registers!($bank $number + 1; $($rest)*);
    };
}

registers!(Qword 0; RAX RCX RDX RBX RSP RBP RSI RDI R8 R9 R10 R11 R12 R13 R14 R15);
registers!(Dword 0; EAX ECX EDX EBX ESP EBP ESI EDI R8D R9D R10D R11D R12D R13D R14D R15D);
registers!(Word 0; AX CX DX BX SP BP SI DI R8W R9W R10W R11W R12W R13W R14W R15W);
registers!(Byte 0; AL CL DL BL SPL BPL SIL DIL R8B R9B R10B R11B R12B R13B R14B R15B);
registers!(HighByte 4; AH CH DH BH);
registers!(Xmm 0; XMM0 XMM1 XMM2 XMM3 XMM4 XMM5 XMM6 XMM7 XMM8 XMM9 XMM10 XMM11 XMM12 XMM13 XMM14 XMM15);
registers!(Ymm 0; YMM0 YMM1 YMM2 YMM3 YMM4 YMM5 YMM6 YMM7 YMM8 YMM9 YMM10 YMM11 YMM12 YMM13 YMM14 YMM15);
registers!(Zmm 0; ZMM0 ZMM1 ZMM2 ZMM3 ZMM4 ZMM5 ZMM6 ZMM7 ZMM8 ZMM9 ZMM10 ZMM11 ZMM12 ZMM13 ZMM14 ZMM15);
registers!(Mask 0; K0 K1 K2 K3 K4 K5 K6 K7);
registers!(Float 0; ST0 ST1 ST2 ST3 ST4 ST5 ST6 ST7);
registers!(Segment 0; ES CS SS DS FS GS);
registers!(Pointer 0; RIP);

impl Register {
    /// The general register of `size` bytes (1, 2, 4 or 8) with the `number` that encodes it (below 32).
    pub const fn general(number: u8, size: u8) -> Option<Self> {
        if number < 32 && matches!(size, 1 | 2 | 4 | 8) { Some(Self::new(Bank::of_size(size), number)) } else { None }
    }

    /// `xmm`, `ymm` or `zmm` for a `size` of 16, 32 or 64 bytes, with a `number` below 32.
    pub const fn vector(number: u8, size: u8) -> Option<Self> {
        if number < 32 && matches!(size, 16 | 32 | 64) { Some(Self::new(Bank::of_size(size), number)) } else { None }
    }

    /// Any register by its name, such as `cr3` or `tmm0`.
    pub fn named(name: &str) -> Option<Self> {
        REGISTERS.get(name.as_bytes()).map(Self::from_code)
    }

    /// The number that encodes the register.
    pub const fn number(self) -> u8 {
        self.number
    }
}

/// The name, without `%`.
impl std::fmt::Display for Register {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.bank {
            Bank::Float if self.number != 0 => write!(formatter, "st({})", self.number),
            _ => formatter.write_str(self.name()),
        }
    }
}

impl Mnemonic {
    /// Looks a mnemonic up by its name in Intel syntax, in any letter case.
    ///
    /// # Errors
    /// No extension has it.
    #[inline]
    pub fn new(name: &str) -> Result<Self> {
        Self::find(name.as_bytes(), name.len()).ok_or_else(|| error!("no such instruction: `{name}'"))
    }
}

/// A memory operand: `segment:[base + index * scale + displacement]`. Its parts are checked when it is emitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Memory {
    displacement: Value,
    base: Option<Register>,
    index: Option<Register>,
    segment: Option<Register>,
    scale: u8,
    size: u8,
}

impl Memory {
    const ZERO: Self = Self { displacement: constant(0), base: None, index: None, segment: None, scale: 1, size: 0 };

    /// `[base]`.
    #[inline]
    pub const fn base(base: Register) -> Self {
        Self { base: Some(base), ..Self::ZERO }
    }

    /// `[address]`.
    #[inline]
    pub fn absolute(address: impl Into<Value>) -> Self {
        Self::ZERO.displacement(address)
    }

    /// `[rip + target]`.
    #[inline]
    pub fn relative(target: impl Into<Value>) -> Self {
        Self::base(RIP).displacement(target)
    }

    /// Adds a number to the displacement.
    #[inline]
    #[must_use]
    pub const fn offset(self, offset: i64) -> Self {
        Self { displacement: self.displacement.plus(offset), ..self }
    }

    /// Replaces the displacement.
    #[inline]
    #[must_use]
    pub fn displacement(self, displacement: impl Into<Value>) -> Self {
        Self { displacement: displacement.into(), ..self }
    }

    /// Adds `index` times `scale`, which is 1, 2, 4 or 8.
    #[inline]
    #[must_use]
    pub const fn index(self, index: Register, scale: u8) -> Self {
        Self { index: Some(index), scale, ..self }
    }

    /// Overrides the segment.
    #[inline]
    #[must_use]
    pub const fn segment(self, segment: Register) -> Self {
        Self { segment: Some(segment), ..self }
    }

    /// Gives the size in bytes of what is stored there. It is needed where no register shows it.
    #[inline]
    #[must_use]
    pub const fn size(self, size: u8) -> Self {
        Self { size, ..self }
    }
}

/// A register, number, symbol or memory operand; or a prefix or decoration, which may stand anywhere in the list.
///
/// A number or symbol is an immediate, except that for a jump or call it is the target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand(Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Register(Register),
    Value(Value),
    Memory(Memory),
    Prefix { byte: u8, purpose: u8 },
    Mask(Register),
    Broadcast(u8),
    Rounding(u8),
    Need(u32),
}

impl Operand {
    /// The prefix `lock`.
    pub const LOCK: Self = Self(Kind::Prefix { byte: prefix::LOCK, purpose: 0 });
    /// The prefix `rep`, or `repe`.
    pub const REP: Self = Self(Kind::Prefix { byte: prefix::REP, purpose: purpose::REPEAT });
    /// The prefix `repne`.
    pub const REPNE: Self = Self(Kind::Prefix { byte: prefix::REPNE, purpose: purpose::REPEAT });
    /// The prefix `notrack`.
    pub const NOTRACK: Self = Self(Kind::Prefix { byte: prefix::TAKEN, purpose: purpose::NO_TRACK });
    /// `{z}`.
    pub const ZEROING: Self = Self(Kind::Need(need::ZEROING));
    /// `{nf}`.
    pub const NO_FLAGS: Self = Self(Kind::Need(need::NO_FLAGS));
    /// `{sae}`.
    pub const SAE: Self = Self(Kind::Need(need::SAE));
    /// `{rn-sae}`.
    pub const ROUND_NEAREST: Self = Self(Kind::Rounding(0));
    /// `{rd-sae}`.
    pub const ROUND_DOWN: Self = Self(Kind::Rounding(1));
    /// `{ru-sae}`.
    pub const ROUND_UP: Self = Self(Kind::Rounding(2));
    /// `{rz-sae}`.
    pub const ROUND_TO_ZERO: Self = Self(Kind::Rounding(3));

    /// The write mask of the destination: one of [`K1`] to [`K7`].
    pub const fn mask(register: Register) -> Self {
        Self(Kind::Mask(register))
    }

    /// `{1toN}` on the memory operand.
    pub const fn broadcast(count: u8) -> Self {
        Self(Kind::Broadcast(count))
    }
}

macro_rules! conversions {
    ($($source:ty: $name:ident => $kind:expr,)*) => {$(
        impl From<$source> for Operand {
            #[inline]
            fn from($name: $source) -> Self {
                Self($kind)
            }
        }
    )*};
}

conversions! {
    Register: register => Kind::Register(register),
    Memory: memory => Kind::Memory(memory),
    Value: value => Kind::Value(value),
}

asmith_core::operand_from_values!(Operand);

impl X86 {
    /// DWARF's number for a register, in ELF64 or in ELF32.
    pub fn dwarf_number_of(register: Register, is_elf64: bool) -> Option<u16> {
        unwind::dwarf_number(register, is_elf64).map(|number| number as u16)
    }

    /// Does for a modifier what reading its name does.
    ///
    /// # Errors
    /// The target does not have it.
    #[cold]
    pub fn admit_modifier(modifier: Modifier, out: &mut Emitter) -> Result<()> {
        let name = crate::modifier::meaning_of(modifier).map_or("", |meaning| meaning.name);
        let spelling =
            if modifier == crate::modifier::TLSDESC && out.dialect().macho.is_some() { "TLVP" } else { name };
        let known = (out.dialect().suffix_modifier)(spelling.as_bytes(), out);
        known.map(drop).ok_or_else(|| error!("unknown relocation modifier `@{name}' for this target"))
    }

    /// Appends one instruction, in the current mode and with the current features.
    ///
    /// # Errors
    /// No form of the instruction takes these operands. Nothing is emitted then.
    #[inline]
    pub fn emit_typed(
        &mut self,
        mnemonic: Mnemonic,
        operands: &[Operand],
        owner: Owner,
        out: &mut Emitter,
    ) -> Result<()> {
        let plain = classify(mnemonic, operands, |value| used(value, owner, out).ok());
        if plain.is_some_and(|plain| self.emit_quickly::<true>(mnemonic, &plain, out).is_some()) {
            return Ok(());
        }
        self.emit_in_full(mnemonic, operands, owner, out)
    }

    /// The operands as [`emit_plain`](Self::emit_plain) takes them, if they are registers, numbers and addresses
    /// made of those. Where the kinds of operands are known at the call, little of this is left to do.
    #[inline(always)]
    pub fn plain_operands(mnemonic: Mnemonic, operands: &[Operand]) -> Option<quick::Operands> {
        classify(mnemonic, operands, |value| as_number(&value).map(asmith_core::Value::constant))
    }

    /// Does what [`emit_typed`](Self::emit_typed) does, or nothing.
    #[inline(always)]
    pub fn emit_plain(&mut self, mnemonic: Mnemonic, operands: &quick::Operands, out: &mut Emitter) -> Option<()> {
        self.emit_quickly::<false>(mnemonic, operands, out)
    }

    #[inline(always)]
    fn emit_quickly<const SYMBOLIC: bool>(
        &mut self,
        mnemonic: Mnemonic,
        operands: &quick::Operands,
        out: &mut Emitter,
    ) -> Option<()> {
        let plan = self.recent_plans.select(mnemonic, operands, &self.context).filter(|_| self.emits_quickly)?;
        plan.emit::<SYMBOLIC>(operands, self.context.is_64_bit(), out)
    }

    #[inline(never)]
    fn emit_in_full(
        &mut self,
        mnemonic: Mnemonic,
        operands: &[Operand],
        owner: Owner,
        out: &mut Emitter,
    ) -> Result<()> {
        let mut request = Request::default();
        for operand in operands.iter().rev() {
            self.add_operand(&operand.0, mnemonic, &mut request, owner, out)?;
        }
        if request.needs(need::BROADCAST) {
            request.memory().ok_or_else(|| Error::new("a broadcast needs a memory operand"))?;
            request.has_unsized_memory = false;
        }
        let syntax = std::mem::replace(&mut self.context.syntax, Syntax::Intel);
        let result = self.assemble(mnemonic, &request, None, out);
        self.context.syntax = syntax;
        result
    }

    #[inline]
    fn add_operand(
        &self,
        kind: &Kind,
        mnemonic: Mnemonic,
        request: &mut Request,
        owner: Owner,
        out: &mut Emitter,
    ) -> Result<()> {
        let argument = match *kind {
            Kind::Register(register) => Argument::Register(parse::existing(register, &self.context)?),
            Kind::Value(value) => {
                let value = used(value, owner, out)?;
                match mnemonic.is_branch() {
                    true => Argument::Memory(Address { displacement: value, ..Address::default() }),
                    false => Argument::Immediate(value),
                }
            }
            Kind::Memory(ref memory) => {
                let displacement = used(memory.displacement, owner, out)?;
                request.needs |= if mnemonic.is_branch() { need::INDIRECT } else { 0 };
                Argument::Memory(self.address(memory, displacement)?)
            }
            _ => return decorate(kind, request),
        };
        if request.is_full() {
            return Err(Error::new("too many operands"));
        }
        request.push(argument);
        Ok(())
    }

    #[inline]
    fn address(&self, memory: &Memory, displacement: asmith_core::Value) -> Result<Address> {
        let existing =
            |register: Option<Register>| register.map(|register| parse::existing(register, &self.context)).transpose();
        if memory.segment.is_some_and(|segment| segment.bank != Bank::Segment) {
            return Err(Error::new("a segment override needs a segment register"));
        }
        Ok(Address {
            displacement,
            base: existing(memory.base)?,
            index: existing(memory.index)?,
            scale: att::scale(memory.scale.into())?,
            segment: memory.segment.map(|segment| segment.number),
            size: memory.size,
        })
    }
}

#[inline(always)]
fn classify(
    mnemonic: Mnemonic,
    operands: &[Operand],
    mut value_of: impl FnMut(Value) -> Option<asmith_core::Value>,
) -> Option<quick::Operands> {
    let mut plain = quick::Operands::new();
    for operand in operands.iter().rev() {
        match operand.0 {
            Kind::Register(register) => plain.register(register.code())?,
            Kind::Value(value) if !mnemonic.is_branch() => plain.immediate(value_of(value)?)?,
            Kind::Value(target) => plain.memory(Address { displacement: value_of(target)?, ..Address::default() })?,
            Kind::Memory(Memory { displacement, base, index, segment: None, scale: scale @ (1 | 2 | 4 | 8), size })
                if !mnemonic.is_branch() =>
            {
                let (displacement, scale) = (value_of(displacement)?, scale.trailing_zeros() as u8);
                plain.memory(Address { displacement, base, index, scale, segment: None, size })?;
            }
            _ => return None,
        }
    }
    Some(plain)
}

#[inline(always)]
fn used(value: Value, owner: Owner, out: &mut Emitter) -> Result<asmith_core::Value> {
    let value = owner.used(value, out)?;
    if value.modifier != Modifier::NONE {
        X86::admit_modifier(value.modifier, out)?;
    }
    Ok(value)
}

fn decorate(kind: &Kind, request: &mut Request) -> Result<()> {
    let need = match *kind {
        Kind::Prefix { byte, purpose } => return request.prefixes.add(Prefix { byte, purpose }),
        Kind::Mask(Register { bank: Bank::Mask, number: number @ 1.. }) => {
            request.mask = number;
            need::MASK
        }
        Kind::Broadcast(count @ 2..) => {
            request.broadcast = count;
            need::BROADCAST
        }
        Kind::Rounding(mode) => {
            request.rounding = mode;
            need::ROUNDING
        }
        Kind::Need(need) => need,
        _ => return Err(Error::new("a write mask is one of k1 to k7, and a broadcast makes at least two elements")),
    };
    if request.needs(need) {
        return Err(Error::new("a decoration is given twice"));
    }
    request.needs |= need;
    Ok(())
}
