//! Trials in which asmith only checks: a small register allocator that goes by what a statement says it needs.

use asmith::inline::{Address, Choice, Needs, Place, Register};
use asmith::{Assembler, Label, Value};
use fastrand::Rng;

use crate::Result;
use crate::case::{Case, Expression, size_of};
use crate::platform::{Platform, STACK};
use crate::trial::{Content, Trial};

/// Picks are random, and start again at a dead end.
const ATTEMPTS: usize = 200;

struct Allocator<'a> {
    case: &'a Case,
    platform: &'a Platform,
    needs: &'a Needs,
    buffer: Value,
    trial: Trial,
    /// The registers taken while the inputs are read, and once the outputs are written.
    read: Vec<Register>,
    written: Vec<Register>,
    /// Each operand's registers.
    held: Vec<Vec<Register>>,
}

/// `None` if the statement takes more than putting values in registers: flags, the x87 stack, or loads.
pub fn pick(case: &Case, platform: &Platform, random: &mut Rng, asm: &mut Assembler) -> Result<Option<Trial>> {
    let targets: Vec<Label> = case.labels.iter().map(|_| asm.label()).collect();
    let (needs, buffer) = (&case.statement(&targets).needs(platform.target)?, asm.symbol("buffer")?.into());
    Ok((0..ATTEMPTS).find_map(|_| {
        let (trial, held) = (Trial::new(platform), vec![Vec::new(); case.operands.len()]);
        Allocator { case, platform, needs, buffer, trial, read: Vec::new(), written: Vec::new(), held }.run(random)
    }))
}

impl<'a> Allocator<'a> {
    fn choice(&self, index: usize) -> &'a Choice {
        &self.needs.operands()[index].choices()[0]
    }

    fn run(mut self, random: &mut Rng) -> Option<Trial> {
        let mut order: Vec<usize> = (0..self.case.operands.len()).collect();
        order.sort_by_key(|&index| match self.choice(index).registers().count() {
            0 => usize::MAX,
            count => count,
        });
        let mut places = vec![Place::flags(); order.len()];
        for index in order {
            places[index] = self.place(index, random)?;
        }
        // What no output or clobber takes must come through.
        let changed: Vec<Register> = self.needs.clobbered_registers().chain(self.written.clone()).collect();
        for &register in self.platform.general.iter().filter(|register| !changed.contains(register)) {
            self.trial.preserve(register, self.platform);
        }
        Some(Trial { is_assigned: true, places, ..self.trial })
    }

    fn place(&mut self, index: usize, random: &mut Rng) -> Option<Place> {
        let (choice, operand, word) = (self.choice(index), &self.case.operands[index], self.platform.word);
        let size = size_of(operand.ty, word);
        let is_only_memory = choice.registers().count() == 0 && choice.allows_memory();
        let address = match operand.value {
            Expression::Number(number) if choice.allows_number(number) => return Some(Place::constant(number)),
            Expression::InBuffer(offset) if choice.allows_symbol() => {
                return Some(Place::constant(self.buffer.plus(offset)));
            }
            Expression::FromBuffer(offset) if choice.allows_memory() => Content::InBuffer(offset),
            Expression::FromPointer(pointer, 0) if choice.allows_memory() => Content::Variable(pointer, 0),
            Expression::Variable(variable) if is_only_memory => {
                let at = STACK + 32 * variable;
                self.trial.fix(at, size, Content::Variable(variable, 0));
                Content::InArena(at as i64)
            }
            _ => return self.in_registers(index, size, random),
        };
        let is_free =
            |base: &Register| !self.read.contains(base) && self.needs.clobbered_registers().all(|other| other != *base);
        let free: Vec<Register> = self.platform.general.iter().copied().filter(is_free).collect();
        let base = random.choice(free)?;
        self.read.push(base);
        self.trial.before.push((self.platform.offset_of(base), word, address));
        Some(Place::memory(Address::base(base)))
    }

    fn in_registers(&mut self, index: usize, size: usize, random: &mut Rng) -> Option<Place> {
        let (platform, operand) = (self.platform, &self.case.operands[index]);
        let registers = match self.choice(index).tied_to() {
            Some(output) => self.held[output].clone(),
            None => self.take(index, random)?,
        };
        let size = size / registers.len().max(1);
        for (half, &register) in registers.iter().enumerate() {
            let (at, part) = (platform.offset_of(register), half * size);
            let content = match operand.value {
                Expression::Variable(variable) => {
                    if self.needs.operands()[index].is_read() {
                        self.trial.load(register, (variable, part), size, platform);
                    }
                    self.trial.after.extend(operand.is_written.then_some((
                        at,
                        size,
                        Content::Variable(variable, part),
                    )));
                    continue;
                }
                Expression::Number(number) if platform.is_riscv() && size == 4 => {
                    Content::Number((number as i32).into())
                }
                Expression::Number(number) if half == 0 => Content::Number(number),
                Expression::InBuffer(offset) => Content::InBuffer(offset),
                _ => return None,
            };
            self.trial.before.push((at, platform.word, content));
        }
        self.held[index].clone_from(&registers);
        match registers[..] {
            [only] => Some(Place::register(only)),
            [low, high] => Some(Place::pair(low, high)),
            _ => None,
        }
    }

    fn take(&mut self, index: usize, random: &mut Rng) -> Option<Vec<Register>> {
        let (choice, needs) = (self.choice(index), &self.needs.operands()[index]);
        let is_tied = (0..self.held.len()).any(|input| self.choice(input).tied_to() == Some(index));
        let is_read = needs.is_read() || choice.is_early_clobber() || is_tied;
        let is_free = |register: &Register| {
            (self.platform.general.contains(register) || self.platform.floats.contains(register))
                && !(is_read && self.read.contains(register) || needs.is_written() && self.written.contains(register))
        };
        let spans = choice.registers().map(|low| [Some(low), choice.high_half(low)].into_iter().flatten().collect());
        let free: Vec<Vec<Register>> = spans.filter(|span: &Vec<Register>| span.iter().all(is_free)).collect();
        let span = random.choice(free)?;
        self.read.extend(span.iter().filter(|_| is_read));
        self.written.extend(span.iter().filter(|_| needs.is_written()));
        Some(span)
    }
}
