//! All that a language knows of an instruction set.

use std::any::Any;

use asmith_core::{Dialect, Isa, Result};

use crate::{Assembly, Cursor, Grammar};

/// What an instruction means for the cache of lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caching {
    /// It changed nothing in the ISA, so the same text may be given the same effect without another call.
    Allowed,
    /// It may have changed how later statements assemble.
    Invalidated,
}

/// The side of an instruction set that reads text. Calls come in this order: [`option`](Self::option),
/// [`dialect`](Self::dialect), [`start`](Self::start), statements, [`finish`](Self::finish), and then those of [`Isa`].
pub trait InstructionParser: Isa + Any {
    /// Describes the target's text, once the flags are in.
    fn grammar(&self) -> Grammar;

    /// Takes a command-line flag such as `-march=rv64gc`. Returns false if the flag is not this ISA's.
    fn option(&mut self, flag: &str) -> Result<bool>;

    /// Describes the target, once the flags are in.
    fn dialect(&self) -> Dialect;

    /// The macros that a C compiler has for this instruction set, once it has started, as words such as `A` and `B=2`.
    /// `flags` are those that it has taken.
    fn predefined_macros(&self, _flags: &[String]) -> String {
        String::new()
    }

    /// Checks the flags against each other and prepares the emitter.
    fn start(&mut self, _out: &mut Assembly) -> Result<()> {
        Ok(())
    }

    /// Assembles a statement that is no label, assignment, directive or macro call, from its first byte to its end.
    /// `name .req register` comes here too.
    fn instruction(&mut self, statement: &mut Cursor<'_>, out: &mut Assembly) -> Result<Caching>;

    /// Takes a directive that the front end does not know; `name` is in lower case, without its dot.
    /// Returns false if it is not this ISA's either. The front end checks for junk after the arguments,
    /// and empties its cache of lines.
    fn directive(&mut self, name: &[u8], arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<bool>;

    /// The names that [`directive`](Self::directive) takes, for suggestions.
    fn directive_names(&self) -> &'static [&'static str] {
        &[]
    }

    /// Aligns code in the ISA's own way, if it has one. Called for an alignment without a fill in a code section,
    /// after the section's own alignment is raised. Returns false to leave it to [`asmith_core::Emitter::align`].
    fn align_code(&mut self, _power: u8, _max_skip: Option<u64>, _out: &mut Assembly) -> Result<bool> {
        Ok(false)
    }

    /// Emits what is pending at the end of the input, and sets the header's flags.
    fn finish(&mut self, _out: &mut Assembly) -> Result<()> {
        Ok(())
    }

    /// Reads a register's name for a `.cfi_*` directive. `None` leaves the text to be read as a number.
    fn dwarf_register(&self, arguments: &mut Cursor<'_>) -> Option<u32>;

    /// Reads a register that the current syntax spells like a symbol, for an assignment.
    fn bare_register(&self, _text: &mut Cursor<'_>) -> Option<u32> {
        None
    }

    /// DWARF's number for a register that a symbol stands for (see [`asmith_core::Emitter::as_register`]).
    fn dwarf_number(&self, _register: u32) -> Option<u32> {
        None
    }

    /// The number of the relocation that `.reloc` calls `name`: `R_*`, or `BFD_RELOC_NONE`, `_8`, `_16`, `_32`, `_64`.
    fn relocation_type(&self, name: &[u8]) -> Option<u32>;
}

impl dyn InstructionParser {
    /// The instruction set as itself, if it is a `T`.
    #[inline(always)]
    pub fn downcast<T: InstructionParser>(&mut self) -> Option<&mut T> {
        (self as &mut dyn Any).downcast_mut()
    }
}
