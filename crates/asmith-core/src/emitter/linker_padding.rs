//! Turns padding that was left for a linker to cut down into plain alignment, since flat code meets no linker.

use crate::fixup::Fixup;
use crate::section::{Chunk, ItemKind, Position};
use crate::symbol::Definition;
use crate::{Emitter, FixupKind, Padding, SectionId};

impl Emitter {
    /// Such padding is a fixup of `kind` whose addend is its size, its bytes, and a relaxation point.
    /// The sections must be closed.
    pub fn settle_linker_padding(&mut self, kind: FixupKind) {
        self.put_chunk_away();
        let starts: Vec<_> = (0..self.sections.len()).map(|index| self.start_of(SectionId(index as u32))).collect();
        let cuts: Vec<_> =
            starts.iter().map(|start| cut_padding(&mut self.chunks[start.chunk.index()], kind)).collect();
        for symbol in self.symbols.ids() {
            let Some(position) = self.symbols.position(symbol) else { continue };
            let placement = self.placements[position.chunk.index()];
            let (section, item) = (placement.section.index(), placement.item_base + position.item);
            if let Some(cut) = cuts[section].get(item as usize) {
                let offset = placement.byte_base + position.offset - cut;
                self.symbols.define(symbol, Definition::Label(Position { item, offset, ..starts[section] }));
            }
        }
    }
}

/// Returns the bytes cut before each item and before the end, or nothing if there is no such padding.
fn cut_padding(chunk: &mut Chunk, kind: FixupKind) -> Vec<u32> {
    if chunk.fixups.iter().all(|fixup| fixup.kind != kind) {
        return Vec::new();
    }
    let (paddings, mut others): (Vec<Fixup>, Vec<Fixup>) = chunk.fixups.iter().partition(|fixup| fixup.kind == kind);
    let mut paddings = paddings.iter().map(|fixup| (fixup.offset, fixup.addend as u32)).peekable();
    let mut fixups = others.iter_mut().peekable();
    let (mut bytes, mut copied) = (Vec::with_capacity(chunk.bytes.len()), 0);
    let (mut cuts, mut cut) = (vec![0], 0);
    for item in &mut chunk.items {
        if let Some((start, size)) = paddings.next_if(|(start, size)| start + size <= item.offset) {
            while let Some(fixup) = fixups.next_if(|fixup| fixup.offset <= start) {
                fixup.offset -= cut;
            }
            bytes.extend_from_slice(&chunk.bytes[copied..start as usize]);
            (copied, cut) = ((start + size) as usize, cut + size);
            item.kind = ItemKind::AlignCode { power: size.ilog2() as u8 + 1, max_skip: 0, padding: Padding::default() };
        }
        item.offset -= cut;
        cuts.push(cut);
    }
    fixups.for_each(|fixup| fixup.offset -= cut);
    bytes.extend_from_slice(&chunk.bytes[copied..]);
    (chunk.bytes, chunk.fixups) = (bytes, others.into_iter().collect());
    cuts
}
