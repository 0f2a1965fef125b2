//! Makes sure that an assembler gives each x86 jump the size it has.
//!
//! An assembler starts with short jumps and grows those that do not reach, for good. So a short jump must reach
//! however much padding lies in its span on the way, and a long one must be out of reach however little does.
//! Where that is not certain, the padding gets a limit and the jump a pseudo-prefix.

use std::ops::Range;

use asmith_x86::Instruction;

use crate::dis::sheet::{Form, Rank, Sheet, write_alignment};
use crate::dis::text::Text;

#[derive(Clone, Copy, Debug)]
enum Kind {
    /// `excess` is what the jump is longer than a short one.
    Jump {
        distance: i64,
        excess: u64,
    },
    Alignment {
        power: u8,
        is_limited: bool,
    },
}

/// Bytes whose number the assembler chooses.
#[derive(Clone, Copy, Debug)]
struct Stretch {
    offset: u64,
    length: u64,
    kind: Kind,
    /// Its index, unless it is empty.
    piece: Option<usize>,
}

impl Stretch {
    /// How much shorter and how much longer it may be before layout has settled.
    fn play(&self) -> (i64, i64) {
        match self.kind {
            Kind::Jump { excess, .. } => (excess as i64, 0),
            Kind::Alignment { power, .. } => {
                (self.length as i64, ((1i64 << power.min(32)) - 1 - self.length as i64).max(0))
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Stretches(Vec<Stretch>);

impl Stretches {
    pub fn jump(&mut self, offset: u64, instruction: &Instruction, distance: i64, piece: usize) {
        let (length, field) = (instruction.length() as u64, instruction.places().map(|place| place.size).sum::<u8>());
        // The near form of a conditional jump has a longer opcode too.
        let excess =
            if field > 1 { u64::from(field) - u64::from(instruction.mnemonic().starts_with("jmp")) } else { 0 };
        self.0.push(Stretch { offset, length, kind: Kind::Jump { distance, excess }, piece: Some(piece) });
    }

    pub fn padding(&mut self, offset: u64, length: u64, power: u8, piece: usize) {
        self.0.push(Stretch { offset, length, kind: Kind::Alignment { power, is_limited: false }, piece: Some(piece) });
    }

    /// Writes the padding's text and marks the jumps that need it. `aligned` are places to keep aligned if possible.
    pub fn finish(mut self, aligned: &[(u64, u8)], sheet: &mut Sheet) {
        let known = self.0.len();
        for &(offset, power) in aligned {
            let previous = self.0[..self.0[..known].partition_point(|stretch| stretch.offset < offset)].last();
            let is_padded =
                |last: &Stretch| matches!(last.kind, Kind::Alignment { .. }) && last.offset + last.length == offset;
            if !previous.is_some_and(is_padded) {
                self.0.push(Stretch {
                    offset,
                    length: 0,
                    kind: Kind::Alignment { power, is_limited: false },
                    piece: None,
                });
            }
        }
        self.0.sort_by_key(|stretch| (stretch.offset, stretch.length));
        self.secure_jumps(sheet);
        self.0.iter().for_each(|stretch| write_padding(stretch, sheet));
    }

    fn secure_jumps(&mut self, sheet: &mut Sheet) {
        let mut total = (0, 0);
        let mut totals = vec![total];
        totals.extend(self.0.iter().map(Stretch::play).map(|play| {
            total = (total.0 + play.0, total.1 + play.1);
            total
        }));
        for index in 0..self.0.len() {
            let Stretch { length, kind: Kind::Jump { distance, excess }, piece: Some(piece), .. } = self.0[index]
            else {
                continue;
            };
            let span = self.span(index, distance);
            let (less, more) = (totals[span.end].0 - totals[span.start].0, totals[span.end].1 - totals[span.start].1);
            // What would be left of a short jump's reach.
            let spare = match distance > 0 {
                true => i64::from(i8::MAX) - (distance - length as i64),
                false => distance - (length - excess) as i64 - i64::from(i8::MIN),
            };
            if excess > 0 && spare + less >= 0 {
                keep_long(sheet, piece, excess + 2);
            } else if excess == 0 && more > spare {
                for stretch in &mut self.0[span] {
                    if let Kind::Alignment { is_limited, .. } = &mut stretch.kind {
                        *is_limited = true;
                    }
                }
            }
        }
    }

    /// The stretches between the jump at `index` and its target.
    fn span(&self, index: usize, distance: i64) -> Range<usize> {
        let target = self.0[index].offset.saturating_add_signed(distance);
        match distance > 0 {
            true => {
                index + 1
                    ..index
                        + 1
                        + self.0[index + 1..].partition_point(|next| next.offset + u64::from(next.length > 0) <= target)
            }
            false => self.0[..index].partition_point(|last| last.offset + last.length.max(1) <= target)..index,
        }
    }
}

fn write_padding(stretch: &Stretch, sheet: &mut Sheet) {
    let Kind::Alignment { power, is_limited } = stretch.kind else { return };
    match stretch.piece {
        Some(piece) => {
            let start = sheet.text.len();
            write_alignment(&mut sheet.text, power);
            if is_limited {
                sheet.text.text(",,").decimal(stretch.length);
            }
            sheet.pieces[piece].text = start..sheet.text.len();
        }
        // A limit of zero would mean none.
        None if is_limited => {}
        None => sheet.mark(stretch.offset, Rank::Alignment, Form::Lines, |out| write_alignment(out, power)),
    }
}

/// Gives the jump that is the piece at `index` the pseudo-prefix for its near form, of `length` bytes without prefixes.
pub(super) fn keep_long(sheet: &mut Sheet, index: usize, length: u64) {
    const SHORTEST_WIDE_JUMP: u64 = 5;
    let (start, old) = (sheet.text.len(), sheet.pieces[index].text.clone());
    sheet.text.text(if length >= SHORTEST_WIDE_JUMP { "\t{disp32} " } else { "\t{disp16} " });
    sheet.text.extend_from_within(old.start + 1..old.end);
    sheet.pieces[index].text = start..sheet.text.len();
}
