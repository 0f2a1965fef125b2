//! The RISC-V part of the disassembler.

mod code;
mod elf;
mod listing;

use asmith_dis::{Backend, Decode, Syntax};

/// The backend, for registers of so many bits.
pub struct Disassembly(pub u8);

impl Backend for Disassembly {
    fn decoder(&self, _syntax: Syntax) -> Box<dyn Decode> {
        Box::new(listing::Reader::new(self.0))
    }

    fn transfer(&self, bytes: &[u8]) -> asmith_dis::Transfer {
        listing::transfer(bytes, self.0)
    }

    fn stub(&self, bytes: &[u8], address: u64, _table: u64) -> Option<(u64, usize)> {
        listing::stub(bytes, address)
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
