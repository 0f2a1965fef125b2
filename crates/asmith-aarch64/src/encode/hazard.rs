//! Operands that can be encoded, but whose effect the architecture leaves unpredictable.

use asmith_core::{Error, Result, error};
use asmith_syntax::Assembly;

use crate::encode::codec::keyword_name;
use crate::encode::matcher::Match;
use crate::parts::Parts;
use crate::table::{Access, Kind, check};

/// Register 31 as a base is the stack pointer, which no transferred register can be.
const STACK_BASE: u32 = 31;
const IS_PAIR: u32 = 1 << 21;

/// Warns of what the row's marks ask about, or fails where gas does.
#[inline]
pub(crate) fn check(found: Match, parts: &Parts, out: &mut Assembly) -> Result<()> {
    each_hazard(found, |message| out.warn(Error::new(message)));
    if is_refused(found) {
        return Err(Error::new("the three register operands must be distinct from one another"));
    }
    if found.row.checks() & check::ACCESS != 0 {
        check_access(found, parts, out);
    }
    Ok(())
}

/// Passes `warn` each thing that gas warns of, and LLVM refuses.
#[inline]
pub(crate) fn each_hazard(Match { row, word }: Match, mut warn: impl FnMut(&str)) {
    let [first, base, second, status] = registers(word);
    let has = |mark: u8| row.checks() & mark != 0;
    let is_transferred = |register: u32, is_pair: bool| register == first || is_pair && register == second;

    if has(check::WRITEBACK | check::WRITEBACK_PAIR)
        && base != STACK_BASE
        && is_transferred(base, has(check::WRITEBACK_PAIR))
    {
        warn("unpredictable transfer with writeback");
    }
    if has(check::PAIR) && first == second {
        warn("unpredictable load of register pair");
    }
    if has(check::STATUS) && is_transferred(status, word & IS_PAIR != 0) {
        warn("unpredictable: identical transfer and status registers");
    }
    if has(check::STATUS) && status == base && base != STACK_BASE {
        warn("unpredictable: identical base and status registers");
    }
}

/// Whether gas refuses the instruction, rather than warning of it.
#[inline]
pub(crate) fn is_refused(Match { row, word }: Match) -> bool {
    let [first, second, _, third] = registers(word);
    row.checks() & check::DISTINCT != 0 && (first == second || first == third || second == third)
}

/// The fields that the manual calls Rt, Rn, Rt2 and Rs.
#[inline]
fn registers(word: u32) -> [u32; 4] {
    [0, 5, 10, 16].map(|low| word >> low & 31)
}

fn check_access(found: Match, parts: &Parts, out: &mut Assembly) {
    for (slot, part) in found.row.slots().zip(parts.iter()).filter(|(_, part)| part.class.kind == Kind::Keyword) {
        let name = keyword_name(part.value);
        match slot.keyword(part.value).filter(|keyword| !slot.allows(keyword)).map(|keyword| keyword.access) {
            Some(Access::ReadOnly) => out.warn(error!("system register `{name}' cannot be written to")),
            Some(Access::WriteOnly) => out.warn(error!("system register `{name}' cannot be read from")),
            Some(Access::Deprecated) => out.warn(error!("system register name `{name}' is deprecated")),
            Some(Access::Any) | None => {}
        }
    }
}
