//! Chooses the row for a mnemonic and its operands.

use crate::features::Features;
use crate::parts::{Part, Parts, signature_of};
use crate::table::{Class, Codec, Kind, Mnemonic, OPERATORS, Row, SLOTS};

/// An encoded instruction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Match {
    pub row: Row,
    pub word: u32,
}

/// What `row` and the keywords among its `parts` need, as indexes into `REQUIREMENTS`.
pub(crate) fn requirements(row: Row, parts: &[Part]) -> impl Iterator<Item = u8> {
    let keywords = row.slots().zip(parts).filter_map(|(slot, part)| slot.keyword(part.value));
    std::iter::once(row.requirement()).chain(keywords.map(|keyword| keyword.requirement))
}

/// The first row that takes `parts` as they are.
#[inline(never)]
pub(crate) fn find(mnemonic: &Mnemonic, parts: &[Part], features: &Features) -> Option<Match> {
    find_by_signature(mnemonic, parts, signature_of(parts), features)
}

#[inline(always)]
pub(crate) fn find_by_signature(
    mnemonic: &Mnemonic,
    parts: &[Part],
    signature: u32,
    features: &Features,
) -> Option<Match> {
    for row in mnemonic.rows_like(signature) {
        if let Some(word) = encode(row, parts, features)
            && features.meet(row.requirement())
        {
            return Some(Match { row, word });
        }
    }
    None
}

/// The word for a row, if its first slots take `parts`.
#[inline(always)]
pub(crate) fn encode(row: Row, parts: &[Part], features: &Features) -> Option<u32> {
    let (mut word, mut previous) = (row.bits(), 0);
    // Zipping the slices themselves gives a much tighter loop than `row.slots()` does.
    for (&number, part) in row.slot_numbers().get(..parts.len())?.iter().zip(parts) {
        let slot = &SLOTS[usize::from(number)];
        word |= match slot.codec {
            _ if slot.class.bits() != part.class.bits() => return None,
            Codec::Plain => slot.encode_plain(part.value)?,
            _ => slot.encode(part.value, previous, word, features)?,
        };
        previous = part.value;
    }
    Some(word)
}

/// `parts`, and what they mean if they use the shorthands that gas allows beyond the manual's syntax:
/// a list of one without braces, and a zero in an address that the manual would write another way.
#[cold]
pub(crate) fn readings(parts: &Parts) -> impl Iterator<Item = Parts> + use<> {
    [Some(*parts), without_zero(parts)].into_iter().flatten().flat_map(|parts| {
        std::iter::once(parts).chain((0..parts.len()).filter_map(move |index| with_braces(&parts, index)))
    })
}

fn with_braces(parts: &Parts, index: usize) -> Option<Parts> {
    let mut parts = *parts;
    let kind = &mut parts[index].class.kind;
    (std::mem::replace(kind, Kind::ScalableList1) == Kind::Scalable).then_some(parts)
}

/// Drops `lsl #0` or the `#0` of an extension, or adds `mul vl` to an offset of `#0`.
fn without_zero(parts: &Parts) -> Option<Parts> {
    let [.., index, before, last] = parts[..] else { return None };
    if last.value != 0 || !parts.iter().any(|part| part.class.kind == Kind::BaseOffset) {
        return None;
    }
    let mut parts = *parts;
    match last.class.kind {
        Kind::Integer => parts.push(Class::plain(Kind::VectorMultiple), 0, last.start as usize).ok()?,
        Kind::Amount if !matches!(index.class.kind, Kind::General | Kind::Scalable) => return None,
        Kind::Amount if OPERATORS.get(before.value as usize) == Some(&"lsl") => parts.truncate(parts.len() - 2),
        Kind::Amount => parts.truncate(parts.len() - 1),
        _ => return None,
    }
    Some(parts)
}

/// As [`find`], for any of the [`readings`], which replaces `parts`.
#[cold]
pub(crate) fn find_reading(mnemonic: &Mnemonic, parts: &mut Parts, features: &Features) -> Option<Match> {
    let (found, reading) = readings(parts).find_map(|reading| Some((find(mnemonic, &reading, features)?, reading)))?;
    *parts = reading;
    Some(found)
}
