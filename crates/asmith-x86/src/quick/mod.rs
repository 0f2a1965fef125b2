//! The quick lane: the instructions that compilers write most, with little work for each.
//!
//! It takes legacy rows with at most three operands, without prefixes, in 32-bit and 64-bit code. Whatever is
//! unusual or wrong it declines, before it emits anything, and the full path starts afresh. So it has no
//! messages, and the tests hold its bytes against those of the full path.

mod read;
#[cfg(test)]
mod tests;

use asmith_core::{Emitter, Modifier, Value};

use crate::branch::Form;
use crate::encode::{DIRECT, ESCAPE, ESCAPES, REX, REX_W};
use crate::field::{Field, Surroundings};
use crate::register::{Bank, Register, general, presence};
use crate::request::{Address, Mode, Syntax};
use crate::row::quick::{self, Recipe};
use crate::row::{ANY_SIZE, Range, Row, Want, situation, traits};
use crate::table::Mnemonic;
use crate::{X86, address, modifier, prefix};

/// The codes of all registers that have a quick class lie below this.
const CODES: usize = Register::new(Bank::Ymm, 0).code() as usize;

/// The quick class of each register by its code, in 32-bit mode and in 64-bit mode.
static CLASSES: [[u16; CODES]; 2] = {
    let mut classes = [[0; CODES]; 2];
    let mut code = 0;
    while code < CODES {
        let register = Register::new(Bank::ALL[code >> 5], code as u8 & 31);
        classes[1][code] = quick::of_register(register.bank, register.number);
        classes[0][code] = if register.presence() & presence::LONG_MODE == 0 { classes[1][code] } else { 0 };
        code += 1;
    }
    classes
};

/// The operands of one instruction, in AT&T order. Each method returns `None` for an operand that is not plain.
pub(crate) struct Operands {
    is_64_bit: bool,
    count: usize,
    /// The signature, with every operand so far in place of its `ABSENT`.
    classes: u64,
    /// Of registers, or of the base of an address. The last is always 0.
    numbers: [u8; quick::MAX_OPERANDS + 1],
    /// The bits of REX that do not depend on the row, and [`REX`] itself if it must be there.
    rex: u8,
    immediate: Value,
    address: Option<Address>,
}

impl Operands {
    #[inline(always)]
    pub fn new(mode: Mode) -> Self {
        const NONE: u64 = quick::ABSENT as u64 * (1 | 1 << quick::BITS | 1 << (2 * quick::BITS));
        let (numbers, immediate) = ([0; quick::MAX_OPERANDS + 1], Value::constant(0));
        Self { is_64_bit: mode == Mode::Bits64, count: 0, classes: NONE, numbers, rex: 0, immediate, address: None }
    }

    #[inline(always)]
    fn push(&mut self, class: u16, number: u8) -> Option<()> {
        if self.count >= quick::MAX_OPERANDS {
            return None;
        }
        self.classes ^= u64::from(quick::ABSENT | class) << (quick::BITS * self.count);
        self.numbers[self.count] = number;
        self.count += 1;
        Some(())
    }

    /// Adds the register that has `code`.
    #[inline(always)]
    pub fn register(&mut self, code: u32) -> Option<()> {
        const NEEDING_REX: std::ops::Range<u32> =
            Register::new(Bank::Byte, 4).code()..Register::new(Bank::Byte, 8).code();
        let class = *CLASSES[usize::from(self.is_64_bit)].get(code as usize).filter(|&&class| class != 0)?;
        self.rex |= if NEEDING_REX.contains(&code) { REX } else { 0 };
        self.push(class, code as u8 & 15)
    }

    #[inline(always)]
    pub fn immediate(&mut self, value: Value) -> Option<()> {
        let class = match value.as_constant() {
            Some(1) => quick::ONE,
            Some(-0x80..0x80) => quick::BYTE,
            Some(-0x8000_0000..0x8000_0000) => quick::WIDE,
            None if value.modifier == Modifier::NONE => quick::WIDE,
            _ => return None,
        };
        self.immediate = value;
        self.push(class, 0)
    }

    #[inline(always)]
    pub fn memory(&mut self, address: Address) -> Option<()> {
        let (bank, count) = if self.is_64_bit { (Bank::Qword, 16) } else { (Bank::Dword, 8) };
        let number = |register: Register| (register.bank == bank && register.number < count).then_some(register.number);
        let base = match address.base {
            Some(Register { bank: Bank::Pointer, number: 0 }) if self.is_64_bit && address.index.is_none() => 0,
            Some(base) => number(base)?,
            None => 0,
        };
        if let Some(index) = address.index {
            self.rex |= (number(index).filter(|&index| index != general::SP)? >> 3) << 1;
        }
        let Value { modifier, offset, .. } = address.displacement;
        let is_plain = matches!(modifier, Modifier::NONE | modifier::PLT | modifier::GOTOFF);
        if !is_plain || i32::try_from(offset).is_err() || self.address.replace(address).is_some() {
            return None;
        }
        self.push(if address.has_registers() { quick::MEMORY } else { quick::BARE }, base)
    }
}

impl X86 {
    /// Emits the instruction if it is a plain one, or else does nothing and returns `None`.
    #[inline(always)]
    pub(crate) fn emit_quickly(
        &mut self,
        mnemonic: Mnemonic,
        operands: &Operands,
        syntax: Syntax,
        out: &mut Emitter,
    ) -> Option<()> {
        let size = operands.address.as_ref().map(|address| address.size);
        let mode = self.context.situation;
        let situation = mode | if size == Some(0) { mode << situation::UNSIZED_SHIFT } else { 0 };
        let signature = operands.classes | u64::from(situation) << (quick::SITUATION_SHIFT + 8 * syntax as usize);
        let has_size =
            |row: &Row| size.is_none_or(|size| [0, row.memory_size].contains(&size) || row.memory_size == ANY_SIZE);
        let candidate = mnemonic.quick_candidates(signature).find(|candidate| has_size(candidate.row()))?;
        let row = candidate.row();
        let recipe = row.recipe.filter(|_| candidate.guess & situation == 0)?;
        if row.has(traits::BRANCH) {
            return emit_branch(row, recipe, operands, out);
        }
        self.encode_quickly(row, recipe, operands)?;
        let (buffer, length) = self.code.buffer();
        out.instruction_prefix_of(buffer, length);
        for (index, pending) in self.code.pending.iter().enumerate() {
            let is_displacement =
                index == 0 && operands.address.is_some_and(|address| address.displacement.is_symbolic());
            let around = Surroundings { offset: pending.offset, is_displacement, ..Surroundings::default() };
            out.fixup(length - usize::from(pending.offset), pending.field.kind(around), pending.value);
        }
        Some(())
    }

    #[inline(always)]
    fn encode_quickly(&mut self, row: &Row, recipe: Recipe, operands: &Operands) -> Option<()> {
        let code = &mut self.code;
        let [reg, rm] = [recipe.reg, recipe.rm].map(|position| operands.numbers[usize::from(position & 3)]);
        let rex = operands.rex | if row.has(traits::W) { REX_W } else { 0 } | (reg >> 3) << 2 | rm >> 3;
        code.clear();
        if row.has(traits::SIZE16) || row.prefix != 0 {
            code.push_if(row.has(traits::SIZE16), prefix::OPERAND_SIZE);
            code.push_if(row.prefix != 0, prefix::MANDATORY[usize::from(row.prefix & 3)]);
        }
        code.push_if(rex != 0, REX | rex);
        if row.map > 0 {
            code.push(ESCAPE);
            code.push_if(row.map > 1, ESCAPES[usize::from(row.map & 1)]);
        }
        code.push(row.opcode + (rm & recipe.opcode_mask));
        let reg = row.modrm | (reg & 7) << 3;
        if let Some(address) = &operands.address {
            let (mode, size) = if operands.is_64_bit { (Mode::Bits64, 8) } else { (Mode::Bits32, 4) };
            let wraps = !operands.is_64_bit || (row.has(traits::ADDRESS) && row.size < 8);
            let layout = address::Layout { size, reg, shift: 0, needs_sib: false, wraps, asked_size: 0 };
            address::encode(address, layout, mode, code).ok()?;
        } else {
            code.push_if(row.has(traits::MODRM), DIRECT | reg | rm & 7);
        }
        if let Want::Number(range) = recipe.ending {
            match operands.immediate.as_constant() {
                Some(number) if is_exact(number, range) => code.push_number(number, range.size()),
                Some(_) => return None,
                None => code.push_pending(operands.immediate, Field::of_range(range)),
            }
            code.bias_relative_field(range.size());
        }
        Some(())
    }
}

/// Whether a number of 32 bits fits as it is, and would not have been read as a smaller negative one.
#[inline(always)]
fn is_exact(number: i64, range: Range) -> bool {
    match range {
        Range::Any32 | Range::Signed32 | Range::Signed8 | Range::Any64 => true,
        Range::Any16 => i16::try_from(number).is_ok(),
        _ => range.bounds().contains(&number),
    }
}

#[inline(always)]
fn emit_branch(row: &Row, recipe: Recipe, operands: &Operands, out: &mut Emitter) -> Option<()> {
    let target = operands.address?.displacement;
    if !target.is_symbolic() || target.modifier == modifier::GOTOFF {
        return None;
    }
    let form = Form::new(row.opcode, false, operands.is_64_bit, target.modifier);
    if recipe.ending == Want::Relaxed {
        out.branch(form.0, target);
    } else {
        let around = Surroundings { offset: 1, is_displacement: true, ..Surroundings::default() };
        out.instruction_prefix_of(&[row.opcode, 0, 0, 0, 0, 0, 0, 0], 5);
        out.fixup(4, form.near_field().kind(around), target);
    }
    Some(())
}
