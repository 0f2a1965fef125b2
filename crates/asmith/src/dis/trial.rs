//! Assembles a draft, where only trying tells whether its text gives the object back.

use super::draft::Draft;
use super::source::{self, Wrapping};
use crate::{Builder, Limits, Target};

/// The file that the text assembles to, unless it is refused.
pub(super) fn assemble(target: Target, draft: &Draft<'_>, wrapping: &Wrapping) -> Option<Vec<u8>> {
    // The same object has no larger section, whatever alignment a damaged file asks for.
    let largest = draft.object.sections.iter().map(|section| section.bytes.len() as u64).max()?;
    let limits = Limits { section_size: largest.max(1 << 16), ..Limits::default() };
    let mut assembler = Builder::new(target).limits(limits).build().ok()?;
    assembler.source("", source::print(draft, wrapping));
    assembler.finish().and_then(|object| object.to_bytes()).ok()
}
