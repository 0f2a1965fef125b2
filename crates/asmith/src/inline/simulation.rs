//! Runs the plans of random statements on a model of a machine, against a template that does the worst that its
//! constraints allow.

use std::collections::HashMap;

use asmith_core::Value;
use asmith_inline::{Bank, Home, Machine, Memory, Reg, Set, Step, Sum};
use fastrand::Rng;

use super::needs::Needs;
use super::plan::{Plan, Promises};
use super::{Statement, Type};
use crate::Target;

const STACK: u64 = 0x7000_0000;

#[derive(Clone)]
struct Model {
    machine: &'static Machine,
    registers: HashMap<Reg, u128>,
    /// The bytes that have been written. Any other is a hash of its address.
    memory: HashMap<u64, u8>,
}

fn low_bytes(value: u128, size: u8) -> u128 {
    value & u128::MAX >> (128 - 8 * u32::from(size))
}

impl Model {
    fn word(&self, value: u64) -> u64 {
        low_bytes(value.into(), self.machine.word) as u64
    }

    fn sum(&self, Sum { base, index, displacement }: Sum) -> u64 {
        let terms = base.map(|base| (base, 1)).into_iter().chain(index);
        let terms = terms.map(|(register, scale)| (self.registers[&register] as u64).wrapping_mul(scale.into()));
        self.word(terms.fold(displacement.offset as u64, u64::wrapping_add))
    }

    fn address(&self, Memory { sum, beyond }: Memory) -> u64 {
        let pointer = |offset| (self.load(self.sum(sum), self.machine.word) as u64).wrapping_add_signed(offset);
        self.word(beyond.map_or(self.sum(sum), pointer))
    }

    fn load(&self, address: u64, size: u8) -> u128 {
        let byte = |at: u64| self.memory.get(&at).copied().unwrap_or_else(|| Rng::with_seed(at).u8(..));
        (0..u64::from(size)).fold(0, |value, at| value | u128::from(byte(address.wrapping_add(at))) << (8 * at))
    }

    fn store(&mut self, address: u64, size: u8, value: u128) {
        self.memory.extend((0..u64::from(size)).map(|at| (address.wrapping_add(at), (value >> (8 * at)) as u8)));
    }

    fn read(&self, home: Home, ty: Type) -> u128 {
        let word = self.machine.word;
        let value = match home {
            Home::Register(register) => self.registers[&register],
            Home::Pair(low, high) => low_bytes(self.registers[&low], word) | self.registers[&high] << (8 * word),
            Home::Memory(memory) => self.load(self.address(memory), ty.size()),
            Home::AddressOf(memory) => self.address(memory).into(),
            Home::Constant(value) => value.offset as u128,
            Home::Flags => unreachable!(),
        };
        low_bytes(value, ty.size())
    }

    fn write(&mut self, home: Home, ty: Type, value: u128) {
        match home {
            Home::Register(register) => drop(self.registers.insert(register, value)),
            Home::Pair(low, high) => self.registers.extend([(low, value), (high, value >> (8 * self.machine.word))]),
            Home::Memory(memory) => self.store(self.address(memory), ty.size(), value),
            _ => unreachable!(),
        }
    }

    /// The home, with its address as it is now.
    fn pin(&self, home: Home) -> Home {
        let Home::Memory(memory) = home else { return home };
        Home::Memory(Sum { displacement: Value::constant(self.address(memory) as i64), ..Sum::default() }.into())
    }

    fn run(&mut self, step: Step) {
        let machine = self.machine;
        let (to, value) = match step {
            Step::Copy { to, from, ty } => {
                let is_whole = to.bank() == Bank::General && from.bank() == Bank::General;
                (to, self.read(Home::Register(from), if is_whole { machine.word_type() } else { ty }))
            }
            Step::Load { to, from, ty } => {
                assert!((machine.reaches)(machine, from, to.bank(), ty), "{step:?}");
                (to, self.load(self.sum(from), ty.size()))
            }
            Step::Store { to, from, ty } => {
                assert!((machine.reaches)(machine, to, from.bank(), ty) && machine.nameable(ty, None).contains(from));
                return self.store(self.sum(to), ty.size(), self.registers[&from]);
            }
            Step::Constant { to, value } => (to, value.offset as u128),
            Step::Sum { to, sum } => {
                assert!((machine.computes)(machine, sum), "{step:?}");
                (to, self.sum(sum).into())
            }
            _ => unreachable!(),
        };
        self.registers.insert(to, value);
    }
}

struct Problem {
    statement: Statement,
    homes: Vec<Home>,
    promises: Promises,
}

/// Variables, each with a type and a home that no other overlaps. Few registers are used, so that they collide.
fn variables(machine: &Machine, random: &mut Rng) -> Vec<(Type, Home)> {
    let mut general: Vec<Reg> = machine.general.iter().take(8).collect();
    let mut floats: Vec<Reg> =
        machine.registers.filter(|one| one.bank() == machine.float_bank).iter().take(3).collect();
    random.shuffle(&mut general);
    random.shuffle(&mut floats);
    let bases: Vec<Reg> = general.iter().copied().chain([machine.stack_pointer; 3]).collect();
    let variable = |number: i64| {
        let ty =
            [Type::U8, Type::I16, Type::I32, Type::I64, Type::F64, Type::unsigned(machine.word)][random.usize(..6)];
        let ty = if machine.word == 8 && random.u8(..10) == 0 { Type::I128 } else { ty };
        let offset = 32 * number + [0, 0, 0x7000, 0x123_4000][random.usize(..4)];
        let mut sum = Sum::at(bases[random.usize(..bases.len())], offset);
        sum.index = (random.u8(..5) == 0).then(|| (bases[random.usize(..3)], machine.largest_scale));
        let in_memory = Home::Memory(Memory { sum, beyond: (random.u8(..4) == 0).then_some(offset) });
        let home = match random.u8(..5) {
            0 | 1 if machine.is_pair(ty) => general.pop().zip(general.pop()).map(|(low, high)| Home::Pair(low, high)),
            0 | 1 => general.pop().map(Home::Register),
            2 if matches!(ty.size(), 4 | 8) => floats.pop().map(Home::Register),
            _ => None,
        };
        (ty, home.unwrap_or(in_memory))
    };
    (0..8).map(variable).collect()
}

fn problem(machine: &'static Machine, letters: &[&str], random: &mut Rng) -> Problem {
    let variables = variables(machine, random);
    let near: Vec<Reg> = machine.general.iter().take(8).collect();
    let class = |random: &mut Rng| match random.u8(..4) {
        0 => format!("{{{}}}", machine.name(near[random.usize(..near.len())])),
        _ => letters[random.usize(..letters.len())].to_owned(),
    };
    let (mut statement, mut homes) = (Statement::new(""), Vec::new());
    let outputs = random.usize(..4);
    for &(ty, home) in &variables[..outputs] {
        statement = statement.output(["=", "=", "=&", "+", "+&"][random.usize(..5)].to_owned() + &class(random), ty);
        homes.push(home);
    }
    for _ in 0..random.usize(..5) {
        let (ty, home) = match variables[random.usize(..variables.len())] {
            (ty, _) if random.u8(..8) == 0 => (ty, Home::Constant(Value::constant(ty.wrap(random.i64(..))))),
            (_, Home::Memory(memory)) if random.u8(..8) == 0 => (machine.word_type(), Home::AddressOf(memory)),
            variable => variable,
        };
        let is_tied = outputs > 0 && random.u8(..4) == 0;
        statement = statement.input(if is_tied { random.usize(..outputs).to_string() } else { class(random) }, ty);
        homes.push(home);
    }
    let mut some = |chance: u8| -> Set { near.iter().copied().filter(|_| random.u8(..chance) == 0).collect() };
    let statement = some(6).iter().fold(statement, |statement, register| statement.clobber(machine.name(register)));
    let (free, others) = (some(5), machine.general - some(4));
    let kept = others.iter().filter(|_| outputs % 2 == 1).map(|register| (register, machine.word_type())).collect();
    Problem {
        statement,
        homes,
        promises: Promises { kept, free, red_zone: machine.red_zone, saved_float: Some(Type::F64) },
    }
}

/// Checks that the template gets its inputs, and returns the outputs that it writes.
fn run_template(
    model: &mut Model,
    before: &Model,
    needs: &Needs,
    plan: &Plan,
    homes: &[Home],
    random: &mut Rng,
) -> Vec<u128> {
    let ty = |index: usize| needs.choice(index, 0).ty;
    let results: Vec<u128> = (0..homes.len()).map(|index| low_bytes(random.u128(..), ty(index).size())).collect();
    let outputs = || (0..homes.len()).filter(|&index| needs.operands[index].is_written);
    // An early clobber that must be memory may well be an input's memory too.
    let is_early = |index: usize| needs.choice(index, 0).is_early && !needs.choice(index, 0).registers.is_empty();
    let mut early = model.clone();
    early.registers.extend(needs.clobbered.iter().map(|register| (register, random.u128(..))));
    for index in (0..homes.len()).filter(|&index| needs.operands[index].is_read) {
        let mut seen = early.clone();
        for output in
            outputs().filter(|&output| is_early(output) && output != needs.choice(index, 0).tie.unwrap_or(index))
        {
            seen.write(model.pin(plan.operands[output]), ty(output), results[output]);
        }
        assert_eq!(seen.read(plan.operands[index], ty(index)), before.read(homes[index], ty(index)), "operand {index}");
    }
    outputs().for_each(|index| early.write(model.pin(plan.operands[index]), ty(index), results[index]));
    *model = early;
    results
}

fn check(needs: &Needs, plan: &Plan, Problem { homes, promises, .. }: &Problem, random: &mut Rng) {
    let (machine, sp) = (needs.machine, needs.machine.stack_pointer);
    let registers = machine.registers.iter().map(|one| (one, if one == sp { STACK.into() } else { random.u128(..) }));
    let before = Model { machine, registers: registers.collect(), memory: HashMap::new() };
    let mut model = before.clone();
    model.run(Step::Sum { to: sp, sum: Sum::at(sp, -plan.frame) });
    plan.saves.iter().for_each(|save| model.run(Step::Store { to: save.slot, from: save.register, ty: save.ty }));
    plan.entry.iter().for_each(|&step| model.run(step));
    let results = run_template(&mut model, &before, needs, plan, homes, random);
    plan.exit.iter().for_each(|&step| model.run(step));
    plan.saves.iter().for_each(|save| model.run(Step::Load { to: save.register, from: save.slot, ty: save.ty }));

    let mut expected = before.clone();
    let mut replaced = Set::EMPTY;
    for (index, &home) in homes.iter().enumerate().filter(|&(index, _)| needs.operands[index].is_written) {
        let ty = needs.choice(index, 0).ty;
        assert_eq!(model.read(before.pin(home), ty), results[index], "output {index}");
        expected.write(before.pin(home), ty, results[index]);
        replaced |= home.holders();
    }
    let named = homes
        .iter()
        .enumerate()
        .flat_map(|(index, home)| home.reads().iter().map(move |register| (register, needs.choice(index, 0).ty)));
    let by_default = named.chain(machine.kept_by_abi(promises.saved_float));
    let survivors = by_default.filter(|&(register, _)| !promises.free.contains(register)).chain(promises.kept.clone());
    for (register, ty) in survivors.filter(|&(register, _)| !replaced.contains(register) && register != sp) {
        let (home, ty) =
            (Home::Register(register), if register.bank() == Bank::General { machine.word_type() } else { ty });
        assert_eq!(model.read(home, ty), before.read(home, ty), "{}", machine.name(register));
    }
    let frame = STACK - plan.frame as u64..STACK - machine.red_zone as u64;
    assert!(model.memory.iter().all(|(&at, &byte)| frame.contains(&at) || expected.load(at, 1) == byte.into()));
    assert_eq!(plan.frame % 16, 0);
}

#[test]
fn plans_deliver_every_value_and_disturb_nothing_else() {
    const ROUNDS: u64 = 600;
    let targets: [(&str, &[&str]); 4] = [
        ("i686", &["r", "r", "q", "rm", "g", "m", "x", "A", "xm"]),
        ("x86_64", &["r", "r", "Q", "rm", "g", "m", "x", "A"]),
        ("aarch64", &["r", "r", "rm", "m", "Q", "rQ", "w"]),
        ("riscv64", &["r", "r", "rm", "m", "A", "rJ", "f"]),
    ];
    for (triple, letters) in targets {
        let target: Target = triple.parse().unwrap();
        let mut planned = 0;
        for seed in 0..ROUNDS {
            let random = &mut Rng::with_seed(seed);
            let problem = problem(crate::isa::inline_machine(target).unwrap(), letters, random);
            let Problem { statement, homes, promises } = &problem;
            let Ok(needs) = Needs::of(statement, target) else { continue };
            let Ok(plan) = Plan::new(&needs, statement, homes, promises) else { continue };
            let outcome =
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(&needs, &plan, &problem, random)));
            assert!(outcome.is_ok(), "{triple}, seed {seed}: {statement:?}\n{homes:?}\n{plan:?}");
            planned += 1;
        }
        assert!(planned > ROUNDS / 4, "{triple}: {planned}");
    }
}
