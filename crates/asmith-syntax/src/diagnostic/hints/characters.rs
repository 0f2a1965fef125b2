//! Characters that come with text copied from a web page or a word processor.

use std::ops::Range;

/// Finds the first character of `statement` that only looks like syntax, and says what to write for it.
pub fn lookalike(statement: &[u8]) -> Option<(Range<usize>, String)> {
    let mut is_in_string = false;
    let mut is_escaped = false;
    characters(statement).find_map(|(span, character)| {
        is_in_string ^= character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        // A string that a curly quote was meant to close runs to the end.
        let may_be_syntax = !is_in_string || character == '\u{201d}' && !statement[span.end..].contains(&b'"');
        let (name, remedy) = describe(character).filter(|_| may_be_syntax)?;
        Some((span, format!("this is {name} (U+{:04X}); {remedy}", u32::from(character))))
    })
}

/// Reads UTF-8, and any other byte as Windows-1252 has it.
fn characters(text: &[u8]) -> impl Iterator<Item = (Range<usize>, char)> {
    let mut at = 0;
    let sized = text.utf8_chunks().flat_map(|chunk| {
        let valid = chunk.valid().chars().map(|character| (character.len_utf8(), character));
        valid.chain(chunk.invalid().iter().map(|&byte| (1, from_windows_1252(byte))))
    });
    sized.map(move |(length, character)| {
        at += length;
        (at - length..at, character)
    })
}

/// Exact for the characters that [`describe`] knows.
fn from_windows_1252(byte: u8) -> char {
    match byte {
        0x91 => '\u{2018}',
        0x92 => '\u{2019}',
        0x93 => '\u{201c}',
        0x94 => '\u{201d}',
        0x96 => '\u{2013}',
        0x97 => '\u{2014}',
        _ => char::from(byte),
    }
}

fn describe(character: char) -> Option<(&'static str, &'static str)> {
    Some(match character {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a no-break space", "use a plain space"),
        '\u{2000}'..='\u{200a}' | '\u{205f}' | '\u{3000}' => ("a typographic space", "use a plain space"),
        '\u{feff}' => ("a byte-order mark", "only the start of a file may have one"),
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' => {
            ("an invisible character", "remove it")
        }
        '\u{2028}' | '\u{2029}' => ("a Unicode line separator", "use a newline"),
        '\u{201c}'..='\u{201f}' => ("a curly quote", "use a straight `\"'"),
        '\u{2018}'..='\u{201b}' => ("a curly quote", "use a straight apostrophe"),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => ("a typographic dash", "use `-'"),
        '\u{ff01}'..='\u{ff5e}' => ("a full-width character", "use its ASCII form"),
        '\0'..='\x08' | '\x0e'..='\x1f' | '\x7f' => ("a control character", "is the file text?"),
        _ => return None,
    })
}
