//! Lets the front end learn what a statement did, and do it again without parsing it.

use super::{Emitter, append_prefix};
use crate::section::{Content, Item, ItemKind};
use crate::{Modifier, SymbolId};

/// Tracks what, beside its text, decided the effect of the statement being watched.
#[derive(Debug, Default)]
pub(super) struct Memo {
    /// Cleared by a warning, a change of state, or a look at the current position.
    pub is_plain: bool,
    pub symbol_lookups: u32,
    /// Odd while every statement must reach the ISA.
    epoch: u32,
}

/// How much the current subsection held when a statement began.
#[derive(Clone, Copy, Debug)]
pub struct Watch {
    bytes: usize,
    items: usize,
    fixups: usize,
}

/// All that a statement did.
#[derive(Clone, Copy, Debug)]
pub enum Effect<'a> {
    /// It named no symbol, and appended these bytes.
    Code(&'a [u8]),
    Data(&'a [u8]),
    /// It named one symbol, and appended a branch to it.
    Branch {
        form: u32,
        target: SymbolId,
    },
}

impl Emitter {
    /// Says that statements seen before may now assemble differently.
    pub fn forget_statements(&mut self) {
        self.memo.epoch = self.memo.epoch.wrapping_add(2);
        self.memo.is_plain = false;
    }

    /// While this is on, every statement reaches the ISA: use it after an instruction that constrains the next.
    #[inline]
    pub fn set_context_sensitive(&mut self, on: bool) {
        self.memo.is_plain &= !on;
        self.memo.epoch = self.memo.epoch & !1 | u32::from(on);
    }

    /// What has been learnt of a statement holds while this is the same.
    #[inline]
    pub fn statement_epoch(&self) -> u32 {
        self.memo.epoch
    }

    #[inline]
    pub fn watch_statement(&mut self) -> Watch {
        self.memo.is_plain = self.memo.epoch & 1 == 0;
        self.memo.symbol_lookups = 0;
        Watch { bytes: self.chunk.bytes.len(), items: self.chunk.items.len(), fixups: self.chunk.fixups.len() }
    }

    /// Whether the text of the statement being watched is all that has counted so far.
    #[inline]
    pub fn is_statement_plain(&self) -> bool {
        self.memo.is_plain && self.memo.symbol_lookups == 0
    }

    /// What the statement being watched did, if that was simple and would be the same again.
    #[inline]
    pub fn effect_since(&self, watch: Watch) -> Option<Effect<'_>> {
        if !self.memo.is_plain || self.chunk.fixups.len() != watch.fixups {
            return None;
        }
        match (self.chunk.bytes.get(watch.bytes..)?, self.chunk.items.get(watch.items..)?, self.memo.symbol_lookups) {
            (bytes @ [_, ..], [], 0) if self.content == Content::Code => Some(Effect::Code(bytes)),
            (bytes @ [_, ..], [], 0) => Some(Effect::Data(bytes)),
            ([], &[Item { kind: ItemKind::Branch { form, target, modifier: Modifier::NONE }, .. }], 1) => {
                Some(Effect::Branch { form, target })
            }
            _ => None,
        }
    }

    /// Appends the first `length` bytes of `buffer` as code or as data.
    #[inline]
    pub fn replay(&mut self, buffer: &[u8; 16], length: usize, is_code: bool) {
        if self.ready_for != if is_code { Content::Code } else { Content::Data } {
            if is_code { self.prepare_for_instruction() } else { self.prepare_for_data() }
        }
        append_prefix(&mut self.chunk.bytes, buffer, length);
    }
}
