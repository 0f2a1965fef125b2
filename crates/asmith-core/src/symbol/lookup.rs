//! Finds symbols by name: numbered labels in their [pages](super::numbered), and all others in a hash table.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;
use hashbrown::hash_table::OccupiedEntry;

use super::numbered::{Numbered, PAGE_SIZE, PagedName};
use super::{
    Binding, Definition, HAS_RECORD, NAME_BITS, Record, SUPERSEDED, Symbol, Symbols, UNDEFINED, flag, prefetch,
};
use crate::SymbolId;
use crate::cursor::name_length;

/// An entry of the hash table. It has all that a search needs but the name's bytes.
pub(super) struct Listing {
    id: SymbolId,
    hash: u32,
    /// Into `Symbols::names`.
    name: Range<u32>,
}

impl Symbols {
    /// The symbol called `name`, which is made if it is new.
    #[inline]
    pub fn intern(&mut self, name: &[u8]) -> SymbolId {
        let numbered = self.numbered(name).and_then(|name| self.in_page(name).or_else(|| self.in_new_page(name)));
        numbered.unwrap_or_else(|| self.intern_hashed(name))
    }

    #[inline]
    fn numbered(&self, name: &[u8]) -> Option<Numbered> {
        self.has_private_prefix(name).then(|| Numbered::of(name))?
    }

    /// Only private labels have pages.
    #[inline(always)]
    fn in_page(&self, name: Numbered) -> Option<SymbolId> {
        let (index, ahead) = self.pages.find(name)?;
        // Labels are mostly used in order, but a dozen families take turns, which is more than the processor follows.
        prefetch(&self.symbols, ahead);
        let id = SymbolId::at(index)?;
        (self.symbols.get(id.index())?.name & SUPERSEDED == 0).then_some(id)
    }

    #[inline]
    fn in_new_page(&mut self, name: Numbered) -> Option<SymbolId> {
        let index = self.symbols.len();
        let PagedName(first) = (!self.keeps_order).then(|| self.pages.add(name, index))??;
        self.symbols.extend((0..PAGE_SIZE).map(|place| Symbol { packed: [UNDEFINED, 0, 0], name: first + place }));
        SymbolId::at(index + name.place())
    }

    /// Whether `text` starts as the names of most private labels do.
    #[inline(always)]
    pub fn has_private_prefix(&self, text: &[u8]) -> bool {
        let (bytes, mask) = self.packed_prefix;
        text.first_chunk().is_some_and(|&start| u16::from_le_bytes(start) & mask == bytes)
    }

    /// Interns the private name that `text` starts with, if the byte after it `may_follow`, and gives its length.
    /// No byte of a name may follow.
    #[inline(always)]
    pub fn leading_private(&mut self, text: &[u8; 32], may_follow: impl Fn(u8) -> bool) -> Option<(SymbolId, usize)> {
        if let Some((name, length)) = Numbered::leading(text)
            && may_follow(text[length])
            && let Some(id) = self.in_page(name)
        {
            return Some((id, length));
        }
        self.other_leading_private(text, may_follow)
    }

    #[inline(never)]
    fn other_leading_private(&mut self, text: &[u8; 32], may_follow: impl Fn(u8) -> bool) -> Option<(SymbolId, usize)> {
        if !self.has_private_prefix(text) {
            return None;
        }
        if let Some((name, length)) = Numbered::leading(text)
            && may_follow(text[length])
            && let Some(id) = self.in_new_page(name)
        {
            return Some((id, length));
        }
        let name = &text[..name_length(text)];
        (may_follow(*text.get(name.len())?) && self.is_private_name(name)).then(|| (self.intern(name), name.len()))
    }

    /// A digit at the end tells a label from a word such as `LSL`.
    pub fn is_private_name(&self, name: &[u8]) -> bool {
        self.has_private_prefix(name) && (name[0] == b'.' || name.last().is_some_and(u8::is_ascii_digit))
    }

    fn intern_hashed(&mut self, name: &[u8]) -> SymbolId {
        let hash = hash_of(name);
        if let Some(id) = self.find_hashed(name, hash) {
            return id;
        }
        let (start, id) = (self.names.len() as u32, self.unlisted(name, Definition::Undefined));
        self.list(Listing { id, hash, name: start..self.names.len() as u32 });
        id
    }

    fn list(&mut self, listing: Listing) {
        self.by_name.insert_unique(spread(listing.hash), listing, |listing| spread(listing.hash));
    }

    fn unlist(&mut self, id: SymbolId) {
        let hash = spread(hash_of(self.recorded_name(id).unwrap_or_default()));
        self.by_name.find_entry(hash, |listing| listing.id == id).map(OccupiedEntry::remove).ok();
    }

    /// The symbol called `name`, if anything has mentioned it.
    pub fn find(&self, name: &[u8]) -> Option<SymbolId> {
        match self.numbered(name).and_then(|name| self.in_page(name)) {
            Some(id) => (!self.is_plain(id) || !self.is_undefined(id) || self.is_referenced(id)).then_some(id),
            None => self.find_hashed(name, hash_of(name)),
        }
    }

    #[inline]
    fn find_hashed(&self, name: &[u8], hash: u32) -> Option<SymbolId> {
        let matches = |listing: &Listing| {
            listing.hash == hash && self.names[listing.name.start as usize..listing.name.end as usize] == *name
        };
        self.by_name.find(spread(hash), matches).map(|listing| listing.id)
    }

    /// Gives the name and attributes of `old` to a new symbol. What referred to `old` keeps its value.
    pub fn supersede(&mut self, old: SymbolId) -> SymbolId {
        let attributes = self.attributes_mut(old);
        let inherited = *attributes;
        attributes.flags |= flag::OMITTED;
        attributes.binding = Binding::Local;
        self.unlist(old);
        self.symbols[old.index()].name |= SUPERSEDED;
        let record @ Record { start, length, .. } = self.records[(self.symbols[old.index()].name & NAME_BITS) as usize];
        self.records.push(Record { attributes: inherited, ..record });
        let id = self.push(Symbol { packed: [UNDEFINED, 0, 0], name: HAS_RECORD | (self.records.len() - 1) as u32 });
        let hash = hash_of(&self.names[start as usize..][..length as usize]);
        self.list(Listing { id, hash, name: start..start + length });
        id
    }

    /// Changes the name that the object shows. Source still finds the symbol by no name.
    pub fn rename(&mut self, id: SymbolId, name: &[u8]) {
        if self.recorded_name(id) != Some(name) {
            self.unlist(id);
            self.record_name(id, name);
        }
    }
}

#[inline]
fn hash_of(name: &[u8]) -> u32 {
    FixedState::default().hash_one(name) as u32
}

/// The table takes its bucket from the low bits and its tag from the high ones.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
