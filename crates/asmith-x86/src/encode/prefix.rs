//! Prefixes and pseudo-prefixes: their names, and how they combine.

use asmith_core::names::pack;
use asmith_core::{Error, Result, error, lossy};

use crate::context::Context;
use crate::encode::address::{self, SEGMENT_PREFIXES};
use crate::encode::{REX, REX_B, REX_R, REX_W, REX_X};
use crate::request::{Address, Mode, Prefixes, Request, purpose};
use crate::select::explain;
use crate::table::row::{Row, need, traits};

pub(crate) const OPERAND_SIZE: u8 = 0x66;
pub(crate) const ADDRESS_SIZE: u8 = 0x67;
pub(crate) const WAIT: u8 = 0x9b;
pub(crate) const LOCK: u8 = 0xf0;
pub(crate) const REPNE: u8 = 0xf2;
pub(crate) const REP: u8 = 0xf3;
pub(crate) const TAKEN: u8 = 0x3e;
pub(crate) const NOT_TAKEN: u8 = 0x2e;
/// The byte for each value of [`Row::prefix`].
pub(crate) const MANDATORY: [u8; 4] = [0, OPERAND_SIZE, REP, REPNE];

/// A prefix as a statement names it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prefix {
    pub byte: u8,
    pub purpose: u8,
}

const SEGMENT_NAMES: [&[u8]; 6] = [b"es", b"cs", b"ss", b"ds", b"fs", b"gs"];

/// The prefix called `name`, if there is one. Fails for one that the mode or the features rule out.
pub(crate) fn find(name: &[u8], context: &Context) -> Option<Result<Prefix>> {
    let lower = pack(name).to_le_bytes();
    let lower = lower.get(..name.len())?;
    let mode = context.mode;
    let (byte, purpose, exists) = match lower {
        b"lock" => (LOCK, 0, true),
        b"wait" => (WAIT, 0, true),
        b"rep" | b"repe" | b"repz" => (REP, purpose::REPEAT, true),
        b"repne" | b"repnz" => (REPNE, purpose::REPEAT, true),
        b"xacquire" => (REPNE, purpose::ELISION, context.cpu.has("hle")),
        b"xrelease" => (REP, purpose::ELISION, context.cpu.has("hle")),
        b"bnd" => (REPNE, purpose::BOUND, context.cpu.has("mpx")),
        b"notrack" => (TAKEN, purpose::NO_TRACK, context.cpu.has("ibt")),
        b"ht" => (TAKEN, 0, true),
        b"hnt" => (NOT_TAKEN, 0, true),
        b"data16" | b"word" => (OPERAND_SIZE, 0, mode != Mode::Bits16),
        b"data32" | b"dword" => (OPERAND_SIZE, 0, mode == Mode::Bits16),
        b"addr16" | b"aword" => (ADDRESS_SIZE, 0, mode == Mode::Bits32),
        b"addr32" | b"adword" => (ADDRESS_SIZE, 0, mode != Mode::Bits32),
        _ => match SEGMENT_NAMES.iter().position(|&segment| segment == lower) {
            Some(number) => (SEGMENT_PREFIXES[number], 0, has_name(SEGMENT_PREFIXES[number], mode)),
            None => (rex(lower)?, 0, mode == Mode::Bits64),
        },
    };
    Some(if exists { Ok(Prefix { byte, purpose }) } else { Err(unavailable(name, purpose)) })
}

/// Whether a segment's prefix can be written on its own. In 64-bit mode, those of `es` and `ss` cannot.
pub(crate) fn has_name(segment: u8, mode: Mode) -> bool {
    mode != Mode::Bits64
        || ![address::ES, address::SS].iter().any(|&number| SEGMENT_PREFIXES[usize::from(number)] == segment)
}

/// Whether `byte` is a prefix other than REX and `wait`.
#[inline]
pub(crate) fn is_legacy(byte: u8) -> bool {
    matches!(byte, OPERAND_SIZE | ADDRESS_SIZE | LOCK | REPNE | REP) || SEGMENT_PREFIXES.contains(&byte)
}

/// Reads `rex.wrxb` or `rex64xyz`, with any of the letters left out.
fn rex(name: &[u8]) -> Option<u8> {
    let rest = name.strip_prefix(b"rex")?;
    let (mut rest, letters): (&[u8], [&[u8]; 4]) = match rest.strip_prefix(b".") {
        Some([]) => return None,
        Some(rest) => (rest, [b"w", b"r", b"x", b"b"]),
        None => (rest, [b"64", b"x", b"y", b"z"]),
    };
    let mut byte = REX;
    for (letter, bit) in letters.into_iter().zip([REX_W, REX_R, REX_X, REX_B]) {
        if let Some(after) = rest.strip_prefix(letter) {
            (rest, byte) = (after, byte | bit);
        }
    }
    rest.is_empty().then_some(byte)
}

#[cold]
fn unavailable(name: &[u8], purpose: u8) -> Error {
    let extension = match purpose {
        purpose::ELISION => "hle",
        purpose::BOUND => "mpx",
        purpose::NO_TRACK => "ibt",
        _ => return error!("`{}' is not supported in this mode", lossy(name)),
    };
    error!("`{}' is not supported on this architecture", lossy(name)).with_help(explain::how_to_enable(extension))
}

impl Prefixes {
    /// Fails if there is one of the same kind already.
    pub fn add(&mut self, prefix: Prefix) -> Result<()> {
        let place = match prefix.byte {
            WAIT => &mut self.wait,
            ADDRESS_SIZE => &mut self.address,
            OPERAND_SIZE => &mut self.data,
            REP | REPNE => &mut self.repeat,
            LOCK => &mut self.lock,
            byte if byte & 0xf0 == REX => &mut self.rex,
            _ => &mut self.segment,
        };
        let is_rex = prefix.byte & 0xf0 == REX;
        if *place & if is_rex { prefix.byte & !REX } else { u8::MAX } != 0 {
            return Err(repeated());
        }
        *place |= prefix.byte;
        self.purposes |= prefix.purpose;
        Ok(())
    }
}

#[cold]
pub(crate) fn repeated() -> Error {
    Error::new("same type of prefix used twice").with_help("the instruction or its operands may imply one already")
}

/// Adds the prefixes that the row itself needs.
pub(crate) fn add_implied(prefixes: &mut Prefixes, row: &Row, resizes: bool) -> Result<()> {
    if resizes {
        prefixes.add(Prefix { byte: OPERAND_SIZE, purpose: 0 })?;
    }
    match MANDATORY[usize::from(row.prefix)] {
        0 => Ok(()),
        // PadLock instructions are written with or without the `rep` that is part of them.
        byte if byte == prefixes.repeat && row.has(traits::REP) => Ok(()),
        byte => prefixes.add(Prefix { byte, purpose: 0 }),
    }
}

/// Adds the prefix for the segment that a memory operand names.
pub(crate) fn add_segment(
    prefixes: &mut Prefixes,
    address: &Address,
    row: &Row,
    context: &Context,
    warnings: &mut Vec<Error>,
) -> Result<()> {
    if row.has(traits::ADDRESS) {
        warnings.push(Error::new("segment override on `lea' is ineffectual"));
    }
    // llvm-mc keeps even the prefix of the segment that is used anyway.
    let written =
        address.segment.filter(|_| context.follows_llvm()).map(|segment| SEGMENT_PREFIXES[usize::from(segment)]);
    match written.or_else(|| address::segment_prefix(address)) {
        Some(byte) if byte != prefixes.segment => prefixes.add(Prefix { byte, purpose: 0 }),
        _ => Ok(()),
    }
}

/// Applies `{name}`. A later pseudo-prefix overrides an earlier one of its kind.
pub(crate) fn apply_pseudo(name: &[u8], request: &mut Request, context: &Context) -> Result<()> {
    const ENCODINGS: u32 = need::VEX | need::EVEX;
    let lower = name.to_ascii_lowercase();
    if let Some(power) = [&b"disp8"[..], b"disp16", b"disp32"].iter().position(|&known| known == lower) {
        request.displacement_size = 1 << power;
        if power == 1 && context.is_64_bit() {
            return Err(Error::new("`{disp16}' is not supported in 64-bit mode"));
        }
        return Ok(());
    }
    let (cleared, set) = match lower.as_slice() {
        b"vex" | b"vex2" | b"vex3" => (ENCODINGS, need::VEX),
        b"evex" => (ENCODINGS, need::EVEX),
        b"load" => (need::STORE, need::LOAD),
        b"store" => (need::LOAD, need::STORE),
        b"rex" if context.is_64_bit() => (0, need::REX),
        b"rex2" if context.is_64_bit() && context.cpu.has("apx_f") => (0, need::REX2),
        b"nf" if context.is_64_bit() && context.cpu.has("apx_nf") => (0, need::NO_FLAGS),
        b"noimm8s" => (0, need::WIDE_IMMEDIATE),
        b"nooptimize" => (0, 0),
        b"rex" | b"rex2" | b"nf" => {
            return Err(error!("`{{{}}}' is not supported in this mode or architecture", lossy(name)));
        }
        _ => {
            return Err(error!("unknown pseudo-prefix `{{{}}}'", lossy(name)).with_help(
                "expected vex, vex3, evex, rex, rex2, nf, load, store, disp8, disp16, disp32, noimm8s or nooptimize",
            ));
        }
    };
    if cleared == ENCODINGS {
        request.wants_long_vex = name.ends_with(b"3");
    }
    request.needs = request.needs & !cleared | set;
    Ok(())
}
