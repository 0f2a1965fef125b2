//! The pieces in which gas stores an instruction. A block of its memory may end between any two.

use crate::encode::{EVEX, VEX2, VEX3};
use crate::{Decoder, Instruction, Mode, Syntax};

const CALL: u8 = 0xe8;

/// See [`Isa::fit_instructions`](asmith_core::Isa::fit_instructions).
pub(crate) fn fit(mode: Mode, bytes: &[u8], room: usize) -> (usize, usize) {
    let mut decoder = Decoder::new(mode, Syntax::Att);
    let mut start = 0;
    while start < bytes.len() {
        // A field that waits for a symbol is still zero, and would otherwise be spelt shorter.
        let instruction = decoder
            .decode(&bytes[start..])
            .or_else(|| decoder.decode_relocated(&bytes[start..], &|_| Some(asmith_core::Modifier::NONE)));
        let length = instruction.as_ref().map_or(1, Instruction::length);
        let mut offset = 0;
        while offset < length {
            let piece = instruction.as_ref().and_then(|found| whole_piece(found, &bytes[start..], offset));
            // A byte that is stored on its own wants room for two.
            if start + offset + piece.unwrap_or(2) > room {
                return (start, start + offset);
            }
            offset += piece.unwrap_or(1);
        }
        start += length;
    }
    (start, start)
}

/// The length of the piece at `offset` in an instruction, unless the byte there is stored on its own.
fn whole_piece(instruction: &Instruction, bytes: &[u8], offset: usize) -> Option<usize> {
    let is_escaped =
        |at: usize| bytes[..at].iter().all(|&byte| matches!(byte, 0x40..=0x4f | 0x66 | 0xf0 | 0xf2 | 0xf3));
    match (offset, &bytes[offset..]) {
        (0, [CALL, ..]) => Some(instruction.length()),
        (0, [VEX2, ..]) => Some(2),
        (0, [VEX3, ..]) => Some(3),
        (0, [EVEX, ..]) => Some(4),
        (_, [0x0f, 0x38 | 0x3a, ..]) if is_escaped(offset) => Some(3),
        (_, [0x0f, ..]) if is_escaped(offset) => Some(2),
        _ => instruction.places().find(|place| usize::from(place.offset) == offset).map(|place| place.size.into()),
    }
}
