//! Cuts a line into tokens.

use wide::u8x16;

use crate::names::Names;
use crate::token::{Kind, LONG_OPERATORS, Token};

/// Who reads the line. To the preprocessor, `1.` is a number and a name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reader {
    Preprocessor,
    Assembler,
}

const NAME_START: u8 = 1;
const NAME: u8 = 2;
const BLANK: u8 = 4;

static CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([0; 256], 0);
    while byte < classes.len() {
        classes[byte] = match byte as u8 {
            b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'.' | b'@' | b'?' | 0x80.. => NAME_START | NAME,
            b'0'..=b'9' | b'$' | b'#' | b'~' => NAME,
            b' ' | b'\t'..=b'\r' | 0x1a => BLANK,
            _ => 0,
        };
        byte += 1;
    }
    classes
};

#[inline]
fn has(byte: u8, class: u8) -> bool {
    CLASSES[usize::from(byte)] & class != 0
}

/// Where the run of bytes of a class ends that starts at `start`.
#[inline]
fn end_of(text: &[u8], mut start: usize, class: u8) -> usize {
    while start < text.len() && has(text[start], class) {
        start += 1;
    }
    start
}

/// Where the name ends that `text` starts with. Most of a long one is passed over sixteen bytes at a time.
#[inline]
fn end_of_name(text: &[u8]) -> usize {
    let mut end = 1;
    while let Some(&lane) = text[end..].first_chunk() {
        let (bytes, each) = (u8x16::new(lane), u8x16::splat);
        let is_within = |bytes: u8x16, first: u8, last: u8| bytes.max(each(first)).min(each(last)).cmp_eq(bytes);
        let usual = is_within(bytes | each(0x20), b'a', b'z') | is_within(bytes, b'0', b'9') | bytes.cmp_eq(each(b'_'));
        let run = (usual.move_mask() as u16).trailing_ones() as usize;
        end += run;
        if run < 16 {
            break;
        }
    }
    end_of(text, end, NAME)
}

/// The directive that a line starts with, such as `%define`, if it starts with one.
#[inline]
pub fn leading_directive(line: &[u8]) -> Option<&[u8]> {
    match line {
        [b'%', b'a'..=b'z' | b'A'..=b'Z', ..] => Some(&line[..end_of_name(line)]),
        _ => None,
    }
}

/// Appends the tokens of `text`, without a comment or the spaces at its end.
pub fn tokenize(mut text: &[u8], reader: Reader, names: &mut Names, out: &mut Vec<Token>) {
    let start = out.len();
    while let Some(&first) = text.first() {
        let second = text.get(1).copied().unwrap_or(0);
        let (kind, length) = match first {
            _ if has(first, BLANK) => {
                out.push(Token::SPACE);
                text = &text[end_of(text, 1, BLANK)..];
                continue;
            }
            b'?' if !has(second, NAME) => (Kind::Operator, 1),
            _ if has(first, NAME_START) => {
                let name;
                (name, text) = text.split_at(end_of_name(text));
                out.push(names.intern(Kind::Name, name));
                continue;
            }
            b'$' if has(second, NAME_START) => (Kind::Name, end_of_name(text)),
            b'$' if second.is_ascii_digit() => number(text, reader),
            b'0'..=b'9' => number(text, reader),
            b',' | b'[' | b']' | b'(' | b')' | b'+' | b'-' | b'*' | b':' => {
                out.push(Token::operator(first));
                text = &text[1..];
                continue;
            }
            b';' => break,
            b'\'' | b'"' | b'`' => (Kind::Text, end_of_string(text).unwrap_or(text.len())),
            b'%' if reader == Reader::Preprocessor && second == b'{' => {
                let end = memchr::memchr(b'}', text).unwrap_or(text.len());
                let bare = [b"%", &text[2..end]].concat();
                let kind =
                    if bare.len() > 1 && matches!(bare[1], b'-' | b'+') { Kind::Parameter } else { percent(&bare).0 };
                out.extend((kind != Kind::Operator).then(|| names.intern(kind, &bare)));
                text = text.get(end + 1..).unwrap_or_default();
                continue;
            }
            b'%' if reader == Reader::Preprocessor && text.starts_with(b"%+ ") => {
                out.push(Token::PASTE);
                text = &text[2..];
                continue;
            }
            b'%' if reader == Reader::Preprocessor => percent(text),
            _ => (Kind::Operator, 1),
        };
        if kind != Kind::Operator {
            out.push(names.intern(kind, &text[..length]));
            text = &text[length..];
            continue;
        }
        let may_be_long =
            matches!(second, b'<' | b'>' | b'=' | b'/' | b'%' | b'&' | b'|' | b'^' | b'$') || first == b'%';
        let known = &LONG_OPERATORS[..LONG_OPERATORS.len() - if reader == Reader::Assembler { 2 } else { 0 }];
        let is_next = |known: &&str| known.as_bytes()[..2] == [first, second] && text.starts_with(known.as_bytes());
        match may_be_long.then(|| known.iter().position(is_next)).flatten() {
            Some(position) => {
                out.push(Token::long_operator(position));
                text = &text[known[position].len()..];
            }
            None => {
                out.push(Token::operator(first));
                text = &text[1..];
            }
        }
    }
    if out.len() > start && out.last() == Some(&Token::SPACE) {
        out.pop();
    }
}

/// The length of the string that `text` starts with, if it is closed.
pub fn end_of_string(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    while *text.get(at)? != text[0] {
        at += if text[0] == b'`' && text[at] == b'\\' { 2 } else { 1 };
    }
    Some(at + 1)
}

/// What a `%` starts.
fn percent(text: &[u8]) -> (Kind, usize) {
    let digits = |start: usize| start + text[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let ends_at = |at: usize| text.get(at).is_none_or(|&byte| !has(byte, NAME));
    match text[1..] {
        [b'0'..=b'9', ..] => (Kind::Parameter, digits(1)),
        [b'+' | b'-', b'0'..=b'9', ..] => (Kind::Parameter, digits(2)),
        [b'[', ..] => {
            let mut depth = 0;
            let closes = |&byte: &u8| {
                depth += i32::from(byte == b'[') - i32::from(byte == b']');
                depth == 0
            };
            (Kind::Indirect, text[1..].iter().position(closes).map_or(text.len(), |at| at + 2))
        }
        [b'a'..=b'z', ..] => (Kind::Directive, end_of_name(text)),
        [b'*', b'?', b'?', ..] => (Kind::OwnName, 4),
        [b'*', b'?', ..] => (Kind::OwnName, 3),
        [b'?', b'?', ..] if ends_at(3) => (Kind::OwnName, 3),
        [b'?', ..] if ends_at(2) => (Kind::OwnName, 2),
        [b'!', b'\'' | b'"' | b'`', ..] => {
            (Kind::Environment, end_of_string(&text[2..]).map_or(text.len(), |end| end + 2))
        }
        [b'!', next, ..] if has(next, NAME) => (Kind::Environment, end_of(text, 2, NAME)),
        [b'%', next, ..] if has(next, NAME) => (Kind::MacroLocal, end_of(text, 2, NAME)),
        [b'$', ..] => (Kind::ContextName, end_of(text, 2, NAME)),
        [next, ..] if has(next, NAME) => (Kind::Directive, end_of_name(text)),
        _ => (Kind::Operator, 1),
    }
}

/// An exponent or a point makes a number a float.
#[inline]
fn number(text: &[u8], reader: Reader) -> (Kind, usize) {
    let (mut is_hexadecimal, mut has_e, mut is_float) = (text[0] == b'$', false, false);
    let mut at = 1;
    while let Some(&byte) = text.get(at) {
        if byte.is_ascii_digit() {
            at += 1;
            continue;
        }
        let has_sign = || matches!(text.get(at + 1), Some(b'+' | b'-'));
        match byte.to_ascii_lowercase() {
            b'e' if !is_hexadecimal => {
                has_e = true;
                is_float |= has_sign();
                at += usize::from(has_sign());
            }
            b'h' | b'x' => is_hexadecimal = true,
            b'p' => {
                is_float = true;
                at += usize::from(has_sign());
            }
            b'.' => {
                let next = text[at + 1..].iter().find(|&&byte| byte != b'_').map_or(0, u8::to_ascii_lowercase);
                let continues =
                    next.is_ascii_digit() || next == b'p' || next == b'e' || is_hexadecimal && next.is_ascii_hexdigit();
                if !continues && reader == Reader::Preprocessor {
                    break;
                }
                is_float = true;
            }
            b'a'..=b'z' | b'_' => {}
            _ => break,
        }
        at += 1;
    }
    (if is_float || has_e && !is_hexadecimal { Kind::Float } else { Kind::Number }, at)
}
