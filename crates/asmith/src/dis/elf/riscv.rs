//! RISC-V's relocations in data, and the options that its text needs.

use std::collections::BTreeSet;

use object::elf::*;

use super::attributes::{self, Attributes};
use super::fields::{Field, Shape};
use super::referents::Naming;
use super::{Elf, Machine};
use crate::dis::draft::Draft;
use crate::dis::isa::riscv::{self, NO_RELAX};
use crate::dis::model::{Content, Relocation, Section};
use crate::dis::sheet::{Setting, write_alignment};
use crate::dis::source::Wrapping;
use crate::dis::text::Text;

/// The alignment, as a power of two, up to which code is never padded for the linker.
const UNPADDED_ALIGNMENT: u8 = 1;

pub(super) struct RiscV;

fn abi(flags: u32) -> &'static str {
    match flags & (EF_RISCV_FLOAT_ABI | EF_RISCV_RVE) {
        EF_RISCV_FLOAT_ABI_SOFT => "lp64",
        EF_RISCV_FLOAT_ABI_SINGLE => "lp64f",
        EF_RISCV_FLOAT_ABI_DOUBLE => "lp64d",
        EF_RISCV_FLOAT_ABI_QUAD => "lp64q",
        _ => "lp64e",
    }
}

impl Machine for RiscV {
    fn restore_code(&self, file: &Elf<'_>, draft: &mut Draft<'_>, wrapping: &mut Wrapping) {
        let attributes = Attributes::read(file);
        let isa = attributes.as_ref().and_then(Attributes::isa);
        let out = wrapping.prologue.text("# No directive stands for these flags: -mabi=").text(abi(file.flags));
        let ranges = || file.object.sections.iter().flat_map(|section| &section.code);
        if file.flags & EF_RISCV_RVC == 0 {
            let first = isa.or(ranges().map(|range| range.isa).next());
            out.text(" -march=").bytes(first.unwrap_or(attributes::FALLBACK_ISAS[0]));
        }
        out.text(if attributes.is_some() { "\n" } else { " -mno-arch-attr\n" });
        if let Some(attributes) = attributes {
            attributes.write(out);
            draft.sheets[attributes.section].is_generated = true;
        }
        let named: BTreeSet<_> = ranges()
            .map(|range| range.isa)
            .filter(|isa| !attributes::FALLBACK_ISAS.contains(isa) && !file.is_bare)
            .chain(isa)
            .collect();
        for isa in named.into_iter().map(String::from_utf8_lossy) {
            match asmith_riscv::canonical_isa(&isa) {
                Ok(canonical) if canonical == isa => {}
                Ok(canonical) => {
                    draft.warn(format!("the assembler will write the ISA string `{isa}' as `{canonical}'"))
                }
                Err(error) => draft.warn(format!("asmith will refuse the ISA string `{isa}': {error}")),
            }
        }
        if let Some(isa) = isa {
            riscv::write_extensions(&mut wrapping.settings[Setting::Extensions as usize], isa);
        }
        let last = riscv::walk(draft, file.is_bare, &|relocation, names, out| {
            file.write_sum((relocation.referent, relocation.addend), usize::MAX, Naming::Kept, names, out)
        });
        wrapping.epilogue.text(last).text("\n");
    }

    fn field(&self, _: &Elf<'_>, group: &[Relocation]) -> Option<Field> {
        let (size, shape) = match (group.first()?.kind, group.get(1).map(|second| second.kind)) {
            _ if group.len() > 2 => return None,
            (R_RISCV_32, None) => (4, Shape::Address { suffix: "" }),
            (R_RISCV_64, None) => (8, Shape::Address { suffix: "" }),
            (R_RISCV_32_PCREL, None) => (4, Shape::RelativeInFrame),
            (R_RISCV_TLS_DTPREL32, None) => (4, Shape::Directive(".dtprelword")),
            (R_RISCV_TLS_DTPREL64, None) => (8, Shape::Directive(".dtpreldword")),
            (R_RISCV_ADD8, Some(R_RISCV_SUB8)) => (1, Shape::Difference),
            (R_RISCV_ADD16, Some(R_RISCV_SUB16)) => (2, Shape::Difference),
            (R_RISCV_ADD32, Some(R_RISCV_SUB32)) => (4, Shape::Difference),
            (R_RISCV_ADD64, Some(R_RISCV_SUB64)) => (8, Shape::Difference),
            (R_RISCV_SET_ULEB128, Some(R_RISCV_SUB_ULEB128)) => (1, Shape::Leb128Difference),
            (R_RISCV_SET6, Some(R_RISCV_SUB6)) | (R_RISCV_SET8, Some(R_RISCV_SUB8)) => (1, Shape::DifferenceInFrame),
            (R_RISCV_SET16, Some(R_RISCV_SUB16)) => (2, Shape::DifferenceInFrame),
            (R_RISCV_SET32, Some(R_RISCV_SUB32)) => (4, Shape::DifferenceInFrame),
            _ => return None,
        };
        Some(Field { size, shape, naming: Naming::Kept })
    }

    fn relocation_name(&self, kind: u32) -> Option<String> {
        asmith_riscv::relocation_name(kind)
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
