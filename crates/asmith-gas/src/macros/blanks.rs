//! Removes the blanks that gas removes before it reads a statement. Those that are left separate macro arguments.

use asmith_syntax::{Cursor, Grammar, MacroSyntax, is_blank, is_name_byte};

use crate::scanner::end_of_string;

/// The operands of a statement, without the blanks that do not separate them.
pub(crate) fn squeezed(operands: &[u8], grammar: &Grammar) -> Vec<u8> {
    let mut out = Vec::with_capacity(operands.len());
    append_operands(operands, grammar, &mut out);
    out
}

/// Appends labels and a mnemonic as they are, then the operands squeezed.
pub(super) fn append_statement(statement: &[u8], grammar: &Grammar, out: &mut Vec<u8>) {
    let mut cursor = Cursor::new(statement);
    while !cursor.at_end() {
        let word = cursor.take_while(|byte| !is_blank(byte) && byte != b':' && byte != b'"');
        out.extend_from_slice(word);
        if cursor.eat(b':') {
            out.push(b':');
        } else if !cursor.at_end() {
            out.extend(cursor.since(0).last().copied().filter(|&last| is_blank(last)).map(|_| b' '));
            return append_operands(cursor.take_rest(), grammar, out);
        }
    }
}

/// A blank stays only between two things that could be parts of names.
pub(super) fn append_operands(operands: &[u8], grammar: &Grammar, out: &mut Vec<u8>) {
    // llvm-mc keeps the text as it is, which shows in `.ifc` and in a `vararg` parameter.
    if grammar.macros == MacroSyntax::Darwin {
        return out.extend_from_slice(operands);
    }
    let is_symbolic = |byte: u8| is_name_byte(byte) || grammar.operand_symbol_bytes.contains(&byte);
    let start = out.len();
    out.extend_from_slice(operands);
    // `last` is the last byte that is neither blank nor part of a string.
    let (squeezed, mut rest, mut length, mut last) = (&mut out[start..], operands, 0, b',');
    while let Some(&first) = rest.first() {
        let read = if first == b' ' && last == b',' {
            1
        } else if is_blank(first) {
            let blanks = rest.iter().take_while(|&&byte| is_blank(byte)).count();
            let separates = |&next: &u8| matches!(next, b'\\' | b'"') || is_symbolic(next);
            if last != b',' && is_symbolic(last) && rest.get(blanks).is_some_and(separates) {
                squeezed[length] = b' ';
                length += 1;
            }
            blanks
        } else if first == b'"' {
            let string = &rest[..end_of_string(rest, 0)];
            squeezed[length..][..string.len()].copy_from_slice(string);
            length += string.len();
            string.len()
        } else {
            squeezed[length] = first;
            let further = rest[1..].iter().take_while(|&&byte| byte > b'"');
            let run = 1 + further.zip(&mut squeezed[length + 1..]).map(|(&byte, place)| *place = byte).count();
            (length, last) = (length + run, rest[run - 1]);
            run
        };
        rest = &rest[read..];
    }
    out.truncate(start + length);
}
