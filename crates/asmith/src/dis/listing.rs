//! Prints code with its addresses and bytes, for reading only.

use std::ops::Range;

use super::lines::{Line, Lines};
use super::model::{Content, Position};
use super::sheet::{Draft, Form, Rank};
use super::source::belongs;
use super::text::Text;
use crate::Architecture;

const ADDRESS_WIDTH: usize = 8;
const MNEMONIC_WIDTH: usize = 7;
/// Bytes on one line of x86 code.
const MOST_BYTES: usize = 8;

/// Terminal colours, as the operands of an SGR sequence.
const BOLD: &str = "1";
const DIM: &str = "2";
const GREEN: &str = "32";
const YELLOW: &str = "33";
const CYAN: &str = "36";

struct Listing<'a> {
    out: Vec<u8>,
    draft: &'a Draft<'a>,
    has_color: bool,
    /// Whether instructions are shown as words, not bytes.
    shows_words: bool,
}

/// Every section that has code, or only the `length` bytes at `start`.
pub(super) fn print(draft: &Draft<'_>, part: Option<(Position, u64)>, has_color: bool) -> Vec<u8> {
    let shows_words = matches!(draft.object.architecture, Architecture::AArch64 | Architecture::RiscV64);
    let mut listing = Listing { out: Vec::new(), draft, has_color, shows_words };
    if let Some((start, length)) = part {
        listing.section(start.section, start.offset..start.offset.saturating_add(length));
        return listing.out;
    }
    for (index, section) in draft.object.sections.iter().enumerate() {
        if section.size > 0 && (section.content == Content::Code || !section.code.is_empty()) {
            listing.section(index, 0..section.size);
        }
    }
    listing.out
}

impl Listing<'_> {
    fn painted(&mut self, color: &str, write: impl FnOnce(&mut Vec<u8>) -> &mut Vec<u8>) -> &mut Vec<u8> {
        if self.has_color {
            write(self.out.text("\x1b[").text(color).text("m")).text("\x1b[0m")
        } else {
            write(&mut self.out)
        }
    }

    fn section(&mut self, index: usize, range: Range<u64>) {
        let section = &self.draft.object.sections[index];
        self.out.text(if self.out.is_empty() { "" } else { "\n" });
        let name = section.name.escape_ascii().to_string();
        self.painted(BOLD, |out| out.text("Disassembly of section ").text(&name).text(":")).text("\n");
        let (mut lines, mut text) = (Lines::new(self.draft, index), Vec::new());
        while let Some(line) = lines.next(&mut text) {
            match line {
                _ if !belongs(line, &range) => {}
                Line::Bytes { offset, length } => {
                    let bytes = section.bytes.get(offset as usize..(offset + length) as usize).unwrap_or_default();
                    self.statement(offset, bytes, &text);
                }
                Line::Mark { offset, form: Form::Definition, .. } if text.ends_with(b":") => {
                    self.out.text("\n").digits::<16>(offset, 2 * ADDRESS_WIDTH).text(" ");
                    self.painted(GREEN, |out| out.text("<").bytes(&text[..text.len() - 1]).text(">:")).text("\n");
                }
                Line::Mark { form: Form::Label | Form::Definition, .. }
                | Line::Mark { form: Form::Addressed(_), rank: Rank::Opening, .. } => {
                    self.painted(YELLOW, |out| out.bytes(&text)).text("\n");
                }
                Line::Mark { .. } => {}
            }
            text.clear();
        }
    }

    fn statement(&mut self, offset: u64, bytes: &[u8], text: &[u8]) {
        let mut address = Vec::new();
        address.digits::<16>(offset, 1);
        self.out.resize(self.out.len() + ADDRESS_WIDTH.saturating_sub(address.len()), b' ');
        self.out.bytes(&address).text(":  ");
        let is_data = text.starts_with(b"\t.") && !text.starts_with(b"\t.ins");
        let mut chunks = bytes.chunks(MOST_BYTES);
        let width = self.encoding(chunks.next().unwrap_or_default(), is_data);
        self.out.resize(self.out.len() + 3 * MOST_BYTES + 1 - width, b' ');
        // Of a statement in several lines, those before and after only set options.
        let mut lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_start);
        let text = lines.find(|line| !line.starts_with(b".option")).unwrap_or_default();
        let (mnemonic, operands) = text.split_at(memchr::memchr(b'\t', text).unwrap_or(text.len()));
        self.painted(CYAN, |out| out.bytes(mnemonic));
        if let Some(operands) = operands.get(1..) {
            self.out.resize(self.out.len() + 1 + MNEMONIC_WIDTH.saturating_sub(mnemonic.len()), b' ');
            self.out.extend_from_slice(operands);
        }
        self.out.text("\n");
        for chunk in chunks.filter(|_| !is_data) {
            self.out.resize(self.out.len() + ADDRESS_WIDTH + 3, b' ');
            self.encoding(chunk, false);
            self.out.text("\n");
        }
    }

    /// Prints bytes in hex, and returns the width that they take.
    fn encoding(&mut self, bytes: &[u8], is_data: bool) -> usize {
        let mut hex = Vec::new();
        for group in bytes.chunks(if self.shows_words && !is_data { 4 } else { 1 }) {
            hex.text(if hex.is_empty() { "" } else { " " });
            for &byte in group.iter().rev() {
                hex.digits::<16>(byte.into(), 2);
            }
        }
        self.painted(DIM, |out| out.bytes(&hex));
        hex.len()
    }
}
