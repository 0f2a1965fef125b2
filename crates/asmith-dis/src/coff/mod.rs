//! The COFF side of the disassembler: its reader, its directives, and its unwind data.

mod fields;
mod read;
mod sections;
mod symbols;
mod unwind;

use asmith_formats::coff::{Machine, Toolchain};
use asmith_formats::target::Target;
use asmith_syntax::Error;

use self::unwind::Functions;
use crate::draft::Draft;
use crate::frames::{self, Conventions};
use crate::model::{Object, Position, Referent, Relocation};
use crate::names::Names;
use crate::source::Wrapping;
use crate::text::Text;
use crate::{Printed, Request, Syntax, Tools, View, resizing};

pub use self::read::is_coff;

/// An object, and what only COFF says about it.
pub struct Coff<'a> {
    pub object: Object<'a>,
    pub machine: Machine,
    /// Whose assembler the text is for.
    pub toolchain: Toolchain,
    /// Indexed as the object's sections.
    sections: Vec<SectionInfo>,
    /// Indexed as the object's symbols.
    symbols: Vec<SymbolInfo>,
    files: Vec<&'a [u8]>,
    /// The symbol after which the defaults of weak symbols are named.
    first_global: Option<usize>,
}

#[derive(Default, PartialEq, Eq)]
struct SectionInfo {
    /// `Characteristics`, without the alignment and the bits that a writer sets.
    flags: u32,
    /// For a COMDAT: how the linker chooses among its copies.
    selection: Option<u8>,
    /// The section that it goes with.
    associate: Option<usize>,
    /// For a list of symbols' indices, those symbols.
    listed: Vec<usize>,
}

#[derive(Clone, Copy, Default)]
struct SymbolInfo {
    class: u8,
    kind: u16,
    /// For a weak symbol, another symbol that it falls back to.
    alias_of: Option<usize>,
    is_anti_dependency: bool,
}

/// The file does not say whose assembler made it, and the two differ in what they relocate. So this tries the likelier
/// first, and takes the text that gives the object back.
pub fn print(file: &[u8], request: &Request, tools: &'static Tools) -> Result<Printed, Error> {
    let toolchains = read::likely_toolchains(file)?;
    let objects = toolchains.iter().map(|&toolchain| read::read(file, toolchain, request.view, tools));
    let objects = objects.collect::<Result<Vec<_>, _>>()?;
    if request.view != View::Source {
        return request.print(objects[0].draft(request, false)?);
    }
    for restores_unwinding in [true, false] {
        for coff in &objects {
            let (draft, wrapping) = coff.draft(request, restores_unwinding)?;
            let again = draft.assemble(&wrapping);
            if again.is_some_and(|again| {
                read::read(&again, coff.toolchain, View::Source, tools).is_ok_and(|again| coff.has_content_of(&again))
            }) {
                return request.print((draft, wrapping));
            }
        }
    }
    let mut drafts = objects.iter().filter_map(|coff| coff.draft(request, true).ok());
    let editable = drafts.find(|(draft, wrapping)| draft.assemble(wrapping).is_some());
    let (mut draft, wrapping) = editable.map_or_else(|| objects[0].draft(request, false), Ok)?;
    draft.warn("the text will not give this object back exactly, since another kind of assembler made it");
    request.print((draft, wrapping))
}

impl<'a> Coff<'a> {
    fn target(machine: Machine, toolchain: Toolchain) -> Result<Target, Error> {
        let architecture = ["i686", "x86_64", "aarch64"][machine as usize];
        format!("{architecture}-{}", if toolchain == Toolchain::Gnu { "w64-mingw32" } else { "pc-windows-msvc" })
            .parse()
    }

    /// `None` unless a directive for data gives the relocation.
    pub fn field_size(&self, relocation: &Relocation) -> Option<u8> {
        fields::size(self.machine, relocation.kind)
    }

    fn is_for_gas(&self) -> bool {
        self.toolchain == Toolchain::Gnu
    }

    fn draft(&'a self, request: &Request, restores_unwinding: bool) -> Result<(Draft<'a>, Wrapping), Error> {
        let syntax: Syntax = request.syntax;
        let (mut draft, mut wrapping) =
            (Draft::new(&self.object, symbols::names(self, syntax))?, Wrapping::new(syntax));
        draft.field_size = Box::new(|group| self.field_size(&group[0]));
        wrapping.prologue.text("/* For the target ").text(&self.object.target.to_string()).text(". */\n");
        self.files.iter().for_each(|file| _ = wrapping.prologue.directive(".file").string(file).text("\n"));
        let functions = restores_unwinding.then(|| Functions::read(self)).flatten().unwrap_or_default();
        functions.mark(self, &mut draft);
        if restores_unwinding {
            self.restore_frames(&mut draft);
        }
        self.object.backend.restore_coff_code(self, syntax, &mut draft, &mut wrapping);
        fields::restore(self, &mut draft, request.view)?;
        sections::restore(self, &functions, &mut draft, &mut wrapping);
        symbols::restore(self, &mut draft, &mut wrapping);
        if request.view == View::Source {
            resizing::warn(&mut draft);
            let tables = (0..self.sections.len())
                .filter(|&index| self.is_named(index, b".pdata") || self.is_named(index, b".eh_frame"));
            tables.for_each(|index| resizing::warn_of_table(&mut draft, index));
        }
        draft.settle()?;
        functions.place_handler_data(self, &mut draft, &mut wrapping);
        Ok((draft, wrapping))
    }

    /// Whether a section has this name, alone or with the ending of the code that it goes with.
    fn is_named(&self, section: usize, stem: &[u8]) -> bool {
        matches!(self.object.sections[section].name.strip_prefix(stem), Some([] | [b'$' | b'.', ..]))
    }

    fn restore_frames(&self, draft: &mut Draft<'_>) -> Option<()> {
        let conventions = Conventions::of(&self.object);
        let sections = (0..self.sections.len()).filter(|&index| self.is_named(index, b".eh_frame"));
        let tables = sections.map(|index| {
            let table = frames::read(&self.object, index, true, &conventions, self)?;
            frames::is_in_order(&table, self.sections.len()).then_some((index, table))
        });
        for (index, table) in tables.collect::<Option<Vec<_>>>()? {
            draft.texts[index].is_generated = true;
            frames::mark(draft, &table, &conventions, self);
        }
        Some(())
    }

    /// Writes a name for `referent + addend`, and returns what must be added to it.
    pub fn write_name(&self, (referent, addend): (Referent, i64), names: &mut Names<'_>, out: &mut Vec<u8>) -> i64 {
        match referent {
            Referent::Section(section) => return names.near(out, Position { section, offset: addend as u64 }),
            Referent::Symbol(symbol) => names.symbol(out, symbol),
            Referent::Nothing => _ = out.text("0"),
        }
        addend
    }

    /// Whether the sections have the same bytes and relocations. Those that are empty, or that hold indices, do not count.
    fn has_content_of(&self, other: &Coff<'_>) -> bool {
        let [mine, its] = [self, other].map(|file| -> Vec<usize> {
            let counts = |&index: &usize| {
                file.object.sections[index].size > 0 && !sections::holds_indices(&file.object.sections[index].name)
            };
            (0..file.sections.len()).filter(counts).collect()
        });
        let meaning = |file: &'_ Coff<'_>, order: &[usize], relocation: &Relocation| {
            let place = file
                .object
                .locate(relocation.referent, 0)
                .map(|place| (order.binary_search(&place.section).ok(), place.offset));
            let symbol = if let Referent::Symbol(symbol) = relocation.referent {
                Some(&file.object.symbols[symbol])
            } else {
                None
            };
            (
                relocation.offset,
                relocation.kind,
                place,
                symbol.filter(|symbol| !symbol.is_local).map(|symbol| symbol.name.to_vec()),
            )
        };
        mine.len() == its.len()
            && mine.iter().zip(&its).all(|(&one, &two)| {
                let (left, right) = (&self.object.sections[one], &other.object.sections[two]);
                (&left.name, left.size, left.alignment, &left.bytes)
                    == (&right.name, right.size, right.alignment, &right.bytes)
                    && self.sections[one].flags == other.sections[two].flags
                    && (left.relocations.iter().map(|it| meaning(self, &mine, it)))
                        .eq(right.relocations.iter().map(|it| meaning(other, &its, it)))
            })
    }
}
