//! Tells the tables of relative addresses in a section's data.

use crate::offsets::Offsets;

/// Consecutive relative fields that count from their first, which code refers to.
pub struct JumpTables {
    /// The offsets in the section that code refers to.
    starts: Offsets,
    /// The start of the current table, and the offset that its next entry would have.
    current: Option<(u64, u64)>,
}

impl JumpTables {
    pub fn new(starts: Offsets) -> Self {
        Self { starts, current: None }
    }

    /// The start of the table that the field at `offset` belongs to. Fields must come in order.
    pub fn start_of(&mut self, offset: u64, size: u64) -> Option<u64> {
        let continued = self.current.filter(|&(_, next)| next == offset).map(|(start, _)| start);
        let start = self.starts.contains(offset).then_some(offset).or(continued);
        self.current = start.map(|start| (start, offset + size));
        start
    }
}
