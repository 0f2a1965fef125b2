//! Reads a file a piece at a time, which touches far fewer pages than reading it whole.

use std::io::{self, Read};

use super::{Lines, WINDOW, byte_order_mark, mend_line_endings};

const PIECE: usize = 1 << 16;
/// The buffer is cleared in steps from this size on, so that a small file touches few pages.
const FIRST_READ: usize = 1 << 13;

pub struct Stream<'a> {
    reader: &'a mut dyn Read,
    /// How much of the buffer holds text, including an unfinished last line.
    filled: usize,
    capacity: usize,
    is_at_start: bool,
    is_at_end: bool,
}

impl<'a> Stream<'a> {
    /// `size` is the most that `reader` holds.
    pub fn new(reader: &'a mut dyn Read, size: usize) -> Self {
        Self { reader, filled: 0, capacity: size.saturating_add(2).min(PIECE), is_at_start: true, is_at_end: false }
    }

    /// Whether the lines last given are the last.
    pub fn is_at_end(&self) -> bool {
        self.is_at_end
    }

    /// Drops what has been read of `lines`, and adds at least one line unless the file ends.
    pub fn refill(&mut self, lines: &mut Lines) -> io::Result<()> {
        lines.text.copy_within(lines.position..self.filled, 0);
        self.filled -= lines.position;
        (lines.position, lines.end) = (0, 0);
        while lines.end == 0 && !self.is_at_end {
            // Doubling keeps a very long line or comment linear.
            self.capacity = self.capacity.max(2 * self.filled);
            lines.text.reserve((self.capacity + WINDOW + 1).saturating_sub(lines.text.len()));
            let known = self.filled;
            self.read(&mut lines.text)?;
            if self.is_at_end && self.filled > 0 && lines.text[self.filled - 1] != b'\n' {
                lines.text[self.filled] = b'\n';
                self.filled += 1;
            }
            let last_newline = memchr::memrchr(b'\n', &lines.text[known..self.filled]);
            lines.end = if self.is_at_end { self.filled } else { last_newline.map_or(0, |at| known + at + 1) };
        }
        if std::mem::take(&mut self.is_at_start) {
            if self.is_at_end {
                mend_line_endings(&mut lines.text[..lines.end]);
            }
            lines.position = byte_order_mark(&lines.text[..lines.end]);
        }
        Ok(())
    }

    fn read(&mut self, buffer: &mut Vec<u8>) -> io::Result<()> {
        while self.filled < self.capacity && !self.is_at_end {
            let mut end = buffer.len().saturating_sub(WINDOW + 1);
            if end <= self.filled {
                end = (2 * self.filled).max(FIRST_READ).min(self.capacity);
                buffer.resize(end + WINDOW + 1, 0);
            }
            match self.reader.read(&mut buffer[self.filled..end]) {
                Ok(0) => self.is_at_end = true,
                Ok(count) => self.filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}
