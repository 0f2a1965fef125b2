//! Finds the jump tables of AArch64 compilers, whose entries are distances without relocations, and names their blocks.
//!
//! A wrong guess still gives the same bytes; it only matters once the text is edited.

use std::collections::HashSet;
use std::ops::Range;

use asmith_dis::draft::Draft;
use asmith_dis::model::{Position, Section, SymbolKind};
use asmith_dis::names::Names;
use asmith_dis::text::{Text, number_directive};

use crate::dis::code::{Operands, WORD, word_at};

/// The bits that tell an instruction, and their values.
type Pattern = (u32, u32);
const ADR: Pattern = (0x9f00_0000, 0x1000_0000);
const LOAD_INDEXED: Pattern = (0x3f20_0c00, 0x3820_0800);
const ADD_EXTENDED: Pattern = (0xffe0_0000, 0x8b20_0000);
const ADD_SHIFTED: Pattern = (0xffe0_0000, 0x8b00_0000);
/// `b`, `br` and `ret`.
const LEAVING: [Pattern; 3] = [(0xfc00_0000, 0x1400_0000), (0xffff_fc1f, 0xd61f_0000), (0xffff_fc1f, 0xd65f_0000)];

fn is(word: u32, (mask, bits): Pattern) -> bool {
    word & mask == bits
}

fn destination(word: u32) -> u32 {
    word & 31
}

fn first_source(word: u32) -> u32 {
    word >> 5 & 31
}

/// Code that adds a table's entry to an address.
struct Dispatch {
    offset: u64,
    /// What the entries count from.
    base: Position,
    table_register: u32,
    size: u8,
    is_signed: bool,
    shift: u32,
}

/// A place in data whose address the code puts in a register.
struct Candidate {
    offset: u64,
    register: u32,
    table: Position,
}

impl Dispatch {
    /// Recognises `load; adr; add` and `adr; load; add`, where the `add` is at `at`.
    #[inline]
    fn ending_at(section: &Section<'_>, at: Position) -> Option<Self> {
        let add = word_at(section, at.offset).filter(|&add| is(add, ADD_EXTENDED) || is(add, ADD_SHIFTED))?;
        let offset = at.offset.checked_sub(2 * WORD)?;
        let (first, second) = (word_at(section, offset)?, word_at(section, offset + WORD)?);
        let (adr, load, adr_offset) =
            if is(first, ADR) { (first, second, offset) } else { (second, first, offset + WORD) };
        let is_dispatch = is(adr, ADR)
            && is(load, LOAD_INDEXED)
            && (first_source(add), add >> 16 & 31) == (destination(adr), destination(load))
            && section.relocations_in(offset, at.offset + WORD).is_empty();
        is_dispatch.then_some(())?;
        let distance = crate::Instruction::decode(adr)?.target_distance()?;
        let (load_extends_sign, add_extends_sign) = (load >> 23 & 1 != 0, is(add, ADD_EXTENDED) && add >> 15 & 1 != 0);
        Some(Self {
            offset,
            base: Position { offset: adr_offset, ..at }.plus(distance),
            table_register: first_source(load),
            size: 1 << (load >> 30),
            is_signed: load_extends_sign || add_extends_sign,
            shift: add >> 10 & 7,
        })
    }
}

struct Search<'s, 'a> {
    draft: &'s mut Draft<'a>,
    /// Indexed by section: the offsets at which a table must end. Filled on first use.
    ends: Vec<Option<Vec<u64>>>,
    claimed: HashSet<Position>,
}

pub(super) fn restore(draft: &mut Draft<'_>, operands: &dyn Operands) {
    let object = draft.object;
    let mut search = Search { ends: vec![None; object.sections.len()], draft, claimed: HashSet::new() };
    for symbol in object.symbols.iter().filter(|symbol| symbol.kind == SymbolKind::Function) {
        let Some(start) = symbol.position() else { continue };
        let size = object.sections[start.section].bytes.len() as u64;
        if search.claimed.insert(start) {
            search.function(start.section, start.offset..start.offset.saturating_add(symbol.size).min(size), operands);
        }
    }
}

impl Search<'_, '_> {
    fn function(&mut self, index: usize, range: Range<u64>, operands: &dyn Operands) {
        let section = &self.draft.object.sections[index];
        let offsets = range.clone().step_by(WORD as usize);
        let mut dispatches: Vec<_> =
            offsets.filter_map(|offset| Dispatch::ending_at(section, Position { section: index, offset })).collect();
        if dispatches.is_empty() {
            return;
        }
        let relocations = section.relocations[section.relocations_in(range.start, range.end)].iter();
        let candidates: Vec<_> = (relocations.filter_map(|relocation| {
            let table =
                operands.page_offset_of(index, relocation).filter(|table| self.draft.is_plain_data(table.section))?;
            Some(Candidate {
                offset: relocation.offset,
                register: destination(word_at(section, relocation.offset)?),
                table,
            })
        }))
        .collect();
        dispatches.retain(|dispatch| match adjacent(section, dispatch, &candidates) {
            Some(table) => {
                self.claim(dispatch, table, &range);
                false
            }
            None => true,
        });
        for dispatch in &dispatches {
            if let Some(table) = self.likeliest(dispatch, &candidates, &range) {
                self.claim(dispatch, table, &range);
            }
        }
    }

    /// Where the address was taken far away: the table that leads to the most blocks that nothing else leads to.
    fn likeliest(&mut self, dispatch: &Dispatch, candidates: &[Candidate], function: &Range<u64>) -> Option<Position> {
        let section = &self.draft.object.sections[dispatch.base.section];
        let is_orphan = |target: &u64, names: &Names<'_>| {
            let before = word_at(section, target.wrapping_sub(WORD));
            before.is_some_and(|word| LEAVING.iter().any(|&pattern| is(word, pattern)))
                && !names.labels(dispatch.base.section).contains(*target)
        };
        let mut best = None;
        for candidate in candidates {
            if self.claimed.contains(&candidate.table) {
                continue;
            }
            let (targets, is_whole) = self.targets(dispatch, candidate.table, function);
            let orphans =
                targets.into_iter().filter(|target| is_orphan(target, &self.draft.names)).collect::<HashSet<_>>().len();
            let score = (is_whole, orphans, candidate.register == dispatch.table_register);
            if is_whole && (orphans > 0 || score.2) && best.is_none_or(|(best, _)| score > best) {
                best = Some((score, candidate.table));
            }
        }
        best.map(|(_, table)| table)
    }

    /// The blocks that a table's entries lead to, and whether those entries fill it up to the next datum.
    fn targets(&mut self, dispatch: &Dispatch, table: Position, function: &Range<u64>) -> (Vec<u64>, bool) {
        let section = &self.draft.object.sections[table.section];
        let ends = self.ends[table.section].get_or_insert_with(|| {
            let mut ends: Vec<_> = self.draft.names.labels(table.section).iter().collect();
            ends.extend(self.draft.residents[table.section].iter().map(|&(offset, _)| offset));
            ends.extend(section.relocations.iter().map(|relocation| relocation.offset));
            ends.sort_unstable();
            ends
        });
        let end = ends
            .get(ends.partition_point(|&end| end <= table.offset))
            .map_or(section.size, |&end| end.min(section.size));
        let (size, unused_bits) = (u64::from(dispatch.size), 64 - 8 * u32::from(dispatch.size));
        let count = end.saturating_sub(table.offset) / size;
        let targets: Vec<_> = (0..count)
            .map_while(|index| {
                let entry = section.signed(table.offset + index * size, dispatch.size)?;
                let entry =
                    if dispatch.is_signed { entry } else { ((entry as u64) << unused_bits >> unused_bits) as i64 };
                Some(dispatch.base.plus(entry << dispatch.shift).offset)
                    .filter(|target| (function.start..=function.end).contains(target))
            })
            .collect();
        let is_whole = targets.len() as u64 == count;
        (targets, is_whole)
    }

    fn claim(&mut self, dispatch: &Dispatch, table: Position, function: &Range<u64>) {
        let (mut targets, _) = self.targets(dispatch, table, function);
        let is_relocated = !self.draft.object.sections[table.section]
            .relocations_in(table.offset, table.offset.saturating_add(1))
            .is_empty();
        if !self.claimed.insert(table) || is_relocated || !function.contains(&dispatch.base.offset) {
            return;
        }
        // Zeros at the end may be padding, and stay right whatever is edited.
        while targets.last() == Some(&dispatch.base.offset) {
            targets.pop();
        }
        let (size, names) = (u64::from(dispatch.size), &mut self.draft.names);
        // An assembler takes a byte up to 255, and would so turn a distance that has outgrown a signed one backwards.
        let farthest =
            targets.iter().copied().max().filter(|&last| dispatch.is_signed && size < 4 && last > dispatch.base.offset);
        for (index, offset) in (0..).zip(targets) {
            let mut distance = b"(".to_vec();
            names.label(&mut distance, Position { offset, ..dispatch.base });
            names.label(distance.text("-"), dispatch.base);
            distance.text(")");
            self.draft.texts[table.section].piece(table.offset + index * size, size, |out| {
                out.directive(number_directive(dispatch.size)).bytes(&distance);
                if dispatch.shift != 0 {
                    out.text("/").decimal(1 << dispatch.shift);
                }
                if Some(offset) == farthest {
                    out.text(" + ")
                        .bytes(&distance)
                        .text("/")
                        .decimal(1 << (8 * size as u32 - 1 + dispatch.shift))
                        .text("*0x100000 /* refused if out of reach */");
                }
                out
            });
        }
    }
}

/// The table whose address is taken a few instructions before the dispatch, in the same block.
fn adjacent(section: &Section<'_>, dispatch: &Dispatch, candidates: &[Candidate]) -> Option<Position> {
    const NEAR: u64 = 8 * WORD;
    let before = candidates[..candidates.partition_point(|candidate| candidate.offset < dispatch.offset)].iter().rev();
    let mut near = before.take_while(|candidate| dispatch.offset - candidate.offset <= NEAR);
    let candidate = near.find(|candidate| candidate.register == dispatch.table_register)?;
    let mut between = (candidate.offset..dispatch.offset).step_by(WORD as usize).filter_map(|at| word_at(section, at));
    (!between.any(|word| LEAVING.iter().any(|&pattern| is(word, pattern)))).then_some(candidate.table)
}
