//! Encodes a row that has a recipe. The bytes stay in registers: reading them back from memory would stall.

use asmith_core::Value;
use asmith_syntax::Assembly;

use super::operands::{Base, Operands};
use crate::encode::address::{self, NO_BASE};
use crate::encode::branch::Form;
use crate::encode::{DIRECT, ESCAPE, ESCAPES, REX, REX_W, prefix};
use crate::relocate::field::{Field, FixupContext};
use crate::relocate::modifier;
use crate::table::row::quick::Recipe;
use crate::table::row::{Constraint, Range, Row, traits};

/// For each [`Range`] and then for none: the numbers of 32 bits that fit as they are, and the size of the field.
/// Those that would be read as smaller negative ones are left out.
const EXACT_NUMBERS: [(i32, i32, u8); 10] = {
    let mut table = [(i32::MIN, i32::MAX, 4); 10];
    table[Range::Nibble as usize] = (0, 0xf, 1);
    table[Range::Any8 as usize] = (-0x80, 0xff, 1);
    table[Range::Signed8 as usize] = (-0x80, 0x7f, 1);
    table[Range::Unsigned8 as usize] = (0, 0xff, 1);
    table[Range::Any16 as usize] = (-0x8000, 0x7fff, 2);
    table[Range::Unsigned32 as usize].0 = 0;
    table[Range::Any64 as usize].2 = 8;
    table[9].2 = 0;
    table
};

/// Up to eight bytes, the first lowest. Those past `length` are zero, unless no more will be added.
#[derive(Clone, Copy, Default)]
struct Piece {
    bytes: u64,
    length: u8,
}

impl Piece {
    #[inline(always)]
    fn then(self, bytes: impl Into<u64>, length: u8) -> Self {
        Self {
            bytes: self.bytes | bytes.into().unbounded_shl(8 * u32::from(self.length)),
            length: self.length + length,
        }
    }

    /// Adds `byte` or not, without a branch.
    #[inline(always)]
    fn then_if(self, condition: bool, byte: u8) -> Self {
        self.then(if condition { byte } else { 0 }, condition.into())
    }

    #[inline(always)]
    fn emit(self, out: &mut Assembly) {
        out.instruction_prefix_of(&self.bytes.to_le_bytes(), self.length.into());
    }
}

/// What a row's recipe and traits come to, ready for use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    row: &'static Row,
    recipe: Recipe,
    /// From [`EXACT_NUMBERS`].
    immediate: (i32, i32, u8),
    rex: u8,
    /// Whether it is no branch, and nothing but REX comes before its opcode.
    is_simple: bool,
}

impl Plan {
    #[inline(always)]
    pub fn of(row: &'static Row) -> Option<Self> {
        let recipe = row.recipe?;
        Some(Self {
            row,
            recipe,
            immediate: EXACT_NUMBERS[range_of(recipe).map_or(EXACT_NUMBERS.len() - 1, |range| range as usize)],
            rex: if row.has(traits::W) { REX_W } else { 0 },
            is_simple: !row.has(traits::BRANCH | traits::SIZE16) && row.prefix | row.map == 0,
        })
    }

    /// Emits the instruction, or does nothing and returns `None` if an operand needs more care.
    /// Only if `SYMBOLIC` may an operand have a symbol.
    #[inline(always)]
    pub fn emit<const SYMBOLIC: bool>(&self, operands: &Operands, is_64_bit: bool, out: &mut Assembly) -> Option<()> {
        let &Self { row, recipe, immediate: (least, most, length), .. } = self;
        let number_in = |value: &Value| (!SYMBOLIC || !value.is_symbolic()).then_some(value.offset as i32);
        let (displacement, immediate) = (number_in(&operands.displacement), number_in(&operands.immediate));
        if !(least..=most).contains(&immediate.unwrap_or(0)) {
            return None;
        }
        let [reg, rm] = [recipe.reg, recipe.rm].map(|position| operands.number(position));
        let rex = operands.rex() | self.rex | (reg >> 3) << 2 | rm >> 3;
        let opening = match self.is_simple {
            true => Piece::default().then_if(rex != 0, REX | rex),
            false if row.has(traits::BRANCH) => return emit_branch(row, recipe, operands, is_64_bit, out),
            false => opening(row, rex),
        };
        let opening = opening.then(row.opcode + (rm & recipe.opcode_mask), 1);
        let reg = row.modrm | (reg & 7) << 3;
        let middle = match operands.has_memory() {
            true => address(operands, displacement, reg, rm & 7, is_64_bit),
            false => Piece::default().then_if(row.has(traits::MODRM), DIRECT | reg | rm & 7),
        };
        let ending = Piece { bytes: i64::from(immediate.unwrap_or(0)) as u64, length };
        if opening.length + middle.length + length <= 8 {
            opening.then(middle.bytes, middle.length).then(ending.bytes, length).emit(out);
        } else {
            [opening, middle, ending].into_iter().for_each(|piece| piece.emit(out));
        }
        if displacement.is_none() || immediate.is_none() {
            let wraps = !is_64_bit || row.has(traits::ADDRESS) && row.size < 8;
            add_fixups(operands, range_of(recipe), opening.length + middle.length, wraps, out);
        }
        Some(())
    }
}

#[inline(always)]
fn range_of(recipe: Recipe) -> Option<Range> {
    if let Constraint::Number(range) = recipe.ending { Some(range) } else { None }
}

/// `ending` is where the immediate starts, and `wraps` says that only 32 bits of the address count.
#[inline(never)]
fn add_fixups(operands: &Operands, range: Option<Range>, ending: u8, wraps: bool, out: &mut Assembly) {
    let after = range.map_or(0, Range::size);
    if operands.displacement.is_symbolic() {
        let (field, value) = match operands.base {
            // `rip` points past the immediate too.
            Base::Pointer => (Field::Relative32, operands.displacement.plus(-i64::from(after))),
            _ => (if wraps { Field::Dword } else { Field::SignedDword }, operands.displacement),
        };
        let around = FixupContext { offset: ending - 4, is_displacement: true, ..FixupContext::default() };
        out.fixup(usize::from(4 + after), field.kind(around), value);
    }
    if let Some(range) = range.filter(|_| operands.immediate.is_symbolic()) {
        let kind = Field::of_range(range).kind(FixupContext { offset: ending, ..FixupContext::default() });
        out.fixup(usize::from(after), kind, operands.immediate);
    }
}

/// All that comes before the opcode.
#[inline(always)]
fn opening(row: &Row, rex: u8) -> Piece {
    let mut piece = Piece::default().then_if(row.has(traits::SIZE16), prefix::OPERAND_SIZE);
    piece = piece.then_if(row.prefix != 0, prefix::MANDATORY[usize::from(row.prefix & 3)]);
    piece = piece.then_if(rex != 0, REX | rex).then_if(row.map > 0, ESCAPE);
    piece.then_if(row.map > 1, ESCAPES[usize::from(row.map & 1)])
}

/// ModRM and all that belongs to it. `displacement` is `None` for a symbol, and `base` is three bits.
#[inline(always)]
fn address(operands: &Operands, displacement: Option<i32>, reg: u8, base: u8, is_64_bit: bool) -> Piece {
    let (is_number, number) = (displacement.is_some(), displacement.unwrap_or(0));
    let is_short = is_number & i8::try_from(number).is_ok();
    let is_omitted = is_number & (number == 0) & (base != NO_BASE);
    let (base, mod_bits, width) = match operands.base {
        Base::Register => {
            let size = 2 - u8::from(is_short) - u8::from(is_omitted);
            (base, size << 6, size * size)
        }
        _ => (NO_BASE, 0, 4),
    };
    // Without SIB, "no base" means rip in 64-bit mode.
    let has_sib = operands.index.is_some() || base == address::ESCAPE || is_64_bit && operands.base == Base::Nothing;
    let modrm = mod_bits | reg | if has_sib { address::ESCAPE } else { base };
    let piece = Piece::default().then(modrm, 1).then_if(has_sib, operands.index.unwrap_or(address::ESCAPE << 3) | base);
    piece.then(u64::from(number as u32) & !(u64::MAX << (8 * width)), width)
}

#[inline(always)]
fn emit_branch(row: &Row, recipe: Recipe, operands: &Operands, is_64_bit: bool, out: &mut Assembly) -> Option<()> {
    let target = operands.displacement;
    if !target.is_symbolic() || target.modifier == modifier::GOTOFF {
        return None;
    }
    let form = Form::new(row.opcode, false, is_64_bit, target.modifier);
    if recipe.ending == Constraint::Relaxed {
        out.branch(form.0, target);
    } else {
        let around = FixupContext { offset: 1, is_displacement: true, ..FixupContext::default() };
        Piece { bytes: row.opcode.into(), length: 5 }.emit(out);
        out.fixup(4, form.near_field().kind(around), target);
    }
    Some(())
}
