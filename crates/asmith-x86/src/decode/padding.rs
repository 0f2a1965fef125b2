//! Recognises the no-ops that alignment gives.

use asmith_core::Padding;

use super::Decoder;
use crate::encode::branch::{NEAR_JUMP, SHORT_JUMP};
use crate::encode::nop::{self, Style};

impl Decoder {
    /// A quick test that passes whatever [`is_padding`](Self::is_padding) may, and little else.
    #[inline(always)]
    pub fn may_start_padding(bytes: &[u8]) -> bool {
        let is_long_nop = |bytes: &[u8]| {
            matches!(
                bytes,
                [0x66, 0x90 | 0x2e | 0x66, ..] | [0x0f, 0x1f, ..] | [0x66, 0x0f, 0x1f, ..] | [0x2e, 0x8d, ..]
            ) || matches!(bytes, [0x8d, 0x76, 0, ..] | [0x8d, 0x74 | 0xb4, 0x26, 0, ..] | [0x8d, 0xb6, 0, 0, ..])
        };
        match bytes {
            [SHORT_JUMP, _, rest @ ..] | [NEAR_JUMP, _, _, _, _, rest @ ..] => {
                rest.first() == Some(&nop::NOP) || is_long_nop(rest)
            }
            _ => bytes.first() == Some(&nop::NOP) || is_long_nop(bytes),
        }
    }

    /// The length of the padding, if `bytes` start with a jump as long padding does.
    pub fn jump_over_padding(bytes: &[u8]) -> Option<u64> {
        match *bytes {
            [SHORT_JUMP, distance, ..] => Some(2 + u64::from(distance)),
            [NEAR_JUMP, a, b, c, d, ..] => Some(5 + u64::from(u32::from_le_bytes([a, b, c, d]))),
            _ => None,
        }
    }

    /// Whether alignment after an instruction pads with exactly these bytes, unless a flag says otherwise.
    pub fn is_padding(&self, bytes: &[u8]) -> bool {
        let style = match self.context.is_64_bit() {
            _ if self.context.follows_llvm() => Style::Llvm,
            true => Style::Long,
            false => Style::Move32,
        };
        let mut padding = vec![0; bytes.len()];
        nop::write(Padding { style: style as u8, ..Padding::default() }, &mut padding);
        padding == bytes
    }
}
