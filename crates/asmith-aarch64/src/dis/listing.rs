//! Decodes instructions one at a time, and tells jumps and stubs by their bits.

use asmith_dis::text::Text;
use asmith_dis::{Decode, Decoded, Listed, Operand, Transfer};

use crate::Instruction;

const WORD: usize = 4;
const BTI_CALL: u32 = 0xd503_245f;

fn word_of(bytes: &[u8]) -> Option<u32> {
    bytes.first_chunk().map(|&word| u32::from_le_bytes(word))
}

/// The signed field of `width` bits that starts at bit `lowest`.
fn signed(word: u32, lowest: u32, width: u32) -> i64 {
    ((word << (32 - lowest - width)) as i32 >> (32 - width)).into()
}

#[inline]
pub(super) fn transfer(bytes: &[u8]) -> Transfer {
    let word = word_of(bytes).unwrap_or(0);
    let direct =
        |lowest, width, is_conditional| Transfer::Direct { distance: 4 * signed(word, lowest, width), is_conditional };
    match word >> 24 {
        0x14..=0x17 => direct(0, 26, false),
        0x54 | 0x34 | 0x35 | 0xb4 | 0xb5 => direct(5, 19, true),
        0x36 | 0x37 | 0xb6 | 0xb7 => direct(5, 14, true),
        0xd6 if word >> 21 & 7 == 0 => Transfer::Indirect,
        0xd6 if word >> 21 & 7 == 2 => Transfer::Leaves,
        _ => Transfer::Next,
    }
}

/// What an ADRP at `address` gives, and its register.
fn page(word: u32, address: u64) -> Option<(u64, u32)> {
    let pages = signed(word, 5, 19) << 2 | i64::from(word >> 29 & 3);
    (word & 0x9f00_0000 == 0x9000_0000).then_some(((address & !0xfff).wrapping_add_signed(pages << 12), word & 31))
}

/// The address that an ADD or an access with an unsigned offset makes of the page in a register.
fn within_page(word: u32, (page, register): (u64, u32)) -> Option<u64> {
    let is_quad = word & 0x0480_0000 == 0x0480_0000;
    let scale = match word {
        _ if word & 0xffc0_0000 == 0x9100_0000 => 0,
        _ if word & 0x3b00_0000 == 0x3900_0000 => {
            if is_quad {
                4
            } else {
                word >> 30
            }
        }
        _ => return None,
    };
    (word >> 5 & 31 == register).then_some(page.wrapping_add(u64::from(word >> 10 & 0xfff) << scale))
}

pub(super) fn stub(bytes: &[u8], address: u64) -> Option<(u64, usize)> {
    let start = if word_of(bytes).filter(|_| address.is_multiple_of(WORD as u64))? == BTI_CALL { WORD } else { 0 };
    let page =
        page(word_of(&bytes[start..])?, address.wrapping_add(start as u64)).filter(|&(_, register)| register == 16)?;
    Some((within_page(word_of(bytes.get(start + WORD..)?)?, page)?, start + 2 * WORD))
}

/// The decoder.
#[derive(Default)]
pub(super) struct Reader {
    /// The page that the instruction before has put in a register.
    last_page: Option<(u64, u32)>,
}

impl Decode for Reader {
    fn decode(&mut self, bytes: &[u8], text: &mut Vec<u8>) -> Option<Decoded> {
        let instruction = Instruction::decode(word_of(bytes)?)?;
        text.extend_from_slice(instruction.to_string().as_bytes());
        Some(Decoded {
            mnemonic: instruction.mnemonic(),
            length: WORD,
            target_distance: instruction.target_distance(),
            flow: instruction.flow(),
        })
    }

    fn operands(&mut self, bytes: &[u8]) -> Option<Vec<Operand>> {
        Some(Instruction::decode(word_of(bytes)?)?.structured_operands())
    }

    fn list(&mut self, bytes: &[u8], address: u64, text: &mut Vec<u8>) -> Option<Listed> {
        let word = word_of(bytes)?;
        let low_half =
            std::mem::replace(&mut self.last_page, page(word, address)).and_then(|page| within_page(word, page));
        let instruction = Instruction::decode(word)?;
        let shown = instruction.target(address);
        instruction.print(text, |out| _ = out.hex(shown.unwrap_or_default(), 1));
        let target = shown.filter(|_| self.last_page.is_none()).or(low_half);
        Some(Listed {
            length: WORD,
            flow: instruction.flow(),
            target,
            is_target_shown: shown.is_some(),
            is_fixed: shown.is_none(),
        })
    }

    fn likely_length(&self, _: &[u8]) -> Option<usize> {
        // After an ADRP, the text depends on that.
        self.last_page.is_none().then_some(WORD)
    }
}
