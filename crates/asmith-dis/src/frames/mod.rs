//! Turns call frame information back into `.cfi_*` directives, where they give the same bytes.

pub mod lsda;
pub mod read;
pub mod rule;

use asmith_core::FrameDialect;

use super::draft::Draft;
use super::model::{Position, Referent};
use super::names::Names;
use super::section_text::{Advance, Form, Rank};
use super::text::Text;
use crate::model::Object;

pub use read::{Cie, Fde, Table, read};
pub use rule::Rule;

/// What the target's assembler assumes and offers.
pub struct Conventions {
    pub dialect: FrameDialect,
    /// Whether frames become directives even if those give other bytes for the same rules.
    pub may_respell: bool,
    pub(crate) pointer_size: u8,
    /// Whether the linker may change distances in code.
    pub(crate) linker_relaxation: bool,
    /// Whether a frame's first rules go to its CIE, as in gas.
    pub(crate) shares_first_rules: bool,
    /// The ISA's own opcodes, with their directives.
    pub(crate) opcodes: &'static [(u8, &'static str)],
    /// The letters of an augmentation that have no data, in the order they are written, with their directives.
    pub(crate) letters: &'static [(u8, &'static str)],
}

impl Conventions {
    pub fn of(object: &Object<'_>) -> Self {
        Self {
            dialect: object.dialect.frame.clone(),
            may_respell: false,
            pointer_size: object.dialect.pointer_size,
            linker_relaxation: object.dialect.linker_relaxation,
            shares_first_rules: object.dialect.frame.compact.is_none(),
            opcodes: object.backend.frame_opcodes(),
            letters: object.backend.frame_letters(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pointer {
    pub referent: Referent,
    pub addend: i64,
}

/// How a format relocates the fields of frames.
pub trait Pointers {
    /// What the field at `at` points to, if one relocation of the usual kind says so.
    fn pointer(&self, at: Position, size: u8, is_relative: bool) -> Option<Pointer>;
    /// The distance that a pair of relocations puts in the field at `at`.
    fn distance(&self, at: Position) -> Option<u64>;
    /// The place of the private label that would give `pointer`.
    fn label(&self, pointer: Pointer) -> Option<Position>;
    /// Writes the expression that gives `pointer`.
    fn write(&self, pointer: Pointer, names: &mut Names<'_>, out: &mut Vec<u8>);
}

/// Turns the given `.eh_frame` and `.debug_frame` into marks and stops in the code that they describe.
/// Returns the line that chooses those sections, if one is needed.
pub fn restore(
    draft: &mut Draft<'_>,
    [eh_frame, debug_frame]: [Option<usize>; 2],
    conventions: &Conventions,
    pointers: &dyn Pointers,
) -> &'static str {
    let read = |section: Option<usize>, is_eh: bool| {
        let section = section.filter(|&section| draft.residents[section].is_empty())?;
        let is_usable = |table: &Table<'_>| is_in_order(table, draft.texts.len());
        let exact = read::read(draft.object, section, is_eh, conventions, pointers).filter(is_usable);
        let loose = || read::read_loosely(draft.object, section, is_eh, conventions, pointers).filter(is_usable);
        Some((section, exact.or_else(|| conventions.may_respell.then(loose)?)?))
    };
    let (eh, debug) = (read(eh_frame, true), read(debug_frame, false));
    let debug = debug.filter(|(_, debug)| eh.as_ref().is_none_or(|(_, eh)| describe_the_same(eh, debug)));
    for &(section, ref table) in eh.iter().chain(&debug) {
        if table.is_respelled {
            let name = draft.object.sections[section].name.escape_ascii();
            draft.warn(format!("`{name}' will have the same rules in other bytes"));
        }
        draft.texts[section].is_generated = true;
    }
    if let Some((_, table)) = eh.as_ref().or(debug.as_ref()) {
        mark(draft, table, conventions, pointers);
    }
    match (eh, debug) {
        (_, None) => "",
        (None, Some(_)) => "\t.cfi_sections\t.debug_frame\n",
        (Some(_), Some(_)) => "\t.cfi_sections\t.eh_frame, .debug_frame\n",
    }
}

/// Marks the frames, which must be [in order](is_in_order), and labels their exception tables.
pub fn mark(draft: &mut Draft<'_>, table: &Table<'_>, conventions: &Conventions, pointers: &dyn Pointers) {
    for fde in &table.fdes {
        mark_frame(draft, fde, &table.cies[fde.cie], conventions, pointers);
        // Where the linker moves code, gas relocates every difference of labels, so a number must stay one.
        let lsda = fde.lsda.filter(|_| !conventions.linker_relaxation || conventions.may_respell);
        if let Some(lsda) = lsda.and_then(|lsda| draft.object.locate(lsda.referent, lsda.addend)) {
            lsda::restore(draft, lsda, fde.start, pointers);
        }
    }
}

/// Whether the frames of each section follow one another.
pub fn is_in_order(table: &Table<'_>, sections: usize) -> bool {
    let mut ends = vec![0; sections];
    table
        .fdes
        .iter()
        .all(|fde| std::mem::replace(&mut ends[fde.start.section], fde.start.offset + fde.length) <= fde.start.offset)
}

fn describe_the_same(eh: &Table<'_>, debug: &Table<'_>) -> bool {
    let is_same = |(one, other): (&Fde<'_>, &Fde<'_>)| {
        let (cie, other_cie) = (&eh.cies[one.cie], &debug.cies[other.cie]);
        (one.start, one.length, &one.rules) == (other.start, other.length, &other.rules)
            && (cie.return_column, &cie.rules) == (other_cie.return_column, &other_cie.rules)
    };
    eh.fdes.len() == debug.fdes.len() && eh.fdes.iter().zip(&debug.fdes).all(is_same)
}

fn mark_frame(draft: &mut Draft<'_>, fde: &Fde<'_>, cie: &Cie<'_>, conventions: &Conventions, pointers: &dyn Pointers) {
    let Position { section, offset: start } = fde.start;
    let (body, names) = (&mut draft.texts[section], &mut draft.names);
    body.mark(start, Rank::Opening, Form::Lines, |out| write_opening(out, fde, cie, conventions, pointers, names));
    body.stops.insert(start);
    let rank = |distance: u64| if distance == 0 { Rank::Opening } else { Rank::Closing };
    for (distance, rule) in &fde.rules {
        body.mark(start + distance, rank(*distance), Form::Lines, |out| rule.write(out));
        body.stops.insert(start + distance);
    }
    body.mark(start + fde.length, rank(fde.length), Form::FrameEnd, |out| out.text("\t.cfi_endproc"));
    body.stops.insert(start + fde.length);
    let mut from = start;
    for &(distance, is_relocated) in &fde.advances {
        body.advances.push(Advance { from, to: start + distance, is_first: from == start, is_relocated });
        from = start + distance;
    }
    draft.frame_order.push(section);
}

fn write_opening<'o>(
    out: &'o mut Vec<u8>,
    fde: &Fde<'_>,
    cie: &Cie<'_>,
    conventions: &Conventions,
    pointers: &dyn Pointers,
    names: &mut Names<'_>,
) -> &'o mut Vec<u8> {
    let further_rules = without_entry_rules(&cie.rules, &conventions.dialect);
    out.text(if further_rules.is_some() { "\t.cfi_startproc" } else { "\t.cfi_startproc\tsimple" });
    for (name, operands) in [(".cfi_personality", cie.personality), (".cfi_lsda", cie.lsda_encoding.zip(fde.lsda))] {
        if let Some((encoding, pointer)) = operands {
            pointers.write(pointer, names, out.text("\n").directive(name).hex(encoding.into(), 1).text(", "));
        }
    }
    if cie.return_column != u64::from(conventions.dialect.return_column) {
        out.text("\n").directive(".cfi_return_column").decimal(cie.return_column);
    }
    for (_, name) in conventions.letters.iter().filter(|(letter, _)| cie.letters.contains(letter)) {
        out.text("\n\t").text(name);
    }
    further_rules.unwrap_or(&cie.rules).iter().fold(out, |out, rule| rule.write(out.text("\n")))
}

/// What follows the rules that `.cfi_startproc` supplies, if `rules` start with those.
fn without_entry_rules<'r, 'a>(rules: &'r [Rule<'a>], dialect: &FrameDialect) -> Option<&'r [Rule<'a>]> {
    use gimli::constants::{DW_CFA_def_cfa, DW_CFA_def_cfa_register, DW_CFA_offset};
    let strip = |rules: &'r [Rule<'a>], bytes: &[u8]| {
        rules.split_first().filter(|(first, _)| first.bytes == bytes).map(|(_, rest)| rest)
    };
    let stack_pointer = dialect.stack_pointer as u8;
    if dialect.entry_rule_omits_offset {
        return strip(rules, &[DW_CFA_def_cfa_register.0, stack_pointer]);
    }
    let rest = strip(rules, &[DW_CFA_def_cfa.0, stack_pointer, dialect.entry_offset])?;
    if dialect.entry_offset == 0 {
        Some(rest)
    } else {
        strip(rest, &[DW_CFA_offset.0 | dialect.return_column as u8, 1])
    }
}
