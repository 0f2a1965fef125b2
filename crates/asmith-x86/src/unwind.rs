//! Call frame information: the targets' constants and the DWARF numbers of registers.

use asmith_core::FrameDialect;

use crate::table::register::{Bank, Register};

pub(crate) fn frame_dialect(is_elf64: bool) -> FrameDialect {
    match is_elf64 {
        true => FrameDialect {
            entry_offset: 8,
            sframe: Some(asmith_core::SFrameAbi { identifier: 3, frame_pointer: 6, has_flexible_entries: true }),
            ..FrameDialect::new(-8, 16, 7)
        },
        false => FrameDialect { entry_offset: 4, ..FrameDialect::new(-4, 8, 4) },
    }
}

/// For rflags, eflags, fs.base, gs.base, tr, ldtr, mxcsr, fcw and fsw.
const SPECIAL_X86_64: [u32; 9] = [49, 49, 58, 59, 62, 63, 64, 65, 66];
const SPECIAL_I686: [Option<u32>; 9] = [None, Some(9), None, None, Some(48), Some(49), Some(39), Some(37), Some(38)];

pub(crate) fn dwarf_number(register: Register, is_elf64: bool) -> Option<u32> {
    let (number, index) = (u32::from(register.number), usize::from(register.number));
    Some(match (is_elf64, register.bank, number) {
        (true, Bank::Qword, 0..8) => [0, 2, 1, 3, 7, 6, 4, 5][index],
        (true, Bank::Qword, 8..16) | (false, Bank::Dword, 0..8) => number,
        (true, Bank::Qword, _) => 130 + number - 16,
        (true, Bank::Pointer, 0) => 16,
        (true, bank, 0..16) if bank.is_vector() => 17 + number,
        (true, bank, _) if bank.is_vector() => 67 + number - 16,
        (true, Bank::Float, _) => 33 + number,
        (true, Bank::Mmx, _) => 41 + number,
        (true, Bank::Segment, _) => 50 + number,
        (true, Bank::Mask, _) => 118 + number,
        (true, Bank::Unwind, _) => *SPECIAL_X86_64.get(index)?,
        (false, Bank::Pointer, 1) => 8,
        (false, Bank::Float, _) => 11 + number,
        (false, bank, 0..8) if bank.is_vector() => 21 + number,
        (false, Bank::Mmx, _) => 29 + number,
        (false, Bank::Segment, _) => 40 + number,
        (false, Bank::Mask, _) => 93 + number,
        (false, Bank::Unwind, _) => (*SPECIAL_I686.get(index)?)?,
        _ => return None,
    })
}
