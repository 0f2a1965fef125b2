//! Turns a word back into a mnemonic and operands, through the rows and codecs that encode.

pub(crate) mod print;
#[cfg(feature = "dis")]
mod structure;

use std::fmt;

use asmith_core::Modifier;
use asmith_syntax::decode_tree::candidates;

use crate::encode::{hazard, matcher};
use crate::features::Features;
use crate::parts::{Part, Parts};
use crate::relocation::{self, modifier};
use crate::table::{Codec, DECODE_TREE, Kind, MNEMONIC_NAMES, MNEMONICS, ROW_MASKS, ROW_MNEMONICS, Row, Slot};

const PAGE_SIZE: u64 = 4096;

/// A decoded instruction, under its usual alias. Its text assembles to the word that it came from,
/// except for an ADRP without a relocation: see [`needs_relocation`](Self::needs_relocation).
#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    mnemonic: u16,
    row: Row,
    parts: Parts,
    modifier: Modifier,
    pub(crate) is_unpredictable: bool,
}

impl Instruction {
    /// Decodes a word, whatever extension it belongs to. `None` if no text assembles to it.
    pub fn decode(word: u32) -> Option<Self> {
        let mut decoded = rows_fitting(word).filter_map(|(mnemonic, row)| Self::from_row(mnemonic, row, word));
        decoded.find(|instruction| instruction.part(Kind::Relocated).is_none())
    }

    /// Decodes a word that has a relocation. `None` unless an operand can ask for that relocation and give that word.
    pub fn decode_relocated(word: u32, r_type: u32) -> Option<Self> {
        rows_fitting(word).find_map(|(mnemonic, row)| {
            let (slot, site) = row.slots().find_map(|slot| Some((slot, slot.site()?)))?;
            let mut modifiers = std::iter::once(Modifier::NONE).chain(modifier::all().map(|(modifier, _)| modifier));
            let modifier = modifiers.find(|&modifier| modifier::relocation(modifier, site) == Some(r_type))?;
            let implied = relocation::implied_bits(modifier, slot, site, word).ok()?;
            let bare = word & !slot.mask();
            (bare | implied == word).then_some(Self { modifier, ..Self::from_row(mnemonic, row, bare)? })
        })
    }

    /// As [`decode_relocated`](Self::decode_relocated), for a relocation of Mach-O's. The name that must follow the
    /// symbol and an `@` comes too, and is empty for a branch.
    pub fn decode_for_macho(word: u32, r_type: u8) -> Option<(Self, &'static str)> {
        rows_fitting(word).find_map(|(mnemonic, row)| {
            let (slot, site) = row.slots().find_map(|slot| Some((slot, slot.site()?)))?;
            let suffix = crate::macho::relocation::suffix_for(r_type, site).filter(|_| word & slot.mask() == 0)?;
            Some((Self::from_row(mnemonic, row, word)?, suffix))
        })
    }

    /// Reads the operands of `word`, and checks that they assemble to it.
    fn from_row(mnemonic: u16, row: Row, word: u32) -> Option<Self> {
        let (mut parts, mut previous) = (Parts::default(), 0);
        for slot in row.slots() {
            previous = slot.decode(word, previous)?;
            parts.push(slot.class, previous, 0).ok()?;
        }
        let found = matcher::find(&MNEMONICS[usize::from(mnemonic)], &parts, &Features::ALL)?;
        let mut is_unpredictable = false;
        hazard::each_hazard(found, |_| is_unpredictable = true);
        (found.word == word && !hazard::is_refused(found)).then_some(Self {
            mnemonic,
            row,
            parts,
            modifier: Modifier::NONE,
            is_unpredictable,
        })
    }

    /// In lower case.
    pub fn mnemonic(&self) -> &'static str {
        MNEMONIC_NAMES.name(self.mnemonic.into())
    }

    /// Whether this is an ADRP, whose operand always becomes a relocation.
    pub fn needs_relocation(&self) -> bool {
        self.part(Kind::Page).is_some()
    }

    /// The distance from the instruction to what it branches to, loads, or takes the address of.
    pub fn target_distance(&self) -> Option<i64> {
        self.part(Kind::Label).map(|part| part.value)
    }

    /// What a PC-relative instruction at `address` refers to. For ADRP that is the start of a page.
    pub fn target(&self, address: u64) -> Option<u64> {
        let page = |part: &Part| (address & !(PAGE_SIZE - 1)).wrapping_add_signed(part.value * PAGE_SIZE as i64);
        self.target_distance().map(|distance| address.wrapping_add_signed(distance)).or(self.part(Kind::Page).map(page))
    }

    /// Indices into `REQUIREMENTS`.
    pub(crate) fn requirements(&self) -> impl Iterator<Item = u8> {
        matcher::requirements(self.row, &self.parts)
    }

    fn part(&self, kind: Kind) -> Option<&Part> {
        self.parts.iter().find(|part| part.class.kind == kind)
    }

    /// Appends the mnemonic, a tab and the operands. `symbol` writes the PC-relative or relocated operand,
    /// if there is one, after any `:modifier:`.
    pub fn print(&self, out: &mut Vec<u8>, mut symbol: impl FnMut(&mut Vec<u8>)) {
        out.extend_from_slice(self.mnemonic().as_bytes());
        if self.parts.is_empty() {
            return;
        }
        out.push(b'\t');
        let is_mask =
            |slot: &Slot| matches!(slot.codec, Codec::Bitmask(_) | Codec::BroadcastBitmask(_) | Codec::ByteMask);
        print::operands(&self.parts, self.row.slots().last().is_some_and(is_mask), out, |_, out| {
            if self.modifier != Modifier::NONE {
                out.push(b':');
                out.extend_from_slice(modifier::name(self.modifier).as_bytes());
                out.push(b':');
            }
            symbol(out);
        });
    }
}

/// Shows a target as its distance from `.`, and a blank after the mnemonic.
impl fmt::Display for Instruction {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        let distance = self.target(0).unwrap_or(0) as i64;
        self.print(&mut text, |out| out.extend_from_slice(format!(".{distance:+}").as_bytes()));
        formatter.write_str(&String::from_utf8_lossy(&text).replace('\t', " "))
    }
}

/// The rows whose fixed bits are those of `word`, with their mnemonics, in order of preference.
fn rows_fitting(word: u32) -> impl Iterator<Item = (u16, Row)> {
    let numbers = candidates(&DECODE_TREE, word).iter().map(|&number| number as usize);
    let fitting = numbers.filter(move |&number| word & ROW_MASKS[number] == Row::numbered(number).bits());
    fitting.map(|number| (ROW_MNEMONICS[number], Row::numbered(number)))
}
