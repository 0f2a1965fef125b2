//! The replacement of macros. What one makes is read again before the rest of the line, with that macro switched off.

use asmith_core::{Result, error, lossy};

use crate::Preprocessor;
use crate::macros::Builtin;
use crate::token::{self, Kind, Token};

/// Past this, the stack of a small thread would be at risk.
const DEEPEST: usize = 500;
/// What a token counts for against the limit on expansion, beside its spelling.
const TOKEN_COST: usize = 4;

struct Argument {
    raw: Vec<Token>,
    expanded: Option<Vec<Token>>,
}

struct Call {
    arguments: Vec<Argument>,
    is_variadic: bool,
    /// Whether the call has not even a comma for the variable arguments.
    lacks_rest: bool,
}

impl Preprocessor<'_> {
    /// The next token of the file's current line.
    #[inline]
    pub(crate) fn read(&mut self) -> Token {
        token::read(&self.text, &mut self.frame.at)
    }

    pub(crate) fn new_token(&mut self, kind: Kind, spelling: &[u8]) -> Token {
        self.text.extend_from_slice(spelling);
        self.text.push(b'\n');
        Token::new(kind, self.text.len() - spelling.len() - 1, spelling.len())
    }

    pub(crate) fn forget_pending(&mut self) {
        for token in self.pending.drain(..).filter(|token| token.kind == Kind::Leave) {
            self.macros.all[token.start as usize].is_active = false;
        }
        self.depth = 0;
    }

    /// Switches on the macros whose expansions have been read to their ends. Returns whether there was one.
    #[inline]
    fn leave_finished(&mut self) -> bool {
        let before = self.pending.len();
        while let Some(token) = self.pending.pop_if(|token| token.kind == Kind::Leave) {
            self.macros.all[token.start as usize].is_active = false;
        }
        self.pending.len() != before
    }

    /// The next token as it stands, from the pending ones or else from the file. An end stays unread.
    #[inline]
    pub(crate) fn next_raw(&mut self) -> Token {
        let has_left = self.leave_finished();
        let mut token = match self.pending.last() {
            Some(last) if last.kind == Kind::End => Token::END,
            _ => self.pending.pop().unwrap_or_else(|| self.read()),
        };
        token.is_at_seam |= has_left;
        token
    }

    /// The next token that is not replaced. With `stays_pending`, an end stands in for any that the file would give.
    pub(crate) fn next_expanded(&mut self, stays_pending: bool) -> Result<Token> {
        let (mut has_space, mut is_at_seam) = (false, false);
        loop {
            is_at_seam |= self.leave_finished();
            let mut token = if stays_pending && self.pending.is_empty() { Token::END } else { self.next_raw() };
            token.has_space |= has_space;
            token.is_at_seam |= is_at_seam;
            match self.macro_of(&mut token) {
                Some(index) if self.replace(index, token)? => (has_space, is_at_seam) = (token.has_space, true),
                _ => return Ok(token),
            }
        }
    }

    /// The macro that `token` calls. It is painted if that is being expanded.
    #[inline]
    fn macro_of(&self, token: &mut Token) -> Option<usize> {
        let index = (token.kind == Kind::Name && !token.is_painted)
            .then(|| self.macros.find(token.spelling(&self.text), &self.text))??;
        token.is_painted = self.macros.all[index].is_active;
        (!token.is_painted).then_some(index)
    }

    /// Writes what `name`, which the file has just given, expands to.
    pub(crate) fn write_expansion(&mut self, name: Token) -> Result<()> {
        self.pending.push(name);
        // What came before is punctuation, since a name would have gone on.
        let mut last = Kind::Other;
        loop {
            let token = self.next_expanded(true)?;
            let ends = token.kind == Kind::End;
            let rest = &self.text[self.frame.at..];
            let spelling = if ends { &rest[..token::classify(rest).1] } else { token.spelling(&self.text) };
            let would_merge = (token.is_at_seam || ends)
                && self.out.last().is_some_and(|&byte| token::would_merge(last, byte, spelling));
            if token.has_space || would_merge {
                self.out.push(b' ');
            }
            if ends {
                return Ok(());
            }
            self.out.extend_from_slice(spelling);
            last = token.kind;
            self.spend(token.length as usize)?;
        }
    }

    /// `tokens` with their macros replaced, as if nothing followed them.
    pub(crate) fn expand_all(&mut self, tokens: &[Token]) -> Result<Vec<Token>> {
        self.depth += 1;
        if self.depth > self.limits.macro_depth.min(DEEPEST) {
            return Err(self.fatal(error!("macro calls are nested more than {} deep", self.depth - 1)));
        }
        self.pending.push(Token::END);
        self.pending.extend(tokens.iter().rev());
        let mut expanded = Vec::with_capacity(tokens.len());
        while let Some(token) = Some(self.next_expanded(true)?).filter(|token| token.kind != Kind::End) {
            expanded.push(token);
            self.spend(size_of::<Token>())?;
        }
        self.pending.pop();
        self.depth -= 1;
        Ok(expanded)
    }

    /// Makes the expansion of a macro the next thing to read. False if it needs arguments and has none.
    fn replace(&mut self, index: usize, name: Token) -> Result<bool> {
        let known = &self.macros.all[index];
        let (body, parameters, is_variadic) = (known.body.clone(), known.parameters, known.is_variadic);
        if let Some(builtin) = known.builtin {
            let value = self.builtin(builtin);
            self.pending.extend(value);
            return Ok(value.is_some());
        }
        let mut call = Call { arguments: Vec::new(), is_variadic, lacks_rest: false };
        if let Some(count) = parameters {
            if !self.take_opening() {
                return Ok(false);
            }
            self.read_arguments(&mut call, count, name)?;
        }
        let mut made = Vec::with_capacity(body.len());
        self.substitute(&body, &mut call, &mut made)?;
        made.first_mut().into_iter().for_each(|first| first.has_space = false);
        self.pending.push(Token::new(Kind::Leave, index, 0));
        self.pending.extend(made.iter().rev());
        self.macros.all[index].is_active = true;
        self.spend(TOKEN_COST * (made.len() + 2)).map(|()| true)
    }

    fn builtin(&mut self, builtin: Builtin) -> Option<Token> {
        let name = self.frame.name.clone();
        let number = match builtin {
            Builtin::File => return Some(self.new_token(Kind::Quoted, &token::quoted(&name))),
            Builtin::FileName => {
                return Some(self.new_token(Kind::Quoted, &token::quoted(name.rsplit(|&byte| byte == b'/').next()?)));
            }
            Builtin::Question => return None,
            Builtin::Line => self.frame.line.into(),
            Builtin::IncludeLevel => self.outer_frames.len() as u64,
            Builtin::Counter => {
                self.macros.counter += 1;
                self.macros.counter - 1
            }
        };
        Some(self.new_token(Kind::Number, number.to_string().as_bytes()))
    }

    /// Takes the bracket that opens a call, which may be on a later line.
    fn take_opening(&mut self) -> bool {
        if let Some(next) = self.pending.iter().rfind(|token| token.kind != Kind::Leave) {
            return next.is(b'(', &self.text) && self.next_raw().kind == Kind::Other;
        }
        let rest = &self.text[self.frame.at..self.frame.end];
        let gap = rest.iter().take_while(|&&byte| token::is_blank(byte) || byte == b'\n').count();
        let is_there = rest.get(gap) == Some(&b'(');
        if is_there {
            self.frame.line = self.frame.line.wrapping_add(memchr::memchr_iter(b'\n', &rest[..gap]).count() as u32);
            self.frame.at += gap + 1;
            self.leave_finished();
        }
        is_there
    }

    /// Moves to the next line that is not a conditional or in a false arm. Returns whether the file has one.
    fn next_line_of_call(&mut self) -> Result<bool> {
        self.next_line();
        while self.frame.at < self.frame.end {
            let Some(result) = self.conditional_in_call() else { return Ok(true) };
            result?;
        }
        Ok(false)
    }

    fn read_arguments(&mut self, call: &mut Call, count: usize, name: Token) -> Result<()> {
        let (mut raw, mut depth, mut is_on_new_line) = (Vec::new(), 0, false);
        loop {
            let mut token = self.next_raw();
            if token.kind == Kind::End {
                if !self.pending.is_empty() || !self.next_line_of_call()? {
                    return Err(error!(
                        "unterminated argument list invoking macro `{}'",
                        lossy(name.spelling(&self.text))
                    ));
                }
                is_on_new_line = true;
                continue;
            }
            token.has_space |= std::mem::take(&mut is_on_new_line);
            let is_last = call.is_variadic && call.arguments.len() + 1 == count;
            match token.spelling(&self.text) {
                ending @ (b"," | b")") if depth == 0 && !(is_last && ending == b",") => {
                    call.arguments.push(Argument { raw: std::mem::take(&mut raw), expanded: None });
                    if ending == b")" {
                        break;
                    }
                    continue;
                }
                b"(" => depth += 1,
                b")" => depth -= 1,
                _ => {}
            }
            self.macro_of(&mut token);
            raw.push(token);
            self.spend(1)?;
        }
        let is_bare = matches!(&call.arguments[..], [only] if only.raw.is_empty());
        call.lacks_rest = call.is_variadic && (call.arguments.len() + 1 == count || count == 1 && is_bare);
        if call.is_variadic && call.arguments.len() + 1 == count {
            call.arguments.push(Argument { raw: Vec::new(), expanded: None });
        }
        if call.arguments.len() != count && !(count == 0 && is_bare) {
            return Err(error!(
                "macro `{}' takes {count} arguments, but is given {}",
                lossy(name.spelling(&self.text)),
                call.arguments.len()
            ));
        }
        Ok(())
    }

    fn expanded<'c>(&mut self, argument: &'c mut Argument) -> Result<&'c [Token]> {
        if argument.expanded.is_none() {
            argument.expanded = Some(self.expand_all(&argument.raw)?);
        }
        Ok(argument.expanded.as_deref().unwrap_or_default())
    }

    /// Appends a body with its parameters replaced, and its `#` and `##` carried out.
    fn substitute(&mut self, mut body: &[Token], call: &mut Call, out: &mut Vec<Token>) -> Result<()> {
        // Where what the last item of the body has made starts, and what the next one is to do.
        let (mut left, mut is_pasted, mut is_at_seam, mut owes_space, mut stringize) =
            (out.len(), false, false, false, None);
        while let [item, rest @ ..] = body {
            let guarded;
            (guarded, body) = rest.split_at(if item.kind == Kind::Optional { item.length as usize } else { 0 });
            let (start, is_raw) = (
                out.len(),
                is_pasted || stringize.is_some() || body.first().is_some_and(|next| next.kind == Kind::Paste),
            );
            match item.kind {
                Kind::Paste => is_pasted = true,
                Kind::Stringize => stringize = Some(item.has_space),
                Kind::Parameter if is_raw => out.extend_from_slice(&call.arguments[item.start as usize].raw),
                Kind::Parameter => out.extend_from_slice(self.expanded(&mut call.arguments[item.start as usize])?),
                Kind::Optional => {
                    let last = call.arguments.len() - 1;
                    if !self.expanded(&mut call.arguments[last])?.is_empty() {
                        self.substitute(guarded, call, out)?;
                    }
                }
                _ => out.push(*item),
            }
            if matches!(item.kind, Kind::Paste | Kind::Stringize) {
                continue;
            }
            self.spend(size_of::<Token>() * (out.len() - start).saturating_sub(1))?;
            let has_space = stringize.unwrap_or(item.has_space);
            if stringize.take().is_some() {
                let string = self.stringized(&out.split_off(start))?;
                out.push(string);
            }
            let is_parameter = matches!(item.kind, Kind::Parameter | Kind::Optional);
            let is_rest =
                item.kind == Kind::Parameter && call.is_variadic && item.start as usize + 1 == call.arguments.len();
            let is_joined = std::mem::take(&mut is_pasted);
            if is_joined && is_rest && start > left && out[start - 1].is(b',', &self.text) {
                // GNU C's `, ## __VA_ARGS__` pastes nothing, and drops the comma if the arguments are left out.
                out.truncate(if call.lacks_rest { start - 1 } else { out.len() });
            } else if is_joined && start > left && out.len() > start {
                self.paste(out, start)?;
            } else if let Some(first) = out.get_mut(start) {
                (first.has_space, first.is_at_seam) =
                    (has_space && !is_joined || owes_space, is_parameter || is_at_seam);
            }
            owes_space = out.len() == start && (has_space && !is_joined || owes_space);
            (left, is_at_seam) = (if is_joined { left } else { start }, is_parameter);
        }
        Ok(())
    }

    /// Joins the token at `right` to the one before it. In assembly the two need not make one.
    fn paste(&mut self, tokens: &mut Vec<Token>, right: usize) -> Result<()> {
        let joined = [tokens[right - 1].spelling(&self.text), tokens[right].spelling(&self.text)].concat();
        match token::classify(&joined) {
            (kind, length) if length == joined.len() => {
                let Token { has_space, is_at_seam, .. } = tokens[right - 1];
                tokens[right - 1] = Token { has_space, is_at_seam, ..self.new_token(kind, &joined) };
                tokens.remove(right);
            }
            _ => (tokens[right].has_space, tokens[right].is_at_seam) = (false, false),
        }
        self.spend(joined.len())
    }

    /// The spellings of tokens, with a space wherever they have one between them.
    pub(crate) fn spell(&self, tokens: &[Token], escapes: bool) -> Vec<u8> {
        let mut text = Vec::new();
        for token in tokens {
            text.extend((token.has_space && !text.is_empty()).then_some(b' '));
            match token.spelling(&self.text) {
                spelling if escapes && token.kind == Kind::Quoted => {
                    text.extend_from_slice(token::quoted(spelling)[1..].split_last().map_or(&[], |(_, inner)| inner))
                }
                spelling => text.extend_from_slice(spelling),
            }
        }
        text
    }

    fn stringized(&mut self, tokens: &[Token]) -> Result<Token> {
        self.spend(tokens.iter().map(|token| 2 * token.length as usize).sum())?;
        Ok(self.new_token(Kind::Quoted, &[b"\"", &self.spell(tokens, true)[..], b"\""].concat()))
    }
}
