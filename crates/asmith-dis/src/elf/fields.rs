//! Prints the relocations that no instruction spells: as data where a directive gives them, or else with `.reloc`.

use asmith_syntax::Error;

use super::referents::Naming;
use super::{Elf, Machine};
use crate::draft::Draft;
use crate::frames::{Pointer, Pointers};
use crate::jump_tables::JumpTables;
use crate::model::{Content, Position, Referent, Relocation};
use crate::names::{Names, Referrer};
use crate::reader::Reader;
use crate::section_text::{Form, Rank, overlaps};
use crate::text::{Text, number_directive};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldForm {
    /// `symbol@suffix + addend`
    Address { suffix: &'static str },
    /// `symbol + addend - .`
    Relative,
    /// The same, but only the assembler's own frames give this relocation.
    RelativeInFrame,
    /// `symbol + addend - other`, where the next relocation has the other.
    Difference,
    /// The same in LEB128.
    Leb128Difference,
    /// The same, but only the assembler's own frames give these relocations.
    DifferenceInFrame,
    /// `symbol + addend`, after a directive of its own that also puts the addend in the field.
    Directive(&'static str),
}

/// The data that asks for a relocation.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub size: u8,
    pub form: FieldForm,
    pub naming: Naming,
}

pub struct Fields<'f, 'a> {
    pub file: &'f Elf<'a>,
    pub machine: &'f dyn Machine,
}

impl Fields<'_, '_> {
    pub fn restore(&self, draft: &mut Draft<'_>) -> Result<(), Error> {
        let tables: Vec<_> = (0..draft.texts.len()).map(|index| draft.names.named_offsets(index)).collect();
        for (index, starts) in tables.into_iter().enumerate() {
            let is_table = self.file.sections[index].has(object::elf::SHF_ALLOC)
                && *self.file.object.sections[index].name != *b".eh_frame";
            draft.names.referrer = if is_table { Referrer::Table } else { Referrer::Tool };
            if !draft.texts[index].is_generated {
                self.section(draft, index, JumpTables::new(starts))?;
            }
        }
        draft.names.referrer = Referrer::Tool;
        Ok(())
    }

    fn section(&self, draft: &mut Draft<'_>, index: usize, mut tables: JumpTables) -> Result<(), Error> {
        draft.texts[index].sort_pieces();
        let known = draft.texts[index].pieces.len();
        let (mut next, mut free) = (0, 0);
        for group in self.file.object.sections[index].relocations.chunk_by(|one, other| one.offset == other.offset) {
            let (at, body) = (Position { section: index, offset: group[0].offset }, &mut draft.texts[index]);
            next += group.len();
            if body.is_spelled[next - 1] {
                continue;
            }
            let start = body.text.len();
            let field = self.machine.field(self.file, group).and_then(|field| Some((field, self.length(at, field)?)));
            let has_room = |length: u64| {
                at.offset >= free
                    && !overlaps(&body.pieces[..known], at.offset, length)
                    && !body.straddles_stop(at.offset, length)
            };
            if let Some((field, length)) = field.filter(|&(_, length)| has_room(length))
                && self.write_field(at, field, group, &mut tables, &mut draft.names, &mut body.text).is_some()
            {
                body.end_piece(start, at.offset, length);
                free = at.offset + length;
            } else {
                body.text.truncate(start);
                group.iter().try_for_each(|relocation| self.mark_relocation(draft, at, relocation))?;
            }
        }
        draft.texts[index].sort_pieces();
        Ok(())
    }

    fn length(&self, at: Position, field: Field) -> Option<u64> {
        if field.form != FieldForm::Leb128Difference {
            return Some(field.size.into());
        }
        let mut reader = Reader::new(&self.file.object.sections[at.section].bytes, at.offset)?;
        reader.unsigned().map(|_| reader.offset() - at.offset)
    }

    /// With what the field holds, on a target that keeps addends there. `None` if it holds anything else.
    fn addend(&self, at: Position, field: Field, relocation: &Relocation) -> Option<i64> {
        let stored = self.file.object.sections[at.section].signed(at.offset, field.size)?;
        match field.form {
            _ if self.file.has_addends_in_fields() => Some(stored),
            FieldForm::Leb128Difference | FieldForm::Directive(_) => Some(relocation.addend),
            _ => (stored == 0).then_some(relocation.addend),
        }
    }

    fn write_field(
        &self,
        at: Position,
        field: Field,
        group: &[Relocation],
        tables: &mut JumpTables,
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let (file, referent) = (self.file, group[0].referent);
        let sum = (referent, self.addend(at, field, &group[0])?);
        out.directive(match field.form {
            FieldForm::Directive(name) => name,
            FieldForm::Leb128Difference => ".uleb128",
            _ => number_directive(field.size),
        });
        match field.form {
            FieldForm::Address { suffix } => {
                let rest = file.write_name(sum, at.section, field.naming, names, out)?;
                out.modifier(suffix).addend(rest);
            }
            FieldForm::Directive(_) => file.write_sum(sum, at.section, field.naming, names, out)?,
            FieldForm::Relative if !file.is_in(referent, at.section) => {
                let table =
                    self.leads_to_code(referent).then(|| tables.start_of(at.offset, field.size.into())).flatten();
                let base = Position { offset: table.unwrap_or(at.offset), ..at };
                let sum = (referent, sum.1.wrapping_sub((at.offset - base.offset) as i64));
                file.write_sum(sum, at.section, field.naming, names, out)?;
                if table.is_some() { names.place(out.text("-"), base) } else { _ = out.text("-.") }
            }
            FieldForm::Difference | FieldForm::Leb128Difference if group[1].addend == 0 => {
                file.write_sum(sum, at.section, field.naming, names, out)?;
                file.write_sum((group[1].referent, 0), at.section, field.naming, names, out.text("-"))?;
            }
            _ => return None,
        }
        Some(())
    }

    fn leads_to_code(&self, referent: Referent) -> bool {
        matches!(referent, Referent::Section(section) if self.file.object.sections[section].content == Content::Code)
    }

    fn mark_relocation(&self, draft: &mut Draft<'_>, at: Position, relocation: &Relocation) -> Result<(), Error> {
        let name = self.machine.relocation_name(relocation.kind).ok_or_else(|| {
            let section = self.file.object.sections[at.section].name.escape_ascii();
            Error::general(format!(
                "the relocation at {section}+{:#x} has the unknown type {}",
                at.offset, relocation.kind
            ))
        })?;
        let mut operands = format!(", {name}, ").into_bytes();
        // Where the field holds the addend, the text has it there.
        let mut addend = if self.file.has_addends_in_fields() { 0 } else { relocation.addend };
        match relocation.referent {
            Referent::Nothing => operands.text("0"),
            Referent::Section(section) => {
                let is_relative = |field: Field| field.form == FieldForm::Relative;
                // The assembler takes the field's own offset from what it holds.
                if self.file.has_addends_in_fields()
                    && self.machine.field(self.file, &[*relocation]).is_some_and(is_relative)
                {
                    addend = at.offset as i64;
                }
                self.file.write_section(section, &mut draft.names, &mut operands);
                &mut operands
            }
            Referent::Symbol(symbol) => self.write_loose_symbol(draft, symbol, &mut operands),
        };
        operands.addend(addend);
        draft.texts[at.section].addressed_mark(at.offset, Rank::Opening, b"\t.reloc\t", &operands);
        Ok(())
    }

    /// `.reloc` turns a private label into its section, which is wrong once the linker has shortened that.
    fn write_loose_symbol<'o>(&self, draft: &mut Draft<'_>, index: usize, out: &'o mut Vec<u8>) -> &'o mut Vec<u8> {
        let symbol = &self.file.object.symbols[index];
        let Some(position) = symbol.position().filter(|_| symbol.is_private) else {
            return out.bytes(draft.names.spelling(index));
        };
        let mut name = b"label".to_vec();
        draft.names.label_name(&mut name, position);
        if draft.visible_labels.insert(position) {
            draft.texts[position.section].mark(position.offset, Rank::Label, Form::Definition, |out| out.bytes(&name));
        }
        out.bytes(&name)
    }

    fn group_at(&self, at: Position) -> Option<(Field, &[Relocation])> {
        let section = &self.file.object.sections[at.section];
        let group = &section.relocations[section.relocations_in(at.offset, at.offset + 1)];
        Some((self.machine.field(self.file, group)?, group))
    }
}

impl Pointers for Fields<'_, '_> {
    fn pointer(&self, at: Position, size: u8, is_relative: bool) -> Option<Pointer> {
        let (field, group) = self.group_at(at)?;
        let is_usual = match field.form {
            FieldForm::Address { suffix: "" } => !is_relative,
            FieldForm::Relative | FieldForm::RelativeInFrame => is_relative,
            _ => false,
        };
        (is_usual && field.size == size && group[0].referent != Referent::Nothing).then_some(())?;
        Some(Pointer { referent: group[0].referent, addend: self.addend(at, field, &group[0])? })
    }

    fn distance(&self, at: Position) -> Option<u64> {
        let (_, [to, from]) = self.group_at(at)? else { return None };
        let locate = |relocation: &Relocation| self.file.object.locate(relocation.referent, relocation.addend);
        let (to, from) = (locate(to)?, locate(from)?);
        to.offset.checked_sub(from.offset).filter(|_| to.section == from.section)
    }

    fn label(&self, Pointer { referent, addend }: Pointer) -> Option<Position> {
        let is_label =
            self.file.is_from_llvm || matches!(referent, Referent::Section(_)) || self.file.object.is_private(referent);
        self.file.object.locate(referent, addend).filter(|_| is_label)
    }

    fn write(&self, Pointer { referent, addend }: Pointer, names: &mut Names<'_>, out: &mut Vec<u8>) {
        let written = self.file.write_sum((referent, addend), usize::MAX, self.machine.naming(), names, out);
        if let (None, Referent::Symbol(symbol)) = (written, referent) {
            out.bytes(names.spelling(symbol)).addend(addend);
        }
    }
}
