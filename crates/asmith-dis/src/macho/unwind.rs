//! Reads `__compact_unwind`. Where it stays data, its lengths become label differences, which follow an edit.

use super::MachO;
use crate::draft::Draft;
use crate::model::{Position, Referent};
use crate::text::Text;

pub const NAME: &[u8] = b"__LD,__compact_unwind";
pub const ENTRY_SIZE: u64 = 32;
const LENGTH_OFFSET: u64 = 8;
pub const ENCODING_OFFSET: u64 = 12;
pub const PERSONALITY_OFFSET: u64 = 16;
pub const LSDA_OFFSET: u64 = 24;

pub fn restore(file: &MachO<'_>, draft: &mut Draft<'_>) {
    let Some(index) = file.object.section_named(NAME) else { return };
    let table = &file.object.sections[index];
    for relocation in table.relocations.iter().filter(|relocation| relocation.offset % ENTRY_SIZE == 0) {
        let entry = relocation.offset;
        let is_free = table.relocations_in(entry + 1, entry + ENTRY_SIZE / 2).is_empty();
        let (Some((start, end)), Some(encoding)) = (
            file.function_of(index, entry, relocation.referent).filter(|_| is_free),
            table.signed(entry + ENCODING_OFFSET, 4),
        ) else {
            continue;
        };
        let body = &mut draft.texts[index];
        body.piece(entry + LENGTH_OFFSET, 4, |out| {
            draft.names.end_label(out.directive(".long"), end);
            draft.names.place(out.text("-"), start);
            out
        });
        body.piece(entry + ENCODING_OFFSET, 4, |out| out.directive(".long").hex((encoding as u32).into(), 8));
        draft.texts[end.section].stops.insert(end.offset);
    }
}

impl MachO<'_> {
    /// The start and the end of the code that the entry at `offset` describes, if that is within one atom.
    pub fn function_of(&self, table: usize, offset: u64, referent: Referent) -> Option<(Position, Position)> {
        let table = &self.object.sections[table];
        let start = self.object.locate(referent, self.offset_from(referent, table.signed(offset, 8)?))?;
        let length = table.signed(offset + LENGTH_OFFSET, 4).filter(|&length| length > 0)?;
        let (code, end) = (&self.object.sections[start.section], start.plus(length));
        let is_within = !code.code.is_empty() && start.offset < code.size && end.offset <= code.size;
        (is_within && self.atom_at(start) == self.atom_at(end.plus(-1))).then_some((start, end))
    }
}
