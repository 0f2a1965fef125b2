//! What can be set before assembly starts.

use std::fmt;
use std::io;
use std::path::Path;

use asmith_core::{Assignment, Emitter, Options, Value};
use asmith_formats::Views;
use asmith_gas::{Parser, Settings};
use asmith_syntax::handle::Owner;
use asmith_syntax::source::{Reopener, Resolver, Sources};
use asmith_syntax::{Assembly, Included, Limits};

use crate::typed::{Calls, checked_name};
use crate::{Assembler, Error, Target};

/// Configures an [`Assembler`].
///
/// ```
/// use asmith::{Builder, Included};
///
/// # #[cfg(feature = "bare-aarch64")] {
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
    limits: Limits,
    resolver: Option<Resolver>,
    reopener: Option<Reopener>,
    listing: Option<(String, asmith_gas::SourceReader)>,
    #[cfg(feature = "cpp")]
    preprocessor: Option<crate::cpp::Preprocessor>,
    /// Finds headers, if that differs from how `.include` finds files.
    #[cfg(feature = "cpp")]
    pub(crate) header_resolver: Option<Resolver>,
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
            limits: Limits::default(),
            resolver: None,
            reopener: None,
            listing: None,
            #[cfg(feature = "cpp")]
            preprocessor: None,
            #[cfg(feature = "cpp")]
            header_resolver: None,
        }
    }

    /// Passes one of gas's flags for the target or its format, such as `-march=armv8.2-a+sve` or `--gsframe`.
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
        self.resolver = Some(Box::new(resolver));
        self
    }

    /// Lets diagnostics show lines that are no longer in memory, such as one at fault in layout or in a macro's body.
    /// `reopen` gives the content of the source with a name. It is called only if there is something to report.
    pub fn reopen_sources(mut self, reopen: impl FnMut(&str) -> Option<Vec<u8>> + Send + 'static) -> Self {
        self.reopener = Some(Box::new(reopen));
        self
    }

    /// Runs the C preprocessor on each source, as a compiler does on a `.S` file.
    #[cfg(feature = "cpp")]
    pub fn preprocessor(mut self, preprocessor: crate::cpp::Preprocessor) -> Self {
        self.preprocessor = Some(preprocessor);
        self
    }

    /// Asks for a [listing](crate::Object::listing). `letters` are those of gas's `-a`, and `read_source` gives the
    /// content of a compiler's source file that `.file` names.
    pub fn listing(mut self, letters: &str, read_source: impl FnMut(&str) -> Option<Vec<u8>> + Send + 'static) -> Self {
        self.listing = Some((letters.into(), Box::new(read_source)));
        self
    }

    /// Replaces the default limits.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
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
        self.options.debug_compression = on.then_some(asmith_core::Compression::Zlib);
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
        not(any(feature = "bare-x86", feature = "bare-aarch64", feature = "bare-riscv")),
        allow(unreachable_code, unused_variables, reason = "without an ISA there is no assembler")
    )]
    pub fn build(self) -> Result<Assembler, Error> {
        let Self {
            target,
            flags,
            symbols,
            mut options,
            mut settings,
            limits,
            resolver,
            reopener,
            listing,
            #[cfg(feature = "cpp")]
            preprocessor,
            #[cfg(feature = "cpp")]
            header_resolver,
        } = self;
        if options.dwarf_version.is_some_and(|version| !(2..=5).contains(&version)) {
            return Err(Error::general("the DWARF version must be from 2 to 5"));
        }
        if options.cie_version.is_some_and(|version| !matches!(version, 1 | 3 | 4)) {
            return Err(Error::general("the CIE version must be 1, 3 or 4"));
        }
        options.expression_depth = limits.expression_depth;
        options.section_size = limits.section_size.min(u64::from(u32::MAX));

        options.os_abi = target.os_abi();
        let mut isa = crate::isa::for_target(target)?;
        let (mut deployment, mut is_big) = (target.deployment(), false);
        for flag in target.march_flag().iter().chain(&flags) {
            if let Some(asked) = target.deployment_flag(flag)? {
                deployment = Some(asked);
            } else if flag == "-mbig-obj" && target.format() == crate::Format::Coff {
                is_big = true;
            } else if !crate::object_flags::take(flag, target, &mut options, &mut settings).map_err(Error::general)?
                && !isa.option(flag).map_err(Error::general)?
            {
                return Err(Error::general(crate::object_flags::unknown(flag, target)));
            }
        }
        let sources = Sources::new(limits, resolver, reopener);
        let mut out = Assembly::new(Emitter::new(isa.dialect(), options), isa.grammar(), sources);
        deployment.into_iter().for_each(|deployment| out.macho().set_deployment(deployment));
        if is_big {
            out.coff().force_big_form();
        }
        isa.start(&mut out).map_err(Error::general)?;
        for (name, value) in symbols {
            checked_name(&String::from_utf8_lossy(&name)).map_err(Error::general)?;
            let symbol = out.symbol(&name);
            out.assign(symbol, Value::constant(value), Assignment::Redefinable).map_err(Error::general)?;
        }
        let owner = Owner::new(target.architecture().family());
        let listing = listing.map(|(letters, read_source)| asmith_gas::Listing::new(&letters, read_source));
        let mut parser = Parser::new(isa, out, settings);
        parser.listing = listing.transpose().map_err(Error::general)?.map(Box::new);
        Ok(Assembler {
            #[cfg(feature = "cpp")]
            preprocessor: preprocessor
                .map(|preprocessor| preprocessor.start(target, &*parser.isa, &flags, header_resolver)),
            parser,
            target,
            owner,
            calls: Calls::default(),
            #[cfg(feature = "inline")]
            inline: Default::default(),
        })
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("target", &self.target).field("flags", &self.flags).finish_non_exhaustive()
    }
}
