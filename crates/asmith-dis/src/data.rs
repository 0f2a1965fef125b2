//! Prints bytes that have no relocation as strings, runs of zeros and numbers.

use super::model::{Content, Section};
use super::text::{Text, number_directive};

const BYTES_PER_LINE: usize = 16;
/// Fewer zeros among numbers read better as numbers.
pub const FEWEST_ZEROS: usize = 16;
/// Shorter text among numbers is likely to be chance.
const SHORTEST_STRING: usize = 4;
/// Likewise, for text that no zero ends.
const SHORTEST_OPEN_TEXT: usize = 16;

/// Prints one statement, without its newline, for the first of the bytes in `start..end`. Returns how many it took.
pub fn write_line(out: &mut Vec<u8>, section: &Section<'_>, start: u64, end: u64) -> u64 {
    let Some(bytes) = section.bytes.get(start as usize..end as usize) else {
        out.directive(".zero").decimal(end - start);
        return end - start;
    };
    let length = match zero_run(bytes) {
        _ if section.content == Content::Strings && !bytes.starts_with(&[0, 0]) => {
            write_text(out, &bytes[..memchr::memchr(0, bytes).map_or(bytes.len(), |end| end + 1)])
        }
        zeros
            if zeros >= FEWEST_ZEROS
                || zeros == bytes.len() && section.code.is_empty()
                || section.content == Content::Strings =>
        {
            // The last zeros may be part of a number.
            let zeros = if zeros == bytes.len() || section.content == Content::Strings {
                zeros
            } else {
                zeros - zeros % usize::from(section.unit)
            };
            out.directive(".zero").decimal(zeros as u64);
            zeros
        }
        _ => match text_run(bytes, bytes.len()) {
            0 => write_numbers(out, bytes, unit_at(section, start, bytes.len())),
            length => write_text(out, &bytes[..length]),
        },
    };
    length as u64
}

fn zero_run(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|&&byte| byte == 0).count()
}

/// The length of the text at the start of `bytes`, with its zero, or 0. `whole` is the length of the datum.
fn text_run(bytes: &[u8], whole: usize) -> usize {
    let length = bytes.iter().take_while(|&&byte| matches!(byte, b' '..=b'~' | b'\t' | b'\n' | b'\r')).count();
    match bytes.get(length) {
        Some(0) if length >= SHORTEST_STRING || length > 0 && length + 1 == whole => length + 1,
        _ if length >= SHORTEST_OPEN_TEXT => length,
        _ => 0,
    }
}

fn unit_at(section: &Section<'_>, offset: u64, length: usize) -> usize {
    let unit = usize::from(section.unit);
    if offset.is_multiple_of(unit as u64) && length >= unit { unit } else { 1 }
}

fn write_text(out: &mut Vec<u8>, text: &[u8]) -> usize {
    match text.split_last() {
        Some((0, content)) => out.directive(".string").string(content),
        _ => out.directive(".ascii").string(text),
    };
    text.len()
}

/// Prints a line of numbers, which stops where text starts.
fn write_numbers(out: &mut Vec<u8>, bytes: &[u8], unit: usize) -> usize {
    out.directive(number_directive(unit as u8));
    let mut length = 0;
    for number in bytes.chunks_exact(unit).take(BYTES_PER_LINE / unit) {
        if length > 0 && bytes[length - 1] == 0 && text_run(&bytes[length..], 0) > 0 {
            break;
        }
        let number = number.iter().rev().fold(0, |high, &byte| high << 8 | u64::from(byte));
        out.text(if length > 0 { ", " } else { "" }).hex(number, 2 * unit);
        length += unit;
    }
    length
}
