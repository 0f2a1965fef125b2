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

use self::encode::Plan;
pub use self::operands::Operands;
use crate::context::Context;
use crate::request::Syntax;
use crate::table::Mnemonic;
use crate::table::row::{ANY_SIZE, Row};

const RECENT_PLANS: usize = 256;

/// The plan of the row for the operands, if that has a recipe.
#[inline(always)]
fn select(mnemonic: Mnemonic, operands: &Operands, syntax: Syntax, context: &Context) -> Option<Plan> {
    let (signature, situation) = operands.signature(syntax, context)?;
    let size = operands.memory_size();
    let has_size = |row: &Row| size == 0 || [size, ANY_SIZE].contains(&row.memory_size);
    let candidate = mnemonic.quick_candidates(signature).find(|candidate| has_size(candidate.row()))?;
    Plan::of(candidate.row()).filter(|_| candidate.guess & situation == 0)
}

/// What [`select`] has said for Intel syntax, where a mnemonic has no suffix and so has many candidates.
#[derive(Debug, Default)]
pub(crate) struct RecentPlans(Vec<(u64, u32, Option<Plan>)>);

impl RecentPlans {
    #[inline(always)]
    pub fn select(&mut self, mnemonic: Mnemonic, operands: &Operands, context: &Context) -> Option<&Plan> {
        let (signature, _) = operands.signature(Syntax::Intel, context)?;
        let name = u32::from(mnemonic.index()) << 8 | u32::from(operands.memory_size());
        let hash = (signature ^ u64::from(name) << 12).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let index = (hash >> (64 - RECENT_PLANS.ilog2())) as usize;
        if self.0.get(index).is_none_or(|recent| (recent.0, recent.1) != (signature, name)) {
            self.replace(index, (signature, name, select(mnemonic, operands, Syntax::Intel, context)));
        }
        self.0.get(index)?.2.as_ref()
    }

    #[cold]
    fn replace(&mut self, index: usize, recent: (u64, u32, Option<Plan>)) {
        self.0.resize(RECENT_PLANS, (0, 0, None));
        self.0[index] = recent;
    }
}
