//! Instructions as a mnemonic and typed operands, in the order and with the meaning that they have in text.
//!
//! Aliases and wide moves work as they do in text. A shift or extension is an operand of its own, and a branch's
//! target is a value.
//! SME's tiles and SVE's vector addresses have no typed form: use text for them.

mod operand;
mod register;

use asmith_core::handle::Owner;
use asmith_core::{Emitter, Error, Result};
pub use operand::{Condition, Extend, Operand, Shift, dwarf_number};
pub use register::*;

use crate::parts::{Parts, PlainOperands};
use crate::table::{Kind, MNEMONIC_NAMES, MNEMONICS};
use crate::{Aarch64, explain, matcher};

/// The `:name:` operators, for `Value::with`.
pub mod modifier {
    use asmith_core::handle::{Family, Modifier, modifier};

    use crate::relocation::modifier::numbered;

    macro_rules! modifiers {
        ($($constant:ident)*) => {$(
            #[doc = concat!("`:", stringify!($constant), ":`")]
            pub const $constant: Modifier = modifier(Family::Aarch64, numbered(stringify!($constant)));
        )*};
    }

    modifiers! {
        LO12 GOT GOT_LO12 GOTPAGE_LO15 ABS_G0 ABS_G0_NC ABS_G1 ABS_G1_NC ABS_G2 ABS_G2_NC ABS_G3
        TLSDESC TLSDESC_LO12 TLSGD TLSGD_LO12 DTPREL_HI12 DTPREL_LO12_NC GOTTPREL GOTTPREL_LO12
        TPREL_HI12 TPREL_LO12 TPREL_LO12_NC
    }

    /// Any modifier, by the name between its colons.
    pub fn named(name: &str) -> Option<Modifier> {
        crate::relocation::modifier::named(name.as_bytes()).ok().map(|number| modifier(Family::Aarch64, number))
    }
}

/// An instruction's name, looked up once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Mnemonic(u16);

impl Mnemonic {
    /// Looks up an instruction or an alias, such as `add`, `b.eq` or `mov`.
    ///
    /// # Errors
    /// No extension has it. Whether its extension is on is checked when it is emitted.
    #[inline]
    pub fn new(name: &str) -> Result<Self> {
        let index =
            MNEMONIC_NAMES.get(name.as_bytes()).ok_or_else(|| explain::unknown_mnemonic(name.as_bytes(), b""))?;
        Ok(Self(index as u16))
    }

    /// Its name, in lower case.
    pub fn name(self) -> &'static str {
        MNEMONIC_NAMES.name(self.0.into())
    }
}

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
        out: &mut Emitter,
    ) -> Result<()> {
        let (mut parts, rows) = (Parts::default(), &MNEMONICS[usize::from(mnemonic.0)]);
        for (index, operand) in operands.iter().enumerate() {
            if operand.has_offset() && index + 1 < operands.len() {
                return Err(Error::new("an address with an offset must be the last operand"));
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
    pub fn emit_plain(&mut self, mnemonic: Mnemonic, plain: &PlainOperands, out: &mut Emitter) -> Option<()> {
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
