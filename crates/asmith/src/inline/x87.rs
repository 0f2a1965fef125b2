//! Operands on x86's stack of floats, which follow rules of their own.
//!
//! The inputs lie on top of the stack, with no gaps. The statement pops those that are tied or clobbered, and then
//! pushes its outputs.

use asmith_inline::{Bank, Reg, Set};

use super::allocate::Refusal;
use super::constraint::Choice;
use super::fault::Fault;
use super::needs::Needs;

/// The stack before and after a statement.
#[derive(Debug, Default)]
pub(super) struct Stack {
    /// From the top: the operand that is there on entry. For a tie, that is the output.
    pub inputs: Vec<usize>,
    /// From the top: the outputs.
    pub outputs: Vec<usize>,
    /// How many inputs are still there afterwards, below the outputs.
    pub left_over: usize,
}

impl Stack {
    /// The register that names an operand in the template.
    pub fn register(&self, index: usize) -> Option<Reg> {
        let depth = |operands: &[usize]| operands.iter().position(|&operand| operand == index);
        depth(&self.outputs).or(depth(&self.inputs)).map(|depth| Reg::new(Bank::X87, depth as u8))
    }
}

/// Whether the only registers that a choice allows are on the stack.
pub(super) fn takes(choice: &Choice) -> bool {
    choice.registers.first().is_some_and(|first| first.bank() == Bank::X87)
}

/// Lays out the operands that [`takes`] holds for and that are `in_register`.
pub(super) fn positions(
    needs: &Needs,
    alternative: usize,
    in_register: impl Fn(usize) -> bool,
) -> Result<Stack, Refusal> {
    let choice = |index: usize| needs.choice(index, alternative);
    let is_on_stack = |&index: &usize| choice(index).tie.is_none() && takes(choice(index)) && in_register(index);
    let mut operands: Vec<usize> = (0..needs.operands.len()).filter(is_on_stack).collect();
    operands.sort_by_key(|&index| choice(index).registers.len());
    let mut taken = Set::EMPTY;
    let mut placed = Vec::new();
    for index in operands {
        let registers = choice(index).registers;
        let register = if registers.len() == 1 { registers } else { registers - taken }.first();
        let register = register.ok_or_else(|| (index, Fault::new("the x87 stack is full")))?;
        if needs.operands[index].is_read || needs.tied_input(index, alternative).is_some() {
            taken |= register;
        }
        placed.push((index, register));
    }
    arrange(needs, alternative, placed)
}

/// Checks operands, each with its register, against the rules.
pub(super) fn arrange(needs: &Needs, alternative: usize, mut placed: Vec<(usize, Reg)>) -> Result<Stack, Refusal> {
    placed.sort_by_key(|(_, register)| register.number());
    let mut stack = Stack::default();
    for (index, register) in placed {
        let push = |operands: &mut Vec<usize>| {
            if usize::from(register.number()) != operands.len() {
                return Err((index, Fault::new("x87 operands must fill the top of the stack, one to a register")));
            }
            operands.push(index);
            Ok(())
        };
        let operand = &needs.operands[index];
        if operand.is_written {
            push(&mut stack.outputs)?;
        }
        if operand.is_read || needs.tied_input(index, alternative).is_some() {
            push(&mut stack.inputs)?;
            let is_fixed = needs.choice(index, alternative).registers.len() == 1;
            match operand.is_written || is_fixed && needs.clobbered.contains(register) {
                true if stack.left_over > 0 => {
                    return Err((index, Fault::new("x87 inputs that are popped must lie above those that are not")));
                }
                is_popped => stack.left_over += usize::from(!is_popped),
            }
        }
    }
    Ok(stack)
}
