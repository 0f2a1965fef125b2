//! The RISC-V part of the disassembler.

mod code;
mod elf;

use asmith_dis::{Backend, Decode, Decoded, Syntax};

use crate::Decoder;

/// The backend, for registers of so many bits.
pub struct Disassembly(pub u8);

impl Backend for Disassembly {
    fn decoder(&self, _syntax: Syntax) -> Box<dyn Decode> {
        Box::new(Decoder::for_all_extensions(self.0))
    }

    /// The RVA23 profile and what commonly goes with it.
    fn bare_isa(&self) -> &'static str {
        if self.0 == 32 {
            return "rv32gcbvh_zcb_zfa_zfh_zbc_zkn_zks_zicond_zacas_zabha";
        }
        "rva23u64_h_q_zifencei_zfh_zbc_zkn_zks_zacas_zabha_zvfh_zvkng_zvksg_zvbc_svinval"
    }

    fn elf(&self, _syntax: Syntax) -> Box<dyn asmith_dis::elf::Machine> {
        Box::new(elf::RiscV(self.0))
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
