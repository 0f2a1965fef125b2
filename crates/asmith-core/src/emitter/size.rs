//! The limits on the size of a section and of the object.

use super::Emitter;
use crate::{Error, Result, error};

/// All sections together may be this many times the limit on one.
const SECTIONS_AT_LIMIT: u64 = 2;

impl Emitter {
    /// The error for a section past the limit on size.
    #[cold]
    pub fn too_large(&self) -> Error {
        self.past_size_limit(error!("section would be larger than the limit of {} bytes", self.options.section_size))
    }

    fn past_size_limit(&self, error: Error) -> Error {
        error.with_help(match self.options.section_size < u64::from(u32::MAX) {
            true => "--max-section-size raises the limit",
            false => "that is the most that --max-section-size allows; a @nobits section may be larger",
        })
    }

    /// Fails if the current subsection's stored bytes, and `more`, are past the limit.
    #[inline]
    pub fn check_size(&self, more: u64) -> Result<()> {
        let fits = (self.chunk.bytes.len() as u64).saturating_add(more) <= self.options.section_size;
        if fits { Ok(()) } else { Err(self.too_large()) }
    }

    /// Fails if an object whose sections have `total` bytes is past the limit.
    #[inline]
    pub(crate) fn check_total_size(&self, total: u64) -> Result<()> {
        let limit = SECTIONS_AT_LIMIT * self.options.section_size;
        if total <= limit {
            return Ok(());
        }
        Err(self.past_size_limit(error!("sections would together be larger than the limit of {limit} bytes")))
    }

    /// Counts bytes that the source gives only the number of, and which so can be far more than the source.
    #[inline]
    pub(super) fn count_filler(&mut self, size: u64) -> Result<()> {
        let fits = self.check_size(size).and_then(|()| self.check_total_size(self.filler_size + size));
        fits.inspect_err(|_| self.has_refused_filler = true)?;
        self.filler_size += size;
        Ok(())
    }

    /// Whether filler has been past a limit. To go on would then only lay out gigabytes for an object that fails.
    pub fn has_refused_filler(&self) -> bool {
        self.has_refused_filler
    }

    /// Makes room for `size` bytes of filler that the caller is about to append, unless that passes a limit.
    pub fn reserve_filler(&mut self, size: u64) -> Result<()> {
        self.count_filler(size)?;
        let size = usize::try_from(size).unwrap_or(usize::MAX);
        self.chunk.bytes.try_reserve(size).map_err(|_| Error::new("out of memory for this section"))
    }
}
