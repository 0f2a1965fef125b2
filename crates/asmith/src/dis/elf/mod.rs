//! The ELF side of the disassembler: its reader, its directives, and the spelling of each machine's relocations.

#[cfg(feature = "aarch64")]
mod aarch64;
mod attributes;
mod fields;
mod losses;
mod mapping;
mod read;
mod referents;
#[cfg(feature = "riscv")]
mod riscv;
mod sections;
mod symbols;
#[cfg(feature = "x86")]
mod x86;

use std::borrow::Cow;
use std::collections::HashSet;

use object::elf;

use super::draft::Draft;
use super::frames::{self, Conventions};
use super::model::{Object, Position, Relocation, Section};
use super::sheet::write_alignment;
use super::source::Wrapping;
use super::text::Text;
use super::{Syntax, View, trial};
use crate::{Architecture, Error, Target};
use fields::{Field, Fields};
use referents::Naming;

/// The extensions that bare RISC-V code is taken to use: the RVA23 profile and what commonly goes with it.
const RAW_RISCV_ISA: &str = "rva23u64_h_q_zifencei_zfh_zbc_zkn_zks_zacas_zabha_zvfh_zvkng_zvksg_zvbc_svinval";

/// An object, and what only ELF says about it.
pub(super) struct Elf<'a> {
    object: Object<'a>,
    /// `e_flags`.
    flags: u32,
    /// `EI_OSABI`.
    abi: u8,
    /// Indexed as the object's sections.
    sections: Vec<SectionInfo<'a>>,
    /// Indexed as the object's symbols.
    symbols: Vec<SymbolInfo>,
    /// The names of the source files.
    files: Vec<&'a [u8]>,
    /// Whether it only wraps code that came without an object.
    is_bare: bool,
}

#[derive(Default)]
struct SectionInfo<'a> {
    kind: u32,
    flags: u64,
    entry_size: u64,
    linked_to: Option<usize>,
    /// Whether it has a link that only the assembler which knows its type gives.
    has_other_link: bool,
    group: Option<Group<'a>>,
    /// Whether no other section and no symbol has its name.
    has_own_name: bool,
    /// The offsets of mapping symbols that change nothing, and whether they mark code.
    repeated_mappings: Vec<(u64, bool)>,
}

struct Group<'a> {
    signature: Cow<'a, [u8]>,
    is_comdat: bool,
}

#[derive(Clone, Copy)]
struct SymbolInfo {
    binding: u8,
    kind: u8,
    other: u8,
    shndx: u16,
}

/// What differs among the machines.
trait Machine {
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

#[cfg_attr(not(feature = "x86"), expect(unused_variables, reason = "only x86 has two syntaxes"))]
fn machine(architecture: Architecture, syntax: Syntax) -> Option<Box<dyn Machine>> {
    match architecture {
        #[cfg(feature = "x86")]
        Architecture::X86_64 | Architecture::I686 => Some(Box::new(x86::X86::new(architecture, syntax))),
        #[cfg(feature = "aarch64")]
        Architecture::AArch64 => Some(Box::new(aarch64::Aarch64)),
        #[cfg(feature = "riscv")]
        Architecture::RiscV64 => Some(Box::new(riscv::RiscV)),
        #[allow(unreachable_patterns, reason = "features decide which arms there are")]
        _ => None,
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
        }
    }

    pub fn read(file: &'a [u8]) -> Result<Self, Error> {
        let mut elf = read::read(file)?;
        sections::find_own_names(&mut elf);
        Ok(elf)
    }

    /// An object whose `.text` is `code`.
    pub fn of_code(architecture: Architecture, code: &'a [u8]) -> Self {
        let info = SectionInfo::new(elf::SHT_PROGBITS, (elf::SHF_ALLOC | elf::SHF_EXECINSTR).into(), 0);
        let object = Object::of_code(architecture, b".text", code, RAW_RISCV_ISA.as_bytes());
        Self {
            sections: vec![info],
            is_bare: true,
            ..Self::new(object, elf::EF_RISCV_FLOAT_ABI_DOUBLE | elf::EF_RISCV_RVC)
        }
    }

    /// Works out the text of every section, and the directives around it.
    pub fn draft(&'a self, syntax: Syntax, view: View) -> Result<(Draft<'a>, Wrapping), Error> {
        let (draft, wrapping) = self.draft_with(syntax, HashSet::new())?;
        if view != View::Source || draft.doubtful.is_empty() || self.keeps_code(&draft, &wrapping) {
            return Ok((draft, wrapping));
        }
        self.draft_with(syntax, draft.doubtful)
    }

    fn keeps_code(&self, draft: &Draft<'_>, wrapping: &Wrapping) -> bool {
        let file = trial::assemble(Target::elf(self.object.architecture), draft, wrapping);
        file.is_some_and(|file| read::read(&file).is_ok_and(|again| again.code().eq(self.code())))
    }

    fn code(&self) -> impl Iterator<Item = &[u8]> {
        self.object.sections.iter().filter(|section| !section.code.is_empty()).map(|section| &*section.bytes)
    }

    fn draft_with(&'a self, syntax: Syntax, pinned: HashSet<Position>) -> Result<(Draft<'a>, Wrapping), Error> {
        let target = Target::elf(self.object.architecture);
        let conventions = Conventions::of(target)?;
        let machine = machine(self.object.architecture, syntax);
        let machine = &*machine.ok_or_else(|| Error::general(target.left_out()))?;
        let (names, has_renamed) = symbols::names(self, machine, syntax);
        let (mut draft, mut wrapping) = (Draft { pinned, ..Draft::new(&self.object, names)? }, Wrapping::new(syntax));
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
            let is_usual = info.has_own_name && info.flags == flags.into();
            (is_usual && !relocations.any(|relocation| self.is_in(relocation.referent, index))).then_some(index)
        })
    }

    fn has_addends_in_fields(&self) -> bool {
        self.object.architecture == Architecture::I686
    }

    /// What comes before the type of a section or a symbol.
    fn type_mark(&self) -> &'static str {
        if self.object.architecture == Architecture::AArch64 { "%" } else { "@" }
    }
}
