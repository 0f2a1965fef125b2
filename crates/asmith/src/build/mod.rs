//! From a project's files, in any of the languages, to objects and a static library.
//!
//! `asmith build` and the `asmith-build` crate are both thin layers on this.

mod archive;
mod flags;
mod parallel;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

pub use self::archive::archive;
use crate::cpp::Preprocessor;
use crate::gas_flags::{GasFlags, Warnings};
use crate::{Architecture, Builder, Diagnostic, Error, Format, Included, Limits, Target};

/// What a file is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// The syntax of GNU as.
    Gnu,
    /// That, behind the C preprocessor.
    GnuWithCpp,
    /// NASM's syntax.
    Nasm,
}

impl Language {
    /// The language that a file's suffix names: `.s`, `.S` or `.sx`, `.asm` or `.nasm`.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()? {
            "s" => Some(Self::Gnu),
            "S" | "sx" => Some(Self::GnuWithCpp),
            "asm" | "nasm" | "ASM" => Some(Self::Nasm),
            _ => None,
        }
    }
}

/// How the files of a project are assembled. The defaults are a C compiler's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Project {
    /// What the objects are for.
    pub target: Target,
    /// The bounds on what one file may cost.
    pub limits: Limits,
    /// Whether a file gives its preprocessed text in place of an object.
    pub only_preprocesses: bool,
    cpp: Preprocessor,
    /// The same definitions and includes, as lines for NASM.
    nasm_prelude: Vec<Vec<u8>>,
    nasm_warnings: Vec<String>,
    system_root: Option<PathBuf>,
    /// NASM's files too take their include folders, debug information and stack note from these.
    gas: GasFlags,
    hides_warnings: bool,
}

/// What has become of one file.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The object or the text, unless there is an error.
    pub bytes: Option<Vec<u8>>,
    /// The errors and the warnings.
    pub diagnostics: Vec<Diagnostic>,
    /// The file, and each one that it has included.
    pub files: Vec<PathBuf>,
}

/// The files that one assembly has opened.
#[derive(Clone, Default)]
struct Opened(Arc<Mutex<Vec<PathBuf>>>);

impl Opened {
    fn paths(&self) -> std::sync::MutexGuard<'_, Vec<PathBuf>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Opens `name` as it is, or else in the first of `directories` that has it.
    fn open(&self, name: &Path, directories: &[PathBuf]) -> io::Result<Included> {
        let mut candidates =
            std::iter::once(name.to_owned()).chain(directories.iter().map(|directory| directory.join(name)));
        let path = candidates.find(|path| path.is_file()).ok_or(io::ErrorKind::NotFound)?;
        let included = Included::file(&path, File::open(&path)?);
        self.paths().push(path);
        Ok(included)
    }
}

fn read_again(name: &str) -> Option<Vec<u8>> {
    Path::new(name).is_file().then(|| fs::read(name).ok())?
}

impl Project {
    /// A project with no flags yet.
    pub fn new(target: Target) -> Self {
        Self {
            target,
            limits: Limits::default(),
            only_preprocesses: false,
            cpp: Preprocessor::new(),
            nasm_prelude: Vec::new(),
            nasm_warnings: Vec::new(),
            system_root: None,
            gas: GasFlags::default(),
            hides_warnings: false,
        }
    }

    /// Assembles the file at `path`, or standard input for `-`.
    pub fn assemble(&self, path: &Path, language: Language) -> Outcome {
        let (opened, mut text) = (Opened::default(), Vec::new());
        let read = if path == Path::new("-") {
            io::stdin().read_to_end(&mut text)
        } else {
            File::open(path).and_then(|mut file| file.read_to_end(&mut text))
        };
        opened.paths().push(path.to_owned());
        let made =
            read.map_err(|error| Error::general(format!("can't read {}: {error}", path.display()))).and_then(|_| {
                match language {
                    Language::Gnu if self.only_preprocesses => Ok((text, Vec::new())),
                    Language::Gnu | Language::GnuWithCpp => self.gnu(path, &text, language, &opened),
                    Language::Nasm => self.nasm(path, &text, &opened),
                }
            });
        let (mut bytes, mut diagnostics) =
            made.map_or_else(|error| (None, error.diagnostics), |(bytes, warnings)| (Some(bytes), warnings));
        let is_quiet = self.hides_warnings || self.gas.warnings == Warnings::Hide;
        diagnostics.retain(|diagnostic| diagnostic.severity != crate::Severity::Warning || !is_quiet);
        if self.gas.warnings == Warnings::Fatal
            && diagnostics.iter().any(|diagnostic| diagnostic.severity == crate::Severity::Warning)
            && bytes.take().is_some()
        {
            diagnostics.extend(Error::general("warnings are treated as errors").diagnostics);
        }
        let (mut files, mut seen) = (std::mem::take(&mut *opened.paths()), std::collections::HashSet::new());
        files.retain(|path| seen.insert(path.clone()));
        Outcome { bytes, diagnostics, files }
    }

    fn gnu(
        &self,
        path: &Path,
        text: &[u8],
        language: Language,
        opened: &Opened,
    ) -> Result<(Vec<u8>, Vec<Diagnostic>), Error> {
        let (for_headers, for_includes, directories) =
            (opened.clone(), opened.clone(), self.gas.include_directories.clone());
        let mut builder = Builder::new(self.target)
            .limits(self.limits)
            .compilation_directory(&std::env::current_dir().unwrap_or_default())
            .includes(move |name| for_includes.open(name, &directories))
            .reopen_sources(read_again);
        if self.target.format() == Format::Elf {
            builder = builder.executable_stack(false);
        }
        if self.target.architecture().family() == Architecture::RiscV64.family()
            && self.cpp.model.position_independence.is_some_and(|(level, _)| level > 0)
        {
            builder = builder.target_flag("-fpic");
        }
        if language == Language::GnuWithCpp {
            let roots = self.system_root.iter().flat_map(|root| {
                [
                    "usr/local/include".into(),
                    format!("usr/include/{}", self.target),
                    "usr/include".into(),
                    "include".into(),
                ]
                .map(|folder: String| root.join(folder))
            });
            builder = builder.preprocessor(roots.fold(self.cpp.clone(), Preprocessor::system_directory));
            builder.header_resolver = Some(Box::new(move |path| for_headers.open(path, &[])));
        }
        let mut assembler = self.gas.configure(builder).build()?;
        if self.only_preprocesses {
            return assembler.preprocess(path, text);
        }
        assembler.read_file(path, text).map_err(Error::general)?;
        assembler.finish().and_then(|object| Ok((object.to_bytes()?, object.warnings)))
    }

    #[cfg(feature = "nasm")]
    fn nasm(&self, path: &Path, text: &[u8], opened: &Opened) -> Result<(Vec<u8>, Vec<Diagnostic>), Error> {
        use crate::nasm::Nasm;
        let (opened, directories) = (opened.clone(), self.gas.include_directories.clone());
        let mut nasm = Nasm::new()
            .limits(self.limits)
            .environment()
            .includes(move |name| opened.open(name, &directories))
            .reopen_sources(read_again);
        nasm = self.nasm_prelude.iter().fold(nasm, Nasm::before);
        nasm = self.nasm_warnings.iter().fold(nasm, |nasm, switch| nasm.warning(switch));
        if self.gas.executable_stack != Some(true) {
            nasm = nasm.non_executable_stack();
        }
        if self.gas.dwarf_version.is_some() {
            nasm = nasm.debug_lines(&std::env::current_dir().unwrap_or_default());
        }
        if self.only_preprocesses {
            return nasm
                .preprocess(Some(self.target), path, text)
                .map(|text| (text.bytes().to_vec(), text.diagnostics().to_vec()));
        }
        nasm.object(self.target, path, text).and_then(|object| Ok((object.to_bytes()?, object.warnings)))
    }

    #[cfg(not(feature = "nasm"))]
    fn nasm(&self, path: &Path, _: &[u8], _: &Opened) -> Result<(Vec<u8>, Vec<Diagnostic>), Error> {
        Err(Error::general(format!("{}: this build of asmith leaves out NASM's syntax", path.display())))
    }
}
