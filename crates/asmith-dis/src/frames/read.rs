//! Reads `.eh_frame` or `.debug_frame`, if directives give the same bytes, or at least the same rules.

use std::collections::{HashMap, HashSet};

use gimli::constants as dw;

use super::rule::{self, REMEMBER, RESTORE, Rule, Step};
use super::{Conventions, Pointer, Pointers};
use crate::model::{Object, Position, Section};
use crate::reader::Reader;

const PC_RELATIVE: u8 = dw::DW_EH_PE_pcrel.0;
/// The bits of an encoding that say what a pointer counts from.
const APPLICATION: u8 = 0x70;
const DEBUG_CIE_ID: u64 = 0xffff_ffff;

#[derive(Clone, Debug)]
pub struct Cie<'a> {
    /// With its encoding.
    pub personality: Option<(u8, Pointer)>,
    pub lsda_encoding: Option<u8>,
    pub return_column: u64,
    /// The letters of the augmentation that have no data.
    pub letters: &'a [u8],
    pub rules: Vec<Rule<'a>>,
}

#[derive(Clone, Debug)]
pub struct Fde<'a> {
    /// Into [`Table::cies`].
    pub cie: usize,
    pub start: Position,
    pub length: u64,
    pub lsda: Option<Pointer>,
    /// Each with its distance from the start.
    pub rules: Vec<(u64, Rule<'a>)>,
    /// For each advance that the linker may change: the distance that it leads to, and whether it has relocations.
    pub advances: Vec<(u64, bool)>,
}

#[derive(Debug, Default)]
pub struct Table<'a> {
    pub cies: Vec<Cie<'a>>,
    pub fdes: Vec<Fde<'a>>,
    /// Whether the directives give other bytes.
    pub is_respelled: bool,
}

/// How a CIE's frames are encoded.
#[derive(Clone, Copy)]
struct Units {
    code_alignment: u8,
    data_alignment: i8,
    address_encoding: u8,
}

struct TableReader<'a, 'r> {
    object: &'a Object<'a>,
    index: usize,
    section: &'a Section<'a>,
    conventions: &'r Conventions,
    pointers: &'r dyn Pointers,
    is_eh: bool,
    /// The relocations that the entries so far account for.
    relocations: usize,
    table: Table<'a>,
    cie_at: HashMap<u64, usize>,
    /// Indexed by CIE.
    units: Vec<Units>,
}

/// `None` unless directives give the same section.
pub fn read<'a>(
    object: &'a Object<'a>,
    index: usize,
    is_eh: bool,
    conventions: &Conventions,
    pointers: &dyn Pointers,
) -> Option<Table<'a>> {
    let is_aligned = 1 << object.sections[index].alignment == u64::from(conventions.pointer_size);
    read_table(object, index, is_eh, conventions, pointers, Table::default()).filter(|_| is_aligned)
}

/// `None` unless directives give the same rules.
pub fn read_loosely<'a>(
    object: &'a Object<'a>,
    index: usize,
    is_eh: bool,
    conventions: &Conventions,
    pointers: &dyn Pointers,
) -> Option<Table<'a>> {
    let mut table =
        read_table(object, index, is_eh, conventions, pointers, Table { is_respelled: true, ..Table::default() })?;
    // LLVM sorts frames by their CIE, but directives come in the order of the code.
    table.fdes.sort_by_key(|fde| (fde.start.section, fde.start.offset));
    Some(table)
}

fn read_table<'a>(
    object: &'a Object<'a>,
    index: usize,
    is_eh: bool,
    conventions: &Conventions,
    pointers: &dyn Pointers,
    table: Table<'a>,
) -> Option<Table<'a>> {
    let section = &object.sections[index];
    let (cie_at, units) = Default::default();
    let mut reader =
        TableReader { object, index, section, conventions, pointers, is_eh, relocations: 0, table, cie_at, units };
    reader.entries()?;
    (reader.relocations == section.relocations.len() && !reader.table.fdes.is_empty()).then_some(reader.table)
}

impl<'a> TableReader<'a, '_> {
    /// Fails if the bytes must stay the same, and `is_usual` says that they would not.
    fn expect(&self, is_usual: bool) -> Option<()> {
        (is_usual || self.table.is_respelled).then_some(())
    }

    fn entries(&mut self) -> Option<()> {
        let mut reader = Reader::new(&self.section.bytes, 0)?;
        let pointer_size = u64::from(self.conventions.pointer_size);
        let mut distinct = HashSet::new();
        // A CIE stands right before the first frame that uses it.
        let mut unused = None;
        while !reader.rest().is_empty() {
            let start = reader.offset();
            let length = reader.fixed(4)?;
            let mut entry = reader.take(length)?;
            let (id_offset, id) = (entry.offset(), entry.fixed(4)?);
            let is_cie = id == if self.is_eh { 0 } else { DEBUG_CIE_ID };
            let alignment = match is_cie {
                _ if !self.is_eh || reader.rest().is_empty() => pointer_size,
                true => 4,
                false => self.conventions.dialect.address_size.into(),
            };
            self.expect(reader.offset().is_multiple_of(alignment))?;
            if is_cie {
                let cie = self.cie(entry, alignment)?;
                let rules: Vec<_> = cie.rules.iter().map(|rule| rule.bytes).collect();
                let is_new =
                    distinct.insert((cie.personality, cie.lsda_encoding, cie.return_column, cie.letters, rules));
                self.expect(is_new && unused.replace(self.table.cies.len()).is_none())?;
                self.cie_at.insert(start, self.table.cies.len());
                self.table.cies.push(cie);
            } else {
                let cie = self.cie_of(id_offset, id)?;
                self.expect(unused.take().is_none_or(|unused| unused == cie))?;
                let fde = self.fde(entry, cie, alignment)?;
                self.table.fdes.push(fde);
            }
        }
        self.expect(unused.is_none())
    }

    fn cie_of(&mut self, id_offset: u64, id: u64) -> Option<usize> {
        let offset = if self.is_eh {
            id_offset.checked_sub(id)?
        } else {
            let pointer = self.pointer(&mut Reader::new(&self.section.bytes, id_offset)?, dw::DW_EH_PE_udata4.0)?;
            self.object.locate(pointer.referent, pointer.addend).filter(|cie| cie.section == self.index)?.offset
        };
        self.cie_at.get(&offset).copied()
    }

    fn address_encoding(&self) -> u8 {
        PC_RELATIVE
            | if self.conventions.dialect.address_size == 4 { dw::DW_EH_PE_sdata4 } else { dw::DW_EH_PE_absptr }.0
    }

    fn size_of(&self, encoding: u8) -> Option<u8> {
        match encoding & 7 {
            0 => Some(self.conventions.pointer_size),
            format @ 2..=4 => Some(1 << (format - 1)),
            _ => None,
        }
    }

    fn pointer(&mut self, reader: &mut Reader<'_>, encoding: u8) -> Option<Pointer> {
        let (size, at) = (self.size_of(encoding)?, Position { section: self.index, offset: reader.offset() });
        reader.fixed(size)?;
        self.relocations += self.section.relocations_in(at.offset, at.offset + 1).len();
        let is_relative = encoding & APPLICATION == PC_RELATIVE;
        self.pointers.pointer(at, size, is_relative).filter(|_| is_relative || encoding & APPLICATION == 0)
    }

    fn cie(&mut self, mut entry: Reader<'a>, alignment: u64) -> Option<Cie<'a>> {
        let dialect = &self.conventions.dialect;
        let (version, augmentation) = (entry.byte()?, entry.string()?);
        if version >= 4 {
            entry.take(2)?;
        }
        let (code_alignment, data_alignment) = (entry.unsigned()?.try_into().ok()?, entry.signed()?.try_into().ok()?);
        let mut units = Units { code_alignment, data_alignment, address_encoding: dw::DW_EH_PE_absptr.0 };
        self.expect(
            (version, code_alignment, data_alignment)
                == (dialect.cie_version, dialect.code_alignment, dialect.data_alignment),
        )?;
        let return_column = if version == 1 { entry.fixed(1)? } else { entry.unsigned()? };
        let mut cie =
            Cie { personality: None, lsda_encoding: None, return_column, letters: augmentation, rules: vec![] };
        if self.is_eh {
            let length = entry.fixed(1)?;
            units.address_encoding = self.augmentation(&mut cie, entry.take(length)?)?;
            self.expect(units.address_encoding == self.address_encoding())?;
        }
        self.units.push(units);
        let mut known = self.conventions.letters.iter().map(|&(letter, _)| letter);
        cie.letters.iter().all(|&letter| known.any(|known| known == letter)).then_some(())?;
        let rules = self.rules(entry, units, alignment, &mut Vec::new())?;
        rules.iter().all(|(distance, rule)| *distance == 0 && rule.is_shared()).then_some(())?;
        cie.rules = rules.into_iter().map(|(_, rule)| rule).collect();
        Some(cie)
    }

    /// Returns the encoding of the frames' addresses.
    fn augmentation(&mut self, cie: &mut Cie<'a>, mut data: Reader<'a>) -> Option<u8> {
        let mut letters = cie.letters.strip_prefix(b"z")?;
        if let Some(rest) = letters.strip_prefix(b"P") {
            let encoding = data.byte()?;
            (cie.personality, letters) = (Some((encoding, self.pointer(&mut data, encoding)?)), rest);
        }
        if let Some(rest) = letters.strip_prefix(b"L") {
            (cie.lsda_encoding, letters) = (Some(data.byte()?), rest);
        }
        cie.letters = letters.strip_prefix(b"R")?;
        data.byte().filter(|_| data.rest().is_empty())
    }

    fn fde(&mut self, mut entry: Reader<'a>, cie: usize, alignment: u64) -> Option<Fde<'a>> {
        let (units, encoding) = (self.units[cie], self.units[cie].address_encoding);
        let start = self.pointers.label(self.pointer(&mut entry, encoding)?)?;
        let length = self.distance(&mut entry, self.size_of(encoding)?)?;
        let mut lsda = None;
        if self.is_eh {
            let length = entry.fixed(1)?;
            let mut data = entry.take(length)?;
            if let Some(encoding) = self.table.cies[cie].lsda_encoding {
                lsda = Some(self.pointer(&mut data, encoding)?);
            }
            data.rest().is_empty().then_some(())?;
        }
        let mut advances = Vec::new();
        let mut rules = self.rules(entry, units, alignment, &mut advances)?;
        // As a directive, the first rule would go to the CIE.
        if let Some((0, first)) = rules
            .first_mut()
            .filter(|(_, rule)| self.conventions.shares_first_rules && rule.is_shared() && !self.table.is_respelled)
        {
            first.directive = None;
        }
        let fits = start.offset.checked_add(length)? <= self.object.sections[start.section].bytes.len() as u64
            && rules.last().is_none_or(|&(distance, _)| distance <= length);
        fits.then_some(Fde { cie, start, length, lsda, rules, advances })
    }

    fn relocated_distance(&self, offset: u64) -> Option<u64> {
        self.conventions.linker_relaxation.then(|| self.pointers.distance(Position { section: self.index, offset }))?
    }

    /// A length of code, which has relocations if the linker may change it.
    fn distance(&mut self, reader: &mut Reader<'_>, size: u8) -> Option<u64> {
        let relocated = self.relocated_distance(reader.offset());
        let stored = reader.fixed(size)?;
        self.relocations += 2 * usize::from(relocated.is_some());
        Some(relocated.unwrap_or(stored))
    }

    fn rules(
        &mut self,
        mut entry: Reader<'a>,
        units: Units,
        alignment: u64,
        advances: &mut Vec<(u64, bool)>,
    ) -> Option<Vec<(u64, Rule<'a>)>> {
        let Conventions { dialect, opcodes, .. } = self.conventions;
        let (mut rules, mut distance, mut depth, mut has_advanced) =
            (Vec::with_capacity(entry.rest().len() / 2), 0u64, 0u32, false);
        let is_exact = !self.table.is_respelled;
        while is_exact && entry.rest().len() as u64 >= alignment
            || entry.rest().iter().any(|&byte| byte != dw::DW_CFA_nop.0)
        {
            let start = entry.offset();
            match rule::read(&mut entry, units.data_alignment, opcodes, !is_exact)? {
                Step::Advance(count, is_usual) => {
                    self.expect(is_usual && !has_advanced)?;
                    let operand = start + u64::from(entry.offset() > start + 1);
                    let stored = count * u64::from(units.code_alignment);
                    let relocated = self.relocated_distance(operand);
                    self.expect(relocated.is_none_or(|relocated| relocated == stored))?;
                    self.relocations += 2 * usize::from(relocated.is_some());
                    (distance, has_advanced) = (distance.checked_add(relocated.unwrap_or(stored))?, true);
                    advances.extend(
                        (is_exact && self.conventions.linker_relaxation).then_some((distance, relocated.is_some())),
                    );
                }
                Step::Rule(mut rule) => {
                    (is_exact || rule.suits(dialect.data_alignment)).then_some(())?;
                    match rule.directive.map(|directive| directive.name) {
                        Some(REMEMBER) => depth += 1,
                        Some(RESTORE) if depth == 0 => rule.directive = None,
                        Some(RESTORE) => depth -= 1,
                        _ => {}
                    }
                    rules.push((distance, rule));
                    has_advanced = false;
                }
            }
        }
        self.expect(!has_advanced).map(|()| rules)
    }
}
