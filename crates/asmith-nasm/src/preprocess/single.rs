//! Single-line macros, and the expansion of a line.
//!
//! As in NASM, a body is expanded from its end to its start, so a macro in it gets arguments that are expanded already.

use std::rc::Rc;

use asmith_core::{Error, Result, error};

use super::Preprocessor;
use crate::token::{Kind, Token, trim};

/// How often a line may be pasted and expanded again.
const MOST_ROUNDS: usize = 1000;

/// What is done with an argument before it goes in the body.
#[derive(Clone, Copy, Default)]
pub struct Parameter {
    /// `=`, and with it `/u` and the letter of a radix.
    pub is_evaluated: bool,
    pub is_unsigned: bool,
    pub radix: u8,
    /// `&` is 1, and `&&` 2.
    pub quoting: u8,
    /// `!`
    pub keeps_spaces: bool,
    /// `+`
    pub is_greedy: bool,
}

/// The standard macros whose bodies change as the source is read.
#[derive(Clone, Copy)]
pub enum Magic {
    File,
    Line,
    Bits,
    Pointer,
    Date { is_number: bool },
    Time { is_number: bool },
}

#[derive(Clone)]
pub enum Body {
    One(Token),
    Many(Rc<[Token]>),
    /// Another name for this macro.
    Alias(Token),
    Magic(Magic),
}

#[derive(Clone)]
pub struct Definition {
    pub name: Token,
    /// The next one whose name is the same in lower case, counted from 1.
    pub next: u32,
    pub is_any_case: bool,
    pub is_active: bool,
    pub parameters: Option<Rc<[Parameter]>>,
    pub body: Body,
}

#[derive(Default)]
pub struct Table {
    pub definitions: Vec<Definition>,
    /// Those that have been undefined.
    pub free: Vec<u32>,
    pub ignores_aliases: bool,
    depth: usize,
}

/// The arguments of a call, one after another.
#[derive(Default)]
pub struct Arguments {
    /// With `END` after each.
    tokens: Vec<Token>,
    count: usize,
}

impl Arguments {
    /// Reads from the opening bracket on, if one is next. Gives how many tokens that was.
    fn read(&mut self, tokens: impl Iterator<Item = Token>) -> Option<usize> {
        let mut tokens = tokens.enumerate().skip_while(|&(_, token)| token == Token::SPACE);
        tokens.next().filter(|&(_, token)| token == Token::OPEN)?;
        let (mut brackets, mut braces) = (0, 0);
        for (position, token) in tokens {
            let ends = braces == 0 && brackets == 0 && matches!(token, Token::COMMA | Token::CLOSE);
            self.tokens.push(if ends { Token::END } else { token });
            self.count += usize::from(ends);
            match token {
                Token::CLOSE if ends => return Some(position + 1),
                Token::OPEN_BRACE => braces += 1,
                Token::CLOSE_BRACE if braces > 0 => braces -= 1,
                Token::OPEN if braces == 0 => brackets += 1,
                Token::CLOSE if braces == 0 => brackets -= 1,
                _ => {}
            }
        }
        None
    }

    pub fn raw(&self) -> impl Iterator<Item = &[Token]> {
        self.tokens.split(|&token| token == Token::END).take(self.count)
    }

    /// Each without its spaces and its braces.
    pub fn each(&self) -> impl Iterator<Item = &[Token]> {
        self.raw().map(stripped)
    }

    /// All from the one at `position` on, with their commas.
    pub fn rest(&self, position: usize) -> Vec<Token> {
        self.raw().skip(position).collect::<Vec<_>>().join(&Token::COMMA)
    }
}

pub fn stripped(argument: &[Token]) -> &[Token] {
    match trim(argument) {
        [Token::OPEN_BRACE, inner @ .., Token::CLOSE_BRACE] => inner,
        plain => plain,
    }
}

/// Whether a token joins a neighbour of its kind after an expansion.
#[inline]
fn joins(token: Token) -> bool {
    token.is_among(Kind::Number, Kind::Environment)
}

impl Preprocessor<'_> {
    /// The definitions of a name, in any case, by their indices.
    #[inline]
    pub(super) fn first_definition(&self, name: Token) -> u32 {
        self.program.names.entry(self.program.names.folded(name)).single
    }

    /// The first definition from `next` on that `name` can stand for.
    #[inline]
    pub(super) fn matching(
        &self,
        name: Token,
        mut next: u32,
        is_wanted: impl Fn(&Definition) -> bool,
    ) -> Option<usize> {
        while let Some(index) = (next as usize).checked_sub(1) {
            let definition = &self.singles.definitions[index];
            if (definition.name == name || definition.is_any_case) && is_wanted(definition) {
                return Some(index);
            }
            next = definition.next;
        }
        None
    }

    /// Appends `line` with its single-line macros expanded, and pasted, until nothing changes. `out` must be empty.
    #[inline]
    pub(super) fn expand(&mut self, line: &[Token], out: &mut Vec<Token>) -> Result<()> {
        self.expand_once(line, out)?;
        let needs_pasting =
            |pair: &[Token]| pair[0] == Token::PASTE || pair[1] == Token::PASTE || joins(pair[0]) && joins(pair[1]);
        if out.windows(2).any(needs_pasting) { self.paste_and_expand(out) } else { Ok(()) }
    }

    #[inline(never)]
    fn paste_and_expand(&mut self, line: &mut Vec<Token>) -> Result<()> {
        let mut pasted = self.buffer();
        for _ in 0..MOST_ROUNDS {
            pasted.clear();
            let has_pasted = self.paste(line, &mut pasted);
            line.clear();
            if !has_pasted {
                line.extend_from_slice(&pasted);
            }
            if !has_pasted || !self.expand_once(&pasted, line)? {
                self.recycle(pasted);
                return Ok(());
            }
        }
        Err(self.fatal(Error::new("interminable macro recursion")))
    }

    /// Joins the tokens around each `%+`, and a name with the names and numbers right after it.
    fn paste(&mut self, line: &[Token], out: &mut Vec<Token>) -> bool {
        let (mut has_pasted, mut is_asked) = (false, false);
        for &token in line {
            match (out.last(), token) {
                (_, Token::PASTE) => {
                    out.truncate(out.iter().rposition(|&token| token != Token::SPACE).map_or(0, |last| last + 1));
                    is_asked = true;
                }
                (_, Token::SPACE) if is_asked => {}
                (Some(last), _) if is_asked || last.is_among(Kind::Name, Kind::Environment) && joins(token) => {
                    self.program.names.paste(out, token);
                    (has_pasted, is_asked) = (true, false);
                }
                _ => {
                    out.push(token);
                    is_asked = false;
                }
            }
        }
        has_pasted
    }

    /// Returns whether it found a macro.
    fn expand_once(&mut self, mut line: &[Token], out: &mut Vec<Token>) -> Result<bool> {
        let mut has_expanded = false;
        while let [token, rest @ ..] = line {
            line = rest;
            if !token.is_among(Kind::Name, Kind::Environment) {
                out.push(*token);
                continue;
            }
            if token.is(Kind::Name) {
                let Some(index) = self.matching(*token, self.first_definition(*token), |_| true) else {
                    out.push(*token);
                    continue;
                };
                if let Definition { body: Body::One(only), parameters: None, is_active: false, .. } =
                    self.singles.definitions[index]
                    && (only.is_among(Kind::Space, Kind::Number)
                        || only.is(Kind::Name) && self.first_definition(only) == 0)
                {
                    out.push(only);
                    has_expanded = true;
                    continue;
                }
            }
            let start = out.len();
            match self.expand_name(*token, line, out, start)? {
                Some(used) => (line, has_expanded) = (&line[used..], true),
                None => out.push(*token),
            }
            out[start..].reverse();
        }
        Ok(has_expanded)
    }

    /// Pushes a token of a body in front of the later ones, which are above `floor`, or else what it expands to.
    #[inline]
    pub(super) fn push_expanded(&mut self, token: Token, stack: &mut Vec<Token>, floor: usize) -> Result<()> {
        let is_plain =
            !token.is_among(Kind::Name, Kind::Environment) || token.is(Kind::Name) && self.first_definition(token) == 0;
        if is_plain || self.expand_name(token, &[], stack, floor)?.is_none() {
            stack.push(token);
        }
        Ok(())
    }

    /// Pushes the expansion of `token` on `stack`, last token first. Its arguments are above `floor`, or else in `line`.
    /// Gives how many tokens of `line` it has used, or `None` if it is no macro.
    fn expand_name(
        &mut self,
        token: Token,
        line: &[Token],
        stack: &mut Vec<Token>,
        floor: usize,
    ) -> Result<Option<usize>> {
        let name = match token {
            _ if token.is(Kind::Name) => token,
            _ if token.is(Kind::ContextName) => self.context_name(token)?,
            _ if token.is(Kind::Environment) => return self.expand_environment(token, stack).map(|()| Some(0)),
            _ if self.program.names.entry(token).directive.function().is_some() => token,
            _ => return Ok(None),
        };
        let first = self.first_definition(name);
        let found = self.matching(name, first, |_| true);
        match found.map(|index| (index, &self.singles.definitions[index])) {
            Some((index, Definition { parameters: None, is_active: false, .. })) => {
                return self.push_body(index, token, &Arguments::default(), stack, floor, line).map(Some);
            }
            Some((_, Definition { parameters: None, .. })) => return Ok(None),
            None if !name.is(Kind::Directive) => return Ok(None),
            _ => {}
        }
        let mut arguments = Arguments { tokens: self.buffer(), count: 0 };
        let is_nested = stack.len() > floor;
        let used = if is_nested {
            arguments.read(stack[floor..].iter().rev().copied())
        } else {
            arguments.read(line.iter().copied())
        };
        let count = arguments.count;
        let fits = |parameters: &[Parameter]| {
            parameters.len() == count || parameters.len() <= count + 1 && parameters[parameters.len() - 1].is_greedy
        };
        let chosen = self.matching(name, first, |definition| definition.parameters.as_deref().is_some_and(fits));
        let function = self.program.names.entry(name).directive.function();
        let is_callable = function.is_some() || chosen.is_some_and(|index| !self.singles.definitions[index].is_active);
        let result = match used {
            Some(used) if is_callable => {
                stack.truncate(stack.len() - if is_nested { used } else { 0 });
                let pushed = match (function, chosen) {
                    (Some(function), _) => self.nested(|this| this.call_function(function, &arguments, stack)),
                    (_, index) => {
                        self.push_body(index.unwrap_or(0), token, &arguments, stack, stack.len(), &[]).map(drop)
                    }
                };
                pushed.map(|()| Some(if is_nested { 0 } else { used }))
            }
            Some(_) if chosen.is_none() => {
                let name = self.program.names.show(name);
                self.program.warn(
                    "pp-macro-params-single",
                    error!("single-line macro `{name}' exists, but not taking {count} parameters"),
                );
                Ok(None)
            }
            None if !arguments.tokens.is_empty() => Err(Error::new("macro call expects terminating `)'")),
            _ => Ok(None),
        };
        self.recycle(arguments.tokens);
        result
    }

    #[inline]
    pub(super) fn nested<T>(&mut self, act: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        /// Past this, the stack of a small thread would be at risk.
        const DEEPEST: usize = 1000;
        let limit = self.program.reporter.sources.limits.macro_depth.min(DEEPEST);
        if self.singles.depth >= limit {
            return Err(self.fatal(error!("single-line macros are nested more than {limit} deep")));
        }
        self.singles.depth += 1;
        let result = act(self);
        self.singles.depth -= 1;
        result
    }

    /// `called` is the name as the source has it. Only an alias uses `floor` and `line`, for its macro's arguments.
    fn push_body(
        &mut self,
        index: usize,
        called: Token,
        arguments: &Arguments,
        stack: &mut Vec<Token>,
        floor: usize,
        line: &[Token],
    ) -> Result<usize> {
        let Definition { name, parameters, body, .. } = self.singles.definitions[index].clone();
        self.singles.definitions[index].is_active = true;
        let result = self.nested(|this| {
            let body = match &body {
                Body::One(only) => std::slice::from_ref(only),
                Body::Many(tokens) => tokens,
                Body::Magic(magic) => return this.push_magic(*magic, stack).map(|()| 0),
                Body::Alias(target) => {
                    let used = if this.singles.ignores_aliases {
                        None
                    } else {
                        this.expand_name(*target, line, stack, floor)?
                    };
                    stack.extend(used.is_none().then_some(if this.singles.ignores_aliases { called } else { *target }));
                    return Ok(used.unwrap_or(0));
                }
            };
            this.spend(body.len() + 1, stack.len())?;
            this.push_tokens(body, [called, name], parameters.as_deref().unwrap_or_default(), arguments, stack)
                .map(|()| 0)
        });
        self.singles.definitions[index].is_active = false;
        result
    }

    #[inline]
    fn push_tokens(
        &mut self,
        body: &[Token],
        names: [Token; 2],
        parameters: &[Parameter],
        arguments: &Arguments,
        stack: &mut Vec<Token>,
    ) -> Result<()> {
        let floor = stack.len();
        let mut is_after_argument = false;
        for &token in body.iter().rev() {
            match token {
                _ if token.is(Kind::Argument) => {
                    let before = stack.len();
                    self.push_argument(token.index(), parameters, arguments, stack, floor)?;
                    is_after_argument = stack.len() != before;
                }
                Token::CONDITIONAL_COMMA => stack.extend(is_after_argument.then_some(Token::COMMA)),
                _ if token.is(Kind::OwnName) => {
                    stack.push(names[usize::from(self.program.names.text(token).ends_with(b"??"))])
                }
                _ => self.push_expanded(token, stack, floor)?,
            }
        }
        Ok(())
    }

    fn push_argument(
        &mut self,
        position: usize,
        parameters: &[Parameter],
        arguments: &Arguments,
        stack: &mut Vec<Token>,
        floor: usize,
    ) -> Result<()> {
        let parameter = parameters[position];
        let rest = if parameter.is_greedy { arguments.rest(position) } else { Vec::new() };
        let raw = if parameter.is_greedy { &rest } else { arguments.raw().nth(position).unwrap_or_default() };
        let argument = if parameter.keeps_spaces { raw } else { stripped(raw) };
        self.spend(argument.len(), stack.len())?;
        if parameter.is_evaluated || parameter.quoting > 0 {
            stack.extend(self.converted(argument, parameter)?.into_iter().rev());
            return Ok(());
        }
        argument.iter().rev().try_for_each(|&token| self.push_expanded(token, stack, floor))
    }
}
