//! Operands for typed calls, and the parts that they stand for.

use asmith_core::{Error, FormatKind, Modifier, Result};
use asmith_syntax::Assembly;
use asmith_syntax::handle::{Owner, Value, as_number, constant, number_as_target};

use super::Register;
use crate::encode::pool::{Literal, Pools, entry_size};
use crate::parse::{self, register_number};
use crate::parts::{Parts, PlainOperands};
use crate::relocation::modifier::PAGE;
use crate::table::{Class, KEYWORD_NAMES, Kind, Mnemonic, Qualifier};

/// One operand of an instruction. Registers, numbers, values, conditions and shifts convert to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operand(pub(super) Form);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Form {
    /// A register or list, and perhaps a lane.
    Register(Class, i8, Option<u8>),
    Value(Value),
    Literal(Value),
    /// A part that is only a number.
    Plain(Kind, i64),
    Operator(Operator),
    /// A base of this kind, and an offset if it is not zero or is written back.
    Offset(Kind, Register, Option<Value>),
    Indexed(Register, Register, Option<Operator>),
    Multiple(Register, i64),
}

/// An index into `OPERATORS`, and an amount.
type Operator = (u8, Option<u8>);

/// A condition: an operand of `csel` and its kin, or what a [branch](Self::branch) tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names are the manual's")]
pub enum Condition {
    Eq,
    Ne,
    Hs,
    Lo,
    Mi,
    Pl,
    Vs,
    Vc,
    Hi,
    Ls,
    Ge,
    Lt,
    Gt,
    Le,
    Al,
}

impl Condition {
    /// The condition that holds when this one does not. `None` for [`Al`](Self::Al), as no code means "never".
    pub const fn inverse(self) -> Option<Self> {
        use Condition::*;
        const INVERSES: [Condition; 14] = [Ne, Eq, Lo, Hs, Pl, Mi, Vc, Vs, Ls, Hi, Lt, Ge, Le, Gt];
        if matches!(self, Al) { None } else { Some(INVERSES[self as usize]) }
    }

    /// The branch that is taken if the condition holds, such as `b.eq`.
    pub const fn branch(self) -> super::Mnemonic {
        use super::Mnemonic as M;
        [
            M::B_EQ,
            M::B_NE,
            M::B_HS,
            M::B_LO,
            M::B_MI,
            M::B_PL,
            M::B_VS,
            M::B_VC,
            M::B_HI,
            M::B_LS,
            M::B_GE,
            M::B_LT,
            M::B_GT,
            M::B_LE,
            M::B_AL,
        ][self as usize]
    }
}

/// A shift of the operand before it, by an amount.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names are the manual's")]
pub enum Shift {
    Lsl(u8),
    Lsr(u8),
    Asr(u8),
    Ror(u8),
    Msl(u8),
}

/// An extension of the register before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names are the manual's")]
pub enum Extend {
    Uxtb = 4,
    Uxth,
    Uxtw,
    Uxtx,
    Sxtb,
    Sxth,
    Sxtw,
    Sxtx,
}

impl Extend {
    /// The extension and then a left shift, as in `sxtw #2`.
    pub const fn shifted(self, amount: u8) -> Operand {
        Operand(Form::Operator((self as u8, Some(amount))))
    }
}

impl Operand {
    /// `[base, #offset]`
    #[inline]
    pub fn memory(base: Register, offset: i64) -> Self {
        Self(Form::Offset(Kind::BaseOffset, base, (offset != 0).then_some(constant(offset))))
    }

    /// `[base, :lo12:symbol]` and the like: `offset` carries the modifier.
    #[inline]
    pub fn symbolic_memory(base: Register, offset: impl Into<Value>) -> Self {
        Self(Form::Offset(Kind::BaseOffset, base, Some(offset.into())))
    }

    /// `[base, #offset]!`
    #[inline]
    pub fn pre_indexed(base: Register, offset: i64) -> Self {
        Self(Form::Offset(Kind::BasePreIndexed, base, Some(constant(offset))))
    }

    /// `[base], #offset`. For a register offset, pass [`memory`](Self::memory) and then the register.
    #[inline]
    pub fn post_indexed(base: Register, offset: i64) -> Self {
        Self(Form::Offset(Kind::Base, base, Some(constant(offset))))
    }

    /// `[base, index, lsl #shift]`, or `[base, index]` if the shift is 0.
    #[inline]
    pub fn indexed(base: Register, index: Register, shift: u8) -> Self {
        Self(Form::Indexed(base, index, (shift != 0).then_some((0, Some(shift)))))
    }

    /// `[base, index, sxtw #shift]` and the like, without the amount if it is 0.
    #[inline]
    pub fn extended(base: Register, index: Register, extend: Extend, shift: u8) -> Self {
        Self(Form::Indexed(base, index, Some((extend as u8, (shift != 0).then_some(shift)))))
    }

    /// `[base, #count, mul vl]`
    pub fn vector_offset(base: Register, count: i64) -> Self {
        Self(Form::Multiple(base, count))
    }

    /// `=value`, which `ldr` loads from the literal pool.
    pub fn literal(value: impl Into<Value>) -> Self {
        Self(Form::Literal(value.into()))
    }

    /// A system register, barrier, prefetch or other named operand, such as `tpidr_el0`, `s3_3_c13_c0_2` or `ish`.
    pub fn named(name: &str) -> Option<Self> {
        let keyword = KEYWORD_NAMES.get(name.as_bytes()).map(|first| Form::Plain(Kind::Keyword, first.into()));
        keyword.or_else(|| Some(Form::Plain(Kind::RegisterNumber, register_number(name.as_bytes())?.into()))).map(Self)
    }

    /// The bits of a register or of its elements, if those are fewer than 64.
    #[inline]
    pub(super) fn narrow_width(&self) -> Option<u32> {
        let Form::Register(Class { kind: Kind::General | Kind::Scalable, qualifier }, ..) = self.0 else { return None };
        [Qualifier::B, Qualifier::H, Qualifier::S].iter().position(|&known| known == qualifier).map(|log2| 8 << log2)
    }

    /// Its number, if that fits in `bits` bits neither with a sign nor without.
    #[inline]
    pub(super) fn wide_number(&self, bits: u32) -> Option<i64> {
        let (Form::Value(value) | Form::Literal(value)) = &self.0 else { return None };
        as_number(value).filter(|number| !(-1 << (bits - 1)..1 << bits).contains(number))
    }

    /// Whether the parts of any later operand would be taken to lie inside this one's brackets.
    #[inline]
    pub(super) fn has_offset(&self) -> bool {
        matches!(self.0, Form::Offset(_, _, Some(_)) | Form::Indexed(..) | Form::Multiple(..))
    }

    /// What [`flatten`](Self::flatten) does for a register, a number, or a base and a number. It declines the rest,
    /// and adds nothing then unless `parts` is full.
    #[inline(always)]
    pub(super) fn flatten_plain(&self, is_last: bool, parts: &mut PlainOperands) -> Option<()> {
        match &self.0 {
            &Form::Register(class, number, None) if class.kind != Kind::Scalable => parts.push(class, number.into()),
            Form::Value(value) => {
                parts.push(Class::plain(Kind::Integer), as_number(value).filter(|&number| number >= i32::MIN.into())?)
            }
            Form::Offset(_, base, None) if base.qualifier == Qualifier::D => {
                parts.push(Class::plain(Kind::Base), base.number.into())
            }
            Form::Offset(kind, base, Some(offset)) if is_last && base.qualifier == Qualifier::D => {
                parts.push(Class::plain(*kind), base.number.into())?;
                parts.push(Class::plain(Kind::Integer), as_number(offset)?)
            }
            _ => None,
        }
    }

    #[inline]
    pub(super) fn flatten(
        &self,
        mnemonic: &Mnemonic,
        parts: &mut Parts,
        pools: &mut Pools,
        owner: Owner,
        out: &mut Assembly,
    ) -> Result<()> {
        match self.0 {
            Form::Register(class, number, lane) => {
                parts.push(class, number.into(), 0)?;
                lane.map_or(Ok(()), |lane| parts.push(Class::plain(Kind::Index), lane.into(), 0))
            }
            Form::Value(value) if parts.len() == usize::from(mnemonic.label_part) => {
                if as_number(&value).is_some() {
                    return Err(number_as_target());
                }
                let mut value = owner.used(value, out)?;
                // What ELF's `adrp` means by a bare symbol, Mach-O's spells `@PAGE`.
                if value.modifier == Modifier::NONE
                    && out.format_kind() == FormatKind::MachO
                    && mnemonic.takes(Kind::Page)
                {
                    value.modifier = PAGE;
                }
                // A symbol that is a number is an address here, and so needs a relocation.
                parts.push_symbolic(if mnemonic.takes(Kind::Page) { Kind::Page } else { Kind::Label }, value, 0)
            }
            Form::Value(value) => parts.push_value(Kind::Integer, owner.used(value, out)?, 0),
            Form::Literal(value) => {
                let value = owner.used(value, out)?;
                if value.modifier != Modifier::NONE {
                    return Err(Error::new("a literal takes no relocation modifier"));
                }
                let label = pools.label_for(Literal::Value(value), entry_size(mnemonic, parts)?, out)?;
                parts.push_label(mnemonic, asmith_core::Value::symbol(label), 0)
            }
            Form::Plain(kind, value) => parts.push(Class::plain(kind), value, 0),
            Form::Operator(operator) => push_operator(operator, parts),
            Form::Offset(_, base, None) => push_base(Kind::Base, base, parts),
            Form::Offset(kind, base, Some(offset)) => {
                push_base(kind, base, parts)?;
                parts.push_value(Kind::Integer, owner.used(offset, out)?, 0)
            }
            Form::Indexed(base, index, operator) => {
                push_base(Kind::BaseOffset, base, parts)?;
                parts.push(Class::new(Kind::General, index.qualifier), index.number.into(), 0)?;
                operator.map_or(Ok(()), |operator| push_operator(operator, parts))
            }
            Form::Multiple(base, count) => {
                push_base(Kind::BaseOffset, base, parts)?;
                parts.push(Class::plain(Kind::Integer), count, 0)?;
                parts.push(Class::plain(Kind::VectorMultiple), 0, 0)
            }
        }
    }
}

/// DWARF's number for a register, as in `dwarf_number(X29)` or `dwarf_number(V8.d())`. `None` for other operands.
pub fn dwarf_number(register: impl Into<Operand>) -> Option<u16> {
    let Form::Register(class, number, None) = register.into().0 else { return None };
    parse::Register { class, number }.dwarf_number()
}

#[inline]
fn push_base(kind: Kind, base: Register, parts: &mut Parts) -> Result<()> {
    if base.qualifier != Qualifier::D {
        return Err(Error::new("a base register must have 64 bits"));
    }
    parts.push(Class::plain(kind), base.number.into(), 0)
}

#[inline]
fn push_operator((operator, amount): Operator, parts: &mut Parts) -> Result<()> {
    parts.push(Class::plain(Kind::Operator), operator.into(), 0)?;
    amount.map_or(Ok(()), |amount| parts.push(Class::plain(Kind::Amount), amount.into(), 0))
}

impl From<Value> for Operand {
    #[inline]
    fn from(value: Value) -> Self {
        Self(Form::Value(value))
    }
}

asmith_syntax::operand_from_values!(Operand);

/// Every constant that an instruction can hold is exact in single precision.
impl From<f32> for Operand {
    #[inline]
    fn from(number: f32) -> Self {
        Self(Form::Plain(Kind::Float, number.to_bits().into()))
    }
}

/// The conditions are the first keywords of the table, in the order of their codes.
impl From<Condition> for Operand {
    #[inline]
    fn from(condition: Condition) -> Self {
        Self(Form::Plain(Kind::Keyword, KEYWORD_NAMES.value(condition as usize).into()))
    }
}

impl From<Shift> for Operand {
    #[inline]
    fn from(shift: Shift) -> Self {
        let (operator, amount) = match shift {
            Shift::Lsl(amount) => (0, amount),
            Shift::Lsr(amount) => (1, amount),
            Shift::Asr(amount) => (2, amount),
            Shift::Ror(amount) => (3, amount),
            Shift::Msl(amount) => (12, amount),
        };
        Self(Form::Operator((operator, Some(amount))))
    }
}

impl From<Extend> for Operand {
    #[inline]
    fn from(extend: Extend) -> Self {
        Self(Form::Operator((extend as u8, None)))
    }
}
