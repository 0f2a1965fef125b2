//! gas's flags for how a file is assembled, which both `asmith as` and `-Wa,` take.
//!
//! A long flag takes one dash or two, and its value after `=` or as the next word.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use crate::Builder;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Warnings {
    #[default]
    Print,
    Hide,
    Fatal,
}

#[derive(Clone, Debug, Default)]
pub struct GasFlags {
    /// 32 or 64, from `--32` or `--64`.
    pub x86_bits: Option<u8>,
    pub include_directories: Vec<PathBuf>,
    pub warnings: Warnings,
    pub(crate) target_flags: Vec<String>,
    pub(crate) executable_stack: Option<bool>,
    pub(crate) dwarf_version: Option<u8>,
    pub(crate) prefix_maps: Vec<(OsString, OsString)>,
    symbols: Vec<(OsString, i64)>,
    keep_locals: bool,
    alternate_macros: bool,
    lenient_sizes: bool,
    cie_version: Option<u8>,
}

impl GasFlags {
    /// Takes a flag. One that is not of every target is kept for the instruction set, which refuses an unknown one.
    pub fn take(&mut self, mut flag: Flag<'_>) -> Result<(), String> {
        if let Some(path) = flag.word.as_encoded_bytes().strip_prefix(b"-I").filter(|path| !path.is_empty()) {
            self.include_directories.push(os_string(path).into());
            return Ok(());
        }
        let name = &*flag.long_name()?;
        match name {
            "I" => self.include_directories.push(flag.path()?),
            "32" => self.x86_bits = Some(32),
            "64" => self.x86_bits = Some(64),
            "x32" => return Err("the x32 ABI is not supported".into()),
            "defsym" => {
                let (name, value) = flag.pair()?;
                let value = value.to_string_lossy();
                self.symbols.push((name, parse_integer(&value).ok_or_else(|| flag.invalid(&value))?));
            }
            "W" | "no-warn" => self.warnings = Warnings::Hide,
            "warn" => self.warnings = Warnings::Print,
            "fatal-warnings" => self.warnings = Warnings::Fatal,
            "L" | "keep-locals" => self.keep_locals = true,
            "alternate" => self.alternate_macros = true,
            "execstack" | "noexecstack" => self.executable_stack = Some(name == "execstack"),
            "size-check" => self.lenient_sizes = flag.choice(&[("error", false), ("warning", true)])?,
            "g" | "gen-debug" => self.dwarf_version = self.dwarf_version.or(Some(2)),
            "gdwarf2" | "gdwarf-2" | "gdwarf-3" | "gdwarf-4" | "gdwarf-5" => {
                self.dwarf_version = name[name.len() - 1..].parse().ok()
            }
            "gdwarf-cie-version" => self.cie_version = Some(flag.number()?),
            "debug-prefix-map" => self.prefix_maps.push(flag.pair()?),
            _ if IDLE_FLAGS.split(' ').any(|idle| idle == name) => {}
            "hash-size" => drop(flag.string()?),
            "march" | "mabi" | "mcpu" | "mtune" | "misa-spec" | "mpriv-spec" => {
                self.target_flags.push(format!("-{name}={}", flag.string()?));
            }
            _ => {
                let whole = flag.text.replacen(flag.name(), name, 1);
                self.target_flags.push(if name.starts_with('m') { format!("-{}", flag.bare()) } else { whole });
                return Ok(());
            }
        }
        flag.finish()
    }

    /// Sets all that the flags say, but for the target, the folders of includes and what becomes of warnings.
    pub fn configure(&self, builder: Builder) -> Builder {
        let mut builder = builder
            .keep_private_labels(self.keep_locals)
            .alternate_macros(self.alternate_macros)
            .strict_sizes(!self.lenient_sizes);
        builder = self.target_flags.iter().fold(builder, Builder::target_flag);
        for (name, value) in &self.symbols {
            builder = builder.define_bytes(name.as_encoded_bytes(), *value);
        }
        for (old, new) in &self.prefix_maps {
            builder = builder.debug_prefix_map(old.as_ref(), new.as_ref());
        }
        builder = self.executable_stack.into_iter().fold(builder, Builder::executable_stack);
        builder = self.dwarf_version.into_iter().fold(builder, Builder::debug_lines);
        self.cie_version.into_iter().fold(builder, Builder::cie_version)
    }
}

/// These ask for what asmith does anyway, or tune gas itself.
const IDLE_FLAGS: &str = "traditional-format reduce-memory-overheads nocpp no-info info D f J K X Z Qy Qn w";

/// The flags that may be abbreviated.
const LONG_FLAGS: &str = "alternate compress-debug-sections debug-prefix-map defsym dump-config elf-stt-common \
    execstack fatal-warnings gdwarf-cie-version gdwarf-sections gen-debug generate-missing-build-notes gsframe \
    gstabs hash-size help info keep-locals no-info no-pad-sections no-warn nocompress-debug-sections nocpp \
    noexecstack reduce-memory-overheads sectname-subst size-check statistics strip-local-absolute \
    traditional-format version warn";

/// Gives the next word as the value of the flag that it is told.
pub type NextValue<'a> = &'a mut dyn FnMut(&str) -> Result<OsString, String>;

/// One flag, and the way to the words after it.
pub struct Flag<'a> {
    word: &'a OsStr,
    /// The text only finds the flag. Its value is taken from the bytes.
    pub text: String,
    /// What follows `=`, until it is taken.
    pub attached: Option<OsString>,
    next_value: NextValue<'a>,
}

impl<'a> Flag<'a> {
    pub fn new(word: &'a OsStr, next_value: NextValue<'a>) -> Self {
        let attached = split_at_equals(word).map(|(_, value)| value);
        Self { word, text: word.to_string_lossy().into_owned(), attached, next_value }
    }

    fn bare(&self) -> &str {
        self.text.strip_prefix("--").or(self.text.strip_prefix('-')).unwrap_or_default()
    }

    /// The name as it is written.
    pub fn name(&self) -> &str {
        self.bare().split('=').next().unwrap_or_default()
    }

    /// The long flag that the name is the start of, or else the name.
    pub fn long_name(&self) -> Result<String, String> {
        let name = self.name();
        let flags: Vec<&str> = LONG_FLAGS.split(' ').filter(|flag| name.len() > 1 && flag.starts_with(name)).collect();
        match flags[..] {
            [] => Ok(name.to_owned()),
            [flag] => Ok(flag.to_owned()),
            _ => Err(format!("option `--{name}' is ambiguous; it may be --{}", flags.join(" or --"))),
        }
    }

    /// Refuses a value that has not been taken.
    pub fn finish(self) -> Result<(), String> {
        self.attached.as_ref().map_or(Ok(()), |_| Err(format!("option `{}' takes no argument", self.long_name()?)))
    }

    fn value(&mut self) -> Result<OsString, String> {
        self.attached.take().map_or_else(|| (self.next_value)(&self.text), Ok)
    }

    pub fn path(&mut self) -> Result<PathBuf, String> {
        self.value().map(PathBuf::from)
    }

    /// A value that is one of asmith's own words, and so is ASCII if it is valid.
    pub fn string(&mut self) -> Result<String, String> {
        self.value()?.into_string().map_err(|value| self.invalid(&value.to_string_lossy()))
    }

    fn pair(&mut self) -> Result<(OsString, OsString), String> {
        let value = self.value()?;
        split_at_equals(&value).ok_or_else(|| self.invalid(&value.to_string_lossy()))
    }

    pub fn number<T: TryFrom<u64>>(&mut self) -> Result<T, String> {
        let value = self.string()?;
        let shift = value.chars().last().and_then(|unit| "KMG".find(unit)).map_or(0, |index| 10 * (index + 1));
        let digits: Option<u64> = value[..value.len() - usize::from(shift > 0)].parse().ok();
        digits.and_then(|digits| T::try_from(digits.checked_mul(1 << shift)?).ok()).ok_or_else(|| self.invalid(&value))
    }

    pub fn choice<T: Copy>(&mut self, choices: &[(&str, T)]) -> Result<T, String> {
        let value = self.string()?;
        choices.iter().find(|(name, _)| *name == value).map(|&(_, choice)| choice).ok_or_else(|| self.invalid(&value))
    }

    fn invalid(&self, value: &str) -> String {
        format!("invalid value `{value}' for option `{}'", self.text.split('=').next().unwrap_or_default())
    }
}

/// The inverse of [`OsStr::as_encoded_bytes`]. Off Unix, names are Unicode.
pub fn os_string(bytes: &[u8]) -> OsString {
    asmith_syntax::source::path_of(bytes).into()
}

/// What stands before and after the first `=`.
pub fn split_at_equals(word: &OsStr) -> Option<(OsString, OsString)> {
    let bytes = word.as_encoded_bytes();
    let at = bytes.iter().position(|&byte| byte == b'=')?;
    Some((os_string(&bytes[..at]), os_string(&bytes[at + 1..])))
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
