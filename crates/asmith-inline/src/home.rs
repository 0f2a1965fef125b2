//! Where an operand is, and the steps that move one.

use asmith_core::Value;

use crate::{Reg, Set, Type};

/// `base + index * scale + displacement`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sum {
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

/// Where a value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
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

/// What every ISA can do in an instruction or a few, with no other register and without changing the flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Within a bank, or between a general register and one for floats.
    Copy {
        to: Reg,
        from: Reg,
        ty: Type,
    },
    /// An integer is extended to fill a general register. On the x87 stack this pushes.
    Load {
        to: Reg,
        from: Sum,
        ty: Type,
    },
    /// From the x87 stack this pops.
    Store {
        to: Sum,
        from: Reg,
        ty: Type,
    },
    Constant {
        to: Reg,
        value: Value,
    },
    Sum {
        to: Reg,
        sum: Sum,
    },
    /// Gives 1 if the condition holds, and otherwise 0.
    Condition {
        to: Reg,
        condition: &'static str,
    },
    /// Gives RISC-V's `vtype` a valid value if it has none, and otherwise changes only `scratch`.
    ValidateVectorType {
        scratch: Reg,
    },
    /// Pops the x87 stack.
    Discard,
    Jump(Value),
}

/// Bytes in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Memory {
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
