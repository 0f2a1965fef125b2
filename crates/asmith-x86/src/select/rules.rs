//! The rules that only some instructions have, checked once a row is chosen.

use asmith_core::{Error, Result, error};

use crate::context::Context;
use crate::encode::address::{self, DS, ES, SEGMENT_PREFIXES};
use crate::encode::prefix::{self, Prefix};
use crate::request::{Address, Argument, Prefixes, Request, Syntax, purpose};
use crate::table::register::{Bank, Register, general};
use crate::table::row::{Constraint, Range, Role, Row, Space, need, traits};

/// The traits of rows that [`check`] has something to say about, even without prefixes.
pub(crate) const HAS_RULES: u64 = traits::WAIT
    | traits::IMPLIED_ADDRESS
    | traits::COUNTER
    | traits::INDIRECT
    | traits::DEPRECATED
    | traits::GATHER
    | traits::DISTINCT
    | traits::GROUP
    | traits::POINTER
    | traits::RIP_RELATIVE;

/// Checks the request against its row, and adds the prefixes that implied operands need.
pub(crate) fn check(
    row: &Row,
    request: &Request,
    context: &Context,
    prefixes: &mut Prefixes,
    warnings: &mut Vec<Error>,
) -> Result<()> {
    let name = if row.has(traits::FROM_INSN) { ".insn" } else { row.mnemonic().name() };
    if !request.prefixes.is_empty() {
        check_prefixes(row, request, name)?;
    }
    if row.space == Space::Evex {
        check_masking(row, request)?;
    }
    if row.has(traits::WAIT) {
        prefixes.add(Prefix { byte: prefix::WAIT, purpose: 0 })?;
    }
    if row.has(traits::POINTER) {
        check_pointer(row, request, prefixes, warnings)?;
    }
    if row.has(traits::COUNTER) && row.extra != context.mode.address_size() {
        prefixes.add(Prefix { byte: prefix::ADDRESS_SIZE, purpose: 0 })?;
    }
    if row.has(traits::IMPLIED_ADDRESS) {
        apply_implied_addresses(row, request, context, prefixes, warnings)?;
    }
    if row.has(traits::INDIRECT) && context.syntax == Syntax::Att && !request.needs(need::INDIRECT) {
        warnings.push(error!("indirect {name} without `*'"));
    }
    if row.has(traits::DEPRECATED) {
        warnings.push(error!("`{name}' with these operands is translated to its usual form"));
    }
    if row.has(traits::RIP_RELATIVE) && !request.memory().is_some_and(Address::is_relative) {
        warnings.push(error!("`{name}' only supports RIP-relative addresses"));
    }
    if row.has(traits::ADDRESS) && request.prefixes.segment != 0 {
        warnings.push(error!("segment override on `{name}' is ineffectual"));
    }
    check_registers(row, request, name, warnings)
}

fn check_prefixes(row: &Row, request: &Request, name: &str) -> Result<()> {
    let prefixes = request.prefixes;
    let is_for = |purpose: u8| prefixes.purposes & purpose != 0;
    let writes_memory = match row.has(traits::LOCKED) {
        true => request.memory().is_some(),
        false => matches!(request.arguments().last(), Some(Argument::Memory(_))),
    };
    let is_legacy = row.space == Space::Legacy;
    let is_lockable = row.has(traits::LOCK) && writes_memory || row.has(traits::FROM_INSN) && is_legacy;
    let is_elidable = is_lockable && (prefixes.lock != 0 || row.has(traits::LOCKED))
        || writes_memory && row.has(traits::RELEASE) && prefixes.repeat == prefix::REP;
    let (what, help) = if prefixes.lock != 0 && !is_lockable {
        ("lock", "it goes with instructions that read, change and write memory")
    } else if is_for(purpose::REPEAT) && !row.has(traits::REP) {
        ("rep", "it goes with string instructions")
    } else if is_for(purpose::ELISION) && !is_elidable {
        ("xacquire or xrelease", "they go with a locked write to memory")
    } else if is_for(purpose::BOUND) && !row.has(traits::BND) {
        ("bnd", "it goes with near branches")
    } else if is_for(purpose::NO_TRACK) && !(row.has(traits::INDIRECT) && row.has(traits::BND)) {
        ("notrack", "it goes with indirect near branches")
    } else if prefixes.data != 0 && (!is_legacy || row.has(traits::SIMD)) {
        ("an operand-size prefix", "the encoding gives that prefix another meaning")
    } else if prefixes.rex | prefixes.wait != 0 && !is_legacy {
        ("a REX or wait prefix", "VEX and EVEX do not go with it")
    } else if is_for(purpose::HINT) && !(row.has(traits::BRANCH) && row.size == 0) {
        ("a branch hint", "it goes with jumps")
    } else {
        return Ok(());
    };
    Err(error!("invalid instruction `{name}' after {what}").with_help(help))
}

#[cold]
pub(crate) fn skipped_prefixes(row: &Row) -> Error {
    error!("skipping prefixes on `{}'", row.mnemonic().name())
}

fn check_pointer(row: &Row, request: &Request, prefixes: &mut Prefixes, warnings: &mut Vec<Error>) -> Result<()> {
    let kept = Prefixes { data: prefixes.data, ..Prefixes::default() };
    if std::mem::replace(prefixes, kept) != kept {
        warnings.push(skipped_prefixes(row));
    }
    let is_wide = |argument: &Argument| match argument {
        Argument::Immediate(value) => {
            value.as_constant().is_some_and(|number| !Range::Any16.bounds().contains(&number))
        }
        _ => false,
    };
    if row.size == 2 && request.arguments().iter().any(is_wide) {
        return Err(Error::new("16-bit jump out of range").with_help("the suffix l gives the offset 32 bits"));
    }
    Ok(())
}

fn check_masking(row: &Row, request: &Request) -> Result<()> {
    if request.needs(need::ZEROING) {
        if !request.needs(need::MASK) {
            return Err(
                Error::new("zeroing-masking only allowed with write mask").with_help("add one of {%k1} to {%k7}")
            );
        }
        if let Some(Argument::Memory(_)) = request.arguments().last() {
            return Err(Error::new("zeroing-masking cannot be used with a destination in memory"));
        }
    }
    if row.allows & need::VECTOR_INDEX != 0 && !request.needs(need::MASK) {
        return Err(Error::new("gathers and scatters need a write mask").with_help("add one of {%k1} to {%k7}"));
    }
    Ok(())
}

fn check_registers(row: &Row, request: &Request, name: &str, warnings: &mut Vec<Error>) -> Result<()> {
    let index = request.memory().and_then(|address| address.index).filter(|_| row.has(traits::GATHER));
    let numbers = || request.registers().chain(index).map(|register| register.number);
    let has_repeats = || numbers().enumerate().any(|(position, number)| numbers().take(position).any(|n| n == number));
    if row.has(traits::GATHER) && has_repeats() {
        warnings.push(Error::new("mask, index, and destination registers should be distinct"));
    }
    if row.has(traits::DISTINCT) && has_repeats() {
        return Err(error!("all registers of `{name}' must be distinct"));
    }
    let destination = numbers().next_back();
    if row.has(traits::EARLY_CLOBBER) && numbers().rev().skip(1).any(|number| Some(number) == destination) {
        return Err(error!("destination and source registers of `{name}' must be distinct"));
    }
    if row.has(traits::PAIR) && numbers().any(|number| number == general::SP) {
        return Err(error!("`%rsp' cannot be used with `{name}'"));
    }
    if row.has(traits::GROUP) {
        let role = if row.extra == 2 { Role::Reg } else { Role::Vvvv };
        let position = row.slots(request.count()).iter().position(|slot| slot.role == role);
        if let Some(Argument::Register(register)) = position.map(|position| request.arguments()[position])
            && register.number % row.extra != 0
        {
            warnings.push(error!("`%{}' stands for its aligned group of {} registers", register.name(), row.extra));
        }
    }
    Ok(())
}

/// Operands of string instructions, and registers that hold addresses, give an address size and a segment.
fn apply_implied_addresses(
    row: &Row,
    request: &Request,
    context: &Context,
    prefixes: &mut Prefixes,
    warnings: &mut Vec<Error>,
) -> Result<()> {
    let mut agreed = (request.prefixes.address != 0).then(|| context.mode.other_address_size());
    let mut is_second_address = false;
    let has_size_prefix = agreed.is_some();
    for (slot, argument) in row.slots(request.count()).iter().zip(request.arguments()) {
        let size = match (argument, slot.constraint) {
            (Argument::Register(register), Constraint::AddressRegister(_)) => register.bank.general_size(),
            (Argument::Memory(address), Constraint::Through(number)) => {
                // The address is not encoded, so a wrong one mostly draws just a warning.
                if is_second_address || row.mnemonic().name() == "movs" {
                    address::size(address, has_size_prefix, context)?;
                }
                is_second_address = true;
                let other = context.mode.other_address_size();
                let width = address.base.or(address.index).map(address::width);
                let size = if width == Some(other) { other } else { context.mode.address_size() };
                apply_string_operand(address, Register::new(Bank::of_size(size), number), prefixes, warnings)?;
                if width.is_none() {
                    continue;
                }
                size
            }
            // An address without registers takes the size of the other operand.
            (Argument::Memory(address), _) if !address.has_registers() => continue,
            (Argument::Memory(address), _) => address::size(address, has_size_prefix, context)?,
            _ => continue,
        };
        if *agreed.get_or_insert(size) != size {
            return Err(Error::new("the operands differ in address size"));
        }
    }
    if agreed.is_some_and(|size| size != context.mode.address_size()) {
        prefixes.address = prefix::ADDRESS_SIZE;
    }
    Ok(())
}

fn apply_string_operand(
    address: &Address,
    expected: Register,
    prefixes: &mut Prefixes,
    warnings: &mut Vec<Error>,
) -> Result<()> {
    if address.base.is_some_and(|base| base.number >= 16 || base.bank == Bank::Zmm) {
        return Err(error!("the address is not valid here (expected `(%{})')", expected.name()));
    }
    let is_exact = address.base == Some(expected) && address.index.is_none();
    if !is_exact || address.displacement.as_constant() != Some(0) {
        warnings.push(error!("the address is not valid here (expected `(%{})')", expected.name()));
    }
    match address.segment {
        None => Ok(()),
        Some(ES) if expected.number == general::DI => Ok(()),
        Some(_) if expected.number == general::DI => Err(Error::new("this operand must use the `%es' segment")),
        Some(DS) => Ok(()),
        Some(segment) if SEGMENT_PREFIXES[usize::from(segment)] == prefixes.segment => Ok(()),
        Some(segment) => prefixes.add(Prefix { byte: SEGMENT_PREFIXES[usize::from(segment)], purpose: 0 }),
    }
}
