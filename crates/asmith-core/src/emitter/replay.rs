//! Lets a language learn what a statement did, and do it again without parsing it.
//!
//! No method of the emitter has to say that it makes a statement unfit for this. A statement is fit only if a comparison
//! of the emitter before and after it shows nothing but a few bytes and at most one use of a symbol.

use super::{Emitter, append_prefix};
use crate::fixup::Fixup;
use crate::section::{Chunk, Content, Item, ItemKind};
use crate::{FixupKind, Modifier, SymbolId, Value};

/// Tracks what, beside its text, decided the effect of the statement being watched.
#[derive(Debug, Default)]
pub(super) struct Watched {
    /// How often the statement has looked at anything but its own text. A lookup of a symbol by name counts once.
    pub dependences: u32,
    /// Odd while every statement must reach the ISA.
    epoch: u32,
}

/// How much the emitter held when a statement began.
#[derive(Clone, Copy, Debug)]
pub struct Watch {
    bytes: usize,
    items: usize,
    fixups: usize,
    /// See [`Emitter::fingerprint`].
    rest: usize,
    symbols: usize,
}

/// All that a statement did.
#[derive(Clone, Copy, Debug)]
pub enum Effect {
    /// It named no symbol.
    Bytes(Bytes),
    /// It named this one symbol.
    Use(Use, SymbolId),
}

/// Up to fifteen bytes of code or data.
#[derive(Clone, Copy, Debug)]
pub struct Bytes {
    buffer: [u8; 16],
    length: u8,
    content: Content,
}

impl Bytes {
    #[inline]
    pub fn is_code(&self) -> bool {
        self.content == Content::Code
    }

    pub fn as_slice(&self) -> &[u8] {
        &self.buffer[..self.length.into()]
    }
}

/// An instruction that refers to a symbol, apart from that symbol.
#[derive(Clone, Copy, Debug)]
pub struct Use(Referrer);

#[derive(Clone, Copy, Debug)]
enum Referrer {
    Branch {
        form: u32,
        modifier: Modifier,
    },
    /// The field starts `back` bytes before the end.
    Field {
        buffer: [u8; 8],
        length: u8,
        back: u8,
        kind: FixupKind,
        addend: i16,
        modifier: Modifier,
        is_relaxable: bool,
    },
}

/// The last `length` bytes, at most sixteen, the first lowest.
#[inline(always)]
fn last_bytes(bytes: &[u8], length: usize) -> u128 {
    match bytes.last_chunk() {
        Some(last) => u128::from_le_bytes(*last) >> (128 - 8 * length),
        None => bytes.iter().rev().take(length).fold(0, |word, &byte| word << 8 | u128::from(byte)),
    }
}

impl Emitter {
    /// Says that statements seen before may now assemble differently.
    pub fn forget_statements(&mut self) {
        self.watched.epoch = self.watched.epoch.wrapping_add(2);
        self.note_dependence();
    }

    /// Says that the current statement depends on more than its text and one symbol.
    #[inline]
    pub fn note_dependence(&mut self) {
        self.watched.dependences = self.watched.dependences.saturating_add(2);
    }

    /// A number that changes with the current subsection, and with each report or `.reloc`.
    #[inline(always)]
    fn fingerprint(&self) -> usize {
        (self.chunk_id.index() << 16).wrapping_add(self.reports.len() + self.explicit_relocations.len())
    }

    /// While this is on, every statement reaches the ISA: use it after an instruction that constrains the next.
    #[inline]
    pub fn set_context_sensitive(&mut self, on: bool) {
        self.watched.dependences |= u32::from(on) << 1;
        self.watched.epoch = self.watched.epoch & !1 | u32::from(on);
    }

    /// What has been learnt of a statement holds while this is the same.
    #[inline]
    pub fn statement_epoch(&self) -> u32 {
        self.watched.epoch
    }

    #[inline]
    pub fn watch_statement(&mut self) -> Watch {
        self.watched.dependences = (self.watched.epoch & 1) << 1;
        let Chunk { bytes, items, fixups } = &self.chunk;
        Watch {
            bytes: bytes.len(),
            items: items.len(),
            fixups: fixups.len(),
            rest: self.fingerprint(),
            symbols: self.symbols.len(),
        }
    }

    /// Whether the text of the statement being watched is all that has counted so far.
    #[inline]
    pub fn is_statement_plain(&self) -> bool {
        self.watched.dependences == 0 && self.reports.is_empty()
    }

    /// What the statement being watched did, if that was simple and would be the same again.
    #[inline(always)]
    pub fn effect_since(&self, watch: Watch) -> Option<Effect> {
        let Chunk { bytes, items, fixups } = &self.chunk;
        let length = bytes.len().wrapping_sub(watch.bytes);
        let is_only_bytes = items.len() == watch.items && fixups.len() == watch.fixups;
        match self.watched.dependences {
            // Each new symbol must be one that the text names.
            lookups if self.fingerprint() != watch.rest || self.symbols.len() - watch.symbols > lookups as usize => {
                None
            }
            0 if is_only_bytes && (1..16).contains(&length) => {
                let buffer = last_bytes(bytes, length).to_le_bytes();
                Some(Effect::Bytes(Bytes { buffer, length: length as u8, content: self.content }))
            }
            1 if self.content == Content::Code => {
                let (referrer, symbol) =
                    self.referrer(length, items.get(watch.items..)?, fixups.since(watch.fixups)?)?;
                let is_own_value = !self.symbols.is_unnamed(symbol) && self.symbols.is_address(symbol);
                is_own_value.then_some(Effect::Use(Use(referrer), symbol))
            }
            _ => None,
        }
    }

    /// The instruction that the last `length` bytes are, with `items` and `fixups`.
    fn referrer(&self, length: usize, items: &[Item], fixups: &[Fixup]) -> Option<(Referrer, SymbolId)> {
        let end = self.chunk.bytes.len() as u32;
        let is_relaxable = match (length, items, fixups) {
            (0, &[Item { kind: ItemKind::Branch { form, target, modifier }, .. }], []) => {
                return Some((Referrer::Branch { form, modifier }, target));
            }
            (1..=8, [], [_]) => false,
            (1..=8, &[Item { offset, kind: ItemKind::RelaxationPoint { length: whole, is_filler }, .. }], [_])
                if (offset, whole as usize, is_filler) == (end, length, false) =>
            {
                true
            }
            _ => return None,
        };
        let Fixup { offset, add: Some(symbol), sub: None, addend, kind, modifier, .. } = fixups[0] else { return None };
        let buffer = (last_bytes(&self.chunk.bytes, length) as u64).to_le_bytes();
        let (back, addend) = (u8::try_from(end - offset).ok()?, i16::try_from(addend).ok()?);
        Some((Referrer::Field { buffer, length: length as u8, back, kind, addend, modifier, is_relaxable }, symbol))
    }

    /// Appends `bytes` if nothing has to come before them, such as a line record. Returns whether it did.
    #[inline(always)]
    pub fn replay_if_ready(&mut self, bytes: &Bytes) -> bool {
        let is_ready = self.ready_for == bytes.content;
        if is_ready {
            append_prefix(&mut self.chunk.bytes, &bytes.buffer, usize::from(bytes.length % 16));
        }
        is_ready
    }

    #[inline]
    pub fn replay(&mut self, bytes: &Bytes) {
        let length = usize::from(bytes.length % 16);
        match bytes.content {
            Content::Code => self.instruction_prefix_of(&bytes.buffer, length),
            _ => append_prefix(self.data_buffer(), &bytes.buffer, length),
        }
    }

    /// Appends an instruction that refers to `symbol`, unless that is no address by now. Returns whether it did.
    #[inline(always)]
    pub fn replay_use(&mut self, Use(referrer): &Use, symbol: SymbolId) -> bool {
        if !self.refer_to_address(symbol) {
            return false;
        }
        match *referrer {
            Referrer::Branch { form, modifier } => self.branch(form, Value::symbol(symbol).with_modifier(modifier)),
            Referrer::Field { ref buffer, length, back, kind, addend, modifier, is_relaxable } => {
                self.instruction_prefix_of(buffer, length.into());
                self.fixup(back.into(), kind, Value::symbol(symbol).plus(addend.into()).with_modifier(modifier));
                if is_relaxable {
                    self.relaxation_point(length.into());
                }
            }
        }
        true
    }
}
