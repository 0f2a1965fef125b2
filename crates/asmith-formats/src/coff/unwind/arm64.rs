//! The `.xdata` record of an ARM64 function. Each unwind code stands for one instruction.

use asmith_core::{BinaryOp, Error, Result, SectionId, SymbolId, Value, error};

use super::{Frame, in_units, packed};
use crate::coff::{CoffEmitter, IMAGE_RELATIVE};

const END: u8 = 0xe4;
const NOP: u8 = 0xe3;
/// A record's length has 18 bits.
const MOST_INSTRUCTIONS: i64 = (1 << 18) - 1;
/// The counts in a record's first word have five bits.
const MOST_IN_HEADER: usize = 31;

/// What an instruction of a prologue or an epilogue does. The names are those of the manual's table of unwind codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Alloc,
    AllocZ,
    SaveR19R20X,
    SaveFplr,
    SaveFplrX,
    SaveReg,
    SaveRegX,
    SaveRegp,
    SaveRegpX,
    SaveLrpair,
    SaveFreg,
    SaveFregX,
    SaveFregp,
    SaveFregpX,
    SaveNext,
    /// `bank` is 0 for X, 1 for D and 2 for Q registers.
    SaveAnyReg {
        bank: u8,
        is_pair: bool,
        is_indexed: bool,
    },
    SaveZreg,
    SavePreg,
    SetFp,
    AddFp,
    Nop,
    PacSignLr,
    /// A code that describes a stack made by the system, and no instruction.
    Custom(u8),
}

/// An operation with its operands, which are 0 where it has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    pub operation: Operation,
    pub register: u8,
    pub offset: u32,
}

/// Whether a function may be described in its `.pdata` entry alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Packing {
    Allowed,
    Forbidden,
}

impl Code {
    pub(super) fn check(self) -> Result<()> {
        self.encode().map(drop)
    }

    /// Its bytes, as a number, and how many they are.
    fn encode(self) -> Result<(u32, usize)> {
        use Operation::*;
        let Self { operation, register, offset } = self;
        let scaled = |unit: u32, bits: u32| in_units(offset, unit, (1 << bits) - 1, "the offset");
        // An offset that moves the stack pointer cannot be 0, so it counts from one unit.
        let indexed = |unit: u32, bits: u32| {
            let units = in_units(offset, unit, 1 << bits, "the offset")?;
            units.checked_sub(1).ok_or_else(|| Error::new("the offset of this unwind code cannot be 0"))
        };
        let from = |first: u8, last: u8| match (first..=last).contains(&register) {
            true => Ok(u32::from(register - first)),
            false => Err(error!("this unwind code takes the registers {first} to {last}")),
        };
        Ok(match operation {
            Alloc if offset < 512 => (scaled(16, 5)?, 1),
            Alloc if offset < 16384 => (0xc000 | scaled(16, 11)?, 2),
            Alloc => (0xe000_0000 | scaled(16, 24)?, 4),
            AllocZ => (0xdf00 | scaled(1, 8)?, 2),
            SaveR19R20X => (0x20 | scaled(8, 5)?, 1),
            SaveFplr => (0x40 | scaled(8, 6)?, 1),
            SaveFplrX => (0x80 | indexed(8, 6)?, 1),
            SaveRegp => (0xc800 | from(19, 29)? << 6 | scaled(8, 6)?, 2),
            SaveRegpX => (0xcc00 | from(19, 29)? << 6 | indexed(8, 6)?, 2),
            SaveReg => (0xd000 | from(19, 30)? << 6 | scaled(8, 6)?, 2),
            SaveRegX => (0xd400 | from(19, 30)? << 5 | indexed(8, 5)?, 2),
            SaveLrpair => (0xd600 | in_units(from(19, 29)?, 2, 5, "the distance from x19")? << 6 | scaled(8, 6)?, 2),
            SaveFregp => (0xd800 | from(8, 14)? << 6 | scaled(8, 6)?, 2),
            SaveFregpX => (0xda00 | from(8, 14)? << 6 | indexed(8, 6)?, 2),
            SaveFreg => (0xdc00 | from(8, 15)? << 6 | scaled(8, 6)?, 2),
            SaveFregX => (0xde00 | from(8, 15)? << 5 | indexed(8, 5)?, 2),
            SetFp => (0xe1, 1),
            AddFp => (0xe200 | scaled(8, 8)?, 2),
            Nop => (NOP.into(), 1),
            SaveNext => (0xe6, 1),
            SaveAnyReg { bank, is_pair, is_indexed } => {
                let number = from(0, 31 - u8::from(bank == 0) - u8::from(is_pair))?;
                let units =
                    if is_indexed { indexed(16, 6) } else { scaled(if is_pair || bank == 2 { 16 } else { 8 }, 6) };
                (
                    0xe7_0000
                        | u32::from(is_pair) << 14
                        | u32::from(is_indexed) << 13
                        | number << 8
                        | u32::from(bank) << 6
                        | units?,
                    3,
                )
            }
            SaveZreg | SavePreg => {
                let number = if operation == SaveZreg { from(8, 23)? } else { 0x14 + from(4, 15)? };
                (0xe7_00c0 | scaled(1, 8)? >> 6 << 13 | number << 8 | offset & 0x3f, 3)
            }
            PacSignLr => (0xfc, 1),
            Custom(byte) => (byte.into(), 1),
        })
    }
}

/// Replaces codes, in the order of a prologue, by the shorter ones that say the same.
fn shortened(codes: impl Iterator<Item = Code>) -> Vec<Code> {
    use Operation::*;
    let mut next_pair = None;
    let shorten = |code: Code| {
        let plain = |operation, offset| Code { operation, register: 0, offset };
        let short = match (code.operation, code.register, code.offset) {
            (SaveRegp, 29, offset) => plain(SaveFplr, offset),
            (SaveRegpX, 29, offset) => plain(SaveFplrX, offset),
            (SaveRegpX, 19, offset @ ..=248) => plain(SaveR19R20X, offset),
            (AddFp, _, 0) => plain(SetFp, 0),
            (SaveRegp, register, offset) if next_pair == Some((register, offset)) => plain(SaveNext, 0),
            _ => code,
        };
        next_pair = match short.operation {
            SaveR19R20X => Some((21, 16)),
            SaveRegpX => Some((short.register + 2, 16)),
            SaveRegp => Some((short.register + 2, short.offset + 16)),
            SaveNext => next_pair.map(|(register, offset): (u8, u32)| (register.saturating_add(2), offset + 16)),
            _ => None,
        };
        short
    };
    codes.map(shorten).collect()
}

/// The bytes that undo `codes`, which are in the order of a prologue, and the mark of their end.
fn bytes_of(codes: &[Code]) -> Vec<u8> {
    let encoded = codes.iter().rev().flat_map(|code| code.encode());
    encoded.flat_map(|(number, length)| number.to_be_bytes().into_iter().skip(4 - length)).chain([END]).collect()
}

/// Where the codes of an epilogue start among the bytes of the prologue, if it undoes just the first part of that.
fn offset_in_prologue(prologue: &[Code], epilogue: &[Code]) -> Option<usize> {
    prologue.strip_prefix(epilogue).map(|rest| bytes_of(rest).len() - 1)
}

fn check_length(
    out: &mut CoffEmitter<'_>,
    codes: &[Code],
    (start, end): (SymbolId, SymbolId),
    what: &str,
) -> Result<()> {
    let stands_for_instructions = codes.iter().all(|code| !matches!(code.operation, Operation::Custom(_)));
    match out.try_constant(Value::difference(end, start)) {
        Some(size) if stands_for_instructions && size != 4 * codes.len() as i64 => {
            Err(error!("the {what} has {size} bytes of instructions, but unwind codes for {}", 4 * codes.len())
                .with_help("each instruction needs one code; .seh_nop describes one that changes nothing"))
        }
        _ => Ok(()),
    }
}

/// Returns the second word of the function's entry in `.pdata`, or `None` if nothing has been said of the function.
pub(super) fn write(
    out: &mut CoffEmitter<'_>,
    section: SectionId,
    frame: &Frame,
    packing: Packing,
) -> Result<Option<Value>> {
    let prologue = shortened(frame.prologue.iter().filter_map(|&(code, _)| match code {
        super::Code::Arm64(code) => Some(code),
        super::Code::X64(_) => None,
    }));
    let Some(prologue_end) = frame.prologue_end else {
        let is_empty = prologue.is_empty() && frame.handler.is_none();
        return if is_empty { Ok(None) } else { Err(Error::new("the function has no .seh_endprologue")) };
    };
    check_length(out, &prologue, (frame.start, prologue_end), "prologue")?;
    let mut epilogues = Vec::new();
    for epilogue in &frame.epilogues {
        check_length(out, &epilogue.codes, (epilogue.start, epilogue.end.unwrap_or(epilogue.start)), "epilogue")?;
        epilogues.push((epilogue.start, shortened(epilogue.codes.iter().rev().copied())));
    }
    let length = instructions_between(out, frame.start, frame.end);
    let too_long = out.binary(BinaryOp::Greater, length, Value::constant(MOST_INSTRUCTIONS));
    match too_long.as_constant() {
        Some(0) => {}
        Some(_) => return Err(Error::new("a function of a mebibyte or more must be split among several .seh_proc")),
        None => out.complain_if(too_long, true),
    }
    let mut bytes = bytes_of(&prologue);
    let last_epilogue = final_epilogue(out, frame, &prologue, &epilogues);
    if let (Some(index), Some(length), None, Packing::Allowed) =
        (last_epilogue, length.as_constant(), frame.handler, packing)
        && index < bytes.len()
        && let Some(word) = packed::pack(&prologue, index, length as u32)
    {
        return Ok(Some(Value::constant(word.into())));
    }
    let mut scopes: Vec<Value> = Vec::new();
    let mut indices: hashbrown::HashMap<Vec<u8>, usize> = hashbrown::HashMap::new();
    for (start, codes) in &epilogues {
        let shared =
            offset_in_prologue(&prologue, codes).filter(|&index| last_epilogue.is_none_or(|last| last == index));
        let index = shared.unwrap_or_else(|| {
            *indices.entry(bytes_of(codes)).or_insert_with_key(|own| {
                bytes.extend(own);
                bytes.len() - own.len()
            })
        });
        scopes.push(instructions_between(out, frame.start, *start).plus((index as i64) << 22));
    }
    out.in_information(section, |out| record(out, frame, length, last_epilogue, &scopes, bytes)).map(Some)
}

/// The index of the codes of a function's only epilogue, if that ends it and the record's first word can say so.
fn final_epilogue(
    out: &mut CoffEmitter<'_>,
    frame: &Frame,
    prologue: &[Code],
    epilogues: &[(SymbolId, Vec<Code>)],
) -> Option<usize> {
    let [(start, codes)] = epilogues else { return None };
    // The instruction that leaves has the code that marks the end.
    out.try_constant(Value::difference(frame.end, *start)).filter(|&size| size == 4 * (codes.len() as i64 + 1))?;
    let (own_start, room) = (bytes_of(prologue).len(), 4 * MOST_IN_HEADER);
    let shared = offset_in_prologue(prologue, codes).filter(|&index| index <= MOST_IN_HEADER && own_start <= room);
    shared.or((own_start <= MOST_IN_HEADER && own_start + bytes_of(codes).len() <= room).then_some(own_start))
}

fn instructions_between(out: &mut CoffEmitter<'_>, start: SymbolId, end: SymbolId) -> Value {
    let size = out.difference(end, start);
    let size = out.try_constant(size).map_or(size, Value::constant);
    out.binary(BinaryOp::ShiftRight, size, Value::constant(2))
}

fn record(
    out: &mut CoffEmitter<'_>,
    frame: &Frame,
    length: Value,
    last_epilogue: Option<usize>,
    scopes: &[Value],
    mut codes: Vec<u8>,
) -> Result<()> {
    codes.resize(codes.len().next_multiple_of(4), NOP);
    let (count, words) = (last_epilogue.unwrap_or(scopes.len()), codes.len() / 4);
    if count > 0xffff || words > 0xff {
        return Err(Error::new("the function has too many epilogues or unwind codes for one record"));
    }
    let handler = frame.handler.filter(|handler| handler.on_exception || handler.on_unwind);
    let flags = i64::from(handler.is_some()) << 20 | i64::from(last_epilogue.is_some()) << 21;
    if count.max(words) <= MOST_IN_HEADER {
        out.value(length.plus(flags | (count << 22 | words << 27) as i64), 4);
    } else {
        out.value(length.plus(flags), 4);
        out.integer((count | words << 16) as i64, 4);
    }
    scopes.iter().filter(|_| last_epilogue.is_none()).for_each(|&scope| out.value(scope, 4));
    out.bytes(&codes);
    handler.into_iter().for_each(|handler| out.value(handler.routine.with_modifier(IMAGE_RELATIVE), 4));
    Ok(())
}
