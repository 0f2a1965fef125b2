//! Finds the line of source that each instruction comes from, in DWARF's line table.

use std::borrow::Cow;
use std::ops::Range;
use std::path::{Path, PathBuf};

use gimli::{AttributeValue, DebugLine, DebugLineOffset, EndianSlice, LittleEndian};

use crate::reader::Reader;

/// Gives the content of a source file.
pub type ReadSource = fn(&Path) -> Option<Vec<u8>>;

type Bytes<'a> = EndianSlice<'a, LittleEndian>;

pub struct DebugSections<'a> {
    lines: Cow<'a, [u8]>,
    line_strings: Cow<'a, [u8]>,
    strings: Cow<'a, [u8]>,
}

impl<'a> DebugSections<'a> {
    /// `content` gives a section by a name such as `debug_line`, or nothing.
    pub fn read(content: impl Fn(&str) -> Cow<'a, [u8]>) -> Self {
        let lines = content("debug_line");
        let [line_strings, strings] =
            ["debug_line_str", "debug_str"].map(|name| if lines.is_empty() { Cow::default() } else { content(name) });
        Self { lines, line_strings, strings }
    }

    fn path(&self, value: AttributeValue<Bytes<'_>>) -> Option<PathBuf> {
        let name = match value {
            AttributeValue::String(name) => name.slice(),
            AttributeValue::DebugLineStrRef(at) => Reader::new(&self.line_strings, at.0 as u64)?.string()?,
            AttributeValue::DebugStrRef(at) => Reader::new(&self.strings, at.0 as u64)?.string()?,
            _ => return None,
        };
        Some(String::from_utf8_lossy(name).into_owned().into())
    }
}

#[derive(Clone, Copy)]
struct Row {
    address: u64,
    /// An index into the files, and a line from 1.
    place: (usize, u64),
}

struct File {
    /// As the compiler was given it.
    name: PathBuf,
    path: PathBuf,
    /// Read on first use. Empty if the file cannot be read.
    lines: Option<Vec<String>>,
}

#[derive(Default)]
pub struct SourceLines {
    /// By address.
    rows: Vec<Row>,
    files: Vec<File>,
    read_source: Option<ReadSource>,
    /// The address of offset 0 in the current section.
    base: u64,
    next: usize,
    next_address: u64,
    shown: Option<(usize, u64)>,
}

impl SourceLines {
    /// A damaged table gives the rows before the damage.
    pub fn read(sections: &DebugSections<'_>, address_size: u8, read_source: Option<ReadSource>) -> Self {
        let (mut this, mut offset) = (Self { read_source, ..Self::default() }, 0);
        while let Some(next) = this.read_unit(sections, offset, address_size) {
            offset = next;
        }
        this.rows.sort_by_key(|row| row.address);
        this
    }

    /// Returns the offset of the next unit.
    fn read_unit(&mut self, sections: &DebugSections<'_>, offset: usize, address_size: u8) -> Option<usize> {
        let program = DebugLine::new(&sections.lines, LittleEndian)
            .program(DebugLineOffset(offset), address_size, None, None)
            .ok()?;
        let (header, first_file) = (program.header(), self.files.len());
        let next = offset + header.unit_length() + usize::from(header.format().initial_length_size());
        let directory = |index: u64| header.directory(index).and_then(|value| sections.path(value)).unwrap_or_default();
        for index in 0..=header.file_names().len() as u64 {
            let file = header.file(index);
            let name = file.and_then(|file| sections.path(file.path_name())).unwrap_or_default();
            let folder = file.map(|file| file.directory_index()).filter(|&index| index != 0).map(directory);
            let path = directory(0).join(folder.unwrap_or_default()).join(&name);
            self.files.push(File { name, path, lines: None });
        }
        let mut rows = program.rows();
        while let Some((_, row)) = rows.next_row().ok()? {
            let file = first_file.saturating_add(row.file_index() as usize);
            if let Some(line) = row.line().filter(|_| !row.end_sequence() && file < self.files.len()) {
                self.rows.push(Row { address: row.address(), place: (file, line.get()) });
            }
        }
        Some(next)
    }

    /// Starts on `part` of a section, whose addresses count from `base`.
    pub fn enter(&mut self, base: u64, part: &Range<u64>) {
        (self.base, self.shown) = (base, None);
        self.seek(self.rows.partition_point(|row| row.address < base.wrapping_add(part.start)));
    }

    fn seek(&mut self, next: usize) {
        self.next = next;
        self.next_address = self.rows.get(next).map_or(u64::MAX, |row| row.address.wrapping_sub(self.base));
    }

    /// Where the next row is.
    #[inline(always)]
    pub fn next_address(&self) -> u64 {
        self.next_address
    }

    /// Passes the rows up to `address`, and describes the last unless it has just been shown.
    pub fn advance(&mut self, address: u64) -> Option<String> {
        let passed =
            self.rows[self.next..].iter().take_while(|row| row.address.wrapping_sub(self.base) <= address).count();
        self.seek(self.next + passed);
        let place @ (file, line) = self.rows[..self.next].last()?.place;
        if self.shown.replace(place) == Some(place) {
            return None;
        }
        let File { name, path, lines } = &mut self.files[file];
        let lines = lines.get_or_insert_with(|| {
            let content = self.read_source.and_then(|read| read(path)).unwrap_or_default();
            String::from_utf8_lossy(&content).lines().map(str::to_owned).collect()
        });
        let text = lines.get(line as usize - 1).map(|text| format!(": {}", text.trim())).unwrap_or_default();
        // A control character in a file must not reach the terminal.
        Some(format!("{}:{line}{text}", name.display()).replace(char::is_control, " "))
    }
}
