//! The preprocessor.
//!
//! Each file is cut into [lines] once. The body of a macro or a repeat is a range of those lines, and a line that opens
//! a block remembers the one that ends it, so a false arm is passed over without being read.

mod conditions;
mod definitions;
mod directive;
mod files;
mod functions;
mod lines;
mod multi;
mod others;
mod single;

use asmith_core::{Error, Location, Result, error};
use asmith_syntax::source::Expansion;
use hashbrown::HashMap;

pub use self::directive::Directive;
use self::lines::Line;
use crate::program::Program;
use crate::token::{Cursor, Kind, Token};

/// What a line costs beside its tokens, against the limit on expansion.
const LINE_COST: u64 = 8;
/// What it costs on top if it reaches the assembler: with its tokens, about the bytes of an instruction's text.
const STATEMENT_COST: u64 = 24;
/// One line may have this share of that limit.
const LINE_SHARE: u64 = 64;
/// NASM's own limit on the count of `%rep`.
const MOST_REPEATS: i64 = 1_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum FrameKind {
    File,
    Macro,
    /// With the count of the copies after this one.
    Repeat(u32),
}

/// Lines that are being read.
#[derive(Clone, Copy)]
struct Frame {
    kind: FrameKind,
    start: u32,
    next: u32,
    end: u32,
    /// The macro call whose parameters the lines see, counted from 1.
    call: u32,
    /// How many conditionals were open at its start.
    conditions: u32,
    /// Where its first line is written, unless it is a standard macro's, and that line's number in its file.
    body: Option<Location>,
    first_number: u32,
    /// That of its first line. An expansion gets one only when something asks.
    location: Option<Location>,
    /// After `%line`: a line's number in its file, what it is called, and the step.
    renumbering: (u32, i64, i64),
}

pub struct Preprocessor<'a> {
    program: &'a mut Program,
    /// The text of each file.
    texts: Vec<std::borrow::Cow<'a, [u8]>>,
    tokens: Vec<Token>,
    lines: Vec<Line>,
    frames: Vec<Frame>,
    /// How many conditionals are open.
    conditions: u32,
    singles: single::Table,
    multis: multi::Table,
    others: others::State,
    files: files::Files,
    /// The tokens between the brackets of each `%[...]`.
    indirections: HashMap<Token, std::rc::Rc<[Token]>>,
    /// The last number that a macro call or a context has been given.
    unique: u64,
    spent: u64,
    /// Where lines go in place of an object, and the place of the last one there.
    text: Option<(&'a mut Vec<u8>, Option<asmith_syntax::Site>)>,
    spare: Vec<Vec<Token>>,
    name_buffer: Vec<u8>,
}

impl<'a> Preprocessor<'a> {
    pub fn new(program: &'a mut Program) -> Self {
        let (tokens, lines, frames, singles, multis, others, files, indirections, spare, name_buffer) =
            Default::default();
        Self {
            program,
            texts: Vec::new(),
            tokens,
            lines,
            frames,
            conditions: 0,
            singles,
            multis,
            others,
            files,
            indirections,
            unique: 0,
            spent: 0,
            text: None,
            spare,
            name_buffer,
        }
    }

    /// Reads the main file. With `out`, it also writes the lines that the assembler gets.
    pub fn run(mut self, text: &'a [u8], out: Option<&'a mut Vec<u8>>) {
        self.text = out.map(|out| (out, None));
        self.open_main_file(text);
        let mut line = Vec::new();
        while let Some(frame) = self.frames.last_mut().filter(|_| !self.program.reporter.is_stopped) {
            if frame.next == frame.end {
                self.end_frame();
                continue;
            }
            let index = frame.next;
            frame.next += 1;
            line.clear();
            let result = self.process(index, &mut line);
            if result.is_err() || self.program.has_notices() {
                self.report(result, &line);
            }
        }
        self.report_wanted_symbols();
    }

    #[cold]
    fn report(&mut self, result: Result<()>, line: &[Token]) {
        let location = self.location();
        self.program.report_notices(location, line);
        if let Err(error) = result {
            self.program.report(None, error, location, line);
        }
        self.program.reporter.is_stopped |= self.others.is_fatal;
    }

    /// An error after which nothing more is read.
    #[cold]
    fn fatal(&mut self, error: Error) -> Error {
        self.others.is_fatal = true;
        error
    }

    #[inline]
    fn buffer(&mut self) -> Vec<Token> {
        self.spare.pop().unwrap_or_default()
    }

    #[inline]
    fn recycle(&mut self, mut buffer: Vec<Token>) {
        buffer.clear();
        self.spare.push(buffer);
    }

    /// Counts work against the limit on expansion, given the length of the line that is being made.
    #[inline]
    fn spend(&mut self, tokens: usize, line_length: usize) -> Result<()> {
        self.spent += tokens as u64;
        let limit = self.program.reporter.sources.limits.expansion;
        if self.spent > limit || line_length as u64 > limit / LINE_SHARE { Err(self.past_limit()) } else { Ok(()) }
    }

    #[cold]
    fn past_limit(&mut self) -> Error {
        let limit = self.program.reporter.sources.limits.expansion;
        self.fatal(
            error!("macros, repeats and includes make more than the limit of {limit} bytes")
                .with_help("--max-expansion raises the limit"),
        )
    }

    #[inline]
    fn process(&mut self, index: u32, tokens: &mut Vec<Token>) -> Result<()> {
        let line = self.lines[index as usize];
        match line.directive {
            Directive::Endif => return self.close_conditional(),
            Directive::Else | Directive::Elif(_) => return self.leave_arm(index),
            _ => {}
        }
        let fetched = self.fetch(index, tokens);
        let directive = match tokens.first() {
            Some(&first) if first.is(Kind::Directive) && self.lines[index as usize].has_parameters() => {
                self.program.names.entry(first).directive
            }
            _ => line.directive,
        };
        if self.frames.len() > 1 {
            self.spend(tokens.len() + LINE_COST as usize, tokens.len())?;
        }
        let operands = Cursor(tokens.get(1..).unwrap_or_default());
        match directive {
            Directive::If(condition) => {
                let holds = fetched.and_then(|()| self.test(condition, operands));
                self.open_conditional(index, holds, tokens)
            }
            Directive::Nothing | Directive::Function(_) => fetched.and_then(|()| self.ordinary_line(tokens)),
            Directive::Define(definer, is_any_case) if operands.0.first() != Some(&Token::OPEN) => {
                fetched.and_then(|()| self.define(definer, is_any_case, operands))
            }
            Directive::Define(..) => fetched.and_then(|()| self.ordinary_line(tokens)),
            Directive::Rep => self.repeat(index, fetched, operands),
            Directive::Macro(kind) => self.define_macro(index, kind, fetched, operands),
            _ => fetched.and_then(|()| self.other_directive(directive, operands)),
        }
    }

    fn ordinary_line(&mut self, tokens: &mut Vec<Token>) -> Result<()> {
        let mut expanded = self.buffer();
        let result = self.expand(tokens, &mut expanded);
        std::mem::swap(tokens, &mut expanded);
        self.recycle(expanded);
        result?;
        if !self.call_macro(tokens)? {
            self.hand_over(tokens)?;
        }
        Ok(())
    }

    /// Gives a finished line to the assembler.
    fn hand_over(&mut self, tokens: &mut [Token]) -> Result<()> {
        if tokens.iter().all(|&token| token == Token::SPACE) {
            return Ok(());
        }
        for token in tokens.iter_mut().filter(|token| token.is(Kind::ContextName)) {
            *token = self.context_name(*token)?;
        }
        let location = self.location();
        if self.program.has_notices() {
            self.program.report_notices(location, tokens);
        }
        if self.text.is_some() {
            self.write_line(tokens, location);
        }
        let weight = self.program.weight();
        self.program.line(tokens, location);
        if self.frames.len() > 1 {
            self.spend((self.program.weight() - weight).max(STATEMENT_COST) as usize, 0)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn write_line(&mut self, tokens: &[Token], location: Location) {
        let (Some((out, last)), history) = (&mut self.text, &self.program.reporter.sources.history) else { return };
        if let Some((file, line)) = history.debug_site(location) {
            let site = asmith_syntax::Site { file: String::from_utf8_lossy(file).into_owned(), line };
            if last.as_ref().is_none_or(|last| last.file != site.file || last.line.wrapping_add(1) != line) {
                out.extend(format!("%line {}+1 {}\n", line.wrapping_sub(1), site.file).bytes());
            }
            *last = Some(site);
        }
        out.extend(self.program.names.spell(tokens));
        out.push(b'\n');
    }

    /// That of the line that is being read.
    #[inline]
    fn location(&mut self) -> Location {
        self.frames.len().checked_sub(1).map_or(self.program.location, |depth| self.location_in(depth))
    }

    fn location_in(&mut self, depth: usize) -> Location {
        let frame = self.frames[depth];
        let Some(body) = frame.body else {
            return depth.checked_sub(1).map_or(Location(1), |outer| self.location_in(outer));
        };
        let first = frame.location.unwrap_or_else(|| {
            let caller = self.location_in(depth - 1);
            let body_lines = self.lines[frame.end as usize - 1].number - frame.first_number + 1;
            let expansion = Expansion { body, body_lines, caller, is_macro: frame.kind == FrameKind::Macro };
            let first = self.program.reporter.sources.history.start_expansion(expansion, 1);
            *self.frames[depth].location.insert(first)
        });
        let current =
            if frame.next > frame.start { self.lines[frame.next as usize - 1].number } else { frame.first_number };
        Location(first.0.saturating_add(current - frame.first_number))
    }

    /// The frame for the lines after the current one, up to `end`. Where they are written is known once they run.
    fn body_frame(&self, kind: FrameKind, end: u32) -> Frame {
        let outer = self.frames[self.frames.len() - 1];
        let first_number = self.lines[outer.next as usize - 1].number;
        let body = outer.body.map(|body| Location(body.0.saturating_add(first_number - outer.first_number)));
        Frame { kind, start: outer.next, end, body, first_number, location: None, conditions: self.conditions, ..outer }
    }

    #[inline]
    fn push_frame(&mut self, frame: Frame) -> Result<()> {
        let limit = self.program.reporter.sources.limits.macro_depth;
        if self.frames.len() > limit {
            return Err(self.fatal(
                error!("macros and repeats are nested more than {limit} deep")
                    .with_help("--max-macro-depth raises the limit"),
            ));
        }
        self.frames.push(Frame { conditions: self.conditions, ..frame });
        Ok(())
    }

    #[inline]
    fn current_frame(&mut self) -> &mut Frame {
        let depth = self.frames.len() - 1;
        &mut self.frames[depth]
    }

    #[inline]
    fn end_frame(&mut self) {
        let frame = self.current_frame();
        match frame.kind {
            FrameKind::Repeat(left @ 1..) => {
                (frame.kind, frame.next) = (FrameKind::Repeat(left - 1), frame.start);
                return;
            }
            FrameKind::Repeat(0) => {}
            FrameKind::Macro => self.multis.end_call(),
            FrameKind::File => self.end_file(),
        }
        self.frames.pop();
    }

    /// The line that ends the block which the line at `index` opens. It is looked for once.
    #[inline]
    fn partner(
        &mut self,
        index: u32,
        nesting: impl Fn(Directive) -> i32,
        is_end: impl Fn(Directive) -> bool,
    ) -> Option<u32> {
        if let known @ 1.. = self.lines[index as usize].partner {
            return Some(known);
        }
        let (end, mut depth) = (self.current_frame().end, 0);
        let found = (index + 1..end).find(|&later| {
            let directive = self.lines[later as usize].directive;
            let is_found = depth == 0 && is_end(directive);
            depth += nesting(directive);
            is_found
        })?;
        self.lines[index as usize].partner = found;
        Some(found)
    }

    /// The line that closes a block of a kind that nests.
    fn closer(&mut self, index: u32, opens: impl Fn(Directive) -> bool, closer: Directive, name: &str) -> Result<u32> {
        let nesting = |directive| i32::from(opens(directive)) - i32::from(directive == closer);
        let found = self.partner(index, nesting, |directive| directive == closer);
        found.ok_or_else(|| self.fatal(error!("this block has no `{name}'")))
    }

    fn repeat(&mut self, index: u32, fetched: Result<()>, operands: Cursor<'_>) -> Result<()> {
        let end = self.closer(index, |directive| directive == Directive::Rep, Directive::EndRep, "%endrep")?;
        let count = fetched.and_then(|()| self.evaluate(operands, "`%rep'"));
        let frame = self.body_frame(FrameKind::Repeat(0), end);
        let limit = self.others.most_repeats.unwrap_or(MOST_REPEATS);
        let count =
            match count {
                Ok(count) if count > limit => Err(error!("`%rep' count {count} exceeds the limit of {limit}")
                    .with_help("`%pragma limit rep' raises it")),
                Ok(count @ ..0) => {
                    self.program.warn("pp-rep-negative", error!("negative `%rep' count: {count}"));
                    Ok(0)
                }
                other => other,
            };
        if count.is_err() || self.program.has_notices() {
            self.report(count.clone().map(drop), &[]);
        }
        self.current_frame().next = end + 1;
        match count {
            Ok(count @ 1..) if frame.start < end => {
                self.push_frame(Frame { kind: FrameKind::Repeat((count - 1).min(u32::MAX.into()) as u32), ..frame })
            }
            _ => Ok(()),
        }
    }

    /// Leaves the innermost macro, or else the innermost repeat, with all that is open in it.
    fn exit(&mut self, is_macro: bool) -> Result<()> {
        let innermost = self
            .frames
            .iter()
            .rposition(|frame| frame.kind == FrameKind::File || (frame.kind == FrameKind::Macro) == is_macro);
        let Some(depth) = innermost.filter(|&depth| self.frames[depth].kind != FrameKind::File) else {
            return Err(Error::new(if is_macro {
                "`%exitmacro' not within a macro"
            } else {
                "`%exitrep' not within `%rep' block"
            }));
        };
        self.conditions = self.frames[depth].conditions;
        for frame in &mut self.frames[depth..] {
            frame.next = frame.end;
            if frame.kind != FrameKind::Macro {
                frame.kind = FrameKind::Repeat(0);
            }
        }
        Ok(())
    }

    /// Expands `operands`, and reads them as one expression that must be a number.
    #[inline]
    fn evaluate(&mut self, operands: Cursor<'_>, user: &str) -> Result<i64> {
        let mut expanded = self.buffer();
        let result = self.expand(operands.0, &mut expanded).and_then(|()| self.whole_number(&mut expanded, user));
        self.recycle(expanded);
        result
    }

    /// Reads tokens that have been expanded as one expression.
    #[inline]
    fn whole_number(&mut self, tokens: &mut [Token], user: &str) -> Result<i64> {
        if let [.., Token::SPACE, only] | [only] = *tokens
            && let Some(number) = self.program.names.entry(only).number.filter(|_| tokens.len() <= 2)
        {
            return Ok(number);
        }
        for token in tokens.iter_mut().filter(|token| token.is(Kind::ContextName)) {
            *token = self.context_name(*token)?;
        }
        let mut cursor = Cursor(tokens);
        self.program.scratch.clear();
        let number = self.program.critical(&mut cursor, user)?;
        if self.program.scratch.may_move {
            self.program.assume(tokens, number);
        }
        if !cursor.at_end() {
            self.program.warn("pp-trailing", Error::new("trailing garbage after expression ignored"));
        }
        Ok(number)
    }
}
