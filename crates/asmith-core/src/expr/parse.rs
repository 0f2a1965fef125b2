//! Parses expressions with an explicit stack, so that nesting is bounded by a limit and not by the machine's stack.

use super::{BinaryOp, UnaryOp};
use crate::symbol::{Definition, flag};
use crate::{Cursor, Emitter, Error, Modifier, Result, SymbolId, Value, error, is_name_byte, is_name_start};
use crate::{literal, lossy};

/// How deep one `.eqv` may refer to others.
const DEFERRAL_DEPTH: u32 = 256;
/// How many others one use of an `.eqv` may read. Each that names another twice doubles the number.
const MOST_DEFERRALS: u32 = 1 << 14;

/// What waits for the operand being read.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Pending {
    Unary(UnaryOp),
    Binary(BinaryOp, Value),
    /// A bracket, by the byte that closes it.
    Open(u8),
}

/// Reads the expressions of a syntax that has a grammar of its own, as x86's Intel syntax has.
pub type ExpressionReader = std::sync::Arc<dyn Fn(&mut Cursor<'_>, &mut Emitter) -> Result<Value> + Send + Sync>;

impl Emitter {
    /// Has `reader` read every expression from now on. `None` returns to the usual grammar.
    pub fn set_expression_reader(&mut self, reader: Option<ExpressionReader>) {
        self.expression_reader = reader;
    }

    /// Whether expressions have the usual grammar, in which every name is a symbol.
    #[inline]
    pub fn has_usual_expressions(&self) -> bool {
        self.expression_reader.is_none()
    }

    /// Reads an expression, and stops before the first byte that cannot continue it.
    /// An `@modifier` after any operand applies to the whole.
    #[inline]
    pub fn expression(&mut self, cursor: &mut Cursor<'_>) -> Result<Value> {
        if let Some(reader) = &self.expression_reader {
            return std::sync::Arc::clone(reader)(cursor, self);
        }
        let mut first = None;
        if is_name_byte(cursor.skip_blanks()) {
            let value = self.primary(cursor)?;
            if matches!(cursor.skip_blanks(), crate::END | b',' | b'(' | b']') {
                return Ok(value);
            }
            first = Some(value);
        }
        let mut stack = std::mem::take(&mut self.pending_operators);
        stack.clear();
        let result = self.compound(cursor, first, &mut stack);
        self.pending_operators = stack;
        result
    }

    fn compound(
        &mut self,
        cursor: &mut Cursor<'_>,
        mut first: Option<Value>,
        stack: &mut Vec<Pending>,
    ) -> Result<Value> {
        let mut modifier = Modifier::NONE;
        loop {
            let mut value = match first.take() {
                Some(value) => value,
                None => self.prefixed_primary(cursor, stack)?,
            };
            loop {
                if cursor.skip_blanks() == b'@' {
                    modifier = self.suffix_modifier(cursor, modifier)?;
                }
                let next = BinaryOp::read(cursor);
                value = self.reduce(stack, value, next.map_or(0, self.dialect.operator_rank));
                if let Some(op) = next {
                    stack.push(Pending::Binary(op, value));
                    break;
                }
                match stack.pop() {
                    Some(Pending::Open(closer)) => cursor.expect(closer)?,
                    _ => return Ok(value.with_modifier(modifier)),
                }
            }
        }
    }

    /// Applies the waiting operators that bind at least as tightly as `rank`.
    #[inline]
    fn reduce(&mut self, stack: &mut Vec<Pending>, mut value: Value, rank: u8) -> Value {
        loop {
            value = match stack.last() {
                Some(&Pending::Unary(op)) => self.unary(op, value),
                Some(&Pending::Binary(op, left)) if rank == 0 || (self.dialect.operator_rank)(op) >= rank => {
                    self.binary(op, left, value)
                }
                _ => return value,
            };
            stack.pop();
        }
    }

    #[inline]
    fn prefixed_primary(&mut self, cursor: &mut Cursor<'_>, stack: &mut Vec<Pending>) -> Result<Value> {
        loop {
            match cursor.skip_blanks() {
                b'(' => stack.push(Pending::Open(b')')),
                b'[' => stack.push(Pending::Open(b']')),
                b'-' => stack.push(Pending::Unary(UnaryOp::Negate)),
                b'~' => stack.push(Pending::Unary(UnaryOp::Complement)),
                b'!' => stack.push(Pending::Unary(UnaryOp::Not)),
                b'+' => {}
                _ => return self.primary(cursor),
            }
            if stack.len() > self.options.expression_depth {
                return Err(self.too_deep(cursor));
            }
            cursor.advance(1);
        }
    }

    #[cold]
    fn too_deep(&self, cursor: &Cursor<'_>) -> Error {
        error!("expression is nested more than {} deep", self.options.expression_depth)
            .at(cursor.next_span())
            .with_help("--max-expression-depth raises the limit")
    }

    /// Reads a number, character, symbol, numeric label reference, `.` or `%register`.
    #[inline]
    pub fn primary(&mut self, cursor: &mut Cursor<'_>) -> Result<Value> {
        match cursor.skip_blanks() {
            b'0'..=b'9' => self.number_or_label(cursor),
            byte if is_name_start(byte) => match cursor.name() {
                b"." => Ok(self.dot()),
                name => {
                    let symbol = self.symbol(name);
                    self.value_of(symbol)
                }
            },
            _ => self.rare_primary(cursor),
        }
    }

    fn rare_primary(&mut self, cursor: &mut Cursor<'_>) -> Result<Value> {
        let start = *cursor;
        match cursor.peek() {
            b'\'' => return Ok(Value::constant(i64::from(literal::character(cursor)?))),
            b'"' => {
                let symbol = self.symbol(&cursor.symbol_name()?);
                return self.value_of(symbol);
            }
            b'%' => {
                if let Some(number) = (self.dialect.percent_register)(cursor) {
                    return Ok(self.register_value(number));
                }
            }
            _ => {}
        }
        Err(start.expected(&"an expression"))
    }

    #[inline]
    fn number_or_label(&mut self, cursor: &mut Cursor<'_>) -> Result<Value> {
        let start = cursor.position();
        let number = literal::integer(cursor)?;
        let direction = cursor.peek();
        if direction == b'$' && self.dialect.has_dollar_labels {
            cursor.advance(1);
            let label = self.dollar_label(number);
            return self.value_of(label);
        }
        if !matches!(direction, b'b' | b'f') || is_name_byte(cursor.peek_at(1)) {
            return Ok(Value::constant(number as i64));
        }
        cursor.advance(1);
        let label = match direction {
            b'f' => self.next_numeric_label(number),
            _ => self.previous_numeric_label(number).map_err(|error| error.at(cursor.span_from(start)))?,
        };
        self.value_of(label)
    }

    /// What a use of `symbol` stands for at this point: its number if it has one by now, or else itself.
    #[inline(always)]
    pub fn value_of(&mut self, symbol: SymbolId) -> Result<Value> {
        if self.is_deferred(symbol) {
            return self.deferred_value(symbol);
        }
        if let Definition::Constant(number) = self.symbols.definition(symbol) {
            return Ok(Value::constant(number));
        }
        self.symbols.mark_referenced(symbol);
        Ok(Value::symbol(symbol))
    }

    /// `symbol` itself, even if it is a number by now. It keeps the value in force here if it is redefined later.
    pub fn refer_to(&mut self, symbol: SymbolId) -> Value {
        self.symbols.mark_referenced(symbol);
        Value::symbol(symbol)
    }

    #[inline(always)]
    fn is_deferred(&self, symbol: SymbolId) -> bool {
        !self.deferred.is_empty() && self.symbols.attributes(symbol).flags & flag::DEFERRED != 0
    }

    /// The number that `symbol` has been given.
    #[inline(always)]
    pub fn number_of(&self, symbol: SymbolId) -> Option<i64> {
        self.symbols.constant(symbol).filter(|_| !self.is_deferred(symbol))
    }

    /// Does what [`value_of`](Self::value_of) does, if `symbol` is a label or undefined. Returns whether it is.
    #[inline(always)]
    pub fn refer_to_address(&mut self, symbol: SymbolId) -> bool {
        let is_address = self.symbols.is_address(symbol);
        if is_address {
            self.symbols.mark_referenced(symbol);
        }
        is_address
    }

    /// Reads the expression of an `.eqv` again.
    #[cold]
    fn deferred_value(&mut self, symbol: SymbolId) -> Result<Value> {
        self.deferrals = if self.deferral_depth == 0 { 0 } else { self.deferrals + 1 };
        if self.deferral_depth == DEFERRAL_DEPTH || self.deferrals > MOST_DEFERRALS {
            let limits = format!("{DEFERRAL_DEPTH} deep, or more than {MOST_DEFERRALS} times");
            return Err(error!(".eqv symbols refer to each other more than {limits}; define some with .set"));
        }
        // Taking the text out while it is read is what finds a loop.
        let Some(text) = self.deferred.get_mut(&symbol).and_then(Option::take) else {
            return Err(error!("symbol definition loop encountered at `{}'", self.symbols.display_name(symbol)));
        };
        self.deferral_depth += 1;
        let result = self.expression(&mut Cursor::new(&text));
        self.deferral_depth -= 1;
        self.deferred.insert(symbol, Some(text));
        result.map_err(|error| Error::new(error.message()))
    }

    fn suffix_modifier(&mut self, cursor: &mut Cursor<'_>, earlier: Modifier) -> Result<Modifier> {
        let start = cursor.position();
        cursor.advance(1);
        let name = cursor.word();
        let fault = match (self.dialect.suffix_modifier)(name, self) {
            Some(modifier) if earlier == Modifier::NONE => return Ok(modifier),
            Some(_) => Error::new("an expression takes one relocation modifier at most"),
            None => {
                let error = error!("unknown relocation modifier `@{}' for this target", lossy(name));
                (self.dialect.modifier_advice)(name).into_iter().fold(error, Error::with_help)
            }
        };
        Err(fault.at(cursor.span_from(start)))
    }
}

impl BinaryOp {
    /// Reads an operator, if one is next.
    #[inline]
    pub fn read(cursor: &mut Cursor<'_>) -> Option<BinaryOp> {
        let (op, length) = match (cursor.skip_blanks(), cursor.peek_at(1)) {
            (b'+', _) => (BinaryOp::Add, 1),
            (b'-', _) => (BinaryOp::Subtract, 1),
            (b'*', _) => (BinaryOp::Multiply, 1),
            (b'/', _) => (BinaryOp::Divide, 1),
            (b'%', _) => (BinaryOp::Remainder, 1),
            (b'^', _) => (BinaryOp::Xor, 1),
            (b'<', b'<') => (BinaryOp::ShiftLeft, 2),
            (b'<', b'=') => (BinaryOp::LessOrEqual, 2),
            (b'<', b'>') | (b'!', b'=') => (BinaryOp::NotEqual, 2),
            (b'<', _) => (BinaryOp::Less, 1),
            (b'>', b'>') => (BinaryOp::ShiftRight, 2),
            (b'>', b'=') => (BinaryOp::GreaterOrEqual, 2),
            (b'>', _) => (BinaryOp::Greater, 1),
            (b'=', b'=') => (BinaryOp::Equal, 2),
            (b'!', b'!') => (BinaryOp::Xor, 2),
            (b'!', _) => (BinaryOp::OrNot, 1),
            (b'&', b'&') => (BinaryOp::LogicalAnd, 2),
            (b'&', _) => (BinaryOp::And, 1),
            (b'|', b'|') => (BinaryOp::LogicalOr, 2),
            (b'|', _) => (BinaryOp::Or, 1),
            _ => return None,
        };
        cursor.advance(length);
        Some(op)
    }
}
