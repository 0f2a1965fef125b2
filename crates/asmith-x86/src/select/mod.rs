//! Chooses the row for a statement.

pub(crate) mod explain;
pub(crate) mod rewrite;
pub(crate) mod rules;
pub(crate) mod tls;

use asmith_core::Modifier;

use crate::context::Context;
use crate::encode::immediate;
use crate::relocate::modifier;
use crate::request::{Address, Argument, Mode, Request, Syntax, purpose};
use crate::table::Mnemonic;
use crate::table::register::{Bank, Register, general};
use crate::table::row::need::DIRECTIONS;
use crate::table::row::{ANY_SIZE, Candidate, Constraint, Role, Row, Slot, Space, need, situation, traits};

/// The chosen row, and whether its operand size is only a guess.
pub(crate) type Choice = (&'static Row, bool);

/// The row that gas would use.
#[inline]
pub(crate) fn select(mnemonic: Mnemonic, request: &Request, context: &Context) -> Option<Choice> {
    let candidates = mnemonic.candidates();
    match first_fit(candidates, request, request.needs, context) {
        Some((row, _)) if row.has(traits::SWAP) && is_shorter_reversed(row, request) => {
            first_fit(candidates, request, request.needs | need::STORE, context)
        }
        // The VEX forms that came after their EVEX ones are chosen only once their feature has been asked for.
        found @ Some((row, _)) if row.space == Space::Evex && context.cpu.has_asked() => {
            let is_asked = |candidate: &Candidate| {
                candidate.row().space == Space::Vex && context.cpu.has_asked_for(candidate.row())
            };
            let asked: Vec<_> = candidates.iter().copied().filter(is_asked).collect();
            first_fit(&asked, request, request.needs, context).or(found)
        }
        None if request.needs(DIRECTIONS) => first_fit(candidates, request, request.needs & !DIRECTIONS, context),
        found => found,
    }
}

/// The request's bits of [`situation`].
#[inline]
fn situation_of(request: &Request, context: &Context) -> u8 {
    context.situation | if request.has_unsized_memory { context.situation << situation::UNSIZED_SHIFT } else { 0 }
}

#[inline(never)]
fn first_fit(candidates: &[Candidate], request: &Request, needs: u32, context: &Context) -> Option<Choice> {
    let situation = situation_of(request, context);
    for candidate in candidates {
        let row = candidate.row();
        if request.classes & !row.classes == 0
            && needs & !row.allows == 0
            && candidate.skip[context.syntax as usize] & situation == 0
            && context.cpu.runs(row)
            && operands_fit(row, request, context)
        {
            return Some((row, candidate.guess & situation != 0));
        }
    }
    None
}

/// The two-byte VEX prefix can extend ModRM.reg but not ModRM.r/m.
fn is_shorter_reversed(row: &Row, request: &Request) -> bool {
    let is_free = row.space == Space::Vex && !request.needs(DIRECTIONS) && !request.wants_long_vex;
    matches!(request.arguments(), [Argument::Register(source), .., Argument::Register(destination)]
        if is_free && source.number >= 8 && destination.number < 8)
}

/// Checks what the signature leaves open.
#[inline]
fn operands_fit(row: &Row, request: &Request, context: &Context) -> bool {
    let is_plain = !row.has(traits::CONSTRAINED | traits::INDIRECT) && row.space != Space::Evex;
    if is_plain && context.syntax == Syntax::Att {
        return true;
    }
    let mut pairs = row.slots(request.count()).iter().zip(request.arguments());
    pairs.all(|(slot, argument)| operand_fits(*slot, argument, row, request, context))
        && !(row.has(traits::EXCHANGE) && is_extending_exchange(request, context))
}

/// Opcode 90 is a no-op, whereas a true exchange of `eax` with itself clears the upper half of `rax`.
fn is_extending_exchange(request: &Request, context: &Context) -> bool {
    context.is_64_bit() && request.registers().all(|register| register == Register::new(Bank::Dword, general::AX))
}

#[inline]
pub(crate) fn operand_fits(slot: Slot, argument: &Argument, row: &Row, request: &Request, context: &Context) -> bool {
    match (argument, slot.constraint) {
        (Argument::Register(register), Constraint::InBank(bank)) => register.bank == bank,
        (Argument::Register(register), Constraint::Exactly(bank, number)) => *register == Register::new(bank, number),
        (Argument::Register(register), Constraint::AddressRegister(is_accumulator)) => {
            let sizes = [context.mode.address_size(), context.mode.other_address_size()];
            sizes.contains(&register.bank.general_size()) && (!is_accumulator || register.number == general::AX)
        }
        (Argument::Immediate(value), Constraint::Number(range)) => {
            immediate::fits(value, range, immediate::reading_size(row, request), context)
        }
        (Argument::Immediate(value), Constraint::Literal(number)) => {
            const SHIFT_BY_ONE: [u8; 2] = [0xd0, 0xd1];
            immediate::number_in(value, context.mode) == Some(number.into())
                && !(context.tunes_for_486 && SHIFT_BY_ONE.contains(&row.opcode))
        }
        (Argument::Memory(address), _) => memory_fits(slot, address, row, request, context),
        _ => true,
    }
}

#[inline]
fn memory_fits(slot: Slot, address: &Address, row: &Row, request: &Request, context: &Context) -> bool {
    if slot.role == Role::Target {
        return !address.has_registers();
    }
    let has_size = if request.needs(need::BROADCAST) {
        let count = row.memory_size / row.element_size.max(1);
        [0, row.element_size].contains(&address.size) && [0, count].contains(&request.broadcast)
    } else {
        [0, row.memory_size].contains(&address.size) || row.memory_size == ANY_SIZE
    };
    has_size
        && !request.needs(need::ROUNDING | need::SAE)
        && match slot.constraint {
            Constraint::Offset(is_forced) => {
                !address.has_registers() && (is_forced || prefers_offset(address, row, request, context))
            }
            Constraint::VectorIndex(bank) => address.index.is_some_and(|index| index.bank == bank),
            Constraint::Sib => !address.is_relative(),
            // A near branch without `*` and without registers is a direct one.
            _ if row.has(traits::INDIRECT) && row.has(traits::BND) => {
                let is_far_pointer = context.mode == Mode::Bits16 && address.size == 4;
                (request.needs(need::INDIRECT) || address.has_registers()) && !is_far_pointer
            }
            _ => true,
        }
}

/// Whether a move of the accumulator takes its address as a plain offset rather than through ModRM.
fn prefers_offset(address: &Address, row: &Row, request: &Request, context: &Context) -> bool {
    let displacement = &address.displacement;
    if request.prefixes.purposes & purpose::ELISION != 0 {
        return false;
    }
    if !context.is_64_bit() {
        // The linker rewrites these loads, which it can only do in the form with ModRM.
        let is_load = row.slots(1)[0].role == Role::Absolute;
        return !(is_load && matches!(displacement.modifier, modifier::GOT | modifier::GOTTPOFF | modifier::GOTNTPOFF));
    }
    request.prefixes.address != 0
        || request.displacement_size == 4
        || (displacement.modifier == Modifier::NONE && !displacement.is_symbolic())
            && i32::try_from(displacement.offset).is_err()
}
