//! RISC-V's relocations in data, and the options that its text needs.

use std::collections::BTreeSet;

use asmith_dis::draft::Draft;
use asmith_dis::elf::attributes::{self, Attributes};
use asmith_dis::elf::fields::{Field, FieldForm};
use asmith_dis::elf::referents::Naming;
use asmith_dis::elf::{Elf, Machine};
use asmith_dis::model::{Content, Relocation, Section};
use asmith_dis::section_text::{Setting, write_alignment};
use asmith_dis::source::Wrapping;
use asmith_dis::text::Text;
use object::elf::*;

use super::code;
use crate::dis::code::NO_RELAX;

/// The alignment, as a power of two, up to which code is never padded for the linker.
const UNPADDED_ALIGNMENT: u8 = 1;

/// With the width of its registers.
pub(super) struct RiscV(pub u8);

/// What follows `lp64` or `ilp32` in the name of the ABI.
fn abi_letter(flags: u32) -> &'static str {
    match flags & (EF_RISCV_FLOAT_ABI | EF_RISCV_RVE) {
        EF_RISCV_FLOAT_ABI_SOFT => "",
        EF_RISCV_FLOAT_ABI_SINGLE => "f",
        EF_RISCV_FLOAT_ABI_DOUBLE => "d",
        EF_RISCV_FLOAT_ABI_QUAD => "q",
        _ => "e",
    }
}

impl Machine for RiscV {
    fn restore_code(&self, file: &Elf<'_>, draft: &mut Draft<'_>, wrapping: &mut Wrapping) {
        let attributes = Attributes::read(file);
        let isa = attributes.as_ref().and_then(Attributes::isa);
        let out = wrapping
            .prologue
            .text("# No directive stands for these flags: -mabi=")
            .text(if self.0 == 32 { "ilp32" } else { "lp64" })
            .text(abi_letter(file.flags));
        let ranges = || file.object.sections.iter().flat_map(|section| &section.code);
        if file.flags & EF_RISCV_RVC == 0 || self.0 == 32 {
            let first = isa.or(ranges().map(|range| range.isa).next());
            out.text(" -march=").bytes(first.unwrap_or(attributes::FALLBACK_ISAS[0]));
        }
        out.text(if attributes.is_some() { "\n" } else { " -mno-arch-attr\n" });
        if let Some(attributes) = attributes {
            attributes.write(out);
            draft.texts[attributes.section].is_generated = true;
        }
        let named: BTreeSet<_> = ranges()
            .map(|range| range.isa)
            .filter(|isa| !attributes::FALLBACK_ISAS.contains(isa) && !file.is_bare)
            .chain(isa)
            .collect();
        for isa in named.into_iter().map(String::from_utf8_lossy) {
            if let Err(error) = crate::canonical_isa(&isa) {
                draft.warn(format!("asmith will refuse the ISA string `{isa}': {error}"));
            }
        }
        if let Some(isa) = isa {
            code::write_extensions(&mut wrapping.settings[Setting::Extensions as usize], isa);
        }
        let last = code::walk(draft, file.is_bare, &|relocation, names, out| {
            file.write_sum((relocation.referent, relocation.addend), usize::MAX, Naming::Kept, names, out)
        });
        wrapping.epilogue.text(last).text("\n");
    }

    fn field(&self, _: &Elf<'_>, group: &[Relocation]) -> Option<Field> {
        let (size, form) = match (group.first()?.kind, group.get(1).map(|second| second.kind)) {
            _ if group.len() > 2 => return None,
            (R_RISCV_32, None) => (4, FieldForm::Address { suffix: "" }),
            (R_RISCV_64, None) => (8, FieldForm::Address { suffix: "" }),
            (R_RISCV_32_PCREL, None) => (4, FieldForm::RelativeInFrame),
            (R_RISCV_TLS_DTPREL32, None) => (4, FieldForm::Directive(".dtprelword")),
            (R_RISCV_TLS_DTPREL64, None) => (8, FieldForm::Directive(".dtpreldword")),
            (R_RISCV_ADD8, Some(R_RISCV_SUB8)) => (1, FieldForm::Difference),
            (R_RISCV_ADD16, Some(R_RISCV_SUB16)) => (2, FieldForm::Difference),
            (R_RISCV_ADD32, Some(R_RISCV_SUB32)) => (4, FieldForm::Difference),
            (R_RISCV_ADD64, Some(R_RISCV_SUB64)) => (8, FieldForm::Difference),
            (R_RISCV_SET_ULEB128, Some(R_RISCV_SUB_ULEB128)) => (1, FieldForm::Leb128Difference),
            (R_RISCV_SET6, Some(R_RISCV_SUB6)) | (R_RISCV_SET8, Some(R_RISCV_SUB8)) => {
                (1, FieldForm::DifferenceInFrame)
            }
            (R_RISCV_SET16, Some(R_RISCV_SUB16)) => (2, FieldForm::DifferenceInFrame),
            (R_RISCV_SET32, Some(R_RISCV_SUB32)) => (4, FieldForm::DifferenceInFrame),
            _ => return None,
        };
        Some(Field { size, form, naming: Naming::Kept })
    }

    fn relocation_name(&self, kind: u32) -> Option<String> {
        crate::relocation_name(kind)
    }

    fn naming(&self) -> Naming {
        Naming::Kept
    }

    fn variant_directive(&self) -> Option<&'static str> {
        Some(".variant_cc")
    }

    fn write_section_alignment<'o>(&self, section: &Section<'_>, out: &'o mut Vec<u8>) -> &'o mut Vec<u8> {
        if section.content != Content::Code || section.alignment <= UNPADDED_ALIGNMENT {
            return write_alignment(out, section.alignment);
        }
        write_alignment(out.text("\t.option\tpush\n").text(NO_RELAX).text("\n"), section.alignment)
            .text("\n\t.option\tpop")
    }
}
