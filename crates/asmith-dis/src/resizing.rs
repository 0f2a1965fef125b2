//! Finds the functions in which something will not follow an edit, and says so in the text and in a warning.

use std::ops::Range;

use crate::draft::Draft;
use crate::model::{Content, Section, SymbolKind};
use crate::section_text::{Form, Piece, Rank};
use crate::text::Text;
use crate::{Decode, Flow, Syntax, Transfer};

const UNKNOWN_TABLE: &str = "no table that could be recovered explains its indirect jump";
const FIXED_DISTANCE: &str = "one of its instructions is printed as a number, with a distance in it";

/// What the pieces of one function show.
#[derive(Default)]
struct Findings {
    has_indirect_jump: bool,
    /// Whether it has code that nothing is known to reach.
    has_orphan: bool,
    has_fixed_distance: bool,
}

/// Call this once all pieces are there.
pub fn warn(draft: &mut Draft<'_>) {
    let (object, mut decoder) = (draft.object, draft.object.backend.decoder(Syntax::Gnu));
    for (index, section) in object.sections.iter().enumerate().filter(|(_, section)| !section.code.is_empty()) {
        draft.texts[index].sort_pieces();
        let functions =
            draft.residents[index].iter().filter(|&&(_, symbol)| object.symbols[symbol].kind == SymbolKind::Function);
        let mut starts: Vec<_> = functions.map(|&(offset, symbol)| (offset, object.symbols[symbol].name)).collect();
        starts.insert(starts.partition_point(|&(offset, _)| offset == 0), (0, &section.name));
        starts.dedup_by_key(|&mut (offset, _)| offset);
        let ends = starts.iter().skip(1).map(|&(offset, _)| offset).chain([section.size]);
        for (&(start, name), end) in starts.iter().zip(ends) {
            if let Some(reason) = hazard(draft, index, start..end, &mut *decoder) {
                draft.texts[index].mark(start, Rank::Opening, Form::Lines, |out| {
                    out.text("\t/* Unsafe to resize: ").text(reason).text(". */")
                });
                draft.warn(format!("`{}' is unsafe to resize: {reason}", name.escape_ascii()));
            }
        }
    }
}

/// Says that a section of unwind data stays numbers.
pub fn warn_of_table(draft: &mut Draft<'_>, index: usize) {
    let (section, body) = (&draft.object.sections[index], &mut draft.texts[index]);
    if !body.is_generated && !section.relocations.is_empty() {
        body.mark(0, Rank::Opening, Form::Lines, |out| {
            out.text("\t/* The code that this describes is unsafe to resize. */")
        });
        draft.warn(format!(
            "`{}' stays data, so the code that it describes is unsafe to resize",
            section.name.escape_ascii()
        ));
    }
}

fn bytes_of<'a>(section: &'a Section<'_>, piece: &Piece) -> &'a [u8] {
    section.bytes.get(piece.offset() as usize..piece.end() as usize).unwrap_or_default()
}

fn hazard(draft: &Draft<'_>, index: usize, function: Range<u64>, decoder: &mut dyn Decode) -> Option<&'static str> {
    let pieces = &draft.texts[index].pieces;
    let [first, end] =
        [function.start, function.end].map(|offset| pieces.partition_point(|piece| piece.offset() < offset));
    let pieces = pieces.get(first..end)?;
    let findings = survey(draft, index, pieces, decoder);
    let has_table = || draft.names.table_targets(index).first_in(function.start + 1, function.end).is_some();
    // A tail call is an indirect jump too, but leaves no code unreached, and needs no address within the function.
    if findings.has_indirect_jump
        && (findings.has_orphan || !has_table() && takes_own_address(draft, index, &function, pieces, decoder))
    {
        return Some(UNKNOWN_TABLE);
    }
    findings.has_fixed_distance.then_some(FIXED_DISTANCE)
}

fn survey(draft: &Draft<'_>, index: usize, pieces: &[Piece], decoder: &mut dyn Decode) -> Findings {
    let (section, text) = (&draft.object.sections[index], &draft.texts[index].text);
    let (mut findings, mut left_at) = (Findings::default(), None);
    for piece in pieces {
        let (bytes, offset) = (bytes_of(section, piece), piece.offset());
        let line = &text[piece.text.range()];
        if let [b'\t', b'.', directive @ ..] = line {
            let is_instruction =
                directive.starts_with(b"ins") || directive.starts_with(b"byte") && line.contains(&b'#');
            findings.has_fixed_distance |= is_instruction
                && section.relocations_in(offset, piece.end()).is_empty()
                && decoder.list(bytes, offset, &mut Vec::new()).is_some_and(|listed| listed.target.is_some());
            continue;
        }
        if let Some(start) = left_at {
            if is_filler(line) {
                continue;
            }
            findings.has_orphan |= !is_reached(draft, index, start..offset + 1);
        }
        let transfer = draft.object.backend.transfer(bytes);
        findings.has_indirect_jump |= transfer == Transfer::Indirect;
        left_at =
            matches!(transfer, Transfer::Indirect | Transfer::Leaves | Transfer::Direct { is_conditional: false, .. })
                .then_some(piece.end());
    }
    findings
}

/// Compilers fill the room after a function, and mark what cannot be reached, with these.
fn is_filler(line: &[u8]) -> bool {
    const OPENINGS: [&str; 8] = ["nop", "int3", "ud2", "brk", "unimp", "xchg", "lea\t0(", "cs "];
    let instruction = line.rsplit(|&byte| byte == b'}').next().unwrap_or(line).trim_ascii_start();
    OPENINGS.iter().any(|opening| instruction.starts_with(opening.as_bytes()))
}

fn is_reached(draft: &Draft<'_>, index: usize, place: Range<u64>) -> bool {
    let residents = &draft.residents[index];
    draft.names.reached(index).first_in(place.start, place.end).is_some()
        || residents
            .get(residents.partition_point(|&(offset, _)| offset < place.start))
            .is_some_and(|&(offset, _)| offset < place.end)
}

/// Whether an instruction other than a branch names a place inside the function.
fn takes_own_address(
    draft: &Draft<'_>,
    index: usize,
    function: &Range<u64>,
    pieces: &[Piece],
    decoder: &mut dyn Decode,
) -> bool {
    let (object, section, mut text) = (draft.object, &draft.object.sections[index], Vec::new());
    let is_inside = |offset: u64| function.start < offset && offset < function.end;
    pieces.iter().any(|piece| {
        text.clear();
        let listed = decoder.list(bytes_of(section, piece), piece.offset(), &mut text);
        let Some(listed) = listed.filter(|listed| listed.flow == Flow::Next && section.content == Content::Code) else {
            return false;
        };
        let Some(relocation) = section.relocations[section.relocations_in(piece.offset(), piece.end())].first() else {
            return listed.target.is_some_and(is_inside) && !object.dialect.linker_relaxation;
        };
        let is_in_field = !object.dialect.explicit_addends && object.dialect.instruction_alignment == 0;
        let addend = if is_in_field { section.signed(relocation.offset, 4).unwrap_or(0) } else { relocation.addend };
        object.locate(relocation.referent, addend).is_some_and(|place| {
            // RISC-V's `%pcrel_lo` names the instruction that has the other half of the address.
            let is_other_half = object.dialect.linker_relaxation
                && !section.relocations_in(place.offset, place.offset.saturating_add(1)).is_empty();
            place.section == index && is_inside(place.offset) && !is_other_half
        })
    })
}
