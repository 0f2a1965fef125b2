//! Moves values between registers and memory, with whatever scratch registers there are.

use asmith_core::{Result, Value};
use asmith_inline::{Bank, Home, Machine, Memory, Reg, Set, Step, Sum};

use super::Type;
use super::fault::Fault;

/// A value that a register is to get.
#[derive(Clone, Copy, Debug)]
struct Move {
    to: Reg,
    from: Home,
    ty: Type,
}

/// Collects steps, and hands out the slots of the temporary frame.
pub(super) struct Mover {
    machine: &'static Machine,
    pub steps: Vec<Step>,
    /// The bytes of the frame that slots take.
    pub frame_used: i64,
    /// General registers that hold nothing.
    pub spare: Set,
    /// The scratch registers in use, and those that the steps that they serve need.
    locked: Set,
    /// Slots in which a borrowed register can wait.
    idle_slots: Vec<Sum>,
    pending: Vec<Move>,
}

impl Mover {
    pub fn new(machine: &'static Machine) -> Self {
        let (spare, locked) = (Set::EMPTY, Set::EMPTY);
        Self { machine, steps: Vec::new(), frame_used: 0, spare, locked, idle_slots: Vec::new(), pending: Vec::new() }
    }

    /// Room in the frame. It is aligned to its size, up to the stack's own 16 bytes.
    pub fn slot(&mut self, ty: Type) -> Result<Sum> {
        if ty.size() == 0 {
            return Err(Fault::new(format!("a value of the type {ty:?} cannot be saved on the stack")));
        }
        let size = u64::from(ty.size().max(self.machine.word)).next_power_of_two();
        let start = (self.frame_used as u64).next_multiple_of(size.min(16));
        self.frame_used = (start + size) as i64;
        Ok(Sum::at(self.machine.stack_pointer, start as i64))
    }

    /// Copies a value to a new slot.
    pub fn park(&mut self, from: Home, ty: Type) -> Result<Home> {
        let slot = self.slot(ty)?.into();
        self.store(slot, from, ty).map(|()| Home::Memory(slot))
    }

    /// Copies a value to memory, and changes no register that holds anything.
    pub fn store(&mut self, to: Memory, from: Home, ty: Type) -> Result<()> {
        let machine = self.machine;
        let word = i64::from(machine.word);
        let sources = from.reads() | to.sum.registers();
        match from {
            Home::Pair(low, high) => self.locking(sources, |mover| {
                mover.store(to, Home::Register(low), machine.word_type())?;
                mover.store(to.plus(word), Home::Register(high), machine.word_type())
            }),
            Home::Register(from) if machine.stores(from, ty) => {
                self.locking(sources, |mover| mover.reach(to, from.bank(), ty, None, |to| Step::Store { to, from, ty }))
            }
            _ if ty.size() > machine.word => (0..ty.size()).step_by(machine.word.into()).try_for_each(|start| {
                let part = Type::unsigned(machine.word.min(ty.size() - start));
                self.store(to.plus(start.into()), part_of(from, start.into()), part)
            }),
            _ => {
                let ty = Type::unsigned(ty.size());
                self.with_scratch(machine.nameable(ty, None), sources, |mover, scratch| {
                    mover.load(scratch, from, ty)?;
                    mover.store(to, Home::Register(scratch), ty)
                })
            }
        }
    }

    /// Pushes a value on the x87 stack.
    pub fn push_float(&mut self, from: Home, ty: Type) -> Result<()> {
        let from = if matches!(from, Home::Memory(_)) { from } else { self.park(from, ty)? };
        self.load(Reg::new(Bank::X87, 0), from, ty)
    }

    /// Asks for a value to be put in a register or a pair by the next [`flush`](Self::flush).
    pub fn request(&mut self, to: Home, from: Home, ty: Type) -> Result<()> {
        let machine = self.machine;
        let is_direct = |to: Reg| match from {
            Home::Register(from) => machine.can_copy(to, from, ty),
            Home::Constant(_) | Home::AddressOf(_) => machine.can_copy(to, Reg::general(0), ty),
            _ => matches!(from, Home::Memory(_)),
        };
        match (to, from) {
            _ if to == from => {}
            (Home::Register(to), _) if is_direct(to) => self.pending.push(Move { to, from, ty }),
            (Home::Pair(low, high), Home::Pair(..) | Home::Memory(_) | Home::Constant(_)) => {
                for (half, start) in [(low, 0), (high, machine.word)] {
                    self.request(Home::Register(half), part_of(from, start.into()), machine.word_type())?;
                }
            }
            _ => {
                let parked = self.park(from, ty)?;
                self.request(to, parked, ty)?;
            }
        }
        Ok(())
    }

    /// The registers that the requests so far will change.
    pub fn requested(&self) -> Set {
        self.pending.iter().map(|request| request.to).collect()
    }

    /// Makes the requested moves as if all at once.
    pub fn flush(&mut self) -> Result<()> {
        let mut pending = std::mem::take(&mut self.pending);
        let spare = self.spare;
        while !pending.is_empty() {
            let blocks = |reader: usize, writer: usize| {
                reader != writer && pending[reader].from.reads().contains(pending[writer].to)
            };
            let all = 0..pending.len();
            if let Some(ready) = all.clone().find(|&writer| !all.clone().any(|reader| blocks(reader, writer))) {
                let Move { to, from, ty } = pending.remove(ready);
                self.load(to, from, ty)?;
            } else {
                let reader = all.clone().find(|&reader| blocks(reader, 0)).unwrap_or_default();
                pending[reader].from = self.set_aside(pending[reader])?;
            }
        }
        self.spare = spare;
        Ok(())
    }

    /// Breaks a cycle by taking the value of one of its moves out of the way.
    fn set_aside(&mut self, Move { to, from, ty }: Move) -> Result<Home> {
        let Some(temporary) = self.spare.first().filter(|_| to.bank() == Bank::General) else {
            return self.park(from, ty);
        };
        self.spare = self.spare - temporary;
        self.load(temporary, from, ty).map(|()| Home::Register(temporary))
    }

    /// Puts a value in a register, and changes no other that holds anything.
    fn load(&mut self, to: Reg, from: Home, ty: Type) -> Result<()> {
        let is_general = to.bank() == Bank::General;
        self.locking(from.reads() | to, |mover| match from {
            Home::Register(from) if to.bank() == Bank::Vector && mover.machine.copies_need_vector_type => {
                mover.with_scratch(mover.machine.registers, Set::EMPTY, |mover, scratch| {
                    mover.add(Step::ValidateVectorType { scratch })
                })?;
                mover.add(Step::Copy { to, from, ty })
            }
            Home::Register(from) => mover.add(Step::Copy { to, from, ty }),
            Home::Memory(memory) => {
                mover.reach(memory, to.bank(), ty, is_general.then_some(to), |from| Step::Load { to, from, ty })
            }
            Home::Constant(value) if is_general => {
                mover.add(Step::Constant { to, value: mover.machine.extend(value, ty) })
            }
            Home::AddressOf(memory) if is_general => mover.address(to, memory),
            Home::Constant(_) | Home::AddressOf(_) => {
                mover.with_scratch(mover.machine.registers, Set::EMPTY, |mover, scratch| {
                    mover.load(scratch, from, ty)?;
                    mover.load(to, Home::Register(scratch), ty)
                })
            }
            Home::Pair(..) | Home::Flags => Err(Fault::new("the value does not fit in one register")),
        })
    }

    /// Adds the load or store that `access` makes, by way of `scratch` or another register if one instruction
    /// cannot reach `memory`.
    fn reach(
        &mut self,
        memory: Memory,
        bank: Bank,
        ty: Type,
        scratch: Option<Reg>,
        access: impl Fn(Sum) -> Step,
    ) -> Result<()> {
        let machine = self.machine;
        if memory.beyond.is_none() && (machine.reaches)(machine, memory.sum, bank, ty) {
            return self.add(access(memory.sum));
        }
        let by_way_of = |mover: &mut Self, pointer: Reg| {
            let is_near = |&offset: &i64| (machine.reaches)(machine, Sum::at(pointer, offset), bank, ty);
            let offset = memory.beyond.filter(is_near).unwrap_or(0);
            mover.address(pointer, memory.plus(offset.wrapping_neg()))?;
            mover.add(access(Sum::at(pointer, offset)))
        };
        match scratch {
            Some(pointer) => by_way_of(self, pointer),
            None => self.with_scratch(machine.registers, Set::EMPTY, by_way_of),
        }
    }

    /// Puts the address of `memory` in a general register.
    fn address(&mut self, to: Reg, Memory { sum, beyond }: Memory) -> Result<()> {
        let machine = self.machine;
        if let Some(offset) = beyond {
            self.load(to, Home::Memory(sum.into()), machine.word_type())?;
            return self.address(to, Sum::at(to, offset).into());
        }
        if sum == Sum::at(to, 0) {
            return Ok(());
        }
        if (machine.computes)(machine, sum) {
            return self.add(Step::Sum { to, sum });
        }
        let add_up = |mover: &mut Self, total: Reg| {
            let add = |base: Reg, index: (Reg, u8)| Sum { index: Some(index), ..Sum::at(base, 0) };
            let sums = [sum.base.map(|base| add(base, (total, 1))), sum.index.map(|index| add(total, index))];
            let mut sums = sums.into_iter().flatten().peekable();
            mover.steps.push(Step::Constant { to: total, value: sum.displacement });
            while let Some(sum) = sums.next() {
                mover.steps.push(Step::Sum { to: if sums.peek().is_some() { total } else { to }, sum });
            }
            Ok(())
        };
        if sum.registers().contains(to) {
            self.with_scratch(machine.registers, Set::EMPTY, add_up)
        } else {
            add_up(self, to)
        }
    }

    fn add(&mut self, step: Step) -> Result<()> {
        self.steps.push(step);
        Ok(())
    }

    fn locking(&mut self, registers: Set, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let locked = self.locked;
        self.locked |= registers;
        let result = body(self);
        self.locked = locked;
        result
    }

    /// Lends `body` a general register from `among` that it does not otherwise need.
    /// If none is spare, one waits in the frame meanwhile.
    fn with_scratch(&mut self, among: Set, needed: Set, body: impl FnOnce(&mut Self, Reg) -> Result<()>) -> Result<()> {
        let candidates = (among & self.machine.scratch_registers()) - self.locked - needed;
        if let Some(spare) = (candidates & self.spare).first() {
            return self.locking(needed | spare, |mover| body(mover, spare));
        }
        let borrowed = candidates.first().ok_or_else(|| Fault::new("no register is left to move an operand with"))?;
        let ty = self.machine.word_type();
        let slot = self.idle_slots.pop().map_or_else(|| self.slot(ty), Ok)?;
        self.steps.push(Step::Store { to: slot, from: borrowed, ty });
        self.locking(needed | borrowed, |mover| body(mover, borrowed))?;
        self.steps.push(Step::Load { to: borrowed, from: slot, ty });
        self.idle_slots.push(slot);
        Ok(())
    }
}

/// The part of a value that starts `start` bytes in.
fn part_of(value: Home, start: i64) -> Home {
    match value {
        Home::Pair(low, high) => Home::Register(if start == 0 { low } else { high }),
        Home::Memory(memory) => Home::Memory(memory.plus(start)),
        Home::Constant(value) => Home::Constant(Value::constant(value.offset >> (8 * start).min(63))),
        _ => value,
    }
}
