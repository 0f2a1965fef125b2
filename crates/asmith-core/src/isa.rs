//! All that the core and the front end know of an instruction set.

use crate::{Cursor, Dialect, Emitter, FixupKind, FixupSite, Referent, Result};

/// An instruction set. Calls come in this order: [`option`](Self::option), [`dialect`](Self::dialect),
/// [`start`](Self::start), statements, [`finish`](Self::finish), and then the methods that take `&self`.
pub trait Isa: Send {
    /// Takes a command-line flag such as `-march=rv64gc`. Returns false if the flag is not this ISA's.
    fn option(&mut self, flag: &str) -> Result<bool>;

    /// Describes the target, once the flags are in.
    fn dialect(&self) -> Dialect;

    /// Checks the flags against each other and prepares the emitter.
    fn start(&mut self, _out: &mut Emitter) -> Result<()> {
        Ok(())
    }

    /// Assembles a statement that is no label, assignment, directive or macro call, from its first byte to its end.
    /// `name .req register` comes here too.
    ///
    /// The front end remembers what a statement gave the emitter, if that is a few bytes and at most one use of a
    /// symbol, and replays it without calling again. So a statement that changes how later ones assemble
    /// must call [`Emitter::forget_statements`] or [`Emitter::set_context_sensitive`].
    fn instruction(&mut self, statement: &mut Cursor<'_>, out: &mut Emitter) -> Result<()>;

    /// Takes a directive that the front end does not know; `name` is in lower case, without its dot.
    /// Returns false if it is not this ISA's either. The front end checks for junk after the arguments,
    /// and forgets the statements that it remembered.
    fn directive(&mut self, name: &[u8], arguments: &mut Cursor<'_>, out: &mut Emitter) -> Result<bool>;

    /// The names that [`directive`](Self::directive) takes, for suggestions.
    fn directive_names(&self) -> &'static [&'static str] {
        &[]
    }

    /// Aligns code in the ISA's own way, if it has one. Called for an alignment without a fill in a code section,
    /// after the section's own alignment is raised. Returns false to leave it to [`Emitter::align`].
    fn align_code(&mut self, _power: u8, _max_skip: Option<u64>, _out: &mut Emitter) -> Result<bool> {
        Ok(false)
    }

    /// Emits what is pending at the end of the input, and sets the header's flags.
    fn finish(&mut self, _out: &mut Emitter) -> Result<()> {
        Ok(())
    }

    /// Reads a register's name for a `.cfi_*` directive. `None` leaves the text to be read as a number.
    fn dwarf_register(&self, arguments: &mut Cursor<'_>) -> Option<u32>;

    /// Reads a register that the current syntax spells like a symbol, for an assignment.
    fn bare_register(&self, _text: &mut Cursor<'_>) -> Option<u32> {
        None
    }

    /// DWARF's number for a register that a symbol stands for (see [`Emitter::as_register`]).
    fn dwarf_number(&self, _register: u32) -> Option<u32> {
        None
    }

    /// The number of the relocation that `.reloc` calls `name`: `R_*`, or `BFD_RELOC_NONE`, `_8`, `_16`, `_32`, `_64`.
    fn relocation_type(&self, name: &[u8]) -> Option<u32>;

    /// The field that holds the addend of a relocation of this type. `None` where relocations have their own.
    fn addend_field(&self, _r_type: u32) -> Option<AddendField> {
        None
    }

    /// Fills `bytes` with no-ops.
    fn write_nops(&self, padding: Padding, bytes: &mut [u8]);

    /// How much of the instructions in `bytes` gas puts in a block of memory that has `room` left: the length of
    /// those that fit whole, and that plus the part of the next that fits. The default is for four-byte instructions.
    fn fit_instructions(&self, _bytes: &[u8], room: usize) -> (usize, usize) {
        (room & !3, room & !3)
    }

    /// The sizes that a branch may take. `form` is what [`Emitter::branch`] was given.
    fn ladder(&self, _form: u32) -> &'static Ladder {
        &Ladder { rungs: &[Rung { size: 0, min: 0, max: 0 }], external: 0, may_shrink: false }
    }

    /// Whether a branch to `target`, which is in the branch's own section, gets its size from the distance.
    /// One to a private label always does.
    fn binds_locally(&self, _form: u32, target: &Referent) -> bool {
        !target.is_weak() && !target.is_indirect_function()
    }

    /// Writes a branch into `bytes`, whose length is the size of the rung chosen. `distance` runs from the first
    /// of those bytes to the target, if that [binds locally](Self::binds_locally).
    /// Returns the fixup against the branch's target that is still needed, if any.
    fn write_branch(&self, _form: u32, _distance: Option<i64>, _bytes: &mut [u8]) -> Result<Option<BranchFixup>> {
        Ok(None)
    }

    /// Patches a field or asks for relocations, now that all addresses are known. Gets the ISA's own kinds, and
    /// those of the core's (see [`FixupKind`]) whose value is not a plain number.
    fn apply_fixup(&self, site: &mut FixupSite<'_>) -> Result<()>;
}

/// A field that holds the addend of its relocation.
#[derive(Clone, Copy, Debug)]
pub struct AddendField {
    pub size: usize,
    pub is_relative: bool,
}

/// What decides the choice of no-ops.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Padding {
    /// What [`Emitter::set_nop_style`] last said before the padding was asked for.
    pub style: u8,
    /// Whether data, not an instruction, came last in the section.
    pub after_data: bool,
    /// For `.nops`: the longest no-op allowed, 0 for no limit. `None` for alignment.
    pub longest: Option<u8>,
}

/// The encodings of a relaxable branch.
#[derive(Debug)]
pub struct Ladder {
    /// Shortest first. The last is taken when no other reaches, so `write_branch` checks its range.
    pub rungs: &'static [Rung],
    /// The index of the rung for a target that does not bind locally.
    pub external: usize,
    /// False: a branch starts on the first rung and only grows, as gas has it on x86.
    /// True: each pass chooses afresh from the addresses as they stand, as gas has it on RISC-V.
    pub may_shrink: bool,
}

/// One encoding of a branch, and the distances that it reaches, measured from its first byte.
#[derive(Clone, Copy, Debug)]
pub struct Rung {
    pub size: u8,
    pub min: i64,
    pub max: i64,
}

/// The field of a branch that is left for [`Isa::apply_fixup`].
#[derive(Clone, Copy, Debug)]
pub struct BranchFixup {
    /// From the branch's first byte.
    pub offset: usize,
    pub kind: FixupKind,
}
