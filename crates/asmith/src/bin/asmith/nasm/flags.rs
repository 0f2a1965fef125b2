//! NASM's flags. A value is joined to its flag, or is the next word.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use asmith::gas_flags::{os_string, split_at_equals};
use asmith::nasm::Nasm;
use asmith::{Limits, Target};

use crate::Failure;
use crate::arguments::Arguments;
use crate::flags::{Action, shared_flag};
use crate::make_rule::{Escapes, escaped};
use crate::report::Style;

/// Each name of `-f`, with its target and the ending of its files. A flat binary has neither.
const FORMATS: [(&str, &str, &str); 8] = [
    ("bin", "", ""),
    ("elf64", "x86_64-linux-gnu", "o"),
    ("elf32", "i686-linux-gnu", "o"),
    ("elf", "i686-linux-gnu", "o"),
    ("macho64", "x86_64-apple-darwin", "o"),
    ("win64", "x86_64-pc-windows-msvc", "obj"),
    ("win32", "i686-pc-windows-msvc", "obj"),
    ("win", "i686-pc-windows-msvc", "obj"),
];

/// What the `-M` family asks for.
#[derive(Default)]
pub struct Dependencies {
    /// `-M`: they are the only output.
    pub are_alone: bool,
    pub are_wanted: bool,
    pub file: Option<PathBuf>,
    /// Escaped already.
    pub target: Option<Vec<u8>>,
    pub has_phony_targets: bool,
    pub allows_missing_files: bool,
}

#[derive(Default)]
pub struct Flags {
    pub action: Action,
    pub nasm: Nasm,
    pub target: Option<Target>,
    pub extension: &'static str,
    /// The short name of the format, if that is what was given. The source sees that name.
    alias: Option<&'static str>,
    pub input: Option<PathBuf>,
    pub output: Option<PathBuf>,
    pub listing: Option<PathBuf>,
    pub include_directories: Vec<PathBuf>,
    pub dependencies: Dependencies,
    pub only_preprocesses: bool,
    pub has_debug_lines: bool,
    pub is_reproducible: bool,
    pub style: Style,
    pub limits: Limits,
    /// Where messages go in place of standard error. `-` is standard output.
    pub message_file: Option<PathBuf>,
    pub response_files: Vec<PathBuf>,
    /// The first flag that was refused. The rest are still read, to know the output and the input.
    pub fault: Option<Failure>,
}

/// The words of `NASMENV`. A first character that is no dash is what separates them.
fn environment_words() -> Vec<OsString> {
    let text = std::env::var_os("NASMENV").unwrap_or_default().into_encoded_bytes();
    let separator = text.first().copied().filter(|&first| first != b'-').unwrap_or(b' ');
    text.split(|&byte| byte == separator).filter(|word| !word.is_empty()).map(os_string).collect()
}

impl Flags {
    pub fn parse(words: Vec<OsString>) -> Self {
        let mut flags = Self::default();
        flags.read([environment_words(), words].concat(), true);
        if let Some(alias) = flags.alias {
            flags.change(|nasm| nasm.define("__?OUTPUT_FORMAT?__", alias));
        }
        flags
    }

    fn read(&mut self, words: Vec<OsString>, may_have_files: bool) {
        let mut arguments = Arguments::new(words);
        while let Some(argument) = arguments.next() {
            if let Err(fault) = argument.and_then(|argument| self.argument(&argument, &mut arguments, may_have_files)) {
                self.fault.get_or_insert(fault);
            }
        }
        self.response_files.extend(arguments.into_response_files());
    }

    fn change(&mut self, change: impl FnOnce(Nasm) -> Nasm) {
        self.nasm = change(std::mem::take(&mut self.nasm));
    }

    fn set_input(&mut self, path: &OsStr) -> Result<(), Failure> {
        self.input.replace(path.into()).map_or(Ok(()), |_| Err("more than one input file specified".into()))
    }

    fn argument(&mut self, argument: &OsStr, rest: &mut Arguments, may_have_files: bool) -> Result<(), Failure> {
        let text = &*argument.to_string_lossy();
        let (letter, joined) = match argument.as_encoded_bytes() {
            b"--" => return rest.try_for_each(|path| self.set_input(&path?)),
            [b'-', b'-', ..] => return self.long_flag(argument, rest),
            [b'-', letter, joined @ ..] => (*letter, joined),
            _ => return self.set_input(argument),
        };
        let mut value =
            || if joined.is_empty() { rest.value_of(text) } else { Ok(os_string(joined.trim_ascii_start())) };
        match (letter, joined) {
            (b'o', _) => self.output = Some(value()?.into()),
            (b'f', _) => self.format(&value()?.to_string_lossy())?,
            (b'l', _) => self.listing = Some(value()?.into()),
            (b'i' | b'I', _) => self.include_directories.push(value()?.into()),
            (b'p' | b'P', _) => value().map(|path| self.change(|nasm| nasm.include_first(path.as_ref())))?,
            (b'u' | b'U', _) => {
                value().map(|name| self.change(|nasm| nasm.before([b"%undef ", name.as_encoded_bytes()].concat())))?
            }
            (b'd' | b'D', _) => {
                let definition = value()?;
                let (name, body) = split_at_equals(&definition).unwrap_or((definition, OsString::new()));
                self.change(|nasm| nasm.define(name.as_encoded_bytes(), body.as_encoded_bytes()));
            }
            (b'O', _) if joined.iter().all(|byte| b"0123456789xv+".contains(byte)) => {
                let level = match joined.iter().rfind(|byte| byte.is_ascii_digit() || **byte == b'x') {
                    Some(&digit @ (b'0' | b'1'))
                        if !joined.iter().any(|byte| (b'2'..=b'9').contains(byte)) && joined != b"10" =>
                    {
                        digit - b'0'
                    }
                    _ => 2,
                };
                self.change(|nasm| nasm.optimization(level.into()));
            }
            (b'w', _) => value().map(|switch| self.change(|nasm| nasm.warning(&switch.to_string_lossy())))?,
            (b'W', _) => value().map(|class| self.change(|nasm| nasm.warning(&format!("+{}", class.display()))))?,
            // Whatever the name of the debug format, the lines are DWARF's.
            (b'g', _) => self.has_debug_lines = true,
            (b'F', _) => drop(value()?),
            (b'e' | b'E', []) => self.only_preprocesses = true,
            (b'M', _) => self.dependency_flag(text, rest)?,
            (b's', []) => self.message_file = Some("-".into()),
            (b'Z', _) => self.message_file = Some(value()?.into()),
            (b'X', _) => drop(value()?),
            // The options of the listing, and a promise that there is nothing to preprocess.
            (b'L', _) | (b'a', []) => {}
            // CMake modules pass `-version`.
            (b'v', _) => self.action = Action::Version,
            (b'h', _) => self.action = Action::Help,
            (b'@', _) if may_have_files => self.response_file(value()?.into())?,
            _ => return Err(format!("unrecognised option `{text}'; see `asmith nasm -h'").into()),
        }
        Ok(())
    }

    /// Each line of the file is a flag with its value, or a file's name.
    fn response_file(&mut self, path: PathBuf) -> Result<(), Failure> {
        let text = std::fs::read_to_string(&path).map_err(|error| format!("can't read {}: {error}", path.display()))?;
        let words =
            text.trim_start_matches('\u{feff}').lines().map(str::trim).filter(|line| !line.is_empty()).flat_map(
                |line| {
                    let is_split = line.starts_with("-M") || line.starts_with("--");
                    line.splitn(1 + usize::from(is_split), ' ').map(|word| word.trim_start().into())
                },
            );
        self.response_files.push(path);
        self.read(words.collect(), false);
        Ok(())
    }

    fn format(&mut self, name: &str) -> Result<(), Failure> {
        let found = FORMATS.into_iter().find(|(known, ..)| known.eq_ignore_ascii_case(name));
        let (_, triple, extension) = found.ok_or_else(|| {
            format!(
                "the output format `{name}' is not supported; asmith has bin, elf32, elf64, macho64, win32 and win64"
            )
        })?;
        (self.target, self.extension) = (triple.parse().ok(), extension);
        self.alias = ["elf", "win"].into_iter().find(|alias| alias.eq_ignore_ascii_case(name));
        Ok(())
    }

    fn dependency_flag(&mut self, flag: &str, rest: &mut Arguments) -> Result<(), Failure> {
        let wanted = &mut self.dependencies;
        match flag {
            "-M" | "-MG" => {
                (wanted.are_alone, wanted.allows_missing_files) = (true, wanted.allows_missing_files || flag == "-MG")
            }
            "-MD" => {
                (wanted.are_wanted, wanted.file) =
                    (true, rest.next_unless_flag().map(PathBuf::from).or(wanted.file.take()))
            }
            "-MF" => (wanted.are_wanted, wanted.file) = (true, Some(rest.value_of(flag)?.into())),
            "-MT" => wanted.target = Some(rest.value_of(flag)?.into_encoded_bytes()),
            "-MQ" => wanted.target = Some(escaped(rest.value_of(flag)?.as_ref(), Escapes::Make)),
            "-MP" => wanted.has_phony_targets = true,
            _ => return Err(format!("unknown dependency option `{flag}'").into()),
        }
        Ok(())
    }

    fn long_flag(&mut self, argument: &OsStr, rest: &mut Arguments) -> Result<(), Failure> {
        let (flag, mut attached) =
            split_at_equals(argument).map_or((argument.to_owned(), None), |(flag, value)| (flag, Some(value)));
        let flag = &*flag.to_string_lossy();
        let mut line = |start: &str| {
            attached
                .take()
                .map_or_else(|| rest.value_of(flag), Ok)
                .map(|value| [start.as_bytes(), value.as_encoded_bytes()].concat())
        };
        let line = match &flag[2..] {
            name @ ("prefix" | "postfix" | "suffix" | "gprefix" | "gpostfix" | "gsuffix" | "lprefix" | "lpostfix"
            | "lsuffix") => line(&format!("%pragma output {name} "))?,
            "before" => line("")?,
            "pragma" => line("%pragma ")?,
            "include" => return line("").map(|path| self.change(|nasm| nasm.include_first(os_string(&path).as_ref()))),
            name if name.starts_with("limit-") => line(&format!("%pragma limit {} ", &name[6..]))?,
            name => {
                match name {
                    "v" | "version" => self.action = Action::Version,
                    "help" => self.action = Action::Help,
                    "reproducible" => self.is_reproducible = true,
                    "keep-all" | "no-line" => {}
                    _ if shared_flag(argument, rest, &mut self.limits, &mut self.style)? => {}
                    _ => return Err(format!("unrecognised option `{flag}'; see `asmith nasm -h'").into()),
                }
                return Ok(());
            }
        };
        self.change(|nasm| nasm.before(line));
        Ok(())
    }
}
