//! Makes the advances of RISC-V frames get relocations exactly where they have them.
//!
//! gas keeps a section as runs of bytes in blocks of memory, and relocates an advance if a run ends within it. A run ends
//! at whatever may change size, and also where its block does. So this follows the blocks through the text, and adds
//! empty alignments, which end a run and take some of the block, until each advance comes out as it is.

use asmith_core::RunSizes;
use asmith_dis::data::FEWEST_ZEROS;
use asmith_dis::model::Section;
use asmith_dis::section_text::{Advance, Form, Rank, SectionText, write_alignment};
use asmith_dis::text::Text;

const BLOCK_SIZE: usize = 4048;
const HEADER_ALIGNMENT: usize = 8;
/// Enough to go once round a block.
const MOST_FILLERS: usize = 32;

/// What a statement takes of its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Room {
    /// Its own bytes, and the run goes on.
    Bytes,
    /// Its own bytes, and the run ends.
    Last,
    /// A pair whose first word ends the run.
    LastThenWord,
    Branch,
    Alignment,
    /// Padding for the linker to cut, after an alignment that makes its start sure.
    AlignmentThenLast,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Statement {
    pub offset: u64,
    pub length: u64,
    pub room: Room,
}

#[derive(Clone, Copy)]
struct Blocks<'a> {
    sizes: &'a RunSizes,
    bytes: &'a [u8],
    used: usize,
    /// The end of what has been placed.
    offset: u64,
    /// The statements after that.
    rest: &'a [Statement],
    runs: usize,
}

impl Blocks<'_> {
    fn place(&mut self, size: usize) {
        if self.used + size > BLOCK_SIZE {
            (self.used, self.runs) = (self.sizes.header, self.runs + 1);
        }
        self.used += size;
    }

    fn end_run(&mut self, size: usize) {
        self.place(size);
        let next = self.used.next_multiple_of(HEADER_ALIGNMENT) + self.sizes.header;
        (self.used, self.runs) = (if next > BLOCK_SIZE { self.sizes.header } else { next }, self.runs + 1);
    }

    fn align(&mut self) {
        self.end_run(self.sizes.code_alignment.0.into());
    }

    /// Places the first of the data before `end`. A run of zeros is printed as a directive that ends its run.
    fn place_data(&mut self, end: u64) {
        let data = self.bytes.get(self.offset as usize..end as usize).unwrap_or_default();
        let zeros = data.iter().take_while(|&&byte| byte == 0).count();
        if zeros >= FEWEST_ZEROS {
            self.end_run(1)
        } else {
            self.place(1)
        }
        self.offset += if zeros >= FEWEST_ZEROS { zeros as u64 } else { 1 };
    }

    /// Places all up to `end`, and returns whether a run ended on the way.
    fn advance(&mut self, end: u64) -> bool {
        let runs = self.runs;
        while self.offset < end {
            let Some((&Statement { length, room, .. }, rest)) =
                self.rest.split_first().filter(|(next, _)| next.offset == self.offset)
            else {
                self.place_data(self.rest.first().map_or(end, |next| next.offset.min(end)));
                continue;
            };
            (self.rest, self.offset) = (rest, self.offset + length);
            let length = length as usize;
            match room {
                Room::Bytes => self.place(length),
                Room::Last => self.end_run(length),
                Room::LastThenWord => {
                    self.end_run(length / 2);
                    self.place(length / 2);
                }
                Room::Branch => self.end_run(self.sizes.branch),
                Room::Alignment => self.align(),
                Room::AlignmentThenLast => {
                    self.align();
                    self.end_run(length);
                }
            }
        }
        self.runs != runs
    }
}

/// Adds the alignments that a section needs. An advance that differs all the same gains relocations that change nothing.
pub(super) fn arrange(section: &Section<'_>, body: &mut SectionText, statements: &[Statement], sizes: &RunSizes) {
    let advances = std::mem::take(&mut body.advances);
    // An alignment would be too much for a section that has none.
    let can_align = section.alignment > 0;
    let mut blocks = Blocks { sizes, bytes: &section.bytes, used: sizes.header, offset: 0, rest: statements, runs: 0 };
    if can_align {
        blocks.align();
    }

    // A filler can stand at the start of a frame, or of an advance that is relocated anyway.
    for chain in advances.chunk_by(|_, next| !next.is_relocated && !next.is_first) {
        blocks.advance(chain[0].from);
        let is_ahead = !chain[0].is_relocated;
        // Compilers align each function, which keeps a distance from one to the next relocated too.
        let usual = usize::from(chain[0].is_first && chain[0].from > 0 && can_align);
        fill(&mut blocks, body, chain[0].from, Rank::Alignment, can_align, usual);
        let count = (0..=MOST_FILLERS).find(|&count| comes_out(blocks, chain, can_align, count));

        let rank = if is_ahead { Rank::Alignment } else { Rank::Opening };
        fill(&mut blocks, body, chain[0].from, rank, can_align, count.unwrap_or(0));
    }
}

fn place_filler(blocks: &mut Blocks<'_>, can_align: bool) {
    if can_align { blocks.align() } else { blocks.end_run(1) }
}

fn fill(blocks: &mut Blocks<'_>, body: &mut SectionText, offset: u64, rank: Rank, can_align: bool, count: usize) {
    for _ in 0..count {
        place_filler(blocks, can_align);
        body.mark(
            offset,
            rank,
            Form::Lines,
            |out| if can_align { write_alignment(out, 1) } else { out.text("\t.org\t.") },
        );
    }
}

/// Whether so many fillers ahead of `chain` leave each of its advances as it is.
fn comes_out(mut blocks: Blocks<'_>, chain: &[Advance], can_align: bool, fillers: usize) -> bool {
    (0..fillers).for_each(|_| place_filler(&mut blocks, can_align));
    chain
        .iter()
        .all(|advance| (blocks.advance(advance.to) || advance.is_relocated && fillers > 0) == advance.is_relocated)
}
