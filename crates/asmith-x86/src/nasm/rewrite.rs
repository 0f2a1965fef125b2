//! The spellings and the choices of encoding in which NASM differs from gas, as changes to a statement.

use asmith_core::{Result, error};

use super::encoder::{Encoder, Optimization};
use super::{Instruction, Name, Number, Operand, OperandKind, Reach, Register};
use crate::request::Request;
use crate::table::Mnemonic;
use crate::table::register::Bank;
use crate::table::row::{Role, Row, Space, traits};
use crate::{Mode, Syntax};

const TOP: Operand =
    Operand { kind: OperandKind::Register(Register::new(Bank::Float, 0)), size: 0, is_strict: false, reach: None };

pub(super) fn named(name: &str) -> Mnemonic {
    Mnemonic::named(name.as_bytes()).expect("the table has this mnemonic")
}

fn bank_of(operand: &Operand) -> Option<Bank> {
    operand.register().map(|register| register.bank)
}

fn is_arithmetic(name: &str) -> bool {
    ["fadd", "fsub", "fmul", "fdiv"].iter().any(|stem| name.starts_with(stem))
}

/// Refuses the x87 operands whose order the table would not heed.
pub(super) fn check_x87_order(Name(mnemonic): Name, instruction: &Instruction) -> Result<()> {
    let name = || mnemonic.name();
    match &instruction.operands[..] {
        [one] if bank_of(one) == Some(Bank::Float) && is_arithmetic(name()) && !name().ends_with('p') => Ok(()),
        _ if instruction.has_to => {
            Err(error!("`to' stands only before the one register of an x87 sum, difference, product or quotient"))
        }
        [_, source]
            if bank_of(source) == Some(Bank::Float)
                && source.register() != TOP.register()
                && is_arithmetic(name())
                && name().ends_with('p') =>
        {
            Err(error!("the second operand of `{}' must be st0", name()))
        }
        _ => Ok(()),
    }
}

fn narrow(operand: &mut Operand, from: Bank, to: Bank) {
    if let OperandKind::Register(register) = &mut operand.kind
        && register.bank == from
    {
        register.bank = to;
    }
}

/// Some instructions have two encodings for the same registers.
pub(super) fn preferred_twin(row: &'static Row, request: &Request) -> &'static Row {
    let mnemonic = row.mnemonic();
    let twin = |is_preferred: &dyn Fn(&Row) -> bool| {
        let mut rows = mnemonic.candidates().iter().map(|candidate| candidate.row());
        rows.find(|other| other.space == row.space && request.classes & !other.classes == 0 && is_preferred(other))
            .unwrap_or(row)
    };
    match row.space {
        // `fmul st0, st0` and its kin.
        Space::Legacy
            if row.map == 0
                && row.opcode == 0xd8
                && request.registers().filter(|register| register.number == 0).count() == 2 =>
        {
            let rows =
                mnemonic.candidates().iter().filter(|candidate| candidate.skip[Syntax::Intel as usize] != u8::MAX);
            let is_twin = |other: &&Row| other.opcode == 0xdc && other.operand_count() == 2;
            rows.map(|candidate| candidate.row()).find(is_twin).unwrap_or(row)
        }
        Space::Legacy => row,
        Space::Evex if mnemonic.name() == "vpextrw" => twin(&|other| other.map == 3),
        Space::Xop if mnemonic.name() == "vpperm" => twin(&|other| other.has(traits::W)),
        Space::Xop if mnemonic.name().starts_with("vp") && row.map == 9 => {
            twin(&|other| !other.has(traits::W) && other.opcode == row.opcode)
        }
        _ if row.has(traits::W) && row.slots(request.count()).iter().any(|slot| slot.role == Role::Selector) => {
            twin(&|other| !other.has(traits::W))
        }
        _ => row,
    }
}

impl Encoder {
    /// Changes `instruction` into what gives NASM's bytes through the table, and returns its mnemonic there.
    pub(super) fn rewrite(&self, Name(mnemonic): Name, instruction: &mut Instruction) -> Mnemonic {
        let name = mnemonic.name();
        let operands = &mut instruction.operands;
        match (name, &mut operands[..]) {
            ("mov", [destination, source]) if bank_of(destination) == Some(Bank::Qword) => {
                return self.rewrite_wide_move(mnemonic, destination, source);
            }
            ("mov", [destination, source]) if bank_of(destination) == Some(Bank::Segment) => {
                narrow(source, Bank::Qword, Bank::Dword);
            }
            ("jmp" | "call", [target]) if target.reach == Some(Reach::Far) => {
                let size = std::mem::take(&mut target.size);
                instruction.prefixes.operand.get_or_insert(if size == 0 {
                    self.context.mode.address_size()
                } else {
                    size
                });
                return named(if name == "jmp" { "ljmp" } else { "lcall" });
            }
            ("xchg", [one, other]) if one.register().is_some() && other.register().is_some() => {
                let is_idle =
                    [&one, &other].map(|operand| operand.register()) == [Some(Register::new(Bank::Qword, 0)); 2];
                if is_idle {
                    instruction.prefixes.operand = Some(8);
                }
            }
            ("pinsrw" | "vpinsrw" | "pinsrb" | "vpinsrb", [.., source, _])
            | ("pextrw" | "vpextrw" | "pextrb" | "vpextrb", [source, _, _]) => {
                [Bank::Byte, Bank::Word].into_iter().for_each(|bank| narrow(source, bank, Bank::Dword));
            }
            ("movmskps" | "movmskpd" | "vmovmskps" | "vmovmskpd", [mask, _])
                if bank_of(mask) == Some(Bank::Qword) && !name.starts_with('v') =>
            {
                instruction.prefixes.operand = Some(8)
            }
            ("vpbroadcastb" | "vpbroadcastw", [_, source]) => {
                [Bank::Byte, Bank::Word, Bank::Qword].into_iter().for_each(|bank| narrow(source, bank, Bank::Dword))
            }
            ("pextrd" | "vpextrd", [destination, ..]) => narrow(destination, Bank::Qword, Bank::Dword),
            ("movzx" | "movsx", [destination, source])
                if bank_of(destination) == Some(Bank::Word) && source.size == 0 && source.register().is_none() =>
            {
                source.size = 1
            }
            ("hreset", [_, accumulator]) if accumulator.register() == Some(Register::new(Bank::Dword, 0)) => {
                operands.truncate(1)
            }
            ("sysret" | "sysexit", []) if self.context.is_64_bit() => return named(&format!("{name}d")),
            (_, [register]) if bank_of(register) == Some(Bank::Float) => {
                if is_arithmetic(name) && (instruction.has_to || name.ends_with('p')) {
                    operands.push(TOP);
                } else if name.starts_with("fcmov") {
                    operands.insert(0, TOP);
                }
            }
            ("fcom" | "fcomp" | "fucom" | "fucomp" | "fxch", [one, other]) => {
                let is_top = |operand: &Operand| operand.register() == TOP.register();
                if is_top(one) || is_top(other) && name == "fxch" {
                    let place = usize::from(!is_top(one));
                    operands.remove(place);
                }
            }
            ("fadd" | "fsub" | "fsubr" | "fmul" | "fdiv" | "fdivr", []) => return named(&format!("{name}p")),
            _ => {}
        }
        mnemonic
    }

    /// `mov` to a 64-bit register has three forms for a number, and an address takes the longest.
    fn rewrite_wide_move(&self, mnemonic: Mnemonic, destination: &mut Operand, source: &mut Operand) -> Mnemonic {
        let OperandKind::Immediate(number) = source.kind else { return mnemonic };
        if self.context.mode != Mode::Bits64 || !matches!(source.size, 0 | 8) {
            return mnemonic;
        }
        let may_shrink = self.optimization == Optimization::All && !source.is_strict;
        source.size = 0;
        match number {
            Number::Unknown | Number::Known(0..=0xffff_ffff) if may_shrink => {
                narrow(destination, Bank::Qword, Bank::Dword)
            }
            Number::Known(-0x8000_0000..0) if may_shrink => {}
            _ => return named("movabs"),
        }
        mnemonic
    }
}
