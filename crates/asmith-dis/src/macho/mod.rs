//! The Mach-O side of the disassembler: its reader, its directives, and the spelling of each processor's relocations.

pub mod commands;
pub mod fields;
pub mod frames;
pub mod read;
pub mod sections;
pub mod symbols;
pub mod terms;
pub mod unwind;

use asmith_formats::macho::{Deployment, Header};
use asmith_formats::target::Architecture;
use asmith_syntax::Error;
use frames::Frames;
use object::macho::S_ATTR_PURE_INSTRUCTIONS;

use super::draft::Draft;
use super::model::{Object, Position, Referent, Relocation};
use super::names::Referrer;
use super::source::Wrapping;
use super::{Syntax, View};

/// As a power of two.
const LARGEST_PAGE: u8 = 16;

/// An object, and what only Mach-O says about it.
pub struct MachO<'a> {
    pub object: Object<'a>,
    /// Indexed as the object's sections.
    pub sections: Vec<SectionInfo>,
    /// Indexed as the object's symbols.
    pub symbols: Vec<SymbolInfo<'a>>,
    pub commands: Commands<'a>,
    /// What the file has that no directive can say.
    pub omissions: Vec<&'static str>,
}

#[derive(Default)]
pub struct SectionInfo {
    pub header: Header,
    pub address: u64,
    /// As a power of two. The model has it only where `.p2align` pads as the content says.
    pub alignment: u8,
    /// For each of its pointers or stubs, the symbol that it stands for, if that is not a local one.
    pub indirect: Vec<Option<usize>>,
    /// Where each of its atoms starts, and the last symbol there, in order.
    pub atoms: Vec<(u64, usize)>,
}

#[derive(Clone, Copy, Default)]
pub struct SymbolInfo<'a> {
    /// `n_desc`.
    pub description: u16,
    pub is_private_extern: bool,
    /// The undefined symbol that it is another name for.
    pub alias_of: Option<&'a [u8]>,
}

/// What the header and the load commands say, beside the sections and the symbols.
#[derive(Default)]
pub struct Commands<'a> {
    pub splits_at_symbols: bool,
    pub deployment: Option<Deployment>,
    pub linker_options: Vec<Vec<&'a [u8]>>,
    pub data_regions: Vec<DataRegion>,
    /// Each hint's kind and instructions.
    pub hints: Vec<(u8, Vec<Position>)>,
}

#[derive(Clone, Copy)]
pub struct DataRegion {
    pub start: Position,
    pub length: u64,
    /// `DICE_KIND_*`.
    pub kind: u16,
}

impl<'a> MachO<'a> {
    pub fn read(file: &'a [u8], tools: &'static crate::Tools) -> Result<Self, Error> {
        let mut macho = read::read(file, tools)?;
        macho
            .object
            .sections
            .iter_mut()
            .zip(&macho.sections)
            .for_each(|(section, info)| section.address = Some(info.address));
        Ok(macho)
    }

    /// An object whose `__text` is `code`.
    pub fn of_code(empty: Object<'a>, code: &'a [u8]) -> Self {
        let header = Header { flags: S_ATTR_PURE_INSTRUCTIONS, stub_size: 0 };
        Self {
            object: empty.with_code(sections::TEXT, code),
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
            let (draft, wrapping) = self.draft_with(syntax, view, Some(&frames))?;
            let file = draft.assemble(&wrapping);
            if file.is_some_and(|file| {
                MachO::read(&file, self.object.tools).is_ok_and(|again| self.has_content_of(&again))
            }) {
                return Ok((draft, wrapping));
            }
        }
        self.draft_with(syntax, view, None)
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

    fn draft_with(
        &'a self,
        syntax: Syntax,
        view: View,
        frames: Option<&Frames<'_>>,
    ) -> Result<(Draft<'a>, Wrapping), Error> {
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
        for &section in &data {
            let is_for_tools = self.sections[section].header.flags & object::macho::S_ATTR_DEBUG != 0;
            draft.names.referrer = if is_for_tools { Referrer::Tool } else { Referrer::Table };
            fields::restore(self, &mut draft, section);
        }
        draft.names.referrer = Referrer::Code;
        for &section in &code {
            draft.texts[section].stops.extend(draft.names.labels(section).iter());
        }
        self.object.backend.restore_macho_code(self, syntax, &mut draft);
        draft.names.referrer = Referrer::Table;
        code.iter().for_each(|&section| fields::restore(self, &mut draft, section));
        sections::restore(self, &mut draft, &mut wrapping);
        symbols::restore(self, &mut draft, &mut wrapping);
        if view == View::Source {
            crate::resizing::warn(&mut draft);
            self.object
                .section_named(b"__TEXT,__eh_frame")
                .into_iter()
                .for_each(|index| crate::resizing::warn_of_table(&mut draft, index));
        }
        draft.settle()?;
        Ok((draft, wrapping))
    }

    pub fn is_arm64(&self) -> bool {
        self.object.target.architecture() == Architecture::AArch64
    }

    /// The place that has `address` in the object.
    pub fn position_at(&self, address: u64) -> Option<Position> {
        let mut sections = self.sections.iter().zip(&self.object.sections).enumerate();
        sections.find_map(|(index, (info, section))| {
            let offset = address.checked_sub(info.address).filter(|&offset| offset < section.size)?;
            Some(Position { section: index, offset })
        })
    }
}
