//! The disassembler: a [`Disassembler`] prints a whole object as source that assembles back to it, and a [`Decoder`]
//! reads one instruction.

// A reader turns a file into the `model`. With the help of `frames` and `isa`, the format then fills a `draft`, which
// has a `sheet` for each section. `source` or `listing` prints the sheets.

mod data;
mod draft;
mod elf;
mod frames;
mod instruction;
mod isa;
mod lines;
mod listing;
mod macho;
mod model;
mod names;
mod offsets;
mod reader;
mod sheet;
mod source;
mod text;
mod trial;

use std::fmt;

use crate::{Architecture, Error, Format, Target};
use draft::Draft;
use elf::Elf;
pub use instruction::{Decoder, Instruction};
use macho::MachO;
use model::Position;
use source::Wrapping;

/// The syntax of instructions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// What the assembler reads unless told otherwise. On x86 that is AT&T syntax.
    #[default]
    Gnu,
    /// Intel syntax without `%`, for x86 only.
    Intel,
}

impl Syntax {
    fn check(self, architecture: Architecture) -> Result<(), Error> {
        match (self, architecture) {
            (Self::Gnu, _) | (Self::Intel, Architecture::X86_64 | Architecture::I686) => Ok(()),
            _ => Err(Error::general("Intel syntax is only for x86")),
        }
    }
}

/// What kind of text is printed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    /// Source that assembles to a matching object.
    #[default]
    Source,
    /// The code alone, with addresses and bytes.
    Listing,
    /// A listing with the colour codes of a terminal.
    ColoredListing,
}

/// Prints objects, or bare code, as text.
///
/// ```
/// # #[cfg(feature = "aarch64")] {
/// let text = asmith::dis::Disassembler::new().raw("aarch64".parse()?, &[0xc0, 0x03, 0x5f, 0xd6])?;
/// assert_eq!(text.to_string(), "\t.text\n\tret\n");
/// # }
/// # Ok::<(), asmith::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Disassembler {
    syntax: Syntax,
    view: View,
    symbol: Option<Vec<u8>>,
}

/// The text of an object. It displays as that text.
#[derive(Clone, Debug)]
pub struct Disassembly {
    text: Vec<u8>,
    warnings: Vec<String>,
}

impl Disassembler {
    /// Prints everything, as source in the usual syntax.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the syntax.
    #[must_use]
    pub fn syntax(self, syntax: Syntax) -> Self {
        Self { syntax, ..self }
    }

    /// Chooses the view.
    #[must_use]
    pub fn view(self, view: View) -> Self {
        Self { view, ..self }
    }

    /// Prints only the function or variable of this name. What it refers to is left undefined.
    #[must_use]
    pub fn symbol(self, name: impl AsRef<[u8]>) -> Self {
        Self { symbol: Some(name.as_ref().to_vec()), ..self }
    }

    /// Prints a relocatable object, given the content of its file.
    ///
    /// # Errors
    /// The file is damaged or of a kind that is not supported, or it lacks the chosen symbol or syntax.
    pub fn object(&self, file: &[u8]) -> Result<Disassembly, Error> {
        match file {
            [0x7f, b'E', b'L', b'F', ..] => self.print(Elf::read(file)?.draft(self.syntax, self.view)?),
            [0xcf, 0xfa, 0xed, 0xfe, ..] => self.print(MachO::read(file)?.draft(self.syntax, self.view)?),
            [0xce, 0xfa, 0xed, 0xfe, ..] => Err(Error::general("32-bit Mach-O is not supported")),
            [0xca, 0xfe, 0xba, 0xbe, ..] => {
                Err(Error::general("this is a universal file; extract one with `lipo -thin' first"))
            }
            [b'!', b'<', ..] => Err(Error::general("this is an archive; extract its objects with `ar x' first")),
            _ => Err(Error::general("this is not an object file")),
        }
    }

    /// Prints bare code as the `.text` of an object for `target`.
    ///
    /// # Errors
    /// This build leaves the target out, the target lacks the chosen syntax, or a symbol was chosen.
    pub fn raw(&self, target: Target, code: &[u8]) -> Result<Disassembly, Error> {
        match target.format() {
            Format::Elf => self.print(Elf::of_code(target.architecture(), code).draft(self.syntax, self.view)?),
            Format::MachO => self.print(MachO::of_code(target.architecture(), code).draft(self.syntax, self.view)?),
        }
    }

    fn print(&self, (draft, wrapping): (Draft<'_>, Wrapping)) -> Result<Disassembly, Error> {
        self.syntax.check(draft.object.architecture)?;
        let part = self.symbol.as_deref().map(|name| extent(&draft, name)).transpose()?;

        let text = match (self.view, part) {
            (View::Source, None) => {
                return Ok(Disassembly { text: source::print(&draft, &wrapping), warnings: draft.warnings });
            }
            (View::Source, Some((start, length))) => source::print_part(&draft, &wrapping, start, length),
            (view, part) => listing::print(&draft, part, view == View::ColoredListing),
        };
        Ok(Disassembly { text, warnings: Vec::new() })
    }
}

/// The place and length of a symbol. One without a size reaches to the next.
fn extent(draft: &Draft<'_>, name: &[u8]) -> Result<(Position, u64), Error> {
    let mut named = draft.object.symbols.iter().filter(|symbol| symbol.name == name);
    let (start, size) = named.find_map(|symbol| Some((symbol.position()?, symbol.size))).ok_or_else(|| {
        Error::general(format!("no section of the object defines `{}'", String::from_utf8_lossy(name)))
    })?;
    let next = draft.residents[start.section].iter().map(|&(offset, _)| offset).find(|&offset| offset > start.offset);
    let end = next.unwrap_or(draft.object.sections[start.section].size);
    Ok((start, if size > 0 { size } else { end.saturating_sub(start.offset) }))
}

impl Disassembly {
    /// The text. It is UTF-8 unless the name of a symbol is not.
    pub fn as_bytes(&self) -> &[u8] {
        &self.text
    }

    /// The ways in which the object that the text assembles to will differ, where no directive can say otherwise.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }
}

impl fmt::Display for Disassembly {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.text))
    }
}
