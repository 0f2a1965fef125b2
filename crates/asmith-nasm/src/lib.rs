//! The NASM language of the asmith assembler. Internal: use the asmith crate.
//!
//! The preprocessor runs once, over interned tokens, and hands each line to the program's first pass. That keeps a
//! script of what later passes need: runs of finished bytes, labels, and the lines whose size can still change. The
//! script is replayed until no label moves, as NASM's passes would have it, and once more to fill the sections.

mod expression;
mod float;
mod keyword;
mod lexer;
mod literal;
mod names;
mod output;
mod preprocess;
mod program;
mod report;
mod token;

use asmith_core::Emitter;
use asmith_syntax::source::Sources;
pub use asmith_x86::nasm::Optimization;

pub use crate::literal::quote;
use crate::preprocess::Preprocessor;
use crate::program::Program;

/// The release of NASM whose behaviour this has.
pub const VERSION: &str = "2.16.03";

/// What `-f` chooses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Binary,
    Elf32,
    Elf64,
    MachO64,
    Win32,
    Win64,
}

impl Format {
    pub fn name(self) -> &'static str {
        ["bin", "elf32", "elf64", "macho64", "win32", "win64"][self as usize]
    }

    /// The name of its family, for `%pragma`.
    fn family(self) -> &'static str {
        ["bin", "elf", "elf", "macho", "coff", "coff"][self as usize]
    }
}

/// What the command line can say.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Lines that are read before the source.
    pub prelude: Vec<u8>,
    pub optimization: Optimization,
    /// Whether the object gets a line table.
    pub has_debug_lines: bool,
    pub has_listing: bool,
    /// Whether an ELF object says that its stack is not executable, unless the source has its own note.
    pub has_stack_note: bool,
    /// Whether `%!` and `%ifenv` see the process's environment.
    pub reads_environment: bool,
    /// What `__?POSIX_TIME?__` and its relatives say.
    pub time: u64,
}

/// A file that has been assembled, up to its output.
pub struct Assembled(Program);

/// Assembles the file called `name`. Its faults are in the log of [`Assembled::into_sources`].
pub fn assemble(name: &[u8], text: &[u8], format: Format, options: Options, sources: Sources) -> Assembled {
    let mut program = Program::new(name, format, options, sources);
    program.run(|program| Preprocessor::new(program).run(text, None));
    Assembled(program)
}

/// The text that the preprocessor makes of a file, with `%line` markers.
pub fn preprocess(name: &[u8], text: &[u8], format: Format, options: Options, sources: Sources) -> (Vec<u8>, Sources) {
    let (mut program, mut out) = (Program::new(name, format, options, sources), Vec::new());
    program.only_preprocess(|program| Preprocessor::new(program).run(text, Some(&mut out)));
    (out, Assembled(program).into_sources())
}

impl Assembled {
    /// Gives the sections and symbols to an emitter of the format, which must have NASM's habits.
    pub fn emit(&mut self, out: &mut Emitter) {
        output::object::emit(&mut self.0, out);
    }

    /// The content of a flat binary.
    pub fn binary(&mut self) -> Vec<u8> {
        output::binary::link(&mut self.0)
    }

    /// The source beside its bytes, if the options ask for that.
    pub fn listing(&self) -> Vec<u8> {
        output::listing::write(&self.0)
    }

    pub fn into_sources(self) -> Sources {
        self.0.reporter.finish()
    }
}
