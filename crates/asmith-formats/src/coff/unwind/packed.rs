//! ARM64's packed unwind data: one word for a function whose prologue has the canonical form of the manual.

use super::arm64::{Code, Operation};

const MOST_INSTRUCTIONS: u32 = 0x7ff;
/// A larger frame takes two subtractions, of which this is the first.
const LARGEST_SUBTRACTION: u32 = 4080;

/// The steps of the canonical prologue, in their order.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    #[default]
    Start,
    Integers,
    Floats,
    Saved,
    Locals,
    FrameRecord,
    End,
}

/// What a canonical prologue has done so far.
#[derive(Default)]
struct Canonical {
    step: Step,
    integers: u32,
    floats: u32,
    saves_link_register: bool,
    is_signed: bool,
    /// How far the first store moved the stack pointer.
    save_area: u32,
    locals: u32,
}

impl Canonical {
    fn saved_bytes(&self) -> u32 {
        8 * (self.integers + u32::from(self.saves_link_register) + self.floats)
    }

    /// Takes the next code, unless the canonical form does not have it here.
    fn take(&mut self, Code { operation, register, offset }: Code) -> Option<()> {
        use Operation::*;
        use Step::*;
        let is_next_slot = offset == self.saved_bytes();
        let (is_next_integer, is_next_float) =
            (u32::from(register) == 19 + self.integers, u32::from(register) == 8 + self.floats);
        // How many integer registers, link registers and float registers it saves.
        let (step, integers, link, floats) = match (operation, self.step) {
            (PacSignLr, Start) if !self.is_signed => (Start, 0, 0, 0),
            (SaveR19R20X, Start) => (Integers, 2, 0, 0),
            (SaveRegX, Start) if register == 19 => (Floats, 1, 0, 0),
            (SaveRegX, Start) if register == 30 => (Floats, 0, 1, 0),
            (SaveFregpX, Start) if register == 8 => (Floats, 0, 0, 2),
            (SaveNext, Integers) => (Integers, 2, 0, 0),
            (SaveRegp, Integers) if is_next_slot && is_next_integer => (Integers, 2, 0, 0),
            (SaveReg, Integers) if is_next_slot && is_next_integer => (Floats, 1, 0, 0),
            (SaveReg, Integers) if is_next_slot && register == 30 => (Floats, 0, 1, 0),
            (SaveLrpair, Integers) if is_next_slot && is_next_integer => (Floats, 1, 1, 0),
            (SaveNext, Floats) => (Floats, 0, 0, 2),
            (SaveFregp, Integers | Floats) if is_next_slot && is_next_float => (Floats, 0, 0, 2),
            (SaveFreg, Floats) if is_next_slot && is_next_float && self.floats > 0 => (Saved, 0, 0, 1),
            (Alloc, step) if step <= Locals && offset < 16384 && [0, LARGEST_SUBTRACTION].contains(&self.locals) => {
                (Locals, 0, 0, 0)
            }
            (SaveFplrX, step) if step <= Saved => (FrameRecord, 0, 0, 0),
            (SaveFplr, Locals) if offset == 0 => (FrameRecord, 0, 0, 0),
            (SetFp, FrameRecord) => (End, 0, 0, 0),
            _ => return None,
        };
        match operation {
            PacSignLr => self.is_signed = true,
            SaveR19R20X | SaveRegX | SaveFregpX => self.save_area = offset,
            Alloc | SaveFplrX => self.locals += offset,
            _ => {}
        }
        self.saves_link_register |= link != 0;
        (self.step, self.integers, self.floats) = (step, self.integers + integers, self.floats + floats);
        Some(())
    }
}

/// The packed word for a function of `length` instructions, whose one epilogue ends it and shares the codes of
/// `prologue` from the byte `epilogue_index` on.
pub(super) fn pack(prologue: &[Code], epilogue_index: usize, length: u32) -> Option<u32> {
    // The epilogue undoes all of the prologue, but need not restore the stack pointer from the frame pointer.
    let skips_frame_pointer = epilogue_index == 1 && prologue.last()?.operation == Operation::SetFp;
    let mut frame = Canonical::default();
    prologue.iter().try_for_each(|&code| frame.take(code))?;
    let chain = match (frame.step, frame.saves_link_register, frame.is_signed) {
        (Step::End, false, is_signed) if frame.locals >= 16 => 3 - u32::from(is_signed),
        (Step::End | Step::FrameRecord, ..) | (_, _, true) => return None,
        (_, saves_link_register, false) => u32::from(saves_link_register),
    };
    let size = (frame.save_area + frame.locals) / 16;
    let is_canonical = frame.save_area == frame.saved_bytes().next_multiple_of(16) && frame.locals.is_multiple_of(16);
    let fits = length <= MOST_INSTRUCTIONS && frame.integers <= 10 && frame.floats <= 8 && size <= 0x1ff;
    let word = 1 | length << 2 | frame.floats.saturating_sub(1) << 13 | frame.integers << 16 | chain << 21 | size << 23;
    ((epilogue_index == 0 || skips_frame_pointer) && is_canonical && fits).then_some(word)
}
