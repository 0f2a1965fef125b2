//! Finds what the symbols of a fixup or branch stand for.

use super::{AtomId, Layout};
use crate::expr::Evaluator;
use crate::section::Position;
use crate::symbol::{Definition, flag};
use crate::{BinaryOp, Emitter, Error, Home, Isa, Modifier, Referent, Result, SectionId, SymbolId, Value};

pub struct Resolver<'a> {
    pub unit: &'a Emitter,
    pub layout: &'a Layout,
    pub evaluator: &'a mut Evaluator,
}

/// What is done with a value. A relocation can express only a sum.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operation {
    Sum,
    Other,
}

/// `add - sub + addend`.
#[derive(Clone, Copy, Default)]
pub(super) struct Resolved {
    pub add: Option<Referent>,
    pub sub: Option<Referent>,
    pub addend: i64,
    /// See [`FixupSite::alias_offset`](crate::FixupSite::alias_offset).
    pub alias_offset: Option<i64>,
}

impl Resolver<'_> {
    /// The label that a branch in `section` goes to, and the offset from it, if the distance decides its size.
    #[inline]
    pub fn local_target(
        &mut self,
        isa: &dyn Isa,
        form: u32,
        target: SymbolId,
        section: SectionId,
    ) -> Option<(Position, i64)> {
        let (referent, position, addend) = match self.unit.symbols.position(target) {
            Some(position) if self.unit.symbols.is_plain(target) => {
                return (self.unit.section_of(position) == section).then_some((position, 0));
            }
            Some(position) => (self.label(target, position), position, 0),
            None => {
                let flat = self.evaluator.evaluate(self.unit, self.layout, Value::symbol(target)).ok()?;
                let position = self.unit.symbols.position(flat.add.filter(|_| flat.sub.is_none())?)?;
                (self.resolve(Value::symbol(target)).ok()?.add?, position, flat.offset)
            }
        };
        (referent.home == Home::Section(section) && isa.binds_locally(form, &referent)).then_some((position, addend))
    }

    /// Describes the symbols of `value`, even two whose distance is known.
    #[inline(always)]
    pub fn describe(&mut self, value: Value) -> Result<Resolved> {
        let (mut add, mut sub) = (None, None);
        for (symbol, referent) in [(value.add, &mut add), (value.sub, &mut sub)] {
            let Some(symbol) = symbol else { continue };
            *referent = Some(match self.unit.symbols.position(symbol) {
                Some(position) => self.label(symbol, position),
                None if self.is_import(symbol) => self.referent(symbol, Home::Undefined, 0),
                None => return self.resolve_indirect(value),
            });
        }
        Ok(Resolved { add, sub, addend: value.offset, alias_offset: None })
    }

    #[inline]
    fn is_import(&self, symbol: SymbolId) -> bool {
        self.unit.symbols.is_undefined(symbol) && !self.unit.symbols.is_unnamed(symbol)
    }

    /// Folds what may be folded, and describes the symbols that are left.
    #[inline]
    pub fn resolve(&mut self, value: Value) -> Result<Resolved> {
        let mut resolved = self.describe(value)?;
        if let (Some(add), Some(sub)) = (&resolved.add, &resolved.sub)
            && let Home::Section(section) = add.home
            && add.home == sub.home
            && add.atom == sub.atom
            && !add.is_indirect_function()
            && self.unit.may_fold(section)
        {
            resolved =
                Resolved { addend: resolved.addend.wrapping_add(add.address - sub.address), ..Resolved::default() };
        }
        Ok(resolved)
    }

    fn resolve_indirect(&mut self, value: Value) -> Result<Resolved> {
        if self.unit.atoms_may_move {
            self.check_atoms(value, Operation::Sum)?;
        }
        let keeps_absolute = value.modifier != Modifier::NONE;
        // A relocation names a global symbol, even one that is a number.
        let is_global = |add| self.unit.symbols.attributes(add).binding != crate::Binding::Local;
        let keeps_absolute = keeps_absolute
            || value.sub.is_none()
                && value.add.is_some_and(is_global)
                && self.unit.dialect.habits == crate::Habits::Gas;
        let (add, sub) = (self.term(value.add, keeps_absolute)?, self.term(value.sub, false)?);
        if add.add.is_some() && sub.sub.is_some() || add.sub.is_some() && sub.add.is_some() {
            let flat = self.evaluator.evaluate(self.unit, self.layout, value)?;
            return self.flat(flat);
        }
        let addend = value.offset.wrapping_add(add.addend).wrapping_sub(sub.addend);
        Ok(Resolved { add: add.add.or(sub.sub), sub: add.sub.or(sub.add), addend, alias_offset: add.alias_offset })
    }

    /// Refuses arithmetic on a distance between two atoms, which the linker may change and could not correct.
    /// A symbol that is assigned such a distance asks for the number as it is here.
    pub fn check_atoms(&self, value: Value, operation: Operation) -> Result<()> {
        let symbols = &self.unit.symbols;
        let atom = |symbol: Option<SymbolId>| Some(self.layout.atom_at(symbols.position(symbol?)?));
        let mut pending = vec![(value, operation)];
        while let Some((value, operation)) = pending.pop() {
            if operation == Operation::Other
                && atom(value.add).zip(atom(value.sub)).is_some_and(|(to, from)| to != from)
            {
                let error = Error::new("the linker may change this distance, since a symbol lies between its labels");
                return Err(error.with_help("assign it to a symbol with `.set' to take the distance in this object"));
            }
            for symbol in [value.add, value.sub].into_iter().flatten().filter(|&symbol| symbols.is_unnamed(symbol)) {
                let Definition::Expression(index) = symbols.definition(symbol) else { continue };
                let expression = &self.unit.expressions[index as usize];
                let is_sum = matches!(expression.op, BinaryOp::Add | BinaryOp::Subtract);
                let operation = if is_sum { operation } else { Operation::Other };
                pending.extend([(expression.left, operation), (expression.right, operation)]);
            }
        }
        Ok(())
    }

    /// A named symbol that stands for a place in this object stays itself, since its own binding counts.
    fn term(&mut self, symbol: Option<SymbolId>, keeps_absolute: bool) -> Result<Resolved> {
        let Some(mut symbol) = symbol else { return Ok(Resolved::default()) };
        let symbols = &self.unit.symbols;
        // The linker may give a weak symbol another value.
        let keeps_absolute = keeps_absolute || symbols.attributes(symbol).binding == crate::Binding::Weak;
        let flat = self.evaluator.evaluate(self.unit, self.layout, Value::symbol(symbol))?;
        let mut addend: i64 = 0;
        while let Definition::Expression(index) = symbols.definition(symbol)
            && (symbols.is_unnamed(symbol) || symbols.attributes(symbol).flags & flag::WEAK_ALIAS != 0)
            && let Some(Value { add: Some(inner), sub: None, offset, .. }) =
                self.unit.expressions[index as usize].as_value()
        {
            // A loop of definitions evaluates to a number, once it has been reported.
            if flat.add.is_none() {
                break;
            }
            (symbol, addend) = (inner, addend.wrapping_add(offset));
        }
        let own_offset = flat.offset.wrapping_sub(addend);
        let is_named = !symbols.is_unnamed(symbol);
        let referent = match (flat.add.map(|add| symbols.position(add)), flat.sub) {
            (Some(Some(position)), None) if is_named => {
                let label = self.label(symbol, position);
                Referent { address: label.address.wrapping_add(own_offset), ..label }
            }
            (Some(None), None)
                if self.unit.dialect.keeps_weak_aliases
                    && own_offset == 0
                    && symbols.attributes(symbol).binding == crate::Binding::Weak =>
            {
                self.referent(symbol, Home::Undefined, 0)
            }
            (None, None) if is_named && keeps_absolute => self.referent(symbol, Home::Absolute, own_offset),
            _ => return Ok(Resolved { alias_offset: is_named.then_some(own_offset), ..self.flat(flat)? }),
        };
        Ok(Resolved { add: Some(referent), addend, ..Resolved::default() })
    }

    fn flat(&self, flat: Value) -> Result<Resolved> {
        let describe = |symbol| match self.unit.symbols.definition(symbol) {
            Definition::Label(position) => Ok(self.label(symbol, position)),
            Definition::Register(_) => Err(Error::new("a register cannot be used as a value here")),
            _ if self.unit.symbols.is_unnamed(symbol) => Err(Error::new("a label is used but never placed")),
            _ => Ok(self.referent(symbol, Home::Undefined, 0)),
        };
        Ok(Resolved {
            add: flat.add.map(describe).transpose()?,
            sub: flat.sub.map(describe).transpose()?,
            addend: flat.offset,
            alias_offset: None,
        })
    }

    #[inline(always)]
    pub fn label(&self, symbol: SymbolId, position: Position) -> Referent {
        let home = Home::Section(self.layout.section_of(position));
        Referent { atom: self.layout.atom_at(position), ..self.referent(symbol, home, self.layout.address(position)) }
    }

    #[inline]
    fn referent(&self, symbol: SymbolId, home: Home, address: i64) -> Referent {
        let crate::SymbolAttributes { binding, kind, visibility, .. } = self.unit.symbols.attributes(symbol);
        Referent { symbol, home, address, binding, kind, visibility, atom: AtomId::default() }
    }
}
