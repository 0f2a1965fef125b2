//! Merges a section's pieces, marks and plain data into lines, in the order of their addresses.

use super::data;
use super::draft::Draft;
use super::model::{Position, Section};
use super::names::Names;
use super::section_text::{Form, Mark, Piece, Rank, SectionText};
use super::text::Text;

/// What a line was made from.
#[derive(Clone, Copy, Debug)]
pub enum Line {
    /// A statement for this many bytes.
    Bytes {
        offset: u64,
        length: u64,
    },
    Mark {
        offset: u64,
        rank: Rank,
        form: Form,
    },
}

/// How far one section has been printed.
pub struct Lines<'a> {
    index: usize,
    section: &'a Section<'a>,
    body: &'a SectionText,
    names: &'a Names<'a>,
    offset: u64,
    next_piece: usize,
    next_mark: usize,
}

impl<'a> Lines<'a> {
    pub fn new(draft: &'a Draft<'a>, index: usize) -> Self {
        let (section, body) = (&draft.object.sections[index], &draft.texts[index]);
        Self { index, section, body, names: &draft.names, offset: 0, next_piece: 0, next_mark: 0 }
    }

    pub fn is_finished(&self) -> bool {
        self.next_mark == self.body.marks.len() && (self.offset >= self.section.size || self.body.is_generated)
    }

    /// Whether a symbol's size comes next, which reads best beside what it measures.
    pub fn is_closing(&self) -> bool {
        self.body.marks.get(self.next_mark).is_some_and(|mark| mark.rank == Rank::Size && mark.offset == self.offset)
    }

    /// Passes the pieces that come next with nothing between them, as most of the code does. There may be none.
    #[inline]
    pub fn run(&mut self, mut visit: impl FnMut(&Piece)) {
        let horizon = self.body.marks.get(self.next_mark).map_or(u64::MAX, |mark| mark.offset);
        let (mut offset, mut count) = (self.offset, 0);
        for piece in &self.body.pieces[self.next_piece..] {
            if piece.offset() != offset || piece.end() > horizon {
                break;
            }
            visit(piece);
            (offset, count) = (piece.end(), count + 1);
        }
        (self.offset, self.next_piece) = (offset, self.next_piece + count);
    }

    /// Appends the next statement, without its newline.
    #[inline]
    pub fn next(&mut self, out: &mut Vec<u8>) -> Option<Line> {
        let (offset, size) = (self.offset, if self.body.is_generated { 0 } else { self.section.size });
        let piece = self.body.pieces.get(self.next_piece);
        let here = piece.filter(|piece| piece.offset() == offset);
        let mark = self.body.marks.get(self.next_mark);
        // A mark inside a piece, or past the end, is written ahead with its distance.
        let horizon = here.map_or(offset.saturating_add(1), |piece| piece.end());
        if let Some(mark) = mark.filter(|mark| mark.offset < horizon || offset >= size) {
            self.next_mark += 1;
            self.write_mark(out, mark);
            return Some(Line::Mark { offset: mark.offset, rank: mark.rank, form: mark.form });
        }
        let length = match here {
            Some(piece) => {
                self.next_piece += 1;
                out.extend_from_slice(&self.body.text[piece.text.range()]);
                piece.length()
            }
            None if offset >= size => return None,
            None => {
                let ends = [piece.map(|piece| piece.offset()), mark.map(|mark| mark.offset)];
                data::write_line(out, self.section, offset, ends.into_iter().flatten().fold(size, u64::min))
            }
        };
        self.offset += length;
        Some(Line::Bytes { offset, length })
    }

    fn write_mark(&self, out: &mut Vec<u8>, mark: &Mark) {
        let text = &self.body.text[mark.text.range()];
        let distance = mark.offset.wrapping_sub(self.offset) as i64;
        match mark.form {
            Form::Lines | Form::FrameEnd | Form::Setting(_) => out.bytes(text),
            Form::Addressed(at) => {
                out.bytes(&text[..at as usize]).text(".").addend(distance).bytes(&text[at as usize..])
            }
            Form::Definition | Form::Label => {
                out.bytes(text);
                if mark.form == Form::Label {
                    self.names.label_name(out, Position { section: self.index, offset: mark.offset });
                }
                // On Mach-O, `.set` would also keep the symbol from being stripped.
                if distance == 0 { out.text(":") } else { out.text(" = .").addend(distance) }
            }
        };
    }
}
