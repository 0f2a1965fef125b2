//! Checks the places that a compiler has assigned.

use asmith_core::{Result, error};
use asmith_inline::{Bank, Home, Memory, Set};

use super::allocate::Refusal;
use super::constraint::Choice;
use super::fault::Fault;
use super::needs::{Needs, first_success};
use super::{Statement, x87};

/// Fails unless `places` satisfy one of the statement's alternatives.
pub(super) fn assignment(needs: &Needs, statement: &Statement, places: &[Home]) -> Result<()> {
    first_success(needs.alternatives(), |alternative| {
        Assignment { needs, alternative, places }
            .check()
            .map_err(|(index, fault)| needs.blame(statement, index, &fault))
    })
}

struct Assignment<'a> {
    needs: &'a Needs,
    alternative: usize,
    places: &'a [Home],
}

impl Assignment<'_> {
    fn check(&self) -> Result<(), Refusal> {
        let operands = || 0..self.places.len();
        operands().try_for_each(|index| self.check_fits(index).map_err(|fault| (index, fault)))?;
        operands().try_for_each(|index| self.check_is_undisturbed(index).map_err(|fault| (index, fault)))?;
        let on_stack = operands().filter(|&index| !self.is_tied(index)).filter_map(|index| {
            self.places[index].holders().first().filter(|first| first.bank() == Bank::X87).map(|first| (index, first))
        });
        x87::arrange(self.needs, self.alternative, on_stack.collect()).map(|_| ())
    }

    fn choice(&self, index: usize) -> &Choice {
        self.needs.choice(index, self.alternative)
    }

    fn is_tied(&self, index: usize) -> bool {
        self.choice(index).tie.is_some_and(|output| self.places[output] == self.places[index])
    }

    fn check_fits(&self, index: usize) -> Result<()> {
        let (machine, choice, place) = (self.needs.machine, self.choice(index), self.places[index]);
        let clobbered = (place.reads() & self.needs.clobbered).iter().find(|register| register.bank() != Bank::X87);
        if let Some(register) = clobbered {
            return Err(error!("it uses {}, which is in the clobber list", machine.name(register)));
        }
        let (fits, what) = match place {
            _ if self.is_tied(index) => return Ok(()),
            Home::Register(register) => (choice.registers.contains(register), machine.name(register)),
            Home::Pair(low, high) => (
                choice.registers.contains(low) && machine.partner(low, choice.ty) == Some(high),
                format!("the pair of {} and {}", machine.name(low), machine.name(high)),
            ),
            Home::Memory(Memory { sum, beyond: None }) => match choice.memory {
                Some(addressing) if !machine.is_operand(sum, choice.ty, addressing) => {
                    let help = "put the address in a register";
                    return Err(Fault::new("the constraint does not allow this address").with_help(help));
                }
                addressing => (addressing.is_some(), "memory".to_owned()),
            },
            Home::Constant(value) => {
                (choice.allows_constant(value), value.as_constant().map_or("a symbol".to_owned(), |n| n.to_string()))
            }
            Home::Flags => (choice.condition.is_some(), "the flags".to_owned()),
            Home::Memory(_) | Home::AddressOf(_) => (false, "a place that takes instructions to reach".to_owned()),
        };
        if fits { Ok(()) } else { Err(error!("it cannot be {what}").with_help(choice.expectation())) }
    }

    /// Fails if an output would overwrite what the operand at `index` needs.
    fn check_is_undisturbed(&self, index: usize) -> Result<()> {
        let place = self.places[index];
        let is_written = self.needs.operands[index].is_written;
        for output in (0..self.places.len()).filter(|&other| other != index && self.needs.operands[other].is_written) {
            let (written, choice) = (self.places[output], self.choice(output));
            let name = |shared: Set| {
                let shared = (shared & written.holders()).iter().find(|register| register.bank() != Bank::X87);
                shared.map(|register| self.needs.machine.name(register))
            };
            if let Some(name) = name(place.holders()).filter(|_| is_written) {
                return Err(error!("it shares {name} with output %{output}"));
            }
            if !choice.is_early || self.is_tied(index) && self.choice(index).tie == Some(output) {
                continue;
            }
            if let Some(name) = name(place.reads()) {
                return Err(error!("it uses {name}, which the early clobber %{output} overwrites"));
            }
            if place == written && matches!(place, Home::Memory(_)) && !choice.registers.is_empty() {
                return Err(error!("it is in the memory that the early clobber %{output} overwrites"));
            }
        }
        Ok(())
    }
}
