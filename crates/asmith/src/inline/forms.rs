//! Decides what each operand is in the template: a constant, a register or memory.

use asmith_core::{Result, error};
use asmith_inline::{Addressing, Bank, Home, Machine, Memory, Reg, Set, Sum};

use super::allocate::{self, Demand, Refusal};
use super::constraint::Choice;
use super::fault::Fault;
use super::moves::Mover;
use super::needs::Needs;
use super::{Type, x87};

/// How sparing to be with registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Thrift {
    /// Values stay where they are if they may, and otherwise go to registers.
    Generous,
    /// Whatever may be in memory is.
    Frugal,
}

/// A value that must be copied before or after the template.
#[derive(Clone, Copy, Debug)]
pub(super) struct Transfer {
    pub operand: usize,
    pub to: Home,
    pub from: Home,
    pub ty: Type,
}

/// The place of each operand during the template, and what it takes to have it there.
#[derive(Debug, Default)]
pub(super) struct Binding {
    pub operands: Vec<Home>,
    /// Those for the x87 stack are in the order of the pushes.
    pub inputs: Vec<Transfer>,
    /// Those from the x87 stack are in the order of the pops.
    pub outputs: Vec<Transfer>,
    /// The flag outputs, each with the register that it is put in.
    pub conditions: Vec<(Reg, &'static str)>,
    /// The registers of outputs.
    pub written: Set,
    pub floats_left_over: usize,
}

/// What an operand is, before registers are picked. The numbers index the demands.
#[derive(Clone, Copy, Debug)]
enum Form {
    /// It stays as it is: a constant, or the stack pointer.
    Unmoved(Home),
    Tied(usize),
    Register(usize),
    X87,
    /// `sum` names it once its base and index are replaced by the registers picked for them.
    Memory {
        sum: Sum,
        base: Option<usize>,
        index: Option<usize>,
        slot: Option<Sum>,
    },
}

pub(super) struct Forms<'a> {
    needs: &'a Needs,
    machine: &'static Machine,
    alternative: usize,
    thrift: Thrift,
    /// The homes as the caller gave them.
    given: &'a [Home],
    /// The homes once the stack pointer has moved.
    homes: Vec<Home>,
    demands: Vec<Demand>,
    /// The demands for parts of addresses, each with the value that it is to hold.
    address_parts: Vec<(usize, Home)>,
    /// The slots that stand in for registers. Operands that name one variable must get one address.
    shared_slots: Vec<(Home, Type, Sum)>,
}

impl<'a> Forms<'a> {
    /// `frame` is how far the stack pointer has moved down.
    pub fn new(needs: &'a Needs, alternative: usize, given: &'a [Home], frame: i64, thrift: Thrift) -> Self {
        let (machine, stack_pointer) = (needs.machine, needs.machine.stack_pointer);
        let shift = |memory: Memory| match memory.sum.base == Some(stack_pointer) {
            true => Memory { sum: Memory::from(memory.sum).plus(frame).sum, ..memory },
            false => memory,
        };
        let shifted = |&home: &Home| match home {
            Home::Register(register) if register == stack_pointer => Home::AddressOf(Sum::at(register, frame).into()),
            Home::Memory(memory) => Home::Memory(shift(memory)),
            Home::AddressOf(memory) => Home::AddressOf(shift(memory)),
            _ => home,
        };
        let homes = given.iter().map(shifted).collect();
        let (demands, address_parts, shared_slots) = Default::default();
        Self { needs, machine, alternative, thrift, given, homes, demands, address_parts, shared_slots }
    }

    /// Picks forms and registers. It would rather not use those that are `costly`.
    pub fn bind(mut self, mover: &mut Mover, costly: Set) -> Result<Binding, Refusal> {
        let operands = 0..self.homes.len();
        let form = |index: usize| self.form(index, mover).map_err(|fault| (index, fault));
        let forms: Vec<Form> = operands.map(form).collect::<Result<_, _>>()?;
        let stack = x87::positions(self.needs, self.alternative, |index| matches!(forms[index], Form::X87))?;
        let picks = match self.thrift {
            Thrift::Generous => allocate::generously(self.machine, &self.demands, costly)?,
            Thrift::Frugal => allocate::frugally(self.machine, &self.demands, costly)?,
        };

        let mut binding = Binding { floats_left_over: stack.left_over, ..Binding::default() };
        for (index, &form) in forms.iter().enumerate() {
            let place = match form {
                Form::Unmoved(home) => home,
                Form::Tied(output) => binding.operands[output],
                Form::X87 => stack.register(index).map_or(Home::Flags, Home::Register),
                Form::Register(demand) => {
                    let place = self.machine.home_at(picks[demand], self.choice(index).ty);
                    self.add_register(index, place, &mut binding);
                    place
                }
                Form::Memory { mut sum, base, index: scaled, slot } => {
                    sum.base = base.map(|demand| picks[demand]).or(sum.base);
                    sum.index = scaled.zip(sum.index).map(|(demand, (_, scale))| (picks[demand], scale));
                    slot.into_iter().for_each(|slot| self.add_slot(index, slot, &mut binding));
                    Home::Memory(sum.into())
                }
            };
            binding.operands.push(place);
        }
        let top = Home::Register(Reg::new(Bank::X87, 0));
        binding.inputs.extend(stack.inputs.iter().rev().filter_map(|&index| self.transfer_in(index, top)));
        binding.outputs.extend(stack.outputs.iter().filter_map(|&index| self.transfer_out(index, top)));
        binding.inputs.extend(self.address_parts.iter().map(|&(demand, from)| {
            let Demand { operand, ty, .. } = self.demands[demand];
            Transfer { operand, to: Home::Register(picks[demand]), from, ty }
        }));
        Ok(binding)
    }

    fn choice(&self, index: usize) -> &'a Choice {
        self.needs.choice(index, self.alternative)
    }

    /// The operand whose value the place of the operand at `index` starts with.
    fn source(&self, index: usize) -> Option<usize> {
        self.needs.operands[index].is_read.then_some(index).or_else(|| self.needs.tied_input(index, self.alternative))
    }

    fn transfer_in(&self, index: usize, to: Home) -> Option<Transfer> {
        let operand = self.source(index)?;
        Some(Transfer { operand, to, from: self.homes[operand], ty: self.choice(operand).ty })
    }

    fn transfer_out(&self, operand: usize, from: Home) -> Option<Transfer> {
        let transfer = Transfer { operand, to: self.homes[operand], from, ty: self.choice(operand).ty };
        self.needs.operands[operand].is_written.then_some(transfer)
    }

    fn add_register(&self, index: usize, place: Home, binding: &mut Binding) {
        binding.inputs.extend(self.transfer_in(index, place));
        binding.outputs.extend(self.transfer_out(index, place));
        binding.conditions.extend(place.holders().first().zip(self.choice(index).condition));
        if self.needs.operands[index].is_written {
            binding.written |= place.holders();
        }
    }

    fn add_slot(&self, index: usize, slot: Sum, binding: &mut Binding) {
        let slot = Home::Memory(slot.into());
        binding.inputs.extend(self.transfer_in(index, slot));
        binding.outputs.extend(self.transfer_out(index, slot));
    }

    fn form(&mut self, index: usize, mover: &mut Mover) -> Result<Form> {
        let (choice, home) = (self.choice(index), self.homes[index]);
        let stack_pointer = self.machine.stack_pointer;
        if let Some(output) = choice.tie {
            return Ok(Form::Tied(output));
        }
        if choice.registers == stack_pointer.into() || self.is_output_in(index, stack_pointer) {
            let is_there = |operand: usize| self.given[operand] == Home::Register(stack_pointer);
            return match choice.registers.contains(stack_pointer)
                && is_there(index)
                && self.source(index).is_none_or(is_there)
            {
                true => Ok(Form::Unmoved(self.given[index])),
                false => Err(Fault::new("no value can be moved into the stack pointer")),
            };
        }
        if matches!(home, Home::Constant(value) if choice.allows_constant(value)) {
            return Ok(Form::Unmoved(home));
        }
        let mut demand = Demand::of(self.needs, index, self.alternative);
        let has_registers = !demand.allowed.is_empty() || x87::takes(choice);
        // A tied input is copied to its output's place, and an early clobber is written, while other inputs may
        // still be needed from the output's home.
        let is_tied_elsewhere = self.source(index).is_some_and(|source| self.homes[source] != home);
        // A copy in the frame also spares the registers of the home's address.
        let is_frugal = self.thrift == Thrift::Frugal && choice.ty.size() > 0;
        let takes_registers = matches!(home, Home::Memory(memory) if !self.is_on_stack(memory, choice.ty));
        let needs_own_place = is_tied_elsewhere || has_registers && (choice.is_early || is_frugal && takes_registers);
        let is_at_home = matches!(home, Home::Memory(_)) && !needs_own_place;
        let is_memory_better = is_at_home || is_frugal || x87::takes(choice);
        match choice.memory {
            Some(_) if is_tied_elsewhere && !has_registers => {
                Err(Fault::new("it is only allowed in memory, so its input must live where it does"))
            }
            Some(addressing) if is_memory_better || !has_registers => {
                let (memory, slot) = match home {
                    Home::Memory(memory) if is_at_home => (memory, None),
                    _ => self.slot(index, needs_own_place, mover).map(|slot| (slot.into(), Some(slot)))?,
                };
                Ok(self.memory_form(index, memory, addressing, slot))
            }
            _ if x87::takes(choice) => Ok(Form::X87),
            _ if has_registers => {
                let source = self.source(index).map(|source| self.homes[source]);
                let fits = |low: &Reg| demand.allowed.contains(*low);
                demand.hint = [Some(home), source].into_iter().flatten().find_map(|home| low_half(home).filter(fits));
                self.demands.push(demand);
                Ok(Form::Register(self.demands.len() - 1))
            }
            _ => Err(match home {
                Home::Constant(value) if !value.is_symbolic() => error!("it cannot be {}", value.offset),
                Home::Constant(_) => Fault::new("it cannot be a symbol"),
                _ => Fault::new("it must be a constant"),
            }
            .with_help(choice.expectation())),
        }
    }

    /// Whether the stack pointer alone is enough to name `memory`.
    fn is_on_stack(&self, Memory { sum, beyond }: Memory, ty: Type) -> bool {
        beyond.is_none()
            && sum.registers() == self.machine.stack_pointer.into()
            && self.machine.is_operand(sum, ty, Addressing::Any)
    }

    fn is_output_in(&self, index: usize, register: Reg) -> bool {
        self.needs.operands[index].is_written && self.given[index] == Home::Register(register)
    }

    fn slot(&mut self, index: usize, is_private: bool, mover: &mut Mover) -> Result<Sum> {
        let (home, ty) = (self.homes[index], self.choice(index).ty);
        if is_private {
            let source = self.source(index).map_or(ty, |source| self.choice(source).ty);
            return mover.slot(if source.size() > ty.size() { source } else { ty });
        }
        if let Some(&(_, _, slot)) = self.shared_slots.iter().find(|shared| (shared.0, shared.1) == (home, ty)) {
            return Ok(slot);
        }
        mover.slot(ty).inspect(|&slot| self.shared_slots.push((home, ty, slot)))
    }

    fn memory_form(&mut self, operand: usize, memory: Memory, addressing: Addressing, slot: Option<Sum>) -> Form {
        let (machine, sum) = (self.machine, memory.sum);
        // On x86-64 a symbol plus a register is an operand, but not one that position-independent code can use.
        let is_absolute = sum.displacement.is_symbolic() && !(machine.reaches)(machine, sum, Bank::General, Type::U8);
        let is_direct = memory.beyond.is_none()
            && machine.is_operand(sum, self.choice(operand).ty, addressing)
            && !is_absolute
            && (sum.index.is_none() || self.thrift == Thrift::Generous);
        if !is_direct {
            let base = Some(self.address_part(operand, Home::AddressOf(memory)));
            return Form::Memory { sum: Sum::default(), base, index: None, slot };
        }
        let mut part = |register: Reg| self.address_part(operand, Home::Register(register));
        let base = sum.base.filter(|&base| base != machine.stack_pointer).map(&mut part);
        Form::Memory { sum, base, index: sum.index.map(|(index, _)| part(index)), slot }
    }

    /// The demand for a register that holds `value` while the inputs are read.
    fn address_part(&mut self, operand: usize, value: Home) -> usize {
        if let Some(&(demand, _)) = self.address_parts.iter().find(|&&(_, other)| other == value) {
            return demand;
        }
        let allowed = (self.machine.general | value.holders()) - self.needs.clobbered;
        let (ty, hint) = (self.machine.word_type(), low_half(value));
        self.demands.push(Demand { operand, ty, allowed, hint, takes_before: true, takes_after: false });
        self.address_parts.push((self.demands.len() - 1, value));
        self.demands.len() - 1
    }
}

fn low_half(home: Home) -> Option<Reg> {
    match home {
        Home::Register(low) | Home::Pair(low, _) => Some(low),
        _ => None,
    }
}
