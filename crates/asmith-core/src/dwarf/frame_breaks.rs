//! Under linker relaxation: the places where gas gives an advance in call frame information a pair of relocations
//! although the linker cannot change it.
//!
//! gas holds a subsection in blocks of memory, as runs of bytes that each have a header and end at an item. A run also
//! ends where its block does, and an advance from one run to another is left to the linker. The pairs are harmless,
//! but objects are only equal if they stand in the same places, so this retraces how the blocks fill.

use crate::section::{Chunk, ChunkId, ItemKind, Position};
use crate::{Emitter, Isa};

const BLOCK_SIZE: usize = 4048;
const HEADER_SIZE: usize = 120;
const HEADER_ALIGNMENT: usize = 8;
/// What an item takes of its run, whatever size it ends up with.
const BRANCH_SIZE: usize = 8;
const CODE_ALIGNMENT_SIZE: usize = 7;
const LEB128_SIZE: usize = 10;
const FILLER_SIZE: usize = 1;

/// The offsets among a chunk's fixed bytes at which a block ends, in order.
#[derive(Debug, Default)]
pub(super) struct Breaks(Vec<(u32, u32)>);

impl Breaks {
    /// Whether a block ends between two places in one chunk. A label at a break is before it.
    pub fn separate(&self, from: Position, to: Position) -> bool {
        let next = self.0.partition_point(|&place| place < (from.chunk.0, from.offset));
        self.0.get(next).is_some_and(|&place| place < (to.chunk.0, to.offset))
    }
}

impl Emitter {
    /// Call before subsections are joined.
    pub(crate) fn find_frame_breaks(&mut self, isa: &dyn Isa) {
        if !self.dialect.linker_relaxation {
            return;
        }
        let mut chunks: Vec<u32> = self.frames.frames.iter().map(|frame| frame.start.chunk.0).collect();
        chunks.sort_unstable();
        chunks.dedup();
        let mut breaks = Vec::new();
        for id in chunks {
            let mut blocks = Blocks { used: HEADER_SIZE, offset: 0, breaks: Vec::new() };
            blocks.fill(self.chunk_at(ChunkId(id)), isa);
            breaks.extend(blocks.breaks.into_iter().map(|offset| (id, offset as u32)));
        }
        self.frames.breaks = Breaks(breaks);
    }
}

struct Blocks {
    /// Of the current block.
    used: usize,
    /// How many of the chunk's fixed bytes have been placed.
    offset: usize,
    breaks: Vec<usize>,
}

impl Blocks {
    fn fill(&mut self, chunk: &Chunk, isa: &dyn Isa) {
        for item in &chunk.items {
            // How many fixed bytes before the item belong to it, and what it takes.
            let (length, size) = match item.kind {
                ItemKind::RelaxationPoint { length, is_filler: true } => (length as usize, FILLER_SIZE),
                ItemKind::RelaxationPoint { length, .. } => (length as usize, length as usize),
                ItemKind::Branch { .. } => (0, BRANCH_SIZE),
                ItemKind::AlignCode { .. } => (0, CODE_ALIGNMENT_SIZE),
                ItemKind::Leb { .. } => (0, LEB128_SIZE),
                ItemKind::Align { .. } | ItemKind::Stretch(_) => (0, FILLER_SIZE),
            };
            self.place_instructions(&chunk.bytes[..item.offset as usize - length], isa);
            self.place(size, length);
            self.start_run();
        }
        self.place_instructions(&chunk.bytes, isa);
    }

    /// Places what is left of `bytes`, without splitting an instruction.
    fn place_instructions(&mut self, bytes: &[u8], isa: &dyn Isa) {
        while let Some(rest @ [_, ..]) = bytes.get(self.offset..) {
            let fits = self.used + rest.len() <= BLOCK_SIZE;
            let length = if fits { rest.len() } else { isa.instruction_length(rest).clamp(1, rest.len()) };
            self.place(length, length);
        }
    }

    fn place(&mut self, size: usize, fixed_bytes: usize) {
        if self.used + size > BLOCK_SIZE {
            self.breaks.extend((fixed_bytes > 0).then_some(self.offset));
            self.used = HEADER_SIZE;
        }
        self.used += size;
        self.offset += fixed_bytes;
    }

    fn start_run(&mut self) {
        let end = self.used.next_multiple_of(HEADER_ALIGNMENT) + HEADER_SIZE;
        self.used = if end > BLOCK_SIZE { HEADER_SIZE } else { end };
    }
}
