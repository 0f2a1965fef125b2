//! x86-64 and i686 under the System V ABIs, which macOS follows too.

mod text;

use asmith_inline::{Bank, Letter, Machine, Reg, SYMBOL, Set, Sum, Syntax, Type, numbered, numbers};
use asmith_syntax::InstructionParser;
use asmith_syntax::handle::Family;

const AX: u8 = 0;
const CX: u8 = 1;
const DX: u8 = 2;
const BX: u8 = 3;
const SP: u8 = 4;
const BP: u8 = 5;
const SI: u8 = 6;
const DI: u8 = 7;

/// The first eight general registers, in 1, 2, 4 and 8 bytes.
const LEGACY_NAMES: [[&str; 8]; 4] = [
    ["al", "cl", "dl", "bl", "spl", "bpl", "sil", "dil"],
    ["ax", "cx", "dx", "bx", "sp", "bp", "si", "di"],
    ["eax", "ecx", "edx", "ebx", "esp", "ebp", "esi", "edi"],
    ["rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi"],
];
const HIGH_BYTE_NAMES: [&str; 4] = ["ah", "ch", "dh", "bh"];
/// What follows `r8` and the others, in the same order of sizes.
const NUMBERED_SUFFIXES: [&str; 4] = ["b", "w", "d", ""];

const fn general(numbers: &[u8]) -> Set {
    Set::of(Bank::General, numbers)
}

const fn class(numbers: &[u8]) -> Letter {
    Letter::Registers(general(numbers))
}

const ABCD: Set = general(&[AX, BX, CX, DX]);
const LEGACY: Set = ABCD.with(general(&[SI, DI, BP]));
const GENERAL_64: Set = LEGACY.with(Set::range(Bank::General, 8, 15));
const MASKS: Set = Set::range(Bank::Mask, 0, 7);
const MMX: Set = Set::range(Bank::Mmx, 0, 7);
const X87: Set = Set::range(Bank::X87, 0, 7);
const IN_BOTH_MODES: Set = general(&[SP]).with(MASKS).with(MMX).with(X87);

/// The classes are those of 64-bit mode, and lose the registers that i686 lacks.
const LETTERS: &[(&str, Letter)] = &[
    ("r", Letter::Registers(GENERAL_64)),
    ("g", Letter::Registers(GENERAL_64)),
    ("l", Letter::Registers(GENERAL_64)),
    ("p", Letter::Registers(GENERAL_64)),
    ("p", SYMBOL),
    ("X", Letter::Registers(GENERAL_64.with(Set::range(Bank::Vector, 0, 31)))),
    ("R", Letter::Registers(LEGACY)),
    ("Q", Letter::Registers(ABCD)),
    ("a", class(&[AX])),
    ("b", class(&[BX])),
    ("c", class(&[CX])),
    ("d", class(&[DX])),
    ("S", class(&[SI])),
    ("D", class(&[DI])),
    ("A", class(&[AX, DX])),
    ("x", Letter::Registers(Set::range(Bank::Vector, 0, 15))),
    ("v", Letter::Registers(Set::range(Bank::Vector, 0, 31))),
    ("Yz", Letter::Registers(Set::of(Bank::Vector, &[0]))),
    ("k", Letter::Registers(MASKS)),
    ("Yk", Letter::Registers(Set::range(Bank::Mask, 1, 7))),
    ("y", Letter::Registers(MMX)),
    ("f", Letter::Registers(X87)),
    ("t", Letter::Registers(Set::of(Bank::X87, &[0]))),
    ("u", Letter::Registers(Set::of(Bank::X87, &[1]))),
    ("I", numbers(|n| (0..=31).contains(&n), "a number from 0 to 31")),
    ("J", numbers(|n| (0..=63).contains(&n), "a number from 0 to 63")),
    ("K", numbers(|n| i8::try_from(n).is_ok(), "a number from -128 to 127")),
    ("L", numbers(|n| matches!(n, 0xff | 0xffff | 0xffff_ffff), "0xff, 0xffff or 0xffffffff")),
    ("M", numbers(|n| (0..=3).contains(&n), "a number from 0 to 3")),
    ("N", numbers(|n| u8::try_from(n).is_ok(), "a number from 0 to 255")),
    ("O", numbers(|n| (0..=127).contains(&n), "a number from 0 to 127")),
    ("e", numbers(|n| i32::try_from(n).is_ok(), "a signed 32-bit number")),
    ("Z", numbers(|n| u32::try_from(n).is_ok(), "an unsigned 32-bit number")),
    ("e", SYMBOL),
    ("Z", SYMBOL),
    ("Ws", SYMBOL),
    ("C", Letter::Nothing),
    ("G", Letter::Nothing),
];

pub static X86_64: Machine = Machine {
    family: Family::X86,
    word: 8,
    registers: IN_BOTH_MODES.with(GENERAL_64).with(Set::range(Bank::Vector, 0, 31)),
    general: GENERAL_64,
    shunned: general(&[BP]).with(Set::range(Bank::Vector, 16, 31)).with(Set::of(Bank::Mask, &[0])),
    callee_saved: general(&[BX, BP, 12, 13, 14, 15]),
    callee_saved_vector: Type::F64,
    callee_saved_float: |_| None,
    only_clobbered: Set::range(Bank::General, 16, 31),
    copies_need_vector_type: false,
    // `pextrw` to memory needs SSE4.1.
    narrowest_vector_store: 4,
    byte_registers: Set::range(Bank::General, 0, 15),
    high_byte_registers: ABCD,
    high_byte_names: &HIGH_BYTE_NAMES,
    pairs: &[(AX, DX), (CX, BX), (SI, DI), (8, 9), (10, 11), (12, 13), (14, 15)],
    float_bank: Bank::Vector,
    stack_pointer: Reg::general(SP),
    red_zone: 128,
    largest_scale: 8,
    sign_extends_words: false,
    letters: &[LETTERS, &[("q", Letter::Registers(GENERAL_64)), ("U", class(&[AX, CX, DX, SI, DI, 8, 9, 10, 11]))]],
    modifiers: "bdhwkqxtgzyABEHLPpQSTVWXZ",
    conditions: &[
        "a", "ae", "b", "be", "c", "e", "g", "ge", "l", "le", "o", "p", "s", "z", "na", "nae", "nb", "nbe", "nc", "ne",
        "ng", "nge", "nl", "nle", "no", "np", "ns", "nz",
    ],
    status_registers: &["flags", "eflags", "fpsr", "fpcr", "dirflag"],
    always_clobbers_flags: true,
    has_dialects: true,
    parse_register,
    is_reserved: |name, is_intel| is_intel && crate::is_reserved_in_intel_syntax(name.as_bytes()),
    register_name: |machine, register| text::name(register, machine.word),
    holds,
    reaches: |machine, sum, _, _| is_one_address(machine, sum),
    computes: is_one_address,
    allows_address: |sum, _, _| has_short_displacement(sum),
    print: text::operand,
    spell: text::step,
    swap_syntax,
};

/// Microsoft's x64 calling convention.
pub static WINDOWS: Machine = Machine {
    callee_saved: general(&[BX, BP, SI, DI, 12, 13, 14, 15]).with(Set::range(Bank::Vector, 6, 15)),
    callee_saved_vector: Type::V128,
    red_zone: 0,
    letters: &[LETTERS, &[("q", Letter::Registers(GENERAL_64)), ("U", class(&[AX, CX, DX, 8, 9, 10, 11]))]],
    ..X86_64
};

pub static I686: Machine = Machine {
    word: 4,
    registers: IN_BOTH_MODES.with(LEGACY).with(Set::range(Bank::Vector, 0, 7)),
    general: LEGACY,
    callee_saved: general(&[BX, BP, SI, DI]),
    only_clobbered: Set::EMPTY,
    byte_registers: ABCD,
    pairs: &[(AX, DX), (CX, BX), (SI, DI)],
    red_zone: 0,
    letters: &[LETTERS, &[("q", Letter::Registers(ABCD)), ("U", class(&[AX, CX, DX]))]],
    ..X86_64
};

impl From<crate::typed::Register> for Reg {
    fn from(register: crate::typed::Register) -> Self {
        X86_64.register(&register.to_string()).unwrap_or(Reg::UNUSABLE)
    }
}

fn parse_register(name: &str) -> Option<Reg> {
    const PREFIXES: [(&str, Bank, u8); 5] = [
        ("xmm", Bank::Vector, 32),
        ("ymm", Bank::Vector, 32),
        ("zmm", Bank::Vector, 32),
        ("k", Bank::Mask, 8),
        ("mm", Bank::Mmx, 8),
    ];
    if let Some(number) = LEGACY_NAMES.iter().find_map(|names| names.iter().position(|&known| known == name)) {
        return Some(Reg::general(number as u8));
    }
    let extended = numbered(name.strip_suffix(['b', 'w', 'd']).unwrap_or(name), "r", 32).filter(|&number| number >= 8);
    let depth = (name == "st").then_some(0).or_else(|| numbered(name.strip_suffix(')')?, "st(", 8));
    (PREFIXES.iter().find_map(|&(prefix, bank, count)| Some(Reg::new(bank, numbered(name, prefix, count)?))))
        .or(extended.map(Reg::general))
        .or(depth.map(|depth| Reg::new(Bank::X87, depth)))
}

fn holds(machine: &Machine, bank: Bank, ty: Type) -> bool {
    match bank {
        Bank::General => machine.fits_word(ty),
        Bank::Vector => ty == Type::F16 || matches!(ty.size(), 4 | 8 | 16 | 32 | 64),
        Bank::Mask => ty.is_integer() && ty.size() <= 8,
        Bank::Mmx => matches!(ty.size(), 4 | 8),
        Bank::X87 => matches!(ty, Type::F32 | Type::F64 | Type::F80),
        Bank::Float => false,
    }
}

fn has_short_displacement(sum: Sum) -> bool {
    i32::try_from(sum.displacement.offset).is_ok()
}

/// In 64-bit mode a symbol is reached from `rip`, which leaves no room for registers.
fn is_one_address(machine: &Machine, sum: Sum) -> bool {
    has_short_displacement(sum) && (machine.word == 4 || !sum.displacement.is_symbolic() || sum.registers().is_empty())
}

fn swap_syntax(isa: &mut dyn InstructionParser, syntax: Syntax) -> Syntax {
    use crate::Syntax::{Att, Intel};
    #[allow(irrefutable_let_patterns, reason = "features decide which ISAs there are")]
    let Some(x86) = isa.downcast::<crate::X86>() else { return syntax };
    let (old, has_naked_registers) =
        x86.swap_syntax(if syntax.is_intel { Intel } else { Att }, syntax.has_naked_registers);
    Syntax { is_intel: old == Intel, has_naked_registers }
}
