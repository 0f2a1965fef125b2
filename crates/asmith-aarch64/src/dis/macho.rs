//! The spelling of arm64 relocations in instructions.

use asmith_dis::draft::Draft;
use asmith_dis::macho::MachO;
use asmith_dis::macho::terms::Choice;
use asmith_dis::model::{Position, Relocation};
use asmith_dis::names::Names;
use asmith_dis::text::Text;
use asmith_formats::macho::RelocationInfo;
use object::macho::ARM64_RELOC_PAGEOFF12;

use super::code;
use crate::dis::code::Operands;
use crate::{Instruction, Needs};

pub(super) fn restore_code(file: &MachO<'_>, draft: &mut Draft<'_>) {
    code::walk(draft, file, Needs::FOR_MACS);
}

impl Operands for MachO<'_> {
    fn write(
        &self,
        at: Position,
        word: u32,
        relocations: &[Relocation],
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let &[Relocation { offset, kind, referent, addend }] = relocations else { return None };
        let (instruction, suffix) = Instruction::decode_for_macho(word, RelocationInfo::from_bits(kind).r_type)
            .filter(|_| offset == at.offset)?;
        // A branch to a label in its own section would need no relocation.
        let choice = if suffix.is_empty() { Choice::Symbol } else { Choice::Any };
        instruction.print(out.text("\t"), |out| {
            let rest = self.write_name((referent, addend), at.section, choice, names, out);
            out.modifier(suffix).addend(rest);
        });
        Some(())
    }

    fn page_offset_of(&self, _: usize, relocation: &Relocation) -> Option<Position> {
        let is_offset = RelocationInfo::from_bits(relocation.kind).r_type == ARM64_RELOC_PAGEOFF12;
        self.object.locate(relocation.referent, relocation.addend).filter(|_| is_offset)
    }
}
