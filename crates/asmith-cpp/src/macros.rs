//! The table of macros, and `#define`.

use std::hash::BuildHasher;
use std::rc::Rc;

use asmith_core::{Error, Result};
use foldhash::fast::FixedState;
use hashbrown::{HashMap, HashTable};

use crate::Preprocessor;
use crate::token::{Kind, Token};

/// The macros whose values the preprocessor works out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Builtin {
    File,
    FileName,
    Line,
    Counter,
    IncludeLevel,
    /// `__has_include` and its kin, which only a condition can use.
    Question,
}

#[derive(Clone)]
pub struct Macro {
    name: Token,
    /// How many it has, with any `...`, if it is function-like.
    pub parameters: Option<usize>,
    pub is_variadic: bool,
    pub is_active: bool,
    pub builtin: Option<Builtin>,
    pub body: Rc<[Token]>,
}

#[derive(Default)]
pub struct Macros {
    pub all: Vec<Macro>,
    /// Indexes `all`.
    table: HashTable<u32>,
    /// For each first byte, a bit for each length that a name has had. Most words need no hash then.
    lengths: Vec<u32>,
    /// What `#pragma push_macro` has saved.
    saved: HashMap<Vec<u8>, Vec<Option<u32>>>,
    pub counter: u64,
}

fn hash_of(name: &[u8]) -> u64 {
    FixedState::default().hash_one(name)
}

impl Macros {
    #[inline]
    pub fn find(&self, name: &[u8], text: &[u8]) -> Option<usize> {
        self.lengths.get(usize::from(*name.first()?)).filter(|&lengths| lengths >> (name.len() % 32) & 1 != 0)?;
        self.table
            .find(hash_of(name), |&index| self.all[index as usize].name.spelling(text) == name)
            .map(|&index| index as usize)
    }

    pub fn remove(&mut self, name: &[u8], text: &[u8]) {
        if let Ok(entry) =
            self.table.find_entry(hash_of(name), |&index| self.all[index as usize].name.spelling(text) == name)
        {
            entry.remove();
        }
    }

    fn enter(&mut self, index: u32, text: &[u8]) {
        let name = self.all[index as usize].name.spelling(text);
        self.remove(name, text);
        self.lengths.resize(256, 0);
        self.lengths[usize::from(name[0])] |= 1 << (name.len() % 32);
        self.table.insert_unique(hash_of(name), index, |&index| hash_of(self.all[index as usize].name.spelling(text)));
    }

    fn add(&mut self, new: Macro, text: &[u8]) {
        self.all.push(new);
        self.enter(self.all.len() as u32 - 1, text);
    }

    pub fn push(&mut self, name: &[u8], text: &[u8]) {
        let current = self.find(name, text).map(|index| index as u32);
        self.saved.entry(name.to_vec()).or_default().push(current);
    }

    pub fn pop(&mut self, name: &[u8], text: &[u8]) {
        match self.saved.get_mut(name).and_then(Vec::pop) {
            Some(Some(index)) => self.enter(index, text),
            Some(None) => self.remove(name, text),
            None => {}
        }
    }
}

impl Preprocessor<'_> {
    pub(crate) fn define_builtins(&mut self) {
        let values = [
            ("__FILE__", Builtin::File),
            ("__FILE_NAME__", Builtin::FileName),
            ("__LINE__", Builtin::Line),
            ("__COUNTER__", Builtin::Counter),
            ("__INCLUDE_LEVEL__", Builtin::IncludeLevel),
        ];
        let questions = ["__has_include", "__has_include_next", "__has_attribute", "__has_builtin"]
            .map(|name| (name, Builtin::Question));
        for (name, builtin) in values.into_iter().chain(questions) {
            let name = self.new_token(Kind::Name, name.as_bytes());
            self.macros.add(
                Macro {
                    name,
                    parameters: None,
                    is_variadic: false,
                    is_active: false,
                    builtin: Some(builtin),
                    body: [].into(),
                },
                &self.text,
            );
        }
    }

    pub(crate) fn macro_name(&mut self) -> Result<Token> {
        Some(self.read())
            .filter(|name| name.kind == Kind::Name)
            .ok_or_else(|| Error::new("macro names must be identifiers"))
    }

    /// Reads the rest of a `#define`.
    pub(crate) fn define(&mut self) -> Result<()> {
        let name = self.macro_name()?;
        if name.spelling(&self.text) == b"defined" {
            return Err(Error::new("`defined' cannot be used as a macro name"));
        }
        let (parameters, is_variadic) = if self.text[self.frame.at] == b'(' {
            self.parameters().map(|(names, is_variadic)| (Some(names), is_variadic))?
        } else {
            (None, false)
        };
        let body = self.body(parameters.as_deref(), is_variadic)?;
        self.spend(size_of::<Macro>() / 4)?;
        let new = Macro {
            name,
            parameters: parameters.map(|names| names.len()),
            is_variadic,
            is_active: false,
            builtin: None,
            body: body.into(),
        };
        if let Some(old) = self.macros.find(name.spelling(&self.text), &self.text).map(|index| &self.macros.all[index])
        {
            let shape = |token: &Token| {
                (token.kind, token.spelling(&self.text), if token.kind == Kind::Parameter { token.start } else { 0 })
            };
            if old.parameters != new.parameters || !old.body.iter().map(shape).eq(new.body.iter().map(shape)) {
                let warning = asmith_core::error!("`{}' redefined", asmith_core::lossy(name.spelling(&self.text)));
                self.report(asmith_syntax::Severity::Warning, &warning);
            }
        }
        self.macros.add(new, &self.text);
        Ok(())
    }

    fn parameters(&mut self) -> Result<(Vec<Vec<u8>>, bool)> {
        self.frame.at += 1;
        let mut names: Vec<Vec<u8>> = Vec::new();
        loop {
            let token = self.read();
            let name = token.spelling(&self.text).to_vec();
            if name == b")" && names.is_empty() {
                return Ok((names, false));
            }
            let mut next = if name == b"..." { token } else { self.read() };
            let is_variadic = next.spelling(&self.text) == b"...";
            if is_variadic {
                next = self.read();
            }
            let is_valid = (token.kind == Kind::Name || name == b"...") && !names.contains(&name);
            names.push(if name == b"..." { b"__VA_ARGS__".to_vec() } else { name });
            match next.spelling(&self.text) {
                b")" if is_valid => return Ok((names, is_variadic)),
                b"," if is_valid && !is_variadic => {}
                _ => return Err(Error::new("expected a list of different names in the macro's brackets")),
            }
        }
    }

    fn body(&mut self, parameters: Option<&[Vec<u8>]>, is_variadic: bool) -> Result<Vec<Token>> {
        let mut body: Vec<Token> = Vec::new();
        // The place of an open `__VA_OPT__`, and how many brackets are open in it.
        let mut optional: Option<(usize, usize)> = None;
        loop {
            let mut token = self.read();
            let spelling = token.spelling(&self.text);
            match (parameters.and_then(|names| names.iter().position(|name| name == spelling)), spelling, &mut optional)
            {
                _ if token.kind == Kind::End => break,
                (Some(index), ..) => token = Token { kind: Kind::Parameter, start: index as u32, ..token },
                (_, b"##", _) => token.kind = Kind::Paste,
                (_, b"__VA_OPT__", None) if is_variadic => {
                    (token.kind, optional) = (Kind::Optional, Some((body.len(), 0)));
                    if !self.read().is(b'(', &self.text) {
                        break;
                    }
                }
                (_, b"(", Some((_, depth))) => *depth += 1,
                (_, b")", Some((_, depth @ 1..))) => *depth -= 1,
                (_, b")", &mut Some((start, _))) => {
                    (body[start].length, optional) = ((body.len() - start - 1) as u32, None);
                    continue;
                }
                _ => {}
            }
            // Before anything else, `#` is the sign of an immediate.
            if let Some(last) = body
                .last_mut()
                .filter(|last| matches!(token.kind, Kind::Parameter | Kind::Optional) && last.is(b'#', &self.text))
            {
                last.kind = Kind::Stringize;
            }
            body.push(token);
        }
        match (optional, &body[..]) {
            (Some(_), _) => Err(Error::new("unterminated __VA_OPT__")),
            (_, [Token { kind: Kind::Paste, .. }, ..] | [.., Token { kind: Kind::Paste, .. }]) => {
                Err(Error::new("`##' cannot appear at either end of a macro expansion"))
            }
            _ => Ok(body),
        }
    }
}
