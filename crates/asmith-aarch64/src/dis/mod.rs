//! The AArch64 part of the disassembler.

mod code;
mod coff;
mod elf;
mod listing;
mod macho;

use asmith_core::dwarf::FrameRule;
use asmith_dis::draft::Draft;
use asmith_dis::macho::MachO;
use asmith_dis::text::Text;
use asmith_dis::{Backend, Decode, Syntax};

/// The backend.
pub struct Disassembly;

impl Backend for Disassembly {
    fn decoder(&self, _syntax: Syntax) -> Box<dyn Decode> {
        Box::<listing::Reader>::default()
    }

    fn transfer(&self, bytes: &[u8]) -> asmith_dis::Transfer {
        listing::transfer(bytes)
    }

    fn stub(&self, bytes: &[u8], address: u64, _table: u64) -> Option<(u64, usize)> {
        listing::stub(bytes, address)
    }

    fn restore_coff_code(
        &self,
        file: &asmith_dis::coff::Coff<'_>,
        _syntax: Syntax,
        draft: &mut Draft<'_>,
        wrapping: &mut asmith_dis::source::Wrapping,
    ) {
        code::walk(draft, file, crate::Needs::default()).declare(wrapping);
    }

    fn frame_opcodes(&self) -> &'static [(u8, &'static str)] {
        &[(0x2c, ".cfi_negate_ra_state_with_pc"), (0x2d, ".cfi_negate_ra_state")]
    }

    fn frame_letters(&self) -> &'static [(u8, &'static str)] {
        &[(b'B', ".cfi_b_key_frame"), (b'G', ".cfi_mte_tagged_frame"), (b'S', ".cfi_signal_frame")]
    }

    fn elf(&self, _syntax: Syntax) -> Box<dyn asmith_dis::elf::Machine> {
        Box::new(elf::Aarch64)
    }

    fn restore_macho_code(&self, file: &MachO<'_>, _syntax: Syntax, draft: &mut Draft<'_>) {
        macho::restore_code(file, draft);
    }

    fn compact_rules(&self, encoding: u32) -> Option<Vec<FrameRule>> {
        crate::rules_of_compact_encoding(encoding)
    }
}

impl crate::Needs {
    fn declare(self, wrapping: &mut asmith_dis::source::Wrapping) {
        if !self.is_basic() {
            wrapping.mode.directive(".arch").text(&self.to_string()).text("\n");
        }
    }
}
