//! Places once they are checked against the object and the ISA.

use asmith_core::handle::Owner;
use asmith_core::{Emitter, Error, Modifier, Result, Value, error};

use super::isa::Machine;
use super::place::Kind;
use super::register::{Bank, Reg, Set};
use super::{Address, Place, Register, Type};

/// `base + index * scale + displacement`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Sum {
    pub base: Option<Reg>,
    pub index: Option<(Reg, u8)>,
    pub displacement: Value,
}

impl Sum {
    pub fn at(base: Reg, offset: i64) -> Self {
        Self { base: Some(base), index: None, displacement: Value::constant(offset) }
    }

    pub fn registers(self) -> Set {
        self.base.into_iter().chain(self.index.map(|(index, _)| index)).collect()
    }

    /// The offset, if the sum is a base and a number.
    pub fn offset_from_base(self) -> Option<i64> {
        self.displacement.as_constant().filter(|_| self.base.is_some() && self.index.is_none())
    }
}

/// Bytes in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Memory {
    pub sum: Sum,
    /// If there is one, `sum` is where a pointer is stored, and the bytes are at this offset from where it points.
    pub beyond: Option<i64>,
}

impl Memory {
    pub fn plus(self, offset: i64) -> Self {
        match self.beyond {
            Some(beyond) => Self { beyond: Some(beyond.wrapping_add(offset)), ..self },
            None => Sum { displacement: self.sum.displacement.plus(offset), ..self.sum }.into(),
        }
    }
}

impl From<Sum> for Memory {
    fn from(sum: Sum) -> Self {
        Self { sum, beyond: None }
    }
}

/// Where a value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Home {
    Register(Reg),
    Pair(Reg, Reg),
    Memory(Memory),
    AddressOf(Memory),
    Constant(Value),
    Flags,
}

impl Home {
    /// The registers that hold the value.
    pub fn holders(self) -> Set {
        match self {
            Self::Register(register) => register.into(),
            Self::Pair(low, high) => Set::from(low) | high,
            _ => Set::EMPTY,
        }
    }

    /// The registers that its address is made of.
    pub fn address_registers(self) -> Set {
        match self {
            Self::Memory(memory) | Self::AddressOf(memory) => memory.sum.registers(),
            _ => Set::EMPTY,
        }
    }

    /// The registers that are read to get the value.
    pub fn reads(self) -> Set {
        self.holders() | self.address_registers()
    }
}

/// Checks what the caller hands in.
pub(super) struct Resolver<'a> {
    pub machine: &'static Machine,
    pub owner: Owner,
    pub out: &'a mut Emitter,
}

impl Resolver<'_> {
    /// The home of a value of type `ty`.
    pub fn home(&mut self, place: Place, ty: Type) -> Result<Home> {
        let machine = self.machine;
        let is_word_or_less = ty.is_integer() && ty.size() <= machine.word;
        let home = match place.0 {
            Kind::Register(Register { family, id: Reg::ZERO }) if family == machine.family => {
                return self.home(Place::constant(0), ty);
            }
            Kind::Register(register) => Home::Register(self.holder(register, ty)?),
            Kind::Pair(low, high) => match (self.general(low)?, self.general(high)?) {
                _ if !machine.is_pair(ty) => return Err(error!("{ty:?} does not take a pair of registers")),
                (low, high) if low == high || (Set::from(low) | high).contains(machine.stack_pointer) => {
                    return Err(error!("{} and {} make no pair", machine.name(low), machine.name(high)));
                }
                (low, high) => Home::Pair(low, high),
            },
            Kind::Memory(address) => Home::Memory(self.sum(address)?.into()),
            Kind::PointedTo(pointer, offset) => Home::Memory(Memory { sum: self.sum(pointer)?, beyond: Some(offset) }),
            Kind::AddressOf(address) => match self.sum(address)? {
                Sum { base: None, index: None, displacement } => Home::Constant(displacement),
                sum => Home::AddressOf(sum.into()),
            },
            Kind::Constant(value) => Home::Constant(self.value(value)?),
            Kind::Flags => Home::Flags,
        };
        match home {
            Home::Constant(value) if !value.is_symbolic() => match ty.is_integer() || matches!(ty.size(), 2 | 4 | 8) {
                true => Ok(Home::Constant(Value::constant(ty.wrap(value.offset)))),
                false => Err(error!("a constant cannot have the type {ty:?}").with_help("put it in memory")),
            },
            Home::Constant(_) | Home::AddressOf(_) if !is_word_or_less => {
                Err(error!("an address cannot have the type {ty:?}").with_help("use Type::Pointer"))
            }
            _ => Ok(home),
        }
    }

    pub fn register(&self, register: Register) -> Result<Reg> {
        match register.family == self.machine.family && self.machine.registers.contains(register.id) {
            true => Ok(register.id),
            false => Err(error!("{register} cannot hold a value on this target")),
        }
    }

    /// A register with room for `ty`.
    pub fn holder(&self, register: Register, ty: Type) -> Result<Reg> {
        let register = self.register(register)?;
        if (self.machine.holds)(self.machine, register.bank(), ty) {
            return Ok(register);
        }
        let error = error!("{} cannot hold the type {ty:?}", self.machine.name(register));
        Err(if self.machine.is_pair(ty) { error.with_help("use Place::pair") } else { error })
    }

    fn general(&self, register: Register) -> Result<Reg> {
        match self.register(register)? {
            general if general.bank() == Bank::General => Ok(general),
            _ => Err(error!("{register} is not a general register")),
        }
    }

    fn sum(&mut self, Address { base, index, displacement }: Address) -> Result<Sum> {
        let base = base.map(|base| self.general(base)).transpose()?;
        let index = index.map(|(index, scale)| self.general(index).map(|index| (index, scale))).transpose()?;
        let mut displacement = self.value(displacement)?;
        if self.machine.word == 4 {
            displacement.offset = Type::I32.wrap(displacement.offset);
        }
        match index {
            Some((index, _)) if index == self.machine.stack_pointer => {
                Err(Error::new("the stack pointer cannot be an index"))
            }
            Some((_, scale)) if !scale.is_power_of_two() || scale > self.machine.largest_scale => {
                Err(error!("an index cannot be scaled by {scale} on this target"))
            }
            _ => Ok(Sum { base, index, displacement }),
        }
    }

    fn value(&mut self, value: crate::Value) -> Result<Value> {
        let value = self.owner.value(value)?;
        if value.sub.is_some() || value.modifier != Modifier::NONE {
            let help = "pass the symbol alone and write the rest in the template, or pass a register";
            return Err(Error::new("an operand cannot be a difference or have a relocation modifier").with_help(help));
        }
        Ok(self.out.try_constant(value).map_or(value, Value::constant))
    }
}
