//! Refuses thread-local relocations on instructions that the linker could not rewrite, as `-mtls-check` asks.

use asmith_core::{Modifier, Result, error};

use crate::context::Context;
use crate::encode::code::Code;
use crate::relocate::modifier;
use crate::request::{Address, Argument, Request};
use crate::table::register::{Bank, Register, general};
use crate::table::row::Row;

pub(crate) fn check(row: &Row, request: &Request, context: &Context, code: &Code) -> Result<()> {
    let name = row.mnemonic().name();
    for modifier in code.fixups.iter().map(|fixup| fixup.value.modifier) {
        let address = request.memory().filter(|address| address.displacement.modifier == modifier);
        let pattern =
            Pattern { name, request, address: address.copied().unwrap_or_default(), is_address: address.is_some() };
        let expected = if context.is_elf64 { pattern.check_x86_64(modifier) } else { pattern.check_i686(modifier) };
        if let Some((expected, meaning)) = expected.zip(modifier::meaning_of(modifier)) {
            return Err(error!("`@{}' cannot be used with this form of `{name}'", meaning.name)
                .with_help(format!("the linker expects `{expected}'; -mtls-check=no allows others")));
        }
    }
    Ok(())
}

struct Pattern<'a> {
    name: &'a str,
    request: &'a Request,
    address: Address,
    /// Whether the modifier is in `address`, not in an immediate.
    is_address: bool,
}

impl Pattern<'_> {
    fn destination(&self) -> Option<Register> {
        match self.request.arguments().last() {
            Some(&Argument::Register(register)) => Some(register),
            _ => None,
        }
    }

    /// Whether the instruction is one of `names`, from memory into a register of `bank`.
    fn loads(&self, names: &[&str], bank: Bank) -> bool {
        self.is_address
            && names.contains(&self.name)
            && self.destination().is_some_and(|register| register.bank == bank)
    }

    fn calls_through_accumulator(&self) -> bool {
        let base = self.address.base.filter(|base| base.bank.is_general() && self.address.index.is_none());
        self.name == "call" && base.is_some_and(|base| base.number == general::AX)
    }

    /// The form that was expected, if the instruction is not of it.
    fn check_x86_64(&self, modifier: Modifier) -> Option<&'static str> {
        let from_rip = self.address.base == Some(Register::new(Bank::Pointer, 0));
        let is_lea = from_rip && self.loads(&["lea"], Bank::Qword);
        let (fits, expected) = match modifier {
            modifier::TLSGD | modifier::TLSLD => (
                is_lea && self.destination().is_some_and(|register| register.number == general::DI),
                "lea x(%rip), %rdi",
            ),
            modifier::TLSDESC => (is_lea, "lea x(%rip), r64"),
            modifier::GOTTPOFF => {
                (from_rip && self.loads(&["mov", "add", "movrs"], Bank::Qword), "mov|add x(%rip), r64")
            }
            modifier::TLSCALL => (self.calls_through_accumulator(), "call *x(%rax)"),
            _ => return None,
        };
        (!fits).then_some(expected)
    }

    fn check_i686(&self, modifier: Modifier) -> Option<&'static str> {
        let [eax, ebx] = [general::AX, general::BX].map(|number| Some(Register::new(Bank::Dword, number)));
        let Address { base, index, scale, .. } = self.address;
        let only_base = base.is_some() && index.is_none();
        let is_lea = self.loads(&["lea"], Bank::Dword);
        let into_eax = is_lea && self.destination() == eax;
        let (fits, expected) = match modifier {
            modifier::TLSGD => {
                let only_ebx = base.is_none() && index == ebx && scale == 0;
                (into_eax && (only_ebx || only_base && base != eax), "lea x(,%ebx,1), %eax")
            }
            modifier::TLSLDM => (into_eax && only_base && base != eax, "lea x(%ebx), %eax"),
            modifier::TLSDESC => (is_lea && only_base && base == ebx, "lea x(%ebx), r32"),
            modifier::GOTTPOFF | modifier::GOTNTPOFF => {
                (only_base && self.loads(&["mov", "add", "sub"], Bank::Dword), "mov|add|sub x(r32), r32")
            }
            modifier::INDNTPOFF => {
                (!self.address.has_registers() && self.loads(&["mov", "add"], Bank::Dword), "mov|add x, r32")
            }
            modifier::TLSCALL => (self.calls_through_accumulator(), "call *x(%eax)"),
            _ => return None,
        };
        (!fits).then_some(expected)
    }
}
