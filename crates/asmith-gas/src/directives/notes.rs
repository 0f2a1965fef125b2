//! The ELF sections that describe the object itself: its comment and its notes.

use asmith_core::{Fill, FormatKind, Result, SectionId};
use asmith_formats::Views;
use asmith_formats::elf::{MERGED, SectionAttributes};
use asmith_syntax::{Cursor, literal};
use object::elf;

use crate::parser::Parser;

impl Parser {
    /// Runs `emit` in `section`, without a trace in the section history.
    fn aside<T>(&mut self, section: SectionId, emit: impl FnOnce(&mut Self) -> T) -> T {
        let origin = self.out.current_subsection();
        self.out.switch_section(section, 0);
        let result = emit(self);
        self.out.return_to(origin);
        result
    }

    /// `.ident "text"`
    pub(super) fn ident(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let section = self.out.elf().named_section(".comment", elf::SHT_PROGBITS, 0);
        let is_first = !std::mem::replace(&mut self.sections.has_ident, true);
        self.out.elf().set_section_attributes(
            section,
            SectionAttributes { kind: elf::SHT_PROGBITS, flags: MERGED, entry_size: 1, comdat: false },
        );
        self.aside(section, |parser| {
            parser.out.data_buffer().extend(is_first.then_some(0));
            parser.strings(args, 1, super::strings::Terminator::Zero)
        })
    }

    /// `.version "text"`
    pub(super) fn version_note(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        const NT_VERSION: i64 = 1;
        let mut name = literal::string(args)?;
        name.push(0);
        let section = self.out.elf().named_section(".note", elf::SHT_NOTE, 0);
        self.aside(section, |parser| {
            [name.len() as i64, 0, NT_VERSION].into_iter().for_each(|word| parser.out.integer(word, 4));
            parser.out.bytes(&name);
            parser.out.align(2, Fill::Default, None)
        })
    }

    /// Adds the note that `--execstack` or `--noexecstack` asks for.
    pub(crate) fn stack_note(&mut self) {
        if let Some(is_executable) =
            self.settings.executable_stack.filter(|_| self.out.format_kind() == FormatKind::Elf)
        {
            let section = self.out.elf().named_section(".note.GNU-stack", elf::SHT_PROGBITS, 0);
            // The source's own request for an executable stack survives `--noexecstack`.
            let mut attributes = SectionAttributes::of(&self.out, section);
            attributes.flags |= if is_executable { elf::SHF_EXECINSTR.into() } else { 0 };
            self.out.elf().set_section_attributes(section, attributes);
        }
    }
}
