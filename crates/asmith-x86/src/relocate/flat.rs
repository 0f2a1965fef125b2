//! Applies relocations to flat code.

use asmith_core::Result;
use asmith_core::link::{Linker, Patch, Range};
use object::elf::*;

use crate::relocate::elf::{CODE_GROUP, R_X86_64_CODE_4_GOTPCRELX, addend_field};

/// APX's longer forms of `R_X86_64_GOTPCRELX`.
const CODE_5_GOTPCRELX: u32 = R_X86_64_CODE_4_GOTPCRELX + CODE_GROUP;
const CODE_6_GOTPCRELX: u32 = CODE_5_GOTPCRELX + CODE_GROUP;

/// The relocations of the x86-64 ABI.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Linker64;

/// `jmp *2(%rip); ud2`
const VENEER: [u8; 8] = [0xff, 0x25, 2, 0, 0, 0, 0x0f, 0x0b];

impl Linker for Linker64 {
    fn fresh(&self) -> Box<dyn Linker> {
        Box::new(Self)
    }

    fn uses_table(&self, r_type: u32) -> bool {
        matches!(r_type, R_X86_64_GOT32 | R_X86_64_GOT64 | R_X86_64_GOTPLT64 | R_X86_64_GOTPCREL64 | R_X86_64_GOTPCREL)
            || matches!(
                r_type,
                R_X86_64_GOTPCRELX
                    | R_X86_64_REX_GOTPCRELX
                    | R_X86_64_CODE_4_GOTPCRELX
                    | CODE_5_GOTPCRELX
                    | CODE_6_GOTPCRELX
            )
    }

    fn is_call(&self, r_type: u32, before: &[u8]) -> bool {
        matches!(r_type, R_X86_64_PLT32 | R_X86_64_PC32)
            && matches!(before, [.., 0xe8 | 0xe9] | [.., 0x0f, 0x80..=0x8f])
    }

    fn call_addend(&self) -> i64 {
        -4
    }

    fn veneer_size(&self) -> usize {
        VENEER.len() + size_of::<u64>()
    }

    fn write_veneer(&self, target: u64, bytes: &mut [u8]) -> Result<()> {
        asmith_core::link::write_veneer(&VENEER, target, 1, bytes)
    }
    fn apply(&mut self, patch: &mut Patch<'_>) -> Result<()> {
        let (target, table) = (patch.target(), patch.table());
        let (size, value, range) = match patch.r_type {
            R_X86_64_NONE => return Ok(()),
            R_X86_64_64 => (8, target, Range::Wrapping),
            R_X86_64_32 => (4, target, Range::Unsigned),
            R_X86_64_32S => (4, target, Range::Signed),
            R_X86_64_16 => (2, target, Range::Either),
            R_X86_64_8 => (1, target, Range::Either),
            R_X86_64_PC64 => (8, patch.distance_to(target), Range::Wrapping),
            R_X86_64_PC32 | R_X86_64_PLT32 => (4, patch.distance_to(target), Range::Signed),
            R_X86_64_PC16 => (2, patch.distance_to(target), Range::Signed),
            R_X86_64_PC8 => (1, patch.distance_to(target), Range::Signed),
            R_X86_64_SIZE32 => (4, patch.size_plus_addend()?, Range::Unsigned),
            R_X86_64_SIZE64 => (8, patch.size_plus_addend()?, Range::Wrapping),
            R_X86_64_GOTOFF64 | R_X86_64_PLTOFF64 => (8, target.wrapping_sub(table), Range::Wrapping),
            R_X86_64_GOTPC32 => (4, patch.distance_to(table.wrapping_add(patch.addend)), Range::Signed),
            R_X86_64_GOTPC64 => (8, patch.distance_to(table.wrapping_add(patch.addend)), Range::Wrapping),
            R_X86_64_GOT32 => (4, entry(patch).wrapping_sub(table), Range::Signed),
            R_X86_64_GOT64 | R_X86_64_GOTPLT64 => (8, entry(patch).wrapping_sub(table), Range::Wrapping),
            R_X86_64_GOTPCREL64 => (8, entry(patch).wrapping_sub(patch.place), Range::Wrapping),
            R_X86_64_GOTPCREL
            | R_X86_64_GOTPCRELX
            | R_X86_64_REX_GOTPCRELX
            | R_X86_64_CODE_4_GOTPCRELX
            | CODE_5_GOTPCRELX
            | CODE_6_GOTPCRELX => (4, entry(patch).wrapping_sub(patch.place), Range::Signed),
            _ => return Err(patch.unsupported()),
        };
        patch.store(size, value, range)
    }
}

/// The relocations of the i386 ABI.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Linker32;

impl Linker for Linker32 {
    fn fresh(&self) -> Box<dyn Linker> {
        Box::new(Self)
    }

    fn uses_table(&self, r_type: u32) -> bool {
        matches!(r_type, R_386_GOT32 | R_386_GOT32X)
    }
    fn apply(&mut self, patch: &mut Patch<'_>) -> Result<()> {
        // The addend is in the field, with whatever a `.reloc` found there.
        patch.addend = addend_field(patch.r_type).map_or(Ok(0), |field| patch.held(field.size))?;
        let (target, table) = (patch.target(), patch.table());
        // The ModRM byte of an address that is a displacement alone.
        let lacks_base = patch.previous_byte().is_some_and(|byte| byte & 0xc7 == 0x05);
        let (size, value, range) = match patch.r_type {
            R_386_NONE => return Ok(()),
            R_386_32 => (4, target, Range::Wrapping),
            R_386_16 => (2, target, Range::Either),
            R_386_8 => (1, target, Range::Either),
            R_386_PC32 | R_386_PLT32 => (4, patch.distance_to(target), Range::Wrapping),
            // A distance in 16-bit code wraps around its segment.
            R_386_PC16 => (2, Range::Signed.check(patch.distance_to(target), 17)?, Range::Wrapping),
            R_386_PC8 => (1, patch.distance_to(target), Range::Signed),
            R_386_SIZE32 => (4, patch.size_plus_addend()?, Range::Wrapping),
            R_386_GOTOFF => (4, target.wrapping_sub(table), Range::Wrapping),
            R_386_GOTPC => (4, patch.distance_to(table.wrapping_add(patch.addend)), Range::Wrapping),
            R_386_GOT32X if lacks_base => (4, entry(patch), Range::Wrapping),
            R_386_GOT32 | R_386_GOT32X if !lacks_base => (4, entry(patch).wrapping_sub(table), Range::Wrapping),
            _ => return Err(patch.unsupported()),
        };
        patch.store(size, value, range)
    }
}

/// The address of the symbol's entry in the global offset table, plus the addend.
fn entry(patch: &mut Patch<'_>) -> i64 {
    patch.entry_for(patch.symbol).wrapping_add(patch.addend)
}
