//! What source can say of a symbol.

use asmith_core::symbol::Definition;
use asmith_core::{Binding, Error, Result, SectionKey, SymbolId, SymbolKind, Value, error};
use object::pe::*;

use super::{CoffEmitter, Machine, SYMBOL_INDEX, SectionFlags, Toolchain};

/// The `Type` of a function.
pub const FUNCTION_TYPE: u16 = IMAGE_SYM_DTYPE_FUNCTION << IMAGE_SYM_DTYPE_SHIFT;
/// Microsoft's linker aligns a common symbol by its size, up to two to this power.
const HIGHEST_NATURAL_POWER: u8 = 5;

/// What `.def` and its relatives have said of a symbol.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    /// `StorageClass`.
    pub class: Option<u8>,
    /// `Type`.
    pub kind: u16,
    /// Whether it is a weak symbol that gives way even to another weak one.
    pub is_anti_dependency: bool,
    /// The symbol that it has been set to.
    pub alias_of: Option<SymbolId>,
}

impl CoffEmitter<'_> {
    /// Changes what is said of `symbol`, which the object then lists even if nothing uses it.
    pub fn describe(&mut self, symbol: SymbolId, change: impl FnOnce(&mut Traits)) {
        let traits = self.state().traits.entry(symbol).or_default();
        change(traits);
        let is_function = traits.kind >> IMAGE_SYM_DTYPE_SHIFT == IMAGE_SYM_DTYPE_FUNCTION;
        self.symbol_attributes(symbol).kind = if is_function { SymbolKind::Function } else { SymbolKind::Unknown };
    }

    /// Makes a symbol global, as `.globl` does.
    pub fn export(&mut self, symbol: SymbolId) {
        self.bind(symbol, Binding::Global);
        if self.state().first_global.is_none() && !self.symbol_name(symbol).starts_with(b".") {
            self.state().first_global = Some(symbol);
        }
    }

    /// Declares common storage, as `.comm` does. A symbol's record has no room for an alignment.
    pub fn declare_common(&mut self, symbol: SymbolId, mut size: u64, alignment_power: u8) -> Result<()> {
        if self.is_declared_local(symbol) {
            return self.local_common(symbol, size, alignment_power);
        }
        match self.processor().toolchain {
            Toolchain::Msvc if alignment_power > HIGHEST_NATURAL_POWER => {
                return Err(error!(
                    "the alignment of a common symbol is limited to {} bytes",
                    1 << HIGHEST_NATURAL_POWER
                ));
            }
            Toolchain::Msvc => size = size.max(1 << alignment_power),
            Toolchain::Gnu | Toolchain::GnuLlvm if alignment_power > 0 => {
                let name = self.symbol_name(symbol);
                let flag = [b" -aligncomm:\"", &*name, format!("\",{alignment_power}").as_bytes()].concat();
                self.linker_flag(&flag);
            }
            Toolchain::Gnu | Toolchain::GnuLlvm => {}
        }
        // A common symbol's value is its size, and one of 0 would make it an import.
        let size = u32::try_from(size.max(1)).map_err(|_| error!("size ({size}) out of range"))?;
        self.common(symbol, size.into(), None)?;
        if let Definition::Common(_) = self.symbols.definition(symbol) {
            self.export(symbol);
        }
        Ok(())
    }

    /// Appends text to the flags that the linker reads from `.drectve`.
    pub fn linker_flag(&mut self, flag: &[u8]) {
        let section = self.section(SectionKey::named(b".drectve"), SectionFlags::DATA);
        self.aside(section, |out| out.bytes(flag));
    }

    /// Lists a function among the exception handlers that Windows may call, as `.safeseh` does. Only i386 has the list.
    pub fn safe_handler(&mut self, symbol: SymbolId) -> Result<()> {
        if self.processor().machine != Machine::I386 {
            return Ok(());
        }
        if self.is_common(symbol) {
            return Err(Error::new("an exception handler must be a function"));
        }
        self.describe(symbol, |traits| traits.kind = FUNCTION_TYPE);
        let section = self.section(SectionKey::named(b".sxdata"), SectionFlags(IMAGE_SCN_LNK_INFO));
        self.set_alignment(section, 2);
        let index: Value = self.refer_to(symbol).with_modifier(SYMBOL_INDEX);
        self.aside(section, |out| out.value(index, 4));
        Ok(())
    }
}
