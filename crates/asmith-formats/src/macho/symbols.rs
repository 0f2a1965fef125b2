//! What source can say of a symbol, and the labels that start atoms.

use asmith_core::symbol::Definition;
use asmith_core::{Binding, Error, Result, SectionId, SymbolId, Value, error};
use object::macho::*;

use super::{Header, MachOEmitter};

/// The bit of `n_desc` for a function that seldom runs.
pub const N_COLD_FUNC: u16 = 0x400;
/// The alignment of a common symbol has four bits of `n_desc`.
const HIGHEST_COMMON_POWER: u8 = 15;

/// Something that a directive of the same name says of a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trait {
    PrivateExtern,
    WeakDefinition,
    WeakDefCanBeHidden,
    WeakReference,
    LazyReference,
    NoDeadStrip,
    SymbolResolver,
    AltEntry,
    Cold,
}

/// An entry of the indirect symbol table.
#[derive(Debug)]
pub(super) struct Indirect {
    pub section: SectionId,
    pub symbol: SymbolId,
}

impl MachOEmitter<'_> {
    #[inline]
    pub(super) fn description(&self, symbol: SymbolId) -> u16 {
        self.state().description(symbol)
    }

    /// Notes the value that a symbol has been given.
    pub(crate) fn note_alias(&mut self, alias: SymbolId, value: Value) {
        let is_formula = |source| self.symbols.is_unnamed(source) && self.symbols.position(source).is_none();
        if let Some(source) = value.as_symbol().filter(|&source| !self.symbols.is_private(alias) && !is_formula(source))
        {
            let source = self.state().aliases.get(&source).copied().unwrap_or(source);
            self.state_mut().aliases.insert(alias, source);
        } else if !self.state().aliases.is_empty() {
            self.state_mut().aliases.remove(&alias);
        }
    }

    /// An alias has the `n_desc` of what it stands for. One for `.` is a further entry to the atom that it is in.
    pub(super) fn final_description(&self, symbol: SymbolId) -> u16 {
        match if self.state().aliases.is_empty() { None } else { self.state().aliases.get(&symbol) } {
            Some(&source) if self.symbols.is_unnamed(source) => N_ALT_ENTRY,
            Some(&source) => self.description(source),
            None => self.description(symbol),
        }
    }

    /// Sets `n_desc`, as `.desc` does.
    pub fn set_description(&mut self, symbol: SymbolId, description: u16) {
        self.state_mut().descriptions.insert(symbol, description);
    }

    /// Fails for a private label, which has no entry in the table to say things of.
    pub fn expect_listed(&self, symbol: SymbolId) -> Result<()> {
        if self.symbols.is_private(symbol) {
            let error = error!("non-local symbol required, found `{}'", self.symbols.display_name(symbol));
            return Err(error.with_help("on Mach-O, a name that starts with `L' is private to the assembler"));
        }
        Ok(())
    }

    /// Keeps the linker from dropping a symbol, if it is in the table at all.
    #[inline]
    pub fn keep(&mut self, symbol: SymbolId) {
        if !self.symbols.is_private(symbol) {
            let description = self.description(symbol) | N_NO_DEAD_STRIP;
            self.set_description(symbol, description);
        }
    }

    pub fn add_trait(&mut self, symbol: SymbolId, added: Trait) -> Result<()> {
        let is_undefined = !self.is_defined(symbol);
        if added != Trait::AltEntry {
            self.expect_listed(symbol)?;
        }
        let bits = match added {
            Trait::PrivateExtern => {
                self.bind(symbol, Binding::Global);
                self.symbol_attributes(symbol).visibility = asmith_core::Visibility::Hidden;
                return Ok(());
            }
            Trait::WeakDefinition => N_WEAK_DEF,
            Trait::WeakDefCanBeHidden => N_WEAK_DEF | N_WEAK_REF,
            Trait::WeakReference if is_undefined => N_WEAK_REF,
            Trait::WeakReference => return Ok(()),
            Trait::LazyReference if is_undefined => N_NO_DEAD_STRIP | REFERENCE_FLAG_UNDEFINED_LAZY,
            Trait::LazyReference | Trait::NoDeadStrip => N_NO_DEAD_STRIP,
            Trait::SymbolResolver => N_SYMBOL_RESOLVER,
            Trait::AltEntry if is_undefined => N_ALT_ENTRY,
            Trait::AltEntry => return Err(Error::new(".alt_entry must precede the symbol's definition")),
            Trait::Cold => N_COLD_FUNC,
        };
        let description = self.description(symbol) | bits;
        self.set_description(symbol, description);
        Ok(())
    }

    /// Declares common storage, as `.comm` does. After `.local`, it goes in `__bss`.
    pub fn declare_common(&mut self, symbol: SymbolId, size: u64, alignment_power: u8) -> Result<()> {
        if self.is_declared_local(symbol) {
            return self.local_common(symbol, size, alignment_power);
        }
        if alignment_power > HIGHEST_COMMON_POWER {
            let help = format!("the operand is a power of two, up to {HIGHEST_COMMON_POWER}");
            return Err(error!("invalid alignment {alignment_power} for a common symbol").with_help(help));
        }
        if !matches!(self.symbols.definition(symbol), Definition::Undefined | Definition::Common(_)) {
            return Err(self.already_defined(symbol));
        }
        self.symbols.define(symbol, Definition::Common(1 << alignment_power));
        self.bind(symbol, Binding::Global);
        self.set_size(symbol, Value::constant(size as i64));
        Ok(())
    }

    /// Says that the next pointer or stub of the current section stands for `symbol`.
    pub fn indirect_symbol(&mut self, symbol: SymbolId) -> Result<()> {
        self.expect_listed(symbol)?;
        let kind = Header::of(&self.sections[self.section.index()]).kind();
        if !matches!(
            kind,
            S_NON_LAZY_SYMBOL_POINTERS | S_LAZY_SYMBOL_POINTERS | S_THREAD_LOCAL_VARIABLE_POINTERS | S_SYMBOL_STUBS
        ) {
            return Err(Error::new("an indirect symbol must be in a section of symbol pointers or stubs"));
        }
        let is_lazy = matches!(kind, S_LAZY_SYMBOL_POINTERS | S_SYMBOL_STUBS);
        if is_lazy && !self.symbols.is_referenced(symbol) {
            let description = self.description(symbol) | REFERENCE_FLAG_UNDEFINED_LAZY;
            self.set_description(symbol, description);
        }
        let section = self.section;
        self.state_mut().indirect.push(Indirect { section, symbol });
        Ok(())
    }
}
