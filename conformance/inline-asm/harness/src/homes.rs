//! Trials in which asmith binds the operands: gives each variable a home at random.

use asmith::inline::{Address, Place, Register, Type};
use asmith::{Assembler, Symbol, Value};
use fastrand::Rng;

use crate::Result;
use crate::case::{Case, Expression, Variable, size_of};
use crate::platform::{Platform, STACK};
use crate::trial::{Content, Trial};

/// The room of each variable in an area of the arena, and the offsets of those areas.
const CELL: usize = 32;
const NEAR_STACK: usize = STACK + 16;
const FAR_STACK: usize = STACK + 4096 + 1024;
const HEAP: usize = FAR_STACK + 2048;
const POINTERS: usize = HEAP + 2048;
/// The value of every index register.
const INDEX: i64 = 3;

#[derive(Clone, Copy)]
enum Kind {
    Register,
    /// An integer in a register for floats, or the other way round.
    OtherBank,
    NearStack,
    FarStack,
    RedZone,
    Frame,
    Symbol,
    Based,
    Indexed,
    PointedTo,
}

/// The first trials put all variables in one kind of home. The others mix them.
const KINDS: [Kind; 14] = {
    use Kind::*;
    [
        Register, OtherBank, NearStack, FarStack, RedZone, Frame, Symbol, Based, Indexed, PointedTo, Register,
        Register, Register, Register,
    ]
};

#[derive(Clone, Copy)]
enum Home {
    Register(Register),
    Memory(Address),
    Other(Place),
}

struct Picker<'a> {
    platform: &'a Platform,
    random: &'a mut Rng,
    arena: Symbol,
    trial: Trial,
    /// The registers that nothing has taken, shuffled.
    general: Vec<Register>,
    floats: Vec<Register>,
    frame_pointer: Option<Register>,
}

pub fn pick(case: &Case, platform: &Platform, number: u64, random: &mut Rng, asm: &mut Assembler) -> Result<Trial> {
    let (mut general, mut floats) = (platform.general.clone(), platform.floats.clone());
    for registers in [&mut general, &mut floats] {
        // Half of the trials crowd the variables into the registers that asmith picks first, which makes cycles.
        registers.sort_by_key(|register| std::cmp::Reverse(register.number()));
        let crowded = if number.is_multiple_of(2) { registers.len().saturating_sub(case.variables.len()) } else { 0 };
        random.shuffle(&mut registers[crowded..]);
    }
    let (arena, buffer) = (asm.symbol("arena")?, Value::from(asm.symbol("buffer")?));
    let trial = Trial::new(platform);
    let mut picker = Picker { platform, random, arena, trial, general, floats, frame_pointer: None };
    let home = |(index, variable): (usize, &Variable)| {
        let kind = KINDS.get(number as usize).copied().unwrap_or(KINDS[picker.random.usize(..KINDS.len())]);
        let is_followed = |value: Expression| matches!(value, Expression::FromPointer(pointer, _) if pointer == index);
        match (kind, case.operands.iter().any(|operand| is_followed(operand.value))) {
            (Kind::OtherBank | Kind::PointedTo, true) => picker.home(Kind::Frame, index, variable.ty),
            _ => picker.home(kind, index, variable.ty),
        }
    };
    let homes: Vec<Home> = case.variables.iter().enumerate().map(home).collect();
    picker.surround(number);

    let place = |value: Expression| match value {
        Expression::Variable(index) => match homes[index] {
            Home::Register(register) => Ok(Place::register(register)),
            Home::Memory(address) => Ok(Place::memory(address)),
            Home::Other(place) => Ok(place),
        },
        Expression::Number(number) => Ok(Place::constant(number)),
        Expression::InBuffer(offset) => Ok(Place::constant(buffer.plus(offset))),
        Expression::FromBuffer(offset) => Ok(Place::memory(Address::symbol(buffer).offset(offset))),
        Expression::FromPointer(index, offset) => match homes[index] {
            Home::Register(register) => Ok(Place::memory(Address::base(register).offset(offset))),
            Home::Memory(address) => Ok(Place::pointed_to(address, offset)),
            Home::Other(_) => Err("a pointer is too far away to follow"),
        },
    };
    let places = case.operands.iter().map(|operand| place(operand.value)).collect::<std::result::Result<_, _>>()?;
    Ok(Trial { places, ..picker.trial })
}

impl Picker<'_> {
    /// A home of the kind, or on the stack if that cannot be had.
    fn home(&mut self, kind: Kind, index: usize, ty: Type) -> Home {
        let size = size_of(ty, self.platform.word);
        let sp = Address::base(self.platform.stack_pointer);
        let on_stack = |at: usize| (at, Home::Memory(sp.offset(at as i64 - STACK as i64)));
        let in_heap = HEAP + CELL * index;
        let chosen = match kind {
            Kind::Register | Kind::OtherBank => match self.in_registers(matches!(kind, Kind::OtherBank), index, ty) {
                Some(home) => return home,
                None => None,
            },
            Kind::NearStack => None,
            Kind::FarStack => Some(on_stack(FAR_STACK + CELL * index)),
            Kind::RedZone => (16 * index < self.platform.red_zone).then(|| on_stack(STACK - 16 * (index + 1))),
            Kind::Frame => {
                self.frame_pointer =
                    self.frame_pointer.or_else(|| self.register_with(Content::InArena(POINTERS as i64)));
                let address = |base: Register| Address::base(base).offset(in_heap as i64 - POINTERS as i64);
                self.frame_pointer.map(|base| (in_heap, Home::Memory(address(base))))
            }
            Kind::Symbol => Some((in_heap, Home::Memory(Address::symbol(self.arena).offset(in_heap as i64)))),
            Kind::Based => self.based(in_heap, 0).map(|address| (in_heap, Home::Memory(address))),
            Kind::Indexed => self.indexed(in_heap).map(|address| (in_heap, Home::Memory(address))),
            Kind::PointedTo => {
                let (at, offset) = (POINTERS + CELL * index, self.offset());
                self.trial.fix(at, self.platform.word, Content::InArena(in_heap as i64 - offset));
                let pointer = self.based(at, 0).unwrap_or(sp.offset((at - STACK) as i64));
                Some((in_heap, Home::Other(Place::pointed_to(pointer, offset))))
            }
        };
        let (at, home) = chosen.unwrap_or(on_stack(NEAR_STACK + CELL * index));
        self.trial.fix(at, size, Content::Variable(index, 0));
        home
    }

    fn in_registers(&mut self, is_in_other_bank: bool, index: usize, ty: Type) -> Option<Home> {
        let (platform, word) = (self.platform, self.platform.word);
        let size = size_of(ty, word);
        let is_float = matches!(ty, Type::F32 | Type::F64 | Type::V128);
        let mut hold = |register: Register, part: usize, size: usize| {
            self.trial.load(register, (index, part), size, platform);
            self.trial.after.push((platform.offset_of(register), size, Content::Variable(index, part)));
            register
        };
        if is_float != is_in_other_bank && matches!(size, 4 | 8 | 16) && !(platform.is_riscv() && size == 16) {
            Some(Home::Register(hold(self.floats.pop()?, 0, size)))
        } else if size <= word {
            Some(Home::Register(hold(self.general.pop()?, 0, size)))
        } else if size == 2 * word && self.general.len() >= 2 {
            Some(Home::Other(Place::pair(hold(self.general.pop()?, 0, word), hold(self.general.pop()?, word, word))))
        } else {
            None
        }
    }

    /// A displacement: none, or one that an instruction may or may not take.
    fn offset(&mut self) -> i64 {
        const OFFSETS: [i64; 8] = [0, 0, 16, -48, 1000, -4099, 0x12_3450, -0x1234_5678];
        let huge = (self.platform.word == 8).then_some(0x12_3456_7890);
        huge.filter(|_| self.random.usize(..OFFSETS.len()) == 0).unwrap_or(OFFSETS[self.random.usize(..OFFSETS.len())])
    }

    fn register_with(&mut self, content: Content) -> Option<Register> {
        self.general
            .pop()
            .inspect(|&register| self.trial.fix(self.platform.offset_of(register), self.platform.word, content))
    }

    /// An address that is `short` bytes before `at`.
    fn based(&mut self, at: usize, short: i64) -> Option<Address> {
        let offset = self.offset();
        Some(Address::base(self.register_with(Content::InArena(at as i64 - short - offset))?).offset(offset))
    }

    fn indexed(&mut self, at: usize) -> Option<Address> {
        let scale = if self.platform.is_riscv() { 1 } else { 1 << self.random.u8(..4) };
        (self.general.len() >= 2).then_some(())?;
        let index = self.register_with(Content::Number(INDEX))?;
        let short = INDEX * i64::from(scale);
        let from_symbol = Address::symbol(self.arena).offset(at as i64 - short);
        Some(if self.random.u8(..4) == 0 { from_symbol } else { self.based(at, short)? }.index(index, scale))
    }

    /// Expects the callee-saved registers to survive. Every third trial wants all others to, so none is spare.
    fn surround(&mut self, number: u64) {
        for &register in self.general.iter().chain(&self.floats) {
            let is_kept = number.is_multiple_of(3) && !self.platform.callee_saved.contains(&register);
            if is_kept {
                let ty = if self.floats.contains(&register) { Type::F64 } else { Type::Pointer };
                self.trial.surroundings = std::mem::take(&mut self.trial.surroundings).keep(register, ty);
            }
            if is_kept || self.platform.callee_saved.contains(&register) {
                self.trial.preserve(register, self.platform);
            }
        }
    }
}
