//! Lists the code of a linked program or library, or bare code at an address.

mod read;
mod stubs;

use std::borrow::Cow;
use std::ops::Range;

use asmith_formats::target::Target;
use asmith_syntax::Error;
use hashbrown::HashMap;

use crate::listing::arrows::Arrows;
use crate::listing::rows::Rows;
use crate::listing::source_lines::SourceLines;
use crate::text::Text;
use crate::{Backend, Decode, Flow, Request, Tools, View};

pub use self::read::{is_linked, read};

/// So many bytes of text come of a byte of code, at the most.
const TEXT_PER_BYTE: usize = 20;

/// What a listing needs of a linked file.
pub struct Program<'a> {
    target: Target,
    backend: &'static dyn Backend,
    /// Those with code, by address.
    sections: Vec<Code<'a>>,
    /// By address, and one for each.
    symbols: Vec<Symbol<'a>>,
    /// The addresses at which mapping symbols say that data starts, or that code does, in order.
    mappings: Vec<(u64, bool)>,
    source: SourceLines,
}

struct Code<'a> {
    name: &'a [u8],
    address: u64,
    bytes: &'a [u8],
}

struct Symbol<'a> {
    address: u64,
    /// Empty for a function that only an unwind table tells of. Such a start may be wrong, so decoding never obeys it.
    name: Cow<'a, [u8]>,
    /// What follows the name, such as `@plt`.
    suffix: &'static str,
    size: u64,
}

impl<'a> Program<'a> {
    pub fn of_code(target: Target, address: u64, bytes: &'a [u8], tools: &'static Tools) -> Result<Self, Error> {
        if address.checked_add(bytes.len() as u64).is_none() {
            return Err(Error::general("the code would pass the end of the address space"));
        }
        let (backend, sections) =
            ((tools.backend)(target.architecture())?, vec![Code { name: b".text", address, bytes }]);
        Ok(Self {
            target,
            backend,
            sections,
            symbols: Vec::new(),
            mappings: Vec::new(),
            source: SourceLines::default(),
        })
    }

    pub fn print(mut self, request: &Request, tools: &'static Tools) -> Result<Vec<u8>, Error> {
        self.backend.check_syntax(request.syntax)?;
        let wanted = self.wanted(request)?;
        let mut arrows = Arrows::default();
        arrows.keeps_column = true;
        let rows = Rows {
            out: Vec::with_capacity(
                TEXT_PER_BYTE * wanted.iter().map(|(_, range)| (range.end - range.start) as usize).sum::<usize>(),
            ),
            has_color: request.view == View::ColoredListing,
            shows_words: (tools.dialect)(self.target)?.instruction_alignment > 0,
            arrows,
            source: std::mem::take(&mut self.source),
        };
        let (decoder, names) = (self.backend.decoder(request.syntax), vec![None; self.symbols.len()]);
        let (text, printed, lengths, lines, jumps) = Default::default();
        let mut lister = Lister { program: &self, decoder, rows, names, text, printed, lengths, lines, jumps };
        wanted.into_iter().for_each(|(section, range)| lister.section(&self.sections[section], range));
        Ok(lister.rows.out)
    }

    /// The sections to print, each with the addresses.
    fn wanted(&self, request: &Request) -> Result<Vec<(usize, Range<u64>)>, Error> {
        let extent = |code: &Code<'_>| code.address..code.address + code.bytes.len() as u64;
        let chosen = self
            .sections
            .iter()
            .enumerate()
            .filter(|(_, code)| request.section.as_deref().is_none_or(|name| name == code.name));
        let mut wanted: Vec<_> = chosen.map(|(index, code)| (index, extent(code))).collect();
        if let Some(name) = request.section.as_deref().filter(|_| wanted.is_empty()) {
            return Err(Error::general(format!("no section of code is called `{}'", name.escape_ascii())));
        }
        let Some(name) = request.symbol.as_deref() else { return Ok(wanted) };
        let found =
            self.symbols.iter().position(|symbol| *symbol.name == *name && symbol.suffix.is_empty()).map(|index| {
                let (symbol, next) = (&self.symbols[index], self.symbols.get(index + 1));
                let end = if symbol.size > 0 {
                    symbol.address.saturating_add(symbol.size)
                } else {
                    next.map_or(u64::MAX, |next| next.address)
                };
                symbol.address..end
            });
        wanted.retain_mut(|(_, range)| {
            let part = found.as_ref().filter(|part| range.contains(&part.start));
            part.map(|part| *range = part.start..part.end.min(range.end)).is_some()
        });
        if wanted.is_empty() {
            Err(Error::general(format!("no section of code defines `{}'", name.escape_ascii())))
        } else {
            Ok(wanted)
        }
    }
}

/// An instruction or a datum that waits for its function's arrows.
struct Line {
    address: u64,
    length: usize,
    text: Range<usize>,
}

struct Lister<'p, 'a> {
    program: &'p Program<'a>,
    decoder: Box<dyn Decode>,
    rows: Rows,
    /// Indexed by symbol: its name as it is shown, once that is needed.
    names: Vec<Option<Vec<u8>>>,
    text: Vec<u8>,
    /// The text of the instructions that mean the same everywhere. Most recur, and decoding is the slow part.
    printed: HashMap<u128, Range<usize>>,
    /// By its first bytes, the length of the last such instruction that the decoder had no guess for.
    lengths: HashMap<[u8; 4], usize>,
    lines: Vec<Line>,
    jumps: Vec<(u64, u64)>,
}

impl Lister<'_, '_> {
    fn section(&mut self, code: &Code<'_>, range: Range<u64>) {
        self.rows.section(code.name);
        self.rows.source.enter(0, &range);
        let symbols = &self.program.symbols;
        let (mut address, mut next) = (range.start, symbols.partition_point(|symbol| symbol.address < range.start));
        let mut named = next;
        while address < range.end {
            while let Some(symbol) = symbols.get(next).filter(|symbol| symbol.address <= address) {
                if symbol.address == address {
                    let name = self.name(next).to_vec();
                    self.rows.symbol(address, &name);
                }
                next += 1;
            }
            named = named.max(next);
            named += symbols[named..].iter().take_while(|symbol| symbol.name.is_empty()).count();
            let [end, limit] =
                [next, named].map(|index| symbols.get(index).map_or(range.end, |symbol| symbol.address.min(range.end)));
            address = self.function(code, address..end, limit);
        }
    }

    /// Prints what starts in `range` and ends by `limit`, and returns its end.
    fn function(&mut self, code: &Code<'_>, range: Range<u64>, limit: u64) -> u64 {
        let (mut address, mappings) = (range.start, &self.program.mappings);
        let from = |address: u64| &code.bytes[(address - code.address) as usize..];
        while address < range.end {
            let next = mappings.partition_point(|&(start, _)| start <= address);
            let end = mappings.get(next).map_or(limit, |&(start, _)| start.min(limit));
            let is_data = mappings[..next].last().is_some_and(|&(start, is_data)| is_data && start >= code.address);
            while address < end.min(range.end) {
                let (window, room) = (from(address), (end - address) as usize);
                let line = if is_data {
                    self.datum(address, &window[..room], 4)
                } else {
                    self.instruction(address, window, room)
                };
                address += line.length as u64;
                self.lines.push(line);
            }
        }
        self.jumps.retain(|(_, target)| range.contains(target));
        self.rows.arrows.draw(range.start..address, &mut self.jumps);
        self.jumps.clear();
        for Line { address, length, text } in self.lines.drain(..) {
            self.rows.statement(address, length as u64, from(address), &self.text, text);
        }
        address
    }

    /// The instruction in the first `room` bytes of `window`.
    #[inline]
    fn instruction(&mut self, address: u64, window: &[u8], room: usize) -> Line {
        let key =
            |length: usize| Some(u128::from_le_bytes(*window.first_chunk()?) << (128 - 8 * length) | length as u128);
        let guess = self.decoder.likely_length(window);
        if let Some(length) =
            guess.or_else(|| self.lengths.get(window.first_chunk::<4>()?).copied()).filter(|&length| length <= room)
            && let Some(text) = key(length).and_then(|key| self.printed.get(&key))
        {
            return Line { address, length, text: text.clone() };
        }
        let start = self.text.len();
        let Some(listed) = self.decoder.list(&window[..room], address, self.text.text("\t")) else {
            self.text.truncate(start);
            let unit = self.decoder.likely_length(window).filter(|_| self.rows.shows_words);
            return self.datum(address, &window[..room], unit.unwrap_or(1));
        };
        match listed.target {
            Some(target) => {
                self.jumps
                    .extend(matches!(listed.flow, Flow::Jump | Flow::ConditionalJump).then_some((address, target)));
                self.describe(target, listed.is_target_shown);
            }
            None if listed.is_fixed => {
                self.printed.extend(key(listed.length).map(|key| (key, start..self.text.len())));
                self.lengths
                    .extend(window.first_chunk().filter(|_| guess.is_none()).map(|&first| (first, listed.length)));
            }
            None => {}
        }
        Line { address, length: listed.length, text: start..self.text.len() }
    }

    fn datum(&mut self, address: u64, bytes: &[u8], unit: usize) -> Line {
        let (start, length) = (self.text.len(), if bytes.len() >= unit && matches!(unit, 2 | 4) { unit } else { 1 });
        let number = bytes[..length].iter().rev().fold(0, |high, &byte| high << 8 | u64::from(byte));
        self.text.directive(crate::text::number_directive(length as u8)).hex(number, 2 * length);
        Line { address, length, text: start..self.text.len() }
    }

    /// Appends what is at `target`.
    fn describe(&mut self, target: u64, is_shown: bool) {
        if !is_shown {
            self.text.text("  # ").hex(target, 1);
        }
        let Program { symbols, sections, .. } = self.program;
        let Some(index) = symbols.partition_point(|symbol| symbol.address <= target).checked_sub(1) else { return };
        let (symbol, offset) = (&symbols[index], target - symbols[index].address);
        let holds_both =
            |code: &Code<'_>| symbol.address >= code.address && target - code.address < code.bytes.len() as u64;
        if offset < symbol.size.max(1) || symbol.size == 0 && sections.iter().any(holds_both) {
            self.name(index);
            self.text.text(" <").bytes(self.names[index].as_deref().unwrap_or_default());
            if offset > 0 { self.text.text("+").hex(offset, 1) } else { &mut self.text }.text(">");
        }
    }

    fn name(&mut self, index: usize) -> &[u8] {
        let Symbol { address, name, suffix, .. } = &self.program.symbols[index];
        self.names[index].get_or_insert_with(|| match crate::listing::demangled(name) {
            Some(name) => (name.replace(char::is_control, " ") + suffix).into_bytes(),
            None if name.is_empty() => format!("sub_{address:x}").into_bytes(),
            None => (String::from_utf8_lossy(name).replace(char::is_control, " ") + suffix).into_bytes(),
        })
    }
}
