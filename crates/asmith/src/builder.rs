//! What can be set before assembly starts.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use asmith_core::handle::{Family, Owner};
use asmith_core::{Assignment, Emitter, Options, Value};

use crate::parser::{Parser, Settings};
use crate::typed::{Calls, checked_name};
use crate::{Architecture, Assembler, Error, Target};

/// Bounds on what input may cost. Each is far above real use, and past it assembly stops with an error.
///
/// ```
/// let mut limits = asmith::Limits::default();
/// limits.section_size = 1 << 20;
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// How deep macro calls and repeats may nest.
    pub macro_depth: usize,
    /// How deep `.include` may nest.
    pub include_depth: usize,
    /// How deep brackets and operators may nest.
    pub expression_depth: usize,
    /// The bytes of text that macros, repeats and includes may make in all.
    pub expansion: u64,
    /// The bytes that one section may take in the file, up to `u32::MAX`.
    pub section_size: u64,
    /// How many errors macros, repeats and includes may give. Past as many warnings, the rest are left out.
    pub messages: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            macro_depth: 1000,
            include_depth: 200,
            expression_depth: 10_000,
            expansion: 256 << 20,
            section_size: 2 << 30,
            messages: 25_000,
        }
    }
}

/// A file that `.include` or `.incbin` asked for.
pub struct Included {
    pub(crate) name: Vec<u8>,
    pub(crate) content: Content,
}

pub(crate) enum Content {
    Stream(Box<dyn Read>),
    /// A regular file, and how many bytes are left in it.
    File(File, u64),
}

impl Content {
    /// Passes over `count` bytes, or all that are left. Returns how many that was.
    pub fn skip(&mut self, count: u64) -> io::Result<u64> {
        match self {
            Self::Stream(reader) => io::copy(&mut reader.take(count), &mut io::sink()),
            Self::File(file, left) => {
                let count = count.min(*left);
                *left -= count;
                file.seek(SeekFrom::Current(count as i64)).map(|_| count)
            }
        }
    }

    /// How many bytes are left, if that is known without reading them.
    pub fn size(&self) -> Option<u64> {
        match *self {
            Self::Stream(_) => None,
            Self::File(_, left) => Some(left),
        }
    }

    /// Appends at most `limit` bytes to `buffer`, and returns their number.
    pub fn append_to(self, buffer: &mut Vec<u8>, limit: u64) -> io::Result<usize> {
        match self {
            Self::Stream(reader) => reader.take(limit).read_to_end(buffer),
            Self::File(file, left) => {
                let size = usize::try_from(left.min(limit)).unwrap_or(usize::MAX);
                // With no room to spare, the next byte would double the buffer.
                buffer.try_reserve(size.saturating_add(size / 16 + 256))?;
                file.take(limit).read_to_end(buffer)
            }
        }
    }
}

impl Included {
    /// `name` is what diagnostics call the file.
    pub fn new(name: impl Into<String>, content: impl Read + 'static) -> Self {
        Self { name: name.into().into_bytes(), content: Content::Stream(Box::new(content)) }
    }

    /// An open file, in which `.incbin` can seek. Debug information gets the bytes of `path`, even if they are not UTF-8.
    pub fn file(path: &Path, mut file: File) -> Self {
        // Files such as those of `/proc` have content, but a size of 0.
        let size = file.metadata().ok().filter(|metadata| metadata.is_file()).map_or(0, |metadata| metadata.len());
        let content = match file.stream_position() {
            Ok(position) if position < size => Content::File(file, size - position),
            _ => Content::Stream(Box::new(file)),
        };
        Self { name: path.as_os_str().as_encoded_bytes().to_vec(), content }
    }
}

pub(crate) type Resolver = Box<dyn FnMut(&Path) -> io::Result<Included> + Send>;

/// Configures an [`Assembler`].
///
/// ```
/// use asmith::{Builder, Included};
///
/// # #[cfg(feature = "aarch64")] {
/// let mut asm = Builder::new("aarch64-linux-gnu".parse()?)
///     .target_flag("-march=armv8.1-a")
///     .define("STEP", 8)
///     .includes(|path| Ok(Included::new(path.to_string_lossy(), &b"ret"[..])))
///     .build()?;
/// asm.source("count.s", "mov x1, STEP; ldadd x1, x2, [x0]; .include \"leave.s\"");
/// assert!(asm.finish()?.to_bytes()?.starts_with(b"\x7fELF"));
/// # }
/// # Ok::<(), asmith::Error>(())
/// ```
#[must_use]
pub struct Builder {
    target: Target,
    flags: Vec<String>,
    symbols: Vec<(Vec<u8>, i64)>,
    options: Options,
    settings: Settings,
}

impl Builder {
    /// The defaults for a target. Source may read no file until [`includes`](Self::includes) allows it.
    pub fn new(target: Target) -> Self {
        Self {
            target,
            flags: Vec::new(),
            symbols: Vec::new(),
            options: Options::default(),
            settings: Settings::default(),
        }
    }

    /// Passes one of gas's flags for the target, such as `-march=armv8.2-a+sve` or `-mno-relax`.
    pub fn target_flag(mut self, flag: impl Into<String>) -> Self {
        self.flags.push(flag.into());
        self
    }

    /// Defines a symbol as a number, as `--defsym` does.
    pub fn define(self, name: impl Into<String>, value: i64) -> Self {
        self.define_bytes(name.into(), value)
    }

    /// Like [`define`](Self::define), for a name that need not be UTF-8.
    pub fn define_bytes(mut self, name: impl Into<Vec<u8>>, value: i64) -> Self {
        self.symbols.push((name.into(), value));
        self
    }

    /// Lets `.include` and `.incbin` read what `resolver` finds for the path that they give.
    pub fn includes(mut self, resolver: impl FnMut(&Path) -> io::Result<Included> + Send + 'static) -> Self {
        self.settings.resolver = Some(Box::new(resolver));
        self
    }

    /// Lets diagnostics show lines that are no longer in memory, such as one at fault in layout or in a macro's body.
    /// `reopen` gives the content of the source with a name. It is called only if there is something to report.
    pub fn reopen_sources(mut self, reopen: impl FnMut(&str) -> Option<Vec<u8>> + Send + 'static) -> Self {
        self.settings.reopener = Some(Box::new(reopen));
        self
    }

    /// Replaces the default limits.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.settings.limits = limits;
        self
    }

    /// Whether labels such as `.L1` go in the symbol table, as with `-L`.
    pub fn keep_private_labels(mut self, on: bool) -> Self {
        self.options.keep_private_labels = on;
        self
    }

    /// Adds a `.note.GNU-stack` section that says whether the stack must be executable.
    pub fn executable_stack(mut self, is_executable: bool) -> Self {
        self.settings.executable_stack = Some(is_executable);
        self
    }

    /// Writes line tables in this version of DWARF, from 2 to 5. Unless the source has `.file` and `.loc`
    /// directives, they describe the source's own lines, as with `--gdwarf-N`.
    pub fn debug_lines(mut self, version: u8) -> Self {
        self.options.dwarf_version = Some(version);
        self.settings.records_own_lines = true;
        self
    }

    /// Sets the version of call frame information: 1, 3 or 4.
    pub fn cie_version(mut self, version: u8) -> Self {
        self.options.cie_version = Some(version);
        self
    }

    /// Sets the directory that debug information says the source was assembled in. The default is `.`.
    pub fn compilation_directory(mut self, directory: &Path) -> Self {
        self.options.compilation_directory = directory.as_os_str().as_encoded_bytes().to_vec();
        self
    }

    /// Replaces `old` by `new` at the start of the directories in debug information. A later pair is tried first.
    pub fn debug_prefix_map(mut self, old: &Path, new: &Path) -> Self {
        let [old, new] = [old, new].map(|path| path.as_os_str().as_encoded_bytes().to_vec());
        self.options.debug_prefix_maps.push((old, new));
        self
    }

    /// Whether debug sections are compressed with zlib.
    pub fn compress_debug_sections(mut self, on: bool) -> Self {
        self.options.compress_debug_sections = on;
        self
    }

    /// Whether a `.size` that is not a number is an error, as it is by default, or only a warning.
    pub fn strict_sizes(mut self, on: bool) -> Self {
        self.options.strict_sizes = on;
        self
    }

    /// Whether macros start in the syntax of `.altmacro`.
    pub fn alternate_macros(mut self, on: bool) -> Self {
        self.settings.alternate_macros = on;
        self
    }

    /// Makes the assembler.
    ///
    /// # Errors
    /// If the target refuses a flag, a defined name is empty, or a version does not exist.
    #[cfg_attr(
        not(any(feature = "x86", feature = "aarch64", feature = "riscv")),
        allow(unreachable_code, unused_variables, reason = "without an ISA there is no assembler")
    )]
    pub fn build(self) -> Result<Assembler, Error> {
        let Self { target, flags, symbols, mut options, settings } = self;
        if options.dwarf_version.is_some_and(|version| !(2..=5).contains(&version)) {
            return Err(Error::general("the DWARF version must be from 2 to 5"));
        }
        if options.cie_version.is_some_and(|version| !matches!(version, 1 | 3 | 4)) {
            return Err(Error::general("the CIE version must be 1, 3 or 4"));
        }
        options.expression_depth = settings.limits.expression_depth;
        options.section_size = settings.limits.section_size.min(u64::from(u32::MAX));

        options.os_abi = target.os_abi();
        let mut isa = target.isa()?;
        let mut deployment = target.deployment();
        for flag in target.march_flag().iter().chain(&flags) {
            if let Some(asked) = target.deployment_flag(flag)? {
                deployment = Some(asked);
            } else if !isa.option(flag).map_err(Error::general)? {
                return Err(Error::general(format!("unrecognized option `{flag}' for {target}")));
            }
        }
        let mut out = Emitter::new(isa.dialect(), options);
        deployment.into_iter().for_each(|deployment| out.set_deployment(deployment));
        isa.start(&mut out).map_err(Error::general)?;
        for (name, value) in symbols {
            checked_name(&String::from_utf8_lossy(&name)).map_err(Error::general)?;
            let symbol = out.symbol(&name);
            out.assign(symbol, Value::constant(value), Assignment::Redefinable).map_err(Error::general)?;
        }
        let owner = Owner::new(match target.architecture() {
            Architecture::X86_64 | Architecture::I686 => Family::X86,
            Architecture::AArch64 => Family::Aarch64,
            Architecture::RiscV64 => Family::RiscV,
        });
        Ok(Assembler {
            parser: Parser::new(isa, out, settings),
            target,
            owner,
            calls: Calls::default(),
            inline: Default::default(),
        })
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("target", &self.target).field("flags", &self.flags).finish_non_exhaustive()
    }
}

impl fmt::Debug for Included {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Included").field("name", &String::from_utf8_lossy(&self.name)).finish_non_exhaustive()
    }
}
