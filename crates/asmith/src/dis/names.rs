//! How symbols and places are called in the text.
//!
//! A label's name follows from its place, so a reference can be printed before anything knows that its target needs one.

use super::model::{Object, Position, SymbolKind};
use super::text::Text;

/// A local symbol that may be written in place of a label.
#[derive(Clone, Copy)]
struct StandIn {
    offset: u64,
    /// Places this far past it are written as an offset from it.
    reach: u64,
    symbol: usize,
}

pub(super) struct Names<'a> {
    object: &'a Object<'a>,
    /// What makes a label private.
    prefix: Vec<u8>,
    /// Indexed by symbol: its name as source text.
    spellings: Vec<Vec<u8>>,
    /// Indexed by section, each by offset.
    stand_ins: Vec<Vec<StandIn>>,
    /// Indexed by section: the offsets that need a label, in any order and with repeats.
    labels: Vec<Vec<u64>>,
    /// Indexed by section, if the linker may cut sections: where the pieces start, in order.
    cuts: Vec<Vec<u64>>,
    /// The places that need an [end label](Self::end_label), in any order and with repeats.
    ends: Vec<Position>,
}

impl<'a> Names<'a> {
    /// `may_stand_in` picks the symbols that an assembler treats as it would a private label at the same place.
    pub fn new(
        object: &'a Object<'a>,
        prefix: Vec<u8>,
        spellings: Vec<Vec<u8>>,
        may_stand_in: impl Fn(usize) -> bool,
    ) -> Self {
        let mut stand_ins = vec![Vec::new(); object.sections.len()];
        for (index, symbol) in object.symbols.iter().enumerate() {
            if let Some(Position { section, offset }) = symbol.position().filter(|_| may_stand_in(index)) {
                let reach = if symbol.kind == SymbolKind::Object { symbol.size.max(1) } else { 1 };
                stand_ins[section].push(StandIn { offset, reach, symbol: index });
            }
        }
        stand_ins.iter_mut().for_each(|section| section.sort_by_key(|stand_in| (stand_in.offset, stand_in.reach)));
        Self {
            object,
            prefix,
            spellings,
            stand_ins,
            labels: vec![Vec::new(); object.sections.len()],
            cuts: Vec::new(),
            ends: Vec::new(),
        }
    }

    /// Says where the linker may cut each section.
    pub fn with_cuts(self, cuts: Vec<Vec<u64>>) -> Self {
        Self { cuts, ..self }
    }

    /// Whether a place is in its section or at its end.
    pub fn is_within_section(&self, position: Position) -> bool {
        position.offset <= self.object.sections[position.section].size
    }

    pub fn spelling(&self, symbol: usize) -> &[u8] {
        &self.spellings[symbol]
    }

    /// Writes a symbol's name, or a label if it is private.
    pub fn symbol(&mut self, out: &mut Vec<u8>, index: usize) {
        let symbol = &self.object.symbols[index];
        match symbol.position().filter(|_| symbol.is_private) {
            Some(position) => self.label(out, position),
            None => out.extend_from_slice(&self.spellings[index]),
        }
    }

    /// Writes a private label, and sees to it that it gets defined.
    pub fn label(&mut self, out: &mut Vec<u8>, position: Position) {
        self.labels[position.section].push(position.offset);
        self.label_name(out, position);
    }

    pub fn label_name(&self, out: &mut Vec<u8>, position: Position) {
        out.bytes(&self.prefix).decimal(position.section as u64).text("_").digits::<16>(position.offset, 1);
    }

    /// Writes the local name that reads best for a place. Returns what must still be added to it.
    #[must_use]
    pub fn near(&mut self, out: &mut Vec<u8>, position: Position) -> i64 {
        let size = self.object.sections[position.section].size;
        let offset = if (position.offset as i64) < 0 { 0 } else { position.offset.min(size) };
        let stand_ins = &self.stand_ins[position.section];
        let last = stand_ins[..stand_ins.partition_point(|stand_in| stand_in.offset <= offset)].last();
        let base = match last.filter(|stand_in| offset - stand_in.offset < stand_in.reach) {
            Some(stand_in) => {
                out.extend_from_slice(&self.spellings[stand_in.symbol]);
                stand_in.offset
            }
            None => {
                self.label(out, Position { offset, ..position });
                offset
            }
        };
        position.offset.wrapping_sub(base) as i64
    }

    /// Writes an expression for a place.
    pub fn place(&mut self, out: &mut Vec<u8>, position: Position) {
        let rest = self.near(out, position);
        out.addend(rest);
    }

    /// As [`place`](Self::place), for a distance from `user` that the assembler must work out itself.
    #[inline]
    pub fn place_seen_from(&mut self, out: &mut Vec<u8>, position: Position, user: Position) {
        let is_cut = |cuts: &Vec<u64>| position.offset > user.offset && cuts.binary_search(&position.offset).is_ok();
        if self.cuts.get(position.section).is_some_and(is_cut) {
            self.end_label(out, position);
        } else {
            self.place(out, position);
        }
    }

    /// Writes a private label that stands before the symbols at its place, and so belongs to what ends there.
    pub fn end_label(&mut self, out: &mut Vec<u8>, position: Position) {
        self.ends.push(position);
        self.end_label_name(out, position);
    }

    pub fn end_label_name<'o>(&self, out: &'o mut Vec<u8>, position: Position) -> &'o mut Vec<u8> {
        self.label_name(out, position);
        out.text("_end")
    }

    /// The places that have been given end labels, each once.
    pub fn take_ends(&mut self) -> Vec<Position> {
        self.ends.sort_unstable_by_key(|end| (end.section, end.offset));
        self.ends.dedup();
        std::mem::take(&mut self.ends)
    }

    /// The offsets in a section that have been given labels so far, in order.
    pub fn labels(&mut self, section: usize) -> &[u64] {
        let labels = &mut self.labels[section];
        labels.sort_unstable();
        labels.dedup();
        labels
    }

    /// The offsets in a section that have a label or a local name, in order.
    pub fn named_offsets(&mut self, section: usize) -> Vec<u64> {
        let mut offsets = self.labels(section).to_vec();
        offsets.extend(self.stand_ins[section].iter().map(|stand_in| stand_in.offset));
        offsets.sort_unstable();
        offsets
    }
}
