//! Common storage: `.comm` and `.lcomm`.

use super::Emitter;
use crate::symbol::{Definition, flag};
use crate::{Binding, Error, Fill, Result, SectionId, SymbolId, SymbolKind, Value, error, lossy};

impl Emitter {
    /// Declares common storage, as `.comm` does. After `.local`, it goes in `.bss`.
    pub fn common(&mut self, symbol: SymbolId, size: u64, alignment: Option<u64>) -> Result<()> {
        let attributes = self.symbols.attributes(symbol);
        if self.is_declared_local(symbol) {
            let alignment = alignment.unwrap_or(1).max(1);
            if !alignment.is_power_of_two() {
                return Err(Error::new("alignment is not a power of 2"));
            }
            return self.local_common(symbol, size, alignment.ilog2() as u8);
        }
        let natural = size.checked_next_power_of_two().map_or(16, |alignment| alignment.min(16));
        let definition = Definition::Common(alignment.filter(|&alignment| alignment != 0).unwrap_or(natural));
        if let Definition::Common(_) = self.symbols.definition(symbol) {
            let earlier = attributes.size.and_then(|size| self.try_constant(Value::symbol(size))).unwrap_or(0);
            if earlier != size as i64 {
                self.warn(error!(
                    "size of \"{}\" is already {earlier}; not changing to {size}",
                    self.symbols.display_name(symbol)
                ));
            }
            if alignment.is_some() {
                self.symbols.define(symbol, definition);
            }
            return Ok(());
        }
        let symbol = self.vacate(symbol)?;
        if attributes.binding == Binding::Weak {
            return Err(error!("symbol `{}' can not be both weak and common", self.symbols.display_name(symbol)));
        }
        self.symbols.define(symbol, definition);
        self.bind(symbol, Binding::Global);
        self.describe_storage(symbol, size);
        Ok(())
    }

    pub fn is_common(&self, symbol: SymbolId) -> bool {
        matches!(self.symbols.definition(symbol), Definition::Common(_))
    }

    /// Whether `.local` has named the symbol.
    pub fn is_declared_local(&self, symbol: SymbolId) -> bool {
        self.symbols.attributes(symbol).flags & flag::DECLARED_LOCAL != 0
    }

    /// Gives a symbol the size and the type of storage.
    pub fn describe_storage(&mut self, symbol: SymbolId, size: u64) {
        self.set_size(symbol, Value::constant(size as i64));
        let attributes = self.symbols.attributes_mut(symbol);
        attributes.flags &= !flag::REDEFINABLE;
        if attributes.kind == SymbolKind::Unknown {
            attributes.kind = SymbolKind::Object;
        }
    }

    /// Reserves storage in the section for zeros, as `.lcomm` does.
    pub fn local_common(&mut self, symbol: SymbolId, size: u64, alignment_power: u8) -> Result<()> {
        let symbol = self.vacate(symbol)?;
        self.dialect.format.local_common(self, symbol, size, alignment_power)
    }

    /// Places `symbol` on `size` zeros at the end of `section`, which must take no room in the file.
    pub fn zero_fill(
        &mut self,
        (section, subsection): (SectionId, i32),
        symbol: SymbolId,
        size: u64,
        alignment_power: u8,
    ) -> Result<()> {
        if !self.sections[section.index()].kind.is_zero_fill {
            let name = lossy(&self.section_key(section).name);
            return Err(error!("`{name}' is not a zerofill section").with_help("use .space in it"));
        }
        let origin = self.current_subsection();
        self.switch_section(section, subsection);
        let result = self
            .align(alignment_power, Fill::Default, None)
            .and_then(|()| self.define_label(symbol))
            .and_then(|()| self.fill(Value::constant(size as i64), 1, 0));
        self.return_to(origin);
        result
    }
}
