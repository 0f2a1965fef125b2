//! The quick lane: the instructions that compilers write most, with little work for each.
//!
//! It takes legacy rows with at most three operands, without prefixes, in 32-bit and 64-bit code. Whatever is
//! unusual or wrong it declines, before it emits anything, and the full path starts afresh. So it has no
//! messages, and the tests hold its bytes against those of the full path.

mod encode;
mod operands;
mod read;
#[cfg(test)]
mod tests;

pub(crate) use self::encode::emit;
pub use self::operands::Operands;
use crate::context::Context;
use crate::request::Syntax;
use crate::row::{ANY_SIZE, Row};
use crate::table::Mnemonic;

const RECENT_ROWS: usize = 128;

/// The row for the operands, if it has a recipe.
#[inline(always)]
pub(crate) fn select(
    mnemonic: Mnemonic,
    operands: &Operands,
    syntax: Syntax,
    context: &Context,
) -> Option<&'static Row> {
    let (signature, situation) = operands.signature(syntax, context)?;
    let size = operands.memory_size();
    let has_size = |row: &Row| size == 0 || [size, ANY_SIZE].contains(&row.memory_size);
    let candidate = mnemonic.quick_candidates(signature).find(|candidate| has_size(candidate.row()))?;
    Some(candidate.row()).filter(|row| row.recipe.is_some() && candidate.guess & situation == 0)
}

/// What [`select`] has said for Intel syntax, where a mnemonic has no suffix and so has many candidates.
#[derive(Debug)]
pub(crate) struct RecentRows([(u64, u32, Option<&'static Row>); RECENT_ROWS]);

impl Default for RecentRows {
    fn default() -> Self {
        Self([(0, 0, None); RECENT_ROWS])
    }
}

impl RecentRows {
    #[inline(always)]
    pub fn select(&mut self, mnemonic: Mnemonic, operands: &Operands, context: &Context) -> Option<&'static Row> {
        let (signature, _) = operands.signature(Syntax::Intel, context)?;
        let name = u32::from(mnemonic.index()) << 8 | u32::from(operands.memory_size());
        let hash = (signature ^ u64::from(name) << 12).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let recent = &mut self.0[(hash >> (64 - RECENT_ROWS.ilog2())) as usize];
        if (recent.0, recent.1) != (signature, name) {
            *recent = (signature, name, select(mnemonic, operands, Syntax::Intel, context));
        }
        recent.2
    }
}
