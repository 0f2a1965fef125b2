//! The spelling of COFF's relocations in instructions.

use asmith_core::Modifier;
use asmith_dis::Syntax;
use asmith_dis::coff::Coff;
use asmith_dis::draft::Draft;
use asmith_dis::model::{Position, Relocation};
use asmith_dis::names::Names;
use asmith_dis::text::Text;
use asmith_formats::coff::{self, Machine};
use object::pe::*;

use super::code::{self, Operand, Operands};
use crate::{Decoder, PlaceKind};

/// GNU's type for four bytes that x86-64 extends by their sign.
const GNU_AMD64_32S: u16 = 17;

pub(super) fn restore_code(file: &Coff<'_>, syntax: Syntax, draft: &mut Draft<'_>) {
    let decoder = code::decoder(file.object.target.architecture(), syntax);
    code::walk(draft, &mut decoder.for_coff(coff::Coff::of(file.machine, file.toolchain)), file);
}

/// How a relocation is asked for.
struct Spelling {
    size: u8,
    suffix: &'static str,
    /// For a distance: how many bytes after the field it counts from.
    bias: Option<i64>,
}

fn spelling(machine: Machine, relocation: &Relocation) -> Option<Spelling> {
    let (size, suffix, bias) = match (machine, relocation.kind as u16) {
        (Machine::Amd64, IMAGE_REL_AMD64_ADDR64) => (8, "", None),
        (Machine::Amd64, IMAGE_REL_AMD64_ADDR32 | GNU_AMD64_32S) | (Machine::I386, IMAGE_REL_I386_DIR32) => {
            (4, "", None)
        }
        (Machine::Amd64, kind @ IMAGE_REL_AMD64_REL32..=IMAGE_REL_AMD64_REL32_5) => {
            (4, "", Some((kind - IMAGE_REL_AMD64_REL32).into()))
        }
        (Machine::I386, IMAGE_REL_I386_REL32) => (4, "", Some(0)),
        (Machine::Amd64, IMAGE_REL_AMD64_ADDR32NB) | (Machine::I386, IMAGE_REL_I386_DIR32NB) => (4, "IMGREL", None),
        (_, IMAGE_REL_AMD64_SECREL) => (4, "SECREL32", None),
        _ => return None,
    };
    Some(Spelling { size, suffix, bias })
}

impl Operands for Coff<'_> {
    fn field(&self, relocation: &Relocation) -> Option<(u8, Modifier)> {
        spelling(self.machine, relocation).map(|spelling| (spelling.size, Modifier::NONE))
    }

    fn needs_instruction(&self, relocation: &Relocation) -> bool {
        self.machine == Machine::Amd64 && relocation.kind == GNU_AMD64_32S.into()
    }

    fn write(&self, operand: &Operand<'_>, _: &mut Decoder, names: &mut Names<'_>, out: &mut Vec<u8>) -> Option<()> {
        let Operand { instruction, place, relocation, .. } = *operand;
        let Spelling { size, suffix, bias } = spelling(self.machine, relocation)?;
        (bias.is_some() == matches!(place.kind, PlaceKind::Relative | PlaceKind::Target)).then_some(())?;
        // The source counts from the end of the instruction.
        let trailing = bias.map_or(0, |bias| instruction.length() as i64 - i64::from(place.offset + size) - bias);
        let rest = self.write_name((relocation.referent, place.value.wrapping_add(trailing)), names, out);
        out.modifier(suffix).addend(rest);
        Some(())
    }

    fn write_marked(&self, _: Position, _: &Relocation, _: &mut Names<'_>, _: &mut Vec<u8>) -> Option<u64> {
        None
    }
}
