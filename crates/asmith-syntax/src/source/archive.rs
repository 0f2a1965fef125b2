//! Finds source text again after it has been read, for diagnostics. Assembly itself keeps no copy.

use std::collections::BTreeMap;

use super::{Lines, Written, byte_order_mark, mend_line_endings};

/// The largest last piece of a file that is kept. A longer one would add to the peak of memory.
const LARGEST_KEPT: usize = 1 << 17;

/// Gives the content of the source file that diagnostics call by a name.
pub type Reopener = Box<dyn FnMut(&str) -> Option<Vec<u8>> + Send>;

/// Text, and where each of its lines starts.
struct Indexed {
    text: Vec<u8>,
    starts: Vec<usize>,
}

impl Indexed {
    fn new(mut text: Vec<u8>) -> Self {
        mend_line_endings(&mut text);
        let later = memchr::memchr_iter(b'\n', &text).map(|at| at + 1);
        Self { starts: std::iter::once(byte_order_mark(&text)).chain(later).collect(), text }
    }

    fn line(&self, index: usize) -> Option<&[u8]> {
        let end = self.starts.get(index + 1).map_or(self.text.len(), |next| next - 1);
        self.text.get(*self.starts.get(index)?..end)
    }
}

#[derive(Default)]
pub struct Archive {
    reopener: Option<Reopener>,
    /// The last piece of each main file, which is all of a small one. It is there even if that was a pipe.
    kept: Vec<Lines>,
    /// Those pieces once a line has been asked for, by the location of their first line.
    pieces: BTreeMap<u32, Indexed>,
    /// By name. `None` if a file cannot be read again.
    files: BTreeMap<Vec<u8>, Option<Indexed>>,
}

impl Archive {
    pub fn new(reopener: Option<Reopener>) -> Self {
        Self { reopener, ..Self::default() }
    }

    /// Takes the buffer that a main file was read through.
    pub fn keep(&mut self, lines: Lines) {
        if lines.end <= LARGEST_KEPT {
            self.kept.push(lines);
        }
    }

    /// A line, without its newline.
    pub fn line(&mut self, written: Written<'_>) -> Option<&[u8]> {
        self.index_pieces();
        if self.piece(written).is_some() {
            return self.piece(written).and_then(|(piece, index)| piece.line(index));
        }
        self.file(written.file)?.line(written.line_index)
    }

    /// As much as can be found of the file that a line is in.
    pub fn text(&mut self, written: Written<'_>) -> Option<&[u8]> {
        self.index_pieces();
        let found = if self.file(written.file).is_some() {
            self.file(written.file)
        } else {
            self.piece(written).map(|(piece, _)| piece)
        };
        found.map(|found| &found.text[..])
    }

    fn index_pieces(&mut self) {
        for Lines { mut text, position, end, location } in self.kept.drain(..) {
            let lines_read = memchr::memchr_iter(b'\n', &text[..position]).count() as u32;
            text.truncate(end.saturating_sub(1));
            self.pieces.insert(location.0.wrapping_sub(lines_read), Indexed::new(text));
        }
    }

    /// The kept piece that holds a line, and the line's index in it.
    fn piece(&self, written: Written<'_>) -> Option<(&Indexed, usize)> {
        let (first, piece) = self.pieces.range(..=written.location.0).next_back()?;
        let index = (written.location.0 - first) as usize;
        (index < piece.starts.len() && index <= written.line_index).then_some((piece, index))
    }

    fn file(&mut self, name: &[u8]) -> Option<&Indexed> {
        if !self.files.contains_key(name) {
            let text = self.reopener.as_mut().and_then(|reopen| reopen(&String::from_utf8_lossy(name)));
            self.files.insert(name.to_owned(), text.map(Indexed::new));
        }
        self.files.get(name)?.as_ref()
    }
}
