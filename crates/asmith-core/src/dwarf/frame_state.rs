//! What a frame's rules have said so far.

use gimli::constants as dw;

use super::FrameRule;

/// How the caller's frame is found at some point, and which registers have rules.
#[derive(Clone, Copy, Debug, Default)]
pub struct FrameState {
    /// `None` if an expression gives the CFA, or nothing has yet.
    pub cfa_register: Option<u32>,
    pub cfa_offset: i64,
    /// A bit for each of the first 128 registers.
    ruled: u128,
}

impl FrameState {
    /// Whether a rule says where the caller's value of `register` is, other than in the register itself.
    pub fn has_rule(&self, register: u32) -> bool {
        self.ruled & bit(register) != 0
    }

    /// Takes note of the registers that a rule names.
    #[inline]
    pub fn note(&mut self, rule: FrameRule) {
        match rule {
            FrameRule::DefineCfa { register, .. } | FrameRule::CfaRegister(register) => {
                self.cfa_register = Some(register);
            }
            FrameRule::Offset { register, .. }
            | FrameRule::ValueOffset { register, .. }
            | FrameRule::Register { register, .. }
            | FrameRule::Undefined(register) => self.ruled |= bit(register),
            FrameRule::Restore(register) | FrameRule::SameValue(register) => self.ruled &= !bit(register),
            _ => {}
        }
    }

    /// Takes note of a rule that is given as bytes, if it is one of those that have no other spelling.
    pub(super) fn note_escape(&mut self, bytes: &[u8]) {
        match (bytes.first().copied().map(dw::DwCfa), bytes.get(1)) {
            (Some(dw::DW_CFA_def_cfa_expression), _) => self.cfa_register = None,
            (Some(dw::DW_CFA_expression | dw::DW_CFA_val_expression), Some(&register)) => {
                self.ruled |= bit(register.into());
            }
            _ => {}
        }
    }
}

fn bit(register: u32) -> u128 {
    1u128.checked_shl(register).unwrap_or(0)
}
