//! Foresees what nested repeats will make, so that a runaway is refused before any of it is assembled.

use asmith_syntax::Cursor;

use crate::directives::lower_case;
use crate::scanner::first_word;

/// The least text that the repeats within one round of `body` are sure to make. 0 if that cannot be told.
pub(super) fn nested_text(body: &[u8]) -> u64 {
    if memchr::memmem::find(body, b".rep").is_none() {
        return 0;
    }
    // How often the text of each open repeat is made.
    let mut copies: Vec<u64> = Vec::new();
    let mut total: u64 = 0;
    for statement in body.split(|byte| b"\n;".contains(byte)) {
        let (directive, operands) = first_word(statement);
        let outer = copies.last().copied();
        match &*lower_case(directive) {
            b".rept" | b".rep" => copies.push(outer.unwrap_or(1).saturating_mul(plain_count(operands))),
            b".irp" | b".irpc" | b".irep" | b".irepc" => copies.push(0),
            b".endr" => drop(copies.pop()),
            b".exitm" | b".mexit" | b".end" | b".macro" | [b'.', b'i', b'f', ..] => return 0,
            _ => total = total.saturating_add(outer.unwrap_or(0).saturating_mul(statement.len() as u64 + 1)),
        }
    }
    total
}

/// A count that is a lone number. Any other may come to 0.
fn plain_count(operands: &[u8]) -> u64 {
    let mut operands = Cursor::new(operands);
    let count = operands.skip_blanks().is_ascii_digit().then(|| asmith_syntax::literal::integer(&mut operands).ok());
    count.flatten().filter(|_| operands.at_end()).unwrap_or(0)
}
