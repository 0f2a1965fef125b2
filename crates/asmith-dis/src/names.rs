//! How symbols and places are called in the text.
//!
//! A label's name follows from its place, so a reference can be printed before anything knows that its target needs one.

use super::model::{Object, Position, Section, SymbolKind};
use super::offsets::Offsets;
use super::text::{SHORT_TEXT, Text};

/// A local symbol that may be written in place of a label.
#[derive(Clone, Copy)]
struct StandIn {
    offset: u64,
    /// Places this far past it are written as an offset from it.
    reach: u64,
    symbol: usize,
}

/// What asks for labels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Referrer {
    Code,
    /// Data that a running program reads.
    Table,
    /// Data for debuggers and linkers.
    Tool,
}

pub struct Names<'a> {
    pub referrer: Referrer,
    object: &'a Object<'a>,
    /// How the labels of each section start, one after another.
    openings: Vec<u8>,
    /// Indexed by section, and one more: into `openings`.
    opening_starts: Vec<usize>,
    /// Indexed by symbol: its name as source text.
    spellings: Vec<Vec<u8>>,
    /// Indexed by section, each by offset.
    stand_ins: Vec<Vec<StandIn>>,
    /// Indexed by section: where the stand-ins are, unless one reaches further. It spares most branches a search.
    stand_in_offsets: Vec<Option<Offsets>>,
    /// Indexed by section: the offsets that need a label.
    labels: Vec<Offsets>,
    /// Indexed by section: those of the labels that code or a table asked for, and those that a table did.
    reached: Vec<[Offsets; 2]>,
    /// Indexed by section, if the linker may cut sections: where the pieces start, in order.
    cuts: Vec<Vec<u64>>,
    /// The places that need an [end label](Self::end_label), in any order and with repeats.
    ends: Vec<Position>,
}

impl<'a> Names<'a> {
    /// `prefix` makes a label private.
    /// `may_stand_in` picks the symbols that an assembler treats as it would a private label at the same place.
    pub fn new(
        object: &'a Object<'a>,
        prefix: &[u8],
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
        let offsets_of = |(stand_ins, section): (&Vec<StandIn>, &Section<'_>)| {
            stand_ins.iter().all(|stand_in| stand_in.reach == 1).then(|| {
                let mut offsets = Offsets::new(if stand_ins.is_empty() { 0 } else { section.bytes.len() });
                offsets.extend(stand_ins.iter().map(|stand_in| stand_in.offset));
                offsets
            })
        };
        let (mut openings, mut opening_starts) = (Vec::new(), vec![0]);
        opening_starts.extend(
            (0..object.sections.len()).map(|index| openings.bytes(prefix).decimal(index as u64).text("_").len()),
        );
        // This lets the last ones be copied as quickly as the others.
        openings.extend([0; SHORT_TEXT]);
        Self {
            object,
            openings,
            opening_starts,
            spellings,
            stand_in_offsets: stand_ins.iter().zip(&object.sections).map(offsets_of).collect(),
            stand_ins,
            labels: object.sections.iter().map(|section| Offsets::new(section.bytes.len())).collect(),
            referrer: Referrer::Code,
            reached: object
                .sections
                .iter()
                .map(|section| {
                    [(); 2].map(|()| Offsets::new(if section.code.is_empty() { 0 } else { section.bytes.len() }))
                })
                .collect(),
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
        self.labels[position.section].insert(position.offset);
        self.note_use(position);
        self.label_name(out, position);
    }

    #[inline]
    fn note_use(&mut self, position: Position) {
        if self.referrer != Referrer::Tool && !self.object.sections[position.section].code.is_empty() {
            let [reached, by_table] = &mut self.reached[position.section];
            reached.insert(position.offset);
            if self.referrer == Referrer::Table {
                by_table.insert(position.offset);
            }
        }
    }

    /// The offsets in a section of code that a running program has the address of.
    pub fn reached(&self, section: usize) -> &Offsets {
        &self.reached[section][0]
    }

    /// Those of them that are in its data.
    pub fn table_targets(&self, section: usize) -> &Offsets {
        &self.reached[section][1]
    }

    #[inline]
    pub fn label_name(&self, out: &mut Vec<u8>, position: Position) {
        let opening = self.opening_starts[position.section]..self.opening_starts[position.section + 1];
        out.excerpt(&self.openings, opening).digits::<16>(position.offset, 1);
    }

    /// Writes the local name that reads best for a place. Returns what must still be added to it.
    #[must_use]
    pub fn near(&mut self, out: &mut Vec<u8>, position: Position) -> i64 {
        let size = self.object.sections[position.section].size;
        let offset = if (position.offset as i64) < 0 { 0 } else { position.offset.min(size) };
        let is_unnamed = self.stand_in_offsets[position.section].as_ref().is_some_and(|named| !named.contains(offset));
        let stand_ins = if is_unnamed { &[][..] } else { &self.stand_ins[position.section] };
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

    /// As [`place`](Self::place), for a distance from `user` in the same section that the assembler must work out
    /// itself. Where the linker may cut between them, a name for the place would be relocated, so this counts from `user`.
    #[inline]
    pub fn place_seen_from(&mut self, out: &mut Vec<u8>, position: Position, user: Position) {
        let cuts = self.cuts.get(position.section).map_or(&[][..], Vec::as_slice);
        let (before, after) = cuts.split_at(cuts.partition_point(|&cut| cut <= user.offset));
        let offset = position.offset as i64;
        let is_apart = after.first().is_some_and(|&end| offset > end as i64)
            || before.last().is_some_and(|&start| offset < start as i64);
        if is_apart {
            self.label(out, user);
            out.addend(offset.wrapping_sub_unsigned(user.offset));
        } else if after.first() == Some(&position.offset) {
            self.end_label(out, position);
        } else {
            self.place(out, position);
        }
    }

    /// Writes a private label for the end of what starts at `start`.
    pub fn label_after(&mut self, out: &mut Vec<u8>, end: Position, start: Position) {
        let is_cut = self.cuts.get(end.section).is_some_and(|cuts| cuts.binary_search(&end.offset).is_ok());
        if is_cut && end != start { self.end_label(out, end) } else { self.label(out, end) }
    }

    /// Writes a private label that stands before the symbols at its place, and so belongs to what ends there.
    pub fn end_label(&mut self, out: &mut Vec<u8>, position: Position) {
        self.ends.push(position);
        self.note_use(position);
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

    /// The offsets in a section that have been given labels so far.
    pub fn labels(&self, section: usize) -> &Offsets {
        &self.labels[section]
    }

    /// The offsets in a section that have a label or a local name.
    pub fn named_offsets(&self, section: usize) -> Offsets {
        let mut offsets = self.labels[section].clone();
        offsets.extend(self.stand_ins[section].iter().map(|stand_in| stand_in.offset));
        offsets
    }
}
