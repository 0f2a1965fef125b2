//! The Mach-O side of the disassembler: its reader, its directives, and the spelling of each processor's relocations.

#[cfg(feature = "aarch64")]
mod aarch64;
mod commands;
mod fields;
mod frames;
mod read;
mod sections;
mod symbols;
mod terms;
mod unwind;
#[cfg(feature = "x86")]
mod x86;

use asmith_core::macho::{Deployment, Header};
use object::macho::S_ATTR_PURE_INSTRUCTIONS;

use super::draft::Draft;
use super::model::{Object, Position, Referent, Relocation};
use super::source::Wrapping;
use super::{Syntax, View, trial};
use crate::{Architecture, Error, Target};
use frames::Frames;

/// As a power of two.
const LARGEST_PAGE: u8 = 16;

/// An object, and what only Mach-O says about it.
pub(super) struct MachO<'a> {
    object: Object<'a>,
    /// Indexed as the object's sections.
    sections: Vec<SectionInfo>,
    /// Indexed as the object's symbols.
    symbols: Vec<SymbolInfo<'a>>,
    commands: Commands<'a>,
    /// What the file has that no directive can say.
    omissions: Vec<&'static str>,
}

#[derive(Default)]
struct SectionInfo {
    header: Header,
    address: u64,
    /// As a power of two. The model has it only where `.p2align` pads as the content says.
    alignment: u8,
    /// For each of its pointers or stubs, the symbol that it stands for, if that is not a local one.
    indirect: Vec<Option<usize>>,
    /// Where each of its atoms starts, and the last symbol there, in order.
    atoms: Vec<(u64, usize)>,
}

#[derive(Clone, Copy, Default)]
struct SymbolInfo<'a> {
    /// `n_desc`.
    description: u16,
    is_private_extern: bool,
    /// The undefined symbol that it is another name for.
    alias_of: Option<&'a [u8]>,
}

/// What the header and the load commands say, beside the sections and the symbols.
#[derive(Default)]
struct Commands<'a> {
    splits_at_symbols: bool,
    deployment: Option<Deployment>,
    linker_options: Vec<Vec<&'a [u8]>>,
    data_regions: Vec<DataRegion>,
    /// Each hint's kind and instructions.
    hints: Vec<(u8, Vec<Position>)>,
}

#[derive(Clone, Copy)]
struct DataRegion {
    start: Position,
    length: u64,
    /// `DICE_KIND_*`.
    kind: u16,
}

impl<'a> MachO<'a> {
    pub fn read(file: &'a [u8]) -> Result<Self, Error> {
        read::read(file)
    }

    /// An object whose `__text` is `code`.
    pub fn of_code(architecture: Architecture, code: &'a [u8]) -> Self {
        let header = Header { flags: S_ATTR_PURE_INSTRUCTIONS, stub_size: 0 };
        Self {
            object: Object::of_code(architecture, sections::TEXT, code, b""),
            sections: vec![SectionInfo { header, ..SectionInfo::default() }],
            symbols: Vec::new(),
            commands: Commands::default(),
            omissions: Vec::new(),
        }
    }

    /// Works out the text of every section, and the directives around it.
    pub fn draft(&'a self, syntax: Syntax, view: View) -> Result<(Draft<'a>, Wrapping), Error> {
        // A damaged alignment would make the trial's file huge.
        let is_modest = self.sections.iter().all(|section| section.alignment <= LARGEST_PAGE);
        if view == View::Source
            && is_modest
            && let Some(frames) = Frames::read(self)
        {
            let (draft, wrapping) = self.draft_with(syntax, Some(&frames))?;
            let file = trial::assemble(Target::macho(self.object.architecture), &draft, &wrapping);
            if file.is_some_and(|file| MachO::read(&file).is_ok_and(|again| self.has_content_of(&again))) {
                return Ok((draft, wrapping));
            }
        }
        self.draft_with(syntax, None)
    }

    /// Whether the sections have the same bytes and relocations.
    fn has_content_of(&self, other: &MachO<'_>) -> bool {
        let (one, other) = (&self.object, &other.object);
        let is_same_relocation = |(mine, its): (&Relocation, &Relocation)| {
            let is_same_referent = match (mine.referent, its.referent) {
                (Referent::Symbol(mine), Referent::Symbol(its)) => {
                    let (mine, its) = (&one.symbols[mine], &other.symbols[its]);
                    mine.home == its.home && (mine.is_local && its.is_local || mine.name == its.name)
                }
                (mine, its) => mine == its,
            };
            is_same_referent && Relocation { referent: its.referent, ..*mine } == *its
        };
        one.sections.len() == other.sections.len()
            && one.sections.iter().zip(&other.sections).all(|(mine, its)| {
                (&mine.bytes, mine.relocations.len()) == (&its.bytes, its.relocations.len())
                    && mine.relocations.iter().zip(&its.relocations).all(is_same_relocation)
            })
    }

    fn draft_with(&'a self, syntax: Syntax, frames: Option<&Frames<'_>>) -> Result<(Draft<'a>, Wrapping), Error> {
        let (mut draft, mut wrapping) =
            (Draft::new(&self.object, symbols::names(self, syntax))?, Wrapping::new(syntax));
        self.omissions.iter().for_each(|&omission| draft.warn(omission));
        commands::restore(self, &mut draft, &mut wrapping);
        // Data goes first, so that the places that it names in code stay between statements.
        let has_code = |index: &usize| !self.object.sections[*index].code.is_empty();
        let (code, data): (Vec<_>, Vec<_>) = (0..self.sections.len()).partition(has_code);
        match frames {
            Some(frames) => frames.restore(self, &mut draft),
            None => unwind::restore(self, &mut draft),
        }
        data.iter().for_each(|&section| fields::restore(self, &mut draft, section));
        for &section in &code {
            draft.sheets[section].stops.extend(draft.names.labels(section).iter());
        }
        self.restore_code(syntax, &mut draft)?;
        code.iter().for_each(|&section| fields::restore(self, &mut draft, section));
        sections::restore(self, &mut draft, &mut wrapping);
        symbols::restore(self, &mut draft, &mut wrapping);
        draft.settle()?;
        Ok((draft, wrapping))
    }

    #[cfg_attr(not(feature = "x86"), expect(unused_variables, reason = "only x86 has two syntaxes"))]
    fn restore_code(&self, syntax: Syntax, draft: &mut Draft<'_>) -> Result<(), Error> {
        match self.object.architecture {
            #[cfg(feature = "x86")]
            Architecture::X86_64 => x86::restore_code(self, syntax, draft),
            #[cfg(feature = "aarch64")]
            Architecture::AArch64 => aarch64::restore_code(self, draft),
            other => return Err(Error::general(Target::macho(other).left_out())),
        }
        Ok(())
    }

    fn is_arm64(&self) -> bool {
        self.object.architecture == Architecture::AArch64
    }

    /// The place that has `address` in the object.
    fn position_at(&self, address: u64) -> Option<Position> {
        let mut sections = self.sections.iter().zip(&self.object.sections).enumerate();
        sections.find_map(|(index, (info, section))| {
            let offset = address.checked_sub(info.address).filter(|&offset| offset < section.size)?;
            Some(Position { section: index, offset })
        })
    }
}
