//! Prints rows as arrays: grouped by mnemonic for the encoder, and as a tree for the decoder.

use std::cmp::Reverse;

use asmith_tablegen::{Interner, NameTable, Output, Runs, decode_tree};

use crate::class::{Kind, first_bucket, signature};
use crate::rows::{Role, Row};
use crate::slot::Slot;

pub fn rows(rows: &[Row<'_>], output: &mut Output) {
    let mut mnemonics = Interner::default();
    let mut forms = Interner::default();
    let mut grouped: Vec<(usize, &Row<'_>)> = rows.iter().map(|row| (mnemonics.number(&row.mnemonic), row)).collect();
    // Rows of one signature become neighbours and keep their order, since the first that fits wins.
    grouped.sort_by_cached_key(|&(mnemonic, row)| (mnemonic, forms.number((mnemonic, signature_of(row)))));
    print_mnemonics(&grouped, output);
    print_encodings(&grouped, output);
    print_decoder(&grouped, output);
}

fn signature_of(row: &Row<'_>) -> u32 {
    signature(row.slots.iter().map(|slot| slot.class))
}

/// A hash table from each signature to the first row that has it, at most half full.
fn buckets(rows: &[(usize, &Row<'_>)], first_row: usize) -> Vec<u16> {
    let mut firsts: Vec<(usize, u32)> = (first_row..).zip(rows.iter().map(|(_, row)| signature_of(row))).collect();
    firsts.dedup_by_key(|(_, signature)| *signature);
    let mut buckets = vec![u16::MAX; (2 * firsts.len()).next_power_of_two()];
    let mask = buckets.len() - 1;
    for (row, signature) in firsts {
        let mut bucket = first_bucket(signature, mask);
        while buckets[bucket] != u16::MAX {
            bucket = (bucket + 1) & mask;
        }
        buckets[bucket] = row as u16;
    }
    buckets
}

fn print_mnemonics(rows: &[(usize, &Row<'_>)], output: &mut Output) {
    let mut names = NameTable::default();
    let mut records = Vec::new();
    let (mut first_row, mut all_buckets) = (0, Vec::new());
    for group in rows.chunk_by(|a, b| a.0 == b.0) {
        let slots = || group.iter().flat_map(|(_, row)| row.slots.iter().enumerate());
        let label = slots()
            .find(|(_, slot)| matches!(slot.class.kind, Kind::Label | Kind::Page))
            .map_or(u8::MAX, |(part, _)| part as u8);
        let kinds = slots().fold(0u64, |kinds, (_, slot)| kinds | 1 << slot.class.kind as u32);
        let sets = slots().filter_map(|(_, slot)| slot.codec.keyword_set()).fold(0u32, |sets, set| sets | 1 << set);
        names.insert(&group[0].1.mnemonic, records.len() as u32);
        let buckets = buckets(group, first_row);
        let spans = [first_row, group.len(), all_buckets.len(), buckets.len() - 1];
        records.push(format!("mnemonic({spans:?}, {label}, {kinds:#x}, {sets:#x})"));
        all_buckets.extend(buckets);
        first_row += group.len();
    }
    output.name_table("MNEMONIC_NAMES", &names);
    output.mnemonic_constants(names.iter().map(|(index, name, _)| (name, format!("Self({index})"))));
    output.array("MNEMONICS", "Mnemonic", records);
    output.array("BUCKETS", "u16", all_buckets);
}

fn print_encodings(rows: &[(usize, &Row<'_>)], output: &mut Output) {
    let mut slots = Interner::default();
    let mut lists: Runs<usize> = Runs::default();
    let mut records = Vec::new();
    for (_, row) in rows {
        let start = lists.start(row.slots.iter().map(|slot| slots.number(*slot)).collect());
        let signature = signature_of(row);
        records.push(format!("({signature:#x}, {:#x}, {start}, {}, {})", row.fixed.value, row.requirement, row.checks));
    }
    output.array("ROWS", "RowRecord", records);
    output.array("SLOT_LISTS", "u16", lists.values());
    output.array("SLOTS", "Slot", slots.values().iter().map(slot_source));
}

fn slot_source(slot: &Slot) -> String {
    let Slot { class, codec, min, max, step, bias, pieces } = slot;
    let codec = format!("{codec:?}").replace("Site(", "Site(Site::");
    let pieces = pieces.map(|piece| (piece.mask, piece.rotation));
    format!(
        "slot(Kind::{:?}, Qualifier::{:?}, Codec::{codec}, [{min}, {max}, {step}, {bias}], {pieces:?})",
        class.kind, class.qualifier
    )
}

/// Aliases are tried first, and then the rows that fix most bits.
fn print_decoder(rows: &[(usize, &Row<'_>)], output: &mut Output) {
    let is_symbolic = |row: &Row<'_>| row.slots.iter().any(|slot| slot.class.kind == Kind::Relocated);
    let mut printed: Vec<_> =
        (0..).zip(rows).filter(|(_, (_, row))| row.role != Role::Input || is_symbolic(row)).collect();
    printed.sort_by_key(|(_, (_, row))| (row.role, Reverse(row.fixed.mask.count_ones()), row.order));
    let patterns: Vec<_> = printed.iter().map(|(number, (_, row))| (row.fixed, *number)).collect();
    output.array("DECODE_TREE", "u32", decode_tree(&patterns));
    output.array("ROW_MASKS", "u32", rows.iter().map(|(_, row)| row.fixed.mask));
    output.array("ROW_MNEMONICS", "u16", rows.iter().map(|(mnemonic, _)| mnemonic));
}
