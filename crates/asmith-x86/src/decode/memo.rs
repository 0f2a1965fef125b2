//! Remembers instructions by their shape, since finding and checking a spelling is most of the work of decoding.
//!
//! An instruction is an *opening*, up to its SIB byte, and then its fields. The assembler's choice of an encoding
//! depends on a field only through which ranges hold its number, and through its modifier if it is a symbol. So
//! instructions that agree in all that are spelled alike, and one becomes another by replacing its numbers.

use asmith_core::Modifier;
use hashbrown::HashMap;

use super::header::Reader;
use super::instruction::would_be_short;
use super::operands::shown_immediate;
use super::{Branch, Instruction, Place, PlaceKind, Relocated};
use crate::encode::address::ESCAPE;
use crate::encode::prefix::WAIT;
use crate::encode::{REX, REX_W};
use crate::request::Argument;
use crate::table::register::Bank;
use crate::table::row::{Constraint, Space};

/// These bound the memory that random bytes take, at about ten megabytes.
const MOST_NODES: usize = 1 << 12;
const MOST_SHAPES: usize = 1 << 14;
/// An immediate of one byte below this may have a mnemonic or an opcode of its own.
const SPECIAL_IMMEDIATES: i64 = 32;

/// What follows a byte in the trie: 0 for nothing, a node, or a layout with this bit.
const LAYOUT: u16 = 1 << 15;

/// Where an instruction's fields are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Layout {
    length: u8,
    opening: u8,
    /// The offset, size and kind of each.
    fields: [Option<(u8, u8, PlaceKind)>; 2],
}

/// An opening, and what stands for its length and its fields' classes.
type Shape = (u64, u64);

#[derive(Debug)]
pub(super) struct Memo {
    /// A trie, whose root comes first, of as much of each opening as decides its layout. That keeps it in the cache.
    /// It is only a guess, which a shape confirms.
    nodes: Vec<[u16; 256]>,
    layouts: Vec<Layout>,
    shapes: HashMap<Shape, Box<Instruction>>,
}

impl Default for Memo {
    fn default() -> Self {
        Self { nodes: vec![[0; 256]], layouts: Vec::new(), shapes: HashMap::new() }
    }
}

/// The place of a first byte in the root, where REX prefixes differ only in W.
#[inline]
fn root_index(byte: u8) -> usize {
    usize::from(if byte & 0xf0 == REX { byte & (REX | REX_W) } else { byte })
}

/// Is the same for two fields of one opening only if every range that an operand can have holds both or neither.
#[inline]
fn class(place: Place, length: u8) -> u8 {
    match place.kind {
        PlaceKind::Target => would_be_short(place, length).into(),
        PlaceKind::Immediate if place.size == 1 && (0..SPECIAL_IMMEDIATES).contains(&place.value) => place.value as u8,
        _ if place.value == 0 => 0,
        _ => {
            // A range ends at a whole number of bytes, with or without a sign.
            let bits = (i64::BITS - (place.value ^ place.value >> 63).leading_zeros()) as u8;
            0x40 | u8::from(place.value < 0) << 5 | (bits / 8 + bits.max(1).div_ceil(8))
        }
    }
}

impl Layout {
    /// `None` if the instruction's operands are more than its opening and the numbers in its fields.
    fn of(instruction: &Instruction, bytes: &[u8]) -> Option<Self> {
        let size: u8 = instruction.places().map(|place| place.size).sum();
        let (length, opening) = (instruction.length, instruction.length - size);
        let mut places = instruction.places().map(|place| (place.offset, place.size, place.kind));
        let fields = [places.next(), places.next()];
        let is_absolute = |place: Place| {
            place.kind == PlaceKind::Displacement && !instruction.request.memory().is_some_and(|it| it.has_registers())
        };
        // What `wait` stands for depends on the bytes after it, and EVEX scales a displacement.
        let is_simple = bytes[0] != WAIT
            && (instruction.row.space != Space::Evex || size == 0)
            && usize::from(opening) <= size_of::<u64>()
            && places.next().is_none()
            && instruction.places().all(|place| place.offset >= opening && !is_absolute(place));
        is_simple.then_some(Self { length, opening, fields })
    }

    #[inline(always)]
    fn shape(&self, bytes: &[u8], relocation: Relocated<'_>) -> Option<Shape> {
        let opening = bytes.get(..self.opening.into())?.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let mut classes = u64::from(self.opening) << 8 | u64::from(self.length);
        for &(offset, size, kind) in self.fields.iter().flatten() {
            let value = Reader { bytes, position: offset.into() }.signed(size)?;
            let class = match relocation(offset.into()) {
                Some(Modifier(modifier)) => 0x100 | u64::from(modifier),
                None => class(Place { offset, size, kind, value }, self.length).into(),
            };
            classes = classes << 24 | u64::from(offset) << 16 | u64::from(size) << 12 | class;
        }
        Some((opening, classes))
    }
}

impl Memo {
    #[inline]
    fn layout(&self, bytes: &[u8]) -> Option<&Layout> {
        let (&first, mut rest) = bytes.split_first()?;
        let mut link = self.nodes[0][root_index(first)];
        while (1..LAYOUT).contains(&link) {
            link = self.nodes[usize::from(link)][usize::from(*rest.split_off_first()?)];
        }
        self.layouts.get(usize::from(link ^ LAYOUT))
    }

    /// The likely length of the instruction that `bytes` start with.
    #[inline]
    pub fn length(&self, bytes: &[u8]) -> Option<usize> {
        self.layout(bytes).map(|layout| layout.length.into())
    }

    /// The instruction of the same shape as the one that `bytes` start with, and so ready to [`refill`].
    #[inline(always)]
    pub fn recall(&self, bytes: &[u8], relocation: Relocated<'_>) -> Option<&Instruction> {
        Some(self.shapes.get(&self.layout(bytes)?.shape(bytes, relocation)?)?)
    }

    /// The branch that `bytes` start with, if its shape is known and has no prefix of any kind.
    #[inline]
    pub fn recall_branch(&self, bytes: &[u8]) -> Option<Branch> {
        let &Layout { length, fields: [Some((offset, size, PlaceKind::Target)), _], .. } = self.layout(bytes)? else {
            return None;
        };
        let branch = self.recall(bytes, &|_| None).filter(|known| !known.has_prefix())?.branch()?;
        let distance = Reader { bytes, position: offset.into() }.signed(size)? + i64::from(length);
        Some(Branch { distance, ..branch })
    }

    /// Notes the instruction that `bytes` start with, if it can.
    pub fn remember(&mut self, instruction: &Instruction, bytes: &[u8], relocation: Relocated<'_>) -> Option<()> {
        let layout = Layout::of(instruction, bytes).filter(|_| self.shapes.len() < MOST_SHAPES)?;
        // A SIB byte changes the layout only where ModRM asks for no displacement.
        let has_idle_sib = instruction.places().any(|place| place.kind == PlaceKind::Displacement)
            && instruction.request.memory().is_some_and(|address| {
                address.base.is_some_and(|base| {
                    base.bank != Bank::Word && (address.index.is_some() || base.number & 7 == ESCAPE)
                })
            });
        if self.layout(bytes) != Some(&layout) {
            self.add_layout(&bytes[..usize::from(layout.opening - u8::from(has_idle_sib))], layout)?;
        }
        self.shapes.insert(layout.shape(bytes, relocation)?, Box::new(instruction.clone()));
        Some(())
    }

    /// `None` if there is no room, or `path` leads elsewhere.
    fn add_layout(&mut self, path: &[u8], layout: Layout) -> Option<()> {
        let (mut node, mut index) = (0, root_index(*path.first()?));
        for &byte in &path[1..] {
            if self.nodes[node][index] == 0 && self.nodes.len() < MOST_NODES {
                self.nodes[node][index] = self.nodes.len() as u16;
                self.nodes.push([0; 256]);
            }
            node = Some(self.nodes[node][index]).filter(|link| (1..LAYOUT).contains(link))?.into();
            index = byte.into();
        }
        let number = self.layouts.iter().position(|known| *known == layout).unwrap_or_else(|| {
            self.layouts.push(layout);
            self.layouts.len() - 1
        });
        let link = &mut self.nodes[node][index];
        (*link == 0).then(|| *link = LAYOUT | number as u16)
    }
}

/// Gives an instruction the numbers that `bytes`, which have its shape, have in their fields.
#[inline]
pub(super) fn refill(instruction: &mut Instruction, bytes: &[u8]) {
    let Instruction { row, request, places, .. } = instruction;
    for (position, (slot, place)) in row.slots(request.count()).iter().zip(places).enumerate() {
        let Some(place) = place else { continue };
        place.value = Reader { bytes, position: place.offset.into() }.signed(place.size).unwrap_or_default();
        match (request.argument_mut(position), slot.constraint) {
            (Argument::Immediate(value), Constraint::Number(range)) => {
                value.offset = shown_immediate(place.value, range, row)
            }
            (Argument::Memory(address), _) => address.displacement.offset = place.value,
            _ => {}
        }
    }
}
