//! Resolves the symbols of flat code and applies its relocations.

use std::sync::Arc;

use asmith_core::link::{Linker, OffsetTable, Patch};
use asmith_core::{Error, Report, Result, error};

use super::{Arrangement, Field, Image, Import, Resolver, Target, Unlinked, general, past_the_end};

struct Link<'a> {
    code: &'a Unlinked,
    arrangement: &'a Arrangement,
    linker: Box<dyn Linker>,
    table: OffsetTable,
    /// What the resolver said of each import.
    resolved: Vec<Option<u64>>,
    bytes: Vec<u8>,
}

impl Unlinked {
    /// The code at the addresses of `arrangement`, or the errors.
    pub fn link(&self, arrangement: &Arrangement, resolver: Resolver<'_>) -> Result<Image, Vec<Report>> {
        let mut link = Link {
            code: self,
            arrangement,
            linker: self.linker.fresh(),
            table: OffsetTable::at(arrangement.table, self.pointer_size),
            resolved: self.imports().map(|name| resolver(&name)).collect(),
            bytes: Vec::new(),
        };
        link.copy_sections().map_err(|report| vec![report])?;
        let mut errors = link.relocate();
        errors.extend(link.add_table().err());
        if !errors.is_empty() {
            return Err(errors);
        }
        let resolved = self.imports.iter().map(|import| import.symbol).zip(link.resolved).collect();
        Ok(Image { bytes: link.bytes, places: Arc::clone(&self.places), bases: arrangement.bases.clone(), resolved })
    }
}

impl Link<'_> {
    fn highest_address(&self) -> u64 {
        u64::MAX >> (64 - 8 * self.code.pointer_size)
    }

    fn offset_of(&self, address: u64) -> usize {
        (address - self.arrangement.start) as usize
    }

    /// Makes the code reach at least to `end`.
    fn extend_to(&mut self, end: Option<u64>) -> Result<(), Report> {
        let end = end.filter(|end| end.saturating_sub(1) <= self.highest_address()).ok_or_else(past_the_end)?;
        let size = usize::try_from(end - self.arrangement.start).unwrap_or(usize::MAX).max(self.bytes.len());
        self.bytes
            .try_reserve_exact(size - self.bytes.len())
            .map_err(|_| general(Error::new("out of memory for the code")))?;
        self.bytes.resize(size, 0);
        Ok(())
    }

    fn copy_sections(&mut self) -> Result<(), Report> {
        self.extend_to(Some(self.arrangement.end))?;
        for (part, &base) in self.code.parts.iter().zip(&self.arrangement.bases) {
            if let Some((part, base)) = part.as_ref().zip(base) {
                let start = self.offset_of(base);
                self.bytes[start..][..part.bytes.len()].copy_from_slice(&part.bytes);
            }
        }
        Ok(())
    }

    fn add_table(&mut self) -> Result<(), Report> {
        let (address, entries) = (self.table.address(), self.table.bytes());
        if !entries.is_empty() {
            self.extend_to(address.checked_add(entries.len() as u64))?;
            let start = self.offset_of(address);
            self.bytes[start..][..entries.len()].copy_from_slice(&entries);
        }
        Ok(())
    }

    fn relocate(&mut self) -> Vec<Report> {
        let mut errors = Vec::new();
        for is_late in [false, true] {
            for (part, &base) in self.code.parts.iter().zip(&self.arrangement.bases) {
                let Some((part, base)) = part.as_ref().zip(base) else { continue };
                for field in &part.fields {
                    if self.linker.is_late(field.r_type) == is_late
                        && let Err(error) = self.fill(field, base, part.bytes.len())
                    {
                        errors.push(Report { is_error: true, location: field.location, error });
                    }
                }
            }
        }
        errors
    }

    /// Fills a field of the section that has `length` bytes at `base`.
    fn fill(&mut self, field: &Field, base: u64, length: usize) -> Result<()> {
        let symbol = self.address_of(field.target)?;
        let direct = self.apply(field, base, length, symbol, field.addend);
        let Some(number) = field.veneer.filter(|_| direct.is_err()) else { return direct };
        let (size, bias) = (self.linker.veneer_size(), self.linker.call_addend());
        let veneer = self.arrangement.veneers + u64::from(number) * size as u64;
        let target = symbol.unwrap_or(0).wrapping_add_signed(field.addend.wrapping_sub(bias));
        let start = self.offset_of(veneer);
        self.linker.write_veneer(target, &mut self.bytes[start..][..size])?;
        self.apply(field, base, length, Some(veneer), bias)
    }

    fn apply(&mut self, field: &Field, base: u64, length: usize, symbol: Option<u64>, addend: i64) -> Result<()> {
        let start = self.offset_of(base);
        self.linker.apply(&mut Patch {
            r_type: field.r_type,
            place: (base + u64::from(field.offset)) as i64,
            symbol: symbol.unwrap_or(0) as i64,
            is_missing: symbol.is_none(),
            size: field.size,
            addend,
            section: &mut self.bytes[start..][..length],
            offset: field.offset as usize,
            table: &mut self.table,
        })
    }

    /// `None` for a weak symbol that nothing defines.
    fn address_of(&self, target: Target) -> Result<Option<u64>> {
        let (places, bases) = (&self.code.places, &self.arrangement.bases);
        let index = match target {
            Target::Nothing => return Ok(Some(0)),
            Target::Section(section) => return Ok(bases[section as usize]),
            Target::Own(symbol) => return Ok(places.address_of(symbol, bases)),
            Target::OffsetTable => return Ok(Some(self.table.address())),
            Target::Import(index) => index as usize,
        };
        let Import { symbol, is_weak, is_common } = self.code.imports[index];
        let shown = || places.symbols.display_name(symbol);
        match self.resolved[index] {
            None if !is_weak => {
                let what = if is_common { "common" } else { "undefined" };
                Err(error!("{what} symbol `{}'", shown()).with_help("the resolver has no address for it"))
            }
            Some(address) if address > self.highest_address() => {
                Err(error!("the address {address:#x} of `{}' does not fit in 32 bits", shown()))
            }
            address => Ok(address),
        }
    }
}
