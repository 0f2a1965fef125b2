//! The directives that define single-line macros.

use std::rc::Rc;

use asmith_core::{Error, Result, error};

use super::Preprocessor;
use super::directive::Definer;
use super::single::{Body, Definition, Parameter};
use crate::token::{Cursor, Kind, Token, trim};

/// A chain of aliases that is longer than this is taken for a loop.
const MOST_ALIASES: usize = 100;

impl Body {
    #[inline]
    fn of(tokens: &[Token]) -> Self {
        match *tokens {
            [only] if !only.is(Kind::Argument) && only != Token::CONDITIONAL_COMMA => Self::One(only),
            _ => Self::Many(tokens.into()),
        }
    }
}

impl Preprocessor<'_> {
    /// Reads the name that a directive defines. One that is made of several tokens is expanded first.
    #[inline]
    pub(super) fn defined_name(&mut self, cursor: &mut Cursor<'_>) -> Result<Token> {
        cursor.peek();
        let length = cursor.0.iter().take_while(|token| token.is_among(Kind::Number, Kind::ContextName)).count();
        let (parts, rest) = cursor.0.split_at(length);
        let mut name = parts.first().copied().unwrap_or(Token::END);
        if length > 1 {
            let mut expanded = self.buffer();
            self.expand(parts, &mut expanded)?;
            name = if let &[only] = trim(&expanded) { only } else { Token::END };
            self.recycle(expanded);
        }
        if name.is(Kind::ContextName) {
            name = self.context_name(name)?;
        }
        if !name.is(Kind::Name) {
            return Err(cursor.expected("a macro's name", &self.program.names));
        }
        cursor.0 = rest;
        Ok(name)
    }

    /// The name that `name` is an alias of, or else itself.
    #[inline]
    fn resolve_alias(&self, mut name: Token) -> Token {
        for _ in 0..if self.singles.ignores_aliases { 0 } else { MOST_ALIASES } {
            match self
                .matching(name, self.first_definition(name), |_| true)
                .map(|index| &self.singles.definitions[index].body)
            {
                Some(&Body::Alias(target)) => name = target,
                _ => break,
            }
        }
        name
    }

    pub(super) fn is_defined(&mut self, mut name: Token, wants_alias: bool) -> Result<bool> {
        if name.is(Kind::ContextName) {
            name = self.context_name(name)?;
        }
        name = if wants_alias { name } else { self.resolve_alias(name) };
        let is_wanted = |definition: &Definition| matches!(definition.body, Body::Alias(_)) == wants_alias;
        Ok(self.matching(name, self.first_definition(name), is_wanted).is_some()
            || self.program.names.entry(name).directive.function().is_some())
    }

    #[inline]
    pub(super) fn define(&mut self, definer: Definer, is_any_case: bool, mut cursor: Cursor<'_>) -> Result<()> {
        let name = self.defined_name(&mut cursor)?;
        let (mut parameters, mut body) = (None, self.buffer());
        match definer {
            Definer::Assign => {
                let number = self.evaluate(cursor, "`%assign'")?;
                self.program.names.push_signed(number, &mut body);
            }
            Definer::Define | Definer::Expand if cursor.0.first() == Some(&Token::OPEN) => {
                let names;
                (parameters, names) =
                    self.parameters(&mut cursor).map(|(parameters, names)| (Some(parameters), names))?;
                let marked = |&token| {
                    names
                        .iter()
                        .position(|&name| name == token)
                        .map_or(token, |position| Token::new(Kind::Argument, position))
                };
                let written: Vec<_> = cursor.rest().iter().map(marked).collect();
                if definer == Definer::Define { body.extend(written) } else { self.expand(&written, &mut body)? }
            }
            Definer::Define => body.extend_from_slice(cursor.rest()),
            Definer::Expand => self.expand(cursor.rest(), &mut body)?,
            Definer::Alias => {
                let target = self.defined_name(&mut cursor)?;
                return self.set(Definition {
                    name,
                    next: 0,
                    is_any_case,
                    is_active: false,
                    parameters,
                    body: Body::Alias(target),
                });
            }
            _ => body = self.string_operation(definer, cursor.rest())?,
        }
        let definition = Definition { name, next: 0, is_any_case, is_active: false, parameters, body: Body::of(&body) };
        self.recycle(body);
        self.set(definition)
    }

    pub(super) fn define_plainly(&mut self, name: Token, body: Body) -> Result<()> {
        self.set(Definition { name, next: 0, is_any_case: false, is_active: false, parameters: None, body })
    }

    /// Reads the list of parameters, and their names.
    fn parameters(&mut self, cursor: &mut Cursor<'_>) -> Result<(Rc<[Parameter]>, Vec<Token>)> {
        let (mut parameters, mut names) = (vec![Parameter::default()], vec![Token::END]);
        cursor.advance();
        loop {
            let (token, last) = (cursor.take(), parameters.len() - 1);
            let parameter = &mut parameters[last];
            match self.program.names.text(token) {
                b")" => return Ok((parameters.into(), names)),
                b"," if !parameter.is_greedy => {
                    parameters.push(Parameter::default());
                    names.push(Token::END);
                }
                b"=" => parameter.is_evaluated = true,
                mark @ (b"&" | b"&&") => parameter.quoting = mark.len() as u8,
                b"!" => parameter.keeps_spaces = true,
                b"+" => parameter.is_greedy = true,
                b"/" => {
                    for letter in self.program.names.word(cursor.take()) {
                        match letter {
                            b's' | b'u' => parameter.is_unsigned = letter == b'u',
                            _ if crate::literal::radix_of(letter).is_some() => parameter.radix = letter,
                            _ => return Err(error!("invalid radix specifier `{}'", char::from(letter))),
                        }
                    }
                }
                _ if token.is(Kind::Name) && names[last] == Token::END => names[last] = token,
                _ => return Err(Error::new("`)' expected to terminate macro template")),
            }
        }
    }

    #[inline]
    fn set(&mut self, mut new: Definition) -> Result<()> {
        if !matches!(new.body, Body::Alias(_)) {
            new.name = self.resolve_alias(new.name);
        }
        let count = |definition: &Definition| definition.parameters.as_ref().map(|parameters| parameters.len());
        let first = self.first_definition(new.name);
        // A macro without parameters cannot share its name.
        let clashes = |old: &Definition| count(old) == count(&new) || count(old).is_none() || count(&new).is_none();
        if let Some(index) = self.matching(new.name, first, clashes) {
            let old = &mut self.singles.definitions[index];
            if count(old) != count(&new) {
                return Err(error!(
                    "macro `{}' defined both with and without parameters",
                    self.program.names.show(new.name)
                ));
            }
            if old.is_any_case == new.is_any_case {
                *old = Definition { next: old.next, ..new };
                return Ok(());
            }
        }
        let (table, folded) = (&mut self.singles, self.program.names.folded(new.name));
        let index = table.free.pop().unwrap_or(table.definitions.len() as u32);
        new.next = first;
        match table.definitions.get_mut(index as usize) {
            Some(place) => *place = new,
            None => table.definitions.push(new),
        }
        self.program.names.entry_mut(folded).single = index + 1;
        self.spend(size_of::<Definition>() / 2, 0)
    }

    /// `%undef`, or `%undefalias` if an alias is to go rather than its macro.
    pub(super) fn undefine(&mut self, mut cursor: Cursor<'_>, removes_alias: bool) -> Result<()> {
        let name = self.defined_name(&mut cursor)?;
        let name = if removes_alias { name } else { self.resolve_alias(name) };
        let (folded, mut previous) = (self.program.names.folded(name), None);
        let mut next = self.program.names.entry(folded).single;
        while let Some(index) = next.checked_sub(1) {
            let definitions = &mut self.singles.definitions;
            let definition = &definitions[index as usize];
            next = definition.next;
            if definition.name != name && !definition.is_any_case {
                previous = Some(index as usize);
                continue;
            }
            *previous
                .map_or(&mut self.program.names.entry_mut(folded).single, |previous| &mut definitions[previous].next) =
                next;
            self.singles.free.push(index);
        }
        if !cursor.at_end() {
            self.program.warn("pp-trailing", Error::new("trailing garbage after macro name ignored"));
        }
        Ok(())
    }
}
