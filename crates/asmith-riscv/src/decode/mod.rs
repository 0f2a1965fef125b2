//! Turns bytes back into instructions, through the rows and fields that encode them.

pub(crate) mod print;
#[cfg(feature = "dis")]
mod structure;
mod target;

use asmith_core::Result;
use asmith_syntax::decode_tree;

use crate::encode::immediate::{high_part, low_part};
use crate::encode::{branch, codec};
use crate::operand::{Class, MAX_OPERANDS, Operand, Signature};
use crate::settings::arch::{Arch, IsaSpec};
use crate::settings::extension::{self, ExtensionSet, Features};
use crate::table::{DECODE_TREE, EXTENSIONS, Field, Forms, Kind, MNEMONICS, ROWS, Row, instruction_length};
use crate::text::modifier;

pub use target::Branch;

/// An ISA string as the assembler writes it to an object, with what its extensions imply.
pub fn canonical_isa(isa_string: &str) -> Result<String> {
    Ok(Arch::parse(isa_string, IsaSpec::default())?.canonical())
}

/// Decodes the instructions of one architecture.
#[derive(Clone, Debug)]
pub struct Decoder {
    features: Features,
}

/// A decoded instruction, in one of its spellings.
#[derive(Clone, Debug)]
pub struct Instruction {
    pub(crate) row: &'static Row,
    operands: [Operand; MAX_OPERANDS],
    word: u32,
}

impl Decoder {
    /// A decoder for an ISA string or profile, such as a mapping symbol or the `arch` attribute holds.
    pub fn new(isa_string: &str) -> Result<Self> {
        Arch::parse(isa_string, IsaSpec::default())
            .map(|arch| Self { features: Features::new(arch.extensions, arch.xlen(), false) })
    }

    pub fn xlen(&self) -> u8 {
        self.features.xlen
    }

    /// A decoder for every standard extension, but for those that give bits of RV64GC another meaning.
    pub fn for_all_extensions(xlen: u8) -> Self {
        let displaces =
            |name: &str| name.contains("inx") || matches!(name, "e" | "zce" | "zcmp" | "zcmt" | "zclsd" | "pic");
        let mut extensions = ExtensionSet::default();
        let wanted = EXTENSIONS.names().filter(|&name| !displaces(name) && !name.starts_with('x'));
        wanted.filter_map(extension::by_name).for_each(|extension| extensions.insert(extension));
        Self { features: Features::new(extensions, xlen, false) }
    }

    /// The length that the instruction at the start of `bytes` announces, whether or not it decodes.
    #[inline]
    pub fn length(bytes: &[u8]) -> Option<usize> {
        instruction_length(u16::from_le_bytes(*bytes.first_chunk()?))
    }

    /// The instruction at the start of `bytes`, in the most usual spelling that assembles to the same bytes under this
    /// architecture. A branch is taken to aim at a label of its own section.
    ///
    /// Where every plain spelling would be compressed, the number is wrapped in `%lo` or `%hi` if it can be.
    pub fn decode(&self, bytes: &[u8]) -> Option<Instruction> {
        let exact = |instruction: &Instruction| self.assembles_back(instruction);
        self.spellings(bytes)?.find(exact).or_else(|| self.decode_relocated(bytes))
    }

    /// As [`decode`](Self::decode), but in a spelling that has a place for `%lo(...)`, `%hi(...)` or a relative.
    pub fn decode_relocated(&self, bytes: &[u8]) -> Option<Instruction> {
        // The manual's own form comes first: `addi a0, zero, %lo(x)` rather than `li a0, %lo(x)`.
        let spellings = self.spellings(bytes)?.filter_map(Instruction::with_modifier);
        spellings.filter(|instruction| self.assembles_back(instruction)).min_by_key(Instruction::is_shorthand)
    }

    /// The instruction in its most usual spelling, even if that would assemble to other bytes.
    pub fn decode_loosely(&self, bytes: &[u8]) -> Option<Instruction> {
        self.spellings(bytes)?.next()
    }

    /// Every reading of the bytes, the most usual first.
    fn spellings(&self, bytes: &[u8]) -> Option<impl Iterator<Item = Instruction>> {
        let word = match Self::length(bytes)? {
            2 => u16::from_le_bytes(*bytes.first_chunk()?).into(),
            4 => u32::from_le_bytes(*bytes.first_chunk()?),
            _ => return None,
        };
        let rows = decode_tree::candidates(&DECODE_TREE, word).iter().map(|&index| &ROWS[index as usize]);
        let rows = rows.filter(move |row| word & row.mask == row.bits && self.features.meets(row.condition));
        Some(rows.filter_map(move |row| self.read_operands(row, word)))
    }

    fn read_operands(&self, row: &'static Row, word: u32) -> Option<Instruction> {
        use Class::{Float, Integer, Keyword, Memory, Number, Vector};
        let accepted = row.accepted(&self.features);
        let mut operands = [Operand::ABSENT; MAX_OPERANDS];
        for (position, field) in row.fields().enumerate() {
            let mut classes = [Integer, Number, Memory, Float, Vector, Keyword].into_iter();
            let class = classes.find(|class| accepted & class.at(position) != 0)?;
            operands[position] = field.decode(class, word, &operands)?;
        }
        let mut instruction = Instruction { row, operands, word };
        let exists = !self.features.embedded || !instruction.operands().iter().any(Operand::needs_upper_register);
        // A field that is encoded twice, as in `fmv.s`, must read the same in both places.
        let is_valid = exists && row.encode(instruction.operands())? == instruction.without_symbol();
        if self.features.xlen == 32 {
            instruction.operands[1].value.offset -= codec::wider_stack(row, &operands);
        }
        is_valid.then_some(instruction)
    }

    fn assembles_back(&self, instruction: &Instruction) -> bool {
        let forms = Forms(MNEMONICS.value(usize::from(instruction.row.mnemonic)));
        let operands =
            &codec::as_in_table(&self.features, forms, instruction.operands())[..instruction.operands().len()];
        let Some((row, word)) = codec::select(&self.features, forms, operands, Signature::of(operands)) else {
            return false;
        };
        match instruction.target_distance() {
            Some(distance) if row.is_compressed() => branch::shortest(word, distance) == Some(instruction.word),
            _ => word == instruction.without_symbol() && row.expansion == instruction.row.expansion,
        }
    }
}

impl Instruction {
    /// In bytes.
    pub fn length(&self) -> usize {
        if self.row.is_compressed() { 2 } else { 4 }
    }

    /// Its bits, with zeros above those of a compressed instruction.
    pub fn word(&self) -> u32 {
        self.word
    }

    pub fn mnemonic(&self) -> &'static str {
        MNEMONICS.name(usize::from(self.row.mnemonic))
    }

    /// A branch's target is among them as its distance.
    fn operands(&self) -> &[Operand] {
        &self.operands[..self.row.fields().len()]
    }

    /// For a branch or `jal`: the distance from its first byte to its target.
    pub fn target_distance(&self) -> Option<i64> {
        let (_, target) = self.fields().find(|(field, _)| matches!(field.kind, Kind::Branch | Kind::Jump))?;
        Some(target.value.offset)
    }

    /// For one that was decoded as relocated: whether its number is what `%hi` or `%lo` takes of `value`.
    pub fn holds(&self, value: i64) -> bool {
        self.operands().iter().filter(|operand| operand.is_symbolic()).all(|operand| {
            let part = if operand.value.modifier == modifier::HI { high_part(value) } else { low_part(value) };
            operand.value.offset as i32 == part as i32
        })
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = (&'static Field, &Operand)> {
        self.row.fields().zip(&self.operands)
    }

    /// The bits as the matcher gives them: zero in a field that a fixup fills.
    fn without_symbol(&self) -> u32 {
        let is_fixup =
            |field: &Field, one: &Operand| one.is_symbolic() || matches!(field.kind, Kind::Branch | Kind::Jump);
        let filled = self.fields().filter(|(field, one)| is_fixup(field, one)).flat_map(|(field, _)| field.slices());
        filled.fold(self.word, |word, (mask, _)| word & !mask)
    }

    /// The same instruction with its number written as `%lo(number)` or `%hi(number << 12)`.
    fn with_modifier(mut self) -> Option<Self> {
        let (position, field) =
            self.row.fields().enumerate().find(|(_, field)| matches!(field.kind, Kind::Low | Kind::High))?;
        let operand = &mut self.operands[position];
        operand.class = if operand.class == Class::Memory { Class::SymbolicMemory } else { Class::Symbol };
        operand.value.modifier = if field.kind == Kind::Low { modifier::LO } else { modifier::HI };
        if field.kind == Kind::High {
            operand.value.offset = i64::from((operand.value.offset as i32) << 12);
        }
        Some(self)
    }

    /// Whether it leaves out a register that the manual's own form names.
    fn is_shorthand(&self) -> bool {
        matches!(self.mnemonic(), "li" | "lpad")
    }
}

#[cfg(test)]
mod tests;
