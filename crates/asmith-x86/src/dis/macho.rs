//! The spelling of x86-64 relocations in instructions.

use asmith_core::Modifier;
use asmith_dis::Syntax;
use asmith_dis::draft::Draft;
use asmith_dis::macho::MachO;
use asmith_dis::macho::terms::Choice;
use asmith_dis::model::{Position, Referent, Relocation};
use asmith_dis::names::Names;
use asmith_dis::text::Text;
use asmith_formats::macho::RelocationInfo;
use asmith_formats::target::Architecture;
use object::macho::*;

use super::code;
use crate::dis::code::{Operand, Operands};
use crate::{Decoder, PlaceKind};

pub(super) fn restore_code(file: &MachO<'_>, syntax: Syntax, draft: &mut Draft<'_>) {
    code::walk(draft, &mut code::decoder(Architecture::X86_64, syntax).for_macho(), file);
}

impl Operands for MachO<'_> {
    fn field(&self, relocation: &Relocation) -> Option<(u8, Modifier)> {
        Some((RelocationInfo::from_bits(relocation.kind).size, Modifier::NONE))
    }

    fn needs_instruction(&self, relocation: &Relocation) -> bool {
        !matches!(
            RelocationInfo::from_bits(relocation.kind).r_type,
            X86_64_RELOC_UNSIGNED | X86_64_RELOC_SUBTRACTOR | X86_64_RELOC_GOT
        )
    }

    fn write(&self, operand: &Operand<'_>, _: &mut Decoder, names: &mut Names<'_>, out: &mut Vec<u8>) -> Option<()> {
        let Operand { instruction, at, place, relocation, .. } = *operand;
        let (RelocationInfo { r_type, size, is_relative }, referent) =
            (RelocationInfo::from_bits(relocation.kind), relocation.referent);
        let end = i64::from(place.offset) + i64::from(size);
        // The source counts from the end of the instruction, and the field from its own.
        let trailing = if is_relative { instruction.length() as i64 - end } else { 0 };
        let mut offset = self.offset_from(referent, place.value);
        if is_relative && matches!(referent, Referent::Section(_)) {
            offset = offset.wrapping_add((self.sections[at.section].address + at.offset) as i64 + end);
        }
        // These types say that the source added nothing to the name but what is given here.
        let exactly = |said: i64| ("", Choice::Place, said);
        let (suffix, choice, said) = match (r_type, place.kind) {
            (X86_64_RELOC_BRANCH, PlaceKind::Target) => ("", Choice::Any, 0),
            (X86_64_RELOC_SIGNED, PlaceKind::Relative) => {
                ("", if trailing == 0 { Choice::Any } else { Choice::Symbol }, 0)
            }
            (X86_64_RELOC_SIGNED_1, PlaceKind::Relative) => exactly(1),
            (X86_64_RELOC_SIGNED_2, PlaceKind::Relative) => exactly(2),
            (X86_64_RELOC_SIGNED_4, PlaceKind::Relative) => exactly(4),
            (X86_64_RELOC_GOT | X86_64_RELOC_GOT_LOAD, PlaceKind::Relative) => ("@GOTPCREL", Choice::Symbol, 0),
            (X86_64_RELOC_TLV, PlaceKind::Relative) => ("@TLVP", Choice::Symbol, 0),
            (X86_64_RELOC_UNSIGNED, PlaceKind::Relative | PlaceKind::Target) => return None,
            (X86_64_RELOC_UNSIGNED, _) if size == 8 => ("", Choice::Any, 0),
            _ => return None,
        };
        let rest = self.write_name((referent, offset.wrapping_add(said)), at.section, choice, names, out);
        out.text(suffix).addend(rest.wrapping_add(trailing - said));
        Some(())
    }

    fn write_marked(&self, _: Position, _: &Relocation, _: &mut Names<'_>, _: &mut Vec<u8>) -> Option<u64> {
        None
    }
}
