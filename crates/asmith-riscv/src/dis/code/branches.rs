//! Gives branches and jumps their targets.

use asmith_dis::model::{Home, Object, Referent, Relocation};
use asmith_dis::text::Text;
use object::elf::*;

use crate::Branch;
use crate::dis::code::bits::{BRANCH, JAL, OPCODE, register};
use crate::dis::code::blocks::Room;
use crate::dis::code::extensions::Extensions;
use crate::dis::code::{Taken, Walk};

/// The bit of a branch that negates its condition.
const NEGATED: u32 = 1 << 12;
const NEGATED_COMPRESSED: u32 = 1 << 13;
/// How far a branch of four bytes reaches.
const REACH: i64 = 1 << 12;

/// Which branches to labels of their own section have relocations. An assembler treats all of an object's alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Linking {
    /// None, as without relaxation.
    Resolved,
    /// All. One without a relocation was written as a number, and must be again.
    Relocated,
    /// Some, and their fields are blank, as LLVM leaves them. No text gives that.
    ByLlvm,
    /// Code without an object. Nothing says that an assembler would choose its sizes, so branches keep their bytes.
    Bare,
}

impl Linking {
    pub fn of(object: &Object<'_>) -> Self {
        let mut linking = Self::Resolved;
        for (index, section) in object.sections.iter().enumerate() {
            for &Relocation { offset, kind, referent, addend } in &section.relocations {
                let target =
                    || object.locate(referent, addend).filter(|at| at.section == index && object.is_private(referent));
                match kind {
                    R_RISCV_BRANCH | R_RISCV_JAL | R_RISCV_RVC_BRANCH | R_RISCV_RVC_JUMP => {
                        let branch = section
                            .bytes
                            .get(offset as usize..)
                            .and_then(|bytes| Branch::of(bytes, object.dialect.pointer_size * 8));
                        match branch.zip(target()) {
                            Some((branch, target)) if target.offset != offset && branch == branch.aimed(0) => {
                                return Self::ByLlvm;
                            }
                            Some(_) => linking = Self::Relocated,
                            None => {}
                        }
                    }
                    R_RISCV_PCREL_HI20 if target().is_some() => linking = Self::Relocated,
                    R_RISCV_SET_ULEB128 => linking = Self::Relocated,
                    _ => {}
                }
            }
        }
        linking
    }

    fn labels_unrelocated(self) -> bool {
        matches!(self, Self::Resolved | Self::ByLlvm)
    }
}

/// The text of `branch` up to its target.
fn opening(branch: Branch, extensions: &Extensions<'_>) -> Option<(Vec<u8>, Room)> {
    let (word, mut text) = (branch.word(), b"\t".to_vec());
    if let Some(instruction) = extensions.decoder.decode(&word.to_le_bytes()) {
        instruction.print(&mut text, Some(b""));
        let may_be_short = extensions.has_compression && branch.is_compressible();
        return Some((text, if word & OPCODE == JAL && !may_be_short { Room::Last } else { Room::Branch }));
    }
    // Every mnemonic would compress it.
    extensions.decoder.decode_loosely(&word.to_le_bytes()).filter(|_| word & OPCODE == BRANCH)?;
    text.text(".insn\tb BRANCH, ").decimal((word >> 12 & 7).into());
    text.text(", ").text(register(word >> 15)).text(", ").text(register(word >> 20)).text(", ");
    Some((text, Room::Branch))
}

impl Walk<'_, '_> {
    pub(super) fn unrelocated_branch(&mut self, offset: u64, branch: Branch) -> Option<Taken> {
        self.far_branch(offset, branch).or_else(|| {
            let distance = self.label_target(offset, branch)?;
            self.branch(offset, branch, distance)
        })
    }

    /// Prints a branch to the operand, which is what its relocation is against.
    pub(super) fn relocated_branch(&mut self, offset: u64, relocation: &Relocation) -> Option<Taken> {
        let branch = Branch::of(self.bytes(offset), self.extensions.decoder.xlen())
            .filter(|&branch| self.is_filled(offset, branch, relocation))?;
        match self.distance_to(offset, relocation) {
            Some(distance) => self.branch(offset, branch, distance),
            // Any other form would be made longer.
            None if relocation.kind == R_RISCV_JAL => self.write_branch(branch.typical(i64::MAX)),
            None => None,
        }
    }

    /// Whether the assembler would give `branch` this relocation and, for all that the linker ignores it, this field.
    fn is_filled(&self, offset: u64, branch: Branch, relocation: &Relocation) -> bool {
        let value = match relocation.referent {
            Referent::Symbol(symbol) => match self.object.symbols[symbol].home {
                Home::At(position) => position.offset,
                _ => 0,
            },
            _ => 0,
        };
        let distance = relocation.addend.wrapping_add_unsigned(value.wrapping_sub(offset));
        branch.relocation() == relocation.kind && (branch == branch.aimed(distance) || self.linking == Linking::ByLlvm)
    }

    /// Makes the operand a label for the target of a branch that has no relocation, and returns its distance.
    fn label_target(&mut self, offset: u64, branch: Branch) -> Option<i64> {
        let distance = self.linking.labels_unrelocated().then(|| branch.distance())?;
        let target = Some(self.at(offset).plus(distance)).filter(|&target| self.names.is_within_section(target))?;
        self.operand.clear();
        self.names.label(&mut self.operand, target);
        Some(distance)
    }

    /// `None` if the assembler does not know it.
    pub(super) fn distance_to(&self, offset: u64, relocation: &Relocation) -> Option<i64> {
        let is_weak = matches!(relocation.referent, Referent::Symbol(symbol) if self.object.symbols[symbol].is_weak);
        let target = self.object.locate(relocation.referent, relocation.addend)?;
        (target.section == self.index && !is_weak).then_some(target.offset.wrapping_sub(offset) as i64)
    }

    /// Prints a branch to the operand, which is `distance` away in the same section.
    fn branch(&mut self, offset: u64, branch: Branch, distance: i64) -> Option<Taken> {
        let reach = branch.reach();
        ((-reach..reach).contains(&distance) && !self.pinned.contains(&self.at(offset))).then_some(())?;
        let taken = self.write_branch(branch.typical(distance))?;
        if branch.word() & OPCODE != JAL {
            self.fills.may_grow(offset, taken.length, distance, reach);
        }
        let short_reach = branch.compressed_reach();
        if self.extensions.has_compression
            && branch.is_compressible()
            && !(-short_reach..short_reach).contains(&distance)
        {
            self.fills.may_shrink(offset, taken.length, distance, short_reach);
        }
        Some(taken)
    }

    fn write_branch(&mut self, typical: Branch) -> Option<Taken> {
        let known = match self.extensions.branches.get(&typical.word()) {
            Some(known) => known,
            None => {
                let opening = opening(typical, self.extensions);
                self.extensions.branches.entry(typical.word()).or_insert(opening)
            }
        };
        let (text, room) = known.as_ref()?;
        self.body.text.bytes(text).bytes(&self.operand);
        Some(Taken { length: typical.length() as u64, relaxes: None, room: *room })
    }

    /// The opposite branch over a jump, which an assembler makes of a branch that does not reach.
    fn far_branch(&mut self, offset: u64, skip: Branch) -> Option<Taken> {
        let (jump_offset, length) = (offset + skip.length() as u64, skip.length() as u64 + 4);
        let is_compressed = skip.relocation() == R_RISCV_RVC_BRANCH;
        let is_conditional = is_compressed || skip.relocation() == R_RISCV_BRANCH;
        (is_conditional && skip == skip.aimed(length as i64) && self.fits(offset, length)).then_some(())?;
        let jump = Branch::of(self.bytes(jump_offset), self.extensions.decoder.xlen())
            .filter(|jump| jump.aimed(0).word() == JAL)?;
        let distance = match self.relocations(offset, length) {
            [] => Some(self.label_target(jump_offset, jump)? + skip.length() as i64),
            [relocation] if relocation.offset == jump_offset && self.is_filled(jump_offset, jump, relocation) => {
                self.operand.clear();
                (self.write_referent)(relocation, self.names, &mut self.operand)?;
                self.distance_to(offset, relocation)
            }
            _ => return None,
        };
        let negated = skip.word() ^ if is_compressed { NEGATED_COMPRESSED } else { NEGATED };
        let branch = self.extensions.decoder.decode_loosely(&negated.to_le_bytes())?;

        // An assembler compresses the branch only if it knows the distance.
        distance.map_or(!is_compressed, |distance| !(-REACH..REACH).contains(&distance)).then_some(())?;
        (!self.pinned.contains(&self.at(offset))).then_some(())?;
        distance.into_iter().for_each(|distance| self.fills.may_shrink(offset, length, distance, REACH));
        self.print(&branch);
        Some(Taken { length, relaxes: None, room: Room::Branch })
    }
}
