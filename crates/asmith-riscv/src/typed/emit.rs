//! Hands typed operands to the encoder.

use asmith_core::{Error, Result};
use asmith_syntax::Assembly;
use asmith_syntax::handle::{Owner, Value, as_number, number_as_target};

use super::{Mnemonic, Operand};
use crate::RiscV;
use crate::encode::codec;
use crate::encode::emit::push_word;
use crate::operand::{self, Class, MAX_OPERANDS, PlainOperands, Signature};
use crate::table::Kind;

impl RiscV {
    /// Emits one instruction or pseudo-instruction, exactly as the same operands in text would.
    ///
    /// # Errors
    /// No form of the instruction takes these operands, or its extension is off.
    #[inline]
    pub fn emit_typed(
        &mut self,
        mnemonic: Mnemonic,
        operands: &[Operand],
        owner: Owner,
        out: &mut Assembly,
    ) -> Result<()> {
        let is_number = |operand: &Operand| operand.class == Class::Number && as_number(&operand.value).is_some();
        if operands.iter().position(is_number).is_some_and(|position| takes_target_at(mnemonic, position)) {
            return Err(number_as_target());
        }
        if let [first, second, target] = operands {
            // Most of these are branches. A fixed length unrolls the loops over its operands.
            return self.emit(
                mnemonic,
                &[first.used(owner, out)?, second.used(owner, out)?, target.used(owner, out)?],
                out,
            );
        }
        let mut buffer = [operand::Operand::ABSENT; MAX_OPERANDS];
        let used = buffer.get_mut(..operands.len()).ok_or_else(|| Error::new("too many operands"))?;
        for (slot, operand) in used.iter_mut().zip(operands) {
            *slot = operand.used(owner, out)?;
        }
        self.emit(mnemonic, used, out)
    }

    /// Emits a `jal zero` that neither the assembler nor a linker compresses.
    ///
    /// # Errors
    /// The target is a plain number, or not this object's.
    pub fn fixed_jump(target: Value, owner: Owner, out: &mut Assembly) -> Result<()> {
        const JUMP: u32 = 0x6f;
        let target = as_number(&target).map_or_else(|| owner.used(target, out), |_| Err(number_as_target()))?;
        push_word(JUMP, out);
        out.fixup(4, crate::relocate::fixup::kind(object::elf::R_RISCV_JAL, false), target);
        Ok(())
    }

    /// The operands as [`emit_plain`](Self::emit_plain) takes them, if they are of that form.
    /// Where the kinds of operands are known at the call, little of this is left to do.
    #[inline(always)]
    pub fn plain_operands(_: Mnemonic, operands: &[Operand]) -> Option<PlainOperands> {
        let plain = |&Operand { class, register, ref value }: &Operand| {
            Some(operand::Operand { class, register, value: asmith_core::Value::constant(as_number(value)?) })
        };
        let register = |operand: &Operand| {
            let is_register = matches!(operand.class, Class::Integer | Class::Float | Class::Vector);
            is_register.then_some(operand::Operand::register(operand.class, operand.register))
        };
        let (first, second, last) = match operands {
            [first, last] => (register(first)?, None, plain(last)?),
            [first, second, last] => (register(first)?, Some(register(second)?), plain(last)?),
            _ => return None,
        };
        Some(PlainOperands {
            first: first.register,
            second: second.map(|second| second.register),
            last: (last.class, last.register, last.value.offset),
            signature: second.map_or(Signature::of(&[first, last]), |second| Signature::of(&[first, second, last])),
        })
    }

    /// Does what [`emit_typed`](Self::emit_typed) does, or nothing.
    #[inline(always)]
    pub fn emit_plain(&mut self, mnemonic: Mnemonic, plain: &PlainOperands, out: &mut Assembly) -> Option<()> {
        let &PlainOperands { first, second, last: (class, register, number), signature } = plain;
        // The signature tells the kinds of registers apart. Fixed classes and lengths leave little of the encoder.
        let any_register = |number| operand::Operand::register(Class::Integer, number);
        let last = operand::Operand { class, register, value: asmith_core::Value::constant(number) };
        let (features, forms, first) = (&self.features, mnemonic.forms, any_register(first));
        let (row, word) = match second {
            _ if features.embedded => return None,
            None => codec::select(features, forms, &[first, last], signature)?,
            Some(second) => codec::select(features, forms, &[first, any_register(second), last], signature)?,
        };
        self.is_just_a_word(row, word).then(|| push_word(word, out))
    }
}

fn takes_target_at(mnemonic: Mnemonic, position: usize) -> bool {
    let mut fields = mnemonic.forms.rows().iter().filter_map(|row| row.fields().nth(position));
    fields.any(|field| matches!(field.kind, Kind::Branch | Kind::Jump | Kind::Call))
}
