//! Assembles a draft, where only trying tells whether its text gives the object back.

use super::draft::Draft;
use super::source::{self, Wrapping};
use crate::{Assembler, Target};

/// The file that the text assembles to, unless it is refused.
pub(super) fn assemble(target: Target, draft: &Draft<'_>, wrapping: &Wrapping) -> Option<Vec<u8>> {
    let mut assembler = Assembler::new(target).ok()?;
    assembler.source("", source::print(draft, wrapping));
    assembler.finish().and_then(|object| object.to_bytes()).ok()
}
