//! The tables of the quick lane (`src/quick`): a finer signature for each candidate, and a recipe for plain rows.

use crate::form::Form;
use crate::register::{Bank, general};
use crate::row::quick::{self, Recipe};
use crate::row::{Candidate, Constraint, Range, Role, Space, class, need, traits};

/// The traits that the quick lane leaves to the full encoder.
const UNUSUAL: u64 = traits::WAIT
    | traits::OPCODE_SUFFIX
    | traits::REX2
    | traits::EXCHANGE
    | traits::LOCKED
    | traits::DEPRECATED
    | traits::RIP_RELATIVE
    | traits::COUNTER
    | traits::POINTER
    | traits::INDIRECT
    | traits::IMPLIED_ADDRESS;

/// Every quick class that the candidate could take. For a row with a recipe, it takes no others.
pub fn signature(form: &Form<'_>, candidate: Candidate) -> u64 {
    if form.slots.len() > quick::MAX_OPERANDS || form.row.allows & need::VECTOR_INDEX != 0 {
        return 0;
    }
    let situations = u64::from(!u16::from_le_bytes(candidate.skip)) << quick::SITUATION_SHIFT;
    let operand = |position: usize| {
        let classes = class::at(form.row.classes, position);
        let fine = form.slots.get(position).map_or(quick::ABSENT, |slot| refine(classes, slot.constraint));
        u64::from(fine) << (quick::BITS * position)
    };
    (0..quick::MAX_OPERANDS).map(operand).sum::<u64>() | situations
}

fn refine(classes: u16, constraint: Constraint) -> u16 {
    match constraint {
        Constraint::Exactly(bank, number) => quick::of_register(bank, number),
        Constraint::Literal(1) => quick::ONE,
        Constraint::Number(Range::Signed8) => quick::ONE | quick::BYTE,
        Constraint::Relaxed | Constraint::ShortTarget | Constraint::NearTarget | Constraint::Offset(_) => quick::BARE,
        _ => {
            let has = |class: u16, fine: u16| if classes & class != 0 { fine } else { 0 };
            let banks = [Bank::Byte, Bank::Word, Bank::Dword, Bank::Qword, Bank::Xmm].into_iter();
            let whole = |bank: Bank| (0..=general::DX).fold(0, |all, number| all | quick::of_register(bank, number));
            banks.fold(0, |all, bank| all | has(bank.class(), whole(bank)))
                | has(class::IMMEDIATE, quick::ONE | quick::BYTE | quick::WIDE)
                | has(class::MEMORY, quick::MEMORY | quick::BARE)
        }
    }
}

/// How to encode the row, if it is a legacy one with nothing unusual. `is_default` tells that its features are on
/// unless the architecture is restricted.
pub fn recipe(form: &Form<'_>, is_default: bool) -> Option<Recipe> {
    // `sldt`, `str`, `lar` and `lsl`, whose REX.W depends on the target.
    let reads_selector = form.row.map == 1 && matches!(form.row.opcode, 0 | 2 | 3);
    if form.row.space != Space::Legacy || form.row.has(UNUSUAL) || reads_selector || !is_default {
        return None;
    }
    let none = quick::MAX_OPERANDS as u8;
    let mut recipe = Recipe { reg: none, rm: none, opcode_mask: 0, ending: Constraint::Anything };
    for (position, slot) in (0..).zip(&form.slots) {
        match (slot.role, slot.constraint) {
            (Role::Reg, Constraint::Anything) => recipe.reg = position,
            (Role::Rm, Constraint::Anything) => recipe.rm = position,
            (Role::Both, Constraint::Anything) => (recipe.reg, recipe.rm) = (position, position),
            (Role::Opcode, Constraint::Anything) => (recipe.rm, recipe.opcode_mask) = (position, 7),
            (
                Role::Implied,
                Constraint::Literal(1) | Constraint::Exactly(Bank::Byte, 0 | 1) | Constraint::Exactly(_, 0),
            ) if slot.constraint != Constraint::Exactly(Bank::Xmm, 0) => {}
            (Role::Immediate, Constraint::Number(_)) | (Role::Target, Constraint::Relaxed) => {
                recipe.ending = slot.constraint
            }
            (Role::Target, Constraint::NearTarget) if form.row.size > 2 && !form.row.has(traits::MODRM) => {
                recipe.ending = slot.constraint;
            }
            _ => return None,
        }
    }
    Some(recipe)
}
