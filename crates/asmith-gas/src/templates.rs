//! Reads the text of inline asm.

use asmith_core::{Error, Location, Result};
use asmith_syntax::Diagnostic;
use asmith_syntax::source::Lines;

use crate::parser::Parser;
use crate::scanner::Scanner;
use asmith_syntax::source::Template;

impl Parser {
    /// Assembles a template's text, all of which diagnostics place at `line` of `file`.
    ///
    /// Faults in statements are logged. This fails only if the text ends the whole input.
    pub fn run_template(&mut self, instance: Box<dyn Template>, file: &str, line: u32) -> Result<()> {
        let start = self.out.sources.next_location;
        let mut lines = Lines::whole(instance.text().to_vec(), Location(start.0.wrapping_add(1)));
        self.out.sources.next_location = self.out.sources.history.start_template(instance, file, line, start);
        let mut scanner = Scanner::for_templates(self.out.grammar());
        let mut scratch = Vec::new();
        loop {
            // Macros and included files keep the dialect's own rules.
            std::mem::swap(&mut self.scanner, &mut scanner);
            self.read_lines(&mut lines, true, &mut scratch);
            std::mem::swap(&mut self.scanner, &mut scanner);
            if !self.read_frames(&mut scratch) {
                break;
            }
        }
        match self.transfer.is_some() && !self.out.sources.log.has_errors() {
            true => Err(Error::new("inline asm cannot end the input")),
            false => self.out.check_size(0),
        }
    }

    /// Fails if no more text would be read.
    pub fn check_is_reading(&self) -> Result<()> {
        self.transfer.as_ref().map_or(Ok(()), |_| Err(Error::new("the input has ended, at `.end' or at a limit")))
    }

    pub fn open_conditionals(&self) -> usize {
        self.conditionals.depth()
    }

    /// Reports and closes the definition that a template has left open, and its conditionals past `depth`.
    pub fn close_template(&mut self, depth: usize) {
        self.close_conditionals(depth, "template");
        self.close_recording();
    }

    /// A mark for [`outcome_since`](Self::outcome_since).
    pub fn mark_log(&mut self) -> usize {
        self.out.collect_reports();
        self.out.sources.log.mark()
    }

    /// Logs `fault`, and fails if that or anything else since `mark` is an error.
    pub fn outcome_since(&mut self, mark: usize, fault: Option<Diagnostic>) -> Result<(), asmith_syntax::Error> {
        self.out.collect_reports();
        fault.into_iter().for_each(|fault| self.out.sources.log.push(fault));
        self.out
            .sources
            .log
            .errors_since(mark, &self.out.sources.history)
            .map_or(Ok(()), |diagnostics| Err(asmith_syntax::Error { diagnostics }))
    }
}
