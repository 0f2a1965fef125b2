//! Preprocessing tokens. In assembly, `$` is not part of a name.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Name,
    Number,
    /// A string or a character in quotes. One that is not closed takes the rest of its line.
    Quoted,
    Other,
    /// The end of a line, or of an argument.
    End,
    /// In a macro's body: the parameter whose index is in `start`.
    Parameter,
    /// In a macro's body: `#` before a parameter, `##`, and `__VA_OPT__` with the `length` tokens that it guards.
    Stringize,
    Paste,
    Optional,
    /// Among the pending tokens: the expansion ends here of the macro whose index is in `start`.
    Leave,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub start: u32,
    pub length: u32,
    pub kind: Kind,
    pub has_space: bool,
    /// Whether an expansion or an argument starts or ends just before it, so that it must not merge with its neighbour.
    pub is_at_seam: bool,
    /// Whether it has been met inside its own macro's expansion, after which it is never replaced.
    pub is_painted: bool,
}

impl Token {
    pub const END: Self = Self::new(Kind::End, 0, 0);

    #[inline]
    pub const fn new(kind: Kind, start: usize, length: usize) -> Self {
        Self {
            start: start as u32,
            length: length as u32,
            kind,
            has_space: false,
            is_at_seam: false,
            is_painted: false,
        }
    }

    #[inline]
    pub fn spelling(self, text: &[u8]) -> &[u8] {
        if matches!(self.kind, Kind::Name | Kind::Number | Kind::Quoted | Kind::Other) {
            &text[self.start as usize..][..self.length as usize]
        } else {
            &[]
        }
    }

    #[inline]
    pub fn is(self, byte: u8, text: &[u8]) -> bool {
        self.kind == Kind::Other && self.length == 1 && text[self.start as usize] == byte
    }
}

const NAME: u8 = 1;
/// It may start a name, a number or something in quotes, or ends the line.
const NOTABLE: u8 = 2;

static CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([0; 256], 0);
    while byte < classes.len() {
        classes[byte] = match byte as u8 {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | 0x80.. => NAME | NOTABLE,
            b'"' | b'\'' | b'\n' => NOTABLE,
            _ => 0,
        };
        byte += 1;
    }
    classes
};

#[inline]
pub fn is_name_byte(byte: u8) -> bool {
    CLASSES[usize::from(byte)] & NAME != 0
}

pub fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | 0xb | 0xc)
}

/// How many of the first bytes are blanks and punctuation.
#[inline]
pub fn plain_length(text: &[u8]) -> usize {
    text.iter().position(|&byte| CLASSES[usize::from(byte)] & NOTABLE != 0).unwrap_or(text.len())
}

pub fn quoted_length(text: &[u8]) -> usize {
    let mut at = 1;
    loop {
        match text.get(at..).unwrap_or_default() {
            [] | [b'\n', ..] => return at,
            [b'\\', next, ..] if *next != b'\n' => at += 2,
            [byte, ..] if *byte == text[0] => return at + 1,
            _ => at += 1,
        }
    }
}

const LONG_PUNCTUATORS: [&[u8]; 9] = [b"...", b"##", b"<<", b">>", b"<=", b">=", b"==", b"!=", b"&&"];

/// The kind and the length of the token that `text` starts with.
#[inline]
pub fn classify(text: &[u8]) -> (Kind, usize) {
    match text {
        [] | [b'\n', ..] => (Kind::End, 0),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            let continues = |pair: &[u8]| {
                is_name_byte(pair[1])
                    || pair[1] == b'.'
                    || matches!([pair[0] | 0x20, pair[1]], [b'e' | b'p', b'+' | b'-'])
            };
            (Kind::Number, 1 + text.windows(2).take_while(|pair| continues(pair)).count())
        }
        [first, ..] if is_name_byte(*first) => {
            (Kind::Name, text.iter().position(|&byte| !is_name_byte(byte)).unwrap_or(text.len()))
        }
        [b'"' | b'\'', ..] => (Kind::Quoted, quoted_length(text)),
        [b'|', b'|', ..] => (Kind::Other, 2),
        [_, b'.' | b'#' | b'<' | b'>' | b'=' | b'&', ..] => {
            (Kind::Other, LONG_PUNCTUATORS.iter().find(|known| text.starts_with(known)).map_or(1, |known| known.len()))
        }
        _ => (Kind::Other, 1),
    }
}

/// Reads the token at `at`, after any blanks, and moves past it. The end of a line stays unread.
#[inline]
pub fn read(text: &[u8], at: &mut usize) -> Token {
    let start = *at + text[*at..].iter().take_while(|&&byte| is_blank(byte)).count();
    let (kind, length) = classify(&text[start..]);
    let has_space = start > std::mem::replace(at, start + length);
    Token { has_space, ..Token::new(kind, start, length) }
}

/// Whether a token that starts with `next` would read as part of the one before it, which ends in `last`.
pub fn would_merge(kind: Kind, last: u8, next: &[u8]) -> bool {
    let first = next.first().copied().unwrap_or(b' ');
    match kind {
        Kind::Name => {
            matches!(first, b'"' | b'\'') || is_name_byte(first) && next.iter().all(|&byte| is_name_byte(byte))
        }
        Kind::Number => is_name_byte(first) || matches!(first, b'.' | b'+' | b'-' | b'\''),
        Kind::Other if first == b'=' => b"=!<>+-*/%&|^".contains(&last),
        Kind::Other => match last {
            b'\\' => is_name_byte(first) && !first.is_ascii_digit(),
            b'.' => first.is_ascii_digit() || matches!(first, b'.' | b'%'),
            b'>' | b'+' | b'&' | b'|' => first == last,
            b'<' => matches!(first, b'<' | b'%' | b':'),
            b'-' | b':' => first == last || first == b'>',
            b'/' => matches!(first, b'/' | b'*'),
            b'%' => matches!(first, b':' | b'%'),
            b'#' => matches!(first, b'#' | b'%'),
            _ => false,
        },
        _ => false,
    }
}

/// `text` as a string literal.
pub fn quoted(text: &[u8]) -> Vec<u8> {
    let escaped = text.iter().flat_map(|&byte| matches!(byte, b'"' | b'\\').then_some(b'\\').into_iter().chain([byte]));
    [b'"'].into_iter().chain(escaped).chain([b'"']).collect()
}
