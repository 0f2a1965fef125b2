//! The lines of a listing: address, bytes, arrows and text.

use std::ops::Range;

use anstyle::{AnsiColor, Style};

use super::arrows::Arrows;
use super::source_lines::SourceLines;
use crate::text::{Text, hex_digits, hex_width};

const ADDRESS_WIDTH: usize = 8;
const MNEMONIC_WIDTH: usize = 7;
const WORD: usize = 4;
/// Bytes on one line of x86 code.
const MOST_BYTES: usize = 8;

const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();
const GREEN: Style = AnsiColor::Green.on_default();
const YELLOW: Style = AnsiColor::Yellow.on_default();
const CYAN: Style = AnsiColor::Cyan.on_default();

const BYTES_IN_HEX: [[u8; 2]; 256] = {
    let (mut pairs, mut byte) = ([[0; 2]; 256], 0);
    while byte < pairs.len() {
        let [.., high, low] = hex_digits(byte as u32);
        pairs[byte] = [high, low];
        byte += 1;
    }
    pairs
};

/// Hex digits and blanks, of which so many count.
type Encoding = ([u8; 32], usize);

pub struct Rows {
    pub out: Vec<u8>,
    pub has_color: bool,
    /// Whether instructions are shown as words, not bytes.
    pub shows_words: bool,
    pub arrows: Arrows,
    pub source: SourceLines,
}

impl Rows {
    #[inline(always)]
    fn painted(&mut self, color: Style, write: impl FnOnce(&mut Vec<u8>) -> &mut Vec<u8>) -> &mut Vec<u8> {
        if self.has_color {
            write(self.out.text(&color.to_string())).text(&format!("{color:#}"))
        } else {
            write(&mut self.out)
        }
    }

    pub fn section(&mut self, name: &[u8]) {
        self.out.text(if self.out.is_empty() { "" } else { "\n" });
        let name = name.escape_ascii().to_string();
        self.painted(BOLD, |out| out.text("Disassembly of section ").text(&name).text(":")).text("\n");
    }

    pub fn symbol(&mut self, address: u64, name: &[u8]) {
        self.out.text("\n").digits::<16>(address, 2 * ADDRESS_WIDTH).text(" ");
        self.painted(GREEN, |out| out.text("<").bytes(name).text(">:")).text("\n");
    }

    pub fn label(&mut self, text: &[u8]) {
        self.painted(YELLOW, |out| out.bytes(text)).text("\n");
    }

    #[cold]
    fn source_line(&mut self, address: u64) {
        if let Some(text) = self.source.advance(address) {
            self.painted(DIM, |out| out.text("; ").text(&text)).text("\n");
        }
    }

    /// Prints the statement that is `text[range]`, which starts with a tab, and stands for the first `length` bytes of `code`.
    #[inline(always)]
    pub fn statement(&mut self, offset: u64, length: u64, code: &[u8], text: &[u8], range: Range<usize>) {
        if offset >= self.source.next_address() {
            self.source_line(offset);
        }
        let length = code.len().min(length as usize);
        let is_directive = text[range.start..].starts_with(b"\t.");
        if is_directive || length > if self.shows_words { WORD } else { MOST_BYTES } {
            self.unusual_statement(offset, &code[..length], &text[range], is_directive);
        } else {
            self.row(offset, encoding(code, length, self.shows_words), text, range);
        }
    }

    #[cold]
    fn unusual_statement(&mut self, offset: u64, bytes: &[u8], text: &[u8], is_directive: bool) {
        if let Some(end) = memchr::memchr(b'\n', text) {
            // A directive that marks an instruction, or two instructions that go together.
            let (one, other) = bytes.split_at(if is_directive { 0 } else { WORD.min(bytes.len()) });
            self.unusual_statement(offset, one, &text[..end], is_directive);
            return self.unusual_statement(offset + one.len() as u64, other, &text[end + 1..], false);
        }
        let is_data = is_directive && !text.starts_with(b"\t.ins");
        let (mut chunks, as_words) = (bytes.chunks(MOST_BYTES), self.shows_words && !is_data);
        let first = chunks.next().unwrap_or_default();
        self.row(offset, encoding(first, first.len(), as_words), text, 0..text.len());
        for chunk in chunks.filter(|_| !is_data) {
            let (hex, width) = encoding(chunk, chunk.len(), as_words);
            self.out.bytes(&[b' '; ADDRESS_WIDTH + 3]);
            self.painted(DIM, |out| out.first_of(&hex, width)).text("\n");
        }
    }

    /// Nothing here branches on a length, which no processor could predict.
    #[inline(always)]
    fn row(&mut self, offset: u64, (hex, width): Encoding, text: &[u8], range: Range<usize>) {
        match u32::try_from(offset) {
            Ok(offset) => {
                let (digits, blanks) = (u64::from_be_bytes(hex_digits(offset)), u64::from_be_bytes([b' '; 8]));
                let shown = u64::MAX >> (64 - 8 * hex_width(offset));
                self.out.bytes(&(digits & shown | blanks & !shown).to_be_bytes()).text(":  ")
            }
            Err(_) => self.out.digits::<16>(offset, 1).text(":  "),
        };
        self.painted(DIM, |out| out.first_of(&hex, width)).first_of(&[b' '; 32], 3 * MOST_BYTES + 1 - width);
        self.arrows.write(offset, &mut self.out);
        let (text, length) = (&text[range.start + 1..], range.len() - 1);
        let mnemonic = first_tab(text).min(length);
        self.painted(CYAN, |out| out.excerpt(text, 0..mnemonic));
        if mnemonic < length {
            self.out.first_of(&[b' '; MNEMONIC_WIDTH + 1], 1 + MNEMONIC_WIDTH.saturating_sub(mnemonic));
            self.out.excerpt(text, mnemonic + 1..length);
        }
        self.out.text("\n");
    }
}

/// The first `length` bytes of `code`, at most [`MOST_BYTES`], in hex.
#[inline(always)]
fn encoding(code: &[u8], length: usize, as_words: bool) -> Encoding {
    let bytes: [u8; MOST_BYTES] = code
        .first_chunk()
        .copied()
        .unwrap_or_else(|| std::array::from_fn(|index| code.get(index).copied().unwrap_or(0)));
    let mut hex = [b' '; 32];
    if !as_words {
        for (byte, place) in bytes.into_iter().zip(hex.as_chunks_mut::<3>().0) {
            place[..2].copy_from_slice(&BYTES_IN_HEX[usize::from(byte)]);
        }
        return (hex, (3 * length).saturating_sub(1));
    }
    // A part of a word shows its own digits only.
    let (number, first) = (u64::from_le_bytes(bytes), length.min(WORD));
    hex[..8].copy_from_slice(&hex_digits((number << (32 - 8 * first)) as u32));
    if length > WORD {
        hex[9..17].copy_from_slice(&hex_digits((number >> 32 << (64 - 8 * length)) as u32));
    }
    (hex, 2 * length + usize::from(length > WORD))
}

/// Its offset, or the length of `text` if there is none.
#[inline(always)]
fn first_tab(text: &[u8]) -> usize {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let others = text.first_chunk().map_or(u64::MAX, |&word| u64::from_le_bytes(word) ^ (ONES * u64::from(b'\t')));
    match others.wrapping_sub(ONES) & !others & ONES << 7 {
        0 => memchr::memchr(b'\t', text).unwrap_or(text.len()),
        tabs => tabs.trailing_zeros() as usize / 8,
    }
}
