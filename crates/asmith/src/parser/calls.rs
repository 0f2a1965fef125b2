//! Fits typed calls in between statements of text.

use asmith_core::{Error, Location, Report, Result};

use super::Parser;
use crate::Diagnostic;

impl Parser {
    /// A location that diagnostics show as `line` of `file`.
    pub(crate) fn location_for(&mut self, file: &str, line: u32) -> Location {
        let first = self.next_location;
        self.history.start_file(file, first);
        self.history.mark(first, Some(file), line);
        self.next_location = Location(first.0.wrapping_add(2));
        Location(first.0.wrapping_add(1))
    }

    /// Fails if a statement at this point would not be assembled.
    #[inline]
    pub(crate) fn check_is_assembling(&self) -> Result<()> {
        if self.macros.is_recording() || self.conditionals.is_skipping() {
            return Err(Error::new("a typed call cannot be part of a macro, a repeat or a skipped conditional"));
        }
        Ok(())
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
