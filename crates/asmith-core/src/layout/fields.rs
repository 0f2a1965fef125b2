//! Finds the fields of a section's fixups, and fills those that make up debug sections without asking the ISA:
//! the address of a private label, or the distance between two labels.

use super::{LOOKAHEAD, Layout, Rendered};
use crate::fixup::{Fixup, fits_in_bytes, store};
use crate::relocation::{Relocation, RelocationTarget};
use crate::section::Item;
use crate::{Emitter, Modifier, PlainRelocations, Reference, SymbolId};

/// The fixups of a section that are still to be filled.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a> {
    fixups: &'a [Fixup],
    /// The items that lie after all earlier fields, and the shifts from before the first of them on.
    items: &'a [Item],
    shifts: &'a [i64],
}

impl<'a> Fields<'a> {
    pub fn new(items: &'a [Item], shifts: &'a [i64]) -> Self {
        Self { fixups: &[], items, shifts }
    }

    /// Goes on with the section's next block of fixups.
    pub fn take_up(&mut self, fixups: &'a [Fixup]) {
        self.fixups = fixups;
    }

    /// The next fixup that is not plain, and its address. The plain ones before it are filled.
    #[inline(always)]
    pub fn next_hard(&mut self, unit: &Emitter, layout: &Layout, out: &mut Rendered) -> Option<(&'a Fixup, usize)> {
        match &unit.dialect.plain_relocations {
            Some(plain) if self.fixups.first()?.kind.data_size().is_some() => match plain.reference {
                Reference::Reduced => self.after_plain::<true>(unit, layout, plain, out),
                _ => self.after_plain::<false>(unit, layout, plain, out),
            },
            _ => self.next(unit),
        }
    }

    /// A function of its own, so that the tables stay in registers.
    #[inline(never)]
    fn after_plain<const IS_REDUCED: bool>(
        &mut self,
        unit: &Emitter,
        layout: &Layout,
        plain: &PlainRelocations,
        out: &mut Rendered,
    ) -> Option<(&'a Fixup, usize)> {
        let mut fields = *self;
        let mut found = fields.next(unit);
        while found.is_some_and(|(fixup, address)| {
            fill_plain::<IS_REDUCED>(unit, layout, plain, fixup, address, out).is_some()
        }) {
            found = fields.next(unit);
        }
        *self = fields;
        found
    }

    #[inline(always)]
    fn next(&mut self, unit: &Emitter) -> Option<(&'a Fixup, usize)> {
        if let Some(later) = self.fixups.get(LOOKAHEAD) {
            unit.symbols.prefetch(later.add);
        }
        let fixup = self.fixups.split_off_first()?;
        while self.items.first().is_some_and(|item| item.offset <= fixup.offset) {
            (self.items, self.shifts) = (&self.items[1..], &self.shifts[1..]);
        }
        Some((fixup, fixup.offset as usize + self.shifts[0] as usize))
    }
}

#[inline(always)]
fn fill_plain<const IS_REDUCED: bool>(
    unit: &Emitter,
    layout: &Layout,
    plain: &PlainRelocations,
    fixup: &Fixup,
    address: usize,
    out: &mut Rendered,
) -> Option<()> {
    let size = fixup.kind.data_size()?;
    let word = match fixup.modifier {
        Modifier::NONE => plain.word,
        modifier => plain.section_offset.filter(|&(known, _)| known == modifier && size == 4 && fixup.sub.is_none())?.1,
    };
    let symbol = fixup.add.filter(|&add| unit.symbols.is_plain(add))?;
    if let Some(sub) = fixup.sub {
        return fill_difference(unit, layout, plain, (fixup, address), (symbol, sub), out);
    }
    let position = unit.symbols.position(symbol)?;
    let own_addend = i64::from(fixup.addend);
    let mut relocate =
        |r_type, target, addend| out.relocations.push(Relocation { offset: address as u32, r_type, target, addend });
    let r_type = if size == 4 { word } else { plain.double_word.filter(|_| size == 8)? };
    let addend = if !IS_REDUCED {
        relocate(r_type, RelocationTarget::Symbol(symbol), own_addend);
        own_addend
    } else if unit.sections[layout.section_of(position).index()].kind.needs_symbol_names(own_addend != 0) {
        // The formats differ here.
        return None;
    } else {
        let addend = layout.address(position).wrapping_add(own_addend);
        relocate(r_type, RelocationTarget::Section(layout.section_of(position)), addend);
        addend
    };
    if !unit.dialect.explicit_addends {
        store(&mut out.bytes[address..], size, addend);
    }
    Some(())
}

#[inline(never)]
fn fill_difference(
    unit: &Emitter,
    layout: &Layout,
    plain: &PlainRelocations,
    (fixup, address): (&Fixup, usize),
    (add, sub): (SymbolId, SymbolId),
    out: &mut Rendered,
) -> Option<()> {
    let (size, addend) = (fixup.kind.data_size()?, i64::from(fixup.addend));
    let (to, from) = (unit.symbols.position(add)?, unit.symbols.position(sub)?);
    let section = Some(layout.section_of(to)).filter(|&section| layout.section_of(from) == section)?;
    if unit.may_fold(section) {
        let distance = layout.address(to).wrapping_sub(layout.address(from)).wrapping_add(addend);
        return fits_in_bytes(distance, size).then(|| store(&mut out.bytes[address..], size, distance));
    }
    let (adds, subtracts) = plain.differences.as_ref()?[[2, 4, 8].iter().position(|&known| known == size)?];
    let offset = address as u32;
    out.relocations.push(Relocation { offset, r_type: adds, target: RelocationTarget::Symbol(add), addend });
    out.relocations.push(Relocation { offset, r_type: subtracts, target: RelocationTarget::Symbol(sub), addend: 0 });
    Some(())
}
