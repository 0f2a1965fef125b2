//! RV64 and RV32, under the ABI that the assembler has.

use asmith_inline::{
    Addressing, Bank, Constants, Home, Letter, Machine, Printer, Reg, SYMBOL, Set, Step, Sum, Type, numbered, numbers,
};
use asmith_syntax::InstructionParser;
use asmith_syntax::handle::Family;

use crate::settings::abi::Abi;
use crate::{FLOAT_NAMES, INTEGER_NAMES, typed};

const RA: u8 = 1;
const SP: u8 = 2;
const GP: u8 = 3;
const TP: u8 = 4;
const FP: u8 = 8;

const GENERAL: Set = Set::range(Bank::General, 5, 31).with(Set::of(Bank::General, &[RA]));
const FLOATS: Set = Set::range(Bank::Float, 0, 31);
const VECTORS: Set = Set::range(Bank::Vector, 0, 31);

/// `s0` to `s11`, or `fs0` to `fs11`.
const fn saved(bank: Bank) -> Set {
    Set::range(bank, 8, 9).with(Set::range(bank, 18, 27))
}

const LETTERS: &[(&str, Letter)] = &[
    ("r", Letter::Registers(GENERAL)),
    ("R", Letter::Registers(GENERAL)),
    ("g", Letter::Registers(GENERAL)),
    ("p", Letter::Registers(GENERAL)),
    ("X", Letter::Registers(GENERAL.with(FLOATS))),
    ("f", Letter::Registers(FLOATS)),
    ("cr", Letter::Registers(Set::range(Bank::General, 8, 15))),
    ("cf", Letter::Registers(Set::range(Bank::Float, 8, 15))),
    ("vr", Letter::Registers(VECTORS)),
    ("vd", Letter::Registers(Set::range(Bank::Vector, 1, 31))),
    ("vm", Letter::Registers(Set::of(Bank::Vector, &[0]))),
    ("A", Letter::Memory(Addressing::BaseOnly)),
    ("I", numbers(is_short, "a number from -2048 to 2047")),
    ("J", numbers(|n| n == 0, "0")),
    ("K", numbers(|n| (0..=31).contains(&n), "a number from 0 to 31")),
    ("G", Letter::Constant(Constants::FloatZero)),
    ("S", SYMBOL),
];

pub static RV64: Machine = Machine {
    family: Family::RiscV,
    word: 8,
    registers: Set::range(Bank::General, RA, 31).with(FLOATS).with(VECTORS),
    general: GENERAL,
    shunned: Set::of(Bank::General, &[RA, FP]).with(Set::of(Bank::Vector, &[0])),
    callee_saved: saved(Bank::General).with(saved(Bank::Float)).with(Set::of(Bank::General, &[RA, GP, TP])),
    callee_saved_vector: Type::F64,
    callee_saved_float,
    only_clobbered: Set::EMPTY,
    copies_need_vector_type: true,
    narrowest_vector_store: 1,
    byte_registers: Set::range(Bank::General, RA, 31),
    high_byte_registers: Set::range(Bank::General, RA, 31),
    high_byte_names: &[],
    pairs: asmith_inline::EVEN_PAIRS,
    float_bank: Bank::Float,
    stack_pointer: Reg::general(SP),
    red_zone: 0,
    largest_scale: 1,
    sign_extends_words: true,
    letters: &[LETTERS],
    modifiers: "hziNR",
    conditions: &[],
    status_registers: &["vl", "vtype", "vxrm", "vxsat", "fflags", "frm"],
    always_clobbers_flags: false,
    has_dialects: false,
    parse_register,
    is_reserved: |name, _| parse_register(name).is_some(),
    register_name: |_, register| name(register),
    holds,
    reaches: |_, sum, _, ty| sum.offset_from_base() == Some(0) || allows_address(sum, ty),
    computes: |_, sum| match sum.displacement.as_constant().filter(|_| sum.base.is_some()) {
        Some(offset) => offset == 0 || sum.index.is_none() && is_short(offset),
        None => false,
    },
    allows_address: |sum, ty, _| allows_address(sum, ty),
    print,
    spell,
    swap_syntax: |_, syntax| syntax,
};

pub static RV32: Machine = Machine { word: 4, sign_extends_words: false, ..RV64 };

impl From<typed::Register> for Reg {
    fn from(register: typed::Register) -> Self {
        general(register.number())
    }
}

impl From<typed::FloatRegister> for Reg {
    fn from(register: typed::FloatRegister) -> Self {
        Reg::new(Bank::Float, register.number())
    }
}

impl From<typed::VectorRegister> for Reg {
    fn from(register: typed::VectorRegister) -> Self {
        Reg::new(Bank::Vector, register.number())
    }
}

fn callee_saved_float(isa: &mut dyn InstructionParser) -> Option<Type> {
    let isa = isa.downcast::<crate::RiscV>()?;
    match isa.abi.or(isa.flags.abi).unwrap_or_else(|| Abi::default_for(&isa.arch.extensions)) {
        Abi::Soft | Abi::Embedded => None,
        Abi::Single => Some(Type::F32),
        Abi::Double => Some(Type::F64),
        Abi::Quad => Some(Type::V128),
    }
}

fn general(number: u8) -> Reg {
    if number == 0 { Reg::ZERO } else { Reg::general(number) }
}

fn is_short(number: i64) -> bool {
    (-2048..2048).contains(&number)
}

fn parse_register(name: &str) -> Option<Reg> {
    let find = |names: &[&str], prefix: &str| {
        names.iter().position(|&known| known == name).map(|number| number as u8).or(numbered(name, prefix, 32))
    };
    ((name == "fp").then_some(FP).or(find(&INTEGER_NAMES, "x")).map(general))
        .or_else(|| find(&FLOAT_NAMES, "f").map(|number| Reg::new(Bank::Float, number)))
        .or_else(|| numbered(name, "v", 32).map(|number| Reg::new(Bank::Vector, number)))
}

fn name(register: Reg) -> String {
    let number = usize::from(register.number());
    match register.bank() {
        Bank::General => INTEGER_NAMES[number].to_owned(),
        Bank::Float => FLOAT_NAMES[number].to_owned(),
        _ => format!("v{number}"),
    }
}

fn holds(machine: &Machine, bank: Bank, ty: Type) -> bool {
    match bank {
        Bank::General => machine.fits_word(ty),
        Bank::Float => ty == Type::F16 || matches!(ty.size(), 4 | 8),
        Bank::Vector => ty == Type::Scalable,
        _ => false,
    }
}

/// Vector instructions take no offset.
fn allows_address(sum: Sum, ty: Type) -> bool {
    ty.size() > 0 && sum.offset_from_base().is_some_and(is_short)
}

fn address(sum: Sum) -> String {
    format!("{}({})", sum.displacement.offset, sum.base.map(name).unwrap_or_default())
}

fn print(printer: &mut Printer<'_>, home: Home, _: Type, modifier: Option<u8>) -> Option<String> {
    match (modifier, home) {
        (Some(b'i'), Home::Register(_) | Home::Pair(..)) => Some(String::new()),
        (Some(b'i'), _) => Some("i".to_owned()),
        (Some(b'z'), Home::Constant(value)) if value.as_constant() == Some(0) => Some(name(Reg::ZERO)),
        (Some(b'h'), Home::Constant(value)) if value.is_symbolic() => Some(format!("%hi({})", printer.value(value))),
        (Some(b'R'), Home::Constant(value)) if value.is_symbolic() => Some(format!("%lo({})", printer.value(value))),
        (None | Some(b'z' | b'a'), Home::Constant(value)) => Some(printer.value(value)),
        (None | Some(b'z'), Home::Memory(memory)) => Some(address(memory.sum)),
        (None | Some(b'z'), Home::Register(low) | Home::Pair(low, _)) => Some(name(low)),
        (Some(b'N'), Home::Register(low) | Home::Pair(low, _)) => Some(low.number().to_string()),
        (Some(b'a'), Home::Register(base)) if base.bank() == Bank::General => Some(address(Sum::at(base, 0))),
        _ => None,
    }
}

fn spell(printer: &mut Printer<'_>, step: Step) -> String {
    let width = |ty: Type| ['b', 'h', 'w', 'd', 'q'][ty.size().clamp(1, 16).ilog2() as usize];
    let float = |register: Reg| if register.bank() == Bank::Float { "f" } else { "" };
    match step {
        Step::Copy { to, from, ty } => {
            let mnemonic = match (to.bank(), from.bank()) {
                (Bank::Vector, _) => "vmv1r.v".to_owned(),
                (Bank::Float, Bank::Float) => format!("fmv.{}", if ty.size() == 8 { 'd' } else { 's' }),
                (Bank::Float, _) => format!("fmv.{}.x", width(ty)),
                (_, Bank::Float) => format!("fmv.x.{}", width(ty)),
                _ => "mv".to_owned(),
            };
            format!("{mnemonic} {}, {}", name(to), name(from))
        }
        Step::Load { to, from, .. } if to.bank() == Bank::Vector => format!("vl1re8.v {}, {}", name(to), address(from)),
        Step::Load { to, from, ty } => {
            let unsigned = if to.bank() == Bank::General && ty.size() < 4 && !ty.is_signed() { "u" } else { "" };
            format!("{}l{}{unsigned} {}, {}", float(to), width(ty), name(to), address(from))
        }
        Step::Store { to, from, .. } if from.bank() == Bank::Vector => {
            format!("vs1r.v {}, {}", name(from), address(to))
        }
        Step::Store { to, from, ty } => format!("{}s{} {}, {}", float(from), width(ty), name(from), address(to)),
        Step::Constant { to, value } => {
            format!("{} {}, {}", if value.is_symbolic() { "lla" } else { "li" }, name(to), printer.value(value))
        }
        Step::Sum { to, sum } => match (name(to), sum.base.map(name).unwrap_or_default(), sum.index) {
            (to, base, Some((index, _))) => format!("add {to}, {base}, {}", name(index)),
            (to, base, None) => format!("addi {to}, {base}, {}", sum.displacement.offset),
        },
        // The sign of `vtype` is its bit `vill`. Neither instruction has a compressed form.
        Step::ValidateVectorType { scratch } => {
            format!("csrr {0}, vtype\nbgez {0}, .+8\nvsetivli zero, 0, e8, m1, ta, ma", name(scratch))
        }
        Step::Jump(target) => format!("j {}", printer.value(target)),
        Step::Condition { .. } | Step::Discard => String::new(),
    }
}
