//! The rules of call frame information, and their encodings.

use gimli::constants as dw;

use super::FrameState;
use crate::{Error, Result, error, leb128};

/// A change to how the caller's frame is found, from the current position on. Registers are DWARF's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameRule {
    DefineCfa {
        register: u32,
        offset: i64,
    },
    CfaRegister(u32),
    CfaOffset(i64),
    AdjustCfaOffset(i64),
    /// The register is saved at this offset from the CFA.
    Offset {
        register: u32,
        offset: i64,
    },
    /// The register is saved at this offset from the CFA's register.
    RelativeOffset {
        register: u32,
        offset: i64,
    },
    /// The register's value is the CFA plus this offset.
    ValueOffset {
        register: u32,
        offset: i64,
    },
    Register {
        register: u32,
        saved_in: u32,
    },
    Restore(u32),
    Undefined(u32),
    SameValue(u32),
    RememberState,
    RestoreState,
    /// An opcode of the ISA's that has no operand, such as `DW_CFA_AARCH64_negate_ra_state`.
    Opcode(u8),
}

/// The rules of one frame so far.
#[derive(Debug, Default)]
pub(super) struct Encoder {
    pub code: Vec<u8>,
    pub state: FrameState,
    pub remembered: Vec<FrameState>,
}

impl Encoder {
    /// Appends an opcode and unsigned operands.
    fn put(&mut self, opcode: dw::DwCfa, operands: &[u64]) {
        self.code.push(opcode.0);
        operands.iter().for_each(|&operand| leb128::push_unsigned(&mut self.code, operand));
    }

    /// Appends an opcode, unsigned operands, and a last one that takes the other opcode if it is negative.
    fn put_signed(&mut self, opcodes: [dw::DwCfa; 2], operands: &[u64], last: i64, factored: i64) {
        self.put(opcodes[usize::from(last < 0)], operands);
        if last < 0 {
            leb128::push_signed(&mut self.code, factored)
        } else {
            leb128::push_unsigned(&mut self.code, last as u64)
        }
    }

    pub fn encode(&mut self, rule: FrameRule, data_alignment: i64) -> Result<()> {
        let factor = |offset: i64| match offset.wrapping_rem(data_alignment) {
            0 => Ok(offset.wrapping_div(data_alignment)),
            _ => Err(error!("register save offset not a multiple of {}", data_alignment.abs())),
        };
        self.state.note(rule);
        match rule {
            FrameRule::DefineCfa { register, offset } => {
                self.state.cfa_offset = offset;
                let opcodes = [dw::DW_CFA_def_cfa, dw::DW_CFA_def_cfa_sf];
                self.put_signed(opcodes, &[register.into()], offset, offset.wrapping_div(data_alignment));
            }
            FrameRule::CfaRegister(register) => self.put(dw::DW_CFA_def_cfa_register, &[register.into()]),
            FrameRule::CfaOffset(offset) => {
                self.state.cfa_offset = offset;
                let opcodes = [dw::DW_CFA_def_cfa_offset, dw::DW_CFA_def_cfa_offset_sf];
                self.put_signed(opcodes, &[], offset, offset.wrapping_div(data_alignment));
            }
            FrameRule::AdjustCfaOffset(change) => {
                self.encode(FrameRule::CfaOffset(self.state.cfa_offset.wrapping_add(change)), data_alignment)?;
            }
            FrameRule::Offset { register, offset } => match factor(offset)? {
                offset @ 0.. if register < 64 => {
                    self.put(dw::DwCfa(dw::DW_CFA_offset.0 | register as u8), &[offset as u64])
                }
                offset => {
                    let opcodes = [dw::DW_CFA_offset_extended, dw::DW_CFA_offset_extended_sf];
                    self.put_signed(opcodes, &[register.into()], offset, offset);
                }
            },
            FrameRule::RelativeOffset { register, offset } => {
                self.encode(
                    FrameRule::Offset { register, offset: offset.wrapping_sub(self.state.cfa_offset) },
                    data_alignment,
                )?;
            }
            FrameRule::ValueOffset { register, offset } => {
                let offset = factor(offset)?;
                self.put_signed([dw::DW_CFA_val_offset, dw::DW_CFA_val_offset_sf], &[register.into()], offset, offset);
            }
            FrameRule::Register { register, saved_in } => {
                self.put(dw::DW_CFA_register, &[register.into(), saved_in.into()])
            }
            FrameRule::Restore(register @ ..64) => self.code.push(dw::DW_CFA_restore.0 | register as u8),
            FrameRule::Restore(register) => self.put(dw::DW_CFA_restore_extended, &[register.into()]),
            FrameRule::Undefined(register) => self.put(dw::DW_CFA_undefined, &[register.into()]),
            FrameRule::SameValue(register) => self.put(dw::DW_CFA_same_value, &[register.into()]),
            FrameRule::RememberState => {
                self.remembered.push(self.state);
                self.put(dw::DW_CFA_remember_state, &[]);
            }
            FrameRule::RestoreState => {
                self.state =
                    self.remembered.pop().ok_or_else(|| Error::new("CFI state restore without previous remember"))?;
                self.put(dw::DW_CFA_restore_state, &[]);
            }
            FrameRule::Opcode(opcode) => self.code.push(opcode),
        }
        Ok(())
    }
}
