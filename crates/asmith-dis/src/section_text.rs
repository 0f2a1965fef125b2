//! The text of one section while it is being put together.
//!
//! A *piece* is a statement that stands for some of the section's bytes. A *mark* is one that takes no room.
//! Bytes that no piece covers are printed as plain data.

use std::ops::Range;

use super::model::Section;
use super::offsets::Offsets;
use super::text::Text;

/// Less than the mean length of an instruction in bytes, on any target.
const USUAL_INSTRUCTION: usize = 3;

/// Of a section, or of its text. Small pieces and marks are worth this limit, since there is one for each line.
pub const MOST_BYTES: usize = u32::MAX as usize;

/// Whole lines of [`SectionText::text`], but for the last newline. It stops at [`MOST_BYTES`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Span(u32, u32);

impl Span {
    #[inline]
    fn new(start: usize, end: usize) -> Self {
        Self(u32::try_from(start).unwrap_or(u32::MAX), u32::try_from(end).unwrap_or(u32::MAX))
    }

    #[inline]
    pub fn range(self) -> Range<usize> {
        self.0 as usize..self.1 as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    offset: u32,
    end: u32,
    /// Pieces may share it.
    pub text: Span,
}

impl Piece {
    #[inline]
    pub fn offset(&self) -> u64 {
        self.offset.into()
    }

    #[inline]
    pub fn end(&self) -> u64 {
        self.end.into()
    }

    #[inline]
    pub fn length(&self) -> u64 {
        self.end() - self.offset()
    }
}

/// The order of the marks at one offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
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
pub enum Setting {
    Extensions,
    Relaxation,
}

impl Setting {
    pub const COUNT: usize = 2;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Lines that can only stand between pieces.
    Lines,
    /// Likewise, and the last of a frame.
    FrameEnd,
    /// A line that is needed only if it changes the setting.
    Setting(Setting),
    /// The definition of the name that is the text.
    Definition,
    /// The definition of the private label for the offset. It has no text.
    Label,
    /// A line with the mark's own address in it, this far into the text.
    Addressed(u32),
}

#[derive(Clone, Debug)]
pub struct Mark {
    pub offset: u64,
    pub rank: Rank,
    pub form: Form,
    pub text: Span,
}

/// The code between two rules of a frame.
#[derive(Clone, Copy, Debug)]
pub struct Advance {
    pub from: u64,
    pub to: u64,
    /// Whether it starts its frame.
    pub is_first: bool,
    /// Whether the linker is told its length.
    pub is_relocated: bool,
}

#[derive(Default)]
pub struct SectionText {
    pub text: Vec<u8>,
    pub pieces: Vec<Piece>,
    /// Whether the pieces may be out of order, or overlap.
    is_disordered: bool,
    pub marks: Vec<Mark>,
    /// The offsets that no piece may straddle.
    pub stops: Offsets,
    /// In order.
    pub advances: Vec<Advance>,
    /// Indexed by relocation: whether a piece asks for it.
    pub is_spelled: Vec<bool>,
    /// Whether directives elsewhere make the assembler write this section.
    pub is_generated: bool,
}

impl SectionText {
    pub fn new(section: &Section<'_>) -> Self {
        let code: u64 = section.code.iter().map(|range| range.end - range.start).sum();
        Self {
            // Room that stays untouched costs nothing, unlike a copy.
            text: Vec::with_capacity(3 * code as usize),
            pieces: Vec::with_capacity(code as usize / USUAL_INSTRUCTION),
            marks: Vec::with_capacity(code as usize / USUAL_INSTRUCTION / 3),
            stops: Offsets::new(section.bytes.len()),
            is_spelled: vec![false; section.relocations.len()],
            ..Self::default()
        }
    }

    /// A piece past [`MOST_BYTES`] is left out, which can only be padding among zeros.
    #[inline]
    pub fn add_piece(&mut self, offset: u64, length: u64, text: Span) {
        if let Ok(end) = u32::try_from(offset + length) {
            self.is_disordered |= self.pieces.last().is_some_and(|last| last.end() > offset);
            self.pieces.push(Piece { offset: offset as u32, end, text });
        }
    }

    /// Makes a piece of the text from `start` on.
    #[inline]
    pub fn end_piece(&mut self, start: usize, offset: u64, length: u64) {
        self.add_piece(offset, length, Span::new(start, self.text.len()));
    }

    /// Makes the piece at `index` stand for `length` bytes, and gives it other text. Those that it covers will go.
    pub fn rewrite(&mut self, index: usize, length: u64, write: impl FnOnce(&mut Vec<u8>) -> &mut Vec<u8>) {
        let (start, piece) = (self.text.len(), &mut self.pieces[index]);
        self.is_disordered |= length > piece.length();
        (piece.end, piece.text) = (piece.offset + length as u32, Span::new(start, write(&mut self.text).len()));
    }

    pub fn piece(&mut self, offset: u64, length: u64, write: impl FnOnce(&mut Vec<u8>) -> &mut Vec<u8>) {
        let start = self.text.len();
        write(&mut self.text);
        self.end_piece(start, offset, length);
    }

    pub fn mark(&mut self, offset: u64, rank: Rank, form: Form, write: impl FnOnce(&mut Vec<u8>) -> &mut Vec<u8>) {
        let start = self.text.len();
        write(&mut self.text);
        self.marks.push(Mark { offset, rank, form, text: Span::new(start, self.text.len()) });
    }

    /// Gives the mark at `index` other text.
    pub fn rewrite_mark(&mut self, index: usize, text: &[u8]) {
        self.marks[index].text = Span::new(self.text.len(), self.text.len() + text.len());
        self.text.extend_from_slice(text);
    }

    /// Adds the line `before`, the address of `offset`, `after`.
    pub fn addressed_mark(&mut self, offset: u64, rank: Rank, before: &[u8], after: &[u8]) {
        self.mark(offset, rank, Form::Addressed(before.len() as u32), |out| out.bytes(before).bytes(after));
    }

    /// Adds a symbol's definition, after the whole lines that give its `attributes`.
    pub fn define(&mut self, offset: u64, name: &[u8], attributes: &[u8]) {
        if let Some(lines) = attributes.strip_suffix(b"\n") {
            self.mark(offset, Rank::Symbol, Form::Lines, |out| out.bytes(lines));
        }
        self.mark(offset, Rank::Symbol, Form::Definition, |out| out.bytes(name));
    }

    /// Adds a `.p2align`, which stands for `length` bytes of padding at `offset`.
    pub fn alignment(&mut self, offset: u64, length: u64, power: u8) {
        match length {
            0 => self.mark(offset, Rank::Alignment, Form::Lines, |out| write_alignment(out, power)),
            _ => self.piece(offset, length, |out| write_alignment(out, power)),
        }
    }

    #[inline]
    pub fn straddles_stop(&self, offset: u64, length: u64) -> bool {
        self.stops.first_in(offset + 1, offset + length).is_some()
    }

    /// Puts the pieces in order. Of two that overlap the later one goes, which therefore must spell no relocation.
    pub fn sort_pieces(&mut self) {
        if std::mem::take(&mut self.is_disordered) {
            self.pieces.sort_by_key(|piece| piece.offset);
            self.pieces.dedup_by(|later, earlier| later.offset < earlier.end);
        }
    }
}

pub fn write_alignment(out: &mut Vec<u8>, power: u8) -> &mut Vec<u8> {
    out.directive(".p2align").decimal(power.into())
}

/// Whether one of `pieces`, which are in order, has any of the `length` bytes at `offset`.
pub fn overlaps(pieces: &[Piece], offset: u64, length: u64) -> bool {
    pieces
        .get(pieces.partition_point(|piece| piece.end() <= offset))
        .is_some_and(|piece| piece.offset() < offset + length)
}
