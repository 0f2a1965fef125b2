//! Prints the relocated fields that no instruction has taken, as data.

use asmith_formats::macho::RelocationInfo;
use object::macho::*;

use super::MachO;
use super::terms::Choice;
use crate::draft::Draft;
use crate::model::{Position, Referent, Relocation};
use crate::names::Names;
use crate::section_text::{Form, Rank, overlaps};
use crate::text::{Text, number_directive};

/// The same number on both processors.
const UNSIGNED: u8 = 0;

pub fn restore(file: &MachO<'_>, draft: &mut Draft<'_>, index: usize) {
    if draft.texts[index].is_generated {
        return;
    }
    let section = &file.object.sections[index];
    draft.texts[index].sort_pieces();
    let instructions = draft.texts[index].pieces.len();
    let (mut first, mut end_of_last) = (0, 0);
    let mut barriers = Vec::new();
    for group in section.relocations.chunk_by(|one, other| one.offset == other.offset) {
        let body = &mut draft.texts[index];
        first += group.len();
        if body.is_spelled[first - 1] {
            continue;
        }
        let (at, size) =
            (Position { section: index, offset: group[0].offset }, RelocationInfo::from_bits(group[0].kind).size);
        let start = body.text.len();
        let is_free = at.offset >= end_of_last && !overlaps(&body.pieces[..instructions], at.offset, size.into());
        let out = body.text.directive(number_directive(size));
        if is_free && file.write_field(at, group, &mut draft.names, out).is_some() {
            body.end_piece(start, at.offset, size.into());
            end_of_last = at.offset + u64::from(size);
            barriers.extend(file.barrier_for(at, group));
        } else {
            body.text.truncate(start);
            draft
                .warn(format!("`{}' has a relocation that no statement gives", String::from_utf8_lossy(&section.name)));
        }
    }
    barriers.sort_unstable_by_key(|place| (place.section, place.offset));
    barriers.dedup();
    for Position { section, offset } in barriers {
        draft.texts[section].mark(offset, Rank::Alignment, Form::Lines, |out| out.directive(".org").text("."));
    }
}

impl MachO<'_> {
    fn write_field(&self, at: Position, group: &[Relocation], names: &mut Names<'_>, out: &mut Vec<u8>) -> Option<()> {
        let RelocationInfo { r_type, size, is_relative } = RelocationInfo::from_bits(group[0].kind);
        let value = self.object.sections[at.section].signed(at.offset, size)?;
        let (subtractor, entry) = match self.is_arm64() {
            true => (ARM64_RELOC_SUBTRACTOR, ARM64_RELOC_POINTER_TO_GOT),
            false => (X86_64_RELOC_SUBTRACTOR, X86_64_RELOC_GOT),
        };
        match *group {
            [only] if r_type == UNSIGNED && !is_relative => {
                let term = (only.referent, self.offset_from(only.referent, value));
                let rest = self.write_name(term, at.section, Choice::Any, names, out);
                out.addend(rest);
            }
            [only] if r_type == entry && (is_relative || self.is_arm64()) => {
                let rest = self.write_name((only.referent, 0), at.section, Choice::Symbol, names, out);
                match self.is_arm64() {
                    true => out.text(if is_relative { "@GOT-." } else { "@GOT" }),
                    false => out.text("@GOTPCREL").addend(value.wrapping_add(rest)),
                };
            }
            [sub, add] if r_type == subtractor && RelocationInfo::from_bits(add.kind).r_type == UNSIGNED => {
                self.write_difference(at, (add.referent, sub.referent, value), names, out);
            }
            _ => return None,
        }
        Some(())
    }

    fn write_difference(
        &self,
        at: Position,
        (add, sub, value): (Referent, Referent, i64),
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) {
        let offset = self.offset_from(add, value).wrapping_sub(self.offset_from(sub, 0));
        // The usual difference is from the field itself.
        let from_field = self.object.locate(sub, 0).filter(|_| self.is_anchor(sub, at));
        let from_field = from_field.map(|start| offset.wrapping_add(at.offset.wrapping_sub(start.offset) as i64));
        let from_field =
            from_field.filter(|&from_field| from_field.unsigned_abs() <= offset.unsigned_abs() || offset < 0);
        let mut rest = self.write_name((add, from_field.unwrap_or(offset)), at.section, Choice::Any, names, out);
        match from_field {
            Some(_) => _ = out.text("-."),
            None => rest = rest.wrapping_sub(self.write_name((sub, 0), at.section, Choice::Any, names, out.text("-"))),
        }
        out.addend(rest);
    }

    /// The assembler works a difference out at once, whatever atoms it spans, if both ends lie behind with only fixed
    /// bytes between them. This is where a statement of open size must stand to keep the relocations.
    fn barrier_for(&self, at: Position, group: &[Relocation]) -> Option<Position> {
        let [sub, add] = group else { return None };
        let (one, other) = (self.object.locate(sub.referent, 0)?, self.object.locate(add.referent, 0)?);
        let later = Position { offset: one.offset.max(other.offset), ..one };
        let is_behind = (later.section, later.offset) <= (at.section, at.offset);
        (one.section == other.section && is_behind && self.object.sections[later.section].size >= later.offset)
            .then_some(later)
    }
}
