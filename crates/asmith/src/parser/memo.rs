//! Remembers what short statements did. Most lines of a compiler's output have been seen before.

use asmith_core::Fill;
use asmith_core::dwarf::FrameRule;

/// Text is remembered only if it is shorter than this.
pub(super) const KEY_BYTES: usize = 32;
const FEWEST_ENTRIES: usize = 1 << 8;
const MOST_ENTRIES: usize = 1 << 14;
const DIRECTIVE_ENTRIES: usize = 32;
/// So few lines are not worth a table.
const LINES_BEFORE_FIRST_TABLE: usize = 24;

/// Text padded with zeros.
#[derive(Clone, Copy, Default)]
pub(super) struct Key([u64; KEY_BYTES / 8]);

/// The first `length` bytes of `text`, which are fewer than all, as words.
#[inline]
fn masked<const N: usize>(text: &[u8], length: usize) -> [u64; N] {
    static MASKS: [u8; 2 * KEY_BYTES] = {
        let mut masks = [0; 2 * KEY_BYTES];
        masks.split_at_mut(KEY_BYTES).0.copy_from_slice(&[0xff; KEY_BYTES]);
        masks
    };
    let (words, masks) = (text.as_chunks().0, MASKS[KEY_BYTES - length % KEY_BYTES..].as_chunks().0);
    std::array::from_fn(|index| u64::from_le_bytes(words[index]) & u64::from_le_bytes(masks[index]))
}

impl Key {
    #[inline]
    pub fn new(text: &[u8; KEY_BYTES], length: usize) -> Self {
        Self(masked(text, length))
    }
}

/// A directive's name with the blanks around it, padded with zeros.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct ShortKey([u64; 2]);

impl From<ShortKey> for Key {
    #[inline]
    fn from(ShortKey([low, high]): ShortKey) -> Self {
        Self([low, high, 0, 0])
    }
}

impl ShortKey {
    #[inline]
    pub fn new(text: &[u8; 16], length: usize) -> Self {
        Self(masked(text, length))
    }

    /// The multiplier keeps apart the data directives that compilers write.
    #[inline]
    fn index(self) -> usize {
        (self.0[0].wrapping_mul(0xf813_0c42_3773_0edf) >> (64 - DIRECTIVE_ENTRIES.ilog2())) as usize
    }
}

/// What some text stands for.
#[derive(Clone, Copy, Default)]
pub(super) enum Action {
    #[default]
    Nothing,
    // For a whole statement.
    Bytes {
        buffer: [u8; 16],
        length: u8,
        is_code: bool,
    },
    Frame(FrameRule),
    Align {
        power: u8,
        fill: Fill,
        max_skip: u32,
    },
    // For the start of one, up to its last operand.
    Branch {
        form: u32,
    },
    Integer {
        size: u8,
    },
    Leb128 {
        signed: bool,
    },
    Loc,
}

impl Action {
    #[inline]
    pub fn bytes(bytes: &[u8], is_code: bool) -> Option<Self> {
        let mut buffer = [0; 16];
        buffer.get_mut(..bytes.len())?.copy_from_slice(bytes);
        Some(Self::Bytes { buffer, length: bytes.len() as u8, is_code })
    }
}

#[derive(Clone, Copy, Default)]
struct Entry {
    key: Key,
    epoch: u32,
    action: Action,
}

/// A table in which a key has one place, and pushes out what was there. It grows with the input.
#[derive(Default)]
pub(super) struct Memo {
    entries: Vec<Entry>,
    directives: [(ShortKey, u32, Action); DIRECTIVE_ENTRIES],
    /// Since the table last grew.
    insertions: usize,
    /// What the directive being read has said of itself.
    pub lesson: Action,
}

impl Memo {
    #[inline]
    fn index(&self, Key(words): &Key) -> usize {
        let product = u128::from(words[0] ^ words[2].rotate_left(23) ^ 0x243f_6a88_85a3_08d3)
            * u128::from(words[1] ^ words[3].rotate_left(41) ^ 0x9e37_79b9_7f4a_7c15);
        ((product >> 64) as u64 ^ (product as u64) >> 32) as usize & self.entries.len().wrapping_sub(1)
    }

    #[inline]
    pub fn get(&self, key: &Key, epoch: u32) -> Option<&Action> {
        let entry = self.entries.get(self.index(key))?;
        let difference =
            entry.key.0.iter().zip(&key.0).fold(u64::from(entry.epoch ^ epoch), |bits, (a, b)| bits | a ^ b);
        (difference == 0).then_some(&entry.action)
    }

    #[inline]
    pub fn directive(&self, key: ShortKey, epoch: u32) -> Option<Action> {
        let (known, known_epoch, action) = &self.directives[key.index()];
        ((*known == key) & (*known_epoch == epoch)).then_some(*action)
    }

    pub fn insert_directive(&mut self, key: ShortKey, epoch: u32, action: Action) {
        self.directives[key.index()] = (key, epoch, action);
    }

    #[inline]
    pub fn insert(&mut self, key: Key, epoch: u32, action: Action) {
        self.insertions += 1;
        if self.insertions > (2 * self.entries.len()).max(LINES_BEFORE_FIRST_TABLE) && self.entries.len() < MOST_ENTRIES
        {
            self.grow();
        }
        self.place(Entry { key, epoch, action });
    }

    #[inline]
    fn place(&mut self, entry: Entry) {
        let index = self.index(&entry.key);
        if let Some(place) = self.entries.get_mut(index) {
            *place = entry;
        }
    }

    #[cold]
    fn grow(&mut self) {
        let size = (4 * self.entries.len()).clamp(FEWEST_ENTRIES, MOST_ENTRIES);
        let old = std::mem::replace(&mut self.entries, vec![Entry::default(); size]);
        old.into_iter().filter(|entry| !matches!(entry.action, Action::Nothing)).for_each(|entry| self.place(entry));
        self.insertions = 0;
    }
}
