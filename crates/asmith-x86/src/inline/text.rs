//! Spells x86 operands in either syntax, and steps in AT&T's.

use asmith_core::Value;
use asmith_inline::{Bank, Home, Printer, Reg, Step, Sum, Type};

use super::{HIGH_BYTE_NAMES, LEGACY_NAMES, NUMBERED_SUFFIXES};

/// The name of `size` bytes of a register, without `%`.
pub(super) fn name(register: Reg, size: u8) -> String {
    let number = register.number();
    let width = size.clamp(1, 8).ilog2() as usize;
    match (register.bank(), size) {
        (Bank::General, _) if number < 8 => LEGACY_NAMES[width][usize::from(number)].to_owned(),
        (Bank::General, _) => format!("r{number}{}", NUMBERED_SUFFIXES[width]),
        (Bank::Vector | Bank::Float, 64) => format!("zmm{number}"),
        (Bank::Vector | Bank::Float, 32) => format!("ymm{number}"),
        (Bank::Vector | Bank::Float, _) => format!("xmm{number}"),
        (Bank::Mask, _) => format!("k{number}"),
        (Bank::Mmx, _) => format!("mm{number}"),
        (Bank::X87, _) if number == 0 => "st".to_owned(),
        (Bank::X87, _) => format!("st({number})"),
    }
}

fn integer_suffix(size: u8) -> Option<&'static str> {
    [(1, "b"), (2, "w"), (4, "l"), (8, "q")].into_iter().find_map(|(known, suffix)| (known == size).then_some(suffix))
}

fn x87_suffix(ty: Type) -> Option<&'static str> {
    match (ty.is_float(), ty.size()) {
        (true, 4) | (false, 2) => Some("s"),
        (true, 8) | (false, 4) => Some("l"),
        (true, 10) => Some("t"),
        (false, 8) => Some("q"),
        _ => None,
    }
}

/// The size that a modifier asks for.
fn size_under(modifier: Option<u8>, ty: Type) -> u8 {
    match modifier {
        Some(b'b' | b'h') => 1,
        Some(b'w') => 2,
        Some(b'k') => 4,
        Some(b'q') => 8,
        Some(b'x') => 16,
        Some(b't') => 32,
        Some(b'g') => 64,
        _ => ty.size(),
    }
}

pub(super) fn operand(printer: &mut Printer<'_>, home: Home, ty: Type, modifier: Option<u8>) -> Option<String> {
    let is_intel = printer.is_intel;
    let suffix = |suffix: Option<&str>| suffix.map(|suffix| if is_intel { String::new() } else { suffix.to_owned() });
    match (modifier, home) {
        (Some(b'z'), _) => suffix(integer_suffix(ty.size()).filter(|_| ty.is_integer())),
        (Some(b'Z'), Home::Register(register)) if register.bank() == Bank::X87 => Some(String::new()),
        (Some(b'Z'), _) => suffix(x87_suffix(ty)),
        (Some(b'B'), _) => suffix(Some("b")),
        (Some(b'W'), _) => suffix(Some("w")),
        (Some(b'L' | b'Q'), _) => suffix(Some("l")),
        (Some(b'S'), _) => suffix(Some("s")),
        (Some(b'T'), _) => suffix(Some("t")),
        (Some(b'd'), Home::Register(_)) if printer.has_avx => {
            operand(printer, home, ty, None).map(|name| format!("{name}, {name}"))
        }
        (Some(b'A'), _) => Some(suffix(Some("*"))? + &operand(printer, home, ty, None)?),
        (Some(b'a' | b'E'), Home::Register(base)) => {
            (base.bank() == Bank::General).then(|| address(printer, Sum::at(base, 0), true))
        }
        (Some(b'a' | b'E'), Home::Constant(displacement)) => {
            Some(address(printer, Sum { displacement, ..Sum::default() }, true))
        }
        (Some(b'H'), Home::Memory(memory)) => Some(sized_address(printer, memory.plus(8).sum, 8)),
        (Some(b'a' | b'E' | b'H'), _) => None,
        (Some(b'P' | b'p'), Home::Constant(value)) => Some(printer.value(value)),
        (Some(b'P' | b'p'), Home::Memory(memory)) => Some(address(printer, memory.sum, false)),
        (_, Home::Constant(value)) => Some(immediate(printer, value)),
        (_, Home::Memory(memory)) => Some(sized_address(printer, memory.sum, size_under(modifier, ty))),
        (_, Home::Register(low) | Home::Pair(low, _)) => register(printer, low, ty, modifier),
        (_, Home::AddressOf(_) | Home::Flags) => None,
    }
}

fn register(printer: &Printer<'_>, register: Reg, ty: Type, modifier: Option<u8>) -> Option<String> {
    let (machine, size) = (printer.machine, size_under(modifier, ty));
    let name = match (register.bank(), modifier) {
        _ if !machine.nameable(ty, modifier).contains(register) => return None,
        (Bank::General, Some(b'x' | b't' | b'g')) => return None,
        (Bank::General, Some(b'h')) => HIGH_BYTE_NAMES.get(usize::from(register.number())).copied()?.to_owned(),
        (Bank::General, Some(b'V')) => name(register, machine.word),
        (Bank::General, _) => name(register, size.min(machine.word)),
        (Bank::X87, Some(b'y')) => format!("st({})", register.number()),
        _ => name(register, size),
    };
    Some(if printer.is_intel || modifier == Some(b'V') { name } else { format!("%{name}") })
}

fn immediate(printer: &mut Printer<'_>, value: Value) -> String {
    let prefix = match (printer.is_intel, value.is_symbolic()) {
        (false, _) => "$",
        (true, true) => "OFFSET FLAT:",
        (true, false) => "",
    };
    format!("{prefix}{}", printer.value(value))
}

fn sized_address(printer: &mut Printer<'_>, sum: Sum, size: u8) -> String {
    const SIZES: [(u8, &str); 8] = [
        (1, "BYTE"),
        (2, "WORD"),
        (4, "DWORD"),
        (8, "QWORD"),
        (10, "TBYTE"),
        (16, "XMMWORD"),
        (32, "YMMWORD"),
        (64, "ZMMWORD"),
    ];
    let address = address(printer, sum, true);
    match SIZES.iter().find(|&&(known, _)| printer.is_intel && known == size) {
        Some((_, keyword)) => format!("{keyword} PTR {address}"),
        None => address,
    }
}

/// A lone symbol is reached from `rip` if there is one and that `may_be_relative`.
fn address(printer: &mut Printer<'_>, sum: Sum, may_be_relative: bool) -> String {
    let word = printer.machine.word;
    let is_relative = may_be_relative && word == 8 && sum.displacement.is_symbolic() && sum.registers().is_empty();
    let base = sum.base.map(|base| name(base, word)).or(is_relative.then(|| "rip".to_owned()));
    let index = sum.index.map(|(index, scale)| (name(index, word), scale));
    let displacement = printer.value(sum.displacement);
    if base.is_none() && index.is_none() {
        return if printer.is_intel && may_be_relative { format!("ds:{displacement}") } else { displacement };
    }
    let displacement = Some(displacement).filter(|text| text != "0");
    if printer.is_intel {
        let index = index.map(|(index, scale)| format!("{index}*{scale}"));
        let terms: Vec<String> = [base, index, displacement].into_iter().flatten().collect();
        return format!("[{}]", terms.join("+").replace("+-", "-"));
    }
    let base = base.map(|base| format!("%{base}")).unwrap_or_default();
    let index = index.map(|(index, scale)| format!(",%{index},{scale}")).unwrap_or_default();
    format!("{}({base}{index})", displacement.unwrap_or_default())
}

/// The instruction that moves a value between memory and a register other than a general one.
fn transfer(register: Reg, ty: Type) -> String {
    let vex = if ty.size() > 16 || register.number() >= 16 { "v" } else { "" };
    match (register.bank(), ty.size()) {
        (Bank::Mask, 4) => "kmovd".to_owned(),
        (Bank::Mask, size) => format!("kmov{}", integer_suffix(size).unwrap_or_default()),
        (Bank::Vector, 2) => format!("{vex}pinsrw $0,"),
        (Bank::Vector, 4) => format!("{vex}movss"),
        (_, 4) => "movd".to_owned(),
        (_, 8) => format!("{vex}movq"),
        _ => format!("{vex}movups"),
    }
}

pub(super) fn step(printer: &mut Printer<'_>, step: Step) -> String {
    let word = printer.machine.word;
    let sized = |register: Reg, size: u8| format!("%{}", name(register, size));
    match step {
        Step::Copy { to, from, ty } => {
            let vex = if ty.size() > 16 || to.number().max(from.number()) >= 16 { "v" } else { "" };
            let (mnemonic, size) = match (to.bank(), from.bank()) {
                (Bank::General, Bank::General) => ("mov".to_owned(), word),
                (Bank::Vector, Bank::Vector) => (format!("{vex}movaps"), ty.size()),
                (Bank::Mask, _) => (transfer(to, if ty.size() == 1 { Type::U16 } else { ty }), word),
                (Bank::Mmx, _) => ("movq".to_owned(), word),
                _ => (format!("{vex}mov{}", if ty.size() <= 4 { "d" } else { "q" }), ty.size().max(4)),
            };
            format!("{mnemonic} {}, {}", sized(from, size), sized(to, size))
        }
        Step::Load { to, from, ty } => {
            let (from, suffix) = (address(printer, from, true), integer_suffix(ty.size()).unwrap_or_default());
            match to.bank() {
                Bank::X87 => format!("fld{} {from}", x87_suffix(ty).unwrap_or_default()),
                Bank::General if ty.is_signed() && ty.size() < word => {
                    format!("movs{suffix}{} {from}, {}", integer_suffix(word).unwrap_or_default(), sized(to, word))
                }
                Bank::General if ty.size() < 4 => format!("movz{suffix}l {from}, {}", sized(to, 4)),
                Bank::General => format!("mov {from}, {}", sized(to, ty.size())),
                Bank::Vector if ty.size() == 2 && to.number() >= 16 => {
                    format!("{} {from}, {1}, {1}", transfer(to, ty), sized(to, 2))
                }
                _ => format!("{} {from}, {}", transfer(to, ty), sized(to, ty.size())),
            }
        }
        Step::Store { to, from, ty } => match (from.bank(), address(printer, to, true)) {
            (Bank::X87, to) => format!("fstp{} {to}", x87_suffix(ty).unwrap_or_default()),
            (Bank::General, to) => format!("mov {}, {to}", sized(from, ty.size())),
            (_, to) => format!("{} {}, {to}", transfer(from, ty), sized(from, ty.size())),
        },
        Step::Constant { to, value: displacement } if displacement.is_symbolic() => {
            self::step(printer, Step::Sum { to, sum: Sum { displacement, ..Sum::default() } })
        }
        Step::Constant { to, value } => {
            format!("mov ${}, {}", value.offset, sized(to, if u32::try_from(value.offset).is_ok() { 4 } else { word }))
        }
        Step::Sum { to, sum } => format!("lea {}, {}", address(printer, sum, true), sized(to, word)),
        Step::Condition { to, condition } => format!("set{condition} {0}\nmovzbl {0}, {1}", sized(to, 1), sized(to, 4)),
        Step::ValidateVectorType { .. } => String::new(),
        Step::Discard => "fstp %st(0)".to_owned(),
        Step::Jump(target) => format!("jmp {}", printer.value(target)),
    }
}
