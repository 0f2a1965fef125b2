//! Directives about COFF symbols.

use asmith_core::{Binding, Error, Result, SymbolId, SymbolKind};
use asmith_formats::Views;
use asmith_formats::coff::FUNCTION_TYPE;
use asmith_syntax::Cursor;

use crate::parser::Parser;

/// How a weak symbol gives way to others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Weakness {
    Plain,
    AntiDependency,
}

impl Parser {
    pub(super) fn coff_export(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        self.for_each_symbol(args, |parser, symbol| parser.out.coff().export(symbol))
    }

    pub(super) fn coff_weak(&mut self, args: &mut Cursor<'_>, weakness: Weakness) -> Result<()> {
        self.for_each_symbol(args, |parser, symbol| {
            parser.out.bind(symbol, Binding::Weak);
            if weakness == Weakness::AntiDependency {
                parser.out.coff().describe(symbol, |traits| traits.is_anti_dependency = true);
            }
        })
    }

    /// `.def name`
    pub(super) fn start_definition(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let symbol = self.symbol_operand(args)?;
        self.out.coff().describe(symbol, |_| {});
        self.defined_symbol.replace(symbol).map_or(Ok(()), |_| Err(Error::new("the previous .def has no .endef")))
    }

    fn symbol_being_defined(&self) -> Result<SymbolId> {
        self.defined_symbol.ok_or_else(|| Error::new("this directive must come between .def and .endef"))
    }

    pub(super) fn end_definition(&mut self) -> Result<()> {
        self.symbol_being_defined().map(|_| self.defined_symbol = None)
    }

    /// `.scl class`
    pub(super) fn storage_class(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let (symbol, class) = (self.symbol_being_defined()?, self.bounded(args, u8::MAX, "storage class")?);
        self.out.coff().describe(symbol, |traits| traits.class = Some(class));
        Ok(())
    }

    /// `.type number` within `.def`, or else ELF's `.type name, @function`.
    pub(super) fn coff_type(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        if let Some(symbol) = self.defined_symbol {
            let kind = self.bounded(args, u16::MAX, "type")?;
            self.out.coff().describe(symbol, |traits| traits.kind = kind);
            return Ok(());
        }
        let symbol = self.symbol_operand(&mut { *args })?;
        self.symbol_type(args)?;
        let kind = match self.out.symbol_attributes(symbol).kind {
            SymbolKind::IndirectFunction => return Err(Error::new("COFF has no indirect functions")),
            SymbolKind::Function => FUNCTION_TYPE,
            _ => 0,
        };
        self.out.coff().describe(symbol, |traits| traits.kind = kind);
        Ok(())
    }

    /// `.size`, within `.def` or as ELF has it. No linker for Windows reads a size.
    pub(super) fn coff_size(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        if self.defined_symbol.is_some() { self.out.expression(args).map(drop) } else { self.ignored_size(args) }
    }

    /// `.comm name, size[, power]`
    pub(super) fn coff_common(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let (symbol, size) = self.name_and_size(args)?;
        let power = if args.eat(b',') { self.bounded(args, 31, "alignment")? } else { 0 };
        self.out.coff().declare_common(symbol, size, power)
    }

    /// `.lcomm name, size[, alignment]`. Without an alignment, gas goes by the size.
    pub(super) fn coff_local_common(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let (symbol, size) = self.name_and_size(args)?;
        let power = match self.optional_constant(args)? {
            Some(alignment) if alignment.count_ones() > 1 => return Err(Error::new("alignment not a power of 2")),
            Some(alignment) => (alignment as u64).max(1).ilog2(),
            None if self.follows_llvm() => 0,
            None => size.clamp(1, 8).ilog2(),
        };
        self.out.local_common(symbol, size, power as u8)
    }

    /// `.safeseh handler`
    pub(super) fn safe_handler(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let symbol = self.symbol_operand(args)?;
        self.out.coff().safe_handler(symbol)
    }
}
