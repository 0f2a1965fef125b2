//! Collects line records and numbers their views.

use super::SourceFile;
use super::file_table::FileTable;
use crate::section::{ChunkId, Content, ItemKind, Position};
use crate::symbol::Definition;
use crate::{BinaryOp, Emitter, Error, Location, Result, SymbolId, UnaryOp, Value, error};

/// The switches of a line record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineFlags(pub u8);

impl LineFlags {
    pub const IS_STATEMENT: Self = Self(1);
    pub const BASIC_BLOCK: Self = Self(2);
    pub const PROLOGUE_END: Self = Self(4);
    pub const EPILOGUE_BEGIN: Self = Self(8);
    pub(super) const RESETS_VIEW: Self = Self(16);
    /// The row waited for its instruction.
    pub(super) const IS_DEFERRED: Self = Self(32);

    #[inline]
    pub fn set(&mut self, flag: Self, on: bool) {
        self.0 = if on { self.0 | flag.0 } else { self.0 & !flag.0 };
    }

    #[inline]
    pub fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }
}

/// What a `.loc` says about the code that follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineRecord {
    pub file: u32,
    pub line: u32,
    pub column: u32,
    pub discriminator: u32,
    pub isa: u16,
    pub flags: LineFlags,
}

impl Default for LineRecord {
    fn default() -> Self {
        Self { file: 1, line: 1, column: 0, discriminator: 0, isa: 0, flags: LineFlags::IS_STATEMENT }
    }
}

/// What is asked of a record's view: its rank among the records at one address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// Nothing. The record waits for the next instruction.
    Unused,
    /// The symbol is given the number.
    Named(SymbolId),
    /// It must turn out to be 0.
    Zero,
    /// It is made 0.
    Reset,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub item: u32,
    pub offset: u32,
    pub record: LineRecord,
}

/// The rows of one subsection.
#[derive(Debug)]
pub(super) struct Sequence {
    pub chunk: ChunkId,
    pub rows: Vec<Row>,
    last_view: Value,
    /// In a subsection other than 0, the view of the first row. It depends on the end of the subsection before.
    first_view: Option<SymbolId>,
}

/// The state of recording the assembly source's own lines.
#[derive(Debug, Default)]
struct OwnLines {
    path: Vec<u8>,
    /// The number of `path` in the file table.
    file: Option<u32>,
    pending: Option<u32>,
    /// The file and line of the last row.
    last: Option<(u32, u32)>,
}

#[derive(Debug, Default)]
pub(crate) struct Lines {
    pub(super) files: FileTable,
    pub(super) sequences: Vec<Sequence>,
    /// Indexed by chunk: one more than the index of its sequence, or 0.
    sequence_of_chunk: Vec<u32>,
    current: LineRecord,
    is_pending: bool,
    /// The first `.file N` or `.loc`, after which the source's own lines are no longer recorded.
    pub(super) first_directive: Option<Location>,
    pub(super) has_file_zero: bool,
    /// Whether a record has something that DWARF 2 cannot say.
    needs_dwarf_3: bool,
    pub(super) breaks: super::compat::Breaks,
    own: OwnLines,
    marks_labels: bool,
}

impl Lines {
    /// A record that nothing followed gets no row.
    pub(super) fn drop_pending(&mut self) {
        self.is_pending = false;
    }
}

impl Emitter {
    /// Whether `.file` may give a directory and a checksum.
    pub fn has_dwarf_5(&self) -> bool {
        self.dwarf_version() >= 5 || self.dialect.lines.is_literal
    }

    pub(super) fn dwarf_version(&self) -> u8 {
        if self.lines.has_file_zero {
            5
        } else {
            self.options
                .dwarf_version
                .unwrap_or(self.dialect.lines.default_version)
                .max(2 + u8::from(self.lines.needs_dwarf_3))
        }
    }

    /// Gives a number to a source file. File 0 asks for DWARF 5.
    pub fn source_file(&mut self, number: u32, file: &SourceFile) -> Result<()> {
        if self.lines.first_directive.is_none() {
            // A compiler's own line information replaces that of the assembly source. The sections stay described.
            let mut sequences = std::mem::take(&mut self.lines.sequences);
            sequences.iter_mut().for_each(|sequence| sequence.rows.clear());
            self.lines = Lines {
                first_directive: Some(self.location),
                sequences,
                sequence_of_chunk: std::mem::take(&mut self.lines.sequence_of_chunk),
                marks_labels: self.lines.marks_labels,
                ..Lines::default()
            };
        }
        self.lines.has_file_zero |= number == 0;
        self.lines.files.assign(number, file, &self.options.compilation_directory, self.dialect.lines.keeps_directories)
    }

    /// The record that a `.loc` starts from: the column, the ISA and `is_stmt` carry over.
    #[inline]
    pub fn next_line_record(&self) -> LineRecord {
        let mut current = self.lines.current;
        if self.dialect.lines.is_literal {
            (current.column, current.isa) = (0, 0);
        }
        LineRecord { discriminator: 0, flags: LineFlags(current.flags.0 & LineFlags::IS_STATEMENT.0), ..current }
    }

    /// Says which source line the code that follows comes from.
    #[inline(always)]
    pub fn line_record(&mut self, mut record: LineRecord, view: View) -> Result<()> {
        self.flush_line_record();
        if !self.lines.files.has(record.file) || self.lines.first_directive.is_none() {
            return Err(
                error!("unassigned file number {}", record.file).with_help("declare it with `.file N \"name\"'")
            );
        }
        record.flags.set(LineFlags::RESETS_VIEW, view == View::Reset);
        record.flags.set(LineFlags::IS_DEFERRED, view == View::Unused);
        self.lines.needs_dwarf_3 |=
            record.isa != 0 || record.flags.has(LineFlags(LineFlags::PROLOGUE_END.0 | LineFlags::EPILOGUE_BEGIN.0));
        self.lines.current = record;
        if view == View::Unused {
            self.defer_line_record();
            return Ok(());
        }
        let number = self.add_row(record);
        match view {
            View::Named(symbol) if self.symbols.is_undefined(symbol) => {
                let definition = number.as_constant().map_or_else(|| self.definition_for(number), Definition::Constant);
                self.symbols.define(symbol, definition);
                Ok(())
            }
            View::Named(symbol) => self.assign(symbol, number, crate::Assignment::Redefinable),
            View::Zero if number.as_constant().is_some_and(|number| number != 0) => {
                Err(Error::new("view number mismatch"))
            }
            _ => Ok(()),
        }
    }

    /// False once a compiler's own line information has been seen.
    #[inline]
    pub fn wants_own_lines(&self) -> bool {
        self.lines.first_directive.is_none()
    }

    /// Gives a line of the assembly source itself to the next instruction, as `-g` asks.
    pub fn own_line(&mut self, path: &[u8], line: u32) {
        let own = &mut self.lines.own;
        if own.path != path {
            (own.path, own.file) = (path.to_vec(), None);
        }
        own.pending = Some(line);
        self.ready_for = Content::Nothing;
    }

    /// Drops what [`own_line`](Self::own_line) said, if the statement turned out to give no instruction.
    pub fn forget_own_line(&mut self) {
        self.lines.own.pending = None;
    }

    /// A file enters the table only once it has code, and a line gets one row however many instructions it has.
    #[cold]
    fn add_own_row(&mut self, line: u32) {
        let Lines { own, files, .. } = &mut self.lines;
        let file = *own.file.get_or_insert_with(|| files.number_of(&own.path));
        if own.last.replace((file, line)) != Some((file, line)) {
            self.add_row(LineRecord { file, line, ..LineRecord::default() });
        }
    }

    /// Whether each label in code gets a record that starts a basic block, as `.loc_mark_labels` asks.
    pub fn set_marks_labels(&mut self, on: bool) {
        self.lines.marks_labels = on;
    }

    /// Call this after a label that the source defines.
    #[inline]
    pub fn mark_label_line(&mut self) {
        if self.lines.marks_labels {
            self.add_label_row();
        }
    }

    #[cold]
    fn add_label_row(&mut self) {
        if self.is_in_code_section() && self.lines.first_directive.is_some() {
            let mut record =
                if std::mem::take(&mut self.lines.is_pending) { self.lines.current } else { self.next_line_record() };
            record.flags.set(LineFlags::BASIC_BLOCK, true);
            self.add_row(record);
        }
    }

    fn defer_line_record(&mut self) {
        self.lines.is_pending = true;
        self.ready_for = Content::Nothing;
    }

    #[inline]
    pub(crate) fn flush_line_record(&mut self) {
        if self.lines.is_pending {
            self.add_pending_row();
        } else if let Some(line) = self.lines.own.pending.take() {
            self.add_own_row(line);
        }
    }

    #[inline(never)]
    fn add_pending_row(&mut self) {
        self.lines.is_pending = false;
        self.add_row(self.lines.current);
    }

    /// Returns the row's view.
    #[inline(always)]
    fn add_row(&mut self, record: LineRecord) -> Value {
        if record.line == 0 && !self.dialect.lines.is_literal {
            return Value::constant(0);
        }
        let position = self.position();
        let known = self.lines.sequence_of_chunk.get(position.chunk.index()).and_then(|&number| number.checked_sub(1));
        let Some(index) = known.map(|index| index as usize).or_else(|| self.start_sequence()) else {
            return Value::constant(0);
        };
        let sequence = &self.lines.sequences[index];
        let view = match sequence.rows.last() {
            Some(last) if last.offset == position.offset && !record.flags.has(LineFlags::RESETS_VIEW) => {
                self.view_after(Position { item: last.item, ..position }, sequence.last_view)
            }
            None if !record.flags.has(LineFlags::RESETS_VIEW) => {
                sequence.first_view.map(Value::symbol).unwrap_or_default()
            }
            _ => Value::constant(0),
        };
        let sequence = &mut self.lines.sequences[index];
        sequence.last_view = view;
        sequence.rows.push(Row { item: position.item, offset: position.offset, record });
        view
    }

    /// The view of a row that no fixed byte separates from the one before.
    #[inline]
    fn view_after(&mut self, previous: Position, previous_view: Value) -> Value {
        let between = &self.chunk.items[previous.item as usize..];
        if between.is_empty() {
            return previous_view.plus(1);
        }
        if between.iter().any(|item| matches!(item.kind, ItemKind::Branch { .. })) {
            return Value::constant(0);
        }
        self.view_between(previous, self.position(), previous_view)
    }

    /// Gives the first row of each subsection its view, now that the order of subsections is known.
    pub(crate) fn join_views(&mut self) {
        if self.lines.sequences.iter().all(|sequence| sequence.first_view.is_none()) {
            return;
        }
        let sequences = std::mem::take(&mut self.lines.sequences);
        for (_, members) in self.group_by_section(&sequences) {
            let at =
                |sequence: &Sequence, row: &Row| Position { chunk: sequence.chunk, item: row.item, offset: row.offset };
            let mut last = None;
            for sequence in members {
                if let Some((symbol, first)) = sequence.first_view.zip(sequence.rows.first()) {
                    let view = last.map(|(previous, view)| self.view_between(previous, at(sequence, first), view));
                    let definition = self.definition_for(view.unwrap_or_default());
                    self.symbols.define(symbol, definition);
                }
                last = sequence.rows.last().map(|row| (at(sequence, row), sequence.last_view));
            }
        }
        self.lines.sequences = sequences;
    }

    /// One more than `previous_view` if the two places turn out to have one address, and otherwise 0.
    fn view_between(&mut self, previous: Position, next: Position, previous_view: Value) -> Value {
        let (here, there) = (self.label_at(next), self.label_at(previous));
        let has_moved = self.binary(BinaryOp::Greater, Value::symbol(here), Value::symbol(there));
        let has_stayed = self.unary(UnaryOp::Not, has_moved);
        self.binary(BinaryOp::Multiply, has_stayed, previous_view.plus(1))
    }

    #[cold]
    fn start_sequence(&mut self) -> Option<usize> {
        let holds_code = self.is_in_code_section() && self.section_kind(self.section).is_loaded;
        if !holds_code && !self.dialect.lines.is_literal {
            if self.lines.first_directive.is_some() {
                self.warn(error!("dwarf line number information for {} ignored", self.section_name()));
            }
            return None;
        }
        let first_view = (self.chunk_id != self.start_of(self.section).chunk).then(|| self.new_label());
        let lines = &mut self.lines;
        lines.sequences.push(Sequence {
            chunk: self.chunk_id,
            first_view,
            rows: Vec::new(),
            last_view: Value::constant(0),
        });
        lines.sequence_of_chunk.resize(lines.sequence_of_chunk.len().max(self.chunk_id.index() + 1), 0);
        lines.sequence_of_chunk[self.chunk_id.index()] = lines.sequences.len() as u32;
        Some(lines.sequences.len() - 1)
    }
}
