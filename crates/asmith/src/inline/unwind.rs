//! Keeps call frame information true while a statement has a frame of its own.

use asmith_core::dwarf::FrameRule;
use asmith_core::{Result, leb128};
use asmith_gas::Parser;
use asmith_inline::Machine;
use asmith_syntax::{Assembly, Cursor};
use gimli::constants as dw;

use super::plan::Plan;

/// What must be said about a plan's frame. Registers are DWARF's numbers, and offsets are from the stack pointer.
/// Outside a function that has call frame information, that is nothing.
#[derive(Debug, Default)]
pub(super) struct Unwinding {
    is_needed: bool,
    stack_pointer: u32,
    is_found_from_stack: bool,
    /// The caller's registers that only this frame has.
    saves: Vec<(u32, i64)>,
    /// If the register that the function's frame is found from gets overwritten: it, the frame's offset from it,
    /// and where it is saved.
    saved_base: Option<(u32, i64, i64)>,
}

impl Unwinding {
    pub fn new(machine: &Machine, parser: &Parser, plan: &Plan) -> Self {
        let Some(state) = parser.out.frame_state().filter(|_| plan.frame > 0) else { return Self::default() };
        let stack_pointer = parser.out.dialect().frame.stack_pointer;
        let is_found_from_stack = state.cfa_register == Some(stack_pointer);
        let mut unwinding = Self { is_needed: true, stack_pointer, is_found_from_stack, ..Self::default() };
        for save in &plan.saves {
            let name = machine.name(save.register);
            let Some(number) = parser.isa.dwarf_register(&mut Cursor::new(name.as_bytes())) else { continue };
            let offset = save.slot.displacement.offset;
            if state.cfa_register == Some(number) {
                unwinding.saved_base = Some((number, state.cfa_offset, offset));
            }
            if machine.callee_saved.contains(save.register) && !state.has_rule(number) {
                unwinding.saves.push((number, offset));
            }
        }
        unwinding
    }

    pub fn describe_stack_move(&self, bytes: i64, out: &mut Assembly) -> Result<()> {
        if self.is_found_from_stack { out.frame_rule(FrameRule::AdjustCfaOffset(-bytes)) } else { Ok(()) }
    }

    pub fn describe_saves(&self, out: &mut Assembly) -> Result<()> {
        for &(register, offset) in &self.saves {
            if self.is_found_from_stack {
                out.frame_rule(FrameRule::RelativeOffset { register, offset })?;
            } else {
                let mut rule = vec![dw::DW_CFA_expression.0];
                leb128::push_unsigned(&mut rule, register.into());
                out.frame_escape(&with_expression(rule, &self.slot(offset)))?;
            }
        }
        let Some((_, cfa_offset, offset)) = self.saved_base else { return Ok(()) };
        let mut expression = self.slot(offset);
        expression.extend([dw::DW_OP_deref.0, dw::DW_OP_consts.0]);
        leb128::push_signed(&mut expression, cfa_offset);
        expression.push(dw::DW_OP_plus.0);
        out.frame_escape(&with_expression(vec![dw::DW_CFA_def_cfa_expression.0], &expression))
    }

    pub fn describe_restores(&self, out: &mut Assembly) -> Result<()> {
        let base = self.saved_base.map(|(register, offset, _)| FrameRule::DefineCfa { register, offset });
        let restores = self.saves.iter().map(|&(register, _)| FrameRule::Restore(register));
        base.into_iter().chain(restores).try_for_each(|rule| out.frame_rule(rule))
    }

    pub fn remember(&self, out: &mut Assembly) -> Result<()> {
        if self.is_needed { out.frame_rule(FrameRule::RememberState) } else { Ok(()) }
    }

    pub fn recall(&self, out: &mut Assembly) -> Result<()> {
        if self.is_needed { out.frame_rule(FrameRule::RestoreState) } else { Ok(()) }
    }

    /// The DWARF expression for the address of a slot.
    fn slot(&self, offset: i64) -> Vec<u8> {
        let mut expression = vec![dw::DW_OP_breg0.0 + self.stack_pointer as u8];
        leb128::push_signed(&mut expression, offset);
        expression
    }
}

fn with_expression(mut rule: Vec<u8>, expression: &[u8]) -> Vec<u8> {
    leb128::push_unsigned(&mut rule, expression.len() as u64);
    rule.extend_from_slice(expression);
    rule
}
