//! What the disassembler asks of an instruction set, and of the assembler.

use asmith_core::Dialect;
use asmith_core::dwarf::FrameRule;
use asmith_formats::target::{Architecture, Target};
use asmith_syntax::Error;

use crate::draft::Draft;
use crate::macho::MachO;
use crate::source::{self, Wrapping};
use crate::{Syntax, elf};

/// The instruction sets that a build has, and its assembler.
pub struct Tools {
    pub backend: fn(Architecture) -> Result<&'static dyn Backend, Error>,
    pub dialect: fn(Target) -> Result<Dialect, Error>,
    /// The object that a text assembles to, unless it is refused or a section passes the given size.
    pub assemble: fn(Target, &[u8], u64) -> Option<Vec<u8>>,
}

/// One architecture's part of the disassembler.
pub trait Backend: Sync {
    /// Fails unless the architecture has the syntax.
    fn check_syntax(&self, syntax: Syntax) -> Result<(), Error> {
        if syntax == Syntax::Gnu { Ok(()) } else { Err(Error::general("Intel syntax is only for x86")) }
    }

    /// Whether a symbol of this name needs quotes, although it is made of the bytes of names.
    fn is_reserved(&self, _name: &[u8], _syntax: Syntax) -> bool {
        false
    }

    fn decoder(&self, syntax: Syntax) -> Box<dyn Decode>;

    /// Where control goes after the statement that is all of `bytes`. This is much quicker than decoding it.
    fn transfer(&self, bytes: &[u8]) -> Transfer;

    /// If `bytes`, at `address`, start with a stub that jumps through a slot: the slot's address, and the stub's length
    /// up to its load. `table` is the address of the global offset table.
    fn stub(&self, bytes: &[u8], address: u64, table: u64) -> Option<(u64, usize)>;

    /// The ISA's own opcodes of call frame information, with their directives.
    fn frame_opcodes(&self) -> &'static [(u8, &'static str)] {
        &[]
    }

    /// The letters of a CIE's augmentation that have no data, in the order they are written, with their directives.
    fn frame_letters(&self) -> &'static [(u8, &'static str)] {
        &[(b'S', ".cfi_signal_frame")]
    }

    /// The extensions that bare code is taken to use, where text must name them.
    fn bare_isa(&self) -> &'static str {
        ""
    }

    fn elf(&self, syntax: Syntax) -> Box<dyn elf::Machine>;

    /// Turns the code of a Mach-O object into pieces. Only an architecture that has such objects is asked.
    fn restore_macho_code(&self, _file: &MachO<'_>, _syntax: Syntax, _draft: &mut Draft<'_>) {}

    /// The same for COFF.
    fn restore_coff_code(
        &self,
        _file: &crate::coff::Coff<'_>,
        _syntax: Syntax,
        _draft: &mut Draft<'_>,
        _wrapping: &mut Wrapping,
    ) {
    }

    /// The rules of a compact unwind word. `None` if it has none, or every frame is in `__eh_frame` too.
    fn compact_rules(&self, _encoding: u32) -> Option<Vec<FrameRule>> {
        None
    }
}

/// Decodes single instructions.
pub trait Decode: Send + Sync {
    /// The instruction that `bytes` start with. Its text is appended to `text`.
    fn decode(&mut self, bytes: &[u8], text: &mut Vec<u8>) -> Option<Decoded>;

    /// The operands of the same instruction, the destination first.
    fn operands(&mut self, bytes: &[u8]) -> Option<Vec<crate::Operand>>;

    /// As [`decode`](Self::decode), for a listing: any bytes that a processor takes, a tab after the mnemonic, and
    /// targets as addresses.
    fn list(&mut self, bytes: &[u8], address: u64, text: &mut Vec<u8>) -> Option<Listed>;

    /// A quick guess at the length of the instruction that `bytes` start with, below 16.
    fn likely_length(&self, bytes: &[u8]) -> Option<usize>;
}

/// What a listing must know of an instruction.
#[derive(Clone, Copy, Debug)]
pub struct Listed {
    pub length: usize,
    pub flow: crate::Flow,
    /// The address that it branches or refers to.
    pub target: Option<u64>,
    /// Whether its text has that address.
    pub is_target_shown: bool,
    /// Whether the same bytes have the same text anywhere.
    pub is_fixed: bool,
}

/// Where control goes after a statement. A call comes back, and so counts as [`Next`](Self::Next).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    Next,
    Direct {
        distance: i64,
        is_conditional: bool,
    },
    /// To an address that the code has worked out.
    Indirect,
    /// Out of the function.
    Leaves,
}

/// What every ISA can say of an instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decoded {
    pub mnemonic: &'static str,
    pub length: usize,
    pub target_distance: Option<i64>,
    pub flow: crate::Flow,
}

impl Draft<'_> {
    /// The file that the text assembles to, where only trying tells whether it gives the object back.
    pub fn assemble(&self, wrapping: &Wrapping) -> Option<Vec<u8>> {
        // The same object has no larger section, whatever alignment a damaged file asks for.
        let largest = self.object.sections.iter().map(|section| section.bytes.len() as u64).max()?;
        (self.object.tools.assemble)(self.object.target, &source::print(self, wrapping), largest.max(1 << 16))
    }
}
