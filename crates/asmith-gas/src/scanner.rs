//! Finds where a statement ends, and removes its comments.

use std::ops::Range;

use asmith_syntax::{Cursor, Grammar, is_blank, is_name_byte, literal};

/// What ended a statement.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Separator,
    Line,
    /// A comment that is the whole line and starts with `#`, so it may be a line marker.
    HashLine(Range<usize>),
    /// The text ran out within a block comment or after a splice.
    Unfinished,
}

/// A statement that has been found.
pub(crate) struct Scanned {
    /// Where it is in the text, or `None` if it was pieced together in the scratch buffer.
    pub range: Option<Range<usize>>,
    pub ending: Ending,
    /// Where the next starts.
    pub next: usize,
    /// The newlines within it.
    pub inner_lines: u32,
    /// A `//` or `@` comment that gas does not have, with the blank before it. In a macro's body it may yet turn out to
    /// be an argument, once the first word of the line is known.
    pub added_comment: Range<usize>,
}

pub(crate) struct Scanner {
    is_special: [bool; 256],
    rare_stop: u8,
    comment: Option<u8>,
    slash_starts_comment: bool,
    at_starts_comment: bool,
    separator: &'static [u8],
    is_for_templates: bool,
    /// Whether `//` is a comment to the reference too.
    has_slash_comments: bool,
}

/// A statement as far as it has been read: what is in `scratch`, then `text[start..]`.
struct Partial<'a> {
    text: &'a [u8],
    start: usize,
    scratch: &'a mut Vec<u8>,
    is_pieced: bool,
    inner_lines: u32,
}

impl Partial<'_> {
    /// Leaves `skipped` out, with `replacement` in its place.
    fn replace(&mut self, skipped: Range<usize>, replacement: &[u8]) {
        self.scratch.extend_from_slice(&self.text[self.start..skipped.start]);
        self.scratch.extend_from_slice(replacement);
        self.inner_lines += memchr::memchr_iter(b'\n', &self.text[skipped.clone()]).count() as u32;
        (self.start, self.is_pieced) = (skipped.end, true);
    }

    fn up_to(&mut self, end: usize) -> &[u8] {
        if !self.is_pieced {
            return &self.text[self.start..end];
        }
        self.replace(end..end, b"");
        self.scratch
    }

    fn finish(mut self, end: usize, ending: Ending, next: usize) -> Scanned {
        self.up_to(end);
        Scanned {
            range: (!self.is_pieced).then_some(self.start..end),
            ending,
            next,
            inner_lines: self.inner_lines,
            added_comment: 0..0,
        }
    }
}

impl Scanner {
    pub fn new(grammar: &Grammar) -> Self {
        let mut is_special = [false; 256];
        let rare_stop =
            if grammar.at_starts_comment || grammar.has_decorated_names { b'@' } else { grammar.separator[0] };
        b"\n;\"'/\\#".iter().chain([&rare_stop]).for_each(|&byte| is_special[usize::from(byte)] = true);
        debug_assert!(grammar.comment.iter().chain(&grammar.separator[..1]).all(|&byte| is_special[usize::from(byte)]));
        Self {
            is_special,
            rare_stop,
            comment: grammar.comment,
            slash_starts_comment: grammar.slash_starts_comment,
            at_starts_comment: grammar.at_starts_comment,
            separator: grammar.separator,
            is_for_templates: false,
            has_slash_comments: grammar.has_slash_comments,
        }
    }

    /// In inline asm a `;` outside brackets ends a statement on every target, even where it would start a comment.
    pub fn for_templates(grammar: &Grammar) -> Self {
        Self { comment: grammar.comment.filter(|&byte| byte != b';'), is_for_templates: true, ..Self::new(grammar) }
    }

    /// The byte that may end a statement on this target only, or else `;`.
    #[inline]
    pub fn rare_stop(&self) -> u8 {
        self.rare_stop
    }

    /// Whether `rest` is a comment that needs no more thought, after the start of a line. `None` if it takes a scan.
    #[inline]
    pub fn starts_plain_comment(&self, (before, rest): (&[u8], &[u8])) -> Option<bool> {
        match *rest {
            // This may be a line marker, or a conditional of the C preprocessor.
            [b'#', ..]
                if before.is_empty()
                    && matches!(rest[1..].trim_ascii_start(), [] | [b'0'..=b'9' | b'l' | b'L' | b'i', ..]) =>
            {
                None
            }
            [byte, ..] if Some(byte) == self.comment => Some(true),
            [b'#', ..] => Some(is_only_labels(before)),
            [b'\\', next, ..] if next == b'(' || is_name_byte(next) => Some(false),
            [b'/', b'/', ..] if self.has_slash_comments || before.trim_ascii_start().is_empty() => Some(true),
            _ => None,
        }
    }

    /// Scans the statement at `start`. `text` must end in a newline.
    /// `is_macro` tells which statements take their operands as plain text.
    #[inline]
    pub fn scan(&self, text: &[u8], start: usize, scratch: &mut Vec<u8>, is_macro: impl Fn(&[u8]) -> bool) -> Scanned {
        scratch.clear();
        let mut partial = Partial { text, start, scratch, is_pieced: false, inner_lines: 0 };
        let mut at = start;
        loop {
            let Some(offset) = text[at..].iter().position(|&byte| self.is_special[usize::from(byte)]) else {
                return partial.finish(text.len(), Ending::Unfinished, text.len());
            };
            at += offset;
            at = match text[at..] {
                [b'\n', ..] => return partial.finish(at, Ending::Line, at + 1),
                [b'"', ..] => end_of_string(text, at),
                [b'\'', ..] => replace_character(&mut partial, at),
                [b'/', b'*', ..] => {
                    let end = memchr::memmem::find(&text[at + 2..], b"*/").map_or(text.len(), |length| at + length + 4);
                    partial.replace(at..end, b" ");
                    end
                }
                [b'\\', b'\n', ..] | [b'\\', b'\r', b'\n', ..] => {
                    let end = end_of_line(text, at) + 1;
                    partial.replace(at..end, b"");
                    end
                }
                [b'\\', b'@', ..] => at + 2,
                [byte, next, ..] if self.starts_comment(byte, next, partial.up_to(at), &is_macro) => {
                    let end = end_of_line(text, at);
                    let is_whole_line = byte == b'#' && (at == 0 || text[at - 1] == b'\n');
                    let is_added = byte == b'@' || byte == b'/' && !self.has_slash_comments;
                    let blank = usize::from(at > start && is_blank(text[at - 1]));
                    let ending = if is_whole_line { Ending::HashLine(at..end) } else { Ending::Line };
                    let added_comment = if is_added { at - blank..end } else { 0..0 };
                    return Scanned { added_comment, ..partial.finish(at, ending, end + 1) };
                }
                [b';', ..] if self.is_for_templates => match is_in_brackets(partial.up_to(at)) {
                    true => at + 1,
                    false => return partial.finish(at, Ending::Separator, at + 1),
                },
                _ if text[at..].starts_with(self.separator) => {
                    return partial.finish(at, Ending::Separator, at + self.separator.len());
                }
                _ => at + 1,
            };
        }
    }

    /// `before` is the statement so far.
    #[inline]
    fn starts_comment(&self, byte: u8, next: u8, before: &[u8], is_macro: impl Fn(&[u8]) -> bool) -> bool {
        let is_attached = || before.last().is_some_and(|&last| !is_blank(last));
        match (byte, next) {
            _ if Some(byte) == self.comment => true,
            (b'#', _) => is_only_labels(before),
            (b'/', b'/') if self.has_slash_comments => true,
            // The comments that asmith adds may start only where gas would refuse the line.
            (b'/', b'/') => match Operands::of(before, is_macro) {
                Operands::Text => false,
                Operands::Names => !is_attached(),
                _ => true,
            },
            (b'/', _) => self.slash_starts_comment && is_only_labels(before),
            (b'@', _) if self.at_starts_comment && (is_blank(next) || next == b'\n') => {
                is_only_labels(before) || !is_attached() && !Operands::of(before, is_macro).may_take_at_sign(before)
            }
            _ => false,
        }
    }
}

/// Whether `statement` leaves a bracket open, outside its strings.
fn is_in_brackets(statement: &[u8]) -> bool {
    let (mut depth, mut at) = (0_usize, 0);
    while let Some(&byte) = statement.get(at) {
        depth = (depth + usize::from(b"([{".contains(&byte))).saturating_sub(usize::from(b")]}".contains(&byte)));
        at = if byte == b'"' { end_of_string(statement, at) } else { at + 1 };
    }
    depth > 0
}

fn end_of_line(text: &[u8], at: usize) -> usize {
    memchr::memchr(b'\n', &text[at..]).map_or(text.len() - 1, |length| at + length)
}

/// Past the closing quote, or at the end of the line if there is none.
#[inline]
pub(crate) fn end_of_string(text: &[u8], opening: usize) -> usize {
    let mut at = opening + 1;
    loop {
        at += memchr::memchr3(b'"', b'\\', b'\n', &text[at..]).unwrap_or(text.len() - at);
        match text[at..] {
            [b'"', ..] => return at + 1,
            [b'\\', next, ..] if next != b'\n' => at += 2,
            [b'\\', ..] => at += 1,
            _ => break,
        }
    }
    at
}

/// Puts a character constant's number in its place, as gas does, so that no later step takes it for syntax.
fn replace_character(partial: &mut Partial<'_>, at: usize) -> usize {
    let longest = &partial.text[at..partial.text.len().min(at + 4)];
    let mut cursor = Cursor::new(longest.split(|&byte| byte == b'\n').next().unwrap_or_default());
    let Ok(number) = literal::character(&mut cursor) else { return at + 1 };
    partial.replace(at..at + cursor.position(), number.to_string().as_bytes());
    at + cursor.position()
}

/// The first word of `statement` after its labels, and the text after that word.
pub fn first_word(statement: &[u8]) -> (&[u8], &[u8]) {
    let mut cursor = Cursor::new(statement);
    loop {
        let word = cursor.word();
        if word.is_empty() || !cursor.eat(b':') {
            return (word, cursor.rest());
        }
    }
}

#[inline]
fn is_only_labels(before: &[u8]) -> bool {
    before.trim_ascii_end().last().is_none_or(|&last| last == b':' && first_word(before) == (b"", b""))
}

/// What the operands of a statement are to gas.
#[derive(Clone, Copy)]
enum Operands {
    /// Any text at all.
    Text,
    /// Names of sections, which may hold slashes, and types after an `@`.
    Names,
    /// Those of `.type`.
    Type,
    /// Those of `.symver`.
    Version,
    Other,
}

impl Operands {
    fn of(statement: &[u8], is_macro: impl Fn(&[u8]) -> bool) -> Self {
        let word = first_word(statement).0;
        match &word.to_ascii_lowercase()[..] {
            b".irp" | b".irpc" | b".irep" | b".irepc" | b".ifc" | b".ifnc" | b".ifb" | b".ifnb" => Self::Text,
            // Only the default value of a parameter is text.
            b".macro" if statement.contains(&b'=') => Self::Names,
            b".section" | b".pushsection" | b".attach_to_group" => Self::Names,
            b".type" => Self::Type,
            b".symver" => Self::Version,
            _ if is_macro(word) => Self::Text,
            _ => Self::Other,
        }
    }

    /// Whether gas takes an `@` and a blank after `before`, the statement so far.
    fn may_take_at_sign(self, before: &[u8]) -> bool {
        let operands = first_word(before).1.trim_ascii();
        match self {
            Self::Text => true,
            Self::Names => operands.ends_with(b","),
            Self::Type => operands.ends_with(b",") || operands.iter().all(|&byte| is_name_byte(byte)),
            Self::Version => !operands.contains(&b'@'),
            Self::Other => false,
        }
    }
}
