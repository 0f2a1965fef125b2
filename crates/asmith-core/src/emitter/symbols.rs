//! Labels, assignments and the attributes of symbols.

use super::Emitter;
use crate::symbol::{Definition, flag};
use crate::{Binding, Error, Modifier, Result, SymbolAttributes, SymbolId, SymbolKind, Value, error};

/// How a symbol is given a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Assignment {
    /// As by `.set`: it may be given another later, and each use takes the one in force.
    Redefinable,
    /// As by `.equiv`: it must be new.
    Final,
}

impl Emitter {
    /// The symbol called `name`. If it is new and is never defined, the object imports it.
    #[inline]
    pub fn symbol(&mut self, name: &[u8]) -> SymbolId {
        self.watched.dependences = self.watched.dependences.wrapping_add(1);
        self.symbols.intern(name)
    }

    /// Whether text that starts with the bytes of `word`, the first lowest, starts as a private label's name does.
    #[inline(always)]
    pub fn starts_private_name(&self, word: u64) -> bool {
        self.symbols.has_private_prefix(word)
    }

    /// Whether `name` is that of `symbol`, and a private label's that no ISA could take for anything else.
    pub fn is_private_label(&self, symbol: SymbolId, name: &[u8]) -> bool {
        self.symbols.is_private_name(name) && self.symbols.find(name) == Some(symbol)
    }

    /// The symbol called `name`, if anything has mentioned it.
    pub fn find_symbol(&mut self, name: &[u8]) -> Option<SymbolId> {
        self.note_dependence();
        self.symbols.find(name)
    }

    /// Empty for a label without a name.
    pub fn symbol_name(&self, symbol: SymbolId) -> std::borrow::Cow<'_, [u8]> {
        self.symbols.name(symbol)
    }

    /// Whether `symbol` is a label without a name.
    pub fn is_unnamed(&self, symbol: SymbolId) -> bool {
        self.symbols.is_unnamed(symbol)
    }

    /// The register that `.set` gave to the symbol called `name`. This is cheap while there are none.
    #[inline]
    pub fn register_called(&mut self, name: &[u8]) -> Option<u32> {
        let symbol = self.has_register_symbols.then(|| self.find_symbol(name))??;
        self.as_register(Value::symbol(symbol))
    }

    /// A label without a name, to be placed by [`define_label`](Self::define_label).
    pub fn new_label(&mut self) -> SymbolId {
        self.symbols.unnamed(Definition::Undefined)
    }

    /// A label without a name, at the current position.
    #[inline]
    pub fn here(&mut self) -> SymbolId {
        let definition = self.definition_here();
        self.symbols.unnamed(definition)
    }

    /// The value of `.`.
    #[inline]
    pub fn dot(&mut self) -> Value {
        match self.definition_here() {
            Definition::Constant(offset) => Value::constant(offset),
            definition => Value::symbol(self.symbols.unnamed(definition)),
        }
    }

    #[inline]
    pub fn definition_here(&self) -> Definition {
        match self.absolute {
            Some((section, start)) if section == self.section => Definition::Constant(
                start.wrapping_add(self.fixed_distance(self.position(), self.absolute_start).unwrap_or(0)),
            ),
            _ => Definition::Label(self.position()),
        }
    }

    /// Places a label at the current position.
    #[inline(always)]
    pub fn define_label(&mut self, symbol: SymbolId) -> Result<()> {
        if self.dialect.has_atoms && !self.symbols.is_private(symbol) {
            self.start_atom(symbol);
        }
        if self.absolute.is_some() || !self.symbols.is_undefined(symbol) {
            return self.define_unusual_label(symbol);
        }
        self.symbols.define(symbol, Definition::Label(self.position()));
        Ok(())
    }

    #[cold]
    fn define_unusual_label(&mut self, symbol: SymbolId) -> Result<()> {
        let definition = self.definition_here();
        if !self.symbols.is_undefined(symbol) {
            return self.redefine_label(symbol, definition);
        }
        self.symbols.define(symbol, definition);
        Ok(())
    }

    /// Starts an atom at a label that is about to be placed, if it is a kind of label that does so.
    fn start_atom(&mut self, label: SymbolId) {
        if !self.dialect.format.starts_atom(self, label) {
            return;
        }
        if self.is_within_frame() && self.symbols.attributes(label).binding != Binding::Local {
            self.fail(crate::dwarf::frame_across_atoms());
        }
        // The item tells a label before this one from a label after it, though they have one address.
        self.relaxation_point(0);
        self.atoms.push(label);
    }

    #[cold]
    fn redefine_label(&mut self, symbol: SymbolId, definition: Definition) -> Result<()> {
        if self.symbols.definition(symbol) != definition {
            let (old, symbol) = (symbol, self.vacate(symbol)?);
            if let Some(last) = self.atoms.last_mut().filter(|last| **last == old) {
                *last = symbol;
            }
            self.symbols.attributes_mut(symbol).flags &= !flag::REDEFINABLE;
            self.symbols.define(symbol, definition);
        }
        Ok(())
    }

    /// The symbol to which a new definition of `symbol` goes.
    pub(super) fn vacate(&mut self, symbol: SymbolId) -> Result<SymbolId> {
        if self.symbols.is_undefined(symbol) {
            Ok(symbol)
        } else if self.symbols.attributes(symbol).flags & flag::REDEFINABLE == 0 {
            Err(self.already_defined(symbol))
        } else if self.symbols.is_referenced(symbol) {
            self.forget_statements();
            Ok(self.symbols.supersede(symbol))
        } else {
            Ok(symbol)
        }
    }

    #[cold]
    pub fn already_defined(&self, symbol: SymbolId) -> Error {
        error!("symbol `{}' is already defined", self.symbols.display_name(symbol))
    }

    /// Gives a symbol a value.
    pub fn assign(&mut self, symbol: SymbolId, value: Value, how: Assignment) -> Result<()> {
        if value.modifier != Modifier::NONE {
            return Err(Error::new("a symbol's value cannot have a relocation modifier"));
        }
        if how == Assignment::Final && !self.symbols.is_undefined(symbol) {
            return Err(self.already_defined(symbol));
        }
        let value = self.link_time_constant(value).map_or(value, Value::constant);
        let symbol = self.vacate(symbol)?;
        if value.is_symbolic() || self.dialect.has_atoms {
            self.dialect.format.note_assignment(self, symbol, value);
        }
        let mut flags = if how == Assignment::Redefinable { flag::REDEFINABLE } else { 0 };
        let source = value.add.filter(|_| value.sub.is_none());
        let definition = match source.map(|source| (source, self.symbols.definition(source))) {
            Some((_, register @ Definition::Register(_))) => {
                self.has_register_symbols = true;
                self.forget_statements();
                if value.offset == 0 { register } else { self.definition_for(value) }
            }
            Some((source, label @ Definition::Label(_))) if value.offset == 0 => {
                self.inherit_attributes(symbol, source);
                label
            }
            Some((source, Definition::Undefined)) => {
                if !self.symbols.is_unnamed(source) {
                    self.inherit_attributes(symbol, source);
                    flags |= flag::INHERITS;
                }
                self.definition_for(value)
            }
            Some((source, definition)) => {
                self.inherit_attributes(symbol, source);
                flags |= self.symbols.attributes(source).flags & flag::INHERITS;
                self.definition_for(self.shortened(value, definition))
            }
            None => self.definition_for(value),
        };
        self.symbols.define(symbol, definition);
        let attributes = self.symbols.attributes_mut(symbol);
        attributes.flags = attributes.flags & !flag::INHERITS | flags;
        Ok(())
    }

    /// Looks through a symbol that is a label plus an offset, so that `a = a + 4` builds no chain.
    fn shortened(&self, value: Value, source: Definition) -> Value {
        let Definition::Expression(index) = source else { return value };
        let is_placed =
            |inner: &Value| inner.sub.is_none() && inner.add.is_some_and(|add| self.symbols.position(add).is_some());
        self.expressions[index as usize].as_value().filter(is_placed).map_or(value, |inner| inner.plus(value.offset))
    }

    /// An alias takes the type and size of what it stands for, but not its binding, visibility or calling convention.
    pub(crate) fn inherit_attributes(&mut self, alias: SymbolId, source: SymbolId) {
        let source = self.symbols.attributes(source);
        let alias = self.symbols.attributes_mut(alias);
        if alias.kind == SymbolKind::Unknown && source.kind != SymbolKind::Section
            || source.kind == SymbolKind::IndirectFunction
        {
            alias.kind = source.kind;
        }
        if alias.size.is_none() || alias.flags & flag::INHERITED_SIZE != 0 {
            alias.size = source.size;
            alias.flags |= flag::INHERITED_SIZE;
        }
    }

    /// Whether `.ifdef` holds.
    pub fn is_defined(&self, symbol: SymbolId) -> bool {
        !matches!(self.symbols.definition(symbol), Definition::Undefined | Definition::Register(_))
    }

    /// A symbol's type, visibility and binding, to be changed.
    pub fn symbol_attributes(&mut self, symbol: SymbolId) -> &mut SymbolAttributes {
        self.symbols.attributes_mut(symbol)
    }

    /// Sets a binding as its directive does: `.globl` leaves a weak or unique symbol so.
    pub fn bind(&mut self, symbol: SymbolId, binding: Binding) {
        let attributes = self.symbols.attributes_mut(symbol);
        match (attributes.binding, binding) {
            (Binding::Weak | Binding::Unique, Binding::Global) | (Binding::Unique, Binding::Weak) => {}
            (Binding::Weak, Binding::Local) => attributes.flags |= flag::DECLARED_LOCAL,
            (_, Binding::Local) => {
                (attributes.binding, attributes.flags) = (binding, attributes.flags | flag::DECLARED_LOCAL)
            }
            _ => attributes.binding = binding,
        }
    }

    /// Sets a symbol's size, which may depend on later labels.
    pub fn set_size(&mut self, symbol: SymbolId, size: Value) {
        let definition = self.definition_for(size);
        let size = self.symbols.unnamed(definition);
        let attributes = self.symbols.attributes_mut(symbol);
        attributes.size = Some(size);
        attributes.flags &= !flag::INHERITED_SIZE;
    }

    /// Makes `alias` a name for `target` whose uses do not need `target` to exist.
    pub fn weak_reference(&mut self, alias: SymbolId, target: SymbolId) -> Result<()> {
        let alias = self.vacate(alias)?;
        let definition = self.definition_for(Value::symbol(target));
        self.symbols.define(alias, definition);
        self.symbols.attributes_mut(alias).flags |= flag::WEAK_ALIAS | flag::OMITTED;
        self.symbols.attributes_mut(target).flags |= flag::WEAK_TARGET;
        Ok(())
    }

    /// Points each alias of a `.weakref` at the end of its chain, so that no use has to walk the chain.
    pub(crate) fn shorten_weak_references(&mut self) {
        if !self.symbols.any_has(flag::WEAK_ALIAS) {
            return;
        }
        let link = |this: &Self, symbol| match this.symbols.definition(symbol) {
            Definition::Expression(index) if this.symbols.attributes(symbol).flags & flag::WEAK_ALIAS != 0 => {
                Some((index as usize, this.expressions[index as usize].left.add?))
            }
            _ => None,
        };
        for mut symbol in self.symbols.notable(|_| false) {
            let mut chain = Vec::new();
            while let Some((index, target)) = link(self, symbol) {
                if chain.len() > self.expressions.len() {
                    // Evaluation reports the loop.
                    return;
                }
                chain.push(index);
                symbol = target;
            }
            chain.into_iter().for_each(|index| self.expressions[index].left = Value::symbol(symbol));
        }
    }

    /// Whether an undefined symbol may stay so, because it is weak or only a `.weakref` names it.
    pub fn is_weak_import(&self, symbol: SymbolId) -> bool {
        let SymbolAttributes { binding, flags, .. } = self.symbols.attributes(symbol);
        let is_weakly_used = flags & flag::WEAK_TARGET != 0 && !self.symbols.is_referenced(symbol);
        self.symbols.is_undefined(symbol) && (binding == Binding::Weak || binding == Binding::Local && is_weakly_used)
    }

    /// Names the source file in the symbol table.
    pub fn file_symbol(&mut self, name: &[u8]) {
        let symbol = self.symbols.unlisted(name, Definition::Constant(0));
        self.symbols.attributes_mut(symbol).kind = SymbolKind::File;
    }

    /// `symbol` itself, even if it is a number by now. It keeps the value in force here if it is redefined later.
    pub fn refer_to(&mut self, symbol: SymbolId) -> Value {
        self.symbols.mark_referenced(symbol);
        Value::symbol(symbol)
    }

    /// Does what a use in an expression does, if `symbol` is a label or undefined. Returns whether it is.
    #[inline(always)]
    pub fn refer_to_address(&mut self, symbol: SymbolId) -> bool {
        let is_address = self.symbols.is_address(symbol);
        if is_address {
            self.symbols.mark_referenced(symbol);
        }
        is_address
    }

    /// Whether `.ifdef` holds here: not for common storage, nor for an alias of what is undefined so far.
    pub fn has_place_or_number(&mut self, symbol: SymbolId) -> bool {
        let Some(Value { add, sub, .. }) = self.evaluate_now(Value::symbol(symbol)) else { return true };
        sub.is_some() || add.is_none_or(|add| self.symbols.position(add).is_some())
    }
}
