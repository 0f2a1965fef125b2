//! Remembers what short statements did. Most lines of a compiler's output have been seen before.

use asmith_core::dwarf::FrameRule;
use asmith_core::short_text::ShortTextCache;
use asmith_core::{Bytes, Fill, SymbolId, Use};
use wide::u8x16;

use super::window::{Window, bits};
use crate::conditionals::Step;

/// Text is remembered only if it is shorter than this.
pub(super) const KEY_BYTES: usize = 32;
const FEWEST_ENTRIES: usize = 1 << 8;
const MOST_ENTRIES: usize = 1 << 14;
const DIRECTIVE_ENTRIES: usize = 32;
/// So few lines are not worth a table.
const LINES_BEFORE_FIRST_TABLE: usize = 24;

/// What some text stands for.
#[derive(Clone, Copy, Default)]
#[repr(u8)]
pub(crate) enum Action {
    #[default]
    Nothing,
    Bytes(Bytes),
    Use(Use, SymbolId),
    Frame(FrameRule),
    Conditional(Step),
    Align {
        power: u8,
        fill: Fill,
        max_skip: u32,
    },
}

/// What a directive takes, for those whose usual operands have a reader here.
#[derive(Clone, Copy, Default)]
#[repr(u8)]
pub(crate) enum LineForm {
    #[default]
    Other,
    Integer {
        size: u8,
    },
    Leb128 {
        signed: bool,
    },
    String {
        is_terminated: bool,
    },
    /// `.secrel32`
    SectionOffset,
    Loc,
}

impl LineForm {
    /// Whether the operand `number` becomes one byte of that value.
    #[inline(always)]
    pub(super) fn is_one_byte(self, number: u8) -> bool {
        match self {
            Self::Integer { size } => size == 1,
            Self::Leb128 { signed } => number < if signed { 0x40 } else { 0x80 },
            _ => false,
        }
    }
}

/// What the directive being read has said of itself.
#[derive(Clone, Copy, Default)]
pub(crate) struct CacheHint {
    /// What the same statement would do again.
    pub action: Action,
    pub form: LineForm,
}

/// Text padded with zeros.
#[derive(Clone, Copy, Default)]
pub(super) struct Key {
    words: [u64; KEY_BYTES / 8],
    /// The epoch, above the length and whether a label follows.
    stamp: u64,
}

impl Key {
    /// The first `length` bytes, which are fewer than `WORDS` hold.
    #[inline(always)]
    pub fn new<const WORDS: usize>(window: Window<'_>, length: usize, epoch: u32) -> Self {
        static MASKS: [u8; 2 * KEY_BYTES] = {
            let mut masks = [0; 2 * KEY_BYTES];
            masks.split_at_mut(KEY_BYTES).0.copy_from_slice(&[0xff; KEY_BYTES]);
            masks
        };
        let masks = MASKS[KEY_BYTES - length % KEY_BYTES..].as_chunks().0;
        let word =
            |index: usize| if index < WORDS { window.word(8 * index) & u64::from_le_bytes(masks[index]) } else { 0 };
        Self { words: std::array::from_fn(word), stamp: u64::from(epoch) << 32 | length as u64 }
    }

    /// The key for the same text with a private label after it.
    #[inline(always)]
    pub fn before_label(self) -> Self {
        Self { stamp: self.stamp | KEY_BYTES as u64, ..self }
    }
}

/// One to a cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Entry {
    key: Key,
    action: Action,
}

/// A directive's name with the blanks around it.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Directive {
    text: [u8; 16],
    /// A bit for each byte of `text` past `length`.
    unused: u32,
    epoch: u32,
    length: u8,
    pub form: LineForm,
}

impl Directive {
    /// Where the operands start.
    #[inline(always)]
    pub fn length(&self) -> usize {
        usize::from(self.length % 16)
    }
}

/// Tables in which a key has one place, and pushes out what was there. That of statements grows with the input.
#[derive(Default)]
pub(crate) struct LineCache {
    entries: Vec<Entry>,
    /// A byte of the hash of each entry. These stay in the cache, so that a miss is known without a wait.
    tags: Vec<u8>,
    directives: [Directive; DIRECTIVE_ENTRIES],
    /// The epoch and the byte, for lines of data that give one byte. Those are half of all debug information.
    pub(super) bytes: ShortTextCache<(u32, u8), 512>,
    /// How many more insertions it takes for the table to grow.
    room: usize,
    pub hint: CacheHint,
}

/// The multiplier takes five bytes, and keeps apart the directives that compilers write.
#[inline(always)]
fn directive_index(window: Window<'_>) -> usize {
    (window.word(0).wrapping_mul(0xba18_4258_2100_0000) >> (64 - DIRECTIVE_ENTRIES.ilog2())) as usize
}

impl LineCache {
    pub fn new() -> Self {
        Self { room: LINES_BEFORE_FIRST_TABLE, ..Self::default() }
    }

    /// The index and the tag for a key.
    #[inline(always)]
    fn place_of(&self, Key { words, .. }: &Key) -> (usize, u8) {
        let product = u128::from(words[0] ^ words[2].rotate_left(23))
            * u128::from(words[1] ^ words[3].rotate_left(41) ^ 0x9e37_79b9_7f4a_7c15);
        let hash = (product >> 64) as u64 ^ (product as u64) >> 32;
        (hash as usize & self.tags.len().wrapping_sub(1), (hash >> 16) as u8)
    }

    /// `WORDS` is that of the key.
    #[inline(always)]
    pub(super) fn get<const WORDS: usize>(&self, key: &Key) -> Option<&Action> {
        let (index, tag) = self.place_of(key);
        let entry = (*self.tags.get(index)? == tag).then(|| self.entries.get(index))??;
        let words = entry.key.words.iter().zip(&key.words).take(WORDS);
        (words.fold(entry.key.stamp ^ key.stamp, |bits, (a, b)| bits | a ^ b) == 0).then_some(&entry.action)
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, key: Key, action: Action) {
        self.room -= 1;
        if self.room == 0 {
            self.grow();
        }
        self.place(Entry { key, action });
    }

    #[inline(always)]
    fn place(&mut self, entry: Entry) {
        let (index, tag) = self.place_of(&entry.key);
        if let (Some(place), Some(known_tag)) = (self.entries.get_mut(index), self.tags.get_mut(index)) {
            (*place, *known_tag) = (entry, tag);
        }
    }

    #[cold]
    fn grow(&mut self) {
        let size = (8 * self.entries.len()).clamp(FEWEST_ENTRIES, MOST_ENTRIES);
        let old = std::mem::replace(&mut self.entries, vec![Entry::default(); size]);
        self.tags = vec![0; size];
        old.into_iter().filter(|entry| !matches!(entry.action, Action::Nothing)).for_each(|entry| self.place(entry));
        // A fresh page costs as much as twenty misses, so a step waits until it pays.
        self.room = match size {
            FEWEST_ENTRIES => 3 * size,
            MOST_ENTRIES => usize::MAX,
            _ => 2 * size,
        };
    }

    /// The directive that the line starts with.
    #[inline(always)]
    pub(super) fn directive(&self, window: Window<'_>, epoch: u32) -> Option<&Directive> {
        let known = &self.directives[directive_index(window)];
        let is_same = bits(window.lane(0).cmp_eq(u8x16::new(known.text))) | known.unused == 0xffff;
        (is_same && known.epoch == epoch).then_some(known)
    }

    /// Remembers the first `length` bytes, which are fewer than sixteen.
    pub(super) fn insert_directive(&mut self, window: Window<'_>, length: usize, epoch: u32, form: LineForm) {
        let (text, unused) = (*window.chunk(0), 0xffff << length & 0xffff);
        self.directives[directive_index(window)] = Directive { text, unused, epoch, length: length as u8, form };
    }
}
