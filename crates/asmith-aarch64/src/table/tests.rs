//! Properties of the whole table.

use asmith_syntax::InstructionParser;

use super::*;
use crate::encode::{hazard, matcher};
use crate::features::Features;
use crate::parts::Parts;
use crate::{Aarch64, Instruction};

const SAMPLES_PER_ROW: usize = 3;
const ATTEMPTS: usize = 20_000;

/// Random operands that `row` takes, and the word that they give.
fn sample(row: Row, random: &mut fastrand::Rng) -> Option<(Parts, u32)> {
    (0..ATTEMPTS).find_map(|_| {
        let (bits, mut parts, mut previous) = (random.u32(..), Parts::default(), 0);
        for slot in row.slots() {
            previous = match slot.codec.keyword_set() {
                Some(set) => random_keyword(set, random),
                None => slot.decode(bits, previous)?,
            };
            parts.push(slot.class, previous, 0).unwrap();
        }
        let word = matcher::encode(row, &parts, &Features::ALL)?;
        (!hazard::is_refused(matcher::Match { row, word })).then_some((parts, word))
    })
}

fn random_keyword(set: u8, random: &mut fastrand::Rng) -> i64 {
    let members: Vec<_> = KEYWORDS.iter().filter(|keyword| keyword.is_in(set)).collect();
    KEYWORD_NAMES.value(members[random.usize(..members.len())].name.into()).into()
}

fn assemble(text: &str) -> u32 {
    let mut isa = Aarch64::new();
    let mut out = asmith_testkit::assembly(&isa);
    isa.instruction(&mut asmith_syntax::Cursor::new(text.as_bytes()), &mut out)
        .unwrap_or_else(|error| panic!("{text}: {error}"));
    u32::from_le_bytes(out.data_buffer()[..].try_into().unwrap())
}

/// Whatever the quick reader takes, it must read as the general parser does.
fn assert_plain_reader_agrees(text: &str) {
    let mut isa = Aarch64::new();
    let mut out = asmith_testkit::assembly(&isa);
    let mut cursor = asmith_syntax::Cursor::new(text.as_bytes());
    let mnemonic = MNEMONIC_NAMES.get(cursor.word()).unwrap() as u16;
    let (mut rest, mut quickly, mut generally) = (cursor, Parts::default(), Parts::default());
    if !crate::parse::plain::operands(&mut rest, &MNEMONICS[usize::from(mnemonic)], &mut quickly) {
        isa.parse(mnemonic, rest, None, &mut quickly, &mut out).unwrap();
    }
    isa.parse(mnemonic, cursor, None, &mut generally, &mut out).unwrap();
    let read = |parts: &Parts| parts.iter().map(|part| (part.class, part.value)).collect::<Vec<_>>();
    assert_eq!(read(&quickly), read(&generally), "{text}");
}

#[test]
fn every_row_encodes_random_operands_to_a_word_whose_text_assembles_back() {
    let mut random = fastrand::Rng::with_seed(64);
    for (name, mnemonic) in MNEMONIC_NAMES.names().zip(&MNEMONICS) {
        let has_own_value =
            |row: &Row| row.slots().all(|slot| !matches!(slot.class.kind, Kind::Page | Kind::Relocated));
        for row in mnemonic.rows().filter(has_own_value) {
            for _ in 0..SAMPLES_PER_ROW {
                let (parts, word) =
                    sample(row, &mut random).unwrap_or_else(|| panic!("{name}: {row:x?} takes nothing"));
                let decoded = Instruction::decode(word).unwrap_or_else(|| panic!("{name} {parts:?}: {word:#010x}"));
                let mut text = Vec::new();
                decoded.print(&mut text, |out| out.extend(decoded.target_distance().unwrap().to_string().bytes()));
                let text = String::from_utf8(text).unwrap();
                assert_eq!(assemble(&text), word, "{name}: {text}");
                assert_plain_reader_agrees(&text);
            }
        }
    }
}

#[test]
fn fixed_bits_and_fields_cover_each_word_exactly_once() {
    for (number, mask) in ROW_MASKS.iter().enumerate() {
        let fields = Row::numbered(number).slots().fold(0, |fields, slot| fields | slot.mask());
        assert_eq!(fields, !mask, "{}", MNEMONIC_NAMES.name(ROW_MNEMONICS[number].into()));
    }
}
