//! Walks AArch64 code. A word that no text assembles to becomes `.inst`.

mod tables;

use asmith_dis::draft::Draft;
use asmith_dis::model::{Position, Relocation, Section, SymbolKind};
use asmith_dis::names::Names;
use asmith_dis::printed::Printed;
use asmith_dis::section_text::write_alignment;
use asmith_dis::text::Text;

use crate::{Instruction, Needs};

const WORD: u64 = 4;
const NOP: u32 = 0xd503_201f;

/// How a format spells relocations in instructions.
pub(crate) trait Operands {
    /// Writes the statement that gives `word` with these relocations. `None`, with anything written, if none does.
    fn write(
        &self,
        at: Position,
        word: u32,
        relocations: &[Relocation],
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<()>;

    /// The size of the datum that `relocation` is in, where the format has no other way to mark data among code.
    fn datum_size(&self, _relocation: &Relocation) -> Option<u8> {
        None
    }

    /// The place whose low bits `relocation` adds to the address of a page, if that is what it does.
    fn page_offset_of(&self, section: usize, relocation: &Relocation) -> Option<Position>;
}

/// Returns `needs` with the features that the code needs.
pub(crate) fn walk(draft: &mut Draft<'_>, operands: &dyn Operands, mut needs: Needs) -> Needs {
    let sections = draft.object.sections.iter().enumerate().filter(|(_, section)| !section.code.is_empty());
    let nops: Vec<_> = sections.map(|(index, _)| (index, walk_section(draft, index, operands, &mut needs))).collect();
    draft.names.referrer = asmith_dis::names::Referrer::Table;
    tables::restore(draft, operands);
    for (index, nops) in nops {
        restore_alignment(draft, index, &nops);
    }
    needs
}

#[inline]
pub(super) fn word_at(section: &Section<'_>, offset: u64) -> Option<u32> {
    Some(u32::from_le_bytes(*section.bytes.get(usize::try_from(offset).ok()?..)?.first_chunk()?))
}

/// Returns the indices of the pieces that are no-ops.
fn walk_section(draft: &mut Draft<'_>, index: usize, operands: &dyn Operands, needs: &mut Needs) -> Vec<usize> {
    let (section, body, names) = (&draft.object.sections[index], &mut draft.texts[index], &mut draft.names);
    let has_ragged_stops = body.stops.iter().any(|stop| stop % WORD != 0);
    let (mut printed, mut nops) = (Printed::new(section), Vec::new());
    for range in &section.code {
        let first = range.start.next_multiple_of(WORD);
        let (words, _) = section.bytes.get(first as usize..range.end as usize).unwrap_or_default().as_chunks();
        let (mut next, mut data_end) = (section.relocations_in(first, first).start, 0);
        for (offset, &word) in (0..).map(|rank| first + WORD * rank).zip(words) {
            let count = section.relocations[next..].iter().take_while(|next| next.offset < offset + WORD).count();
            let (word, relocated) = (u32::from_le_bytes(word), next..next + count);
            next += count;
            if count > 0
                && let Some(size) = operands.datum_size(&section.relocations[relocated.start])
            {
                data_end = section.relocations[relocated.start].offset + u64::from(size);
            }
            if offset < data_end || has_ragged_stops && body.straddles_stop(offset, WORD) {
                continue;
            }
            if count == 0 && word == NOP {
                nops.push(body.pieces.len());
            }
            if count == 0 && printed.repeat(word, offset, WORD, body) {
                continue;
            }
            let mut has_target = true;
            let (start, at) = (body.text.len(), Position { section: index, offset });
            let relocations = &section.relocations[relocated.clone()];
            if count > 0 && operands.write(at, word, relocations, names, &mut body.text).is_some() {
                body.is_spelled[relocated].fill(true);
            } else {
                body.text.truncate(start);
                has_target = write_plain(at, word, needs, names, &mut body.text);
            }
            body.end_piece(start, offset, WORD);
            if !has_target {
                printed.remember(word, body);
            }
        }
    }
    nops
}

/// Prints an instruction as if it had no relocations. Returns whether the text names a place.
pub(crate) fn write_plain(
    at: Position,
    word: u32,
    needs: &mut Needs,
    names: &mut Names<'_>,
    out: &mut Vec<u8>,
) -> bool {
    let mut has_target = false;
    match Instruction::decode(word) {
        Some(instruction) if !instruction.needs_relocation() && needs.add(&instruction) => {
            let target = at.plus(instruction.target_distance().unwrap_or_default());
            instruction.print(out.text("\t"), |out| {
                has_target = true;
                names.place(out, target);
            });
        }
        Some(instruction) => _ = out.directive(".inst").hex(word.into(), 8).text(&format!(" // {instruction}")),
        None => _ = out.directive(".inst").hex(word.into(), 8),
    }
    has_target
}

/// Turns no-ops that lead up to a boundary into `.p2align`, and keeps functions aligned.
fn restore_alignment(draft: &mut Draft<'_>, index: usize, nops: &[usize]) {
    let section = &draft.object.sections[index];
    let aligned = draft.aligned_symbols(index, SymbolKind::Function);
    let mut stops = draft.names.labels(index).clone();
    let body = &mut draft.texts[index];
    stops.extend(body.stops.iter().chain(draft.residents[index].iter().map(|&(offset, _)| offset)));
    let nops: Vec<_> = nops.iter().map(|&piece| (piece, body.pieces[piece].offset())).collect();
    let mut padded = Vec::new();
    for run in nops.chunk_by(|&(_, one), &(_, next)| one + WORD == next && !stops.contains(next)) {
        let ((piece, offset), length) = (run[0], WORD * run.len() as u64);
        let power = section.alignment_at(offset + length);
        if length < 1 << power {
            body.rewrite(piece, length, |out| write_alignment(out, power));
            padded.push(offset + length);
        }
    }
    let is_code = |offset: u64| {
        let range = section.code.get(section.code.partition_point(|range| range.end <= offset));
        range.is_some_and(|range| range.start <= offset)
    };
    for (offset, power) in aligned {
        if 1 << power > WORD && padded.binary_search(&offset).is_err() && is_code(offset) {
            body.alignment(offset, 0, power);
        }
    }
}
