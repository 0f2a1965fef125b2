//! The text of a whole object while it is being put together.

use std::collections::HashSet;

use asmith_syntax::Error;

use super::model::{Content, Object, Position, SymbolKind};
use super::names::Names;
use super::section_text::{Form, MOST_BYTES, Mark, Rank, SectionText, Span, overlaps};

/// A warning is compared with so many before it, since it may name one of very many symbols.
const RECENT_WARNINGS: usize = 8;

type FieldSize<'a> = Box<dyn Fn(&[crate::model::Relocation]) -> Option<u8> + 'a>;

pub struct Draft<'a> {
    pub object: &'a Object<'a>,
    pub names: Names<'a>,
    /// Indexed by section.
    pub texts: Vec<SectionText>,
    /// Indexed by section: the symbols in it that have a name of their own, by offset.
    pub residents: Vec<Vec<(u64, usize)>>,
    /// The section of each frame, in the order in which the frames must start.
    pub frame_order: Vec<usize>,
    /// The labels that have been given a name that stays in the object.
    pub visible_labels: HashSet<Position>,
    /// The branches to which the assembler may give another size than they have.
    pub unsure_sizes: HashSet<Position>,
    /// The branches that are to be printed as numbers, since it would.
    pub pinned: HashSet<Position>,
    /// The size of the data that gives all the relocations at one offset.
    pub field_size: FieldSize<'a>,
    /// What the text cannot express.
    pub warnings: Vec<String>,
}

fn too_large() -> Error {
    Error::general("a section of 4 GiB, or with as much text, is not supported")
}

impl<'a> Draft<'a> {
    pub fn new(object: &'a Object<'a>, names: Names<'a>) -> Result<Self, Error> {
        if object.sections.iter().any(|section| section.bytes.len() >= MOST_BYTES) {
            return Err(too_large());
        }
        let mut residents = vec![Vec::new(); object.sections.len()];
        for (index, symbol) in object.symbols.iter().enumerate().filter(|(_, symbol)| !symbol.is_private) {
            if let Some(Position { section, offset }) = symbol.position() {
                residents[section].push((offset, index));
            }
        }
        residents.iter_mut().for_each(|section| section.sort_unstable());
        let texts = object.sections.iter().map(SectionText::new).collect();
        Ok(Self {
            object,
            names,
            texts,
            residents,
            frame_order: Vec::new(),
            visible_labels: HashSet::new(),
            unsure_sizes: HashSet::new(),
            pinned: HashSet::new(),
            field_size: Box::new(|_| None),
            warnings: Vec::new(),
        })
    }

    /// Adds the labels as marks, and puts all in order. Nothing may ask for a label after this.
    pub fn settle(&mut self) -> Result<(), Error> {
        if self.texts.iter().any(|body| body.text.len() >= MOST_BYTES) {
            return Err(too_large());
        }
        for (index, body) in self.texts.iter_mut().enumerate() {
            let label = |offset: u64| Mark { offset, rank: Rank::Label, form: Form::Label, text: Span::default() };
            body.marks.extend(self.names.labels(index).iter().map(label));
            body.marks.sort_by_key(|mark| (mark.offset, mark.rank));
            body.sort_pieces();
        }
        Ok(())
    }

    /// Of pieces and marks.
    pub fn line_count(&self) -> usize {
        self.texts.iter().map(|body| body.pieces.len() + body.marks.len()).sum()
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.iter().rev().take(RECENT_WARNINGS).any(|known| *known == warning) {
            self.warnings.push(warning);
        }
    }

    /// The offsets of a section's symbols of one kind that happen to be aligned, and to what power of two.
    /// An edit must not take that away, since the program may count on it.
    pub fn aligned_symbols(&self, index: usize, kind: SymbolKind) -> Vec<(u64, u8)> {
        let section = &self.object.sections[index];
        let residents = self.residents[index].iter().filter(|&&(_, symbol)| self.object.symbols[symbol].kind == kind);
        let aligned = residents.map(|&(offset, _)| (offset, section.alignment_at(offset)));
        let mut aligned: Vec<_> =
            aligned.filter(|&(offset, power)| power > 0 && (1..section.size).contains(&offset)).collect();
        aligned.dedup();
        aligned
    }

    /// Whether pieces that only give numbers a symbolic form may be added to a section.
    pub fn is_plain_data(&self, section: usize) -> bool {
        let section = &self.object.sections[section];
        section.content == Content::Data && section.code.is_empty()
    }

    /// Turns the zeros between one variable and the next into `.p2align`. The pieces must be in order, and stay so.
    pub fn align_variables(&mut self, index: usize) {
        let (object, section) = (self.object, &self.object.sections[index]);
        if section.content == Content::Code || !section.code.is_empty() {
            return;
        }
        let aligned = self.aligned_symbols(index, SymbolKind::Object);
        let labels = self.names.labels(index);
        let (body, residents) = (&mut self.texts[index], &self.residents[index]);
        let known = body.pieces.len();
        for (offset, power) in aligned {
            let previous = residents[..residents.partition_point(|&(start, _)| start < offset)].last();
            let end = previous.map(|&(start, symbol)| (start, object.symbols[symbol].size));
            let end = end.filter(|&(_, size)| size > 0).map_or(offset, |(start, size)| start.saturating_add(size));
            let end = end.min(offset);
            let padding = section.bytes.get(end as usize..offset as usize).unwrap_or_default();
            let is_padding = offset - end < 1 << power
                && padding.iter().all(|&byte| byte == 0)
                && section.relocations_in(end, offset).is_empty()
                && labels.first_in(end, offset).is_none()
                && !body.straddles_stop(end, offset - end);
            let start = if is_padding { end } else { offset };
            if !overlaps(&body.pieces[..known], start, offset - start) {
                body.alignment(start, offset - start, power);
            }
        }
        body.sort_pieces();
    }
}
