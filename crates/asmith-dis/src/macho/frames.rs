//! Turns `__eh_frame` and `__compact_unwind` back into `.cfi_*`. The caller checks that those give the same.

use std::collections::{HashMap, HashSet};

use gimli::constants as dw;

use super::MachO;
use super::unwind::{self, ENCODING_OFFSET, ENTRY_SIZE, LSDA_OFFSET, PERSONALITY_OFFSET};
use crate::draft::Draft;
use crate::frames::{self, Cie, Conventions, Fde, Pointer, Pointers, Rule, Table};
use crate::model::{Position, Referent, Relocation};
use crate::names::Names;

/// The bit of a compact unwind word that says that there is an exception table.
const HAS_LSDA: u32 = 0x4000_0000;
/// The encodings that compilers ask for. A compact entry does not keep them.
const PERSONALITY_ENCODING: u8 = dw::DW_EH_PE_indirect.0 | dw::DW_EH_PE_pcrel.0 | dw::DW_EH_PE_sdata4.0;
const LSDA_ENCODING: u8 = dw::DW_EH_PE_pcrel.0;
/// The CFA is `sp` on entry.
const ARM64_ENTRY_RULE: Rule<'_> = Rule { bytes: &[dw::DW_CFA_def_cfa.0, 31, 0], directive: None };

pub struct Frames<'a> {
    /// In the order of the source.
    table: Table<'a>,
    conventions: Conventions,
    /// The sections that they give.
    sections: [Option<usize>; 2],
}

impl<'a> Frames<'a> {
    pub fn read(file: &'a MachO<'a>) -> Option<Self> {
        let object = &file.object;
        let conventions = Conventions::of(object);
        let sections @ [eh_frame, compact] =
            [&b"__TEXT,__eh_frame"[..], unwind::NAME].map(|name| object.section_named(name));
        let table =
            eh_frame.map_or(Some(Table::default()), |index| frames::read(object, index, true, &conventions, file))?;
        let mut frames = Self { table, conventions, sections };
        let starts = compact.map_or(Some(Vec::new()), |index| frames.add_compact(file, index))?;
        frames.sort(&starts);
        (!frames.table.fdes.is_empty() && frames::is_in_order(&frames.table, object.sections.len())).then_some(frames)
    }

    /// Adds the frames that have only a compact entry. Returns the start of each entry's code.
    fn add_compact(&mut self, file: &MachO<'_>, index: usize) -> Option<Vec<Position>> {
        let section = &file.object.sections[index];
        let described: HashSet<_> = self.table.fdes.iter().map(|fde| fde.start).collect();
        let pointer = |offset: u64| {
            let &[Relocation { referent, .. }] = &section.relocations[section.relocations_in(offset, offset + 1)]
            else {
                return None;
            };
            Some(Pointer { referent, addend: file.offset_from(referent, section.signed(offset, 8)?) })
        };
        let entries = (0..section.size).step_by(ENTRY_SIZE as usize).map(|entry| {
            let (start, end) = file.function_of(index, entry, pointer(entry)?.referent)?;
            if !described.contains(&start) {
                let (personality, lsda) = (pointer(entry + PERSONALITY_OFFSET), pointer(entry + LSDA_OFFSET));
                let rules = compact_rules(file, section.signed(entry + ENCODING_OFFSET, 4)? as u32 & !HAS_LSDA)?;
                let (cie, length) = (self.table.cies.len(), end.offset - start.offset);
                self.table.fdes.push(Fde { cie, start, length, lsda, rules, advances: Vec::new() });
                self.table.cies.push(Cie {
                    personality: personality.map(|routine| (PERSONALITY_ENCODING, routine)),
                    lsda_encoding: lsda.map(|_| LSDA_ENCODING),
                    return_column: self.conventions.dialect.return_column.into(),
                    letters: &[],
                    rules: vec![ARM64_ENTRY_RULE],
                });
            }
            Some(start)
        });
        entries.collect()
    }

    /// The compact entries have the order of the source. A frame without one follows the frame before it.
    fn sort(&mut self, compact_starts: &[Position]) {
        let mut ranks: HashMap<Position, usize> = compact_starts.iter().copied().zip(1..).collect();
        self.table.fdes.sort_by_key(|fde| (fde.start.section, fde.start.offset));
        let mut rank = 0;
        for fde in &self.table.fdes {
            rank = *ranks.entry(fde.start).or_insert(rank);
        }
        self.table.fdes.sort_by_key(|fde| ranks[&fde.start]);
    }

    pub fn restore(&self, file: &MachO<'_>, draft: &mut Draft<'_>) {
        self.sections.into_iter().flatten().for_each(|section| draft.texts[section].is_generated = true);
        frames::mark(draft, &self.table, &self.conventions, file);
    }
}

/// The rules of a compact unwind word. It does not say where they take effect, so they stand at the start.
fn compact_rules(file: &MachO<'_>, encoding: u32) -> Option<Vec<(u64, Rule<'static>)>> {
    let rules = file.object.backend.compact_rules(encoding)?;
    rules.into_iter().map(|rule| Some((0, Rule::of_compact(rule)?))).collect()
}

impl Pointers for MachO<'_> {
    fn pointer(&self, at: Position, size: u8, is_relative: bool) -> Option<Pointer> {
        let section = &self.object.sections[at.section];
        let stored = section.signed(at.offset, size).filter(|_| is_relative)?;
        match section.relocations[section.relocations_in(at.offset, at.offset + 1)] {
            [] => {
                let target =
                    self.position_at((self.sections[at.section].address + at.offset).wrapping_add_signed(stored))?;
                Some(Pointer { referent: Referent::Section(target.section), addend: target.offset as i64 })
            }
            // An entry of the global offset table.
            [only] => Some(Pointer { referent: only.referent, addend: 0 }),
            [sub, add] => {
                let field = at.offset.wrapping_sub(self.object.locate(sub.referent, 0)?.offset);
                let offset = self.offset_from(add.referent, stored).wrapping_sub(self.offset_from(sub.referent, 0));
                Some(Pointer { referent: add.referent, addend: offset.wrapping_add_unsigned(field) })
            }
            _ => None,
        }
    }

    fn distance(&self, _: Position) -> Option<u64> {
        None
    }

    fn label(&self, pointer: Pointer) -> Option<Position> {
        self.object.locate(pointer.referent, pointer.addend)
    }

    fn write(&self, pointer: Pointer, names: &mut Names<'_>, out: &mut Vec<u8>) {
        match (pointer.referent, self.label(pointer)) {
            (Referent::Symbol(symbol), place) if pointer.addend == 0 || place.is_none() => names.symbol(out, symbol),
            (_, place) => place.into_iter().for_each(|place| names.label(out, place)),
        }
    }
}
