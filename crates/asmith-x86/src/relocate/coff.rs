//! Fills fields after layout, or leaves COFF relocations for them.

use asmith_core::{Modifier, Result};
use asmith_formats::coff::{Coff, CoffSite};

use crate::relocate::elf::{store_distance, store_number};
use crate::relocate::field::Field;

pub(crate) fn apply(coff: &Coff, site: &mut CoffSite<'_, '_>) -> Result<()> {
    let (field, _) = Field::from_kind(site.kind);
    let (size, is_plain) = (usize::from(field.size()), site.modifier == Modifier::NONE);
    if !field.is_relative() {
        return match site.constant() {
            Some(number) if is_plain => store_number(site, field, number),
            _ if field == Field::SignedDword && is_plain && site.sub.is_none() => site.relocate_signed_address(coff),
            _ => site.relocate_address(coff, size),
        };
    }
    // A short branch has no relocation, so it reaches even a function directly.
    let is_bound = is_plain && site.add.is_some_and(|add| coff.binds_locally(&add) || size < 4 && !add.is_weak());
    match site.distance() {
        Some(distance) if is_bound => store_distance(site, field, distance.wrapping_sub(size as i64)),
        _ => site.relocate_distance(coff, size),
    }
}
