//! Fits typed calls in between statements of text.

use asmith_core::{Error, Location, Report, Result};

use super::Parser;
use crate::Diagnostic;

impl Parser {
    /// A location that diagnostics show as `line` of `file`.
    pub(crate) fn location_for(&mut self, file: &str, line: u32) -> Location {
        let first = self.next_location;
        self.history.start_file(file.as_bytes(), first);
        self.history.mark(first, Some(file.as_bytes()), line);
        self.next_location = Location(first.0.wrapping_add(2));
        Location(first.0.wrapping_add(1))
    }

    /// Whether a statement at this point would be assembled.
    #[inline]
    pub(crate) fn is_assembling(&self) -> bool {
        self.transfer.is_none() && !self.conditionals.is_skipping() && !self.macros.is_recording()
    }

    /// Fails if a statement at this point would not be assembled.
    #[inline]
    pub(crate) fn check_is_assembling(&self) -> Result<()> {
        if self.macros.is_recording() || self.conditionals.is_skipping() {
            return Err(Error::new("a typed call cannot be part of a macro, a repeat or a skipped conditional"));
        }
        if self.transfer.is_some() {
            return Err(Error::new("assembly has stopped, at `.end' or at an earlier error"));
        }
        Ok(())
    }

    /// Says so if the source called `name` is about to be passed over for no fault.
    pub(crate) fn warn_if_ended(&mut self, name: &str) {
        if self.transfer.is_some() && !self.log.has_errors() {
            self.out.warn(asmith_core::error!("{name} is not assembled, because it comes after `.end'"));
        }
    }

    /// Records what the emitter reported as an error, even if it is only a warning.
    #[cold]
    pub(crate) fn record_as_error(&mut self, report: Report) {
        self.log.report(&self.history, Report { is_error: true, ..report }, None);
    }

    /// An error of the current call, with its place.
    #[cold]
    pub(crate) fn locate_call(&self, error: Error) -> Diagnostic {
        Diagnostic::locate(&self.history, &Report { is_error: true, location: self.out.location(), error })
    }
}
