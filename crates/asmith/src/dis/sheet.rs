//! The text of one section while it is being put together.
//!
//! A *piece* is a statement that stands for some of the section's bytes. A *mark* is one that takes no room.
//! Bytes that no piece covers are printed as plain data.

use std::collections::HashSet;
use std::ops::Range;

use super::model::{Content, Object, Position, Section, SymbolKind};
use super::names::Names;
use super::text::Text;

#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub offset: u64,
    pub length: u64,
    /// Into [`Sheet::text`]: whole lines, but for the last newline.
    pub text: Range<usize>,
}

impl Piece {
    pub fn end(&self) -> u64 {
        self.offset + self.length
    }
}

/// The order of the marks at one offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// What belongs to the bytes before: a frame's rules and its end.
    Closing,
    Size,
    Alignment,
    Symbol,
    Label,
    /// What belongs to the bytes after.
    Opening,
}

/// State of the assembler that lasts from one section into the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "riscv"), expect(dead_code, reason = "only RISC-V has any"))]
pub(super) enum Setting {
    Extensions,
    Relaxation,
}

impl Setting {
    pub const COUNT: usize = 2;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// Lines that can only stand between pieces.
    Lines,
    /// Likewise, and the last of a frame.
    FrameEnd,
    /// A line that is needed only if it changes the setting.
    #[cfg_attr(not(feature = "riscv"), expect(dead_code, reason = "only RISC-V has any"))]
    Setting(Setting),
    /// The definition of the name that is the text.
    Definition,
    /// The definition of the private label for the offset. It has no text.
    Label,
    /// A line with the mark's own address in it, this far into the text.
    Addressed(u32),
}

#[derive(Clone, Debug)]
pub(super) struct Mark {
    pub offset: u64,
    pub rank: Rank,
    pub form: Form,
    /// As in a [`Piece`].
    pub text: Range<usize>,
}

/// The code between two rules of a frame.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "riscv"), expect(dead_code, reason = "only RISC-V relocates them"))]
pub(super) struct Advance {
    pub from: u64,
    pub to: u64,
    /// Whether it starts its frame.
    pub is_first: bool,
    /// Whether the linker is told its length.
    pub is_relocated: bool,
}

#[derive(Default)]
pub(super) struct Sheet {
    pub text: Vec<u8>,
    pub pieces: Vec<Piece>,
    pub marks: Vec<Mark>,
    /// The offsets that no piece may straddle, in order.
    pub stops: Vec<u64>,
    /// In order.
    pub advances: Vec<Advance>,
    /// Indexed by relocation: whether a piece asks for it.
    pub is_spelled: Vec<bool>,
    /// Whether directives elsewhere make the assembler write this section.
    pub is_generated: bool,
}

impl Sheet {
    /// Makes a piece of the text from `start` on.
    #[inline]
    pub fn end_piece(&mut self, start: usize, offset: u64, length: u64) {
        self.pieces.push(Piece { offset, length, text: start..self.text.len() });
    }

    pub fn piece(&mut self, offset: u64, length: u64, write: impl FnOnce(&mut Vec<u8>) -> &mut Vec<u8>) {
        let start = self.text.len();
        write(&mut self.text);
        self.end_piece(start, offset, length);
    }

    pub fn mark(&mut self, offset: u64, rank: Rank, form: Form, write: impl FnOnce(&mut Vec<u8>) -> &mut Vec<u8>) {
        let start = self.text.len();
        write(&mut self.text);
        self.marks.push(Mark { offset, rank, form, text: start..self.text.len() });
    }

    /// Adds the line `before`, the address of `offset`, `after`.
    pub fn addressed_mark(&mut self, offset: u64, rank: Rank, before: &[u8], after: &[u8]) {
        self.mark(offset, rank, Form::Addressed(before.len() as u32), |out| out.bytes(before).bytes(after));
    }

    /// Adds a `.p2align`, which stands for `length` bytes of padding at `offset`.
    pub fn alignment(&mut self, offset: u64, length: u64, power: u8) {
        match length {
            0 => self.mark(offset, Rank::Alignment, Form::Lines, |out| write_alignment(out, power)),
            _ => self.piece(offset, length, |out| write_alignment(out, power)),
        }
    }

    pub fn straddles_stop(&self, offset: u64, length: u64) -> bool {
        let next = self.stops.get(self.stops.partition_point(|&stop| stop <= offset));
        next.is_some_and(|&stop| stop < offset + length)
    }

    /// Puts the pieces in order. Of two that overlap the later one goes, which therefore must spell no relocation.
    pub fn sort_pieces(&mut self) {
        self.pieces.sort_by_key(|piece| piece.offset);
        self.pieces.dedup_by(|later, earlier| later.offset < earlier.end());
    }
}

pub(super) fn write_alignment(out: &mut Vec<u8>, power: u8) -> &mut Vec<u8> {
    out.directive(".p2align").decimal(power.into())
}

/// Whether one of `pieces`, which are in order, has any of the `length` bytes at `offset`.
pub(super) fn overlaps(pieces: &[Piece], offset: u64, length: u64) -> bool {
    pieces
        .get(pieces.partition_point(|piece| piece.end() <= offset))
        .is_some_and(|piece| piece.offset < offset + length)
}

/// A whole object's text while it is being put together.
pub(super) struct Draft<'a> {
    pub object: &'a Object<'a>,
    pub names: Names<'a>,
    /// Indexed by section.
    pub sheets: Vec<Sheet>,
    /// Indexed by section: the symbols in it that have a name of their own, by offset.
    pub residents: Vec<Vec<(u64, usize)>>,
    /// The section of each frame, in the order in which the frames must start.
    pub frame_order: Vec<usize>,
    /// The labels that have been given a name that stays in the object.
    pub visible_labels: HashSet<Position>,
    /// What the text cannot express.
    pub warnings: Vec<String>,
}

impl<'a> Draft<'a> {
    pub fn new(object: &'a Object<'a>, names: Names<'a>) -> Self {
        let sheet =
            |section: &Section<'_>| Sheet { is_spelled: vec![false; section.relocations.len()], ..Sheet::default() };
        let mut residents = vec![Vec::new(); object.sections.len()];
        for (index, symbol) in object.symbols.iter().enumerate().filter(|(_, symbol)| !symbol.is_private) {
            if let Some(Position { section, offset }) = symbol.position() {
                residents[section].push((offset, index));
            }
        }
        residents.iter_mut().for_each(|section| section.sort_unstable());
        let sheets = object.sections.iter().map(sheet).collect();
        Self {
            object,
            names,
            sheets,
            residents,
            frame_order: Vec::new(),
            visible_labels: HashSet::new(),
            warnings: Vec::new(),
        }
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if self.warnings.last() != Some(&warning) {
            self.warnings.push(warning);
        }
    }

    /// The offsets of a section's symbols of one kind that happen to be aligned, and to what power of two.
    /// An edit must not take that away, since the program may count on it.
    pub fn aligned_symbols(&self, index: usize, kind: SymbolKind) -> Vec<(u64, u8)> {
        let section = &self.object.sections[index];
        let residents = self.residents[index].iter().filter(|&&(_, symbol)| self.object.symbols[symbol].kind == kind);
        let aligned = residents.map(|&(offset, _)| (offset, section.alignment_at(offset)));
        let mut aligned: Vec<_> =
            aligned.filter(|&(offset, power)| power > 0 && (1..section.size).contains(&offset)).collect();
        aligned.dedup();
        aligned
    }

    /// Whether pieces that only give numbers a symbolic form may be added to a section.
    pub fn is_plain_data(&self, section: usize) -> bool {
        let section = &self.object.sections[section];
        section.content == Content::Data && section.code.is_empty()
    }

    /// Turns the zeros between one variable and the next into `.p2align`. The pieces must be in order, and stay so.
    pub fn align_variables(&mut self, index: usize) {
        let (object, section) = (self.object, &self.object.sections[index]);
        if section.content == Content::Code || !section.code.is_empty() {
            return;
        }
        let aligned = self.aligned_symbols(index, SymbolKind::Object);
        let labels = self.names.labels(index);
        let (sheet, residents) = (&mut self.sheets[index], &self.residents[index]);
        let known = sheet.pieces.len();
        for (offset, power) in aligned {
            let previous = residents[..residents.partition_point(|&(start, _)| start < offset)].last();
            let end = previous.map(|&(start, symbol)| (start, object.symbols[symbol].size));
            let end = end.filter(|&(_, size)| size > 0).map_or(offset, |(start, size)| start.saturating_add(size));
            let end = end.min(offset);
            let padding = section.bytes.get(end as usize..offset as usize).unwrap_or_default();
            let is_padding = offset - end < 1 << power
                && padding.iter().all(|&byte| byte == 0)
                && section.relocations_in(end, offset).is_empty()
                && labels.get(labels.partition_point(|&label| label < end)).is_none_or(|&label| label >= offset)
                && !sheet.straddles_stop(end, offset - end);
            let start = if is_padding { end } else { offset };
            if !overlaps(&sheet.pieces[..known], start, offset - start) {
                sheet.alignment(start, offset - start, power);
            }
        }
        sheet.sort_pieces();
    }
}
