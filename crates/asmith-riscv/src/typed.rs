//! Instructions as a mnemonic and typed operands, in the order and with the meaning that they have in text.
//!
//! Pseudo-instructions, compression and far branches work as they do in text. A control register is its number, and a
//! branch's target is a value.

use asmith_core::handle::{Owner, Value, as_number, constant};
use asmith_core::{Emitter, Error, Result};

use crate::emit::push_word;
use crate::operand::{self, Class, Keyword, MAX_OPERANDS, PlainOperands, Signature};
use crate::table::{Forms, MNEMONICS};
use crate::{RiscV, codec, explain, keyword, parse};

/// The `%` operators, for `Value::with`.
pub mod modifier {
    use asmith_core::handle::{Family, Modifier, modifier};

    macro_rules! modifiers {
        ($($name:ident)*) => {$(
            #[doc = concat!("`%", stringify!($name), "`, which text spells in lower case.")]
            pub const $name: Modifier = modifier(Family::RiscV, crate::modifier::$name);
        )*};
    }

    modifiers! {
        GOT_PCREL_HI HI LO PCREL_HI PCREL_LO TLS_GD_PCREL_HI TLS_IE_PCREL_HI TLSDESC_ADD_LO TLSDESC_CALL TLSDESC_HI
        TLSDESC_LOAD_LO TPREL_ADD TPREL_HI TPREL_LO
    }
}

/// An instruction's name, looked up once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Mnemonic {
    index: u16,
    pub(crate) forms: Forms,
}

impl Mnemonic {
    /// Looks up an instruction or a pseudo-instruction, such as `addi`, `fadd.d` or `call`.
    ///
    /// # Errors
    /// No extension has it. Whether its extension is on is checked when it is emitted.
    #[inline]
    pub fn new(name: &str) -> Result<Self> {
        let found = MNEMONICS.find_prefix(name.as_bytes(), name.len());
        let (index, forms) = found.ok_or_else(|| explain::unknown_mnemonic(name.as_bytes()))?;
        Ok(Self { index: index as u16, forms: Forms(forms) })
    }

    /// Its name, in lower case.
    pub fn name(self) -> &'static str {
        MNEMONICS.name(usize::from(self.index))
    }
}

macro_rules! register_type {
    ($(#[$doc:meta])* $name:ident, $class:ident, $prefix:literal, [$($constant:ident = $number:literal),*]) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(u8);

        impl $name {
            /// The register of that number, if it is below 32.
            pub const fn new(number: u8) -> Option<Self> {
                if number < 32 { Some(Self(number)) } else { None }
            }

            /// Its number, from 0 to 31.
            pub const fn number(self) -> u8 {
                self.0
            }
        }

        impl From<$name> for Operand {
            #[inline]
            fn from(register: $name) -> Self {
                Self { class: Class::$class, register: register.0, value: constant(0) }
            }
        }

        $(
            #[doc = concat!("`", $prefix, $number, "`")]
            pub const $constant: $name = $name($number);
        )*
    };
}

register_type!(
    /// An integer register.
    Register, Integer, "x",
    [ZERO = 0, RA = 1, SP = 2, GP = 3, TP = 4, T0 = 5, T1 = 6, T2 = 7, S0 = 8, FP = 8, S1 = 9, A0 = 10, A1 = 11,
     A2 = 12, A3 = 13, A4 = 14, A5 = 15, A6 = 16, A7 = 17, S2 = 18, S3 = 19, S4 = 20, S5 = 21, S6 = 22, S7 = 23,
     S8 = 24, S9 = 25, S10 = 26, S11 = 27, T3 = 28, T4 = 29, T5 = 30, T6 = 31]
);

register_type!(
    /// A floating-point register.
    FloatRegister, Float, "f",
    [FT0 = 0, FT1 = 1, FT2 = 2, FT3 = 3, FT4 = 4, FT5 = 5, FT6 = 6, FT7 = 7, FS0 = 8, FS1 = 9, FA0 = 10, FA1 = 11,
     FA2 = 12, FA3 = 13, FA4 = 14, FA5 = 15, FA6 = 16, FA7 = 17, FS2 = 18, FS3 = 19, FS4 = 20, FS5 = 21, FS6 = 22,
     FS7 = 23, FS8 = 24, FS9 = 25, FS10 = 26, FS11 = 27, FT8 = 28, FT9 = 29, FT10 = 30, FT11 = 31]
);

register_type!(
    /// A vector register.
    VectorRegister, Vector, "v",
    [V0 = 0, V1 = 1, V2 = 2, V3 = 3, V4 = 4, V5 = 5, V6 = 6, V7 = 7, V8 = 8, V9 = 9, V10 = 10, V11 = 11, V12 = 12,
     V13 = 13, V14 = 14, V15 = 15, V16 = 16, V17 = 17, V18 = 18, V19 = 19, V20 = 20, V21 = 21, V22 = 22, V23 = 23,
     V24 = 24, V25 = 25, V26 = 26, V27 = 27, V28 = 28, V29 = 29, V30 = 30, V31 = 31]
);

/// The rounding mode of a floating-point instruction. Leaving it out means [`Rounding::Dynamic`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rounding {
    /// `rne`
    NearestEven = 0,
    /// `rtz`
    TowardZero = 1,
    /// `rdn`
    Down = 2,
    /// `rup`
    Up = 3,
    /// `rmm`
    NearestAway = 4,
    /// `dyn`
    Dynamic = 7,
}

/// An operand of an instruction. Registers, integers, values and rounding modes convert into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand {
    /// Never a symbolic class: whether a value is a number is known only when it is emitted.
    class: Class,
    register: u8,
    value: Value,
}

impl Operand {
    /// `v0.t`, the last operand of a masked vector instruction.
    pub const MASK: Self = Self::keyword(Keyword::Mask, 0);

    /// `offset(base)`
    #[inline]
    pub fn memory(base: Register, offset: i64) -> Self {
        Self::symbolic_memory(base, offset)
    }

    /// `%lo(symbol)(base)` and the like: `offset` carries the modifier.
    #[inline]
    pub fn symbolic_memory(base: Register, offset: impl Into<Value>) -> Self {
        Self { class: Class::Memory, register: base.0, value: offset.into() }
    }

    /// The control register of that name, such as `mstatus`.
    pub fn csr(name: &str) -> Option<Self> {
        parse::csr(name.as_bytes()).map(|(number, _)| u32::from(number).into())
    }

    /// An operand of `fence`: some of the letters `iorw`, in that order.
    pub fn fence_set(letters: &str) -> Option<Self> {
        keyword::fence_set(letters.as_bytes()).map(|set| Self::keyword(Keyword::FenceSet, set))
    }

    /// The last operand of `vsetvli` and `vsetivli`, such as `e32, m1, ta, ma`.
    pub fn vector_type(names: &str) -> Option<Self> {
        let mut cursor = asmith_core::Cursor::new(names.as_bytes());
        keyword::read_vector_type(&mut cursor).filter(|_| cursor.at_end()).map(|code| i64::from(code).into())
    }

    /// The operand of `fli`, if it can load `value`. The smallest normal number is asked for by [`f32::MIN_POSITIVE`].
    pub fn float_constant(value: f32) -> Option<Self> {
        let code = match value {
            f32::MIN_POSITIVE => keyword::code_of(b"min", &keyword::FLOAT_CONSTANTS),
            _ if value.is_nan() => keyword::code_of(b"nan", &keyword::FLOAT_CONSTANTS),
            _ => keyword::float_constant(value),
        };
        code.map(|code| Self::keyword(Keyword::FloatConstant, code))
    }

    const fn keyword(keyword: Keyword, code: u8) -> Self {
        Self { class: Class::Keyword, register: keyword as u8, value: constant(code as i64) }
    }

    #[inline(always)]
    fn used(&self, owner: Owner, out: &mut Emitter) -> Result<operand::Operand> {
        let Self { class, register, value } = *self;
        Ok(match class {
            Class::Integer | Class::Float | Class::Vector => operand::Operand::register(class, register),
            Class::Number => operand::Operand::from_value(owner.used(value, out)?),
            Class::Memory => operand::Operand::from_value(owner.used(value, out)?).with_base(register),
            _ => operand::Operand { class, register, value: owner.value(value)? },
        })
    }
}

impl From<Value> for Operand {
    #[inline]
    fn from(value: Value) -> Self {
        Self { class: Class::Number, register: 0, value }
    }
}

asmith_core::operand_from_values!(Operand);

impl From<Rounding> for Operand {
    #[inline]
    fn from(mode: Rounding) -> Self {
        Self::keyword(Keyword::Rounding, mode as u8)
    }
}

/// DWARF's number for a register. `None` for other operands.
pub fn dwarf_number(register: impl Into<Operand>) -> Option<u16> {
    let Operand { class, register, .. } = register.into();
    let first = match class {
        Class::Integer => 0,
        Class::Float => 32,
        Class::Vector => 96,
        _ => return None,
    };
    Some(first + u16::from(register))
}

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
        out: &mut Emitter,
    ) -> Result<()> {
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
    pub fn emit_plain(&mut self, mnemonic: Mnemonic, plain: &PlainOperands, out: &mut Emitter) -> Option<()> {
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
