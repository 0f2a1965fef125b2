//! Fits typed calls in between statements of text.

use asmith_core::{Error, Result};

use crate::parser::Parser;

impl Parser {
    /// Whether a statement at this point would be assembled.
    #[inline]
    pub fn is_assembling(&self) -> bool {
        self.transfer.is_none() && !self.conditionals.is_skipping() && !self.macros.is_recording()
    }

    /// Fails if a statement at this point would not be assembled.
    #[inline]
    pub fn check_is_assembling(&self) -> Result<()> {
        if self.macros.is_recording() || self.conditionals.is_skipping() {
            return Err(Error::new("a typed call cannot be part of a macro, a repeat or a skipped conditional"));
        }
        if self.transfer.is_some() {
            return Err(Error::new("assembly has stopped, at `.end' or at an earlier error"));
        }
        Ok(())
    }

    /// Says so if the source called `name` is about to be passed over for no fault.
    pub fn warn_if_ended(&mut self, name: &str) {
        if self.transfer.is_some() && !self.out.sources.log.has_errors() {
            self.out.warn(asmith_core::error!("{name} is not assembled, because it comes after `.end'"));
        }
    }
}
