//! Parses expressions with an explicit stack, so that nesting is bounded by a limit and not by the machine's stack.

use asmith_core::symbol::{Definition, flag};
use asmith_core::{Assignment, BinaryOp, Error, Modifier, Result, SymbolId, UnaryOp, Value, error, lossy};
use hashbrown::HashMap;

use crate::{Assembly, Cursor, is_name_byte, is_name_start, literal};

/// How deep one `.eqv` may refer to others.
const DEFERRAL_DEPTH: u32 = 256;
/// How many others one use of an `.eqv` may read. Each that names another twice doubles the number.
const MOST_DEFERRALS: u32 = 1 << 14;

/// What waits for the operand being read.
#[derive(Clone, Copy, Debug)]
enum Pending {
    Unary(UnaryOp),
    Binary(BinaryOp, Value),
    /// A bracket, by the byte that closes it.
    Open(u8),
}

/// Reads the expressions of a syntax that has a grammar of its own, as x86's Intel syntax has.
pub type ExpressionReader = std::sync::Arc<dyn Fn(&mut Cursor<'_>, &mut Assembly) -> Result<Value> + Send + Sync>;

/// What is kept from one expression to the next.
#[derive(Default)]
pub(crate) struct Expressions {
    pending: Vec<Pending>,
    reader: Option<ExpressionReader>,
    /// The text of each `.eqv`.
    deferred: HashMap<SymbolId, Option<Vec<u8>>>,
    deferral_depth: u32,
    /// How many texts the outermost `.eqv` in use has had read.
    deferrals: u32,
}

impl Assembly {
    /// Has `reader` read every expression from now on. `None` returns to the usual grammar.
    pub fn set_expression_reader(&mut self, reader: Option<ExpressionReader>) {
        self.expressions.reader = reader;
    }

    /// Reads an expression, and stops before the first byte that cannot continue it.
    /// An `@modifier` after any operand applies to the whole.
    #[inline]
    pub fn expression(&mut self, cursor: &mut Cursor<'_>) -> Result<Value> {
        if let Some(reader) = &self.expressions.reader {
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
        let mut stack = std::mem::take(&mut self.expressions.pending);
        stack.clear();
        let result = self.compound(cursor, first, &mut stack);
        self.expressions.pending = stack;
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
                let next = read_operator(cursor);
                value = self.reduce(stack, value, next.map_or(0, self.grammar.operator_rank));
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
                Some(&Pending::Binary(op, left)) if rank == 0 || (self.grammar.operator_rank)(op) >= rank => {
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
                b"." => self.not_from_text_alone(|out| Ok(out.dot())),
                name => {
                    let symbol = self.symbol(name);
                    self.value_of(symbol)
                }
            },
            _ => self.not_from_text_alone(|out| out.rare_primary(cursor)),
        }
    }

    /// Runs `read` for any operand but a number or a name, so that the line is not cached.
    #[inline]
    fn not_from_text_alone(&mut self, read: impl FnOnce(&mut Self) -> Result<Value>) -> Result<Value> {
        self.note_dependence();
        read(self)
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
                if let Some(number) = (self.grammar.percent_register)(cursor) {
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
        if is_name_byte(direction) {
            self.note_dependence();
        }
        if direction == b'$' && self.grammar.has_dollar_labels {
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

    #[inline(always)]
    fn is_deferred(&self, symbol: SymbolId) -> bool {
        !self.expressions.deferred.is_empty() && self.symbols.attributes(symbol).flags & flag::DEFERRED != 0
    }

    /// The number that `symbol` has been given.
    #[inline(always)]
    pub fn number_of(&self, symbol: SymbolId) -> Option<i64> {
        self.symbols.constant(symbol).filter(|_| !self.is_deferred(symbol))
    }

    /// Reads the expression of an `.eqv` again.
    #[cold]
    fn deferred_value(&mut self, symbol: SymbolId) -> Result<Value> {
        self.expressions.deferrals =
            if self.expressions.deferral_depth == 0 { 0 } else { self.expressions.deferrals + 1 };
        if self.expressions.deferral_depth == DEFERRAL_DEPTH || self.expressions.deferrals > MOST_DEFERRALS {
            let limits = format!("{DEFERRAL_DEPTH} deep, or more than {MOST_DEFERRALS} times");
            return Err(error!(".eqv symbols refer to each other more than {limits}; define some with .set"));
        }
        // Taking the text out while it is read is what finds a loop.
        let Some(text) = self.expressions.deferred.get_mut(&symbol).and_then(Option::take) else {
            return Err(error!("symbol definition loop encountered at `{}'", self.symbols.display_name(symbol)));
        };
        self.expressions.deferral_depth += 1;
        let result = self.expression(&mut Cursor::new(&text));
        self.expressions.deferral_depth -= 1;
        self.expressions.deferred.insert(symbol, Some(text));
        result.map_err(|error| Error::new(error.message()))
    }

    fn suffix_modifier(&mut self, cursor: &mut Cursor<'_>, earlier: Modifier) -> Result<Modifier> {
        let start = cursor.position();
        cursor.advance(1);
        let name = cursor.word();
        let fault = match (self.grammar.suffix_modifier)(name, self) {
            Some(modifier) if earlier == Modifier::NONE => return Ok(modifier),
            Some(_) => Error::new("an expression takes one relocation modifier at most"),
            None => {
                let error = error!("unknown relocation modifier `@{}' for this target", lossy(name));
                (self.grammar.modifier_advice)(name).into_iter().fold(error, Error::with_help)
            }
        };
        Err(fault.at(cursor.span_from(start)))
    }

    /// Reads an expression that must be a number by now.
    #[inline]
    pub fn constant_expression(&mut self, cursor: &mut Cursor<'_>) -> Result<i64> {
        let start = cursor.position();
        let value = self.expression(cursor)?;
        self.evaluator.is_last_chance = true;
        let number = self.try_constant(value);
        self.evaluator.is_last_chance = false;
        number.ok_or_else(|| {
            Error::new("bad or irreducible absolute expression")
                .at(cursor.span_from(start))
                .with_help("expected a number that is known at this point")
        })
    }

    /// Defines a symbol as `.eqv` does: each use reads the expression at the cursor again.
    pub fn assign_deferred(&mut self, symbol: SymbolId, cursor: &mut Cursor<'_>) -> Result<()> {
        let start = cursor.position();
        let value = self.expression(cursor)?;
        let is_literal = !cursor.since(start).iter().any(|&byte| is_name_start(byte));
        let is_literal = is_literal || self.as_register_plus_offset(value).is_some_and(|(_, offset)| offset == 0);
        let value = if is_literal { value } else { Value::symbol(self.symbol_for(value)) };
        self.assign(symbol, value, Assignment::Final)?;
        if !is_literal {
            self.symbols.attributes_mut(symbol).flags |= flag::DEFERRED;
            self.expressions.deferred.insert(symbol, Some(cursor.since(start).to_vec()));
        }
        Ok(())
    }
}

/// Reads an operator, if one is next.
#[inline]
pub fn read_operator(cursor: &mut Cursor<'_>) -> Option<BinaryOp> {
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
