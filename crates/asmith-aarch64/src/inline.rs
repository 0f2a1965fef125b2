//! AArch64 under the standard procedure call ABI, and the variants of Apple and Windows.

use asmith_core::{FormatKind, Value};
use asmith_inline::{
    Addressing, Bank, Constants, Home, Letter, Machine, Printer, Reg, SYMBOL, Set, Step, Sum, Type, numbered, numbers,
};
use asmith_syntax::handle::Family;

use crate::typed;

const PLATFORM: u8 = 18;
const FP: u8 = 29;
const LR: u8 = 30;
const SP: u8 = 31;

const GENERAL: Set = Set::range(Bank::General, 0, LR);
const VECTORS: Set = Set::range(Bank::Vector, 0, 31);
const PREDICATES: Set = Set::range(Bank::Mask, 0, 15);

const LETTERS: &[(&str, Letter)] = &[
    ("k", Letter::Registers(Set::of(Bank::General, &[SP]))),
    ("w", Letter::Registers(VECTORS)),
    ("X", Letter::Registers(VECTORS)),
    ("x", Letter::Registers(Set::range(Bank::Vector, 0, 15))),
    ("y", Letter::Registers(Set::range(Bank::Vector, 0, 7))),
    ("Upa", Letter::Registers(PREDICATES)),
    ("Upl", Letter::Registers(Set::range(Bank::Mask, 0, 7))),
    ("Uph", Letter::Registers(Set::range(Bank::Mask, 8, 15))),
    ("Uci", Letter::Registers(Set::range(Bank::General, 8, 11))),
    ("Ucj", Letter::Registers(Set::range(Bank::General, 12, 15))),
    ("Q", Letter::Memory(Addressing::BaseOnly)),
    ("Ump", Letter::Memory(Addressing::Paired)),
    ("I", numbers(is_add_immediate, "a number that `add' takes")),
    ("J", numbers(|n| is_add_immediate(n.wrapping_neg()), "a number whose negation `add' takes")),
    ("K", numbers(|n| is_bit_pattern(twice(n)), "a 32-bit number that `and' takes")),
    ("L", numbers(|n| is_bit_pattern(n as u64), "a 64-bit number that `and' takes")),
    ("M", numbers(is_move_32, "a 32-bit number that `mov' takes")),
    ("N", numbers(is_move_64, "a 64-bit number that `mov' takes")),
    ("Z", numbers(|n| n == 0, "0")),
    ("z", numbers(|n| n == 0, "0")),
    ("Y", Letter::Constant(Constants::FloatZero)),
    ("S", SYMBOL),
];

const fn general_letters(general: Set) -> [(&'static str, Letter); 4] {
    let class = Letter::Registers(general);
    [("r", class), ("g", class), ("p", class), ("X", class)]
}

pub static ELF: Machine = Machine {
    family: Family::Aarch64,
    word: 8,
    registers: Set::range(Bank::General, 0, SP).with(VECTORS).with(PREDICATES),
    general: GENERAL,
    shunned: Set::of(Bank::General, &[PLATFORM, FP, LR]),
    callee_saved: Set::range(Bank::General, 19, LR).with(Set::range(Bank::Vector, 8, 15)),
    callee_saved_vector: Type::F64,
    callee_saved_float: |_| None,
    only_clobbered: Set::EMPTY,
    copies_need_vector_type: false,
    narrowest_vector_store: 1,
    byte_registers: Set::range(Bank::General, 0, SP),
    high_byte_registers: Set::range(Bank::General, 0, SP),
    high_byte_names: &[],
    pairs: asmith_inline::EVEN_PAIRS,
    float_bank: Bank::Vector,
    stack_pointer: Reg::general(SP),
    red_zone: 0,
    largest_scale: 8,
    sign_extends_words: false,
    letters: &[LETTERS, &general_letters(GENERAL)],
    modifiers: "wxbhsdqHSZ",
    conditions: &["eq", "ne", "cs", "hs", "cc", "lo", "mi", "pl", "vs", "vc", "hi", "ls", "ge", "lt", "gt", "le"],
    status_registers: &["nzcv", "fpsr", "ffr", "za", "zt0"],
    always_clobbers_flags: false,
    has_dialects: false,
    parse_register,
    is_reserved: |name, _| parse_register(name).is_some(),
    register_name: |_, register| name(register, 8, 'v'),
    holds,
    reaches: |_, sum, _, ty| allows_address(sum, ty, Addressing::Any) || sum.offset_from_base() == Some(0),
    computes,
    // A pair is loaded by `ldp`, or by two `ldr`.
    allows_address: |sum, ty, addressing| {
        allows_address(sum, ty, addressing) && (ty != Type::I128 || allows_address(sum, ty, Addressing::Paired))
    },
    print,
    spell,
    swap_syntax: |_, syntax| syntax,
};

/// Apple reserves `x18`, wants `x29` always to point at a frame record, and has a red zone.
const APPLE_GENERAL: Set =
    Set::range(Bank::General, 0, 17).with(Set::range(Bank::General, 19, 28)).with(Set::of(Bank::General, &[LR]));

pub static APPLE: Machine = Machine {
    general: APPLE_GENERAL,
    callee_saved: ELF.callee_saved.with(Set::of(Bank::General, &[PLATFORM])),
    red_zone: 128,
    letters: &[LETTERS, &general_letters(APPLE_GENERAL)],
    ..ELF
};

const ANDROID_GENERAL: Set = Set::range(Bank::General, 0, 17).with(Set::range(Bank::General, 19, LR));

/// Android keeps the pointer to its shadow call stack in `x18`.
pub static ANDROID: Machine =
    Machine { general: ANDROID_GENERAL, red_zone: 0, letters: &[LETTERS, &general_letters(ANDROID_GENERAL)], ..APPLE };

/// Windows reserves the same registers as Apple, and has no red zone.
pub static WINDOWS: Machine = Machine { red_zone: 0, ..APPLE };

impl From<typed::Register> for Reg {
    fn from(register: typed::Register) -> Self {
        if register.x() == typed::XZR { Reg::ZERO } else { Reg::general(register.number()) }
    }
}

impl From<typed::VectorRegister> for Reg {
    fn from(register: typed::VectorRegister) -> Self {
        Reg::new(Bank::Vector, register.number())
    }
}

impl From<typed::PredicateRegister> for Reg {
    fn from(register: typed::PredicateRegister) -> Self {
        let number = (0..16).find(|&number| typed::PredicateRegister::new(number) == Some(register));
        number.map_or(Reg::UNUSABLE, |number| Reg::new(Bank::Mask, number))
    }
}

fn is_add_immediate(number: i64) -> bool {
    number & !0xfff == 0 || number & !0xff_f000 == 0
}

/// The low 32 bits, in both halves.
fn twice(number: i64) -> u64 {
    u64::from(number as u32) * 0x1_0000_0001
}

/// Whether `bits` repeats an element that is one rotated run of ones.
fn is_bit_pattern(bits: u64) -> bool {
    let edges = (bits ^ bits.rotate_left(1)).count_ones();
    [2, 4, 8, 16, 32, 64].into_iter().any(|size| bits.rotate_left(size) == bits && edges == 2 * 64 / size)
}

fn is_one_halfword(bits: u64) -> bool {
    (0..64).step_by(16).any(|shift| bits & !(0xffff << shift) == 0)
}

fn is_move_32(number: i64) -> bool {
    let bits = number as u32;
    is_one_halfword(bits.into()) || is_one_halfword((!bits).into()) || is_bit_pattern(twice(number))
}

fn is_move_64(number: i64) -> bool {
    is_one_halfword(number as u64) || is_one_halfword(!number as u64) || is_bit_pattern(number as u64)
}

fn parse_register(name: &str) -> Option<Reg> {
    let find = |prefixes: &[&str], bank: Bank, count: u8| {
        prefixes.iter().find_map(|prefix| Some(Reg::new(bank, numbered(name, prefix, count)?)))
    };
    match name {
        "ip0" => Some(Reg::general(16)),
        "ip1" => Some(Reg::general(17)),
        "fp" => Some(Reg::general(FP)),
        "lr" => Some(Reg::general(LR)),
        "sp" | "wsp" => Some(Reg::general(SP)),
        "xzr" | "wzr" => Some(Reg::ZERO),
        _ => (find(&["x", "w", "r"], Bank::General, SP))
            .or_else(|| find(&["v", "q", "d", "s", "h", "b", "z"], Bank::Vector, 32))
            .or_else(|| find(&["p", "pn"], Bank::Mask, 16)),
    }
}

/// A general register is named by `size`, and a vector by `view`.
fn name(register: Reg, size: u8, view: char) -> String {
    let width = if size == 8 { 'x' } else { 'w' };
    match (register.bank(), register.number()) {
        _ if register == Reg::ZERO => format!("{width}zr"),
        (Bank::General, SP) => if size == 8 { "sp" } else { "wsp" }.to_owned(),
        (Bank::General, number) => format!("{width}{number}"),
        (Bank::Mask, number) => format!("p{number}"),
        (_, number) => format!("{view}{number}"),
    }
}

/// The name for exactly the bytes of a type.
fn sized(register: Reg, ty: Type) -> String {
    let view = ty.size().checked_ilog2().map_or('z', |width| ['b', 'h', 's', 'd', 'q'][width.min(4) as usize]);
    name(register, ty.size(), view)
}

fn whole(register: Reg) -> String {
    name(register, 8, 'v')
}

fn holds(machine: &Machine, bank: Bank, ty: Type) -> bool {
    match bank {
        Bank::General => machine.fits_word(ty),
        Bank::Vector => ty == Type::Scalable || matches!(ty.size(), 1 | 2 | 4 | 8 | 16),
        Bank::Mask => ty == Type::Scalable,
        _ => false,
    }
}

fn allows_address(sum: Sum, ty: Type, addressing: Addressing) -> bool {
    let size = i64::from(ty.size());
    match (sum.offset_from_base(), sum.index) {
        _ if !matches!(size, 1 | 2 | 4 | 8 | 16) => false,
        // These offsets suit `ldp` of any size.
        (Some(offset), _) if addressing == Addressing::Paired => offset % 16 == 0 && (-256..256).contains(&offset),
        (Some(offset), _) => (-256..256).contains(&offset) || offset % size == 0 && (0..4096 * size).contains(&offset),
        (None, Some((_, scale))) => {
            let is_plain = sum.base.is_some() && sum.displacement.as_constant() == Some(0);
            is_plain && addressing == Addressing::Any && (scale == 1 || scale == ty.size())
        }
        (None, None) => false,
    }
}

fn computes(_: &Machine, sum: Sum) -> bool {
    let offset = sum.displacement.as_constant().filter(|_| sum.base.is_some());
    offset.is_some_and(|offset| offset == 0 || sum.index.is_none() && is_add_immediate(offset.wrapping_abs()))
}

/// What is between the brackets of an address.
fn terms(sum: Sum) -> String {
    let base = sum.base.map(whole).unwrap_or_default();
    match (sum.index, sum.displacement.offset) {
        (Some((index, 1)), _) => format!("{base}, {}", whole(index)),
        (Some((index, scale)), _) => format!("{base}, {}, lsl {}", whole(index), scale.ilog2()),
        (None, 0) => base,
        (None, offset) => format!("{base}, {offset}"),
    }
}

fn print(printer: &mut Printer<'_>, home: Home, ty: Type, modifier: Option<u8>) -> Option<String> {
    let size = if modifier == Some(b'w') { 4 } else { 8 };
    match (modifier, home) {
        (Some(b'w' | b'x'), Home::Constant(value)) if value.as_constant() == Some(0) => {
            Some(name(Reg::ZERO, size, 'v'))
        }
        (None | Some(b'w' | b'x' | b'a'), Home::Constant(value)) => Some(printer.value(value)),
        (None | Some(b'w' | b'x'), Home::Memory(memory)) => Some(format!("[{}]", terms(memory.sum))),
        (Some(b'H'), Home::Pair(_, high)) => Some(whole(high)),
        (_, Home::Register(register) | Home::Pair(register, _)) => match (register.bank(), modifier) {
            (_, None | Some(b'w' | b'x')) => Some(name(register, size, if ty == Type::Scalable { 'z' } else { 'v' })),
            (Bank::General, Some(b'a')) => Some(format!("[{}]", whole(register))),
            (Bank::Vector, Some(view @ (b'b' | b'h' | b's' | b'd' | b'q' | b'Z'))) => {
                Some(name(register, size, view.to_ascii_lowercase().into()))
            }
            (Bank::Vector, Some(b'S')) => Some(whole(register)),
            _ => None,
        },
        _ => None,
    }
}

fn spell(printer: &mut Printer<'_>, step: Step) -> String {
    let narrow = |register: Reg, ty: Type| match (register.bank(), ty.size()) {
        (Bank::General, 1) => "b",
        (Bank::General, 2) => "h",
        (Bank::General, 4) if ty.is_signed() => "w",
        _ => "",
    };
    match step {
        Step::Copy { to, from, ty } => match (to.bank(), from.bank(), to.number(), from.number()) {
            (Bank::General, Bank::General, ..) => format!("mov {}, {}", whole(to), whole(from)),
            (Bank::Mask, _, to, from) => format!("mov p{to}.b, p{from}.b"),
            (_, _, to, from) if ty == Type::Scalable => format!("mov z{to}.d, z{from}.d"),
            (Bank::Vector, Bank::Vector, to, from) => format!("mov v{to}.16b, v{from}.16b"),
            _ => format!("fmov {}, {}", sized(to, ty), sized(from, ty)),
        },
        Step::Load { to, from, ty } if ty.is_signed() && !narrow(to, ty).is_empty() => {
            format!("ldrs{} {}, [{}]", narrow(to, ty), whole(to), terms(from))
        }
        Step::Load { to, from, ty } => format!("ldr{} {}, [{}]", narrow(to, ty), sized(to, ty), terms(from)),
        Step::Store { to, from, ty } => {
            format!("str{} {}, [{}]", narrow(from, Type::unsigned(ty.size())), sized(from, ty), terms(to))
        }
        Step::Constant { to, value: value @ Value { add: Some(symbol), offset, .. } } => {
            let to = whole(to);
            if printer.out.format_kind() != FormatKind::MachO {
                return format!("adrp {to}, {0}\nadd {to}, {to}, :lo12:{0}", printer.value(value));
            }
            format!("adrp {to}, {0}@PAGE{offset:+}\nadd {to}, {to}, {0}@PAGEOFF{offset:+}", printer.symbol(symbol))
        }
        Step::Constant { to, value } => load_number(&whole(to), value.offset),
        Step::Sum { to, sum } if sum.offset_from_base() == Some(0) => format!("mov {}, {}", whole(to), terms(sum)),
        Step::Sum { to, sum } => format!("add {}, {}", whole(to), terms(sum)),
        Step::Condition { to, condition } => format!("cset {}, {condition}", whole(to)),
        Step::Jump(target) => format!("b {}", printer.value(target)),
        Step::Discard | Step::ValidateVectorType { .. } => String::new(),
    }
}

fn load_number(to: &str, number: i64) -> String {
    if is_move_64(number) {
        return format!("mov {to}, {number}");
    }
    let background = number >> 63 & !0xffff;
    let halfword = |bits: i64, shift: u32| bits >> shift & 0xffff;
    let others = [16, 32, 48].into_iter().filter(|&shift| halfword(number, shift) != halfword(background, shift));
    others.fold(format!("mov {to}, {}", background | number & 0xffff), |text, shift| {
        format!("{text}\nmovk {to}, {}, lsl {shift}", halfword(number, shift))
    })
}
