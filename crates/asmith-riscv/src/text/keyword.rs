//! Operands with words of their own: rounding modes, fence sets, vector types, `fli` constants and register lists.

use asmith_core::{Result, error, lossy};
use asmith_syntax::Cursor;

use crate::text::register;

/// By code. The two codes without a name are reserved.
pub(crate) const ROUNDING_MODES: [&str; 8] = ["rne", "rtz", "rdn", "rup", "rmm", "", "", "dyn"];

/// From the highest bit of a set to the lowest, which is also the order in which they are written.
pub(crate) const FENCE_LETTERS: [u8; 4] = *b"iorw";

/// The parts of a vector type in the order in which they are written: a shift, and the names by code.
pub(crate) const VECTOR_TYPE_PARTS: [(u8, &[&str]); 4] = [
    (3, &["e8", "e16", "e32", "e64"]),
    (0, &["m1", "m2", "m4", "m8", "", "mf8", "mf4", "mf2"]),
    (6, &["tu", "ta"]),
    (7, &["mu", "ma"]),
];

/// The constants of `fli`, by code.
pub(crate) const FLOAT_CONSTANTS: [&str; 32] = [
    "-1.0",
    "min",
    "1.52587890625e-05",
    "3.0517578125e-05",
    "0.00390625",
    "0.0078125",
    "0.0625",
    "0.125",
    "0.25",
    "0.3125",
    "0.375",
    "0.4375",
    "0.5",
    "0.625",
    "0.75",
    "0.875",
    "1.0",
    "1.25",
    "1.5",
    "1.75",
    "2.0",
    "2.5",
    "3.0",
    "4.0",
    "8.0",
    "16.0",
    "128.0",
    "256.0",
    "32768.0",
    "65536.0",
    "inf",
    "nan",
];

/// The code of `{ra}`. Each saved register adds one, but `s10` cannot go without `s11`.
const SHORTEST_REGISTER_LIST: u8 = 4;
const LONGEST_REGISTER_LIST: u8 = 15;

/// The major opcodes of `.insn`, by their upper five bits.
const OPCODES: [&str; 31] = [
    "LOAD",
    "LOAD_FP",
    "CUSTOM_0",
    "MISC_MEM",
    "OP_IMM",
    "AUIPC",
    "OP_IMM_32",
    "",
    "STORE",
    "STORE_FP",
    "CUSTOM_1",
    "AMO",
    "OP",
    "LUI",
    "OP_32",
    "",
    "MADD",
    "MSUB",
    "NMSUB",
    "NMADD",
    "OP_FP",
    "OP_V",
    "CUSTOM_2",
    "",
    "BRANCH",
    "JALR",
    "",
    "JAL",
    "SYSTEM",
    "OP_VE",
    "CUSTOM_3",
];

/// The index of `word` among `names`, whose empty entries are gaps.
pub(crate) fn code_of(word: &[u8], names: &[&str]) -> Option<u8> {
    names.iter().position(|name| !name.is_empty() && name.as_bytes() == word).map(|code| code as u8)
}

pub(crate) fn opcode(word: &[u8]) -> Option<u8> {
    code_of(word, &["C0", "C1", "C2"]).or_else(|| code_of(word, &OPCODES).map(|major| major << 2 | 3))
}

pub(crate) fn fence_set(mut word: &[u8]) -> Option<u8> {
    let mut set = 0;
    for letter in FENCE_LETTERS {
        let rest = word.strip_prefix(&[letter]);
        set = set << 1 | u8::from(rest.is_some());
        word = rest.unwrap_or(word);
    }
    (word.is_empty() && set != 0).then_some(set)
}

/// Reads a vector type's names, if any is next. A part that is left out is 0.
pub(crate) fn read_vector_type(cursor: &mut Cursor<'_>) -> Option<u8> {
    let mut vector_type = None;
    for (shift, names) in VECTOR_TYPE_PARTS {
        let mut ahead = *cursor;
        if let Some(code) = code_of(ahead.word(), names) {
            *vector_type.get_or_insert(0) |= code << shift;
            let has_more = ahead.eat(b',');
            *cursor = ahead;
            if !has_more {
                break;
            }
        }
    }
    vector_type
}

/// Reads the operand of `fli`, which gas compares as a single-precision number.
pub(crate) fn read_float_constant(cursor: &mut Cursor<'_>) -> Result<u8> {
    let start = cursor.position();
    let text = cursor.take_rest();
    let by_value = || float_constant(parse_float(std::str::from_utf8(text).ok()?).filter(|value| value.is_finite())?);
    code_of(text, &FLOAT_CONSTANTS).or_else(by_value).ok_or_else(|| {
        error!("`fli' cannot load `{}'", lossy(text))
            .at(cursor.span_from(start))
            .with_help(format!("expected one of {}", FLOAT_CONSTANTS.join(", ")))
    })
}

/// The code of a number that `fli` can load.
pub(crate) fn float_constant(value: f32) -> Option<u8> {
    FLOAT_CONSTANTS.iter().position(|text| text.parse() == Ok(value)).map(|code| code as u8)
}

/// A decimal or hexadecimal floating-point number, as in C.
fn parse_float(text: &str) -> Option<f32> {
    let lower = text.to_ascii_lowercase();
    let Some((sign @ ("" | "+" | "-"), hex)) = lower.split_once("0x") else { return text.parse().ok() };
    let (digits, exponent) = hex.split_once('p').unwrap_or((hex, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mut digits = whole.chars().chain(fraction.chars());
    let mantissa = digits.try_fold(0.0, |sum: f64, digit| Some(sum * 16.0 + f64::from(digit.to_digit(16)?)))?;
    let exponent = f64::from(exponent.parse::<i32>().ok()?) - 4.0 * fraction.len() as f64;
    let magnitude = (mantissa * 2f64.powi(exponent as i32)) as f32;
    Some(if sign == "-" { -magnitude } else { magnitude })
}

/// Reads `{ra, s0-sN}`, or the same registers by number.
pub(crate) fn read_register_list(cursor: &mut Cursor<'_>) -> Result<u8> {
    let start = cursor.position();
    let registers = read_register_set(cursor);
    let code = (SHORTEST_REGISTER_LIST..=LONGEST_REGISTER_LIST).find(|&code| Some(register_set(code)) == registers);
    code.ok_or_else(|| {
        error!("bad register list")
            .at(cursor.span_from(start))
            .with_help("expected {ra}, {ra, s0} or {ra, s0-sN}, where N is not 10")
    })
}

fn read_register_set(cursor: &mut Cursor<'_>) -> Option<u32> {
    const SAVED: u32 = register_set(LONGEST_REGISTER_LIST);
    let read_register = |cursor: &mut Cursor<'_>| register::read_integer(cursor.word()).map(|named| named.number);
    let mut set = 0u32;
    let mut separator = b'{';
    while cursor.eat(separator) {
        let first = read_register(cursor)?;
        let last = if cursor.eat(b'-') { read_register(cursor)? } else { first };
        if first > last || set >> first != 0 || (first < last && first < 8) {
            return None;
        }
        set |= (first..=last).fold(1 << first | 1 << last, |range, number| range | 1 << number & SAVED);
        separator = b',';
    }
    cursor.eat(b'}').then_some(set)
}

/// How many of `s0`..`s11` a register list holds.
pub(crate) const fn saved_register_count(code: u8) -> u8 {
    if code == LONGEST_REGISTER_LIST { 12 } else { code.saturating_sub(SHORTEST_REGISTER_LIST) }
}

/// A bit for each register of a list.
const fn register_set(code: u8) -> u32 {
    let saved: u32 = (1 << saved_register_count(code)) - 1;
    1 << 1 | (saved & 3) << 8 | (saved >> 2) << 18
}

/// The bytes of stack that a register list takes.
pub(crate) fn register_list_size(code: i64, xlen: u32) -> i64 {
    i64::from(((u32::from(saved_register_count(code as u8)) + 1) * xlen / 8).next_multiple_of(16))
}
