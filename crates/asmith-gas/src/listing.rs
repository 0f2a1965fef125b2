//! The listing of `-a`: each line beside its address and bytes, in gas's columns.

use std::io::Write;

use asmith_core::layout::Rendered;
use asmith_core::section::Position;
use asmith_core::{LaidOut, Result, SymbolId, SymbolKind, error, lossy};
use hashbrown::HashMap;

const BYTES_PER_ROW: usize = 4;
const ROWS_PER_LINE: usize = 5;
const TEXT_WIDTH: usize = 100;
const ROWS_PER_PAGE: usize = 57;

/// Gives the content of a compiler's source file.
pub type SourceReader = Box<dyn FnMut(&str) -> Option<Vec<u8>> + Send>;

/// The letters of `-a`.
#[derive(Clone, Copy)]
struct Choices {
    omits_false_conditionals: bool,
    omits_debug_sections: bool,
    shows_source: bool,
    shows_lines: bool,
    shows_expansions: bool,
    has_pages: bool,
    shows_symbols: bool,
}

struct Line {
    number: u32,
    /// How many expansions it is within.
    depth: usize,
    text: Vec<u8>,
    bytes: Option<(Position, Position)>,
    /// The file number and the line of its `.loc`.
    source: Option<(u32, u32)>,
}

/// Where a statement stands.
pub(crate) struct Context {
    /// How many includes and expansions it is within.
    pub level: usize,
    pub expansions: usize,
    pub is_expanded: bool,
    pub is_skipped: bool,
    pub is_in_debug_section: bool,
}

pub struct Listing {
    choices: Choices,
    read_source: SourceReader,
    name: String,
    lines: Vec<Line>,
    /// The current line of the main file, and of each include and expansion within it.
    numbers: Vec<u32>,
    /// `.nolist` lowers it and `.list` raises it.
    visibility: i32,
    /// Whether statements add their bytes to the last of `lines`.
    is_open: bool,
    source_names: HashMap<u32, String>,
    definitions: HashMap<SymbolId, u32>,
}

impl Listing {
    pub fn new(letters: &str, read_source: SourceReader) -> Result<Self> {
        if let Some(letter) = letters.chars().find(|&letter| !"cdghlmns".contains(letter)) {
            return Err(error!("invalid listing option `{letter}'"));
        }
        let is_default = !letters.contains(['h', 'l', 's']);
        let choices = Choices {
            omits_false_conditionals: letters.contains('c'),
            omits_debug_sections: letters.contains('d'),
            shows_source: is_default || letters.contains('h'),
            shows_lines: is_default || letters.contains('l'),
            shows_expansions: letters.contains('m'),
            has_pages: !letters.contains('n'),
            shows_symbols: is_default || letters.contains('s'),
        };
        let (name, lines, numbers, source_names, definitions) = Default::default();
        Ok(Self {
            choices,
            read_source,
            name,
            lines,
            numbers,
            visibility: 0,
            is_open: false,
            source_names,
            definitions,
        })
    }

    pub(crate) fn start_file(&mut self, name: &[u8]) {
        (self.name, self.numbers) = (lossy(name).to_string(), Vec::new());
    }

    /// Takes note of the statement in `text[start..end]`, before it is assembled.
    pub(crate) fn start_statement(&mut self, text: &[u8], (start, end): (usize, usize), context: &Context) {
        let is_new_frame = start == 0 && context.level > 0;
        self.numbers.truncate(context.level + usize::from(!is_new_frame));
        let first = if context.is_expanded { self.numbers.last().copied().unwrap_or(1) } else { 0 };
        self.numbers.resize(context.level + 1, first);
        if context.is_expanded && !self.choices.shows_expansions {
            return;
        }
        let is_hidden = self.visibility < 0
            || context.is_skipped && self.choices.omits_false_conditionals
            || context.is_in_debug_section && self.choices.omits_debug_sections;
        let starts = (start..end).filter(|&at| at == 0 || text[at - 1] == b'\n');
        for at in starts {
            self.numbers[context.level] += u32::from(!context.is_expanded);
            self.is_open = !is_hidden;
            if self.is_open {
                let line = text[at..].iter().take_while(|&&byte| byte != b'\n' && byte != b'\r').take(TEXT_WIDTH - 1);
                let (number, text) = (self.numbers[context.level], line.copied().collect());
                let depth = if context.is_expanded { context.expansions } else { 0 };
                self.lines.push(Line { number, depth, text, bytes: None, source: None });
            }
        }
    }

    /// Gives the line what a statement has put between two positions.
    pub(crate) fn end_statement(&mut self, start: Position, end: Position) {
        if let Some(line) = self.lines.last_mut().filter(|_| self.is_open && start.chunk == end.chunk && start != end) {
            let bytes = line.bytes.get_or_insert((start, end));
            if bytes.1 == start {
                bytes.1 = end;
            }
        }
    }

    /// `.list` and `.nolist`, which hides itself too.
    pub(crate) fn change_visibility(&mut self, change: i32) {
        self.visibility += change;
        if self.visibility < 0 && std::mem::take(&mut self.is_open) {
            self.lines.pop();
        }
    }

    pub(crate) fn name_source(&mut self, number: u32, name: &[u8]) {
        self.source_names.insert(number, lossy(name).to_string());
    }

    pub(crate) fn point_at_source(&mut self, file: u32, line: u32) {
        if let Some(last) = self.lines.last_mut().filter(|_| self.is_open) {
            last.source = Some((file, line));
        }
    }

    pub(crate) fn note_definition(&mut self, symbol: SymbolId) {
        self.definitions.insert(symbol, self.numbers.first().copied().unwrap_or(0));
    }

    pub fn print(mut self, state: &mut LaidOut, sections: &[Rendered]) -> Vec<u8> {
        let mut pages = Pages { title: Some(self.name.clone()).filter(|_| self.choices.has_pages), ..Pages::default() };
        let mut sources = HashMap::new();
        for line in std::mem::take(&mut self.lines) {
            if let Some((file, number)) = line.source.filter(|_| self.choices.shows_source)
                && let Some(name) = self.source_names.get(&file)
            {
                let source = sources.entry(name.clone()).or_insert_with(|| Source::new((self.read_source)(name)));
                source.print_up_to(name, number as usize, &mut pages);
            }
            if self.choices.shows_lines {
                print_line(&line, state, sections, &mut pages);
            }
        }
        if self.choices.shows_symbols {
            pages.rows_left = 0;
            self.print_symbols(state, &mut pages);
        }
        pages.text
    }

    fn print_symbols(&self, state: &mut LaidOut, pages: &mut Pages) {
        let (mut defined, mut undefined) = (Vec::new(), Vec::new());
        for symbol in state.unit.symbols.notable(|_| false) {
            let symbols = &state.unit.symbols;
            let is_marker = matches!(symbols.attributes(symbol).kind, SymbolKind::File | SymbolKind::Section);
            if is_marker || symbols.is_unnamed(symbol) || symbols.is_private(symbol) {
                continue;
            }
            let mut name = Vec::new();
            symbols.append_name(symbol, &mut name);
            let value = state.evaluate(symbol);
            let (section, address) = match value.add.map(|label| state.unit.symbols.position(label)) {
                None => ("*ABS*".into(), value.offset),
                Some(Some(at)) => {
                    let section = &state.unit.sections[state.layout.section_of(at).index()];
                    (lossy(&section.key.name).to_string(), state.layout.address(at).wrapping_add(value.offset))
                }
                Some(None) if state.unit.is_common(symbol) => ("*COM*".into(), 0),
                Some(None) => {
                    undefined.push(lossy(&name).to_string());
                    continue;
                }
            };
            let place = self.definitions.get(&symbol).map(|line| format!("{:>20}:{line:<5}", self.name));
            let place = place.unwrap_or_else(|| " ".repeat(26));
            defined.push(format!("{place}  {section}:{address:016x} {}", lossy(&name)));
        }
        pages.row(if defined.is_empty() { b"NO DEFINED SYMBOLS" } else { b"DEFINED SYMBOLS" });
        defined.iter().for_each(|row| pages.row(row.as_bytes()));
        pages.row(b"");
        pages.row(if undefined.is_empty() { b"NO UNDEFINED SYMBOLS" } else { b"UNDEFINED SYMBOLS" });
        undefined.iter().for_each(|row| pages.row(row.as_bytes()));
    }
}

fn print_line(line: &Line, state: &LaidOut, sections: &[Rendered], pages: &mut Pages) {
    let range = line.bytes.map(|(start, end)| (start, state.layout.address(start), state.layout.address(end)));
    let (address, digits) = range.map_or((0, Vec::new()), |(at, start, end)| {
        let bytes = &sections[state.layout.section_of(at).index()].bytes;
        let shown = (start as usize..end as usize).take(BYTES_PER_ROW * ROWS_PER_LINE);
        (start, shown.map(|at| format!("{:02X}", bytes.get(at).unwrap_or(&0))).collect())
    });
    let mut rows = digits.chunks(BYTES_PER_ROW).map(<[String]>::concat);
    let number = line.number;
    let head = match rows.next() {
        Some(digits) => format!("{number:4} {address:04x} {digits:<9}\t"),
        None => format!("{number:4} {:13}\t", ""),
    };
    let marks = if line.depth > 0 { ">".repeat(line.depth) + " " } else { String::new() };
    pages.row(&[head.as_bytes(), marks.as_bytes(), &line.text].concat());
    for digits in rows {
        let blank = if digits.len() == 2 * BYTES_PER_ROW { " " } else { "" };
        pages.row(format!("{number:4}      {digits}{blank}").as_bytes());
    }
}

/// A compiler's source file, and how far it has been shown.
struct Source {
    lines: Vec<Vec<u8>>,
    furthest: usize,
    last: usize,
}

impl Source {
    fn new(text: Option<Vec<u8>>) -> Self {
        let lines =
            text.unwrap_or_default().split(|&byte| byte == b'\n').map(|line| line.trim_ascii_end().into()).collect();
        Self { lines, furthest: 0, last: 0 }
    }

    fn print_up_to(&mut self, name: &str, line: usize, pages: &mut Pages) {
        if line != std::mem::replace(&mut self.last, line) {
            for number in (self.furthest + 1).min(line).max(1)..=line.min(self.lines.len()) {
                pages.row(&[format!("{number:4}:{name:<13} **** ").as_bytes(), &self.lines[number - 1]].concat());
            }
            self.furthest = self.furthest.max(line);
        }
    }
}

#[derive(Default)]
struct Pages {
    text: Vec<u8>,
    /// `None` for a listing without pages.
    title: Option<String>,
    number: u32,
    rows_left: usize,
}

impl Pages {
    fn row(&mut self, row: &[u8]) {
        if let Some(title) = self.title.as_ref().filter(|_| self.rows_left == 0) {
            let feed = if self.number > 0 { "\x0c" } else { "" };
            (self.number, self.rows_left) = (self.number + 1, ROWS_PER_PAGE);
            let _ = write!(self.text, "{feed}GAS LISTING {title} \t\t\tpage {}\n\n\n", self.number);
        }
        self.rows_left = self.rows_left.saturating_sub(1);
        self.text.extend_from_slice(row);
        self.text.push(b'\n');
    }
}
