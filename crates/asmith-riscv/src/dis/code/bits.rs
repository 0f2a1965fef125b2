//! The few fields and opcodes by which sequences of instructions are recognised.

pub(super) const OPCODE: u32 = 0x7f;
pub(super) const AUIPC: u32 = 0x17;
pub(super) const LUI: u32 = 0x37;
pub(super) const BRANCH: u32 = 0x63;
pub(super) const JAL: u32 = 0x6f;
pub(super) const NOP: [u8; 4] = [0x13, 0, 0, 0];
pub(super) const COMPRESSED_NOP: [u8; 2] = [1, 0];

pub(super) fn destination(word: u32) -> u32 {
    word >> 7 & 31
}

/// The name of the register in the low five bits of `number`.
pub(super) fn register(number: u32) -> &'static str {
    crate::INTEGER_NAMES[number as usize % 32]
}
