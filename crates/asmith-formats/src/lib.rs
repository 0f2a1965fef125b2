//! The object formats of the asmith assembler, a folder each. Internal: use the asmith crate.
//!
//! A format implements [`Format`](asmith_core::Format) for the emitter, gives languages a view of the emitter with what
//! only it can record, and writes the file.

/// Defines a type that adds a format's methods to one of the core's, whose own methods it keeps.
macro_rules! view {
    ($(#[$doc:meta])* $visibility:vis $name:ident $(<$inner:lifetime>)? of $target:ty) => {
        $(#[$doc])*
        $visibility struct $name<'view $(, $inner)?>(pub &'view mut $target);

        impl$(<$inner>)? std::ops::Deref for $name<'_ $(, $inner)?> {
            type Target = $target;

            #[inline(always)]
            fn deref(&self) -> &$target {
                self.0
            }
        }

        impl$(<$inner>)? std::ops::DerefMut for $name<'_ $(, $inner)?> {
            #[inline(always)]
            fn deref_mut(&mut self) -> &mut $target {
                self.0
            }
        }
    };
}

pub mod coff;
pub mod elf;
pub mod flat;
pub mod macho;
pub mod target;

use std::io;

use asmith_core::layout::Rendered;
use asmith_core::{Emitter, FormatKind, Isa, LaidOut, Report};

/// An emitter as each format sees it. A view panics on use if the object is of another format.
pub trait Views {
    fn elf(&mut self) -> elf::ElfEmitter<'_>;
    fn macho(&mut self) -> macho::MachOEmitter<'_>;
    fn coff(&mut self) -> coff::CoffEmitter<'_>;
}

impl Views for Emitter {
    #[inline]
    fn elf(&mut self) -> elf::ElfEmitter<'_> {
        elf::ElfEmitter(self)
    }

    #[inline]
    fn macho(&mut self) -> macho::MachOEmitter<'_> {
        macho::MachOEmitter(self)
    }

    #[inline]
    fn coff(&mut self) -> coff::CoffEmitter<'_> {
        coff::CoffEmitter(self)
    }
}

/// An object whose bytes, relocations and symbols are all known.
pub struct Object {
    unit: Emitter,
    /// Indexed by section.
    sections: Vec<Rendered>,
    tables: Tables,
}

/// What a format's writer needs beside the sections.
enum Tables {
    Elf(elf::SymbolTable),
    MachO(macho::Tables),
    Coff(coff::SymbolTable),
}

impl Object {
    /// Lays out and resolves everything. Returns the object if there is no error, and the errors and warnings.
    pub fn finish(out: Emitter, isa: &dyn Isa) -> (Option<Self>, Vec<Report>) {
        Self::finish_and_inspect(out, isa, |_, _| {})
    }

    /// The same, and shows `inspect` the addresses and the bytes if there is no error.
    pub fn finish_and_inspect(
        out: Emitter,
        isa: &dyn Isa,
        inspect: impl FnOnce(&mut LaidOut, &[Rendered]),
    ) -> (Option<Self>, Vec<Report>) {
        let finished = match out.format_kind() {
            FormatKind::Elf => elf::finish(out, isa),
            FormatKind::MachO => macho::finish(out, isa),
            FormatKind::Coff => coff::finish(out, isa),
        };
        match finished {
            Ok((mut state, sections, tables)) => {
                let (has_failed, reports) = (state.has_failed(), state.unit.take_reports());
                if !has_failed {
                    inspect(&mut state, &sections);
                }
                ((!has_failed).then_some(Self { unit: state.unit, sections, tables }), reports)
            }
            Err(reports) => (None, reports),
        }
    }

    /// Writes the object file.
    pub fn write(&self, out: &mut dyn io::Write) -> io::Result<()> {
        match &self.tables {
            Tables::Elf(symbols) => elf::write(self, symbols, out),
            Tables::MachO(tables) => macho::write(self, tables, out),
            Tables::Coff(symbols) => coff::write(self, symbols, out),
        }
    }
}

/// What a format makes of an emitter, or the reports if layout has failed.
type Finished = Result<(LaidOut, Vec<Rendered>, Tables), Vec<Report>>;
