//! Plans the code around a template: what is saved, what moves in, and what moves out.

use asmith_core::{Result, error};
use asmith_inline::{Bank, Home, Machine, Memory, Reg, Set, Step, Sum};

use super::allocate::Refusal;
use super::fault::Fault;
use super::forms::{Binding, Forms, Thrift};
use super::moves::Mover;
use super::needs::{Needs, first_success};
use super::{Statement, Type};

/// Moving the stack pointer by a multiple of this keeps it as aligned as any of the ABIs asks.
const STACK_ALIGNMENT: u64 = 16;

/// The caller's [`Surroundings`](super::Surroundings), checked.
#[derive(Debug, Default)]
pub(super) struct Promises {
    pub kept: Vec<(Reg, Type)>,
    pub free: Set,
    pub red_zone: i64,
    /// How much of a floating-point register the ABI keeps.
    pub saved_float: Option<Type>,
}

/// A register that waits in the frame while the template runs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Save {
    pub register: Reg,
    pub ty: Type,
    pub slot: Sum,
}

/// The code around a template. In order: the stack pointer goes down by `frame`, registers are saved, `entry`, the
/// template, `exit`, registers are restored, and the stack pointer goes back.
#[derive(Debug, Default)]
pub(super) struct Plan {
    /// What the template calls each operand.
    pub operands: Vec<Home>,
    pub frame: i64,
    pub saves: Vec<Save>,
    pub entry: Vec<Step>,
    pub exit: Vec<Step>,
}

impl Plan {
    /// The shortest plan of those for each alternative.
    pub fn new(needs: &Needs, statement: &Statement, homes: &[Home], promises: &Promises) -> Result<Self> {
        let blame = |(index, fault): Refusal| needs.blame(statement, index, &fault);
        check_homes(needs, homes).map_err(blame)?;
        let attempt = |alternative: usize| {
            let planner = Planner { needs, alternative, homes, promises, blame: &blame };
            // The frugal way is the last resort, so its fault is the one that tells why nothing works.
            planner.fit(Thrift::Generous).or_else(|_| planner.fit(Thrift::Frugal))
        };
        let mut plans: Vec<Result<Self>> = needs.alternatives().map(attempt).collect();
        plans.sort_by_key(|plan| plan.as_ref().map_or(usize::MAX, Self::length));
        first_success(plans, |plan| plan)
    }

    /// Whether anything must happen between the template and the code after it.
    pub fn has_exit(&self) -> bool {
        self.frame > 0 || !self.exit.is_empty()
    }

    fn length(&self) -> usize {
        2 * self.saves.len() + self.entry.len() + self.exit.len()
    }
}

fn check_homes(needs: &Needs, homes: &[Home]) -> Result<(), Refusal> {
    let mut written = Set::EMPTY;
    for (index, (&home, operand)) in homes.iter().zip(&needs.operands).enumerate() {
        let fault = match (home, (home.holders() & written).first()) {
            (Home::Flags, _) => Fault::new("a value cannot live in the flags").with_help("give a register or memory"),
            (Home::Register(register), _) if register.bank() == Bank::X87 => {
                Fault::new("a value cannot live on the x87 stack").with_help("give memory")
            }
            (Home::Constant(_) | Home::AddressOf(_), _) if operand.is_written => {
                Fault::new("an output must live in a register or in memory")
            }
            (_, Some(shared)) if operand.is_written => error!("another output lives in {}", needs.machine.name(shared)),
            _ => {
                written |= if operand.is_written { home.holders() } else { Set::EMPTY };
                continue;
            }
        };
        return Err((index, fault));
    }
    Ok(())
}

struct Planner<'a> {
    needs: &'a Needs,
    alternative: usize,
    homes: &'a [Home],
    promises: &'a Promises,
    blame: &'a dyn Fn(Refusal) -> Fault,
}

impl Planner<'_> {
    fn machine(&self) -> &'static Machine {
        self.needs.machine
    }

    /// The frame's size moves the homes on the stack, which may call for more scratch registers and so for more
    /// slots. This grows the frame until the plan fits in it.
    fn fit(&self, thrift: Thrift) -> Result<Plan> {
        let mut slots = 0;
        loop {
            let is_moved = slots > 0 || self.needs.clobbers_red_zone;
            let frame = if is_moved { slots + self.protected_bytes()? } else { 0 };
            let (plan, used) = self.draft(thrift, frame)?;
            if used <= slots {
                return Ok(plan);
            }
            slots = (used as u64).next_multiple_of(STACK_ALIGNMENT) as i64;
        }
    }

    /// How much below the stack pointer is in use: the red zone, and any home that lies there.
    fn protected_bytes(&self) -> Result<i64> {
        let depths = self.homes.iter().filter_map(|home| match home {
            Home::Memory(Memory { sum, .. }) | Home::AddressOf(Memory { sum, .. }) => {
                (sum.base == Some(self.machine().stack_pointer)).then_some(sum.displacement.offset.saturating_neg())
            }
            _ => None,
        });
        match depths.fold(self.promises.red_zone, i64::max) {
            depth if depth > self.machine().red_zone => {
                Err(error!("an operand lives {depth} bytes below the stack pointer, which the ABI does not protect"))
            }
            depth => Ok((depth as u64).next_multiple_of(STACK_ALIGNMENT) as i64),
        }
    }

    /// The registers that must survive, each with the widest type that it is known to hold.
    fn preserved(&self) -> Vec<(Reg, Type)> {
        let machine = self.machine();
        let by_abi = machine.kept_by_abi(self.promises.saved_float);
        let named = self.homes.iter().enumerate().flat_map(|(index, home)| {
            home.reads().iter().map(move |register| (register, self.needs.choice(index, 0).ty))
        });
        let outputs = self.homes.iter().zip(&self.needs.operands).filter(|(_, operand)| operand.is_written);
        let replaced = outputs.map(|(home, _)| home.holders()).collect::<Set>() | machine.stack_pointer;
        let mut all: Vec<(Reg, Type)> = (by_abi.chain(named))
            .filter(|&(register, _)| !self.promises.free.contains(register))
            .chain(self.promises.kept.iter().copied())
            .filter(|&(register, _)| !replaced.contains(register))
            .map(|(register, ty)| match register.bank() {
                Bank::General => (register, machine.word_type()),
                Bank::Vector if !machine.stores(register, ty) => (register, Type::F32),
                _ => (register, ty),
            })
            .collect();
        // A scalable type has the size 0, and is the widest.
        all.sort_by_cached_key(|&(register, ty)| (register.bank() as u8, register.number(), ty.size().wrapping_neg()));
        all.dedup_by_key(|&mut (register, _)| register);
        all
    }

    /// A plan with a frame of this size, and how many bytes of slots it takes.
    fn draft(&self, thrift: Thrift, frame: i64) -> Result<(Plan, i64)> {
        let machine = self.machine();
        let preserved = self.preserved();
        let costly: Set = preserved.iter().map(|&(register, _)| register).collect();
        let mut mover = Mover::new(machine);
        let forms = Forms::new(self.needs, self.alternative, self.homes, frame, thrift);
        let binding = forms.bind(&mut mover, costly).map_err(self.blame)?;

        let named: Set = self.homes.iter().chain(&binding.operands).map(|home| home.reads()).collect();
        mover.spare = machine.scratch_registers() - (costly - self.needs.clobbered) - named;
        let changed = self.needs.clobbered | binding.written | self.move_in(&binding, &mut mover)?;
        let destinations = self.pin_destinations(&binding, changed, &mut mover)?;
        mover.flush()?;
        let entry = std::mem::take(&mut mover.steps);
        self.move_out(&binding, &destinations, &mut mover)?;

        let save = |&(register, ty): &(Reg, Type)| {
            let slot = mover.slot(ty).map_err(|fault| fault.with_help(format!("it is in {}", machine.name(register))));
            slot.map(|slot| Save { register, ty, slot })
        };
        let saves =
            preserved.iter().filter(|&&(register, _)| changed.contains(register)).map(save).collect::<Result<_>>()?;
        Ok((Plan { operands: binding.operands, frame, saves, entry, exit: mover.steps }, mover.frame_used))
    }

    /// Fills slots and the x87 stack, and requests the moves into registers. Returns the registers that those change.
    fn move_in(&self, binding: &Binding, mover: &mut Mover) -> Result<Set> {
        for transfer in &binding.inputs {
            let result = match transfer.to {
                Home::Memory(slot) => mover.store(slot, transfer.from, transfer.ty),
                Home::Register(top) if top.bank() == Bank::X87 => mover.push_float(transfer.from, transfer.ty),
                to => mover.request(to, transfer.from, transfer.ty),
            };
            result.map_err(|fault| (self.blame)((transfer.operand, fault)))?;
        }
        Ok(mover.requested())
    }

    /// Where each output goes. An address that the statement could change is worked out beforehand, as C does.
    fn pin_destinations(&self, binding: &Binding, changed: Set, mover: &mut Mover) -> Result<Vec<Home>> {
        let pin = |to: Home| match to {
            Home::Memory(memory) if memory.beyond.is_some() || memory.sum.registers().meets(changed) => {
                let ty = self.machine().word_type();
                let slot = mover.slot(ty)?;
                mover.store(slot.into(), Home::AddressOf(memory), ty)?;
                Ok(Home::Memory(Memory { sum: slot, beyond: Some(0) }))
            }
            _ => Ok(to),
        };
        binding.outputs.iter().map(|transfer| transfer.to).map(pin).collect()
    }

    fn move_out(&self, binding: &Binding, destinations: &[Home], mover: &mut Mover) -> Result<()> {
        mover.steps.extend(binding.conditions.iter().map(|&(to, condition)| Step::Condition { to, condition }));
        for (transfer, &to) in binding.outputs.iter().zip(destinations) {
            let result = match (to, transfer.from) {
                (Home::Memory(memory), from) => mover.store(memory, from, transfer.ty),
                (to, from) => mover.request(to, from, transfer.ty),
            };
            result.map_err(|fault| (self.blame)((transfer.operand, fault)))?;
        }
        mover.steps.extend(std::iter::repeat_n(Step::Discard, binding.floats_left_over));
        mover.flush()
    }
}
