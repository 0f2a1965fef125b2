//! gas's flags. A long one takes one dash or two, and its value after `=` or as the next word.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use asmith::Limits;

use crate::Failure;
use crate::arguments::{Arguments, os_string, split_at_equals};
use crate::report::{COLOR_CHOICES, Format, Style};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Warnings {
    #[default]
    Print,
    Hide,
    Fatal,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Action {
    #[default]
    Assemble,
    Help,
    Version,
}

#[derive(Default)]
pub struct Flags {
    pub action: Action,
    pub announces_version: bool,
    pub target: Option<String>,
    /// From Apple's `-arch`, which asks for Mach-O.
    pub apple_architecture: Option<String>,
    /// 32 or 64, from `--32` or `--64`.
    pub x86_bits: Option<u8>,
    pub inputs: Vec<PathBuf>,
    pub output: Option<PathBuf>,
    pub dependency_file: Option<PathBuf>,
    pub include_directories: Vec<PathBuf>,
    pub symbols: Vec<(OsString, i64)>,
    pub target_flags: Vec<String>,
    pub warnings: Warnings,
    pub style: Style,
    /// The first flag that was refused. The rest are still read, to know the output and the inputs.
    pub fault: Option<Failure>,
    pub response_files: Vec<PathBuf>,
    pub keep_locals: bool,
    pub alternate_macros: bool,
    pub executable_stack: Option<bool>,
    pub lenient_sizes: bool,
    pub dwarf_version: Option<u8>,
    pub cie_version: Option<u8>,
    pub prefix_maps: Vec<(OsString, OsString)>,
    /// The letters of all `-a` flags.
    pub listing: Option<String>,
    pub listing_file: Option<PathBuf>,
    pub prints_statistics: bool,
    pub limits: Limits,
}

/// The flags that may be abbreviated.
const LONG_FLAGS: &str = "alternate compress-debug-sections debug-prefix-map defsym dump-config elf-stt-common \
    execstack fatal-warnings gdwarf-cie-version gdwarf-sections gen-debug generate-missing-build-notes gsframe \
    gstabs hash-size help info keep-locals no-info no-pad-sections no-warn nocompress-debug-sections nocpp \
    noexecstack reduce-memory-overheads sectname-subst size-check statistics strip-local-absolute \
    traditional-format version warn";

/// The long flag that `name` is the start of, or else `name`.
fn unabbreviated(name: &str) -> Result<&str, Failure> {
    let flags: Vec<&str> = LONG_FLAGS.split(' ').filter(|flag| name.len() > 1 && flag.starts_with(name)).collect();
    match flags[..] {
        [] => Ok(name),
        [flag] => Ok(flag),
        _ => Err(format!("option `--{name}' is ambiguous; it may be --{}", flags.join(" or --")).into()),
    }
}

/// One flag, and the words after it.
struct Current<'a> {
    text: &'a str,
    attached: Option<OsString>,
    rest: &'a mut Arguments,
}

impl Current<'_> {
    fn value(&mut self) -> Result<OsString, Failure> {
        self.attached.take().map_or_else(|| self.rest.value_of(self.text), Ok)
    }

    fn path(&mut self) -> Result<PathBuf, Failure> {
        self.value().map(PathBuf::from)
    }

    /// A value that is one of asmith's own words, and so is ASCII if it is valid.
    fn string(&mut self) -> Result<String, Failure> {
        self.value()?.into_string().map_err(|value| self.invalid(&value.to_string_lossy()))
    }

    fn pair(&mut self) -> Result<(OsString, OsString), Failure> {
        let value = self.value()?;
        split_at_equals(&value).ok_or_else(|| self.invalid(&value.to_string_lossy()))
    }

    fn number<T: TryFrom<u64>>(&mut self) -> Result<T, Failure> {
        let value = self.string()?;
        let shift = value.chars().last().and_then(|unit| "KMG".find(unit)).map_or(0, |index| 10 * (index + 1));
        let digits: Option<u64> = value[..value.len() - usize::from(shift > 0)].parse().ok();
        digits.and_then(|digits| T::try_from(digits.checked_mul(1 << shift)?).ok()).ok_or_else(|| self.invalid(&value))
    }

    fn choice<T: Copy>(&mut self, choices: &[(&str, T)]) -> Result<T, Failure> {
        let value = self.string()?;
        choices.iter().find(|(name, _)| *name == value).map(|&(_, choice)| choice).ok_or_else(|| self.invalid(&value))
    }

    /// Takes a flag that every command has, if `name` is one.
    fn shared(&mut self, name: &str, limits: &mut Limits, style: &mut Style) -> Result<bool, Failure> {
        match name {
            "max-macro-depth" => limits.macro_depth = self.number()?,
            "max-include-depth" => limits.include_depth = self.number()?,
            "max-expression-depth" => limits.expression_depth = self.number()?,
            "max-expansion" => limits.expansion = self.number()?,
            "max-section-size" => limits.section_size = self.number()?,
            "max-messages" => limits.messages = self.number()?,
            "diagnostics-format" => style.format = self.choice(&[("text", Format::Text), ("json", Format::Json)])?,
            "color" if self.attached.is_none() => style.is_colored = Some(true),
            "color" => style.is_colored = self.choice(&COLOR_CHOICES)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn invalid(&self, value: &str) -> Failure {
        format!("invalid value `{value}' for option `{}'", self.text.split('=').next().unwrap_or_default()).into()
    }
}

/// Takes one of the long flags that every command has, if `argument` is one.
pub fn shared_flag(
    argument: &OsStr,
    rest: &mut Arguments,
    limits: &mut Limits,
    style: &mut Style,
) -> Result<bool, Failure> {
    let text = &*argument.to_string_lossy();
    let name = text.trim_start_matches('-').split('=').next().unwrap_or_default();
    Current { text, attached: split_at_equals(argument).map(|(_, value)| value), rest }.shared(name, limits, style)
}

impl Flags {
    pub fn parse(words: Vec<OsString>) -> Self {
        let mut flags = Self::default();
        let mut arguments = Arguments::new(words);
        while let Some(argument) = arguments.next() {
            if let Err(fault) = argument.and_then(|argument| flags.argument(argument, &mut arguments)) {
                flags.fault.get_or_insert(fault);
            }
        }
        flags.response_files = arguments.into_response_files();
        flags
    }

    fn argument(&mut self, argument: OsString, rest: &mut Arguments) -> Result<(), Failure> {
        match argument.as_encoded_bytes() {
            b"--" => self.inputs.push("-".into()),
            [b'-', b'o', path @ ..] if !path.is_empty() => self.output = Some(os_string(path).into()),
            [b'-', b'I', path @ ..] if !path.is_empty() => self.include_directories.push(os_string(path).into()),
            [b'-', _, ..] => self.flag(&argument, rest)?,
            _ => self.inputs.push(argument.into()),
        }
        Ok(())
    }

    fn flag(&mut self, argument: &OsStr, rest: &mut Arguments) -> Result<(), Failure> {
        // The text only finds the flag. Its value is taken from the bytes.
        let text = &*argument.to_string_lossy();
        let bare = text.strip_prefix("--").unwrap_or(&text[1..]);
        let name = bare.split_once('=').map_or(bare, |(name, _)| name);
        let mut current = Current { text, attached: split_at_equals(argument).map(|(_, value)| value), rest };
        if let Some(letters) =
            name.strip_prefix('a').filter(|rest| rest.chars().all(|letter| "cdghlmns".contains(letter)))
        {
            self.listing.get_or_insert_default().push_str(letters);
            self.listing_file = current.attached.map(PathBuf::from).or(self.listing_file.take());
            return Ok(());
        }
        let (written, name) = (name, unabbreviated(name)?);
        match name {
            "o" => self.output = Some(current.path()?),
            "I" => self.include_directories.push(current.path()?),
            "MD" => self.dependency_file = Some(current.path()?),
            "target" => self.target = Some(current.string()?),
            "arch" => self.apple_architecture = Some(current.string()?),
            // Apple's flags that choose between its assemblers, or ask for what asmith does anyway.
            "Q" | "force_cpusubtype_ALL" | "static" | "dynamic" => {}
            "32" => self.x86_bits = Some(32),
            "64" => self.x86_bits = Some(64),
            "x32" => return Err("the x32 ABI is not supported".into()),
            "defsym" => {
                let (name, value) = current.pair()?;
                let value = value.to_string_lossy();
                self.symbols.push((name, parse_integer(&value).ok_or_else(|| current.invalid(&value))?));
            }
            "W" | "no-warn" => self.warnings = Warnings::Hide,
            "warn" => self.warnings = Warnings::Print,
            "fatal-warnings" => self.warnings = Warnings::Fatal,
            "v" | "V" => self.announces_version = true,
            "version" if !text.starts_with("--") => self.announces_version = true,
            "version" => self.action = Action::Version,
            "help" | "target-help" => self.action = Action::Help,
            "L" | "keep-locals" => self.keep_locals = true,
            "alternate" => self.alternate_macros = true,
            "execstack" | "noexecstack" => self.executable_stack = Some(name == "execstack"),
            "size-check" => self.lenient_sizes = current.choice(&[("error", false), ("warning", true)])?,
            "g" | "gen-debug" => self.dwarf_version = self.dwarf_version.or(Some(2)),
            "gdwarf2" | "gdwarf-2" | "gdwarf-3" | "gdwarf-4" | "gdwarf-5" => {
                self.dwarf_version = name[name.len() - 1..].parse().ok()
            }
            "gdwarf-cie-version" => self.cie_version = Some(current.number()?),
            "debug-prefix-map" => self.prefix_maps.push(current.pair()?),
            "statistics" => self.prints_statistics = true,
            _ if current.shared(name, &mut self.limits, &mut self.style)? => {}
            // These ask for what asmith does anyway, or tune gas itself.
            "traditional-format"
            | "reduce-memory-overheads"
            | "nocpp"
            | "D"
            | "f"
            | "J"
            | "K"
            | "X"
            | "Z"
            | "no-info"
            | "info"
            | "Qy"
            | "Qn"
            | "w" => {}
            "hash-size" => drop(current.string()?),

            "march" | "mabi" | "mcpu" | "mtune" | "misa-spec" | "mpriv-spec" => {
                self.target_flags.push(format!("-{name}={}", current.string()?));
            }
            _ => {
                let whole = text.replacen(written, name, 1);
                self.target_flags.push(if name.starts_with('m') { format!("-{bare}") } else { whole });
                current.attached = None;
            }
        }
        current.attached.map_or(Ok(()), |_| Err(format!("option `{name}' takes no argument").into()))
    }
}

/// A number in C's notation.
fn parse_integer(text: &str) -> Option<i64> {
    let (is_negative, digits) = text.strip_prefix('-').map_or((false, text), |digits| (true, digits));
    let magnitude = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => u64::from_str_radix(&digits[2..], 16),
        [b'0', ..] => u64::from_str_radix(digits, 8),
        _ => digits.parse(),
    };
    magnitude.ok().map(|magnitude| if is_negative { magnitude.wrapping_neg() } else { magnitude } as i64)
}
