//! The assembler behind the preprocessor: its state, and the script of statements that each pass replays.

mod cache;
mod data;
mod directives;
mod instruction;
mod line;
mod passes;
pub mod sections;
pub mod symbols;

use std::ops::Range;

use asmith_core::{Error, Location};
use asmith_syntax::source::Sources;
use asmith_x86::Mode;
use asmith_x86::nasm::{Encoder, Filler, Instruction, Notice, Use, Wrt};
use hashbrown::HashMap;

use self::sections::Section;
use self::symbols::Symbol;
use crate::expression::{Base, Scratch};
use crate::names::Names;
use crate::report::Reporter;
use crate::token::Token;
use crate::{Format, Options};

/// A value that a field can hold.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quantity {
    pub number: i64,
    pub base: Option<Base>,
    /// Whether the start of the current section is subtracted.
    pub is_self_relative: bool,
    pub wrt: Option<Wrt>,
    pub is_unknown: bool,
}

/// A field that holds an address or a distance.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// In the output of its line, or later in its section.
    pub offset: u64,
    pub size: u8,
    pub usage: Use,
    /// A distance counts from the end of the field.
    pub value: Quantity,
    /// What has been added to the source's value to make it so.
    pub bias: i64,
    pub location: Location,
}

/// What the current line makes: `count` times the bytes, and then some reserved space.
#[derive(Default)]
struct Output {
    bytes: Vec<u8>,
    reserved: u64,
    fields: Vec<Field>,
    count: u64,
    is_instruction: bool,
    /// Whether it is data, or an instruction other than a branch, so that its place does not matter.
    is_movable: bool,
    /// Whether a later pass may give the line another size, or must run it for what it sets.
    is_unsettled: bool,
    /// A quicker way to size it again, if there is one.
    shortcut: Option<Step>,
}

/// What a pass does for one statement.
#[derive(Clone, Copy, Debug)]
enum Step {
    /// So many finished bytes, which come next in the pool.
    Bytes {
        size: u32,
        is_instruction: bool,
    },
    Label(u32),
    Section(u32),
    /// A line that is read again on every pass.
    Line,
    /// A line whose size is known, and which only the last pass reads again.
    Settled(u64),
    /// A line that pads to a multiple of this power of two.
    Align(u32),
    /// A jump to a symbol, with its short size and its near one.
    Jump {
        target: u32,
        sizes: [u8; 2],
    },
    /// An expression that the preprocessor has read, and what it gave.
    Assumption(i64),
}

#[derive(Clone, Debug)]
struct Statement {
    step: Step,
    /// In the pool of tokens.
    tokens: Range<u32>,
    location: Location,
}

/// What directives set. Each pass starts with the same.
#[derive(Clone, Copy, Default)]
pub struct State {
    /// `None` after `absolute`.
    pub section: Option<u32>,
    /// What `$` is counted from, and how far.
    pub base: Option<Base>,
    pub offset: i64,
    /// The label that local ones belong to.
    scope: Option<Token>,
    pub float: crate::float::Rules,
    /// What `alignmode` has chosen for 16-bit code and for other code, and the longest run of it.
    filler: Option<([Filler; 2], Option<usize>)>,
}

/// Where the bytes of one line went, for the line table and the listing.
#[derive(Clone, Debug)]
pub struct Row {
    pub location: Location,
    pub section: u32,
    pub range: Range<u64>,
    pub is_instruction: bool,
}

/// A file's text, for the listing.
pub struct Listed {
    pub name: Vec<u8>,
    pub text: Vec<u8>,
    pub included_at: Option<Location>,
}

pub struct Program {
    pub name: Vec<u8>,
    pub format: Format,
    pub options: Options,
    pub names: Names,
    pub reporter: Reporter,
    pub scratch: Scratch,
    pub state: State,
    pub symbols: Vec<Symbol>,
    pub sections: Vec<Section>,
    section_by_name: HashMap<Vec<u8>, u32>,
    pub settings: directives::Settings,
    pub rows: Vec<Row>,
    pub listed: Vec<Listed>,
    pub encoder: Encoder,
    instruction: Instruction,
    /// The values of the instruction's operands that are not registers.
    quantities: Vec<Quantity>,
    output: Output,
    notices: Vec<Notice>,
    pub location: Location,
    script: Vec<Statement>,
    token_pool: Vec<Token>,
    byte_pool: Vec<u8>,
    cache: cache::LineCache,
    /// The content of the files of `incbin`, by name.
    binaries: HashMap<Vec<u8>, Vec<u8>>,
    pass: passes::Pass,
}

impl Program {
    pub fn new(name: &[u8], format: Format, options: Options, sources: Sources) -> Self {
        let mut program = Self {
            name: name.to_vec(),
            format,
            encoder: Encoder::new(Mode::Bits16, options.optimization),
            options,
            names: Names::new(),
            reporter: Reporter::new(sources),
            scratch: Scratch::default(),
            state: State::default(),
            symbols: Vec::new(),
            sections: Vec::new(),
            section_by_name: HashMap::new(),
            settings: directives::Settings::default(),
            rows: Vec::new(),
            listed: Vec::new(),
            instruction: Instruction::default(),
            quantities: Vec::new(),
            output: Output::default(),
            notices: Vec::new(),
            location: Location(1),
            script: Vec::new(),
            token_pool: Vec::new(),
            byte_pool: Vec::new(),
            cache: Default::default(),
            binaries: HashMap::new(),
            pass: passes::Pass::default(),
        };
        program.reporter.sources.history.start_file(name, program.location);
        program.start_sections();
        program
    }

    /// Notes a warning about the current line.
    #[cold]
    pub fn warn(&mut self, class: &'static str, warning: Error) {
        /// Each warning quotes its line, so without a bound a long line would take quadratic time.
        const MOST_OF_A_CLASS: usize = 16;
        if self.notices.iter().filter(|&&(known, _)| known == class).count() < MOST_OF_A_CLASS {
            self.notices.push((class, warning));
        }
    }

    /// Records an error, or with a class a warning, about the line at `location` that reads `tokens`.
    #[cold]
    pub fn report(&mut self, class: Option<&str>, error: Error, location: Location, tokens: &[Token]) {
        let text = Some(self.names.spell(tokens)).filter(|text| !text.is_empty());
        self.reporter.report(class, error, location, self.pass.position.unwrap_or(self.script.len()), text);
    }

    #[inline]
    pub fn has_notices(&self) -> bool {
        !self.notices.is_empty()
    }

    #[cold]
    pub fn report_notices(&mut self, location: Location, tokens: &[Token]) {
        for (class, warning) in std::mem::take(&mut self.notices) {
            self.report(Some(class), warning, location, tokens);
        }
    }

    /// The bytes that the script takes, in part, which count against the limit on expansion.
    pub fn weight(&self) -> u64 {
        (self.script.len() * size_of::<Statement>() / 2
            + self.symbols.len() * size_of::<Symbol>() / 4
            + self.token_pool.len()) as u64
            + self.names.size()
    }

    /// Whether the format has this special symbol.
    pub fn knows(&self, wrt: Wrt) -> bool {
        match wrt {
            Wrt::GotPc | Wrt::GotOff | Wrt::Got | Wrt::Plt | Wrt::Sym => {
                matches!(self.format, Format::Elf32 | Format::Elf64)
            }
            Wrt::TlsIe => self.format == Format::Elf32,
            Wrt::GotTpOff => self.format == Format::Elf64,
            Wrt::GotPcRel | Wrt::Tlvp => self.format == Format::MachO64,
            Wrt::ImageBase => matches!(self.format, Format::Win32 | Format::Win64),
        }
    }
}
