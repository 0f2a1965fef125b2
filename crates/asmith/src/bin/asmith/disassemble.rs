//! `asmith dis`

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use asmith::Target;
use asmith::dis::{Disassembler, Syntax, View};

use crate::report::{COLOR_CHOICES, suits_color};
use crate::{Failure, output};

/// About so many bytes of text come of a byte of an object.
const TEXT_PER_BYTE: u64 = 8;

#[derive(Default)]
struct Request {
    syntax: Syntax,
    symbol: Option<OsString>,
    section: Option<OsString>,
    address: Option<u64>,
    input: Option<PathBuf>,
    output: Option<PathBuf>,
    target: Option<Target>,
    is_raw: bool,
    is_listing: bool,
    has_color: Option<bool>,
    wants_help: bool,
}

fn usage(fault: impl std::fmt::Display) -> Failure {
    format!("{fault}; see `asmith dis --help'").into()
}

impl Request {
    fn parse(arguments: Vec<OsString>) -> Result<Self, Failure> {
        let (mut request, mut arguments, mut takes_flags) = (Self::default(), arguments.into_iter(), true);
        while let Some(argument) = arguments.next() {
            match argument.to_str().filter(|text| takes_flags && text.starts_with('-') && *text != "-") {
                Some("--") => takes_flags = false,
                Some("--help" | "-h") => request.wants_help = true,
                Some("--listing") => request.is_listing = true,
                Some("--raw") => request.is_raw = true,
                Some(text) => {
                    let (flag, attached) =
                        text.split_once('=').map_or((text, None), |(flag, value)| (flag, Some(value)));
                    let mut value = || attached.map(OsString::from).or_else(|| arguments.next());
                    request.option(flag, || value().ok_or_else(|| usage(format!("{flag} needs a value"))))?;
                }
                None if request.input.is_some() => return Err(usage("only one file can be disassembled at a time")),
                None => request.input = Some(argument.into()),
            }
        }
        Ok(request)
    }

    fn option(&mut self, flag: &str, value: impl FnOnce() -> Result<OsString, Failure>) -> Result<(), Failure> {
        match flag {
            "-o" => self.output = Some(value()?).filter(|path| path != "-").map(PathBuf::from),
            "--symbol" if self.symbol.is_some() => return Err(usage("only one symbol can be chosen at a time")),
            "--symbol" => self.symbol = Some(value()?),
            "--section" if self.section.is_some() => return Err(usage("only one section can be chosen at a time")),
            "--section" => self.section = Some(value()?),
            "--address" => {
                let text = value()?.to_string_lossy().into_owned();
                let number =
                    text.strip_prefix("0x").map_or_else(|| text.parse(), |digits| u64::from_str_radix(digits, 16));
                self.address = Some(number.map_err(|_| usage("--address takes a number, such as 4096 or 0x1000"))?);
            }
            "--target" => self.target = Some(value()?.to_string_lossy().parse()?),
            "--syntax" => {
                self.syntax = match value()?.to_str() {
                    Some("att") => Syntax::Gnu,
                    Some("intel") => Syntax::Intel,
                    _ => return Err(usage("--syntax takes att or intel")),
                }
            }
            "--color" => {
                let value = value()?;
                let choice = COLOR_CHOICES.into_iter().find(|(name, _)| value == *name);
                self.has_color = choice.ok_or_else(|| usage("--color takes auto, always or never"))?.1;
            }
            _ => return Err(usage(format!("unknown option `{flag}'"))),
        }
        Ok(())
    }

    fn disassembler(&self) -> Disassembler {
        let whole = Disassembler::new().syntax(self.syntax).view(self.view()).sources(read_source);
        let part = self.section.iter().fold(whole, |whole, name| whole.section(name.as_encoded_bytes()));
        let part = self.symbol.iter().fold(part, |part, name| part.symbol(name.as_encoded_bytes()));
        self.address.into_iter().fold(part, Disassembler::address)
    }

    fn view(&self) -> View {
        let has_color = self.has_color.unwrap_or_else(|| self.output.is_none() && suits_color(io::stdout()));
        match (self.is_listing, has_color) {
            (false, _) => View::Source,
            (true, false) => View::Listing,
            (true, true) => View::ColoredListing,
        }
    }
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    crate::inputs::open(path)?.read_to_end(&mut bytes).map(|_| bytes)
}

/// The object chooses the path, so anything that might block or never end is left alone.
fn read_source(path: &Path) -> Option<Vec<u8>> {
    const LARGEST_SOURCE: u64 = 1 << 26;
    std::fs::metadata(path).ok().filter(|file| file.is_file() && (1..=LARGEST_SOURCE).contains(&file.len()))?;
    std::fs::read(path).ok()
}

pub fn run(arguments: Vec<OsString>) -> Result<(), Failure> {
    let request = Request::parse(arguments)?;
    if request.wants_help {
        crate::print(include_str!("dis-help.txt"));
        return Ok(());
    }
    let input = request.input.as_deref().ok_or_else(|| usage("no file was given"))?;
    if request.is_raw != request.target.is_some() {
        return Err(usage("--raw and --target go together; an object names its own target"));
    }
    let bytes = read(input).map_err(|error| format!("can't read {}: {error}", input.display()))?;
    crate::heap::prepare(TEXT_PER_BYTE * bytes.len() as u64);
    let disassembler = request.disassembler();
    let text = request.target.map_or_else(|| disassembler.object(&bytes), |target| disassembler.raw(target, &bytes));
    let text = text.map_err(|error| {
        let reasons: Vec<_> = error.diagnostics().iter().map(|diagnostic| diagnostic.message()).collect();
        format!("{}: {}", input.display(), reasons.join("; "))
    })?;
    for warning in text.warnings() {
        let _ = writeln!(io::stderr(), "asmith: {}: warning: {warning}", input.display());
    }
    if let Some(path) = &request.output {
        output::refuse_to_overwrite(path, &[input.into()])?;
        return output::write(path, |file| file.write_all(text.as_bytes()));
    }
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(format!("can't write the text: {error}").into()),
        _ => Ok(()),
    }
}
