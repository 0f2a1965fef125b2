//! A body split once into text and the places where something is substituted.

use std::ops::Range;

use asmith_syntax::{Cursor, END, MacroSyntax, is_name_start};

use super::arguments::{Arguments, Parameters};

/// No number or `LOCAL` name is longer than this.
const LONGEST_NUMBER: u64 = 20;

/// Pieces up to this long are copied quickest, if their text has so many bytes from their start on.
pub(super) const CHUNK: usize = 32;

#[derive(Clone, Copy)]
enum Substitute {
    Nothing,
    Parameter(usize),
    /// The nth name that `LOCAL` declares.
    Local(u64),
    /// `\@`.
    Calls,
    /// `\+`.
    Round,
    /// `$n`.
    Count,
}

/// What one expansion substitutes.
pub(super) struct Bindings<'a> {
    pub arguments: &'a Arguments,
    /// The index of the first parameter's argument.
    pub first: usize,
    pub round: u64,
    pub calls: u64,
}

#[derive(Default)]
pub(super) struct Template {
    /// Text of the body, and what follows it.
    pieces: Vec<(Range<usize>, Substitute)>,
    locals: u64,
}

struct Splitter<'a> {
    cursor: Cursor<'a>,
    parameters: &'a Parameters,
    /// The index of each name that `LOCAL` has declared.
    locals: hashbrown::HashMap<&'a [u8], u64>,
    /// Where the text since the last substitution starts.
    start: usize,
    pieces: Vec<(Range<usize>, Substitute)>,
}

impl Template {
    pub fn new(body: &[u8], parameters: &Parameters, syntax: MacroSyntax, is_alternate: bool) -> Self {
        let mut splitter = Splitter {
            cursor: Cursor::new(body),
            parameters,
            locals: Default::default(),
            start: 0,
            pieces: Vec::new(),
        };
        let mut is_quoted = false;
        while splitter.cursor.position() < body.len() {
            let at = splitter.cursor.position();
            match splitter.cursor.peek() {
                b'\\' => splitter.backslash(at, if is_alternate { b"&" } else { b"" }),
                b'&' if syntax == MacroSyntax::Gas || is_alternate => splitter.ampersand(at),
                b'$' if syntax == MacroSyntax::Darwin && parameters.is_empty() => splitter.dollar(at),
                byte if is_alternate && syntax == MacroSyntax::Gas && is_name_start(byte) => {
                    splitter.bare_name(at, is_quoted)
                }
                _ if !is_alternate => {
                    let plain = memchr::memchr3(b'\\', b'&', b'$', &body[at + 1..]);
                    splitter.cursor.set_position(plain.map_or(body.len(), |length| at + 1 + length));
                }
                byte => {
                    is_quoted = byte != END && is_quoted != (byte == b'"');
                    splitter.cursor.advance(1);
                }
            }
        }
        splitter.substitute(body.len(), Substitute::Nothing);
        Self { pieces: splitter.pieces, locals: splitter.locals.len() as u64 }
    }

    /// The body of a `.rept`, in which only `\+` is replaced, and on Darwin `$$`. `None` if it has neither.
    pub fn counting(body: &[u8], syntax: MacroSyntax) -> Option<Self> {
        let mut start = 0;
        let mut pieces = Vec::new();
        for at in memchr::memchr2_iter(b'\\', b'$', body) {
            pieces.push(match body[at..] {
                [b'\\', b'+', ..] => (start..at, Substitute::Round),
                [b'$', b'$', ..] if syntax == MacroSyntax::Darwin && at >= start => {
                    (start..at + 1, Substitute::Nothing)
                }
                _ => continue,
            });
            start = at + 2;
        }
        (start > 0).then(|| {
            pieces.push((start..body.len(), Substitute::Nothing));
            Self { pieces, locals: 0 }
        })
    }

    /// How many names `LOCAL` declares.
    pub fn locals(&self) -> u64 {
        self.locals
    }

    /// A bound on [`size`](Self::size) that takes no time.
    pub fn rough_size(&self, body: &[u8], bindings: &Bindings<'_>) -> u64 {
        let longest = LONGEST_NUMBER.max(bindings.arguments.total_size() as u64);
        longest.saturating_mul(self.pieces.len() as u64).saturating_add(body.len() as u64)
    }

    /// The most bytes that [`expand`](Self::expand) appends.
    pub fn size(&self, bindings: &Bindings<'_>) -> u64 {
        let size = |(text, substitute): &(Range<usize>, Substitute)| match *substitute {
            Substitute::Nothing => text.len() as u64,
            Substitute::Parameter(index) => (text.len() + bindings.arguments.get(bindings.first + index).len()) as u64,
            _ => text.len() as u64 + LONGEST_NUMBER,
        };
        self.pieces.iter().map(size).sum()
    }

    /// `locals` is how many names `LOCAL` has made so far.
    pub fn expand(&self, body: &[u8], bindings: &Bindings<'_>, locals: u64, out: &mut Vec<u8>) {
        let mut end = out.len();
        out.resize(end + body.len() + CHUNK, 0);
        let mut room = &mut out[..];
        let (values, ranges) = bindings.arguments.values_from(bindings.first);
        // Most pieces are a few bytes, which a move of a fixed size copies without a call.
        macro_rules! append {
            ($text:expr, $range:expr) => {{
                let (start, length) = ($range.start, $range.end - $range.start);
                match ($text.get(start..start.wrapping_add(CHUNK)), room.get_mut(end..end.wrapping_add(CHUNK))) {
                    (Some(from), Some(to)) if length <= CHUNK => to.copy_from_slice(from),
                    _ => room = put(&$text[start..][..length], out, end),
                }
                end += length;
            }};
        }
        for (text, substitute) in &self.pieces {
            append!(body, text);
            let word = match *substitute {
                Substitute::Parameter(index) => {
                    if let Some(range) = ranges.get(index) {
                        append!(values, range);
                    }
                    continue;
                }
                Substitute::Nothing => continue,
                Substitute::Local(index) => format!(".LL{:04x}", locals + index + 1),
                Substitute::Calls => bindings.calls.to_string(),
                Substitute::Count => bindings.arguments.len().to_string(),
                Substitute::Round => bindings.round.to_string(),
            };
            (room, end) = (put(word.as_bytes(), out, end), end + word.len());
        }
        out.truncate(end);
    }
}

/// Writes `text` at `at`, and returns all of `out`, which has room for more.
#[inline(never)]
fn put<'o>(text: &[u8], out: &'o mut Vec<u8>, at: usize) -> &'o mut [u8] {
    const SPARE: usize = 16 * CHUNK;
    if out.len() < at + text.len() + CHUNK {
        out.resize(at + text.len() + SPARE, 0);
    }
    out[at..][..text.len()].copy_from_slice(text);
    out
}

impl<'a> Splitter<'a> {
    /// Replaces the text from `at` to the cursor.
    fn substitute(&mut self, at: usize, substitute: Substitute) {
        self.pieces.push((std::mem::replace(&mut self.start, self.cursor.position())..at, substitute));
    }

    #[inline(always)]
    fn name(&mut self) -> (&'a [u8], Option<Substitute>) {
        let name = if is_name_start(self.cursor.peek()) { self.cursor.name() } else { &[] };
        let parameter = self.parameters.index_of(name).map(Substitute::Parameter);
        let local = || self.locals.get(name).copied().map(Substitute::Local);
        (name, parameter.or_else(local))
    }

    /// `terminator` is dropped if it follows a parameter's name.
    fn backslash(&mut self, at: usize, terminator: &[u8]) {
        self.cursor.advance(2);
        match self.cursor.text().get(at + 1) {
            Some(b'@') => self.substitute(at, Substitute::Calls),
            Some(b'+') => self.substitute(at, Substitute::Round),
            Some(b'&') => {}
            // `\(text)` is the text as it is.
            Some(b'(') => {
                self.substitute(at, Substitute::Nothing);
                self.cursor.take_while(|byte| byte != b')' && byte != END);
                let end = self.cursor.position();
                self.cursor.advance(usize::from(self.cursor.peek() == b')'));
                self.substitute(end, Substitute::Nothing);
            }
            _ => {
                self.cursor.set_position(at + 1);
                if let (_, Some(substitute)) = self.name() {
                    self.cursor.advance(if self.cursor.rest().starts_with(terminator) { terminator.len() } else { 0 });
                    self.substitute(at, substitute);
                }
            }
        }
    }

    /// `$0` to `$9`, `$n`, and `$$` for a dollar sign.
    fn dollar(&mut self, at: usize) {
        let (end, substitute) = match self.cursor.peek_at(1) {
            digit @ b'0'..=b'9' => (at, Substitute::Parameter(usize::from(digit - b'0'))),
            b'n' => (at, Substitute::Count),
            b'$' => (at + 1, Substitute::Nothing),
            _ => return self.cursor.advance(1),
        };
        self.cursor.advance(2);
        self.substitute(end, substitute);
    }

    /// `&name` and `&name&`.
    fn ampersand(&mut self, at: usize) {
        self.cursor.advance(1);
        let (_, substitute) = self.name();
        self.cursor.advance(usize::from(self.cursor.peek() == b'&'));
        if let Some(substitute) = substitute {
            self.substitute(at, substitute);
        }
    }

    fn bare_name(&mut self, at: usize, is_quoted: bool) {
        match self.name() {
            (name, _)
                if name.eq_ignore_ascii_case(b"local")
                    && self.cursor.peek() == b' '
                    && !is_quoted
                    && self.starts_statement(at) =>
            {
                while is_name_start(self.cursor.skip_blanks()) {
                    let index = self.locals.len() as u64;
                    self.locals.entry(self.cursor.word()).or_insert(index);
                    self.cursor.eat(b',');
                }
                self.substitute(at, Substitute::Nothing);
            }
            (_, Some(substitute)) => {
                self.cursor.advance(usize::from(self.cursor.peek() == b'&'));
                self.substitute(at, substitute);
            }
            _ => {}
        }
    }

    fn starts_statement(&self, at: usize) -> bool {
        self.cursor.text()[..at].last().is_none_or(|last| b"\n;:".contains(last))
    }
}
