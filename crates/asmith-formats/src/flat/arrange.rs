//! Gives each section of flat code its address.

use std::ops::Range;

use asmith_core::{Report, error, lossy};

use super::{Part, Unlinked, general, past_the_end};

/// What a running program does with a region, beyond reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Permissions {
    /// Whether it may be written.
    pub is_writable: bool,
    /// Whether it holds code.
    pub is_executable: bool,
}

const CODE: Permissions = Permissions { is_writable: false, is_executable: true };
const CONSTANTS: Permissions = Permissions { is_writable: false, is_executable: false };
const VARIABLES: Permissions = Permissions { is_writable: true, is_executable: false };
const WRITABLE_CODE: Permissions = Permissions { is_writable: true, is_executable: true };

const VENEER_ALIGNMENT: u64 = 8;

/// A section, or a table that linking adds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    pub name: String,
    pub range: Range<u64>,
    pub permissions: Permissions,
    pub is_frames: bool,
}

/// The addresses of all that flat code has.
#[derive(Clone, Debug, Default)]
pub struct Arrangement {
    pub(super) start: u64,
    pub end: u64,
    /// The largest alignment that anything asks for.
    pub alignment: u64,
    /// Those that are not empty, by address. Only a [paged](Self::paged) arrangement lists them.
    pub regions: Vec<Region>,
    /// Indexed by section.
    pub(super) bases: Vec<Option<u64>>,
    pub(super) veneers: u64,
    pub(super) table: u64,
}

impl Arrangement {
    /// The sections in their order from `start`, as ld has them. The global offset table follows, and takes no room yet.
    pub(super) fn packed(code: &Unlinked, start: u64) -> Result<Self, Report> {
        let mut this = Self { start, end: start, ..Self::default() };
        for part in &code.parts {
            let base = part.as_ref().map(|part| this.add_packed(part, code.size_limit)).transpose()?;
            this.bases.push(base);
        }
        this.table = this.end.checked_next_multiple_of(code.pointer_size.into()).unwrap_or(u64::MAX);
        Ok(this)
    }

    fn add_packed(&mut self, part: &Part, size_limit: u64) -> Result<u64, Report> {
        let fault = |error| Report { is_error: true, location: part.location, error };
        if self.end == self.start && !self.start.is_multiple_of(part.alignment) {
            let (start, alignment, name) = (self.start, part.alignment, lossy(&part.name));
            return Err(fault(error!(
                "the address {start:#x} is not aligned to the {alignment} bytes that {name} needs"
            )));
        }
        self.reserve(part.size, part.alignment, size_limit).map_err(|report| fault(report.error))
    }

    /// From address 0: code, constants and variables, each starting on a page of its own.
    pub fn paged(code: &Unlinked, page_size: u64) -> Result<Self, Report> {
        let mut this = Self { alignment: 1, bases: vec![None; code.parts.len()], ..Self::default() };
        for permissions in [CODE, CONSTANTS, VARIABLES, WRITABLE_CODE] {
            let first = this.regions.len();
            let add = |this: &mut Self, name: &[u8], size: u64, alignment: u64, is_frames: bool| {
                if size == 0 {
                    return Ok(this.end);
                }
                let page = if this.regions.len() == first { page_size } else { 1 };
                let base = this.reserve(size, alignment.max(page), code.size_limit)?;
                this.alignment = this.alignment.max(alignment);
                this.regions.push(Region { name: lossy(name), range: base..this.end, permissions, is_frames });
                Ok(base)
            };
            for (index, part) in code.parts.iter().enumerate() {
                if let Some(part) = part.as_ref().filter(|part| part.permissions == permissions) {
                    this.bases[index] = Some(add(&mut this, &part.name, part.size, part.alignment, part.is_frames)?);
                }
            }
            if permissions == CODE {
                let size = (code.veneer_count * code.linker.veneer_size()) as u64;
                this.veneers = add(&mut this, b".veneers", size, VENEER_ALIGNMENT, false)?;
            } else if permissions == CONSTANTS {
                let entry_size = u64::from(code.pointer_size);
                this.table = add(&mut this, b".got", code.entry_count as u64 * entry_size, entry_size, false)?;
            }
        }
        Ok(this)
    }

    /// A paged arrangement, moved up to `start`.
    pub fn at(&self, start: u64) -> Result<Self, Report> {
        if !start.is_multiple_of(self.alignment) {
            return Err(general(error!(
                "the address {start:#x} is not aligned to the {} bytes that the code needs",
                self.alignment
            )));
        }
        let end = start.checked_add(self.end).ok_or_else(past_the_end)?;
        let bases = self.bases.iter().map(|base| Some(start + (*base)?)).collect();
        Ok(Self { start, end, bases, veneers: start + self.veneers, table: start + self.table, ..Self::default() })
    }

    fn reserve(&mut self, size: u64, alignment: u64, size_limit: u64) -> Result<u64, Report> {
        let base = self.end.checked_next_multiple_of(alignment).ok_or_else(past_the_end)?;
        self.end = base.checked_add(size).ok_or_else(past_the_end)?;
        if self.end - self.start > size_limit {
            return Err(general(error!("the code would be larger than the limit of {size_limit} bytes")));
        }
        Ok(base)
    }
}
