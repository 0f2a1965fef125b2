//! One line from the preprocessor: its label, what it makes, and what later passes must keep of it.

use asmith_core::{Error, Location, Result, error, lossy, nearest};
use asmith_x86::nasm::{Name, Prefix};

use super::cache::LineCache;
use super::{Output, Program, Statement, Step};
use crate::expression::{Term, Value};
use crate::keyword::Keyword;
use crate::lexer::{Reader, tokenize};
use crate::token::{Cursor, Kind, Token};

/// A line that makes more than this is read again in the last pass, rather than kept.
const LARGEST_KEPT: u64 = 1 << 12;

/// Whether two tokens without a space between them might read as one.
#[inline]
fn may_merge(first: Token, second: Token) -> bool {
    let is_doubled = |token: Token| token.index() < 128 && b"<>=!&|^/%".contains(&(token.index() as u8));
    if second.is_word() { first.is_word() || first == Token::HERE } else { is_doubled(second) && is_doubled(first) }
}

impl Program {
    /// Takes a line that the preprocessor has finished.
    pub fn line(&mut self, tokens: &[Token], location: Location) {
        self.location = location;
        let hash = LineCache::hash(tokens);
        if let Some((bytes, is_instruction)) = self.cache.get(hash, tokens) {
            self.byte_pool.extend_from_within(bytes.clone());
            self.note_bytes(bytes.len() as u32, is_instruction);
            return self.pass_over(bytes.len() as u64, tokens);
        }
        if tokens.windows(2).any(|pair| may_merge(pair[0], pair[1])) {
            let (text, mut merged) = (self.names.spell(tokens), Vec::new());
            tokenize(&text, Reader::Assembler, &mut self.names, &mut merged);
            return self.first_reading(&merged, None);
        }
        self.first_reading(tokens, Some(hash));
    }

    /// With a `hash`, the line may go in the cache.
    fn first_reading(&mut self, tokens: &[Token], hash: Option<u64>) {
        let mut cursor = Cursor(tokens);
        if cursor.peek() == Token::OPEN_BRACKET {
            self.scratch.clear();
            // Any directive may change how lines assemble, or where they go.
            self.cache.clear();
            let result = self.first_directive(cursor.rest());
            return self.report_outcome(result, tokens);
        }
        let unlabelled = cursor.0.len();
        if let Err(error) = self.label(&mut cursor) {
            return self.report_outcome(Err(error), tokens);
        }
        if cursor.at_end() {
            return self.report_outcome(Ok(()), tokens);
        }
        let result = self.execute(cursor.0);
        let size = self.output.size();
        let is_finished = !self.scratch.may_move && self.output.fields.is_empty() && !self.output.is_unsettled;
        match result {
            Err(_) if !self.scratch.may_move || self.reporter.is_hopeless => {
                return self.report_outcome(result, tokens);
            }
            Ok(()) if is_finished && size == 0 => return self.report_outcome(result, tokens),
            Ok(()) if is_finished && size <= LARGEST_KEPT && self.output.reserved == 0 && self.holds_bytes() => {
                let start = self.byte_pool.len();
                (0..self.output.count).for_each(|_| self.byte_pool.extend_from_slice(&self.output.bytes));
                self.note_bytes(size as u32, self.output.is_instruction);
                if let Some(hash) = hash.filter(|_| cursor.0.len() == unlabelled && self.is_self_contained(tokens)) {
                    self.cache.insert(hash, tokens, start..self.byte_pool.len(), self.output.is_instruction);
                }
                self.report_outcome(result, tokens);
            }
            _ => {
                self.notices.clear();
                self.record(
                    self.output.shortcut.filter(|step| matches!(step, Step::Align(_))).unwrap_or(Step::Line),
                    cursor.0,
                );
            }
        }
        self.pass_over(size, tokens);
    }

    /// Whether the line that has just been read would give the same bytes, and no message, anywhere before the next directive.
    #[inline]
    fn is_self_contained(&mut self, tokens: &[Token]) -> bool {
        let (is_fit, names) = (self.output.is_movable && !self.has_notices(), &mut self.names);
        let is_fixed = |&token: &Token| match token {
            Token::HERE | Token::SECTION_START => false,
            _ => !token.is(Kind::Name) || names.keyword(token) != Keyword::Nothing,
        };
        is_fit && tokens.iter().all(is_fixed)
    }

    #[inline]
    fn pass_over(&mut self, size: u64, tokens: &[Token]) {
        self.state.offset = self.state.offset.wrapping_add(size as i64);
        if self.holds_bytes() && self.state.offset as u64 > self.reporter.sources.limits.section_size {
            self.report_outcome(Err(self.too_large()), tokens);
            self.reporter.is_stopped = true;
        }
    }

    /// Adds the bytes that have just been pooled to the script.
    #[inline]
    fn note_bytes(&mut self, added: u32, is_instruction: bool) {
        let has_rows = self.has_rows();
        match self.script.last_mut() {
            Some(Statement { step: Step::Bytes { size, .. }, .. }) if !has_rows && *size < u32::MAX / 2 => {
                *size += added
            }
            _ => self.record(Step::Bytes { size: added, is_instruction }, &[]),
        }
    }

    #[inline]
    pub(super) fn report_outcome(&mut self, result: Result<()>, tokens: &[Token]) {
        if self.pass.is_quiet {
            self.reporter.is_hopeless = false;
            return self.notices.clear();
        }
        if self.has_notices() {
            self.report_notices(self.location, tokens);
        }
        if let Err(error) = result {
            self.report(None, error, self.location, tokens);
        }
    }

    /// Reads a line again for its size, and returns what the next pass is to do with it.
    pub(super) fn size_again(&mut self, tokens: &[Token]) -> Step {
        let result = self.execute(tokens);
        self.notices.clear();
        self.reporter.is_hopeless = false;
        self.state.offset = self.state.offset.wrapping_add(self.output.size() as i64);
        match self.output.shortcut {
            _ if result.is_err() || self.scratch.undefined.is_some() => Step::Line,
            Some(step) => step,
            None if self.output.is_unsettled => Step::Line,
            None => Step::Settled(self.output.size()),
        }
    }

    /// Takes the label that the line starts with, unless `equ` gives it a value.
    fn label(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        let name = cursor.peek();
        if !name.is(Kind::Name) {
            return Ok(());
        }
        let mut after = *cursor;
        after.advance();
        match self.names.keyword(name) {
            Keyword::Nothing => {}
            // The table has names that NASM does not reserve.
            Keyword::Mnemonic(_) if after.peek() == Token::COLON => {}
            Keyword::Mnemonic(_)
                if matches!(
                    self.names.keyword(after.peek()),
                    Keyword::Data(_) | Keyword::Reserve(_) | Keyword::Equ | Keyword::Times
                ) => {}
            _ => return Ok(()),
        }
        let has_colon = after.eat(Token::COLON);
        match self.names.keyword(after.peek()) {
            Keyword::Equ => return Ok(()),
            _ if has_colon => {}
            _ if after.at_end() && asmith_x86::nasm::is_lacking(self.names.text(cursor.peek())) => {
                return Err(error!("asmith lacks the instruction `{}'", self.names.show(cursor.peek())));
            }
            _ if after.at_end() => {
                self.warn("label-orphan", Error::new("label alone on a line without a colon might be in error"))
            }
            Keyword::Mnemonic(_)
            | Keyword::Prefix(_)
            | Keyword::Data(_)
            | Keyword::Reserve(_)
            | Keyword::Times
            | Keyword::Incbin => {}
            Keyword::Register(register)
                if register.is_segment() && matches!(self.names.keyword(after.second()), Keyword::Mnemonic(_)) => {}
            _ if after.peek() == Token::OPEN_BRACE => {}
            _ => return Err(self.unknown_instruction(name)),
        }
        *cursor = after;
        let symbol = self.symbol(name);
        let scope = self.open_scope(name, symbol).then_some(self.symbols[symbol as usize].name);
        self.record(Step::Label(symbol), scope.as_slice());
        // The last pass reports a clash.
        if self.symbols[symbol as usize].pass != self.pass.number && self.place(symbol).is_ok() {
            self.note_definition(symbol, false);
        }
        Ok(())
    }

    fn note_definition(&mut self, symbol: u32, is_constant: bool) {
        let symbol = &mut self.symbols[symbol as usize];
        symbol.is_constant = is_constant;
        if symbol.special.is_none() {
            symbol.location = self.location;
        }
    }

    #[cold]
    fn unknown_instruction(&self, name: Token) -> Error {
        let error = error!("no such instruction: `{}'", lossy(self.names.text(name)));
        match self.names.text(name) {
            [b'.', ..] => error.with_help("if this is the syntax of GNU as, use `asmith as'"),
            _ => error.suggesting(nearest(&self.names.word(name), Name::all())),
        }
    }

    /// Fills the output with what a line without a label makes.
    pub(super) fn execute(&mut self, tokens: &[Token]) -> Result<()> {
        self.scratch.clear();
        self.output.clear();
        let result = self.statement(&mut Cursor(tokens));
        if result.is_err() {
            self.output.count = 0;
        }
        result
    }

    fn statement(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        if cursor.peek() == Token::OPEN_BRACKET {
            return self.repeated_directive(cursor.rest());
        }
        self.instruction.clear();
        loop {
            let token = cursor.take();
            match self.names.keyword(token) {
                Keyword::Mnemonic(_) | Keyword::Nothing if token.is(Kind::Name) && self.is_at_equ(*cursor) => {
                    return self.equ(token, cursor);
                }
                Keyword::Mnemonic(name) => return self.instruction(Some(name), cursor),
                Keyword::Prefix(prefix) => self.instruction.prefixes.add(prefix)?,
                Keyword::Register(register) if register.is_segment() => {
                    self.instruction.prefixes.add(Prefix::Segment(register))?
                }
                Keyword::Times => self.times(cursor)?,
                Keyword::Data(size) => return self.data(size, cursor),
                Keyword::Reserve(size) => return self.reserve(size, cursor),
                Keyword::Incbin => return self.incbin(cursor),
                Keyword::Equ => return Err(Error::new("EQU not preceded by label")),
                _ if token == Token::OPEN_BRACE => {
                    let name = self.braced(cursor)?;
                    self.instruction.add_encoding(&name)?;
                }
                _ if token == Token::END && self.instruction.prefixes != Default::default() => {
                    return self.instruction(None, cursor);
                }
                _ if token.is(Kind::Name) => return Err(self.unknown_instruction(token)),
                _ if token.is(Kind::Directive) => {
                    return Err(error!("unknown preprocessor directive `{}'", self.names.show(token)));
                }
                _ => return Err(Cursor(&[token]).expected("a label or an instruction", &self.names)),
            }
        }
    }

    #[inline]
    fn is_at_equ(&mut self, mut cursor: Cursor<'_>) -> bool {
        cursor.eat(Token::COLON);
        self.names.keyword(cursor.peek()) == Keyword::Equ
    }

    pub(super) fn expect_end(&self, cursor: &mut Cursor<'_>) -> Result<()> {
        if cursor.at_end() { Ok(()) } else { Err(cursor.expected("a comma or the end of the line", &self.names)) }
    }

    fn equ(&mut self, name: Token, cursor: &mut Cursor<'_>) -> Result<()> {
        cursor.eat(Token::COLON);
        cursor.take();
        let (symbol, value) = (self.symbol(name), self.expression(cursor)?);
        self.expect_end(cursor)?;
        let value = self.quantity(value).ok().filter(|value| !value.is_self_relative && value.wrt.is_none());
        let value = value.ok_or_else(|| {
            Error::new("bad syntax for EQU").with_help("expected a number, or an address plus a number")
        })?;
        self.output.is_unsettled = self.scratch.may_move;
        if self.pass.number == self.pass.last_reading && self.symbols[symbol as usize].pass != self.pass.number {
            self.note_definition(symbol, !self.scratch.may_move && value.base.is_none());
        }
        self.define(symbol, value.base, value.number)
    }

    fn times(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        let start = *cursor;
        let count = match self.expression(cursor)? {
            Value::Number(count) => count,
            value => {
                self.reporter.is_hopeless = self.sum(value).terms().any(|(term, _)| term == Term::Unknown);
                return Err(Error::new("non-constant argument supplied to TIMES"));
            }
        };
        self.output.is_unsettled = self.scratch.may_move;
        self.output.shortcut = self.alignment_in(&start.0[..start.0.len() - cursor.0.len()]).map(Step::Align);
        self.output.count = u64::try_from(count).map_err(|_| error!("TIMES value {count} is negative"))?;
        if self.scratch.may_move {
            // NASM keeps 32 bits of a count. x86inc.asm relies on that, where it shifts a negative distance.
            self.output.count = (count as i32).max(0) as u64;
        }
        Ok(())
    }

    /// The alignment, if `count` is the expression by which `align` pads to a power of two.
    pub(super) fn alignment_in(&self, count: &[Token]) -> Option<u32> {
        const PATTERN: &[u8] = b"((n)-($-S)%(n))%(n)";
        let mut tokens = count.iter().copied().filter(|&token| token != Token::SPACE);
        let number = tokens.clone().nth(2)?;
        let expected = |&byte: &u8| match byte {
            b'n' => number,
            b'S' => Token::SECTION_START,
            _ => Token::operator(byte),
        };
        let alignment = u32::try_from(self.names.entry(number).number?).ok().filter(|number| number.is_power_of_two());
        alignment.filter(|_| tokens.by_ref().eq(PATTERN.iter().map(expected)) && self.state.section.is_some())
    }

    /// The text between braces in lower case, after the opening one.
    pub(super) fn braced(&mut self, cursor: &mut Cursor<'_>) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        while !cursor.eat(Token::CLOSE_BRACE) {
            match cursor.take() {
                Token::END => return Err(Error::new("unterminated braces at end of line")),
                token => text.extend(self.names.word(token)),
            }
        }
        Ok(text)
    }
}

impl Output {
    #[inline]
    fn clear(&mut self) {
        self.bytes.clear();
        self.fields.clear();
        (self.reserved, self.count, self.is_instruction, self.is_unsettled, self.shortcut) = (0, 1, false, false, None);
        self.is_movable = false;
    }

    /// The size of one copy.
    #[inline]
    pub(super) fn unit(&self) -> u64 {
        (self.bytes.len() as u64).saturating_add(self.reserved)
    }

    #[inline]
    pub(super) fn size(&self) -> u64 {
        self.unit().saturating_mul(self.count)
    }

    /// Drops the shortcut of an alignment unless the line pads a byte at a time.
    pub(super) fn check_shortcut(&mut self) {
        if self.unit() != 1 || !self.fields.is_empty() {
            self.shortcut = None;
        }
    }
}
