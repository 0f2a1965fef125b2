//! All that layout knows of an instruction set.

use crate::link::Linker;
use crate::{FixupKind, FixupSite, Referent, Result};

/// The side of an instruction set that layout calls, once all of the input has been read.
pub trait Isa: Send {
    /// Readies the instruction set for flat code, and gives what applies its relocations.
    /// From then on, [`apply_fixup`](Self::apply_fixup) must give ELF's, whatever the dialect.
    fn linker(&mut self) -> Box<dyn Linker>;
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
    fn relaxation(&self, _form: u32) -> &'static Relaxation {
        &Relaxation { encodings: &[BranchEncoding { size: 0, min: 0, max: 0 }], external: 0, may_shrink: false }
    }

    /// Whether a branch to `target`, which is in the branch's own section, gets its size from the distance.
    /// One to a private label always does.
    fn binds_locally(&self, _form: u32, target: &Referent) -> bool {
        !target.is_weak() && !target.is_indirect_function()
    }

    /// Writes a branch into `bytes`, whose length is the size of the encoding chosen. `distance` runs from the first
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
pub struct Relaxation {
    /// Shortest first. The last is taken when no other reaches, so `write_branch` checks its range.
    pub encodings: &'static [BranchEncoding],
    /// The index of the encoding for a target that does not bind locally.
    pub external: usize,
    /// False: a branch starts on the first encoding and only grows, as gas has it on x86.
    /// True: each pass chooses afresh from the addresses as they stand, as gas has it on RISC-V.
    pub may_shrink: bool,
}

/// One encoding of a branch, and the distances that it reaches, measured from its first byte.
#[derive(Clone, Copy, Debug)]
pub struct BranchEncoding {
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
