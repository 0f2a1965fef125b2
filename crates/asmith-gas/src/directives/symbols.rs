//! Directives about symbols.

use asmith_core::{Assignment, Binding, Error, Result, SectionKey, SymbolId, SymbolKind, Visibility, error, lossy};
use asmith_formats::Views;
use asmith_formats::elf::{SymbolVersion, VersionVisibility};
use asmith_syntax::{Cursor, literal};

use crate::parser::Parser;

impl Parser {
    pub(super) fn symbol_operand(&mut self, args: &mut Cursor<'_>) -> Result<SymbolId> {
        args.symbol_name().map(|name| self.out.symbol(&name))
    }

    /// Calls `each` for at least one symbol. A comma may follow the last.
    pub(super) fn for_each_symbol(
        &mut self,
        args: &mut Cursor<'_>,
        mut each: impl FnMut(&mut Self, SymbolId),
    ) -> Result<()> {
        loop {
            let symbol = self.symbol_operand(args)?;
            each(self, symbol);
            if !args.eat(b',') || args.at_end() {
                return Ok(());
            }
        }
    }

    pub(super) fn bind(&mut self, args: &mut Cursor<'_>, binding: Binding) -> Result<()> {
        self.for_each_symbol(args, |parser, symbol| {
            if binding == Binding::Weak && parser.out.is_common(symbol) {
                parser.out.fail(Error::new("a symbol can not be both weak and common"));
            }
            parser.out.bind(symbol, binding);
        })
    }

    pub(super) fn visibility(&mut self, args: &mut Cursor<'_>, visibility: Visibility) -> Result<()> {
        self.for_each_symbol(args, |parser, symbol| parser.out.symbol_attributes(symbol).visibility = visibility)
    }

    /// `.type name, @function`, in any of its spellings.
    pub(super) fn symbol_type(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let symbol = self.symbol_operand(args)?;
        args.eat(b',');
        let is_quoted = args.eat(b'"');
        let _ = args.eat(b'@') || args.eat(b'%') || args.eat(b'#');
        let span = args.next_span();
        let name = args.word();
        let kind = match name {
            b"function" | b"STT_FUNC" | b"2" => SymbolKind::Function,
            b"object" | b"STT_OBJECT" | b"1" | b"common" | b"STT_COMMON" | b"5" | b"gnu_unique_object" => {
                SymbolKind::Object
            }
            b"tls_object" | b"STT_TLS" | b"6" => SymbolKind::ThreadLocal,
            b"notype" | b"STT_NOTYPE" | b"0" => SymbolKind::Unknown,
            b"gnu_indirect_function" | b"STT_GNU_IFUNC" | b"10" => SymbolKind::IndirectFunction,
            _ => {
                let help = "expected function, object, tls_object, notype, gnu_indirect_function or gnu_unique_object";
                return Err(error!("unrecognized symbol type \"{}\"", lossy(name)).at(span).with_help(help));
            }
        };
        if is_quoted {
            args.expect(b'"')?;
        }
        let attributes = self.out.symbol_attributes(symbol);
        if name == b"gnu_unique_object" {
            attributes.binding = Binding::Unique;
        }
        match (attributes.kind, kind) {
            // The more particular type stands.
            (SymbolKind::IndirectFunction, SymbolKind::Function) | (SymbolKind::ThreadLocal, SymbolKind::Object) => {}
            (SymbolKind::Function, SymbolKind::IndirectFunction)
            | (SymbolKind::Object, SymbolKind::ThreadLocal)
            | (SymbolKind::Unknown, _)
            | (_, SymbolKind::Unknown) => {
                attributes.kind = kind;
            }
            (old, _) => {
                attributes.kind = kind;
                if old != kind {
                    self.out.warn(Error::new("symbol already has its type set").at(span));
                }
            }
        }
        Ok(())
    }

    /// `.size name, expression`
    pub(super) fn size(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let symbol = self.symbol_operand(args)?;
        args.expect(b',')?;
        let size = self.out.expression(args)?;
        self.out.set_size(symbol, size);
        Ok(())
    }

    /// `.set name, expression` and its relatives. `None` is `.eqv`.
    pub(super) fn set(&mut self, args: &mut Cursor<'_>, how: Option<Assignment>) -> Result<()> {
        // Here, unlike in a label, gas decodes every escape of a string.
        let is_decoded = args.skip_blanks() == b'"' && args.peek_at(1) != b'"' && !self.follows_llvm();
        let name = if is_decoded { literal::string(args)?.into() } else { args.symbol_name()? };
        if name.contains(&0) {
            return Err(Error::new("a symbol's name cannot hold a zero byte"));
        }
        args.expect(b',')?;
        match how {
            Some(how) => self.assign(&name, args, how),
            None => self.assign_deferred(&name, args),
        }
    }

    pub(crate) fn assign(&mut self, name: &[u8], args: &mut Cursor<'_>, how: Assignment) -> Result<()> {
        if name == b"." {
            let target = self.out.expression(args)?;
            return self.out.org(target, 0);
        }
        let symbol = self.out.symbol(name);
        self.listing.iter_mut().for_each(|listing| listing.note_definition(symbol));
        let mut ahead = *args;
        let value = match self.isa.bare_register(&mut ahead) {
            Some(register) if ahead.at_end() => {
                *args = ahead;
                self.out.register_value(register)
            }
            _ => self.out.expression(args)?,
        };
        self.out.assign(symbol, value, how)
    }

    pub(crate) fn assign_deferred(&mut self, name: &[u8], args: &mut Cursor<'_>) -> Result<()> {
        let symbol = self.out.symbol(name);
        self.out.assign_deferred(symbol, args)
    }

    pub(super) fn name_and_size(&mut self, args: &mut Cursor<'_>) -> Result<(SymbolId, u64)> {
        let symbol = self.symbol_operand(args)?;
        args.eat(b',');
        let start = args.position();
        let size = self.out.constant_expression(args)?;
        let fits = |&size: &u64| self.out.dialect().pointer_size == 8 || u32::try_from(size).is_ok();
        let size = u64::try_from(size)
            .ok()
            .filter(fits)
            .ok_or_else(|| error!("size ({size}) out of range").at(args.span_from(start)))?;
        Ok((symbol, size))
    }

    /// `.comm name, size[, alignment]`.
    pub(super) fn common(&mut self, args: &mut Cursor<'_>, kind: SymbolKind) -> Result<()> {
        let (symbol, size) = self.name_and_size(args)?;
        let alignment = self.optional_constant(args)?;
        if kind != SymbolKind::Unknown {
            self.out.symbol_attributes(symbol).kind = kind;
        }
        self.out.common(symbol, size, alignment.map(|alignment| alignment.max(0) as u64))
    }

    /// `.largecomm name, size[, alignment]`, for x86-64's medium and large code models.
    pub(super) fn large_common(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        const SHN_X86_64_LCOMMON: u16 = 0xff02;
        let symbol = self.symbol_operand(&mut args.clone())?;
        let section = self.out.elf().find_or_create(SectionKey::named(b".lbss"), Default::default())?;
        self.out.elf().set_common_kind(symbol, SHN_X86_64_LCOMMON, section);
        self.common(args, SymbolKind::Unknown)
    }

    /// `.lcomm name, size`, which is aligned by its size.
    pub(super) fn local_common(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let (symbol, size) = self.name_and_size(args)?;
        self.out.local_common(symbol, size, size.clamp(1, 8).ilog2() as u8)
    }

    /// `.weakref alias, target`
    pub(super) fn weak_reference(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let alias = self.symbol_operand(args)?;
        args.expect(b',')?;
        let target = self.symbol_operand(args)?;
        if alias == target {
            return Err(Error::new("a weak reference cannot refer to itself"));
        }
        self.out.weak_reference(alias, target)
    }

    /// `.symver name, name@version[, local|hidden|remove]`
    pub(super) fn symbol_version(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let symbol = self.symbol_operand(args)?;
        args.expect(b',')?;
        let start = args.position();
        let name = match args.skip_blanks() {
            b'"' => literal::string(args)?,
            _ => {
                let mut name = args.name().to_vec();
                while args.eat(b'@') {
                    name.push(b'@');
                    name.extend_from_slice(args.word());
                }
                name
            }
        };
        if !(1..=3).contains(&name.iter().filter(|&&byte| byte == b'@').count()) {
            return Err(error!("missing version name in `{}'", lossy(&name)).at(args.span_from(start)));
        }
        let visibility = match args.eat(b',') {
            false => VersionVisibility::Unchanged,
            true if args.eat_word("local") => VersionVisibility::Local,
            true if args.eat_word("hidden") => VersionVisibility::Hidden,
            true if args.eat_word("remove") => VersionVisibility::Removed,
            true => return Err(args.expected(&"`local', `hidden' or `remove'")),
        };
        self.out.elf().add_version(SymbolVersion { symbol, name, visibility });
        Ok(())
    }

    /// ELF's `.size`, in a format that records none.
    pub(super) fn ignored_size(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        args.symbol_name()?;
        args.expect(b',')?;
        self.out.expression(args).map(drop)
    }
}
