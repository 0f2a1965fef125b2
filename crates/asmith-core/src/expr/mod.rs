//! Expressions: folded as they are parsed where possible, and otherwise kept for later behind an unnamed symbol.

mod evaluate;

pub use self::evaluate::{Distances, Evaluator};

use crate::section::{Extent, FillFragment, Item, ItemKind, Position};
use crate::symbol::Definition;
use crate::{Emitter, Error, Location, Modifier, SymbolId, SymbolKind, Value};

/// An operator before its operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Complement,
    Not,
}

/// An operator between its operands. A true comparison is -1; a true `&&` or `||` is 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    Or,
    OrNot,
    Xor,
    And,
    Add,
    Subtract,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    LogicalAnd,
    LogicalOr,
}

impl BinaryOp {
    fn is_comparison(self) -> bool {
        matches!(
            self,
            Self::Equal | Self::NotEqual | Self::Less | Self::LessOrEqual | Self::Greater | Self::GreaterOrEqual
        )
    }

    /// A division by zero divides by one, and a shift by 64 or more gives zero, as in gas.
    #[inline]
    fn apply(self, left: i64, right: i64) -> i64 {
        let divisor = if right == 0 { 1 } else { right };
        let count = u32::try_from(right).unwrap_or(u32::MAX);
        let truth = |holds: bool| -i64::from(holds);
        match self {
            Self::Multiply => left.wrapping_mul(right),
            Self::Divide => left.wrapping_div(divisor),
            Self::Remainder => left.wrapping_rem(divisor),
            Self::ShiftLeft => left.checked_shl(count).unwrap_or(0),
            Self::ShiftRight => (left as u64).checked_shr(count).unwrap_or(0) as i64,
            Self::Or => left | right,
            Self::OrNot => left | !right,
            Self::Xor => left ^ right,
            Self::And => left & right,
            Self::Add => left.wrapping_add(right),
            Self::Subtract => left.wrapping_sub(right),
            Self::Equal => truth(left == right),
            Self::NotEqual => truth(left != right),
            Self::Less => truth(left < right),
            Self::LessOrEqual => truth(left <= right),
            Self::Greater => truth(left > right),
            Self::GreaterOrEqual => truth(left >= right),
            Self::LogicalAnd => i64::from(left != 0 && right != 0),
            Self::LogicalOr => i64::from(left != 0 || right != 0),
        }
    }

    #[inline]
    fn complaint(self, right: i64) -> Option<&'static str> {
        match self {
            Self::Divide | Self::Remainder if right == 0 => Some("division by zero"),
            Self::ShiftLeft | Self::ShiftRight if !(0..64).contains(&right) => {
                Some("shift count out of range (0 to 63)")
            }
            _ => None,
        }
    }
}

/// What could not be folded. A symbol that only equals a value is that value plus zero.
#[derive(Clone, Copy, Debug)]
pub struct Expression {
    pub op: BinaryOp,
    pub left: Value,
    pub right: Value,
    pub location: Location,
}

impl Expression {
    pub fn as_value(&self) -> Option<Value> {
        (self.op == BinaryOp::Add && self.right == Value::constant(0)).then_some(self.left)
    }
}

#[inline]
fn negated(value: Value) -> Value {
    Value { add: value.sub, sub: value.add, offset: value.offset.wrapping_neg(), ..value }
}

/// The sum, if it has no more than one symbol of each sign.
#[inline]
fn merged(left: Value, right: Value) -> Option<Value> {
    let one_of = |a: Option<SymbolId>, b: Option<SymbolId>| (a.is_none() || b.is_none()).then_some(a.or(b));
    let (add, sub) = (one_of(left.add, right.add)?, one_of(left.sub, right.sub)?);
    Some(Value { add, sub, offset: left.offset.wrapping_add(right.offset), modifier: Modifier::NONE })
}

impl Emitter {
    /// Applies an operator. The operand's modifier is dropped.
    pub fn unary(&mut self, op: UnaryOp, operand: Value) -> Value {
        match op {
            UnaryOp::Negate => self.binary(BinaryOp::Subtract, Value::constant(0), operand),
            UnaryOp::Complement => self.binary(BinaryOp::Xor, operand, Value::constant(-1)),
            UnaryOp::Not => {
                // Unlike a comparison with zero, this takes only a number.
                let is_true = self.binary(BinaryOp::LogicalOr, operand, Value::constant(0));
                self.binary(BinaryOp::Xor, is_true, Value::constant(1))
            }
        }
    }

    /// Applies an operator. The operands' modifiers are dropped.
    #[inline]
    pub fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        if left.is_symbolic() || right.is_symbolic() {
            return self.symbolic_binary(op, left, right);
        }
        if let Some(complaint) = op.complaint(right.offset) {
            self.warn(Error::new(complaint));
            // llvm-mc takes the count of a shift modulo 64.
            if self.dialect.habits == crate::Habits::Llvm {
                return Value::constant(op.apply(left.offset, right.offset & 63));
            }
        }
        Value::constant(op.apply(left.offset, right.offset))
    }

    fn symbolic_binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        let sum = match op {
            BinaryOp::Add => merged(left, right),
            BinaryOp::Subtract => merged(left, negated(right)),
            // These leave a symbol as it is, which macros rely on.
            BinaryOp::Or | BinaryOp::Xor | BinaryOp::ShiftLeft | BinaryOp::ShiftRight
                if right == Value::constant(0) =>
            {
                merged(left, right)
            }
            BinaryOp::Multiply | BinaryOp::Divide if right == Value::constant(1) => merged(left, Value::constant(0)),
            _ => None,
        };
        match sum {
            Some(Value { add: Some(add), sub: Some(sub), offset, .. }) => self.difference(add, sub).plus(offset),
            Some(sum) => sum,
            None => {
                let definition = self.new_expression(op, left, right);
                Value::symbol(self.symbols.unnamed(definition))
            }
        }
    }

    /// `add - sub`, as a number if layout cannot change it. Under linker relaxation it stays a difference.
    #[inline(always)]
    pub fn difference(&self, add: SymbolId, sub: SymbolId) -> Value {
        let folded = match (self.symbols.position(add), self.symbols.position(sub)) {
            _ if self.dialect.linker_relaxation => None,
            // The address of an indirect function is the linker's choice.
            _ if self.symbols.attributes(add).kind == SymbolKind::IndirectFunction && add != sub => None,
            (Some(to), Some(from)) => self.distance_across(to, from, true),
            _ => self.distance_of_anchors(add, sub),
        };
        folded.map_or(Value::difference(add, sub), Value::constant)
    }

    fn distance_of_anchors(&self, add: SymbolId, sub: SymbolId) -> Option<i64> {
        if add == sub {
            return Some(0);
        }
        let ((to, past_to), (from, past_from)) = (self.anchor(add)?, self.anchor(sub)?);
        Some(self.distance_across(to, from, true)?.wrapping_add(past_to).wrapping_sub(past_from))
    }

    /// Whether a distance within `section` is a plain number, rather than something for the linker to work out.
    #[inline]
    pub(crate) fn may_fold(&self, section: crate::SectionId) -> bool {
        !(self.dialect.linker_relaxation && self.sections[section.index()].kind.is_code)
    }

    /// The label's position, or that of the label that the symbol equals, and the offset from it.
    #[inline]
    fn anchor(&self, symbol: SymbolId) -> Option<(Position, i64)> {
        match self.symbols.definition(symbol) {
            Definition::Label(position) => Some((position, 0)),
            Definition::Expression(index) => {
                let value = self.expressions[index as usize].as_value().filter(|value| value.sub.is_none())?;
                Some((self.symbols.position(value.add?)?, value.offset))
            }
            _ => None,
        }
    }

    /// The distance from `from` to `to`, if nothing that layout or the linker may resize lies between them.
    #[inline]
    pub(crate) fn fixed_distance(&self, to: Position, from: Position) -> Option<i64> {
        self.distance_across(to, from, false)
    }

    #[inline(always)]
    fn distance_across(&self, to: Position, from: Position, relaxation_points: bool) -> Option<i64> {
        if to.chunk != from.chunk {
            return None;
        }
        let mut stretched: i64 = 0;
        if to.item != from.item {
            let between = to.item.min(from.item) as usize..to.item.max(from.item) as usize;
            stretched = match &self.chunk_at(to.chunk).items[between] {
                [.., Item { kind: ItemKind::Branch { .. } | ItemKind::AlignCode { .. }, .. }] => return None,
                items => self.fixed_size_of(items, relaxation_points)? as i64,
            };
        }
        let stretched = if to.item < from.item { stretched.wrapping_neg() } else { stretched };
        Some((i64::from(to.offset) - i64::from(from.offset)).wrapping_add(stretched))
    }

    /// The size of `items`, if layout cannot change it.
    fn fixed_size_of(&self, mut items: &[Item], relaxation_points: bool) -> Option<u64> {
        let run_to = |item: &Item| match item.kind {
            ItemKind::FillFragment(index) => Some(self.fills[index as usize]).filter(|stretch| stretch.run.items > 0),
            _ => None,
        };
        let mut total: u64 = 0;
        while let Some((last, earlier)) = items.split_last() {
            if relaxation_points && matches!(last.kind, ItemKind::RelaxationPoint { .. }) {
                items = earlier;
                continue;
            }
            let run = run_to(last)?.run;
            let start = items.len().saturating_sub(run.items as usize);
            let FillFragment { extent: Extent::Fixed(size), run: first, .. } = run_to(&items[start])? else {
                return None;
            };
            total = total.wrapping_add(run.size).wrapping_sub(first.size).wrapping_add(size);
            items = &items[..start];
        }
        Some(total)
    }

    /// The number that `value` stands for, given all that is known so far.
    #[inline]
    pub fn try_constant(&mut self, value: Value) -> Option<i64> {
        if value.is_symbolic() { self.evaluate_now(value)?.as_constant() } else { value.as_constant() }
    }

    /// Under linker relaxation: the number that `value` stands for, if the linker cannot change it.
    pub(crate) fn link_time_constant(&mut self, value: Value) -> Option<i64> {
        if !self.dialect.linker_relaxation || !value.is_symbolic() {
            return None;
        }
        let mut evaluator = std::mem::take(&mut self.evaluator);
        let result = evaluator.evaluate(self, &LinkTime(self), value);
        self.evaluator = evaluator;
        result.ok()?.as_constant()
    }

    /// `value` in terms of labels and undefined symbols, given all that is known so far.
    pub(crate) fn evaluate_now(&mut self, value: Value) -> Option<Value> {
        let mut evaluator = std::mem::take(&mut self.evaluator);
        let result = evaluator.evaluate(self, &*self, value);
        self.evaluator = evaluator;
        result.ok().map(|flat| flat.with_modifier(value.modifier))
    }

    /// The ISA's number for the register that `value` stands for.
    #[inline]
    pub fn as_register(&self, value: Value) -> Option<u32> {
        self.as_register_plus_offset(value).filter(|&(_, offset)| offset == 0).map(|(register, _)| register)
    }

    /// The register that `value` stands for, and the number that is added to it.
    #[inline]
    pub fn as_register_plus_offset(&self, mut value: Value) -> Option<(u32, i64)> {
        /// A name may be set to another name before that is set to a register. This also ends a loop of names.
        const LONGEST_CHAIN: usize = 64;
        for _ in 0..LONGEST_CHAIN {
            let symbol = value.add.filter(|_| value.sub.is_none() && value.modifier == Modifier::NONE)?;
            value = match self.symbols.definition(symbol) {
                Definition::Register(number) => return Some((number, value.offset)),
                Definition::Expression(index) if self.has_register_symbols => {
                    self.expressions[index as usize].as_value()?.plus(value.offset)
                }
                _ => return None,
            };
        }
        None
    }

    /// A value that stands for a register.
    pub fn register_value(&mut self, number: u32) -> Value {
        Value::symbol(self.symbols.unnamed(Definition::Register(number)))
    }

    /// One symbol for all of `value` but its modifier.
    #[inline]
    pub fn symbol_for(&mut self, value: Value) -> SymbolId {
        let value = value.with_modifier(Modifier::NONE);
        value.as_symbol().unwrap_or_else(|| {
            let definition = self.definition_for(value);
            self.symbols.unnamed(definition)
        })
    }

    pub fn definition_for(&mut self, value: Value) -> Definition {
        match value.as_constant() {
            Some(number) => Definition::Constant(number),
            None => self.new_expression(BinaryOp::Add, value, Value::constant(0)),
        }
    }

    fn new_expression(&mut self, op: BinaryOp, left: Value, right: Value) -> Definition {
        let [left, right] = [left, right].map(|value| value.with_modifier(Modifier::NONE));
        self.expressions.push(Expression { op, left, right, location: self.location });
        Definition::Expression(self.expressions.len() as u32 - 1)
    }
}

/// Directives such as `.if` and `.skip` measure code as it is before linking.
impl Distances for Emitter {
    fn between(&self, to: Position, from: Position) -> Option<i64> {
        self.distance_across(to, from, true)
    }
}

/// The distances that linking leaves as they are.
struct LinkTime<'a>(&'a Emitter);

impl Distances for LinkTime<'_> {
    fn between(&self, to: Position, from: Position) -> Option<i64> {
        self.0.fixed_distance(to, from)
    }
}
