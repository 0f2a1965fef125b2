//! The AArch64 part of the disassembler.

mod code;
mod elf;
mod macho;

use asmith_core::dwarf::FrameRule;
use asmith_dis::draft::Draft;
use asmith_dis::macho::MachO;
use asmith_dis::{Backend, Decode, Decoded, Syntax};

use crate::Instruction;

/// The backend, and its decoder, which has no state.
pub struct Disassembly;

impl Backend for Disassembly {
    fn decoder(&self, _syntax: Syntax) -> Box<dyn Decode> {
        Box::new(Self)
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

impl Decode for Disassembly {
    fn decode(&mut self, bytes: &[u8], text: &mut Vec<u8>) -> Option<Decoded> {
        let instruction = Instruction::decode(u32::from_le_bytes(*bytes.first_chunk()?))?;
        text.extend_from_slice(instruction.to_string().as_bytes());
        Some(Decoded {
            mnemonic: instruction.mnemonic(),
            length: size_of::<u32>(),
            target_distance: instruction.target_distance(),
        })
    }
}
