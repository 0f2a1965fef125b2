//! Makes sure that an assembler gives each x86 jump the size it has.
//!
//! An assembler starts with short jumps and grows those that do not reach, for good. So a short jump must reach
//! however much padding lies in its span on the way, and a long one must be out of reach however little does.
//! Where that is not certain, the padding gets a limit and the jump a pseudo-prefix.

use std::ops::Range;

use asmith_dis::offsets::partition_near;
use asmith_dis::section_text::{Form, Rank, SectionText, write_alignment};
use asmith_dis::text::Text;

use crate::Branch;

#[derive(Clone, Copy, Debug)]
enum Kind {
    /// `excess` is what the jump is longer than a short one.
    Jump {
        distance: i64,
        excess: u8,
    },
    Alignment {
        power: u8,
        is_limited: bool,
    },
}

/// Bytes whose number the assembler chooses.
#[derive(Clone, Copy, Debug)]
struct FillFragment {
    offset: u64,
    length: u64,
    kind: Kind,
    /// Its index, unless it is empty.
    piece: Option<usize>,
}

impl FillFragment {
    /// How much shorter and how much longer it may be before layout has settled.
    fn play(&self) -> (i64, i64) {
        match self.kind {
            Kind::Jump { excess, .. } => (excess.into(), 0),
            Kind::Alignment { power, .. } => {
                (self.length as i64, ((1i64 << power.min(32)) - 1 - self.length as i64).max(0))
            }
        }
    }
}

pub(super) struct Stretches(Vec<FillFragment>);

impl Stretches {
    pub fn new(body: &SectionText) -> Self {
        Self(Vec::with_capacity(body.pieces.capacity() / 4))
    }

    /// Notes a branch, if the assembler chooses its size.
    #[inline]
    pub fn jump(&mut self, offset: u64, branch: Branch, piece: usize) {
        if let Some(excess) = branch.excess {
            let kind = Kind::Jump { distance: branch.distance, excess };
            self.0.push(FillFragment { offset, length: branch.length.into(), kind, piece: Some(piece) });
        }
    }

    pub fn padding(&mut self, offset: u64, length: u64, power: u8, piece: usize) {
        self.0.push(FillFragment {
            offset,
            length,
            kind: Kind::Alignment { power, is_limited: false },
            piece: Some(piece),
        });
    }

    /// Forgets those of the pieces from `count` on.
    pub fn truncate(&mut self, count: usize) {
        self.0.truncate(self.0.partition_point(|stretch| stretch.piece < Some(count)));
    }

    /// Writes the padding's text and marks the jumps that need it. `aligned` are places to keep aligned if possible.
    pub fn finish(mut self, aligned: &[(u64, u8)], body: &mut SectionText) {
        let known = self.0.len();
        for &(offset, power) in aligned {
            let previous = self.0[..self.0[..known].partition_point(|stretch| stretch.offset < offset)].last();
            let is_padded = |last: &FillFragment| {
                matches!(last.kind, Kind::Alignment { .. }) && last.offset + last.length == offset
            };
            if !previous.is_some_and(is_padded) {
                self.0.push(FillFragment {
                    offset,
                    length: 0,
                    kind: Kind::Alignment { power, is_limited: false },
                    piece: None,
                });
            }
        }
        self.0.sort_by_key(|stretch| (stretch.offset, stretch.length));
        self.secure_jumps(body);
        self.0.iter().for_each(|stretch| write_padding(stretch, body));
    }

    fn secure_jumps(&mut self, body: &mut SectionText) {
        let mut total = (0, 0);
        let mut totals = vec![total];
        totals.extend(self.0.iter().map(FillFragment::play).map(|play| {
            total = (total.0 + play.0, total.1 + play.1);
            total
        }));
        for index in 0..self.0.len() {
            let FillFragment { length, kind: Kind::Jump { distance, excess }, piece: Some(piece), .. } = self.0[index]
            else {
                continue;
            };
            let span = self.span(index, distance);
            let (less, more) = (totals[span.end].0 - totals[span.start].0, totals[span.end].1 - totals[span.start].1);
            // What would be left of a short jump's reach.
            let spare = match distance > 0 {
                true => i64::from(i8::MAX) - (distance - length as i64),
                false => distance - (length as i64 - i64::from(excess)) - i64::from(i8::MIN),
            };
            if excess > 0 && spare + less >= 0 {
                keep_long(body, piece, excess + 2);
            } else if excess == 0 && more > spare {
                for stretch in &mut self.0[span] {
                    if let Kind::Alignment { is_limited, .. } = &mut stretch.kind {
                        *is_limited = true;
                    }
                }
            }
        }
    }

    /// The fills between the jump at `index` and its target.
    fn span(&self, index: usize, distance: i64) -> Range<usize> {
        let target = self.0[index].offset.saturating_add_signed(distance);
        let is_behind = |stretch: &FillFragment| match distance > 0 {
            true => stretch.offset + u64::from(stretch.length > 0) <= target,
            false => stretch.offset + stretch.length.max(1) <= target,
        };
        let other_end = partition_near(&self.0, index, is_behind);
        if distance > 0 { index + 1..other_end.max(index + 1) } else { other_end.min(index)..index }
    }
}

fn write_padding(stretch: &FillFragment, body: &mut SectionText) {
    let Kind::Alignment { power, is_limited } = stretch.kind else { return };
    match stretch.piece {
        Some(piece) => body.rewrite(piece, stretch.length, |out| {
            let out = write_alignment(out, power);
            if is_limited { out.text(",,").decimal(stretch.length) } else { out }
        }),
        // A limit of zero would mean none.
        None if is_limited => {}
        None => body.mark(stretch.offset, Rank::Alignment, Form::Lines, |out| write_alignment(out, power)),
    }
}

/// Gives the jump that is the piece at `index` the pseudo-prefix for its near form, of `length` bytes without prefixes.
fn keep_long(body: &mut SectionText, index: usize, length: u8) {
    const SHORTEST_WIDE_JUMP: u8 = 5;
    let (piece, text) = (body.pieces[index], body.pieces[index].text.range());
    body.rewrite(index, piece.length(), |out| {
        let out = out.text(if length >= SHORTEST_WIDE_JUMP { "\t{disp32} " } else { "\t{disp16} " });
        out.extend_from_within(text.end.min(text.start + 1)..text.end);
        out
    });
}
