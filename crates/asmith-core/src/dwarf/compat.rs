//! Retraces where gas's blocks of memory end, because its debug information depends on that.
//!
//! gas holds a subsection in blocks, as runs of bytes that each have a header and end at an item. A run also ends where
//! its block does. Under linker relaxation, a frame's advance from one run to another gets a pair of relocations, and a
//! line table sets its address anew after a row at the end of a run. Neither changes what the information means, but
//! objects are only equal if both happen in the same places.

use super::LineFlags;
use crate::section::{Boundary, Chunk, ChunkId, Item, ItemKind, Position};
use crate::{Emitter, Isa, RunSizes};

const BLOCK_SIZE: usize = 4048;
const HEADER_ALIGNMENT: usize = 8;
const LEB128_SIZE: usize = 10;
const FILLER_SIZE: usize = 1;
const BRANCH_PADDING_SIZE: usize = 14;
const FUSED_PADDING_SIZE: usize = 20;

/// A [`Position`] that can be ordered.
type Place = (u32, u32, u32);

fn place(position: Position) -> Place {
    (position.chunk.0, position.item, position.offset)
}

/// The places at which a block ends, in order. A label at one of them is in the block that ends.
#[derive(Debug, Default)]
pub(super) struct Breaks(Vec<Place>);

impl Breaks {
    /// Whether a block ends between two places in one chunk.
    pub fn separate(&self, from: Position, to: Position) -> bool {
        let next = self.0.partition_point(|&end| end < place(from));
        self.0.get(next).is_some_and(|&end| end < place(to))
    }

    pub fn contains(&self, position: Position) -> bool {
        self.0.binary_search(&place(position)).is_ok()
    }
}

impl Emitter {
    /// Finds the breaks of the chunks in which they matter. Call before subsections are joined.
    pub(crate) fn find_block_breaks(&mut self, isa: &dyn Isa) {
        if self.dialect.linker_relaxation {
            self.frames.breaks = self.breaks_of(self.frames.frames.iter().map(|frame| frame.start.chunk), isa);
        }
        let resets_a_view = |sequence: &&super::lines::Sequence| {
            sequence.rows.iter().skip(1).any(|row| row.record.flags.has(LineFlags::RESETS_VIEW))
        };
        let chunks = self.lines.sequences.iter().filter(resets_a_view).map(|sequence| sequence.chunk);
        self.lines.breaks = self.breaks_of(chunks, isa);
    }

    fn breaks_of(&self, chunks: impl Iterator<Item = ChunkId>, isa: &dyn Isa) -> Breaks {
        let mut chunks: Vec<ChunkId> = chunks.collect();
        chunks.sort_unstable_by_key(|chunk| chunk.0);
        chunks.dedup();
        let mut breaks = Vec::new();
        for chunk in chunks {
            let sizes = &self.dialect.run_sizes;
            let next = Position { chunk, item: 0, offset: 0 };
            Blocks { isa, sizes, used: sizes.header, next, breaks: &mut breaks }.fill(self.chunk_at(chunk));
        }
        Breaks(breaks)
    }
}

struct Blocks<'a> {
    isa: &'a dyn Isa,
    sizes: &'a RunSizes,
    /// Of the current block.
    used: usize,
    /// All before this has been placed.
    next: Position,
    breaks: &'a mut Vec<Place>,
}

impl Blocks<'_> {
    fn fill(&mut self, chunk: &Chunk) {
        let mut follows_padding = false;
        for item in &chunk.items {
            if item.is_bare() {
                self.place_instructions(&chunk.bytes[..item.offset as usize]);
                // A place at the instruction's start lies before its item.
                let start = self.breaks.len();
                self.next.item += 1;
                self.end_padded(chunk, item);
                self.breaks[start..].iter_mut().filter(|end| end.2 == item.offset).for_each(|end| end.1 -= 1);
                continue;
            }
            let is_fused = matches!(
                item.kind,
                ItemKind::Boundary { boundary: Boundary { length: 1.., ends_in_branch: true, .. }, .. }
            );
            // How many fixed bytes before the item belong to it, and what it takes of its run.
            let (length, size) = match item.kind {
                ItemKind::RelaxationPoint { length, is_filler: true } => (length, FILLER_SIZE),
                ItemKind::RelaxationPoint { length, .. } => (length, length as usize),
                ItemKind::Branch { .. } => (0, self.sizes.branch),
                ItemKind::AlignCode { power, max_skip, .. } => (0, self.code_alignment_size(power, max_skip)),
                ItemKind::Leb { .. } => (0, LEB128_SIZE),
                ItemKind::Prefixes { reserved, .. } => (0, reserved.into()),
                ItemKind::Boundary { .. } if is_fused => (0, FUSED_PADDING_SIZE),
                ItemKind::Boundary { .. } => (0, BRANCH_PADDING_SIZE),
                ItemKind::Align { .. } | ItemKind::FillFragment(_) => (0, FILLER_SIZE),
            };
            self.place_instructions(&chunk.bytes[..(item.offset - length) as usize]);
            if self.used + size > BLOCK_SIZE {
                self.end_block();
            }
            self.end_run(size);
            self.next = Position { item: self.next.item + 1, offset: item.offset, ..self.next };
            if is_fused {
                // The jump that is fused with the instruction has padding of its own, which stays empty.
                self.end_padded(chunk, item);
                if self.used + BRANCH_PADDING_SIZE > BLOCK_SIZE {
                    self.end_block();
                }
                self.end_run(BRANCH_PADDING_SIZE);
            } else if item.padded_end().is_some_and(|end| end > item.offset) {
                self.end_padded(chunk, item);
            } else if follows_padding {
                self.end_run(0);
            }
            follows_padding = item.pads_branch();
        }
        self.place_instructions(&chunk.bytes);
    }

    /// Starts a new run after `size` bytes more.
    fn end_run(&mut self, size: usize) {
        let end = (self.used + size).next_multiple_of(HEADER_ALIGNMENT) + self.sizes.header;
        self.used = if end > BLOCK_SIZE { self.sizes.header } else { end };
    }

    fn end_padded(&mut self, chunk: &Chunk, item: &Item) {
        self.place_instructions(&chunk.bytes[..item.padded_end().unwrap_or(item.offset) as usize]);
        self.end_run(0);
    }

    fn code_alignment_size(&self, power: u8, max_skip: u32) -> usize {
        let longest = if max_skip == 0 { (1u64 << power) - 1 } else { max_skip.into() };
        let (least, most) = self.sizes.code_alignment;
        longest.clamp(least.into(), most.into()) as usize
    }

    /// Places what is left of `bytes`.
    fn place_instructions(&mut self, bytes: &[u8]) {
        // Where the instruction starts that the last block ended in.
        let mut start = self.next.offset as usize;
        while let Some(left) = bytes.len().checked_sub(self.next.offset as usize) {
            let (placed, room) = (self.next.offset as usize - start, BLOCK_SIZE.saturating_sub(self.used));
            let (whole, fitting) = match left < room {
                true => (0, placed + left),
                false => self.isa.fit_instructions(&bytes[start..], placed + room),
            };
            self.next.offset = (start + fitting) as u32;
            self.used += fitting.saturating_sub(placed);
            if self.next.offset as usize >= bytes.len() {
                return;
            }
            self.end_block();
            start += whole;
        }
    }

    fn end_block(&mut self) {
        self.breaks.push(place(self.next));
        self.used = self.sizes.header;
    }
}
