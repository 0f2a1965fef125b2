//! The compact unwind word of a frame.

use asmith_core::dwarf::FrameRule;

const WITH_FRAME_POINTER: u32 = 0x0100_0000;
/// The word holds the size of the stack.
const SMALL_STACK: u32 = 0x0200_0000;
/// The word says where in the code the size of the stack is.
const LARGE_STACK: u32 = 0x0300_0000;
pub(super) const DWARF: u32 = 0x0400_0000;

const SIZE_SHIFT: u32 = 16;
const ADJUSTMENT_SHIFT: u32 = 13;
const COUNT_SHIFT: u32 = 10;
const REGISTER_BITS: u32 = 3;

const RBP: u32 = 6;
/// DWARF's numbers for the registers that the word numbers from 1: rbx, r12 to r15, and rbp.
const SAVED: [u32; 6] = [3, 12, 13, 14, 15, RBP];
const MOST_BELOW_FRAME_POINTER: usize = 5;
/// From the CFA: past the return address and the caller's rbp.
const FIRST_BELOW_FRAME_POINTER: u64 = 24;
/// The bytes of `sub $size, %rsp` before its immediate.
const SUBTRACT_OPENING: u32 = 3;

/// What a prologue of pushes has done.
#[derive(Default)]
struct Prologue {
    has_frame_pointer: bool,
    /// Indices into [`SAVED`], lowest address first.
    saved: [u8; SAVED.len()],
    count: usize,
    /// The least distance from the CFA of a saved register.
    nearest: u64,
    /// In words.
    stack_size: i64,
    push_bytes: u32,
}

pub(super) fn compact_encoding(rules: &[FrameRule]) -> Option<u32> {
    if rules.is_empty() {
        return Some(0);
    }
    let mut prologue = Prologue { nearest: u64::MAX, ..Prologue::default() };
    for &rule in rules {
        match rule {
            FrameRule::CfaRegister(RBP) => {
                (prologue.has_frame_pointer, prologue.count, prologue.nearest) = (true, 0, u64::MAX)
            }
            FrameRule::CfaOffset(offset) => prologue.stack_size = offset / 8,
            FrameRule::Offset { register, offset } => {
                *prologue.saved.get_mut(prologue.count)? = SAVED.iter().position(|&known| known == register)? as u8;
                prologue.count += 1;
                prologue.nearest = prologue.nearest.min(offset.unsigned_abs());
                prologue.push_bytes += if register < 8 { 1 } else { 2 };
            }
            _ => return None,
        }
    }
    if prologue.has_frame_pointer { prologue.framed() } else { prologue.frameless() }
}

impl Prologue {
    fn framed(&self) -> Option<u32> {
        if self.count > MOST_BELOW_FRAME_POINTER || self.count > 0 && self.nearest != FIRST_BELOW_FRAME_POINTER {
            return None;
        }
        let saved = self.saved[..self.count].iter().rev();
        let registers = saved.fold(0, |registers, &index| registers << REGISTER_BITS | (u32::from(index) + 1));
        Some(WITH_FRAME_POINTER | (self.count as u32) << SIZE_SHIFT | registers)
    }

    fn frameless(&self) -> Option<u32> {
        let count = self.count as u32;
        let stack = match u32::try_from(self.stack_size).ok()? {
            size @ ..=0xff => SMALL_STACK | size << SIZE_SHIFT,
            // The immediate leaves out the pushes and the return address.
            _ => LARGE_STACK | (self.push_bytes + SUBTRACT_OPENING) << SIZE_SHIFT | (count + 1) << ADJUSTMENT_SHIFT,
        };
        Some(stack | count << COUNT_SHIFT | self.permutation()?)
    }

    /// The rank of the saved registers among all sequences of as many different ones.
    fn permutation(&self) -> Option<u32> {
        let mut unused: u32 = (1 << SAVED.len()) - 1;
        self.saved[..self.count].iter().try_fold(0, |rank, &index| {
            let (choices, bit) = (unused.count_ones(), 1 << index);
            let place = (unused & bit != 0).then(|| (unused & (bit - 1)).count_ones())?;
            unused &= !bit;
            Some(rank * choices + place)
        })
    }
}
