//! The spellings and the choices of encoding in which NASM differs from gas, as changes to a statement.

use asmith_core::{Result, error};

use super::encoder::{Encoder, Optimization};
use super::{Instruction, Memory, Name, Number, Operand, OperandKind, Reach, Register};
use crate::request::Request;
use crate::table::Mnemonic;
use crate::table::register::Bank;
use crate::table::row::{Role, Row, Space, traits};
use crate::{Mode, Syntax};

const TOP: Operand =
    Operand { kind: OperandKind::Register(Register::new(Bank::Float, 0)), size: 0, is_strict: false, reach: None };

const SECOND: Operand = Operand { kind: OperandKind::Register(Register::new(Bank::Float, 1)), ..TOP };

pub(super) fn named(name: &str) -> Mnemonic {
    Mnemonic::named(name.as_bytes()).expect("the table has this mnemonic")
}

fn bank_of(operand: &Operand) -> Option<Bank> {
    operand.register().map(|register| register.bank)
}

fn is_unsized_memory(operand: &Operand) -> bool {
    operand.size == 0 && matches!(operand.kind, OperandKind::Memory(_))
}

fn is_arithmetic(name: &str) -> bool {
    ["fadd", "fsub", "fmul", "fdiv"].iter().any(|stem| name.starts_with(stem))
}

/// With its count, or 0 for any other instruction.
fn operands_of_shift(name: &str) -> usize {
    match name {
        "shl" | "shr" | "sal" | "sar" | "rol" | "ror" | "rcl" | "rcr" => 2,
        "shld" | "shrd" => 3,
        _ => 0,
    }
}

/// Whether NASM gives a memory operand this size, although the manual does not.
pub(super) fn is_other_memory_size(mnemonic: Mnemonic, size: u8) -> bool {
    match mnemonic.name() {
        "vaddph" | "vcmpph" => size == 2,
        "punpcklbw" | "punpcklwd" | "punpckldq" => size == 8,
        "cmpsd" | "pmuludq" | "psubq" | "vsm4key4" | "vsm4rnds4" => size == 16,
        "vcvtph2udq" => matches!(size, 4 | 8 | 16),
        name => name.starts_with("vcmp") && name.ends_with("ss") && size == 8,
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
            let rows = mnemonic.candidates().iter().filter(|candidate| candidate.exists_in(Syntax::Intel));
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
    /// Refuses the operands to which the table would give another meaning.
    pub(super) fn check_operands(&self, Name(mnemonic): Name, instruction: &Instruction) -> Result<()> {
        let pops = || mnemonic.name().ends_with('p');
        let is_x87 = |operand| bank_of(operand) == Some(Bank::Float) && is_arithmetic(mnemonic.name());
        match &instruction.operands[..] {
            [register] if is_x87(register) && !pops() => Ok(()),
            _ if instruction.has_to => Err(error!("`to' stands only before the one register of x87 arithmetic")),
            // gas implies a count. Here it is more likely that a macro's parameter was empty.
            operands if operands.len() < operands_of_shift(mnemonic.name()) => {
                Err(error!("`{}' needs a count", mnemonic.name()))
            }
            [_, source] if is_x87(source) && source.register() != TOP.register() && pops() => {
                Err(error!("the second operand of `{}' must be st0", mnemonic.name()))
            }
            [Operand { kind: OperandKind::Memory(_), size, reach, .. }]
                if mnemonic.is_branch()
                    && *reach != Some(Reach::Far)
                    && (*size > 8 || *size == 4 && self.context.is_64_bit()) =>
            {
                Err(error!("`{}' takes no address of this size", mnemonic.name())
                    .with_help("write `far' for a far pointer"))
            }
            _ => Ok(()),
        }
    }

    /// Changes `instruction` into what gives NASM's bytes through the table, and returns its mnemonic there.
    pub(super) fn rewrite(&self, Name(mnemonic): Name, instruction: &mut Instruction) -> Mnemonic {
        let name = mnemonic.name();
        let operands = &mut instruction.operands;
        let is_wide = |operand: &Operand| bank_of(operand) == Some(Bank::Qword);
        match (name, &mut operands[..]) {
            ("mov", [destination, source]) if is_wide(destination) => {
                return self.rewrite_wide_move(mnemonic, destination, source);
            }
            ("mov", [segment, memory] | [memory, segment])
                if bank_of(segment) == Some(Bank::Segment) && memory.size == 8 && memory.register().is_none() =>
            {
                (memory.size, instruction.prefixes.operand) = (2, Some(8));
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
            // To the table, a pointer that is wider than the mode's addresses is a far one.
            ("jmp" | "call", [target @ Operand { kind: OperandKind::Memory(_), size: 4, .. }])
                if self.context.mode == Mode::Bits16 =>
            {
                (target.size, instruction.prefixes.operand) = (0, Some(4));
            }
            ("xchg", [one, other]) if one.register().is_some() && other.register().is_some() => {
                let is_idle =
                    [&one, &other].map(|operand| operand.register()) == [Some(Register::new(Bank::Qword, 0)); 2];
                if is_idle {
                    instruction.prefixes.operand = Some(8);
                }
            }
            // NASM sets REX.W for these, though it changes nothing but the size of a far pointer.
            ("pextrw" | "extractps" | "str" | "lfs" | "lgs" | "lss" | "movmskps" | "movmskpd", [wide, ..])
            | ("pinsrw", [_, wide, _])
                if is_wide(wide) =>
            {
                narrow(wide, Bank::Qword, Bank::Dword);
                instruction.prefixes.operand = Some(8);
            }
            ("invpcid" | "enqcmd" | "enqcmds", [wide, _]) if is_wide(wide) => instruction.prefixes.operand = Some(8),
            ("lar" | "lsl", [destination, source]) => {
                if is_wide(destination) {
                    instruction.prefixes.operand = Some(8);
                }
                [Bank::Qword, Bank::Dword].into_iter().for_each(|bank| narrow(source, bank, Bank::Word));
            }
            ("imul", [destination, .., number]) if is_wide(destination) && number.size == 4 => {
                number.is_strict |= matches!(number.kind, OperandKind::Immediate(_))
            }
            ("kmovb" | "kmovw", [_, source]) => {
                [Bank::Byte, Bank::Word].into_iter().for_each(|bank| narrow(source, bank, Bank::Dword))
            }
            ("lea", [_, source]) => {
                if let OperandKind::Immediate(displacement) = source.kind {
                    source.kind = OperandKind::Memory(Memory::at(displacement));
                }
            }
            ("rdpid", [register]) if self.context.is_64_bit() => narrow(register, Bank::Dword, Bank::Qword),
            ("cvtsi2ss" | "cvtsi2sd" | "vcvtsi2ss" | "vcvtsi2sd", [.., source]) if is_unsized_memory(source) => {
                source.size = 4
            }
            ("vcvtpd2ps" | "vcvtpd2dq" | "vcvttpd2dq", [destination, source])
                if bank_of(destination) == Some(Bank::Xmm)
                    && is_unsized_memory(source)
                    && instruction.broadcast == 0 =>
            {
                source.size = 16
            }
            ("fld" | "fst" | "fstp" | "ffree" | "ffreep", []) => operands.push(SECOND),
            (_, []) if name.starts_with("fcmov") => operands.extend([TOP, SECOND]),
            ("pinsrw" | "vpinsrw" | "pinsrb" | "vpinsrb", [.., source, _])
            | ("pextrw" | "vpextrw" | "pextrb" | "vpextrb", [source, _, _]) => {
                [Bank::Byte, Bank::Word].into_iter().for_each(|bank| narrow(source, bank, Bank::Dword));
            }
            ("vpbroadcastb" | "vpbroadcastw", [_, source]) => {
                [Bank::Byte, Bank::Word, Bank::Qword].into_iter().for_each(|bank| narrow(source, bank, Bank::Dword))
            }
            ("pextrd" | "vpextrd", [destination, ..]) => narrow(destination, Bank::Qword, Bank::Dword),
            ("movzx" | "movsx", [destination, source])
                if bank_of(destination) == Some(Bank::Word) && is_unsized_memory(source) =>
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
