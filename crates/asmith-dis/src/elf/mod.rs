//! The ELF side of the disassembler: its reader, its directives, and the spelling of each machine's relocations.

pub mod attributes;
pub mod fields;
pub mod losses;
pub mod mapping;
pub mod read;
pub mod referents;
pub mod sections;
pub mod symbols;

use std::borrow::Cow;
use std::collections::HashSet;

use asmith_formats::target::Architecture;
use asmith_syntax::Error;
use fields::{Field, Fields};
use object::elf;
use referents::Naming;

use super::draft::Draft;
use super::frames::{self, Conventions};
use super::model::{Object, Position, Relocation, Section};
use super::section_text::write_alignment;
use super::source::Wrapping;
use super::text::Text;
use super::{Syntax, View};

/// An object, and what only ELF says about it.
pub struct Elf<'a> {
    pub object: Object<'a>,
    /// `e_flags`.
    pub flags: u32,
    /// `EI_OSABI`.
    pub abi: u8,
    /// Indexed as the object's sections.
    pub sections: Vec<SectionInfo<'a>>,
    /// Indexed as the object's symbols.
    pub symbols: Vec<SymbolInfo>,
    /// The names of the source files.
    pub files: Vec<&'a [u8]>,
    /// Whether it only wraps code that came without an object.
    pub is_bare: bool,
    /// Whether LLVM wrote it, which keeps the names of sections and of symbols in one table.
    pub is_from_llvm: bool,
}

#[derive(Default)]
pub struct SectionInfo<'a> {
    pub kind: u32,
    pub flags: u64,
    pub entry_size: u64,
    pub linked_to: Option<usize>,

    pub group: Option<Group<'a>>,
    /// Whether no other section and no symbol has its name.
    pub has_own_name: bool,
    /// The offsets of mapping symbols that change nothing, and whether they mark code.
    pub repeated_mappings: Vec<(u64, bool)>,
}

pub struct Group<'a> {
    pub signature: Cow<'a, [u8]>,
    pub is_comdat: bool,
}

#[derive(Clone, Copy)]
pub struct SymbolInfo {
    pub binding: u8,
    pub kind: u8,
    pub other: u8,
    pub shndx: u16,
}

/// What differs among the machines.
pub trait Machine {
    /// Turns the code into pieces, and adds the directives that it needs.
    fn restore_code(&self, file: &Elf<'_>, draft: &mut Draft<'_>, wrapping: &mut Wrapping);

    /// The data that gives `group`, which is all the relocations at one offset.
    fn field(&self, file: &Elf<'_>, group: &[Relocation]) -> Option<Field>;

    /// As `.reloc` takes it.
    fn relocation_name(&self, kind: u32) -> Option<String>;

    /// What a plain address does with a local symbol.
    fn naming(&self) -> Naming {
        Naming::Reduced
    }

    /// The directive for a function with a calling convention of its own.
    fn variant_directive(&self) -> Option<&'static str> {
        None
    }

    /// Writes what gives a section its alignment at its start, and no bytes.
    fn write_section_alignment<'o>(&self, section: &Section<'_>, out: &'o mut Vec<u8>) -> &'o mut Vec<u8> {
        write_alignment(out, section.alignment)
    }
}

impl<'a> Elf<'a> {
    fn new(object: Object<'a>, flags: u32) -> Self {
        Self {
            object,
            flags,
            abi: elf::ELFOSABI_NONE,
            sections: Vec::new(),
            symbols: Vec::new(),
            files: Vec::new(),
            is_bare: false,
            is_from_llvm: false,
        }
    }

    pub fn read(file: &'a [u8], tools: &'static crate::Tools) -> Result<Self, Error> {
        let mut elf = read::read(file, tools)?;
        sections::find_own_names(&mut elf);
        Ok(elf)
    }

    /// An object whose `.text` is `code`.
    pub fn of_code(empty: Object<'a>, code: &'a [u8]) -> Self {
        let info = SectionInfo::new(elf::SHT_PROGBITS, (elf::SHF_ALLOC | elf::SHF_EXECINSTR).into(), 0);
        let object = empty.with_code(b".text", code);
        Self {
            sections: vec![info],
            is_bare: true,
            ..Self::new(object, elf::EF_RISCV_FLOAT_ABI_DOUBLE | elf::EF_RISCV_RVC)
        }
    }

    /// Works out the text of every section, and the directives around it.
    pub fn draft(&'a self, syntax: Syntax, view: View) -> Result<(Draft<'a>, Wrapping), Error> {
        let (draft, wrapping) = self.draft_with(syntax, view, HashSet::new())?;
        if view != View::Source || draft.unsure_sizes.is_empty() || self.keeps_code(&draft, &wrapping) {
            return Ok((draft, wrapping));
        }
        self.draft_with(syntax, view, draft.unsure_sizes)
    }

    fn keeps_code(&self, draft: &Draft<'_>, wrapping: &Wrapping) -> bool {
        let file = draft.assemble(wrapping);
        file.is_some_and(|file| read::read(&file, self.object.tools).is_ok_and(|again| again.code().eq(self.code())))
    }

    fn code(&self) -> impl Iterator<Item = &[u8]> {
        self.object.sections.iter().filter(|section| !section.code.is_empty()).map(|section| &*section.bytes)
    }

    fn draft_with(
        &'a self,
        syntax: Syntax,
        view: View,
        pinned: HashSet<Position>,
    ) -> Result<(Draft<'a>, Wrapping), Error> {
        let conventions = Conventions { may_respell: self.is_from_llvm, ..Conventions::of(&self.object) };
        let machine = &*self.object.backend.elf(syntax);
        let (names, has_renamed) = symbols::names(self, machine, syntax);
        let (mut draft, mut wrapping) = (Draft { pinned, ..Draft::new(&self.object, names)? }, Wrapping::new(syntax));
        let own = self.object.backend.elf(syntax);
        draft.field_size = Box::new(move |group| own.field(self, group).map(|field| field.size));
        if has_renamed {
            draft.warn("local symbols that share a name have been given suffixes");
        }
        for file in &self.files {
            wrapping.prologue.directive(".file").string(file).text("\n");
        }
        let fields = Fields { file: self, machine };
        wrapping.prologue.text(frames::restore(&mut draft, self.frame_sections(), &conventions, &fields));
        machine.restore_code(self, &mut draft, &mut wrapping);
        fields.restore(&mut draft)?;
        (0..self.sections.len()).for_each(|section| draft.align_variables(section));
        sections::restore(self, machine, &mut draft, &mut wrapping);
        symbols::restore(self, machine, &mut draft, &mut wrapping);
        losses::warn(self, &mut draft);
        if view == View::Source && !self.is_bare {
            crate::resizing::warn(&mut draft);
            self.object
                .section_named(b".eh_frame")
                .into_iter()
                .for_each(|index| crate::resizing::warn_of_table(&mut draft, index));
        }
        draft.settle()?;
        Ok((draft, wrapping))
    }

    /// `.eh_frame` and `.debug_frame`, if they are the only ones and nothing else refers to them.
    fn frame_sections(&self) -> [Option<usize>; 2] {
        [(&b".eh_frame"[..], elf::SHF_ALLOC), (b".debug_frame", 0)].map(|(name, flags)| {
            let index = self.object.section_named(name)?;
            let info = &self.sections[index];
            let others = self.object.sections.iter().enumerate().filter(|&(other, _)| other != index);
            let mut relocations = others.flat_map(|(_, section)| &section.relocations);
            let is_usual = info.has_own_name && info.flags == u64::from(flags);
            (is_usual && !relocations.any(|relocation| self.is_in(relocation.referent, index))).then_some(index)
        })
    }

    pub fn has_addends_in_fields(&self) -> bool {
        !self.object.dialect.explicit_addends
    }

    /// What comes before the type of a section or a symbol.
    fn type_mark(&self) -> &'static str {
        if self.object.target.architecture() == Architecture::AArch64 { "%" } else { "@" }
    }
}
