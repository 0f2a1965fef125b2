//! Where the caller says that values are.

use super::{Register, Type};
use crate::Value;

/// An address: `base + index * scale + symbol + offset`, with any of the parts left out.
///
/// Registers have the values that they have just before the statement, the stack pointer included.
///
/// ```
/// # #[cfg(feature = "bare-x86")] {
/// use asmith::{inline::Address, x86_64::{RBP, RCX}};
///
/// let element = Address::base(RBP).offset(-64).index(RCX, 8);
/// # }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Address {
    pub(super) base: Option<Register>,
    pub(super) index: Option<(Register, u8)>,
    pub(super) displacement: Value,
}

impl Address {
    /// The address in a register.
    pub fn base(register: impl Into<Register>) -> Self {
        Self { base: Some(register.into()), ..Self::symbol(0) }
    }

    /// The address of a symbol or label, or a number. No global offset table is used, so in position-independent
    /// code the symbol must be one that cannot be overridden, and on i686 the address is absolute.
    pub fn symbol(symbol: impl Into<Value>) -> Self {
        Self { base: None, index: None, displacement: symbol.into() }
    }

    /// Adds a number of bytes, of any size.
    pub fn offset(self, bytes: i64) -> Self {
        Self { displacement: self.displacement.plus(bytes), ..self }
    }

    /// Adds a register times `scale`, which is 1, 2, 4 or 8; on RISC-V, only 1.
    pub fn index(self, register: impl Into<Register>, scale: u8) -> Self {
        Self { index: Some((register.into(), scale)), ..self }
    }
}

/// Where an operand's value is.
///
/// ```
/// # #[cfg(feature = "bare-aarch64")] {
/// use asmith::{aarch64::{SP, X19}, inline::{Address, Place}};
///
/// let slot = Address::base(SP).offset(16);
/// let x = Place::register(X19); // "r"(x), with x in x19
/// let p = Place::memory(slot); // "r"(p), with p on the stack
/// let field = Place::pointed_to(slot, 8); // "m"(p->field)
/// let address = Place::address_of(slot); // "r"(&p)
/// let five = Place::constant(5); // "i"(5)
/// # }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place(pub(super) Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Register(Register),
    Pair(Register, Register),
    Memory(Address),
    PointedTo(Address, i64),
    AddressOf(Address),
    Constant(Value),
    Flags,
}

impl Place {
    /// In a register.
    pub fn register(register: impl Into<Register>) -> Self {
        Self(Kind::Register(register.into()))
    }

    /// In two general registers, for a type that is twice as wide as they are.
    pub fn pair(low: impl Into<Register>, high: impl Into<Register>) -> Self {
        Self(Kind::Pair(low.into(), high.into()))
    }

    /// In memory.
    pub fn memory(address: Address) -> Self {
        Self(Kind::Memory(address))
    }

    /// In memory, `offset` bytes from where the pointer that is stored at `pointer` points before the statement.
    /// Only [`inline_asm`](crate::Assembler::inline_asm) takes it.
    pub fn pointed_to(pointer: Address, offset: i64) -> Self {
        Self(Kind::PointedTo(pointer, offset))
    }

    /// The value is the address itself. Only [`inline_asm`](crate::Assembler::inline_asm) takes it, for inputs.
    pub fn address_of(address: Address) -> Self {
        Self(Kind::AddressOf(address))
    }

    /// The value is a number, the bits of a float, or a symbol's address plus a number. For inputs only.
    pub fn constant(value: impl Into<Value>) -> Self {
        Self(Kind::Constant(value.into()))
    }

    /// In the condition flags, for an output such as `=@ccz`.
    /// Only [`inline_asm_assigned`](crate::Assembler::inline_asm_assigned) takes it.
    pub fn flags() -> Self {
        Self(Kind::Flags)
    }
}

/// What the code around a statement relies on, for [`inline_asm`](crate::Assembler::inline_asm).
///
/// By default these survive the statement, unless an output lives there: the callee-saved registers, the link
/// register, every register that a [`Place`] names, and the red zone. Other registers and the flags may not.
///
/// ```
/// # #[cfg(feature = "bare-x86")] {
/// use asmith::{inline::{Surroundings, Type}, x86_64::{RBX, XMM3}};
///
/// // xmm3 holds a live double, and the prologue has saved rbx and left it unused.
/// let surroundings = Surroundings::new().keep(XMM3, Type::F64).free(RBX);
/// # }
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Surroundings {
    pub(super) kept: Vec<(Register, Type)>,
    pub(super) free: Vec<Register>,
    pub(super) has_no_red_zone: bool,
}

impl Surroundings {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Says that a register holds a value of this type that must survive.
    pub fn keep(mut self, register: impl Into<Register>, ty: Type) -> Self {
        self.kept.push((register.into(), ty));
        self
    }

    /// Says that a register need not survive, though it is callee-saved or an input lives there.
    /// [`keep`](Self::keep) wins over this.
    pub fn free(mut self, register: impl Into<Register>) -> Self {
        self.free.push(register.into());
        self
    }

    /// Whether the function may have data in the 128 bytes below the stack pointer, where the ABI allows that.
    /// Turning it off makes the temporary frame smaller.
    pub fn red_zone(mut self, is_in_use: bool) -> Self {
        self.has_no_red_zone = !is_in_use;
        self
    }
}
