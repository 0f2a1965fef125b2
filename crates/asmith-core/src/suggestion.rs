//! The help for a name that may be misspelt.

use std::fmt::Display;

use crate::Error;

impl Error {
    /// Asks whether `nearest` was meant, if there is one. It replaces any other help.
    #[cold]
    #[must_use]
    pub fn suggesting(self, nearest: Option<impl Display>) -> Self {
        match nearest {
            Some(nearest) => self.with_help(format!("did you mean `{nearest}'?")),
            None => self,
        }
    }
}
