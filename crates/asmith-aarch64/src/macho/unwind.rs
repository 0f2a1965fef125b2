//! The compact unwind word of a frame.

use asmith_core::dwarf::FrameRule::{self, CfaOffset, DefineCfa, Offset};

const FRAMELESS: u32 = 0x0200_0000;
pub(super) const DWARF: u32 = 0x0300_0000;
const WITH_FRAME_RECORD: u32 = 0x0400_0000;

const STACK_SIZE_SHIFT: u32 = 12;
const STACK_UNIT: u64 = 16;
const LARGEST_STACK: u64 = 0xfff * STACK_UNIT;

const FP: u32 = 29;
const LR: u32 = 30;
/// The first of each pair of registers that can be saved, in DWARF's numbers, and the pair's bit.
const PAIRS: [(u32, u32); 9] =
    [(19, 1), (21, 2), (23, 4), (25, 8), (27, 0x10), (72, 0x100), (74, 0x200), (76, 0x400), (78, 0x800)];

/// The word holds a frame record or a stack size, and pairs of registers saved one below the other in order.
pub(super) fn compact_encoding(mut rules: &[FrameRule]) -> Option<u32> {
    let (mut pairs, mut stack_size, mut has_record) = (0, 0, false);
    let mut lowest: Option<i64> = None;
    loop {
        rules = match *rules {
            [] => break,
            [CfaOffset(size), ref rest @ ..] if stack_size == 0 => {
                stack_size = size.unsigned_abs();
                rest
            }
            [
                DefineCfa { register: FP, .. },
                Offset { register: LR, offset: upper },
                Offset { register: FP, offset: lower },
                ref rest @ ..,
            ] if upper.wrapping_sub(lower) == 8 => {
                (has_record, lowest) = (true, Some(lower));
                rest
            }
            [Offset { register: first, offset: upper }, Offset { register: second, offset: lower }, ref rest @ ..] => {
                let &(_, bit) = PAIRS.iter().find(|&&(known, _)| (known, known + 1) == (first, second))?;
                let adjoins = lowest.is_none_or(|lowest| lowest.wrapping_sub(upper) == 8);
                if !adjoins || upper.wrapping_sub(lower) != 8 || pairs >= 2 * bit {
                    return None;
                }
                (pairs, lowest) = (pairs | bit, Some(lower));
                rest
            }
            _ => return None,
        };
    }
    if has_record {
        return Some(WITH_FRAME_RECORD | pairs);
    }
    (stack_size <= LARGEST_STACK).then_some(FRAMELESS | ((stack_size / STACK_UNIT) as u32) << STACK_SIZE_SHIFT | pairs)
}

/// Rules for which the assembler writes the compact unwind word `encoding`, if there are any.
pub fn rules_of_compact_encoding(encoding: u32) -> Option<Vec<FrameRule>> {
    let stack_size = i64::from(encoding >> STACK_SIZE_SHIFT & 0xfff) * STACK_UNIT as i64;
    let has_record = encoding & WITH_FRAME_RECORD != 0;
    let mut rules = match has_record {
        true => vec![DefineCfa { register: FP, offset: 16 }],
        false => Vec::from_iter((stack_size > 0).then_some(CfaOffset(stack_size))),
    };
    let pairs = PAIRS.iter().filter(|&&(_, bit)| encoding & bit != 0).flat_map(|&(first, _)| [first, first + 1]);
    let saved = [LR, FP].into_iter().filter(|_| has_record).chain(pairs);
    rules.extend(saved.zip(1..).map(|(register, rank)| Offset { register, offset: -8 * rank }));
    (compact_encoding(&rules) == Some(encoding)).then_some(rules)
}
