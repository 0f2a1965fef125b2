//! Prints code with its addresses and bytes, for reading only.

pub mod arrows;
#[cfg(feature = "demangle")]
mod demangle;
pub mod rows;
pub mod source_lines;

#[cfg(feature = "demangle")]
pub use self::demangle::demangled;

use std::ops::Range;

use self::arrows::Arrows;
use self::rows::Rows;
use self::source_lines::{DebugSections, SourceLines};
use crate::draft::Draft;
use crate::lines::{Line, Lines};
use crate::model::{Content, Position, Referent, Section};
use crate::section_text::{Form, Rank};
use crate::source::belongs;
use crate::{Request, Transfer, View};

/// More than the mean length of a line.
const USUAL_LINE: usize = 62;

/// Every section that has code, or only the `length` bytes at `start`.
pub fn print(draft: &Draft<'_>, part: Option<(Position, u64)>, request: &Request) -> Vec<u8> {
    let (addresses, source) = source_lines(draft, request);
    let mut rows = Rows {
        out: Vec::with_capacity(draft.line_count() * USUAL_LINE),
        has_color: request.view == View::ColoredListing,
        shows_words: draft.object.dialect.instruction_alignment > 0,
        arrows: Arrows::default(),
        source,
    };
    for (index, section) in draft.object.sections.iter().enumerate() {
        let range = match part {
            Some((start, length)) if start.section == index => start.offset..start.offset.saturating_add(length),
            None if section.size > 0 && (section.content == Content::Code || !section.code.is_empty()) => {
                0..section.size
            }
            _ => continue,
        };
        rows.source.enter(addresses[index], &range);
        rows.arrows.draw(0..section.bytes.len() as u64, &mut jumps(draft, index));
        print_section(draft, index, range, &mut rows);
    }
    rows.out
}

/// The start and the target of each jump that stays between two symbols.
fn jumps(draft: &Draft<'_>, index: usize) -> Vec<(u64, u64)> {
    let (section, mut jumps) = (&draft.object.sections[index], Vec::new());
    let mut starts = draft.residents[index].iter().map(|&(offset, _)| offset).chain([section.size]);
    let mut function = 0..0;
    for piece in &draft.texts[index].pieces {
        let (offset, end) = (piece.offset(), piece.end());
        let bytes = section.bytes.get(offset as usize..end as usize).unwrap_or_default();
        // A relocated field has no distance in it yet.
        if let Transfer::Direct { distance, .. } = draft.object.backend.transfer(bytes)
            && distance != 0
            && distance as u64 != piece.length()
        {
            while function.end <= offset {
                function = function.end..starts.next().unwrap_or(u64::MAX);
            }
            let target = offset.wrapping_add_signed(distance);
            jumps.extend(function.contains(&target).then_some((offset, target)));
        }
    }
    jumps
}

/// Gives each section an address, and reads the line table in terms of those.
fn source_lines(draft: &Draft<'_>, request: &Request) -> (Vec<u64>, SourceLines) {
    let (object, mut next) = (draft.object, 0u64);
    let own = |section: &Section<'_>| {
        // Debug sections refer to each other by offsets. Code keeps clear of 0, which marks rows that are dead.
        let is_code = section.content == Content::Code;
        let address = section.address.unwrap_or(if is_code { next.wrapping_add(1) } else { 0 });
        next = if is_code { address.wrapping_add(section.size) } else { next };
        address
    };
    let addresses: Vec<u64> = object.sections.iter().map(own).collect();
    let content = |name: &str| {
        let index = object
            .section_named(format!(".{name}").as_bytes())
            .or(object.section_named(format!("__DWARF,__{name}").as_bytes()))?;
        let section = &object.sections[index];
        let mut bytes = section.bytes.to_vec();
        for group in
            section.relocations.chunk_by(|one, other| one.offset == other.offset).filter(|_| section.address.is_none())
        {
            let address = |referent: Referent, addend: i64| {
                object.locate(referent, addend).map_or(0, |place| addresses[place.section].wrapping_add(place.offset))
            };
            let (first, size) = (group[0], (draft.field_size)(group)?);
            let subtracted = group.get(1).map_or(0, |second| address(second.referent, second.addend));
            let stored = if object.dialect.explicit_addends { 0 } else { section.signed(first.offset, size)? };
            let value = address(first.referent, first.addend).wrapping_add_signed(stored).wrapping_sub(subtracted);
            bytes
                .get_mut(first.offset as usize..)?
                .get_mut(..size.into())?
                .copy_from_slice(&value.to_le_bytes()[..size.into()]);
        }
        Some(bytes)
    };
    let sections = DebugSections::read(|name| content(name).unwrap_or_default().into());
    let lines = SourceLines::read(&sections, object.dialect.pointer_size, request.read_source);
    (addresses, lines)
}

fn print_section(draft: &Draft<'_>, index: usize, range: Range<u64>, rows: &mut Rows) {
    let section = &draft.object.sections[index];
    rows.section(&section.name);
    let code = |offset: u64| section.bytes.get(offset as usize..).unwrap_or_default();
    let pieces_text = &draft.texts[index].text;
    let (mut lines, mut text) = (Lines::new(draft, index), Vec::new());
    loop {
        lines.run(|piece| {
            if belongs(Line::Bytes { offset: piece.offset(), length: piece.length() }, &range) {
                rows.statement(piece.offset(), piece.length(), code(piece.offset()), pieces_text, piece.text.range());
            }
        });
        let Some(line) = lines.next(&mut text) else { break };
        match line {
            _ if !belongs(line, &range) => {}
            Line::Bytes { offset, length } => rows.statement(offset, length, code(offset), &text, 0..text.len()),
            Line::Mark { offset, form: Form::Definition, .. } if text.ends_with(b":") => {
                rows.symbol(offset, &text[..text.len() - 1])
            }
            Line::Mark { form: Form::Label | Form::Definition, .. }
            | Line::Mark { form: Form::Addressed(_), rank: Rank::Opening, .. } => rows.label(&text),
            Line::Mark { .. } => {}
        }
        text.clear();
    }
}

#[cfg(not(feature = "demangle"))]
pub fn demangled(_name: &[u8]) -> Option<String> {
    None
}
