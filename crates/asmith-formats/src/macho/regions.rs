//! Notes about places in code: which bytes are data, and which instructions the linker may combine.

use asmith_core::section::Position;
use asmith_core::{Error, Location, Result, SymbolId, error, leb128};

use super::{MachOEmitter, Placed};

/// The linker optimization hints, numbered from 1, and how many instructions each names.
pub const HINT_KINDS: [(&str, usize); 8] = [
    ("AdrpAdrp", 2),
    ("AdrpLdr", 2),
    ("AdrpAddLdr", 3),
    ("AdrpLdrGotLdr", 3),
    ("AdrpAddStr", 3),
    ("AdrpLdrGotStr", 3),
    ("AdrpAdd", 2),
    ("AdrpLdrGot", 2),
];

/// The most whole words that one entry of the data-in-code table covers.
const LONGEST_PIECE: u64 = 0xfffc;

#[derive(Debug)]
pub(super) struct Hint {
    kind: u8,
    labels: [Option<SymbolId>; 3],
    location: Location,
}

#[derive(Debug)]
pub(super) struct DataRegion {
    /// `DICE_KIND_*`.
    kind: u16,
    start: Position,
    end: Option<Position>,
    location: Location,
}

impl MachOEmitter<'_> {
    /// Adds a hint about the instructions at `labels`. `kind` counts from 1 in [`HINT_KINDS`].
    pub fn link_hint(&mut self, kind: u8, labels: [Option<SymbolId>; 3]) {
        let location = self.location;
        self.state_mut().hints.push(Hint { kind, labels, location });
    }

    /// Says that data of a `DICE_KIND_*` starts here, in code.
    pub fn start_data_region(&mut self, kind: u16) -> Result<()> {
        let location = self.location;
        if self.state().data_regions.last().is_some_and(|region| region.end.is_none()) {
            return Err(Error::new("the previous data region is still open").with_help("end it with .end_data_region"));
        }
        let start = self.position();
        self.state_mut().data_regions.push(DataRegion { kind, start, end: None, location });
        Ok(())
    }

    pub fn end_data_region(&mut self) -> Result<()> {
        let end = self.position();
        match self.state_mut().data_regions.last_mut() {
            Some(region) if region.end.is_none() && region.start.chunk == end.chunk => region.end = Some(end),
            _ => return Err(Error::new(".end_data_region without a .data_region in this section")),
        }
        Ok(())
    }
}

impl Placed<'_> {
    /// The table of `LC_DATA_IN_CODE`.
    pub(super) fn data_in_code(&mut self) -> Vec<u8> {
        let mut table = Vec::new();
        for region in std::mem::take(&mut self.unit.format_state_mut::<super::State>().data_regions) {
            let Some(end) = region.end else {
                self.unit.report(region.location, Error::new("data region has no .end_data_region"));
                continue;
            };
            let (mut start, end) = (self.address_in_object(region.start), self.address_in_object(end));
            // An entry's length has 16 bits, so a longer region takes several.
            loop {
                let length = if end - start <= u64::from(u16::MAX) { end - start } else { LONGEST_PIECE };
                table.extend((start as u32).to_le_bytes());
                table.extend([length as u16, region.kind].map(u16::to_le_bytes).as_flattened());
                start += length;
                if start == end {
                    break;
                }
            }
        }
        table
    }

    /// The table of `LC_LINKER_OPTIMIZATION_HINT`.
    pub(super) fn hint_table(&mut self) -> Vec<u8> {
        let mut table = Vec::new();
        for Hint { kind, labels, location } in std::mem::take(&mut self.unit.format_state_mut::<super::State>().hints) {
            table.extend([kind, labels.iter().flatten().count() as u8]);
            for &label in labels.iter().flatten() {
                match self.unit.symbols.position(label) {
                    Some(position) => leb128::push_unsigned(&mut table, self.address_in_object(position)),
                    None => {
                        let name = self.unit.symbols.display_name(label);
                        self.unit.report(location, error!("`{name}' is not a label in this object"));
                    }
                }
            }
        }
        table.resize(table.len().next_multiple_of(8), 0);
        table
    }
}
