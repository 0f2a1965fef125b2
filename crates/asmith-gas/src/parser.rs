//! Reads statements and turns each into calls on the emitter.

use std::io::{self, Read};

use asmith_core::{Assignment, Error, Habits, Location, Result, lossy};
use asmith_syntax::source::{Lines, Stream};
use asmith_syntax::{Assembly, Caching, Cursor, InstructionParser, literal};

use crate::conditionals::Conditionals;
use crate::directives::{SectionHistory, quote_decorated_names};
use crate::fast_lane::{CacheHint, LineCache};
use crate::frame::{Frame, FrameKind};
use crate::macros::Macros;
use crate::reporting::ReportedLine;
use crate::scanner::{Ending, Scanner};

/// The choices that the front end alone acts on.
#[derive(Default)]
pub struct Settings {
    pub executable_stack: Option<bool>,
    pub records_own_lines: bool,
    pub alternate_macros: bool,
    /// Whether `%S` in a section's name stands for the current section's.
    pub substitutes_section_names: bool,
    pub puts_data_in_text: bool,
}

/// What a statement asks of the source stack.
pub(crate) enum Transfer {
    Enter(Frame),
    /// `.exitm`.
    Leave,
    /// `.end`, or a limit.
    Stop,
}

pub struct Parser {
    pub isa: Box<dyn InstructionParser>,
    pub out: Assembly,
    pub listing: Option<Box<crate::Listing>>,
    pub(crate) settings: Settings,
    pub(crate) scanner: Scanner,
    pub(crate) reported_line: ReportedLine,
    /// The includes and expansions being read, innermost last.
    pub(crate) frames: Vec<Frame>,
    pub(crate) transfer: Option<Transfer>,
    /// The bytes that macros, repeats and includes have made.
    pub(crate) expanded: u64,
    pub(crate) conditionals: Conditionals,
    pub(crate) macros: Macros,
    pub(crate) sections: SectionHistory,
    /// The symbol between `.def` and `.endef`.
    pub(crate) defined_symbol: Option<asmith_core::SymbolId>,
    pub(crate) cache: LineCache,
}

impl Parser {
    pub fn new(isa: Box<dyn InstructionParser>, out: Assembly, settings: Settings) -> Self {
        Self {
            scanner: Scanner::new(out.grammar()),
            macros: Macros::new(out.grammar().macros, settings.alternate_macros),
            isa,
            out,
            settings,
            listing: None,
            reported_line: ReportedLine::default(),
            frames: Vec::new(),
            transfer: None,
            expanded: 0,
            conditionals: Conditionals::default(),
            sections: SectionHistory::default(),
            defined_symbol: None,
            cache: LineCache::new(),
        }
    }

    /// Whether the language is llvm-mc's wherever that differs from gas's.
    #[inline]
    pub(crate) fn follows_llvm(&self) -> bool {
        self.out.dialect().habits == Habits::Llvm
    }

    /// Ends the input, and gives back the instruction set and the assembly for layout.
    pub fn finish(mut self) -> (Box<dyn InstructionParser>, Assembly) {
        if self.transfer.is_none() {
            self.close_conditionals(0, "file");
            self.close_recording();
        }
        if let Err(error) = self.isa.finish(&mut self.out) {
            self.out.fail(error);
        }
        self.stack_note();
        self.out.collect_reports();
        self.out.sources.was_cut_short = self.transfer.is_some() && self.out.sources.log.has_errors();
        (self.isa, self.out)
    }

    /// Reads a main file of at most `size` bytes.
    pub fn run(&mut self, name: &[u8], reader: &mut dyn Read, size: usize) -> io::Result<()> {
        self.out.sources.history.start_file(name, self.out.sources.next_location);
        self.listing.iter_mut().for_each(|listing| listing.start_file(name));
        let mut stream = Stream::new(reader, size);
        let mut lines = Lines { location: self.out.sources.next_location, ..Lines::default() };
        let mut scratch = Vec::new();
        while !stream.is_at_end() && self.transfer.is_none() {
            stream.refill(&mut lines)?;
            if lines.location == self.out.sources.next_location {
                self.check_is_source(&lines.text[..lines.end], lines.location);
            }
            self.read_lines(&mut lines, stream.is_at_end(), &mut scratch);
            while self.read_frames(&mut scratch) {
                self.read_lines(&mut lines, stream.is_at_end(), &mut scratch);
            }
            if let Err(error) = self.out.check_size(0) {
                self.stop(error);
            }
        }
        self.out.sources.next_location = Location(lines.location.0.wrapping_add(1));
        self.out.sources.archive.keep(lines);
        Ok(())
    }

    /// Reads the frame that a statement of the main file has asked for, and all within it.
    /// Returns whether there was one and the main file goes on.
    pub(crate) fn read_frames(&mut self, scratch: &mut Vec<u8>) -> bool {
        let mut has_entered = false;
        loop {
            match self.transfer.take() {
                Some(Transfer::Enter(frame)) => self.frames.push(frame),
                Some(Transfer::Leave) => self.leave_expansion(),
                Some(Transfer::Stop) => {
                    self.transfer = Some(Transfer::Stop);
                    return false;
                }
                None if has_entered => self.end_of_frame(),
                None => return false,
            }
            has_entered = true;
            let Some(frame) = self.frames.last_mut() else { return true };
            let mut lines = std::mem::take(&mut frame.lines);
            self.read_lines(&mut lines, true, scratch);
            if let Some(frame) = self.frames.last_mut() {
                frame.lines = lines;
            }
        }
    }

    fn end_of_frame(&mut self) {
        match self.frames.last_mut() {
            Some(Frame { lines, kind: FrameKind::Expansion { start, again: again @ 1.. }, .. }) => {
                (lines.position, lines.location, *again) = (0, *start, *again - 1);
                let size = lines.end as u64;
                self.refund_skipped_text();
                if let Err(error) = self.charge(size) {
                    self.out.fail(error);
                }
            }
            Some(&mut Frame { kind: FrameKind::Expansion { .. }, conditionals, .. }) => {
                self.close_conditionals(conditionals, "macro");
                self.pop_frame();
            }
            _ => self.pop_frame(),
        }
    }

    fn leave_expansion(&mut self) {
        if let Some(frame) = self.frames.last() {
            self.conditionals.truncate(frame.conditionals);
        }
        self.pop_frame();
    }

    fn pop_frame(&mut self) {
        self.refund_skipped_text();
        if let Some(Frame { lines, kind: FrameKind::Expansion { .. }, .. }) = self.frames.pop() {
            self.macros.recycle(lines.text);
        }
    }

    /// Reads until the lines run out or a statement asks for a transfer.
    pub(crate) fn read_lines(&mut self, lines: &mut Lines, are_last: bool, scratch: &mut Vec<u8>) {
        while self.transfer.is_none() {
            if self.listing.is_none() {
                let start = lines.position;
                let was_assembling = self.is_assembling();
                match was_assembling {
                    true if self.settings.records_own_lines => {}
                    true => self.fast_lane(lines),
                    false => self.passive_lane(lines),
                }
                if lines.position > start && was_assembling != self.is_assembling() {
                    continue;
                }
            }
            if lines.position >= lines.end || self.transfer.is_some() {
                return;
            }
            let text = &lines.text[..lines.end];
            let scanned = self.scanner.scan(text, lines.position, scratch, |name| self.macros.contains(name));
            if scanned.ending == Ending::Unfinished && !are_last {
                return;
            }
            self.out.set_location(lines.location);
            let statement = scanned.range.clone().map_or(&scratch[..], |range| &text[range]);
            let line_breaks = scanned.inner_lines + u32::from(scanned.ending != Ending::Separator);
            self.cache.hint = CacheHint::default();
            if self.conditionals.is_skipping()
                && let Some(frame) = self.frames.last_mut()
            {
                frame.skipped += (scanned.next - lines.position) as u64;
            }
            let listed = self.listing.is_some().then(|| self.list_statement(text, (lines.position, scanned.next)));
            let mut result = self.any_statement(statement, &text[scanned.added_comment], line_breaks);
            if let Some((start, listing)) = listed.zip(self.listing.as_mut()) {
                listing.end_statement(start, self.out.position());
            }
            if let Some(range) = scanned.range.clone().filter(|_| result.is_ok()) {
                self.learn_string_directive(&lines.text[range.start..], range.len());
            }
            match scanned.ending {
                Ending::HashLine(comment) => {
                    self.refuse_preprocessor_conditional(&text[comment.clone()]);
                    self.line_marker(&text[comment.start + 1..comment.end]);
                }
                Ending::Unfinished if result.is_ok() => {
                    self.out.warn(Error::new("end of file in a comment or after a backslash"))
                }
                _ => {
                    result = result
                        .and_then(|()| self.out.check_size(0).inspect_err(|_| self.transfer = Some(Transfer::Stop)))
                }
            }
            if result.is_err() || self.out.has_reports() {
                match scanned.range {
                    Some(range) => self.report_statement(result, text, range),
                    None => self.report_statement(result, scratch, 0..scratch.len()),
                }
            }
            lines.position = scanned.next;
            lines.location = Location(lines.location.0.wrapping_add(line_breaks));
        }
    }

    /// Tells the listing of the statement in a `range` of `text`, and returns where its bytes will start.
    #[cold]
    fn list_statement(&mut self, text: &[u8], range: (usize, usize)) -> asmith_core::section::Position {
        let is_expansion = |frame: &&Frame| matches!(frame.kind, FrameKind::Expansion { .. });
        let ends_arm = [&b".el"[..], b".endif"].iter().any(|word| text[range.0..].trim_ascii_start().starts_with(word));
        let context = crate::listing::Context {
            level: self.frames.len(),
            expansions: self.frames.iter().filter(is_expansion).count(),
            is_expanded: self.frames.last().filter(is_expansion).is_some(),
            is_skipped: self.conditionals.is_skipping() && !ends_arm,
            is_in_debug_section: self.out.section_key(self.out.current_section()).name.starts_with(b".debug"),
        };
        self.listing
            .iter_mut()
            .for_each(|listing| listing.start_statement(text, (range.0, range.1.min(text.len())), &context));
        self.out.position()
    }

    /// Assembles, records or skips a statement, which `line_breaks` newlines end.
    #[inline]
    fn any_statement(&mut self, statement: &[u8], added_comment: &[u8], line_breaks: u32) -> Result<()> {
        if self.macros.is_recording() {
            return self.record(statement, added_comment, line_breaks);
        }
        if self.conditionals.is_skipping() {
            return self.skipped_statement(&mut Cursor::new(statement));
        }
        let result = match self.out.grammar().has_decorated_names && statement.contains(&b'@') {
            true => {
                self.statement(&mut Cursor::new(&quote_decorated_names(statement, |name| self.macros.contains(name))))
            }
            false => self.statement(&mut Cursor::new(statement)),
        };
        self.macros.note_line_breaks(line_breaks);
        result
    }

    /// Assembles labels, and then an assignment, a directive, a macro call or an instruction.
    #[inline]
    pub(crate) fn statement(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        while !cursor.at_end() {
            let start = *cursor;
            let name = if cursor.peek() == b'"' { cursor.symbol_name()? } else { cursor.name().into() };
            let after_name = *cursor;
            match (cursor.skip_blanks(), name.first()) {
                (b':', Some(_)) => {
                    self.label(&name, start).map_err(|error| error.at(cursor.span_from(start.position())))?;
                    cursor.advance(1);
                }
                (b'=', Some(first)) if !first.is_ascii_digit() => return self.assignment(&name, cursor),
                (_, Some(b'.')) if start.peek() == b'.' => {
                    *cursor = after_name;
                    return self.directive(&name, cursor);
                }
                _ if self.is_macro(&name) && !is_register_alias(after_name) => {
                    *cursor = after_name;
                    return self.call_macro(&name, cursor);
                }
                _ => {
                    *cursor = start;
                    return self.instruction(cursor);
                }
            }
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn instruction(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        self.with_own_line(|parser| parser.isa_instruction(cursor))?;
        cursor.expect_end()
    }

    #[inline(always)]
    pub(crate) fn isa_instruction(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        if self.isa.instruction(cursor, &mut self.out)? == Caching::Invalidated {
            self.out.forget_statements();
        }
        Ok(())
    }

    /// Under `-g`, gives the current line to the code that `emit` appends.
    #[inline]
    pub(crate) fn with_own_line<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let is_recording = self.settings.records_own_lines && self.out.wants_own_lines();
        if is_recording {
            self.out.record_own_line();
        }
        let result = emit(self);
        if is_recording {
            self.out.forget_own_line();
        }
        result
    }

    /// `start` is at the name as it is written.
    #[inline]
    fn label(&mut self, name: &[u8], start: Cursor<'_>) -> Result<()> {
        // Replaying the rest of the line would not place the label.
        self.out.note_dependence();
        if start.peek().is_ascii_digit() {
            let dollar_digits = name.strip_suffix(b"$").filter(|_| self.out.grammar().has_dollar_labels);
            let number = std::str::from_utf8(dollar_digits.unwrap_or(name)).ok().and_then(|digits| digits.parse().ok());
            let number =
                number.ok_or_else(|| asmith_core::error!("`{}' is neither a name nor a number", lossy(name)))?;
            if dollar_digits.is_some() {
                self.out.define_dollar_label(number)?;
            } else {
                self.out.define_numeric_label(number);
            }
        } else {
            let symbol = self.out.symbol(name);
            self.out.define_label(symbol)?;
            self.out.end_dollar_labels(symbol);
            self.listing.iter_mut().for_each(|listing| listing.note_definition(symbol));
        }
        self.out.mark_label_line();
        Ok(())
    }

    /// `name = value` and `name == value`. The cursor is at the first sign.
    fn assignment(&mut self, name: &[u8], cursor: &mut Cursor<'_>) -> Result<()> {
        cursor.advance(1);
        if cursor.peek() == b'=' {
            cursor.advance(1);
            self.assign_deferred(name, cursor)?;
        } else {
            self.assign(name, cursor, Assignment::Redefinable)?;
        }
        cursor.expect_end()
    }

    /// Takes `12 "file.c"`, from after a `#`, and ignores any other comment.
    fn line_marker(&mut self, comment: &[u8]) {
        let mut cursor = Cursor::new(comment);
        cursor.eat_word("line");
        if cursor.skip_blanks().is_ascii_digit()
            && let Some(line) = std::str::from_utf8(cursor.word()).ok().and_then(|digits| digits.parse().ok())
            && let Ok(name) = literal::string(&mut cursor)
        {
            let location = self.out.location();
            self.out.sources.history.mark(location, Some(&name), line);
        }
    }
}

/// Whether `.req` follows the name that `after_name` has just passed.
fn is_register_alias(mut after_name: Cursor<'_>) -> bool {
    after_name.eat_word(".req")
}
