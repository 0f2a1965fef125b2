//! The spelling of AArch64 relocations.

use asmith_dis::draft::Draft;
use asmith_dis::elf::fields::{Field, FieldForm};
use asmith_dis::elf::referents::Naming;
use asmith_dis::elf::{Elf, Machine};
use asmith_dis::model::{Position, Relocation};
use asmith_dis::names::Names;
use asmith_dis::source::Wrapping;
use asmith_dis::text::Text;
use object::elf::*;

use super::code;
use crate::dis::code::Operands;
use crate::{Instruction, Needs};

const FIRST_THREAD_LOCAL: u32 = R_AARCH64_TLSGD_ADR_PREL21;
/// Those that the assembler resolves itself when it can.
const DISTANCES: [u32; 6] = [
    R_AARCH64_CALL26,
    R_AARCH64_JUMP26,
    R_AARCH64_CONDBR19,
    R_AARCH64_TSTBR14,
    R_AARCH64_LD_PREL_LO19,
    R_AARCH64_ADR_PREL_LO21,
];
/// Those that a directive puts on the next instruction.
const MARKERS: [(u32, &str); 3] = [
    (R_AARCH64_TLSDESC_CALL, ".tlsdesccall"),
    (R_AARCH64_TLSDESC_LDR, ".tlsdescldr"),
    (R_AARCH64_TLSDESC_ADD, ".tlsdescadd"),
];

pub(super) struct Aarch64;

impl Machine for Aarch64 {
    fn restore_code(&self, file: &Elf<'_>, draft: &mut Draft<'_>, wrapping: &mut Wrapping) {
        code::walk(draft, file, Needs::default()).declare(wrapping);
    }

    fn field(&self, _: &Elf<'_>, group: &[Relocation]) -> Option<Field> {
        let [relocation] = group else { return None };
        let address = |size| Field { size, form: FieldForm::Address { suffix: "" }, naming: Naming::Reduced };
        let relative = |size| Field { size, form: FieldForm::Relative, naming: Naming::KeptIfMerged };
        Some(match relocation.kind {
            R_AARCH64_ABS64 => address(8),
            R_AARCH64_ABS32 => address(4),
            R_AARCH64_ABS16 => address(2),
            R_AARCH64_PREL64 => relative(8),
            R_AARCH64_PREL32 => relative(4),
            R_AARCH64_PREL16 => relative(2),
            _ => return None,
        })
    }

    fn relocation_name(&self, kind: u32) -> Option<String> {
        crate::relocation_name(kind).map(String::from)
    }

    fn variant_directive(&self) -> Option<&'static str> {
        Some(".variant_pcs")
    }
}

impl Operands for Elf<'_> {
    fn write(
        &self,
        at: Position,
        word: u32,
        relocations: &[Relocation],
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let &[Relocation { offset, kind, referent, addend }] = relocations else { return None };
        (offset == at.offset && !(DISTANCES.contains(&kind) && self.resolves(referent, at.section))).then_some(())?;
        let naming = if kind >= FIRST_THREAD_LOCAL { Naming::Kept } else { Naming::Reduced };
        if let Some((_, directive)) = MARKERS.iter().find(|(marker, _)| *marker == kind) {
            self.write_sum((referent, addend), at.section, naming, names, out.directive(directive))?;
            let mut needs = Needs::default();
            code::write_plain(at, word, &mut needs, names, out.text("\n"));
            return needs.is_basic().then_some(());
        }
        let mut outcome = None;
        Instruction::decode_relocated(word, kind)?.print(out.text("\t"), |out| {
            outcome = self.write_sum((referent, addend), at.section, naming, names, out);
        });
        outcome
    }

    fn page_offset_of(&self, _: usize, relocation: &Relocation) -> Option<Position> {
        self.object
            .locate(relocation.referent, relocation.addend)
            .filter(|_| relocation.kind == R_AARCH64_ADD_ABS_LO12_NC)
    }
}
