//! What NASM calls the registers, the instructions and the prefixes.

use asmith_core::{Error, Result};

use super::Instruction;
use crate::encode::address::SEGMENT_PREFIXES;
use crate::encode::prefix::{LOCK, REP, REPNE};
use crate::parse::decoration::ROUNDINGS;
use crate::request::Syntax;
use crate::table::register::{Bank, Register};
use crate::table::{MNEMONICS, Mnemonic, REGISTERS};

/// The names that the table has in another spelling.
const SYNONYMS: [(&str, &str); 22] = [
    ("smi", "int1"),
    ("fsetpm", "fnsetpm"),
    ("vmovntqq", "vmovntdq"),
    ("vpcmpgeb", "vpcmpnltb"),
    ("vpcmpgeub", "vpcmpnltub"),
    ("vpcmpgew", "vpcmpnltw"),
    ("vpcmpged", "vpcmpnltd"),
    ("vpcmpgeud", "vpcmpnltud"),
    ("vmovqqa", "vmovdqa"),
    ("vmovqqu", "vmovdqu"),
    ("vldqqu", "vlddqu"),
    ("icebp", "int1"),
    ("int01", "int1"),
    ("int03", "int3"),
    ("retn", "ret"),
    ("retnw", "retw"),
    ("retnd", "retd"),
    ("retnq", "retq"),
    ("ud2a", "ud2"),
    ("pmulhrwa", "pmulhrw"),
    ("xstore", "xstorerng"),
    ("xlat", "xlatb"),
];

/// Whether a name is that of an obsolete instruction without operands, which would otherwise pass for a label.
pub fn is_lacking(name: &[u8]) -> bool {
    const LACKING: &str = "loadall loadall286 smint smintold rdm dmint cpu_read cpu_write bb0_reset bb1_reset pcommit";
    LACKING.split(' ').any(|lacking| name.eq_ignore_ascii_case(lacking.as_bytes()))
}

/// An instruction's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Name(pub(super) Mnemonic);

impl Name {
    pub fn is_branch(self) -> bool {
        self.0.is_branch()
    }

    /// The instruction of this name, which is in lower case.
    pub fn find(name: &[u8]) -> Option<Self> {
        let synonym = SYNONYMS.iter().find(|(own, _)| own.as_bytes() == name).map(|(_, usual)| usual.as_bytes());
        let mnemonic = Mnemonic::named(synonym.unwrap_or(name))?;
        let exists = mnemonic.candidates().iter().any(|candidate| candidate.exists_in(Syntax::Intel));
        exists.then_some(Self(mnemonic))
    }

    pub fn all() -> impl Iterator<Item = &'static str> {
        MNEMONICS.names().filter(|name| Self::find(name.as_bytes()).is_some())
    }
}

/// The register of this name, which is in lower case.
pub fn register_named(name: &[u8]) -> Option<Register> {
    if let &[b's', b't', digit @ b'0'..=b'7'] = name {
        return Some(Register::new(Bank::Float, digit - b'0'));
    }
    let register = Register::from_code(REGISTERS.get(name)?);
    let is_of_gas = match register.bank {
        Bank::Pointer | Bank::NoIndex | Bank::Unwind | Bank::Float => true,
        Bank::Debug => name[1] == b'b',
        bank => bank.is_general() && (register.number >= 16 || name.ends_with(b"xl")),
    };
    (!is_of_gas).then_some(register)
}

impl Register {
    pub fn is_segment(self) -> bool {
        self.bank == Bank::Segment
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    Lock,
    /// `rep` and its kin, by their byte.
    Repeat(u8),
    /// `xacquire` or `xrelease`, by their byte.
    Elision(u8),
    Bound(bool),
    Wait,
    /// The operand size in bytes, or 0 for the one that is not the default.
    Operand(u8),
    /// Likewise, the address size.
    Address(u8),
    Segment(Register),
}

/// The prefix in braces that chooses an encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Encoding {
    Rex,
    Vex,
    Vex2,
    Vex3,
    Evex,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Prefixes {
    pub(super) has_wait: bool,
    pub(super) has_lock: bool,
    pub(super) repeat: u8,
    pub(super) elides_lock: bool,
    pub(super) bound: Option<bool>,
    pub(super) segment: u8,
    pub(super) operand: Option<u8>,
    pub(super) address: Option<u8>,
    pub(super) encoding: Option<Encoding>,
}

impl Prefix {
    /// The prefix of this name, which is in lower case. The segment registers are prefixes too.
    pub fn find(name: &[u8]) -> Option<Self> {
        Some(match name {
            b"lock" => Self::Lock,
            b"rep" | b"repe" | b"repz" => Self::Repeat(REP),
            b"repne" | b"repnz" => Self::Repeat(REPNE),
            b"xacquire" => Self::Elision(REPNE),
            b"xrelease" => Self::Elision(REP),
            b"bnd" => Self::Bound(true),
            b"nobnd" => Self::Bound(false),
            b"wait" => Self::Wait,
            b"osp" => Self::Operand(0),
            b"o16" => Self::Operand(2),
            b"o32" => Self::Operand(4),
            b"o64" => Self::Operand(8),
            b"asp" => Self::Address(0),
            b"a16" => Self::Address(2),
            b"a32" => Self::Address(4),
            b"a64" => Self::Address(8),
            _ => return None,
        })
    }
}

fn set<T: PartialEq + Default>(place: &mut T, value: T) -> Result<()> {
    if *place != T::default() && *place != value {
        return Err(Error::new("instruction has conflicting prefixes"));
    }
    *place = value;
    Ok(())
}

impl Prefixes {
    pub fn add(&mut self, prefix: Prefix) -> Result<()> {
        match prefix {
            Prefix::Lock => set(&mut self.has_lock, true),
            Prefix::Repeat(byte) => set(&mut self.repeat, byte),
            Prefix::Elision(byte) => set(&mut self.repeat, byte).map(|()| self.elides_lock = true),
            Prefix::Bound(is_on) => set(&mut self.bound, Some(is_on)),
            Prefix::Wait => set(&mut self.has_wait, true),
            Prefix::Operand(size) => set(&mut self.operand, Some(size)),
            Prefix::Address(size) => set(&mut self.address, Some(size)),
            Prefix::Segment(register) => set(&mut self.segment, SEGMENT_PREFIXES[usize::from(register.number)]),
        }
    }

    /// Those that come before the size prefixes, in NASM's order; 0 where there is none.
    pub(super) fn leading_bytes(self) -> [u8; 4] {
        let wait = if self.has_wait { crate::encode::prefix::WAIT } else { 0 };
        let repeat = if self.bound == Some(true) { REPNE } else { self.repeat };
        [wait, repeat, if self.has_lock { LOCK } else { 0 }, self.segment]
    }
}

impl Instruction {
    /// Takes what stands in braces before the mnemonic, in lower case.
    pub fn add_encoding(&mut self, name: &[u8]) -> Result<()> {
        let encoding = match name {
            b"rex" => Encoding::Rex,
            b"vex" => Encoding::Vex,
            b"vex2" => Encoding::Vex2,
            b"vex3" => Encoding::Vex3,
            b"evex" => Encoding::Evex,
            _ => return Err(Error::new("expected {rex}, {vex}, {vex2}, {vex3} or {evex}")),
        };
        set(&mut self.prefixes.encoding, Some(encoding))
    }

    /// Takes what stands in braces among the operands, in lower case. It belongs to the last of those so far.
    pub fn decorate(&mut self, name: &[u8]) -> Result<()> {
        let is_memory = self.operands.last().is_some_and(|last| matches!(last.kind, super::OperandKind::Memory(_)));
        let rounding = ROUNDINGS.iter().position(|known| known.as_bytes() == name);
        match name {
            [b'k', b'0'..=b'7'] | b"z" if self.operands.len() != 1 => {
                Err(Error::new("mask not on destination operand"))
            }
            [b'k', digit @ b'0'..=b'7'] => set(&mut self.mask, digit - b'0'),
            b"z" => set(&mut self.is_zeroing, true),
            b"1to2" | b"1to4" | b"1to8" | b"1to16" | b"1to32" if is_memory => {
                set(&mut self.broadcast, name[3..].iter().fold(0, |count, digit| 10 * count + digit - b'0'))
            }
            _ if name == b"sae" || rounding.is_some() => set(&mut self.rounding, Some(rounding.map(|mode| mode as u8))),
            _ => Err(asmith_core::error!("`{{{}}}' is not a valid decorator here", asmith_core::lossy(name))),
        }
    }
}
