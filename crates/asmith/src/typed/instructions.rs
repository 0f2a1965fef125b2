//! Instructions, as a mnemonic and operands of one of the ISAs.

use asmith_syntax::handle::Owner;
use asmith_syntax::{Assembly, InstructionParser};

use crate::{Assembler, Error};

/// The `Mnemonic` of any of the ISAs' modules. No other type can implement it.
pub trait AnyMnemonic: Copy + Sealed {
    /// That module's `Operand`.
    type Operand;

    /// Operands in a form that takes little work to encode.
    #[doc(hidden)]
    type Plain;

    #[doc(hidden)]
    fn plain(self, operands: &[Self::Operand]) -> Option<Self::Plain>;

    #[doc(hidden)]
    fn emit_plain(self, operands: &Self::Plain, to: Destination<'_>) -> Option<()>;

    #[doc(hidden)]
    fn emit(self, operands: &[Self::Operand], to: Destination<'_>) -> asmith_core::Result<()>;
}

pub trait Sealed {}

/// Where an instruction goes.
#[cfg_attr(not(any(feature = "bare-x86", feature = "bare-aarch64", feature = "bare-riscv")), expect(dead_code))]
pub struct Destination<'a> {
    pub(crate) isa: &'a mut dyn InstructionParser,
    pub(crate) owner: Owner,
    pub(crate) out: &'a mut Assembly,
}

impl Assembler {
    /// Appends an instruction, with the bytes and relocations that its text would give. A branch gets its size at
    /// layout. [`operands!`](crate::operands) makes the list.
    ///
    /// # Errors
    /// If no form of the instruction takes these operands, its extension is off, or it is another ISA's.
    #[inline(always)]
    #[track_caller]
    pub fn emit<M: AnyMnemonic>(&mut self, mnemonic: M, operands: &[M::Operand]) -> Result<(), Error> {
        match mnemonic.plain(operands) {
            Some(plain) if self.emit_plain(mnemonic, &plain).is_some() => Ok(()),
            _ => self.emit_in_full(mnemonic, operands),
        }
    }

    /// Appends the instruction if that is all there is to do. Nothing can fail then, so the call's place is not needed.
    #[inline(never)]
    fn emit_plain<M: AnyMnemonic>(&mut self, mnemonic: M, operands: &M::Plain) -> Option<()> {
        let parser = &mut self.parser;
        if !(parser.is_assembling() && parser.out.is_ready_for_instruction()) {
            return None;
        }
        mnemonic.emit_plain(operands, Destination { isa: &mut *parser.isa, owner: self.owner, out: &mut parser.out })
    }

    #[inline(never)]
    #[track_caller]
    fn emit_in_full<M: AnyMnemonic>(&mut self, mnemonic: M, operands: &[M::Operand]) -> Result<(), Error> {
        let label = self.calls.label_after_data.take().filter(|&(_, position)| position == self.parser.out.position());
        self.call(|parser, owner| {
            mnemonic.emit(operands, Destination { isa: &mut *parser.isa, owner, out: &mut parser.out })?;
            if let Some((label, _)) = label {
                let distance = asmith_core::Value::difference(parser.out.here(), label);
                parser.out.require(
                    distance,
                    0..5,
                    "padding parts this instruction from its label; call `align(4)' before the label",
                );
            }
            Ok(())
        })
    }
}

/// Converts each of its arguments into an operand, and gives the list that [`Assembler::emit`] takes.
///
/// `operands![RAX, 1]` is `&[RAX.into(), 1.into()]`.
#[macro_export]
macro_rules! operands {
    ($($operand:expr),* $(,)?) => { &[$(::core::convert::Into::into($operand)),*] };
}

/// Lets [`Assembler::emit`] take the `Mnemonic` of an ISA crate, whose assembler is `$isa`.
#[cfg(any(feature = "bare-x86", feature = "bare-aarch64", feature = "bare-riscv"))]
macro_rules! mnemonic_type {
    ($krate:ident, $isa:ident) => {
        impl $crate::typed::Sealed for Mnemonic {}

        impl $crate::AnyMnemonic for Mnemonic {
            type Operand = Operand;

            type Plain = $krate::PlainOperands;

            #[inline(always)]
            fn plain(self, operands: &[Operand]) -> Option<Self::Plain> {
                $krate::$isa::plain_operands(self, operands)
            }

            #[inline(always)]
            fn emit_plain(self, operands: &Self::Plain, to: $crate::typed::Destination<'_>) -> Option<()> {
                to.isa.downcast::<$krate::$isa>()?.emit_plain(self, operands, to.out)
            }

            #[inline]
            fn emit(self, operands: &[Operand], to: $crate::typed::Destination<'_>) -> asmith_core::Result<()> {
                match to.isa.downcast::<$krate::$isa>() {
                    Some(isa) => isa.emit_typed(self, operands, to.owner, to.out),
                    _ => Err(asmith_core::error!("`{}' is an instruction of another architecture", self.name())),
                }
            }
        }
    };
}

#[cfg(any(feature = "bare-x86", feature = "bare-aarch64", feature = "bare-riscv"))]
pub(crate) use mnemonic_type;
