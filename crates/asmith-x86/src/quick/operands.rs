//! Collects and classifies the operands of a plain instruction.

use asmith_core::{Modifier, Value};

use crate::context::Context;
use crate::encode::{REX, REX_X};
use crate::relocate::modifier;
use crate::request::{Address, Syntax};
use crate::table::register::{Bank, Register, general, presence};
use crate::table::row::{quick, situation};

/// The codes of all registers that have a quick class lie below this.
const CODES: usize = Register::new(Bank::Ymm, 0).code() as usize;

/// The bits of `Operands::marks` beside those of REX.
const ONLY_64_BIT: u8 = 0x80;
const ONLY_32_BIT: u8 = 0x20;
const HAS_MEMORY: u8 = 0x10;

/// The quick class and the marks of each register, by its code.
static CLASSES: [(u16, u8); CODES] = {
    let mut classes = [(0, 0); CODES];
    let mut code = 0;
    while code < CODES {
        let register = Register::new(Bank::ALL[code >> 5], code as u8 & 31);
        let rex = if matches!((register.bank, register.number), (Bank::Byte, 4..8)) { REX } else { 0 };
        let mode = if register.presence() & presence::LONG_MODE != 0 { ONLY_64_BIT } else { 0 };
        classes[code] = (quick::of_register(register.bank, register.number), rex | mode);
        code += 1;
    }
    classes
};

/// What an address counts from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Base {
    Nothing,
    Register,
    Pointer,
}

/// The operands of one instruction, in AT&T order. Each method returns `None` for an operand that is not plain.
pub struct Operands {
    count: usize,
    /// The signature, with every operand so far in place of its `ABSENT`.
    classes: u64,
    /// A byte for each register or base, the first lowest. The last is always 0.
    numbers: u32,
    /// The bits of REX that do not depend on the row, [`REX`] itself if it must be there, and what else is known.
    marks: u8,
    pub(super) base: Base,
    /// SIB without its base, if there is an index.
    pub(super) index: Option<u8>,
    size: u8,
    pub(super) displacement: Value,
    pub(super) immediate: Value,
}

impl Operands {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self {
            count: 0,
            classes: quick::ABSENT as u64 * (1 | 1 << quick::BITS | 1 << (2 * quick::BITS)),
            numbers: 0,
            marks: 0,
            base: Base::Nothing,
            index: None,
            size: 0,
            displacement: Value::constant(0),
            immediate: Value::constant(0),
        }
    }

    #[inline(always)]
    fn push(&mut self, class: u16, number: u8) -> Option<()> {
        if self.count >= quick::MAX_OPERANDS {
            return None;
        }
        self.classes ^= u64::from(quick::ABSENT | class) << (quick::BITS * self.count);
        self.numbers |= u32::from(number) << (8 * self.count);
        self.count += 1;
        Some(())
    }

    /// Adds the register that has `code`.
    #[inline(always)]
    pub(crate) fn register(&mut self, code: u32) -> Option<()> {
        let (class, marks) = *CLASSES.get(code as usize).filter(|(class, _)| *class != 0)?;
        self.marks |= marks;
        self.push(class, code as u8 & 15)
    }

    #[inline(always)]
    pub(crate) fn immediate(&mut self, value: Value) -> Option<()> {
        let class = match value.as_constant() {
            // Arithmetic, since a branch on a number's size is often mispredicted.
            Some(number @ -0x8000_0000..0x8000_0000) => {
                quick::WIDE >> (u8::from(i8::try_from(number).is_ok()) + u8::from(number == 1))
            }
            None if value.modifier == Modifier::NONE => quick::WIDE,
            _ => return None,
        };
        self.immediate = value;
        self.push(class, 0)
    }

    #[inline(always)]
    pub(crate) fn memory(&mut self, address: Address) -> Option<()> {
        let Address { displacement, base, index, scale, size, .. } = address;
        let is_plain = match displacement.modifier {
            modifier::PLT | modifier::GOTOFF => displacement.is_symbolic(),
            modifier => modifier == Modifier::NONE,
        };
        if !is_plain || i32::try_from(displacement.offset).is_err() || self.has_memory() {
            return None;
        }
        let number;
        (self.base, number) = match base {
            Some(Register { bank: Bank::Pointer, number: 0 }) if index.is_none() => {
                self.marks |= ONLY_64_BIT;
                (Base::Pointer, 0)
            }
            Some(base) => (Base::Register, self.address_register(base)?),
            None => (Base::Nothing, 0),
        };
        if let Some(index) = index {
            let index = self.address_register(index).filter(|&index| index != general::SP)?;
            self.marks |= (index >> 3) * REX_X;
            self.index = Some(scale << 6 | (index & 7) << 3);
        }
        (self.marks, self.size, self.displacement) = (self.marks | HAS_MEMORY, size, displacement);
        self.push(if address.has_registers() { quick::MEMORY } else { quick::BARE }, number)
    }

    #[inline(always)]
    fn address_register(&mut self, Register { bank, number }: Register) -> Option<u8> {
        self.marks |= match (bank, number) {
            (Bank::Qword, ..16) => ONLY_64_BIT,
            (Bank::Dword, ..8) => ONLY_32_BIT,
            _ => return None,
        };
        Some(number)
    }

    #[inline(always)]
    pub(super) fn has_memory(&self) -> bool {
        self.marks & HAS_MEMORY != 0
    }

    /// 0 if there is no memory operand, or it has no size.
    #[inline(always)]
    pub(super) fn memory_size(&self) -> u8 {
        self.size
    }

    /// The number of the register or base at `position`, or 0 past the last.
    #[inline(always)]
    pub(super) fn number(&self, position: u8) -> u8 {
        (self.numbers >> (8 * (position % 4))) as u8
    }

    #[inline(always)]
    pub(super) fn rex(&self) -> u8 {
        self.marks & (REX | REX_X)
    }

    /// The whole signature and the situation in it, unless the mode lacks one of the registers.
    #[inline(always)]
    pub(super) fn signature(&self, syntax: Syntax, context: &Context) -> Option<(u64, u8)> {
        let is_unsized = self.has_memory() && self.size == 0;
        let situation = context.situation | if is_unsized { context.situation << situation::UNSIZED_SHIFT } else { 0 };
        let signature = self.classes | u64::from(situation) << (quick::SITUATION_SHIFT + 8 * syntax as usize);
        (self.marks & if context.is_64_bit() { ONLY_32_BIT } else { ONLY_64_BIT } == 0)
            .then_some((signature, situation))
    }
}
