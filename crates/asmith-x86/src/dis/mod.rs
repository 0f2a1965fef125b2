//! The x86 part of the disassembler.

mod code;
mod coff;
mod elf;
mod listing;
mod macho;

use asmith_dis::draft::Draft;
use asmith_dis::macho::MachO;
use asmith_dis::{Backend, Decode, Decoded, Syntax};
use asmith_formats::target::Architecture;
use asmith_syntax::Error;

use crate::Decoder;

/// The backend for one mode.
pub struct Disassembly(Architecture);

pub static X86_64: Disassembly = Disassembly(Architecture::X86_64);
pub static I686: Disassembly = Disassembly(Architecture::I686);

impl Backend for Disassembly {
    fn check_syntax(&self, _syntax: Syntax) -> Result<(), Error> {
        Ok(())
    }

    fn is_reserved(&self, name: &[u8], syntax: Syntax) -> bool {
        syntax == Syntax::Intel && crate::is_reserved_in_intel_syntax(name)
    }

    fn decoder(&self, syntax: Syntax) -> Box<dyn Decode> {
        Box::new(code::decoder(self.0, syntax))
    }

    fn transfer(&self, bytes: &[u8]) -> asmith_dis::Transfer {
        listing::transfer(bytes, self.0 == Architecture::X86_64)
    }

    fn stub(&self, bytes: &[u8], address: u64, table: u64) -> Option<(u64, usize)> {
        listing::stub(bytes, address, table, self.0 == Architecture::X86_64)
    }

    fn restore_coff_code(
        &self,
        file: &asmith_dis::coff::Coff<'_>,
        syntax: Syntax,
        draft: &mut Draft<'_>,
        _: &mut asmith_dis::source::Wrapping,
    ) {
        coff::restore_code(file, syntax, draft);
    }

    fn elf(&self, syntax: Syntax) -> Box<dyn asmith_dis::elf::Machine> {
        Box::new(elf::X86::new(self.0, syntax))
    }

    fn restore_macho_code(&self, file: &MachO<'_>, syntax: Syntax, draft: &mut Draft<'_>) {
        macho::restore_code(file, syntax, draft);
    }
}

impl Decode for Decoder {
    fn decode(&mut self, bytes: &[u8], text: &mut Vec<u8>) -> Option<Decoded> {
        let instruction = Decoder::decode(self, bytes)?;
        instruction.print(text, &mut |_, _| false);
        Some(Decoded {
            mnemonic: instruction.mnemonic(),
            length: instruction.length(),
            target_distance: instruction.target_distance(),
            flow: instruction.flow(),
        })
    }

    fn operands(&mut self, bytes: &[u8]) -> Option<Vec<asmith_dis::Operand>> {
        Some(Decoder::decode(self, bytes)?.structured_operands())
    }

    fn list(&mut self, bytes: &[u8], address: u64, text: &mut Vec<u8>) -> Option<asmith_dis::Listed> {
        listing::list(self, bytes, address, text)
    }

    #[inline]
    fn likely_length(&self, bytes: &[u8]) -> Option<usize> {
        self.known_length(bytes)
    }
}
