//! Expressions. A value is a number, or a sum of a number, addresses and registers, each with a factor.

use asmith_core::{Error, Result, error};
use asmith_x86::nasm::{Hint, Register, Wrt};

use crate::keyword::{Keyword, Logarithm};
use crate::literal;
use crate::program::Program;
use crate::token::{Cursor, Kind, LONG_OPERATORS, Token};

/// Past this, the stack of a small thread would be at risk.
const DEEPEST: usize = 500;

/// What an address is counted from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Section(u32),
    /// An external or common symbol.
    Import(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    Register(Register),
    /// Any symbol that has not been defined yet. As in NASM, one of them cancels another.
    Unknown,
    Base(Base),
}

const MOST_TERMS: usize = 5;

#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    /// `None` if no number is in the sum, not even 0.
    pub number: Option<i64>,
    terms: [Option<(Term, i64)>; MOST_TERMS],
    pub wrt: Option<Wrt>,
}

/// A number, or the index of a sum among those of the current line.
#[derive(Clone, Copy, Debug)]
pub enum Value {
    Number(i64),
    Sum(u32),
}

impl Sum {
    fn of(term: Term, number: Option<i64>) -> Self {
        Self { number, terms: std::array::from_fn(|at| (at == 0).then_some((term, 1))), wrt: None }
    }

    pub fn terms(&self) -> impl Iterator<Item = (Term, i64)> {
        self.terms.into_iter().flatten()
    }

    pub fn is_unknown(&self) -> bool {
        self.terms().any(|(term, _)| term == Term::Unknown)
    }

    fn has_registers(&self) -> bool {
        self.terms().any(|(term, _)| matches!(term, Term::Register(_)))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operator {
    Choose,
    Or,
    Xor,
    And,
    Equal,
    Unequal,
    Less,
    Greater,
    AtMost,
    AtLeast,
    Order,
    BitOr,
    BitXor,
    BitAnd,
    Left,
    Right,
    SignedRight,
    Add,
    Subtract,
    Multiply,
    Divide,
    SignedDivide,
    Remainder,
    SignedRemainder,
}

/// The rank of the comparisons, above which `wrt` takes its operands.
const COMPARISON: u8 = 5;
const SUM: u8 = 10;

/// By the index of its token: each binary operator and its rank. The higher binds the tighter.
static OPERATORS: [Option<(Operator, u8)>; 128 + LONG_OPERATORS.len()] = {
    use Operator::*;
    let mut table = [None; 128 + LONG_OPERATORS.len()];
    let short = [
        (b'?', Choose, 1),
        (b'=', Equal, 5),
        (b'<', Less, 5),
        (b'>', Greater, 5),
        (b'|', BitOr, 6),
        (b'^', BitXor, 7),
        (b'&', BitAnd, 8),
        (b'+', Add, 10),
        (b'-', Subtract, 10),
        (b'*', Multiply, 11),
        (b'/', Divide, 11),
        (b'%', Remainder, 11),
    ];
    let long = [
        (Left, 9),
        (SignedRight, 9),
        (Order, 5),
        (Left, 9),
        (Right, 9),
        (SignedDivide, 11),
        (SignedRemainder, 11),
        (Equal, 5),
        (Unequal, 5),
        (Unequal, 5),
        (AtMost, 5),
        (AtLeast, 5),
        (And, 4),
        (Or, 2),
        (Xor, 3),
    ];
    let mut at = 0;
    while at < long.len() {
        table[128 + at] = Some(long[at]);
        if at < short.len() {
            table[short[at].0 as usize] = Some((short[at].1, short[at].2));
        }
        at += 1;
    }
    table
};

#[inline]
fn calculate(operator: Operator, left: i64, right: i64) -> Result<i64> {
    use Operator::*;
    let (unsigned, by) = (left as u64, right as u64);
    Ok(match operator {
        Divide | SignedDivide | Remainder | SignedRemainder if right == 0 => {
            return Err(Error::new("division by zero"));
        }
        Or => (left != 0 || right != 0).into(),
        Xor => ((left != 0) != (right != 0)).into(),
        And | Choose => (left != 0 && right != 0).into(),
        Equal => (left == right).into(),
        Unequal => (left != right).into(),
        // NASM compares the difference with 0.
        Less => (left.wrapping_sub(right) < 0).into(),
        Greater => (left.wrapping_sub(right) > 0).into(),
        AtMost => (left.wrapping_sub(right) <= 0).into(),
        AtLeast => (left.wrapping_sub(right) >= 0).into(),
        // The manual has -1 for the lesser, but NASM gives 0.
        Order => left.wrapping_sub(right).clamp(0, 1),
        BitOr => left | right,
        BitXor => left ^ right,
        BitAnd => left & right,
        Left => left.wrapping_shl(right as u32),
        Right => unsigned.wrapping_shr(right as u32) as i64,
        SignedRight => left.wrapping_shr(right as u32),
        Add => left.wrapping_add(right),
        Subtract => left.wrapping_sub(right),
        Multiply => left.wrapping_mul(right),
        Divide => (unsigned / by) as i64,
        SignedDivide => left.wrapping_div(right),
        Remainder => (unsigned % by) as i64,
        SignedRemainder => left.wrapping_rem(right),
    })
}

/// What the expressions of the current line have left behind.
#[derive(Default)]
pub struct Scratch {
    sums: Vec<Sum>,
    pub hint: Hint,
    /// Whether the last value is a 0 that a sum has left. NASM takes that for no number at all, which shows in the hint.
    has_cancelled: bool,
    /// Whether a label or `$` has been read that a later pass may move.
    pub may_move: bool,
    /// The first symbol that had no value.
    pub undefined: Option<Token>,
    depth: usize,
}

impl Scratch {
    #[inline]
    pub fn clear(&mut self) {
        self.sums.clear();
        (self.may_move, self.undefined, self.depth) = (false, None, 0);
    }
}

impl Program {
    /// Reads an expression, with any `wrt` after it.
    #[inline]
    pub fn expression(&mut self, cursor: &mut Cursor<'_>) -> Result<Value> {
        let value = self.binary(cursor, 0)?;
        match cursor.peek() {
            next if next.is(Kind::Name) && self.names.keyword(next) == Keyword::Wrt => {
                self.with_respect_to(value, cursor)
            }
            _ => Ok(value),
        }
    }

    /// Reads an expression that must be a number now. `user` is what needs it, for the message.
    #[inline]
    pub fn critical(&mut self, cursor: &mut Cursor<'_>, user: &str) -> Result<i64> {
        match self.expression(cursor)? {
            Value::Number(number) if self.scratch.undefined.is_none() => Ok(number),
            _ => Err(self.not_constant(user)),
        }
    }

    #[cold]
    pub fn not_constant(&mut self, user: &str) -> Error {
        self.reporter.is_hopeless = true;
        match self.scratch.undefined {
            Some(name) => error!("symbol `{}' not defined before use", self.names.show(name))
                .with_help(format!("{user} needs its value here")),
            None => error!("non-constant value given to {user}"),
        }
    }

    pub fn sum(&self, value: Value) -> Sum {
        match value {
            Value::Number(number) => Sum { number: Some(number), ..Sum::default() },
            Value::Sum(index) => self.scratch.sums[index as usize],
        }
    }

    fn keep(&mut self, sum: Sum) -> Value {
        if sum.terms().next().is_none() && sum.wrt.is_none() {
            return Value::Number(sum.number.unwrap_or(0));
        }
        self.scratch.sums.push(sum);
        Value::Sum(self.scratch.sums.len() as u32 - 1)
    }

    pub fn address(&mut self, base: Option<Base>, offset: i64) -> Value {
        base.map_or(Value::Number(offset), |base| self.keep(Sum::of(Term::Base(base), Some(offset))))
    }

    pub fn unknown(&mut self) -> Value {
        self.keep(Sum::of(Term::Unknown, None))
    }

    fn with_respect_to(&mut self, value: Value, cursor: &mut Cursor<'_>) -> Result<Value> {
        cursor.advance();
        let wrt = Wrt::named(self.names.text(cursor.peek())).filter(|&wrt| self.knows(wrt));
        let wrt = wrt.ok_or_else(|| {
            error!("`wrt {}' is not supported by the {} format", self.names.show(cursor.peek()), self.format.name())
        })?;
        cursor.advance();
        // A plain number is the same with respect to anything.
        let sum = self.sum(value);
        let has_address = sum.terms().any(|(term, _)| !matches!(term, Term::Register(_)));
        let value = self.keep(Sum { wrt: has_address.then_some(wrt), ..sum });
        self.continue_binary(value, cursor, COMPARISON)
    }

    /// Reads operators that rank above `least`.
    #[inline]
    fn binary(&mut self, cursor: &mut Cursor<'_>, least: u8) -> Result<Value> {
        let left = self.operand(cursor)?;
        self.continue_binary(left, cursor, least)
    }

    fn continue_binary(&mut self, mut left: Value, cursor: &mut Cursor<'_>, least: u8) -> Result<Value> {
        let next = |cursor: &mut Cursor<'_>| OPERATORS.get(cursor.peek().index()).copied().flatten();
        while let Some((operator, rank)) = next(cursor).filter(|&(_, rank)| rank > least) {
            cursor.advance();
            if operator == Operator::Choose {
                return self.choose(left, cursor);
            }
            let is_left_void = self.scratch.has_cancelled;
            let mut right = self.operand(cursor)?;
            if next(cursor).is_some_and(|(_, later)| later > rank) {
                right = self.continue_binary(right, cursor, rank)?;
            }
            let is_right_void = self.scratch.has_cancelled;
            left = match (left, right) {
                (Value::Number(left), Value::Number(right)) => {
                    let result = calculate(operator, left, right)?;
                    if rank == SUM && result != 0 && !is_left_void && !is_right_void {
                        self.scratch.hint = Hint::Summed;
                    }
                    Value::Number(result)
                }
                _ if rank == SUM && is_right_void => left,
                _ if operator == Operator::Add && is_left_void => right,
                _ => self.combine(operator, left, right)?,
            };
            self.scratch.has_cancelled =
                matches!(left, Value::Number(0)) && (rank == SUM || operator == Operator::Multiply && is_right_void);
        }
        Ok(left)
    }

    fn nested(&mut self, read: impl FnOnce(&mut Self) -> Result<Value>) -> Result<Value> {
        let limit = self.reporter.sources.limits.expression_depth.min(DEEPEST);
        if self.scratch.depth >= limit {
            return Err(error!("expression is nested more than {limit} deep"));
        }
        self.scratch.depth += 1;
        let value = read(self);
        self.scratch.depth -= 1;
        value
    }

    fn choose(&mut self, condition: Value, cursor: &mut Cursor<'_>) -> Result<Value> {
        let if_true = self.nested(|this| this.binary(cursor, 0))?;
        cursor.expect(Token::COLON, &self.names)?;
        let if_false = self.nested(|this| this.binary(cursor, 0))?;
        match condition {
            Value::Number(number) => Ok(if number != 0 { if_true } else { if_false }),
            _ => self.unknown_or_refuse(&[condition]),
        }
    }

    /// The result of an operator that takes only numbers, on something else.
    fn unknown_or_refuse(&mut self, operands: &[Value]) -> Result<Value> {
        let sums = || operands.iter().map(|&operand| self.sum(operand));
        if sums().any(|sum| sum.is_unknown()) && !sums().any(|sum| sum.has_registers()) {
            return Ok(self.unknown());
        }
        Err(Error::new("this operator may only be applied to scalar values")
            .with_help("an address can be added to, or subtracted from another in its section"))
    }

    #[inline(never)]
    fn combine(&mut self, operator: Operator, left: Value, right: Value) -> Result<Value> {
        use Operator::*;
        match (operator, left, right) {
            (Add, ..) => self.add(left, right, 1),
            (Subtract, ..) => self.add(left, right, -1),
            (Multiply, Value::Number(factor), value) | (Multiply, value, Value::Number(factor)) => {
                if let Hint::Base(register) = self.scratch.hint
                    && self.sum(value).terms().any(|(term, _)| term == Term::Register(register))
                {
                    self.scratch.hint = Hint::Index(register);
                }
                Ok(self.scale(value, factor))
            }
            (Multiply, ..) if self.sum(left).is_unknown() || self.sum(right).is_unknown() => Ok(self.unknown()),
            (Equal | Unequal | Less | Greater | AtMost | AtLeast | Order, ..) => match self.add(left, right, -1)? {
                Value::Number(difference) => calculate(operator, difference, 0).map(Value::Number),
                difference if matches!(operator, Equal | Unequal) && !self.sum(difference).is_unknown() => {
                    Ok(Value::Number((operator == Unequal).into()))
                }
                difference => self.unknown_or_refuse(&[difference]),
            },
            _ => self.unknown_or_refuse(&[left, right]),
        }
    }

    fn scale(&mut self, value: Value, factor: i64) -> Value {
        let mut sum = self.sum(value);
        sum.number = sum.number.map(|number| number.wrapping_mul(factor));
        sum.terms =
            sum.terms.map(|term| term.map(|(term, own)| (term, own.wrapping_mul(factor))).filter(|&(_, own)| own != 0));
        self.keep(sum)
    }

    /// `left + sign * right`
    pub fn add(&mut self, left: Value, right: Value, sign: i64) -> Result<Value> {
        let (mut sum, other) = (self.sum(left), self.sum(right));
        let mut is_summed = false;
        sum.wrt = sum.wrt.or(other.wrt);
        sum.number = match (sum.number, other.number.map(|number| number.wrapping_mul(sign))) {
            (Some(one), Some(other)) => {
                Some(one.wrapping_add(other)).filter(|&number| number != 0).inspect(|_| is_summed = true)
            }
            (one, other) => one.or(other),
        };
        for (term, factor) in other.terms() {
            let factor = factor.wrapping_mul(sign);
            if let Some(like) = sum.terms.iter_mut().find(|known| known.is_some_and(|(known, _)| known == term)) {
                *like = like.map(|(_, own)| (term, own.wrapping_add(factor))).filter(|&(_, own)| own != 0);
                is_summed |= like.is_some();
            } else {
                let free = sum.terms.iter_mut().find(|place| place.is_none());
                *free.ok_or_else(|| Error::new("too many registers and symbols in one sum"))? = Some((term, factor));
            }
        }
        if is_summed {
            self.scratch.hint = Hint::Summed;
        }
        if self.sum(left).is_unknown() || other.is_unknown() {
            let is_kept = |&(term, _): &(Term, i64)| !matches!(term, Term::Base(_));
            if sum.is_unknown() {
                (sum.number, sum.terms) = (None, sum.terms.map(|term| term.filter(is_kept)));
            }
        }
        Ok(self.keep(sum))
    }

    #[inline]
    fn operand(&mut self, cursor: &mut Cursor<'_>) -> Result<Value> {
        self.scratch.has_cancelled = false;
        let token = cursor.peek();
        match self.names.entry(token).number {
            Some(number) if token.is(Kind::Number) => {
                cursor.advance();
                Ok(Value::Number(number))
            }
            _ => self.other_operand(token, cursor),
        }
    }

    fn other_operand(&mut self, token: Token, cursor: &mut Cursor<'_>) -> Result<Value> {
        const NOT: Token = Token::operator(b'!');
        const COMPLEMENT: Token = Token::operator(b'~');
        let mut at_token = *cursor;
        cursor.advance();
        match token {
            _ if token.is(Kind::Name) => self.named_operand(token, cursor),
            Token::OPEN => {
                let value = self.nested(|this| this.expression(cursor))?;
                cursor.expect(Token::CLOSE, &self.names).map(|()| value)
            }
            Token::PLUS | Token::MINUS | NOT | COMPLEMENT => match (token, self.nested(|this| this.operand(cursor))?) {
                (Token::PLUS, value) => Ok(value),
                (Token::MINUS, Value::Number(number)) => Ok(Value::Number(number.wrapping_neg())),
                (Token::MINUS, value) => Ok(self.scale(value, -1)),
                (_, Value::Number(number)) => {
                    Ok(Value::Number(if token == NOT { (number == 0).into() } else { !number }))
                }
                (_, value) => self.unknown_or_refuse(&[value]),
            },
            Token::HERE | Token::SECTION_START => Ok(self.here(token == Token::HERE)),
            _ if token.is(Kind::Text) => {
                let content = literal::unquote(self.names.text(token))?;
                Ok(self.characters(&content))
            }
            _ if token.is(Kind::Number) => Err(error!("invalid number `{}'", self.names.show(token))),
            _ if token.is(Kind::Float) => {
                Err(error!("a floating-point constant such as `{}' cannot stand here", self.names.show(token))
                    .with_help("__?float32?__() and its kin give its bits"))
            }
            _ => Err(at_token.expected("an expression", &self.names)),
        }
    }

    fn characters(&mut self, content: &[u8]) -> Value {
        if content.len() > 8 {
            self.warn("other", Error::new("character constant too long"));
        }
        Value::Number(literal::characters(content))
    }

    fn named_operand(&mut self, token: Token, cursor: &mut Cursor<'_>) -> Result<Value> {
        match self.names.keyword(token) {
            Keyword::Register(register) => {
                if self.scratch.hint == Hint::Nothing {
                    self.scratch.hint = Hint::Base(register);
                }
                Ok(self.keep(Sum::of(Term::Register(register), None)))
            }
            Keyword::Nothing | Keyword::Mnemonic(_) => self.symbol_value(token),
            Keyword::FloatBits(format, shift) => {
                cursor.expect(Token::OPEN, &self.names)?;
                let bits = self
                    .float(cursor, format)?
                    .ok_or_else(|| cursor.expected("a floating-point number", &self.names))?;
                cursor.expect(Token::CLOSE, &self.names).map(|()| Value::Number((bits >> shift) as i64))
            }
            Keyword::Transcode { size, is_big_endian } => {
                let content = self.transcoded(cursor, size, is_big_endian)?;
                Ok(self.characters(&content))
            }
            Keyword::Logarithm(rule) => match self.nested(|this| this.operand(cursor))? {
                Value::Number(number) => self.logarithm(number as u64, rule),
                value => self.unknown_or_refuse(&[value]),
            },
            Keyword::Seg => Err(error!("the {} format has no segment bases for `seg'", self.format.name())),
            _ => Err(error!("expected an expression, found the keyword `{}'", self.names.show(token))),
        }
    }

    fn logarithm(&mut self, number: u64, rule: Logarithm) -> Result<Value> {
        let inexact = || error!("ilog2 argument {number} is not a power of two");
        match rule {
            _ if number.is_power_of_two() => {}
            Logarithm::Error => return Err(inexact()),
            Logarithm::Warning => self.warn("other", inexact()),
            Logarithm::Ceiling if number > 0 => return Ok(Value::Number((number.ilog2() + 1).into())),
            Logarithm::Floor | Logarithm::Ceiling => {}
        }
        Ok(Value::Number(number.max(1).ilog2().into()))
    }

    /// Reads the string after `__?utf16?__` or its like.
    pub fn transcoded(&mut self, cursor: &mut Cursor<'_>, size: u8, is_big_endian: bool) -> Result<Vec<u8>> {
        let is_bracketed = cursor.eat(Token::OPEN);
        if !cursor.peek().is(Kind::Text) {
            return Err(cursor.expected("a string", &self.names));
        }
        let content = literal::unquote(self.names.text(cursor.take()))?;
        if is_bracketed {
            cursor.expect(Token::CLOSE, &self.names)?;
        }
        literal::transcode(&content, size.into(), is_big_endian)
    }

    /// Reads a floating-point constant with its sign, if one is next.
    pub fn float(&mut self, cursor: &mut Cursor<'_>, format: crate::float::Format) -> Result<Option<u128>> {
        let Some((token, is_negative)) = self.float_token(cursor) else { return Ok(None) };
        let (bits, has_overflowed) =
            self.state.float.convert(&self.names.text(token).to_ascii_lowercase(), is_negative, format)?;
        if has_overflowed {
            self.warn("float-overflow", Error::new("overflow in floating-point constant"));
        }
        Ok(Some(bits))
    }

    pub fn float_token(&mut self, cursor: &mut Cursor<'_>) -> Option<(Token, bool)> {
        let (mut ahead, mut is_negative) = (*cursor, false);
        while matches!(ahead.peek(), Token::PLUS | Token::MINUS) {
            is_negative ^= ahead.take() == Token::MINUS;
        }
        let token = ahead.take();
        let is_float =
            token.is(Kind::Float) || token.is(Kind::Name) && self.names.keyword(token) == Keyword::SpecialFloat;
        is_float.then(|| *cursor = ahead).map(|()| (token, is_negative))
    }
}
