//! Decodes instructions one at a time, and tells jumps and stubs by their bits.

use asmith_dis::text::Text;
use asmith_dis::{Decode, Decoded, Listed, Operand, Transfer};

use crate::{Branch, Decoder};

const OPCODE: u32 = 0x7f;
const AUIPC: u32 = 0x17;
const JALR: u32 = 0x67;
const JAL: u32 = 0x6f;
const LOADS: [u32; 2] = [0x03, 0x07];
const STORES: [u32; 2] = [0x23, 0x27];
/// The bits that tell `addi`, and their values.
const ADDI: (u32, u32) = (0x707f, 0x13);
const RETURN_ADDRESS: u32 = 1;

fn word_of(bytes: &[u8]) -> Option<u32> {
    bytes.first_chunk().map(|&word| u32::from_le_bytes(word))
}

#[inline]
pub(super) fn transfer(bytes: &[u8], xlen: u8) -> Transfer {
    let through = |register: u32| if register == RETURN_ADDRESS { Transfer::Leaves } else { Transfer::Indirect };
    let is_jump = |word: u32| word & 0xfff == JALR;
    match *bytes {
        [_, _, _, _, a, b, c, d] if is_jump(u32::from_le_bytes([a, b, c, d])) => Transfer::Leaves,
        [a, b, c, d] if is_jump(u32::from_le_bytes([a, b, c, d])) => {
            through(u32::from_le_bytes([a, b, c, d]) >> 15 & 31)
        }
        // `c.jr`
        [low, high] if u16::from_le_bytes([low, high]) & 0xf07f == 0x8002 => {
            through(u32::from(u16::from_le_bytes([low, high])) >> 7 & 31)
        }
        _ => match Branch::of(bytes, xlen).map(|branch| (branch, branch.word())) {
            // `jal` and `c.jal` are calls.
            Some((_, word)) if word & OPCODE == JAL && word & 0xf80 != 0 || word & 0xffff_e003 == 0x2001 => {
                Transfer::Next
            }
            Some((branch, word)) => Transfer::Direct {
                distance: branch.distance(),
                is_conditional: word & OPCODE != JAL && word & 0xffff_e003 != 0xa001,
            },
            None => Transfer::Next,
        },
    }
}

/// What an `auipc` at `address` gives, and its register.
fn high_half(word: u32, address: u64) -> Option<(u64, u32)> {
    (word & OPCODE == AUIPC).then_some((address.wrapping_add_signed(((word & !0xfff) as i32).into()), word >> 7 & 31))
}

/// The address that an instruction makes of the high half in a register.
fn whole_address(word: u32, (high, register): (u64, u32)) -> Option<u64> {
    let low = match word & OPCODE {
        opcode if STORES.contains(&opcode) => word as i32 >> 25 << 5 | (word >> 7 & 31) as i32,
        opcode if LOADS.contains(&opcode) || opcode == JALR || word & ADDI.0 == ADDI.1 => word as i32 >> 20,
        _ => return None,
    };
    (word >> 15 & 31 == register).then_some(high.wrapping_add_signed(low.into()))
}

pub(super) fn stub(bytes: &[u8], address: u64) -> Option<(u64, usize)> {
    Some((whole_address(word_of(bytes.get(4..)?)?, high_half(word_of(bytes)?, address)?)?, 8))
}

/// The decoder.
pub(super) struct Reader {
    decoder: Decoder,
    /// The high half of an address that the instruction before has put in a register.
    last_high: Option<(u64, u32)>,
}

impl Reader {
    pub fn new(xlen: u8) -> Self {
        Self { decoder: Decoder::for_all_extensions(xlen), last_high: None }
    }
}

impl Decode for Reader {
    fn decode(&mut self, bytes: &[u8], text: &mut Vec<u8>) -> Option<Decoded> {
        let instruction = self.decoder.decode_loosely(bytes)?;
        instruction.print(text, None);
        Some(Decoded {
            mnemonic: instruction.mnemonic(),
            length: instruction.length(),
            target_distance: instruction.target_distance(),
            flow: instruction.flow(),
        })
    }

    fn operands(&mut self, bytes: &[u8]) -> Option<Vec<Operand>> {
        Some(self.decoder.decode_loosely(bytes)?.structured_operands())
    }

    fn list(&mut self, bytes: &[u8], address: u64, text: &mut Vec<u8>) -> Option<Listed> {
        let (last_high, instruction) = (self.last_high.take(), self.decoder.decode_loosely(bytes)?);
        let mask = u64::MAX >> (64 - self.decoder.xlen());
        self.last_high = high_half(instruction.word(), address);
        let shown = instruction.target_distance().map(|distance| address.wrapping_add_signed(distance) & mask);
        instruction.print(text, shown.map(|target| Vec::new().hex(target, 1).clone()).as_deref());
        let target =
            shown.or(last_high.and_then(|high| whole_address(instruction.word(), high)).map(|target| target & mask));
        Some(Listed {
            length: instruction.length(),
            flow: instruction.flow(),
            target,
            is_target_shown: shown.is_some(),
            is_fixed: self.last_high.is_none(),
        })
    }

    fn likely_length(&self, bytes: &[u8]) -> Option<usize> {
        // After an `auipc`, the text depends on that.
        Decoder::length(bytes).filter(|&length| length <= 4 && self.last_high.is_none())
    }
}
