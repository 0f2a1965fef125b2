//! The expressions of `#if`, in 64 bits with C's rules.

use asmith_core::{Error, Result, error, lossy};

use crate::Preprocessor;
use crate::token::{Kind, Token};

/// Past this, the stack of a small thread would be at risk.
const DEEPEST: usize = 500;

/// The binary operators, from the loosest rank to the tightest.
const RANKS: [&[&[u8]]; 10] = [
    &[b"||"],
    &[b"&&"],
    &[b"|"],
    &[b"^"],
    &[b"&"],
    &[b"==", b"!="],
    &[b"<", b">", b"<=", b">="],
    &[b"<<", b">>"],
    &[b"+", b"-"],
    &[b"*", b"/", b"%"],
];

#[derive(Clone, Copy)]
struct Integer {
    bits: i64,
    is_unsigned: bool,
}

fn truth(holds: bool) -> Integer {
    Integer { bits: holds.into(), is_unsigned: false }
}

struct Parser<'a> {
    tokens: &'a [Token],
    text: &'a [u8],
    depth: usize,
    is_char_unsigned: bool,
}

impl Preprocessor<'_> {
    /// Reads the rest of the line as a condition.
    pub(crate) fn condition(&mut self) -> Result<bool> {
        let line = self.rest_of_line();
        self.pending.push(Token::END);
        self.pending.extend(line.into_iter().rev());
        let mut tokens = Vec::new();
        loop {
            let token = self.next_expanded(true)?;
            let holds = match token.spelling(&self.text) {
                b"" => break,
                b"defined" => self.is_defined()?,
                question @ (b"__has_include" | b"__has_include_next" | b"__has_attribute" | b"__has_builtin") => {
                    let (is_include, is_next) = (question.starts_with(b"__has_include"), question.ends_with(b"next"));
                    // Headers ask about attributes to learn what the compiler of their C half can do, and a usual one has them.
                    let is_attribute = question == b"__has_attribute";
                    let operand = self.bracketed()?;
                    is_attribute
                        || is_include
                            && self
                                .header_name(&operand)
                                .and_then(|(name, is_angled)| self.find(&name, is_angled, is_next))?
                                .is_some()
                }
                _ => {
                    tokens.push(token);
                    self.spend(size_of::<Token>())?;
                    continue;
                }
            };
            tokens.push(self.new_token(Kind::Number, if holds { b"1" } else { b"0" }));
        }
        self.pending.pop();
        let is_char_unsigned = self.macros.find(b"__CHAR_UNSIGNED__", &self.text).is_some();
        let mut parser = Parser { tokens: &tokens, text: &self.text, depth: 0, is_char_unsigned };
        let value = parser.conditional(true)?;
        match parser.tokens.first() {
            Some(next) => Err(error!("missing binary operator before `{}'", lossy(next.spelling(&self.text)))),
            None => Ok(value.bits != 0),
        }
    }

    fn is_defined(&mut self) -> Result<bool> {
        let first = self.next_raw();
        let is_bracketed = first.is(b'(', &self.text);
        let name = if is_bracketed { self.next_raw() } else { first };
        if name.kind != Kind::Name || is_bracketed && !self.next_raw().is(b')', &self.text) {
            return Err(Error::new("`defined' requires an identifier"));
        }
        Ok(self.macros.find(name.spelling(&self.text), &self.text).is_some())
    }

    fn bracketed(&mut self) -> Result<Vec<Token>> {
        let (is_opened, mut tokens, mut depth) = (self.next_raw().is(b'(', &self.text), Vec::new(), 0);
        while let Some(token) = Some(self.next_raw()).filter(|token| is_opened && token.kind != Kind::End) {
            depth += i32::from(token.is(b'(', &self.text)) - i32::from(token.is(b')', &self.text));
            if depth < 0 {
                return Ok(tokens);
            }
            tokens.push(token);
        }
        Err(Error::new("expected an operand in brackets"))
    }
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &'a [u8] {
        self.tokens.first().map_or(&[], |token| token.spelling(self.text))
    }

    fn eat(&mut self, spelling: &[u8]) -> bool {
        let is_there = self.peek() == spelling;
        self.tokens = &self.tokens[usize::from(is_there)..];
        is_there
    }

    fn expect(&mut self, spelling: &str) -> Result<()> {
        if self.eat(spelling.as_bytes()) { Ok(()) } else { Err(error!("missing `{spelling}' in expression")) }
    }

    fn nested(&mut self, read: impl FnOnce(&mut Self) -> Result<Integer>) -> Result<Integer> {
        self.depth += 1;
        let value = if self.depth > DEEPEST {
            Err(error!("expression is nested more than {DEEPEST} deep"))
        } else {
            read(self)
        };
        self.depth -= 1;
        value
    }

    /// `is_live` says that the value counts, so that a division by zero is a fault.
    fn conditional(&mut self, is_live: bool) -> Result<Integer> {
        let condition = self.binary(0, is_live)?;
        if !self.eat(b"?") {
            return Ok(condition);
        }
        let holds = condition.bits != 0;
        let if_true = self.nested(|this| this.conditional(is_live && holds))?;
        self.expect(":")?;
        let if_false = self.nested(|this| this.conditional(is_live && !holds))?;
        Ok(Integer {
            is_unsigned: if_true.is_unsigned || if_false.is_unsigned,
            ..if holds { if_true } else { if_false }
        })
    }

    fn binary(&mut self, least: usize, is_live: bool) -> Result<Integer> {
        let mut left = self.unary(is_live)?;
        while let Some(rank) =
            RANKS.iter().position(|operators| operators.contains(&self.peek())).filter(|&rank| rank >= least)
        {
            let operator = self.peek();
            self.eat(operator);
            let is_needed = !matches!((operator, left.bits != 0), (b"&&", false) | (b"||", true));
            let right = self.binary(rank + 1, is_live && is_needed)?;
            left = calculate(operator, left, right)
                .or((!is_live).then_some(left))
                .ok_or_else(|| Error::new("division by zero in #if"))?;
        }
        Ok(left)
    }

    fn unary(&mut self, is_live: bool) -> Result<Integer> {
        let (token, spelling) = (*self.tokens.first().ok_or_else(|| Error::new("#if lacks an operand"))?, self.peek());
        self.tokens = &self.tokens[1..];
        let value = match (token.kind, spelling) {
            (Kind::Name, _) => Some(truth(false)),
            (Kind::Number, _) => integer(spelling),
            (_, [b'\'', inner @ .., b'\'']) => character(inner).map(|bits| match bits {
                0x80..=0xff if !self.is_char_unsigned => Integer { bits: bits - 0x100, is_unsigned: false },
                _ => Integer { bits, is_unsigned: false },
            }),
            (_, b"(") => {
                return self
                    .nested(|this| this.conditional(is_live))
                    .and_then(|value| self.expect(")").map(|()| value));
            }
            (_, &[sign @ (b'+' | b'-' | b'~' | b'!')]) => {
                let value = self.nested(|this| this.unary(is_live))?;
                Some(match sign {
                    b'+' => value,
                    b'-' => Integer { bits: value.bits.wrapping_neg(), ..value },
                    b'~' => Integer { bits: !value.bits, ..value },
                    _ => truth(value.bits == 0),
                })
            }
            _ => None,
        };
        value.ok_or_else(|| error!("`{}' is not valid in a preprocessor expression", lossy(spelling)))
    }
}

fn integer(spelling: &[u8]) -> Option<Integer> {
    let text = str::from_utf8(spelling).ok()?.to_ascii_lowercase();
    let digits = text.trim_end_matches(['u', 'l']);
    let number = match digits.as_bytes() {
        [b'0', b'x', ..] => u64::from_str_radix(&digits[2..], 16),
        [b'0', b'b', ..] => u64::from_str_radix(&digits[2..], 2),
        [b'0', ..] => u64::from_str_radix(digits, 8),
        _ => digits.parse(),
    };
    number
        .ok()
        .map(|number| Integer { bits: number as i64, is_unsigned: text.contains('u') || number > i64::MAX as u64 })
}

fn character(inner: &[u8]) -> Option<i64> {
    let digits = |digits, radix| i64::from_str_radix(str::from_utf8(digits).ok()?, radix).ok();
    match inner {
        [b'\\', b'x', rest @ ..] => digits(rest, 16),
        [b'\\', b'0'..=b'7', ..] => digits(&inner[1..], 8),
        &[b'\\', letter] => {
            Some(b"abtnvfr".iter().position(|&known| known == letter).map_or(letter.into(), |at| 7 + at as i64))
        }
        _ => inner.iter().map(|&byte| i64::from(byte)).reduce(|number, byte| number << 8 | byte),
    }
}

fn calculate(operator: &[u8], left: Integer, right: Integer) -> Option<Integer> {
    let is_unsigned = left.is_unsigned || right.is_unsigned && !matches!(operator, b"<<" | b">>");
    let widened = |value: Integer| if is_unsigned { i128::from(value.bits as u64) } else { i128::from(value.bits) };
    let (one, other) = (widened(left), widened(right));
    let bits = match operator {
        b"||" => return Some(truth(one != 0 || other != 0)),
        b"&&" => return Some(truth(one != 0 && other != 0)),
        b"==" | b"!=" => return Some(truth((one == other) == (operator == b"=="))),
        b"<" | b">=" => return Some(truth((one < other) == (operator == b"<"))),
        b">" | b"<=" => return Some(truth((one > other) == (operator == b">"))),
        b"<<" | b">>" if (operator == b"<<") == (right.bits >= 0) => one << right.bits.unsigned_abs().min(64),
        b"<<" | b">>" => one >> right.bits.unsigned_abs().min(64),
        b"|" => one | other,
        b"^" => one ^ other,
        b"&" => one & other,
        b"+" => one + other,
        b"-" => one - other,
        b"*" => one.wrapping_mul(other),
        b"/" => one.checked_div(other)?,
        _ => one.checked_rem(other)?,
    };
    Some(Integer { bits: bits as i64, is_unsigned })
}
