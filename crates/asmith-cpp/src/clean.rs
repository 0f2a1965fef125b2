//! Joins the lines that end in a backslash, and replaces each comment by a space.
//!
//! The line ends that this removes come after the end of the joined line, so every line starts where it did.

use std::borrow::Cow;

use crate::token::quoted_length;

/// The text without the backslashes that end lines, and the offsets at which they were.
fn spliced(mut text: &[u8]) -> (Cow<'_, [u8]>, Vec<usize>) {
    let (whole, mut out, mut joints, mut from) = (text, Vec::new(), Vec::new(), 0);
    while let Some(at) = memchr::memchr(b'\\', &text[from..]).map(|at| from + at) {
        let blanks = text[at + 1..].iter().take_while(|byte| matches!(byte, b' ' | b'\t' | b'\r')).count();
        from = at + 1;
        if text.get(at + 1 + blanks) == Some(&b'\n') {
            out.extend_from_slice(&text[..at]);
            joints.push(out.len());
            (text, from) = (&text[at + blanks + 2..], 0);
        }
    }
    if joints.is_empty() { (Cow::Borrowed(whole), joints) } else { (Cow::Owned([&out, text].concat()), joints) }
}

/// Appends the clean text, which ends in a newline. Fails with the line, from 1, of a comment that is never closed.
pub fn append(text: &[u8], out: &mut Vec<u8>) -> Result<(), u32> {
    let (text, joints) = spliced(text);
    let (start, mut joints, mut owed, mut at) = (out.len(), joints.into_iter().peekable(), 0, 0);
    out.reserve(text.len() + 1);
    while at <= text.len() {
        let rest = &text[at..];
        let plain = rest.iter().position(|&byte| IS_SPECIAL[usize::from(byte)]).unwrap_or(rest.len());
        out.extend_from_slice(&rest[..plain]);
        let rest = &rest[plain..];
        at += plain;
        at += match rest {
            [b'\n', ..] | [] => {
                owed += std::iter::from_fn(|| joints.next_if(|&joint| joint <= at)).count();
                out.extend(std::iter::repeat_n(b'\n', 1 + std::mem::take(&mut owed)));
                1
            }
            [b'/', b'/', ..] => memchr::memchr(b'\n', rest).unwrap_or(rest.len()),
            [b'/', b'*', inside @ ..] => {
                let unclosed = || (memchr::memchr_iter(b'\n', &out[start..]).count() + owed + 1) as u32;
                let length = memchr::memmem::find(inside, b"*/").ok_or_else(unclosed)?;
                owed += memchr::memchr_iter(b'\n', &inside[..length]).count();
                out.push(b' ');
                length + 4
            }
            [b'"' | b'\'', ..] => {
                let length = quoted_length(rest);
                out.extend_from_slice(rest[..length].strip_suffix(b"\r").unwrap_or(&rest[..length]));
                length
            }
            [b'\r', b'\n', ..] => 1,
            [byte, ..] => {
                out.push(if *byte == b'/' { b'/' } else { b' ' });
                1
            }
        };
    }
    Ok(())
}

static IS_SPECIAL: [bool; 256] = {
    let (mut table, special, mut at) = ([false; 256], [b'\n', b'\r', b'/', b'"', b'\'', 0], 0);
    while at < special.len() {
        table[special[at] as usize] = true;
        at += 1;
    }
    table
};
