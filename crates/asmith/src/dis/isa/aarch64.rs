//! Walks AArch64 code. A word that no text assembles to becomes `.inst`.

use asmith_aarch64::{Instruction, Needs};

use super::aarch64_tables;
use crate::dis::model::{CodeRange, Position, Relocation, Section, SymbolKind};
use crate::dis::names::Names;
use crate::dis::sheet::{Draft, Piece, Sheet, write_alignment};
use crate::dis::text::Text;

pub(super) const WORD: u64 = 4;
const NOP: u32 = 0xd503_201f;

/// The opcodes of call frame information that only AArch64 has.
pub(in crate::dis) const FRAME_OPCODES: &[(u8, &str)] =
    &[(0x2c, ".cfi_negate_ra_state_with_pc"), (0x2d, ".cfi_negate_ra_state")];

/// How a format spells relocations in instructions.
pub(in crate::dis) trait Operands {
    /// Writes the statement that gives `word` with these relocations. `None`, with anything written, if none does.
    fn write(
        &self,
        at: Position,
        word: u32,
        relocations: &[Relocation],
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<()>;

    /// The place whose low bits `relocation` adds to the address of a page, if that is what it does.
    fn page_offset_of(&self, relocation: &Relocation) -> Option<Position>;
}

/// Returns `needs` with the features that the code needs.
pub(in crate::dis) fn walk(draft: &mut Draft<'_>, operands: &dyn Operands, mut needs: Needs) -> Needs {
    let sections: Vec<_> =
        draft.object.sections.iter().enumerate().filter(|(_, section)| !section.code.is_empty()).collect();
    for &(index, section) in &sections {
        for range in &section.code {
            walk_range(index, section, range, &mut draft.sheets[index], &mut draft.names, operands, &mut needs);
        }
    }
    aarch64_tables::restore(draft, operands);
    for &(index, _) in &sections {
        restore_alignment(draft, index);
    }
    needs
}

pub(super) fn word_at(section: &Section<'_>, offset: u64) -> Option<u32> {
    Some(u32::from_le_bytes(*section.bytes.get(usize::try_from(offset).ok()?..)?.first_chunk()?))
}

fn walk_range(
    index: usize,
    section: &Section<'_>,
    range: &CodeRange<'_>,
    sheet: &mut Sheet,
    names: &mut Names<'_>,
    operands: &dyn Operands,
    needs: &mut Needs,
) {
    let first = range.start.next_multiple_of(WORD);
    let has_ragged_stops = sheet.stops.iter().any(|stop| stop % WORD != 0);
    let mut next = section.relocations_in(first, first).start;
    let mut printed = super::printed::Printed::default();
    for offset in (first..range.end - range.end % WORD).step_by(WORD as usize) {
        let count = section.relocations[next..].iter().take_while(|next| next.offset < offset + WORD).count();
        let relocated = next..next + count;
        next += count;
        let Some(word) = word_at(section, offset).filter(|_| !has_ragged_stops || !sheet.straddles_stop(offset, WORD))
        else {
            continue;
        };
        let code = &section.bytes[offset as usize..];
        if count == 0 && printed.repeat(code, WORD as usize, offset, sheet).is_some() {
            continue;
        }
        let mut has_target = true;
        let (start, at) = (sheet.text.len(), Position { section: index, offset });
        let relocations = &section.relocations[relocated.clone()];
        if count > 0 && operands.write(at, word, relocations, names, &mut sheet.text).is_some() {
            sheet.is_spelled[relocated].fill(true);
        } else {
            sheet.text.truncate(start);
            has_target = write_plain(at, word, needs, names, &mut sheet.text);
        }
        sheet.end_piece(start, offset, WORD);
        if !has_target {
            printed.remember(code, sheet);
        }
    }
}

/// Prints an instruction as if it had no relocations. Returns whether the text names a place.
pub(in crate::dis) fn write_plain(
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
fn restore_alignment(draft: &mut Draft<'_>, index: usize) {
    let section = &draft.object.sections[index];
    let aligned = draft.aligned_symbols(index, SymbolKind::Function);
    let mut stops = draft.names.labels(index).to_vec();
    let sheet = &mut draft.sheets[index];
    stops.extend(sheet.stops.iter().copied().chain(draft.residents[index].iter().map(|&(offset, _)| offset)));
    stops.sort_unstable();
    let is_nop = |piece: &Piece| {
        word_at(section, piece.offset) == Some(NOP) && section.relocations_in(piece.offset, piece.end()).is_empty()
    };
    let is_one_run = |one: &Piece, next: &Piece| {
        is_nop(one) && is_nop(next) && one.end() == next.offset && stops.binary_search(&next.offset).is_err()
    };
    let mut padded = Vec::new();
    for run in std::mem::take(&mut sheet.pieces).chunk_by(is_one_run) {
        let (offset, end) = (run[0].offset, run[run.len() - 1].end());
        let power = section.alignment_at(end);
        if is_nop(&run[0]) && end - offset < 1 << power {
            sheet.piece(offset, end - offset, |out| write_alignment(out, power));
            padded.push(end);
        } else {
            sheet.pieces.extend_from_slice(run);
        }
    }
    let is_code = |offset: u64| {
        let range = section.code.get(section.code.partition_point(|range| range.end <= offset));
        range.is_some_and(|range| range.start <= offset)
    };
    for (offset, power) in aligned {
        if 1 << power > WORD && padded.binary_search(&offset).is_err() && is_code(offset) {
            sheet.alignment(offset, 0, power);
        }
    }
}
