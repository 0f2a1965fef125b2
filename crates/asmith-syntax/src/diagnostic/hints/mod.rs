//! Likely causes of errors that the statement at fault does not show. None of this runs unless there is an error,
//! except [`not_source`].

mod characters;
mod files;

pub use self::characters::lookalike;
pub use self::files::{is_for_preprocessor, missing_preprocessor, not_source, unprocessed_conditional};
