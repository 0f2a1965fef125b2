//! Assembles a crate's assembly into a static library from `build.rs`. It runs no other program.
//!
//! ```no_run
//! asmith_build::Build::new().include("asm").define("FAST", Some("1")).file("asm/a.S").file("asm/b.asm").compile("kernels");
//! ```
//!
//! The methods have the names and the meanings of the `cc` crate's. A file's suffix chooses its language: `.s` is GNU's,
//! `.S` is GNU's behind the C preprocessor, and `.asm` is NASM's.
#![warn(missing_docs)]

mod cargo;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use asmith::build::{Language, Project, archive};
use asmith::{Format, Target};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/build.md")]
struct Manual;

/// Why a build has failed, with every diagnostic.
#[derive(Clone, Debug)]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

impl From<asmith::Error> for Error {
    fn from(error: asmith::Error) -> Self {
        Self(error.to_string())
    }
}

/// The files of a library, and their flags.
#[derive(Clone, Debug, Default)]
pub struct Build {
    files: Vec<PathBuf>,
    /// Each with whether it is left out if it is refused.
    flags: Vec<(OsString, bool)>,
    target: Option<String>,
    out_dir: Option<PathBuf>,
    debug: Option<bool>,
    is_quiet: bool,
}

/// An object's name in the archive, and its bytes.
type Member = (String, Vec<u8>);

impl Build {
    /// A build with Cargo's target, features and debug setting.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file.
    pub fn file(&mut self, path: impl AsRef<Path>) -> &mut Self {
        self.files([path])
    }

    /// Adds files.
    pub fn files(&mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> &mut Self {
        self.files.extend(paths.into_iter().map(|path| path.as_ref().to_owned()));
        self
    }

    /// Looks for included files in a folder.
    pub fn include(&mut self, folder: impl AsRef<Path>) -> &mut Self {
        self.flag("-I").flag(folder.as_ref())
    }

    /// Looks for included files in folders.
    pub fn includes(&mut self, folders: impl IntoIterator<Item = impl AsRef<Path>>) -> &mut Self {
        folders.into_iter().fold(self, Self::include)
    }

    /// Defines a macro. Without a value it is 1.
    pub fn define<'a>(&mut self, name: &str, value: impl Into<Option<&'a str>>) -> &mut Self {
        self.flag(format!("-D{name}={}", value.into().unwrap_or("1")))
    }

    /// Adds a flag of `asmith build`, which takes a C compiler's.
    pub fn flag(&mut self, flag: impl AsRef<OsStr>) -> &mut Self {
        self.flags.push((flag.as_ref().to_owned(), false));
        self
    }

    /// Adds a flag, unless asmith does not know it.
    pub fn flag_if_supported(&mut self, flag: impl AsRef<OsStr>) -> &mut Self {
        self.flags.push((flag.as_ref().to_owned(), true));
        self
    }

    /// Whether the code is position-independent, as it is by default on every system that has shared libraries.
    pub fn pic(&mut self, is_on: bool) -> &mut Self {
        self.flag(if is_on { "-fPIC" } else { "-fno-pic" })
    }

    /// Whether warnings fail the build.
    pub fn warnings_into_errors(&mut self, is_on: bool) -> &mut Self {
        if is_on { self.flag("-Wa,--fatal-warnings") } else { self }
    }

    /// Whether objects get line tables. By default that is as Cargo's profile says.
    pub fn debug(&mut self, is_on: bool) -> &mut Self {
        self.debug = Some(is_on);
        self
    }

    /// Sets the target's triple. By default it is Cargo's, with the features that Cargo has for it.
    pub fn target(&mut self, triple: &str) -> &mut Self {
        self.target = Some(triple.to_owned());
        self
    }

    /// Sets the folder for the output. By default it is Cargo's `OUT_DIR`.
    pub fn out_dir(&mut self, folder: impl AsRef<Path>) -> &mut Self {
        self.out_dir = Some(folder.as_ref().to_owned());
        self
    }

    /// Whether the lines for Cargo are printed, as they are by default: the library, the warnings and the files read.
    pub fn cargo_metadata(&mut self, is_on: bool) -> &mut Self {
        self.is_quiet = !is_on;
        self
    }

    /// Makes the static library `name`, and tells Cargo to link it. On an error, it prints that and exits.
    pub fn compile(&self, name: &str) {
        or_exit(self.try_compile(name));
    }

    /// Like [`compile`](Self::compile).
    ///
    /// # Errors
    /// If a flag or a file is refused, or the output cannot be written.
    pub fn try_compile(&self, name: &str) -> Result<(), Error> {
        let name = name.strip_prefix("lib").and_then(|rest| rest.strip_suffix(".a")).unwrap_or(name);
        if Path::new(name).file_name() != Some(name.as_ref()) {
            return Err(Error(format!("`{name}' is not the name of a library")));
        }
        let ((target, members), folder) = (self.assemble()?, self.folder()?);
        let bytes = archive(target, &members)?;
        write(&folder.join(format!("lib{name}.a")), &bytes)?;
        if target.format() == Format::Coff {
            write(&folder.join(format!("{name}.lib")), &bytes)?;
        }
        self.tell("rustc-link-lib", format_args!("static={name}"));
        self.tell("rustc-link-search", format_args!("native={}", folder.display()));
        Ok(())
    }

    /// Makes an object of each file, and returns their paths. On an error, it prints that and exits.
    pub fn compile_intermediates(&self) -> Vec<PathBuf> {
        or_exit(self.try_compile_intermediates())
    }

    /// Like [`compile_intermediates`](Self::compile_intermediates).
    ///
    /// # Errors
    /// As for [`try_compile`](Self::try_compile).
    pub fn try_compile_intermediates(&self) -> Result<Vec<PathBuf>, Error> {
        let ((_, members), folder) = (self.assemble()?, self.folder()?);
        members.iter().map(|(name, bytes)| write(&folder.join(name), bytes).map(|()| folder.join(name))).collect()
    }

    fn tell(&self, key: &str, value: impl fmt::Display) {
        if !self.is_quiet {
            value.to_string().lines().for_each(|line| println!("cargo:{key}={line}"));
        }
    }

    fn folder(&self) -> Result<PathBuf, Error> {
        let folder = self.out_dir.clone().or(std::env::var_os("OUT_DIR").map(PathBuf::from));
        let folder =
            folder.ok_or_else(|| Error("OUT_DIR is not set; outside a build script, call `out_dir'".into()))?;
        fs::create_dir_all(&folder)
            .map(|()| folder.clone())
            .map_err(|error| Error(format!("can't make {}: {error}", folder.display())))
    }

    fn project(&self) -> Result<Project, Error> {
        let (mut project, mut flags) = cargo::project(self.target.as_deref())?;
        flags.extend(self.debug.unwrap_or_else(cargo::has_debug_information).then(|| "-g".to_owned()));
        let mut words = flags.into_iter().map(|flag| (flag.into(), false)).chain(self.flags.iter().cloned());
        while let Some((flag, is_optional)) = words.next() {
            let result = project.flag(&flag, &mut words.by_ref().map(|(word, _)| word));
            result.or_else(|error| if is_optional { Ok(()) } else { Err(error) })?;
        }
        Ok(project)
    }

    fn assemble(&self) -> Result<(Target, Vec<Member>), Error> {
        let unknown = |path: &Path| {
            Error(format!("{}: asmith-build takes only .s, .S, .sx, .asm and .nasm files", path.display()))
        };
        let files = self
            .files
            .iter()
            .map(|path| Language::of(path).map(|language| (path.clone(), language)).ok_or_else(|| unknown(path)));
        let (files, project) = (files.collect::<Result<Vec<_>, _>>()?, self.project()?);
        let (mut members, mut faults) = (Vec::new(), Vec::new());
        for outcome in project.assemble_all(&files, cargo::jobserver(), drop) {
            outcome.files.iter().for_each(|path| self.tell("rerun-if-changed", path.display()));
            outcome.diagnostics.iter().for_each(|diagnostic| self.tell("warning", diagnostic));
            match outcome.bytes {
                Some(bytes) => members.push((object_name(&outcome.files[0]), bytes)),
                None => faults.extend(outcome.diagnostics.iter().map(ToString::to_string)),
            }
        }
        if members.len() == files.len() { Ok((project.target, members)) } else { Err(Error(faults.join("\n"))) }
    }
}

/// Files of one name in two folders get different objects.
fn object_name(source: &Path) -> String {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    let within_crate =
        std::env::var_os("CARGO_MANIFEST_DIR").and_then(|root| source.strip_prefix(root).ok()).unwrap_or(source);
    let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(within_crate);
    format!("{hash:016x}-{}.o", source.file_stem().unwrap_or_default().display())
}

/// A file that could not be written whole is removed.
fn write(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let written = fs::write(path, bytes).inspect_err(|_| drop(fs::remove_file(path)));
    written.map_err(|error| Error(format!("can't write {}: {error}", path.display())))
}

fn or_exit<T>(result: Result<T, Error>) -> T {
    result.unwrap_or_else(|error| {
        eprintln!("{error}");
        std::process::exit(1)
    })
}
