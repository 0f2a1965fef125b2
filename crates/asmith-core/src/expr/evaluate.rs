//! Reduces a value to labels and undefined symbols. It does not recurse, so a chain of definitions may be any length.

use super::{BinaryOp, Expression, merged, negated};
use crate::section::Position;
use crate::symbol::Definition;
use crate::{Emitter, Error, Result, SymbolId, Value, error};

/// What is known of the distances between labels: little while parsing, and all within a section after layout.
pub trait Distances {
    fn between(&self, to: Position, from: Position) -> Option<i64>;
}

#[derive(Clone, Copy, Default)]
struct Memo {
    /// The entry holds only while this is the evaluator's epoch.
    epoch: u64,
    /// `None` while its operands are being evaluated.
    value: Option<Value>,
}

#[derive(Default)]
pub struct Evaluator {
    /// Indexed like the emitter's expressions.
    memos: Vec<Memo>,
    epoch: u64,
    /// Whether addresses are final, so that memos hold from one call to the next.
    frozen: bool,
    /// Whether memos hold from one call to the next for now, because nothing that they measure moves.
    is_held: bool,
    /// Whether the answer is needed now, so that a symbol not yet defined counts as different from all else.
    pub is_last_chance: bool,
    stack: Vec<u32>,
}

impl Evaluator {
    /// Keeps results until [`release`](Self::release), so that a chain of definitions is walked once.
    pub fn hold(&mut self) {
        self.epoch += u64::from(!self.frozen);
        self.is_held = true;
    }

    pub fn release(&mut self) {
        self.is_held = false;
    }

    pub fn freeze(&mut self) {
        self.epoch += 1;
        self.frozen = true;
    }

    /// The result has no modifier, and names only labels, registers and symbols that are undefined or common.
    #[inline(always)]
    pub fn evaluate(&mut self, unit: &Emitter, distances: &impl Distances, value: Value) -> Result<Value> {
        let position = |symbol: Option<SymbolId>| unit.symbols.position(symbol?);
        match position(value.add).zip(position(value.sub)).and_then(|(to, from)| distances.between(to, from)) {
            Some(distance) => Ok(Value::constant(distance.wrapping_add(value.offset))),
            None => self.evaluate_in_full(unit, distances, value),
        }
    }

    #[inline(never)]
    fn evaluate_in_full(&mut self, unit: &Emitter, distances: &impl Distances, value: Value) -> Result<Value> {
        let is_expression = |symbol| matches!(unit.symbols.definition(symbol), Definition::Expression(_));
        if value.add.is_some_and(is_expression) || value.sub.is_some_and(is_expression) {
            self.evaluate_expressions(unit, distances, value)?;
        }
        self.flatten(unit, distances, value)
    }

    fn evaluate_expressions(&mut self, unit: &Emitter, distances: &impl Distances, value: Value) -> Result<()> {
        self.epoch += u64::from(!self.frozen && !self.is_held);
        self.memos.resize(unit.expressions.len(), Memo::default());
        self.stack.clear();
        let result = self.run(unit, distances, value);
        // Each expression left waiting depends on the one that failed. Settling them reports a fault once.
        for index in self.stack.drain(..) {
            self.memos[index as usize].value = Some(Value::constant(0));
        }
        result
    }

    fn run(&mut self, unit: &Emitter, distances: &impl Distances, root: Value) -> Result<()> {
        loop {
            let Some(&index) = self.stack.last() else {
                if self.push_operand(unit, root)? {
                    continue;
                }
                return Ok(());
            };
            let expression = &unit.expressions[index as usize];
            if !self.push_operand(unit, expression.left)? && !self.push_operand(unit, expression.right)? {
                self.memos[index as usize].value = Some(self.apply(unit, distances, expression)?);
                self.stack.pop();
            }
        }
    }

    /// Pushes an expression in `value` that has no result yet, if there is one.
    fn push_operand(&mut self, unit: &Emitter, value: Value) -> Result<bool> {
        for symbol in [value.add, value.sub].into_iter().flatten() {
            let Definition::Expression(index) = unit.symbols.definition(symbol) else { continue };
            let memo = &mut self.memos[index as usize];
            if memo.epoch != self.epoch {
                *memo = Memo { epoch: self.epoch, value: None };
                self.stack.push(index);
                return Ok(true);
            }
            if memo.value.is_none() {
                return Err(error!("symbol definition loop encountered at `{}'", unit.symbols.display_name(symbol)));
            }
        }
        Ok(false)
    }

    fn apply(&self, unit: &Emitter, distances: &impl Distances, expression: &Expression) -> Result<Value> {
        let op = expression.op;
        let left = self.flatten(unit, distances, expression.left)?;
        let right = self.flatten(unit, distances, expression.right)?;
        match (op, left.as_constant(), right.as_constant()) {
            (BinaryOp::Add, ..) => sum(unit, distances, left, right),
            (BinaryOp::Subtract, ..) => sum(unit, distances, left, negated(right)),
            (BinaryOp::Divide | BinaryOp::Remainder, _, Some(0)) => Err(Error::new("division by zero")),
            (_, Some(left), Some(right)) => Ok(Value::constant(op.apply(left, right))),
            _ if op.is_comparison() => self.compare(unit, distances, op, left, right).map(Value::constant),
            _ => Err(not_a_number(unit, if left.is_symbolic() { left } else { right })),
        }
    }

    fn compare(
        &self,
        unit: &Emitter,
        distances: &impl Distances,
        op: BinaryOp,
        left: Value,
        right: Value,
    ) -> Result<i64> {
        if let Some(difference) = sum(unit, distances, left, negated(right)).ok().and_then(|sum| sum.as_constant()) {
            return Ok(op.apply(difference, 0));
        }
        // Things of different kinds are unequal, but two places in one section may yet turn out the same.
        let section = |value: Value| value.add.and_then(|add| unit.symbols.position(add)).map(|at| unit.section_of(at));
        let is_settled = |value: Value| {
            value.sub.is_none()
                && (self.frozen || self.is_last_chance || !value.add.is_some_and(|add| unit.symbols.is_undefined(add)))
        };
        let apart =
            is_settled(left) && is_settled(right) && (section(left).is_none() || section(left) != section(right));
        match op {
            BinaryOp::Equal | BinaryOp::NotEqual if apart => Ok(op.apply(0, 1)),
            _ => Err(not_a_number(unit, if left.is_symbolic() { left } else { right })),
        }
    }

    #[inline]
    fn flatten(&self, unit: &Emitter, distances: &impl Distances, value: Value) -> Result<Value> {
        let term = |symbol: Option<SymbolId>| match symbol.map(|symbol| unit.symbols.definition(symbol)) {
            Some(Definition::Constant(number)) => Value::constant(number),
            Some(Definition::Expression(index)) => self.memos[index as usize].value.unwrap_or_default(),
            _ => Value { add: symbol, ..Value::constant(0) },
        };
        sum(unit, distances, term(value.add).plus(value.offset), negated(term(value.sub)))
    }
}

/// Adds two reduced values, cancelling each pair of symbols whose distance is known.
#[inline]
fn sum(unit: &Emitter, distances: &impl Distances, mut left: Value, mut right: Value) -> Result<Value> {
    let cancel = |add: &mut Option<SymbolId>, sub: &mut Option<SymbolId>| {
        let distance = distance(unit, distances, (*add)?, (*sub)?)?;
        (*add, *sub) = (None, None);
        Some(distance)
    };
    let distance = cancel(&mut left.add, &mut right.sub).unwrap_or(0);
    let distance = distance.wrapping_add(cancel(&mut right.add, &mut left.sub).unwrap_or(0));
    match merged(left, right) {
        Some(sum) => Ok(sum.plus(distance)),
        None => Err(not_a_number(unit, right)),
    }
}

#[inline]
fn distance(unit: &Emitter, distances: &impl Distances, add: SymbolId, sub: SymbolId) -> Option<i64> {
    match (unit.symbols.definition(add), unit.symbols.definition(sub)) {
        (Definition::Label(to), Definition::Label(from)) => distances.between(to, from),
        (Definition::Register(one), Definition::Register(other)) => (one == other).then_some(0),
        _ => (add == sub).then_some(0),
    }
}

#[cold]
fn not_a_number(unit: &Emitter, value: Value) -> Error {
    let name = value.add.or(value.sub).map(|symbol| unit.symbols.display_name(symbol)).unwrap_or_default();
    error!("invalid operands: the address of `{name}' is not known until link time")
        .with_help("only a number can be added to an address, and only one address subtracted from it")
}
