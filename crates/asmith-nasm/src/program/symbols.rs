//! Labels, constants and the directives that declare them.

use asmith_core::{Error, Location, Result, error, nearest};

use super::Program;
use crate::expression::{Base, Value};
use crate::token::{Cursor, Kind, Token};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Linkage {
    #[default]
    Local,
    /// Local, but with the prefix of global names.
    Static,
    Global,
    Extern,
    /// External, and listed even if nothing uses it.
    Required,
    /// With its size.
    Common(u64),
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: Token,
    pub base: Option<Base>,
    pub offset: i64,
    /// The pass that last defined it, or 0.
    pub pass: u32,
    /// Whether its value depends on no address.
    pub is_constant: bool,
    pub is_used: bool,
    pub linkage: Linkage,
    /// What follows a colon in its declaration, with the scope of local labels there.
    pub special: Option<Box<(Vec<Token>, Option<Token>)>>,
    pub location: Location,
}

impl Program {
    /// The index of the symbol that `token` names here.
    pub fn symbol(&mut self, mut token: Token) -> u32 {
        if let known @ 1.. = self.names.entry(token).symbol {
            return known - 1;
        }
        if let [b'$', plain @ ..] = self.names.text(token) {
            let plain = plain.to_vec();
            token = self.names.intern(Kind::Name, &plain);
        }
        // A local name is never marked with a symbol, since its meaning changes.
        if self.is_local(token) {
            let scope = self.state.scope.unwrap_or(Token::operator(0));
            token = self.names.join(scope, token);
        }
        let entry = self.names.entry_mut(token);
        if entry.symbol == 0 {
            let (linkage, location) = (Linkage::Local, self.location);
            self.symbols.push(Symbol {
                name: token,
                base: None,
                offset: 0,
                pass: 0,
                is_constant: false,
                is_used: false,
                linkage,
                special: None,
                location,
            });
            entry.symbol = self.symbols.len() as u32;
        }
        entry.symbol - 1
    }

    fn is_local(&self, token: Token) -> bool {
        let text = self.names.text(token);
        text.starts_with(b".") && !text.starts_with(b"..")
    }

    /// A symbol's name. A local one before any scope has a mark, which keeps it apart from its bare spelling.
    pub fn symbol_name(&self, symbol: u32) -> &[u8] {
        let name = self.names.text(self.symbols[symbol as usize].name);
        name.strip_prefix(b"\0").unwrap_or(name)
    }

    /// Whether the latest reading of the source has defined it.
    pub fn is_defined(&self, symbol: &Symbol) -> bool {
        symbol.pass >= self.pass.last_reading
    }

    pub fn symbol_value(&mut self, token: Token) -> Result<Value> {
        let index = self.symbol(token);
        let symbol = &mut self.symbols[index as usize];
        symbol.is_used = true;
        let (base, offset) = (symbol.base, symbol.offset);
        // A constant further down may change if the preprocessor takes another way this time.
        self.scratch.may_move |= !symbol.is_constant || symbol.pass < self.pass.last_reading;
        if symbol.pass != 0 && (!self.pass.is_last || symbol.pass >= self.pass.last_reading) {
            return Ok(self.address(base, offset));
        }
        if matches!(symbol.linkage, Linkage::Extern | Linkage::Required | Linkage::Common(_)) {
            return Ok(self.address(Some(Base::Import(index)), 0));
        }
        if self.pass.is_last {
            return Err(self.undefined(index));
        }
        self.scratch.undefined.get_or_insert(token);
        Ok(self.unknown())
    }

    #[cold]
    fn undefined(&self, symbol: u32) -> Error {
        /// Looking for a near name takes time in proportion to the symbols, for each error.
        const MOST_COMPARED: usize = 2000;
        let name = self.symbol_name(symbol);
        let defined =
            (0..self.symbols.len().min(MOST_COMPARED) as u32).filter(|&other| self.symbols[other as usize].pass != 0);
        let error = error!("symbol `{}' not defined", asmith_core::lossy(name));
        match nearest(name, defined.filter_map(|other| str::from_utf8(self.symbol_name(other)).ok())) {
            None => error.with_help("declare it with `extern' if another file defines it"),
            found => error.suggesting(found),
        }
    }

    /// The value of `$`, or else of `$$`.
    pub fn here(&mut self, is_current: bool) -> Value {
        self.scratch.may_move |= is_current || self.state.section.is_none();
        self.address(self.state.base, if is_current { self.state.offset } else { 0 })
    }

    /// Defines a label at the current position.
    #[inline]
    pub(super) fn place(&mut self, symbol: u32) -> Result<()> {
        self.define(symbol, self.state.base, self.state.offset)
    }

    /// Makes later local labels belong to `token`, if it is a name that has a scope.
    pub(super) fn open_scope(&mut self, token: Token, symbol: u32) -> bool {
        let has_scope = !self.names.text(token).starts_with(b".");
        if has_scope {
            self.state.scope = Some(self.symbols[symbol as usize].name);
        }
        has_scope
    }

    #[inline]
    pub(super) fn define(&mut self, index: u32, base: Option<Base>, offset: i64) -> Result<()> {
        let symbol = &mut self.symbols[index as usize];
        if (symbol.base, symbol.offset) != (base, offset) || symbol.pass == 0 {
            if symbol.pass == self.pass.number || matches!(symbol.linkage, Linkage::Common(_)) {
                return Err(self.redefined(index));
            }
            self.pass.moved += 1;
            self.pass.last_moved = index;
            self.pass.has_new_bases |= symbol.base != base;
            (symbol.base, symbol.offset) = (base, offset);
        }
        symbol.pass = self.pass.number;
        Ok(())
    }

    #[cold]
    fn redefined(&mut self, symbol: u32) -> Error {
        let error = error!("label `{}' inconsistently redefined", asmith_core::lossy(self.symbol_name(symbol)));
        let first = self.reporter.sources.history.site(self.symbols[symbol as usize].location);
        first.into_iter().fold(error, |error, site| error.with_help(format!("it is first defined at {site}")))
    }

    /// `global`, `extern` and their kin, with one name. A common symbol's size follows it.
    pub(super) fn declare(&mut self, mut cursor: Cursor<'_>, mut linkage: Linkage) -> Result<()> {
        if !cursor.peek().is(Kind::Name) {
            return Err(cursor.expected("a symbol's name", &self.names));
        }
        let index = self.symbol(cursor.take());
        if let Linkage::Common(size) = &mut linkage {
            *size = u64::try_from(self.critical(&mut cursor, "`common'")?)
                .map_err(|_| Error::new("invalid size specified in common declaration"))?;
        }
        if !cursor.eat(Token::COLON) && !cursor.at_end() {
            return Err(cursor.expected("`:' or the end of the declaration", &self.names));
        }
        let symbol = &mut self.symbols[index as usize];
        if !cursor.at_end() {
            (symbol.special, symbol.location) =
                (Some(Box::new((cursor.rest().to_vec(), self.state.scope))), self.location);
        }
        symbol.linkage = match (symbol.linkage, linkage) {
            (Linkage::Local, _)
            | (Linkage::Global, Linkage::Extern | Linkage::Required)
            | (Linkage::Extern, Linkage::Required | Linkage::Common(_)) => linkage,
            (kept @ (Linkage::Extern | Linkage::Required | Linkage::Common(_)), Linkage::Global | Linkage::Extern) => {
                kept
            }
            (kept, _) if kept == linkage => kept,
            _ => {
                return Err(error!(
                    "symbol `{}' is declared in two ways that conflict",
                    asmith_core::lossy(self.symbol_name(index))
                ));
            }
        };
        Ok(())
    }

    /// Reads an expression of a declaration, once all labels are known.
    pub fn late_number(&mut self, cursor: &mut Cursor<'_>, scope: Option<Token>) -> Result<i64> {
        self.scratch.clear();
        self.state.scope = scope;
        self.critical(cursor, "a symbol's declaration")
    }
}
