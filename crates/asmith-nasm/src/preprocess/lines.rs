//! The lines of the files. A line is cut into tokens only when it runs, and keeps them only when it runs again.

use std::borrow::Cow;
use std::ops::Range;

use asmith_core::Result;
use asmith_syntax::source::byte_order_mark;

use super::{Directive, Preprocessor};
use crate::lexer::{Reader, leading_directive, tokenize};
use crate::token::{Kind, Token};

/// The bytes in a line, at the least, on average over a usual file.
const SHORT_LINE: usize = 16;

/// What the range of a line is in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    /// The text of its file.
    Unread,
    ReadOnce,
    /// The pool of tokens.
    Tokens,
    /// The same, and some of them are replaced before anything else is done.
    Parameters,
}

/// A line that is not empty.
#[derive(Clone, Copy)]
pub(super) struct Line {
    start: u32,
    end: u32,
    file: u32,
    /// From 0, in its file.
    pub number: u32,
    /// The line that ends the block which this one opens, or 0 if that has not been looked for.
    pub partner: u32,
    pub directive: Directive,
    form: Form,
}

impl Line {
    /// Known once it has been fetched.
    #[inline]
    pub fn has_parameters(&self) -> bool {
        self.form == Form::Parameters
    }
}

#[inline]
fn has_parameters(tokens: &[Token]) -> bool {
    tokens.iter().any(|token| token.is_among(Kind::Parameter, Kind::OwnName))
}

impl<'a> Preprocessor<'a> {
    /// Adds the lines of a file. Returns them, and how many it has with the empty ones.
    pub(super) fn add_lines(&mut self, text: Cow<'a, [u8]>) -> (Range<u32>, usize) {
        let (first, file, mut next) = (self.lines.len() as u32, self.texts.len() as u32, byte_order_mark(&text));
        let (mut count, mut first_number, mut joined) = (0, 0, Vec::new());
        let mut last_directive: (&[u8], _) = (b"", Directive::Nothing);
        self.program.names.expect(text.len());
        self.lines.reserve(text.len() / SHORT_LINE);
        let unended = (!text.ends_with(b"\n") && text.len() > next).then_some(text.len());
        for newline in memchr::memchr_iter(b'\n', &text).chain(unended) {
            let whole = &text[std::mem::replace(&mut next, newline + 1)..newline];
            let whole = whole.strip_suffix(b"\r").unwrap_or(whole);
            let (number, end) = (first_number, newline - usize::from(text[..newline].ends_with(b"\r")));
            count += 1;
            if let Some(continued) = whole.strip_suffix(b"\\") {
                joined.extend_from_slice(continued);
                if next < text.len() {
                    continue;
                }
            } else if !joined.is_empty() {
                joined.extend_from_slice(whole);
            }
            first_number = count;
            let line = whole.trim_ascii_start();
            let directive = match (line, leading_directive(line)) {
                _ if !joined.is_empty() || line.ends_with(b"\\") || end > u32::MAX as usize => None,
                ([] | [b';', ..], _) => continue,
                (_, Some(name)) if name == last_directive.0 => Some(last_directive.1),
                (_, Some(name)) => {
                    let token = self.program.names.intern(Kind::Directive, name);
                    last_directive = (name, self.program.names.entry(token).directive);
                    Some(last_directive.1)
                }
                ([..=b' ' | b'#' | b'%', ..], _) => None,
                _ => Some(Directive::Nothing),
            };
            match directive {
                Some(directive) => {
                    let (start, end) = ((end - line.len()) as u32, end as u32);
                    self.lines.push(Line { start, end, file, number, partner: 0, directive, form: Form::Unread });
                }
                None if joined.is_empty() => self.add_unusual_line(line.strip_suffix(b"\\").unwrap_or(line), number),
                None => self.add_unusual_line(std::mem::take(&mut joined).trim_ascii_start(), number),
            }
        }
        self.texts.push(text);
        (first..self.lines.len() as u32, count as usize)
    }

    /// Adds a line whose first token takes the lexer to tell, or that is not in one piece.
    #[inline(never)]
    fn add_unusual_line(&mut self, text: &[u8], number: u32) {
        let text: Cow<'_, [u8]> = match text {
            // The C preprocessor's line markers.
            [b'#', b' ', marker @ ..] if marker.first().is_some_and(u8::is_ascii_digit) => {
                [b"%line ", marker].concat().into()
            }
            _ => text.into(),
        };
        let start = self.tokens.len();
        tokenize(&text, Reader::Preprocessor, &mut self.program.names, &mut self.tokens);
        if let Some(&first) = self.tokens.get(start) {
            let directive = self.program.names.entry(first).directive;
            let unread = Line { start: 0, end: 0, file: 0, number, partner: 0, directive, form: Form::Unread };
            self.lines.push(self.with_tokens(unread, start));
        }
    }

    /// `line`, with the tokens of the pool from `start` on.
    fn with_tokens(&self, line: Line, start: usize) -> Line {
        let form = if has_parameters(&self.tokens[start..]) { Form::Parameters } else { Form::Tokens };
        Line { start: start as u32, end: self.tokens.len() as u32, form, ..line }
    }

    /// Gives the line at `index` its tokens for good.
    #[inline(never)]
    fn cut(&mut self, index: u32) -> Line {
        let (line, start) = (self.lines[index as usize], self.tokens.len());
        if matches!(line.form, Form::Unread | Form::ReadOnce) {
            let text = &self.texts[line.file as usize][line.start as usize..line.end as usize];
            tokenize(text, Reader::Preprocessor, &mut self.program.names, &mut self.tokens);
            self.lines[index as usize] = self.with_tokens(line, start);
        }
        self.lines[index as usize]
    }

    pub(super) fn any_line_has(&mut self, mut lines: Range<u32>, token: Token) -> bool {
        lines.any(|index| {
            let line = self.cut(index);
            self.tokens[line.start as usize..line.end as usize].contains(&token)
        })
    }

    /// Fills `out`, which is empty, with the line at `index` as its parameters make it.
    #[inline]
    pub(super) fn fetch(&mut self, index: u32, out: &mut Vec<Token>) -> Result<()> {
        let mut line = self.lines[index as usize];
        if line.form == Form::Unread {
            let text = &self.texts[line.file as usize][line.start as usize..line.end as usize];
            tokenize(text, Reader::Preprocessor, &mut self.program.names, out);
            self.lines[index as usize].form = Form::ReadOnce;
            if !has_parameters(out) {
                return Ok(());
            }
            out.clear();
        }
        if matches!(line.form, Form::Unread | Form::ReadOnce) {
            line = self.cut(index);
        }
        let pool = std::mem::take(&mut self.tokens);
        let tokens = &pool[line.start as usize..line.end as usize];
        let result = if line.form == Form::Parameters {
            self.substitute(tokens, out)
        } else {
            out.extend_from_slice(tokens);
            Ok(())
        };
        self.tokens = pool;
        result
    }
}
