//! The C preprocessor, for `.S` files.
//!
//! ```
//! # #[cfg(feature = "bare-x86")] {
//! use asmith::Builder;
//! use asmith::cpp::Preprocessor;
//!
//! let cpp = Preprocessor::new().define("STATUS", Some("3"));
//! let mut asm = Builder::new("x86_64-linux-gnu".parse()?).preprocessor(cpp).build()?;
//! asm.source("f.S", "#ifdef __x86_64__\n mov $STATUS, %eax\n#endif\n");
//! assert_eq!(asm.finish_flat(0, |_| None)?.bytes(), [0xb8, 3, 0, 0, 0]);
//! # }
//! # Ok::<(), asmith::Error>(())
//! ```

mod predefined;
mod x86;

use std::path::{Path, PathBuf};

use asmith_cpp::{Files, Preprocessed, SearchPath};
use asmith_syntax::InstructionParser;
use asmith_syntax::source::{Resolver, Sources};

pub(crate) use self::predefined::CodeModel;
use crate::{Diagnostic, Target};

/// What a C compiler's flags say to its preprocessor. Headers are read through
/// [`Builder::includes`](crate::Builder::includes), which is asked for each path that one might have.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Preprocessor {
    definitions: Vec<u8>,
    macro_includes: Vec<u8>,
    includes: Vec<u8>,
    pub(crate) search: SearchPath,
    pub(crate) model: CodeModel,
}

impl Preprocessor {
    /// Only the macros that the target's usual compiler predefines.
    pub fn new() -> Self {
        Self::default()
    }

    /// Defines a macro, as `-D` does. Without a value it is 1.
    pub fn define(mut self, name: &str, value: Option<&str>) -> Self {
        let bare = name.split('(').next().unwrap_or(name);
        self.definitions
            .extend(format!("#undef {bare}\n#define {name} {}\n", value.unwrap_or("1").replace('\n', " ")).bytes());
        self
    }

    /// Undefines a macro, as `-U` does.
    pub fn undefine(mut self, name: &str) -> Self {
        self.definitions.extend(format!("#undef {name}\n").bytes());
        self
    }

    /// Looks for headers in a folder, as `-I` does.
    pub fn include_directory(mut self, folder: impl Into<PathBuf>) -> Self {
        self.search.user.push(folder.into());
        self
    }

    /// Looks for headers in a folder after those, as `-isystem` does.
    pub fn system_directory(mut self, folder: impl Into<PathBuf>) -> Self {
        self.search.system.push(folder.into());
        self
    }

    /// Includes a file before the source, as `-include` does.
    pub fn include_first(mut self, path: &Path) -> Self {
        self.includes.extend(include_line(path));
        self
    }

    /// Takes the macros of a file and none of its text, as `-imacros` does.
    pub fn include_macros(mut self, path: &Path) -> Self {
        self.macro_includes.extend(include_line(path));
        self
    }

    /// Takes one of a compiler's flags that change its predefined macros, such as `-fPIC`, `-fcf-protection`,
    /// `-mbranch-protection=standard`, or on x86 `-mavx2` and `-march=haswell`. Any other changes nothing.
    pub fn compiler_flag(mut self, flag: &str) -> Self {
        self.model.take(flag);
        self
    }

    /// Readies the preprocessor for a target whose assembler has been given `flags`.
    pub(crate) fn start(
        self,
        target: Target,
        isa: &dyn InstructionParser,
        flags: &[String],
        resolver: Option<Resolver>,
    ) -> Running {
        let predefined = predefined::definitions(target, isa, flags, &self.model);
        Running {
            prelude: [
                predefined.as_bytes(),
                &self.definitions,
                &self.macro_includes,
                b"#discard_output\n",
                &self.includes,
            ]
            .concat(),
            search: self.search,
            resolver,
            read: Vec::new(),
        }
    }
}

fn include_line(path: &Path) -> Vec<u8> {
    [b"#include \"", path.as_os_str().as_encoded_bytes(), b"\"\n"].concat()
}

/// The preprocessor of an assembler. Each source starts with the same macros.
pub(crate) struct Running {
    prelude: Vec<u8>,
    search: SearchPath,
    /// Takes the place of the assembler's own.
    resolver: Option<Resolver>,
    read: Vec<Files>,
}

impl Running {
    /// The text to assemble, unless there is an error. The diagnostics go in the log.
    pub fn run(&mut self, name: &[u8], source: &[u8], sources: &mut Sources) -> Option<Vec<u8>> {
        let Preprocessed { text, diagnostics, files } = asmith_cpp::preprocess(
            name,
            source,
            &self.prelude,
            &self.search,
            self.resolver.as_mut().or(sources.resolver.as_mut()),
            sources.limits,
        );
        let has_failed = diagnostics.iter().any(|diagnostic| diagnostic.severity == crate::Severity::Error);
        diagnostics.into_iter().for_each(|diagnostic| sources.log.push(diagnostic));
        self.read.push(files);
        sources.was_cut_short |= has_failed;
        (!has_failed).then_some(text)
    }

    /// Makes diagnostics show the lines that the user wrote.
    pub fn point(&self, diagnostics: &mut [Diagnostic]) {
        for diagnostic in diagnostics {
            self.read.iter().any(|files| files.point(diagnostic));
        }
    }
}
