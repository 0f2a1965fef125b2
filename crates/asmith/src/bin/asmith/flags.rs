//! The flags of `asmith as` that name files or choose what it does. The rest are [`GasFlags`].

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use asmith::Limits;
use asmith::gas_flags::{Flag, GasFlags, os_string};

use crate::Failure;
use crate::arguments::Arguments;
use crate::report::{COLOR_CHOICES, Format, Style};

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
    pub assembly: GasFlags,
    pub inputs: Vec<PathBuf>,
    pub output: Option<PathBuf>,
    pub dependency_file: Option<PathBuf>,
    pub style: Style,
    /// The first flag that was refused. The rest are still read, to know the output and the inputs.
    pub fault: Option<Failure>,
    pub response_files: Vec<PathBuf>,
    /// The letters of all `-a` flags.
    pub listing: Option<String>,
    pub listing_file: Option<PathBuf>,
    pub prints_statistics: bool,
    pub limits: Limits,
}

/// Takes a flag that every command has, if `flag` is one.
fn take_shared(flag: &mut Flag<'_>, limits: &mut Limits, style: &mut Style) -> Result<bool, Failure> {
    match &*flag.name().to_owned() {
        "max-macro-depth" => limits.macro_depth = flag.number()?,
        "max-include-depth" => limits.include_depth = flag.number()?,
        "max-expression-depth" => limits.expression_depth = flag.number()?,
        "max-expansion" => limits.expansion = flag.number()?,
        "max-section-size" => limits.section_size = flag.number()?,
        "max-messages" => limits.messages = flag.number()?,
        "diagnostics-format" => style.format = flag.choice(&[("text", Format::Text), ("json", Format::Json)])?,
        "color" if flag.attached.is_none() => style.is_colored = Some(true),
        "color" => style.is_colored = flag.choice(&COLOR_CHOICES)?,
        _ => return Ok(false),
    }
    Ok(true)
}

/// Takes one of the long flags that every command has, if `argument` is one.
pub fn shared_flag(
    argument: &OsStr,
    rest: &mut Arguments,
    limits: &mut Limits,
    style: &mut Style,
) -> Result<bool, Failure> {
    take_shared(&mut Flag::new(argument, &mut |flag| rest.value_of(flag).map_err(|failure| failure.0)), limits, style)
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
            [b'-', _, ..] => {
                self.flag(Flag::new(&argument, &mut |flag| rest.value_of(flag).map_err(|failure| failure.0)))?
            }
            _ => self.inputs.push(argument.into()),
        }
        Ok(())
    }

    fn flag(&mut self, mut flag: Flag<'_>) -> Result<(), Failure> {
        let letters = flag.name().strip_prefix('a');
        if let Some(letters) = letters.filter(|rest| rest.chars().all(|letter| "cdghlmns".contains(letter))) {
            self.listing.get_or_insert_default().push_str(letters);
            self.listing_file = flag.attached.map(PathBuf::from).or(self.listing_file.take());
            return Ok(());
        }
        match &*flag.long_name()? {
            "o" => self.output = Some(flag.path()?),
            "MD" => self.dependency_file = Some(flag.path()?),
            "target" => self.target = Some(flag.string()?),
            "arch" => self.apple_architecture = Some(flag.string()?),
            // Apple's flags that choose between its assemblers, or ask for what asmith does anyway.
            "Q" | "force_cpusubtype_ALL" | "static" | "dynamic" => {}
            "v" | "V" => self.announces_version = true,
            "version" if !flag.text.starts_with("--") => self.announces_version = true,
            "version" => self.action = Action::Version,
            "help" | "target-help" => self.action = Action::Help,
            "statistics" => self.prints_statistics = true,
            _ if take_shared(&mut flag, &mut self.limits, &mut self.style)? => {}
            _ => return Ok(self.assembly.take(flag)?),
        }
        Ok(flag.finish()?)
    }
}
