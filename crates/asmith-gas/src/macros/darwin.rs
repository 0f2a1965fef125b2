//! How Apple's assembler splits the arguments of a macro.

use asmith_syntax::{Cursor, END, is_blank};

/// Appends one argument, which ends at a comma outside parentheses. It loses its blanks, and its strings their quotes.
pub(super) fn argument(cursor: &mut Cursor<'_>, out: &mut Vec<u8>) {
    let mut depth: usize = 0;
    loop {
        match cursor.peek() {
            END => return,
            b',' if depth == 0 => return,
            b'"' => string(cursor, out),
            byte if is_blank(byte) => {}
            byte => {
                depth = (depth + usize::from(byte == b'(')).saturating_sub(usize::from(byte == b')'));
                out.push(byte);
            }
        }
        cursor.advance(1);
    }
}

/// Appends what is between the quotes, and stops at the closing one.
fn string(cursor: &mut Cursor<'_>, out: &mut Vec<u8>) {
    cursor.advance(1);
    let mut is_escaped = false;
    out.extend_from_slice(cursor.take_while(|byte| {
        let is_within = is_escaped || byte != b'"';
        is_escaped = !is_escaped && byte == b'\\';
        is_within
    }));
}
