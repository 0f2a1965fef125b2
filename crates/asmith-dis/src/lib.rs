//! The part of the asmith disassembler that no instruction set owns. Internal: use the asmith crate.
//!
//! A reader turns a file into the [`model`]. With the help of [`frames`] and a [`Backend`], the format then fills a
//! [`draft`], which has the text of each section. [`source`] or `listing` prints that.
//! A linked file needs no draft: `linked` lists it as it goes.

mod backend;
pub mod coff;
pub mod data;
pub mod draft;
pub mod elf;
pub mod frames;
mod jump_tables;
pub mod lines;
mod linked;
mod listing;
pub mod macho;
pub mod model;
pub mod names;
pub mod offsets;
mod operand;
pub mod printed;
pub mod reader;
mod resizing;
pub mod section_text;
pub mod source;
pub mod text;

use asmith_core::FormatKind;
use asmith_formats::target::Target;
use asmith_syntax::Error;

use self::draft::Draft;
use self::elf::Elf;
use self::macho::MachO;
use self::model::Position;
use self::source::Wrapping;

pub use self::backend::{Backend, Decode, Decoded, Listed, Tools, Transfer};
pub use self::listing::source_lines::ReadSource;
pub use self::operand::{Flow, Memory, Operand};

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

/// What to print, and how.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub syntax: Syntax,
    pub view: View,
    /// The one function or variable to print.
    pub symbol: Option<Vec<u8>>,
    /// The one section to print.
    pub section: Option<Vec<u8>>,
    /// Where bare code is.
    pub address: Option<u64>,
    pub read_source: Option<ReadSource>,
}

/// The text of an object, and the ways in which it will not give the object back.
pub type Printed = (Vec<u8>, Vec<String>);

impl Request {
    /// Prints an object, or each member of an archive, given the content of its file.
    pub fn object(&self, file: &[u8], tools: &'static Tools) -> Result<Printed, Error> {
        if self.address.is_some() {
            return Err(Error::general("only bare code can be given an address"));
        }
        if file.starts_with(b"!<") { self.archive(file, tools) } else { self.single_object(file, tools) }
    }

    /// A member that cannot be printed gets a warning, unless none can.
    fn archive(&self, file: &[u8], tools: &'static Tools) -> Result<Printed, Error> {
        let damaged = |error| Error::general(format!("the archive is damaged: {error}"));
        let archive = object::read::archive::ArchiveFile::parse(file).map_err(damaged)?;
        if archive.is_thin() {
            return Err(Error::general("a thin archive holds no objects; name them instead"));
        }
        let (mut text, mut warnings, mut first_fault) = (Vec::new(), Vec::new(), None);
        for member in archive.members() {
            let member = member.map_err(damaged)?;
            let name = member.name().escape_ascii();
            match self.single_object(member.data(file).map_err(damaged)?, tools) {
                Ok((printed, its_warnings)) => {
                    text.extend(
                        format!("{}/* {name} */\n", if text.is_empty() { "" } else { "\n" }).bytes().chain(printed),
                    );
                    warnings.extend(its_warnings.iter().map(|warning| format!("{name}: {warning}")));
                }
                Err(error) => {
                    // Most members lack a chosen symbol or section.
                    warnings.extend(
                        (self.symbol.is_none() && self.section.is_none())
                            .then(|| format!("{name} is left out: {error}")),
                    );
                    first_fault.get_or_insert(error);
                }
            }
        }
        if text.is_empty() {
            return Err(first_fault.unwrap_or_else(|| Error::general("the archive is empty")));
        }
        Ok((text, warnings))
    }

    fn single_object(&self, file: &[u8], tools: &'static Tools) -> Result<Printed, Error> {
        match file {
            _ if linked::is_linked(file) && self.view == View::Source => {
                Err(Error::general("this is a linked program or library, which has only a listing; pass --listing"))
            }
            _ if linked::is_linked(file) => Ok((linked::read(file, self, tools)?.print(self, tools)?, Vec::new())),
            [0x7f, b'E', b'L', b'F', ..] => {
                let mut elf = Elf::read(file, tools)?;
                elf.object.demangles = self.view != View::Source;
                self.print(elf.draft(self.syntax, self.view)?)
            }
            [0xcf, 0xfa, 0xed, 0xfe, ..] => {
                let mut macho = MachO::read(file, tools)?;
                macho.object.demangles = self.view != View::Source;
                self.print(macho.draft(self.syntax, self.view)?)
            }
            _ if coff::is_coff(file) => coff::print(file, self, tools),
            [0xce, 0xfa, 0xed, 0xfe, ..] => Err(Error::general("32-bit Mach-O is not supported")),
            [0xca, 0xfe, 0xba, 0xbe, ..] => {
                Err(Error::general("this is a universal file; extract one with `lipo -thin' first"))
            }

            _ => Err(Error::general("this is not an object file")),
        }
    }

    /// Prints bare code as the `.text` of an object for `target`.
    pub fn raw(&self, target: Target, code: &[u8], tools: &'static Tools) -> Result<Printed, Error> {
        match (self.address, self.view) {
            (None, _) => {}
            (Some(_), View::Source) => return Err(Error::general("only a listing has addresses; pass --listing")),
            (Some(address), _) => {
                return Ok((linked::Program::of_code(target, address, code, tools)?.print(self, tools)?, Vec::new()));
            }
        }
        let object = model::Object::new(target, tools)?;
        match object.dialect.format.kind() {
            FormatKind::Coff => self.raw(Target::elf(target.architecture()), code, tools),
            FormatKind::Elf => self.print(Elf::of_code(object, code).draft(self.syntax, self.view)?),
            FormatKind::MachO => self.print(MachO::of_code(object, code).draft(self.syntax, self.view)?),
        }
    }

    fn print(&self, (draft, wrapping): (Draft<'_>, Wrapping)) -> Result<Printed, Error> {
        draft.object.backend.check_syntax(self.syntax)?;
        let section = self.section.as_deref().map(|name| section_extent(&draft, name)).transpose()?;
        let symbol = self.symbol.as_deref().map(|name| extent(&draft, name, section.map(|(start, _)| start.section)));
        let part = symbol.transpose()?.or(section);
        let text = match (self.view, part) {
            (View::Source, None) => return Ok((source::print(&draft, &wrapping), draft.warnings)),
            (View::Source, Some((start, length))) => source::print_part(&draft, &wrapping, start, length),
            (_, part) => listing::print(&draft, part, self),
        };
        Ok((text, Vec::new()))
    }
}

fn section_extent(draft: &Draft<'_>, name: &[u8]) -> Result<(Position, u64), Error> {
    // A Mach-O section may go without its segment's name.
    let is_called = |section: &model::Section<'_>| {
        section.name.strip_suffix(name).is_some_and(|rest| matches!(rest, [] | [.., b',']))
    };
    let section = draft.object.sections.iter().position(is_called);
    let section = section.ok_or_else(|| Error::general(format!("no section is called `{}'", name.escape_ascii())))?;
    Ok((Position { section, offset: 0 }, draft.object.sections[section].size))
}

/// The place and length of a symbol, in `section` if that is given. One without a size reaches to the next.
fn extent(draft: &Draft<'_>, name: &[u8], section: Option<usize>) -> Result<(Position, u64), Error> {
    let is_there = |symbol: &&model::Symbol<'_>| section.is_none() || symbol.position().map(|at| at.section) == section;
    let mut named = draft.object.symbols.iter().filter(|symbol| symbol.name == name).filter(is_there);
    let (start, size) = named.find_map(|symbol| Some((symbol.position()?, symbol.size))).ok_or_else(|| {
        Error::general(format!("no section of the object defines `{}'", String::from_utf8_lossy(name)))
    })?;
    let next = draft.residents[start.section].iter().map(|&(offset, _)| offset).find(|&offset| offset > start.offset);
    let end = next.unwrap_or(draft.object.sections[start.section].size);
    Ok((start, if size > 0 { size } else { end.saturating_sub(start.offset) }))
}
