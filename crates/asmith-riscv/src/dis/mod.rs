//! The RISC-V part of the disassembler.

mod code;
mod elf;

use asmith_dis::{Backend, Decode, Decoded, Syntax};

use crate::Decoder;

/// The backend.
pub struct Disassembly;

impl Backend for Disassembly {
    fn decoder(&self, _syntax: Syntax) -> Box<dyn Decode> {
        Box::new(Decoder::for_all_extensions())
    }

    /// The RVA23 profile and what commonly goes with it.
    fn bare_isa(&self) -> &'static str {
        "rva23u64_h_q_zifencei_zfh_zbc_zkn_zks_zacas_zabha_zvfh_zvkng_zvksg_zvbc_svinval"
    }

    fn elf(&self, _syntax: Syntax) -> Box<dyn asmith_dis::elf::Machine> {
        Box::new(elf::RiscV)
    }
}

impl Decode for Decoder {
    fn decode(&mut self, bytes: &[u8], text: &mut Vec<u8>) -> Option<Decoded> {
        let instruction = self.decode_loosely(bytes)?;
        instruction.print(text, None);
        Some(Decoded {
            mnemonic: instruction.mnemonic(),
            length: instruction.length(),
            target_distance: instruction.target_distance(),
        })
    }
}
