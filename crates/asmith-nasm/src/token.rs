//! Tokens. Each spelling is interned once, so a token is four bytes and all that is known of it is one lookup away.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::{HashMap, HashTable};

use crate::keyword::Keyword;
use crate::preprocess::Directive;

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

/// What is known of one spelling.
#[derive(Clone)]
pub struct Entry {
    start: u32,
    length: u32,
    /// The value of a valid number, or the index of a plain parameter.
    pub number: Option<i64>,
    /// The same name in lower case. Macros and keywords are kept there.
    pub folded: Token,
    /// The first single-line and the first multi-line macro, counted from 1.
    pub single: u32,
    pub multi: u32,
    /// The label of this name, counted from 1.
    pub symbol: u32,
    /// `None` until the assembler has asked.
    pub keyword: Option<Keyword>,
    pub directive: Directive,
}

pub struct Names {
    text: Vec<u8>,
    entries: Vec<Entry>,
    table: HashTable<Token>,
    /// What two tokens make when they are pasted, if that is one token.
    pasted: HashMap<(Token, Token), Token>,
    /// The tokens of the numbers from 0 up, or `END`.
    small_numbers: Vec<Token>,
}

/// So many numbers are found without hashing their digits.
const SMALL_NUMBERS: u64 = 1 << 12;

fn hash_of(text: &[u8]) -> u64 {
    FixedState::default().hash_one(text)
}

impl Names {
    pub fn new() -> Self {
        let (text, entries) = (Vec::with_capacity(1 << 13), Vec::with_capacity(1 << 9));
        let table = HashTable::with_capacity(1 << 9);
        let mut names = Self { text, entries, table, pasted: HashMap::new(), small_numbers: Vec::new() };
        for byte in 0..128 {
            names.push(Kind::Operator, &[byte]);
        }
        for operator in LONG_OPERATORS {
            names.push(Kind::Operator, operator.as_bytes());
        }
        names
    }

    #[inline]
    pub fn entry(&self, token: Token) -> &Entry {
        &self.entries[token.index()]
    }

    #[inline]
    pub fn entry_mut(&mut self, token: Token) -> &mut Entry {
        &mut self.entries[token.index()]
    }

    #[inline]
    pub fn folded(&self, token: Token) -> Token {
        self.entry(token).folded
    }

    #[inline]
    pub fn text(&self, token: Token) -> &[u8] {
        let entry = self.entry(token);
        &self.text[entry.start as usize..][..entry.length as usize]
    }

    /// The text of a name, in lower case.
    pub fn word(&self, token: Token) -> &[u8] {
        self.text(self.folded(token))
    }

    pub fn show(&self, token: Token) -> String {
        if token == Token::END { "end of line".into() } else { asmith_core::lossy(self.text(token)) }
    }

    pub fn spell(&self, tokens: &[Token]) -> Vec<u8> {
        let mut text = Vec::new();
        tokens.iter().for_each(|&token| text.extend_from_slice(self.text(token)));
        text
    }

    /// The bytes that all spellings take, which count against the limit on expansion.
    pub fn size(&self) -> u64 {
        (self.text.len() + self.entries.len() * size_of::<Entry>() / 4) as u64
    }

    pub fn forget_macros(&mut self) {
        self.entries.iter_mut().for_each(|entry| (entry.single, entry.multi) = (0, 0));
    }

    /// The token of this spelling. A spelling always has the same kind.
    #[inline]
    pub fn intern(&mut self, kind: Kind, text: &[u8]) -> Token {
        let hash = hash_of(text);
        match self.table.find(hash, |&token| self.text(token) == text) {
            Some(&token) => token,
            None => self.insert(kind, text, hash),
        }
    }

    pub fn name(&mut self, text: &str) -> Token {
        self.intern(Kind::Name, text.as_bytes())
    }

    #[inline(never)]
    fn insert(&mut self, kind: Kind, text: &[u8], hash: u64) -> Token {
        let is_named = matches!(kind, Kind::Name | Kind::Directive);
        let folded = (is_named && text.iter().any(u8::is_ascii_uppercase))
            .then(|| self.intern(kind, &text.to_ascii_lowercase()));
        let token = self.push(kind, text);
        let entry = &mut self.entries[token.index()];
        entry.folded = folded.unwrap_or(token);
        match kind {
            Kind::Number => entry.number = crate::literal::integer(text),
            Kind::Parameter if text != b"%00" => entry.number = crate::literal::digits(&text[1..], 10),
            Kind::Directive => entry.directive = Directive::named(&text[1..].to_ascii_lowercase()),
            _ => {}
        }
        let (all, entries) = (&self.text, &self.entries);
        self.table.insert_unique(hash, token, |token| {
            let entry = &entries[token.index()];
            hash_of(&all[entry.start as usize..][..entry.length as usize])
        });
        token
    }

    fn push(&mut self, kind: Kind, text: &[u8]) -> Token {
        let token = Token::new(kind, self.entries.len());
        self.entries.push(Entry {
            start: self.text.len() as u32,
            length: text.len() as u32,
            number: None,
            folded: token,
            single: 0,
            multi: 0,
            symbol: 0,
            keyword: None,
            directive: Directive::Nothing,
        });
        self.text.extend_from_slice(text);
        token
    }

    /// The token of a number in decimal.
    #[inline]
    pub fn unsigned(&mut self, number: u64) -> Token {
        match self.small_numbers.get(number.min(SMALL_NUMBERS) as usize) {
            Some(&token) if token != Token::END => token,
            _ => self.new_number(number),
        }
    }

    fn new_number(&mut self, number: u64) -> Token {
        let mut digits = [0; 20];
        let token = self.intern(Kind::Number, crate::literal::decimal(number, &mut digits));
        if number < SMALL_NUMBERS {
            self.small_numbers.resize(self.small_numbers.len().max(number as usize + 1), Token::END);
            self.small_numbers[number as usize] = token;
        }
        token
    }

    /// Appends a number in decimal, with its sign.
    #[inline]
    pub fn push_signed(&mut self, number: i64, out: &mut Vec<Token>) {
        if number < 0 {
            out.push(Token::MINUS);
        }
        out.push(self.unsigned(number.unsigned_abs()));
    }

    pub fn quoted(&mut self, content: &[u8]) -> Token {
        self.intern(Kind::Text, &crate::literal::quote(content))
    }

    /// The name `..@N.name`, which no other call of a macro and no other context has.
    pub fn unique(&mut self, number: u64, marked: Token, buffer: &mut Vec<u8>) -> Token {
        let name = self.text(marked);
        let mark = if marked.is(Kind::MacroLocal) {
            2
        } else {
            1 + name[1..].iter().take_while(|&&byte| byte == b'$').count()
        };
        buffer.clear();
        buffer.extend_from_slice(b"..@");
        buffer.extend_from_slice(crate::literal::decimal(number, &mut [0; 20]));
        buffer.push(b'.');
        buffer.extend_from_slice(&name[mark..]);
        self.intern(Kind::Name, buffer)
    }

    /// Replaces the last token of `out` by what it makes with `next` after it.
    #[inline]
    pub fn paste(&mut self, out: &mut Vec<Token>, next: Token) {
        let Some(last) = out.last_mut() else { return out.push(next) };
        match self.pasted.get(&(*last, next)) {
            Some(&token) => *last = token,
            None => self.paste_anew(out, next),
        }
    }

    #[inline(never)]
    fn paste_anew(&mut self, out: &mut Vec<Token>, next: Token) {
        let first = out.pop().unwrap_or(Token::SPACE);
        let (text, start) = (self.spell(&[first, next]), out.len());
        crate::lexer::tokenize(&text, crate::lexer::Reader::Preprocessor, self, out);
        if let [token] = out[start..] {
            self.pasted.insert((first, next), token);
        }
    }

    /// The name that is `first` and then `second`.
    pub fn join(&mut self, first: Token, second: Token) -> Token {
        if let Some(&token) = self.pasted.get(&(first, second)) {
            return token;
        }
        let token = self.intern(Kind::Name, &self.spell(&[first, second]));
        self.pasted.insert((first, second), token);
        token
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
