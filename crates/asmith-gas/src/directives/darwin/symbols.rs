//! Directives about Mach-O symbols.

use asmith_core::{Assignment, Binding, Error, Result, SymbolKind};
use asmith_formats::Views;
use asmith_formats::macho::Trait;
use asmith_syntax::Cursor;

use crate::parser::Parser;

impl Parser {
    /// `.globl` and `.weak`
    pub(super) fn export(&mut self, args: &mut Cursor<'_>, binding: Binding) -> Result<()> {
        self.for_each(args, |parser, args| {
            let symbol = parser.symbol_operand(args)?;
            parser.out.macho().expect_listed(symbol).map(|()| parser.out.bind(symbol, binding))
        })
    }

    pub(super) fn add_trait(&mut self, args: &mut Cursor<'_>, added: Trait) -> Result<()> {
        self.for_each(args, |parser, args| {
            let symbol = parser.symbol_operand(args)?;
            parser.out.macho().add_trait(symbol, added)
        })
    }

    /// `.set symbol, value` and its relatives. Unlike `symbol = value`, they keep the linker from dropping the symbol.
    pub(super) fn kept_assignment(&mut self, args: &mut Cursor<'_>, how: Assignment) -> Result<()> {
        let name = { *args }.symbol_name()?;
        self.set(args, Some(how))?;
        if let Some(symbol) = self.out.find_symbol(&name) {
            self.out.macho().keep(symbol);
        }
        Ok(())
    }

    /// `.desc symbol, number`
    pub(super) fn description(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let symbol = self.symbol_operand(args)?;
        args.expect(b',')?;
        let description = self.bounded(args, u16::MAX, "description")?;
        self.out.macho().set_description(symbol, description);
        Ok(())
    }

    /// `.comm symbol,size[,power]`
    pub(super) fn darwin_common(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let (symbol, size, power) = self.storage(args)?;
        self.out.macho().declare_common(symbol, size, power)
    }

    /// ELF's `.type`. Mach-O has no types, but an indirect function would be called as if it were its resolver.
    pub(super) fn ignored_type(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let symbol = self.symbol_operand(&mut { *args })?;
        self.symbol_type(args)?;
        if self.out.symbol_attributes(symbol).kind == SymbolKind::IndirectFunction {
            return Err(Error::new("Mach-O has no indirect functions").with_help("write `.symbol_resolver name'"));
        }
        Ok(())
    }
}
