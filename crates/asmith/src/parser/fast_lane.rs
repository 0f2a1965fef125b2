//! The short way for lines that hold one statement and no comment. Any other line is left to the scanner.

use asmith_core::{Cursor, Location};
use wide::u8x16;

use super::Parser;
use super::memo::{KEY_WORDS, Key};
use crate::source::{Lines, WINDOW};

const KEY_BYTES: usize = 8 * KEY_WORDS;

/// `KEY_BYTES` of ones, then as many of zeros: a slice of it keeps the start of a key.
const KEY_MASK: [u8; 2 * KEY_BYTES] = {
    let mut mask = [0; 2 * KEY_BYTES];
    mask.split_at_mut(KEY_BYTES).0.copy_from_slice(&[0xff; KEY_BYTES]);
    mask
};

/// A bit for each byte of `window[32 * half..]` for which `test` holds.
#[inline]
fn bits(window: &[u8; WINDOW], half: usize, test: impl Fn(u8x16) -> u8x16) -> u64 {
    let (lanes, _) = window.as_chunks::<16>();
    let lane = |index: usize| u64::from(test(u8x16::new(lanes[index])).move_mask() as u16);
    lane(2 * half) | lane(2 * half + 1) << 16
}

#[inline]
fn is_newline(bytes: u8x16) -> u8x16 {
    bytes.cmp_eq(u8x16::splat(b'\n'))
}

#[inline]
fn key_of(window: &[u8; WINDOW], length: usize) -> Key {
    let mask = &KEY_MASK[KEY_BYTES - 1 - length % KEY_BYTES..][..KEY_BYTES];
    let (words, masks) = (window.as_chunks::<8>().0, mask.as_chunks::<8>().0);
    std::array::from_fn(|index| u64::from_le_bytes(words[index]) & u64::from_le_bytes(masks[index]))
}

impl Parser {
    /// Assembles lines until one needs the scanner or changes how lines are read.
    #[inline]
    pub(super) fn fast_lane(&mut self, lines: &mut Lines) {
        let (text, end) = (&lines.text[..], lines.end);
        let (mut position, mut line) = (lines.position, lines.location.0);
        while position < end {
            let Some(window) = text[position..].first_chunk::<WINDOW>() else { break };
            let mut length = bits(window, 0, is_newline).trailing_zeros() as usize;
            self.out.set_location(Location(line));
            let mut key = None;
            if length < KEY_BYTES
                && let Some(epoch) = self.out.statement_epoch()
            {
                let (known, _) = *key.insert((key_of(window, length), epoch));
                if let Some(entry) = self.memo.get(&known, epoch) {
                    self.out.replay(&entry.bytes, usize::from(entry.length), entry.is_code);
                    (position, line) = (position + length + 1, line.wrapping_add(1));
                    continue;
                }
            }
            if length >= KEY_BYTES {
                length = (bits(window, 1, is_newline) << 32).trailing_zeros() as usize;
            }
            if length >= WINDOW || self.needs_scanner(window, length) {
                break;
            }
            let watch = self.out.watch_statement();
            let result = self.statement(&mut Cursor::new(&window[..length]));
            if result.is_err() || self.out.has_reports() {
                self.report_statement(result, text, position..position + length);
            } else if let (Some((key, epoch)), Some((bytes, is_code))) = (key, self.out.plain_bytes_since(watch)) {
                self.memo.insert(key, epoch, bytes, is_code);
            }
            (position, line) = (position + length + 1, line.wrapping_add(1));
            if self.transfer.is_some() || self.conditionals.is_skipping() || self.macros.is_recording() {
                self.macros.note_line_breaks(1);
                break;
            }
        }
        (lines.position, lines.location) = (position, Location(line));
    }

    #[inline]
    fn needs_scanner(&self, window: &[u8; WINDOW], length: usize) -> bool {
        let [comment, other] = self.scanner.comment_bytes().map(u8x16::splat);
        let is_special = |bytes: u8x16| {
            let is = |byte: u8| bytes.cmp_eq(u8x16::splat(byte));
            is(b';') | is(b'"') | is(b'\'') | is(b'/') | is(b'\\') | bytes.cmp_eq(comment) | bytes.cmp_eq(other)
        };
        let is_hash = |bytes: u8x16| bytes.cmp_eq(u8x16::splat(b'#'));
        let special = bits(window, 0, is_special) | if length > 32 { bits(window, 1, is_special) << 32 } else { 0 };
        // Where `#` marks an immediate, it still starts a comment that only labels precede.
        let hash = bits(window, 0, is_hash) | if length > 32 { bits(window, 1, is_hash) << 32 } else { 0 };
        let before_hash = window.get(..hash.trailing_zeros() as usize).filter(|before| before.len() < length);
        (special.trailing_zeros() as usize) < length
            || before_hash.is_some_and(|before| matches!(before.trim_ascii_end(), [] | [.., b':']))
    }
}
