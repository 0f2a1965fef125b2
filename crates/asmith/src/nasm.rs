//! Source in NASM's syntax, for x86-64 and i686.
//!
//! ```
//! use asmith::nasm::Nasm;
//!
//! let source = "global answer\nanswer: mov eax, VALUE\nret";
//! let object = Nasm::new().define("VALUE", "42").object("x86_64-linux-gnu".parse()?, "answer.asm", source)?;
//! assert!(object.to_bytes()?.starts_with(b"\x7fELF"));
//!
//! let boot = Nasm::new().binary("boot.asm", "org 0x7c00\nhere: jmp here")?;
//! assert_eq!(boot.bytes(), [0xeb, 0xfe]);
//! # Ok::<(), asmith::Error>(())
//! ```

use std::path::Path;
use std::{fmt, io};

use asmith_core::{Emitter, Isa, Report};
use asmith_formats::Views;
use asmith_formats::coff::Toolchain;
use asmith_nasm::{Format, Optimization, Options};
use asmith_syntax::handle::Owner;
use asmith_syntax::source::{Reopener, Resolver, Sources};
use asmith_syntax::{Assembly, InstructionParser};
use asmith_x86::{Mode, X86};

use crate::{Architecture, Code, Diagnostic, Error, Included, Limits, Object, Severity, Target};

/// The release of NASM whose behaviour asmith has.
pub const VERSION: &str = asmith_nasm::VERSION;

/// Takes a listing once a file has been assembled.
type Lister = Box<dyn FnOnce(Vec<u8>) + Send>;

/// The options for one file. Source may read no file and no variable of the environment until they allow it.
#[derive(Default)]
#[must_use]
pub struct Nasm {
    options: Options,
    /// These come before the rest of the prelude.
    warnings: Vec<u8>,
    object: asmith_core::Options,
    has_stack_note: bool,
    limits: Limits,
    resolver: Option<Resolver>,
    reopener: Option<Reopener>,
    lister: Option<Lister>,
}

/// A flat binary or preprocessed text, with the warnings.
#[derive(Clone, Debug)]
pub struct Output {
    bytes: Vec<u8>,
    warnings: Vec<Diagnostic>,
}

impl Output {
    /// The content.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The warnings.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

fn format_of(target: Target) -> Result<(Format, X86), Error> {
    use crate::Format::{Coff, Elf, MachO};
    let (format, isa) = match (target.architecture(), target.format()) {
        (Architecture::X86_64, Elf) => (Format::Elf64, X86::new(Mode::Bits64)),
        (Architecture::I686, Elf) => (Format::Elf32, X86::new(Mode::Bits32)),
        (Architecture::X86_64, MachO) => (Format::MachO64, X86::for_macho()),
        (Architecture::X86_64, Coff) => (Format::Win64, X86::for_coff(Mode::Bits64, Toolchain::Msvc)),
        (Architecture::I686, Coff) => (Format::Win32, X86::for_coff(Mode::Bits32, Toolchain::Msvc)),
        _ => return Err(Error::general(format!("NASM's syntax is for x86, and not for {target}"))),
    };
    Ok((format, isa.with_nasm_habits()))
}

fn outcome<T>(made: Option<T>, mut diagnostics: Vec<Diagnostic>) -> Result<(T, Vec<Diagnostic>), Error> {
    diagnostics.iter_mut().for_each(|diagnostic| diagnostic.is_lower_case = true);
    match made.filter(|_| diagnostics.iter().all(|diagnostic| diagnostic.severity != Severity::Error)) {
        Some(made) => Ok((made, diagnostics)),
        None => Err(Error { diagnostics }),
    }
}

fn output(bytes: Vec<u8>, mut sources: Sources) -> Result<Output, Error> {
    let diagnostics = sources.log.finish(&sources.history, &mut sources.archive);
    outcome(Some(bytes), diagnostics).map(|(bytes, warnings)| Output { bytes, warnings })
}

impl Nasm {
    /// NASM's defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads a line before the source, as `--before` does.
    pub fn before(mut self, line: impl AsRef<[u8]>) -> Self {
        self.options.prelude.extend(line.as_ref().iter().chain(b"\n"));
        self
    }

    /// Defines a single-line macro, as `-D` does.
    pub fn define(self, name: impl AsRef<[u8]>, body: impl AsRef<[u8]>) -> Self {
        self.before([b"%define ", name.as_ref(), b" ", body.as_ref()].concat())
    }

    /// Includes a file before the source, as `-P` does.
    pub fn include_first(self, path: &Path) -> Self {
        self.before([b"%include ", &asmith_nasm::quote(path.as_os_str().as_encoded_bytes())[..]].concat())
    }

    /// Puts a prefix on every global and external name, as `--prefix` does.
    pub fn prefix(self, prefix: &str) -> Self {
        self.before(format!("%pragma output gprefix {prefix}"))
    }

    /// Takes what follows `-w`, such as `+error` or `-label-orphan`.
    pub fn warning(mut self, switch: &str) -> Self {
        self.warnings.extend(format!("[warning {switch}]\n").bytes());
        self
    }

    /// Sets the level of `-O`. From 2 up, which is the default, jumps and immediates are as short as can be.
    pub fn optimization(mut self, level: u32) -> Self {
        self.options.optimization =
            [Optimization::Nothing, Optimization::Immediates].get(level as usize).copied().unwrap_or_default();
        self
    }

    /// Gives an object a DWARF line table, which names `directory` as the one that it was assembled in.
    pub fn debug_lines(mut self, directory: &Path) -> Self {
        (self.options.has_debug_lines, self.object.dwarf_version) = (true, Some(4));
        self.object.compilation_directory = directory.as_os_str().as_encoded_bytes().to_vec();
        self
    }

    /// Marks the stack of an ELF object as not executable, unless its source has a `.note.GNU-stack` section.
    pub fn non_executable_stack(mut self) -> Self {
        self.has_stack_note = true;
        self
    }

    /// Lets `%include` and `incbin` read what `resolver` finds for the path that they give.
    pub fn includes(mut self, resolver: impl FnMut(&Path) -> io::Result<Included> + Send + 'static) -> Self {
        self.resolver = Some(Box::new(resolver));
        self
    }

    /// As [`Builder::reopen_sources`](crate::Builder::reopen_sources).
    pub fn reopen_sources(mut self, reopen: impl FnMut(&str) -> Option<Vec<u8>> + Send + 'static) -> Self {
        self.reopener = Some(Box::new(reopen));
        self
    }

    /// Lets `%!` and `%ifenv` read the process's environment.
    pub fn environment(mut self) -> Self {
        self.options.reads_environment = true;
        self
    }

    /// Sets what `__?DATE?__` and its relatives say, in seconds from 1970. The default is 0.
    pub fn time(mut self, seconds: u64) -> Self {
        self.options.time = seconds;
        self
    }

    /// Replaces the default limits.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Has `take` called with a listing of the source beside its bytes.
    pub fn listing(mut self, take: impl FnOnce(Vec<u8>) + Send + 'static) -> Self {
        (self.options.has_listing, self.lister) = (true, Some(Box::new(take) as Lister));
        self
    }

    fn start(&mut self) -> (Options, Sources) {
        let mut options = std::mem::take(&mut self.options);
        if !self.warnings.is_empty() {
            options.prelude = [&self.warnings[..], b"[warning initial]\n", &options.prelude].concat();
        }
        (options, Sources::new(self.limits, self.resolver.take(), self.reopener.take()))
    }

    fn assemble(&mut self, format: Format, path: &Path, text: &[u8]) -> asmith_nasm::Assembled {
        let (options, sources) = self.start();
        let assembled = asmith_nasm::assemble(path.as_os_str().as_encoded_bytes(), text, format, options, sources);
        self.lister.take().into_iter().for_each(|take| take(assembled.listing()));
        assembled
    }

    fn finish<T>(
        mut self,
        target: Target,
        path: &Path,
        text: &[u8],
        lay_out: impl FnOnce(Emitter, &mut dyn Isa) -> (Option<T>, Vec<Report>),
    ) -> Result<(T, Vec<Diagnostic>), Error> {
        let (format, mut isa) = format_of(target)?;
        if self.has_stack_note && target.format() == crate::Format::Elf {
            self.options.has_stack_note = true;
        }
        let mut assembled = self.assemble(format, path, text);
        let section_size = self.limits.section_size.min(u32::MAX.into());
        let mut out =
            Emitter::new(isa.dialect(), asmith_core::Options { section_size, os_abi: target.os_abi(), ..self.object });
        target.deployment().into_iter().for_each(|deployment| out.macho().set_deployment(deployment));
        assembled.emit(&mut out);
        let (made, diagnostics) = Assembly::new(out, isa.grammar(), assembled.into_sources()).finish(&mut isa, lay_out);
        outcome(made, diagnostics)
    }

    /// Assembles `text` to an object. `path` is what the object and the diagnostics call it.
    ///
    /// # Errors
    /// With every fault found in the source, or if the target is not one of x86.
    pub fn object(self, target: Target, path: impl AsRef<Path>, text: impl AsRef<[u8]>) -> Result<Object, Error> {
        let (object, warnings) =
            self.finish(target, path.as_ref(), text.as_ref(), |out, isa| asmith_formats::Object::finish(out, isa))?;
        Ok(Object { object: Box::new(object), warnings, listing: None })
    }

    /// Makes code to run at `address`, as [`Assembler::finish_flat`](crate::Assembler::finish_flat) does.
    /// The source is read as for ELF, and its sections follow each other in the order in which it names them.
    ///
    /// # Errors
    /// As for [`object`](Self::object), or if a symbol has no address or is out of reach.
    pub fn flat(
        self,
        architecture: Architecture,
        text: impl AsRef<[u8]>,
        address: u64,
        mut resolver: impl FnMut(&str) -> Option<u64>,
    ) -> Result<Code, Error> {
        let mut resolver = |name: &[u8]| resolver(str::from_utf8(name).ok()?);
        let lay_out = |out, isa: &mut dyn Isa| asmith_formats::flat::finish(out, isa, address, &mut resolver);
        let (image, warnings) = self.before("section .text").finish(
            Target::elf(architecture),
            Path::new("code"),
            text.as_ref(),
            lay_out,
        )?;
        Ok(Code { address, image, owner: Owner::new(architecture.family()), warnings })
    }

    /// Makes a flat binary, as `-f bin` does.
    ///
    /// # Errors
    /// With every fault found in the source.
    pub fn binary(mut self, path: impl AsRef<Path>, text: impl AsRef<[u8]>) -> Result<Output, Error> {
        let mut assembled = self.assemble(Format::Binary, path.as_ref(), text.as_ref());
        output(assembled.binary(), assembled.into_sources())
    }

    /// Only preprocesses, as `-E` does: for an object of a target, or else for a flat binary.
    ///
    /// # Errors
    /// With the faults that the preprocessor finds.
    pub fn preprocess(
        mut self,
        target: Option<Target>,
        path: impl AsRef<Path>,
        text: impl AsRef<[u8]>,
    ) -> Result<Output, Error> {
        let format = target.map_or(Ok(Format::Binary), |target| format_of(target).map(|(format, _)| format))?;
        let (options, sources) = self.start();
        let (text, sources) = asmith_nasm::preprocess(
            path.as_ref().as_os_str().as_encoded_bytes(),
            text.as_ref(),
            format,
            options,
            sources,
        );
        output(text, sources)
    }
}

impl fmt::Debug for Nasm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Nasm").field("options", &self.options).finish_non_exhaustive()
    }
}
