//! The decorated names of Windows, such as `_Sleep@4`, `@fast@8` and `?run@@YAXXZ`.
//!
//! Elsewhere `@` and `?` end a name. A name in quotes may have any byte, so a statement gets quotes around these.

use asmith_formats::coff;
use asmith_syntax::{Cursor, is_name_byte};

use crate::scanner::{end_of_string, first_word};

/// The directives whose operands are text, or have words that start with `@`.
const TEXT_DIRECTIVES: [&[u8]; 16] = [
    b".macro",
    b".irp",
    b".irpc",
    b".ifc",
    b".ifnc",
    b".ifb",
    b".ifnb",
    b".section",
    b".pushsection",
    b".type",
    b".file",
    b".seh_pushframe",
    b".irep",
    b".irepc",
    b".sect",
    b".purgem",
];

pub(super) fn is_decorated_byte(byte: u8) -> bool {
    is_name_byte(byte) || byte == b'@' || byte == b'?'
}

/// `statement` with its decorated names in quotes. The operands of a macro stay as they are.
pub(crate) fn quote_decorated_names(statement: &[u8], is_macro: impl Fn(&[u8]) -> bool) -> Vec<u8> {
    let (mut cursor, mut out) = (Cursor::new(statement), Vec::with_capacity(statement.len() + 4));
    let mut is_past_labels = false;
    while cursor.position() < statement.len() {
        let start = cursor.position();
        let word = cursor.take_while(is_decorated_byte);
        if word.is_empty() {
            cursor.set_position(if cursor.peek() == b'"' { end_of_string(statement, start) } else { start + 1 });
            out.extend_from_slice(cursor.since(start));
        } else if !is_past_labels && { cursor }.skip_blanks() != b':' {
            is_past_labels = true;
            let first = first_word(&statement[start..]).0;
            if TEXT_DIRECTIVES.iter().any(|name| name.eq_ignore_ascii_case(first)) || is_macro(word) {
                return [&out, &statement[start..]].concat();
            }
            append_word(word, &mut out);
        } else {
            append_word(word, &mut out);
        }
    }
    out
}

fn append_word(word: &[u8], out: &mut Vec<u8>) {
    // A first `$` marks an immediate, and what follows the last `@` may be a relocation modifier.
    let (sigil, word) = word.split_at(usize::from(word[0] == b'$'));
    let modifier_at = memchr::memrchr(b'@', word).filter(|&at| coff::suffix(&word[at + 1..]).is_some());
    let (name, modifier) = word.split_at(modifier_at.unwrap_or(word.len()));
    let is_keyword = matches!(name, b"@unwind" | b"@except");
    let is_decorated = !name.iter().copied().all(is_name_byte) && !name[0].is_ascii_digit() && !is_keyword;
    let quote: &[u8] = if is_decorated { b"\"" } else { b"" };
    out.extend([sigil, quote, name, quote, modifier].concat());
}
