//! Turns typed operands into a request, or into the quick encoder's operands.

use asmith_core::{Error, FormatKind, Modifier, Result, error};
use asmith_syntax::Assembly;
use asmith_syntax::handle::{Owner, Value, as_number, number_as_target};

use super::operand::{Kind, Memory, Operand};
use crate::encode::address;
use crate::encode::prefix::Prefix;
use crate::request::{Address, Argument, Request, Syntax};
use crate::table::Mnemonic;
use crate::table::register::{Bank, Register};
use crate::table::row::need;
use crate::{X86, parse, quick, unwind};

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
    pub fn admit_modifier(modifier: Modifier, out: &mut Assembly) -> Result<()> {
        let other = if modifier == asmith_formats::coff::SECTION_RELATIVE { "SECREL32" } else { "" };
        let name = crate::relocate::modifier::meaning_of(modifier).map_or(other, |meaning| meaning.name);
        let spelling = if modifier == crate::relocate::modifier::TLSDESC && out.format_kind() == FormatKind::MachO {
            "TLVP"
        } else {
            name
        };
        let known = (out.grammar().suffix_modifier)(spelling.as_bytes(), out);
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
        out: &mut Assembly,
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
    pub fn emit_plain(&mut self, mnemonic: Mnemonic, operands: &quick::Operands, out: &mut Assembly) -> Option<()> {
        self.emit_quickly::<false>(mnemonic, operands, out)
    }

    #[inline(always)]
    fn emit_quickly<const SYMBOLIC: bool>(
        &mut self,
        mnemonic: Mnemonic,
        operands: &quick::Operands,
        out: &mut Assembly,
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
        out: &mut Assembly,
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
        out: &mut Assembly,
    ) -> Result<()> {
        let argument = match *kind {
            Kind::Register(register) => Argument::Register(parse::existing(register, &self.context)?),
            Kind::Value(value) if mnemonic.is_branch() && as_number(&value).is_some() => return Err(number_as_target()),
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
            scale: address::scale(memory.scale.into())?,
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
            Kind::Value(target) if as_number(&target).is_none() => {
                plain.memory(Address { displacement: value_of(target)?, ..Address::default() })?
            }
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
fn used(value: Value, owner: Owner, out: &mut Assembly) -> Result<asmith_core::Value> {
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
        Kind::LongDisplacement => {
            request.displacement_size = 4;
            return Ok(());
        }
        _ => return Err(Error::new("a write mask is one of k1 to k7, and a broadcast makes at least two elements")),
    };
    if request.needs(need) {
        return Err(Error::new("a decoration is given twice"));
    }
    request.needs |= need;
    Ok(())
}
