//! The spellings of tokens, and what is known of each.

use hashbrown::{HashMap, HashTable};

use crate::keyword::Keyword;
use crate::preprocess::Directive;
use crate::token::{Kind, LONG_OPERATORS, Token};

/// What is known of one spelling.
#[derive(Clone)]
pub struct Entry {
    start: u32,
    length: u32,
    /// Its hash in the table that holds it.
    hash: u32,
    /// The value of a valid number, or the index of a plain parameter.
    pub number: Option<i64>,
    /// The first spelling of the same name, in whatever case. Macros are kept there.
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
    /// The first spelling of each name, by a hash that ignores case.
    first_spellings: HashTable<Token>,
    /// Every other spelling, of a name or of anything else.
    others: HashTable<Token>,
    /// What two tokens make when they are pasted, if that is one token.
    pasted: HashMap<(Token, Token), Token>,
    /// The tokens of the numbers from 0 up, or `END`.
    small_numbers: Vec<Token>,
    buffer: Vec<u8>,
}

/// Few files have more new names than one in so many bytes.
const BYTES_PER_NAME: usize = 32;
/// A table that is too large is slow, so it is not made for more names than this in advance.
const MOST_EXPECTED: usize = 1 << 13;
/// So many numbers are found without hashing their digits.
const SMALL_NUMBERS: u64 = 1 << 12;

/// The bit by which the cases of a letter differ, in each byte.
const CASE_BITS: u64 = u64::from_le_bytes([0x20; 8]);

/// The bits of `ignored` do not count. No hasher of a crate can ignore case without a copy of the text.
#[inline(always)]
fn hash_of(text: &[u8], ignored: u64) -> u32 {
    let mix = |hash: u64, word: u64| {
        let product = u128::from(hash ^ (word | ignored)) * 0x9e37_79b9_7f4a_7c15;
        (product >> 64) as u64 ^ product as u64
    };
    let start = (text.len() as u64).wrapping_mul(0x243f_6a88_85a3_08d3);
    let half = |bytes: &[u8; 4]| u64::from(u32::from_le_bytes(*bytes));
    (match (text.last_chunk(), text.first_chunk().zip(text.last_chunk())) {
        (Some(&last), _) => {
            let words = text[..text.len() - 1].as_chunks().0.iter();
            mix(words.fold(start, |hash, &word| mix(hash, u64::from_le_bytes(word))), u64::from_le_bytes(last))
        }
        (_, Some((first, last))) => mix(start, half(first) | half(last) << 32),
        _ => mix(start, text.iter().fold(0, |word, &byte| word << 8 | u64::from(byte))),
    }) as u32
}

/// The table takes its tags from the highest bits.
#[inline(always)]
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Names {
    pub fn new() -> Self {
        let (text, entries) = (Vec::with_capacity(1 << 13), Vec::with_capacity(1 << 9));
        let (first_spellings, others) = (HashTable::with_capacity(1 << 9), HashTable::with_capacity(1 << 7));
        let mut names = Self {
            text,
            entries,
            first_spellings,
            others,
            pasted: HashMap::new(),
            small_numbers: Vec::new(),
            buffer: Vec::new(),
        };
        for byte in 0..128 {
            names.push(Kind::Operator, &[byte], 0);
        }
        for operator in LONG_OPERATORS {
            names.push(Kind::Operator, operator.as_bytes(), 0);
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
    pub fn word(&self, token: Token) -> Vec<u8> {
        let text = self.text(token);
        if token.is_among(Kind::Name, Kind::Directive) { text.to_ascii_lowercase() } else { text.to_vec() }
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

    /// Makes room for the names of so much text, since growing in steps would copy them all at each.
    pub fn expect(&mut self, bytes: usize) {
        self.text.reserve(bytes);
        self.entries.reserve(bytes / BYTES_PER_NAME);
        self.first_spellings.reserve((bytes / BYTES_PER_NAME / 2).min(MOST_EXPECTED), |token| {
            widened(self.entries[token.index()].hash)
        });
    }

    /// The token of this spelling. A spelling always has the same kind.
    #[inline(always)]
    pub fn intern(&mut self, kind: Kind, text: &[u8]) -> Token {
        if !matches!(kind, Kind::Name | Kind::Directive) {
            return self.intern_other(kind, text, None);
        }
        let hash = hash_of(text, CASE_BITS);
        match self.first_spellings.iter_hash(widened(hash)).find(|&&token| self.entry(token).hash == hash) {
            Some(&token) if self.is_spelled(token, text) => token,
            Some(_) => self.intern_unusual(kind, text, hash),
            None => self.insert_name(kind, text, hash),
        }
    }

    /// Most words are too short for a call of `memcmp` to pay.
    #[inline(always)]
    fn is_spelled(&self, token: Token, text: &[u8]) -> bool {
        let known = self.text(token);
        match *text {
            [a, b, c] => *known == [a, b, c],
            [a, b, c, d] => *known == [a, b, c, d],
            _ => known == text,
        }
    }

    pub fn name(&mut self, text: &str) -> Token {
        self.intern(Kind::Name, text.as_bytes())
    }

    /// A name that has first been seen in another case, or that shares its hash with another.
    #[inline(never)]
    fn intern_unusual(&mut self, kind: Kind, text: &[u8], hash: u32) -> Token {
        let is_same = |&token: &Token| self.entry(token).hash == hash && self.text(token).eq_ignore_ascii_case(text);
        match self.first_spellings.find(widened(hash), is_same) {
            Some(&first) if self.is_spelled(first, text) => first,
            Some(&first) => self.intern_other(kind, text, Some(first)),
            None => self.insert_name(kind, text, hash),
        }
    }

    #[inline(never)]
    fn insert_name(&mut self, kind: Kind, text: &[u8], hash: u32) -> Token {
        let token = self.push(kind, text, hash);
        self.first_spellings.insert_unique(widened(hash), token, |token| widened(self.entries[token.index()].hash));
        token
    }

    #[inline(never)]
    fn intern_other(&mut self, kind: Kind, text: &[u8], folded: Option<Token>) -> Token {
        let hash = hash_of(text, 0);
        if let Some(&token) = self.others.iter_hash(widened(hash)).find(|&&token| self.is_spelled(token, text)) {
            return token;
        }
        let token = self.push(kind, text, hash);
        self.entry_mut(token).folded = folded.unwrap_or(token);
        self.others.insert_unique(widened(hash), token, |token| widened(self.entries[token.index()].hash));
        token
    }

    #[inline(always)]
    fn push(&mut self, kind: Kind, text: &[u8], hash: u32) -> Token {
        let token = Token::new(kind, self.entries.len());
        self.entries.push(Entry {
            start: self.text.len() as u32,
            length: text.len() as u32,
            hash,
            number: match kind {
                Kind::Number => crate::literal::integer(text),
                Kind::Parameter if text != b"%00" => crate::literal::digits(&text[1..], 10),
                _ => None,
            },
            folded: token,
            single: 0,
            multi: 0,
            symbol: 0,
            keyword: None,
            directive: if kind == Kind::Directive {
                Directive::named(&text[1..].to_ascii_lowercase())
            } else {
                Directive::Nothing
            },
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
        if first.is(Kind::Name) && next.is_among(Kind::Number, Kind::Name) {
            return out.push(self.join_anew(first, next));
        }
        let (text, start) = (self.spell(&[first, next]), out.len());
        crate::lexer::tokenize(&text, crate::lexer::Reader::Preprocessor, self, out);
        if let [token] = out[start..] {
            self.pasted.insert((first, next), token);
        }
    }

    /// The name that is `first` and then `second`.
    pub fn join(&mut self, first: Token, second: Token) -> Token {
        self.pasted.get(&(first, second)).copied().unwrap_or_else(|| self.join_anew(first, second))
    }

    fn join_anew(&mut self, first: Token, second: Token) -> Token {
        let (mut text, known) = (std::mem::take(&mut self.buffer), self.entries.len());
        text.clear();
        text.extend_from_slice(self.text(first));
        text.extend_from_slice(self.text(second));
        let token = self.intern(Kind::Name, &text);
        self.buffer = text;
        // Many names are made only once.
        if token.index() < known {
            self.pasted.insert((first, second), token);
        }
        token
    }
}
