//! What gas takes in text, but is a mistake in a compiler's call.

use asmith_core::{Error, Result, error};

use crate::context::Context;
use crate::encode::immediate::reading_size;
use crate::request::{Argument, Request};
use crate::table::row::{Row, Space};
use crate::table::{FEATURES, Mnemonic};

pub(crate) fn check(mnemonic: Mnemonic, row: &Row, request: &Request, context: &Context) -> Result<()> {
    let is_of_apx = |&feature: &u8| FEATURES.name(feature.into()).starts_with("apx");
    if row.space == Space::Evex && row.features.iter().any(is_of_apx) && !context.cpu.was_asked_for("apx_f") {
        let error = error!("`{}' takes these operands only with APX", mnemonic.name());
        return Err(error.with_help("if the processor has it, pass the target flag -march=+apx_f"));
    }
    if mnemonic.is_branch() && context.is_64_bit() && request.memory().is_some_and(|memory| memory.size == 4) {
        return Err(Error::new("a target in memory takes eight bytes; four would make the branch a far one"));
    }
    if let Some(number) =
        request.memory().filter(|memory| memory.has_registers()).and_then(|memory| memory.displacement.as_constant())
        && !(-1 << 31..1 << 32).contains(&number)
    {
        return Err(error!("displacement {number} does not fit in 32 bits"));
    }
    for argument in request.arguments() {
        if let Argument::Immediate(value) = argument
            && let Some(number) = value.as_constant()
            && let size @ 1..=4 = reading_size(row, request)
            && !(-1 << (8 * size - 1)..1 << (8 * size)).contains(&number)
        {
            return Err(error!("immediate {number} does not fit in an operand of {} bits", 8 * size));
        }
    }
    Ok(())
}
