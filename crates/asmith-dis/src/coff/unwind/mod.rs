//! Turns `.pdata` and `.xdata` back into `.seh_*`. The caller checks that those give the same.

mod arm64;
mod x64;

use std::collections::HashMap;
use std::ops::Range;

use asmith_formats::coff::Machine;

use super::Coff;
use super::fields::Form as Field;
use crate::draft::Draft;
use crate::frames::{Pointer, Pointers, lsda};
use crate::lines::{Line, Lines};
use crate::model::{Position, Referent};
use crate::section_text::{Form, Rank};
use crate::source::Wrapping;
use crate::text::Text;

/// What a function's unwind data says.
#[derive(Default)]
struct Description {
    /// In bytes. On x64 the entry in `.pdata` says it.
    length: u64,
    /// The directives, in order, each with its distance from the function's start.
    steps: Vec<(u64, String)>,
    /// When its handler is called, as `.seh_handler` says it. Empty if it has none.
    occasions: &'static str,
    /// How many bytes it takes in `.xdata`, with the handler's address.
    size: u64,
}

struct Function {
    start: Position,
    description: Description,
    /// Where its record is, unless the entry in `.pdata` holds it.
    record: Option<Position>,
    handler: Option<Pointer>,
    /// What follows its record in `.xdata`, up to the next.
    data: Range<u64>,
}

#[derive(Default)]
pub(super) struct Functions {
    /// In the order of the source.
    all: Vec<Function>,
    /// For each `.pdata` and `.xdata`, the section of its code.
    tables: HashMap<usize, usize>,
    /// For each section of code but the first, the number that LLVM tells its tables apart by.
    numbers: HashMap<usize, usize>,
}

impl Functions {
    /// `None` if some entry has a form that no directive gives.
    pub fn read(file: &Coff<'_>) -> Option<Self> {
        let mut this = Self::default();
        let entry_size = if file.machine == Machine::Amd64 { 12 } else { 8 };
        for section in (0..file.sections.len()).filter(|&index| file.is_named(index, b".pdata")) {
            for offset in (0..file.object.sections[section].size).step_by(entry_size) {
                let function = Function::read(file, Position { section, offset })?;
                let code = function.start.section;
                for table in function.record.map(|record| record.section).into_iter().chain([section]) {
                    (*this.tables.entry(table).or_insert(code) == code && table != code).then_some(())?;
                }
                let next = this.numbers.len();
                if code > 0 {
                    this.numbers.entry(code).or_insert(next);
                }
                this.all.push(function);
            }
        }
        let mut ends: HashMap<usize, u64> = HashMap::new();
        for function in this.all.iter_mut().rev() {
            let Some(record) = function.record else { continue };
            let end = ends.insert(record.section, record.offset).unwrap_or(file.object.sections[record.section].size);
            function.data = record.offset + function.description.size..end;
            (function.data.start <= end).then_some(())?;
        }
        let mut code_ends: HashMap<usize, u64> = HashMap::new();
        let is_in_order = |function: &Function| {
            code_ends.insert(function.start.section, function.end()).is_none_or(|end| end <= function.start.offset)
        };
        (ends.values().all(|&first| first == 0) && this.all.iter().all(is_in_order)).then_some(this)
    }

    /// Whether the directives write to a section.
    pub fn writes(&self, section: usize) -> bool {
        self.tables.contains_key(&section)
    }

    pub fn unique_id(&self, file: &Coff<'_>, section: usize) -> Option<usize> {
        // LLVM makes a function's `.xdata` even if the entry in `.pdata` says all.
        let is_unused = file.is_named(section, b".xdata") && file.object.sections[section].size == 0;
        let code = self.tables.get(&section).copied().or(file.sections[section].associate.filter(|_| is_unused))?;
        self.numbers.get(&code).copied()
    }

    pub fn mark(&self, file: &Coff<'_>, draft: &mut Draft<'_>) {
        for &table in self.tables.keys().filter(|&&table| file.is_named(table, b".pdata")) {
            draft.texts[table].is_generated = true;
        }
        self.all.iter().for_each(|function| function.mark(file, draft));
    }

    /// Moves what lies between the records of `.xdata` to the ends of the functions, once all labels are there.
    pub fn place_handler_data(&self, file: &Coff<'_>, draft: &mut Draft<'_>, wrapping: &mut Wrapping) {
        let mut by_table: HashMap<usize, Vec<&Function>> = HashMap::new();
        self.all.iter().for_each(|function| {
            function.record.into_iter().for_each(|record| by_table.entry(record.section).or_default().push(function))
        });
        for (table, functions) in by_table {
            let texts = print_data(draft, table, &functions);
            (draft.texts[table].is_generated, draft.texts[table].marks) = (true, Vec::new());
            draft.texts[table].pieces.clear();
            for (function, data) in functions.into_iter().zip(texts).filter(|(_, data)| !data.is_empty()) {
                let (body, back) =
                    (&mut draft.texts[function.start.section], &wrapping.switches[function.start.section]);
                let first = body.marks.partition_point(|mark| mark.offset < function.end());
                let Some(index) = body.marks[first..].iter().position(|mark| mark.form == Form::FrameEnd) else {
                    continue;
                };
                // `.seh_handlerdata` keeps LLVM from packing a record, and gas has the records in subsections.
                let parts: [&[u8]; 4] = match function.handler.is_some() || file.is_for_gas() {
                    true => [b"\t.seh_handlerdata\n", &data, back, b"\t.seh_endproc"],
                    false => [b"\t.seh_endproc\n", &wrapping.switches[table], &data, back.trim_ascii_end()],
                };
                body.rewrite_mark(first + index, &parts.concat());
            }
        }
    }
}

/// The lines of each function's own data in `table`.
fn print_data(draft: &Draft<'_>, table: usize, functions: &[&Function]) -> Vec<Vec<u8>> {
    let (mut lines, mut texts, mut current, mut line) =
        (Lines::new(draft, table), vec![Vec::new(); functions.len()], 0, Vec::new());
    while let Some(found) = lines.next(&mut line) {
        let (Line::Bytes { offset, .. } | Line::Mark { offset, .. }) = found;
        // What is at the end of one function's data is at the start of the next record too.
        while current + 1 < functions.len() && offset > functions[current].data.end {
            current += 1;
        }
        if !line.is_empty() {
            texts[current].bytes(&line).text("\n");
        }
        line.clear();
    }
    texts
}

impl Function {
    fn read(file: &Coff<'_>, entry: Position) -> Option<Self> {
        let place = |at: Position| file.label(file.pointer_at(at, Field::ImageRelative)?);
        let (start, record) = (place(entry)?, place(entry.plus(if file.machine == Machine::Amd64 { 8 } else { 4 })));
        let bytes = |at: Position| file.object.sections[at.section].bytes.get(usize::try_from(at.offset).ok()?..);
        let description = match (file.machine, record) {
            (Machine::Amd64, Some(record)) => {
                let end = place(entry.plus(4)).filter(|end| end.section == start.section)?;
                Description {
                    length: end.offset.checked_sub(start.offset)?,
                    ..x64::read(bytes(record)?, file.is_for_gas())?
                }
            }
            (Machine::Arm64, Some(record)) => arm64::read(bytes(record)?)?,
            (Machine::Arm64, None) => {
                arm64::unpack(file.object.sections[entry.section].signed(entry.offset + 4, 4)? as u32, bytes(start)?)?
            }
            _ => return None,
        };
        let fits = (1..=bytes(start)?.len() as u64).contains(&description.length)
            && description.steps.iter().all(|&(distance, _)| distance <= description.length);
        let handler = match record.filter(|_| !description.occasions.is_empty()) {
            Some(record) => Some(file.pointer_at(record.plus(description.size as i64 - 4), Field::ImageRelative)?),
            None => None,
        };
        fits.then_some(Self { start, description, record, handler, data: 0..0 })
    }

    fn end(&self) -> u64 {
        self.start.offset + self.description.length
    }

    fn mark(&self, file: &Coff<'_>, draft: &mut Draft<'_>) {
        let Position { section, offset: start } = self.start;
        let residents = &draft.residents[section];
        let own = residents
            .get(residents.partition_point(|&(offset, _)| offset < start))
            .filter(|&&(offset, _)| offset == start);
        let (body, names) = (&mut draft.texts[section], &mut draft.names);
        body.mark(start, Rank::Opening, Form::Lines, |out| {
            match own {
                Some(&(_, symbol)) => names.symbol(out.directive(".seh_proc"), symbol),
                None => names.label(out.directive(".seh_proc"), self.start),
            }
            if let Some(handler) = self.handler {
                file.write(handler, names, out.text("\n").directive(".seh_handler"));
                out.text(self.description.occasions);
            }
            out
        });
        for (distance, step) in &self.description.steps {
            let rank = if *distance == 0 || step == "startepilogue" { Rank::Opening } else { Rank::Closing };
            body.mark(start + distance, rank, Form::Lines, |out| out.text("\t.seh_").text(step));
            body.stops.insert(start + distance);
        }
        body.mark(self.end(), Rank::Closing, Form::FrameEnd, |out| out.text("\t.seh_endproc"));
        body.stops.extend([start, self.end()]);
        draft.frame_order.push(section);

        let Some(record) = self.record else { return };
        let (table, own) = (&mut draft.texts[record.section], record.offset..self.data.start);
        table.piece(own.start, own.end - own.start, |out| out);
        table.is_spelled[file.object.sections[record.section].relocations_in(own.start, own.end)].fill(true);
        let is_of_gcc = |handler: Pointer| matches!(handler.referent, Referent::Symbol(symbol) if file.object.symbols[symbol].name.ends_with(b"_personality_seh0"));
        if self.handler.is_some_and(is_of_gcc) {
            lsda::restore(draft, Position { offset: self.data.start, ..record }, self.start, file);
        }
    }
}
