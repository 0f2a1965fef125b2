//! Says why a statement fits no row, and what would fit.

use std::ops::Range;

use asmith_core::{Error, error, lossy, nearest};
use asmith_syntax::is_name_byte;

use crate::decode::print;
use crate::encode::matcher;
use crate::features::Features;
use crate::parts::{Part, Parts};
use crate::table::{Class, Codec, KEYWORD_NAMES, KEYWORDS, Kind, MNEMONIC_NAMES, MNEMONICS, Row, STACK_POINTER, Slot};

/// How many alternatives a help text shows.
const SHOWN: usize = 3;

/// An instruction as it was given. `text` is empty if the parts did not come from text.
#[derive(Clone, Copy)]
pub(crate) struct Statement<'a> {
    pub mnemonic: u16,
    pub parts: &'a Parts,
    pub text: &'a [u8],
}

/// `statement` starts with the unknown `name`.
#[cold]
pub(crate) fn unknown_mnemonic(name: &[u8], statement: &[u8]) -> Error {
    let shown = if name.is_empty() { statement } else { name };
    let error = error!("unknown mnemonic `{}'", lossy(shown));
    with_other_isa_hint(error.suggesting(nearest(name, MNEMONIC_NAMES.names())), statement)
}

/// Says so in place of any other help, if the statement seems to be for another instruction set.
#[cold]
pub(crate) fn with_other_isa_hint(error: Error, statement: &[u8]) -> Error {
    match code_of_another_isa(statement) {
        Some(help) => error.with_help(help),
        None => error,
    }
}

fn code_of_another_isa(statement: &[u8]) -> Option<String> {
    const SIGNS: [(&str, &[&str]); 3] = [
        ("x86", &["%r", "%e", "%xmm", " ptr ", "rax", "eax", "rsp"]),
        ("RISC-V", &["(sp)", "%hi(", "%lo(", "a0,", "a1,"]),
        ("32-bit Arm", &["r0,", "r1,", "r2,", "r3,", "r4,", "lr}", "pc}"]),
    ];
    // A sign counts only at the start of a word, so that `var0,' is not 32-bit Arm.
    let starts_word = |at: usize| at == 0 || !is_name_byte(statement[at - 1]) || !is_name_byte(statement[at]);
    let has =
        |sign: &&str| (0..statement.len()).any(|at| statement[at..].starts_with(sign.as_bytes()) && starts_word(at));
    let (name, _) = SIGNS.iter().find(|(_, signs)| signs.iter().any(has))?;
    Some(format!("this looks like {name} code, but the target is AArch64"))
}

impl Statement<'_> {
    fn name(&self) -> &'static str {
        MNEMONIC_NAMES.name(self.mnemonic.into())
    }

    /// The mnemonic's rows, less those that are only for `sp` if the statement does not name it.
    fn rows(&self) -> impl Iterator<Item = Row> + use<> {
        let has_sp = self.parts.iter().any(|part| part.class.kind == Kind::General && part.value == STACK_POINTER);
        let is_sp = |slot: &Slot| slot.class.kind == Kind::General && i64::from(slot.max) == STACK_POINTER;
        MNEMONICS[usize::from(self.mnemonic)].rows().filter(move |row| has_sp || !row.slots().any(is_sp))
    }

    /// The error for operands that no row takes under these features.
    #[cold]
    pub fn mismatch(&self, features: Features) -> Error {
        let mut parts = *self.parts;
        if let Some(found) = matcher::find_reading(&MNEMONICS[usize::from(self.mnemonic)], &mut parts, &Features::ALL) {
            return self.disabled(found.row, &parts, features);
        }
        matcher::readings(self.parts)
            .find_map(|parts| Statement { parts: &parts, ..*self }.bad_value())
            .unwrap_or_else(|| with_other_isa_hint(self.bad_form(), self.text))
    }

    fn disabled(&self, row: Row, parts: &Parts, features: Features) -> Error {
        let mut requirements = matcher::requirements(row, parts);
        let missing = requirements.find(|&requirement| !features.meet(requirement)).unwrap_or(row.requirement());
        let error = error!(
            "selected processor does not support `{}': it needs {}",
            self.spell(parts),
            features.missing(missing)
        );
        error.with_help("select it with -march, .arch or .arch_extension")
    }

    /// If some rows have the right classes, blames the part at which those that got furthest failed.
    fn bad_value(&self) -> Option<Error> {
        let has_classes = |row: &Row| row.slots().map(|slot| slot.class).eq(self.parts.iter().map(|part| part.class));
        let fails_by = |row: Row, index: usize| matcher::encode(row, &self.parts[..=index], &Features::ALL).is_none();
        let failure = |row: Row| Some(((0..self.parts.len()).find(|&index| fails_by(row, index))?, row));
        let failures: Vec<_> = self.rows().filter(has_classes).filter_map(failure).collect();
        let index = failures.iter().map(|(index, _)| *index).max()?;
        let mut choices: Vec<String> = Vec::new();
        for (_, row) in failures.iter().filter(|(failed, _)| *failed == index) {
            let choice = self.expectation(*row, index);
            if !choices.contains(&choice) {
                choices.push(choice);
            }
        }
        let part = self.parts[index];
        let what = match part.class.kind {
            Kind::Integer | Kind::Amount | Kind::Label => format!("immediate {} cannot be encoded", part.value),
            Kind::Index | Kind::Offset | Kind::OffsetPair | Kind::OffsetQuad => {
                format!("index {} is out of range", part.value)
            }
            _ => format!("`{}' is not allowed", shown(part)),
        };
        let error = error!("{what} at operand {} of `{}'", self.operand_number(index), self.name());
        Some(self.blame(error.with_help(format!("expected {}", choices.join(", or "))), index))
    }

    /// What the slot at `index` of a row takes.
    fn expectation(&self, row: Row, index: usize) -> String {
        let slots: Vec<&Slot> = row.slots().collect();
        let slot = slots[index];
        let previous = index.checked_sub(1).map_or(0, |previous| self.parts[previous].value);
        match slot.codec {
            Codec::Tied => {
                let earlier = slots.iter().zip(self.parts.iter()).find(|(other, _)| other.mask() == slot.mask());
                let word = earlier.and_then(|(other, part)| other.encode(part.value, 0, 0, &Features::ALL));
                let value = word.and_then(|word| slot.decode(word, 0)).unwrap_or(0);
                format!("{}, to go with the earlier operand", shown(Part { value, class: slot.class, start: 0 }))
            }
            Codec::Strided => "a list that stays within z0 to z15, or within z16 to z31".into(),
            Codec::Bitmask(bits) | Codec::InvertedBitmask(bits) | Codec::BroadcastBitmask(bits) => {
                format!("a repeating run of ones in {bits} bits")
            }
            Codec::Wide(_) | Codec::InvertedWide(_) => "one halfword among zeros or ones".into(),
            Codec::LeftShift(bits) => format!("0..={}", bits - 1),
            Codec::InsertedWidth(bits) | Codec::ExtractedWidth(bits) => format!("1..={}", i64::from(bits) - previous),
            Codec::Float => "n/16 * 2^e with n in 16..=31 and e in -3..=4, or its negative".into(),
            Codec::ByteMask => "a value whose bytes are each 0 or 0xff".into(),
            Codec::InvertedCondition(_) => "a condition other than al and nv".into(),
            Codec::Keyword(_) | Codec::ReadRegister(_) | Codec::WrittenRegister(_) => {
                format!("a name such as {}", names(slot).take(SHOWN).collect::<Vec<_>>().join(", "))
            }
            _ => range(slot),
        }
    }

    /// No row has the right classes: shows the nearest that would do.
    fn bad_form(&self) -> Error {
        let mut rows: Vec<Row> = self.rows().collect();
        rows.sort_by_cached_key(|row| self.distance(*row));
        let agreed = rows[0].slots().zip(self.parts.iter()).take_while(|(slot, part)| slot.class == part.class).count();
        if let Some(error) = self.unknown_keyword(agreed) {
            return self.blame(error, agreed);
        }
        let least = self.distance(rows[0]);
        let mut forms: Vec<String> = Vec::new();
        for form in rows.iter().take_while(|row| self.distance(**row) <= least + 1).map(|row| self.example(*row)) {
            if forms.len() < SHOWN && !forms.contains(&form) {
                forms.push(form);
            }
        }
        let (name, number) = (self.name(), self.operand_number(agreed));
        let error = if agreed == self.parts.len() {
            error!("missing operand for `{name}'")
        } else if agreed == rows[0].slots().len() {
            error!("unexpected operand {number} of `{name}'")
        } else {
            error!("operand mismatch at operand {number} of `{name}'")
        };
        self.blame(error.with_help(format!("did you mean `{}'?", forms.join("' or `"))), agreed)
    }

    /// The error for a word that was read as a symbol where a row takes a keyword.
    fn unknown_keyword(&self, index: usize) -> Option<Error> {
        self.parts.symbolic.filter(|symbolic| symbolic.part == index)?;
        let word = self.text.get(self.span(index)?)?;
        let slots = self.rows().filter_map(|row| row.slots().nth(index));
        let known: Vec<&str> = slots.flat_map(names).collect();
        let example = known.first()?;
        let error =
            error!("unknown name `{}' at operand {} of `{}'", lossy(word), self.operand_number(index), self.name());
        Some(error.with_help(format!("expected a name such as {example}")).suggesting(nearest(word, known)))
    }

    /// How unlike the parts a row is. A wrong size counts for less than a wrong kind.
    fn distance(&self, row: Row) -> usize {
        let cost = |(slot, part): (&Slot, &Part)| {
            usize::from(slot.class != part.class) * 2 + usize::from(slot.class.kind != part.class.kind) * 3
        };
        row.slots().zip(self.parts.iter()).map(cost).sum::<usize>() + 4 * row.slots().len().abs_diff(self.parts.len())
    }

    /// An instruction of this row, with the given values wherever they fit.
    fn example(&self, row: Row) -> String {
        let (mut parts, mut word, mut previous) = (Vec::new(), row.bits(), 0);
        for (index, slot) in row.slots().enumerate() {
            let given = self
                .parts
                .get(index)
                .filter(|part| is_register(part.class) && is_register(slot.class) || part.class == slot.class);
            let fitting = |value: i64| Some((value, slot.encode(value, previous, word, &Features::ALL)?));
            let first_name = names(slot).next().and_then(|name| KEYWORD_NAMES.get(name.as_bytes())).map(i64::from);
            let candidates = [given.map(|part| part.value), slot.decode(word, previous), first_name, Some(1)];
            let (value, bits) = candidates.into_iter().flatten().find_map(fitting).unwrap_or((slot.min.into(), 0));
            parts.push(Part { value, class: slot.class, start: 0 });
            (word, previous) = (word | bits, value);
        }
        self.spell(&parts)
    }

    fn spell(&self, parts: &[Part]) -> String {
        let mut text = format!("{} ", self.name()).into_bytes();
        print::operands(parts, false, &mut text, |part, out| {
            out.extend_from_slice(if part.class.kind == Kind::Relocated { b":modifier:symbol" } else { b"label" });
        });
        lossy(text.trim_ascii_end())
    }

    /// Counts operands from 1 as the text shows them, where an address or an indexed register is one.
    fn operand_number(&self, index: usize) -> usize {
        let address =
            self.parts.iter().position(|part| matches!(part.class.kind, Kind::BaseOffset | Kind::BasePreIndexed));
        let counted = self.parts.iter().take(index.min(address.unwrap_or(index)) + 1);
        let is_attached = |kind: Kind| {
            use Kind::*;
            matches!(kind, Index | Selector | Offset | OffsetPair | OffsetQuad | Operator | Amount)
        };
        counted.filter(|part| !is_attached(part.class.kind)).count().max(1)
    }

    /// Marks the text of a part.
    #[cold]
    pub fn blame(&self, error: Error, index: usize) -> Error {
        match self.span(index) {
            Some(span) => error.at(span),
            None => error,
        }
    }

    fn span(&self, index: usize) -> Option<Range<usize>> {
        let start = self.parts.get(index)?.start as usize;
        let limit = self.parts.get(index + 1).map_or(self.text.len(), |next| next.start as usize);
        let text = self.text.get(start..limit).filter(|text| !text.is_empty())?;
        let length = text.iter().rposition(|byte| !b" \t\r,[]!{".contains(byte)).map_or(1, |last| last + 1);
        Some(start..start + length)
    }
}

fn is_register(class: Class) -> bool {
    (class.kind as u8) < Kind::Index as u8
}

/// The names that a slot takes.
fn names(slot: &Slot) -> impl Iterator<Item = &'static str> + use<> {
    let set = slot.codec.keyword_set();
    let members = set.into_iter().flat_map(|set| KEYWORDS.iter().filter(move |keyword| keyword.is_in(set)));
    members.map(|keyword| KEYWORD_NAMES.name(keyword.name.into()))
}

/// A part on its own, without the punctuation that joins it to others.
fn shown(part: Part) -> String {
    use Kind::*;
    let class = match part.class.kind {
        Integer | Amount | Label | Page | Relocated | Index | Offset | OffsetPair | OffsetQuad => {
            return part.value.to_string();
        }
        Selector => return format!("w{}", part.value),
        Base | BaseUpdated | BaseOffset | BasePreIndexed => print::base_register(part.class),
        RowList => Class { kind: Row, ..part.class },
        ColumnList => Class { kind: Column, ..part.class },
        kind => Class { kind: kind.list_layout().map_or(kind, |(member, ..)| member), ..part.class },
    };
    let mut text = Vec::new();
    print::single(Part { class, ..part }, &mut text);
    lossy(&text)
}

/// The values of a linear slot.
fn range(slot: &Slot) -> String {
    let [min, max, step] = [slot.min, slot.max, slot.step.abs()].map(i64::from);
    let show = |value: i64| shown(Part { value, class: slot.class, start: 0 });
    let is_number = show(min) == min.to_string();
    if (max - min) / step < 4 && (step > 1 || !is_number || min == max) {
        return (min..=max).step_by(step as usize).map(show).collect::<Vec<_>>().join(" or ");
    }
    match (is_number, step) {
        (true, 1) => format!("{min}..={max}"),
        (true, _) => format!("a multiple of {step} in {min}..={max}"),
        (false, _) if min == STACK_POINTER => format!("{} to {}, or {}", show(0), show(max), show(min)),
        (false, 1) if max == 31 && slot.class.kind == Kind::General => {
            format!("{} to {}, or {}", show(0), show(30), show(31))
        }
        (false, 1) => format!("{} to {}", show(min), show(max)),
        (false, _) => format!("{}, {} and so on to {}", show(min), show(min + step), show(max)),
    }
}
