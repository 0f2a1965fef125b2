//! Asks for the padding that keeps a branch from touching the end of an aligned block.

use super::Emitter;
use crate::section::{Boundary, Item, ItemKind};

/// A branch that must move farther than this gets no-ops.
const MOST_PREFIXES: u8 = 20;

impl Emitter {
    /// Lets layout put up to `room` copies of `byte` before the next instruction, of `length` bytes, to move a later branch.
    pub fn spare_prefixes(&mut self, byte: u8, room: u8, length: u8, reserved: u8) {
        self.begin_instruction();
        self.push_item(ItemKind::Prefixes {
            byte,
            reserved,
            length,
            room,
            room_of_run: 0,
            before_boundary: 0,
            after_first: 0,
        });
    }

    /// Says that the next instruction, of `length` bytes, takes no padding, though its neighbours may.
    pub fn unpadded_instruction(&mut self, length: u8) {
        self.spare_prefixes(0, 0, length, 0);
    }

    /// Keeps what follows within a block, by spare prefixes if they are enough and by no-ops if not.
    pub fn keep_within(&mut self, boundary: Boundary) {
        self.begin_instruction();
        let end = self.chunk.items.len();
        let is_spare = |item: &&Item| matches!(item.kind, ItemKind::Prefixes { .. });
        let run = self.chunk.items.iter().rev().take_while(is_spare).count();
        let room_of = |item: &Item| if let ItemKind::Prefixes { room, .. } = item.kind { room } else { 0 };
        let items = &mut self.chunk.items[end - run..][..run.min(u16::MAX.into())];
        let total = items.iter().fold(0, |total, item| MOST_PREFIXES.min(total + room_of(item)));
        let mut taken = 0;
        for (index, item) in items.iter_mut().enumerate() {
            if let ItemKind::Prefixes { room, room_of_run, before_boundary, after_first, .. } = &mut item.kind
                && taken < total
            {
                (*room_of_run, *before_boundary, *after_first) = (total, (run - index) as u32, index as u16);
                taken += *room;
            }
        }
        self.push_item(ItemKind::Boundary { boundary, padding: self.padding(Some(0)) });
    }

    /// As [`keep_within`](Self::keep_within), from the start of the last instruction, which has spare prefixes.
    pub fn keep_within_from_last(&mut self, boundary: Boundary) {
        self.begin_instruction();
        let Some(last) = self.chunk.items.pop() else { return };
        let length = boundary.length + (self.chunk.bytes.len() - last.offset as usize) as u8;
        self.keep_within(Boundary { length, ..boundary });
        if let Some(item) = self.chunk.items.last_mut() {
            item.offset = last.offset;
        }
    }
}
