//! Prints the relocated fields that no instruction has taken, as data. COFF keeps each addend in its field.

use asmith_formats::coff::Machine;
use asmith_syntax::Error;
use object::pe::*;

use super::Coff;
use crate::View;
use crate::draft::Draft;
use crate::frames::{Pointer, Pointers};
use crate::jump_tables::JumpTables;
use crate::model::{Content, Position, Referent, Relocation};
use crate::names::{Names, Referrer};
use crate::section_text::overlaps;
use crate::text::Text;

/// What a field of data holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Address(u8),
    /// Four bytes that count from their own end.
    Relative,
    ImageRelative,
    SectionRelative,
    SectionIndex,
}

pub(super) fn form(machine: Machine, kind: u32) -> Option<Form> {
    const TYPES: [(Form, [u16; 3]); 6] = [
        (Form::Address(8), [0, IMAGE_REL_AMD64_ADDR64, IMAGE_REL_ARM64_ADDR64]),
        (Form::Address(4), [IMAGE_REL_I386_DIR32, IMAGE_REL_AMD64_ADDR32, IMAGE_REL_ARM64_ADDR32]),
        (Form::Relative, [IMAGE_REL_I386_REL32, IMAGE_REL_AMD64_REL32, IMAGE_REL_ARM64_REL32]),
        (Form::ImageRelative, [IMAGE_REL_I386_DIR32NB, IMAGE_REL_AMD64_ADDR32NB, IMAGE_REL_ARM64_ADDR32NB]),
        (Form::SectionRelative, [IMAGE_REL_I386_SECREL, IMAGE_REL_AMD64_SECREL, IMAGE_REL_ARM64_SECREL]),
        (Form::SectionIndex, [IMAGE_REL_I386_SECTION, IMAGE_REL_AMD64_SECTION, IMAGE_REL_ARM64_SECTION]),
    ];
    TYPES.iter().find(|(_, kinds)| kind != 0 && u32::from(kinds[machine as usize]) == kind).map(|&(form, _)| form)
}

pub(super) fn size(machine: Machine, kind: u32) -> Option<u8> {
    form(machine, kind).map(|form| match form {
        Form::Address(size) => size,
        Form::SectionIndex => 2,
        Form::Relative | Form::ImageRelative | Form::SectionRelative => 4,
    })
}

pub(super) fn restore(file: &Coff<'_>, draft: &mut Draft<'_>, view: View) -> Result<(), Error> {
    let starts: Vec<_> = (0..draft.texts.len()).map(|index| draft.names.named_offsets(index)).collect();
    for ((index, section), starts) in file.object.sections.iter().enumerate().zip(starts) {
        let (body, names, mut tables) = (&mut draft.texts[index], &mut draft.names, JumpTables::new(starts));
        if body.is_generated {
            continue;
        }
        let is_loaded = file.sections[index].flags & IMAGE_SCN_MEM_DISCARDABLE == 0 && !file.is_named(index, b".pdata");
        names.referrer = if is_loaded { Referrer::Table } else { Referrer::Tool };
        body.sort_pieces();
        let (known, mut free) = (body.pieces.len(), 0);
        for (rank, relocation) in section.relocations.iter().enumerate() {
            let (start, at) = (body.text.len(), Position { section: index, offset: relocation.offset });
            let size = size(file.machine, relocation.kind).map(u64::from);
            let size = size.filter(|&size| at.offset >= free && !overlaps(&body.pieces[..known], at.offset, size));
            match size
                .filter(|_| !body.is_spelled[rank])
                .and_then(|size| file.write_field(at, relocation, &mut tables, names, &mut body.text).map(|()| size))
            {
                Some(size) => {
                    body.end_piece(start, at.offset, size);
                    free = at.offset + size;
                }
                None if body.is_spelled[rank] || view != View::Source => body.text.truncate(start),
                None => {
                    let (name, kind) = (section.name.escape_ascii(), relocation.kind);
                    return Err(Error::general(format!(
                        "no statement gives the relocation of type {kind} at {name}+{:#x}",
                        at.offset
                    )));
                }
            }
        }
        body.sort_pieces();
    }
    draft.names.referrer = Referrer::Tool;
    Ok(())
}

impl Coff<'_> {
    fn write_field(
        &self,
        at: Position,
        relocation: &Relocation,
        tables: &mut JumpTables,
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let (form, referent) = (form(self.machine, relocation.kind)?, relocation.referent);
        let mut addend = self.object.sections[at.section].signed(at.offset, size(self.machine, relocation.kind)?)?;
        out.directive(match form {
            Form::Address(8) => ".quad",
            Form::Address(_) | Form::Relative => ".long",
            Form::ImageRelative => ".rva",
            Form::SectionRelative => ".secrel32",
            Form::SectionIndex => ".secidx",
        });
        let leads_to_code =
            matches!(referent, Referent::Section(section) if self.object.sections[section].content == Content::Code);
        let table = (form == Form::Relative && leads_to_code).then(|| tables.start_of(at.offset, 4)).flatten();
        if form == Form::Relative {
            addend -= 4 + (at.offset - table.unwrap_or(at.offset)) as i64;
        }
        let rest = self.write_name((referent, addend), names, out);
        out.addend(rest);
        match table {
            Some(offset) => names.place(out.text("-"), Position { offset, ..at }),
            None => _ = out.text(if form == Form::Relative { "-." } else { "" }),
        }
        Some(())
    }

    /// What the field at `at` points to, if one relocation of this form says so.
    pub(super) fn pointer_at(&self, at: Position, wanted: Form) -> Option<Pointer> {
        let section = &self.object.sections[at.section];
        let [relocation] = section.relocations[section.relocations_in(at.offset, at.offset + 1)] else { return None };
        let stored = section.signed(at.offset, size(self.machine, relocation.kind)?)?;
        let addend = if wanted == Form::Relative { stored - 4 } else { stored };
        (form(self.machine, relocation.kind)? == wanted).then_some(Pointer { referent: relocation.referent, addend })
    }
}

impl Pointers for Coff<'_> {
    fn pointer(&self, at: Position, size: u8, is_relative: bool) -> Option<Pointer> {
        self.pointer_at(at, if is_relative && size == 4 { Form::Relative } else { Form::Address(size) })
    }

    fn distance(&self, _: Position) -> Option<u64> {
        None
    }

    fn label(&self, pointer: Pointer) -> Option<Position> {
        self.object.locate(pointer.referent, pointer.addend)
    }

    fn write(&self, pointer: Pointer, names: &mut Names<'_>, out: &mut Vec<u8>) {
        let rest = self.write_name((pointer.referent, pointer.addend), names, out);
        out.addend(rest);
    }
}
