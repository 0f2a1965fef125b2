//! Tokens. Each spelling is interned once, so a token is four bytes and all that is known of it is one lookup away.

use crate::names::Names;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Space,
    Operator,
    Text,
    /// A parameter in the body of a single-line macro. Its index is the parameter's.
    Argument,
    Float,
    Number,
    // The single-line macros' turn comes for these.
    Name,
    /// `%define`, `%eval` and the like.
    Directive,
    /// `%$name`
    ContextName,
    /// `%!name`
    Environment,
    // These are replaced before anything else is done to a line.
    /// `%1`, `%0`, `%-1` or `%{1:3}`
    Parameter,
    /// `%%name`
    MacroLocal,
    /// `%[...]`
    Indirect,
    /// `%?` or `%??`, perhaps with a `*`.
    OwnName,
}

const INDEX_BITS: u32 = 28;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Token(u32);

/// The operators of several bytes. A longer one comes before any that it starts with.
pub const LONG_OPERATORS: [&str; 18] =
    ["<<<", ">>>", "<=>", "<<", ">>", "//", "%%", "==", "!=", "<>", "<=", ">=", "&&", "||", "^^", "$$", "%+", "%,"];

impl Token {
    pub const SPACE: Self = Self::new(Kind::Space, b' ' as usize);
    pub const COMMA: Self = Self::operator(b',');
    pub const COLON: Self = Self::operator(b':');
    pub const OPEN: Self = Self::operator(b'(');
    pub const CLOSE: Self = Self::operator(b')');
    pub const OPEN_BRACE: Self = Self::operator(b'{');
    pub const CLOSE_BRACE: Self = Self::operator(b'}');
    pub const OPEN_BRACKET: Self = Self::operator(b'[');
    pub const CLOSE_BRACKET: Self = Self::operator(b']');
    pub const PLUS: Self = Self::operator(b'+');
    pub const MINUS: Self = Self::operator(b'-');
    pub const QUESTION: Self = Self::operator(b'?');
    pub const HERE: Self = Self::operator(b'$');
    pub const SECTION_START: Self = Self::long_operator(15);
    pub const PASTE: Self = Self::long_operator(16);
    pub const CONDITIONAL_COMMA: Self = Self::long_operator(17);
    /// What a cursor gives past the last token.
    pub const END: Self = Self::operator(b'\n');

    #[inline]
    pub const fn new(kind: Kind, index: usize) -> Self {
        Self((kind as u32) << INDEX_BITS | index as u32)
    }

    /// `byte` must be ASCII.
    #[inline]
    pub const fn operator(byte: u8) -> Self {
        Self::new(Kind::Operator, byte as usize)
    }

    /// `position` is in [`LONG_OPERATORS`].
    pub const fn long_operator(position: usize) -> Self {
        Self::new(Kind::Operator, 128 + position)
    }

    #[inline]
    pub const fn index(self) -> usize {
        (self.0 & ((1 << INDEX_BITS) - 1)) as usize
    }

    #[inline]
    pub fn is(self, kind: Kind) -> bool {
        self.0 >> INDEX_BITS == kind as u32
    }

    /// Whether its kind is one from `first` to `last`.
    #[inline]
    pub fn is_among(self, first: Kind, last: Kind) -> bool {
        (first as u32..=last as u32).contains(&(self.0 >> INDEX_BITS))
    }

    /// A name or a number.
    #[inline]
    pub fn is_word(self) -> bool {
        self.is_among(Kind::Float, Kind::Name)
    }
}

/// `tokens` without the spaces at its ends.
#[inline]
pub fn trim(mut tokens: &[Token]) -> &[Token] {
    while let [Token::SPACE, rest @ ..] = tokens {
        tokens = rest;
    }
    while let [rest @ .., Token::SPACE] = tokens {
        tokens = rest;
    }
    tokens
}

/// A place in a line. It passes over spaces.
#[derive(Clone, Copy)]
pub struct Cursor<'a>(pub &'a [Token]);

impl<'a> Cursor<'a> {
    #[inline]
    pub fn peek(&mut self) -> Token {
        loop {
            match self.0 {
                [Token::SPACE, rest @ ..] => self.0 = rest,
                [first, ..] => return *first,
                [] => return Token::END,
            }
        }
    }

    /// Passes over the token that has been peeked at.
    #[inline]
    pub fn advance(&mut self) {
        self.0 = self.0.get(1..).unwrap_or_default();
    }

    #[inline]
    pub fn take(&mut self) -> Token {
        let token = self.peek();
        self.advance();
        token
    }

    #[inline]
    pub fn eat(&mut self, token: Token) -> bool {
        let is_there = self.peek() == token;
        if is_there {
            self.advance();
        }
        is_there
    }

    #[inline]
    pub fn at_end(&mut self) -> bool {
        self.peek() == Token::END
    }

    /// The token after the next.
    pub fn second(mut self) -> Token {
        self.take();
        self.peek()
    }

    pub fn rest(self) -> &'a [Token] {
        trim(self.0)
    }

    pub fn expect(&mut self, token: Token, names: &Names) -> asmith_core::Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{}'", names.show(token)), names)) }
    }

    #[cold]
    pub fn expected(&mut self, what: &str, names: &Names) -> asmith_core::Error {
        match self.peek() {
            Token::END => asmith_core::error!("expected {what} at the end of the line"),
            found => asmith_core::error!("expected {what}, found `{}'", names.show(found)),
        }
    }
}
