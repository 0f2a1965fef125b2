//! The `UNWIND_INFO` of an x64 function.

use asmith_core::{BinaryOp, Error, Result, SymbolId, Value};

use super::{Frame, in_units};
use crate::coff::{CoffEmitter, IMAGE_RELATIVE, Toolchain};

const HAS_EXCEPTION_HANDLER: u8 = 1;
const HAS_UNWIND_HANDLER: u8 = 2;
const IS_CHAINED: u8 = 4;
const EPILOGUE: i64 = 6;

/// A step of a prologue. A register is the number that encodes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Push(u8),
    Allocate(u32),
    SetFrame { register: u8, offset: u32 },
    Save { register: u8, offset: u32 },
    SaveVector { register: u8, offset: u32 },
    MachineFrame { has_error_code: bool },
}

impl Code {
    pub(super) fn check(self, frame: &Frame) -> Result<()> {
        match self {
            Self::Push(16..)
            | Self::SetFrame { register: 16.., .. }
            | Self::Save { register: 16.., .. }
            | Self::SaveVector { register: 16.., .. } => {
                Err(Error::new("an unwind code can name only the first sixteen registers"))
            }
            Self::SetFrame { register: 0, .. } => Err(Error::new("rax cannot be the frame register")),
            Self::SetFrame { .. } if frame_register(frame) != 0 => {
                Err(Error::new("the frame register has been set already"))
            }
            Self::SetFrame { offset, .. } => in_units(offset, 16, 15, "the frame offset").map(drop),
            Self::Allocate(size) => in_units(size, 8, u32::MAX / 8, "the size").map(drop),
            Self::Save { offset, .. } => in_units(offset, 8, u32::MAX / 8, "the offset").map(drop),
            Self::SaveVector { offset, .. } => in_units(offset, 16, u32::MAX / 16, "the offset").map(drop),
            Self::Push(_) | Self::MachineFrame { .. } => Ok(()),
        }
    }

    /// Its operation and information in one byte, and the bytes of the slots after the first.
    fn encode(self, toolchain: Toolchain) -> (u8, Vec<u8>) {
        let near_or_far = |operations: [u8; 2], number: u32, unit: u32, is_near: bool| match is_near {
            true => (operations[0], ((number / unit) as u16).to_le_bytes().to_vec()),
            false => (operations[1], number.to_le_bytes().to_vec()),
        };
        const NEAR_BYTES: u32 = 8 << 16;
        match self {
            Self::Push(register) => (register << 4, Vec::new()),
            Self::Allocate(size @ ..=128) => (2 | ((size / 8 - 1) as u8) << 4, Vec::new()),
            Self::Allocate(size) => near_or_far([0x01, 0x11], size, 8, size < NEAR_BYTES),
            Self::SetFrame { .. } => (3, Vec::new()),
            Self::Save { register, offset } => {
                near_or_far([4, 5].map(|code| code | register << 4), offset, 8, offset < NEAR_BYTES)
            }
            Self::SaveVector { register, offset } => {
                // LLVM takes the long form from half the offset that needs it.
                let limit = if toolchain == Toolchain::Gnu { 2 * NEAR_BYTES } else { NEAR_BYTES };
                near_or_far([8, 9].map(|code| code | register << 4), offset, 16, offset < limit)
            }
            Self::MachineFrame { has_error_code } => (10 | u8::from(has_error_code) << 4, Vec::new()),
        }
    }
}

/// The frame register and its offset, as the header holds them.
fn frame_register(frame: &Frame) -> u8 {
    let found = frame.prologue.iter().find_map(|&(code, _)| match code {
        super::Code::X64(Code::SetFrame { register, offset }) => Some(register | offset as u8),
        _ => None,
    });
    found.unwrap_or(0)
}

pub(super) fn write(out: &mut CoffEmitter<'_>, frame: &Frame, parent: Option<&Frame>) -> Result<()> {
    let toolchain = out.processor().toolchain;
    let encode = |&(code, label): &(super::Code, SymbolId)| match code {
        super::Code::X64(code) if code != Code::Allocate(0) => Some((label, code.encode(toolchain))),
        _ => None,
    };
    let codes: Vec<_> = frame.prologue.iter().rev().filter_map(encode).collect();
    if frame.prologue_end.is_none() && !codes.is_empty() {
        return Err(Error::new("the function has unwind codes, but no .seh_endprologue before this point"));
    }
    let epilogues = if frame.version >= 2 { epilogue_slots(out, frame)? } else { Vec::new() };
    let slots = epilogues.len() + codes.iter().map(|(_, (_, more))| 1 + more.len() / 2).sum::<usize>();
    let count = u8::try_from(slots).map_err(|_| Error::new("the function has more than 255 slots of unwind codes"))?;
    let flags = match (parent, frame.handler) {
        (Some(_), _) => IS_CHAINED,
        (None, Some(handler)) => {
            u8::from(handler.on_exception) * HAS_EXCEPTION_HANDLER + u8::from(handler.on_unwind) * HAS_UNWIND_HANDLER
        }
        (None, None) => 0,
    };
    out.bytes(&[frame.version | flags << 3]);
    offset_in_prologue(out, frame, frame.prologue_end.unwrap_or(frame.start))?;
    out.bytes(&[count, frame_register(frame)]);
    epilogues.into_iter().for_each(|slot| out.value(slot, 2));
    for (label, (operation, more)) in codes {
        offset_in_prologue(out, frame, label)?;
        out.bytes(&[operation]);
        out.bytes(&more);
    }
    out.bytes(&[0; 2][..slots % 2 * 2]);
    match (parent, frame.handler) {
        (Some(parent), _) => out.entry(parent.entry()),
        (None, Some(handler)) if flags != 0 => out.value(handler.routine.with_modifier(IMAGE_RELATIVE), 4),
        // LLVM makes each record at least eight bytes long.
        _ if slots == 0 && toolchain != Toolchain::Gnu => out.bytes(&[0; 4]),
        _ => {}
    }
    Ok(())
}

fn offset_in_prologue(out: &mut CoffEmitter<'_>, frame: &Frame, label: SymbolId) -> Result<()> {
    match out.difference(label, frame.start) {
        Value { add: None, offset: 256.., .. } => return Err(Error::new("a prologue cannot be longer than 255 bytes")),
        offset => out.value(offset, 1),
    }
    Ok(())
}

/// Version 2 starts with the size that all epilogues have, and then the distance of each from the function's end.
fn epilogue_slots(out: &mut CoffEmitter<'_>, frame: &Frame) -> Result<Vec<Value>> {
    let (mut slots, mut common_size) = (Vec::new(), None);
    for epilogue in frame.epilogues.iter().rev() {
        let (start, end) = epilogue
            .unwind_start
            .zip(epilogue.end)
            .ok_or_else(|| Error::new("an epilogue has no .seh_unwindv2start"))?;
        // The size includes the first byte of the instruction that leaves.
        let size = out.try_constant(Value::difference(end, start).plus(1)).filter(|&size| size < 256);
        let size = size.filter(|&size| *common_size.get_or_insert(size) == size);
        let size =
            size.ok_or_else(|| Error::new("the epilogues of a function must have one fixed size, below 256 bytes"))?;
        let distance = Value::difference(frame.end, start);
        if slots.is_empty() {
            let is_at_end = out.try_constant(distance) == Some(size);
            slots.push(Value::constant(size | EPILOGUE << 8 | i64::from(is_at_end) << 12));
            if is_at_end {
                continue;
            }
        }
        // The high four bits of the distance go above the operation. Any more make the slot overflow, which is an error.
        let low = out.binary(BinaryOp::And, distance, Value::constant(0xff));
        let high = out.binary(BinaryOp::ShiftRight, distance, Value::constant(8));
        let high = out.binary(BinaryOp::ShiftLeft, high, Value::constant(12));
        slots.push(out.binary(BinaryOp::Add, low, high).plus(EPILOGUE << 8));
    }
    slots.extend((slots.len() % 2 == 1).then_some(Value::constant(EPILOGUE << 8)));
    Ok(slots)
}
