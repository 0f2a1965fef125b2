//! Picks registers.
//!
//! A register has two lives in a statement: while the inputs are read, and once the outputs are written. An input
//! takes the first and an output the second; a tie or an early clobber takes both.

use asmith_inline::{Bank, Machine, Reg, Set};

use super::Type;
use super::fault::Fault;
use super::needs::Needs;

/// How many registers a search tries before it gives up. Statements that can be satisfied take a few dozen.
const SEARCH_BUDGET: u32 = 5000;

/// The operand that could not be satisfied, and why.
pub(super) type Refusal = (usize, Fault);

/// A need for one register, or one pair.
#[derive(Clone, Copy, Debug)]
pub(super) struct Demand {
    pub operand: usize,
    pub ty: Type,
    pub allowed: Set,
    /// Where the value is already, or is wanted afterwards.
    pub hint: Option<Reg>,
    pub takes_before: bool,
    pub takes_after: bool,
}

impl Demand {
    /// The demand of an operand that goes in a register.
    pub fn of(needs: &Needs, index: usize, alternative: usize) -> Self {
        let (operand, choice) = (&needs.operands[index], needs.choice(index, alternative));
        let allowed = match choice.condition {
            Some(_) => (needs.machine.byte_registers - needs.machine.stack_pointer) - needs.clobbered,
            None => choice.registers.filter(|register| register.bank() != Bank::X87) - needs.machine.stack_pointer,
        };
        Self {
            operand: index,
            ty: choice.ty,
            allowed,
            hint: None,
            takes_before: operand.is_read || choice.is_early || needs.tied_input(index, alternative).is_some(),
            takes_after: operand.is_written,
        }
    }
}

/// Gives each demand a register of its own where it can, and one that is not `costly` before one that is.
/// A template that lacks an `&` then works, as it mostly does under GCC. It never goes back on a pick.
pub(super) fn generously(machine: &Machine, demands: &[Demand], costly: Set) -> Result<Vec<Reg>, Refusal> {
    Search { machine, demands, costly, shares_first: false, budget: demands.len() as u32, stuck: 0 }.run()
}

/// Lets inputs and outputs share registers, and searches for a way to satisfy all of the demands.
pub(super) fn frugally(machine: &Machine, demands: &[Demand], costly: Set) -> Result<Vec<Reg>, Refusal> {
    Search { machine, demands, costly, shares_first: true, budget: SEARCH_BUDGET, stuck: 0 }.run()
}

#[derive(Clone, Copy, Default)]
struct Taken {
    before: Set,
    after: Set,
}

struct Search<'a> {
    machine: &'a Machine,
    demands: &'a [Demand],
    costly: Set,
    shares_first: bool,
    budget: u32,
    /// The most demands that were ever satisfied at once.
    stuck: usize,
}

impl Search<'_> {
    fn run(mut self) -> Result<Vec<Reg>, Refusal> {
        let mut order: Vec<usize> = (0..self.demands.len()).collect();
        order.sort_by_key(|&at| {
            let demand = &self.demands[at];
            (demand.allowed.len(), !(demand.takes_before && demand.takes_after), demand.hint.is_none())
        });
        let mut picks = vec![Reg::UNUSABLE; order.len()];
        if self.extend(&order, Taken::default(), &mut picks) {
            return Ok(picks);
        }
        let Demand { operand, allowed, .. } = self.demands[order[self.stuck]];
        let fault = match allowed.first() {
            Some(only) if allowed.len() == 1 => {
                Fault::new(format!("it conflicts with another operand over {}", self.machine.name(only)))
            }
            _ => Fault::new("no register is left for it").with_help("the constraints and clobbers need too many"),
        };
        Err((operand, fault))
    }

    fn extend(&mut self, order: &[usize], taken: Taken, picks: &mut [Reg]) -> bool {
        let Some((&at, rest)) = order.split_first() else { return true };
        self.stuck = self.stuck.max(picks.len() - order.len());
        let demand = self.demands[at];
        let mut tried = Vec::new();
        for register in self.candidates(&demand, taken) {
            if self.budget == 0 {
                break;
            }
            let span = self.machine.span(register, demand.ty);
            let likeness = self.likeness(span, taken, rest);
            if likeness.is_some() && tried.contains(&likeness) {
                continue;
            }
            tried.push(likeness);
            self.budget -= 1;
            picks[at] = register;
            let add = |set: Set, is_taken: bool| if is_taken { set | span } else { set };
            let (before, after) = (add(taken.before, demand.takes_before), add(taken.after, demand.takes_after));
            if self.extend(rest, Taken { before, after }, picks) {
                return true;
            }
        }
        false
    }

    /// The same for two registers if the remaining demands cannot tell them apart. Pairs can tell any two apart.
    fn likeness(&self, span: Set, taken: Taken, rest: &[usize]) -> Option<u128> {
        let rest = rest.iter().map(|&at| &self.demands[at]);
        let is_single = span.len() == 1 && !rest.clone().any(|demand| self.machine.is_pair(demand.ty));
        let sets = [taken.before, taken.after].into_iter().chain(rest.map(|demand| demand.allowed));
        is_single.then(|| sets.fold(0, |bits, set| bits << 1 | u128::from(set.meets(span))))
    }

    /// The registers that are still free for a demand, best first.
    fn candidates(&self, demand: &Demand, taken: Taken) -> Vec<Reg> {
        let machine = self.machine;
        let lives = [(demand.takes_before, taken.before), (demand.takes_after, taken.after)];
        let busy: Set = lives.into_iter().filter_map(|(is_needed, set)| is_needed.then_some(set)).collect();
        let hinted: Set = self.demands.iter().filter_map(|demand| demand.hint).collect();
        let is_shunned =
            |register: Reg| Some(register) != demand.hint && machine.span(register, demand.ty).meets(machine.shunned);
        let is_free = |&register: &Reg| !machine.span(register, demand.ty).meets(busy);
        let is_eager = |&register: &Reg| self.shares_first || !is_shunned(register) || demand.allowed.len() == 1;
        let mut free: Vec<Reg> = demand.allowed.iter().filter(is_free).filter(is_eager).collect();
        free.sort_by_cached_key(|&register| {
            let span = machine.span(register, demand.ty);
            let is_shared = span.meets(taken.before | taken.after);
            let is_hint = Some(register) == demand.hint;
            let sharing = if self.shares_first { !is_shared } else { is_shared && !is_hint };
            (
                is_shunned(register),
                sharing,
                !is_hint,
                register.bank() as u8,
                span.meets(self.costly),
                span.meets(hinted),
            )
        });
        free
    }
}
