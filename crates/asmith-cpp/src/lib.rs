//! The C preprocessor of the asmith assembler, as `cc -E` treats assembly. Internal: use the asmith crate.
//!
//! A file first loses its comments and its line splices. Its text is then copied as it is, and only a macro's call is
//! cut into tokens. The output has line markers, so that the assembler counts the user's lines.

mod clean;
mod condition;
mod directives;
mod expand;
mod files;
mod macros;
mod token;

use asmith_core::{Error, Result, error};
use asmith_syntax::source::Resolver;
use asmith_syntax::{Diagnostic, Limits, Severity};

use crate::files::Frame;
pub use crate::files::{Files, SearchPath};
use crate::macros::Macros;
use crate::token::{Kind, Token};

/// What the preprocessor has made of a file.
pub struct Preprocessed {
    pub text: Vec<u8>,
    pub diagnostics: Vec<Diagnostic>,
    pub files: Files,
}

struct Preprocessor<'a> {
    /// The clean text of every file, and the spellings that pasting has made. Tokens are ranges of it.
    text: Vec<u8>,
    files: Files,
    search: &'a SearchPath,
    resolver: Option<&'a mut Resolver>,
    limits: Limits,
    frame: Frame,
    outer_frames: Vec<Frame>,
    /// For each open conditional: whether an arm has been taken, and whether `#else` has been seen.
    conditionals: Vec<(bool, bool)>,
    macros: Macros,
    /// What macros have made and is still to be read, the next last.
    pending: Vec<Token>,
    depth: usize,
    spent: u64,
    out: Vec<u8>,
    /// The line that the assembler takes the next one of the output for.
    out_line: u32,
    diagnostics: Vec<Diagnostic>,
    is_stopped: bool,
}

/// Preprocesses the file called `name`, after the directives of `prelude`. There, `#discard_output` drops the text
/// of the files included so far, and keeps their macros.
pub fn preprocess(
    name: &[u8],
    source: &[u8],
    prelude: &[u8],
    search: &SearchPath,
    resolver: Option<&mut Resolver>,
    limits: Limits,
) -> Preprocessed {
    let (text, files, frame, outer_frames, conditionals, macros, pending, diagnostics) = Default::default();
    let out = Vec::with_capacity(source.len() + 256);
    let mut this = Preprocessor {
        text,
        files,
        search,
        resolver,
        limits,
        frame,
        outer_frames,
        conditionals,
        macros,
        pending,
        depth: 0,
        spent: 0,
        out,
        out_line: 0,
        diagnostics,
        is_stopped: false,
    };
    this.define_builtins();
    let opened = this.open_main_files(name, source, prelude);
    this.check(opened);
    while !this.is_stopped && (this.frame.at < this.frame.end || this.close_file()) {
        let result = this.line();
        this.check(result);
    }
    Preprocessed { text: this.out, diagnostics: this.diagnostics, files: this.files }
}

impl Preprocessor<'_> {
    /// Reports a fault of the line that has just been read.
    #[inline]
    fn check(&mut self, result: Result<()>) {
        if let Err(error) = result {
            self.report(Severity::Error, &error);
            self.forget_pending();
        }
    }

    #[cold]
    fn report(&mut self, severity: Severity, error: &Error) {
        let mut diagnostic = Diagnostic::new(severity, error.message().to_owned());
        (diagnostic.help, diagnostic.site) = (error.help().map(str::to_owned), Some(self.site()));
        self.diagnostics.push(diagnostic);
        self.is_stopped |= self.diagnostics.len() > self.limits.messages;
    }

    #[cold]
    fn fatal(&mut self, error: Error) -> Error {
        self.is_stopped = true;
        error
    }

    /// Counts bytes that macros and includes have made.
    #[inline]
    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.spent += bytes as u64;
        let limit = self.limits.expansion.min(u64::from(u32::MAX / 2));
        if self.spent <= limit {
            return Ok(());
        }
        Err(self.fatal(
            error!("macros and includes make more than the limit of {limit} bytes")
                .with_help("--max-expansion raises the limit"),
        ))
    }

    /// Reads one line, and any more that the calls in it take.
    fn line(&mut self) -> Result<()> {
        self.frame.first_line = self.frame.line;
        if let Some(result) = self.directive() {
            return result;
        }
        if self.text[self.frame.at] == b'\n' {
            self.next_line();
            return Ok(());
        }
        self.mark_line();
        let result = self.copy_line();
        self.out.push(b'\n');
        self.out_line = self.out_line.wrapping_add(1);
        self.next_line();
        result
    }

    /// Copies the rest of a line to the output, with its macros expanded.
    fn copy_line(&mut self) -> Result<()> {
        let mut start = self.frame.at;
        loop {
            let at = self.frame.at + token::plain_length(&self.text[self.frame.at..]);
            let (kind, length) = token::classify(&self.text[at..]);
            self.frame.at = at + length;
            if kind == Kind::End {
                self.out.extend_from_slice(&self.text[start..at]);
                return Ok(());
            }
            if kind == Kind::Name && self.macros.find(&self.text[at..at + length], &self.text).is_some() {
                self.out.extend_from_slice(&self.text[start..at]);
                self.write_expansion(Token::new(kind, at, length))?;
                start = self.frame.at;
            }
        }
    }

    /// Moves past the end of the current line.
    #[inline]
    fn next_line(&mut self) {
        let rest = &self.text[self.frame.at..self.frame.end];
        self.frame.at += memchr::memchr(b'\n', rest).map_or(rest.len(), |end| end + 1);
        self.frame.line = self.frame.line.wrapping_add(1);
    }

    /// Tells the assembler where the next line of the output comes from.
    #[inline]
    fn mark_line(&mut self) {
        const MOST_EMPTY_LINES: u32 = 8;
        match self.frame.line.wrapping_sub(self.out_line) {
            gap @ ..=MOST_EMPTY_LINES if self.out_line != 0 => {
                self.out.extend(std::iter::repeat_n(b'\n', gap as usize))
            }
            _ => {
                self.out.extend(format!("# {} ", self.frame.line).bytes());
                self.out.extend(token::quoted(&self.frame.name));
                self.out.push(b'\n');
            }
        }
        self.out_line = self.frame.line;
    }
}
