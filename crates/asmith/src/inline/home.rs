//! Places once they are checked against the object and the ISA.

use asmith_core::{Error, Modifier, Result, Value, error};
use asmith_inline::{Bank, Home, Machine, Memory, Reg, Set, Sum};
use asmith_syntax::Assembly;
use asmith_syntax::handle::Owner;

use super::place::Kind;
use super::{Address, Place, Register, Type};

/// Checks what the caller hands in.
pub(super) struct Resolver<'a> {
    pub machine: &'static Machine,
    pub owner: Owner,
    pub out: &'a mut Assembly,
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
