//! Merges a section's pieces, marks and plain data into lines, in the order of their addresses.

use super::data;
use super::model::{Position, Section};
use super::names::Names;
use super::sheet::{Draft, Form, Mark, Rank, Sheet};
use super::text::Text;

/// What a line was made from.
#[derive(Clone, Copy, Debug)]
pub(super) enum Line {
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

/// Adds the labels as marks, and puts all in order. Nothing may ask for a label after this.
pub(super) fn settle(draft: &mut Draft<'_>) {
    for (index, sheet) in draft.sheets.iter_mut().enumerate() {
        let label = |&offset: &u64| Mark { offset, rank: Rank::Label, form: Form::Label, text: 0..0 };
        sheet.marks.extend(draft.names.labels(index).iter().map(label));
        sheet.marks.sort_by_key(|mark| (mark.offset, mark.rank));
        sheet.sort_pieces();
    }
}

/// How far one section has been printed.
pub(super) struct Lines<'a> {
    index: usize,
    section: &'a Section<'a>,
    sheet: &'a Sheet,
    names: &'a Names<'a>,
    offset: u64,
    next_piece: usize,
    next_mark: usize,
}

impl<'a> Lines<'a> {
    pub fn new(draft: &'a Draft<'a>, index: usize) -> Self {
        let (section, sheet) = (&draft.object.sections[index], &draft.sheets[index]);
        Self { index, section, sheet, names: &draft.names, offset: 0, next_piece: 0, next_mark: 0 }
    }

    pub fn is_finished(&self) -> bool {
        self.next_mark == self.sheet.marks.len() && (self.offset >= self.section.size || self.sheet.is_generated)
    }

    /// Whether a symbol's size comes next, which reads best beside what it measures.
    pub fn is_closing(&self) -> bool {
        self.sheet.marks.get(self.next_mark).is_some_and(|mark| mark.rank == Rank::Size && mark.offset == self.offset)
    }

    /// Appends the next statement, without its newline.
    #[inline]
    pub fn next(&mut self, out: &mut Vec<u8>) -> Option<Line> {
        let (offset, size) = (self.offset, if self.sheet.is_generated { 0 } else { self.section.size });
        let piece = self.sheet.pieces.get(self.next_piece);
        let here = piece.filter(|piece| piece.offset == offset);
        let mark = self.sheet.marks.get(self.next_mark);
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
                out.extend_from_slice(&self.sheet.text[piece.text.clone()]);
                piece.length
            }
            None if offset >= size => return None,
            None => {
                let ends = [piece.map(|piece| piece.offset), mark.map(|mark| mark.offset)];
                data::write_line(out, self.section, offset, ends.into_iter().flatten().fold(size, u64::min))
            }
        };
        self.offset += length;
        Some(Line::Bytes { offset, length })
    }

    fn write_mark(&self, out: &mut Vec<u8>, mark: &Mark) {
        let text = &self.sheet.text[mark.text.clone()];
        let distance = mark.offset.wrapping_sub(self.offset) as i64;
        match mark.form {
            Form::Lines | Form::FrameEnd | Form::Setting(_) => out.bytes(text),
            Form::Addressed(at) => {
                out.bytes(&text[..at as usize]).text(".").addend(distance).bytes(&text[at as usize..])
            }
            Form::Definition | Form::Label => {
                out.text(if distance == 0 { "" } else { "\t.set\t" }).bytes(text);
                if mark.form == Form::Label {
                    self.names.label_name(out, Position { section: self.index, offset: mark.offset });
                }
                if distance == 0 { out.text(":") } else { out.text(", .").addend(distance) }
            }
        };
    }
}
