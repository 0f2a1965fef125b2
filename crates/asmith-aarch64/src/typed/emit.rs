//! Hands typed operands to the matcher.

use asmith_core::{Error, Result};
use asmith_syntax::Assembly;
use asmith_syntax::handle::Owner;

use super::{Mnemonic, Operand};
use crate::Aarch64;
use crate::encode::matcher;
use crate::parts::{Parts, PlainOperands};
use crate::table::{Kind, MNEMONICS};

impl Aarch64 {
    /// Emits an instruction, with the same bytes and fixups as its text would give.
    ///
    /// # Errors
    /// The operands fit no form of the instruction, or its extension is off.
    #[inline]
    pub fn emit_typed(
        &mut self,
        mnemonic: Mnemonic,
        operands: &[Operand],
        owner: Owner,
        out: &mut Assembly,
    ) -> Result<()> {
        let (mut parts, rows) = (Parts::default(), &MNEMONICS[usize::from(mnemonic.0)]);
        for (index, operand) in operands.iter().enumerate() {
            if operand.has_offset() && index + 1 < operands.len() {
                return Err(Error::new("an address with an offset must be the last operand"));
            }
            if let Some(bits) = operands[0].narrow_width()
                && let Some(number) = operand.wide_number(bits)
            {
                return Err(asmith_core::error!("immediate {number} does not fit in an operand of {bits} bits"));
            }
            operand.flatten(rows, &mut parts, &mut self.pools, owner, out)?;
        }
        self.emit_parts(mnemonic.0, &mut parts, b"", out)
    }

    /// The operands as [`emit_plain`](Self::emit_plain) takes them, if they are a few registers, numbers and addresses
    /// made of those. Where the kinds of operands are known at the call, little of this is left to do.
    #[inline(always)]
    pub fn plain_operands(_: Mnemonic, operands: &[Operand]) -> Option<PlainOperands> {
        let mut plain = PlainOperands::new();
        for (index, operand) in operands.iter().enumerate() {
            operand.flatten_plain(index + 1 == operands.len(), &mut plain)?;
        }
        Some(plain)
    }

    /// Does what [`emit_typed`](Self::emit_typed) does, or nothing.
    #[inline(always)]
    pub fn emit_plain(&mut self, mnemonic: Mnemonic, plain: &PlainOperands, out: &mut Assembly) -> Option<()> {
        let (&PlainOperands { ref parts, length, signature }, rows) = (plain, &MNEMONICS[usize::from(mnemonic.0)]);
        if parts.get(usize::from(rows.label_part)).is_some_and(|part| part.class.kind == Kind::Integer) {
            return None;
        }
        // A fixed length unrolls the loop over the parts.
        let found = match length {
            2 => matcher::find_by_signature(rows, &parts[..2], signature, &self.features),
            3 => matcher::find_by_signature(rows, &parts[..3], signature, &self.features),
            _ => matcher::find(rows, parts.get(..length)?, &self.features),
        }?;
        self.is_just_a_word(found).then(|| out.instruction_prefix_of(&found.word.to_le_bytes(), 4))
    }
}
