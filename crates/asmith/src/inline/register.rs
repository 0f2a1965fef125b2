//! A register as users name it.

use std::fmt;

use asmith_inline::{Machine, Reg};
use asmith_syntax::handle::Family;

use crate::{Architecture, Target};

/// A whole register of any ISA: `al`, `eax` and `rax` are the same one, as are `d0` and `v0`.
///
/// The registers of the typed calls convert into it.
///
/// ```
/// # #[cfg(feature = "bare-x86")] {
/// use asmith::{Architecture, inline::Register, x86_64};
///
/// assert_eq!(Register::named(Architecture::X86_64, "al"), Some(x86_64::RAX.into()));
/// assert_eq!(Register::from(x86_64::R9D).to_string(), "r9");
/// # }
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Register {
    pub(super) family: Family,
    pub(super) id: Reg,
}

impl Register {
    pub(super) fn of(machine: &Machine, id: Reg) -> Self {
        Self { family: machine.family, id }
    }

    /// The register that the constraint `{name}` asks for, if the architecture has it and it can hold an operand.
    pub fn named(architecture: Architecture, name: &str) -> Option<Self> {
        let machine = crate::isa::inline_machine(Target::elf(architecture))?;
        machine.register(name).map(|id| Register::of(machine, id))
    }

    /// The number that encodes it, among the registers of its kind.
    pub fn number(self) -> u8 {
        self.id.number()
    }
}

/// Lets an ISA's typed registers be named in inline asm.
macro_rules! from_typed {
    ($($feature:literal: $family:ident [$($typed:ty),*])*) => {$($(
        #[cfg(feature = $feature)]
        impl From<$typed> for Register {
            fn from(register: $typed) -> Self {
                Self { family: Family::$family, id: register.into() }
            }
        }
    )*)*};
}

from_typed! {
    "x86": X86 [crate::x86_64::Register]
    "aarch64": Aarch64 [crate::aarch64::Register, crate::aarch64::VectorRegister, crate::aarch64::PredicateRegister]
    "riscv": RiscV [crate::riscv64::Register, crate::riscv64::FloatRegister, crate::riscv64::VectorRegister]
}

/// Its name; on x86, that of its 64-bit form.
impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let architecture = match self.family {
            Family::X86 => Architecture::X86_64,
            Family::Aarch64 => Architecture::AArch64,
            Family::RiscV => Architecture::RiscV64,
        };
        match crate::isa::inline_machine(Target::elf(architecture)).filter(|_| self.id != Reg::UNUSABLE) {
            Some(machine) => f.write_str(&machine.name(self.id)),
            None => f.write_str("a special register"),
        }
    }
}

impl fmt::Debug for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
