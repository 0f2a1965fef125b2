//! Prints a finished draft as source text.

use std::ops::Range;

use super::Syntax;
use super::draft::Draft;
use super::lines::{Line, Lines};
use super::model::Position;
use super::section_text::{Form, Rank, Setting};
use super::text::Text;

/// More than the mean length of a line of code.
const USUAL_LINE: usize = 24;

/// The format's directives around the sections' own text. Each is whole lines.
#[derive(Default)]
pub struct Wrapping {
    /// What even a part of the code needs first: its syntax or its extensions.
    pub mode: Vec<u8>,
    pub prologue: Vec<u8>,
    /// Indexed by section: what makes it the current one.
    pub switches: Vec<Vec<u8>>,
    /// Indexed by section: whether the assembler has it, as it is, without being told.
    pub is_implied: Vec<bool>,
    /// What holds after the prologue.
    pub settings: Settings,
    pub epilogue: Vec<u8>,
}

impl Wrapping {
    pub fn new(syntax: Syntax) -> Self {
        let mode = if syntax == Syntax::Intel { "\t.intel_syntax\tnoprefix\n" } else { "" };
        Self { mode: mode.into(), ..Self::default() }
    }
}

/// The line that last chose each setting.
type Settings = [Vec<u8>; Setting::COUNT];

struct Printer<'a> {
    out: Vec<u8>,
    draft: &'a Draft<'a>,
    wrapping: &'a Wrapping,
    /// Indexed by section.
    sections: Vec<(Lines<'a>, Settings)>,
    in_force: Settings,
    /// The number of sections that exist so far, which must be the first so many.
    declared: usize,
}

/// The whole object. Sections take turns where their frames do, since the assembler keeps frames in source order.
pub fn print(draft: &Draft<'_>, wrapping: &Wrapping) -> Vec<u8> {
    let mut printer = Printer::new(draft, wrapping);
    for run in draft.frame_order.chunk_by(|one, other| one == other) {
        printer.enter(run[0]);
        printer.copy(run[0], run.len());
    }
    for section in 0..draft.texts.len() {
        if !printer.sections[section].0.is_finished() || section >= printer.declared && !wrapping.is_implied[section] {
            printer.enter(section);
            printer.copy(section, usize::MAX);
        }
    }
    printer.out.text(if wrapping.epilogue.is_empty() { "" } else { "\n" }).bytes(&wrapping.epilogue);
    printer.out
}

/// The `length` bytes at `start`, with the marks that belong to them.
pub fn print_part(draft: &Draft<'_>, wrapping: &Wrapping, start: Position, length: u64) -> Vec<u8> {
    let mut lines = Lines::new(draft, start.section);
    let range = start.offset..start.offset.saturating_add(length);
    let (mut out, mut settings, mut kept) = (Vec::new(), Settings::default(), 0);
    while let Some(line) = lines.next(&mut out) {
        match line {
            Line::Mark { offset, form: Form::Setting(setting), .. } if offset <= start.offset => {
                settings[setting as usize] = out.text("\n").split_off(kept);
            }
            _ if belongs(line, &range) => kept = out.text("\n").len(),
            _ => out.truncate(kept),
        }
    }
    [&wrapping.mode[..], &wrapping.switches[start.section], &settings.concat(), &out].concat()
}

pub fn belongs(line: Line, range: &Range<u64>) -> bool {
    match line {
        Line::Bytes { offset, length } => offset < range.end && offset + length > range.start,
        Line::Mark { offset, rank: Rank::Closing | Rank::Size, .. } => range.start < offset && offset <= range.end,
        Line::Mark { offset, rank, .. } => range.contains(&offset) || offset == range.start && rank == Rank::Symbol,
    }
}

impl<'a> Printer<'a> {
    fn new(draft: &'a Draft<'a>, wrapping: &'a Wrapping) -> Self {
        let sections = (0..draft.texts.len()).map(|index| (Lines::new(draft, index), Settings::default())).collect();
        let mut out = Vec::with_capacity(draft.line_count() * USUAL_LINE);
        out.bytes(&wrapping.mode).bytes(&wrapping.prologue);
        Self { out, draft, wrapping, sections, in_force: wrapping.settings.clone(), declared: 0 }
    }

    fn enter(&mut self, section: usize) {
        self.out.text(if self.out.is_empty() { "" } else { "\n" });
        for earlier in (self.declared..section).filter(|&earlier| !self.wrapping.is_implied[earlier]) {
            self.out.extend_from_slice(&self.wrapping.switches[earlier]);
        }
        self.declared = self.declared.max(section + 1);
        self.out.extend_from_slice(&self.wrapping.switches[section]);
        for (wanted, in_force) in self.sections[section].1.iter().zip(&mut self.in_force) {
            if !wanted.is_empty() && wanted != in_force {
                self.out.bytes(wanted).text("\n");
                in_force.clone_from(wanted);
            }
        }
    }

    /// Prints a section until it ends, or so many frames have.
    fn copy(&mut self, section: usize, mut frames: usize) {
        let ((lines, wanted), text) = (&mut self.sections[section], &self.draft.texts[section].text);
        loop {
            lines.run(|piece| _ = self.out.excerpt(text, piece.text.range()).text("\n"));
            let start = self.out.len();
            let Some(line) = lines.next(&mut self.out) else { break };
            match line {
                Line::Mark { form: Form::Setting(setting), .. } => {
                    let text = self.out.split_off(start);
                    wanted[setting as usize].clone_from(&text);
                    if self.in_force[setting as usize] == text {
                        continue;
                    }
                    self.out.extend_from_slice(&text);
                    self.in_force[setting as usize] = text;
                }
                Line::Mark { form: Form::FrameEnd, .. } => frames -= 1,
                _ => {}
            }
            self.out.text("\n");
            if frames == 0 && !lines.is_closing() {
                break;
            }
        }
    }
}
