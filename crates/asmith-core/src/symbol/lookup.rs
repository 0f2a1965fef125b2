//! Finds symbols by name: numbered labels in their [pages](super::numbered), and all others in a hash table.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;
use hashbrown::hash_table::OccupiedEntry;

use super::decades::SplitName;
use super::name_length;
use super::numbered::{PAGE_SIZE, PagedName, Stem};
use super::{
    Binding, Definition, HAS_RECORD, NAME_BITS, Record, SUPERSEDED, Symbol, Symbols, UNDEFINED, flag, prefetch,
};
use crate::SymbolId;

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
        self.stem_of(name).and_then(|stem| self.intern_numbered(stem)).unwrap_or_else(|| self.intern_hashed(name))
    }

    fn intern_numbered(&mut self, stem: Stem) -> Option<SymbolId> {
        if !self.keeps_order && self.pages.find(stem).is_none() {
            let PagedName(first) = self.pages.add(stem, self.symbols.len())?;
            self.symbols.extend((first..first + PAGE_SIZE).map(|name| Symbol { packed: [UNDEFINED, 0, 0], name }));
        }
        self.in_page(stem)
    }

    #[inline(always)]
    fn in_page(&self, stem: Stem) -> Option<SymbolId> {
        let (index, ahead) = self.pages.find(stem)?;
        // Labels are mostly used in order, but a dozen families take turns, which is more than the processor follows.
        for step in [4, 8] {
            prefetch(&self.symbols, index + step);
        }
        for step in [0, 4, 8] {
            prefetch(&self.symbols, ahead + step);
        }
        self.unless_superseded(index)
    }

    #[inline(always)]
    fn unless_superseded(&self, index: usize) -> Option<SymbolId> {
        let id = SymbolId::at(index)?;
        (self.symbols.get(id.index())?.name & SUPERSEDED == 0).then_some(id)
    }

    #[inline(always)]
    pub fn has_private_prefix(&self, word: u64) -> bool {
        let (bytes, mask) = self.packed_prefix;
        word as u16 & mask == bytes
    }

    /// Interns the private name that `text` starts with, if the byte after it `may_follow`, and gives its length.
    /// No byte of a name may follow.
    #[inline(always)]
    pub fn leading_private(&mut self, text: &[u8; 32], may_follow: impl Fn(u8) -> bool) -> Option<(SymbolId, usize)> {
        if let Some(name) = SplitName::leading(text)
            && let Some(first) = self.decades.get(name.decade)
            && may_follow(text[name.length])
            && let Some(id) = self.unless_superseded(first + name.digit)
        {
            return Some((id, name.length));
        }
        self.leading_private_by_number(text, may_follow)
    }

    #[inline(never)]
    fn leading_private_by_number(
        &mut self,
        text: &[u8; 32],
        may_follow: impl Fn(u8) -> bool,
    ) -> Option<(SymbolId, usize)> {
        if !self.has_private_prefix(u64::from_le_bytes(*text.first_chunk()?)) {
            return None;
        }
        let start = self.private_prefix.len() % 4;
        if let Some((stem, length)) = Stem::leading(text[start..].first_chunk()?)
            && let length = (start + length) % 32
            && may_follow(text[length])
            && let Some(id) =
                self.in_page(stem).or_else(|| (name_length(text) == length).then(|| self.intern_numbered(stem))?)
        {
            if let Some(name) = SplitName::leading(text).filter(|name| name.length == length) {
                self.decades.insert(name.decade, id.index() - name.digit);
            }
            return Some((id, length));
        }
        let name = &text[..name_length(text)];
        (may_follow(*text.get(name.len())?) && self.is_private_name(name)).then(|| (self.intern(name), name.len()))
    }

    /// A digit at the end tells a label from a word such as `LSL`.
    pub fn is_private_name(&self, name: &[u8]) -> bool {
        self.after_private_prefix(name).is_some() && (name[0] == b'.' || name.last().is_some_and(u8::is_ascii_digit))
    }

    #[inline(always)]
    fn after_private_prefix<'a>(&self, name: &'a [u8]) -> Option<&'a [u8]> {
        // Comparing slices would call out for one or two bytes.
        match (self.private_prefix, name) {
            (&[a, b], &[c, d, ref rest @ ..]) if (a, b) == (c, d) => Some(rest),
            (&[a], &[c, ref rest @ ..]) if a == c => Some(rest),
            _ => None,
        }
    }

    #[inline]
    fn stem_of(&self, name: &[u8]) -> Option<Stem> {
        self.after_private_prefix(name).and_then(Stem::of)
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
        match self.stem_of(name).and_then(|stem| self.in_page(stem)) {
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
