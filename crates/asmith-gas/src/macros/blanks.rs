//! Removes the blanks that gas removes before it reads a statement. Those that are left separate macro arguments.

use asmith_syntax::{Cursor, Grammar, MacroSyntax, is_blank, is_name_byte};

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
    // The last byte that is neither blank nor part of a string.
    let (mut last, mut has_blank) = (b',', false);
    let mut bytes = operands.iter().copied();
    while let Some(byte) = bytes.next() {
        if is_blank(byte) {
            has_blank = last != b',';
            continue;
        }
        if std::mem::take(&mut has_blank) && is_symbolic(last) && (matches!(byte, b'\\' | b'"') || is_symbolic(byte)) {
            out.push(b' ');
        }
        out.push(byte);
        if byte == b'"' {
            copy_string(&mut bytes, out);
        } else {
            last = byte;
        }
    }
}

fn copy_string(bytes: &mut impl Iterator<Item = u8>, out: &mut Vec<u8>) {
    while let Some(byte) = bytes.next() {
        out.push(byte);
        match byte {
            b'"' => return,
            b'\\' => out.extend(bytes.next()),
            _ => {}
        }
    }
}
